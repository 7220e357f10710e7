"""Pose one part's problem: who must move, and where shelters may stand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evac_sink import registry
from evac_sink.gis.origins import Origins, left_out_warnings
from evac_sink.gis.people import ATTACHED, CUT_OFF
from evac_sink.gis.roads.graph import ON_THE_ROAD_M, RoadGraph
from evac_sink.gis.roads.reach import served_vertices
from evac_sink.model.arrays import Bools, Ints, sums
from evac_sink.model.errors import InputError
from evac_sink.model.network import RoadNetwork
from evac_sink.model.problem import Problem, Solution
from evac_sink.model.sinks import Sink
from evac_sink.options.declaration import Options
from evac_sink.planning.clock import exits_of, vertices_close_s
from evac_sink.planning.inputs import Inputs, site_capacity
from evac_sink.planning.legs import Legs
from evac_sink.planning.parts import Part
from evac_sink.planning.shelters import (
    NothingToPlanError,
    Shelter,
    Sites,
    Spot,
    allowed_sites,
    best_at_each_gate,
    existing_shelters,
    given_shelters,
    safe_vertices,
)
from evac_sink.siting.refusals import NoPlanError


@dataclass(frozen=True, eq=False)
class MapProblem:
    """A problem, and what ties it to the map. The network's first vertices and edges are the graph's."""

    inputs: Inputs
    name: str
    graph: RoadGraph
    origins: Origins
    legs: Legs
    problem: Problem
    #: The listed sites, in the order of their vertices.
    sites: Sites | None
    #: The vertex of each site, listed or not. If there is none, only the user's shelters are scored.
    candidates: Ints
    existing: dict[Sink, Shelter]
    #: The vertices on safe ground, if that will do.
    exits: Ints
    #: The user's own shelters, if they are to be scored.
    given: dict[Sink, Shelter]
    warnings: list[str]

    def solve(self) -> Solution | None:
        """Run the solver. Where no plan fits, the user's own shelters are still worth scoring."""
        try:
            if self.problem.shelters and not len(self.candidates):
                raise NoPlanError("No site can be used.")
            return registry.installed().solve(self.inputs.options.solver, self.problem)
        except NoPlanError as error:
            reason = error.worded(
                lambda vertex: self.described(self.shelter(Sink(vertex))), self.inputs.people.scenario_names
            )
            if not self.given:
                raise NothingToPlanError(reason) from error
            self.warnings.append(f"There is no other plan to compare your shelters with. {reason}")
            return None

    def shelter(self, sink: Sink) -> Shelter:
        """Give a sink its gate and its building."""
        if known := self.given.get(sink) or self.existing.get(sink):
            return known
        if self.sites is None:
            return Shelter(sink, capacity=self.problem.places_of(sink))
        return self.sites.shelter(int(np.searchsorted(self.candidates, sink.vertex or 0)))

    def described(self, shelter: Shelter) -> str:
        """Name a shelter in a message."""
        if shelter.place:
            return shelter.place.listed(np.array([0]))
        return f"the shelter at {self.graph.plane.place(self.graph.sink_xy(shelter.gate))}"

    @cached_property
    def gates(self) -> Ints:
        """The road's vertex for each of the network's."""
        network, roads = self.problem.network, len(self.graph.node)
        gate, links = np.arange(network.n_vertices), network.edges[len(self.graph.edge) :]
        gate[links.max(axis=1, initial=0)] = links.min(axis=1, initial=roads)
        return gate


