"""The routes that allow the latest start, which are often not the quickest."""

import heapq

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Floats, Ints


def latest_starts(graph: Graph, hazard_s: Floats, sinks: Ints, last_entry_s: Floats) -> tuple[Floats, Ints]:
    """Return each vertex's latest start over all routes, with no queues, and the edge that allows it.

    `last_entry_s` is each sink's own latest start. The edge is -1 at a sink, and -2 where none is reached.
    """
    latest_s, _, arc = search_back(
        graph.first_arc, graph.neighbour, graph.inward_s, hazard_s, sinks, last_entry_s
    )
    return latest_s, np.where(latest_s > -np.inf, np.append(graph.edge, -1)[arc], -2)


@interruptible
@kernel
def search_back(
    first: Ints, tail: Ints, travel_s: Floats, hazard_s: Floats, sinks: Ints, last_entry_s: Floats
) -> tuple[Floats, Ints, Ints]:
    """Search as Dijkstra does, but latest first. Return the latest starts, that order, and each one's arc.

    The arcs from ``first[v]`` to ``first[v + 1]`` lead into v.
    """
    n = len(hazard_s)
    latest_s, order, onward, count = np.full(n, -np.inf), np.empty(n, np.int64), np.full(n, -1), 0
    heap = [(-last_entry_s[i], sinks[i]) for i in range(len(sinks))]
    heapq.heapify(heap)
    latest_s[sinks] = last_entry_s
    while heap:
        key_s, vertex = heapq.heappop(heap)
        if -key_s < latest_s[vertex]:
            continue
        order[count] = vertex
        count += 1
        for arc in range(first[vertex], first[vertex + 1]):
            start_s = min(latest_s[vertex] - travel_s[arc], hazard_s[tail[arc]])
            if travel_s[arc] < np.inf and start_s > latest_s[tail[arc]]:
                latest_s[tail[arc]], onward[tail[arc]] = start_s, arc
                heapq.heappush(heap, (-start_s, tail[arc]))
    return latest_s, order[:count], onward
