"""The one strict parser for numbers that arrive as text."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from evac_sink.model.arrays import Floats


@dataclass(frozen=True)
class Quantity:
    """What a column measures, which decides the spellings that make sense for it."""

    name: str
    #: Each unit, with its size in the base unit. A bare number is in the base unit, unless "" is here.
    units: Mapping[str, float] = field(default_factory=dict)
    #: Whether values reach the thousands. If not, either mark is a decimal mark.
    grouped: bool = True
    #: Whether ``2;3`` may stand for its least value.
    several: bool = False
    #: Matches text that gives no figure, and counts as empty.
    vague: re.Pattern[str] | None = None
    #: Reads plain text with a given decimal mark, where that is more than one number and one unit.
    grammar: Callable[[str, str], float | None] | None = None


_HEADS = (
    "people persons person pers pax places beds personas pessoas personnes persone personen orang jiwa "
    "kişi чел человек 人 名 명"
)
_MULTIPLES = {"千": 1e3, "천": 1e3, "万": 1e4, "萬": 1e4, "만": 1e4}
COUNT = Quantity(
    "number of people",
    dict.fromkeys(_HEADS.split(), 1.0)
    | {sign + counter: size for sign, size in _MULTIPLES.items() for counter in ("", "人", "名", "명")},
)
MONEY = Quantity(
    "sum of money",
    {"k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9, "億": 1e8} | _MULTIPLES,
)
DEGREES = Quantity("coordinate in decimal degrees", {"°": 1.0}, grouped=False)
COORDINATE = Quantity("coordinate")
LANES = Quantity("number of lanes", grouped=False, several=True)
WIDTH = Quantity(
    "width in metres",
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("ft", "feet", "'"), 0.3048)
    | {"cm": 0.01},
    grouped=False,
    several=True,
)
SQUARE_FOOT_M2 = 0.3048**2
AREA = Quantity(
    "number of square metres",
    {"m²": 1.0, "sqm": 1.0, "ha": 1e4, "km²": 1e6} | dict.fromkeys(("ft²", "sqft"), SQUARE_FOOT_M2),
)
SPEED = Quantity(
    "speed in metres per second",
    {"m/s": 1.0, "mph": 0.44704, "knots": 1852 / 3600} | dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6),
    grouped=False,
    several=True,
    vague=re.compile(r"[a-z]{2}(-\w+)?:.*|walk|signals|variable"),  # OpenStreetMap's, as in DE:urban.
)
_SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600}
FLOW = Quantity(
    "capacity in persons per second",
    {f"{who}/{per}": 1 / s for who in ("", "p", "persons", "people") for per, s in _SECONDS_IN.items()},
    several=True,
)

EMPTY_WORDS = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "<null>", "none"})
_PLAIN = str.maketrans(
    {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2212: "-", 0x2013: "-", 0x2019: "'", 0x200B: None, 0xFEFF: None}
    | {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # Full-width digits and signs.
)
_LONGEST = 200
_ABOUT = re.compile(r"^(約|约|약|approx\.?|about|ca\.?) *(?=\d)|(?<=\D) *程度$|(?<=[^\W\d])\.$")
_FEET_AND_INCHES = re.compile(r"(\d+)' ?(\d+)\"", re.ASCII)


def vehicle_units(occupancy: float) -> dict[str, float]:
    """Return the units of FLOW that count vehicles."""
    units = {f"{what}/{per}": occupancy / s for what in ("veh", "vehicles") for per, s in _SECONDS_IN.items()}
    return units | {"vph": units["veh/h"]}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are India's lakhs and crores.
    whole = (
        rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])(?:(?:\d{{3}}(?P=mark))*|(?:\d{{2}}(?P=mark))+)\d{{3}}|\d+"
    )
    number = rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"(?P<number>{number}) *(?P<unit>[^\d.,]*)", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class NumberError(ValueError):
    """The value at `position` cannot be read, for the stated reason."""

    def __init__(self, position: int, reason: str) -> None:
        super().__init__(position, reason)
        self.position, self.reason = position, reason


@dataclass(frozen=True)
class Parsed:
    """A column of numbers, NaN where empty."""

    values: Floats
    #: The decimal mark that the text showed, if it did.
    decimal: str | None = None
    #: Positions that listed several values.
    several: tuple[int, ...] = ()
    #: A position that only the caller's decimal mark could settle.
    settled: int | None = None


def parse_numbers(cells: Sequence[Any], quantity: Quantity, decimal: str | None = None) -> Parsed:
    """Read a column. One decimal mark must fit all of it; `decimal` decides only if both do."""
    readings = np.empty((len(cells), 2))
    several, known = [], dict[str, tuple[float | None, float | None]]()
    unfit: dict[str, int] = {}
    for position, cell in enumerate(cells):
        cell = str(list(map(str, cell))) if isinstance(cell, list | np.ndarray) else cell
        cell = str(cell) if quantity.grammar and isinstance(cell, time | timedelta) else cell
        if not isinstance(cell, str):
            readings[position] = _native(cell, position, quantity)
            continue
        if cell not in known:
            known[cell] = read(cell, quantity, "."), read(cell, quantity, ",")
        with_point, with_comma = known[cell]
        if with_point is None and with_comma is None:
            raise NumberError(position, f"which is not a {quantity.name}. Correct it, or leave it empty")
        if with_point is None or with_comma is None:
            unfit.setdefault("." if with_point is None else ",", position)
            with_point = with_comma = with_comma if with_point is None else with_point
        readings[position] = with_point, with_comma
        if ";" in cell or "[" in cell:
            several.append(position)
    if len(unfit) == 2 and quantity.grouped:
        first, second = sorted(unfit.values())
        raise NumberError(second, f'but "{cells[first]}" uses the other decimal mark. Use one throughout')
    shown = next(mark for mark in ".," if mark not in unfit) if len(unfit) == 1 else None
    differ = np.flatnonzero((readings[:, 0] != readings[:, 1]) & ~np.isnan(readings[:, 0]))
    if len(differ) and shown and decimal and shown != decimal:
        other, doubtful = next(iter(unfit.values())), cells[differ[0]]
        raise NumberError(
            other,
            f'but with "{decimal}" as the decimal mark, "{doubtful}" would be read the other way. '
            "Use one mark throughout, and give it in --decimal",
        )
    if len(differ) and not (shown or decimal):
        one, other = readings[differ[0]]
        raise NumberError(
            int(differ[0]),
            f'which could be {one:g} or {other:g}. Give the decimal mark: --decimal "." or --decimal ","',
        )
    settled = int(differ[0]) if len(differ) and not shown else None
    return Parsed(readings[:, int((shown or decimal) == ",")], shown, tuple(several), settled)


def _native(cell: Any, position: int, quantity: Quantity) -> float:
    if cell is None:
        return math.nan
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and not abs(cell) > 1e300:  # type: ignore[operator]
        return float(cell) * quantity.units.get("", 1.0)
    raise NumberError(position, f"which is not a {quantity.name}. Correct it, or leave it empty")


def read(cell: str, quantity: Quantity, decimal: str) -> float | None:
    """Read one text with one decimal mark: NaN if it is empty, and None if it is no such quantity."""
    text = re.sub(r"(?<=[mt])2$", "²", cell.translate(_PLAIN).strip().lower())  # As in m2 and ft2.
    if quantity.several and (listed := re.fullmatch(r"\[(.*)\]", text)):  # As osmnx merges ways.
        text = re.sub(r"['\"]", "", listed[1]).replace(",", ";")
    if text in EMPTY_WORDS or (quantity.vague and quantity.vague.fullmatch(text)):
        return math.nan
    if len(text) > _LONGEST:
        return None
    text = _ABOUT.sub("", text)
    if decimal == "," and re.search("[\u3040-\ud7af]", text):  # East Asia's decimal mark is the point.
        decimal = "."
    if quantity.grammar:
        return quantity.grammar(text, decimal)
    values = [
        _read_one(part.strip(), quantity, decimal)
        for part in (text.split(";") if quantity.several else [text])
    ]
    found = [value for value in values if value is not None]
    return min(found) if len(found) == len(values) else None


def _read_one(text: str, quantity: Quantity, decimal: str) -> float | None:
    if "ft" in quantity.units and (match := _FEET_AND_INCHES.fullmatch(text)):
        return (int(match[1]) + int(match[2]) / 12) * quantity.units["ft"]
    match = _PATTERNS[decimal].fullmatch(text)
    if not match or (match["mark"] and not quantity.grouped):
        return None
    size = quantity.units.get(match["unit"].replace(" ", ""), None if match["unit"] else 1.0)
    value = float(match["number"].replace(match["mark"] or " ", "").replace(",", "."))
    return value * size if size and abs(value) <= 1e300 else None


def number_in(text: Any, quantity: Quantity) -> float | None:
    """Return the number that one option or cell holds, or None if it holds none."""
    try:
        value = float(parse_numbers([text], quantity, ".").values[0])
    except NumberError:
        return None
    return None if math.isnan(value) else value
