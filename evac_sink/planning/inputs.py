"""From options to a map: read the inputs, build the roads, and attach everything."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from evac_sink import registry
from evac_sink.files.crs import parse_crs
from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer
from evac_sink.files.numbers import AREA
from evac_sink.files.read.reader import LayerCache, Reader, is_raster
from evac_sink.gis.areas import Area
from evac_sink.gis.attachment import attach
from evac_sink.gis.hazard.cells import CellHazard
from evac_sink.gis.hazard.polygons import PolygonHazard
from evac_sink.gis.hazard.zone import Hazard, HazardRules
from evac_sink.gis.names import feature_names
from evac_sink.gis.origins import Origins
from evac_sink.gis.people import People, read_people
from evac_sink.gis.places import Places, read_places
from evac_sink.gis.plane import Plane
from evac_sink.gis.roads.graph import Attached, Edges
from evac_sink.gis.roads.joined import Roads, build_roads, corridor, valid_shapes, without_strays
from evac_sink.gis.selection import selected
from evac_sink.gis.site_capacity import SiteCapacity
from evac_sink.gis.terrain import Terrain
from evac_sink.model import progress
from evac_sink.model.arrays import Floats, Texts
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options, flag_name
from evac_sink.planning.people_options import people_of, people_sources
from evac_sink.planning.road_options import traffic_rules

#: The options that name a layer, with the geometry that each takes.
_LAYERS = {
    **dict.fromkeys(("sites", "existing", "at"), (POINTS, POLYGONS)),
    **dict.fromkeys(("avoid", "within", "hazard"), (POLYGONS,)),
    "closed": (POINTS, LINES, POLYGONS),
}
_LEAST_MARGIN_M = 1000.0


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every input of one run, read and attached to one set of edges. All its plans share them."""

    options: Options
    edges: Edges
    people: People
    origins: Origins
    #: The layers of --sites and --existing, by that name.
    places: dict[str, tuple[Places, Attached]]
    avoided: Area | None
    hazard: Hazard | None
    terrain: Terrain | None
    #: The shelters of --at.
    given: Places | None
    checksums: dict[Path, str]
    warnings: list[str]

    @cached_property
    def road_names(self) -> Texts:
        """What the road of each line is called."""
        lines = self.edges.roads.lines
        return feature_names(lines.layer, self.options.name_field)[lines.feature]


def check_names(options: Options) -> None:
    """Refuse a misspelt solver or CRS, which must not wait for the reading."""
    if options.solver != "auto":
        registry.installed().named(options.solver)
    if options.crs is not None:
        parse_crs(options.crs)


def site_capacity(options: Options) -> SiteCapacity | None:
    if options.site_area is not None:
        return SiteCapacity(options.site_area, "--site-area", AREA, options.area_per_person)
    return None if options.site_capacity is None else SiteCapacity(options.site_capacity)


def read_inputs(options: Options, cache: LayerCache | None = None) -> Inputs:
    """Read every layer first, so that a bad one is refused before the long steps.

    Rasters wait for the roads.
    """
    check_names(options)
    reader = Reader(options.crs, options.encoding, options.decimal, {} if cache is None else cache)
    warnings = reader.warnings
    road_layer = reader.layer(options.roads, "ROADS", LINES)
    chosen = selected(road_layer, options.where, "--where", warnings)
    counted = people_sources(options, reader)
    layers = {
        name: reader.layer(getattr(options, name), flag_name(name), *kinds)
        for name, kinds in _LAYERS.items()
        if getattr(options, name) is not None and not (name == "hazard" and is_raster(options.hazard))
    }
    shelters: dict[str, Layer] = {
        name: layers[name] for name in ("sites", "existing", "at") if name in layers
    }
    named = [*shelters.values(), road_layer]
    if options.name_field and not any(layer.find_field(options.name_field) for layer in named):
        named[0].field(options.name_field, "--name-field")

    roads = _roads(
        road_layer if chosen.all() else road_layer.take(chosen), layers.get("closed"), options, reader
    )
    plane, xy = roads.lines.plane, roads.segments.xy[np.concatenate([roads.segments.a, roads.segments.b])]
    # Wide enough to see the whole of a small dry patch, however near people must be.
    outline = plane.outline(xy, max(options.max_distance, _LEAST_MARGIN_M))
    hazard, terrain = (
        _hazard(options, reader, layers.get("hazard"), plane, outline),
        _terrain(options, reader, plane, outline),
    )
    with progress.task("Attaching people"):
        people_layers, population = people_of(
            counted, options, reader, plane.outline(xy, options.max_distance)
        )
        people = read_people(
            people_layers or [road_layer],
            population,
            options.scale,
            plane,
            warnings,
            spread_m=options.spread,
            selected_roads=None if people_layers else chosen,
        )
        places = {
            role: read_places(
                layer,
                plane,
                site_capacity(options),
                warnings,
                name_field=options.name_field,
                must_have_field=role == "sites",
            )
            for role, layer in shelters.items()
        }
        given = places.pop("at", None)
        within, avoided = (
            Area(layers[name], roads, warnings) if name in layers else None for name in ("within", "avoid")
        )
        edges, origins, attached = attach(
            roads, people, places, layers.get("closed"), within, hazard, options.max_distance, warnings
        )
    if terrain:
        edges.lay_on(terrain, warnings)
    if options.crs is not None and parse_crs(options.crs) not in reader.crs_used:
        warnings.append(
            "--crs is not used: every input declares a CRS that fits its coordinates. If one is wrong, "
            "correct it in the file."
        )
    return Inputs(
        options, edges, people, origins, attached, avoided, hazard, terrain, given, reader.checksums, warnings
    )


def _roads(layer: Layer, closed: Layer | None, options: Options, reader: Reader) -> Roads:
    rules = traffic_rules(options, reader)
    with progress.task("Joining the roads"):
        roads = build_roads(
            layer,
            rules,
            reader.warnings,
            snap_m=options.snap,
            join_crossings=options.join_crossings,
            by=options.by,
        )
        roads = without_strays(roads, reader.warnings)
        if options.start and options.end:
            closures = valid_shapes(closed, roads, POINTS, LINES, POLYGONS)[0] if closed else None
            roads = corridor(roads, np.array([options.start, options.end]), options.max_distance, closures)
    return roads


def _hazard(
    options: Options, reader: Reader, layer: Layer | None, plane: Plane, outline: Floats
) -> Hazard | None:
    if options.hazard is None:
        return None
    if options.stops_people and not options.departure and "delay" not in options.model_fields_set:
        reader.warnings.append(
            "Everyone is taken to set out at the alarm, so too few may count as caught. Say when people "
            "leave with --departure or --delay."
        )
    rules = HazardRules(**{field.name: getattr(options, field.name) for field in fields(HazardRules)})
    if layer is None:
        return CellHazard(reader.raster(options.hazard, outline), rules, plane, reader.warnings)
    return PolygonHazard(layer, rules, plane, shapely.Polygon(plane.from_lonlat(outline)), reader.warnings)


def _terrain(options: Options, reader: Reader, plane: Plane, outline: Floats) -> Terrain | None:
    if options.elevation is None:
        return None
    if not isinstance(options.elevation, str):
        raise InputError("--elevation must name a raster: a GeoTIFF or an Esri ASCII grid.")
    return Terrain(reader.raster(options.elevation, outline), plane)
