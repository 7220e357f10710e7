"""Evaluate whole plans, of one shelter or several, on any network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.costs import Costs
from evac_sink.flow.network.queue_tree import Groups, QueueTree, queue_tree
from evac_sink.flow.network.routes import Forest, Graph
from evac_sink.flow.network.streams import ROW, tree_cost_terms
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.sinks import LinkedSink, Sink, is_plain_vertex, with_sink_vertices

#: Loads are sums of floats, so a shelter is overfull only past this share of its places.
OVERFLOW_TOLERANCE = 1e-9
_TREE_CACHE_BYTES = 200_000_000


class Routed(NamedTuple):
    """One plan's queues, and whether it may be chosen."""

    tree: QueueTree
    #: The peopled vertices that reach no sink.
    stranded: Ints
    #: People who reach no sink or find it full, in the scenario with the most of them.
    overflow: float


class Router:
    """Sends a problem's people to given new shelters and the existing ones."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph, network = problem, Graph.of(problem.network), problem.network
        self.peopled = np.flatnonzero(network.weights.any(axis=0))
        self._groups, self._most = self._groups_on(network), float(network.weights.sum(axis=1).max())
        self._weights = network.weights[:, self.peopled]
        self._kept: dict[tuple[Sink, ...], Routed] = {}

    def _groups_on(self, network: RoadNetwork) -> Groups:
        count = len(self.peopled)
        return Groups.of(network.n_vertices, self.peopled, self.peopled, np.zeros(count), np.ones(count))

    def route_often(self, sinks: Sequence[Sink]) -> Routed:
        """Route a plan that will be asked for again, and keep it while memory allows."""
        routed = self._kept.get(tuple(sinks)) or self.route(sinks)
        if len(self._kept) * (80 * len(self.peopled) + 1_000) < _TREE_CACHE_BYTES:
            self._kept[tuple(sinks)] = routed
        return routed

    def route(self, sinks: Sequence[Sink]) -> Routed:
        """Route people to checked sinks."""
        problem = self.problem
        network, graph, groups = problem.network, self.graph, self._groups
        if all(map(is_plain_vertex, sinks)):
            vertices = [sink.vertex for sink in sinks]
        else:
            network, numbers, _ = with_sink_vertices(network, sinks)
            vertices, graph, groups = numbers.tolist(), Graph.of(network), self._groups_on(network)
        vertices += [vertex for vertex in problem.existing if vertex not in vertices]
        routes = graph.routes(np.array(vertices))
        tree = queue_tree(routes, network.capacities, groups, self._most)
        places = [problem.site_capacities.get(vertex or 0, np.inf) for vertex in vertices]
        places[: len(sinks)] = [
            s.places if isinstance(s, LinkedSink) else p for s, p in zip(sinks, places, strict=False)
        ]
        if len(routes.downstream_first) == network.n_vertices and min(places) == np.inf:
            return Routed(tree, self.peopled[:0], 0.0)
        # Whoever reaches no sink counts as beyond the places of one that has none.
        loads, room = self.loads(routes, len(places)), np.array([0.0, *places])
        excess = np.where(loads > room * (1 + OVERFLOW_TOLERANCE), loads - room, 0)
        return Routed(tree, self.peopled[routes.sink[self.peopled] < 0], float(excess.sum(axis=1).max()))

    def loads(self, routes: Forest, n_sinks: int) -> Floats:
        """Return by scenario the people who reach no sink, then those of each sink."""
        sink = routes.sink[self.peopled] + 1
        return np.array([np.bincount(sink, row, n_sinks + 1) for row in self._weights])

    def cost_terms(self, routed: Routed, blends: Floats) -> Floats:
        """Return a routed plan's terms and reach at each row (start, end, u) of `blends`."""
        if len(routed.stranded):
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
