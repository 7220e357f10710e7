"""From options to the hazard of each future."""

from dataclasses import fields

import shapely

from evac_sink.files.layer import LINES, POLYGONS, Layer, stacked_layers
from evac_sink.files.raster import Raster
from evac_sink.files.read.reader import Rasters, Reader
from evac_sink.gis.hazard.cells import CellHazard
from evac_sink.gis.hazard.polygons import PolygonHazard
from evac_sink.gis.hazard.zone import Hazard, HazardRules
from evac_sink.gis.plane import Plane
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options


def hazard_sources(options: Options, reader: Reader) -> tuple[list[Layer], list[Rasters]]:
    """Read the layers of --hazard, or find its rasters."""
    framed = options.hazard_frames is not None
    found = [
        reader.rasters(given, "--hazard", *[POLYGONS] * (not framed), many=framed)
        or reader.layer(given, "--hazard", POLYGONS, otherwise=(LINES,))
        for given in options.hazard or ()
    ]
    zones = [own for own in found if isinstance(own, Layer)]
    waves = [own for own in found if isinstance(own, Rasters)]
    if zones and (waves or len({POLYGONS in zone.kinds for zone in zones}) > 1):
        raise InputError(
            "--hazard is repeated, so its files must be of one kind: rasters, polygons or contours."
        )
    return zones, waves


def hazard_of(
    options: Options,
    zones: list[Layer],
    cells: tuple[Raster, float | None] | None,
    plane: Plane,
    outline: Floats,
    warnings: list[str],
) -> Hazard | None:
    if options.hazard is None:
        return None
    if options.stops_people and not options.departure and "delay" not in options.model_fields_set:
        warnings.append(
            "Everyone is taken to set out at the alarm, so too few may count as caught. Say when people "
            "leave with --departure or --delay."
        )
    rules = HazardRules(**{field.name: getattr(options, field.name) for field in fields(HazardRules)})
    if cells:
        return CellHazard(*cells, rules, plane, warnings)
    return PolygonHazard(
        stacked_layers(zones), rules, plane, shapely.Polygon(plane.from_lonlat(outline)), warnings
    )
