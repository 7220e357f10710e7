"""What a map is made of. `bokeh_map` draws these on the page, and `matplotlib_map` in a picture.

Places are longitude and latitude, and sizes are CSS pixels.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evac_sink.model.arrays import Floats, Shapes

Symbol = Literal[
    "circle", "x", "triangle", "diamond", "square", "star", "arrow", "line", "dashes", "area", "A"
]
#: A tail and a head that point up, from the origin.
ARROW = ((-0.09, 0), (-0.09, 0.52), (-0.3, 0.48), (0, 1), (0.3, 0.48), (0.09, 0.52), (0.09, 0))


class Key(NamedTuple):
    """One entry of the legend. Entries with the same `group` stand together under it."""

    symbol: Symbol
    color: str
    label: str
    group: str = ""


class Sized(NamedTuple):
    """A size whose square follows a field."""

    field: str
    largest: float
    smallest_px: float
    biggest_px: float

    def px(self, values: Floats) -> Floats:
        grown = np.sqrt(np.clip(values / max(self.largest, 1e-9), 0, 1))
        return np.where(values > 0, self.smallest_px + (self.biggest_px - self.smallest_px) * grown, 0.0)


class Shaded(NamedTuple):
    """A colour that follows a field of positions in a ramp."""

    field: str
    ramp: Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """Things drawn alike."""

    color: str | Sequence[str]
    alpha: float = 1.0
    #: The themes that show it, or all.
    themes: Collection[str] | None = None
    key: Sequence[Key] = ()
    #: A value for each thing. An array of two axes goes by scenario first.
    fields: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    #: Labels, and what the page says beside them, such as ``@persons{0,0}``.
    tips: Sequence[tuple[str, str]] = ()

    @property
    def is_empty(self) -> bool:
        return not len(getattr(self, "shapes", getattr(self, "place", ())))

    def is_in(self, theme: str) -> bool:
        return self.themes is None or theme in self.themes


@dataclass(frozen=True, eq=False, kw_only=True)
class Areas(Mark):
    shapes: Shapes
    outline: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Polylines(Mark):
    shapes: Shapes
    width_px: float | Sized
    dashed: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Points(Mark):
    place: Floats
    symbol: Symbol
    size_px: float | Sized
    outline: str | None = "white"
    outline_px: float = 1.0
    #: In place of `color`.
    shade: Shaded | None = None
    #: Degrees clockwise from north.
    bearing: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Labels(Mark):
    """Texts beside symbols of one size, the most important first."""

    place: Floats
    texts: Sequence[str]
    symbol_px: float
    #: If given, each text stands in this symbol, of the mark's colour, and on its place if there is room.
    badges: Sequence[Symbol] = ()


def legend(marks: Sequence[Mark], theme: str) -> dict[str, list[Key]]:
    """Return a theme's entries by group. Of those in none, the topmost mark's comes first."""
    groups: dict[str, dict[str, Key]] = {"": {}}
    for mark in marks:
        for entry in mark.key if mark.is_in(theme) else ():
            groups.setdefault(entry.group, {})[entry.label] = entry
    ordered = {group: list(entries.values())[:: 1 if group else -1] for group, entries in groups.items()}
    return {group: entries for group, entries in ordered.items() if entries}
