"""One shelter on a path, where two sweeps give the cost of every choice at once."""

from collections.abc import Sequence

import numpy as np

from evac_sink.flow.path.evaluator import PathEvaluator, Sweep
from evac_sink.flow.path.sweep import sweep as general_sweep
from evac_sink.model.arrays import Floats
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.progress import Deadline
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.regret.candidates import Candidates, OneCandidate, PathCandidates
from evac_sink.regret.search import SearchResult, search
from evac_sink.siting.engine import Engine, PlanFilter, SiteRegrets


class PathEngine(Engine):
    """The paper's problem, and the same with a list of sites."""

    def __init__(self, problem: Problem, sweep: Sweep = general_sweep) -> None:
        super().__init__(problem)
        self._evaluator = PathEvaluator(problem.network, sweep)
        self._positions = self._evaluator.positions(problem.site_vertices)
        self._rivals = np.sort(self._positions, kind="stable")
        self._critical_times = set(problem.anchors)

    def _search(self, candidates: Candidates, deadline: Deadline) -> SearchResult:
        outcome = search(self.problem, self._evaluator, self._rivals, candidates, deadline)
        self._critical_times.update(outcome.optima)
        return outcome

    def _solution(self, outcome: SearchResult, lower: float) -> Solution:
        return outcome.solution(self.problem, (self._evaluator.sink(outcome.choice),), lower, outcome.upper)

    def _solve(self, deadline: Deadline) -> Solution:
        edges = self._rivals[:-1] if self.problem.allows_edges else self._rivals[:0]
        outcome = self._search(PathCandidates(self._rivals, edges), deadline)
        return self._solution(outcome, outcome.lower)

    def score(self, sinks: tuple[Sink, ...]) -> Solution:
        (sink,) = sinks
        outcome = self._search(OneCandidate(self._evaluator.choice(sink)), self._deadline())
        return outcome.solution(self.problem, sinks, self.best().lower_bound, outcome.upper)

    def best_among(self, allowed: PlanFilter, deadline: Deadline) -> Solution | None:
        positions = np.sort(self._positions[allowed(self.problem.site_vertices[:, None])], kind="stable")
        if not len(positions):
            return None
        return self._solution(self._search(Candidates(positions), deadline), self.best().lower_bound)

    def optima(self, blends: Sequence[Blend], future: int = 0) -> list[tuple[tuple[Sink, ...], float]]:
        found: list[tuple[tuple[Sink, ...], float]] = []
        for blend in blends:
            costs = self._site_costs(blend)
            found.append(((Sink(int(self.problem.site_vertices[costs.argmin()])),), float(costs.min())))
        return found

    def site_regrets(self) -> SiteRegrets:
        self.best()
        regret = np.zeros(len(self._positions))
        for blend in self._critical_times:
            costs = self._site_costs(blend)
            np.maximum(regret, costs - costs.min(), out=regret)
        return SiteRegrets(
            regret, np.full(len(regret), not self.problem.spans), np.ones(len(regret), dtype=bool)
        )

    def _site_costs(self, blend: Blend) -> Floats:
        costs = self._evaluator.costs_at(blend, self._rivals)
        return np.asarray(costs.terms[costs.rows(self._positions), 0])
