"""The dialog's inputs, each with the option of the program that it fills."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

_Type = core.QgsProcessing.SourceType
LINES, AREAS, ANY = [_Type.TypeVectorLine], [_Type.TypeVectorPolygon], [_Type.TypeVectorAnyGeometry]
PLACES = [_Type.TypeVectorPoint, _Type.TypeVectorPolygon]


@dataclass(frozen=True)
class Call:
    """One run's values."""

    algorithm: Any
    parameters: dict[str, Any]
    context: Any
    #: Writes a feature source to a file, and returns its name.
    export: Callable[[Any], str]

    def read(self, kind: str, name: str, *more: Any) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)


@dataclass(frozen=True)
class Input:
    """A parameter. `value` gives the option's text, True for a switch, or nothing."""

    name: str
    flag: str
    define: Callable[[], Any]
    value: Callable[[Call], Any]
    help: str = ""


def layer(
    name: str, flag: str, label: str, types: list[Any], help: str = "", *, required: bool = False
) -> Input:
    def value(call: Call) -> str | None:
        source = call.read("Source", name)
        if source is None and call.parameters.get(name):
            raise core.QgsProcessingException(call.algorithm.invalidSourceError(call.parameters, name))
        return None if source is None else call.export(source)

    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterFeatureSource(name, label, types, optional=not required),
        value,
        help,
    )


def table(name: str, flag: str, label: str, help: str = "") -> Input:
    def value(call: Call) -> str:
        file = call.read("File", name)
        return file and str(Path(file).absolute())  # The program runs in another folder.

    return Input(name, flag, lambda: core.QgsProcessingParameterFile(name, label, optional=True), value, help)


def field(name: str, flag: str, label: str, parent: str, help: str = "", *, several: bool = False) -> Input:
    def define() -> Any:
        return core.QgsProcessingParameterField(
            name, label, parentLayerParameterName=parent, allowMultiple=several, optional=not several
        )

    def value(call: Call) -> str:
        names = call.read("Strings" if hasattr(call.algorithm, "parameterAsStrings") else "Fields", name)
        # The program reads a list of fields as a CSV row.
        return ",".join('"{}"'.format(one.replace('"', '""')) if several else one for one in names)

    return Input(name, flag, define, value, help)


def number(
    name: str,
    flag: str,
    label: str,
    default: float | None = None,
    help: str = "",
    *,
    unit: str = "",
    whole: bool = False,
) -> Input:
    def define() -> Any:
        kinds = core.QgsProcessingParameterNumber.Type
        made = core.QgsProcessingParameterNumber(
            name, label, kinds.Integer if whole else kinds.Double, default, optional=True, minValue=0
        )
        made.setMetadata({"widget_wrapper": {"decimals": 2}})
        return made

    def value(call: Call) -> str | None:
        given = call.parameters.get(name)
        if given is None or given == core.NULL or given == "":
            return None
        # QGIS reads text that is no number as 0, so text goes on as typed, to be checked by the program.
        if isinstance(given, str):
            return given + unit * given[-1].isdigit()
        return f"{call.read('Double', name):.12g}{unit}"

    return Input(name, flag, define, value, help)


def text(name: str, flag: str, label: str, help: str = "") -> Input:
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterString(name, label, optional=True),
        lambda call: call.read("String", name),
        help,
    )


def switch(name: str, flag: str, label: str, help: str = "") -> Input:
    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterBoolean(name, label, False),
        lambda call: call.read("Boolean", name),
        help,
    )


def choice(name: str, flag: str, label: str, options: dict[str, str], help: str = "") -> Input:
    def value(call: Call) -> str:
        given = call.parameters.get(name)
        # QGIS would read an unknown word as the first choice.
        return (
            given
            if isinstance(given, str) and not given.isdigit()
            else list(options)[call.read("Enum", name)]
        )

    return Input(
        name,
        flag,
        lambda: core.QgsProcessingParameterEnum(name, label, list(options.values()), defaultValue=0),
        value,
        help,
    )


def point(name: str, flag: str, label: str, help: str = "") -> Input:
    def value(call: Call) -> str | None:
        if not call.parameters.get(name):
            return None
        found = call.read("Point", name, core.QgsCoordinateReferenceSystem("EPSG:4326"))
        return f"{found.x()},{found.y()}"

    return Input(
        name, flag, lambda: core.QgsProcessingParameterPoint(name, label, optional=True), value, help
    )


