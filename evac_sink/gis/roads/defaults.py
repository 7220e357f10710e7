"""Engineering defaults by OpenStreetMap road class. docs/defaults.md gives their sources."""

from typing import NamedTuple

WALKING_SPEED_M_S = 1.0
PERSONS_PER_S_PER_M = 1.3
#: Stands in where a layer gives no class.
ORDINARY_CLASS = "residential"


class RoadClass(NamedTuple):
    """None means that there is no figure for that way of travelling."""

    walkable_m: float | None = 2.0
    lanes: int | None = None
    speed_km_h: float | None = None
    vehicles_per_h_per_lane: float | None = None


ROAD_CLASSES = {
    "motorway": RoadClass(None, 2, 120, 2000),
    "motorway_link": RoadClass(None, 1, 80, 1500),
    "trunk": RoadClass(2, 1, 80, 2000),
    "trunk_link": RoadClass(2, 1, 50, 1500),
    "primary": RoadClass(3, 1, 80, 1500),
    "primary_link": RoadClass(3, 1, 60, 1500),
    "secondary": RoadClass(3, 1, 30, 1000),
    "secondary_link": RoadClass(3, 1, 30, 1000),
    "tertiary": RoadClass(3, 1, 25, 600),
    "tertiary_link": RoadClass(2, 1, 25, 600),
    "unclassified": RoadClass(2, 1, 15, 600),
    "residential": RoadClass(2, 1, 15, 600),
    "living_street": RoadClass(2, 1, 10, 300),
}
OTHER_CLASS = RoadClass()
ONE_WAY_CLASSES = ("motorway", "motorway_link")
#: Closed to vehicles, whatever speed and capacity are given.
FOOT_CLASSES = (
    "footway",
    "pedestrian",
    "path",
    "steps",
    "bridleway",
    "cycleway",
    "corridor",
    "platform",
    "elevator",
)
#: On the map, but not there to be used.
UNBUILT_CLASSES = ("proposed", "construction", "abandoned", "razed")
