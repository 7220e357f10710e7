"""Which edges closures remove, and which of those a retrofit keeps open."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer
from evac_sink.gis.roads.graph import Edges
from evac_sink.gis.roads.joined import Roads, valid_shapes
from evac_sink.gis.roads.segments import SAME_POINT_M, Segments, components, first_of_each
from evac_sink.model.arrays import Bools, Ints, Shapes, ragged
from evac_sink.model.errors import InputError

#: One retrofit that reopens more road than this may be a bridge drawn inside a large closure.
_LONG_M = 500.0


class Crossing(NamedTuple):
    """A connected piece of road that one closure touches."""

    #: The position of its layer among the closures.
    source: int
    segments: Ints
    #: The retrofits, any one of which cancels it.
    cancelled_by: frozenset[int]


def crossings_of(
    roads: Roads, closures: Sequence[Layer], retrofit: Layer | None, warnings: list[str]
) -> list[Crossing]:
    """Find where closures touch the roads, and warn of closures and retrofits that do nothing."""
    reach_m, found = max(roads.snap_m, SAME_POINT_M), list[Crossing]()
    works, work_row = (
        _retrofits(roads, retrofit) if retrofit else (np.empty(0, dtype=object), np.empty(0, np.int64))
    )
    for source, layer in enumerate(closures):
        shapes, owner = valid_shapes(layer, roads, POINTS, LINES, POLYGONS)
        shape, segment = roads.touching(shapes)
        if len(idle := np.setdiff1d(np.arange(len(layer)), owner[shape])):
            warnings.append(
                f"{layer.title}: {layer.some(idle)} touch no road in use, and close nothing. Draw them "
                "across the road."
            )
        touched, work = shapely.STRtree(works).query(shapes, "dwithin", reach_m)
        found.append(Crossing(source, segment[~np.isin(shape, touched)], frozenset()))
        for part in np.unique(touched).tolist():
            near = work[touched == part]
            for segments, piece in _pieces(roads.segments, segment[shape == part], shapes[part], reach_m):
                cancelling = near[shapely.dwithin(works[near], piece, 1.02 * reach_m)]
                found.append(Crossing(source, segments, frozenset(work_row[cancelling].tolist())))
                if retrofit and len(cancelling) and piece.length > _LONG_M + 2 * works[cancelling[0]].length:
                    warnings.append(
                        f"{retrofit.where(work_row[cancelling[0]])} reopens {piece.length:,.0f} m of road, "
                        f"all of which one feature of {layer.title} closes. If it mends only a part, draw "
                        "that closure apart."
                    )
    if retrofit and (
        unused := sorted(set(range(len(retrofit))).difference(*(own.cancelled_by for own in found)))
    ):
        warnings.append(
            f"{retrofit.title}: no closure ever touches {retrofit.some(unused)}, so there is nothing to gain "
            "by it. Give the bridges that may fall in --closed or --what-if."
        )
    return found


def _retrofits(roads: Roads, layer: Layer) -> tuple[Shapes, Ints]:
    shapes, row = valid_shapes(layer, roads, POINTS, LINES, POLYGONS)
    if len(astray := np.setdiff1d(np.arange(len(layer)), row[roads.touching(shapes)[0]])):
        raise InputError(
            f"{layer.where(int(astray[0]))} touches no road in use, so it cannot be a retrofit. Draw it on "
            "the road, or raise --snap."
        )
    return shapes, row


def _pieces(segments: Segments, touched: Ints, closure: Any, reach_m: float) -> Iterator[tuple[Ints, Any]]:
    """Yield the segments and the shape of each connected piece of road that a closure touches."""
    inside = shapely.intersection(segments.tree.geometries[touched], shapely.buffer(closure, 1.01 * reach_m))
    parts, of = shapely.get_parts(inside, return_index=True)
    piece = components(len(parts), *shapely.STRtree(parts).query(parts, "dwithin", SAME_POINT_M / 2))
    for number in np.unique(piece).tolist():
        yield touched[of[piece == number]], shapely.union_all(parts[piece == number])


class Closures(NamedTuple):
    """Roads on which each edge has closures of one kind, so that any of its retrofits opens it."""

    edges: Edges
    #: By source, which edges it closes.
    closed: Bools
    #: By retrofit, the edges that it opens.
    opens: dict[int, list[int]]


def closed_edges(edges: Edges, vertices: Ints, crossings: Sequence[Crossing], sources: int) -> Closures:
    """Cut an edge where two fallen bridges share it, since it then needs both."""
    kinds: dict[int, dict[frozenset[int], list[int]]] = defaultdict(lambda: defaultdict(list))
    for crossing in crossings:
        for edge in np.unique(edges.of_segment[crossing.segments]).tolist():
            kinds[edge][crossing.cancelled_by].append(crossing.source)
    parts: dict[int, Sequence[int]] = {edge: [edge] for edge in kinds}
    if shared := [edge for edge, own in kinds.items() if len(own) > 1]:
        longest = first_of_each(edges.of_segment, -edges.segment_m)[shared]
        of, step = ragged(counts := np.array([len(kinds[edge]) - 1 for edge in shared]))
        segments, cuts = edges.roads.segments.split(longest[of], (step + 1) / (counts[of] + 1))
        parent = edges.of_segment[segments.parents(len(edges.roads.segments.xy))]
        edges = Edges(replace(edges.roads, segments=segments), np.concatenate([vertices, cuts]))
        parts = {edge: np.flatnonzero(parent[edges.first] == edge).tolist() for edge in kinds}
    closed, openers = np.zeros((sources, len(edges.first)), dtype=bool), dict[int, frozenset[int]]()
    for edge, own in kinds.items():
        for part, (retrofits, closing) in zip(itertools.cycle(parts[edge]), own.items()):
            closed[closing, part], openers[part] = True, retrofits & openers.get(part, retrofits)
    opens = defaultdict(list)
    for part, retrofits in openers.items():
        for retrofit in retrofits:
            opens[retrofit].append(part)
    return Closures(edges, closed, dict(opens))
