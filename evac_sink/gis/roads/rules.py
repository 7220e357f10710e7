"""What the user says about how roads are used."""

from dataclasses import dataclass

from evac_sink.gis.roads.class_table import ClassTable


@dataclass(frozen=True)
class TrafficRules:
    """The options of the same names, with the class table already read."""

    mode: str = "walk"
    road_capacity: str | float | None = None
    width: str | float | None = None
    speed: str | float | None = None
    lanes: str | float | None = None
    occupancy: float | None = None
    junctions: str = "stop"
    contraflow: bool = False
    road_class: str | None = None
    one_way: str | None = None
    class_table: ClassTable | None = None
