"""The one grammar for durations, in options and in fields: ``1,5 min``, ``00:01:30``, ``10-12 min``."""

import math
import re
from functools import partial

from evac_sink.files.numbers import COORDINATE, Quantity, read

UNITS_S = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86_400.0}
#: A lone "m" is left out: it is metres as often as minutes.
_SPELLINGS = {
    "seconds": "s sec secs second seconds seg sek 秒 초",
    "minutes": "min mins minute minutes minuten minuto minutos minuti mn menit 分 分钟 分間 분",
    "hours": "h hr hrs hour hours std hora horas heure heures 時間 小时 시간",
    "days": "d day days 日",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_NUMBER = r"[\d.,]*\d\.?"
_PART = re.compile(rf"({_NUMBER}) *([^\W\d_]+)\.?,? *")
_CLOCK = re.compile(r"(?:(\d+) days?,? +)?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_ISO = re.compile(rf"p(?:({_NUMBER})d)?(?:t(?:({_NUMBER})h)?(?:({_NUMBER})m)?(?:({_NUMBER})s)?)?")
_TO = re.compile(r" *(?:-|~|〜|～|—|\.\.|以上(?=.)| to | bis | à | a ) *")
_LEAST = re.compile(
    r"^(?:>=?|≥|＞|over|more than|after|from) *|(?: *\+| or more| or later|以上|以降|超|[~〜～-])$"
)
_MOST = re.compile(r"^(?:<=?|≤|＜|under|less than|within|up to|[~〜～]) *|(?: or less|未満|以下|以内)$")


def unit_named(word: str) -> str | None:
    """Return the unit of time that a word spells."""
    return _UNIT_OF.get(word.strip().lower())


def unit_in(name: str) -> str | None:
    """Return the unit of time that a field's or a band's name gives."""
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+|[^\W\d_]+", name)]
    # At the start, as in min_time, it more likely means the least. And "day" is a time of day.
    if words and words[-1] not in ("d", "day", "std") and (unit := unit_named(words[-1])):
        return unit
    return next((unit for unit in UNITS_S if unit in words), None)


def _duration_s(text: str, decimal: str, bare_s: float | None) -> float | None:
    """Read one duration. A number with no unit is so many times `bare_s`."""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in clock.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    parts: list[tuple[str, float | None]]
    if (iso := _ISO.fullmatch(text)) and any(iso.groups()):
        parts = list(zip(iso.groups("0"), reversed(UNITS_S.values()), strict=True))
    elif re.fullmatch(_NUMBER, text):
        parts = [(text, bare_s if text.strip("0.,") else 1.0)]
    elif re.fullmatch(f"(?:{_PART.pattern})+", text):
        parts = [(number, UNITS_S.get(_UNIT_OF.get(word, ""))) for number, word in _PART.findall(text)]
        sizes = [size or 0.0 for _, size in parts]
        if sizes != sorted(set(sizes), reverse=True) or re.search(r"\D,", text):  # That is a list.
            return None
    else:
        return None
    total_s = 0.0
    for number, size in parts:
        value = read(number, COORDINATE, decimal)
        if value is None or size is None:
            return None
        total_s += value * size
    return total_s


def _span_s(text: str, decimal: str, bare_s: float | None = None) -> tuple[float, float] | None:
    """Read a duration, a span or an open class as its earliest and latest time."""
    if (whole_s := _duration_s(text, decimal, bare_s)) is not None:
        return whole_s, whole_s
    text = re.sub(r"(?<=\d)\+ *(.+)$", r"\1+", text)  # As in 30+ min.
    least, most = _LEAST.sub("", text), _MOST.sub("", text)
    ends = _TO.split(_MOST.sub("", least), maxsplit=1)
    if len(ends) == 2:
        last = _MOST.sub("", ends[1])
        # The first end may leave its unit to the second.
        unit = _PART.fullmatch(last)
        first_s = _duration_s(ends[0], decimal, UNITS_S.get(_UNIT_OF.get(unit[2], "")) if unit else bare_s)
        last_s = _duration_s(last, decimal, bare_s)
        return None if first_s is None or last_s is None else (first_s, last_s)
    if (bound_s := _duration_s(ends[0], decimal, bare_s)) is None:
        return None
    return (0.0, bound_s) if most != text else (bound_s, math.inf)


def _end_s(text: str, decimal: str, *, end: int, bare_s: float | None) -> float | None:
    span = _span_s(text, decimal, bare_s)
    return span and span[end]


def _earliest_s(text: str, decimal: str, *, bare_s: float | None) -> float | None:
    span = _span_s(text, decimal, bare_s)
    return span[0] if span and span[0] <= span[1] else None


def earliest_time(unit: str | None) -> Quantity:
    """Describe a field of times, in which a class counts as its earliest. Plain numbers are in `unit`."""
    bare_s = UNITS_S[unit] if unit else None
    return Quantity("time", {"": bare_s or 1.0}, grammar=partial(_earliest_s, bare_s=bare_s))


def typed_span_s(text: str) -> tuple[float, float]:
    """Read an option's duration or span, or raise a ValueError that says how to write it."""
    if re.search(r"(?<![\d:])\d+:\d\d(?![\d:])", text):
        raise ValueError("that could be hours or minutes. Give hh:mm:ss, or units, as in 1min30s")
    ends = [Quantity("time", grammar=partial(_end_s, end=end, bare_s=None)) for end in (0, 1)]
    point, comma = ([read(text, end, decimal) for end in ends] for decimal in ".,")
    if "," in text and None not in (*point, *comma) and point != comma:
        raise ValueError("its comma could mark decimals or thousands. Use a point, or no mark")
    first_s, last_s = comma if None in point else point
    if first_s is None or last_s is None or math.isnan(first_s):
        raise ValueError("give a duration with its unit, such as 90s, 20min or 1.5h")
    if last_s < first_s:
        raise ValueError("put the earlier time first")
    return first_s, last_s
