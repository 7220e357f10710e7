"""Decide who can be evacuated where roads are one-way, or fall into pieces."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from evac_sink.gis.roads.segments import components
from evac_sink.model.arrays import Bools, Ints
from evac_sink.model.network import RoadNetwork


def served_vertices(network: RoadNetwork, listed: Ints | None, existing: Ints, shelters: int) -> Bools:
    """Tell which vertices some plan can serve together.

    With listed sites, those are the ones that reach the few sites that most people can reach. Without,
    every dead end is a site, and the few people in one must not dictate the shelter: a vertex then has
    to reach the main network of its piece.
    """
    n = network.n_vertices
    piece = components(n, *network.edges.T)
    if not network.one_way.any() and not piece.any():
        return np.ones(n, dtype=bool)
    arcs = np.vstack([network.edges, network.edges[~network.one_way, ::-1]])
    onward = coo_array((np.ones(len(arcs), dtype=bool), arcs.T), shape=(n, n)).tocsr()
    back, part = onward.T.tocsr(), connected_components(onward, connection="strong")[1]
    size, served = np.bincount(part)[part], np.zeros(n, dtype=bool)
    for vertex in existing[np.unique(part[existing], return_index=True)[1]]:
        served |= _reached(back, vertex)
    if listed is None:
        is_main = 2 * size >= np.bincount(piece)[piece]
        # A piece of mostly one-way routes has no main network, but they lead somewhere.
        leads_on = part[arcs[part[arcs[:, 0]] != part[arcs[:, 1]], 0]]
        listed = np.flatnonzero(np.where(np.isin(piece, piece[is_main]), is_main, ~np.isin(part, leads_on)))
    catchments = [_reached(back, vertex) for vertex in listed[np.unique(part[listed], return_index=True)[1]]]
    if shelters >= len(catchments):
        return np.asarray(np.any([served, *catchments], axis=0))
    people = network.weights.sum(axis=0)
    for _ in range(shelters):
        served |= max(catchments, key=lambda catchment: people[catchment & ~served].sum())
    return served


def _reached(graph: Any, vertex: int) -> Bools:
    found = breadth_first_order(graph, vertex, return_predecessors=False)
    return np.bincount(found, minlength=graph.shape[0]) > 0
