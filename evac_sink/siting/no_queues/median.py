"""The p-median problem, for one scenario or for the largest regret over several."""

from collections.abc import Iterator, Sequence

import numpy as np

from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.progress import Deadline
from evac_sink.siting.descent import descend, swaps
from evac_sink.siting.engine import Selection
from evac_sink.siting.no_queues.branching import branch
from evac_sink.siting.no_queues.cost_matrix import CostMatrix
from evac_sink.siting.no_queues.lagrangian import Lagrangian
from evac_sink.siting.no_queues.swap_costs import origin_costs, swap_costs

_STEPS, _MOST_ROUNDS, _SLOWEST = 30, 100, 2e-3
#: The share of the cost within which values are equal. It is well inside a proof's.
_ROUNDING = 5e-11
_MOST_SWAP_COSTS = 2e7


class Median:
    """Minimises the largest, over rows of `people`, of their cost less their offset.

    Attributes
    ----------
    values
        The plans that no swap improves, as positions among the sites, with their values.
    bound
        No plan's value is below it.
    """

    def __init__(self, matrix: CostMatrix, people: Floats, offsets: Floats, start: Ints) -> None:
        self._matrix, self._people, self._offsets, self._count = matrix, people, offsets, len(start)
        self.values: dict[Selection, float] = {}
        self._start, self.bound = start, -float(offsets.min())
        self._ascent: Lagrangian | None = None
        numbers = (people, offsets.round(6), matrix.otherwise, matrix.cost)
        self._is_whole = len(people) == 1 and all(np.array_equal(part, part.round()) for part in numbers)

    @property
    def best(self) -> Ints:
        return np.array(min(self.values, key=self.values.__getitem__))

    @property
    def value(self) -> float:
        return min(self.values.values())

    @property
    def _rounding(self) -> float:
        return _ROUNDING * (abs(self.value) + float(self._offsets.max()))

    @property
    def _to_beat(self) -> float:
        """The largest value that would be better than the best."""
        return self.value - (1 - 1e-3 if self._is_whole else self._rounding)

    @property
    def is_solved(self) -> bool:
        return self.bound > self._to_beat or self.bound >= self.value

    def _raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, np.ceil(bound - 1e-4) if self._is_whole else bound), self.value)

    def _value_of(self, plan: Ints) -> float:
        return float((self._people @ origin_costs(self._matrix, plan) - self._offsets).max())

    def descend(self, plan: Ints, deadline: Deadline) -> None:
        """Make the best swap until none gains."""
        found = descend(tuple(np.sort(plan).tolist()), self._best_swap, self._better, deadline)
        self.values[found] = self._value_of(np.array(found))

    def _best_swap(self, plan: Selection) -> Iterator[list[Selection]]:
        size, chosen = self._count * self._matrix.n_sites, np.array(plan)
        if plan not in self.values and size <= _MOST_SWAP_COSTS and self._count < self._matrix.n_sites:
            regrets = self._people @ origin_costs(self._matrix, chosen) - self._offsets
            worst = np.argsort(-regrets)[: int(min(4, _MOST_SWAP_COSTS // size))]
            after = swap_costs(self._matrix, self._people[worst], chosen) - self._offsets[worst, None, None]
            leaving, entering = np.unravel_index(after.max(axis=0).argmin(), after.shape[1:])
            yield swaps(plan, plan[leaving], [int(entering)])

    def _better(self, pair: Sequence[Selection]) -> Selection:
        old, new = (self._value_of(np.array(plan)) for plan in pair)
        return pair[1] if new < old - 1e-12 * abs(old) else pair[0]

    def relax(self, deadline: Deadline, enough: float) -> None:
        """Raise the Lagrangian bound, and start from the plans that it favours.

        Stop once the gap is at most the share `enough` of the cost.
        """
        self.descend(self._start, deadline)
        if self._count == self._matrix.n_sites:
            self._raise_bound(self.value)
        prices, mix = origin_costs(self._matrix, self.best), np.full(len(self._people), 1 / len(self._people))
        ascent = self._ascent or Lagrangian(
            self._matrix, self._people, self._offsets, self._count, prices, mix
        )
        self._ascent = ascent
        for turn in range(_MOST_ROUNDS):
            close = self.value - self.bound <= enough * (self.value + self._offsets.max())
            if self.is_solved or close or ascent.pace < _SLOWEST or (turn and deadline.passed):
                break
            self.descend(ascent.ascend(self.value, 1 if deadline.passed else _STEPS), deadline)
            self._raise_bound(ascent.bound)

    def close_gap(self, deadline: Deadline) -> None:
        """Branch on the sites that the Lagrangian bound leaves in doubt."""
        ascent = self._ascent
        if self.is_solved or ascent is None or deadline.passed or not np.isfinite(ascent.bound):
            return

        def offer(plan: Ints) -> float:
            if self._value_of(plan) < self.value:
                self.descend(plan, deadline)
            return self._to_beat

        bound = branch(ascent, self._to_beat, offer, deadline)
        self._raise_bound(min(bound, self._to_beat))
