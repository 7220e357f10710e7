"""Bound a p-median problem by letting each origin pay a price, rather than be served exactly once.

With several scenarios, the least largest regret is at least the least of any mix of their regrets. So the
mix is one more multiplier.
"""

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.model.arrays import Floats, Ints
from evac_sink.siting.no_queues.cost_matrix import CostMatrix

_PATIENCE, _SLOWING, _MOMENTUM, _FADING = 15, 0.6, 0.7, 0.07


class Lagrangian:
    """A subgradient ascent that can be stopped and taken up again.

    Attributes
    ----------
    bound
        No plan's value is below it.
    if_open, if_closed
        The same for plans with each site, and without it.
    prices, mix
        The multipliers that gave `bound`.
    favour
        In what share of the latest steps each site was chosen.
    """

    def __init__(
        self, matrix: CostMatrix, people: Floats, offsets: Floats, count: int, prices: Floats, mix: Floats
    ) -> None:
        self.given = matrix, people, offsets, count
        self.prices, self.mix = np.minimum(prices, matrix.otherwise), mix.copy()
        self.favour = np.zeros(matrix.n_sites)
        self._now = self.prices.copy(), self.mix.copy(), np.zeros(len(prices))
        self.if_open, self.if_closed = np.full((2, matrix.n_sites), -np.inf)
        self.bound, self.pace, self._idle = -np.inf, 1.0, 0

    def ascend(self, target: float, steps: int) -> Ints:
        """Step toward the value of the best plan known, and return the sites that the prices then favour."""
        best = self.prices, self.mix, self.if_open, self.if_closed, self.favour
        self.bound, self.pace, self._idle, plan = _ascend(
            *self.given, self._now, best, (self.bound, self.pace, self._idle), target, steps
        )
        return plan


@interruptible
@kernel
def _ascend(
    matrix: CostMatrix,
    people: Floats,
    offsets: Floats,
    count: int,
    now: tuple[Floats, Floats, Floats],
    best: tuple[Floats, Floats, Floats, Floats, Floats],
    state: tuple[float, float, int],
    target: float,
    steps: int,
) -> tuple[float, float, int, Ints]:
    first, site, cost, otherwise, n_sites = matrix
    price, mix, heading = now
    best_price, best_mix, if_open, if_closed, favour = best
    bound, pace, idle = state
    m, plan, chosen = len(price), np.arange(count), np.zeros(n_sites, np.bool_)
    weight, regrets, stop = np.empty(m), np.empty(len(mix)), np.empty(m, np.int64)
    for _ in range(steps):
        takings, value = np.zeros(n_sites), -(mix * offsets).sum()
        for i in range(m):
            own, paid, pair = 0.0, price[i], first[i]
            for k in range(len(mix)):
                own += mix[k] * people[k, i]
            while pair < first[i + 1] and cost[pair] < paid:
                takings[site[pair]] += own * (paid - cost[pair])
                pair += 1
            weight[i], stop[i], value = own, pair, value + own * paid
        order = np.argsort(-takings, kind="mergesort")
        plan, last_in, first_out = order[:count], takings[order[count - 1]], takings[order[count]]
        value -= takings[plan].sum()
        for j in range(n_sites):
            if_open[j] = max(if_open[j], value + max(last_in - takings[j], 0.0))
            if_closed[j] = max(if_closed[j], value + max(takings[j] - first_out, 0.0))
        idle = 0 if value > bound + 1e-3 * (target - value) else idle + 1
        if value > bound:
            bound, best_price[:], best_mix[:] = value, price, mix
        if idle >= _PATIENCE:
            pace, idle = pace * _SLOWING, 0
        chosen[:], regrets[:], norm = False, -offsets, 0.0
        chosen[plan] = True
        favour += _FADING * (chosen - favour)
        for i in range(m):
            lack, spent = 1.0, price[i]
            for pair in range(first[i], stop[i]):
                if chosen[site[pair]]:
                    lack, spent = lack - 1, spent - (price[i] - cost[pair])
            for k in range(len(mix)):
                regrets[k] += people[k, i] * spent
            heading[i] = lack + _MOMENTUM * heading[i]
            if heading[i] > 0 and price[i] >= otherwise[i]:
                heading[i] = 0.0
            norm += weight[i] * heading[i] ** 2
        if value >= target:
            break
        stride = pace * (target - value) / norm if norm > 0 else 0.0
        for i in range(m):
            price[i] = min(max(price[i] + stride * heading[i], 0.0), otherwise[i])
        mix *= np.exp(
            0.1 * pace * (regrets - regrets.max()) / (regrets.max() - regrets.min() + target - value)
        )
        mix /= mix.sum()
    return bound, pace, idle, np.sort(plan)
