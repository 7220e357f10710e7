"""Evaluate whole plans, of one shelter or several, on any network."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.costs import Costs
from evac_sink.flow.network.detours import signed_routes
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.lanes import Lanes
from evac_sink.flow.network.queue_tree import Groups, never, queue_tree
from evac_sink.flow.network.routes import Graph
from evac_sink.flow.network.streams import ROW
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink, is_plain_vertex, with_sink_vertices

#: Loads are sums of floats, so a shelter is overfull only past this share of its places.
OVERFLOW_TOLERANCE = 1e-9
_TREE_CACHE_BYTES, _KEPT_GRAPHS = 100_000_000, 16


class Routed(NamedTuple):
    """One plan's queues, and whether it may be chosen."""

    lanes: Lanes
    #: The peopled vertices that reach no sink.
    stranded: Ints
    #: People who reach no sink or find it full, in the scenario with the most of them. They rule the
    #: plan out, unless the objective counts them as caught; then this is 0.
    overflow: float


class Layout(NamedTuple):
    """One plan, on a network in which each sink is a vertex: the new ones, then the existing."""

    network: RoadNetwork
    sinks: Ints
    places: Floats
    routes: Forest

    def loads(self) -> Floats:
        """Return by sink and scenario the people whose route ends there."""
        return self.routes.loads(self.routes.passing(self.network.weights.T))


def overflows(loads: Floats, places: Floats) -> Floats:
    """Return the people beyond each sink's places, by scenario."""
    return np.where(loads > places[:, None] * (1 + OVERFLOW_TOLERANCE), loads - places[:, None], 0)


