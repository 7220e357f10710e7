"""Join a part's evacuees, shelters and improvements into the problems that a solver takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.gis.origins import left_out_warnings
from evac_sink.gis.people import ALREADY_SAFE, ATTACHED, LEFT_OUT
from evac_sink.gis.roads.reach import served_vertices
from evac_sink.model.arrays import Bools, Ints
from evac_sink.model.budget import Improvement
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink
from evac_sink.options.declaration import Options
from evac_sink.planning.evacuees import Evacuees, pieces_warning
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.legs import Legs, with_homes, with_shelters
from evac_sink.planning.map_problem import MapProblem
from evac_sink.planning.parts import Part
from evac_sink.planning.shelters import (
    NothingToPlanError,
    Shelter,
    Spot,
    allowed_sites,
    best_at_each_gate,
    existing_shelters,
    gates_of,
    given_shelters,
    safe_vertices,
    shelter_count,
    unlisted_capacities,
    unlisted_prices,
)
from evac_sink.planning.vertices import Vertices


class MapProblems:
    """One part's problems, one for each number of new shelters, or each budget.

    They share a network wherever they can, and with it the work that solvers keep on it.
    """

    def __init__(self, inputs: Inputs, part: Part) -> None:
        if part.graph is None:
            is_dry = part.origins.total(ALREADY_SAFE).any() and not part.origins.total(*LEFT_OUT).any()
            raise NothingToPlanError(
                "It is dry: everyone there is on safe ground, and nobody has to leave."
                if is_dry
                else "Nobody is within reach of an open road. Check --closed and --max-distance."
                if part.origins.total(*LEFT_OUT).any()
                else "Nobody in the study is nearest to these roads."
            )
        graph, warnings = part.graph, list(part.warnings)
        self._inputs, self._part, self._graph, self._warnings = inputs, part, graph, warnings
        self._existing = existing_shelters(inputs, part, graph, warnings)
        self._sites = allowed_sites(inputs, part, graph, self._existing, warnings)
        self._given = given_shelters(inputs, part, graph, self._existing, warnings)
        self._futures = [
            Evacuees.of(own, replace(graph, all_edges=own.edges) if number else graph, origins)
            for number, (own, origins) in enumerate(
                zip(inputs.each, [part.origins, *part.later_origins], strict=True)
            )
        ]
        self._exits = reduce(np.intersect1d, [future.exits for future in self._futures])
        self._open_gates = np.union1d(gates_of(self._existing), self._exits)
        self._anywhere = safe_vertices(inputs, graph, warnings) if self._sites is None else None
        allowed = np.arange(len(graph.node)) if self._anywhere is None else self._anywhere
        self._unlisted = np.setdiff1d(
            allowed, np.append(self._open_gates, graph.vertex_of_node[inputs.no_sites])
        )
        edge_number = np.full(len(inputs.edges.first), -1)
        edge_number[graph.edge] = np.arange(len(graph.edge))
        self._improvements = {
            work.name: Improvement(work.price, edge_number[edges].tolist())
            for work, edges in inputs.works.items()
        }
        options = inputs.options
        #: Whether there is one network, to which the user's shelters can be linked when they are scored.
        self._is_lone = not (options.what_if or options.budget or options.mixed_speeds)
        self._built: dict[tuple[bytes, bool], MapProblem] = {}

    @property
    def site_count(self) -> int:
        return len(self._unlisted if self._sites is None else self._sites)

    def pose(
        self, wanted: int | None, budget: float | None = None, starts: Sequence[Sequence[Sink]] = ()
    ) -> MapProblem:
        """Return the problem for so many new shelters, or at most so many within a budget."""
        options, warnings, first = self._inputs.options, list(self._warnings), self._futures[0]
        is_open = bool(self._existing or len(first.exits))
        # One part among several may be all caught, and still counts towards the town's toll.
        if (
            wanted == 0
            and not is_open
            and not self._improvements
            and not (options.has_parts and options.goal == "caught")
        ):
            cause = "No road leads out of the hazard's zone, and there" if options.has_exits else "There"
            raise NothingToPlanError(
                " ".join([f"{cause} is no existing shelter to score. Allow new ones.", *warnings])
            )
        if options.has_exits and not len(first.exits):
            warnings.append("No road leads out of the hazard's zone, so only shelters can save anyone.")
        # What was skipped in reading the sites may be why there are too few.
        title = self._sites.places.layer.title if self._sites is not None else None
        skipped = [text for text in self._inputs.warnings if title and text.startswith(title)]
        if budget is None:
            count = shelter_count(wanted, self.site_count, self._given, [*skipped, *warnings])
        else:
            count = min(self.site_count, self.site_count if wanted is None else wanted) * (
                options.site_price is not None
            )
            warnings += ["There is no --site-price, so no shelter is built."] * (
                options.site_price is None and self._sites is not None
            )
        served = [self._served(future, count) for future in self._futures]
        if (options.what_if or budget is not None) and options.goal != "caught" and not options.all_pieces:
            warnings += pieces_warning(first.roads, served[0], self._open_gates)
        warnings += first.unscored_warning(served[0], gates_of(self._given))
        is_alone = count == 1 and not is_open and not options.stops_people and not self._inputs.terrain
        one_at_a_gate = (
            bool(self._sites) and is_alone and self._is_lone and first.roads.path_order is not None
        )
        if (key := (np.packbits(served).tobytes(), one_at_a_gate)) not in self._built:
            self._built[key] = self._build(count, budget, served, warnings, one_at_a_gate=one_at_a_gate)
        built = self._built[key]
        routes = options.routes if count or is_open else "nearest"  # Signs need somewhere to point to.
        problem = replace(built.problem, shelters=count, routes=routes, budget=budget, starts=starts)
        others = [
            replace(own, problem=each) for own, each in zip(built.others, problem.each[1:], strict=True)
        ]
        return replace(built, problem=problem, warnings=list(built.warnings), others=others)

    def _served(self, future: Evacuees, count: int) -> Bools:
        """Tell which vertices' people are planned for. More shelters can serve more pieces of road."""
        options, sites, roads = self._inputs.options, self._sites, future.roads
        if options.goal == "caught":
            return np.ones(roads.n_vertices, dtype=bool)
        # With nothing to choose among, it is the user's shelters that people must reach.
        targets = None if sites is None else sites.gate if len(sites) else gates_of(self._given)
        open_gates = np.union1d(self._open_gates, future.exits)
        if not (options.what_if or options.budget):
            return served_vertices(roads, targets, open_gates, count)
        if targets is None and count:  # A shelter could stand on either side of any closure.
            return served_vertices(self._futures[0].roads.replace(closed=None), None, open_gates, count)
        opened = [edge for work in self._improvements.values() for edge in work.opens]
        roads = roads.replace(closed=np.setdiff1d(roads.closed, opened)).open_part()
        return served_vertices(roads, targets, open_gates, roads.n_vertices * bool(count))

    def _build(
        self,
        count: int,
        budget: float | None,
        served: Sequence[Bools],
        warnings: list[str],
        *,
        one_at_a_gate: bool,
    ) -> MapProblem:
        options, sites, existing, futures = self._inputs.options, self._sites, self._existing, self._futures
        if (
            not served[0].all()
            and not futures[0].roads.weights[:, served[0]].any()
            and futures[0].roads.weights.any()
        ):
            raise NothingToPlanError(
                "Gaps or one-way roads leave nobody a way to a site. Check the sites, or give --contraflow."
            )
        origins, networks = zip(*map(Evacuees.movable, futures, served), strict=True)
        legs = [Legs(future.inputs, future.graph) for future in futures]
        if sites and one_at_a_gate:
            sites = best_at_each_gate(sites, networks[0].weights.sum(axis=1).max(), warnings)
        placed = [*existing, *(sites.shelter(row) for row in range(len(sites)))] if sites else existing
        doors = [*placed, *([] if self._is_lone else self._given)]
        ever_exits = np.concatenate([future.exits for future in futures])
        tables, vertices = with_shelters(
            [Vertices.of_roads(network, self._graph) for network in networks],
            [own.to_doors(doors) for own in legs],
            np.isin(gates_of(doors), ever_exits) | (np.arange(len(doors)) >= len(placed)),
        )
        homes = [
            own.from_homes(found.take(found.status == ATTACHED))
            for own, found in zip(legs, origins, strict=True)
        ]
        if options.goal == "caught":
            tables = with_homes(tables, homes)
        open_vertices, candidates = vertices[: len(existing)], vertices[len(existing) : len(placed)]
        if sites is None:
            candidates = self._unlisted
        else:
            sites, candidates = sites.take(np.argsort(candidates)), np.sort(candidates)
        at_doors = dict(zip(vertices.tolist(), doors, strict=True))
        problem = self._problem(tables, candidates, open_vertices, at_doors, count, budget)
        candidates = problem.site_vertices if problem.sites is None and len(candidates) else candidates

        site_at = {shelter.spot: Sink(vertex) for vertex, shelter in list(at_doors.items())[: len(placed)]}
        links = (
            map(legs[0].linked, self._given) if self._is_lone else map(Sink, vertices[len(placed) :].tolist())
        )
        own = {
            _own_sink(shelter, site_at, problem) or link: shelter
            for shelter, link in zip(self._given, links, strict=True)
        }
        plan = Scheme(own, built=problem.checked_built(options.built or ()))
        if (own or options.built is not None) and options.goal != "caught":
            _require_ways(problem, plan, options)
        shelters = {Sink(vertex): at_doors[vertex] for vertex in open_vertices.tolist()}
        first, *others = (
            MapProblem(
                future.inputs,
                self._part.name,
                future.graph,
                *found,
                sites,
                candidates,
                shelters,
                future.exits,
                own,
                left_out_warnings(found[0], future.inputs.people, options.max_distance),
            )
            for future, found in zip(
                futures, zip(origins, homes, tables, problem.each, strict=True), strict=True
            )
        )
        return replace(first, problem=problem, warnings=first.warnings + warnings, others=others)

    def _problem(
        self,
        tables: Sequence[Vertices],
        candidates: Ints,
        open_vertices: Ints,
        at_doors: Mapping[int, Shelter],
        count: int,
        budget: float | None,
    ) -> Problem:
        options, sites, network = self._inputs.options, self._sites, tables[0].network
        holds = unlisted_capacities(options, sites, candidates, [*self._existing, *self._given])
        holds |= {vertex: shelter.capacity for vertex, shelter in at_doors.items()}
        prices = unlisted_prices(options, sites, candidates)
        prices |= {
            vertex: own.price for vertex, own in at_doors.items() if not own.existing and own.price >= 0
        }
        names = [future.inputs.future.name for future in self._futures] if options.what_if else []
        exits = {
            name: np.setdiff1d(future.exits, self._exits).tolist()
            for name, future in zip(names, self._futures, strict=False)
        }
        is_listed = (
            sites is not None or self._anywhere is not None or network.n_vertices > len(self._graph.node)
        )
        problem = Problem(
            network,
            tuple(candidates.tolist()) if (is_listed and len(candidates)) or budget is not None else None,
            count,
            options.goal,
            options.listed_only,
            options.time_limit,
            (*open_vertices.tolist(), *self._exits.tolist()),
            {vertex: places for vertex, places in holds.items() if places < np.inf},
            options.routes,
            {name: table.network for name, table in zip(names, tables, strict=False)},
            exits if any(exits.values()) else {},
            budget,
            prices,
            self._improvements,
        )
        # The gates of --at are no sites, unless every point of the road is one.
        if (
            problem.sites is None
            and 0 < len(candidates) < len(problem.site_vertices)
            and not problem.allows_edges
        ):
            return replace(problem, sites=tuple(candidates.tolist()))
        return problem


