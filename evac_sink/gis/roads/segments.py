"""Roads as straight segments between shared nodes, and the few edits that all repairs are made of."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evac_sink.flow.compiled import on_all_cores
from evac_sink.model.arrays import Bools, Floats, Ints

#: Points closer than this are the same point.
SAME_POINT_M = 0.01


def components(n: int, one: Ints, other: Ints) -> Ints:
    """Label the connected pieces of a graph, in the order of their lowest nodes."""
    links = coo_array((np.ones(len(one), dtype=bool), (one, other)), shape=(n, n))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def first_of_each(group: Ints, *preferences: Any) -> Ints:
    """Return, for each group in order, the row that sorts first by the preferences."""
    order = np.lexsort((*reversed(preferences), group))
    return np.asarray(order[np.diff(group[order], prepend=-1) != 0])


class Feet(NamedTuple):
    """Points on segments, each a share of the way from its segment's `a` to its `b`."""

    segment: Ints
    share: Floats
    xy: Floats


@dataclass(frozen=True, eq=False)
class Segments:
    """Segment i runs from node a[i] to node b[i]. Each line's segments stay together, in order."""

    xy: Floats
    a: Ints
    b: Ints
    line: Ints

    def __len__(self) -> int:
        return len(self.a)

    def take(self, keep: Bools | Ints) -> "Segments":
        return Segments(self.xy, self.a[keep], self.b[keep], self.line[keep])

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(np.concatenate([self.a, self.b]), minlength=len(self.xy))

    @cached_property
    def flat_length_m(self) -> Floats:
        return np.asarray(np.hypot(*(self.xy[self.b] - self.xy[self.a]).T))

    @cached_property
    def piece(self) -> Ints:
        """Each segment's connected piece."""
        return components(len(self.xy), self.a, self.b)[self.a]

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(
            np.asarray(shapely.linestrings(np.stack([self.xy[self.a], self.xy[self.b]], axis=1)))
        )

    def at_nodes(self, pick: np.ufunc, values: NDArray[Any], usual: float) -> NDArray[Any]:
        """Give each node the least, or the largest, value of its segments."""
        found = np.full(len(self.xy), usual, dtype=values.dtype)
        pick.at(found, np.concatenate([self.a, self.b]), np.tile(values, 2))
        return found

    def loose_ends(self) -> tuple[Ints, Ints]:
        """Return the nodes that only one segment reaches, and those segments."""
        ends = np.concatenate([self.a, self.b])
        slots = np.flatnonzero(self.degree[ends] == 1)
        return ends[slots], slots % len(self)

    def runs(self, also_at: Ints | None = None) -> tuple[Ints, Ints, Ints]:
        """Group segments into runs between junctions, line ends and `also_at`.

        Returns each segment's run, and each run's first and last segment.
        """
        breaks = self.degree != 2
        if also_at is not None:
            breaks[also_at] = True
        starts = np.ones(len(self), dtype=bool)
        starts[1:] = (self.line[1:] != self.line[:-1]) | (self.a[1:] != self.b[:-1]) | breaks[self.a[1:]]
        first = np.flatnonzero(starts)
        return np.cumsum(starts) - 1, first, np.append(first[1:], len(self))[: len(first)] - 1

    def feet(self, xy: Floats, segment: Ints) -> Feet:
        """Drop points onto given segments."""
        start, step = self.xy[self.a[segment]], self.xy[self.b[segment]] - self.xy[self.a[segment]]
        share = np.clip(((xy - start) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-300), 0, 1)
        return Feet(segment, share, start + share[:, None] * step)

    def nearest(self, xy: Floats, snap_m: float) -> Feet:
        """Attach points to the roads; within `snap_m` of a junction or a line's end, attach there."""
        tree, size = self.tree, 4_096

        def query(at: int) -> Ints:
            point, segment = tree.query_nearest(shapely.points(xy[at : at + size]), all_matches=True)
            # Segments are in an order fixed by their coordinates, so a tie ignores the order of rows.
            return np.asarray(segment[first_of_each(point, segment)])

        found = on_all_cores(query, range(0, len(xy), size), steps_each=100 * size)
        return self.snapped(self.feet(xy, np.concatenate([np.empty(0, np.int64), *found])), snap_m)

    def snapped(self, feet: Feet, snap_m: float) -> Feet:
        """Move feet that lie within `snap_m` of an end of their run to that end."""
        run, first, last = self.runs()
        ends = np.stack([first[run[feet.segment]], last[run[feet.segment]]])
        corners = self.xy[np.stack([self.a[ends[0]], self.b[ends[1]]])]
        off_m = np.linalg.norm(corners - feet.xy, axis=2)
        side, rows = off_m.argmin(axis=0), np.arange(len(feet.segment))
        moves = off_m[side, rows] <= snap_m
        return Feet(
            np.where(moves, ends[side, rows], feet.segment),
            np.where(moves, side, feet.share),
            np.where(moves[:, None], corners[side, rows], feet.xy),
        )

    def split(self, segment: Ints, share: Floats) -> tuple["Segments", Ints]:
        """Make a node at each of some points on segments, and return those nodes."""
        length_m = self.flat_length_m[segment]
        nodes = np.where(share < 0.5, self.a[segment], self.b[segment])
        inner = np.flatnonzero(np.minimum(share, 1 - share) * length_m > SAME_POINT_M)
        inner = inner[np.lexsort((share[inner], segment[inner]))]
        fresh = (np.diff(segment[inner], prepend=-1) != 0) | (
            np.diff(share[inner], prepend=0) * length_m[inner] > SAME_POINT_M
        )
        nodes[inner] = len(self.xy) + np.cumsum(fresh) - 1
        cut, at, new = segment[inner[fresh]], share[inner[fresh], None], nodes[inner[fresh]]
        xy = np.vstack([self.xy, (1 - at) * self.xy[self.a[cut]] + at * self.xy[self.b[cut]]])
        a, b = np.insert(self.a, cut + 1, new), np.insert(self.b, cut, new)
        return Segments(xy, a, b, np.insert(self.line, cut, self.line[cut])), nodes

    def parents(self, n_nodes: int) -> Ints:
        """Return the segment that each was part of, before the nodes from `n_nodes` on were cut in."""
        return np.cumsum(self.a < n_nodes) - 1

    def merged(self, one: Ints, other: Ints) -> "Segments":
        """Make pairs of nodes one node. A loose end moves to what it meets, not the other way round."""
        cluster = components(len(self.xy), one, other)
        keeper = first_of_each(cluster, -self.degree)[cluster]
        joined = replace(self, a=keeper[self.a], b=keeper[self.b])
        return joined.take(joined.a != joined.b)


def joined(parts: list[Segments]) -> Segments:
    """Put separately built roads in one set, without connecting them."""
    offsets = np.cumsum([0, *(len(part.xy) for part in parts[:-1])])
    shifted = [(p.xy, p.a + at, p.b + at, p.line) for p, at in zip(parts, offsets, strict=True)]
    xy, a, b, line = (np.concatenate(column) for column in zip(*shifted, strict=True))
    return Segments(xy, a, b, line)
