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
    def of(cls, network: RoadNetwork, closed: Ints | None = None) -> "Graph":
        """Take a network's roads, with its own closures or with others."""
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
        ).without(network.closed if closed is None else closed)

    def without(self, closed: Ints) -> "Graph":
        if not len(closed):
            return self
        is_closed = np.isin(self.edge, closed, kind="table")
        outward_s, inward_s = (np.where(is_closed, np.inf, own) for own in (self.outward_s, self.inward_s))
        return self._replace(outward_s=outward_s, inward_s=inward_s)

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
    # The heap's root is at 1. Indices are unsigned, or numba would test each for a count from the end.
    heap_s, heap_vertex = (
        np.zeros(len(edge) + len(sinks) + 2),
        np.empty(len(edge) + len(sinks) + 2, np.uint32),
    )
    one, size, count = np.uint64(1), np.uint64(len(sinks)), 0
    for rank, i in enumerate(by_leg):
        time_s[sinks[i]] = heap_s[rank + 1] = leg_s[sinks[i]]
        sink[sinks[i]], heap_vertex[rank + 1] = i, sinks[i]
    while size and heap_s[1] <= within_s:
        vertex, now_s = heap_vertex[1], heap_s[1]
        moved_s, slot = heap_s[size], one
        while slot + slot < size:
            child = slot + slot
            child += np.uint64(heap_s[child + one] < heap_s[child])
            if heap_s[child] >= moved_s:
                break
            heap_s[slot], heap_vertex[slot], slot = heap_s[child], heap_vertex[child], child
        heap_s[slot], heap_vertex[slot] = moved_s, heap_vertex[size]
        size -= one
        if settled[vertex]:
            continue
        settled[vertex], order[count] = True, vertex
        count += 1
        if sink[vertex] >= 0 and leg_s[vertex] > now_s * (1 + ROUTE_TIE):  # Another shelter is quicker.
            sink[vertex] = -1
        for arc in range(np.uint64(first_arc[vertex]), np.uint64(first_arc[vertex + one])):
            other = np.uint64(neighbour[arc])
            if settled[other]:
                if sink[vertex] < 0 and time_s[other] + outward_s[arc] <= now_s * (1 + ROUTE_TIE):
                    next_vertex[vertex], next_edge[vertex], sink[vertex] = other, edge[arc], sink[other]
                    last_edge[vertex] = edge[arc] if last_edge[other] < 0 else last_edge[other]
            elif now_s + inward_s[arc] < time_s[other]:
                size += one
                then_s, slot = now_s + inward_s[arc], size
                while slot > one and heap_s[slot >> one] > then_s:
                    parent = slot >> one
                    heap_s[slot], heap_vertex[slot], slot = heap_s[parent], heap_vertex[parent], parent
                time_s[other], heap_s[slot], heap_vertex[slot] = then_s, then_s, other
    return order[:count], time_s, next_vertex, next_edge, sink, last_edge
