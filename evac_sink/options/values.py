"""Read an option's value, whether it comes as text, from TOML or from Python."""

import codecs
import csv
import math
import os
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from numbers import Real
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo

from evac_sink.files.numbers import SPEED, number_in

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
