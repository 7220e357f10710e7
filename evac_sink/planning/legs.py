"""Join shelters to the road by their legs, which have no queue."""

from collections.abc import Sequence

import numpy as np

from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import RoadNetwork
from evac_sink.model.sinks import LinkedSink, Sink
from evac_sink.options.declaration import Options
from evac_sink.planning.shelters import Shelter

_DRIVING_ACCESS_M_S = 15 / 3.6


class Legs:
    """The way between the road and a place beside it: straight, and at the access speed."""

    def __init__(self, graph: RoadGraph, options: Options) -> None:
        usual_m_s = options.access_speed or (_DRIVING_ACCESS_M_S if options.mode == "drive" else None)
        self._by_edge = (
            np.full(len(graph.edge), usual_m_s) if usual_m_s else graph.lines.speed_m_s[graph.line]
        )
        # On foot, people keep the pace of the slowest road that they meet it by.
        self._by_vertex = np.full(len(graph.node), self._by_edge.max(initial=1e-6))
        np.minimum.at(self._by_vertex, graph.pairs, self._by_edge[:, None])

    def seconds(self, vertex: Ints, walk_m: Floats) -> Floats:
        """Return the time of legs that meet the road at some vertices."""
        return np.asarray(walk_m / self._by_vertex[vertex])

    def of(self, shelter: Shelter) -> float:
        gate = shelter.gate
        return shelter.walk_m / float(
            self._by_vertex[gate.vertex] if gate.edge is None else self._by_edge[gate.edge]
        )

    def linked(self, shelter: Shelter) -> Sink:
        """Make a sink of a shelter that is no part of the network."""
        gate = shelter.gate
        return LinkedSink(gate.vertex, gate.edge, gate.offset, self.of(shelter), shelter.capacity)


def with_shelters(network: RoadNetwork, shelters: Sequence[Shelter], legs: Legs) -> tuple[RoadNetwork, Ints]:
    """Give each shelter a vertex, and return those.

    The first at a gate takes the gate's vertex, so that one road stays a path. The others get links.
    """
    gate = np.array([shelter.gate.vertex for shelter in shelters], dtype=np.int64)
    leg_s, vertex = np.array([legs.of(shelter) for shelter in shelters]), gate.copy()
    first = np.unique(gate, return_index=True)[1]
    if leg_s[first].any():
        network = network.replace(leg_s=np.bincount(gate[first], leg_s[first], network.n_vertices))
    if len(linked := np.setdiff1d(np.arange(len(gate)), first)):
        vertex[linked] = network.n_vertices + np.arange(len(linked))
        network = network.extended(
            len(linked), edges=np.column_stack([gate, vertex])[linked], lengths=leg_s[linked]
        )
    return network, vertex
