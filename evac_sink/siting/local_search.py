"""The search for when there are too many plans to list.

The problem with no queues gives bounds and first plans. If queues or capacities matter, swaps of one
shelter at a time then improve those by their true costs. Both look for the best plan of every scenario,
since regret is measured against those, and for the plan of least regret.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.model import progress
from evac_sink.model.arrays import Floats, Ints
from evac_sink.siting.no_queues.relaxation import Plan, Relaxation

#: Returns each plan's overflow, and its value and slope at each anchor.
PlanCosts = Callable[[Sequence[Plan]], list[tuple[float, Floats]]]

_NEAR_SITES, _FAR_SITES = 12, 12
_IDLE_ROUNDS = 6
#: The share of the time that the problem with no queues may take, while queues may matter.
_RELAXING = 0.5
_SEED, _LONGEST_S = 0, 1e6


class LocalSearch:
    """Explores plans, and keeps the cost of each in `seen`."""

    def __init__(self, router: Router, evaluate: PlanCosts, deadline: progress.Deadline) -> None:
        self._router, self._evaluate, self._deadline = router, evaluate, deadline
        self._sites = router.problem.site_vertices
        self._rng = np.random.default_rng(_SEED)
        anchors, scenarios = router.problem.anchors, router.problem.network.n_scenarios
        ends = [blend.end if blend.u else blend.start for blend in anchors]
        self._anchor_of = [ends.index(k) for k in range(scenarios)]
        self._optima = np.full(len(anchors), np.inf)
        self._near = cache(self._nearest_sites)
        self._batch = max(2, min(16, 1_000_000 // router.problem.network.n_vertices))
        self.seen: dict[Plan, tuple[float, Floats]] = {}
        self.relaxation = Relaxation(router, min(deadline.left_s, _LONGEST_S))

    def run(self, advance: Callable[[], None]) -> None:
        """Search until the bounds are met, several rounds in a row find nothing better, or time runs out."""
        scenarios = range(len(self._anchor_of))
        goals: list[int | None] = [*scenarios, None] if len(scenarios) > 1 else [0]
        self._look([self._random_plan()])
        time_s, exact = self._deadline.left_s, True
        relaxing = progress.Deadline(_RELAXING * time_s)
        for turn, goal in enumerate(goals):
            left_s = (self._deadline if (exact and turn) or len(goals) == 1 else relaxing).left_s
            exact &= self._bound(goal, progress.Deadline(min(left_s / (len(goals) - turn), _LONGEST_S)))
            advance()
        idle, best_so_far = 0, None
        while not exact and idle < _IDLE_ROUNDS and not self._deadline.passed:
            for turn, goal in enumerate(goals):
                # Every scenario needs its turn, or the regret would be measured against poor rivals.
                share = 1 / (len(goals) - turn + (goal != goals[-1]) * 0.3 * (len(goals) - 2))
                leader = self._leader(goal)
                # The leader is polished, then shaken, then left for a fresh start, in turn.
                start = (leader, self._shaken(leader), self._random_plan())[idle % 3]
                self._descend(start, goal, progress.Deadline(share * self._deadline.left_s))
                advance()
            now = (self._rank(self._leader(None), None), self._optima.tolist())
            idle, best_so_far = (idle + 1 if now == best_so_far else 0), now
        if not exact and len(goals) > 1:  # Better rivals raise every plan's regret, and so its bound.
            self._bound(None, progress.Deadline(min(0.05 * time_s, _LONGEST_S)))

    def _leader(self, goal: int | None) -> Plan:
        return min(self.seen, key=partial(self._rank, goal=goal))

    def _bound(self, goal: int | None, deadline: progress.Deadline) -> bool:
        optima = self._optima[self._anchor_of]

        def price(plans: Sequence[Plan]) -> float:
            self._look(plans)
            overflow, value = self._rank(self._leader(goal), goal)
            return np.inf if overflow else value

        if goal is None and not np.isfinite(optima).all():
            return False
        return self.relaxation.bound(goal, optima, self._leader(goal), price, deadline)

    def _look(self, plans: Sequence[Plan]) -> None:
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.seen]
        for plan, (overflow, table) in zip(new, self._evaluate(new), strict=True):
            self.seen[plan] = overflow, table
            if not overflow:
                self._optima = np.minimum(self._optima, table[:, 0])

    def _rank(self, plan: Plan, goal: int | None) -> tuple[float, float]:
        overflow, table = self.seen[plan]
        if overflow:
            return overflow, 0.0
        return 0.0, float(
            (table[:, 0] - self._optima).max() if goal is None else table[self._anchor_of[goal], 0]
        )

    def _descend(self, plan: Plan, goal: int | None, deadline: progress.Deadline) -> None:
        while not deadline.passed:
            self._look([plan])
            for batch in self._swaps(plan, goal):
                self._look(batch)
                best = min(batch, key=lambda other: self._rank(other, goal))
                if self._rank(best, goal) < self._rank(plan, goal) or deadline.passed:
                    plan = best
                    break
            else:
                return

    def _swaps(self, plan: Plan, goal: int | None) -> Iterator[list[Plan]]:
        """Yield the plans one swap away in batches, short moves first."""
        for near in (True, False):
            optima = np.nan_to_num(self._optima[self._anchor_of], posinf=0.0)
            values = None if near else self.relaxation.best_swaps(plan, goal, optima)
            for position in self._rng.permutation(len(plan)).tolist():
                leaving = plan[position]
                entering = (
                    self._near(leaving) if near else self._drawn(_FAR_SITES if len(self._sites) > 60 else 60)
                )
                if values is not None:
                    entering = [*_spread(self._sites[np.argsort(values[position], kind="stable")]), *entering]
                kept = [site for site in plan if site != leaving]
                swaps = [tuple(sorted([*kept, site])) for site in entering if site not in plan]
                yield from (swaps[at : at + self._batch] for at in range(0, len(swaps), self._batch))

    def _nearest_sites(self, site: int) -> list[int]:
        reached = self._router.graph.routes(np.array([site])).downstream_first[1:]
        return _spread(reached[np.isin(reached, self._sites)])

    def _drawn(self, count: int) -> list[int]:
        return list(self._rng.choice(self._sites, min(count, len(self._sites)), replace=False).tolist())

    def _random_plan(self) -> Plan:
        return tuple(sorted(self._drawn(self._router.problem.shelters)))

    def _shaken(self, plan: Plan) -> Plan:
        kept = self._rng.permutation(plan).tolist()[2:]
        return tuple(
            sorted([*kept, *[site for site in self._drawn(len(plan) + 2) if site not in kept]][: len(plan)])
        )


def _spread(ranked: Ints) -> list[int]:
    """Return the first sites, and a few at growing ranks, to cross flat ground."""
    strides = (_NEAR_SITES * 1.5 ** np.arange(1, 13)).astype(int)
    return [*ranked[:_NEAR_SITES].tolist(), *ranked[strides[strides < len(ranked)]].tolist()]
