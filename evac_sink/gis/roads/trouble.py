"""Find the spots in a road layer that a planner should look at."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from evac_sink.gis.roads.graph import Edges
from evac_sink.gis.roads.joined import STRAY_M, Roads
from evac_sink.gis.roads.repair import CROSSING, Repairs, node_crossings
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Floats, Ints

#: A loose end this near another line was probably meant to meet it.
_NEAR_MISS_M = 5.0


def survey_roads(roads: Roads) -> tuple[dict[str, Any], GeoDataFrame]:
    """Return counts that describe the network, and its trouble spots as a layer."""
    segments, lines = roads.segments, roads.lines
    edges = Edges(roads, np.empty(0, dtype=np.int64))
    piece = np.unique(segments.piece, return_inverse=True)[1]
    piece_m, corner = np.bincount(piece, edges.segment_m), first_of_each(piece)
    spots: list[tuple[str, Floats, Ints, Floats | float]] = [
        (kind, *found, np.nan) for kind, found in roads.repairs.found.items()
    ]

    loose, own = segments.loose_ends()
    xy = segments.xy[loose]
    hit, other = segments.tree.query(shapely.points(xy), "dwithin", _NEAR_MISS_M)
    mine, theirs = edges.of_segment[own[hit]], edges.of_segment[other]
    joined = np.any(
        [a[mine] == b[theirs] for a in (edges.start, edges.end) for b in (edges.start, edges.end)], axis=0
    )
    gap_m = np.full(len(xy), np.nan)
    np.fmin.at(
        gap_m, hit[~joined], np.linalg.norm(segments.feet(xy[hit], other).xy - xy[hit], axis=1)[~joined]
    )
    for kind, which in (("loose end", np.isnan(gap_m)), ("loose end near another line", ~np.isnan(gap_m))):
        spots.append((kind, xy[which], segments.line[own[which]], gap_m[which]))
    minor = np.arange(len(piece_m)) != piece_m.argmax()
    for kind, which in (
        ("separate piece", minor & (piece_m >= STRAY_M)),
        ("stray piece", minor & (piece_m < STRAY_M)),
    ):
        spots.append(
            (kind, segments.xy[segments.a[corner[which]]], segments.line[corner[which]], piece_m[which])
        )
    crossings = Repairs()
    node_crossings(segments, lines, crossings)
    if CROSSING in crossings.found:
        spots.append(("lines cross without joining", *crossings.found[CROSSING], np.nan))

    ids = lines.layer.fields.index.to_numpy()[lines.feature]
    table = pd.concat(
        [
            pd.DataFrame({"kind": kind, "source_id": ids[line], "metres": metres})
            for kind, _, line, metres in spots
        ],
        ignore_index=True,
    )
    points = shapely.points(lines.plane.unproject(np.vstack([xy for _, xy, _, _ in spots]), lines.layer.crs))
    facts = {
        "length_m": piece_m.sum(),
        "pieces": len(piece_m),
        "longest_pieces_m": np.sort(piece_m)[::-1][:5].tolist(),
        "junctions": (segments.degree > 2).sum(),
        "loose_ends": len(xy),
        "trouble": {kind: len(line) for kind, _, line, _ in spots if len(line)},
    }
    return facts, GeoDataFrame(table, geometry=points, crs=lines.layer.crs)
