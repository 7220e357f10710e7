"""What one person would cost at each site if no road ever queued. True costs are never lower."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel, on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.latest_starts import latest_starts
from evac_sink.flow.network.portals import Portals
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Bools, Floats, Ints

#: Wider than the ties of routes, which add up along the way.
_TIE = 1e-6
_MOST_PAIRS, _HOMES_A_SITE = 2e6, 10


def at_one_pace(router: Router) -> tuple[Router, float]:
    """Return a router whose times, without queues or at one door, are at most those of mixed speeds.

    A sum of times is convex in the pace, so the mean pace serves. Also returns that pace.
    """
    network, objective = router.problem.network, router.problem.objective
    if not network.has_paces or objective == "caught":
        return router, 1.0
    factors, shares = network.paces.T
    factor = float(factors @ shares if objective == "aggregate" else factors.max())
    return Router(router.problem.on(network.slowed(factor))), factor


class FreeFlow:
    """A person's arrival time; or for `caught`, the share of the people who would not get there in time.

    Every improvement is taken to be made. Since a new road can draw people into harm, they then take
    the best route, and not the quickest. For a time, the router must be `at_one_pace`.

    Attributes
    ----------
    today
        For each vertex, the cost with the open shelters alone.
    """

    def __init__(self, router: Router) -> None:
        problem, network = router.problem, router.problem.network
        self._problem, self._graph = problem, router.graph_with(router.opens)
        self._backward, self._may_detour = self._graph.reversed(), bool(router.opens)
        self._start_s, share = network.departures.T.copy()
        self._later_share = np.append(np.cumsum(share[::-1])[::-1], 0.0)
        self.set_out_s = float(
            self._start_s @ share if problem.objective == "aggregate" else self._start_s[-1]
        )
        routes = self._graph.routes(problem.open_vertices)
        self._today_s = routes.time_s
        self.today: Floats
        if problem.objective != "caught":
            self.today = self._today_s + self.set_out_s
        elif self._may_detour:
            self.today = self.by_best_routes(problem.open_vertices, self._graph)
        else:
            self.today = self._caught(lambda hazard_s: _latest_on_routes(*routes[:3], hazard_s))
        # A search from each of a few sites bounds a little less well than one from each home, but far sooner.
        homes = np.count_nonzero(self.today[router.peopled])
        self._goes_by_site = self._may_detour or _HOMES_A_SITE * len(problem.site_vertices) < homes

    def at_sites_each(self, origins: Ints) -> Floats:
        """Return `at_sites` for each of many vertices."""
        if self._problem.objective == "caught" and self._goes_by_site:
            return np.minimum(self._to_each_site[origins], self.today[origins, None])
        rows = on_all_cores(self.at_sites, list(origins[:, None]), steps_each=len(self.today))
        return np.reshape(rows, (len(origins), len(self._problem.site_vertices)))

    def at_sites(self, vertices: Ints) -> Floats:
        """Bound the least cost from any of some vertices, if each site were the only new shelter."""
        problem, graph, sites = self._problem, self._graph, self._problem.site_vertices
        if problem.objective == "caught" and self._goes_by_site:
            return np.asarray(self._to_each_site[vertices].min(axis=0).clip(max=self.today[vertices].min()))
        if problem.objective == "caught" and len(vertices) > 1:
            return np.asarray(np.min([self.at_sites(vertex) for vertex in vertices[:, None]], axis=0))
        # A site beyond the nearest existing shelter draws nobody from here.
        outward = self._backward.routes(vertices, self._today_s[vertices].min() * (1 + _TIE))
        if problem.objective == "caught":
            roads = graph.first_arc, graph.neighbour, graph.inward_s
            costs = self._caught(lambda hazard_s: _latest_to_each(*roads, *outward[:2], hazard_s)[sites])
        else:
            costs = outward.time_s[sites] + graph.leg_s[sites] + self.set_out_s
        return costs.clip(max=self.today[vertices].min())

    def with_improvements(self, portals: Portals) -> Callable[[Ints, Bools], Floats]:
        """Return the function from plans, as `Portals` takes them, to each origin's cost by plan."""
        network = self._problem.network
        if self._problem.objective != "caught":
            quickest = portals.latest_starts(np.full(network.n_vertices, np.inf), -network.leg_s)
            return lambda sites, built: self.set_out_s - quickest(sites, built)
        pairs = zip(network.paces[:, 0], network.hazards_s, strict=True)
        paces = [portals.latest_starts(own_s / factor, own_s / factor) for factor, own_s in pairs]
        return lambda sites, built: self._too_late([own(sites, built) for own in paces])

    def by_best_routes(self, sinks: Ints, graph: Graph) -> Floats:
        """Return each vertex's share that no route gets to some sinks in time."""
        return self._caught(lambda hazard_s: latest_starts(graph, hazard_s, sinks, hazard_s[sinks])[0])

    @cached_property
    def _to_each_site(self) -> Floats:
        """By vertex and site. Too many sites are taken together, which only lowers the bound."""
        sites, n = self._problem.site_vertices, len(self.today)
        if len(sites) * n > _MOST_PAIRS or not len(sites):
            return np.broadcast_to(self.by_best_routes(sites, self._graph)[:, None], (n, len(sites)))
        search = partial(self.by_best_routes, graph=self._graph)
        return np.column_stack(on_all_cores(search, list(sites[:, None].copy()), steps_each=n))

    def _caught(self, latest_s: Callable[[Floats], Floats]) -> Floats:
        """To go slower is to meet a quicker hazard, on a slower clock."""
        network = self._problem.network
        pairs = zip(network.paces[:, 0], network.hazards_s, strict=True)
        return self._too_late([latest_s(own_s / factor) for factor, own_s in pairs])

    def _too_late(self, by_pace_s: Sequence[Floats]) -> Floats:
        """Add up the shares that set out after each pace's latest start, which is on its own clock."""
        shares = np.zeros(by_pace_s[0].shape)
        for (factor, share), latest_s in zip(self._problem.network.paces, by_pace_s, strict=True):
            _add_too_late(shares.ravel(), latest_s.ravel(), factor, self._start_s, share * self._later_share)
        return shares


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


@interruptible
@kernel
def _add_too_late(
    shares: Floats, latest_s: Floats, factor: float, start_s: Floats, later_share: Floats
) -> None:
    for i, own_s in enumerate(latest_s):
        wave, by_s = 0, factor * own_s + _TIE * (min(factor * abs(own_s), 1e60) + start_s[-1] + 1)
        while wave < len(start_s) and start_s[wave] <= by_s:
            wave += 1
        shares[i] += later_share[wave]
