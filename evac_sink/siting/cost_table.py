"""What plans cost in one future: a cheap bound at first, and the cost itself when it is asked for."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.lower_bounds import LowerBounds, larger
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import Scheme


class Evaluations:
    """Evaluates plans at the anchors. Those that do the same in this future are evaluated once."""

    def __init__(self, router: Router) -> None:
        self.router, self.anchors = router, router.problem.anchors
        self._known: dict[Hashable, tuple[float, Floats]] = {}
        self._glimpses: dict[Hashable, dict[int, float]] = {}
        #: The ruled-out plan that is nearest to fitting, after whether it strands people and its overflow.
        self.nearest_miss: tuple[tuple[bool, float], Scheme] | None = None

    def known(self, plan: Scheme) -> tuple[float, Floats] | None:
        return self._known.get(self.router.key(plan))

    def below(self, plans: Sequence[Scheme], limits: dict[int, float]) -> list[bool]:
        """Tell which plans may cost less than some limits, by anchor. That is quicker than all anchors."""
        router, blends = self.router, [self.anchors[anchor] for anchor in limits]

        def may(plan: Scheme) -> bool:
            if self.known(plan):
                return True
            costs = self._glimpses.setdefault(router.key(plan), {})
            if not limits.keys() <= costs.keys():
                routed = router.route(plan)
                found = [np.inf] * len(blends) if routed.overflow else router.cost_terms(routed, blends)[:, 0]
                costs.update(zip(limits, found, strict=True))
            return all(costs[anchor] < limit for anchor, limit in limits.items())

        return on_all_cores(may, plans, steps_each=router.problem.network.n_vertices)

    def of(
        self, plans: Sequence[Scheme], visit: Callable[[Forest], None] | None = None
    ) -> list[tuple[float, Floats]]:
        """Return each plan's overflow, and its value and slope at each anchor. `visit` sees the routes."""
        router, keys = self.router, [self.router.key(plan) for plan in plans]
        new = {key: plan for key, plan in zip(keys, plans, strict=True) if key not in self._known}

        def evaluate(plan: Scheme) -> tuple[bool, float, Floats]:
            layout = router.lay_out(plan)
            routed = router.routed(layout)
            if visit and not len(routed.stranded):
                visit(layout.routes)
            if routed.overflow:
                return (
                    bool(len(routed.stranded)),
                    routed.overflow,
                    np.tile([np.inf, 0.0], (len(self.anchors), 1)),
                )
            return False, 0.0, router.cost_terms(routed, self.anchors)[:, :2]

        found = on_all_cores(evaluate, list(new.values()), steps_each=router.problem.network.n_vertices)
        for (key, plan), (strands, overflow, tangents) in zip(new.items(), found, strict=True):
            self._known[key] = overflow, tangents
            if overflow and (not self.nearest_miss or (strands, overflow) < self.nearest_miss[0]):
                self.nearest_miss = (strands, overflow), plan
        return [self._known[key] for key in keys]


class CostTable:
    """A row for each plan.

    Attributes
    ----------
    tangents
        Value and slope at each anchor, of the cost where `evaluated` and of a bound elsewhere.
        The value is infinite for a plan that this future rules out.
    unlisted
        A bound of the same form on the plans that have no row, if there are any.
    """

    def __init__(
        self,
        evaluations: Evaluations,
        scheme: Callable[[int], Scheme],
        rows: int,
        unlisted: Floats | None = None,
    ) -> None:
        self.evaluations, self.scheme, self.unlisted = evaluations, scheme, unlisted
        self.router, self.problem, self.anchors = (
            evaluations.router,
            evaluations.router.problem,
            evaluations.anchors,
        )
        self._anchor_of = {blend: a for a, blend in enumerate(self.anchors)}
        self.tangents = np.zeros((rows, len(self.anchors), 2)) + (0.0 if unlisted is None else unlisted)
        self.evaluated = np.zeros(rows, dtype=bool)
        #: Finds better bounds. That takes a while, so it waits until a search needs them.
        self.find_bounds: Callable[[Deadline], Floats] | None = None
        #: Where each row is one site, these bound its neighbours by its routes.
        self.neighbours: LowerBounds | None = None
        self._least = np.full(len(self.anchors), np.inf)

    def sharpen(self, deadline: Deadline) -> bool:
        """Find the better bounds, and tell whether there were any."""
        find, self.find_bounds = self.find_bounds, None
        if find:
            self._raise_bounds(np.arange(len(self.tangents)), find(deadline))
        return find is not None

    def _raise_bounds(self, rows: Ints, bounds: Floats) -> None:
        waiting = ~self.evaluated[rows]
        self.tangents[rows[waiting]] = larger(bounds[waiting], self.tangents[rows[waiting]])

    def evaluate(self, rows: Ints) -> None:
        """Replace some plans' bounds by their costs."""
        rows, around = rows[~self.evaluated[rows]], list[tuple[Ints, Floats]]()

        def visit(routes: Forest) -> None:
            if self.neighbours:
                around.append(self.neighbours.around(routes, self._least))

        if found := self.evaluations.of([self.scheme(row) for row in rows.tolist()], visit):
            self.tangents[rows], self.evaluated[rows] = [tangents for _, tangents in found], True
            self._least = np.minimum(self._least, self.tangents[rows, :, 0].min(axis=0))
        for near, bounds in around:
            self._raise_bounds(near, bounds)

    def lower_bounds_at(self, blend: Blend, rows: Ints | slice = slice(None)) -> Floats:
        """Return a lower bound on some plans' costs at any blend."""
        if blend in self._anchor_of:
            return self.tangents[rows, self._anchor_of[blend], 0]
        if blend.start == blend.end:  # The cost is continuous here, so a span's end stands in.
            k, is_last = blend.start, blend.start + 1 == self.problem.network.n_scenarios
            return self.lower_bounds_at(Blend(k - 1, k, 1.0) if is_last else Blend(k, k + 1, 0.0), rows)
        start, end = (self.tangents[rows, self._anchor_of[blend._replace(u=u)]] for u in (0.0, 1.0))
        return np.asarray(
            np.maximum(start[:, 0] + blend.u * start[:, 1], end[:, 0] - (1 - blend.u) * end[:, 1])
        )


def excess(problem: Problem, own: Floats, tangents: Floats) -> Floats:
    """Bound how far a cost, known at the anchors, can lie above each of others at any t."""
    bounds: Floats = (own - tangents[..., 0]).max(axis=1)
    anchors = {blend: a for a, blend in enumerate(problem.anchors)}
    for span in problem.spans:
        a, b = (anchors[end] for end in span)
        (from_value, from_slope), (to_value, to_slope) = tangents[:, a].T, tangents[:, b].T
        with np.errstate(all="ignore"):
            crossing = np.clip(
                np.nan_to_num((from_value - to_value + to_slope) / (to_slope - from_slope)), 0, 1
            )
        lower_bound = np.maximum(from_value + crossing * from_slope, to_value - (1 - crossing) * to_slope)
        bounds = np.maximum(bounds, own[a] + crossing * (own[b] - own[a]) - lower_bound)
    return bounds
