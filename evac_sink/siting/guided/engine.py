"""Sites and one set of routes for every scenario. docs/routes.md describes the method."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from evac_sink.flow.network.evaluator import routers_of
from evac_sink.flow.network.free_flow import FreeFlow, at_one_pace
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.model import progress
from evac_sink.model.arrays import Floats, representative
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import Routes, Scheme
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.siting.contest import Contest
from evac_sink.siting.cost_table import CostTable, Evaluations
from evac_sink.siting.engine import DEFAULT_SEARCH_S, Engine, PlanFilter, Selection, SiteRegrets
from evac_sink.siting.guided.routing import Routing
from evac_sink.siting.guided.tuning import TRIED, Tuning
from evac_sink.siting.market import NOTHING, Market
from evac_sink.siting.on_network import NetworkEngine
from evac_sink.siting.refusals import NoPlanError, overfull, require_places

_MOST_FUTURES = 3
_NO_SIGNS = Routes([], [], [])


class GuidedEngine(Engine):
    """Keeps a pool of plans that fit, and measures regret against those.

    Routes are tuned to one future at a time. The pool then judges them in all.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._market, self._futures = Market(problem), [Evaluations(router) for router in routers_of(problem)]
        self._limit_s = DEFAULT_SEARCH_S if problem.time_limit is None else min(problem.time_limit, 1e6)
        self._pool: list[Scheme] = []
        #: The selections whose routes were worked on. The others would be judged unfairly as alternatives.
        self._tuned: list[Selection] = []

    def _deadline(self) -> Deadline:
        return Deadline(0.9 * self._limit_s)  # The rest is for comparing the plans found.

    def _solve(self, deadline: Deadline) -> Solution:
        for each in self.problem.each:
            require_places(each)
        known, futures, routings = self._best_for_nearest_routes(), self._tuned_futures(), list[Routing]()
        for turn, future in enumerate(futures):
            own = Deadline(deadline.left_s / (len(futures) - turn))
            tuning = Tuning(self._futures[future].router, self._limit_s / len(futures), own)
            routings += tuning.run(self._market, known, self._admit)
            self._tuned += [self._market.selection(routing.sinks) for routing in tuning.finished]
        if not self._pool:
            raise _refusal(self.problem, min(routings, key=lambda routing: routing.overflow))
        return self._chosen(self._pool)

    def _tuned_futures(self) -> list[int]:
        """Pick the future that is worst today with every site open, and then those least like any picked."""
        if len(self._futures) == 1:
            return [0]
        each = [future.router for future in self._futures]
        people = [router.problem.network.weights.max(axis=0) for router in each]
        costs = [FreeFlow(at_one_pace(router)[0]).today for router in each]
        most = max(own[np.isfinite(own)].max(initial=1.0) for own in costs)
        return representative(np.minimum(costs, 2 * most) * people, _MOST_FUTURES)

    def _best_for_nearest_routes(self) -> list[Selection]:
        """These know about queues, futures and prices, which the shortlist does not."""
        if (few := self._market.listed(TRIED)) is not None:
            return [tuple(item for item in row if item != NOTHING) for row in few.tolist()]
        is_plain = self._market.spends_all and len(self._futures) == 1
        problem = replace(
            self.problem, routes="nearest", time_limit=(0.08 if is_plain else 0.15) * self._limit_s
        )
        found = list[Sequence[Sink]]()
        for variant in [*[replace(problem, site_capacities={})] * bool(problem.site_capacities), problem]:
            with suppress(NoPlanError), progress.reporting_to(None):
                engine = NetworkEngine(variant)
                found.append(Scheme(engine.best().sinks, built=engine.best().improvements))
                found += [] if is_plain else [plan for plan, _ in engine.optima(problem.scenarios)]
        plans = list(dict.fromkeys(map(self._market.selection, found)))
        return plans or [self._market.filled(self._market.items.tolist())]

    def _admit(self, plan: Scheme) -> None:
        if self._fits(plan):
            self._pool.append(plan)
        unsigned = Scheme(plan, _NO_SIGNS, plan.built)  # Only these routes change with the future.
        if len(self._futures) > 1 and not self._futures[0].known(unsigned) and self._fits(unsigned):
            self._pool.append(unsigned)

    def _fits(self, plan: Scheme) -> bool:
        return not any(future.of([plan])[0][0] for future in self._futures)

    @cached_property
    def _any_plan(self) -> dict[Evaluations, Floats]:
        return {future: LowerBounds(future.router).of_any_plan() for future in self._futures}

    def _contest(self, plans: Sequence[Scheme]) -> Contest:
        contest = Contest(
            [CostTable(own, plans.__getitem__, len(plans), self._any_plan[own]) for own in self._futures]
        )
        contest.evaluate(np.arange(len(plans)))
        return contest

    def _brief(self) -> Deadline:
        return Deadline(max(1.0, 0.05 * self._limit_s))

    def _chosen(self, plans: Sequence[Scheme]) -> Solution:
        """Return the plan of least regret among some; of those that tie, the cheapest to use and to build."""

        def totals(plan: Scheme) -> tuple[float, ...]:
            cost = sum(float(future.router.costs(plan).sum()) for future in self._futures)
            price = self.problem.price_of(plan) or 0.0
            return (cost, price) if self.problem.objective == "caught" else (price, cost)

        ranked = sorted(plans, key=totals)
        contest = self._contest([*ranked, *self._pool])
        allowed, deadline = np.arange(len(ranked) + len(self._pool)) < len(ranked), self._brief()
        found = contest.least(allowed, deadline, ties_by_row=True)
        return contest.solution(found[0] if found else contest.measure(ranked[0], deadline), 0.0)

    def best_within(self, futures: Sequence[int], deadline: Deadline) -> Solution:
        self.best()
        names, part = list(self.problem.futures), copy.copy(self)
        part.problem, part._futures = (
            self.problem.within([names[f] for f in futures]),
            [self._futures[f] for f in futures],
        )
        return part._chosen(self._pool)

    def regret_in(self, plan: tuple[Sink, ...], future: int, deadline: Deadline) -> float:
        return self._contest(self._pool).measure(Scheme.of(plan), deadline, future).regret

    def score(self, sinks: tuple[Sink, ...]) -> Solution:
        """Measure sinks on the routes that come with them, or else on the best that can be found."""
        with suppress(NoPlanError):
            self.best()
        given = Scheme.of(sinks)
        if given.routes is not None:
            return self._chosen([given])
        own = [plan for plan in self._pool if (tuple(plan), plan.built) == (tuple(given), given.built)]
        if not self._best or (self._best.sinks, self._best.improvements) != (tuple(given), given.built):
            futures, deadline = self._tuned_futures(), self._deadline()
            found = [Scheme(given, _NO_SIGNS, given.built)] * (len(self._futures) > 1)
            for future in futures:
                found += Tuning(self._futures[future].router, self._limit_s / len(futures), deadline).of(
                    given
                )
            own += list(filter(self._fits, found)) or found[-1:]
        return self._chosen(own)

    def best_among(self, allowed: PlanFilter, deadline: Deadline) -> Solution | None:
        self.best()
        chosen = [(plan, self._market.selection(plan)) for plan in self._pool]
        plans = [
            plan for plan, own in chosen if own in self._tuned and allowed(np.array([own], dtype=np.int64))[0]
        ]
        return self._chosen(plans) if plans else None

    def optima(self, blends: Sequence[Blend], future: int = 0) -> list[tuple[tuple[Sink, ...], float]]:
        self.best()
        costs = np.array([self._futures[future].router.costs(plan, blends) for plan in self._pool])
        return [(self._pool[row], float(costs[row, i])) for i, row in enumerate(costs.argmin(axis=0))]

    def site_regrets(self) -> SiteRegrets:
        return SiteRegrets.unknown(len(self.problem.site_vertices))


def _refusal(problem: Problem, routing: Routing) -> NoPlanError:
    if problem.futures and not routing.overflow:
        return NoPlanError(
            "No one set of routes was found that gives everyone a place in every future. Allow more "
            "shelters, or count those who find none with the objective caught."
        )
    layout = routing.layout()
    if (layout.routes.sink[np.flatnonzero(layout.network.weights.any(axis=0))] < 0).any():
        return NoPlanError(
            "No plan was found that lets everyone reach a shelter. Join the roads, or allow more shelters."
        )
    if layout.network.n_scenarios > 1:
        cause = (
            "One set of routes must serve every scenario, so it may not fit even where the places suffice."
        )
    else:
        cause = "The places suffice, but gaps or one-way roads keep people from them."
    return overfull(
        "No set of routes was found that", layout, f"{cause} Allow more shelters, or add larger sites."
    )
