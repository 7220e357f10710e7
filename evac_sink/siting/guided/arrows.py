"""Routes that can be changed in place, and the move that changes them."""

import copy

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.network.evaluator import Layout
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Bools, Floats, Ints, ragged
from evac_sink.model.routes import ENTER, Rows

_SLOTS = 6
#: A vertex, with the edges and shares that it had.
Undo = list[tuple[int, list[int], list[float]]]


class Arrows:
    """Each vertex has a few slots for its arrows."""

    def __init__(self, layout: Layout, rows: Rows) -> None:
        vertex, edge, share = rows
        self._layout, n = layout, layout.network.n_vertices
        self.count = np.bincount(vertex, minlength=n)
        self.slots = max(_SLOTS, int(self.count.max()))
        self._first = np.arange(n) * self.slots
        self._edge, self._share = np.zeros(n * self.slots, np.int64), np.zeros(n * self.slots)
        at = self._first[vertex] + ragged(self.count)[1]
        self._edge[at], self._share[at] = edge, share

    def copy(self) -> "Arrows":
        twin = copy.copy(self)
        twin.count, twin._edge, twin._share = self.count.copy(), self._edge.copy(), self._share.copy()
        return twin

    def forest(self) -> Forest | None:
        """Lay the routes out, unless they have a cycle."""
        network, sinks, *_ = self._layout
        forest = Forest.of_arrows(network, sinks, self._first, self.count, self._edge, self._share)
        return None if isinstance(forest, int) else forest

    def at(self, vertex: int) -> tuple[list[int], list[float]]:
        own = slice(vertex * self.slots, vertex * self.slots + self.count[vertex])
        return self._edge[own].tolist(), self._share[own].tolist()

    def put(self, vertex: int, edges: list[int], shares: list[float]) -> Undo:
        undo, first = [(vertex, *self.at(vertex))], vertex * self.slots
        self._edge[first : first + len(edges)], self._share[first : first + len(edges)] = edges, shares
        self.count[vertex] = len(edges)
        return undo

    def restore(self, undo: Undo) -> None:
        for before in reversed(undo):
            self.put(*before)

    def divert(self, vertex: int, edge: int, share: float) -> Undo:
        """Send that share of everyone at a vertex along an edge; the rest keep their proportions."""
        rest = {other: part for other, part in zip(*self.at(vertex), strict=True) if other != edge}
        if share >= 1 or not rest or len(rest) == self.slots:
            return self.put(vertex, [edge], [1.0])
        shares = {other: part * (1 - max(share, 0)) / sum(rest.values()) for other, part in rest.items()}
        shares |= {edge: share} if share > 0 else {}
        return self.put(vertex, list(shares), list(shares.values()))

    def rehang(self, chain: Ints, edge: int, share: float) -> Undo:
        """Hang a route's first vertex on another edge, and turn its arrows round.

        A share of the last follows.
        """
        turned = np.append(edge, self._edge[self._first[chain[:-1]]])
        undo: Undo = []
        for vertex, arrow in zip(chain[:-1].tolist(), turned.tolist(), strict=False):
            undo += self.put(vertex, [arrow], [1.0])
        return undo + self.divert(int(chain[-1]), int(turned[-1]), share)


class Moves:
    """Draws chains to rehang. Long detours are drawn seldom, since few queues are worth them."""

    def __init__(self, layout: Layout, graph: Graph) -> None:
        network, n = layout.network, layout.network.n_vertices
        # Nobody gains by passing a shelter that is on the road and holds everyone.
        self._fixed = np.isin(
            np.arange(n), layout.sinks[np.isinf(layout.places) & (network.leg_s[layout.sinks] == 0)]
        )
        routed, usable = layout.routes.sink[:n] >= 0, np.isfinite(graph.outward_s)
        here = np.repeat(np.arange(n), np.diff(graph.first_arc))
        usable &= routed[graph.neighbour]
        vertex = np.concatenate([here[usable], layout.sinks])
        keep = (np.bincount(vertex, minlength=n) > 1)[vertex] & ~self._fixed[vertex]
        entering = np.full(len(layout.sinks), ENTER)
        self._arcs = (
            vertex[keep],
            np.concatenate([graph.neighbour[usable], entering])[keep],
            np.concatenate([graph.edge[usable], entering])[keep],
            np.concatenate([graph.outward_s[usable], network.leg_s[layout.sinks]])[keep],
        )
        self._roads = (
            network.edges,
            network.travel_s,
            np.where(network.one_way, np.inf, network.travel_back_s),
        )
        self._marks = np.zeros(n, np.int64)
        edge, taken = self._arcs[2], layout.routes.next_edge
        #: How many arrows could be hung elsewhere.
        self.count = int(np.where(edge >= 0, ~np.isin(edge, taken), taken[self._arcs[0]] >= 0).sum())

    def draw(self, forest: Forest, passing: Floats, detour_s: float, seed: int) -> tuple[Ints, int]:
        """Return a chain of vertices, and the edge to hang its first on.

        The chain is empty if none is found.
        """
        return _draw(self._arcs, self._roads, forest[1:4], passing, self._fixed, self._marks, detour_s, seed)


@kernel
def _uniform(state: int) -> tuple[int, float]:
    """Step a generator of our own, since numba's is shared by all kernels of a thread."""
    state = (state * 6364136223846793005 + 1442695040888963407) & (2**63 - 1)
    return state, (state >> 20) / 2.0**43


@interruptible
@kernel
def _draw(
    arcs: tuple[Ints, Ints, Ints, Floats],
    roads: tuple[Ints, Floats, Floats],
    forest: tuple[Floats, Ints, Ints],
    passing: Floats,
    fixed: Bools,
    marks: Ints,
    detour_s: float,
    state: int,
) -> tuple[Ints, int]:
    (vertices, neighbours, edges, arc_s), (ends, along_s, against_s) = arcs, roads
    time_s, next_vertex, next_edge = forest
    chain = np.empty(len(fixed), np.int64)
    for _ in range(min(200 * len(edges), 20_000)):
        state, draw = _uniform(state)
        arc = int(draw * len(edges))
        vertex, other, edge = vertices[arc], neighbours[arc], edges[arc]
        if (edge >= 0 and next_edge[other] == edge) or (
            next_edge[vertex] == edge and (edge >= 0 or time_s[vertex] == arc_s[arc])
        ):
            continue
        new_s = arc_s[arc] + (time_s[other] if other >= 0 else 0.0)
        while other >= 0:  # The chain must end before it meets the route that it is hung on.
            marks[other], other = state, next_vertex[other]
        length, chosen, weights, heaviest = 0, 0, 0.0, 0.0
        while marks[vertex] != state and not fixed[vertex] and new_s < np.inf:
            chain[length], length = vertex, length + 1
            if passing[vertex] > heaviest * (
                1 + 1e-12
            ):  # Ending it where nobody joins would move nobody more.
                heaviest, weight = passing[vertex], np.exp(-max(new_s - time_s[vertex], 0.0) / detour_s)
                weights += weight
                draw = _uniform(_uniform(state ^ (length << 32))[0])[1]
                chosen = length if draw * weights < weight else chosen
            way = next_edge[vertex]
            if way < 0:
                break
            new_s += against_s[way] if ends[way, 0] == vertex else along_s[way]
            vertex = next_vertex[vertex]
        state, draw = _uniform(state)
        if draw < weights and chosen:
            return chain[:chosen].copy(), edge
    return chain[:0].copy(), ENTER
