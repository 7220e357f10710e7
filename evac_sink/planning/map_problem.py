"""Pose one part's problem: who must move, and where shelters may stand."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evac_sink import registry
from evac_sink.gis.origins import Origins, left_out_warnings
from evac_sink.gis.people import ATTACHED, CUT_OFF
from evac_sink.gis.places import places_for_all
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.gis.roads.one_way import served_vertices
from evac_sink.model.arrays import Ints, sums
from evac_sink.model.errors import InputError
from evac_sink.model.network import RoadNetwork
from evac_sink.model.problem import Problem, Solution
from evac_sink.model.sinks import Sink
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.parts import Part
from evac_sink.planning.shelters import (
    NothingToPlanError,
    Shelter,
    Sites,
    allowed_sites,
    existing_shelters,
    given_shelters,
    safe_vertices,
)
from evac_sink.siting.candidate_plans import NoPlanError


@dataclass(frozen=True, eq=False)
class MapProblem:
    """A problem, and what ties it to the map."""

    inputs: Inputs
    name: str
    graph: RoadGraph
    origins: Origins
    problem: Problem
    sites: Sites | None
    existing: list[Shelter]
    #: The user's own shelters, if they are to be scored.
    given: list[Shelter] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def solve(self) -> Solution:
        """Run the solver that the options name."""
        try:
            return registry.installed().solve(self.inputs.options.solver, self.problem)
        except NoPlanError as error:
            scoring = " Your own shelters are scored only beside such a plan." if self.given else ""
            raise NothingToPlanError(f"{error}{scoring}") from error

    def shelters(self, sinks: Sequence[Sink]) -> list[Shelter]:
        """Give chosen sinks their buildings."""
        if self.sites is None:
            return [
                Shelter(sink, capacity=self.problem.site_capacities.get(sink.vertex or 0, np.inf))
                for sink in sinks
            ]
        rows = np.searchsorted(self.sites.vertex, [sink.vertex or 0 for sink in sinks])
        places, walk_m = self.sites.places, self.sites.walk_m
        return [
            Shelter(sink, places.take(rows[i : i + 1]), walk_m[rows[i]], places.capacity[rows[i]])
            for i, sink in enumerate(sinks)
        ]


def pose(inputs: Inputs, part: Part) -> MapProblem:
    """Turn a part into a problem."""
    options, graph, warnings = inputs.options, part.graph, list(part.warnings)
    if graph is None:
        raise NothingToPlanError("Nobody is within reach of an open road. Check --closed and --max-distance.")
    existing = existing_shelters(inputs, part, graph, warnings)
    open_vertices = np.array([shelter.sink.vertex for shelter in existing], dtype=np.int64)
    sites = allowed_sites(inputs, part, graph, open_vertices, warnings)
    vertices = sites.vertex if sites else safe_vertices(inputs, graph, warnings)
    given = given_shelters(inputs, part, graph, open_vertices, warnings)
    shelters = options.shelters or len(given) or 1
    available = len(np.setdiff1d(np.arange(len(graph.node)) if vertices is None else vertices, open_vertices))
    if shelters > available and (options.shelters or not available):
        raise NothingToPlanError(
            " ".join(
                [
                    f"{shelters} shelter(s) are wanted, but only {available} site(s) can be used.",
                    *warnings,
                    "Add sites, or lower --shelters.",
                ]
            )
        )

    origins, network = _movable(part.origins, graph, sites.vertex if sites else None, open_vertices, shelters)

    holds = {int(vertex): shelter.capacity for vertex, shelter in zip(open_vertices, existing, strict=True)}
    if sites:
        holds |= dict(zip(sites.vertex.tolist(), sites.places.capacity.tolist(), strict=True))
    elif (each := places_for_all(options.site_capacity)) is not None:
        holds = dict.fromkeys(range(len(graph.node)), each) | holds
    elif options.site_capacity is not None and not any(np.isfinite(s.capacity) for s in [*existing, *given]):
        raise InputError(
            f'--site-capacity is "{options.site_capacity}", but no --sites layer is given to hold that field.'
        )
    problem = Problem(
        network,
        None if vertices is None else tuple(vertices.tolist()),
        min(shelters, available),
        options.objective,
        options.listed_only,
        options.time_limit,
        tuple(open_vertices.tolist()),
        {vertex: places for vertex, places in holds.items() if places < np.inf},
    )
    return MapProblem(
        inputs,
        part.name,
        graph,
        origins,
        problem,
        sites,
        existing,
        given,
        left_out_warnings(origins, inputs.people, inputs.options.max_distance) + warnings,
    )


def _movable(
    origins: Origins, graph: RoadGraph, listed: Ints | None, existing: Ints, shelters: int
) -> tuple[Origins, RoadNetwork]:
    """Put people on the network, and cut off those whom one-way roads keep from any plan."""
    attached, vertex = origins.status == ATTACHED, graph.vertex_of_node[origins.node]
    network = graph.network(
        np.array([sums(vertex[attached], row[attached], len(graph.node)) for row in origins.counts])
    )
    served = served_vertices(network, listed, existing, shelters)
    if served.all():
        return origins, network
    if not network.weights[:, served].any():
        raise NothingToPlanError(
            "One-way roads leave nobody a way to a site. Check their direction, or give --contraflow."
        )
    status = np.where(attached & ~served[vertex], CUT_OFF, origins.status)
    return origins._replace(status=status), network.replace(weights=network.weights * served)
