"""Where guided routes need a sign or a marshal."""

from typing import NamedTuple

import numpy as np
import shapely
from pyproj import Geod

from evac_sink.flow.network.forest import Forest
from evac_sink.gis.plane import Plane
from evac_sink.model.arrays import Floats, Ints, Shapes
from evac_sink.model.network import RoadNetwork

#: An arrow points at the road this far on.
_SIGHT_M = 15.0


class Signs(NamedTuple):
    """One row for each arrow. A split has several on one vertex."""

    vertex: Ints
    node: Ints
    #: A position among the figures' roads, or -1 to enter the shelter.
    road: Ints
    share: Floats
    #: By arrow and scenario.
    people: Floats


def signs_of(network: RoadNetwork, road: Ints, routes: Forest, nearest: Ints) -> Signs:
    """Find the arrows that people would not follow untold. `nearest` is the edge that they would take."""
    vertex, passing = routes.vertex_of_node, routes.passing(network.weights.T)
    share = np.concatenate([np.ones(network.n_vertices), routes.splits[2]])
    road_of = np.full(network.n_edges + 1, -1)
    road_of[road] = np.arange(len(road))
    roads_met = np.bincount(network.edges[road].ravel(), minlength=network.n_vertices)[vertex]
    differs = (routes.next_edge != nearest[vertex]) & passing.any(axis=1)
    # Between junctions people keep going, unless they pass the shelter that they would enter untold.
    is_led = np.isin(vertex, routes.next_vertex[differs]) & (roads_met <= 2) & (road_of[nearest[vertex]] >= 0)
    shown = ((differs & ~is_led) | (share < 1)) & passing.any(axis=1) & (roads_met > 0)
    shown[routes.splits[1]] = False  # Its branches stand for it.
    node = np.flatnonzero(shown)
    node = node[np.argsort(vertex[node], kind="stable")]
    return Signs(vertex[node], node, road_of[routes.next_edge[node]], share[node], passing[node])


def bearings(shapes: Shapes, xy: Floats, plane: Plane) -> Floats:
    """Return the degrees clockwise from true north of roads that lead away from points."""
    first_m, last_m = (
        shapely.distance(shapely.get_point(shapes, end), shapely.points(xy)) for end in (0, -1)
    )
    ahead = shapely.line_interpolate_point(shapes, np.where(first_m <= last_m, _SIGHT_M, -_SIGHT_M))
    ahead_lonlat = plane.lonlat(shapely.get_coordinates(ahead))
    return np.asarray(Geod(ellps="WGS84").inv(*plane.lonlat(xy).T, *ahead_lonlat.T)[0] % 360)
