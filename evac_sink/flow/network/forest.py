"""Routes as trees, which is how the flow takes them.

A vertex at which people split ends its tree, as a sink does. Each of its arrows is one more node,
a branch, numbered after the vertices. So nearest and guided routes have one form.
"""

from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.model.arrays import Bools, Floats, Ints, sums
from evac_sink.model.errors import InputError
from evac_sink.model.network import RoadNetwork
from evac_sink.model.routes import ENTER, Rows

_NO_SPLITS = (np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0))
#: Split k has the branches from ``first[k]`` to ``first[k + 1]``; then each branch's vertex, and its share.
Splits = tuple[Ints, Ints, Floats]


class Forest(NamedTuple):
    """By node. `next_vertex` and `next_edge` are -1 where people enter a sink, split, or have no route."""

    downstream_first: Ints
    #: The time to the shelter's door with no queues; past a split, its mean.
    time_s: Floats
    next_vertex: Ints
    next_edge: Ints
    #: A position in the list of sinks; or `n_sinks` plus the number of a split; or -1.
    sink: Ints
    #: Only for nearest routes.
    last_edge: Ints
    n_sinks: int
    splits: Splits = _NO_SPLITS

    @classmethod
    def of_rows(cls, network: RoadNetwork, sinks: Ints, rows: Rows) -> "Forest":
        """Lay out checked rows, or refuse their cycle."""
        vertex, edge, share = rows
        count = np.bincount(vertex, minlength=network.n_vertices)
        forest = cls.of_arrows(network, sinks, np.cumsum(count) - count, count, edge, share)
        if isinstance(forest, int):
            raise InputError(f"The routes at vertex {forest} lead round in a cycle.")
        return forest

    @classmethod
    def of_arrows(
        cls, network: RoadNetwork, sinks: Ints, first: Ints, count: Ints, edge: Ints, share: Floats
    ) -> "Forest | int":
        """Lay out `count` arrows from `first` for each vertex, or return a vertex on a cycle."""
        roads = (network.edges, network.travel_s, network.travel_back_s, network.leg_s)
        cycle, order, time_s, next_vertex, next_edge, sink, splits = _lay_out(
            roads, sinks, first, count, edge, share
        )
        return (
            cycle
            if cycle >= 0
            else cls(order, time_s, next_vertex, next_edge, sink, next_edge[:0], len(sinks), splits)
        )

    @property
    def vertex_of_node(self) -> Ints:
        return np.concatenate([np.arange(len(self.sink) - len(self.splits[1])), self.splits[1]])

    @property
    def enters(self) -> Bools:
        """The nodes at which people go into a shelter."""
        return (self.next_edge < 0) & (self.sink >= 0) & (self.sink < self.n_sinks)

    def slowed(self, factor: float) -> "Forest":
        return self if factor == 1 else self._replace(time_s=self.time_s * factor)

    def rows(self) -> Rows:
        """List every arrow, in order of vertex."""
        nodes = np.flatnonzero((self.next_edge >= 0) | self.enters)
        vertex = self.vertex_of_node
        share = np.concatenate([np.ones(len(vertex) - len(self.splits[2])), self.splits[2]])
        nodes = nodes[np.argsort(vertex[nodes], kind="stable")]
        return vertex[nodes], np.maximum(self.next_edge[nodes], ENTER), share[nodes]

    def passing(self, people: Floats) -> Floats:
        """Return how many pass each node, from the people on the vertices. Both go by node, then scenario."""
        return _passing(
            self.downstream_first,
            self.next_vertex,
            self.sink - self.n_sinks,
            self.splits,
            np.array(people, order="C"),
        )

    def loads(self, passing: Floats) -> Floats:
        """Return by sink and scenario the people who enter."""
        enters = np.flatnonzero(self.enters)
        loads = np.zeros((self.n_sinks, passing.shape[1]))
        loads[self.sink[enters]] = passing[enters]
        return loads

    def carried(self, people: Floats, n_edges: int) -> Floats:
        """Return how many of the people on the vertices use each edge."""
        moves = self.next_edge >= 0
        return sums(self.next_edge[moves], self.passing(people[:, None])[moves, 0], n_edges)

    def main_sink(self) -> Ints:
        """Return where most of those at each node end up, or -1."""
        first, _, share = self.splits
        n = len(self.sink) - len(share)
        ends = np.eye(self.n_sinks, dtype=float) if len(share) else np.empty((0, 0))
        main = np.append(np.arange(self.n_sinks + len(first) - 1), -1)
        for k in range(len(first) - 1):  # Splits are numbered from the sinks outward.
            own = slice(first[k], first[k + 1])
            ends = np.vstack([ends, share[own] @ ends[self.sink[n:][own]]])
            main[self.n_sinks + k] = ends[-1].argmax()
        return main[self.sink]

    def without_legs(self, roads: Bools, network: RoadNetwork) -> "Forest":
        """Keep the routes, but let only some edges take time."""
        edge = self.next_edge
        moves = np.flatnonzero(edge >= 0)
        moves, step_s = moves[roads[edge[moves]]], np.zeros(len(edge))
        onward = network.edges[edge[moves], 0] == self.vertex_of_node[moves]
        step_s[moves] = np.where(onward, network.travel_s[edge[moves]], network.travel_back_s[edge[moves]])
        return self._replace(
            time_s=_summed(
                self.downstream_first, self.next_vertex, self.sink - self.n_sinks, self.splits, step_s
            )
        )


