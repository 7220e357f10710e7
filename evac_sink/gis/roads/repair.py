"""Join lines into a network, in small named steps that each record what they changed."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from evac_sink.gis.roads.lines import Lines
from evac_sink.gis.roads.segments import SAME_POINT_M, Segments, first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints, close_pairs, ragged

GAP = "gap or overshoot closed"
DUPLICATE = "drawn twice, counted once"
UNEQUAL = "drawn twice with different capacities, the lower used"
STUB = "stub removed"
CROSSING = "crossing joined"


@dataclass
class Repairs:
    """Where each kind of repair was made, and on which lines."""

    found: dict[str, tuple[Floats, Ints]] = field(default_factory=dict)

    #: Rows of a line that was kept, and one drawn over it that was dropped.
    twins: list[Ints] = field(default_factory=list)

    def add(self, kind: str, xy: Floats, line: Ints) -> None:
        if len(line):
            old_xy, old_line = self.found.get(kind, (xy[:0], line[:0]))
            self.found[kind] = np.vstack([old_xy, xy]), np.concatenate([old_line, line])


def build_segments(
    lines: Lines, chosen: Ints, snap_m: float, join_crossings: bool, repairs: Repairs
) -> Segments:
    """Join some of the lines where they share a vertex, or where a loose end nearly meets another."""
    segments = _share_vertices(lines, chosen)
    segments = _drop_duplicates(_node_overlaps(segments, lines), lines, repairs)
    if join_crossings:
        segments = node_crossings(segments, lines, repairs)
    segments = _drop_duplicates(_close_gaps(segments, lines, snap_m, repairs), lines, repairs)
    return _drop_stubs(segments, snap_m, repairs)


def _share_vertices(lines: Lines, chosen: Ints) -> Segments:
    keep = np.isin(lines.point_line, chosen)
    line = lines.point_line[keep]
    points, node = np.unique(lines.xy[keep] @ np.array([1, 1j]), return_inverse=True)
    levels, level = np.unique(lines.point_level[keep], return_inverse=True)
    if len(levels) > 1:
        stacked, node = np.unique(node * len(levels) + level, return_inverse=True)
        points, level = points[stacked // len(levels)], stacked % len(levels)
    xy, follows = np.column_stack([points.real, points.imag]), np.flatnonzero(line[1:] == line[:-1])
    close = close_pairs(xy, SAME_POINT_M)
    close = close[level[close[:, 0]] == level[close[:, 1]]]
    return Segments(xy, node[follows], node[follows + 1], line[follows]).merged(*close.T)


def _on_one_level(
    lines: Lines, one: Ints, other: Ints, xy: Floats, reach_m: float = 2 * SAME_POINT_M
) -> Bools:
    """Tell whether pairs of lines can meet at some places."""
    return np.asarray(lines.level_at(one, xy, reach_m) == lines.level_at(other, xy, reach_m))


def _node_overlaps(segments: Segments, lines: Lines) -> Segments:
    """Give lines that run along each other the same vertices, so that the doubling shows."""
    if not len(segments) or (segments.degree.max() <= 2 and (segments.degree == 1).sum() == 2):
        return segments
    node, other = segments.tree.query(shapely.points(segments.xy), "dwithin", SAME_POINT_M)
    foreign = (node != segments.a[other]) & (node != segments.b[other])
    node, other = node[foreign], other[foreign]
    # A vertex on another line counts only if its own line goes on along that one; else it may be a bridge.
    ends, far_ends = np.concatenate([segments.a, segments.b]), np.concatenate([segments.b, segments.a])
    pair, branch = ragged(segments.degree[node])
    by_node = np.argsort(ends, kind="stable")
    slot = np.searchsorted(ends[by_node], node[pair]) + branch
    start = segments.xy[segments.a[other[pair]]]
    along, off = segments.xy[segments.b[other[pair]]] - start, segments.xy[far_ends[by_node[slot]]] - start
    aside_m = np.abs(along[:, 0] * off[:, 1] - along[:, 1] * off[:, 0]) / segments.flat_length_m[other[pair]]
    own = segments.line[by_node[slot] % len(segments)]
    level = _on_one_level(lines, own, segments.line[other[pair]], segments.xy[node[pair]])
    overlaps = np.unique(pair[(aside_m <= 2 * SAME_POINT_M) & level])
    if not len(overlaps):
        return segments
    feet = segments.feet(segments.xy[node[overlaps]], other[overlaps])
    split, new = segments.split(feet.segment, feet.share)
    return split.merged(node[overlaps], new)


def _drop_duplicates(segments: Segments, lines: Lines, repairs: Repairs) -> Segments:
    low, high = np.minimum(segments.a, segments.b), np.maximum(segments.a, segments.b)
    heading = lines.one_way[segments.line] * np.where(segments.a < segments.b, 1, -1)
    _, road, copies = np.unique(
        (low * len(segments.xy) + high) * 3 + heading, return_inverse=True, return_counts=True
    )
    if len(copies) == len(segments):
        return segments
    capacity = lines.capacity[segments.line]
    kept = first_of_each(road, capacity, lines.speed_m_s[segments.line])
    dropped = np.setdiff1d(np.arange(len(segments)), kept)
    repairs.twins.append(segments.line[np.column_stack([kept[road[dropped]], dropped])])
    unequal = capacity[dropped] != capacity[kept[road[dropped]]]
    for kind, rows in ((DUPLICATE, dropped[~unequal]), (UNEQUAL, dropped[unequal])):
        rows = rows[first_of_each(segments.line[rows])]
        repairs.add(
            kind, (segments.xy[segments.a[rows]] + segments.xy[segments.b[rows]]) / 2, segments.line[rows]
        )
    return segments.take(np.sort(kept))


def node_crossings(segments: Segments, lines: Lines, repairs: Repairs) -> Segments:
    """Join lines that cross on one level."""
    shapes = segments.tree.geometries
    one, other = segments.tree.query(shapes, "intersects")
    a, b, deck = segments.a, segments.b, lines.deck[segments.line]
    apart = (a[one] != a[other]) & (a[one] != b[other]) & (b[one] != a[other]) & (b[one] != b[other])
    keep = (one < other) & apart & (deck[one] == deck[other])
    one, other = one[keep], other[keep]
    xy = shapely.get_coordinates(shapely.centroid(shapely.intersection(shapes[one], shapes[other])))
    keep = _on_one_level(lines, segments.line[one], segments.line[other], xy)
    one, other, xy = one[keep], other[keep], xy[keep]
    repairs.add(CROSSING, xy, segments.line[one])
    feet = segments.feet(np.vstack([xy, xy]), np.concatenate([one, other]))
    split, nodes = segments.split(feet.segment, feet.share)
    return split.merged(*nodes.reshape(2, -1))


def _close_gaps(segments: Segments, lines: Lines, snap_m: float, repairs: Repairs) -> Segments:
    """Join each loose end to every other run within reach, so that a crossroads of four gaps becomes one."""
    if not len(segments):
        return segments
    loose, own = segments.loose_ends()
    hit, other = segments.tree.query(shapely.points(segments.xy[loose]), "dwithin", max(snap_m, SAME_POINT_M))
    level = _on_one_level(
        lines, segments.line[own[hit]], segments.line[other], segments.xy[loose[hit]], snap_m + SAME_POINT_M
    )
    hit, other = hit[level], other[level]
    feet = segments.feet(segments.xy[loose[hit]], other)
    # An end may meet its own line, closing a loop, but not the stretch that it has just come along.
    run, length_m = segments.runs()[0], segments.flat_length_m
    before_m = np.cumsum(length_m) - length_m
    end_m = before_m[own] + np.where(loose == segments.a[own], 0, length_m[own])
    along_m = np.abs(before_m[other] + feet.share * length_m[other] - end_m[hit])
    rows = np.flatnonzero((run[other] != run[own[hit]]) | (along_m > 3 * max(snap_m, SAME_POINT_M)))
    if not len(rows):
        return segments
    gap_m = np.linalg.norm(feet.xy - segments.xy[loose[hit]], axis=1)
    rows = rows[first_of_each(hit[rows] * len(segments) + run[other[rows]], gap_m[rows], other[rows])]
    mended = np.unique(hit[rows[gap_m[rows] > SAME_POINT_M]])
    repairs.add(GAP, segments.xy[loose[mended]], segments.line[own[mended]])
    feet = segments.snapped(segments.feet(segments.xy[loose[hit[rows]]], other[rows]), snap_m)
    split, nodes = segments.split(feet.segment, feet.share)
    return split.merged(loose[hit[rows]], nodes)


def _drop_stubs(segments: Segments, snap_m: float, repairs: Repairs) -> Segments:
    """Remove dead ends shorter than the snap, and the tiny loops that closing a gap can leave."""
    run, first, last = segments.runs()
    length_m = np.bincount(run, segments.flat_length_m, len(first))
    start, end = segments.a[first], segments.b[last]
    degrees = np.sort([segments.degree[start], segments.degree[end]], axis=0)
    stub = ((degrees[0] == 1) & (degrees[1] != 2) & (length_m < snap_m)) | (
        (start == end) & (length_m < 4 * snap_m)
    )
    repairs.add(STUB, segments.xy[start[stub]], segments.line[first[stub]])
    return segments.take(~stub[run]) if stub.any() else segments
