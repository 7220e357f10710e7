"""The ground that belongs to each shelter and exit."""

import numpy as np
import scipy
import shapely

from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Floats, Ints, Shapes

_MARGIN_M, _CELLS_ACROSS = 60.0, 80
#: Districts follow a bay or a hill if it is wider than this share of the town.
_HOLLOW = 0.15


def districts_of(xy: Floats, sink: Ints) -> tuple[Ints, Shapes]:
    """Return sinks, and on the plane the ground nearest to the points whose people go to each."""
    if not len(sink):
        return sink, np.empty(0, dtype=object)
    xy, sink, cell_m = _thinned(xy, sink)
    seeds, sinks = shapely.multipoints(xy), np.unique(sink)
    town = shapely.buffer(shapely.concave_hull(seeds, _HOLLOW), max(_MARGIN_M, 1.5 * cell_m), quad_segs=3)
    if len(sinks) == 1:
        return sinks, np.array([town])
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=town))
    cell, seed = shapely.STRtree(shapely.get_parts(seeds)).query(cells, "intersects")
    cells = shapely.make_valid(cells)
    merged = [shapely.union_all(cells[cell[sink[seed] == own]]) for own in sinks]
    return sinks, np.array([_areas(shape) for shape in shapely.intersection(merged, town)])


def _areas(shape: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _thinned(xy: Floats, sink: Ints) -> tuple[Floats, Ints, float]:
    """Keep the first point of each place, and far from any border the first of each cell."""
    cell_m = max(float(np.ptp(xy, axis=0).max()) / _CELLS_ACROSS, 1.0)
    at = tuple(((xy - xy.min(axis=0)) / cell_m).astype(np.int64).T)
    low, high = np.full((_CELLS_ACROSS + 2,) * 2, sink.max()), np.zeros((_CELLS_ACROSS + 2,) * 2, np.int64)
    np.minimum.at(low, at, sink)
    np.maximum.at(high, at, sink)
    inland = (scipy.ndimage.minimum_filter(low, 5) == scipy.ndimage.maximum_filter(high, 5))[at]
    place = np.where(inland, np.inf, xy[:, 0].round(1)) + 0j
    place.imag = np.where(inland, at[0] * len(low) + at[1], xy[:, 1].round(1))
    kept = first_of_each(np.unique(place, return_inverse=True)[1])
    return xy[kept], sink[kept], cell_m


def colours_of(shapes: Shapes, count: int = 7) -> Ints:
    """Number districts so that neighbours differ, as far as so many colours allow."""
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", 1.0)
    colour = np.full(len(shapes), -1)
    for district in range(len(shapes)):
        near = colour[other[one == district]]
        clashes = np.bincount(near[near >= 0], minlength=count)
        colour[district] = np.lexsort((np.bincount(colour[colour >= 0], minlength=count), clashes))[0]
    return colour
