"""The hazard away from the roads: where people and shelters stand, and on the legs between."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evac_sink.gis.hazard.zone import Hazard, Stretches
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.gis.terrain import Terrain
from evac_sink.model.arrays import Floats, sums

#: Lines are cut this many metres at a time, since a fine raster makes a piece of every cell.
_BATCH_M = 500_000.0
_DIRECTIONS = 8


def place_times_s(hazard: Hazard, xy: Floats) -> Floats:
    """Return when the hazard reaches places. One on a strip under --min-safe-width takes its banks' time."""
    times_s, width_m = hazard.at(xy), hazard.rules.min_safe_width
    dry = np.flatnonzero(np.isinf(times_s))
    for angle in np.linspace(0, np.pi, _DIRECTIONS, endpoint=False) if width_m else ():
        reach = width_m * np.array([np.cos(angle), np.sin(angle)])
        (ahead, one_s), (behind, other_s) = (
            _first_wet(hazard, xy[dry], xy[dry] + way) for way in (reach, -reach)
        )
        banks_s = np.where(ahead + behind < 1, np.minimum(one_s, other_s), np.inf)
        times_s[dry] = np.minimum(times_s[dry], banks_s)
    return times_s


def _first_wet(hazard: Hazard, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Return the share of the way at which each line enters the zone, and the time there."""
    share, time_s = np.full((2, len(start)), np.inf)
    for found in _in_batches(hazard, start, end):
        wet = np.flatnonzero(np.isfinite(found.time_s))
        first = wet[first_of_each(found.line[wet])]
        share[found.line[first]], time_s[found.line[first]] = found.start[first], found.time_s[first]
    return share, time_s


def _in_batches(hazard: Hazard, start: Floats, end: Floats) -> Iterator[Stretches]:
    batch = np.cumsum(np.hypot(*(end - start).T)) // _BATCH_M
    for lines in np.split(np.arange(len(start)), np.flatnonzero(np.diff(batch)) + 1) if len(start) else ():
        found = hazard.stretches(start[lines], end[lines])
        yield found._replace(line=lines[found.line])


class Pinches(NamedTuple):
    """For each leg, the point at which people have the least lead over the hazard."""

    xy: Floats
    #: When the hazard gets there: infinite on a dry leg.
    hazard_s: Floats
    #: The time from the leg's start to it.
    way_s: Floats
    #: How many times as fast the last to set out must move, to keep ahead on the whole leg.
    haste: Floats

    @classmethod
    def none(cls, start: Floats) -> "Pinches":
        return cls(start.copy(), np.full(len(start), np.inf), *np.zeros((2, len(start))))


def pinches_of(
    hazard: Hazard, terrain: Terrain | None, start: Floats, end: Floats, leg_s: Floats, set_out_s: float
) -> Pinches:
    """Follow straight legs. As on a road, people must be past each stretch by its time."""
    pinches = Pinches.none(start)
    for line, begins, ends, hazard_s in _in_batches(hazard, start, end):
        near, far = (start[line] + share[:, None] * (end - start)[line] for share in (begins, ends))
        effort = (ends - begins) * (terrain.between(near, far)[0][:, 0] if terrain and len(line) else 1.0)
        done = np.cumsum(effort / sums(line, effort)[line])
        way_s = leg_s[line] * (done - np.unique(line, return_inverse=True)[1]).clip(0, 1)
        tight = first_of_each(line, hazard_s - way_s)
        leg = line[tight]
        pinches.xy[leg], pinches.hazard_s[leg], pinches.way_s[leg] = far[tight], hazard_s[tight], way_s[tight]
        allowed_s = hazard_s - set_out_s
        haste = np.divide(way_s, allowed_s, out=np.full(len(line), np.inf), where=allowed_s > 0)
        np.maximum.at(pinches.haste, line, haste)
    return pinches
