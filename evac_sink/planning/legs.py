"""Join shelters and homes to the road by their legs, which have no queue."""

from collections.abc import Sequence

import numpy as np

from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ATTACHED
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.model.arrays import Floats, Ints, sums
from evac_sink.model.network import RoadNetwork
from evac_sink.model.sinks import LinkedSink, Sink
from evac_sink.planning.clock import places_close_s
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.shelters import Shelter

_DRIVING_ACCESS_M_S = 15 / 3.6


class Legs:
    """The way between the road and a place beside it: straight, and at the access speed."""

    def __init__(self, inputs: Inputs, graph: RoadGraph) -> None:
        self._inputs, self._graph, options = inputs, graph, inputs.options
        usual_m_s = options.access_speed or (_DRIVING_ACCESS_M_S if options.mode == "drive" else None)
        by_line = np.full(len(graph.lines.speed_m_s), usual_m_s) if usual_m_s else graph.lines.speed_m_s
        # On foot, people keep the pace of the slowest road that they meet it by.
        self._by_edge, self._by_vertex = by_line[graph.line], np.full(len(graph.node), by_line.max())
        np.minimum.at(self._by_vertex, graph.pairs, self._by_edge[:, None])

    def _slowing(self, start: Floats, end: Floats) -> Floats | float:
        terrain = self._inputs.terrain
        return terrain.between(start, end)[0][:, 0] if terrain and len(start) else 1.0

    def from_home_s(self, origins: Origins) -> Floats:
        """Return the time from attached origins to the road."""
        vertex = self._graph.vertex_of_node[origins.node]
        level_s: Floats = origins.walk_m / self._by_vertex[vertex]
        return level_s * self._slowing(origins.xy, self._graph.xy[vertex])

    def to_doors(self, shelters: Sequence[Shelter]) -> tuple[Floats, Floats]:
        """Return the time from each shelter's gate to its door, and when that door closes."""
        gates = [shelter.gate for shelter in shelters]
        speed_m_s = [self._by_vertex[g.vertex] if g.edge is None else self._by_edge[g.edge] for g in gates]
        gate_xy = np.reshape([self._graph.sink_xy(gate) for gate in gates], (-1, 2))
        door_xy = np.reshape(
            [s.place.xy[0] if s.place else xy for s, xy in zip(shelters, gate_xy, strict=True)], (-1, 2)
        )
        leg_s = np.array([s.walk_m for s in shelters]) / np.array(speed_m_s) * self._slowing(gate_xy, door_xy)
        return leg_s, places_close_s(self._inputs, door_xy)

    def linked(self, shelter: Shelter) -> Sink:
        """Make a sink of a shelter that is no part of the network."""
        gate, (leg_s, closes_s) = shelter.gate, self.to_doors([shelter])
        return LinkedSink(
            gate.vertex, gate.edge, gate.offset, float(leg_s[0]), shelter.capacity, float(closes_s[0])
        )

    def with_shelters(
        self, network: RoadNetwork, shelters: Sequence[Shelter], exits: Ints
    ) -> tuple[RoadNetwork, Ints]:
        """Give each shelter a vertex, and return those.

        The first at a gate takes the gate's vertex, so that one road stays a path. It gets a link like the
        others if the gate is an exit, or if its door closes at a time of its own.
        """
        gate = np.array([shelter.gate.vertex for shelter in shelters], dtype=np.int64)
        (leg_s, closes_s), vertex = self.to_doors(shelters), gate.copy()
        first = np.unique(gate, return_index=True)[1]
        first = first[np.isinf(closes_s[first]) & ~np.isin(gate[first], exits)]
        if leg_s[first].any():
            network = network.replace(leg_s=sums(gate[first], leg_s[first], network.n_vertices))
        if len(linked := np.setdiff1d(np.arange(len(gate)), first)):
            vertex[linked] = network.n_vertices + np.arange(len(linked))
            links = np.column_stack([gate, vertex])[linked]
            network = network.extended(
                len(linked), edges=links, lengths=leg_s[linked], hazard_s=closes_s[linked]
            )
        return network, vertex

    def with_homes(self, network: RoadNetwork, origins: Origins) -> RoadNetwork:
        """Move people off the road to vertices of their own, since the walk to it decides who is caught."""
        origins = origins.take((origins.status == ATTACHED) & origins.counts.any(axis=0))
        described = [
            self._graph.vertex_of_node[origins.node],
            self.from_home_s(origins),
            places_close_s(self._inputs, origins.xy),
        ]
        homes, home = np.unique(np.column_stack(described), axis=0, return_inverse=True)
        gate, walk_s, closes_s = homes.T
        return network.replace(weights=0 * network.weights).extended(
            len(homes),
            edges=np.column_stack([network.n_vertices + np.arange(len(homes)), gate]),
            lengths=walk_s,
            hazard_s=closes_s,
            weights=[sums(home.ravel(), counts, len(homes)) for counts in origins.counts],
        )
