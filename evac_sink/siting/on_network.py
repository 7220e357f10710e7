"""Sites and improvements on any network, with nearest routes."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from evac_sink.flow.network.evaluator import routers_of
from evac_sink.model.arrays import Bools, Floats
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.regret.search import tolerance_at
from evac_sink.siting.candidate_plans import CandidatePlans, can_list_plans
from evac_sink.siting.contest import Contest
from evac_sink.siting.engine import DEFAULT_SEARCH_S, Engine, PlanFilter, SiteRegrets
from evac_sink.siting.refusals import require_places
from evac_sink.siting.ties import TieBreak


class NetworkEngine(Engine):
    """Any problem whose sinks are vertices. `local` forces the local search, to measure it."""

    def __init__(self, problem: Problem, *, local: bool = False) -> None:
        super().__init__(problem)
        self._routers = routers_of(problem)
        self._local = local or not can_list_plans(problem)

    def _deadline(self) -> Deadline:
        limit_s = self.problem.time_limit
        if self._local:  # The last batch of plans must end within the limit too.
            return Deadline(0.95 * (DEFAULT_SEARCH_S if limit_s is None else limit_s))
        return Deadline(limit_s)

    @cached_property
    def _candidates(self) -> CandidatePlans:
        # A little time is kept for choosing among the plans found.
        searching = Deadline(0.88 * self._deadline().left_s)
        return CandidatePlans(self.problem, self._routers, searching, local=self._local)

    @cached_property
    def _contest(self) -> Contest:
        return Contest(self._candidates.tables)

    @cached_property
    def _ties(self) -> TieBreak:
        return TieBreak(self._contest, self._candidates)

    def best_within(self, futures: Sequence[int], deadline: Deadline) -> Solution:
        self.best()
        names, part = list(self.problem.futures), copy.copy(self)
        part.problem, part._best = self.problem.within([names[f] for f in futures]), None
        part._candidates, part._routers = copy.copy(self._candidates), [self._routers[f] for f in futures]
        part._candidates.least_regret = math.inf if self._candidates.are_all else 0.0
        part._contest = Contest([self._candidates.tables[f] for f in futures])
        part._ties = TieBreak(part._contest, part._candidates)
        return part._solve(deadline)

    def _solve(self, deadline: Deadline) -> Solution:
        for each in self.problem.each if self._local else ():  # A search could only fail, and slowly.
            require_places(each)
        candidates = self._candidates
        solution = self._choose(np.ones(len(candidates.plans), dtype=bool), deadline)
        if solution is None:
            raise candidates.refusal(
                deadline, exhausted=candidates.are_all and not self._contest.feasible.any()
            )
        return solution

    def score(self, sinks: tuple[Sink, ...]) -> Solution:
        for router in self._routers:  # Stranded people are refused before any search.
            router.terms(sinks, [])
        lower = self.best().lower_bound
        return self._contest.solution(self._contest.measure(Scheme.of(sinks), self._deadline()), lower)

    def regret_in(self, plan: tuple[Sink, ...], future: int, deadline: Deadline) -> float:
        self.best()
        return self._contest.measure(Scheme.of(plan), deadline, future).regret

    def best_among(self, allowed: PlanFilter, deadline: Deadline) -> Solution | None:
        self.best()
        return self._choose(allowed(self._candidates.plans), deadline)

    def _choose(self, allowed: Bools, deadline: Deadline) -> Solution | None:
        """Find the least regret. Counts of people tie often, so then find the best plan that has it."""
        contest = self._contest
        if (
            found := contest.least(allowed, deadline, ties_by_row=self.problem.objective != "caught")
        ) is None:
            return None
        leader, lower = found
        lower = self._best.lower_bound if self._best else min(lower, self._candidates.least_regret)
        if self.problem.objective != "caught" or not self.problem.has_choice:
            return contest.solution(leader, lower)
        tolerance = tolerance_at(contest.scale)

        def tied() -> Bools:
            return allowed & (contest.regret_bounds() <= leader.regret + tolerance)

        for row in self._ties.ranked(tied, tolerance, deadline):
            other = contest.measure_row(row, deadline)
            is_as_sure = contest.exact[row] or leader.upper > leader.regret + 2 * tolerance
            if other.regret <= leader.regret + tolerance and is_as_sure:
                return contest.solution(other, lower)
            if deadline.passed:
                break
        return contest.solution(leader, lower)

    def optima(self, blends: Sequence[Blend], future: int = 0) -> list[tuple[tuple[Sink, ...], float]]:
        best = self.best()
        return self._contest.optima(
            future, blends, Scheme(best.sinks, built=best.improvements), self._deadline()
        )

    def site_regrets(self) -> SiteRegrets:
        proven, candidates, sites = self.best().proven, self._candidates, self.problem.site_vertices
        if not candidates.are_all:
            return SiteRegrets.unknown(len(sites))
        bounds, chosen = self._contest.regret_bounds(), candidates.market.sites_in(candidates.plans)

        def least_among(plans: Bools) -> Floats:
            least = np.full(self.problem.network.n_vertices + 1, np.inf)
            np.minimum.at(least, chosen[plans], bounds[plans, None])
            return least[sites]

        regret, known = (
            least_among(np.ones(len(bounds), dtype=bool)),
            (self._contest.exact & proven, self._contest.evaluated),
        )
        return SiteRegrets(regret, *(np.isfinite(regret) & (least_among(plans) <= regret) for plans in known))
