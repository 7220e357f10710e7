"""Quickest free-flow routes to the nearest sink, and the trees of queues that they form."""

from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.model.arrays import Floats, Ints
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

    @classmethod
    def of(cls, network: RoadNetwork) -> "Graph":
        here, there = network.edges.T.ravel(), network.edges[:, ::-1].T.ravel()
        edge = np.tile(np.arange(network.n_edges), 2)
        along_s, against_s = network.travel_s, np.where(network.one_way, np.inf, network.travel_s)
        order = np.lexsort((edge, there, -network.capacities[edge], here))
        order = order[here[order] != there[order]]
        return cls(
            np.searchsorted(here[order], np.arange(network.n_vertices + 1)),
            there[order],
            edge[order],
            np.concatenate([along_s, against_s])[order],
            np.concatenate([against_s, along_s])[order],
        )

    def reversed(self) -> "Graph":
        """Turn every one-way road round, to search from people rather than from sinks."""
        return self._replace(outward_s=self.inward_s, inward_s=self.outward_s)

    def routes(self, sinks: Ints) -> "Forest":
        """Route every vertex to its nearest sink."""
        return Forest(*_search(*self, np.array(sinks, dtype=np.int64)))


class Forest(NamedTuple):
    """A forest. Sinks, and vertices that reach none, have -1 for `next_vertex` and `next_edge`."""

    nearest_first: Ints
    time_s: Floats
    next_vertex: Ints
    next_edge: Ints
    sink: Ints  # A position in the list of sinks, or -1.
    last_edge: Ints

    def carried(self, people: Floats, n_edges: int) -> Floats:
        """Return how many of the people on the vertices use each edge."""
        return _carried(self.nearest_first, self.next_vertex, self.next_edge, people.copy(), n_edges)


class QueueTree(NamedTuple):
    """Queues in an order that puts feeders first, each with the groups of people who start at it.

    All times are those at which a person would reach the sink if nothing more held them up.
    """

    capacity: Floats
    is_fed: Ints
    role: Ints
    first_group: Ints
    group_source: Ints
    group_s: Floats


#: A queue's outflow opens its parent's inflow, joins it, or reaches a sink.
OPENS, JOINS, ARRIVES = range(3)


@interruptible
@kernel
def _search(
    first_arc: Ints, neighbour: Ints, edge: Ints, outward_s: Floats, inward_s: Floats, sinks: Ints
) -> tuple[Ints, Floats, Ints, Ints, Ints, Ints]:
    """Run Dijkstra's search from all sinks at once."""
    n = len(first_arc) - 1
    time_s = np.full(n, np.inf)
    next_vertex, next_edge = np.full(n, -1), np.full(n, -1)
    sink, last_edge = np.full(n, -1), np.full(n, -1)
    order, settled = np.empty(n, np.int64), np.zeros(n, np.bool_)
    heap_s, heap_vertex = np.zeros(len(edge) + len(sinks) + 1), np.empty(len(edge) + len(sinks) + 1, np.int64)
    size, count = len(sinks), 0
    for i in range(size):
        time_s[sinks[i]], sink[sinks[i]], heap_vertex[i] = 0.0, i, sinks[i]
    while size:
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


@interruptible
@kernel
def _carried(order: Ints, next_vertex: Ints, next_edge: Ints, people: Floats, n_edges: int) -> Floats:
    persons = np.zeros(n_edges)
    for vertex in order[::-1]:
        if next_edge[vertex] >= 0:
            persons[next_edge[vertex]] = people[vertex]
            people[next_vertex[vertex]] += people[vertex]
    return persons


@kernel
def arrange(
    parent: Ints, capacity: Floats, group_queue: Ints, group_source: Ints, group_s: Floats
) -> tuple[tuple[Floats, Ints, Ints, Ints, Ints, Floats], Ints]:
    """Lay out a QueueTree, and return it with each queue's place in it.

    Parents must come before their children, and groups in order of time. The feeder with the most
    groups goes first, so that the others merge into it and no event is copied often.
    """
    n = len(parent)
    size, load, heaviest = np.ones(n, np.int64), np.zeros(n, np.int64), np.full(n, -1)
    for queue in group_queue:
        load[queue] += 1
    own = load.copy()
    for queue in range(n - 1, -1, -1):
        up = parent[queue]
        if up >= 0:
            size[up] += size[queue]
            load[up] += load[queue]
            if heaviest[up] < 0 or load[queue] > load[heaviest[up]]:
                heaviest[up] = queue
    place, free = np.empty(n, np.int64), np.empty(n, np.int64)
    capacities, is_fed, role = np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64)
    first_group, free_for_roots = np.zeros(n + 1, np.int64), n - 1
    for queue in range(n):
        up = parent[queue]
        if up < 0:
            at, kind = free_for_roots, ARRIVES
            free_for_roots -= size[queue]
        elif heaviest[up] == queue:
            at, kind = place[up] - size[up] + size[queue], OPENS
        else:
            at, kind = free[up], JOINS
            free[up] -= size[queue]
        place[queue], free[queue] = at, at - 1
        capacities[at], is_fed[at], role[at] = capacity[queue], size[queue] > 1, kind
        first_group[at + 1] = own[queue]
    for at in range(n):
        free[at] = first_group[at]
        first_group[at + 1] += first_group[at]
    sources, times_s = np.empty(len(group_s), np.int64), np.empty(len(group_s))
    for group in range(len(group_s)):
        at = place[group_queue[group]]
        sources[free[at]], times_s[free[at]] = group_source[group], group_s[group]
        free[at] += 1
    return (capacities, is_fed, role, first_group, sources, times_s), place


@interruptible
@kernel
def _contract(
    order: Ints, time_s: Floats, next_vertex: Ints, next_edge: Ints, capacities: Floats, peopled: Ints
) -> tuple[Floats, Ints, Ints, Ints, Ints, Floats]:
    used = np.zeros(len(time_s), np.bool_)
    for i in range(len(order) - 1, -1, -1):
        vertex = order[i]
        if next_vertex[vertex] >= 0 and (used[vertex] or peopled[vertex] >= 0):
            used[vertex] = used[next_vertex[vertex]] = True
    n = len(order)
    queue_of, parent, capacity = np.full(len(time_s), -1), np.empty(n, np.int64), np.empty(n)
    group_queue, group_source, group_s = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)
    queues = groups = 0
    for vertex in order:
        if not used[vertex] or next_vertex[vertex] < 0:
            continue
        queue, width = queue_of[next_vertex[vertex]], capacities[next_edge[vertex]]
        if queue < 0 or width < capacity[queue]:
            parent[queues], capacity[queues], queue = queue, width, queues
            queues += 1
        queue_of[vertex] = queue
        if peopled[vertex] >= 0:
            group_queue[groups], group_source[groups], group_s[groups] = queue, vertex, time_s[vertex]
            groups += 1
    return arrange(
        parent[:queues], capacity[:queues], group_queue[:groups], group_source[:groups], group_s[:groups]
    )[0]


def bottleneck_tree(routes: Forest, capacities: Floats, peopled: Ints) -> QueueTree:
    """Keep only the roads that are narrower than all that follow them. `peopled` is -1 where empty.

    Any other road only moves waiting from one place to another, so arrivals stay exactly the same.
    """
    return QueueTree(*_contract(*routes[:4], capacities, peopled))
