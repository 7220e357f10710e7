"""Choose among plans of equal regret in people: the fewest caught, then the least total time."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.progress import Deadline
from evac_sink.model.sinks import Sink
from evac_sink.siting.candidate_plans import CandidatePlans

#: Bounding the times of plans pays only where more than this many tie.
_FEW = 64


class TieBreak:
    """Ranks candidate plans by their sums over the listed scenarios, evaluating as few as it can."""

    def __init__(self, candidates: CandidatePlans) -> None:
        self._candidates, problem = candidates, candidates.problem
        self._scenarios = [Blend(k, k) for k in range(problem.network.n_scenarios)]
        sinks = np.concatenate([problem.site_vertices, problem.existing]).astype(np.int64)
        can_arrive = candidates.router.graph.routes(sinks).sink >= 0
        network = problem.network.replace(weights=problem.network.weights * can_arrive)
        self._timed = Router(replace(problem, network=network, objective="aggregate", site_capacities={}))
        #: Infinite for a plan that strands anyone who could arrive, and NaN until it is known.
        self._time = np.full(len(candidates.plans), np.nan)
        self._bounds = self._time.copy()

    def ranked(self, tied: Callable[[], Bools], tolerance: float, deadline: Deadline) -> Iterator[int]:
        """Yield the plans that may be tied, best first. `tied` narrows as plans are evaluated."""
        waiting = np.ones(len(self._time), dtype=bool)
        while (row := self._first(lambda: tied() & waiting, tolerance, deadline)) is not None:
            waiting[row] = False
            yield row

    def _first(self, tied: Callable[[], Bools], tolerance: float, deadline: Deadline) -> int | None:
        candidates, batch = self._candidates, 8
        while len(rows := np.flatnonzero(tied() & (candidates.evaluated | (not deadline.passed)))):
            caught = sum(candidates.lower_bounds_at(scenario)[rows] for scenario in self._scenarios)
            known = candidates.evaluated[rows]
            fewest = np.min(caught, where=known, initial=np.inf)
            hopeful = rows[np.argsort(caught, kind="stable")][: np.count_nonzero(caught < fewest - tolerance)]
            if not len(hopeful):  # Nothing beats the fewest, so time decides among those that may equal it.
                rows = rows[caught <= fewest + tolerance]
                time = self._times_or_bounds(rows, deadline)
                rows = rows[np.argsort(time, kind="stable")]
                settled = candidates.evaluated[rows] & ~np.isnan(self._time[rows])
                if settled[0] or deadline.passed:
                    return int(rows[settled.argmax()])
                hopeful = rows[: settled.argmax()] if settled.any() else rows
                self._measure(hopeful[:batch])
            candidates.evaluate(hopeful[:batch])
            batch = min(2 * batch, 512)
        return None

    def _times_or_bounds(self, rows: Ints, deadline: Deadline) -> Floats:
        if len(rows) <= _FEW or self._candidates.unlisted is not None or deadline.passed:
            return np.asarray(np.nan_to_num(self._time[rows], posinf=np.inf))
        if len(new := rows[np.isnan(self._bounds[rows])]):
            bounds, plans = (
                LowerBounds(Router(replace(self._timed.problem, listed_only=True))),
                self._candidates.plans,
            )
            if plans.shape[1] == 1:
                self._bounds = bounds.of_single_sites(deadline)[..., 0].sum(axis=1)
            else:
                self._bounds[new] = bounds.of_plans(plans[new], deadline)[..., 0].sum(axis=1)
        return np.where(np.isnan(self._time[rows]), self._bounds[rows], self._time[rows])

    def _measure(self, rows: Ints) -> None:
        network, blends = self._timed.problem.network, np.array(self._scenarios, dtype=float)

        def total_time(row: int) -> float:
            routed = self._timed.route([Sink(vertex) for vertex in self._candidates.plans[row].tolist()])
            return np.inf if routed.overflow else float(self._timed.cost_terms(routed, blends)[:, 0].sum())

        rows = rows[np.isnan(self._time[rows])]
        self._time[rows] = on_all_cores(total_time, rows.tolist(), steps_each=network.n_vertices)
