"""The evacuation to given shelters, on the map and in every scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
import shapely.ops

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.detours import signed_routes
from evac_sink.flow.network.history import ArrivalCurve
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Floats, Ints, Shapes, sums
from evac_sink.model.network import Blend
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink, is_overfilled
from evac_sink.planning.map_problem import MapProblem
from evac_sink.results.districts import districts_of
from evac_sink.results.pace_flow import PaceFlow
from evac_sink.results.signs import Signs, bearings, signs_of


@dataclass(frozen=True)
class ScenarioMeasures:
    """One scenario. Queues are those of the solver's flow, in which everyone starts on the road."""

    on_road: ArrivalCurve
    door_to_door: ArrivalCurve
    #: By sink, the people whose route ends there.
    load: Floats
    #: Those of them whom nothing stops on the way, whether or not there is room.
    arrivals: Floats
    persons: Floats
    longest_queue: Floats
    waiting_person_s: Floats
    #: With a clock: by pace who is not safe, and by sink who is. Safe is in time, and with a place.
    caught_by_pace: Floats | None
    saved: Floats
    #: The sum of times on the road if everyone had each pace.
    person_s_by_pace: list[float]

    @property
    def caught(self) -> float | None:
        return None if self.caught_by_pace is None else float(self.caught_by_pace.sum())


class MapFlow:
    """The evacuation to some new sinks and the existing ones, on a network in which each is a vertex.

    Sinks go in this order: new, existing, exits. Arrays by road are for `road`, the network's edges
    that are open and no links.
    """

    def __init__(self, posed: MapProblem, sinks: Sequence[Sink]) -> None:
        self.posed, self.plan, self.new = posed, Scheme.of(sinks), tuple(sinks)
        self.shelters = [posed.shelter(sink) for sink in (*sinks, *posed.existing)]
        self.door_xy = np.reshape([shelter.door_xy(posed.graph) for shelter in self.shelters], (-1, 2))
        table, problem = posed.vertices, posed.problem
        if self.plan.built:
            table = replace(
                table, network=table.network.replace(closed=posed.router.closed_with(self.plan.built))
            )
        self.vertices, self.sinks, source = table.with_sinks(
            [*sinks, *posed.existing], self.shelters, posed.graph
        )
        self.network = network = self.vertices.network
        holds = np.where(
            np.isin(self.sinks, posed.exits), np.inf, [shelter.capacity for shelter in self.shelters]
        )
        self.sinks = np.concatenate([self.sinks, np.setdiff1d(posed.exits, self.sinks)])
        self.places = np.pad(holds, (0, len(self.sinks) - len(holds)), constant_values=np.inf)
        is_road = (source >= 0) & (source < len(posed.graph.edge))
        is_road[network.closed] = False
        self.road, self.source_edge = np.flatnonzero(is_road), source[is_road]
        self.line = posed.graph.line[self.source_edge]
        self.routes = self.nearest_routes = Graph.of(network).routes(self.sinks)
        if self.plan.routes is not None:
            self.routes = signed_routes(
                self.plan.routes, self.routes, problem, network, self.sinks, network.closed
            )
        #: By node of the routes, where most of its people end up.
        self.sink_of = self.routes.main_sink()
        self.origins, self.vertex = posed.homes[0].origins, posed.homes[0].gate
        #: The slowest first.
        self.paces = [
            PaceFlow(network, self.routes, is_road, homes, posed.inputs.options, pace)
            for pace, homes in enumerate(posed.homes)
        ]
        self.shares = [pace.share for pace in self.paces]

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
    def safety_s(self) -> Floats:
        """For each road, the time from its farther end to a shelter or safe ground, with no queues."""
        return np.asarray(self.routes.time_s[self.network.edges[self.road]].max(axis=1))

    @cached_property
    def costs(self) -> Floats:
        """The objective's own value in each scenario."""
        return self.posed.router.costs(self.plan)

    def run(self, people: Floats) -> ScenarioMeasures:
        """Evacuate a number of people from each origin."""
        network, shares, options = self.network, np.array(self.shares), self.posed.inputs.options
        on_road = [pace.on_road.run(pace.in_waves(people).ravel()) for pace in self.paces]
        whole = [pace.door_to_door.run(pace.in_waves(people).ravel()).curve for pace in self.paces]
        load = come = saved = on_road[0].come
        persons = self.routes.carried(sums(self.vertex, people, network.n_vertices), network.n_edges)
        longest, waiting = np.tensordot(shares, [own.roads() for own in on_road], 1)[:, self.road]
        caught = None
        if options.has_clock:
            stopped = [pace.stopped_run(people) for pace in self.paces]
            at_home = [pace.in_waves(people)[~pace.reaches_road].sum() for pace in self.paces]
            in_time = shares[:, None] * np.clip([own.come for own in stopped], 0, None)
            # A full shelter turns away the slowest first.
            beyond = (in_time[::-1].cumsum(axis=0)[::-1] - self.places).clip(0, in_time)
            caught = shares * np.add([own.trace.caught for own in stopped], at_home) + beyond.sum(axis=1)
            saved = np.minimum(in_time.sum(axis=0), self.places)
            if options.stops_people:  # Whoever misses a mere deadline still comes.
                come = in_time.sum(axis=0)
        return ScenarioMeasures(
            ArrivalCurve.mixed([own.curve for own in on_road], self.shares),
            ArrivalCurve.mixed(whole, self.shares),
            load,
            come,
            persons[self.road],
            longest,
            waiting,
            caught,
            saved,
            [own.curve.total_person_s for own in on_road],
        )

    @cached_property
    def runs(self) -> list[ScenarioMeasures]:
        return on_all_cores(self.run, list(self.origins.counts), steps_each=len(self.vertex))

    @property
    def oversubscribed(self) -> list[int]:
        """The shelters that more people head for than they hold, which a time objective does not allow."""
        loads = np.max([run.load for run in self.runs], axis=0)
        return [i for i in range(len(self.shelters)) if is_overfilled(loads[i], self.places[i])]

    @cached_property
    def used_exits(self) -> Ints:
        """The sinks that are exits and that anyone heads for, the busiest first."""
        most = np.max([run.load for run in self.runs], axis=0)
        used = np.flatnonzero((most > 0) & (np.arange(len(most)) >= len(self.shelters)))
        return used[np.argsort(-most[used], kind="stable")]

    @cached_property
    def signs(self) -> Signs:
        return signs_of(self.network, self.road, self.routes, self.nearest_routes.next_edge)

    @cached_property
    def bearings(self) -> Floats:
        """Each sign's degrees clockwise from true north; NaN for entering a shelter."""
        signs, found = self.signs, np.full(len(self.signs.road), np.nan)
        if (along := signs.road >= 0).any():
            xy = self.vertices.xy[signs.vertex[along]]
            found[along] = bearings(road_shapes(self)[signs.road[along]], xy, self.posed.graph.plane)
        return found

    @cached_property
    def districts(self) -> tuple[Ints, Shapes]:
        graph, shelters = self.posed.graph, np.arange(len(self.shelters))
        xy = np.vstack([self.origins.xy, self.door_xy, graph.xy])
        sink = np.concatenate([self.sink_of[self.vertex], shelters, self.sink_of[: len(graph.xy)]])
        shown = np.isin(sink, np.concatenate([shelters, self.used_exits]))
        return districts_of(xy[shown], sink[shown])

    def numbered(self, sink: Ints) -> dict[str, Floats]:
        """Turn sinks into the numbers of shelters and exits that results show; NaN for any other."""
        shelter, way_out = np.full((2, len(self.sinks) + 1), np.nan)
        shelter[: len(self.shelters)] = np.arange(len(self.shelters)) + 1
        way_out[self.used_exits] = np.arange(len(self.used_exits)) + 1
        return {"shelter": shelter[sink]} | ({"exit": way_out[sink]} if self.posed.inputs.hazard else {})

    def blend_at(self, t: float, side: str) -> Blend:
        """Locate t, or a point just beside it where the worst case is a limit."""
        return self.network.blend_at(t + {"at": 0.0, "before": -1e-9, "after": 1e-9}[side])

    def run_at(self, blend: Blend) -> ScenarioMeasures:
        start, end, u = blend
        counts = self.origins.counts
        return self.runs[start] if start == end else self.run((1 - u) * counts[start] + u * counts[end])

    @cached_property
    def arrivals(self) -> list[tuple[Floats, Floats]]:
        """The first and last door-to-door arrival from each origin, by scenario."""

        def of_origins(people: Floats) -> tuple[Floats, Floats]:
            first_s, last_s = zip(*(pace.arrivals(people) for pace in self.paces), strict=True)
            return np.fmin.reduce(first_s), np.fmax.reduce(last_s)

        return on_all_cores(of_origins, list(self.origins.counts), steps_each=len(self.vertex))


