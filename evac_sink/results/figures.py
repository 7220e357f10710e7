"""Run the evacuation to given shelters in every scenario, and measure it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.history import ArrivalCurve, Evacuation
from evac_sink.flow.network.queues import tree_cost_terms
from evac_sink.flow.network.routes import Graph
from evac_sink.gis.people import ATTACHED
from evac_sink.gis.roads.defaults import WALKING_SPEED_M_S
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Floats, Ints, sums
from evac_sink.model.network import RoadNetwork
from evac_sink.model.problem import OBJECTIVES, Problem
from evac_sink.model.sinks import Sink, with_sink_vertices
from evac_sink.planning.map_problem import MapProblem
from evac_sink.planning.shelters import Shelter

_BOTTLENECKS = 5


@dataclass(frozen=True)
class Run:
    """One scenario. Queues are those of the solver's flow, in which everyone starts on the road."""

    on_road: ArrivalCurve
    door_to_door: ArrivalCurve
    load: Floats
    persons: Floats
    longest_queue: Floats
    waiting_person_s: Floats


@dataclass(frozen=True)
class Bottleneck:
    """A road feature, in the scenario in which people wait longest on it."""

    #: Its edge with the longest queue.
    edge: int
    scenario: int
    persons: float
    waiting_person_s: float
    #: What widening the whole feature would save, of the aggregate time and of the last arrival.
    saved: tuple[float, float] | None


class Figures:
    """The evacuation to some shelters, on the network in which each of them is a vertex."""

    def __init__(self, posed: MapProblem, shelters: Sequence[Shelter]) -> None:
        self.posed, self.shelters = posed, [*shelters, *posed.existing]
        self.network, self.sinks, self.source_edge = with_sink_vertices(
            posed.problem.network, [s.sink for s in self.shelters]
        )
        self.routes = Graph.of(self.network).routes(self.sinks)
        self.line = posed.graph.line[self.source_edge]
        self.origins = posed.origins.take(posed.origins.status == ATTACHED)
        self.vertex = posed.graph.vertex_of_node[self.origins.node]

        options, lines = posed.inputs.options, posed.graph.lines
        speed_m_s = np.full(self.network.n_vertices, WALKING_SPEED_M_S)
        if options.mode == "walk":
            # Off the road, people keep the pace of the slowest road that they meet it by.
            speed_m_s[:] = lines.speed_m_s.max()
            np.minimum.at(speed_m_s, self.network.edges, lines.speed_m_s[self.line, None])
        beyond_s = np.array([shelter.walk_m for shelter in self.shelters]) / speed_m_s[self.sinks]
        start_s = options.delay + self.origins.walk_m / speed_m_s[self.vertex]
        self._door_to_door = Evacuation(self.network, self.routes, self.vertex, start_s, beyond_s)
        self._on_road = Evacuation(
            self.network, self.routes, self.vertex, np.zeros_like(start_s), np.zeros_like(beyond_s)
        )

    @cached_property
    def entry(self) -> Ints:
        """The end of each used edge at which people enter it, and so where its queue stands."""
        one, other = self.network.edges.T
        return np.where(self.routes.next_edge[one] == np.arange(self.network.n_edges), one, other)

    def run(self, people: Floats) -> Run:
        """Evacuate a number of people from each origin."""
        on_road = self._on_road.run(people)
        load = sums(self.routes.sink[self.vertex], people, len(self.sinks))
        persons = self.routes.carried(
            sums(self.vertex, people, self.network.n_vertices), self.network.n_edges
        )
        return Run(on_road.curve, self._door_to_door.run(people).curve, load, persons, *on_road.roads())

    @cached_property
    def runs(self) -> list[Run]:
        return on_all_cores(self.run, list(self.origins.counts), steps_each=len(self.vertex))

    def run_at(self, t: float, side: str) -> Run:
        """Evacuate the blend at t, or just beside it where the worst case is a limit."""
        start, end, u = self.network.blend_at(t + {"at": 0.0, "before": -1e-9, "after": 1e-9}[side])
        return (
            self.runs[start]
            if start == end
            else self.run((1 - u) * self.origins.counts[start] + u * self.origins.counts[end])
        )

    @cached_property
    def arrivals(self) -> list[tuple[Floats, Floats]]:
        """The first and last door-to-door arrival from each spot, by scenario."""
        return on_all_cores(
            lambda people: self._door_to_door.run(people).groups(),
            list(self.origins.counts),
            steps_each=len(self.vertex),
        )

    def bottlenecks(self) -> list[Bottleneck]:
        """Find the roads with the most waiting, and widen each in turn to see what that saves."""
        lines = self.posed.graph.lines
        feature = lines.feature[self.line]
        waiting = np.array([np.bincount(feature, run.waiting_person_s) for run in self.runs])
        edge_of = first_of_each(feature)  # Edges are in an order that ignores the order of rows.
        ranked = feature[edge_of[np.lexsort((edge_of, -waiting.max(axis=0)[feature[edge_of]]))]]

        def examine(road: int) -> Bottleneck:
            k, own = int(waiting[:, road].argmax()), feature == road
            run, saved = self.runs[k], None
            wider = self.network.capacities + np.where(own, lines.widening[self.line], 0)
            if np.isfinite(wider).all():
                aggregate, last = _costs_in(k, self.network.replace(capacities=wider), self.sinks.tolist())
                gains = (run.on_road.total_person_s, aggregate), (run.on_road.last_s, last)
                one, other = (float(old - new) if abs(old - new) > 1e-9 * old else 0.0 for old, new in gains)
                saved = one, other
            return Bottleneck(
                int(np.where(own, run.longest_queue, -1).argmax()),
                k,
                run.persons[own].max(),
                waiting[k, road],
                saved,
            )

        worst = [road for road in ranked[:_BOTTLENECKS] if waiting[:, road].any()]
        return on_all_cores(examine, worst, steps_each=self.network.n_vertices)


def _costs_in(scenario: int, network: RoadNetwork, vertices: Sequence[int]) -> list[float]:
    """Return one scenario's aggregate time and last arrival."""
    tree = Router(Problem(network)).route([Sink(vertex) for vertex in vertices]).tree
    blend = scenario_blends(network)[scenario : scenario + 1]
    return [tree_cost_terms(tree, network.weights, blend, objective)[0, 0] for objective in OBJECTIVES]


def scenario_blends(network: RoadNetwork) -> Floats:
    """Return the rows (k, k, 0) that stand for the scenarios themselves."""
    return np.asarray(np.arange(network.n_scenarios)[:, None] * np.array([1.0, 1.0, 0.0]))
