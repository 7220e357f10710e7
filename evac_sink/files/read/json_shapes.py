"""Build shapes from the geometry objects of GeoJSON and Esri JSON: whole, or not at all."""

from typing import Any

import shapely

#: What a malformed geometry can raise.
MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError)


def shape_of(geometry: dict[str, Any]) -> shapely.Geometry | None:
    """Build a flat shape. An empty one is None, and a malformed one raises."""
    if "type" not in geometry:
        return _esri_shape(geometry)
    kind = geometry["type"].lower()
    if kind == "geometrycollection":
        return shapely.GeometryCollection([shape_of(part) for part in geometry["geometries"]])
    build, gather = _KINDS[kind.removeprefix("multi")]
    coordinates = geometry["coordinates"]
    if not coordinates or all(value in (None, "") for value in coordinates):  # As a geocoder marks a miss.
        return None
    shape: shapely.Geometry = (
        gather([build(part) for part in coordinates if part]) if "multi" in kind else build(coordinates)
    )
    return shape


def _xy(position: Any) -> tuple[float, float]:
    if not isinstance(position, list):
        raise TypeError("a position is a list")
    return float(position[0]), float(position[1])


def _point(position: Any) -> Any:
    return shapely.points(_xy(position))


def _line(positions: Any) -> Any:
    # A line of one point has no length, and is skipped as such; other parts of its feature stay.
    return shapely.linestrings([_xy(position) for position in positions] * (2 if len(positions) == 1 else 1))


def _polygon(rings: Any) -> Any:
    shell, *holes = (shapely.linearrings([_xy(position) for position in ring]) for ring in rings)
    return shapely.polygons(shell, holes or None)


_KINDS: dict[str, tuple[Any, Any]] = {
    "point": (_point, shapely.MultiPoint),
    "linestring": (_line, shapely.MultiLineString),
    "polygon": (_polygon, shapely.MultiPolygon),
}


def _esri_shape(geometry: dict[str, Any]) -> shapely.Geometry | None:
    if "x" in geometry:
        is_empty = geometry["x"] in (None, "NaN")
        return None if is_empty else _point([geometry["x"], geometry["y"]])
    if "rings" in geometry:
        return _esri_area([_polygon([ring]) for ring in geometry["rings"]])
    kind, parts = ("Point", geometry["points"]) if "points" in geometry else ("LineString", geometry["paths"])
    if len(parts) == 1:
        return shape_of({"type": kind, "coordinates": parts[0]})
    return shape_of({"type": f"Multi{kind}", "coordinates": parts})


def _esri_area(rings: list[shapely.Polygon]) -> shapely.Geometry | None:
    """Esri lists rings in any order. One that runs anticlockwise inside the area is a hole."""
    if len(rings) < 2:
        return rings[0] if rings else None
    area: shapely.Geometry = shapely.Polygon()
    for ring in sorted(rings, key=lambda ring: -ring.area):
        valid = shapely.make_valid(ring)
        is_hole = ring.exterior.is_ccw and shapely.intersects(area, shapely.point_on_surface(valid))
        area = shapely.difference(area, valid) if is_hole else shapely.union(area, valid)
    return area
