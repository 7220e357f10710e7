"""Read an option's value, whether it comes as text, from TOML or from Python."""

import codecs
import csv
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from evac_sink.files.cells import NoData
from evac_sink.files.durations import typed_span_s, unit_named
from evac_sink.files.numbers import AREA, COUNT, MONEY, SPEED, WIDTH, number_in
from evac_sink.gis.rasters.units import AREAS_M2, LENGTHS_M, unit_spelt

_WAVES, _MOST_WAVES = 10, 100
_SPEEDS, _MOST_SPEEDS, _MOST_BUDGETS = 5, 20, 50
_SPEED_SPAN = re.compile(
    r"(\d*[.,]?\d+) *([a-z/]*) *(?:[-\N{EN DASH}]|to) *(\d*[.,]?\d+) *([a-z/]*)", re.IGNORECASE
)
_WIDEST_STRIP_M = 5_000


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


def _span_s(value: Any, info: ValidationInfo) -> tuple[float, float]:
    """Read a duration or a span. Only Python may leave the unit out, since 20 could be seconds or minutes."""
    if isinstance(value, timedelta):
        return (value.total_seconds(),) * 2
    if isinstance(value, Real) and not isinstance(value, bool) and (not info.context or not value):
        return (float(value),) * 2
    return typed_span_s(str(value))


def seconds(value: Any, info: ValidationInfo) -> float:
    first_s, last_s = _span_s(value, info)
    if first_s < last_s:
        raise ValueError("give one duration. A span of times for setting out goes in --departure")
    return first_s


def hazard_time(value: Any, info: ValidationInfo) -> float | str:
    """Read a duration, or a class as its earliest; or keep a word that names a field or a unit."""
    try:
        first_s = _span_s(value, info)[0]
    except ValueError:
        if isinstance(value, str) and re.match(r"\s*[^\d\s.+<>-]", value):
            return value.strip()
        raise
    if not 0 <= first_s <= 1e9:
        raise ValueError("give a time from the alarm, 0 or more")
    return first_s


def hazard_frames(value: Any, info: ValidationInfo) -> float | str:
    """Read a step in seconds; or keep a unit, or the alarm's date and time."""
    if unit := unit_named(str(value)):
        return unit
    if isinstance(value, datetime) or re.match(r"\d{4}-\d\d?-", str(value)):
        if not re.search(r"\d:\d\d", str(value)):
            raise ValueError("give the alarm's time too, as in 2011-03-11T05:46:00")
        import pandas as pd

        return str(pd.Timestamp(value).isoformat())
    if not 0 < (step_s := seconds(value, info)) <= 1e9:
        raise ValueError("give a step above 0, such as 30s")
    return step_s


def nodata(value: Any) -> list[str]:
    """Keep each as text. Commas part nothing, since 0,5 would then dry both 0 and 5."""
    texts = [str(item).strip().lower() for item in ([value] if isinstance(value, str) else items(value))]
    try:
        for text in set(texts) - {"none"}:
            NoData.parse(text)
    except ValueError:
        raise ValueError(
            "give one number, a span such as 9000.., hazard=180, or none. Repeat it for more"
        ) from None
    return texts


def raster_units(value: Any) -> list[str]:
    units = [part for item in items(value) for part in items(str(item).lower())]
    units = [unit if unit in (*LENGTHS_M, *AREAS_M2) else unit_spelt(unit) or unit for unit in units]
    if any(len(set(units) & set(kind)) > 1 for kind in (LENGTHS_M, AREAS_M2)):
        raise ValueError("give one unit for heights, and one for people")
    return units


