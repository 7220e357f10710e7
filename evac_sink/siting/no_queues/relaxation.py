"""A problem's bounds and most promising plans, from its twin with no queues."""

from collections.abc import Callable, Sequence

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.free_flow import FreeFlow
from evac_sink.flow.network.lower_bounds import LowerBounds, larger
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.progress import Deadline
from evac_sink.siting.no_queues.centre import Centre
from evac_sink.siting.no_queues.median import Median
from evac_sink.siting.no_queues.swaps import swap_costs
from evac_sink.siting.no_queues.table import table_of

Plan = tuple[int, ...]
#: Evaluates plans, and returns the least true value that is known for the goal.
Pricing = Callable[[Sequence[Plan]], float]
#: A gap need be no smaller than this share of what queues add. So many plans of each goal are priced.
_WORTH_CLOSING, _PRICED = 0.1, 8


class Relaxation:
    """A goal is a scenario's cost, or None for the largest regret.

    Attributes
    ----------
    least_regret
        No plan's largest regret is below it.
    """

    def __init__(self, router: Router, limit_s: float) -> None:
        self._router, self._problem = router, router.problem
        self._sites, self._weights = self._problem.site_vertices, self._problem.network.weights
        self._table = None if self._problem.objective == "clearance" else table_of(router, limit_s)
        self._optima, self.least_regret = np.zeros(len(self._weights)), 0.0
        self._centres: dict[bytes, Centre] = {}

    def _twin(self, goal: int | None, optima: Floats, start: Ints) -> Median | Centre:
        rows, offsets = (slice(None), optima) if goal is None else (slice(goal, goal + 1), np.zeros(1))
        if self._table:
            return Median(self._table[0], self._table[1][rows], offsets, start)
        at_vertices = np.where(self._weights[rows] > 0, offsets[:, None], np.inf).min(axis=0)
        if (key := at_vertices.tobytes()) not in self._centres:
            self._centres[key] = Centre(self._router, at_vertices, start)
        return self._centres[key]

    def bound(
        self, goal: int | None, optima: Floats, start: Plan, price: Pricing, deadline: Deadline
    ) -> bool:
        """Bound a goal, and price its best plans. Tell whether the truth is known to be no better.

        `optima` are the costs of real plans, by scenario, and `start` is a good plan.
        """
        twin = self._twin(goal, optima, np.searchsorted(self._sites, start))
        scale = float(optima.max()) if goal is None else 0.0

        def priced() -> float:
            best = sorted(twin.values, key=twin.values.__getitem__)[:_PRICED]
            return price([tuple(self._sites[list(plan)].tolist()) for plan in best])

        def queueing() -> float:
            """Return what the truth adds to the best value, as a share of the cost."""
            true = priced()
            return (
                max(1 - (twin.value + scale) / (true + scale), 0.0)
                if true + scale > 0 and twin.value < np.inf
                else 0.0
            )

        twin.relax(Deadline(0.15 * deadline.left_s), 0.5)
        twin.relax(Deadline(0.6 * deadline.left_s), _WORTH_CLOSING * min(queueing(), 0.1))
        if twin.value - twin.bound > (share := queueing()) * (twin.value + scale) and share < 0.01:
            twin.close_gap(deadline)
        if goal is None:
            self.least_regret = max(self.least_regret, twin.bound)
        else:
            self._optima[goal] = max(self._optima[goal], twin.bound)
        # With no queues to speak of, the search among true costs could find nothing that this has missed.
        return queueing() < 1e-9 and not self._problem.site_capacities

    def of_any_plan(self) -> Floats:
        """Bound Opt(t) by a value and a slope at each anchor.

        With no queues it is concave between scenarios, so it lies above its chord. The last arrival is
        at least as late as at either end.
        """
        start, end, u = np.array(self._problem.anchors).T
        first, last = self._optima[start.astype(int)], self._optima[end.astype(int)]
        if self._problem.objective == "clearance":
            first = last = np.maximum(first, last)
        chords = np.column_stack([first + u * (last - first), last - first])[None]
        return larger(larger(chords, LowerBounds(self._router).of_any_plan()), self._beyond_places())

    def _beyond_places(self) -> Floats:
        """Of those who are caught today whatever the queues, new shelters save no more than they hold."""
        problem = self._problem
        places = np.sort(problem.places[self._sites])[::-1][: problem.shelters].sum()
        if problem.objective != "caught" or np.isinf(places):
            return np.zeros((1, len(problem.anchors), 2))
        caught = self._weights @ FreeFlow(self._router).today - places
        return np.array(
            [[[(1 - u) * caught[a] + u * caught[b], caught[b] - caught[a]] for a, b, u in problem.anchors]]
        )

    def best_swaps(self, plan: Plan, goal: int | None, optima: Floats) -> Floats | None:
        """Return the goal's value with no queues, by the position that leaves and the site that enters."""
        if not self._table or len(plan) * len(self._sites) > 5e6:
            return None
        (table, people), chosen = self._table, np.searchsorted(self._sites, plan)
        if goal is not None or len(people) > 4:
            weights = people[[goal]] if goal is not None else people.mean(axis=0)[None]
            return np.asarray(swap_costs(table, weights, chosen)[0])
        return np.asarray((swap_costs(table, people, chosen) - optima[:, None, None]).max(axis=0))
