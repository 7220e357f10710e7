"""The dialogs' inputs, each with the option of the program that it fills.

Scripts and saved models rely on every released name, type and position in a choice.
"""

from . import inputs
from .inputs import ANY, AREAS, LINES, PLACES, Input, choice, field, layer, number, switch, text

ROADS = layer("ROADS", "", "Roads", LINES, "Evacuation routes, or a whole street network.", required=True)
AT = layer("AT", "--at", "Your shelters", PLACES, "The shelters to score.", required=True)
PEOPLE = [
    layer(
        "PEOPLE",
        "--people",
        "People",
        PLACES,
        "Points or areas, with fields that count the people in them. For a raster, or a layer for each "
        "scenario, see Advanced.",
    ),
    field(
        "POPULATION",
        "--population",
        "Head count fields, one per scenario",
        "PEOPLE",
        "In order, such as night and day. Every blend of one field and the next is considered too.",
        several=True,
    ),
]
MORE_PEOPLE = [
    inputs.layer_list(
        "PEOPLE_LAYERS",
        "--people",
        "People layers or rasters, one per scenario",
        "In order, after any scenarios of People. Each band of a raster is a scenario, and each cell a head "
        "count.",
    ),
    text(
        "PEOPLE_COUNTS",
        "--population",
        "Their head counts, such as residents,1",
        "For each of those layers but the rasters: a field's name, or the persons that each feature stands "
        "for. Put commas between, or give one for all.",
    ),
    text("SCENARIO_NAMES", "--scenario-names", "Names for the scenarios, with commas between"),
]


def hazard() -> list[Input]:
    """Return what a first screen asks about the hazard."""
    return [
        inputs.areas_or_raster(
            "HAZARD",
            "--hazard",
            "Hazard, as areas or a raster",
            "Everywhere else is safe ground. For tiles, or depths over time, see Advanced.",
        ),
        choice(
            "HAZARD_CELLS",
            "--hazard-time",
            "If it is a raster, its cells hold",
            {
                "": "Depths",
                "seconds": "Arrival times in seconds",
                "minutes": "Arrival times in minutes",
                "hours": "Arrival times in hours",
            },
            "Times count from the alarm. Empty cells are never reached.",
        ),
        number(
            "HAZARD_TIME",
            "--hazard-time",
            "For areas or depths: minutes until it arrives",
            help="One time for the whole zone, from the alarm. For a time in each area, see Advanced.",
            unit="min",
        ),
        text(
            "DEPARTURE",
            "--departure",
            "People set out after, such as 5min-20min",
            "One time (15min), evenly over a span (5min-20min), or in waves (5min=25%,15min=75%). If not "
            "set, everyone leaves at the alarm, which few do.",
        ),
    ]


