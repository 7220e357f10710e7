"""The plans that a problem allows, each with a cheap bound on its cost or the cost itself."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.lower_bounds import LowerBounds, larger
from evac_sink.model import progress
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.dead_ends import one_way_dead_ends_sentence
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.sinks import Sink
from evac_sink.siting.local_search import LocalSearch
from evac_sink.siting.no_queues.relaxation import Plan
from evac_sink.siting.refusals import NoPlanError, overfull

# What bounding every plan may take: inner steps, and numbers held in each of its two tables.
_AFFORDABLE_STEPS, _AFFORDABLE_NUMBERS = 1e10, 2e7
# Bounds cut short are of no use, so they may take only a small part of a time limit.
_STEPS_PER_SECOND_OF_LIMIT = 1e8
_NEAREST_ADVICE = (
    "Everyone goes to the nearest shelter, even when it is full and another has room. Give --routes guided "
    "to send people on, allow more shelters, or add larger sites."
)


def can_list_plans(problem: Problem) -> bool:
    """Tell whether every plan can be bounded, which is what a proof needs."""
    if problem.shelters <= 1:
        return True
    sites, anchors = len(problem.site_vertices), len(problem.anchors)
    plans, people = math.comb(sites, problem.shelters), int(problem.network.weights.any(axis=0).sum())
    sinks = problem.shelters + 1 + sum(vertex in problem.site_capacities for vertex in problem.existing)
    steps = plans * (people + 50) * (sinks + anchors)
    if problem.time_limit is not None and steps > _STEPS_PER_SECOND_OF_LIMIT * problem.time_limit:
        return False
    return (
        steps <= _AFFORDABLE_STEPS
        and max(plans * (sinks + 2 * anchors), sites * people) <= _AFFORDABLE_NUMBERS
    )


def excess(problem: Problem, own: Floats, tangents: Floats) -> Floats:
    """Bound how far a cost, known at the anchors, can lie above each of others at any t."""
    bounds: Floats = (own - tangents[..., 0]).max(axis=1)
    anchors = problem.anchors
    for span in problem.spans:
        a, b = (anchors.index(end) for end in span)
        (from_value, from_slope), (to_value, to_slope) = tangents[:, a].T, tangents[:, b].T
        with np.errstate(all="ignore"):
            crossing = np.clip(
                np.nan_to_num((from_value - to_value + to_slope) / (to_slope - from_slope)), 0, 1
            )
        lower_bound = np.maximum(from_value + crossing * from_slope, to_value - (1 - crossing) * to_slope)
        bounds = np.maximum(bounds, own[a] + crossing * (own[b] - own[a]) - lower_bound)
    return bounds


class CandidatePlans:
    """All plans where that is affordable, and otherwise those that a local search meets.

    Attributes
    ----------
    plans
        Rows of vertices, in rising order.
    tangents
        Value and slope at each anchor, of the cost where `evaluated` and of a bound elsewhere.
        The value is infinite for a plan that is ruled out.
    unlisted, least_regret
        A bound of the same form on the plans that are not listed, if there are any; and one on their regret.
    """

    def __init__(self, router: Router, deadline: progress.Deadline, *, local: bool) -> None:
        self.router, self.problem = router, router.problem
        self._anchors = np.array(self.problem.anchors, dtype=float)
        self._anchor_of = {blend: a for a, blend in enumerate(self.problem.anchors)}
        #: The plan that comes nearest to fitting: whether it strands people, its overflow, and itself.
        self._nearest_miss: tuple[bool, float, Plan] = True, math.inf, ()
        self.unlisted: Floats | None = None
        self.least_regret = 0.0
        self._lower_bounds, self._optima = LowerBounds(router), np.full(len(self._anchors), np.inf)
        #: Whether evaluating a site bounds its neighbours.
        self.bounds_neighbours = (
            self.problem.shelters == 1 and not local and self.problem.objective != "caught"
        )
        lower_bounds, sites, count = self._lower_bounds, self.problem.site_vertices, self.problem.shelters
        if local:
            explorer = self._explore(deadline)
            seen = explorer.seen
            self.plans = np.array(sorted(seen), dtype=np.int64)
            self.tangents = np.array([seen[plan][1] for plan in sorted(seen)])
            if len(seen) < math.comb(len(sites), count):
                self.unlisted = explorer.relaxation.of_any_plan()
                self.least_regret = explorer.relaxation.least_regret
        elif count == 0:
            self.plans, self.tangents = np.empty((1, 0), dtype=np.int64), np.zeros((1, len(self._anchors), 2))
        elif count == 1:
            self.plans, self.tangents = sites[:, None], lower_bounds.of_single_sites(deadline)
        else:
            choices = itertools.chain.from_iterable(itertools.combinations(sites.tolist(), count))
            self.plans = np.fromiter(choices, np.int64).reshape(-1, count)
            self.tangents = lower_bounds.of_plans(self.plans, deadline)
        self.evaluated = np.full(len(self.plans), local)

    def _explore(self, deadline: progress.Deadline) -> LocalSearch:
        explorer, limit_s = LocalSearch(self.router, self._evaluate, deadline), deadline.left_s
        with progress.task("Trying plans") as advance:
            explorer.run(lambda: advance(1 - deadline.left_s / limit_s if 0 < limit_s < math.inf else 0.0))
        return explorer

    def _evaluate(self, plans: Sequence[Plan]) -> list[tuple[float, Floats]]:
        misfits, around = [self._nearest_miss], list[tuple[Ints, Floats]]()

        def evaluate(plan: Plan) -> tuple[float, Floats]:
            layout = self.router.lay_out([Sink(vertex) for vertex in plan])
            routed = self.router.routed(layout)
            if self.bounds_neighbours and not len(routed.stranded):
                around.append(self._lower_bounds.around(layout.routes, self._optima))
            if routed.overflow:
                misfits.append((bool(len(routed.stranded)), routed.overflow, plan))
                return routed.overflow, np.tile([np.inf, 0.0], (len(self._anchors), 1))
            return 0.0, self.router.cost_terms(routed, self._anchors)[:, :2]

        found = on_all_cores(evaluate, plans, steps_each=self.problem.network.n_vertices)
        self._nearest_miss = min(misfits)
        self._optima = np.min([self._optima, *(table[:, 0] for _, table in found)], axis=0)
        for rows, bounds in around:
            self.tangents[rows] = larger(
                self.tangents[rows], np.where(self.evaluated[rows, None, None], -np.inf, bounds)
            )
        return found

    def evaluate(self, rows: Ints) -> None:
        """Replace some plans' bounds by their costs."""
        rows = rows[~self.evaluated[rows]]
        for row, (_, table) in zip(
            rows, self._evaluate([tuple(p) for p in self.plans[rows].tolist()]), strict=True
        ):
            self.tangents[row], self.evaluated[row] = table, True

    def sinks(self, row: int) -> tuple[Sink, ...]:
        return tuple(Sink(vertex) for vertex in self.plans[row].tolist())

    def lower_bounds_at(self, blend: Blend) -> Floats:
        """Return a lower bound on every plan's cost at any blend."""
        if blend in self._anchor_of:
            return self.tangents[:, self._anchor_of[blend], 0]
        if blend.start == blend.end:  # The cost is continuous here, so a span's end stands in.
            k = blend.start
            return self.lower_bounds_at(
                Blend(k, k + 1, 0.0) if k + 1 < self.problem.network.n_scenarios else Blend(k - 1, k, 1.0)
            )
        start, end = (self.tangents[:, self._anchor_of[blend._replace(u=u)]] for u in (0.0, 1.0))
        return np.asarray(
            np.maximum(start[:, 0] + blend.u * start[:, 1], end[:, 0] - (1 - blend.u) * end[:, 1])
        )

    def refusal(self, deadline: progress.Deadline, *, exhausted: bool) -> NoPlanError:
        """Explain why no plan can be chosen."""
        problem = self.problem
        if self.unlisted is None and problem.site_capacities and not self.evaluated.all():
            # Bounds ruled these plans out without measuring by how much they overflow.
            if len(self.plans) <= 2_000:
                self.evaluate(np.arange(len(self.plans)))
            else:
                self._explore(progress.Deadline(min(deadline.left_s, 10.0)))
        strands, _, plan = self._nearest_miss
        opening = "No plan"
        if not exhausted:
            tried = f"the {self.evaluated.sum():,} plans that " + (
                "a local search" if self.unlisted is not None else "were"
            )
            opening = f"None of {tried} tried{' within the time limit' * deadline.passed}"
        is_a_graph = not isinstance(problem.network.labels, range)
        if strands and is_a_graph and (dead_ends := one_way_dead_ends_sentence(problem.network)):
            return NoPlanError(f"{opening} lets everyone reach a shelter. {dead_ends}")
        if strands:
            return NoPlanError(
                f"{opening} lets everyone reach one of {problem.shelters} shelter(s): the roads fall into "
                "pieces, or one-way streets lead away. Join the pieces, or allow more shelters."
            )
        return overfull(opening, self.router.lay_out([Sink(vertex) for vertex in plan]), _NEAREST_ADVICE)
