"""Read the roads of an OpenStreetMap extract.

libosmium is used because GDAL bridges a way's missing nodes with a straight line, and files
pedestrian squares apart from the roads that meet them.
"""

import re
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
#: These get a field only if some way has them.
_RARE_TAGS = re.compile(
    r"(access|foot|vehicle|motor_vehicle|motorcar)(:(forward|backward|conditional))?"
    r"|oneway:(vehicle|motor_vehicle|motorcar)|motorroad|smoothness|disused|abandoned|barrier"
)


def read_osm_roads(path: Path, title: str) -> Layer:
    """Return every way with a highway tag, broken where the extract lacks its nodes.

    A way's `barrier` lists the gates, bollards and the like on its nodes.
    """
    import osmium

    nodes = osmium.FileProcessor(osmium.io.File(str(path), "pbf"), osmium.osm.NODE)
    barriers = {
        node.id: node.tags["barrier"] for node in nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    }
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
        tags = {key: value for key, value in way.tags if key in _TAGS or _RARE_TAGS.fullmatch(key)}
        if met := {barriers[node.ref] for node in way.nodes if node.ref in barriers}:
            tags["barrier"] = ";".join(sorted(met))
        rows.append(tags)
        shapes.append(shapely.MultiLineString([run for run in runs if len(run) > 1]))
        limits.check_limit(
            len(ids), limits.FEATURES, "roads", title, "Cut the extract down to the study area."
        )
    notes = (f"{title}: {clipped:,} ways lack some of their nodes, and are broken there.",) if clipped else ()
    fields = pd.DataFrame(rows, ids, [*_TAGS, *sorted(set().union(*rows) - set(_TAGS))], dtype=object)
    return Layer(title, fields, np.array(shapes, dtype=object), WGS84, notes, "way", ".", True)
