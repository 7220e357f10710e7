"""Evaluate whole plans, of one shelter or several, on any network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.costs import Costs
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.queue_tree import Groups, QueueTree, never, queue_tree
from evac_sink.flow.network.routes import Graph
from evac_sink.flow.network.streams import ROW, tree_cost_terms
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.routes import GuidedSinks, Routes, checked_rows
from evac_sink.model.sinks import Sink, is_plain_vertex, with_sink_vertices

#: Loads are sums of floats, so a shelter is overfull only past this share of its places.
OVERFLOW_TOLERANCE = 1e-9
_TREE_CACHE_BYTES = 200_000_000


class Routed(NamedTuple):
    """One plan's queues, and whether it may be chosen."""

    tree: QueueTree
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
    """Sends a problem's people to given new shelters and the existing ones."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph, network = problem, Graph.of(problem.network), problem.network
        self.peopled = np.flatnonzero(network.weights.any(axis=0))
        self._groups, self._most = self._groups_on(network), float(network.weights.sum(axis=1).max())
        self._hazard_s = self._hazard_on(network)
        self._existing = np.array(problem.existing, dtype=np.int64)
        self._kept: dict[tuple[tuple[Sink, ...], Routes | None], Routed] = {}

    def _groups_on(self, network: RoadNetwork) -> Groups:
        waves = network.departures
        vertex, (start_s, share) = (
            np.repeat(self.peopled, len(waves)),
            np.tile(waves, (len(self.peopled), 1)).T,
        )
        return Groups.of(network.n_vertices, vertex, vertex, start_s, share)

    def _hazard_on(self, network: RoadNetwork) -> Floats:
        return network.hazard_s if self.problem.objective == "caught" else never(network)

    def route_often(self, sinks: Sequence[Sink]) -> Routed:
        """Route a plan that will be asked for again, and keep it while memory allows."""
        key = tuple(sinks), sinks.routes if isinstance(sinks, GuidedSinks) else None
        routed = self._kept.get(key) or self.route(sinks)
        if len(self._kept) * (80 * len(self._groups.source) + 1_000) < _TREE_CACHE_BYTES:
            self._kept[key] = routed
        return routed

    def lay_out(self, sinks: Sequence[Sink]) -> Layout:
        """Make a vertex of each checked sink, and find everyone's route: the one given, or the nearest."""
        problem, network = self.problem, self.problem.network
        if all(map(is_plain_vertex, sinks)):
            new = np.array([sink.vertex for sink in sinks], dtype=np.int64)
        else:
            network, new, _ = with_sink_vertices(network, sinks)
        existing = self._existing[(self._existing != new[:, None]).all(axis=0)]
        vertices = np.concatenate([new, existing])
        places = np.concatenate([[problem.places_of(sink) for sink in sinks], problem.places[existing]])
        if isinstance(sinks, GuidedSinks):
            routes = Forest.of_rows(network, vertices, checked_rows(sinks.routes, network, vertices))
        else:
            routes = (self.graph if network is problem.network else Graph.of(network)).routes(vertices)
        return Layout(network, vertices, places, routes)

    def queues(self, layout: Layout) -> QueueTree:
        network, _, places, routes = layout
        groups, hazard_s = self._groups, self._hazard_s
        if network is not self.problem.network:
            groups, hazard_s = self._groups_on(network), self._hazard_on(network)
        return queue_tree(routes, network.capacities, groups, self._most, hazard_s, places)

    def route(self, sinks: Sequence[Sink]) -> Routed:
        """Route people to checked sinks."""
        return self.routed(self.lay_out(sinks))

    def routed(self, layout: Layout) -> Routed:
        tree, stranded = self.queues(layout), self.peopled[layout.routes.sink[self.peopled] < 0]
        if self.problem.objective == "caught" or (not len(stranded) and np.isinf(layout.places).all()):
            return Routed(tree, stranded, 0.0)
        lost = self.problem.network.weights[:, stranded].sum(axis=1)
        return Routed(
            tree, stranded, float((overflows(layout.loads(), layout.places).sum(axis=0) + lost).max())
        )

    def cost_terms(self, routed: Routed, blends: Floats) -> Floats:
        """Return a routed plan's terms and reach at each row (start, end, u) of `blends`."""
        if len(routed.stranded) and routed.overflow:
            raise InputError(f"The people on vertex {routed.stranded[0]} cannot reach any of these sinks.")
        return tree_cost_terms(routed.tree, self.problem.network.weights, blends, self.problem.objective)


class PlanEvaluator:
    """Gives the search the costs of numbered plans."""

    def __init__(self, router: Router, plans: Sequence[Sequence[Sink]]) -> None:
        self._router, self._plans = router, plans

    def costs_at(self, blend: Blend, *wanted: Ints) -> Costs:
        """Evaluate exactly the wanted plans."""
        numbers, blends = np.unique(np.concatenate(wanted)), np.array([blend], dtype=float)
        rows = on_all_cores(
            lambda number: self._router.cost_terms(self._router.route_often(self._plans[number]), blends)[0],
            numbers.tolist(),
            steps_each=len(self._router.peopled),
        )
        table = np.array(rows).reshape(-1, ROW)
        return Costs(blend, numbers, table[:, :3].copy(), table[:, 3:].copy())