class MapProblems:
    """One part's problems, one for each number of new shelters.

    They share a network wherever they can, and with it the work that solvers keep on it.
    """

    def __init__(self, inputs: Inputs, part: Part) -> None:
        if part.graph is None:
            raise NothingToPlanError(
                "Nobody is within reach of an open road. Check --closed and --max-distance."
            )
        graph, warnings = part.graph, list(part.warnings)
        self._inputs, self._part, self._graph, self._warnings = inputs, part, graph, warnings
        self._existing, self._exits = (
            existing_shelters(inputs, part, graph, warnings),
            exits_of(inputs, graph),
        )
        self._sites = allowed_sites(inputs, part, graph, self._existing, warnings)
        self._given = given_shelters(inputs, part, graph, self._existing, warnings)
        self._open_gates = np.union1d(_ends_of(self._existing, graph), self._exits)
        self._anywhere = safe_vertices(inputs, graph, warnings) if self._sites is None else None
        allowed = np.arange(len(graph.node)) if self._anywhere is None else self._anywhere
        self._unlisted = np.setdiff1d(allowed, self._open_gates)
        self._roads = _peopled_roads(inputs, graph, part.origins)
        self._built: dict[tuple[bytes, bool], MapProblem] = {}

    @property
    def site_count(self) -> int:
        return len(self._unlisted if self._sites is None else self._sites)

    def pose(self, wanted: int | None) -> MapProblem:
        """Return the problem for so many new shelters; None is the default number."""
        options, warnings, is_open = self._inputs.options, list(self._warnings), bool(len(self._open_gates))
        if wanted == 0 and not is_open:
            cause = "No road leads out of the hazard's zone, and there" if options.has_exits else "There"
            raise NothingToPlanError(
                " ".join([f"{cause} is no existing shelter to score. Allow new ones.", *warnings])
            )
        if options.has_exits and not len(self._exits):
            warnings.append("No road leads out of the hazard's zone, so only shelters can save anyone.")
        # What was skipped in reading the sites may be why there are too few.
        title = self._sites.places.layer.title if self._sites is not None else None
        skipped = [text for text in self._inputs.warnings if title and text.startswith(title)]
        count = _shelter_count(wanted, self.site_count, self._given, [*skipped, *warnings])
        served = self._served(count)
        is_alone = count == 1 and not is_open and not options.stops_people and not self._inputs.terrain
        one_at_a_gate = bool(self._sites) and is_alone and self._roads.path_order is not None
        if (key := (served.tobytes(), one_at_a_gate)) not in self._built:
            self._built[key] = self._build(count, served, warnings, one_at_a_gate=one_at_a_gate)
        built = self._built[key]
        return replace(built, problem=replace(built.problem, shelters=count), warnings=list(built.warnings))

    def _served(self, count: int) -> Bools:
        """Tell which vertices' people are planned for. More shelters can serve more pieces of road."""
        if self._inputs.options.goal == "caught":
            return np.ones(self._roads.n_vertices, dtype=bool)
        # With nothing to choose among, it is the user's shelters that people must reach.
        sites = self._sites
        targets = None if sites is None else sites.gate if len(sites) else _ends_of(self._given, self._graph)
        return served_vertices(self._roads, targets, self._open_gates, count)

    def _build(self, count: int, served: Bools, warnings: list[str], *, one_at_a_gate: bool) -> MapProblem:
        inputs, options, graph = self._inputs, self._inputs.options, self._graph
        sites, existing, exits, given = self._sites, self._existing, self._exits, self._given
        origins, network = _movable(self._part.origins, graph, self._roads, served)
        legs = Legs(inputs, graph)
        if sites and one_at_a_gate:
            sites = best_at_each_gate(sites, network.weights.sum(axis=1).max(), warnings)
        placed = [*existing, *(sites.shelter(row) for row in range(len(sites)))] if sites else existing
        network, vertices = legs.with_shelters(network, placed, exits)
        if options.goal == "caught":
            network = legs.with_homes(network, origins)
        open_vertices, candidates = vertices[: len(existing)], vertices[len(existing) :]
        if sites is None:
            candidates = self._unlisted
        else:
            sites, candidates = sites.take(np.argsort(candidates)), np.sort(candidates)

        holds = _unlisted_capacities(options, sites, candidates, [*existing, *given])
        holds |= {vertex: shelter.capacity for vertex, shelter in zip(vertices.tolist(), placed, strict=True)}
        is_listed = sites is not None or self._anywhere is not None or network.n_vertices > len(graph.node)
        problem = Problem(
            network,
            tuple(candidates.tolist()) if is_listed and len(candidates) else None,
            count,
            options.goal,
            options.listed_only,
            options.time_limit,
            (*open_vertices.tolist(), *exits.tolist()),
            {vertex: places for vertex, places in holds.items() if places < np.inf},
            options.routes,
        )
        site_at = {s.spot: Sink(v) for s, v in zip(placed, vertices.tolist(), strict=True)}
        return MapProblem(
            inputs,
            self._part.name,
            graph,
            origins,
            legs,
            problem,
            sites,
            candidates,
            {Sink(vertex): shelter for vertex, shelter in zip(open_vertices.tolist(), existing, strict=True)},
            exits,
            {_own_sink(shelter, site_at, problem, legs): shelter for shelter in given},
            left_out_warnings(origins, inputs.people, options.max_distance) + warnings,
        )


