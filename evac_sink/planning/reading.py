"""From options to a map: read the inputs, build the roads, and attach everything."""

from contextlib import closing
from dataclasses import fields, replace
from functools import cache, partial

import numpy as np
import shapely

from evac_sink.files.crs import parse_crs
from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer, stacked_layers
from evac_sink.files.read.reader import LayerCache, Rasters, Reader
from evac_sink.gis.areas import Area
from evac_sink.gis.attachment import attach, origins_in
from evac_sink.gis.hazard.zone import Hazard
from evac_sink.gis.people import People, read_people
from evac_sink.gis.places import Places, read_places
from evac_sink.gis.plane import Plane
from evac_sink.gis.presence import check_origins
from evac_sink.gis.roads.joined import (
    Roads,
    build_roads,
    corridor,
    valid_shapes,
    with_traffic,
    without_strays,
)
from evac_sink.gis.roads.new_roads import with_new_lines
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.gis.selection import selected
from evac_sink.gis.terrain import Terrain
from evac_sink.gis.works import NEW_ROAD, RETROFIT, read_works
from evac_sink.model import progress
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError
from evac_sink.options.declaration import Options
from evac_sink.options.spelling import flag_name
from evac_sink.options.values import sources
from evac_sink.planning.futures import ByFuture, closed_in_each, read_futures
from evac_sink.planning.hazards import hazard_of, hazard_sources
from evac_sink.planning.inputs import Inputs, check_names, site_capacity
from evac_sink.planning.people_options import people_of, people_sources
from evac_sink.planning.rasters import RasterReading, with_own_clock
from evac_sink.planning.road_options import traffic_rules, varied_rules

#: The options that name a layer, with the geometry that each takes.
_LAYERS = {
    **dict.fromkeys(("sites", "existing", "at"), (POINTS, POLYGONS)),
    **dict.fromkeys(("avoid", "within"), (POLYGONS,)),
    **dict.fromkeys(("closed", "retrofit"), (POINTS, LINES, POLYGONS)),
    "new_roads": (LINES,),
}
_WORKS = {"retrofit": RETROFIT, "new_roads": NEW_ROAD}
_LEAST_MARGIN_M = 1000.0


def read_inputs(options: Options, cache: LayerCache | None = None) -> Inputs:
    """Read every layer first, so that a bad one is refused before the long steps.

    Rasters wait for the roads.
    """
    check_names(options)
    with closing(
        Reader(options.crs, options.encoding, options.decimal, {} if cache is None else cache)
    ) as reader:
        return _Reading(options, reader).inputs()


