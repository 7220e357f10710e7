"""The options as type checkers see them. A test holds this list to the declaration."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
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
    scenario_names: str | Sequence[str]
    scale: str | float | Sequence[float]
    listed_only: bool
    table: File | DataFrame | None
    table_key: str | None
    spread: float
    max_distance: float
    within: LayerSource | None

    hazard: LayerSource | Sequence[LayerSource] | None
    hazard_time: Duration | None
    hazard_frames: Duration | datetime | None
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
    min_safe_width: str | float

    where: str | Sequence[str] | Mapping[str, object] | None
    start: LonLat | None
    end: LonLat | None
    closed: LayerSource | Sequence[LayerSource] | None
    all_pieces: bool
    snap: float
    join_crossings: bool

    mode: Literal["walk", "drive"]
    road_capacity: FieldOrNumber | None
    width: FieldOrNumber | None
    speed: FieldOrNumber | Mapping[float, float] | Sequence[tuple[float, float]] | None
    access_speed: str | float | None
    elevation: File | Sequence[File] | None
    occupancy: float | None
    lanes: FieldOrNumber | None
    junctions: Literal["stop", "yield"]
    contraflow: bool
    road_class: str | None
    class_table: File | DataFrame | None
    one_way: str | None

    sites: LayerSource | Sequence[LayerSource] | None
    shelters: int | str | range | None
    until: str | float | None
    existing: LayerSource | Sequence[LayerSource] | None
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

    what_if: str | Sequence[str] | Mapping[str, object] | None

    budget: str | float | Sequence[str | float] | None
    site_price: FieldOrNumber | None
    retrofit: LayerSource | None
    new_roads: LayerSource | None
    road_price: FieldOrNumber | None
    built: str | Sequence[str] | None

    deadline: Duration | None
    delay: Duration
    alternatives: int
    apart: float

    crs: str | int | CRS | None
    encoding: str | None
    decimal: Literal[".", ","] | None
    nodata: str | float | Sequence[str | float] | None
    raster_unit: str | Sequence[str] | None
