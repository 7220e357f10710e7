"""Join shelters and homes to the road by their legs, which have no queue."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evac_sink.gis.hazard.off_roads import Pinches, pinches_of
from evac_sink.gis.origins import Origins
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.model.arrays import Bools, Floats, Ints, sums
from evac_sink.model.sinks import LinkedSink, Sink
from evac_sink.planning.clock import places_close_s, with_deadline
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.shelters import Shelter, gates_of
from evac_sink.planning.vertices import Vertices

_DRIVING_ACCESS_M_S = 15 / 3.6


class Homes(NamedTuple):
    """The attached origins, each with its leg to the road at one pace."""

    origins: Origins
    gate: Ints
    leg_s: Floats
    #: When the hazard reaches the home itself.
    closes_s: Floats
    pinches: Pinches

    @property
    def leave_by_s(self) -> Floats:
        """The latest start with which people reach the road. It is negative if even the alarm is too late."""
        return np.minimum(self.closes_s, self.pinches.hazard_s - self.pinches.way_s)


class Doors(NamedTuple):
    """The legs from the road to some shelters."""

    gate: Ints
    xy: Floats
    leg_s: Floats
    #: By pace, the last arrival that is in time.
    closes_s: Floats


class Legs:
    """The way between the road and a place beside it: straight, and at the access speed."""

    def __init__(self, inputs: Inputs, graph: RoadGraph) -> None:
        self._inputs, self._graph, options = inputs, graph, inputs.options
        self._factors = [factor for factor, _ in options.paces]
        usual_m_s = options.access_speed or (_DRIVING_ACCESS_M_S if options.mode == "drive" else None)
        by_line = np.full(len(graph.lines.speed_m_s), usual_m_s) if usual_m_s else graph.lines.speed_m_s
        # On foot, people keep the pace of the slowest road that they meet it by.
        self._speed_m_s = np.full(len(graph.node), by_line.max())
        np.minimum.at(self._speed_m_s, graph.pairs, by_line[graph.line][:, None])

    def _walked(
        self, start: Floats, end: Floats, length_m: Floats, gate: Ints
    ) -> tuple[Floats, list[Pinches]]:
        """Return the time that legs take; and by pace, where the hazard presses hardest on each."""
        inputs, terrain, hazard = self._inputs, self._inputs.terrain, self._inputs.hazard
        leg_s, factors = length_m / self._speed_m_s[gate], self._factors
        if terrain and len(start):
            leg_s *= terrain.between(start, end)[0][:, 0]
        if not (hazard and hazard.has_clock):
            return leg_s, [Pinches.none(start)] * len(factors)
        last_out_s = inputs.options.waves[-1][0]
        each = [pinches_of(hazard, terrain, start, end, factor * leg_s, last_out_s) for factor in factors]
        return leg_s, [own._replace(hazard_s=with_deadline(inputs, own.hazard_s)) for own in each]

    def from_homes(self, origins: Origins) -> list[Homes]:
        """Follow attached origins to the road, at each pace."""
        gate, closes_s = self._graph.vertex_of_node[origins.node], places_close_s(self._inputs, origins.xy)
        leg_s, pinches = self._walked(origins.xy, self._graph.xy[gate], origins.walk_m, gate)
        return [
            Homes(origins, gate, factor * leg_s, closes_s, own)
            for factor, own in zip(self._factors, pinches, strict=True)
        ]

    def to_doors(self, shelters: Sequence[Shelter]) -> Doors:
        gate = gates_of(shelters)
        door_xy = np.reshape([shelter.door_xy(self._graph) for shelter in shelters], (-1, 2))
        walk_m = np.array([shelter.walk_m for shelter in shelters])
        leg_s, pinches = self._walked(self._graph.xy[gate], door_xy, walk_m, gate)
        ahead_s = [
            own.hazard_s + factor * leg_s - own.way_s
            for factor, own in zip(self._factors, pinches, strict=True)
        ]
        return Doors(gate, door_xy, leg_s, np.minimum(places_close_s(self._inputs, door_xy), ahead_s))

    def linked(self, shelter: Shelter) -> Sink:
        """Make a sink of a shelter whose door is no part of the network."""
        _, _, (leg_s,), ((closes_s,),) = self.to_doors([shelter])
        return LinkedSink(shelter.gate.vertex, None, None, float(leg_s), shelter.capacity, float(closes_s))


def with_shelters(
    roads: Sequence[Vertices], doors: Sequence[Doors], apart: Bools
) -> tuple[list[Vertices], Ints]:
    """Give each shelter a vertex, the same in every future, and return those.

    The first at a gate takes the gate's vertex, so that one road stays a path. It gets a link like the
    others if it must stand `apart`, or if its door ever closes at a time of its own.
    """
    gate, door_xy = doors[0].gate, doors[0].xy
    vertex, first = gate.copy(), np.unique(gate, return_index=True)[1]
    first = first[np.isinf(np.vstack([own.closes_s for own in doors])[:, first]).all(axis=0) & ~apart[first]]
    linked = np.setdiff1d(np.arange(len(gate)), first)
    vertex[linked] = len(roads[0]) + np.arange(len(linked))
    links, tables = np.column_stack([gate, vertex])[linked], []
    for table, (_, _, leg_s, closes_s) in zip(roads, doors, strict=True):
        if leg_s[first].any():
            table = replace(
                table, network=table.network.replace(leg_s=sums(gate[first], leg_s[first], len(table)))
            )
        if len(linked):
            table = table.extended(
                door_xy[linked], closes_s[:, linked], gate[linked], edges=links, lengths=leg_s[linked]
            )
        tables.append(table)
    return tables, vertex


def with_homes(roads: Sequence[Vertices], homes: Sequence[Sequence[Homes]]) -> list[Vertices]:
    """Move people off the road to vertices of their own, since the walk to it decides who is caught.

    `homes` go by future and pace. People share a vertex if they fare alike in all of those.
    """
    # A place is known by its point, since each future has its own origins.
    points = [own[0].origins.xy @ np.array([1, 1j]) for own in homes]
    known, at = np.unique(np.concatenate(points), return_index=True)
    rows, gate = (
        [np.searchsorted(known, own) for own in points],
        np.concatenate([own[0].gate for own in homes])[at],
    )
    by_place, is_peopled, kind = list[Floats](), np.zeros(len(known), dtype=bool), gate
    for paces, row in zip(homes, rows, strict=True):
        figures = np.zeros((1 + len(paces), len(known)))
        figures[:, row] = [paces[-1].leg_s, *(own.leave_by_s for own in paces)]
        is_peopled[row[paces[0].origins.counts.any(axis=0)]] = True
        kind = np.unique(np.column_stack([kind, figures.T]), axis=0, return_inverse=True)[1].ravel()
        by_place.append(figures)
    _, first, home = np.unique(kind[is_peopled], return_index=True, return_inverse=True)
    own, home_of = np.flatnonzero(is_peopled)[first], np.zeros(len(known), dtype=np.int64)
    home_of[is_peopled], gate, xy = home, gate[own], np.column_stack([known.real, known.imag])[own]
    # No vertex closes before the alarm. Where even that is too late, one at the leg's end closes instead.
    late = np.flatnonzero(np.any([(figures[1:, own] < 0).any(axis=0) for figures in by_place], axis=0))
    onward, start = gate.copy(), len(roads[0]) + len(late) + np.arange(len(own))
    onward[late], tables = len(roads[0]) + np.arange(len(late)), []
    for table, paces, row, figures in zip(roads, homes, rows, by_place, strict=True):
        leg_s, leave_by_s = figures[0, own], figures[1:, own]
        table = replace(table, network=table.network.replace(weights=0 * table.network.weights))
        if len(late):
            arrive_by_s = (leave_by_s + table.network.paces[:, :1] * leg_s)[:, late].clip(min=0)
            table = table.extended(
                table.xy[gate[late]], arrive_by_s, gate[late], edges=np.column_stack([onward, gate])[late]
            )
            leave_by_s[:, late] = np.inf
        weights = [sums(home_of[row], counts, len(own)) for counts in paces[0].origins.counts]
        links = np.column_stack([start, onward])
        tables.append(table.extended(xy, leave_by_s, gate, edges=links, lengths=leg_s, weights=weights))
    return tables