def pose(inputs: Inputs, part: Part) -> MapProblem:
    """Turn a part into the problem for the one number of shelters that the options give."""
    wanted = inputs.options.shelters
    assert not isinstance(wanted, range)
    return MapProblems(inputs, part).pose(wanted)


def _peopled_roads(inputs: Inputs, graph: RoadGraph, origins: Origins) -> RoadNetwork:
    """Put people on the roads, with their waves and the hazard's times."""
    options, own = inputs.options, origins.take(origins.status == ATTACHED)
    network = graph.network(
        np.array([sums(graph.vertex_of_node[own.node], row, len(graph.node)) for row in own.counts])
    )
    if not (options.stops_people or options.departure):
        return network
    waves = np.array(options.waves)
    if options.goal != "caught":  # Times on the road run from the first wave.
        waves[:, 0] -= waves[0, 0]
    return network.replace(hazard_s=vertices_close_s(inputs, graph), departures=waves)


def _shelter_count(asked: int | None, available: int, given: Sequence[Shelter], warnings: list[str]) -> int:
    """Return how many new shelters to choose, or refuse."""
    wanted = (len(given) or 1) if asked is None else asked
    if wanted <= available:
        return wanted
    if given and not (asked and available):
        return max(available, 1)
    shortage = f"{wanted} shelter(s) are wanted, but only {available} site(s) can be used."
    raise NothingToPlanError(" ".join([shortage, *warnings, "Add sites, or lower --shelters."]))


def _ends_of(shelters: Sequence[Shelter], graph: RoadGraph) -> Ints:
    """Return for each shelter a vertex from which it can be reached."""
    gates = [shelter.gate for shelter in shelters]
    return np.array([g.vertex if g.edge is None else graph.pairs[g.edge, 0] for g in gates], dtype=np.int64)


def _unlisted_capacities(
    options: Options, sites: Sites | None, candidates: Ints, fixed: Sequence[Shelter]
) -> dict[int, float]:
    """Apply --site-capacity or --site-area to shelters that may stand anywhere."""
    capacity = site_capacity(options)
    if sites is not None or capacity is None:
        return {}
    if (each := capacity.for_all()) is not None:
        return dict.fromkeys(candidates.tolist(), each)
    if not any(np.isfinite(shelter.capacity) for shelter in fixed):
        raise InputError(
            f'{capacity.option} is "{capacity.given}", but no --sites layer is given to hold that field.'
        )
    return {}


def _own_sink(shelter: Shelter, site_at: dict[Spot, Sink], problem: Problem, legs: Legs) -> Sink:
    """Return a user's shelter as one of the problem's own choices if it is one, or else link it."""
    gate, site = shelter.gate, site_at.get(shelter.spot)
    if (
        site is None
        and shelter.walk_m <= ON_THE_ROAD_M
        and gate not in site_at.values()
        and gate.vertex not in problem.existing
    ):
        site = gate
    same_size = site is not None and problem.places_of(site) == shelter.capacity
    return site if site and same_size else legs.linked(shelter)


def _movable(
    origins: Origins, graph: RoadGraph, network: RoadNetwork, served: Bools
) -> tuple[Origins, RoadNetwork]:
    """Cut off those whom gaps or one-way roads keep from any plan."""
    attached, vertex = origins.status == ATTACHED, graph.vertex_of_node[origins.node]
    if served.all():
        return origins, network
    if not network.weights[:, served].any():
        raise NothingToPlanError(
            "Gaps or one-way roads leave nobody a way to a site. Check the sites, or give --contraflow."
        )
    status = np.where(attached & ~served[vertex], CUT_OFF, origins.status)
    return origins._replace(status=status), network.replace(weights=network.weights * served)