def departures(value: Any, info: ValidationInfo) -> tuple[tuple[float, float], ...]:
    """Read ``5min=25%,15min=75%``, a curve that rises to 100%, a span such as ``10-30min``, or one time."""
    pairs = _with_shares(value)
    if len(pairs) == 1 and len(pairs[0]) == 1:
        first_s, last_s = _span_s(pairs[0][0], info)
        count = _WAVES if first_s < last_s < math.inf else 1
        waves = [(first_s + (wave + 0.5) * (last_s - first_s) / count, 1 / count) for wave in range(count)]
    elif 0 < len(pairs) <= _MOST_WAVES and all(len(pair) == 2 for pair in pairs):
        waves = sorted((seconds(start, info), _share(part)) for start, part in pairs)
    else:
        raise ValueError(
            f"write up to {_MOST_WAVES} waves as 5min=25%,15min=75%, or a span as 10min-30min. Commas part "
            "the waves, so decimals take a point"
        )
    times_s, shares = zip(*waves, strict=True)
    is_curve = len(set(times_s)) == len(waves) and list(shares) == sorted(shares)
    if is_curve and shares[-1] == 1:
        shares = tuple(later - earlier for earlier, later in pairwise([0.0, *shares]))
    if not 0 <= times_s[0] <= times_s[-1] <= 1e9:
        raise ValueError("times must be 0 or more, and a span needs both its ends")
    if abs(sum(shares) - 1) > 1e-9:
        raise ValueError(
            f"the shares must add up to 100%; they add up to {100 * sum(shares):g}%"
            + ". A cumulative curve must end at 100%" * (is_curve and sum(shares) > 1)
        )
    return tuple(zip(times_s, shares, strict=True))


def _with_shares(value: Any) -> list[list[Any]]:
    """Part ``A=25%,B=75%``, a mapping or a list of pairs."""
    given = list(value.items()) if isinstance(value, Mapping) else items(value)
    return [item.split("=") if isinstance(item, str) else items(item) for item in given]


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


def width_m(value: Any) -> float:
    width = number_in(value, replace(WIDTH, grouped=True, several=False))
    if width is None or not 0 <= width <= _WIDEST_STRIP_M:
        raise ValueError(f"give 0 to {_WIDEST_STRIP_M:,} metres, or add a unit, as in 300 ft")
    return width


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


def speeds(value: Any) -> str | float | tuple[tuple[float, float], ...]:
    """Read a field or a number; or mixed speeds, as ``0.6=25%,1.22=75%`` or ``0.7-1.5``, slowest first."""
    if isinstance(value, str) and (span := _SPEED_SPAN.fullmatch(value.strip())):
        low, high = speed_m_s(span[1] + (span[2] or span[4])), speed_m_s(span[3] + span[4])
        if low >= high:
            raise ValueError("give the lower speed first, as in 0.7-1.5")
        return tuple(
            (round(low + (i + 0.5) * (high - low) / _SPEEDS, 12), 1 / _SPEEDS) for i in range(_SPEEDS)
        )
    if not isinstance(value, Mapping | list | tuple) and not re.match(r"\s*[\d.][^=]*=", str(value)):
        return field_or_number(value)
    pairs = _with_shares(value)
    if not 0 < len(pairs) <= _MOST_SPEEDS or any(len(pair) != 2 for pair in pairs):
        raise ValueError(
            f"write up to {_MOST_SPEEDS} speeds with their shares, as 0.6=25%,1.22=75%, or a span as "
            "0.7-1.5. Commas part the speeds, so decimals take a point"
        )
    mix = sorted((speed_m_s(speed), _share(part)) for speed, part in pairs)
    if abs((total := sum(share for _, share in mix)) - 1) > 1e-9:
        raise ValueError(f"the shares must add up to 100%; they add up to {100 * total:g}%")
    mix = [pair for pair in mix if pair[1]]
    return tuple(mix) if len(mix) > 1 else mix[0][0]


def amounts(value: Any) -> list[float]:
    """Read sums of money such as ``6M,9M``, in rising order."""
    texts = items(value)
    if isinstance(value, str) and re.search(
        r"\d,\d{3}(?![\d.]| *[^\W\d])|,0\d|(^|,)\d{1,3},\d{1,2} *[^\W\d]", value
    ):
        raise ValueError(
            "its commas could part two budgets or be part of one. Write 1500000 or 1.5M, and 1M,5M for two"
        )
    found = [number_in(text, MONEY) for text in texts]
    if not 0 < len(found) <= _MOST_BUDGETS or any(
        amount is None or not 0 <= amount < 1e18 for amount in found
    ):
        raise ValueError(
            f"give up to {_MOST_BUDGETS} sums of 0 or more, with no currency, such as 6000000 or 6M"
        )
    return sorted({amount or 0.0 for amount in found})


def names(given: Any) -> list[str]:
    """Read names that can stand in a field's name, in any format, without two becoming one."""
    found = [" ".join(str(item).split()) for item in items(given)]
    if not all(found) or len({name.casefold() for name in found}) < len(found):
        raise ValueError("each name must differ from the others, and none be empty")
    return found
