"""Where guided routes need a sign or a marshal."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import Geod

from evac_sink.model.arrays import Floats, Ints
from evac_sink.results.features import by_scenario, points, road_shapes, whole_numbers
from evac_sink.results.figures import Figures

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


def signs_of(figures: Figures) -> Signs:
    """Find the arrows that people would not follow untold."""
    routes, network, nearest = figures.routes, figures.network, figures.nearest_routes.next_edge
    vertex, passing = routes.vertex_of_node, routes.passing(network.weights.T)
    share = np.concatenate([np.ones(network.n_vertices), routes.splits[2]])
    road_of = np.full(network.n_edges + 1, -1)
    road_of[figures.road] = np.arange(len(figures.road))
    roads_met = np.bincount(network.edges[figures.road].ravel(), minlength=network.n_vertices)[vertex]
    differs = (routes.next_edge != nearest[vertex]) & passing.any(axis=1)
    # Between junctions people keep going, unless they pass the shelter that they would enter untold.
    is_led = np.isin(vertex, routes.next_vertex[differs]) & (roads_met <= 2) & (road_of[nearest[vertex]] >= 0)
    shown = ((differs & ~is_led) | (share < 1)) & passing.any(axis=1) & (roads_met > 0)
    shown[routes.splits[1]] = False  # Its branches stand for it.
    node = np.flatnonzero(shown)
    node = node[np.argsort(vertex[node], kind="stable")]
    return Signs(vertex[node], node, road_of[routes.next_edge[node]], share[node], passing[node])


def bearings(figures: Figures, signs: Signs) -> Floats:
    """Return each arrow's degrees clockwise from true north; NaN for entering a shelter."""
    along, found = signs.road >= 0, np.full(len(signs.road), np.nan)
    if along.any():
        shapes, xy = road_shapes(figures)[signs.road[along]], figures.vertex_xy[signs.vertex[along]]
        first_m, last_m = (
            shapely.distance(shapely.get_point(shapes, end), shapely.points(xy)) for end in (0, -1)
        )
        ahead = shapely.line_interpolate_point(shapes, np.where(first_m <= last_m, _SIGHT_M, -_SIGHT_M))
        lonlat = figures.posed.graph.plane.lonlat
        found[along] = (
            Geod(ellps="WGS84").inv(*lonlat(xy).T, *lonlat(shapely.get_coordinates(ahead)).T)[0] % 360
        )
    return found


def signs_layer(figures: Figures) -> GeoDataFrame:
    """One point for each arrow. Empty for nearest routes."""
    inputs, signs = figures.posed.inputs, signs_of(figures)
    names = inputs.road_names[figures.line[signs.road]]
    table = pd.DataFrame(
        {
            "sign": np.unique(signs.vertex, return_inverse=True)[1] + 1,
            "action": np.where(signs.road >= 0, "follow", "enter"),
            "bearing": bearings(figures, signs),
            "road": pd.array(
                np.where((signs.road >= 0) & (names != ""), names, np.array(None)), dtype="string"
            ),
            "share": signs.share,
            **whole_numbers(figures.numbered(figures.sink_of[signs.node])),
            "people": signs.people.max(axis=1),
            **by_scenario(inputs, {"people": signs.people.T}),
        }
    )
    return points(inputs, table, figures.vertex_xy[signs.vertex])
