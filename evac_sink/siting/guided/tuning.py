"""Share out the time for finding routes in one future: among sets of sites, and then among scenarios."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.model import progress
from evac_sink.model.arrays import representative
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import Scheme
from evac_sink.siting.engine import Selection
from evac_sink.siting.guided.routing import Routing
from evac_sink.siting.guided.shortlist import Shortlist
from evac_sink.siting.market import Market

#: The share of the time limit that the counted moves should take, and how that is shared out.
_MOVING, _TRYING_SITES, _MAIN, _RIVALS, _POLISH = 0.5, 0.15, 0.55, 0.2, 0.1
#: At least so many sets of sites get first routes, and so many of those get better ones.
_STARTED, TRIED = 12, 3
_MOST_SCENARIOS = 4


class Tuning:
    """`finished` holds the routings that were worked on."""

    def __init__(self, router: Router, limit_s: float, deadline: Deadline) -> None:
        self._router, self._limit_s, self._deadline = router, limit_s, deadline
        self._scenarios = representative(router.problem.network.weights, _MOST_SCENARIOS)
        self.finished: list[Routing] = []

    def of(self, plan: Scheme) -> list[Scheme]:
        """Return a given plan with its nearest routes, and with the best that are found."""
        routing = self._routing(plan)
        self._improve(routing, _MAIN)
        return [routing.nearest(), routing.plan(self._deadline)]

    def run(
        self, market: Market, known: Sequence[Selection], offer: Callable[[Scheme], None]
    ) -> list[Routing]:
        """Offer the plans that are found, and return all that were tried."""
        routings: list[Routing] = []
        with progress.task("Choosing sites"), progress.reporting_to(None):
            for plan in self._promising(market, known):
                if routings and self._deadline.left_s < 0.6 * self._limit_s:
                    break
                routings.append(self._routing(market.scheme(plan)))
                offer(routings[-1].nearest())
        with progress.task("Finding routes") as advance:
            if len(routings) > 1:
                tried = _ranked(routings)[:TRIED]
                for routing in tried:
                    self._improve(routing, _TRYING_SITES / len(tried))
                routings = [*_ranked(tried), *(routing for routing in routings if routing not in tried)]
            advance(_TRYING_SITES)
            self._finish(routings, offer)
        return routings

    def _routing(self, plan: Scheme) -> Routing:
        return Routing(self._router.with_built(plan.built), plan, self._scenarios, self._deadline)

    def _promising(self, market: Market, known: Sequence[Selection]) -> list[Selection]:
        if not market.spends_all or market.count(TRIED) <= TRIED:
            return list(known)
        weights = self._router.problem.network.weights
        count = max(_STARTED, int(1_200 * min(self._limit_s, 60) / (weights.shape[1] + 1_000)))
        shortlist, allowed = Shortlist(self._router, known), Deadline(0.12 * self._deadline.left_s)
        # The usual pattern of people, in their greatest number.
        usual = weights.mean(axis=0) * weights.sum(axis=1).max() / (weights.sum() / len(weights) or 1)
        lists = [list(known), shortlist.best_for(usual, count, allowed)]
        lists += [shortlist.best_for(weights[k], 2, allowed) for k in self._scenarios if len(weights) > 1]
        in_turn = (plan for plans in itertools.zip_longest(*lists) for plan in plans if plan is not None)
        return list(dict.fromkeys(in_turn))[:count]

    def _improve(self, routing: Routing, share: float) -> None:
        routing.improve(_MOVING * share * self._limit_s, Deadline(0.9 * self._deadline.left_s))

    def _finish(self, routings: Sequence[Routing], offer: Callable[[Scheme], None]) -> None:
        """Improve the first in earnest, find each scenario's own best, and balance it against those."""
        leader, several, deadline = routings[0], len(self._scenarios) > 1, self._deadline
        self._improve(
            leader, _MAIN + _TRYING_SITES * (len(routings) == 1) + (_RIVALS + _POLISH) * (not several)
        )
        optima = []
        for column, k in enumerate(self._scenarios if several else []):
            best = min(routings, key=lambda routing: (routing.overflow, routing.costs[column]))
            rival = best.for_scenario(k)
            self._improve(rival, _RIVALS / len(self._scenarios))
            offer(rival.plan(Deadline(0.2 * deadline.left_s)))
            optima += [] if rival.overflow else [rival.costs[0]]
        if len(optima) == len(self._scenarios):
            leader.aim_at(np.array(optima))
            self._improve(leader, _POLISH)
        self.finished = list(routings[:TRIED])
        for routing in self.finished:
            offer(routing.plan(Deadline(0.6 * deadline.left_s)))


def _ranked(routings: Sequence[Routing]) -> list[Routing]:
    costs = np.array([routing.costs for routing in routings])
    regret = (costs - costs.min(axis=0)).max(axis=1)
    return [routings[i] for i in np.lexsort((costs.sum(axis=1), regret, [r.overflow for r in routings]))]
