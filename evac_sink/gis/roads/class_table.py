"""Read a user's own road classes, from a table with the columns of the one in the manual."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from evac_sink.files.layer import Layer, folded
from evac_sink.files.numbers import LANES, SPEED, WIDTH, Quantity
from evac_sink.gis.roads.defaults import Bar
from evac_sink.gis.roads.tags import holds, members, per_value
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError

CLASS_COLUMN = "class"
ANY_OTHER = "any other"


@dataclass(frozen=True)
class _Column:
    heading: str
    #: Matches the heading's letters, whatever stands between them.
    spellings: str
    mode: str
    quantity: Quantity
    least: float
    most: float


_KM_H = Quantity("speed in km/h", {unit: 3.6 * size for unit, size in SPEED.units.items()}, grouped=False)
#: By the field of RoadClass that each fills.
_COLUMNS = {
    "walkable_m": _Column("Walkable width, m", "(walkable|width|walkablewidth)m?", "walk", WIDTH, 0.1, 200),
    "lanes": _Column("Lanes each way", "lanes(eachway|perdirection)?", "drive", LANES, 0.1, 20),
    "speed_km_h": _Column("km/h", "(speed)?(km(per)?h|kph)", "drive", _KM_H, 1, 200),
    "vehicles_per_h_per_lane": _Column(
        "Vehicles/h/lane", "veh(icles)?(per)?h(our)?(per)?lane", "drive", Quantity("number"), 10, 4_000
    ),
}


@dataclass(frozen=True)
class ClassRow:
    """What the user gives for a class: some figures, and for some modes whether it is open."""

    figures: Mapping[str, float]
    bars: Mapping[str, Bar]


ClassTable = Mapping[str, ClassRow]


def read_class_table(table: Layer, warnings: list[str]) -> ClassTable:
    """Check a table, and return its rows by class."""
    if table.noun == "row" and table.notes:
        raise InputError(
            f"{table.notes[0]} Every row of --class-table must be read. Delete remarks, and let the first "
            "row be a class that has a number."
        )
    key = table.field(CLASS_COLUMN, "--class-table")
    fields = _figure_fields(table, key, warnings)
    if not len(table):
        raise InputError(f"{table.title} lists no class. Give --class-table one row for each.")
    cells = {figure: _figures(table, field, _COLUMNS[figure], warnings) for figure, field in fields.items()}
    rows: dict[str, ClassRow] = {}
    for at, listed in enumerate(table.texts(key)):
        names = members(folded(listed).removesuffix(" and the like"))
        if not names:
            raise InputError(f"{table.where(at)} names no class. Fill in {key}, or delete the row.")
        bars: dict[str, Bar] = {}
        for figure, (values, barred) in cells.items():
            if barred[at] or not np.isnan(values[at]):
                mode = _COLUMNS[figure].mode
                bars[mode] = max(bars.get(mode, Bar.NONE), Bar(int(barred[at])))
        figures = {figure: values[at] for figure, (values, _) in cells.items() if not np.isnan(values[at])}
        for name in dict.fromkeys(names):
            if name in rows:
                raise InputError(f'{table.where(at)}: the class "{name}" is listed twice. Keep one row.')
            rows[name] = ClassRow(figures, bars)
    return rows


def _figure_fields(table: Layer, key: str, warnings: list[str]) -> dict[str, str]:
    headings = ", ".join(f'"{column.heading}"' for column in _COLUMNS.values())
    found: dict[str, str] = {}
    for field in table.fields.columns.drop(key):
        letters = re.sub(r"[\W_]", "", folded(field))
        figure = next((name for name, c in _COLUMNS.items() if re.fullmatch(c.spellings, letters)), None)
        if figure in found:
            raise InputError(f'{table.title}: "{found[figure]}" and "{field}" give one figure. Keep one.')
        if figure:
            found[figure] = field
        elif re.search("wid|walk|lane|speed|km|mph|veh|cap", letters):
            raise InputError(f'{table.title}: the column "{field}" is not known. Choose from: {headings}.')
        else:
            warnings.append(f'{table.title}: the column "{field}" is not used.')
    if not found:
        raise InputError(f"{table.title} has no column of figures. --class-table takes {headings}.")
    return found


def _figures(table: Layer, field: str, column: _Column, warnings: list[str]) -> tuple[Floats, Floats]:
    """Return a column's numbers, and the bar that each cell sets."""
    texts = per_value(table.texts(field), lambda text: folded(text).removesuffix(", assumed"))
    closed = holds(texts, ["closed"])
    unless = per_value(texts, lambda text: text.startswith("closed, unless"), bool)
    if column.quantity.grouped:  # No lane carries 2.000 vehicles an hour, so either mark groups thousands.
        texts = per_value(texts, lambda text: re.sub(r"^(\d)[.,](\d{3})$", r"\1\2", text))
    plain = replace(table, fields=table.fields.assign(**{field: np.where(closed, "", texts)}))
    values = plain.numbers(field, column.quantity, warnings)
    table.refuse(
        (values < column.least) | (values > column.most),
        field,
        f'which no road has. Give {column.least:g} to {column.most:,g}, or write "closed"',
    )
    return values, np.where(unless & (column.mode == "drive"), Bar.NO_FIGURES, closed * float(Bar.CLOSED))
