"""Engineering defaults by OpenStreetMap road class. docs/defaults.md gives their sources."""

from enum import IntEnum
from typing import NamedTuple

WALKING_SPEED_M_S = 1.0
PERSONS_PER_S_PER_M = 1.3
#: What a lane carries at least where drivers give way at junctions, and do not stop.
YIELDING_VEHICLES_PER_H = 950
#: Stands in where a layer gives no class.
ORDINARY_CLASS = "residential"


class Bar(IntEnum):
    """What keeps people off a road. Where several apply, the highest holds."""

    NONE = 0
    #: Open only if the user gives both speed and capacity.
    NO_FIGURES = 1
    #: Closed, unless a tag for this very way of travelling opens it.
    BY_CLASS = 2
    CLOSED = 3
    NOT_BUILT = 4
    NOT_A_ROAD = 5


class RoadClass(NamedTuple):
    """The figures of a class, and what bars each mode. Those left out are an ordinary street's."""

    walkable_m: float = 2
    lanes: float = 1
    speed_km_h: float = 15
    vehicles_per_h_per_lane: float = 600
    walk: Bar = Bar.NONE
    drive: Bar = Bar.NONE


def _each(names: str, road: RoadClass) -> dict[str, RoadClass]:
    return dict.fromkeys(names.split(), road)


OTHER_CLASS = RoadClass(drive=Bar.NO_FIGURES)
ROAD_CLASSES = {
    "motorway": RoadClass(2, 2, 120, 2000, walk=Bar.BY_CLASS),
    "motorway_link": RoadClass(2, 1, 80, 1500, walk=Bar.BY_CLASS),
    "trunk": RoadClass(2, 1, 80, 2000),
    "trunk_link": RoadClass(2, 1, 50, 1500),
    "primary": RoadClass(3, 1, 80, 1500),
    "primary_link": RoadClass(3, 1, 60, 1500),
    "secondary": RoadClass(3, 1, 30, 1000),
    "secondary_link": RoadClass(3, 1, 30, 1000),
    "tertiary": RoadClass(3, 1, 25, 600),
    "tertiary_link": RoadClass(2, 1, 25, 600),
    "unclassified": RoadClass(),
    "residential": RoadClass(),
    "living_street": RoadClass(2, 1, 10, 300),
    **_each(
        "service services rest_area road unknown alley driveway parking_aisle byway escape track "
        "track_grade1 track_grade2 track_grade3 track_grade4 track_grade5",
        OTHER_CLASS,
    ),
    **_each(
        "footway pedestrian path steps bridleway cycleway corridor platform elevator sidewalk crosswalk "
        "crossing",
        RoadClass(drive=Bar.BY_CLASS),
    ),
    **_each("busway bus_guideway raceway via_ferrata", RoadClass(walk=Bar.BY_CLASS, drive=Bar.BY_CLASS)),
    **_each(
        "proposed planned construction abandoned disused razed dismantled demolished removed",
        RoadClass(walk=Bar.NOT_BUILT, drive=Bar.NOT_BUILT),
    ),
    # Geofabrik's and Overture's class fields hold these too.
    **_each(
        "not_a_road river stream canal drain ditch water ferry coastline rail railway light_rail subway tram "
        "monorail funicular standard_gauge narrow_gauge broad_gauge miniature_railway rack drag_lift "
        "chair_lift cable_car gondola",
        RoadClass(walk=Bar.NOT_A_ROAD, drive=Bar.NOT_A_ROAD),
    ),
}
ONE_WAY_CLASSES = ("motorway", "motorway_link")
