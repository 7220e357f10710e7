"""Shrink a shifted network so that whoever could arrive by some time still can.

Three facts cover every step. Merging vertices only frees people, because no detour is negative.
Going somewhere and coming straight back is no better than waiting. And whoever crosses a chain of
vertices needs the sum of its detours, so that sum may be charged on the way in.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.ideal.reduced_costs import Arcs, ReducedNetwork
from evac_sink.model.arrays import Floats, Ints, sums

#: Networks with no more arcs than this are quick as they are, and contraction can loosen the bound.
_FEW_ARCS = 300
_MOST_ROUNDS = 8


def contracted(network: ReducedNetwork, *, brief_s: float) -> ReducedNetwork:
    """Merge homes, chains, and dead ends whose people would all be out within `brief_s`."""
    for _ in range(_MOST_ROUNDS):
        before = len(network.arcs.tail)
        if before <= _FEW_ARCS:
            break
        network = _without_chains(_without_dead_ends(network, brief_s))
        if len(network.arcs.tail) > 0.97 * before:
            break
    return network


def near_doors(network: ReducedNetwork, most: int) -> ReducedNetwork:
    """Keep the `most` vertices fewest arcs from a door, where flows crowd. Merge each piece of the rest."""
    n, arcs, doors = network.n_vertices, network.arcs, len(network.places)
    if n <= doors + most:
        return network
    backward = coo_array((np.ones(len(arcs.tail)), (arcs.head, arcs.tail)), shape=(n, n)).tocsr()
    backward.indices, backward.indptr = backward.indices.astype(np.int32), backward.indptr.astype(np.int32)
    hops = dijkstra(backward, indices=np.arange(doors), unweighted=True, min_only=True)
    far = np.sort(np.argsort(hops, kind="stable")[doors + most :])
    _, piece = connected_components(backward[far][:, far], directed=False)
    into = np.arange(n)
    into[far] = far[np.unique(piece, return_index=True)[1]][piece]
    return _merged(network, arcs, into)


def _without_dead_ends(network: ReducedNetwork, brief_s: float) -> ReducedNetwork:
    n, arcs = network.n_vertices, network.arcs
    people, ways_out = sums(network.vertex, network.people, n), np.bincount(arcs.tail, minlength=n)
    only_way = np.full(n, -1)
    only_way[arcs.tail] = np.where(ways_out[arcs.tail] == 1, arcs.head, -1)
    arcs = arcs.only(only_way[arcs.head] != arcs.tail)
    is_end = np.bincount(arcs.head, minlength=n) == 0
    arcs = arcs.only(~(is_end & (people == 0))[arcs.tail])
    brief = is_end[arcs.tail] & (people[arcs.tail] / arcs.capacity_per_s <= brief_s)
    free = (ways_out[arcs.tail] == 1) & (brief | np.isinf(arcs.capacity_per_s))
    into = np.arange(n)
    into[arcs.tail[free]] = arcs.head[free]
    for _ in range(n.bit_length()):
        into = into[into]
    return _merged(network, arcs, into)


def _without_chains(network: ReducedNetwork) -> ReducedNetwork:
    arcs = network.arcs.only(np.argsort(network.arcs.tail, kind="stable"))
    people = sums(network.vertex, network.people, network.n_vertices)
    sides = _chain_sides(arcs.tail, arcs.head, arcs.capacity_per_s, network.n_vertices, len(network.places))
    first = np.searchsorted(arcs.tail, np.arange(network.n_vertices + 1))
    into, head, detour_s, close_s = _crossings(
        first, arcs.tail, arcs.head, arcs.detour_s, arcs.close_s, people, sides
    )
    return _merged(
        network, Arcs(arcs.tail, head, detour_s, arcs.capacity_per_s, close_s).only(head >= 0), into
    )


def _merged(network: ReducedNetwork, arcs: Arcs, into: Ints) -> ReducedNetwork:
    """Move each vertex `into` another, and number those still in use afresh."""
    arcs = arcs.only(into[arcs.tail] != into[arcs.head])
    used = np.arange(network.n_vertices) < len(network.places)
    for vertices in (arcs.tail, arcs.head, network.vertex):
        used[into[vertices]] = True
    number = (np.cumsum(used) - 1)[into]
    return network._replace(
        n_vertices=int(used.sum()),
        arcs=arcs._replace(tail=number[arcs.tail], head=number[arcs.head]),
        vertex=number[network.vertex],
    )


@interruptible
@kernel
def _chain_sides(tail: Ints, head: Ints, capacity_per_s: Floats, n: int, doors: int) -> Ints:
    """Return the neighbours of each vertex that has just two, one capacity and no parallel arcs; else -1."""
    sides, seen, width = np.full((n, 2), -1), np.zeros(n, np.int64), np.zeros(n)
    plain = np.arange(n) >= doors
    for arc in range(len(tail)):
        for way in range(2):
            vertex, other = (tail[arc], head[arc]) if way else (head[arc], tail[arc])
            side = 0 if sides[vertex, 0] < 0 or sides[vertex, 0] == other else 1
            bit, third = 1 << (2 * side + way), sides[vertex, side] >= 0 and sides[vertex, side] != other
            if third or seen[vertex] & bit or (seen[vertex] and width[vertex] != capacity_per_s[arc]):
                plain[vertex] = False
            sides[vertex, side], width[vertex] = other, capacity_per_s[arc]
            seen[vertex] |= bit
    for vertex in range(n):
        if not plain[vertex] or sides[vertex, 1] < 0:
            sides[vertex, 0] = sides[vertex, 1] = -1
    return sides


@interruptible
@kernel
def _crossings(
    first: Ints, tail: Ints, head: Ints, detour_s: Floats, close_s: Floats, people: Floats, sides: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """Make each chain one vertex, and return its arcs' new heads (-1 to drop one), detours and closing times.

    An arc into a chain that has no people of its own goes straight through.
    """
    into, held = np.arange(len(people)), people.copy()
    for start in range(len(people)):
        if sides[start, 0] < 0 or into[start] != start:
            continue
        for side in range(2):
            before, vertex = start, sides[start, side]
            while sides[vertex, 0] >= 0 and vertex != start:
                into[vertex] = start
                held[start] += people[vertex]
                before, vertex = vertex, sides[vertex, 0] + sides[vertex, 1] - before
    new_head, new_detour_s, new_close_s = head.copy(), detour_s.copy(), close_s.copy()
    for entry in range(len(tail)):
        before, vertex = tail[entry], head[entry]
        if sides[before, 0] >= 0:
            if held[into[before]] == 0:
                new_head[entry] = -1
            continue
        while sides[vertex, 0] >= 0:
            arc = first[vertex]
            while arc < first[vertex + 1] and head[arc] == before:
                arc += 1
            if arc == first[vertex + 1]:
                new_head[entry] = -1
                break
            new_close_s[entry] = min(new_close_s[entry], close_s[arc] - new_detour_s[entry])
            if sides[head[arc], 0] < 0 and held[into[vertex]] > 0:
                break  # The chain's own people share its last arc.
            new_detour_s[entry] += detour_s[arc]
            before, vertex = vertex, head[arc]
            new_head[entry] = vertex
    return into, new_head, new_detour_s, new_close_s
