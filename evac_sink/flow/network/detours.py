"""Signed routes in a future that they were not made for."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from evac_sink.flow.network.forest import Forest
from evac_sink.model.arrays import Ints
from evac_sink.model.network import RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.routes import ENTER, Routes, Rows, checked_rows


def signed_routes(
    routes: Routes, quickest: Forest, problem: Problem, network: RoadNetwork, sinks: Ints, closed: Ints
) -> Forest:
    """Check routes and lay them out. They must be whole, unless roads or shelters can change."""
    must_be_whole = not problem.futures and problem.budget is None and not len(problem.network.closed)
    rows = checked_rows(routes, network, sinks, whole=must_be_whole)
    if not must_be_whole:
        rows = _followed(rows, quickest.rows(), network, sinks, closed, problem.own_exits)
    return Forest.of_rows(network, sinks, rows)


def _followed(
    signed: Rows, quickest: Rows, network: RoadNetwork, sinks: Ints, closed: Ints, exits: Ints
) -> Rows:
    """Keep a vertex's arrows if every branch beyond them ends at a sink, over open roads.

    From other vertices people take the `quickest` way, and at the `exits` they stop. That has no cycle.
    """
    n, (vertex, edge, _) = network.n_vertices, signed
    one, other = np.vstack([network.edges, [0, 0]])[edge].T
    enters, goes_on = edge == ENTER, ~np.isin(vertex, exits)
    barred = np.isin(edge, closed) | ((one != vertex) & np.append(network.one_way, False)[edge])
    broken = np.where(enters, ~np.isin(vertex, sinks), barred) & goes_on
    seeds = np.union1d(vertex[broken], np.setdiff1d(np.arange(n), np.union1d(vertex, exits)))
    moves = ~enters & goes_on
    # A search against the arrows, from one more node that leads to every fault.
    tails = np.concatenate([(one + other - vertex)[moves], np.full(len(seeds), n)])
    heads = np.concatenate([vertex[moves], seeds])
    upstream = coo_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(n + 1, n + 1)).tocsr()
    unsigned = np.zeros(n + 1, dtype=bool)
    unsigned[breadth_first_order(upstream, n, return_predecessors=False)] = unsigned[exits] = True
    kept, taken = ~unsigned[vertex], unsigned[quickest[0]]
    rows: list[Any] = [np.concatenate([a[kept], b[taken]]) for a, b in zip(signed, quickest, strict=True)]
    order = np.argsort(rows[0], kind="stable")
    return rows[0][order], rows[1][order], rows[2][order]
