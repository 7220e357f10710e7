"""Shelters among sites, on any network. docs/model.md describes the method.

1. Run the search over t on a small pool of plans. Its answer leads.
2. Screen every other plan by its lower bound: might it beat the leader, or show it a larger regret?
3. Evaluate those that might, admit them to the pool, and go back to step 1.
4. When none is left, the leader's regret and its proof hold against all plans.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evac_sink.flow.costs import Choice
from evac_sink.flow.network.evaluator import PlanEvaluator, Router
from evac_sink.model import progress
from evac_sink.model.arrays import Bools, Floats
from evac_sink.model.network import Blend
from evac_sink.model.problem import PROOF_TOLERANCE, Problem, Solution
from evac_sink.model.progress import Deadline
from evac_sink.model.sinks import Sink
from evac_sink.regret.candidates import Candidates, OneCandidate
from evac_sink.regret.search import Outcome, search
from evac_sink.siting.candidate_plans import CandidatePlans, can_list_plans, excess
from evac_sink.siting.engine import DEFAULT_SEARCH_S, Engine, PlanFilter, SiteRegrets
from evac_sink.siting.ties import TieBreak

_FIRST_BATCH = 8


class _Leader(NamedTuple):
    """The best plan of the pool, or the sinks that are being scored."""

    #: Its row among the candidate plans, or -1.
    row: int
    sinks: tuple[Sink, ...]
    outcome: Outcome
    #: Its cost at each anchor.
    costs: Floats


class _Screening(NamedTuple):
    """What the bounds say of each plan outside the pool."""

    #: Its own largest regret is at least this.
    own_regret: Floats
    #: The leader's regret against it is at most this.
    leaders_regret: Floats
    may_win: Bools
    may_raise_regret: Bools

    @property
    def undecided(self) -> Bools:
        return self.may_win | self.may_raise_regret


class NetworkEngine(Engine):
    """Any problem whose sinks are vertices. `local` forces the local search, to measure it."""

    def __init__(self, problem: Problem, *, local: bool = False) -> None:
        super().__init__(problem)
        self._router = Router(problem)
        self._local = local or not can_list_plans(problem)
        self._pool = np.empty(0, dtype=np.int64)
        self._optima: dict[Blend, float] = {}
        self._rng = np.random.default_rng(0)
        self._proved: dict[int, float] = {}
        # A batch between two looks at the clock should take a fraction of a second.
        self._largest_batch = max(2, 4_000_000 // (problem.network.n_vertices + 500))

    def _deadline(self) -> Deadline:
        limit_s = self.problem.time_limit
        return Deadline(DEFAULT_SEARCH_S if limit_s is None and self._local else limit_s)

    @cached_property
    def _candidates(self) -> CandidatePlans:
        # A little time is kept for choosing among the plans found.
        return CandidatePlans(self._router, Deadline(0.85 * self._deadline().left_s), local=self._local)

    def _solve(self, deadline: Deadline) -> Solution:
        candidates = self._candidates
        solution = self._choose(np.ones(len(candidates.plans), dtype=bool), deadline)
        if solution is None:
            raise candidates.refusal(
                deadline, exhausted=candidates.unlisted is None and not self._feasible().any()
            )
        return solution

    def score(self, sinks: tuple[Sink, ...]) -> Solution:
        # Stranded people are refused before any search.
        self._router.cost_terms(self._router.route(sinks), np.empty((0, 3)))
        self.best()
        solution = self._settle(np.zeros(len(self._candidates.plans), dtype=bool), sinks, self._deadline())
        assert solution is not None
        return solution

    def best_among(self, allowed: PlanFilter, deadline: Deadline) -> Solution | None:
        self.best()
        return self._choose(allowed(self._candidates.plans), deadline)

    def _choose(self, allowed: Bools, deadline: Deadline) -> Solution | None:
        """Find the least regret. Counts of people tie often, so then find the best plan that has it."""
        least = self._settle(allowed, None, deadline)
        if least is None or self.problem.objective != "caught" or not self.problem.shelters:
            return least
        tolerance = PROOF_TOLERANCE / 4 * max(self.problem.least_scale, *self._optima.values())

        def tied() -> Bools:
            return allowed & (self._regret_bounds(self._optima) <= least.max_regret + tolerance)

        for row in self._ties.ranked(tied, tolerance, deadline):
            if (sinks := self._candidates.sinks(row)) == least.sinks:
                break
            other = self._settle(np.zeros_like(allowed), sinks, deadline)
            if other and other.upper_bound <= least.upper_bound + tolerance:
                return replace(
                    other, lower_bound=min(least.lower_bound, other.max_regret), proven=least.proven
                )
            if deadline.passed:
                break
        return least

    @cached_property
    def _ties(self) -> TieBreak:
        return TieBreak(self._candidates)

    def _feasible(self) -> Bools:
        """Tell which plans are not yet ruled out."""
        return np.asarray(np.isfinite(self._candidates.tangents[:, 0, 0]))

    def _regret_bounds(self, optima: dict[Blend, float]) -> Floats:
        """Bound every plan's largest regret from below. Optima that are too high keep this true."""
        lower_bounds = np.zeros(len(self._candidates.plans))
        for blend, optimum in optima.items():
            np.maximum(lower_bounds, self._candidates.lower_bounds_at(blend) - optimum, out=lower_bounds)
        return lower_bounds

    def _admit(self, urgencies: Sequence[Floats], batch: int) -> None:
        """Step 3: evaluate the most urgent plans by each measure, and pool those evaluated before."""
        candidates = self._candidates
        evaluated, feasible = candidates.evaluated.copy(), self._feasible()
        for urgency in urgencies:
            rows = np.flatnonzero((urgency > -np.inf) & feasible)
            rows = rows[np.argsort(-urgency[rows], kind="stable")]
            self._pool = np.union1d(
                self._pool, rows[evaluated[rows]][: max(_FIRST_BATCH, len(self._pool) // 2)]
            )
            waiting = rows[~evaluated[rows]]
            if candidates.bounds_neighbours and len(waiting) > batch:
                # The most urgent lie side by side, and would rule out the same neighbours.
                urgent = batch // 4
                waiting[urgent:] = self._rng.permutation(waiting[urgent:])
            candidates.evaluate(waiting[:batch])

    def _seed(self, allowed: Bools, deadline: Deadline) -> bool:
        """Make sure that the pool holds an allowed plan, if there is one."""
        candidates, batch = self._candidates, _FIRST_BATCH
        while not allowed[self._pool].any():
            hopeful = allowed & self._feasible()
            if not hopeful.any() or (
                deadline.passed and batch > 64 and not (hopeful & candidates.evaluated).any()
            ):
                return False
            costs = candidates.tangents[..., 0]
            self._admit([np.where(hopeful, -(costs - costs.min(axis=0)).max(axis=1), -np.inf)], batch)
            batch = min(2 * batch, max(self._largest_batch, 128))
        return True

    def _settle(self, allowed: Bools, given: tuple[Sink, ...] | None, deadline: Deadline) -> Solution | None:
        """Find the best allowed plan, or measure the given sinks."""
        if given is None and not self._seed(allowed, deadline):
            return None
        batch, leader = _FIRST_BATCH, self._search_pool(allowed, given, deadline)
        with progress.task("Evaluating plans") as advance:
            while (screening := self._screen(leader, allowed)).undecided.any() and not deadline.passed:
                evaluated, pooled = self._candidates.evaluated, len(self._pool)
                advance(float(evaluated.sum() / (evaluated | screening.undecided).sum()))
                urgencies = [
                    np.where(screening.may_win, -screening.own_regret, -np.inf),
                    np.where(screening.may_raise_regret, screening.leaders_regret, -np.inf),
                ]
                self._admit(urgencies, batch)
                batch = min(2 * batch, self._largest_batch)
                if len(self._pool) > pooled:
                    leader = self._search_pool(allowed, given, deadline)
        return self._conclude(leader, screening)

    def _search_pool(self, allowed: Bools, given: tuple[Sink, ...] | None, deadline: Deadline) -> _Leader:
        """Step 1."""
        plans = [self._candidates.sinks(row) for row in self._pool.tolist()]
        choices = (
            OneCandidate(Choice(len(plans)))
            if given is not None
            else Candidates(np.flatnonzero(allowed[self._pool]))
        )
        evaluator = PlanEvaluator(self._router, plans if given is None else [*plans, given])
        with progress.reporting_to(None):
            outcome = search(self.problem, evaluator, np.arange(len(plans)), choices, deadline)
        row = int(self._pool[outcome.choice.number]) if given is None else -1
        sinks, anchors = (
            self._candidates.sinks(row) if given is None else given,
            np.array(self.problem.anchors, dtype=float),
        )
        costs = self._router.cost_terms(self._router.route_often(sinks), anchors)[:, 0]
        return _Leader(row, sinks, outcome, costs)

    def _screen(self, leader: _Leader, allowed: Bools) -> _Screening:
        """Step 2."""
        candidates, outcome, outside = self._candidates, leader.outcome, self._feasible()
        outside[self._pool] = False
        own = np.where(outside & allowed, self._regret_bounds(outcome.optima), np.inf)
        leaders = np.where(outside, excess(self.problem, leader.costs, candidates.tangents), -np.inf)
        # A tie in time goes to the earlier plan, however late its bound lets it into the pool.
        wins_tie = (np.arange(len(own)) < leader.row) & (self.problem.objective != "caught")
        margin = np.where(wins_tie, outcome.tolerance, -outcome.tolerance) / 4
        return _Screening(
            own, leaders, own < outcome.lower + margin, leaders > outcome.regret + outcome.tolerance
        )

    def _conclude(self, leader: _Leader, screening: _Screening) -> Solution:
        """Step 4: widen the pool's bounds to cover the plans outside it, and those never listed."""
        candidates, outcome = self._candidates, leader.outcome
        lower = min(outcome.lower, screening.own_regret.min())
        upper = max(outcome.upper, screening.leaders_regret.max())
        if candidates.unlisted is not None:
            lower, upper = (
                min(lower, candidates.least_regret),
                max(upper, excess(self.problem, leader.costs, candidates.unlisted)[0]),
            )
        self._optima |= outcome.optima
        if leader.row >= 0 and upper <= outcome.regret + 2 * outcome.tolerance:
            self._proved[leader.row] = outcome.regret
        return outcome.solution(
            self.problem, leader.sinks, self._best.lower_bound if self._best else lower, upper
        )

    def optima(self, blends: Sequence[Blend]) -> list[tuple[tuple[Sink, ...], float]]:
        solution, candidates, deadline = self.best(), self._candidates, self._deadline()
        table = np.array(blends, dtype=float)
        costs = self._router.cost_terms(self._router.route(solution.sinks), table)[:, 0]
        plans, tried = [solution.sinks] * len(blends), np.zeros(len(candidates.plans), dtype=bool)
        for i, blend in enumerate(blends):
            while True:
                lower_bounds = np.where(tried, math.inf, candidates.lower_bounds_at(blend))
                rows = np.flatnonzero(
                    (lower_bounds < costs[i] * (1 - 1e-12)) & (candidates.evaluated | (not deadline.passed))
                )
                if not len(rows):
                    break
                rows = rows[np.argsort(lower_bounds[rows], kind="stable")[: 4 * _FIRST_BATCH]]
                if not candidates.evaluated[rows[0]]:
                    candidates.evaluate(rows)
                    continue
                sinks, tried[rows[0]] = candidates.sinks(rows[0]), True
                found = self._router.cost_terms(self._router.route(sinks), table)[:, 0]
                for better in np.flatnonzero(found < costs * (1 - 1e-12)):
                    plans[better], costs[better] = sinks, found[better]
        return list(zip(plans, costs.tolist(), strict=True))

    def site_regrets(self) -> SiteRegrets:
        proven, candidates, sites = self.best().proven, self._candidates, self.problem.site_vertices
        if candidates.unlisted is not None:
            return SiteRegrets.unknown(len(sites))
        bounds, exact = self._regret_bounds(self._optima), np.zeros(len(candidates.plans), dtype=bool)
        bounds[list(self._proved)], exact[list(self._proved)] = list(self._proved.values()), proven

        def least_among(plans: Bools) -> Floats:
            least = np.full(len(sites), np.inf)
            np.minimum.at(least, np.searchsorted(sites, candidates.plans[plans]), bounds[plans, None])
            return least

        regret = least_among(np.ones_like(exact))
        return SiteRegrets(
            regret, *(np.isfinite(regret) & (least_among(p) <= regret) for p in (exact, candidates.evaluated))
        )
