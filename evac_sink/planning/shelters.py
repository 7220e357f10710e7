"""Find a part's sites, its existing shelters, and the user's own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evac_sink.gis.places import Places
from evac_sink.gis.prices import one_price
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.errors import InputError, counted
from evac_sink.model.sinks import Sink
from evac_sink.options.declaration import Options
from evac_sink.planning.inputs import Inputs, site_capacity
from evac_sink.planning.parts import Part

#: A gate, and a place on the plane.
Spot = tuple[Sink, float, float]


class NothingToPlanError(InputError):
    """One part has no people or no sites. The other parts can still be planned."""


@dataclass(frozen=True)
class Shelter:
    """A shelter's gate on the road, and the building behind it if there is one."""

    gate: Sink
    #: A single place.
    place: Places | None = None
    walk_m: float = 0.0
    capacity: float = np.inf
    existing: bool = False
    price: float = np.nan

    @property
    def spot(self) -> Spot:
        """Equal for two shelters that stand in one place, to a decimetre."""
        x, y = self.place.xy[0].round(1).tolist() if self.place else (0.0, 0.0)
        return self.gate, x, y

    def door_xy(self, graph: RoadGraph) -> Floats:
        return self.place.xy[0] if self.place else graph.sink_xy(self.gate)


@dataclass(frozen=True, eq=False)
class Sites:
    """Listed places, each with the vertex of its gate."""

    places: Places
    gate: Ints
    walk_m: Floats

    def __len__(self) -> int:
        return len(self.gate)

    def take(self, keep: Bools | Ints) -> "Sites":
        return Sites(self.places.take(keep), self.gate[keep], self.walk_m[keep])

    def shelter(self, row: int) -> Shelter:
        place = self.places.take(np.array([row]))
        return Shelter(
            Sink(int(self.gate[row])),
            place,
            float(self.walk_m[row]),
            float(place.capacity[0]),
            price=float(place.price[0]),
        )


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
    inputs: Inputs, part: Part, graph: RoadGraph, existing: Sequence[Shelter], warnings: list[str]
) -> Sites | None:
    """Return the listed sites that may be chosen, in the order of their gates and then their legs."""
    if "sites" not in inputs.places:
        return None
    found, taken = _reachable(inputs, "sites", part, graph, warnings), {s.spot for s in existing}
    places, keep, avoided = found.places, np.ones(len(found), dtype=bool), inputs.avoided
    rules = [
        (np.isnan(places.capacity), "their capacity is empty"),
        (
            np.array([found.shelter(i).spot in taken for i in range(len(found))], dtype=bool)
            if taken
            else ~keep,
            "an existing shelter stands there",
        ),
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
    found = found.take(keep)
    return found.take(np.lexsort((found.walk_m.round(3), found.gate)))


def best_at_each_gate(sites: Sites, people: float, warnings: list[str]) -> Sites:
    """Keep the nearest site that holds everyone, or else the largest. As the only shelter, none is better."""
    rows = first_of_each(sites.gate, -np.minimum(sites.places.capacity, people))
    if len(beaten := np.setdiff1d(np.arange(len(sites)), rows)):
        warnings.append(
            f"{sites.places.layer.title}: never the best, because a nearer or larger site meets the road at "
            f"the same point: {sites.places.listed(beaten)}."
        )
    return sites.take(rows)


def safe_vertices(inputs: Inputs, graph: RoadGraph, warnings: list[str]) -> Ints | None:
    if inputs.avoided is None:
        return None
    inside = inputs.avoided.covers(graph.xy)
    warnings.append(
        f"{inputs.avoided.title} covers {inside.sum():,} of the {len(inside):,} junctions, line ends and "
        "points where people join the road. The shelter is chosen among the rest."
    )
    return np.flatnonzero(~inside)


def _fixed(inputs: Inputs, found: Sites, warnings: list[str], *, existing: bool) -> list[Shelter]:
    """Make shelters of places that are not up for choice. Those in one place act as one."""
    places, unknown = found.places, np.isnan(found.places.capacity)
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
    holds, at_spot = np.where(unknown, np.inf, places.capacity), defaultdict(list)
    each = [replace(found.shelter(row), existing=existing) for row in range(len(found))]
    for row, shelter in enumerate(each):
        at_spot[shelter.spot].append(row)
    for rows in at_spot.values():
        if len(rows) > 1:
            warnings.append(
                f"{places.layer.title}: {places.listed(np.array(rows))} stand in one place, and count as "
                "one shelter."
            )
    return [
        replace(each[rows[0]], capacity=float(holds[rows].sum()), price=float(places.price[rows].sum()))
        for rows in at_spot.values()
    ]


def existing_shelters(inputs: Inputs, part: Part, graph: RoadGraph, warnings: list[str]) -> list[Shelter]:
    if "existing" not in inputs.places:
        return []
    return _fixed(inputs, _reachable(inputs, "existing", part, graph, warnings), warnings, existing=True)


def given_shelters(
    inputs: Inputs, part: Part, graph: RoadGraph, existing: Sequence[Shelter], warnings: list[str]
) -> list[Shelter]:
    """Return the part's shelters of --at."""
    if "at" not in inputs.places:
        return []
    places, attached = inputs.places["at"]
    vertex = graph.vertex_of_node[attached.node]
    own = part.has_line[attached.line] | (vertex >= 0)
    # Scoring fewer shelters than were given would answer another question.
    for lost, reason in (
        (attached.node < 0, "farther than --max-distance from the roads"),
        (vertex < 0, "nearest to a closed road or another piece of road"),
    ):
        if (own & lost).any():
            raise NothingToPlanError(
                f"{places.layer.title} cannot be scored: {places.listed(own & lost)} is {reason}. "
                "Move or remove it."
            )
    found, taken = Sites(places, vertex, attached.walk_m).take(own), {shelter.spot for shelter in existing}
    twice = np.array([found.shelter(row).spot in taken for row in range(len(found))], dtype=bool)
    if twice.any():
        warnings.append(
            f"{places.layer.title}: counted as existing, not as new: {found.places.listed(twice)}."
        )
    if twice.all():
        raise NothingToPlanError(f"{places.layer.title} has no new shelter on these roads to score.")
    return _fixed(inputs, found.take(~twice), warnings, existing=False)


def gates_of(shelters: Sequence[Shelter]) -> Ints:
    return np.array([shelter.gate.vertex for shelter in shelters], dtype=np.int64)


def shelter_count(asked: int | None, available: int, given: Sequence[Shelter], warnings: list[str]) -> int:
    """Return how many new shelters to choose, or refuse."""
    wanted = (len(given) or 1) if asked is None else asked
    if wanted <= available:
        return wanted
    if given and not (asked and available):
        return max(available, 1)
    shortage = (
        f"{counted(wanted, 'shelter is', 'shelters are')} wanted, but only {counted(available, 'site')} "
        "can be used."
    )
    raise NothingToPlanError(" ".join([shortage, *warnings, "Add sites, or lower --shelters."]))


def unlisted_capacities(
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


def unlisted_prices(options: Options, sites: Sites | None, candidates: Ints) -> dict[int, float]:
    """Apply --site-price to shelters that may stand anywhere."""
    if sites is not None or options.site_price is None:
        return {}
    if (each := one_price(options.site_price, "--site-price")) is None:
        raise InputError(
            f'--site-price is "{options.site_price}", but no --sites layer is given to hold that field.'
        )
    return dict.fromkeys(candidates.tolist(), each)