def pose(inputs: Inputs, part: Part) -> MapProblem:
    """Turn a part into the problem for the options' one number of shelters, or one budget."""
    wanted = inputs.options.shelters
    assert not isinstance(wanted, range)
    return MapProblems(inputs, part).pose(wanted, inputs.options.budget[0] if inputs.options.budget else None)


def _own_sink(shelter: Shelter, site_at: dict[Spot, Sink], problem: Problem) -> Sink | None:
    """Return a user's shelter as one of the problem's own choices, if it is one."""
    gate, site = shelter.gate, site_at.get(shelter.spot)
    is_taken = gate in site_at.values() or any(gate.vertex in each.open_vertices for each in problem.each)
    if (
        site is None
        and not shelter.walk_m
        and not is_taken
        and (problem.budget is None or gate.vertex in problem.site_prices)
    ):
        site = gate
    return site if site and problem.places_of(site) == shelter.capacity else None


def _require_ways(problem: Problem, plan: Scheme, options: Options) -> None:
    """Refuse a plan of the user's that strands anyone, since those people would have no time."""
    if any(len(Router(each).route(plan).stranded) for each in problem.each):
        raise NothingToPlanError(
            (
                "Gaps or one-way roads leave some people no way to the shelters in --at. Move them, add "
                "more, or give --contraflow."
                if len(plan)
                else "With only what --built names, some people have no way to a shelter. Name more, or add "
                "shelters in --at."
            )
            + " --objective caught counts those people instead." * bool(options.what_if or options.budget)
        )
