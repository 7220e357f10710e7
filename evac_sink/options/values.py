"""Read an option's value, whether it comes as text, from TOML or from Python."""

import codecs
import csv
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import timedelta
from numbers import Real
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from evac_sink.files.numbers import AREA, COUNT, SPEED, number_in

_WAVES, _MOST_WAVES = 10, 100
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}


def source(value: Any) -> Any:
    """Keep a file name as text, and a data frame as it is."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if not hasattr(value, "index") or not hasattr(value, "iloc"):
        raise ValueError("give a file name or a GeoDataFrame")
    return value


def sources(value: Any) -> tuple[Any, ...]:
    return tuple(map(source, value if isinstance(value, list | tuple) else [] if value is None else [value]))


def field_or_number(value: Any) -> str | float:
    if isinstance(value, str | Path) and str(value).strip():
        return str(value).strip()
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise ValueError("give a field's name or a number")


def items(value: Any) -> list[Any]:
    """Split ``A,B`` at its commas, as a CSV row; take a list, or one value, as it is."""
    if isinstance(value, str):
        if '"' not in value:
            return [item.strip() for item in value.split(",")]
        try:
            return [item.strip() for item in next(csv.reader([value], skipinitialspace=True, strict=True))]
        except csv.Error:
            raise ValueError('put double quotes around a whole name, as in "Population, 2020",day') from None
    return list(value) if isinstance(value, Iterable) else [] if value is None else [value]


def quoted(item: str) -> str:
    """Write one item so that `items` gives it back."""
    return '"{}"'.format(item.replace('"', '""')) if "," in item or item.startswith('"') else item


def conditions(value: Any) -> list[tuple[str, str]]:
    """Read ``FIELD=VALUE``, a list of those, or a mapping from fields to values."""
    if isinstance(value, Mapping):
        return [
            (str(k), str(v))
            for k, given in value.items()
            for v in (given if isinstance(given, list | tuple) else [given])
        ]
    texts = [value] if isinstance(value, str) else items(value)
    if not all(isinstance(text, str) and text.find("=") > 0 for text in texts):
        raise ValueError("write it as FIELD=VALUE")
    return [(text.partition("=")[0].strip(), text.partition("=")[2].strip()) for text in texts]


def lonlat(value: Any) -> tuple[float, float]:
    try:
        lon, lat = map(float, items(value))
    except (TypeError, ValueError):
        raise ValueError("write it as LON,LAT in decimal degrees, such as -123.92,45.98") from None
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise ValueError("give degrees, with the longitude first: LON,LAT")
    return lon, lat


def seconds(value: Any, info: ValidationInfo) -> float:
    """Read a duration. Only Python may leave the unit out, since 20 could be seconds or minutes."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Real) and not isinstance(value, bool) and (not info.context or not value):
        return float(value)
    text = str(value).strip().lower()
    pattern = r"(\d+\.?\d*|\.\d+) *(s|sec|second|min|minute|h|hr|hour)s?(?![a-z]) *"
    if text != "0" and not re.fullmatch(f"(?:{pattern})+", text):
        raise ValueError("give a duration with its unit, such as 90s, 20min or 1.5h")
    return sum(float(number) * _SECONDS[unit] for number, unit in re.findall(pattern, text))


def hazard_time(value: Any, info: ValidationInfo) -> float | str:
    """Read a duration, or keep a word that names a field or a unit."""
    is_word = isinstance(value, str) and re.match(r"\s*[^\d\s.+-]", value)
    return value.strip() if is_word else seconds(value, info)


def departures(value: Any, info: ValidationInfo) -> tuple[tuple[float, float], ...]:
    """Read waves:

    ``5min=25%,15min=75%``, a span such as ``10min-30min``, one time, or pairs of time and share.
    """
    if isinstance(value, str) and "=" not in value and len(span := re.split("[-\N{EN DASH}]", value)) == 2:
        first_s, last_s = (seconds(end, info) for end in span)
        if last_s <= first_s:
            raise ValueError("put the earlier time first")
        return tuple(
            (first_s + (wave + 0.5) * (last_s - first_s) / _WAVES, 1 / _WAVES) for wave in range(_WAVES)
        )
    given = list(value.items()) if isinstance(value, Mapping) else items(value)
    pairs = [item.split("=") if isinstance(item, str) else items(item) for item in given]
    pairs = [[*pairs[0], 1]] if len(pairs) == 1 and len(pairs[0]) == 1 else pairs
    if not 0 < len(pairs) <= _MOST_WAVES or any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"write up to {_MOST_WAVES} waves as 5min=25%,15min=75%, or a span as 10min-30min")
    waves = sorted((seconds(start, info), _share(part)) for start, part in pairs)
    total = sum(part for _, part in waves)
    if abs(total - 1) > 1e-9 or not 0 <= waves[0][0] <= waves[-1][0] <= 1e9:
        raise ValueError(
            f"times must be 0 or more, and the shares must add up to 100%; they add up to {100 * total:g}%"
        )
    return tuple(waves)


def _share(value: Any) -> float:
    text = str(value).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise ValueError(f"{text} is no share: write it as 25% or 0.25")
    return share


def target_share(value: Any, info: ValidationInfo) -> float:
    """Read ``99%`` or 0.99. Only Python may give a bare 1, since it could be 1% or everyone."""
    text = str(value).strip()
    if text == "1" and (info.context or isinstance(value, str)):
        raise ValueError("it could be 1% or 100%; add the percent sign")
    with suppress(ValueError):
        if (share := _share(text)) >= 0.01:  # Less is surely a slip, such as 0.99%.
            return share
    raise ValueError("give a share from 1% to 100%, written as 99% or 0.99")


def count_or_range(value: Any) -> Any:
    """Read ``0-6``, which includes 6, as a range. One number is left for the caller to check."""
    if isinstance(value, str) and (ends := re.fullmatch(r"(\d+) *[-\N{EN DASH}] *(\d+)", value.strip())):
        value = range(int(ends[1]), int(ends[2]) + 1)
    if isinstance(value, range):
        if value.step != 1 or not 0 <= value.start < value.stop:
            raise ValueError("give a range that rises by one from 0 or more, such as 0-6")
    elif isinstance(value, list | tuple) or (isinstance(value, str) and number_in(value, COUNT) is None):
        raise ValueError('give a whole number, or a range such as "0-6"')
    return value


def area_m2(value: Any) -> float:
    area = number_in(value, AREA)
    if area is None or area < 0:
        raise ValueError("give an area in square metres, or with a unit, such as 2ha")
    return area


def area_per_person_m2(value: Any) -> float:
    area = number_in(value, AREA)
    if area is None or not 0.1 <= area <= 100:
        raise ValueError("give 0.1 to 100 square metres, such as 0.93, or add a unit, as in 10 sqft")
    return area


def speed_m_s(value: Any) -> float:
    speed = number_in(value, SPEED)
    if speed is None or not 1e-6 < speed < 1e12:
        raise ValueError("give a speed above 0, in metres per second or with a unit, such as 15 km/h")
    return speed


def encoding(value: Any) -> str:
    try:
        "".encode(codecs.lookup(value).name)
    except (LookupError, TypeError):
        raise ValueError("give a text encoding, such as cp1251 or shift_jis") from None
    return str(value)


def not_a_flag(value: Any) -> Any:
    """Refuse true and false, which Python would take for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value