SPEED = number(
    "SPEED",
    "--speed",
    "Speed in metres per second",
    help="If not set: 1.0 on foot, or by road class when driving.",
)
SITES = layer(
    "SITES",
    "--sites",
    "Possible sites",
    PLACES,
    "Buildings or open spaces to choose among. If not set: anywhere on the roads.",
)
SHELTERS = number(
    "SHELTERS",
    "--shelters",
    "Number of shelters to choose",
    help="If not set: one, or as many as you are scoring. 0 scores the town as it is.",
    whole=True,
)
MOST_SHELTERS = number(
    "MOST_SHELTERS",
    "--shelters",
    "Compare every number of shelters up to",
    help="Makes a plan for each number, from the number to choose or else from 0, and shows what each "
    "further shelter gains.",
    whole=True,
)
EXISTING = layer("EXISTING", "--existing", "Existing shelters that stay open", PLACES)
ROUTES = choice(
    "ROUTES",
    "--routes",
    "People follow",
    {"nearest": "The quickest way to the nearest shelter or exit", "guided": "Signs, which are planned too"},
    "Signs lead round queues, ahead of the hazard and past full shelters. The search takes about a minute.",
)
CHOOSING = [
    number(
        "UNTIL",
        "--until",
        "Find the fewest shelters that get this % safe",
        help="Of those who must leave, in every scenario. It needs the hazard's time, or a deadline.",
        unit="%",
    ),
    choice(
        "OBJECTIVE",
        "--objective",
        "Judge sites by",
        {
            "aggregate": "Everyone's travel time together",
            "clearance": "The last person's arrival",
            "caught": "People caught",
            "": "People caught if the hazard has a time, else travel time",
        },
    ),
    layer("AVOID", "--avoid", "No new shelter inside", AREAS, "Otherwise a refuge may stand in the hazard."),
    field(
        "SITE_CAPACITY",
        "--site-capacity",
        "People that each site holds",
        "SITES",
        "Whoever does not fit is caught. When sites are judged by time, plans that overfill one are ruled "
        "out.",
    ),
]
_UNKNOWN = "The plan then loses least over every combination of the unknowns."
FUTURES = [
    text("OTHER_SPEEDS", "--what-if", "Other speeds, such as 0.7,1.22", f"In metres per second. {_UNKNOWN}"),
    inputs.lines(
        "OTHER_DEPARTURES",
        "--what-if",
        "Other departures, one on each line",
        f"Each as for the first, such as 10min-30min. {_UNKNOWN}",
    ),
    inputs.layer_list(
        "OTHER_HAZARDS", "--what-if", "Other hazards", f"Each is read as the first is. {_UNKNOWN}"
    ),
    layer("MAY_FALL", "--what-if", "Bridges that may fall", ANY, f"Roads close where they touch. {_UNKNOWN}"),
    choice(
        "FALLING",
        "--what-if",
        "They fall",
        {"closed": "All together", "one-closed": "Any one", "closed,one-closed": "Any one, or all"},
    ),
    inputs.lines("WHAT_IF", "--what-if", "Other unknowns, one on each line, such as scale=1.5", _UNKNOWN),
]
_PRICE = "The field is read from that layer. A number may be written as 4M or 250k."
BUDGET = [
    text("BUDGET", "--budget", "Budget, such as 6M", "Several, with commas between, give a plan for each."),
    text("SITE_PRICE", "--site-price", "Price of a shelter: a number or a field's name", _PRICE),
    layer("RETROFIT", "--retrofit", "Bridges that can be strengthened", ANY, "Each then stays open."),
    layer("NEW_ROADS", "--new-roads", "Paths and roads that can be built", LINES),
    text("ROAD_PRICE", "--road-price", "Price of each of those: a number or a field's name", _PRICE),
]
BUILT = text("BUILT", "--built", "Names of the bridges and paths in your plan, with commas between")
ROOM = [
    text(
        "SHELTER_CAPACITY",
        "--site-capacity",
        "People that any shelter holds: a number or a field's name",
        "The field is used in each layer of shelters or sites that has it.",
    ),
    text(
        "SITE_AREA",
        "--site-area",
        "Or its usable floor in m²: a number or a field's name",
        "The field is used in each layer of shelters or sites that has it.",
    ),
    number("AREA_PER_PERSON", "--area-per-person", "Floor for each person (m²)", 0.93),
]
CLOCK = [
    number("DELAY", "--delay", "Time to react, in minutes", help="Added to every departure.", unit="min"),
    number(
        "DEADLINE",
        "--deadline",
        "Deadline in minutes",
        help="Counts who is safe by then. With a hazard, whoever is later is caught.",
        unit="min",
    ),
]
HAZARD_DETAILS = [
    # Typed, since a list of fields crashes QGIS 3.22 once its layer is a raster.
    text(
        "HAZARD_FIELD",
        "--hazard-time",
        "Hazard areas: name of the field of arrival times",
        "With the unit in its name (arrival_min) or its values (20min).",
    ),
    inputs.lines(
        "HAZARD_WHERE",
        "--hazard-where",
        "Hazard areas: keep only, such as zone=A",
        "One FIELD=VALUE on each line. Flood maps often draw the safe zones too. The layer's filter also "
        "holds, but not its selection.",
    ),
    inputs.paths(
        "HAZARD_FILES",
        "--hazard",
        "Or the hazard's files: a folder, zip or pattern on each line",
        "For tiles, depths over time, and grids that QGIS cannot open. As in C:\\run\\depth_*.tif or "
        "run.nc:depth.",
    ),
    text(
        "HAZARD_FRAMES",
        "--hazard-frames",
        "Depths over time: the step, such as 30s",
        "Or the unit of the number in each file's name, such as seconds. NetCDF needs it only if it has "
        "dates: then give the date and time of the alarm.",
    ),
    number("HAZARD_BAND", "--hazard", "Hazard raster: band, if it has several", whole=True),
    number(
        "HAZARD_ABOVE",
        "--hazard-above",
        "Hazard raster: only depths above",
        help="In the raster's own unit. If not set: 0.",
    ),
    choice(
        "HAZARD_ZERO",
        "--hazard-zero",
        "An arrival time of 0 means",
        {"": "Stop and tell me, if a road has one", "wet": "At once", "dry": "Never"},
    ),
    number(
        "MIN_SAFE_AREA",
        "--min-safe-area",
        "Smallest dry patch that is safe (hectares)",
        1,
        "A smaller one inside the hazard takes the earliest time around it.",
        unit="ha",
    ),
    number(
        "MIN_SAFE_WIDTH",
        "--min-safe-width",
        "Narrowest dry strip that is safe (metres)",
        help="For maps that leave rivers out. A narrower strip between two wet banks takes their time.",
    ),
    choice(
        "DESTINATION",
        "--destination",
        "People must reach",
        {"safety": "Safe ground or a shelter", "shelter": "A shelter, as in a hurricane"},
    ),
]
TRAVEL = [
    inputs.raster("ELEVATION", "--elevation", "Terrain", "Heights of the bare ground. Slopes slow walkers."),
    number("ELEVATION_BAND", "--elevation", "Terrain: band, if it has several", whole=True),
    inputs.paths("ELEVATION_FILES", "--elevation", "Or the terrain's files: a zip or pattern on each line"),
    inputs.lines(
        "NODATA",
        "--nodata",
        "Raster values that stand for no data, one on each line",
        "For a mask that a raster does not declare, such as 9999. Give none if a doubtful value is real.",
    ),
    text(
        "RASTER_UNIT",
        "--raster-unit",
        "Units that the rasters do not state",
        "Heights: m, ft or cm. People: count, per-km2 or per-ha. Put a comma between two.",
    ),
    layer(
        "CLOSED",
        "--closed",
        "Closures, such as a fallen bridge",
        ANY,
        "Roads close where they touch these features.",
    ),
    field(
        "CAPACITY_FIELD",
        "--road-capacity",
        "Road capacity in persons per second",
        "ROADS",
        "Without it, the width is used, or a default by road class.",
    ),
    number("CAPACITY", "--road-capacity", "Or one capacity for all roads"),
    field(
        "WIDTH_FIELD",
        "--width",
        "Walkable width in metres",
        "ROADS",
        "Each metre carries 1.3 persons per second.",
    ),
    number("WIDTH", "--width", "Or one width for all roads"),
    text(
        "MIXED_SPEEDS",
        "--speed",
        "Or mixed speeds, such as 0.6=25%,1.22=75%",
        "Shares of everyone, in metres per second, or a span such as 0.7-1.5. One mean speed hides the slow.",
    ),
    field("SPEED_FIELD", "--speed", "A speed for each road", "ROADS"),
    number(
        "ACCESS_SPEED",
        "--access-speed",
        "Speed off the road, in metres per second",
        help="From home to the road, and on to a site. If not set: the road's on foot, 15 km/h by car.",
    ),
    field(
        "ROAD_CLASS",
        "--road-class",
        "Road class",
        "ROADS",
        "That of a known source, such as highway or MTFCC, is found by itself.",
    ),
    inputs.table(
        "CLASS_TABLE", "--class-table", "Your own road classes", "A CSV or xlsx table; see the manual."
    ),
    choice("MODE", "--mode", "People travel", {"walk": "On foot", "drive": "By car"}),
    number("OCCUPANCY", "--occupancy", "Persons in each car"),
    choice(
        "JUNCTIONS",
        "--junctions",
        "At junctions, drivers",
        {"stop": "Stop", "yield": "Give way, or are marshalled"},
        "Giving way, a lane with no capacity of its own carries at least 950 cars an hour.",
    ),
    field("LANES", "--lanes", "Lanes, both directions together", "ROADS"),
    field(
        "ONE_WAY",
        "--one-way",
        "One-way roads (yes, no or -1)",
        "ROADS",
        "A field named oneway is found by itself.",
    ),
    switch("CONTRAFLOW", "--contraflow", "Open one-way roads both ways"),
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
STUDY = [
    layer("WITHIN", "--within", "Study area", AREAS, "People outside it are no part of the study."),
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
    inputs.point("START", "--start", "Use only the corridor from"),
    inputs.point("END", "--end", "Use only the corridor to"),
    field("BY", "--by", "Make one plan for each value of", "ROADS"),
    switch("BY_PIECE", "--by-piece", "Make one plan for each connected piece"),
]
SEARCH = [
    switch("ALL_PIECES", "--all-pieces", "Share the shelters among all connected pieces"),
    number("ALTERNATIVES", "--alternatives", "Alternatives to list", 3, whole=True),
    number("APART", "--apart", "Alternatives at least this far apart (m)", 250),
    text("SOLVER", "--solver", "Solver plugin"),
]
RUNNING = [
    number("TIME_LIMIT", "--time-limit", "Stop the search after (seconds)", unit="s"),
    text(
        "NAME_FIELD",
        "--name-field",
        "Field that names sites and roads",
        "Used in each layer that has it. A field called name is found by itself.",
    ),
    text("DECIMAL", "--decimal", "Decimal mark in text fields (. or ,)"),
    switch("BASEMAP", "--basemap", "Web basemap in the report (needs a network)"),
]
