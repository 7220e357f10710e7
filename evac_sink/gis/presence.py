"""Refuse people who are nowhere near the roads, and doubt those who may belong to another town."""

from collections.abc import Sequence

import numpy as np
import shapely

from evac_sink.gis.areas import Area
from evac_sink.gis.hazard.zone import Hazard
from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ATTACHED, OUTSIDE, STAYING, TOO_FAR, People
from evac_sink.gis.roads.joined import Roads
from evac_sink.model.errors import InputError

#: People this far beyond the roads' outline, in more than this share, may belong to the next town.
_BEYOND_M, _MANY = 250.0, 0.05


def check_origins(
    people: People,
    by_hazard: Sequence[tuple[Hazard | None, Origins]],
    roads: Roads,
    within: Area | None,
    max_distance_m: float,
) -> list[str]:
    """Refuse a study in which nobody moves, whichever hazard comes, and return warnings."""
    origins = by_hazard[0][1]
    if within and origins.counts.any() and not origins.counts[:, origins.status != OUTSIDE].any():
        raise InputError(f"Nobody stands inside {within.title}. Check --within.")
    exposed, harmless = list[Origins](), list[str]()
    for hazard, own in by_hazard:
        if hazard and own.counts.any() and not own.counts[:, ~np.isin(own.status, STAYING)].any():
            harmless.append(f"Nobody stands in the zone of {hazard.title}, so nobody has to leave")
        else:
            exposed.append(own)
    if not exposed:
        raise InputError(f"{harmless[0]}.")
    _refuse_absent(people, exposed[0], roads, max_distance_m)
    warnings = [f"{words} in some futures." for words in dict.fromkeys(harmless)]
    return warnings + ([] if within else _beyond_the_roads(people, exposed[0], roads))


def _refuse_absent(people: People, origins: Origins, roads: Roads, max_distance_m: float) -> None:
    """Refuse a layer none of whose people are in reach, and guess why."""
    plane, title = roads.lines.plane, roads.lines.layer.title
    if not origins.counts.any():
        raise InputError(
            f"{people.layers[0].title} holds nobody: every count is 0. Check --population and --scale."
        )
    for at, layer in enumerate(people.layers):
        own = origins.take(
            (people.layer_of_feature[origins.feature] == at)
            & origins.counts.any(axis=0)
            & ~np.isin(origins.status, STAYING)
        )
        if not len(own.status) or (own.status == ATTACHED).any():
            continue
        own = own.take(own.status == TOO_FAR)
        if not len(own.status):
            raise InputError(
                f"{layer.title}: no {layer.noun} that holds people has a location, or is selected. "
                "Check the file, and any --where."
            )
        nearest = int(own.walk_m.argmin())
        swapped = plane.from_lonlat(plane.lonlat(own.xy[:200])[:, ::-1])
        if np.linalg.norm(roads.segments.nearest(swapped, 0).xy - swapped, axis=1).min() <= max_distance_m:
            fix = "Its longitude and latitude look swapped: swap them back."
        elif own.walk_m[nearest] > 50_000:
            fix = f"Check the CRS of both: {layer.crs.name} and {roads.lines.layer.crs.name}. "
            fix += "Check that x and y are not swapped. If one is really in degrees, give --crs EPSG:4326."
        else:
            fix = "Raise --max-distance, or check the files."
        raise InputError(
            f"Nobody in {layer.title} is within --max-distance ({max_distance_m:g} m) of {title}. The "
            f"nearest are {own.walk_m[nearest] / 1000:,.1f} km away, at {plane.place(own.xy[nearest])}, and "
            f"the roads are at {plane.place(roads.segments.xy[roads.segments.a[0]])}. {fix}"
        )


def _beyond_the_roads(people: People, origins: Origins, roads: Roads) -> list[str]:
    """Warn where the people layer seems to cover more ground than the roads do."""
    segments, own = roads.segments, origins.take(origins.status == ATTACHED)
    far = own.take(own.walk_m > _BEYOND_M)
    if not len(far.status):
        return []
    outline = shapely.convex_hull(shapely.linestrings(segments.xy[np.concatenate([segments.a, segments.b])]))
    beyond = far.counts[:, shapely.distance(outline, shapely.points(far.xy)) > _BEYOND_M].sum(axis=1)
    share = beyond / np.maximum(own.counts.sum(axis=1), 1e-300)
    if share[k := int(share.argmax())] <= _MANY:
        return []
    return [
        f"{beyond[k]:,.0f} people in {people.scenario_names[k]} ({share[k]:.0%}) stand over "
        f"{_BEYOND_M:g} m beyond "
        "the outline of the roads, and are planned for. If they belong to another town, give the study "
        "area in --within."
    ]
