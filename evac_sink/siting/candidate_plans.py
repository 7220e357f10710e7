"""The plans that a problem allows, each with a cheap bound on its cost or the cost itself."""

import itertools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.model import progress
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.dead_ends import one_way_dead_ends_sentence
from evac_sink.model.errors import counted
from evac_sink.model.network import RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import Scheme
from evac_sink.siting.cost_table import CostTable, Evaluations
from evac_sink.siting.local_search import LocalSearch
from evac_sink.siting.market import Market
from evac_sink.siting.refusals import COUNT_THEM, NoPlanError, overfull

# What bounding every plan may take: inner steps, and numbers held in each of its two tables.
_AFFORDABLE_STEPS, _AFFORDABLE_NUMBERS = 1e10, 2e7
# And what routing may take, of the plans that the bounds are expected to leave.
_AFFORDABLE_ROUTING_S, _DENSE_SITES = 30.0, 200
# Bounds cut short are of no use, so they may take only a small part of a time limit.
_STEPS_PER_SECOND_OF_LIMIT = 1e8
_FEW_PLANS = 5_000
_NEAREST_ADVICE = (
    "Everyone goes to the nearest shelter, even when it is full and another has room. Give --routes guided "
    "to send people on, allow more shelters, or add larger sites."
)


def can_list_plans(problem: Problem) -> bool:
    """Tell whether every plan can be bounded, which is what a proof needs."""
    market = Market(problem)
    if market.spends_all and problem.shelters <= 1:
        return True
    plans, steps, numbers, routing_s = market.count(_AFFORDABLE_NUMBERS / 20), 0.0, 0.0, 0.0
    for each in problem.each:
        anchors, people = len(each.anchors), int(each.network.weights.any(axis=0).sum())
        sinks = market.most_sites + 1 + sum(vertex in problem.site_capacities for vertex in problem.existing)
        steps += plans * (people + 50) * (sinks + anchors)
        routing_s += plans * _routing_s(each.network)
        numbers += max(plans * (sinks + 2 * anchors), len(market.sites) * people / len(problem.each))
    if problem.time_limit is not None and steps > _STEPS_PER_SECOND_OF_LIMIT * problem.time_limit:
        return False
    # By people caught, neighbouring points of a road all but tie, and no bound parts them.
    are_dense = problem.objective == "caught" and len(market.sites) > _DENSE_SITES
    routing_s *= 0.5 if are_dense else 0.01
    return (
        steps <= _AFFORDABLE_STEPS and numbers <= _AFFORDABLE_NUMBERS and routing_s <= _AFFORDABLE_ROUTING_S
    )


def _routing_s(network: RoadNetwork) -> float:
    """Estimate what evaluating one plan takes on an ordinary core. It is counted, so that runs repeat."""
    groups = np.count_nonzero(network.weights.any(axis=0)) * len(network.departures)
    return 1e-6 * (
        130 + 0.1 * network.n_vertices + 0.03 * len(network.paces) * groups * (2 + network.n_scenarios)
    )


