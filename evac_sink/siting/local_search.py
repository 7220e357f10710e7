"""The search for when there are too many plans to list.

The problem with no queues gives bounds and first plans. If queues, capacities or prices matter, moves of
one or two items then improve those by their true costs. Both look for the best plan of every scenario in
every future, since regret is measured against those, and for the plan of least regret.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from evac_sink.model.arrays import Floats, representative
from evac_sink.model.progress import Deadline
from evac_sink.siting.cost_table import Evaluations
from evac_sink.siting.descent import descend
from evac_sink.siting.engine import Selection
from evac_sink.siting.fitting import fitting_plans
from evac_sink.siting.market import Market
from evac_sink.siting.neighbourhood import Neighbourhood
from evac_sink.siting.no_queues.relaxation import Goal, Relaxation

#: Until some plan fits, the search goes on far longer.
_IDLE_ROUNDS, _IDLE_WITHOUT_FIT = 6, 60
#: A search that inherits another's best plans polishes and shakes them, but makes no fresh start.
_IDLE_IF_STARTED, _EXTENSIONS = 2, 24
#: The share of the time that the problem with no queues may take, while queues may matter.
_RELAXING = 0.5
#: From so many anchors on, a plan is first tried at those that matter, and so many scenarios go first.
_MANY_ANCHORS, _UNLIKE_SCENARIOS = 12, 3
#: Where queues add this share of the cost, moves go first to the sites with the widest roads.
_QUEUES_MATTER = 0.1
_SEED, _LONGEST_S = 0, 1e6


class LocalSearch:
    """Explores plans. `seen` has each one's overflow and costs, in the futures where they are known."""

    def __init__(self, market: Market, futures: Sequence[Evaluations], deadline: Deadline) -> None:
        self._market, self._futures, self._deadline = market, futures, deadline
        self._rng, routers = np.random.default_rng(_SEED), [future.router for future in futures]
        self._allows_all = routers[0].problem.objective == "caught"
        ends = [[blend.end if blend.u else blend.start for blend in future.anchors] for future in futures]
        #: By future and scenario.
        self._anchor_of = [[own.index(k) for k in sorted(set(own))] for own in ends]
        self._optima = [np.full(len(future.anchors), np.inf) for future in futures]
        self._neighbourhood = Neighbourhood(market, futures, self._rng)
        self._batch = max(2, min(16, 1_000_000 // routers[0].problem.network.n_vertices))
        self.seen: dict[Selection, dict[int, tuple[float, Floats]]] = {}
        self.relaxation = Relaxation(market, routers, min(deadline.left_s, _LONGEST_S))

    def run(self, advance: Callable[[], None]) -> None:
        """Search until the bounds are met, several rounds in a row find nothing better, or time runs out."""
        goals: list[Goal] = [(f, k) for f, own in enumerate(self._anchor_of) for k in range(len(own))]
        goals += [None] * (len(goals) > 1)
        starts, best_of = self._starts(), partial(self._best_of, goal=None)
        start = best_of(starts or [self._neighbourhood.random_plan()])
        descend(start, lambda plan: filter(None, self._neighbourhood.repairs(plan)), best_of, self._deadline)
        if starts and self._meets_bounds:
            return
        time_s = self._deadline.left_s
        exact = self._relax(goals, advance)
        self._fit()
        exact = exact or self._improve(goals, _IDLE_IF_STARTED if starts else _IDLE_ROUNDS, advance)
        if not exact and len(goals) > 1:  # Better rivals raise every plan's regret, and so its bound.
            self._bound(None, Deadline(min(0.05 * time_s, _LONGEST_S)))

    def _relax(self, goals: Sequence[Goal], advance: Callable[[], None]) -> bool:
        """Bound each goal by the problem with no queues, and tell whether that settles them all."""
        exact, relaxing = True, Deadline(_RELAXING * self._deadline.left_s)
        for turn, goal in enumerate(goals):
            left_s = (self._deadline if (exact and turn) or len(goals) == 1 else relaxing).left_s
            exact &= self._bound(goal, Deadline(min(left_s / (len(goals) - turn), _LONGEST_S)))
            advance()
            if self.relaxation.is_outdone:
                break
        return exact

    def _fit(self) -> None:
        """If capacities rule out every plan so far, look for any that fits."""
        routers = [future.router for future in self._futures]
        if not self._has_fit and self._market.spends_all and routers[0].problem.site_capacities:
            for plan in fitting_plans(routers, self._rng, Deadline(0.5 * self._deadline.left_s)):
                self._best_of([plan], None)
                if self._has_fit:
                    return

    def _improve(self, goals: Sequence[Goal], patience: int, advance: Callable[[], None]) -> bool:
        """Descend for each goal, round after round, and tell whether the best plans are then known."""
        idle, best_so_far = 0, None
        while idle < (patience if self._has_fit else _IDLE_WITHOUT_FIT) and not self._deadline.passed:
            turns = (goals if best_so_far else self._unlike(goals)) if self._has_fit else goals[-1:]
            for turn, goal in enumerate(turns):
                # Every scenario needs its turn, or the regret would be measured against poor rivals.
                share = 1 if goal == goals[-1] else 1 / (len(turns) - turn + 0.3 * (len(turns) - 2))
                self._descend(goal, idle, share)
                advance()
            now = self._rank(self._leader(None), None), np.concatenate(self._optima).tolist()
            idle, best_so_far = (idle + 1 if now == best_so_far else 0), now
            # The first round is worth it even at the bounds, for the choice among ties.
            if self._meets_bounds or len(self.seen) == self._market.count(len(self.seen)):
                return True
        return False

    def _descend(self, goal: Goal, idle: int, time_share: float) -> None:
        """Polish the leader. As rounds stay idle, shake it, and then leave it for a fresh start."""
        leader, near = self._leader(goal), self._neighbourhood
        start = (leader, near.shaken(leader), near.random_plan())[idle % 3]
        moves, best_of = partial(self._moves, goal=goal), partial(self._best_of, goal=goal)
        best_of([descend(start, moves, best_of, Deadline(time_share * self._deadline.left_s))])

    def _unlike(self, goals: Sequence[Goal]) -> Sequence[Goal]:
        """Keep a few of many scenarios, so that a short search gets far with some."""
        if len(self._optima[0]) < _MANY_ANCHORS:
            return goals
        kept = representative(self._futures[0].router.problem.network.weights, _UNLIKE_SCENARIOS)
        return [goal for goal in goals if goal is None or goal[1] in kept]

    def _starts(self) -> list[Selection]:
        """Fill up each plan that the problem offers, in several ways."""
        market = self._market
        offered = [market.selection(plan) for plan in self._futures[0].router.problem.starts]
        kept = [[item for item in plan if item in market.items] for plan in offered]
        return [self._neighbourhood.random_plan(plan) for plan in kept if plan for _ in range(_EXTENSIONS)]

    @property
    def _meets_bounds(self) -> bool:
        """Whether every scenario's best plan, and the least regret, are known."""
        if not self._has_fit:
            return False
        found = np.concatenate([*self._scenario_optima(), [self._rank(self._leader(None), None)[1]]])
        bounds = np.concatenate([*self.relaxation.optima, [self.relaxation.least_regret]])
        return bool((found <= bounds + 1e-12 * found.max()).all())

    @property
    def _has_fit(self) -> bool:
        return bool(np.isfinite(self._optima[0][0]))

    def _needed(self, goal: Goal) -> list[int]:
        """List the futures that settle a plan's rank, the goal's own first."""
        others = range(len(self._futures)) if goal is None or not self._allows_all else ()
        return list(dict.fromkeys([*(goal or ())[:1], *others]))

    def _leader(self, goal: Goal) -> Selection:
        """Return the best plan so far. One that is known in too few futures is first tried in the rest."""
        needed = set(self._needed(goal))
        ranks = {
            plan: self._rank(plan, goal)
            for plan, known in self.seen.items()
            if goal is None or goal[0] in known
        }
        first = min((plan for plan in ranks if needed <= self.seen[plan].keys()), key=ranks.__getitem__)
        hopeful = sorted((plan for plan, rank in ranks.items() if rank < ranks[first]), key=ranks.__getitem__)
        return self._best_of([first, *hopeful[: self._batch]], goal)

    def _scenario_optima(self) -> list[Floats]:
        return [own[anchors] for own, anchors in zip(self._optima, self._anchor_of, strict=True)]

    def _bound(self, goal: Goal, deadline: Deadline) -> bool:
        optima = self._scenario_optima()

        def price(plans: Sequence[Selection]) -> float:
            overflow, value = self._rank(self._best_of([self._leader(goal), *plans], goal), goal)
            return np.inf if overflow else value

        if goal is None and not np.isfinite(np.concatenate(optima)).all():
            return False
        return self.relaxation.bound(goal, optima, self._leader(goal), price, deadline)

    def _look(self, plans: Sequence[Selection], future: int) -> None:
        new = [plan for plan in dict.fromkeys(plans) if future not in self.seen.get(plan, ())]
        for plan, found in zip(
            new, self._futures[future].of(list(map(self._market.scheme, new))), strict=True
        ):
            known = self.seen.setdefault(plan, {})
            known[future] = found
            fits_all = len(known) == len(self._futures) and not any(
                overflow for overflow, _ in known.values()
            )
            for own in [future] if self._allows_all else known if fits_all else ():
                self._optima[own] = np.minimum(self._optima[own], known[own][1][:, 0])

    def _regret(self, plan: Selection, future: int) -> float:
        overflow, tangents = self.seen[plan][future]
        return np.inf if overflow else float((tangents[:, 0] - self._optima[future]).max())

    def _rank(self, plan: Selection, goal: Goal) -> tuple[float, float]:
        """Rank a plan by the futures in which it is known. More of them can only make that worse."""
        known = self.seen[plan]
        if overflow := sum(overflow for overflow, _ in known.values()):
            return overflow, 0.0
        if goal is None:
            return 0.0, max(self._regret(plan, future) for future in known)
        return 0.0, float(known[goal[0]][1][self._anchor_of[goal[0]][goal[1]], 0])

    def _best_of(self, plans: Sequence[Selection], goal: Goal) -> Selection:
        """Race plans against the first, in its worst future first. Each drops out once it is no better."""
        first, others, futures = plans[0], list(plans[1:]), self._needed(goal)
        for future in futures:
            self._look([first], future)
        if goal is None:
            futures.sort(key=lambda future: -self._regret(first, future))
        others = self._sifted(first, others, futures[0], goal)
        for future in futures:
            self._look(others, future)
            to_beat = self._rank(first, goal)
            others = [plan for plan in others if self._rank(plan, goal) < to_beat]
        return min([first, *others], key=partial(self._rank, goal=goal))

    def _sifted(self, first: Selection, others: list[Selection], future: int, goal: Goal) -> list[Selection]:
        """Among many scenarios, drop the plans that lose in those which decide the first's rank."""
        overflow, value = self._rank(first, goal)
        if overflow or len(self._optima[future]) < _MANY_ANCHORS:
            return others
        if goal is None:
            anchors = np.array(self._anchor_of[future])
            regrets = (self.seen[first][future][1][:, 0] - self._optima[future])[anchors]
            limits = {a: self._optima[future][a] + value for a in anchors[np.argsort(-regrets)[:2]].tolist()}
        else:
            limits = {self._anchor_of[future][goal[1]]: value}
        hopeful = self._futures[future].below(list(map(self._market.scheme, others)), limits)
        return list(itertools.compress(others, hopeful))

    def _moves(self, plan: Selection, goal: Goal) -> Iterator[list[Selection]]:
        """Yield the allowed plans a move away in batches, short moves first."""
        near, relaxation = self._neighbourhood, self.relaxation
        optima = [np.nan_to_num(own, posinf=0.0) for own in self._scenario_optima()]
        for found in itertools.chain(
            near.repairs(plan),
            near.wide_swaps(plan) if relaxation.queue_share > _QUEUES_MATTER else (),
            near.swaps(plan, lambda sites: relaxation.best_swaps(sites, goal, optima), self._has_fit),
            near.purchases(plan, self._has_fit),
        ):
            yield from (found[at : at + self._batch] for at in range(0, len(found), self._batch))
