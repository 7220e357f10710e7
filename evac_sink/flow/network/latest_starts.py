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
    return _latest_starts(
        graph.first_arc, graph.neighbour, graph.edge, graph.inward_s, hazard_s, sinks, last_entry_s
    )


@interruptible
@kernel
def _latest_starts(
    first_arc: Ints,
    neighbour: Ints,
    edge: Ints,
    inward_s: Floats,
    hazard_s: Floats,
    sinks: Ints,
    last_entry_s: Floats,
) -> tuple[Floats, Ints]:
    """Search as Dijkstra does, but for the latest. A vertex's start is never later than the next one's."""
    latest_s, arrow = np.full(len(hazard_s), -np.inf), np.full(len(hazard_s), -2)
    heap, settled = (
        [(-last_entry_s[i], sinks[i]) for i in range(len(sinks))],
        np.zeros(len(hazard_s), np.bool_),
    )
    latest_s[sinks], arrow[sinks] = last_entry_s, -1
    heapq.heapify(heap)
    while heap:
        vertex = heapq.heappop(heap)[1]
        if settled[vertex]:
            continue
        settled[vertex] = True
        for arc in range(first_arc[vertex], first_arc[vertex + 1]):
            other = neighbour[arc]
            start_s = (
                min(hazard_s[other], latest_s[vertex] - inward_s[arc]) if inward_s[arc] < np.inf else -np.inf
            )
            if start_s > latest_s[other]:
                latest_s[other], arrow[other] = start_s, edge[arc]
                heapq.heappush(heap, (-start_s, other))
    return latest_s, arrow