@interruptible
@kernel
def _lay_out(
    roads: tuple[Ints, Floats, Floats, Floats],
    sinks: Ints,
    first: Ints,
    count: Ints,
    edge: Ints,
    share: Floats,
) -> tuple[int, Ints, Floats, Ints, Ints, Ints, Splits]:
    """Search depth first, so that each node is placed after all that lie downstream of it."""
    ends, travel_s, travel_back_s, leg_s = roads
    n, n_branches = len(count), 0
    for arrows in count:
        n_branches += arrows if arrows > 1 else 0
    size = n + n_branches
    order, time_s, placed = np.empty(size, np.int64), np.full(size, np.inf), 0
    next_vertex, next_edge, sink = np.full(size, -1), np.full(size, -1), np.full(size, -1)
    first_branch = np.zeros(n_branches + 1, np.int64)
    branch_vertex = np.empty(n_branches, np.int64)
    branch_share = np.empty(n_branches)
    position, tried, stack = np.empty(n, np.int64), np.full(n, -1), np.empty(n, np.int64)
    position[sinks] = np.arange(len(sinks))
    splits, branches, cycle = 0, 0, -1
    for root in range(n):
        if tried[root] >= 0 or not count[root] or cycle >= 0:
            continue
        stack[0], depth, tried[root] = root, 1, 0
        while depth and cycle < 0:
            vertex = stack[depth - 1]
            if tried[vertex] < count[vertex]:
                way = edge[first[vertex] + tried[vertex]]
                tried[vertex] += 1
                onward = ends[way, 0] + ends[way, 1] - vertex if way >= 0 else -1
                if onward >= 0 and tried[onward] < 0:
                    stack[depth], tried[onward] = onward, 0
                    depth += 1
                elif onward >= 0 and sink[onward] < 0:
                    cycle = onward
                continue
            depth, mean_s = depth - 1, 0.0
            for row in range(first[vertex], first[vertex] + count[vertex]):
                node, way = vertex, edge[row]
                if count[vertex] > 1:
                    node, branch_vertex[branches], branch_share[branches] = n + branches, vertex, share[row]
                    branches += 1
                if way < 0:
                    time_s[node], sink[node] = leg_s[vertex], position[vertex]
                else:
                    onward = ends[way, 0] + ends[way, 1] - vertex
                    time_s[node] = time_s[onward] + (
                        travel_s[way] if ends[way, 0] == vertex else travel_back_s[way]
                    )
                    next_vertex[node], next_edge[node], sink[node] = onward, way, sink[onward]
                order[placed], mean_s, placed = node, mean_s + share[row] * time_s[node], placed + 1
            if count[vertex] > 1:
                time_s[vertex], sink[vertex], order[placed] = mean_s, len(sinks) + splits, vertex
                splits, placed = splits + 1, placed + 1
                first_branch[splits] = branches
    found = (first_branch[: splits + 1], branch_vertex, branch_share)
    return cycle, order[:placed], time_s, next_vertex, next_edge, sink, found


@interruptible
@kernel
def _passing(order: Ints, next_vertex: Ints, split: Ints, splits: Splits, people: Floats) -> Floats:
    first, _, share = splits
    n, passing = len(people), np.zeros((len(next_vertex), people.shape[1]))
    passing[:n] = people
    for node in order[::-1]:
        onward = next_vertex[node]
        if onward >= 0:
            for k in range(people.shape[1]):
                passing[onward, k] += passing[node, k]
        elif split[node] >= 0:
            for branch in range(first[split[node]], first[split[node] + 1]):
                for k in range(people.shape[1]):
                    passing[n + branch, k] = share[branch] * passing[node, k]
    return passing


@interruptible
@kernel
def _summed(order: Ints, next_vertex: Ints, split: Ints, splits: Splits, step_s: Floats) -> Floats:
    first, _, share = splits
    time_s, n = np.full(len(next_vertex), np.inf), len(next_vertex) - len(share)
    for node in order:
        time_s[node] = step_s[node] + (time_s[next_vertex[node]] if next_vertex[node] >= 0 else 0.0)
        if next_vertex[node] < 0 and split[node] >= 0:
            for branch in range(first[split[node]], first[split[node] + 1]):
                time_s[node] += share[branch] * time_s[n + branch]
    return time_s