ROADS = layer("ROADS", "", "Roads", LINES, "Evacuation routes, or a whole street network.", required=True)
AT = layer("AT", "--at", "Your shelters", PLACES, "The shelters to score.", required=True)
NEEDED = [
    ROADS,
    layer(
        "PEOPLE",
        "--people",
        "People",
        PLACES,
        "Points or areas, with fields that count the people in them.",
        required=True,
    ),
    field(
        "POPULATION",
        "--population",
        "Head count fields, one per scenario, in order",
        "PEOPLE",
        "Such as night and day. Every blend of one field and the next is considered too.",
        several=True,
    ),
]
USUAL = [
    field(
        "CAPACITY_FIELD",
        "--road-capacity",
        "Road capacity in persons per second",
        "ROADS",
        "Without it, the width is used, or a default by road class.",
    ),
    field(
        "WIDTH_FIELD",
        "--width",
        "Or walkable width in metres",
        "ROADS",
        "Each metre carries 1.3 persons per second.",
    ),
    number(
        "SPEED", "--speed", "Speed in metres per second", help="If not set: 1.0 on foot, or by road class."
    ),
    layer(
        "SITES",
        "--sites",
        "Possible sites",
        PLACES,
        "Buildings or open spaces to choose among. If not set: anywhere on the roads.",
    ),
    number(
        "SHELTERS",
        "--shelters",
        "Number of shelters to choose",
        help="If not set: one, or as many as you are scoring. 0 scores the existing shelters alone.",
        whole=True,
    ),
    choice(
        "OBJECTIVE",
        "--objective",
        "Judge sites by",
        {"aggregate": "Everyone's travel time together", "clearance": "The last person's arrival"},
    ),
    layer("AVOID", "--avoid", "Hazard zone", AREAS, "No new shelter may stand inside it."),
    number("DEADLINE", "--deadline", "Deadline in minutes", help="Counts who is safe by then.", unit="min"),
]
JOINING = [
    number("SNAP", "--snap", "Close road gaps up to (metres)", 1),
    switch(
        "JOIN_CROSSINGS",
        "--join-crossings",
        "Join roads that only cross",
        "Otherwise a crossing with no shared vertex is a bridge.",
    ),
]
ADVANCED = [
    layer("EXISTING", "--existing", "Existing shelters that stay open", PLACES),
    field(
        "SITE_CAPACITY",
        "--site-capacity",
        "People that each site holds",
        "SITES",
        "Plans that overfill a shelter are ruled out.",
    ),
    layer(
        "CLOSED",
        "--closed",
        "Closures, such as a fallen bridge",
        ANY,
        "Roads close where they touch these features.",
    ),
    layer("WITHIN", "--within", "Study area", AREAS, "People outside it are no part of the study."),
    text(
        "NAME_FIELD",
        "--name-field",
        "Field that names sites and roads",
        "Used in each layer that has it. A field called name is found by itself.",
    ),
    number("DELAY", "--delay", "Time to react, in minutes", unit="min"),
    text(
        "SCALE",
        "--scale",
        "Multiply head counts by",
        "One number, or one for each scenario, with commas between.",
    ),
    switch("LISTED_ONLY", "--listed-only", "Only the scenarios, not blends of them"),
    number("MAX_DISTANCE", "--max-distance", "Longest walk to a road (metres)", 1000),
    number("SPREAD", "--spread", "Spacing of people in an area (metres)", 100),
    *JOINING,
    point("START", "--start", "Use only the corridor from"),
    point("END", "--end", "Use only the corridor to"),
    field("BY", "--by", "Make one plan for each value of", "ROADS"),
    switch("BY_PIECE", "--by-piece", "Make one plan for each connected piece"),
    switch("ALL_PIECES", "--all-pieces", "Share the shelters among all connected pieces"),
    number(
        "ACCESS_SPEED",
        "--access-speed",
        "Speed off the road, in metres per second",
        help="From home to the road, and on to a site. If not set: the road's on foot, 15 km/h by car.",
    ),
    field("SPEED_FIELD", "--speed", "Or a speed for each road", "ROADS"),
    field(
        "ROAD_CLASS",
        "--road-class",
        "Road class",
        "ROADS",
        "That of a known source, such as highway or MTFCC, is found by itself.",
    ),
    table("CLASS_TABLE", "--class-table", "Your own road classes", "A CSV or xlsx table; see the manual."),
    choice("MODE", "--mode", "People travel", {"walk": "On foot", "drive": "By car"}),
    number("OCCUPANCY", "--occupancy", "Persons in each car"),
    field("LANES", "--lanes", "Lanes, both directions together", "ROADS"),
    field(
        "ONE_WAY",
        "--one-way",
        "One-way roads (yes, no or -1)",
        "ROADS",
        "A field named oneway is found by itself.",
    ),
    switch("CONTRAFLOW", "--contraflow", "Open one-way roads both ways"),
    number("ALTERNATIVES", "--alternatives", "Alternatives to list", 3, whole=True),
    number("APART", "--apart", "Alternatives at least this far apart (m)", 250),
    number("TIME_LIMIT", "--time-limit", "Stop the search after (seconds)", unit="s"),
    text("SOLVER", "--solver", "Solver plugin"),
    text("DECIMAL", "--decimal", "Decimal mark in text fields (. or ,)"),
    switch("BASEMAP", "--basemap", "Web basemap in the report (needs a network)"),
]
