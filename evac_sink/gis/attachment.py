"""Attach people and shelters to the roads, and account for everyone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer
from evac_sink.gis.people import ATTACHED, CUT_OFF, DRAWN_TWICE, NO_LOCATION, NOT_SELECTED, TOO_FAR, People
from evac_sink.gis.places import Places
from evac_sink.gis.roads.graph import Attached, Edges, Streets
from evac_sink.gis.roads.joined import Roads, closed_segments, valid_shapes
from evac_sink.gis.roads.segments import Feet, first_of_each
from evac_sink.model.arrays import Bools, Floats, Ints, sums
from evac_sink.model.errors import InputError


class Crowd(NamedTuple):
    """Spots of people, in an order that ignores the order of rows. Every feature has at least one."""

    feature: Ints
    share: Floats
    xy: Floats
    #: By scenario and spot.
    counts: Floats
    node: Ints
    walk_m: Floats
    line: Ints
    status: Ints

    def take(self, keep: Bools | Ints) -> "Crowd":
        return Crowd(
            *(
                values[:, keep] if name == "counts" else values[keep]
                for name, values in self._asdict().items()
            )
        )

    def total(self, *statuses: int) -> Floats:
        """Sum the people of some statuses, by scenario."""
        return np.asarray(self.counts[:, np.isin(self.status, statuses)].sum(axis=1))


@dataclass(frozen=True, eq=False)
class Town:
    """All inputs, attached to one set of edges."""

    edges: Edges
    people: People
    crowd: Crowd
    places: dict[str, tuple[Places, Attached]]
    max_distance_m: float


@dataclass(frozen=True, eq=False)
class District:
    """The people of one plan, and the piece of road on which it is made: None if nobody is in reach."""

    name: str
    crowd: Crowd
    streets: Streets | None
    #: Which lines belong to it, on any piece.
    has_line: Bools
    warnings: list[str]


def attach(
    roads: Roads,
    people: People,
    places: dict[str, Places],
    closed: Layer | None,
    max_distance_m: float,
    warnings: list[str],
) -> Town:
    """Attach everything at its nearest road. Roads close afterwards, so nobody is moved across a gap."""
    spots, plane = people.spots, roads.lines.plane
    located = {role: roads.nearest_in_each_group(found.xy) for role, found in places.items()}
    places = {role: places[role].take(rows) for role, (rows, _) in located.items()}
    all_feet = [roads.segments.nearest(spots.xy, roads.snap_m), *(feet for _, feet in located.values())]
    xy = np.vstack([spots.xy, *(found.xy for found in places.values())])
    feet = Feet(*map(np.concatenate, zip(*all_feet, strict=True)))
    walk_m, line = plane.distance_m(xy, feet.xy), roads.segments.line[feet.segment]
    near = walk_m <= max_distance_m + 1e-6
    segments, nodes = roads.segments.split(feet.segment[near], feet.share[near])
    node = np.full(len(xy), -1)
    node[near] = nodes
    edges = Edges(replace(roads, segments=segments), nodes)
    if closed is not None:
        touched = closed_segments(
            edges.roads, *valid_shapes(closed, roads, POINTS, LINES, POLYGONS), closed, warnings
        )
        edges.closed[edges.of_segment[touched]] = True
        if edges.closed.all():
            raise InputError(f"{closed.title} closes every road. Check --closed.")
        if touched.any():
            warnings.append(f"{closed.title} closes {edges.length_m[edges.closed].sum():,.0f} m of road.")
    cuts = np.cumsum([len(spots.xy), *map(len, places.values())])[:-1]
    of_people, *of_places = (
        Attached(*part) for part in zip(*(np.split(v, cuts) for v in (node, walk_m, line)), strict=True)
    )
    crowd = _crowd(people, of_people)
    _refuse_absent(people, crowd, roads, max_distance_m)
    attached = {role: (found, where) for (role, found), where in zip(places.items(), of_places, strict=True)}
    return Town(edges, people, crowd, attached, max_distance_m)


def _crowd(people: People, where: Attached) -> Crowd:
    spots = people.spots
    nowhere = np.setdiff1d(np.arange(people.counts.shape[1]), spots.feature)

    def padded(values: Floats | Ints, filler: float) -> np.ndarray:
        return np.concatenate(
            [values, np.full((len(nowhere), *values.shape[1:]), filler, dtype=values.dtype)]
        )

    feature, share = np.concatenate([spots.feature, nowhere]), padded(spots.share, 1)
    fixed = people.status[spots.feature]
    status = padded(
        np.where((fixed == ATTACHED) & (where.node < 0), TOO_FAR, fixed),
        NO_LOCATION,
    )
    crowd = Crowd(
        feature,
        share,
        padded(spots.xy, np.nan),
        people.counts[:, feature] * share,
        padded(where.node, -1),
        padded(where.walk_m, np.nan),
        padded(where.line, 0),
        status,
    )
    # Floats add up differently in another order, and a tie could then fall the other way.
    return crowd.take(np.lexsort((*crowd.counts, *crowd.xy.T, crowd.node)))


def _refuse_absent(people: People, crowd: Crowd, roads: Roads, max_distance_m: float) -> None:
    """Refuse a layer none of whose people are in reach, and guess why."""
    plane, title = roads.lines.plane, roads.lines.layer.title
    if not crowd.counts.any():
        raise InputError(
            f"{people.layers[0].title} holds nobody: every count is 0. Check --population and --scale."
        )
    for at, layer in enumerate(people.layers):
        own = crowd.take((people.layer_of_feature[crowd.feature] == at) & crowd.counts.any(axis=0))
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


def districts(town: Town, *, by_piece: bool) -> Iterator[District]:
    """Share the people among groups of roads, each to the nearest, and pick each group's main piece."""
    edges, crowd, roads = town.edges, town.crowd, town.edges.roads
    piece = edges.node_pieces()
    is_vertex = np.bincount(np.concatenate([edges.start, edges.end]), minlength=len(piece)) > 0
    on_open_road = np.bincount(piece[edges.start[~edges.closed]], minlength=len(piece))[piece] > 0
    names, line_group = roads.group_names, roads.line_group
    group = line_group[crowd.line]
    if by_piece:
        pieces = np.unique(piece[edges.start[~edges.closed]])
        edge_group = np.minimum(np.searchsorted(pieces, piece[edges.start]), len(pieces) - 1)
        names, line_group = [f"piece {i + 1}" for i in range(len(pieces))], np.zeros_like(line_group)
        line_group[edges.line] = edge_group
        on_piece = (crowd.node >= 0) & on_open_road[crowd.node]
        group = np.where(on_piece, np.searchsorted(pieces, piece[crowd.node]), line_group[crowd.line])
    for number, name in enumerate(names):
        own, warnings = crowd.take(group == number), list[str]()
        movable = (own.status == ATTACHED) & on_open_road[own.node]
        load = sums(piece[own.node[movable]], own.counts[:, movable].sum(axis=0), len(piece))
        main = int(load.argmax()) if load.any() else -1
        own = own._replace(
            status=np.where((own.status == ATTACHED) & (piece[own.node] != main), CUT_OFF, own.status)
        )
        streets = Streets.of(edges, is_vertex & (piece == main)) if main >= 0 else None
        others = np.flatnonzero(
            (line_group[edges.line] == number) & ~edges.closed & (piece[edges.start] != main)
        )
        if streets is not None and len(others) and not by_piece:
            warnings.append(_pieces_warning(edges, others, piece, load))
        yield District(name, own, streets, line_group == number, warnings)


