"""Each source's fields and codes, as tables that restate them in OpenStreetMap's tags."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from evac_sink.files.layer import Layer, folded
from evac_sink.gis.roads.defaults import ROAD_CLASSES
from evac_sink.gis.roads.levels import END_LEVEL_KEYS
from evac_sink.gis.roads.overture import in_stretches, overture_tags
from evac_sink.gis.roads.tags import NOT_A_ROAD, ONE_WAY_UNLESS_SAID, RAMP, Tags, per_value
from evac_sink.model.arrays import Texts


class Restatement(NamedTuple):
    """Some values of a source's field, as values of a tag."""

    field: str
    tag: str
    values: Mapping[str, str]

    def of(self, tags: Tags) -> Texts:
        return per_value(tags[self.field], lambda text: self.values.get(folded(text), ""))


@dataclass(frozen=True, eq=False)
class Convention:
    """How one source describes roads.

    Attributes
    ----------
    marks
        Sets of fields, any one of which gives the source away. ``field=a|b`` needs such a value too.
    class_fields, classes, other_class
        Where the class is, the OpenStreetMap class of each code, and that of any other code.
    caveat
        What is assumed when these classes are used.
    unpack
        Restates what no table can.
    """

    name: str
    marks: tuple[str, ...]
    class_fields: tuple[str, ...] = ()
    classes: Mapping[str, str] = field(default_factory=dict)
    other_class: str | None = None
    caveat: str | None = None
    restatements: tuple[Restatement, ...] = ()
    unpack: Callable[[Tags, list[str]], dict[str, Texts]] | None = None

    def fits(self, tags: Tags) -> bool:
        def present(mark: str) -> bool:
            key, _, values = mark.partition("=")
            return key in tags and (not values or any(re.fullmatch(values, v, re.I) for v in set(tags[key])))

        return any(all(map(present, marks.split())) for marks in self.marks)


def _codes(pairs: str) -> dict[str, str]:
    return {code: value for code, _, value in (pair.partition("=") for pair in pairs.split())}


def _restate(field: str, tag: str, pairs: str) -> Restatement:
    return Restatement(field, tag, _codes(pairs))


def _barred_by_cost(tags: Tags, _: list[str]) -> dict[str, Texts]:
    """pgRouting bars a direction by a negative cost."""
    return {
        f"motorcar:{heading}": per_value(tags[key], lambda text: "no" * text.startswith("-"))
        for key, heading in (("cost", "forward"), ("reverse_cost", "backward"))
    }


_YES, _YES_OR_NO = "y=yes true=yes 1=yes", "y=yes true=yes 1=yes n=no false=no 0=no"
_ROADS_AND_PATHS = "motorway|trunk|primary|secondary|tertiary|unclassified|residential|service|footway|path"

OPENSTREETMAP = Convention("OpenStreetMap", ("highway", "other_tags"), ("highway",))
GEOFABRIK = Convention("OpenStreetMap (Geofabrik)", (f"fclass={'|'.join(ROAD_CLASSES)}",), ("fclass",))
OSM2PGROUTING = Convention(
    "OpenStreetMap (osm2pgrouting)",
    ("tag_id one_way", "tag_id reverse_cost", "class_id reverse_cost", "one_way reverse_cost"),
    ("tag_id", "class_id"),
    _codes(
        "100=road 101=motorway 102=motorway_link 103=motorway_link 104=trunk 105=trunk_link 106=primary "
        "107=primary_link 108=secondary 109=tertiary 110=residential 111=living_street 112=service 113=track "
        "114=pedestrian 115=services 116=bus_guideway 117=path 118=cycleway 119=footway 120=bridleway "
        "121=byway 122=steps 123=unclassified 124=secondary_link 125=tertiary_link 201=residential "
        "202=residential 203=residential 204=residential 301=track 302=track 303=track 304=track 305=track "
        "401=unclassified"
    ),
    caveat="is read by osm2pgrouting's own mapconfig.xml. If the import used another, give --class-table",
    restatements=tuple(
        rule
        for key in ("tag_id", "class_id")
        for rule in (
            _restate(key, ONE_WAY_UNLESS_SAID, "101=yes 102=yes 103=yes"),
            _restate(key, "junction", "401=roundabout"),
        )
    ),
    unpack=_barred_by_cost,
)
TIGER = Convention(
    "TIGER",
    ("mtfcc", "roadflg"),
    ("mtfcc",),
    _codes(
        "s1100=motorway s1200=secondary s1400=residential s1500=track s1630=motorway_link s1640=unclassified "
        "s1710=footway s1720=steps s1730=alley s1740=service s1750=service s1780=parking_aisle "
        "s1820=cycleway s1830=bridleway"
    ),
    other_class="not_a_road",
    restatements=(_restate("roadflg", NOT_A_ROAD, "n=yes"), _restate("mtfcc", "access", "s1740=private")),
)
OVERTURE = Convention(
    "Overture",
    (
        "subtype=rail|water",
        f"subtype=road class={_ROADS_AND_PATHS}|living_street|unknown",
        f"class={_ROADS_AND_PATHS} connectors",
        "access_restrictions=\\[(?s:.*)",
        "road_flags",
        "level_rules",
        "width_rules",
        "speed_limits=\\[(?s:.*)max_speed(?s:.*)",
    ),
    ("class",),
    restatements=(
        _restate("subtype", NOT_A_ROAD, "rail=yes water=yes"),
        _restate("subclass", RAMP, "link=yes"),
    ),
    unpack=overture_tags,
)
HERE = Convention(
    "HERE",
    ("dir_travel", "ar_auto", "ar_pedest", "ferry_type"),
    ("func_class",),
    _codes("1=trunk 2=primary 3=secondary 4=tertiary 5=residential"),
    restatements=(
        _restate("ar_auto", "motorcar", _YES_OR_NO),
        _restate("ar_pedest", "foot", _YES_OR_NO),
        _restate("contracc", "motorroad", _YES),
        _restate("ramp", RAMP, _YES),
        _restate("ferry_type", NOT_A_ROAD, "b=yes r=yes"),
        _restate("private", "access", "y=private"),
        _restate("pub_access", "access", "n=private"),
        _restate("ar_traff", "access", "n=destination"),
    ),
)
ESRI = Convention("Esri", ("oneway=ft|tf", "one_way=ft|tf", *(" ".join(keys) for keys in END_LEVEL_KEYS)))

#: A layer may follow several. The first that has a field of classes gives them.
CONVENTIONS = (OPENSTREETMAP, GEOFABRIK, OSM2PGROUTING, TIGER, OVERTURE, HERE, ESRI)


def recognise(layer: Layer, warnings: list[str]) -> tuple[Tags, list[Convention]]:
    """Find the conventions that a layer follows, and restate what they say."""
    tags = Tags(layer)
    followed = [convention for convention in CONVENTIONS if convention.fits(tags)]
    if OVERTURE in followed:
        tags = in_stretches(tags)
    for convention in followed:
        said = [(rule.tag, rule.of(tags)) for rule in convention.restatements if rule.field in tags]
        for tag, texts in [*said, *(convention.unpack(tags, warnings).items() if convention.unpack else ())]:
            earlier = tags.restated.get(tag, texts)
            tags.restated[tag] = np.where(earlier == "", texts, earlier)
    tags.warn(
        warnings,
        tags.cut_short,
        "the packed tags of {} are cut short, so a closure may be missed. Export to GeoPackage instead.",
    )
    return tags, followed
