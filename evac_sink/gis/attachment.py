"""Attach people and shelters to the roads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evac_sink.files.layer import Layer
from evac_sink.gis.areas import Area
from evac_sink.gis.hazard.off_roads import place_times_s
from evac_sink.gis.hazard.on_roads import RoadTimes, cut_roads, road_times
from evac_sink.gis.hazard.zone import Hazard
from evac_sink.gis.origins import Origins, origins_of
from evac_sink.gis.people import ALREADY_SAFE, ATTACHED, OUTSIDE, People
from evac_sink.gis.places import Places
from evac_sink.gis.roads.closures import Closures, closed_edges, crossings_of
from evac_sink.gis.roads.graph import ON_THE_ROAD_M, Attached, Edges
from evac_sink.gis.roads.joined import Roads
from evac_sink.gis.roads.new_roads import joined_on, with_copies
from evac_sink.gis.roads.segments import Feet, Segments
from evac_sink.model.arrays import Floats, Ints

#: People this near a bridge or a tunnel are taken to be on it, and to share its time.
_DECK_M = 15.0
#: What makes a node a vertex: the roads, people or the hazard; a site or an existing shelter; or --at.
_FIXED, _LISTED, _GIVEN = range(3)


class Exposure(NamedTuple):
    """What one hazard, or none, makes of the roads and the people."""

    hazard: Hazard | None
    times: RoadTimes | None
    #: For each spot of people: ATTACHED, or why they need not move.
    staying: Ints


class Attachment(NamedTuple):
    """The roads, cut wherever anything joins them, any hazard changes, or two closures must be told apart."""

    closures: Closures
    homes: Attached
    exposures: list[Exposure]
    #: The layers of shelters, by their option's name.
    places: dict[str, tuple[Places, Attached]]
    #: The nodes that are no sites: those of new roads, and those that only --at or a retrofit needs.
    no_sites: Ints


def attach(
    roads: Roads,
    spots_xy: Floats,
    places: dict[str, Places],
    closures: Sequence[Layer],
    retrofit: Layer | None,
    within: Area | None,
    hazards: Sequence[Hazard | None],
    max_distance_m: float,
    warnings: list[str],
) -> Attachment:
    """Attach everything at its nearest road. Roads close afterwards, so nobody is moved across a gap."""
    located = {role: roads.nearest_in_each_group(found.xy) for role, found in places.items()}
    places = {role: places[role].take(rows) for role, (rows, _) in located.items()}
    all_feet = [roads.segments.nearest(spots_xy, roads.snap_m), *(feet for _, feet in located.values())]
    xy = np.vstack([spots_xy, *(found.xy for found in places.values())])
    feet = Feet(*map(np.concatenate, zip(*all_feet, strict=True)))
    walk_m, line = roads.lines.plane.distance_m(xy, feet.xy), roads.segments.line[feet.segment]
    sizes, homes = [len(spots_xy), *map(len, places.values())], slice(len(spots_xy))
    rank = np.repeat([_FIXED, *(_GIVEN if role == "at" else _LISTED for role in places)], sizes)
    walk_m[(rank > _FIXED) & (walk_m <= ON_THE_ROAD_M)] = 0.0

    near = walk_m <= max_distance_m + 1e-6
    on_deck = (near & (walk_m <= _DECK_M) & roads.lines.off_ground[line])[homes]
    is_dry = np.array([np.isinf(place_times_s(own, spots_xy)) if own else on_deck & False for own in hazards])
    staying = np.where(is_dry & ~on_deck, ALREADY_SAFE, ATTACHED)
    if within:
        staying[:, ~within.covers(spots_xy)] = OUTSIDE
    near[homes] &= (staying == ATTACHED).any(axis=0)

    node = np.full(len(xy), -1)
    segments, node[near] = roads.segments.split(feet.segment[near], feet.share[near])
    segments, cuts, copies = joined_on(replace(roads, segments=segments))
    for hazard in filter(None, hazards):
        segments = cut_roads(segments, hazard)
    roads = replace(roads, segments=segments)
    off_ground = roads.lines.off_ground[segments.line]
    times = [
        road_times(segments, own, off_ground, roads.is_new, xy[near], warnings) if own else None
        for own in hazards
    ]
    for own, dry, status in zip(times, is_dry, staying, strict=True):
        if own:
            status[
                dry & (status == ATTACHED) & near[homes] & (own.is_safe | np.isinf(own.node_s))[node[homes]]
            ] = ALREADY_SAFE
            cuts = np.concatenate([cuts, own.cuts])
    node[homes][(staying != ATTACHED).all(axis=0)] = -1
    node, given_nodes = _on_shared_vertices(segments, node, rank, cuts)

    vertices = np.concatenate([node[node >= 0], cuts])
    closed = closed_edges(
        Edges(roads, vertices), vertices, crossings_of(roads, closures, retrofit, warnings), len(closures)
    )
    closed, source = _doubled(closed, copies, len(segments.xy))
    final = closed.edges.roads
    if final.segments is not segments:
        times = [own.spread_over(final.segments, source) if own else None for own in times]
    is_there = roads.segments.take(~roads.is_new).degree > 0
    no_sites = np.concatenate(
        [given_nodes, np.flatnonzero(~is_there), np.arange(len(is_there), len(final.segments.xy))]
    )
    of_people, *of_places = (
        Attached(*part)
        for part in zip(*(np.split(v, np.cumsum(sizes)[:-1]) for v in (node, walk_m, line)), strict=True)
    )
    attached = {role: (found, where) for (role, found), where in zip(places.items(), of_places, strict=True)}
    exposures = [Exposure(*own) for own in zip(hazards, times, staying, strict=True)]
    return Attachment(closed, of_people, exposures, attached, no_sites)


def _doubled(closed: Closures, copies: Mapping[int, Any], n_nodes: int) -> tuple[Closures, Ints]:
    """Add the wider copies. Also return the segment that each stands for, of those that had `n_nodes`."""
    edges = closed.edges
    source = edges.roads.segments.parents(n_nodes)
    if not copies:
        return closed, source
    segments, copied = with_copies(edges, copies)
    doubled = Edges(replace(edges.roads, segments=segments), np.concatenate([edges.start, edges.end]))
    by_source = np.pad(closed.closed, ((0, 0), (0, len(doubled.first) - len(edges.first))))
    return Closures(doubled, by_source, closed.opens), source[copied]


def origins_in(people: People, homes: Attached, exposure: Exposure) -> Origins:
    """Give each spot of people its status in one future."""
    return origins_of(
        people, homes._replace(node=np.where(exposure.staying == ATTACHED, homes.node, -1)), exposure.staying
    )


def _on_shared_vertices(segments: Segments, node: Ints, rank: Ints, cuts: Ints) -> tuple[Ints, Ints]:
    """Move a shelter that all but joins at another vertex onto it, since cost drops at a vertex.

    Returns the nodes, and those that only --at needs.
    """
    if not (rank > _FIXED).any():
        return node, cuts[:0]
    attached, of_node = node >= 0, np.full(len(segments.xy), _GIVEN + 1)
    np.minimum.at(of_node, node[attached], rank[attached])
    _, first, last = segments.runs(cuts)
    of_node[segments.a[first]] = of_node[segments.b[last]] = _FIXED
    run, first, last = segments.runs(np.concatenate([node[attached], cuts]))
    short = np.bincount(run, segments.flat_length_m) <= ON_THE_ROAD_M
    ends, target = np.array([segments.a[first[short]], segments.b[last[short]]]), np.arange(len(of_node))
    for one, other in (ends, ends[::-1]):
        moves = of_node[one] > of_node[other]
        target[one[moves]] = other[moves]
    node = np.where(attached, target[target[node]], -1)
    return node, np.unique(node[attached & (of_node[node] == _GIVEN)])
