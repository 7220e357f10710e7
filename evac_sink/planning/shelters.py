"""Find a part's sites, its existing shelters, and the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evac_sink.gis.places import Places
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import InputError
from evac_sink.model.sinks import Sink
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.parts import Part


class NothingToPlanError(InputError):
    """One part has no people or no sites. The other parts can still be planned."""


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


def _reachable(inputs: Inputs, role: str, part: Part, graph: RoadGraph, warnings: list[str]) -> Sites:
    """Return the part's places of one role that its piece of road leads to."""
    places, attached = inputs.places[role]
    vertex = graph.vertex_of_node[attached.node]
    own = part.has_line[attached.line] | (vertex >= 0)
    for lost, reason in (
        (attached.node < 0, "farther than --max-distance from the roads"),
        ((attached.node >= 0) & (vertex < 0), "on another piece of road"),
    ):
        if (own & lost).any():
            warnings.append(f"{places.layer.title}: left out as {reason}: {places.listed(own & lost)}.")
    return Sites(places.take(vertex >= 0), vertex[vertex >= 0], attached.walk_m[vertex >= 0])


def allowed_sites(
    inputs: Inputs, part: Part, graph: RoadGraph, open_vertices: Ints, warnings: list[str]
) -> Sites | None:
    if "sites" not in inputs.places:
        return None
    found = _reachable(inputs, "sites", part, graph, warnings)
    places, keep, avoided = found.places, np.ones(len(found.vertex), dtype=bool), inputs.avoided
    rules = [
        (np.isnan(places.capacity), "their capacity is empty"),
        (np.isin(found.vertex, open_vertices), "an existing shelter is at the same point of the road"),
    ]
    if avoided:
        rules.insert(0, (avoided.covers(places.xy), f"they stand inside {avoided.title}"))
    for barred, reason in rules:
        if (barred & keep).any():
            warnings.append(
                f"{places.layer.title}: ruled out because {reason}: {places.listed(barred & keep)}."
            )
        keep &= ~barred
    if avoided and (partly := keep & avoided.reaches(places)).any():
        warnings.append(
            f"{places.layer.title}: allowed, but partly inside {avoided.title}: {places.listed(partly)}."
        )
    rows = np.flatnonzero(keep)
    rows = rows[first_of_each(found.vertex[rows], -places.capacity[rows], found.walk_m[rows])]
    if len(twins := np.setdiff1d(np.flatnonzero(keep), rows)):
        warnings.append(
            f"{places.layer.title}: left out because a larger or nearer site meets the road at the same "
            f"point: {places.listed(twins)}."
        )
    return Sites(places.take(rows), found.vertex[rows], found.walk_m[rows])


def safe_vertices(inputs: Inputs, graph: RoadGraph, warnings: list[str]) -> Ints | None:
    if inputs.avoided is None:
        return None
    inside = inputs.avoided.covers(graph.xy)
    warnings.append(
        f"{inputs.avoided.title} covers {inside.sum():,} of the {len(inside):,} junctions, line ends and "
        "points where people join the road. The shelter is chosen among the rest."
    )
    return np.flatnonzero(~inside)


def _fixed(
    inputs: Inputs,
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
    if inputs.avoided and (exposed := inputs.avoided.covers(places.xy)).any():
        warnings.append(
            f"{places.layer.title}: used as given, but inside {inputs.avoided.title}: "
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


def existing_shelters(inputs: Inputs, part: Part, graph: RoadGraph, warnings: list[str]) -> list[Shelter]:
    if "existing" not in inputs.places:
        return []
    found = _reachable(inputs, "existing", part, graph, warnings)
    return _fixed(
        inputs, found.places, [Sink(v) for v in found.vertex.tolist()], found.walk_m, warnings, existing=True
    )


def given_shelters(
    inputs: Inputs, part: Part, graph: RoadGraph, open_vertices: Ints, warnings: list[str]
) -> list[Shelter]:
    """Place the user's shelters without adding vertices, so that the best plan stays what `solve` gives."""
    places = inputs.given
    if places is None:
        return []
    roads, options = graph.all_edges.roads, inputs.options
    rows, feet = roads.nearest_in_each_group(places.xy)
    places = places.take(rows)
    walk_m = roads.lines.plane.distance_m(places.xy, feet.xy)
    sinks = [graph.sink_at(segment, share) for segment, share in zip(feet.segment, feet.share, strict=True)]
    found = np.array([sink is not None for sink in sinks])
    own = part.has_line[roads.segments.line[feet.segment]] | found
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
        inputs,
        places.take(rows),
        [sink for row in rows if (sink := sinks[row])],
        walk_m[rows],
        warnings,
        existing=False,
    )
