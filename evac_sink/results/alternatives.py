"""Why this plan: the best plan of each scenario, the best plans elsewhere, and every site's regret."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.model import progress
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import Solution
from evac_sink.model.progress import Deadline
from evac_sink.model.sinks import Sink
from evac_sink.planning.map_problem import MapProblem
from evac_sink.results.figures import scenario_blends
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
        self._engine, self._router = engine_for(posed.problem), Router(posed.problem)

    def costs(self, sinks: Sequence[Sink], blends: Floats | None = None) -> Floats:
        """Return a plan's cost in each scenario, or at each blend; infinite if it strands anyone."""
        routed = self._router.route(sinks)
        blends = scenario_blends(self._problem.network) if blends is None else blends
        return (
            np.full(len(blends), np.inf)
            if len(routed.stranded) and routed.overflow
            else self._router.cost_terms(routed, blends)[:, 0]
        )

    def strands(self, vertex: int) -> bool:
        """Tell whether one new shelter on a vertex would leave anyone without a way to any."""
        return bool(len(self._router.route([Sink(vertex)]).stranded))

    @cached_property
    def scenario_bests(self) -> list[tuple[tuple[Sink, ...], float]]:
        return self._optima([Blend(k, k) for k in range(self._problem.network.n_scenarios)])

    def _optima(self, blends: Sequence[Blend]) -> list[tuple[tuple[Sink, ...], float]]:
        if self._best and (self._problem.shelters or self._problem.routes == "guided"):
            return self._engine.optima(blends)
        sinks = self._best.sinks if self._best else tuple(self._posed.given)
        return [(sinks, cost) for cost in self.costs(sinks, np.array(blends, dtype=float)).tolist()]

    @cached_property
    def next_best(self) -> list[Solution]:
        """The next best plans. Each has a shelter at least --apart from all those of each plan before it."""
        if not self._best or not self._problem.shelters:
            return []
        found, deadline = list[Solution](), Deadline(self._problem.time_limit)
        distant = [self._distant_from(self._best.sinks)]

        def elsewhere(plans: Ints) -> Bools:
            return np.asarray(np.all([far[plans].any(axis=1) for far in distant], axis=0))

        while len(found) < self._posed.inputs.options.alternatives and not deadline.passed:
            with progress.reporting_to(None):
                other = self._engine.best_among(elsewhere, deadline)
            if other is None:
                break
            found.append(other)
            distant.append(self._distant_from(other.sinks))
        return found

    def _distant_from(self, sinks: Sequence[Sink]) -> Bools:
        graph, apart_m = self._posed.graph, max(self._posed.inputs.options.apart, 1e-6)
        xy, distant = graph.xy, np.ones(len(graph.node), dtype=bool)
        for point in (graph.sink_xy(self._posed.shelter(sink).gate) for sink in sinks):
            near = np.flatnonzero(np.linalg.norm(xy - point, axis=1) < 2 * apart_m)
            distant[near] &= graph.plane.distance_m(xy[near], np.tile(point, (len(near), 1))) >= apart_m
        return distant[self._posed.gates]

    @cached_property
    def site_regrets(self) -> SiteRegrets:
        sites = self._posed.candidates
        if not self._best or not self._problem.shelters:
            unrated = np.nan if self._best else np.inf
            return SiteRegrets(np.full(len(sites), unrated), *np.zeros((2, len(sites)), dtype=bool))
        known = self._engine.site_regrets()
        regret, exact = known.regret.copy(), known.exact.copy()
        if self._problem.shelters == 1:
            with progress.reporting_to(None):
                rated = [
                    self._engine.score((Sink(site),)) for site in sites[self._worth_rating(known)].tolist()
                ]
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
        optima = np.array([cost for _, cost in self._optima(blends)])
        return times, [
            np.maximum(self.costs(plan_of(self._problem, s), np.array(blends, dtype=float)) - optima, 0)
            for s in solutions
        ]


def is_exact(solution: Solution) -> bool:
    """Tell whether a solution's own regret is pinned down, whether or not it is the least."""
    return solution.proven or solution.upper_bound <= solution.max_regret * (1 + 1e-6)
