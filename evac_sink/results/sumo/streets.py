"""The open roads as SUMO needs them: whole streets from junction to junction, and not cut at each home."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from evac_sink.model.arrays import Floats
from evac_sink.results.map_flow import MapFlow, road_shapes

#: A junction takes about this much of each street. A shorter street could not hold a car.
_SETBACK_M, _SHORTEST_M = 7.0, 10.0


@dataclass(frozen=True, eq=False)
class Street:
    """One direction of a street, between two vertices."""

    name: str
    start: int
    end: int
    xy: Floats
    #: Without what the junctions take.
    length_m: float
    lanes: int
    speed_m_s: float
    persons: float


class Stretch(NamedTuple):
    """Where a network's edge lies on a street."""

    street: Street
    from_m: float
    to_m: float


class Streets:
    """`stretches` go by edge, and by the vertex at which it is entered."""

    def __init__(self, flow: MapFlow, scenario: int) -> None:
        self._flow, lines = flow, flow.posed.graph.lines
        self._shapes, self._persons = road_shapes(flow), flow.runs[scenario].persons
        self._ends: list[list[int]] = flow.network.edges[flow.road].tolist()
        self._one_way = flow.network.one_way[flow.road]
        self._kind = list(zip(lines.size[flow.line].astype(int), lines.speed_m_s[flow.line], strict=True))
        self._at: dict[int, list[int]] = defaultdict(list)
        for road, ends in enumerate(self._ends):
            for vertex in ends if ends[0] != ends[1] else ():  # Nobody drives round a loop with no homes.
                self._at[vertex].append(road)
        self._nodes = {vertex for vertex in self._at if not self._runs_through(vertex)}
        self.stretches: dict[tuple[int, int], Stretch] = {}
        self.all: list[Street] = []
        for vertex in [*sorted(self._nodes), *self._at]:  # Those that are left lie on rings.
            for road in self._at[vertex]:
                if self._may_enter(road, vertex) and (int(flow.road[road]), vertex) not in self.stretches:
                    self._add(road, vertex)

    def _may_enter(self, road: int, vertex: int) -> bool:
        return not self._one_way[road] or self._ends[road][0] == vertex

    def _runs_through(self, vertex: int) -> bool:
        if len(self._at[vertex]) != 2:
            return False
        one, other = self._at[vertex]
        is_alike = self._kind[one] == self._kind[other] and self._one_way[one] == self._one_way[other]
        is_head_on = self._one_way[one] and self._may_enter(one, vertex) == self._may_enter(other, vertex)
        return is_alike and not is_head_on

    def _add(self, road: int, start: int) -> None:
        self._nodes.add(start)
        roads, vertices = [road], [start, sum(self._ends[road]) - start]
        while vertices[-1] not in self._nodes:
            roads.append(sum(self._at[vertices[-1]]) - roads[-1])
            vertices.append(sum(self._ends[roads[-1]]) - vertices[-1])
        if vertices[-1] != start:
            self._lay(roads, vertices)
            return
        half = len(roads) // 2  # SUMO has no loops.
        self._nodes.add(vertices[half])
        self._lay(roads[:half], vertices[: half + 1])
        self._lay(roads[half:], vertices[half:])

    def _lay(self, roads: list[int], vertices: list[int]) -> None:
        flow, edges = self._flow, self._flow.road[roads]
        along_m = np.cumsum([0, *flow.network.lengths[edges]])
        junctions = sum(len(self._at[vertex]) > 2 for vertex in (vertices[0], vertices[-1]))
        length_m = round(max(along_m[-1] - _SETBACK_M * junctions, _SHORTEST_M), 2)
        xy = [flow.vertices.xy[vertices[:1]]]
        for road in roads:
            own = shapely.get_coordinates(self._shapes[road])
            off_m = np.linalg.norm(own[[0, -1]] - xy[-1][-1], axis=1)
            xy.append((own if off_m[0] <= off_m[1] else own[::-1])[1:])
        name, persons = flow.posed.inputs.road_names[flow.line[roads[0]]], self._persons[roads].max()
        street = Street(
            name, vertices[0], vertices[-1], np.vstack(xy), length_m, *self._kind[roads[0]], persons
        )
        self.all.append(street)
        at_m = (along_m * length_m / along_m[-1]).tolist()
        for edge, vertex, from_m, to_m in zip(edges.tolist(), vertices, at_m, at_m[1:], strict=False):
            self.stretches[edge, vertex] = Stretch(street, from_m, to_m)
