"""A problem's bounds and most promising plans, from its twin with no queues."""

from collections.abc import Callable, Sequence

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.free_flow import FreeFlow, at_one_pace
from evac_sink.flow.network.lower_bounds import LowerBounds, larger
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.problem import Problem
from evac_sink.model.progress import Deadline
from evac_sink.siting.engine import Selection
from evac_sink.siting.market import Market
from evac_sink.siting.no_queues.centre import Centre
from evac_sink.siting.no_queues.cost_matrix import CostMatrix, cost_matrix_of, side_by_side
from evac_sink.siting.no_queues.median import Median
from evac_sink.siting.no_queues.swap_costs import swap_costs

#: Evaluates plans, and returns the least true value that is known for the goal.
Pricing = Callable[[Sequence[Selection]], float]
#: A gap need be no smaller than this share of what queues add. So many plans of each goal are priced.
_WORTH_CLOSING, _PRICED = 0.1, 8


#: A future and one of its scenarios, for that cost; or None, for the largest regret.
Goal = tuple[int, int] | None
_MOST_PEOPLE, _MANY_PAIRS, _TRIFLE = 2e7, 5e5, 1e-3
_MOST_SURVEYED, _SURVEYED_A_SECOND = 4_000, 70


class Relaxation:
    """With a budget, the twin has every improvement made, and as many sites as the budget could buy.

    Attributes
    ----------
    optima
        By future and scenario, a cost that no plan is below.
    least_regret
        No plan's largest regret is below it.
    queue_share
        What queues add to the last goal that was bounded, as a share of its cost.
    is_outdone
        Whether the roads into the shelters bound that goal better than its twin ever could.
    """

    def __init__(self, market: Market, routers: Sequence[Router], limit_s: float) -> None:
        self._market, self._sites = market, routers[0].problem.site_vertices
        self._routers = [at_one_pace(router)[0] for router in routers]
        self._matrices: list[tuple[CostMatrix, Floats]] = []
        if routers[0].problem.objective != "clearance" and market.most_sites:
            self._matrices = [cost_matrix_of(router, limit_s, len(routers)) for router in routers]
        self.optima = [np.zeros(router.problem.network.n_scenarios) for router in routers]
        self.least_regret = 0.0
        # On a large table the last few people of a gap take longer than all the rest of the search.
        is_large = sum(len(matrix.cost) for matrix, _ in self._matrices) > _MANY_PAIRS
        people = routers[0].problem.network.weights.sum(axis=1).max()
        self._trifle = _TRIFLE * people if is_large and routers[0].problem.objective == "caught" else 0.0
        surveyed = int(min(_MOST_SURVEYED, _SURVEYED_A_SECOND * limit_s) / len(routers))
        self._by_intake = [LowerBounds(router).of_any_plan(surveyed) for router in self._routers]
        self.queue_share, self.is_outdone = 0.0, False
        self._centres: dict[tuple[int, bytes], Centre] = {}

    def _for_regret(self, optima: Sequence[Floats]) -> tuple[CostMatrix, Floats, Floats]:
        """Join the costliest futures, as far as memory allows. Leaving some out keeps the bound true."""
        order = np.argsort([-own.max() for own in optima], kind="stable")
        rows, columns = np.cumsum([self._matrices[f][1].shape for f in order], axis=0).T
        taken = order[: max(1, np.count_nonzero(rows * columns <= _MOST_PEOPLE))]
        return *side_by_side([self._matrices[f] for f in taken]), np.concatenate([optima[f] for f in taken])

    def _twin(self, goal: Goal, optima: Sequence[Floats], start: Ints) -> Median | Centre:
        if self._matrices and goal is None:
            return Median(*self._for_regret(optima), start)
        future = int(np.argmax([own.max() for own in optima])) if goal is None else goal[0]
        rows, offsets = (slice(None), optima[future]) if goal is None else ([goal[1]], np.zeros(1))
        if self._matrices:
            return Median(self._matrices[future][0], self._matrices[future][1][rows], offsets, start)
        weights = self._routers[future].problem.network.weights
        at_vertices = np.where(weights[rows] > 0, offsets[:, None], np.inf).min(axis=0)
        if (key := (future, at_vertices.tobytes())) not in self._centres:
            self._centres[key] = Centre(self._routers[future], at_vertices, start)
        return self._centres[key]

    def bound(
        self, goal: Goal, optima: Sequence[Floats], start: Selection, price: Pricing, deadline: Deadline
    ) -> bool:
        """Bound a goal, and price its best plans. Tell whether the truth is known to be no better.

        `optima` are the costs of real plans, by future and scenario, and `start` is a good plan.
        """
        market = self._market
        if not market.most_sites:
            return False
        sites = list(dict.fromkeys([*market.sites_of(start), *self._sites[: market.most_sites].tolist()]))
        twin = self._twin(goal, optima, np.searchsorted(self._sites, sorted(sites[: market.most_sites])))
        scale = float(max(own.max() for own in optima)) if goal is None else 0.0

        def priced() -> float:
            best = sorted(twin.values, key=twin.values.__getitem__)[:_PRICED]
            return price([market.filled(self._sites[list(plan)].tolist()) for plan in best])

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
        if (
            twin.value - twin.bound > max((share := queueing()) * (twin.value + scale), self._trifle)
            and share < 0.01
        ):
            twin.close_gap(deadline)
        if goal is None:
            self.least_regret = max(self.least_regret, twin.bound)
        elif np.isfinite(twin.bound):
            self.optima[goal[0]][goal[1]] = max(self.optima[goal[0]][goal[1]], twin.bound)
            self.is_outdone = bool(twin.value < self._by_intake[goal[0]][0, :, 0].min())
        self.queue_share = queueing()
        # With no queues to speak of, the search among true costs could find nothing that this has missed.
        return self.queue_share < 1e-9 and market.spends_all and not self._routers[0].problem.site_capacities

    def of_any_plan(self) -> list[Floats]:
        """Bound each future's Opt(t) by a value and a slope at each anchor."""
        return [
            larger(larger(_chords(router.problem, optima), by_intake), self._beyond_places(router))
            for router, optima, by_intake in zip(self._routers, self.optima, self._by_intake, strict=True)
        ]

    def _beyond_places(self, router: Router) -> Floats:
        """Of those who are caught today whatever the queues, new shelters save no more than they hold."""
        problem = router.problem
        places = np.sort(problem.places[self._sites])[::-1][: self._market.most_sites].sum()
        if problem.objective != "caught" or np.isinf(places):
            return np.zeros((1, len(problem.anchors), 2))
        return _chords(problem, problem.network.weights @ FreeFlow(router).today - places)

    def best_swaps(self, sites: Selection, case: Goal, optima: Sequence[Floats]) -> Floats | None:
        """Return a goal's value with no queues, by the position that leaves and the site that enters."""
        if not self._matrices or not sites or len(sites) * len(self._sites) > 5e6:
            return None
        chosen = np.searchsorted(self._sites, sites)
        if case is not None:
            matrix, people = self._matrices[case[0]]
            return np.asarray(swap_costs(matrix, people[[case[1]]], chosen)[0])
        each = [
            swap_costs(matrix, people, chosen) - own[:, None, None]
            if len(people) <= 4
            else swap_costs(matrix, people.mean(axis=0)[None], chosen) - own.mean()
            for (matrix, people), own in zip(self._matrices, optima, strict=True)
        ]
        return np.asarray(np.max([own.max(axis=0) for own in each], axis=0))


def _chords(problem: Problem, values: Floats) -> Floats:
    """Join the scenarios' values.

    With no queues Opt(t) is concave between scenarios, so it lies above its chord. The last arrival is at
    least as late as at either end.
    """
    start, end, u = np.array(problem.anchors).T
    first, last = values[start.astype(int)], values[end.astype(int)]
    if problem.objective == "clearance":
        first = last = np.maximum(first, last)
    return np.column_stack([first + u * (last - first), last - first])[None]
