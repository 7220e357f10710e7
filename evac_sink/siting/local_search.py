"""A seeded local search, for when there are too many plans to bound them all.

It swaps one shelter at a time. Each round looks for the best plan of every scenario, since regret
is measured against those, and then for the plan of least regret.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.model import progress
from evac_sink.model.arrays import Floats

Plan = tuple[int, ...]
#: Returns each plan's overflow, and its value and slope at each anchor.
PlanCosts = Callable[[Sequence[Plan]], list[tuple[float, Floats]]]

_NEAR_SITES, _FAR_SITES = 12, 12
_IDLE_ROUNDS = 6
_SEED = 0


class LocalSearch:
    """Explores plans, and keeps the cost of each in `seen`."""

    def __init__(self, router: Router, evaluate: PlanCosts, deadline: progress.Deadline) -> None:
        self._router, self._evaluate, self._deadline = router, evaluate, deadline
        self._sites = router.problem.site_vertices
        self._rng = np.random.default_rng(_SEED)
        self._optima = np.full(len(router.problem.anchors), np.inf)
        self._near = cache(self._nearest_sites)
        self._batch = max(2, min(16, 1_000_000 // router.problem.network.n_vertices))
        self.seen: dict[Plan, tuple[float, Floats]] = {}

    def run(self, advance: Callable[[], None]) -> None:
        """Search until several rounds in a row find nothing better, or time runs out."""
        anchors = self._router.problem.anchors
        by_scenario = {blend.end if blend.u else blend.start: a for a, blend in enumerate(anchors)}
        goals: list[int | None] = [None, *by_scenario.values()] if len(by_scenario) > 1 else [None]
        self._look([self._random_plan()])
        idle, best_so_far = 0, None
        while idle < _IDLE_ROUNDS and not self._deadline.passed:
            for turn, goal in enumerate(goals):
                # Every scenario needs its turn, or the regret would be measured against poor rivals.
                share = 1 / (len(goals) - turn) if turn else max(1 / len(goals), 0.3)
                leader = min(self.seen, key=lambda plan, goal=goal: self._rank(plan, goal))  # type: ignore[misc]
                # The leader is polished, then shaken, then left for a fresh start, in turn.
                start = (leader, self._shaken(leader), self._random_plan())[idle % 3]
                self._descend(start, goal, progress.Deadline(share * self._deadline.left_s))
                advance()
            now = (min(self._rank(plan, None) for plan in self.seen), self._optima.tolist())
            idle, best_so_far = (idle + 1 if now == best_so_far else 0), now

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
        return 0.0, float((table[:, 0] - self._optima).max() if goal is None else table[goal, 0])

    def _descend(self, plan: Plan, goal: int | None, deadline: progress.Deadline) -> None:
        while not deadline.passed:
            self._look([plan])
            for batch in self._swaps(plan):
                self._look(batch)
                best = min(batch, key=lambda other: self._rank(other, goal))
                if self._rank(best, goal) < self._rank(plan, goal) or deadline.passed:
                    plan = best
                    break
            else:
                return

    def _swaps(self, plan: Plan) -> Iterator[list[Plan]]:
        """Yield the plans one swap away in batches, short moves first."""
        for near in (True, False):
            for leaving in self._rng.permutation(plan).tolist():
                entering = (
                    self._near(leaving) if near else self._drawn(_FAR_SITES if len(self._sites) > 60 else 60)
                )
                kept = [site for site in plan if site != leaving]
                swaps = [tuple(sorted([*kept, site])) for site in entering if site not in plan]
                yield from (swaps[at : at + self._batch] for at in range(0, len(swaps), self._batch))

    def _nearest_sites(self, site: int) -> list[int]:
        """Return the sites closest by road, and a few at doubling ranks, to cross flat ground."""
        reached = self._router.graph.routes(np.array([site])).downstream_first[1:]
        reached = reached[np.isin(reached, self._sites)]
        strides = (_NEAR_SITES * 1.5 ** np.arange(1, 13)).astype(int)
        return [*reached[:_NEAR_SITES].tolist(), *reached[strides[strides < len(reached)]].tolist()]

    def _drawn(self, count: int) -> list[int]:
        return list(self._rng.choice(self._sites, min(count, len(self._sites)), replace=False).tolist())

    def _random_plan(self) -> Plan:
        return tuple(sorted(self._drawn(self._router.problem.shelters)))

    def _shaken(self, plan: Plan) -> Plan:
        kept = self._rng.permutation(plan).tolist()[2:]
        return tuple(
            sorted([*kept, *[site for site in self._drawn(len(plan) + 2) if site not in kept]][: len(plan)])
        )
