"""Pose one district's problem: who must move, and where shelters may stand."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evac_sink.gis.attachment import Crowd, District, left_out_warnings
from evac_sink.gis.people import ATTACHED, CUT_OFF
from evac_sink.gis.places import places_for_all
from evac_sink.gis.roads.graph import Streets
from evac_sink.gis.roads.one_way import served_vertices
from evac_sink.model.arrays import Ints, sums
from evac_sink.model.errors import InputError
from evac_sink.model.network import RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.sinks import Sink
from evac_sink.planning.inputs import Setting
from evac_sink.planning.shelters import (
    NothingToPlanError,
    Shelter,
    Sites,
    allowed_sites,
    existing_shelters,
    given_shelters,
    safe_vertices,
)


@dataclass(frozen=True, eq=False)
class Question:
    """A problem, and what ties it to the map."""

    setting: Setting
    name: str
    streets: Streets
    crowd: Crowd
    problem: Problem
    sites: Sites | None
    existing: list[Shelter]
    #: The user's own shelters, if they are to be scored.
    given: list[Shelter] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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


def pose(setting: Setting, district: District) -> Question:
    """Turn a district into a problem."""
    options, streets, warnings = setting.options, district.streets, list(district.warnings)
    if streets is None:
        raise NothingToPlanError("Nobody is within reach of an open road. Check --closed and --max-distance.")
    existing = existing_shelters(setting, district, streets, warnings)
    open_vertices = np.array([shelter.sink.vertex for shelter in existing], dtype=np.int64)
    sites = allowed_sites(setting, district, streets, open_vertices, warnings)
    vertices = sites.vertex if sites else safe_vertices(setting, streets, warnings)
    given = given_shelters(setting, district, streets, open_vertices, warnings)
    shelters = options.shelters or len(given) or 1
    available = len(
        np.setdiff1d(np.arange(len(streets.node)) if vertices is None else vertices, open_vertices)
    )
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

    crowd, network = _movable(
        district.crowd, streets, sites.vertex if sites else None, open_vertices, shelters
    )

    holds = {int(vertex): shelter.capacity for vertex, shelter in zip(open_vertices, existing, strict=True)}
    if sites:
        holds |= dict(zip(sites.vertex.tolist(), sites.places.capacity.tolist(), strict=True))
    elif (each := places_for_all(options.site_capacity)) is not None:
        holds = dict.fromkeys(range(len(streets.node)), each) | holds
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
    return Question(
        setting,
        district.name,
        streets,
        crowd,
        problem,
        sites,
        existing,
        given,
        left_out_warnings(crowd, setting.town) + warnings,
    )


def _movable(
    crowd: Crowd, streets: Streets, listed: Ints | None, existing: Ints, shelters: int
) -> tuple[Crowd, RoadNetwork]:
    """Put people on the network, and cut off those whom one-way roads keep from any plan."""
    attached, vertex = crowd.status == ATTACHED, streets.vertex_of_node[crowd.node]
    network = streets.network(
        np.array([sums(vertex[attached], row[attached], len(streets.node)) for row in crowd.counts])
    )
    served = served_vertices(network, listed, existing, shelters)
    if served.all():
        return crowd, network
    if not network.weights[:, served].any():
        raise NothingToPlanError(
            "One-way roads leave nobody a way to a site. Check their direction, or give --contraflow."
        )
    status = np.where(attached & ~served[vertex], CUT_OFF, crowd.status)
    return crowd._replace(status=status), network.replace(weights=network.weights * served)
