"""Cut roads at every attachment, and turn a connected piece of them into a flow network."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from evac_sink.gis.hazard.on_roads import RoadTimes
from evac_sink.gis.plane import Plane
from evac_sink.gis.roads.joined import Roads
from evac_sink.gis.roads.lines import Lines
from evac_sink.gis.roads.segments import SAME_POINT_M, components
from evac_sink.gis.terrain import Terrain
from evac_sink.model.arrays import Bools, Floats, Ints, Shapes, ragged
from evac_sink.model.network import RoadNetwork
from evac_sink.model.sinks import Sink

#: A point read back from a file lies within this of where it was.
ON_THE_ROAD_M = 5 * SAME_POINT_M


class Attached(NamedTuple):
    """For each of some points: its node, or -1 if it is too far; the walk to it; and that road's line."""

    node: Ints
    walk_m: Floats
    line: Ints


class Edges:
    """The stretches of road between junctions, line ends and attachments. Bends are not vertices."""

    def __init__(self, roads: Roads, attachments: Ints) -> None:
        self.roads, segments = roads, roads.segments
        self.hazard: RoadTimes | None = None
        self.of_segment, self.first, self.last = segments.runs(attachments)
        self.segment_m = roads.lines.plane.distance_m(segments.xy[segments.a], segments.xy[segments.b])
        self.length_m = np.maximum(np.bincount(self.of_segment, self.segment_m), 1e-6)
        self.start = segments.a[self.first]
        self.end = segments.b[self.last]
        self.line = segments.line[self.first]
        #: Closed in this future if nothing is built; and closed in every future whatever is built.
        self.closed = self.unusable = np.zeros(len(self.first), dtype=bool)
        #: How much slopes slow a walker on each edge, from its start and from its end.
        self.slowing: Floats | None = None

    def in_future(self, roads: Roads, hazard: RoadTimes | None, closed: Bools) -> "Edges":
        """Return the same edges with another future's traffic, hazard and closures."""
        edges = copy.copy(self)
        edges.roads, edges.hazard, edges.closed = roads, hazard, closed
        return edges

    def lay_on(self, terrain: Terrain, warnings: list[str]) -> None:
        """Take slopes from the ground."""
        segments = self.roads.segments
        factors = terrain.of_roads(segments, self.roads.lines.off_ground[segments.line], warnings)
        slowed_m = np.add.reduceat(factors * self.segment_m[:, None], self.first)
        self.slowing = np.maximum(slowed_m / self.length_m[:, None], 1.0)

    def node_pieces(self) -> Ints:
        """Label each node with its piece of the open roads."""
        return components(len(self.roads.segments.xy), self.start[~self.unusable], self.end[~self.unusable])

    def shapes(self, edges: Ints, xy: Floats) -> Shapes:
        """Draw edges, with nodes at `xy`, in the direction in which their lines were drawn."""
        segments, count = self.roads.segments, self.last[edges] - self.first[edges] + 2
        of, step = ragged(count)
        step = np.where(self.roads.lines.flipped[self.line[edges]][of], count[of] - 1 - step, step)
        nodes = np.where(step > 0, segments.b[self.first[edges][of] + step - 1], self.start[edges][of])
        return (
            np.asarray(shapely.linestrings(xy[nodes], indices=of))
            if len(edges)
            else np.empty(0, dtype=object)
        )


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """The roads of one plan. Their vertices are numbered by longitude, then latitude."""

    all_edges: Edges
    #: For each of the network's edges and vertices, the same in `all_edges`.
    edge: Ints
    node: Ints

    @classmethod
    def of(cls, edges: Edges, in_piece: Bools) -> "RoadGraph":
        """Take the edges that may be open among some nodes."""
        nodes = np.flatnonzero(in_piece)
        lon, lat = edges.roads.lines.plane.lonlat(edges.roads.segments.xy[nodes]).round(8).T
        return cls(
            edges, np.flatnonzero(in_piece[edges.start] & ~edges.unusable), nodes[np.lexsort((lat, lon))]
        )

    @cached_property
    def vertex_of_node(self) -> Ints:
        """Each node's vertex, or -1. One more entry lets -1 for no node be looked up too."""
        vertex = np.full(len(self.all_edges.roads.segments.xy) + 1, -1)
        vertex[self.node] = np.arange(len(self.node))
        return vertex

    @property
    def lines(self) -> Lines:
        return self.all_edges.roads.lines

    @property
    def plane(self) -> Plane:
        return self.lines.plane

    @cached_property
    def xy(self) -> Floats:
        return self.all_edges.roads.segments.xy[self.node]

    @cached_property
    def line(self) -> Ints:
        return self.all_edges.line[self.edge]

    @cached_property
    def turned(self) -> Bools:
        """Which edges run from their end to their start, as the network needs of some one-way roads."""
        return np.asarray(self.lines.one_way[self.line] < 0)

    @cached_property
    def pairs(self) -> Ints:
        pairs = self.vertex_of_node[
            np.column_stack([self.all_edges.start[self.edge], self.all_edges.end[self.edge]])
        ]
        return np.where(self.turned[:, None], pairs[:, ::-1], pairs)

    def network(self, weights: Floats) -> RoadNetwork:
        lines, length_m = self.lines, self.all_edges.length_m[self.edge]
        pace = 1 / lines.speed_m_s[self.line]
        back = None
        if (slowing := self.all_edges.slowing) is not None:
            pace, back = pace * np.where(self.turned, slowing[self.edge, ::-1].T, slowing[self.edge].T)
        return RoadNetwork(
            self.pairs,
            length_m,
            lines.capacity[self.line],
            weights,
            pace[0] if len(pace) and (pace == pace[0]).all() else pace,
            one_way=lines.one_way[self.line] != 0,
            closed=np.flatnonzero(self.all_edges.closed[self.edge]),
            tau_back=None if back is None or (back == pace).all() else back,
        )

    def line_at(self, sink: Sink) -> int:
        """Return a line that a sink lies on: an open one, if there is any."""
        if sink.edge is not None:
            return int(self.line[sink.edge])
        return int(self._line_of_node[self.node[sink.vertex]])

    @cached_property
    def _line_of_node(self) -> Ints:
        edges, line = self.all_edges, np.zeros(len(self.vertex_of_node), dtype=np.int64)
        last_first = np.argsort(edges.closed, kind="stable")[::-1]
        line[np.column_stack([edges.start, edges.end])[last_first]] = edges.line[last_first, None]
        return line

    def sink_xy(self, sink: Sink) -> Floats:
        """Find a sink on the plane."""
        if sink.edge is None:
            return np.asarray(self.xy[sink.vertex])
        edges, edge = self.all_edges, self.edge[sink.edge]
        span, segments = slice(edges.first[edge], edges.last[edge] + 1), edges.roads.segments
        along_m = np.concatenate([[0], np.cumsum(edges.segment_m[span])])
        offset_m = along_m[-1] - (sink.offset or 0) if self.turned[sink.edge] else sink.offset or 0
        points = segments.xy[[edges.start[edge], *segments.b[span]]]
        return np.array([np.interp(offset_m, along_m, axis) for axis in points.T])
