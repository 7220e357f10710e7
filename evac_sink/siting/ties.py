"""Choose among plans of equal regret in people: by the caught, then by price, then by total time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.progress import Deadline
from evac_sink.siting.candidate_plans import CandidatePlans
from evac_sink.siting.contest import Contest

#: Bounding the times of plans pays only where more than this many tie.
_FEW = 64


class TieBreak:
    """Ranks plans by their sums over the futures and listed scenarios, evaluating as few as it can."""

    def __init__(self, contest: Contest, candidates: CandidatePlans) -> None:
        self._contest, self._candidates = contest, candidates
        self._prices = candidates.market.price_ranks(candidates.plans)
        #: Infinite for a plan that strands anyone who could arrive, and NaN until it is known.
        self._time = np.full(len(candidates.plans), np.nan)
        self._bounds = self._time.copy()

    def ranked(self, tied: Callable[[], Bools], tolerance: float, deadline: Deadline) -> Iterator[int]:
        """Yield the plans that may be tied, best first. `tied` narrows as plans are evaluated."""
        waiting = np.ones(len(self._time), dtype=bool)
        while (row := self._first(lambda: tied() & waiting, tolerance, deadline)) is not None:
            waiting[row] = False
            yield row

    @cached_property
    def _timed(self) -> list[Router]:
        return [_by_time(table.router) for table in self._contest.tables]

    def _first(self, tied: Callable[[], Bools], tolerance: float, deadline: Deadline) -> int | None:
        contest, batch = self._contest, 8
        while len(rows := np.flatnonzero(tied() & (contest.evaluated | (not deadline.passed)))):
            caught = sum(t.lower_bounds_at(k, rows) for t in contest.tables for k in t.problem.scenarios)
            known = contest.evaluated[rows]
            fewest = np.min(caught, where=known, initial=np.inf)
            hopeful = rows[np.argsort(caught, kind="stable")][: np.count_nonzero(caught < fewest - tolerance)]
            if not len(
                hopeful
            ):  # Nothing beats the fewest, so the rest decides among those that may equal it.
                rows = rows[caught <= fewest + tolerance]
                rows = rows[self._prices[rows] <= self._prices[rows[contest.evaluated[rows]]].min()]
                if len(rows) == 1:
                    return int(rows[0])
                rows = rows[np.lexsort((self._times_or_bounds(rows, deadline), self._prices[rows]))]
                settled = contest.evaluated[rows] & ~np.isnan(self._time[rows])
                if settled[0] or deadline.passed:
                    return int(rows[settled.argmax() if settled.any() else contest.evaluated[rows].argmax()])
                hopeful = rows[: settled.argmax()] if settled.any() else rows
                self._measure(hopeful[:batch])
            contest.evaluate(hopeful[:batch])
            batch = min(2 * batch, 512)
        return None

    def _times_or_bounds(self, rows: Ints, deadline: Deadline) -> Floats:
        if len(rows) <= _FEW or not self._candidates.are_all or deadline.passed:
            return np.asarray(np.nan_to_num(self._time[rows], posinf=np.inf))
        if len(new := rows[np.isnan(self._bounds[rows])]):
            market, each = self._candidates.market, map(LowerBounds, self._timed)
            if market.spends_all and market.most_sites == 1:
                self._bounds[:] = sum(own.of_single_sites(deadline)[..., 0].sum(axis=1) for own in each)
            else:
                plans = market.sites_in(self._candidates.plans[new])
                self._bounds[new] = sum(own.of_plans(plans, deadline)[..., 0].sum(axis=1) for own in each)
        return np.where(np.isnan(self._time[rows]), self._bounds[rows], self._time[rows])

    def _measure(self, rows: Ints) -> None:
        routers = self._timed

        def total_time(row: int) -> float:
            return float(sum(router.costs(self._contest.scheme(row)).sum() for router in routers))

        rows = rows[np.isnan(self._time[rows])]
        self._time[rows] = on_all_cores(
            total_time, rows.tolist(), steps_each=routers[0].problem.network.n_vertices
        )


def _by_time(router: Router) -> Router:
    """Pose a future by total time, for those whom some plan would give a route."""
    problem = router.problem
    sinks = np.union1d(problem.site_vertices, problem.open_vertices)
    can_arrive = router.graph_with(router.opens).routes(sinks).sink >= 0
    timed = problem.on(problem.network.replace(weights=problem.network.weights * can_arrive))
    return Router(replace(timed, objective="aggregate", site_capacities={}, listed_only=True), among=100)
