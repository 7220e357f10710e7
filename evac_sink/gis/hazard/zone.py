"""A hazard as a time for every place: infinite on safe ground."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass

from evac_sink.model.arrays import Floats, Ints, Shapes

#: The time of a place that is in the zone, where nothing says when the hazard comes.
NO_CLOCK_S = 1e30
UNITS_S = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0}


@dataclass(frozen=True)
class HazardRules:
    """The options of the same names."""

    hazard_where: tuple[tuple[str, str], ...] = ()
    hazard_above: float | None = None
    #: Seconds for the whole zone, a field, or the unit of a raster's cells.
    hazard_time: float | str | None = None
    hazard_zero: str | None = None
    min_safe_area: float = 10_000.0

    @property
    def zone_s(self) -> float:
        """The time of the whole zone, where the file does not hold times."""
        return self.hazard_time if isinstance(self.hazard_time, float) else NO_CLOCK_S


def unit_in(name: str) -> str | None:
    """Return the unit of time that a word or a field's name gives."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)
    for unit, pattern in zip(UNITS_S, ("s|secs?|seconds?", "mins?|minutes?", "h|hrs?|hours?"), strict=True):
        # At the start, as in min_time, it more likely means the least.
        if words and re.fullmatch(pattern, words[-1].lower()):
            return unit
    return next((unit for unit in UNITS_S if unit in map(str.lower, words)), None)


class Hazard(ABC):
    """Places are points of the roads' plane."""

    def __init__(self, title: str, rules: HazardRules) -> None:
        self.title, self.rules = title, rules

    @property
    def has_clock(self) -> bool:
        return self.rules.hazard_time is not None

    @abstractmethod
    def at(self, xy: Floats) -> Floats:
        """Return when the hazard reaches places."""

    def along(self, start: Floats, end: Floats, segment: Ints, share: Floats) -> Floats:
        """Return when it reaches points a share of the way along straight segments."""
        return self.at(start[segment] + share[:, None] * (end - start)[segment])

    @abstractmethod
    def crossings(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        """Return every segment and share at which the time may change."""

    @abstractmethod
    def areas(self, steps_s: Floats) -> list[Shapes]:
        """Draw, for each of some rising times, the polygons reached by then and not by the one before."""

    def doubts(self, xy: Floats) -> list[str]:
        """Say what had to be assumed about the places in use."""
        return []
