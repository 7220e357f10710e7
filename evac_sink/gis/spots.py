"""Where a feature's people stand: at its points, over a polygon, or at the middle of a line."""

from typing import NamedTuple

import numpy as np
import shapely

from evac_sink.files import limits
from evac_sink.files.crs import to_lonlat
from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer, flatten
from evac_sink.gis.plane import Plane
from evac_sink.model.arrays import Floats, Ints, Shapes, ragged

MOST_POINTS_IN_A_POLYGON = 400
# A sliver on a slant has a huge bounding box for its area.
_MOST_CELLS_IN_A_BOX = 40_000
_CELLS_AT_ONCE = 2_000_000


class Spots(NamedTuple):
    """Points on the plane, each with its feature and its share of that feature."""

    xy: Floats
    feature: Ints
    share: Floats
    #: The ground of its whole feature: infinite for a point or a line.
    area_m2: Floats


def spots_of(layer: Layer, plane: Plane, spread_m: float) -> Spots:
    """Place a layer's points and polygons. A feature with neither gets no spot."""
    areas, area_feature = polygons_of(layer, plane)
    grid_xy, gridded = _inner_grid(areas, spread_m, layer.title)
    whole = np.setdiff1d(np.arange(len(areas)), gridded)
    points, point_feature = layer.parts(POINTS)
    keep = ~np.isin(point_feature, area_feature)
    point_xy = plane.from_lonlat(to_lonlat(shapely.get_coordinates(points[keep]), layer.crs))
    feature = np.concatenate([point_feature[keep], area_feature[whole], area_feature[gridded]])
    area_m2 = np.concatenate(
        [np.full(len(point_xy), np.inf), shapely.area(areas)[np.concatenate([whole, gridded])]]
    )
    xy = np.vstack([point_xy, _centres(areas[whole]), grid_xy])
    return Spots(xy, feature, 1 / np.bincount(feature)[feature], area_m2)


def middles_of(layer: Layer, plane: Plane) -> Spots:
    """Place each line's count at its middle; the parts of one feature share it by length."""
    parts, feature = layer.parts(LINES)
    parts = plane.project(parts, layer.crs)
    length_m = np.maximum(shapely.length(parts), 1e-9)
    middles = shapely.line_interpolate_point(shapely.normalize(parts), 0.5, normalized=True)
    share = length_m / np.bincount(feature, length_m)[feature]
    return Spots(shapely.get_coordinates(middles), feature, share, np.full(len(share), np.inf))


def polygons_of(layer: Layer, plane: Plane) -> tuple[Shapes, Ints]:
    """Return one valid shape for each feature that has polygons, and those features."""
    parts, owner = layer.parts(POLYGONS)
    features, index = np.unique(owner, return_inverse=True)
    if not len(parts):
        return parts, features
    # Projecting first makes a polygon across 180° small again.
    areas = np.asarray(shapely.multipolygons(plane.project(parts, layer.crs), indices=index))
    for at in np.flatnonzero(~shapely.is_valid(areas)):
        pieces = flatten(shapely.make_valid(shapely.get_parts(areas[at])))[0]
        solid = pieces[shapely.area(pieces) > 0]
        areas[at] = shapely.union_all(solid if len(solid) else pieces)
    return areas, features


def _centres(areas: Shapes) -> Floats:
    centres = shapely.centroid(areas)
    outside = ~shapely.intersects(areas, centres)
    centres[outside] = shapely.point_on_surface(areas[outside])
    return np.asarray(shapely.get_coordinates(centres))


def _inner_grid(areas: Shapes, spread_m: float, title: str) -> tuple[Floats, Ints]:
    """Return the inner points of the polygons that have two or more, and each point's polygon."""
    found_xy, found_area = [np.empty((0, 2))], [np.empty(0, dtype=np.int64)]
    if not spread_m or not len(areas):
        return found_xy[0], found_area[0]
    area_m2, bounds = shapely.area(areas), shapely.bounds(areas)
    size_m, middle = bounds[:, 2:] - bounds[:, :2], (bounds[:, 2:] + bounds[:, :2]) / 2
    step_m = np.sqrt(
        np.maximum(area_m2 / MOST_POINTS_IN_A_POLYGON, size_m.prod(axis=1) / _MOST_CELLS_IN_A_BOX)
    )
    step_m = np.maximum(np.maximum(step_m, size_m.max(axis=1) / _MOST_CELLS_IN_A_BOX), spread_m)
    limits.check_limit(
        (area_m2 / step_m**2).sum(), limits.SPREAD_POINTS, "spread points", title, "Raise --spread."
    )
    waiting = np.flatnonzero(area_m2 >= spread_m**2)
    shapely.prepare(areas[waiting])
    while len(waiting):
        # The odd offset keeps round sizes, such as 250 m cells, off the edge of a count.
        shape = np.maximum(np.floor(size_m[waiting] / step_m[waiting, None] + 0.73), 1).astype(np.int64)
        batch = max(1, int(np.searchsorted(np.cumsum(shape.prod(axis=1)), _CELLS_AT_ONCE)))
        now, shape, cells = waiting[:batch], shape[:batch], shape[:batch].prod(axis=1)
        of, cell = ragged(cells)
        column_row = np.column_stack(np.divmod(cell, shape[of, 1]))
        xy = middle[now[of]] + (column_row - (shape[of] - 1) / 2) * step_m[now[of], None]
        inside = shapely.contains_xy(areas[now[of]], xy[:, 0], xy[:, 1])
        count = np.bincount(of[inside], minlength=len(now))
        crowded = count > MOST_POINTS_IN_A_POLYGON
        keep = inside & ((count > 1) & ~crowded)[of]
        found_xy.append(xy[keep])
        found_area.append(now[of[keep]])
        step_m[now[crowded]] *= 1.05
        waiting = np.concatenate([waiting[batch:], now[crowded]])
    return np.vstack(found_xy), np.concatenate(found_area)
