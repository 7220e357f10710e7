"""From options to a map: read the inputs, build the roads, and attach everything."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from evac_sink import registry
from evac_sink.files.crs import parse_crs
from evac_sink.files.layer import LINES, POINTS, POLYGONS
from evac_sink.files.read.join import join_table
from evac_sink.files.read.reader import LayerCache, Reader
from evac_sink.gis.areas import Area
from evac_sink.gis.attachment import attach
from evac_sink.gis.names import feature_names
from evac_sink.gis.origins import Origins
from evac_sink.gis.people import People, read_people
from evac_sink.gis.places import Places, read_places
from evac_sink.gis.roads.graph import Attached, Edges
from evac_sink.gis.roads.joined import build_roads, corridor, valid_shapes, without_strays
from evac_sink.gis.roads.lines import selected_roads
from evac_sink.model import progress
from evac_sink.model.arrays import Texts
from evac_sink.options.declaration import Options, flag_name
from evac_sink.planning.road_options import traffic_rules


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


def read_inputs(options: Options, cache: LayerCache | None = None) -> Inputs:
    """Read every input first, so that a bad one is refused before the long steps."""
    check_names(options)
    reader = Reader(options.crs, options.encoding, options.decimal, {} if cache is None else cache)
    warnings = reader.warnings
    road_layer = reader.layer(options.roads, "ROADS", LINES)
    selected = selected_roads(road_layer, options.where, warnings)
    people_layers = [reader.layer(given, "--people", POINTS, POLYGONS) for given in options.people]
    if options.table_key is not None:
        ours, _, theirs = (key.strip() for key in options.table_key.partition("="))
        people_layers = [
            join_table(
                people_layers[0], reader.table(options.table, theirs or ours), ours, theirs or ours, warnings
            )
        ]
    kinds = dict.fromkeys(("sites", "existing", "at"), (POINTS, POLYGONS)) | {
        "avoid": (POLYGONS,),
        "within": (POLYGONS,),
        "closed": (POINTS, LINES, POLYGONS),
    }
    layers = {
        name: reader.layer(getattr(options, name), flag_name(name), *kinds[name])
        for name in kinds
        if getattr(options, name) is not None
    }
    if options.crs is not None and parse_crs(options.crs) not in [
        layer.crs for layer in (road_layer, *people_layers, *layers.values())
    ]:
        warnings.append(
            "--crs is not used: every input declares a CRS that fits its coordinates. If one is wrong, "
            "correct it in the file."
        )
    avoid, closed, within = (layers.pop(name, None) for name in ("avoid", "closed", "within"))
    named = [*layers.values(), road_layer]
    if options.name_field and not any(layer.find_field(options.name_field) for layer in named):
        named[0].field(options.name_field, "--name-field")

    rules = traffic_rules(options, reader)

    with progress.task("Joining the roads"):
        roads = build_roads(
            road_layer if selected.all() else road_layer.take(selected),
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

    with progress.task("Attaching people"):
        plane = roads.lines.plane
        people = read_people(
            people_layers or [road_layer],
            options.population,
            options.scale,
            plane,
            warnings,
            spread_m=options.spread,
            selected_roads=None if people_layers else selected,
        )
        places = {
            role: read_places(
                layer,
                plane,
                options.site_capacity,
                warnings,
                name_field=options.name_field,
                must_have_field=role == "sites",
            )
            for role, layer in layers.items()
        }
        given = places.pop("at", None)
        area = Area(within, roads, warnings) if within else None
        edges, origins, attached = attach(roads, people, places, closed, area, options.max_distance, warnings)
    avoided = Area(avoid, roads, warnings) if avoid else None
    return Inputs(options, edges, people, origins, attached, avoided, given, reader.checksums, warnings)
