"""The plan of least regret among the rows of some tables, one for each future. docs/model.md has the method.

1. The least costs seen so far, and each plan's bounds, give a lower bound on its regret.
2. Evaluate the plans with the lowest, in one future at a time, until their bounds rule them out.
3. Measure one that is left: evaluate every rival that might show it a larger regret, and search over t.
4. When no other plan can beat the best that was measured, that is proven.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.costs import Choice
from evac_sink.flow.network.evaluator import PlanEvaluator
from evac_sink.model import progress
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.regret.candidates import OneCandidate
from evac_sink.regret.search import LEAST_SCALE, SearchResult, search, stated, tolerance_at
from evac_sink.siting.cost_table import CostTable, excess

_FIRST_BATCH = 8
#: Finding a future's bounds pays only where more than so many plans wait for them.
_WORTH_BOUNDING = 48


class Standing(NamedTuple):
    """How a plan does against all others."""

    plan: Scheme
    regret: float
    future: int
    worst: Blend
    #: Its regret is at most this, against any plan.
    upper: float


class Contest:
    """A time objective allows only the plans that every one of these futures does."""

    def __init__(self, tables: Sequence[CostTable]) -> None:
        self.tables, self.scheme = tables, tables[0].scheme
        self._allows_all = tables[0].problem.objective == "caught"
        self._least_scale = max(table.problem.least_scale for table in tables)
        #: By future, the least costs at the values of t between scenarios that have decided a regret.
        self._between: list[dict[Blend, float]] = [{} for _ in tables]
        #: By plan: a regret that it is known to have, and how many of those values that takes in.
        self._known, self._checked = np.zeros((2, len(tables[0].evaluated)))
        #: The plans whose regret is known exactly.
        self.exact = np.zeros(len(self._known), dtype=bool)
        self._rng = np.random.default_rng(0)
        # A batch between two looks at the clock should take a fraction of a second.
        network = tables[0].problem.network
        self._largest_batch = max(2, 4_000_000 // (network.n_vertices * len(network.paces) + 500))

    @property
    def feasible(self) -> Bools:
        """The plans that are not yet ruled out."""
        return np.asarray(np.all([np.isfinite(table.tangents[:, 0, 0]) for table in self.tables], axis=0))

    @property
    def evaluated(self) -> Bools:
        return np.asarray(np.all([table.evaluated for table in self.tables], axis=0))

    def evaluate(self, rows: Ints) -> None:
        """Evaluate plans in every future, until one rules them out."""
        for table in self.tables:
            table.evaluate(rows)
            rows = rows[np.isfinite(table.tangents[rows, 0, 0])]

    def _rivals(self) -> list[Bools]:
        """By future, the plans whose cost is known there, and that are known to be allowed."""
        if self._allows_all:
            return [table.evaluated for table in self.tables]
        return [self.evaluated & self.feasible] * len(self.tables)

    def _optima(self) -> list[Floats]:
        pairs = zip(self.tables, self._rivals(), strict=True)
        return [table.tangents[rivals, :, 0].min(axis=0, initial=np.inf) for table, rivals in pairs]

    @property
    def scale(self) -> float:
        """The size against which rounding is judged: the largest Opt(t)."""
        return max(
            self._least_scale, *(float(own.max(where=own < np.inf, initial=0)) for own in self._optima())
        )

    def _bounds_by_future(self, rows: Ints) -> Floats:
        bounds = np.zeros((len(self.tables), len(rows)))
        for own, table, optima, between in zip(
            bounds, self.tables, self._optima(), self._between, strict=True
        ):
            if np.isfinite(optima[0]):
                np.maximum(own, (table.tangents[rows, :, 0] - optima).max(axis=1), out=own)
            for blend, optimum in between.items():
                np.maximum(own, table.lower_bounds_at(blend, rows) - optimum, out=own)
        return bounds

    def regret_bounds(self, rows: Ints | None = None) -> Floats:
        """Step 1. Optima that are too high keep the bounds true."""
        rows = np.arange(len(self._known)) if rows is None else rows
        bounds = np.maximum(self._bounds_by_future(rows).max(axis=0), self._known[rows])
        return np.where(self.feasible[rows], bounds, np.inf)

    def _seed(self, allowed: Bools, deadline: Deadline) -> bool:
        """Make sure that an allowed plan is evaluated, if there is one."""
        batch, first = 2, self.tables[0]
        if len(allowed) > _FIRST_BATCH:
            first.sharpen(deadline)
        while not ((hopeful := allowed & self.feasible) & self.evaluated).any():
            if not hopeful.any() or (deadline.passed and batch > 64):
                return False
            rows = np.flatnonzero(hopeful)
            costs = first.tangents[rows, :, 0]
            rows = rows[np.argsort((costs - costs.min(axis=0)).max(axis=1), kind="stable")]
            self.evaluate(self._spread(rows, batch))
            batch = min(2 * batch, max(self._largest_batch, 128))
        return True

    def _spread(self, urgent: Ints, batch: int) -> Ints:
        """Pick a batch. The most urgent sites lie side by side, and would rule out the same neighbours."""
        if self.tables[0].neighbours and len(urgent) > batch:
            urgent = np.concatenate([urgent[: batch // 4], self._rng.permutation(urgent[batch // 4 :])])
        return urgent[:batch]

    def least(
        self, allowed: Bools, deadline: Deadline, *, ties_by_row: bool
    ) -> tuple[Standing, float] | None:
        """Return the best allowed plan, and a bound on the regret of all."""
        if not self._seed(allowed, deadline):
            return None
        rows, batch = np.flatnonzero(allowed), _FIRST_BATCH
        leader, leading, measured = None, -1, np.zeros(len(allowed), dtype=bool)
        with progress.task("Evaluating plans") as advance:
            while True:
                margin = tolerance_at(self.scale) / 4
                if leader and self.regret_bounds(np.array([leading]))[0] > leader.regret + 4 * margin:
                    # A rival that was found later has shown it worse than it seemed.
                    rows, leader, measured = np.flatnonzero(allowed), None, np.zeros_like(measured)
                bounds, to_beat = self.regret_bounds(rows), leader.regret if leader else math.inf
                margins = np.where((rows < leading) & ties_by_row, margin, -margin)
                order = np.argsort(bounds, kind="stable")
                rows = rows[order[((bounds < to_beat + margins) & ~measured[rows])[order]]]
                if leader and (not len(rows) or deadline.passed):
                    return leader, float(self.regret_bounds(np.flatnonzero(allowed)).min())
                ready = rows[self.evaluated[rows]]
                if leader and len(stale := ready[self._checked[ready] < sum(map(len, self._between))]):
                    self._check_between(stale[:batch])
                elif len(ready):
                    row = int(ready[0])
                    limit = to_beat + (margin if row < leading and ties_by_row else -margin)
                    standing, measured[row] = self.measure_row(row, deadline, limit), True
                    if standing.regret < limit:
                        leader, leading = standing, row
                else:
                    self._narrow(rows, batch, deadline)
                    batch = min(2 * batch, self._largest_batch)
                advance(float(self.evaluated.sum() / (self.evaluated.sum() + len(rows))))

    def _check_between(self, rows: Ints) -> None:
        """Replace tangents by costs at the values of t between scenarios."""
        critical = [(t.router, own) for t, own in zip(self.tables, self._between, strict=True) if own]

        def regret(row: int) -> float:
            plan = self.scheme(row)
            return max(
                float((router.costs(plan, list(own)) - list(own.values())).max()) for router, own in critical
            )

        found = on_all_cores(regret, rows.tolist(), steps_each=self.tables[0].problem.network.n_vertices)
        self._known[rows], self._checked[rows] = (
            np.maximum(self._known[rows], found),
            sum(map(len, self._between)),
        )

    def _narrow(self, hopeful: Ints, batch: int, deadline: Deadline) -> None:
        """Step 2. Each plan goes to the future that is likeliest to rule it out."""
        rows = self._spread(hopeful, batch)
        usual = np.median(
            self._bounds_by_future(np.flatnonzero(self.evaluated & self.feasible)[:200]), axis=1
        )
        waiting = ~np.array([table.evaluated[rows] for table in self.tables])
        likeliest = np.where(waiting, self._bounds_by_future(rows) + usual[:, None], -np.inf).argmax(axis=0)
        chosen = [(self.tables[f], rows[likeliest == f]) for f in np.unique(likeliest)]
        sharpened = [len(hopeful) > _WORTH_BOUNDING and table.sharpen(deadline) for table, _ in chosen]
        if not any(sharpened):
            for table, own in chosen:
                table.evaluate(own)
            self.evaluate(rows[self.regret_bounds(rows).argsort(kind="stable")[:1]])

    def measure_row(self, row: int, deadline: Deadline, enough: float = math.inf) -> Standing:
        self.evaluate(np.array([row]))
        costs = {f: table.tangents[row, :, 0].copy() for f, table in enumerate(self.tables)}
        standing = self._measured(self.scheme(row), costs, deadline, enough)
        self._known[row] = max(self._known[row], standing.regret)
        self.exact[row] = standing.upper <= standing.regret + 2 * tolerance_at(self.scale)
        return standing

    def measure(self, plan: Scheme, deadline: Deadline, future: int | None = None) -> Standing:
        """Measure any plan, in one future or in all."""
        futures = range(len(self.tables)) if future is None else [future]
        costs = {f: self.tables[f].router.terms(plan, self.tables[f].anchors)[:, 0] for f in futures}
        return self._measured(plan, costs, deadline, math.inf)

    def _measured(
        self, plan: Scheme, costs: dict[int, Floats], deadline: Deadline, enough: float
    ) -> Standing:
        """Step 3, in the worst future first. It may stop at a regret that is `enough`."""
        optima = self._optima()
        order = sorted(costs, key=lambda f: -(costs[f] - optima[f]).max())
        standing = Standing(plan, 0.0, order[0], self.tables[order[0]].anchors[0], 0.0)
        for future in order:
            standing = self._against_rivals(standing, future, costs[future], deadline, enough)
            if standing.regret >= enough:
                return standing._replace(upper=math.inf)
        return standing

    def _against_rivals(
        self, standing: Standing, future: int, own: Floats, deadline: Deadline, enough: float
    ) -> Standing:
        table, batch, searched_upper = self.tables[future], _FIRST_BATCH, 0.0
        # Where plans are not all listed, one bound covers those that this future has not evaluated.
        rows = np.flatnonzero(table.evaluated | (table.unlisted is None))
        pool, upper, scale = rows[:0], standing.upper, self.scale
        while True:
            rivals = self._rivals()[future]
            regrets = own - table.tangents[rivals, :, 0].min(axis=0, initial=np.inf)
            if regrets.max() > standing.regret + 1e-14 * scale:
                first = int(np.argmax(regrets >= regrets.max() - 1e-14 * scale))
                standing = standing._replace(
                    regret=float(regrets.max()), future=future, worst=table.anchors[first]
                )
            rows = rows[(self._allows_all or self.feasible[rows]) & ~np.isin(rows, pool)]
            above = excess(table.problem, own, table.tangents[rows])
            is_urgent = above > standing.regret + tolerance_at(max(scale, LEAST_SCALE * standing.regret))
            if not is_urgent.any() or standing.regret >= enough or deadline.passed:
                upper = max(upper, searched_upper, standing.regret, above.max(initial=0.0))
                beyond = 0.0 if table.unlisted is None else excess(table.problem, own, table.unlisted)[0]
                return standing._replace(upper=max(upper, beyond))
            upper = max(upper, above[~is_urgent].max(initial=0.0))
            rows = rows[is_urgent][np.argsort(-above[is_urgent], kind="stable")]
            if len(waiting := rows[~table.evaluated[rows]]) > _WORTH_BOUNDING and table.sharpen(deadline):
                continue
            if len(ready := rows[rivals[rows]]):  # These can be better only between two scenarios.
                pool = np.union1d(pool, ready[: max(_FIRST_BATCH, len(pool) // 2)])
                found = self._search(future, standing.plan, pool, deadline, scale)
                searched_upper = found.upper
                if found.regret > standing.regret + 1e-14 * scale:
                    standing = standing._replace(regret=found.regret, future=future, worst=found.worst)
            self.evaluate(rows[table.evaluated[rows] & ~rivals[rows]][: max(2, batch // len(self.tables))])
            table.evaluate(self._spread(waiting, batch))
            batch, scale = min(2 * batch, self._largest_batch), self.scale if len(self.tables) == 1 else scale

    def _search(
        self, future: int, plan: Scheme, pool: Ints, deadline: Deadline, scale: float
    ) -> SearchResult:
        table, plans = self.tables[future], [*map(self.scheme, pool.tolist()), plan]
        evaluator, choice = PlanEvaluator(table.router, plans), OneCandidate(Choice(len(pool)))
        with progress.reporting_to(None):
            found = search(table.problem, evaluator, np.arange(len(pool)), choice, deadline, scale)
        if found.worst not in table.anchors:
            between = self._between[future]
            between[found.worst] = min(found.optima[found.worst], between.get(found.worst, math.inf))
        return found

    def solution(self, standing: Standing, lower: float) -> Solution:
        """State a standing, given a bound on the regret of all plans."""
        problem, scale = self.tables[standing.future].problem, max(self.scale, LEAST_SCALE * standing.regret)
        return stated(problem, standing.plan, standing.regret, standing.worst, (lower, standing.upper), scale)

    def optima(
        self, future: int, blends: Sequence[Blend], start: Scheme, deadline: Deadline
    ) -> list[tuple[tuple[Sink, ...], float]]:
        """Return the best plan at each blend, with its cost. A tie goes to `start`."""
        table, tried = self.tables[future], np.zeros(len(self._known), dtype=bool)
        costs, plans = table.router.costs(start, blends), [start] * len(blends)
        for i, blend in enumerate(blends):
            while True:
                may_evaluate = table.unlisted is None and not deadline.passed
                bounds, rivals = table.lower_bounds_at(blend), self._rivals()[future]
                rows = np.flatnonzero(
                    (bounds < costs[i] * (1 - 1e-12)) & ~tried & self.feasible & (rivals | may_evaluate)
                )
                if not len(rows):
                    break
                if may_evaluate and len(rows) > _WORTH_BOUNDING and table.sharpen(deadline):
                    continue
                rows = rows[np.argsort(bounds[rows], kind="stable")[: 4 * _FIRST_BATCH]]
                if not table.evaluated[rows[0]]:
                    table.evaluate(rows)
                elif not rivals[rows[0]]:
                    self.evaluate(rows[:1])
                else:
                    plan, tried[rows[0]] = self.scheme(int(rows[0])), True
                    found = table.router.costs(plan, blends)
                    for better in np.flatnonzero(found < costs * (1 - 1e-12)).tolist():
                        plans[better], costs[better] = plan, found[better]
        return list(zip(plans, costs.tolist(), strict=True))
