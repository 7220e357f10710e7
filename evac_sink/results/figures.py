"""Run the evacuation to given shelters in every scenario, and measure it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evac_sink.flow.compiled import SLACK, on_all_cores
from evac_sink.flow.ideal.bound import ideal_bound
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.fates import arrivals
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.history import ArrivalCurve, Evacuation, History
from evac_sink.flow.network.routes import Graph
from evac_sink.gis.people import ATTACHED
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints, frozen, sums
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.routes import GuidedSinks, checked_rows
from evac_sink.model.sinks import Sink, with_sink_vertices
from evac_sink.planning.clock import places_close_s
from evac_sink.planning.map_problem import MapProblem

_BOTTLENECKS = 5


@dataclass(frozen=True)
class Run:
    """One scenario. Queues are those of the solver's flow, in which everyone starts on the road."""

    on_road: ArrivalCurve
    door_to_door: ArrivalCurve
    #: By sink, the people whose route ends there.
    load: Floats
    persons: Floats
    longest_queue: Floats
    waiting_person_s: Floats
    #: With a clock that stops people: how many it catches, and by sink how many get in.
    caught: float | None
    saved: Floats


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

    Sinks go in this order: new, existing, exits. Figures by road are for `road`, the network's edges
    that are no links.
    """

    def __init__(self, posed: MapProblem, sinks: Sequence[Sink]) -> None:
        self.posed, self.new, self._plan = posed, tuple(sinks), sinks
        self.shelters = [posed.shelter(sink) for sink in (*sinks, *posed.existing)]
        self.network, self.sinks, source = with_sink_vertices(
            posed.problem.network, [*sinks, *posed.existing]
        )
        self.sinks = np.concatenate([self.sinks, posed.exits])
        is_road = (source >= 0) & (source < len(posed.graph.edge))
        self.road, self.source_edge = np.flatnonzero(is_road), source[is_road]
        self.line = posed.graph.line[self.source_edge]
        self.routes = self.nearest_routes = Graph.of(self.network).routes(self.sinks)
        if isinstance(sinks, GuidedSinks):
            rows = checked_rows(sinks.routes, self.network, self.sinks)
            self.routes = Forest.of_rows(self.network, self.sinks, rows)
        #: By node of the routes, where most of its people end up.
        self.sink_of = self.routes.main_sink()
        self.origins = posed.origins.take(posed.origins.status == ATTACHED)
        self.vertex = posed.graph.vertex_of_node[self.origins.node]

        #: Each origin's people go as one group in each wave. These have a row for each origin.
        set_out_s, self._wave_share = np.array(posed.inputs.options.waves).T
        self.set_out_s, group_vertex = (
            np.tile(set_out_s, (len(self.vertex), 1)),
            np.repeat(self.vertex, len(set_out_s)),
        )
        start_s = (self.set_out_s + posed.legs.from_home_s(self.origins)[:, None]).ravel()
        self._door_to_door = Evacuation(self.network, self.routes, group_vertex, start_s)
        to_gates = self.routes.without_legs(is_road, self.network)
        self._on_road = Evacuation(
            self.network, to_gates, group_vertex, self.set_out_s.ravel() - set_out_s[0]
        )
        self.home_closes_s = places_close_s(posed.inputs, self.origins.xy)
        self.places = np.concatenate(
            [[shelter.capacity for shelter in self.shelters], np.full(len(posed.exits), np.inf)]
        )
        self._stopped = None
        if posed.inputs.options.stops_people:
            self._stopped = Evacuation(self.network, self.routes, group_vertex, start_s, self.places)

    def in_waves(self, people: Floats) -> Floats:
        return np.outer(people, self._wave_share)

    @cached_property
    def leaves_home(self) -> Bools:
        """For each group, whether it sets out before the hazard reaches its home."""
        return np.asarray(self.set_out_s <= self.home_closes_s[:, None] * (1 + SLACK))

    def stopped_run(self, people: Floats) -> History | None:
        """Run the evacuation of those who get out of their homes, if there is a clock to stop them."""
        return (
            self._stopped.run((self.in_waves(people) * self.leaves_home).ravel()) if self._stopped else None
        )

    @property
    def is_guided(self) -> bool:
        return self.routes is not self.nearest_routes

    @cached_property
    def entry_node(self) -> Ints:
        """The node of the routes that leads along each road, or else one of its ends."""
        node, moves = self.network.edges[:, 1].copy(), np.flatnonzero(self.routes.next_edge >= 0)
        node[self.routes.next_edge[moves]] = moves
        return node[self.road]

    @cached_property
    def entry(self) -> Ints:
        """The end of each used road at which people enter it, and so where its queue stands."""
        return self.routes.vertex_of_node[self.entry_node]

    @cached_property
    def vertex_xy(self) -> Floats:
        """Each vertex on the plane. A shelter's own is at its building."""
        graph, xy = self.posed.graph, np.zeros((self.network.n_vertices, 2))
        xy[: len(self.posed.gates)] = graph.xy[self.posed.gates]
        links = self.network.edges[np.isinf(self.network.capacities)]
        for vertex, shelter in zip(self.sinks, self.shelters, strict=False):
            xy[links[links[:, 1] == vertex, 0]] = graph.sink_xy(shelter.gate)
            xy[vertex] = shelter.place.xy[0] if shelter.place else graph.sink_xy(shelter.gate)
        return xy

    @cached_property
    def safety_s(self) -> Floats:
        """For each road, the time from its farther end to a shelter or safe ground, with no queues."""
        return np.asarray(self.routes.time_s[self.network.edges[self.road]].max(axis=1))

    @cached_property
    def costs(self) -> Floats:
        """The objective's own value in each scenario."""
        return scenario_costs(self.posed.problem, self._plan)

    def ideal_costs(self, effort_s: float) -> list[float]:
        """Bound each scenario's cost under any flow to these sinks."""
        network, objective = self.network, self.posed.problem.objective
        return [
            min(
                ideal_bound(network, self.sinks, self.places, people, objective, effort_s / len(self.costs)),
                cost,
            )
            for people, cost in zip(network.weights, self.costs.tolist(), strict=True)
        ]

    def run(self, people: Floats) -> Run:
        """Evacuate a number of people from each origin."""
        groups, network = self.in_waves(people), self.network
        on_road, door_to_door = (way.run(groups.ravel()) for way in (self._on_road, self._door_to_door))
        load = saved = on_road.come
        persons = self.routes.carried(sums(self.vertex, people, network.n_vertices), network.n_edges)
        persons, longest, waiting = (values[self.road] for values in (persons, *on_road.roads()))
        caught = None
        if stopped := self.stopped_run(people):
            caught = stopped.trace.caught + groups[~self.leaves_home].sum()
            saved = np.minimum(stopped.come, self.places).clip(min=0)
        return Run(on_road.curve, door_to_door.curve, load, persons, longest, waiting, caught, saved)

    @cached_property
    def runs(self) -> list[Run]:
        return on_all_cores(self.run, list(self.origins.counts), steps_each=len(self.vertex))

    @cached_property
    def used_exits(self) -> Ints:
        """The sinks that are exits and that anyone heads for, the busiest first."""
        most = np.max([run.load for run in self.runs], axis=0)
        used = np.flatnonzero((most > 0) & (np.arange(len(most)) >= len(self.shelters)))
        return used[np.argsort(-most[used], kind="stable")]

    def numbered(self, sink: Ints) -> dict[str, Floats]:
        """Turn sinks into the numbers of shelters and exits that results show; NaN for any other."""
        shelter, way_out = np.full((2, len(self.sinks) + 1), np.nan)
        shelter[: len(self.shelters)] = np.arange(len(self.shelters)) + 1
        way_out[self.used_exits] = np.arange(len(self.used_exits)) + 1
        return {"shelter": shelter[sink]} | ({"exit": way_out[sink]} if self.posed.inputs.hazard else {})

    def blend_at(self, t: float, side: str) -> Blend:
        """Locate t, or a point just beside it where the worst case is a limit."""
        return self.network.blend_at(t + {"at": 0.0, "before": -1e-9, "after": 1e-9}[side])

    def run_at(self, blend: Blend) -> Run:
        start, end, u = blend
        counts = self.origins.counts
        return self.runs[start] if start == end else self.run((1 - u) * counts[start] + u * counts[end])

    @cached_property
    def arrivals(self) -> list[tuple[Floats, Floats]]:
        """The first and last door-to-door arrival from each origin, by scenario."""

        def of_origins(people: Floats) -> tuple[Floats, Floats]:
            groups = self.in_waves(people)
            first_s, last_s = (
                times.reshape(groups.shape) for times in arrivals(self._door_to_door.run(groups.ravel()))
            )
            return np.fmin.reduce(first_s, axis=1), np.fmax.reduce(last_s, axis=1)

        return on_all_cores(of_origins, list(self.origins.counts), steps_each=len(self.vertex))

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
                aggregate, last = self._on_road.times_with(
                    frozen(wider), self.in_waves(self.origins.counts[k]).ravel()
                )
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


def scenario_costs(problem: Problem, plan: Sequence[Sink]) -> Floats:
    router = Router(problem)
    return router.cost_terms(router.route(plan), scenario_blends(problem.network))[:, 0]


def scenario_blends(network: RoadNetwork) -> Floats:
    """Return the rows (k, k, 0) that stand for the scenarios themselves."""
    return np.asarray(np.arange(network.n_scenarios)[:, None] * np.array([1.0, 1.0, 0.0]))