class CandidatePlans:
    """All plans where that is affordable, and otherwise those that a local search meets.

    Attributes
    ----------
    plans
        Rows of the market's items.
    tables
        Their costs, by future.
    least_regret
        A bound on the regret of the plans that are not listed.
    """

    def __init__(
        self, problem: Problem, routers: Sequence[Router], deadline: Deadline, *, local: bool
    ) -> None:
        self.problem, self.market = problem, Market(problem)
        self._evaluations = [Evaluations(router) for router in routers]
        self.least_regret, self.are_all = math.inf, not local
        if local:
            self._explore(deadline)
        else:
            plans = self.market.listed()
            assert plans is not None
            self._set_rows(plans, [None] * len(routers))
            for table in self.tables:
                table.find_bounds = partial(self._bounds, table)

    def _set_rows(self, plans: Ints, unlisted: Sequence[Floats | None]) -> None:
        self.plans, scheme = plans, partial(_scheme, self.market, plans)
        pairs = zip(self._evaluations, unlisted, strict=True)
        self.tables = [CostTable(own, scheme, len(plans), bound) for own, bound in pairs]

    def _bounds(self, table: CostTable, deadline: Deadline) -> Floats:
        bounds, problem = LowerBounds(table.router), self.problem
        if not self.market.spends_all:
            return bounds.of_purchases(
                self.market.sites_in(self.plans), self.market.works_in(self.plans), deadline
            )
        if problem.shelters > 1:
            return bounds.of_plans(self.plans, deadline)
        if not problem.shelters:
            return table.tangents
        table.neighbours = bounds if problem.objective != "caught" else None
        return bounds.of_single_sites(deadline)

    def _searched(self, deadline: Deadline) -> LocalSearch:
        explorer, limit_s = LocalSearch(self.market, self._evaluations, deadline), deadline.left_s
        with progress.task("Trying plans") as advance:
            explorer.run(lambda: advance(1 - deadline.left_s / limit_s if 0 < limit_s < math.inf else 0.0))
        return explorer

    def _explore(self, deadline: Deadline) -> None:
        explorer, market = self._searched(deadline), self.market
        seen = sorted(explorer.seen, key=lambda plan: (len(plan), plan))
        self.are_all = len(seen) == market.count(len(seen))
        groups = [np.array(list(own), dtype=np.int64) for _, own in itertools.groupby(seen, len)]
        # With a row for every plan of shelters alone, the answer is never worse than the best of those.
        alone = market.listed(_FEW_PLANS, sites_only=True) if len(market.works) and not self.are_all else None
        if alone is not None:
            unseen = [
                row for row in alone.tolist() if market.selection(market.scheme(row)) not in explorer.seen
            ]
            groups.append(np.array(unseen, dtype=np.int64).reshape(-1, alone.shape[1]))
        unlisted: Sequence[Floats | None] = [None] * len(self._evaluations)
        if not self.are_all:
            unlisted, self.least_regret = explorer.relaxation.of_any_plan(), explorer.relaxation.least_regret
        self._set_rows(market.as_rows(groups), unlisted)
        schemes = [market.scheme(plan) for plan in self.plans.tolist()]
        for table in self.tables:
            table.evaluate(
                np.flatnonzero([table.evaluations.known(scheme) is not None for scheme in schemes])
            )
            if not market.spends_all:
                table.find_bounds = partial(self._bounds, table)

    def refusal(self, deadline: Deadline, *, exhausted: bool) -> NoPlanError:
        """Explain why no plan can be chosen, and say if that is not proven."""
        error = self._refusal(deadline, exhausted=exhausted)
        if not exhausted:
            error.args = (f"{error} It is not proven that no plan fits: a longer --time-limit may find one.",)
        return error

    def _refusal(self, deadline: Deadline, *, exhausted: bool) -> NoPlanError:
        problem, tried = self.problem, np.any([table.evaluated for table in self.tables], axis=0)
        if self.are_all and not tried.all():
            # Bounds ruled these plans out without measuring by how much they overflow.
            if len(self.plans) <= 2_000:
                for table in self.tables:
                    table.evaluate(np.arange(len(self.plans)))
            else:
                self._searched(Deadline(min(deadline.left_s, 10.0)))
        opening = "No plan"
        if not exhausted:
            who = "were" if self.are_all else "a local search"
            opening = f"None of the {tried.sum():,} plans that {who} tried"
            opening += " within the time limit" * deadline.passed
        # Each future has its own nearest miss. Of those, the worst says most.
        misses = [(*own.nearest_miss, own.router) for own in self._evaluations if own.nearest_miss]
        if not misses:
            return NoPlanError(f"{opening} lets everyone reach a shelter with room. {_NEAREST_ADVICE}")
        (strands, _), plan, router = max(misses, key=lambda miss: miss[0])
        if problem.futures or problem.budget is not None:
            opening += " within the budget" * (problem.budget is not None)
            where = f' in every future, "{next(iter(router.problem.futures))}" too' if problem.futures else ""
            if strands:
                return NoPlanError(f"{opening} lets everyone reach a shelter{where}. {COUNT_THEM}")
            return overfull(
                f"{opening},{where}," if where else opening,
                router.lay_out(plan),
                f"{_NEAREST_ADVICE} {COUNT_THEM}",
            )
        is_a_graph = not isinstance(problem.network.labels, range)
        if strands and is_a_graph and (dead_ends := one_way_dead_ends_sentence(problem.network)):
            return NoPlanError(f"{opening} lets everyone reach a shelter. {dead_ends}")
        if strands:
            return NoPlanError(
                f"{opening} lets everyone reach one of {counted(problem.shelters, 'shelter')}: the roads "
                "fall into pieces, or one-way streets lead away. Join the pieces, or allow more shelters."
            )
        return overfull(opening, router.lay_out(plan), _NEAREST_ADVICE)


def _scheme(market: Market, plans: Ints, row: int) -> Scheme:
    return market.scheme(plans[row].tolist())
