"""A hazard as a time for every place: infinite on safe ground."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evac_sink.gis.roads.segments import SAME_POINT_M
from evac_sink.model.arrays import Floats, Ints, Shapes
from evac_sink.model.errors import counted

#: The time of a place that is in the zone, where nothing says when the hazard comes.
NO_CLOCK_S = 1e30


@dataclass(frozen=True)
class HazardRules:
    """The options of the same names."""

    hazard_where: tuple[tuple[str, str], ...] = ()
    hazard_above: float | None = None
    #: Seconds for the whole zone, a field, or the unit of a raster's cells.
    hazard_time: float | str | None = None
    hazard_frames: float | str | None = None
    hazard_zero: str | None = None
    min_safe_area: float = 10_000.0
    min_safe_width: float = 0.0

    @property
    def zone_s(self) -> float:
        """The time of the whole zone, where the file does not hold times."""
        return self.hazard_time if isinstance(self.hazard_time, float) else NO_CLOCK_S


class Stretches(NamedTuple):
    """The parts of straight lines on which the hazard has one time, in order along each line."""

    line: Ints
    #: Shares of the way along it.
    start: Floats
    end: Floats
    time_s: Floats


class Hazard(ABC):
    """Places are points of the roads' plane."""

    def __init__(self, title: str, rules: HazardRules) -> None:
        self.title, self.rules = title, rules
        #: Whether the file holds times of 0, which could mean at once or never.
        self.has_bare_zeros = False

    @property
    def has_clock(self) -> bool:
        return self.rules.hazard_time is not None or self.rules.hazard_frames is not None

    @abstractmethod
    def at(self, xy: Floats) -> Floats:
        """Return when the hazard reaches places."""

    def along(self, start: Floats, end: Floats, segment: Ints, share: Floats) -> Floats:
        """Return when it reaches points a share of the way along straight segments."""
        return self.at(start[segment] + share[:, None] * (end - start)[segment])

    @abstractmethod
    def crossings(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        """Return every segment and share at which the time may change."""

    def stretches(self, start: Floats, end: Floats) -> Stretches:
        """Cut straight lines wherever the time changes. A line of no length has no stretch."""
        each, length_m = np.arange(len(start)), np.hypot(*(end - start).T)
        line, share = self.crossings(start, end)
        line, share = np.concatenate([each, line, each]), np.concatenate([0.0 * each, share, 0.0 * each + 1])
        order = np.lexsort((share, line))
        line, share = line[order], share[order]
        piece = np.flatnonzero((np.diff(line) == 0) & (np.diff(share) * length_m[line[1:]] > SAME_POINT_M))
        line, time_s = line[piece], self.along(start, end, line[piece], (share[piece] + share[piece + 1]) / 2)
        is_first = np.diff(line, prepend=-1) != 0
        opens = is_first | (time_s != np.roll(time_s, 1))
        begins = np.where(is_first, 0.0, share[piece])[opens]
        ends = np.where(np.roll(is_first[opens], -1), 1.0, np.roll(begins, -1))
        return Stretches(line[opens], begins, ends, time_s[opens])

    @abstractmethod
    def areas(self, steps_s: Floats, in_use: Floats) -> list[Shapes]:
        """Draw, for each of some rising times, the polygons reached by then and not by the one before.

        They cover what counts as reached round the places `in_use`, beyond the edge of the data too.
        """

    def _patches_warning(self, count: int) -> str:
        return (
            f"{self.title}: {counted(count, 'dry patch', 'dry patches')} under --min-safe-area "
            f"({self.rules.min_safe_area:,.0f} m²) inside the zone cannot be taken for safe ground."
        )

    def doubts(self, xy: Floats) -> list[str]:
        """Say what had to be assumed about the places in use."""
        return []
