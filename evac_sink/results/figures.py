"""Run the evacuation to given shelters in every scenario, and measure it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.history import ArrivalCurve, Evacuation
from evac_sink.flow.network.routes import Graph
from evac_sink.gis.people import ATTACHED
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Floats, Ints, frozen, sums
from evac_sink.model.network import RoadNetwork
from evac_sink.model.sinks import Sink, with_sink_vertices
from evac_sink.planning.map_problem import MapProblem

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
    """The evacuation to some new sinks and the existing ones, on a network in which each is a vertex.

    Figures by road are for `road`: the network's edges that are no links.
    """

    def __init__(self, posed: MapProblem, sinks: Sequence[Sink]) -> None:
        self.posed, self.new = posed, tuple(sinks)
        self.shelters = [posed.shelter(sink) for sink in (*sinks, *posed.existing)]
        self.network, self.sinks, source = with_sink_vertices(
            posed.problem.network, [*sinks, *posed.existing]
        )
        is_road = (source >= 0) & (source < len(posed.graph.edge))
        self.road, self.source_edge = np.flatnonzero(is_road), source[is_road]
        self.line = posed.graph.line[self.source_edge]
        self.routes = Graph.of(self.network).routes(self.sinks)
        self.origins = posed.origins.take(posed.origins.status == ATTACHED)
        self.vertex = posed.graph.vertex_of_node[self.origins.node]

        start_s = posed.inputs.options.delay + posed.legs.seconds(self.vertex, self.origins.walk_m)
        self._door_to_door = Evacuation(self.network, self.routes, self.vertex, start_s)
        to_gates = self.routes.without_legs(is_road, self.network)
        self._on_road = Evacuation(self.network, to_gates, self.vertex, np.zeros_like(start_s))

    @cached_property
    def entry(self) -> Ints:
        """The end of each used road at which people enter it, and so where its queue stands."""
        one, other = self.network.edges[self.road].T
        return np.asarray(np.where(self.routes.next_edge[one] == self.road, one, other))

    @cached_property
    def costs(self) -> Floats:
        """The objective's own value in each scenario."""
        router = Router(self.posed.problem)
        return router.cost_terms(router.route(self.new), scenario_blends(self.network))[:, 0]

    def run(self, people: Floats) -> Run:
        """Evacuate a number of people from each origin."""
        on_road, network = self._on_road.run(people), self.network
        load = sums(self.routes.sink[self.vertex], people, len(self.sinks))
        persons = self.routes.carried(sums(self.vertex, people, network.n_vertices), network.n_edges)
        by_road = (values[self.road] for values in (persons, *on_road.roads()))
        return Run(on_road.curve, self._door_to_door.run(people).curve, load, *by_road)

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
            wider = self.network.capacities.copy()
            wider[self.road[own]] += lines.widening[self.line[own]]
            if not np.isnan(wider).any():
                aggregate, last = self._on_road.times_with(frozen(wider), self.origins.counts[k])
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


def scenario_blends(network: RoadNetwork) -> Floats:
    """Return the rows (k, k, 0) that stand for the scenarios themselves."""
    return np.asarray(np.arange(network.n_scenarios)[:, None] * np.array([1.0, 1.0, 0.0]))