class _Reading:
    """One run's files, on their way to its `Inputs`."""

    def __init__(self, options: Options, reader: Reader) -> None:
        self._reader, self._warnings = reader, reader.warnings
        self._futures, added_closures = read_futures(options, reader)
        self._road_layer = reader.layer(options.roads, "ROADS", LINES)
        self._chosen = selected(self._road_layer, options.where, "--where", reader.warnings)
        self._counted, self._ground = people_sources(options, reader), _ground(options, reader)
        self._by_hazard = ByFuture(options, self._futures, "hazard", "hazard_time", "hazard_above")
        self._hazard_sources = self._by_hazard.each(lambda own: _timed_sources(own, reader))
        if len({own.has_clock for own, _, _ in self._hazard_sources}) > 1:
            raise InputError("--what-if hazard: some of the files give times and some do not. Give one kind.")
        self._options = options.model_copy(update={"hazard_frames": self._hazard_sources[0][0].hazard_frames})
        files = {
            name: [reader.layer(given, flag_name(name), *kinds) for given in sources(getattr(options, name))]
            for name, kinds in _LAYERS.items()
        }
        self._shelters = {name: own for name in ("sites", "existing", "at") if (own := files.pop(name))}
        self._layers = layers = {name: stacked_layers(own) for name, own in files.items() if own}
        self._for_sale = {kind: layers[name] for name, kind in _WORKS.items() if name in layers}
        self._closures = ({None: layers["closed"]} if "closed" in layers else {}) | added_closures
        named = [
            *(layer for own in self._shelters.values() for layer in own),
            self._road_layer,
            *self._for_sale.values(),
        ]
        if options.name_field and not any(layer.find_field(options.name_field) for layer in named):
            named[0].field(options.name_field, "--name-field")
        self._rules = traffic_rules(options, reader)
        self._used_roads = self._road_layer if self._chosen.all() else self._road_layer.take(self._chosen)
        rasters = any(waves for _, _, waves in self._hazard_sources) + bool(self._ground)
        rasters += sum(isinstance(source, Rasters) for source in self._counted)
        self._rasters = RasterReading(self._options, reader, is_alone=rasters == 1)

    def inputs(self) -> Inputs:
        options, warnings, futures = self._options, self._warnings, self._futures
        roads = _roads(self._used_roads, self._layers.get("closed"), options, self._rules, warnings)
        plane, xy = roads.lines.plane, roads.segments.xy[np.concatenate([roads.segments.a, roads.segments.b])]
        works = read_works(self._for_sale, options.road_price or 0.0, options.name_field, plane, warnings)
        if NEW_ROAD in self._for_sale:
            roads = with_new_lines(roads, self._for_sale[NEW_ROAD], self._rules, warnings)
        new_xy = shapely.get_coordinates([work.shape for work in works if work.kind == NEW_ROAD])
        # Wide enough to see the whole of a small dry patch, however near people must be.
        outline = plane.outline(np.vstack([xy, new_xy]), max(options.max_distance, _LEAST_MARGIN_M))
        hazards = self._hazards(plane, outline)
        terrain = Terrain(self._rasters.heights_m(self._ground, outline), plane) if self._ground else None
        within, avoided = (self._area(name, roads) for name in ("within", "avoid"))
        with progress.task("Attaching people"):
            people, of_people = self._people(plane, plane.outline(xy, options.max_distance))
            attachment = attach(
                roads,
                people[0].spots.xy,
                self._places(plane),
                list(self._closures.values()),
                self._for_sale.get(RETROFIT),
                within,
                hazards,
                options.max_distance,
                warnings,
            )
        edges = attachment.closures.edges
        closed, opened = closed_in_each(attachment.closures, self._closures, futures, works, warnings)
        edges.unusable = np.all(closed, axis=0)
        edges.unusable[np.concatenate([[], *opened.values()]).astype(np.int64)] = False
        if terrain:
            edges.lay_on(terrain, warnings)
        origins = cache(
            lambda scale, hazard: origins_in(people[scale], attachment.homes, attachment.exposures[hazard])
        )
        by_hazard = [(hazard, origins(0, number)) for number, hazard in enumerate(hazards)]
        warnings += check_origins(people[0], by_hazard, edges.roads, within, options.max_distance)
        self._warn_of_unused()
        each = zip(futures, self._by_hazard.which, of_people, self._traffic(edges.roads), closed, strict=True)
        first, *others = (
            Inputs(
                options if future is futures[0] else options.in_future(future),
                edges.in_future(traffic, attachment.exposures[hazard].times, is_closed),
                people[scale],
                origins(scale, hazard),
                attachment.places,
                attachment.no_sites,
                avoided,
                hazards[hazard],
                terrain,
                self._reader.checksums,
                warnings,
                opened,
                future,
                len(futures),
            )
            for future, hazard, scale, traffic, is_closed in each
        )
        return replace(first, others=others)

    def _hazards(self, plane: Plane, outline: Floats) -> list[Hazard | None]:
        found = iter(self._hazard_sources)

        def hazard(_: Options) -> Hazard | None:
            options, zones, waves = next(found)
            cells = self._rasters.with_options(options).hazard(waves, outline) if waves else None
            return hazard_of(options, zones, cells, plane, outline, self._warnings)

        return self._by_hazard.each(hazard)

    def _people(self, plane: Plane, outline: Floats) -> tuple[list[People], list[int]]:
        """Return the people at each scale, and which each future has."""
        cells_of = partial(self._rasters.people, plane=plane, outline=outline)
        layers, population = people_of(self._counted, self._options, cells_of)
        on_roads, by_scale = None if layers else self._chosen, ByFuture(self._options, self._futures, "scale")
        count = partial(
            read_people, layers or [self._road_layer], population, plane=plane, warnings=self._warnings
        )
        each = by_scale.each(lambda own: count(own.scale, spread_m=own.spread, selected_roads=on_roads))
        return [people.named(self._options.scenario_names) for people in each], by_scale.which

    def _places(self, plane: Plane) -> dict[str, Places]:
        options = self._options
        return {
            role: read_places(
                layers,
                plane,
                site_capacity(options),
                self._warnings,
                name_field=options.name_field,
                must_have_field=role == "sites",
                price=None if role == "existing" else options.site_price,
            )
            for role, layers in self._shelters.items()
        }

    def _area(self, name: str, roads: Roads) -> Area | None:
        return Area(self._layers[name], roads, self._warnings) if name in self._layers else None

    def _traffic(self, roads: Roads) -> list[Roads]:
        """Return the roads with each future's speeds and capacities."""
        by_traffic = ByFuture(self._options, self._futures, *(field.name for field in fields(TrafficRules)))
        layers = [self._used_roads, *([roads.new.layer] if roads.new else [])]

        def varied(options: Options) -> Roads:
            if options is by_traffic.first:
                return roads
            return with_traffic(roads, layers, varied_rules(self._rules, options), self._warnings)

        each = by_traffic.each(varied)
        return [each[group] for group in by_traffic.which]

    def _warn_of_unused(self) -> None:
        self._rasters.warn_of_unused()
        if self._options.crs is not None and parse_crs(self._options.crs) not in self._reader.crs_used:
            self._warnings.append(
                "--crs is not used: every input declares a CRS that fits its coordinates. If one is wrong, "
                "correct it in the file."
            )


def _timed_sources(options: Options, reader: Reader) -> tuple[Options, list[Layer], list[Rasters]]:
    zones, waves = hazard_sources(options, reader)
    options = with_own_clock(options, waves, reader) if waves else options
    if options.clock_fault:
        raise InputError(f"{options.clock_fault}.")
    return options, zones, waves


def _roads(
    layer: Layer, closed: Layer | None, options: Options, rules: TrafficRules, warnings: list[str]
) -> Roads:
    with progress.task("Joining the roads"):
        roads = build_roads(
            layer,
            rules,
            warnings,
            snap_m=options.snap,
            join_crossings=options.join_crossings,
            by=options.by,
        )
        roads = without_strays(roads, warnings)
        if options.start and options.end:
            closures = valid_shapes(closed, roads, POINTS, LINES, POLYGONS)[0] if closed else None
            roads = corridor(roads, np.array([options.start, options.end]), options.max_distance, closures)
    return roads


def _ground(options: Options, reader: Reader) -> list[Rasters]:
    found = []
    for given in options.elevation or ():
        if (rasters := reader.rasters(given, "--elevation")) is None:
            reader.layer(given, "--elevation", POINTS, LINES, POLYGONS)  # Its own fault may say more.
            raise InputError("--elevation must name a raster, such as a GeoTIFF.")
        found.append(rasters)
    return found