def _pieces_warning(edges: Edges, others: Ints, piece: Ints, load: Floats) -> str:
    of_edge, lines = piece[edges.start[others]], edges.roads.lines
    firsts = others[first_of_each(of_edge)]
    firsts = firsts[np.argsort(-load[piece[edges.start[firsts]]], kind="stable")]
    length_m = np.bincount(of_edge, edges.length_m[others])
    named = "; ".join(
        f"{length_m[piece[edges.start[edge]]]:,.0f} m at "
        f"{lines.plane.place(edges.roads.segments.xy[edges.start[edge]])}"
        for edge in firsts[:5]
    )
    return (
        f"The roads fall into {len(firsts) + 1:,} pieces, and the one with the most people is solved. The "
        f"others: {named}{'; ...' * (len(firsts) > 5)}. Give --by-piece for a plan on each."
    )


def left_out_warnings(crowd: Crowd, town: Town) -> list[str]:
    """Say who is left out, and why."""
    reasons = {
        TOO_FAR: f"are farther than --max-distance ({town.max_distance_m:g} m) from the roads",
        CUT_OFF: (
            "are cut off: they are nearest to another piece of road, "
            "or closed or one-way roads part them from the rest"
        ),
        NO_LOCATION: "have no usable location",
        NOT_SELECTED: "are on roads that --where does not select",
        DRAWN_TWICE: "are on a second copy of a line, and count once",
    }
    warnings = []
    for status, reason in reasons.items():
        if (total := crowd.total(status)).any():
            each = [
                f"{n:,.{0 if n >= 10 or n.is_integer() else 2}f} in {name}"
                for n, name in zip(total, town.people.scenario_names, strict=True)
            ]
            counts = ", ".join(each) if len(each) <= 4 else f"up to {each[int(total.argmax())]}"
            warnings.append(f"People left out ({counts}) {reason}.")
    return warnings
