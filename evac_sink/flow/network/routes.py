"""Quickest free-flow routes to the nearest sink."""

from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.network.forest import Forest
from evac_sink.model.arrays import Floats, Ints, frozen
from evac_sink.model.network import RoadNetwork

#: Routes whose times differ by less than this share are tied.
ROUTE_TIE = 1e-9


class Graph(NamedTuple):
    """Each vertex's roads, in the order that settles ties: widest, lowest neighbour, lowest edge."""

    first_arc: Ints
    neighbour: Ints
    edge: Ints
    outward_s: Floats
    inward_s: Floats
    leg_s: Floats

    @classmethod
    def of(cls, network: RoadNetwork) -> "Graph":
        here, there = network.edges.T.ravel(), network.edges[:, ::-1].T.ravel()
        edge = np.tile(np.arange(network.n_edges), 2)
        along_s, against_s = network.travel_s, np.where(network.one_way, np.inf, network.travel_back_s)
        order = np.lexsort((edge, there, -network.capacities[edge], here))
        order = order[here[order] != there[order]]
        return cls(
            np.searchsorted(here[order], np.arange(network.n_vertices + 1)),
            there[order],
            edge[order],
            np.concatenate([along_s, against_s])[order],
            np.concatenate([against_s, along_s])[order],
            network.leg_s,
        )

    def reversed(self) -> "Graph":
        """Turn every one-way road round, to search from people rather than from sinks."""
        return self._replace(
            outward_s=self.inward_s, inward_s=self.outward_s, leg_s=frozen(np.zeros_like(self.leg_s))
        )

    def routes(self, sinks: Ints, within_s: float = np.inf) -> Forest:
        """Route every vertex to its nearest sink, or only those `within_s` of one."""
        sinks = np.array(sinks, dtype=np.int64)
        return Forest(*_search(*self, sinks, self.leg_s[sinks].argsort(kind="stable"), within_s), len(sinks))


@interruptible
@kernel
def _search(
    first_arc: Ints,
    neighbour: Ints,
    edge: Ints,
    outward_s: Floats,
    inward_s: Floats,
    leg_s: Floats,
    sinks: Ints,
    by_leg: Ints,
    within_s: float,
) -> tuple[Ints, Floats, Ints, Ints, Ints, Ints]:
    """Run Dijkstra's search from all sinks at once."""
    n = len(first_arc) - 1
    time_s = np.full(n, np.inf)
    next_vertex, next_edge = np.full(n, -1), np.full(n, -1)
    sink, last_edge = np.full(n, -1), np.full(n, -1)
    order, settled = np.empty(n, np.int64), np.zeros(n, np.bool_)
    heap_s, heap_vertex = np.zeros(len(edge) + len(sinks) + 1), np.empty(len(edge) + len(sinks) + 1, np.int64)
    size, count = len(sinks), 0
    for slot, i in enumerate(by_leg):
        time_s[sinks[i]] = heap_s[slot] = leg_s[sinks[i]]
        sink[sinks[i]], heap_vertex[slot] = i, sinks[i]
    while size and heap_s[0] <= within_s:
        vertex, now_s = heap_vertex[0], heap_s[0]
        size -= 1
        moved_s, slot = heap_s[size], 0
        while 2 * slot + 1 < size:
            child = 2 * slot + 1
            child += heap_s[child + 1] < heap_s[child]
            if heap_s[child] >= moved_s:
                break
            heap_s[slot], heap_vertex[slot], slot = heap_s[child], heap_vertex[child], child
        heap_s[slot], heap_vertex[slot] = moved_s, heap_vertex[size]
        if settled[vertex]:
            continue
        settled[vertex], order[count] = True, vertex
        count += 1
        if sink[vertex] >= 0 and leg_s[vertex] > now_s * (1 + ROUTE_TIE):  # Another shelter is quicker.
            sink[vertex] = -1
        for arc in range(first_arc[vertex], first_arc[vertex + 1]):
            other = neighbour[arc]
            if settled[other]:
                if sink[vertex] < 0 and time_s[other] + outward_s[arc] <= now_s * (1 + ROUTE_TIE):
                    next_vertex[vertex], next_edge[vertex], sink[vertex] = other, edge[arc], sink[other]
                    last_edge[vertex] = edge[arc] if last_edge[other] < 0 else last_edge[other]
            elif now_s + inward_s[arc] < time_s[other]:
                time_s[other], slot = now_s + inward_s[arc], size
                size += 1
                while slot and heap_s[(slot - 1) // 2] > time_s[other]:
                    parent = (slot - 1) // 2
                    heap_s[slot], heap_vertex[slot], slot = heap_s[parent], heap_vertex[parent], parent
                heap_s[slot], heap_vertex[slot] = time_s[other], other
    return order[:count], time_s, next_vertex, next_edge, sink, last_edge
