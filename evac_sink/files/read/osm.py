"""Read the roads of an OpenStreetMap extract.

libosmium is used because GDAL bridges a way's missing nodes with a straight line, and files
pedestrian squares apart from the roads that meet them.
"""

from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from evac_sink.files import limits
from evac_sink.files.crs import WGS84
from evac_sink.files.layer import Layer

_TAGS = (
    "highway",
    "name",
    "width",
    "lanes",
    "maxspeed",
    "oneway",
    "junction",
    "foot",
    "motor_vehicle",
    "bridge",
    "tunnel",
    "layer",
)


def read_osm_roads(path: Path, title: str) -> Layer:
    """Return every way with a highway tag, broken where the extract lacks its nodes."""
    import osmium

    ways = osmium.FileProcessor(osmium.io.File(str(path), "pbf")).with_locations()
    ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(
        osmium.filter.KeyFilter("highway")
    )
    ids, rows, shapes, clipped = [], [], [], 0
    for way in ways:
        assert isinstance(way, osmium.osm.Way)
        points = [(node.lon, node.lat) if node.location.valid() else None for node in way.nodes]
        runs = [[xy for xy in run if xy] for present, run in groupby(points, bool) if present]
        clipped += None in points
        ids.append(way.id)
        rows.append([way.tags.get(tag) for tag in _TAGS])
        shapes.append(shapely.MultiLineString([run for run in runs if len(run) > 1]))
        limits.check_limit(
            len(ids), limits.FEATURES, "roads", title, "Cut the extract down to the study area."
        )
    notes = (f"{title}: {clipped:,} ways lack some of their nodes, and are broken there.",) if clipped else ()
    return Layer(
        title, pd.DataFrame(rows, ids, _TAGS), np.array(shapes, dtype=object), WGS84, notes, "way", ".", True
    )
