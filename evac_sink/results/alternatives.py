"""Why this plan: the best plan of each scenario, the best plans elsewhere, and every site's regret."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from evac_sink.model import progress
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.progress import Deadline
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.planning.map_problem import MapProblem
from evac_sink.siting.engine import SiteRegrets
from evac_sink.siting.scoring import engine_for, plan_of

#: Up to this many sites for one shelter, each gets its exact regret rather than a bound.
_SITES_RATED_EXACTLY = 100
#: Among more, this many of the best that were computed do.
_BEST_RATED_EXACTLY = 24
_CURVE_POINTS = 48


class Alternatives:
    """Compares the best plan with the problem's others. Without one, the user's shelters stand alone."""

    def __init__(self, posed: MapProblem, best: Solution | None) -> None:
        self._posed, self._best, self._problem = posed, best, posed.problem
        self._engine, self._router = engine_for(posed.problem), posed.router

    @cached_property
    def scenario_bests(self) -> list[tuple[tuple[Sink, ...], float]]:
        return self.optima(self._problem.scenarios)

    def optima(self, blends: Sequence[Blend], future: int = 0) -> list[tuple[tuple[Sink, ...], float]]:
        if self._best and (self._problem.has_choice or self._problem.routes == "guided"):
            return self._engine.optima(blends, future)
        plan = self._best.sinks if self._best else self._posed.own_plan
        assert plan is not None
        return [(plan, cost) for cost in self._posed.each[future].router.costs(plan, blends).tolist()]

    @cached_property
    def next_best(self) -> list[Solution]:
        """The next best plans. Each has an improvement that those before it lack, or a shelter --apart."""
        if not self._best or not self._problem.has_choice:
            return []
        found, deadline = list[Solution](), Deadline(self._problem.time_limit)
        distant = [self._distant_from(self._best)]

        def elsewhere(plans: Ints) -> Bools:
            return np.asarray(np.all([far[plans].any(axis=1) for far in distant], axis=0))

        while len(found) < self._posed.inputs.options.alternatives and not deadline.passed:
            with progress.reporting_to(None):
                other = self._engine.best_among(elsewhere, deadline)
            if other is None:
                break
            found.append(other)
            distant.append(self._distant_from(other))
        return found

    def _distant_from(self, solution: Solution) -> Bools:
        """Mark the market's items that would make a plan a different one."""
        graph, apart_m = self._posed.graph, max(self._posed.inputs.options.apart, 1e-6)
        xy, distant = graph.xy, np.ones(len(graph.node), dtype=bool)
        for point in (graph.sink_xy(self._posed.shelter(sink).gate) for sink in solution.sinks):
            near = np.flatnonzero(np.linalg.norm(xy - point, axis=1) < 2 * apart_m)
            distant[near] &= graph.plane.distance_m(xy[near], np.tile(point, (len(near), 1))) >= apart_m
        others = [name not in solution.improvements for name in self._problem.improvements]
        return np.concatenate([distant[self._posed.vertices.gate], [*others, False]])

    @cached_property
    def site_regrets(self) -> SiteRegrets:
        sites = self._posed.candidates
        if not self._best or not self._problem.shelters:
            unrated = np.nan if self._best else np.inf
            return SiteRegrets(np.full(len(sites), unrated), *np.zeros((2, len(sites)), dtype=bool))
        known = self._engine.site_regrets()
        regret, exact = known.regret.copy(), known.exact.copy()
        if self._problem.shelters == 1 and self._problem.budget is None:
            rated = []
            for row in self._worth_rating(known).tolist():
                plan = (Sink(int(sites[row])),)
                # The search passed over it for its bound, and so never saw whether it is allowed.
                if any(future.router.overflow(plan) for future in self._posed.each):
                    regret[row] = np.inf
                else:
                    with progress.reporting_to(None):
                        rated.append(self._engine.score(plan))
            for solution in [self._best, *self.next_best, *rated]:
                if solution.sinks[0].vertex is not None and is_exact(solution):
                    at = np.searchsorted(sites, solution.sinks[0].vertex)
                    regret[at], exact[at] = solution.max_regret, True
        return SiteRegrets(regret, exact, known.computed | exact)

    def _worth_rating(self, known: SiteRegrets) -> Ints:
        """Pick the sites whose exact regret is worth a search each."""
        rows = np.flatnonzero(
            np.isfinite(known.regret) & ~known.exact & bool(self._best and self._best.proven)
        )
        if len(known.regret) <= _SITES_RATED_EXACTLY:
            return rows
        rows = rows[known.computed[rows] & bool(self._problem.beyond_one_sink_on_a_path)]
        return rows[np.argsort(known.regret[rows], kind="stable")[:_BEST_RATED_EXACTLY]]

    def regret_curves(self, solutions: Sequence[Solution]) -> tuple[Floats, list[Floats]]:
        """Return values of t, each solution's worst among them, and each solution's regret there."""
        network = self._problem.network
        times = network.scenario_times
        if self._problem.spans:
            steps = max(2, _CURVE_POINTS // len(self._problem.spans))
            times = np.union1d(
                np.linspace(times[0], times[-1], steps * len(self._problem.spans) + 1),
                [s.worst_t for s in solutions],
            )
        blends = [network.blend_at(t) for t in times]
        optima = np.array([cost for _, cost in self.optima(blends)])
        return times, [
            np.maximum(self._router.costs(plan_of(self._problem, s), blends) - optima, 0) for s in solutions
        ]


def is_exact(solution: Solution) -> bool:
    """Tell whether a solution's own regret is pinned down, whether or not it is the least."""
    return solution.proven or solution.upper_bound <= solution.max_regret * (1 + 1e-6)