class Router:
    """Sends a problem's people to given new shelters and the open ones, in its first future.

    It is one of `among` routers, which share the memory for what they keep.
    """

    def __init__(self, problem: Problem, among: int = 1) -> None:
        self.problem, network = problem, problem.network
        self._all_open = Graph.of(network, network.closed[:0])
        self.graph = self._all_open.without(network.closed)
        self.peopled = np.flatnonzero(network.weights.any(axis=0))
        self._groups, self._most = self._groups_on(network), float(network.weights.sum(axis=1).max())
        self._hazards_s = self._hazards_on(network)
        closed = frozenset(network.closed.tolist())
        #: The improvements that make a difference here, with the edges that each opens.
        self.opens = {
            name: own
            for name, work in problem.improvements.items()
            if (own := closed.intersection(work.opens))
        }
        self._graphs: dict[tuple[str, ...], Graph] = {(): self.graph}
        self._room = _TREE_CACHE_BYTES / among / (80 * len(self._groups.source) * len(network.paces) + 1_000)
        self._kept: dict[Hashable, Routed] = {}
        self._terms: dict[Hashable, dict[Blend, Floats]] = {}

    def _groups_on(self, network: RoadNetwork) -> Groups:
        waves = network.departures
        vertex, (start_s, share) = (
            np.repeat(self.peopled, len(waves)),
            np.tile(waves, (len(self.peopled), 1)).T,
        )
        return Groups.of(network.n_vertices, vertex, vertex, start_s, share)

    def _hazards_on(self, network: RoadNetwork) -> list[Floats]:
        if self.problem.objective == "caught":
            return list(network.hazards_s)
        return [never(network)] * len(network.paces)

    def key(self, plan: Sequence[Sink]) -> Hashable:
        """Return what is equal for two plans that do the same here."""
        scheme = Scheme.of(plan)
        return tuple(plan), scheme.routes, tuple(name for name in scheme.built if name in self.opens)

    def closed_with(self, built: Iterable[str]) -> Ints:
        opened = [edge for name in built for edge in self.opens.get(name, ())]
        return np.setdiff1d(self.problem.network.closed, opened, assume_unique=not opened)

    def graph_with(self, built: Iterable[str]) -> Graph:
        names = tuple(name for name in built if name in self.opens)
        if (graph := self._graphs.get(names)) is None:
            if len(self._graphs) > _KEPT_GRAPHS:
                self._graphs = {(): self.graph}
            graph = self._graphs[names] = self._all_open.without(self.closed_with(names))
        return graph

    def lay_out(self, sinks: Sequence[Sink]) -> Layout:
        """Make a vertex of each checked sink, and find everyone's route: the one given, or the nearest."""
        problem, network, scheme = self.problem, self.problem.network, Scheme.of(sinks)
        if all(map(is_plain_vertex, sinks)):
            new, graph = (
                np.array([sink.vertex for sink in sinks], dtype=np.int64),
                self.graph_with(scheme.built),
            )
        else:
            network, new, _ = with_sink_vertices(
                network.replace(closed=self.closed_with(scheme.built)), sinks
            )
            graph = Graph.of(network)
        existing = problem.open_vertices[(problem.open_vertices != new[:, None]).all(axis=0)]
        vertices = np.concatenate([new, existing])
        places = np.concatenate([[problem.places_of(sink) for sink in sinks], problem.places[existing]])
        routes = graph.routes(vertices)
        if scheme.routes is not None:
            closed = self.closed_with(scheme.built) if network is problem.network else network.closed
            routes = signed_routes(scheme.routes, routes, problem, network, vertices, closed)
        return Layout(network, vertices, places, routes)

    def queues(self, layout: Layout) -> Lanes:
        network, _, places, routes = layout
        groups, hazards_s = self._groups, self._hazards_s
        if network is not self.problem.network:
            groups, hazards_s = self._groups_on(network), self._hazards_on(network)
        trees = [
            queue_tree(routes.slowed(factor), network.capacities, groups, self._most, hazard_s, places)
            for factor, hazard_s in zip(network.paces[:, 0].tolist(), hazards_s, strict=True)
        ]
        return Lanes(trees, network.paces[:, 1])

    def route(self, sinks: Sequence[Sink]) -> Routed:
        """Route people to checked sinks."""
        return self.routed(self.lay_out(sinks))

    def routed(self, layout: Layout) -> Routed:
        lanes, stranded = self.queues(layout), self.peopled[layout.routes.sink[self.peopled] < 0]
        if self.problem.objective == "caught" or (not len(stranded) and np.isinf(layout.places).all()):
            return Routed(lanes, stranded, 0.0)
        lost = self.problem.network.weights[:, stranded].sum(axis=1)
        return Routed(
            lanes, stranded, float((overflows(layout.loads(), layout.places).sum(axis=0) + lost).max())
        )

    def _route_often(self, sinks: Sequence[Sink]) -> Routed:
        """Route a plan that will be asked for again, and keep it while memory allows."""
        routed = self._kept.get(key := self.key(sinks)) or self.route(sinks)
        if len(self._kept) > self._room:
            self._kept = {}
        self._kept[key] = routed
        return routed

    def overflow(self, sinks: Sequence[Sink]) -> float:
        """Return the people for whom a plan is ruled out, or 0."""
        return self._route_often(sinks).overflow

    def cost_terms(self, routed: Routed, blends: Sequence[Blend]) -> Floats:
        if len(routed.stranded) and routed.overflow:
            where = "".join(f' in the future "{name}"' for name in list(self.problem.futures)[:1])
            raise InputError(
                f"The people on vertex {routed.stranded[0]} cannot reach any of these sinks{where}."
            )
        return routed.lanes.cost_terms(self.problem.network.weights, blends, self.problem.objective)

    def terms(self, sinks: Sequence[Sink], blends: Sequence[Blend]) -> Floats:
        """Return a plan's terms and reach at each blend, and keep them."""
        known = self._terms.setdefault(self.key(sinks), {})
        if (new := [blend for blend in blends if blend not in known]) or not blends:
            known.update(zip(new, self.cost_terms(self._route_often(sinks), new), strict=True))
        return np.reshape([known[blend] for blend in blends], (-1, ROW))

    def costs(self, sinks: Sequence[Sink], blends: Sequence[Blend] | None = None) -> Floats:
        """Return a plan's cost in each scenario, or at each blend. A time is infinite if any are stranded."""
        blends = blends or self.problem.scenarios
        if self.problem.objective != "caught" and len(self._route_often(sinks).stranded):
            return np.full(len(blends), np.inf)
        return self.terms(sinks, blends)[:, 0]

    def with_built(self, built: Iterable[str]) -> "Router":
        """Return the router of the town in which some improvements are made, and no more can be."""
        if not self.opens:
            return self
        network, closed = self.problem.network, self.closed_with(built)
        # A wider copy takes a road's place, so signs must not share people between the two.
        roads = np.column_stack([np.sort(network.edges), network.lengths.round(6)])
        twin, is_open = (
            np.unique(roads, axis=0, return_inverse=True)[1].ravel(),
            ~np.isin(np.arange(len(roads)), closed),
        )
        widest, opened = np.zeros(len(roads)), np.setdiff1d(network.closed, closed)
        opened = opened[~network.one_way[opened]]
        np.maximum.at(widest, twin[opened], network.capacities[opened])
        network = network.replace(closed=np.flatnonzero(~is_open | (network.capacities < widest[twin])))
        return Router(replace(self.problem.on(network), improvements={}))


def routers_of(problem: Problem) -> list[Router]:
    """Return a router for each future."""
    return [Router(each, len(problem.each)) for each in problem.each]


class PlanEvaluator:
    """Gives the search the costs of numbered plans."""

    def __init__(self, router: Router, plans: Sequence[Sequence[Sink]]) -> None:
        self._router, self._plans = router, plans

    def costs_at(self, blend: Blend, *wanted: Ints) -> Costs:
        """Evaluate exactly the wanted plans."""
        numbers = np.unique(np.concatenate(wanted))
        rows = on_all_cores(
            lambda number: self._router.terms(self._plans[number], [blend])[0],
            numbers.tolist(),
            steps_each=len(self._router.peopled),
        )
        table = np.array(rows).reshape(-1, ROW)
        return Costs(blend, numbers, table[:, :3].copy(), table[:, 3:].copy())
