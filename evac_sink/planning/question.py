"""Pose one district's problem: who must move, and where shelters may stand."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evac_sink.gis.people import ATTACHED, CUT_OFF
from evac_sink.gis.places import Places, places_for_all
from evac_sink.gis.segments import first_of_each
from evac_sink.gis.streets import Streets
from evac_sink.gis.town import Crowd, District, left_out_warnings
from evac_sink.model.arrays import Floats, Ints, sums
from evac_sink.model.errors import InputError
from evac_sink.model.problem import Problem
from evac_sink.model.sinks import Sink
from evac_sink.planning.prepare import Setting


class NothingToPlanError(InputError):
    """One district has no people or no sites. The other districts can still be planned."""


@dataclass(frozen=True)
class Shelter:
    """A sink, and the building behind it if there is one."""

    sink: Sink
    #: A single place.
    place: Places | None = None
    walk_m: float = 0.0
    capacity: float = np.inf
    existing: bool = False


@dataclass(frozen=True, eq=False)
class Sites:
    """Listed sites, one on each of a rising list of vertices."""

    places: Places
    vertex: Ints
    walk_m: Floats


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
    existing = _existing(setting, district, streets, warnings)
    open_vertices = np.array([shelter.sink.vertex for shelter in existing], dtype=np.int64)
    sites = _sites(setting, district, streets, open_vertices, warnings)
    vertices = sites.vertex if sites else _safe_vertices(setting, streets, warnings)
    given = _given(setting, district, streets, open_vertices, warnings)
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

    crowd = district.crowd
    stranded = (crowd.status == ATTACHED) & ~streets.with_way_out(vertices, open_vertices)[
        streets.vertex_of_node[crowd.node]
    ]
    crowd = crowd._replace(status=np.where(stranded, CUT_OFF, crowd.status))
    moving = crowd.take(crowd.status == ATTACHED)
    if not moving.counts.any():
        raise NothingToPlanError(
            "One-way roads leave nobody a way to a site. Check their direction, or give --contraflow."
        )
    weights = np.array(
        [sums(streets.vertex_of_node[moving.node], row, len(streets.node)) for row in moving.counts]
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
        streets.network(weights),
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


def _reachable(
    setting: Setting, role: str, district: District, streets: Streets, warnings: list[str]
) -> Sites:
    """Return the district's places of one role that its piece of road leads to."""
    places, attached = setting.town.places[role]
    vertex = streets.vertex_of_node[attached.node]
    own = district.has_line[attached.line] | (vertex >= 0)
    for lost, reason in (
        (attached.node < 0, "farther than --max-distance from the roads"),
        ((attached.node >= 0) & (vertex < 0), "on another piece of road"),
    ):
        if (own & lost).any():
            warnings.append(f"{places.layer.title}: left out as {reason}: {places.listed(own & lost)}.")
    return Sites(places.take(vertex >= 0), vertex[vertex >= 0], attached.walk_m[vertex >= 0])


def _sites(
    setting: Setting, district: District, streets: Streets, open_vertices: Ints, warnings: list[str]
) -> Sites | None:
    if "sites" not in setting.town.places:
        return None
    found = _reachable(setting, "sites", district, streets, warnings)
    places, keep, hazard = found.places, np.ones(len(found.vertex), dtype=bool), setting.hazard
    rules = [
        (np.isnan(places.capacity), "their capacity is empty"),
        (np.isin(found.vertex, open_vertices), "an existing shelter is at the same point of the road"),
    ]
    if hazard:
        rules.insert(0, (hazard.covers(places.xy), f"they stand inside {hazard.title}"))
    for barred, reason in rules:
        if (barred & keep).any():
            warnings.append(
                f"{places.layer.title}: ruled out because {reason}: {places.listed(barred & keep)}."
            )
        keep &= ~barred
    if hazard and (partly := keep & hazard.reaches(places)).any():
        warnings.append(
            f"{places.layer.title}: allowed, but partly inside {hazard.title}: {places.listed(partly)}."
        )
    rows = np.flatnonzero(keep)
    rows = rows[first_of_each(found.vertex[rows], -places.capacity[rows], found.walk_m[rows])]
    if len(twins := np.setdiff1d(np.flatnonzero(keep), rows)):
        warnings.append(
            f"{places.layer.title}: left out because a larger or nearer site meets the road at the same "
            f"point: {places.listed(twins)}."
        )
    return Sites(places.take(rows), found.vertex[rows], found.walk_m[rows])


