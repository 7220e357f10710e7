"""What one person would cost at each site if no road ever queued. True costs are never lower."""

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.network.evaluator import Router
from evac_sink.model.arrays import Floats, Ints

#: Wider than the ties of routes, which add up along the way.
_TIE = 1e-6


class FreeFlow:
    """A person's arrival time; or for `caught`, the share of the waves that would not get there in time.

    Attributes
    ----------
    today
        For each vertex, the cost with the existing shelters alone.
    """

    def __init__(self, router: Router) -> None:
        problem = router.problem
        self._problem, self._graph, self._backward = problem, router.graph, router.graph.reversed()
        self._start_s, share = problem.network.departures.T
        self._later_share = np.append(np.cumsum(share[::-1])[::-1], 0.0)
        self.set_out_s = float(
            self._start_s @ share if problem.objective == "aggregate" else self._start_s[-1]
        )
        routes = router.graph.routes(np.array(problem.existing, dtype=np.int64))
        self._today_s = routes.time_s
        self.today: Floats
        if problem.objective == "caught":
            hazard_s = problem.network.hazard_s
            self.today = self._too_late(_latest_on_routes(*routes[:3], hazard_s))
        else:
            self.today = self._today_s + self.set_out_s

    def at_sites(self, vertices: Ints) -> Floats:
        """Bound the least cost from any of some vertices, if each site were the only new shelter."""
        problem, graph, sites = self._problem, self._graph, self._problem.site_vertices
        if problem.objective == "caught" and len(vertices) > 1:
            return np.asarray(np.min([self.at_sites(vertex) for vertex in vertices[:, None]], axis=0))
        # A site beyond the nearest existing shelter draws nobody from here.
        outward = self._backward.routes(vertices, self._today_s[vertices].min() * (1 + _TIE))
        if problem.objective == "caught":
            roads, hazard_s = (graph.first_arc, graph.neighbour, graph.inward_s), problem.network.hazard_s
            costs = self._too_late(_latest_to_each(*roads, *outward[:2], hazard_s)[sites])
        else:
            costs = outward.time_s[sites] + graph.leg_s[sites] + self.set_out_s
        return costs.clip(max=self.today[vertices].min())

    def _too_late(self, latest_s: Floats) -> Floats:
        in_time = np.searchsorted(
            self._start_s,
            latest_s + _TIE * (np.abs(latest_s.clip(-1e60, 1e60)) + self._start_s[-1] + 1),
            "right",
        )
        return np.asarray(self._later_share[in_time])


@interruptible
@kernel
def _latest_on_routes(order: Ints, time_s: Floats, next_vertex: Ints, hazard_s: Floats) -> Floats:
    """Return each vertex's latest start along its route to a sink."""
    arrival_s, latest_s = np.empty(len(time_s)), np.full(len(time_s), -np.inf)
    for vertex in order:
        onward_s = arrival_s[next_vertex[vertex]] if next_vertex[vertex] >= 0 else np.inf
        arrival_s[vertex] = min(hazard_s[vertex] + time_s[vertex], onward_s)
        latest_s[vertex] = arrival_s[vertex] - time_s[vertex]
    return latest_s


@interruptible
@kernel
def _latest_to_each(
    first_arc: Ints, neighbour: Ints, inward_s: Floats, order: Ints, time_s: Floats, hazard_s: Floats
) -> Floats:
    """Return the latest start from the first of `order` to each vertex, by any of the quickest routes."""
    latest_s, tie_s = np.full(len(time_s), -np.inf), _TIE * time_s[order[-1]]
    latest_s[order] = np.inf  # Over a link of no length, the vertex before may come later in the order.
    for vertex in order:
        before_s = np.inf if vertex == order[0] else -np.inf
        for arc in range(first_arc[vertex], first_arc[vertex + 1]):
            if time_s[neighbour[arc]] + inward_s[arc] <= time_s[vertex] + tie_s:
                before_s = max(before_s, latest_s[neighbour[arc]])
        latest_s[vertex] = min(before_s, hazard_s[vertex] - time_s[vertex])
    return latest_s
