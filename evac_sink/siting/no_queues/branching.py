"""Close a Lagrangian bound's gap by branching on sites, the weakest bound first."""

import heapq
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.progress import Deadline
from evac_sink.siting.no_queues.cost_matrix import Columns, CostMatrix
from evac_sink.siting.no_queues.lagrangian import Lagrangian

_STEPS = 40
#: Aiming past the best value by this share of the first gap makes a bound cross it, not creep up to it.
_OVERSHOOT = 0.2
#: Each waiting node keeps a price for every origin.
_MOST_NUMBERS = 2e7


class _Node(NamedTuple):
    """The plans that have all the `opened` sites, and the rest from among the `free`."""

    bound: float
    number: int
    opened: Ints
    free: Ints
    prices: Floats
    mix: Floats


def branch(root: Lagrangian, below: float, offer: Callable[[Ints], float], deadline: Deadline) -> float:
    """Search for plans whose value is at most `below`, and return a bound on those not yet ruled out.

    `offer` is shown each plan that is met, and returns the value to beat from then on.
    """
    (matrix, people, offsets, count), numbers = root.given, itertools.count()
    sites, overshoot = np.flatnonzero(root.if_open <= below), _OVERSHOOT * (below - root.bound)
    matrix, most = _restricted(matrix, sites[:0], sites), _MOST_NUMBERS / (len(root.prices) + len(sites) + 50)
    heap = [_Node(root.bound, next(numbers), sites[:0], np.arange(len(sites)), root.prices, root.mix)]
    while 0 < len(heap) < most and heap[0].bound <= below and not deadline.passed:
        bound, _, opened, free, prices, mix = heapq.heappop(heap)
        left = count - len(opened)
        if left in (0, len(free)):
            below = offer(sites[np.append(opened, free[:left])])
        if not 0 < left < len(free):
            continue
        ascent = Lagrangian(_restricted(matrix, opened, free), people, offsets, left, prices, mix)
        below = offer(sites[np.append(opened, free[ascent.ascend(below + overshoot, _STEPS)])])
        may, must = ascent.if_open <= below, ascent.if_closed > below
        if ascent.bound > below or (must & ~may).any():
            continue
        opened, doubtful = np.append(opened, free[must]), np.flatnonzero(may & ~must)
        children = [(bound, opened, doubtful)]
        if len(doubtful):
            site = doubtful[np.abs(ascent.favour[doubtful] - 0.5).argmin()]
            rest = free[doubtful[doubtful != site]]
            children = [
                (ascent.if_open[site], np.append(opened, free[site]), rest),
                (ascent.if_closed[site], opened, rest),
            ]
        for own, has, may_have in children:
            heapq.heappush(
                heap, _Node(max(bound, own), next(numbers), has, may_have, ascent.prices, ascent.mix)
            )
    return heap[0].bound if heap else np.inf


def _restricted(matrix: CostMatrix, opened: Ints, free: Ints) -> CostMatrix:
    """Return the matrix of the free sites, with the opened ones as shelters that exist."""
    column = np.full(matrix.n_sites, -1, np.int32)
    column[opened], column[free] = -2, np.arange(len(free))
    return CostMatrix(*_kept_pairs(matrix, column), len(free))


@interruptible
@kernel
def _kept_pairs(matrix: CostMatrix, column: Columns) -> tuple[Ints, Columns, Floats, Floats]:
    first, site, cost, otherwise, _ = matrix
    kept, ends, otherwise, n = np.empty(len(site), np.int64), np.zeros_like(first), otherwise.copy(), 0
    for i in range(len(otherwise)):
        for pair in range(first[i], first[i + 1]):
            if column[site[pair]] == -2:
                otherwise[i] = cost[pair]
                break
            kept[n] = pair
            n += column[site[pair]] >= 0
        ends[i + 1] = n
    return ends, column[site[kept[:n]]], cost[kept[:n]], otherwise
