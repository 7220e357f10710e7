"""Which way the people at each vertex go."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from evac_sink.model.arrays import Floats, Ints, finite, frozen, require, sums
from evac_sink.model.errors import InputError
from evac_sink.model.network import RoadNetwork
from evac_sink.model.sinks import Sink

#: The edge by which people enter the shelter on their vertex.
ENTER = -1
Rows = tuple[Ints, Ints, Floats]


class Routes:
    """Row i sends ``share[i]`` of everyone at ``vertex[i]`` along ``edge[i]``.

    Edge -1 enters the shelter there. A vertex's shares add up to 1, and routes have no cycle. They are
    the same in every scenario.
    """

    def __init__(self, vertex: ArrayLike, edge: ArrayLike, share: ArrayLike) -> None:
        vertices, edges, shares = finite(vertex, "vertex"), finite(edge, "edge"), finite(share, "share")
        if vertices.ndim != 1 or not vertices.shape == edges.shape == shares.shape:
            raise InputError("Routes needs three lists of one length: vertex, edge and share.")
        for name, numbers, least in (("vertex", vertices, 0), ("edge", edges, ENTER)):
            is_whole = (numbers == np.floor(numbers)) & (numbers >= least) & (numbers < 2**53)
            require(is_whole, numbers, name, f"a whole number, {least} or more")
        self._rows = frozen(vertices.astype(np.int64)), frozen(edges.astype(np.int64)), shares

    @classmethod
    def deferred(cls, find: Callable[[], Rows]) -> Self:
        """Make routes that are worked out when someone first looks at them."""
        routes = cls.__new__(cls)
        routes._find = find
        return routes

    _find: Callable[[], Rows]

    @cached_property
    def _rows(self) -> Rows:
        vertex, edge, share = self._find()
        return frozen(vertex), frozen(edge), frozen(share)

    @property
    def vertex(self) -> Ints:
        return self._rows[0]

    @property
    def edge(self) -> Ints:
        return self._rows[1]

    @property
    def share(self) -> Floats:
        return self._rows[2]

    def __repr__(self) -> str:
        return f"<Routes: {len(self.vertex)} rows, {(np.bincount(self.vertex) > 1).sum()} splits>"


class Scheme(tuple[Sink, ...]):
    """Sinks, with any improvements that are `built`, and any `routes` that replace the quickest."""

    routes: Routes | None
    built: tuple[str, ...]

    def __new__(cls, sinks: Iterable[Sink], routes: Routes | None = None, built: Iterable[str] = ()) -> Self:
        plan = super().__new__(cls, sinks)
        plan.routes, plan.built = routes, tuple(built)
        return plan

    @classmethod
    def of(cls, plan: Iterable[Sink]) -> "Scheme":
        return plan if isinstance(plan, Scheme) else cls(plan)


def checked_rows(routes: Routes, network: RoadNetwork, sinks: Ints, *, whole: bool = True) -> Rows:
    """Check routes against a network, cycles aside. Returns their rows in order of vertex.

    Empty rows go, repeated ones are added up, and people enter a sink that has no row. Unless they must
    be `whole`, routes may lead nowhere, as those that were made for another future do.
    """
    if not isinstance(routes, Routes):
        raise InputError(f"routes must be a Routes, not {type(routes).__name__}.")
    vertex, edge, share, n = routes.vertex, routes.edge, routes.share, network.n_vertices

    def refuse(wrong: np.ndarray, fault: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"The routes at vertex {vertex[row]} {fault.format(edge=edge[row], share=share[row])}."
            )

    refuse(vertex >= n, f"cannot be used: the network has only {n} vertices")
    refuse(edge >= network.n_edges, f"use edge {{edge}}, but the network has only {network.n_edges} edges")
    refuse(share < 0, "have a share of {share:g}, but shares must be 0 or more")
    total = sums(vertex, share, n)[vertex]
    refuse(np.abs(total - 1) > 1e-9, "have shares that do not add up to 1")
    vertex, edge, share = vertex[share > 0], edge[share > 0], (share / total)[share > 0]
    enters = edge == ENTER
    refuse(whole & enters & ~np.isin(vertex, sinks), "enter a shelter, but there is none")
    one, other = np.vstack([network.edges, [-1, -1]])[edge].T
    refuse(~enters & (one != vertex) & (other != vertex), "use edge {edge}, which does not meet it")
    refuse(
        whole & ~enters & (one != vertex) & np.append(network.one_way, False)[edge],
        "go the wrong way down the one-way edge {edge}",
    )
    refuse(
        whole & ~enters & ~np.isin(one + other - vertex, np.concatenate([vertex, sinks])),
        "lead by edge {edge} to a vertex that has no route on",
    )
    unsaid = np.setdiff1d(sinks, vertex)
    pairs = np.column_stack(
        [np.concatenate([vertex, unsaid]), np.concatenate([edge, np.full(len(unsaid), ENTER)])]
    )
    pairs, row = np.unique(pairs, axis=0, return_inverse=True)
    return (
        pairs[:, 0].copy(),
        pairs[:, 1].copy(),
        sums(row.ravel(), np.concatenate([share, np.ones(len(unsaid))])),
    )
