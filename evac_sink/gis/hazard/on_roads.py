"""Cut roads wherever the hazard's time changes."""

from typing import NamedTuple

import numpy as np

from evac_sink.gis.hazard.zone import UNITS_S, Hazard, unit_in
from evac_sink.gis.roads.segments import SAME_POINT_M, Segments
from evac_sink.model.arrays import Bools, Floats, Ints, ragged
from evac_sink.model.errors import InputError

#: A segment this short is as straight in any raster's grid as on the plane.
_STRAIGHT_M = 250.0
#: A hazard that is over sooner, or starts later, is probably given in another unit; or surely is.
_SOON_S, _LATE_S, _NEVER_S = 120.0, 12 * 3600.0, 14 * 86_400.0


class RoadTimes(NamedTuple):
    """When the hazard reaches each segment and each node. At a cut, the earlier time holds."""

    segment_s: Floats
    node_s: Floats
    #: The nodes on safe ground, its border included.
    is_safe: Bools
    cuts: Ints


def cut_roads(segments: Segments, hazard: Hazard, warnings: list[str]) -> tuple[Segments, RoadTimes]:
    """Add a node at every change of time. Old nodes keep their numbers."""
    count = (segments.flat_length_m // _STRAIGHT_M).astype(np.int64)
    long, step = ragged(count)
    segments = segments.split(long, (step + 1) / (count[long] + 1))[0]
    segments = segments.split(*_changes(segments, hazard))[0]
    start, end, each = segments.xy[segments.a], segments.xy[segments.b], np.arange(len(segments))
    segment_s = hazard.along(start, end, each, np.full(len(each), 0.5))
    ends, both_s = np.concatenate([segments.a, segments.b]), np.tile(segment_s, 2)
    earliest_s, latest_s = np.full(len(segments.xy), np.inf), np.full(len(segments.xy), -np.inf)
    np.minimum.at(earliest_s, ends, both_s)
    np.maximum.at(latest_s, ends, both_s)
    warnings += _checked(segment_s[np.isfinite(segment_s)], hazard)
    return segments, RoadTimes(
        segment_s, earliest_s, latest_s == np.inf, np.flatnonzero(earliest_s < latest_s)
    )


def _changes(segments: Segments, hazard: Hazard) -> tuple[Ints, Floats]:
    """Keep the crossings whose two sides differ."""
    start, end, each = segments.xy[segments.a], segments.xy[segments.b], np.arange(len(segments))
    segment, share = hazard.crossings(start, end)
    segment, share = (
        np.concatenate([each, segment, each]),
        np.concatenate([0.0 * each, share, 0.0 * each + 1]),
    )
    order = np.lexsort((share, segment))
    segment, share = segment[order], share[order]
    piece = np.flatnonzero(
        (np.diff(segment) == 0) & (np.diff(share) * segments.flat_length_m[segment[1:]] > SAME_POINT_M)
    )
    times_s = hazard.along(start, end, segment[piece], (share[piece] + share[piece + 1]) / 2)
    cut = piece[1:][(segment[piece[1:]] == segment[piece[:-1]]) & (times_s[1:] != times_s[:-1])]
    return segment[cut], share[cut]


def _checked(wet_s: Floats, hazard: Hazard) -> list[str]:
    """Refuse a hazard that says nothing about these roads, and doubt one whose times look wrong."""
    title, given = hazard.title, hazard.rules.hazard_time
    if not len(wet_s):
        raise InputError(
            f"{title} misses the roads: none lies in its zone. Check its CRS, and any --hazard-where, "
            "--hazard-above or --hazard-zero."
        )
    if not isinstance(given, str):
        return []
    if wet_s.min() == 0 and hazard.rules.hazard_zero is None:
        raise InputError(
            f"{title} has a time of 0 on some roads, which could mean at once or never. "
            "Say which: --hazard-zero wet, or --hazard-zero dry."
        )
    unit, wet_s = unit_in(given) or "seconds", wet_s[wet_s > 0] if wet_s.any() else wet_s
    span = (
        f"{title}: read in {unit}, the hazard reaches the roads from {wet_s.min() / UNITS_S[unit]:,.6g} to "
        f"{wet_s.max() / UNITS_S[unit]:,.6g}"
    )
    fix = "Check the unit in --hazard-time, and that the values are times counted from the alarm."
    if wet_s.min() > _NEVER_S:
        raise InputError(f"{span}, which is weeks away. {fix}")
    if wet_s.max() < _SOON_S or wet_s.min() > _LATE_S:
        return [
            f"{span}, which is "
            f"{'within two minutes' if wet_s.max() < _SOON_S else 'over twelve hours away'}. {fix}"
        ]
    return []
