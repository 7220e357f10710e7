"""Evaluate whole plans, of one shelter or several, on any network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.costs import Costs
from evac_sink.flow.network.queues import ROW, tree_cost_terms
from evac_sink.flow.network.routes import Graph, QueueTree, bottleneck_tree
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.sinks import Sink, with_sink_vertices

#: Loads are sums of floats, so a shelter is overfull only past this share of its places.
OVERFLOW_TOLERANCE = 1e-9
_TREE_CACHE_BYTES = 200_000_000


class Routed(NamedTuple):
    """One plan's queues, and whether it may be chosen."""

    tree: QueueTree
    #: A peopled vertex that reaches no sink, or -1.
    stranded: int
    #: People beyond the shelters' places, in the scenario with the most of them.
    overflow: float


class Router:
    """Forest a problem's people to given new shelters and the existing ones."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph = problem, Graph.of(problem.network)
        self.peopled = np.flatnonzero(problem.network.weights.any(axis=0))
        self._rank = np.full(problem.network.n_vertices, -1)
        self._rank[self.peopled] = np.arange(len(self.peopled))
        self._weights = problem.network.weights[:, self.peopled]
        self._kept: dict[tuple[Sink, ...], Routed] = {}

    def route_often(self, sinks: Sequence[Sink]) -> Routed:
        """Route a plan that will be asked for again, and keep it while memory allows."""
        routed = self._kept.get(tuple(sinks)) or self.route(sinks)
        if len(self._kept) * (48 * len(self.peopled) + 1_000) < _TREE_CACHE_BYTES:
            self._kept[tuple(sinks)] = routed
        return routed

    def route(self, sinks: Sequence[Sink]) -> Routed:
        """Route people to checked sinks."""
        problem = self.problem
        network, graph, rank = problem.network, self.graph, self._rank
        vertices = [sink.vertex for sink in sinks if sink.vertex is not None]
        if len(vertices) < len(sinks):
            network, numbers, _ = with_sink_vertices(network, sinks)
            vertices, graph = numbers.tolist(), Graph.of(network)
            rank = np.pad(rank, (0, network.n_vertices - len(rank)), constant_values=-1)
        vertices += [vertex for vertex in problem.existing if vertex not in vertices]
        routes = graph.routes(np.array(vertices))
        tree = bottleneck_tree(routes, network.capacities, rank)
        if len(routes.nearest_first) < network.n_vertices:
            stranded = self.peopled[routes.sink[self.peopled] < 0]
            if len(stranded):
                return Routed(tree, int(stranded[0]), np.inf)
        if not problem.site_capacities:
            return Routed(tree, -1, 0.0)
        loads = np.array(
            [np.bincount(routes.sink[self.peopled], row, len(vertices)) for row in self._weights]
        )
        places = np.array([problem.site_capacities.get(vertex, np.inf) for vertex in vertices])
        excess = np.where(loads > places * (1 + OVERFLOW_TOLERANCE), loads - places, 0)
        return Routed(tree, -1, float(excess.sum(axis=1).max()))

    def cost_terms(self, routed: Routed, blends: Floats) -> Floats:
        """Return a routed plan's terms and reach at each row (start, end, u) of `blends`."""
        if routed.stranded >= 0:
            raise InputError(f"The people on vertex {routed.stranded} cannot reach any of these sinks.")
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
