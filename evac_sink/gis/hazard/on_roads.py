"""Cut roads wherever the hazard's time changes."""

from typing import NamedTuple

import numpy as np

from evac_sink.files.durations import UNITS_S, unit_in, unit_named
from evac_sink.gis.hazard.strips import without_false_ground
from evac_sink.gis.hazard.zone import Hazard
from evac_sink.gis.roads.segments import Segments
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
    #: The nodes on safe ground, its border included. A bridge or a tunnel is no ground.
    is_safe: Bools
    #: For those on a dry stretch between two wet ones, its length; else infinite.
    strip_m: Floats
    cuts: Ints

    def spread_over(self, segments: Segments, source: Ints) -> "RoadTimes":
        """Time segments that are parts or copies of these. Their new nodes are no exits."""
        segment_s, old = self.segment_s[source], len(self.node_s)
        node_s, added = segments.at_nodes(np.minimum, segment_s, np.inf), (0, len(segments.xy) - old)
        node_s[:old] = self.node_s
        strip_m = np.pad(self.strip_m, added, constant_values=np.inf)
        return RoadTimes(segment_s, node_s, np.pad(self.is_safe, added), strip_m, self.cuts)


def cut_roads(segments: Segments, hazard: Hazard) -> Segments:
    """Add a node at every change of time. Old nodes keep their numbers."""
    count = (segments.flat_length_m // _STRAIGHT_M).astype(np.int64)
    long, step = ragged(count)
    segments = segments.split(long, (step + 1) / (count[long] + 1))[0]
    found = hazard.stretches(segments.xy[segments.a], segments.xy[segments.b])
    return segments.split(found.line[found.start > 0], found.start[found.start > 0])[0]


def road_times(
    segments: Segments,
    hazard: Hazard,
    off_ground: Bools,
    is_new: Bools,
    places_xy: Floats,
    warnings: list[str],
) -> RoadTimes:
    """Time roads that are cut for a hazard. Segments that are not built yet change nothing for the others.

    `places_xy` are the homes and shelters, which the hazard's data must cover too.
    """
    start, end, each = segments.xy[segments.a], segments.xy[segments.b], np.arange(len(segments))
    mapped_s = hazard.along(start, end, each, np.full(len(each), 0.5))
    warnings += hazard.doubts(np.vstack([start, end, places_xy]))
    warnings += _checked(mapped_s[np.isfinite(mapped_s)], hazard)
    times = _times(segments, mapped_s, off_ground, hazard.rules.min_safe_width)
    if is_new.any():
        built = segments.take(~is_new)
        today = _times(built, mapped_s[~is_new], off_ground[~is_new], hazard.rules.min_safe_width)
        times.segment_s[~is_new] = today.segment_s
        for planned, own in zip(times[1:4], today[1:4], strict=True):
            np.copyto(planned, own, where=built.degree > 0)
        times = times._replace(cuts=np.union1d(times.cuts, today.cuts))
    segment_s = times.segment_s
    if (wetted := np.isinf(mapped_s) & np.isfinite(segment_s)).any():
        warnings.append(
            f"{hazard.title}: {segments.flat_length_m[wetted].sum():,.0f} m of dry road on bridges, in "
            "tunnels or on narrow strips is not taken for safe ground, and has the time of its banks."
        )
    return times


def _times(segments: Segments, mapped_s: Floats, off_ground: Bools, least_width_m: float) -> RoadTimes:
    segment_s, strip_m = without_false_ground(segments, mapped_s, off_ground, least_width_m)
    earliest_s = segments.at_nodes(np.minimum, segment_s, np.inf)
    return RoadTimes(
        segment_s,
        earliest_s,
        segments.at_nodes(np.maximum, np.isinf(segment_s) & ~off_ground, False),
        segments.at_nodes(np.minimum, strip_m, np.inf),
        np.flatnonzero(earliest_s < segments.at_nodes(np.maximum, segment_s, -np.inf)),
    )


def _checked(wet_s: Floats, hazard: Hazard) -> list[str]:
    """Refuse a hazard that says nothing about these roads, and doubt one whose times look wrong."""
    title, framed = hazard.title, hazard.rules.hazard_frames is not None
    option, given = ("--hazard-frames", "seconds") if framed else ("--hazard-time", hazard.rules.hazard_time)
    if not len(wet_s):
        raise InputError(
            f"{title} misses the roads: none lies in its zone. Check its CRS, and any --hazard-where, "
            "--hazard-above or --hazard-zero."
        )
    if not isinstance(given, str):
        return []
    if wet_s.min() == 0 and hazard.has_bare_zeros and hazard.rules.hazard_zero is None:
        raise InputError(
            f"{title} has a time of 0 on some roads, which could mean at once or never. "
            "Say which: --hazard-zero wet, or --hazard-zero dry."
        )
    unit, wet_s = unit_named(given) or unit_in(given) or "seconds", wet_s[wet_s > 0] if wet_s.any() else wet_s
    span = (
        f"{title}: read in {unit}, the hazard reaches the roads from {wet_s.min() / UNITS_S[unit]:,.6g} to "
        f"{wet_s.max() / UNITS_S[unit]:,.6g}"
    )
    fix = f"Check the unit in {option}, and that the values are times counted from the alarm."
    if wet_s.min() > _NEVER_S:
        raise InputError(f"{span}, which is weeks away. {fix}")
    if wet_s.max() < _SOON_S or wet_s.min() > _LATE_S:
        return [
            f"{span}, which is "
            f"{'within two minutes' if wet_s.max() < _SOON_S else 'over twelve hours away'}. {fix}"
        ]
    return []
