"""Dry stretches of road that are no safe ground: bridges, tunnels, and strips between two wet banks.

Many hazard maps leave rivers out, and the road across one would then look like a way out.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from evac_sink.gis.roads.segments import Segments, components, first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints

#: A dry stretch shorter than this, between two wet ones, may well be a river.
NARROW_M = 100.0


def without_false_ground(
    segments: Segments, segment_s: Floats, off_ground: Bools, least_width_m: float
) -> tuple[Floats, Floats]:
    """Give bridges, tunnels and too narrow strips the earliest of their own and their banks' times.

    Returns the segments' times, and the width of the strip that each is part of: infinite if none.
    """
    span = _joined(segments, off_ground)
    while True:
        strip = _joined(segments, np.isinf(segment_s))
        width_m = _widths_m(segments, strip, np.where(off_ground, 0.0, segments.flat_length_m))
        # A bridge is often drawn shorter than the gap that the map leaves for its river.
        is_crossing = np.isin(strip, strip[off_ground]) & (width_m < NARROW_M)
        too_narrow = np.where(is_crossing | (width_m < least_width_m), strip, -1)
        raised_s = _earliest_around(segments, _earliest_around(segments, segment_s, too_narrow), span)
        if (raised_s == segment_s).all():
            return segment_s, width_m
        segment_s = raised_s


def _joined(segments: Segments, chosen: Bools) -> Ints:
    """Number the connected groups of some segments; -1 for the others."""
    return np.where(
        chosen, components(len(segments.xy), segments.a[chosen], segments.b[chosen])[segments.a], -1
    )


def _earliest_around(segments: Segments, segment_s: Floats, group: Ints) -> Floats:
    """Give each group the earliest time of its own segments and those that touch it."""
    node_s, own = segments.at_nodes(np.minimum, segment_s, np.inf), group >= 0
    group_s = np.full(len(node_s), np.inf)
    np.minimum.at(group_s, group[own], np.minimum(node_s[segments.a], node_s[segments.b])[own])
    return np.where(own, group_s[group], segment_s)


def _widths_m(segments: Segments, strip: Ints, length_m: Floats) -> Floats:
    """Measure each dry group with two banks or more, as twice the farthest that it leads from any."""
    n, dry = len(segments.xy), strip >= 0
    of_node = segments.at_nodes(np.maximum, strip, -1)
    banks = np.flatnonzero((of_node >= 0) & segments.at_nodes(np.maximum, ~dry, False))
    own = np.flatnonzero(dry & (np.bincount(of_node[banks], minlength=n) > 1)[strip])
    width_m = np.full(len(segments), np.inf)
    if len(own):
        a, b, step_m = segments.a[own], segments.b[own], length_m[own] + 1e-9
        single = first_of_each(a * n + b, step_m)  # A sparse array would add up parallel roads.
        ends = np.array([a[single], b[single]], dtype=np.int32)  # Older scipy takes no wider indices here.
        graph = coo_array((step_m[single], ends), shape=(n, n)).tocsr()
        from_bank_m, widest_m = dijkstra(graph, directed=False, indices=banks, min_only=True), np.zeros(n)
        np.maximum.at(widest_m, strip[own], from_bank_m[a] + step_m + from_bank_m[b])
        width_m[own] = widest_m[strip[own]]
    return width_m
