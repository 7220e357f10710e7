"""The options as type checkers see them. A test holds this list to the declaration."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from os import PathLike
from typing import Literal, TypeAlias, TypedDict

from geopandas import GeoDataFrame, GeoSeries
from pandas import DataFrame
from pyproj import CRS

File = str | PathLike[str]
LayerSource: TypeAlias = File | GeoDataFrame | GeoSeries
FieldOrNumber = str | float
#: Text with a unit, or seconds.
Duration = str | float | timedelta
LonLat = str | Sequence[float]


class Keywords(TypedDict, total=False):
    """What `locate` takes beside `by` and `by_piece`, which decide the type of its result."""

    people: LayerSource | Sequence[LayerSource] | None
    population: FieldOrNumber | Sequence[FieldOrNumber]
    scale: str | float | Sequence[float]
    listed_only: bool
    table: File | DataFrame | None
    table_key: str | None
    spread: float
    max_distance: float
    within: LayerSource | None

    hazard: LayerSource | None
    hazard_time: Duration | None
    departure: (
        Duration
        | Sequence[str | tuple[Duration, float]]
        | Mapping[str, float | str]
        | Mapping[float, float]
        | None
    )
    destination: Literal["safety", "shelter"]
    hazard_where: str | Sequence[str] | Mapping[str, object] | None
    hazard_above: float | None
    hazard_zero: Literal["wet", "dry"] | None
    min_safe_area: str | float

    where: str | Sequence[str] | Mapping[str, object] | None
    start: LonLat | None
    end: LonLat | None
    closed: LayerSource | None
    all_pieces: bool
    snap: float
    join_crossings: bool

    mode: Literal["walk", "drive"]
    road_capacity: FieldOrNumber | None
    width: FieldOrNumber | None
    speed: FieldOrNumber | None
    access_speed: str | float | None
    elevation: File | None
    occupancy: float | None
    lanes: FieldOrNumber | None
    contraflow: bool
    road_class: str | None
    class_table: File | DataFrame | None
    one_way: str | None

    sites: LayerSource | None
    shelters: int | str | range | None
    until: str | float | None
    existing: LayerSource | None
    at: LayerSource | None
    avoid: LayerSource | None
    site_capacity: FieldOrNumber | None
    site_area: FieldOrNumber | None
    area_per_person: str | float
    name_field: str | None
    objective: Literal["aggregate", "clearance", "caught"] | None
    routes: Literal["nearest", "guided"]
    solver: str
    time_limit: Duration | None

    deadline: Duration | None
    delay: Duration
    alternatives: int
    apart: float

    crs: str | int | CRS | None
    encoding: str | None
    decimal: Literal[".", ","] | None