def road_shapes(flow: MapFlow, project: Callable[[Floats], Floats] | None = None) -> Shapes:
    """Draw the edges on the plane, or as `project` puts them.

    An edge with a shelter inside it comes in pieces.
    """
    graph, network = flow.posed.graph, flow.posed.problem.network
    edges, xy = graph.all_edges, graph.all_edges.roads.segments.xy
    shapes = edges.shapes(graph.edge[flow.source_edge], project(xy) if project else xy)
    for edge in np.flatnonzero(np.bincount(flow.source_edge) > 1):
        # The first piece keeps the edge's place, and the others are added from the far end.
        first, *rest = np.flatnonzero(flow.source_edge == edge)
        pieces = [first, *reversed(rest)]
        cuts = np.cumsum([0, *flow.network.lengths[flow.road[pieces]]]) / network.lengths[edge]
        against = graph.turned[edge] != graph.lines.flipped[graph.line[edge]]
        whole = edges.shapes(graph.edge[edge : edge + 1], xy)[0]
        for piece, start, end in zip(pieces, cuts, cuts[1:], strict=False):
            start, end = (1 - end, 1 - start) if against else (start, end)
            cut = shapely.ops.substring(whole, start, end, normalized=True)
            shapes[piece] = shapely.transform(cut, project) if project else cut
    return shapes