def _safe_vertices(setting: Setting, streets: Streets, warnings: list[str]) -> Ints | None:
    if setting.hazard is None:
        return None
    inside = setting.hazard.covers(streets.xy)
    warnings.append(
        f"{setting.hazard.title} covers {inside.sum():,} of the {len(inside):,} junctions, "
        "line ends and points where people join the road. "
        "The shelter is chosen among the rest."
    )
    return np.flatnonzero(~inside)


def _fixed(
    setting: Setting,
    places: Places,
    sinks: Sequence[Sink],
    walk_m: Floats,
    warnings: list[str],
    *,
    existing: bool,
) -> list[Shelter]:
    """Make shelters of places that are not up for choice. Those at one point of the road act as one."""
    unknown = np.isnan(places.capacity)
    if unknown.any():
        warnings.append(
            f"{places.layer.title}: no capacity is given for {places.listed(unknown)}, "
            "so any number is taken to fit."
        )
    if setting.hazard and (exposed := setting.hazard.covers(places.xy)).any():
        warnings.append(
            f"{places.layer.title}: used as given, but inside {setting.hazard.title}: "
            f"{places.listed(exposed)}."
        )
    shelters = []
    for sink in dict.fromkeys(sinks):
        rows = np.flatnonzero([other == sink for other in sinks])
        if len(rows) > 1:
            warnings.append(
                f"{places.layer.title}: {places.listed(rows)} meet the road at one point, "
                "and count as one shelter."
            )
        capacity = float(np.where(unknown, np.inf, places.capacity)[rows].sum())
        shelters.append(Shelter(sink, places.take(rows[:1]), float(walk_m[rows[0]]), capacity, existing))
    return shelters


def _existing(setting: Setting, district: District, streets: Streets, warnings: list[str]) -> list[Shelter]:
    if "existing" not in setting.town.places:
        return []
    found = _reachable(setting, "existing", district, streets, warnings)
    return _fixed(
        setting, found.places, [Sink(v) for v in found.vertex.tolist()], found.walk_m, warnings, existing=True
    )


def _given(
    setting: Setting, district: District, streets: Streets, open_vertices: Ints, warnings: list[str]
) -> list[Shelter]:
    """Place the user's shelters without adding vertices, so that the best plan stays what `solve` gives."""
    places = setting.given
    if places is None:
        return []
    roads, options = streets.all_edges.roads, setting.options
    feet = roads.segments.nearest(places.xy, options.snap)
    walk_m = roads.lines.plane.distance_m(places.xy, feet.xy)
    sinks = [streets.sink_at(segment, share) for segment, share in zip(feet.segment, feet.share, strict=True)]
    found = np.array([sink is not None for sink in sinks])
    own = district.has_line[roads.segments.line[feet.segment]] | found
    # Scoring fewer shelters than were given would answer another question.
    for lost, reason in (
        (walk_m > options.max_distance, "farther than --max-distance from the roads"),
        (~found, "nearest to a closed road or another piece of road"),
    ):
        if (own & lost).any():
            raise NothingToPlanError(
                f"{places.layer.title} cannot be scored: {places.listed(own & lost)} is {reason}. "
                "Move or remove it."
            )
    taken = [Sink(vertex) for vertex in open_vertices.tolist()]
    if (twice := np.array([sink in taken for sink in sinks])).any():
        warnings.append(f"{places.layer.title}: counted as existing, not as new: {places.listed(twice)}.")
    rows = np.flatnonzero(found & ~twice)
    if not len(rows):
        raise NothingToPlanError(f"{places.layer.title} has no new shelter on these roads to score.")
    return _fixed(
        setting,
        places.take(rows),
        [sink for row in rows if (sink := sinks[row])],
        walk_m[rows],
        warnings,
        existing=False,
    )
