"""Sites and one set of routes for every scenario. docs/routes.md describes the method."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evac_sink.flow.costs import Choice
from evac_sink.flow.network.evaluator import PlanEvaluator, Router
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.model import progress
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem, Solution
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import GuidedSinks
from evac_sink.model.sinks import Sink
from evac_sink.regret.candidates import Candidates, OneCandidate
from evac_sink.regret.search import search
from evac_sink.siting.candidate_plans import excess
from evac_sink.siting.engine import DEFAULT_SEARCH_S, Engine, PlanFilter, SiteRegrets
from evac_sink.siting.guided.routing import Routing, representative_scenarios
from evac_sink.siting.guided.shortlist import Plan, Shortlist
from evac_sink.siting.on_network import NetworkEngine
from evac_sink.siting.refusals import NoPlanError, overfull, require_places

#: The share of the time limit that the counted moves should take, and how that is shared out.
_MOVING, _TRYING_SITES, _MAIN, _RIVALS, _POLISH = 0.5, 0.15, 0.55, 0.2, 0.1
#: At least so many sets of sites get first routes, and so many of those get better ones.
_STARTED, _TRIED = 12, 3


class GuidedEngine(Engine):
    """Keeps a pool of plans that fit, and measures regret against those."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._router, self._scenarios = Router(problem), representative_scenarios(problem.network)
        self._limit_s = DEFAULT_SEARCH_S if problem.time_limit is None else min(problem.time_limit, 1e6)
        self._pool: list[GuidedSinks] = []
        self._costs: list[Floats] = []
        #: The sites whose routes were worked on. The others would be judged unfairly as alternatives.
        self._tuned: list[tuple[Sink, ...]] = []

    def _deadline(self) -> Deadline:
        return Deadline(0.9 * self._limit_s)  # The rest is for comparing the plans found.

    def _solve(self, deadline: Deadline) -> Solution:
        require_places(self.problem)
        routings = self._started(deadline)
        with progress.task("Finding routes") as advance:
            if len(routings) > 1:
                tried = self._ranked(routings)[:_TRIED]
                for routing in tried:
                    self._improve(routing, _TRYING_SITES / len(tried), deadline)
                routings = [*self._ranked(tried), *(routing for routing in routings if routing not in tried)]
            advance(_TRYING_SITES)
            self._finish(routings, deadline)
        if not self._pool:
            raise _refusal(min(routings, key=lambda routing: routing.overflow))
        return self._chosen(np.arange(len(self._pool)))

    def _started(self, deadline: Deadline) -> list[Routing]:
        """Give each promising set of sites its first routes. The nearest ones join the pool if they fit."""
        routings: list[Routing] = []
        with progress.task("Choosing sites"), progress.reporting_to(None):
            for plan in self._promising(deadline):
                if routings and deadline.left_s < 0.6 * self._limit_s:
                    break
                routings.append(Routing(self._router, tuple(map(Sink, plan)), self._scenarios, deadline))
                self._admit(routings[-1].nearest())
        return routings

    def _promising(self, deadline: Deadline) -> list[Plan]:
        problem, sites = self.problem, self.problem.site_vertices.tolist()
        if math.comb(len(sites), problem.shelters) <= _TRIED:
            return list(itertools.combinations(sites, problem.shelters))
        known = self._best_for_nearest_routes()
        count = max(_STARTED, int(1_200 * min(self._limit_s, 60) / (problem.network.n_vertices + 1_000)))
        shortlist, weights, allowed = (
            Shortlist(self._router, known),
            problem.network.weights,
            Deadline(0.12 * deadline.left_s),
        )
        # The usual pattern of people, in their greatest number.
        usual = weights.mean(axis=0) * weights.sum(axis=1).max() / (weights.sum() / len(weights) or 1)
        lists = [shortlist.best_for(usual, count, allowed), known]
        lists += [shortlist.best_for(weights[k], 2, allowed) for k in self._scenarios if len(weights) > 1]
        in_turn = (plan for plans in itertools.zip_longest(*lists) for plan in plans if plan is not None)
        return list(dict.fromkeys(in_turn))[:count]

    def _best_for_nearest_routes(self) -> list[Plan]:
        """These know about queues, which the shortlist does not."""
        problem, found = (
            replace(self.problem, routes="nearest", time_limit=0.08 * self._limit_s),
            list[Plan](),
        )
        for variant in [problem, replace(problem, site_capacities={})][: 1 + bool(problem.site_capacities)]:
            with suppress(NoPlanError):
                found.append(tuple(sink.vertex or 0 for sink in NetworkEngine(variant).best().sinks))
        return found

    def _ranked(self, routings: Sequence[Routing]) -> list[Routing]:
        costs = np.array([routing.costs for routing in routings])
        regret = (costs - costs.min(axis=0)).max(axis=1)
        return [routings[i] for i in np.lexsort((costs.sum(axis=1), regret, [r.overflow for r in routings]))]

    def _improve(self, routing: Routing, share: float, deadline: Deadline) -> None:
        routing.improve(_MOVING * share * self._limit_s, Deadline(0.9 * deadline.left_s))

    def _finish(self, routings: Sequence[Routing], deadline: Deadline) -> None:
        """Improve the first in earnest, find each scenario's own best, and balance it against those."""
        leader, several = routings[0], len(self._scenarios) > 1
        self._improve(
            leader,
            _MAIN + _TRYING_SITES * (len(routings) == 1) + (_RIVALS + _POLISH) * (not several),
            deadline,
        )
        for column, k in enumerate(self._scenarios if several else []):
            rival = min(routings, key=lambda routing: (routing.overflow, routing.costs[column])).for_scenario(
                k
            )
            self._improve(rival, _RIVALS / len(self._scenarios), deadline)
            self._admit(rival.plan(Deadline(0.2 * deadline.left_s)))
        if several and self._pool:
            leader.aim_at(np.min(self._costs, axis=0)[self._scenarios])
            self._improve(leader, _POLISH, deadline)
        for routing in routings[:_TRIED]:
            plan = routing.plan(Deadline(0.6 * deadline.left_s))
            self._tuned.append(tuple(plan))
            self._admit(plan)

    def _admit(self, plan: GuidedSinks) -> None:
        routed, count = self._router.route_often(plan), self.problem.network.n_scenarios
        if not routed.overflow:
            self._pool.append(plan)
            self._costs.append(
                self._router.cost_terms(routed, np.array([Blend(k, k) for k in range(count)], dtype=float))[
                    :, 0
                ]
            )

    def _chosen(self, rows: Ints) -> Solution:
        """Return the plan of least regret among some of the pool; of those that tie, that of least cost."""
        order = rows[np.argsort(np.sum(self._costs, axis=1)[rows], kind="stable")]
        plans = [
            *(self._pool[row] for row in order),
            *(p for row, p in enumerate(self._pool) if row not in rows),
        ]
        return self._measured(plans, Candidates(np.arange(len(rows))))

    def _measured(self, plans: Sequence[GuidedSinks], choices: Candidates) -> Solution:
        router, rivals = self._router, np.arange(len(plans))
        outcome = search(
            self.problem,
            PlanEvaluator(router, plans),
            rivals,
            choices,
            Deadline(max(1.0, 0.05 * self._limit_s)),
        )
        plan = plans[outcome.choice.number]
        own = router.cost_terms(router.route_often(plan), np.array(self.problem.anchors, dtype=float))[:, 0]
        upper = max(outcome.upper, excess(self.problem, own, LowerBounds(router).of_any_plan())[0])
        return replace(outcome.solution(self.problem, tuple(plan), 0.0, upper), routes=plan.routes)

    def score(self, sinks: tuple[Sink, ...]) -> Solution:
        """Measure sinks on the routes that come with them, or else on the best that can be found."""
        with suppress(NoPlanError):
            self.best()
        if isinstance(sinks, GuidedSinks):
            return self._measured([sinks, *self._pool], OneCandidate(Choice(0)))
        own = [plan for plan in self._pool if tuple(plan) == sinks]
        if not self._best or self._best.sinks != sinks:
            deadline = self._deadline()
            routing = Routing(self._router, sinks, self._scenarios, deadline)
            self._improve(routing, _MAIN, deadline)
            found = [routing.nearest(), routing.plan(deadline)]
            own += [plan for plan in found if not self._router.route_often(plan).overflow] or found[-1:]
        return self._measured([*own, *self._pool], Candidates(np.arange(len(own))))

    def best_among(self, allowed: PlanFilter, deadline: Deadline) -> Solution | None:
        self.best()
        plans = np.array([[sink.vertex for sink in plan] for plan in self._pool])
        rows = np.flatnonzero(allowed(plans) & [tuple(plan) in self._tuned for plan in self._pool])
        return self._chosen(rows) if len(rows) else None

    def optima(self, blends: Sequence[Blend]) -> list[tuple[tuple[Sink, ...], float]]:
        self.best()
        router, table = self._router, np.array(blends, dtype=float)
        costs = np.array([router.cost_terms(router.route_often(plan), table)[:, 0] for plan in self._pool])
        return [(self._pool[row], float(costs[row, i])) for i, row in enumerate(costs.argmin(axis=0))]

    def site_regrets(self) -> SiteRegrets:
        return SiteRegrets.unknown(len(self.problem.site_vertices))


def _refusal(routing: Routing) -> NoPlanError:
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
