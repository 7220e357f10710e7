"""The search for routes to one set of sinks."""

import copy
from collections.abc import Sequence

from evac_sink.flow.network.evaluator import Layout, Router
from evac_sink.model.arrays import Floats
from evac_sink.model.network import Blend
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import Routes, Scheme
from evac_sink.siting.guided.annealing import Annealing, tidied
from evac_sink.siting.guided.arrows import Arrows, Moves
from evac_sink.siting.guided.objective import Goal, Objective
from evac_sink.siting.guided.starts import starts

#: More moves than this, for each arrow that could be hung elsewhere, gain nothing: time is better spent
#: on starting again, a few times.
_MOVES_AN_ARROW, _RESTARTS = 100, 4
#: The share of the heat with which good routes are tuned to another goal.
_WARM = 0.1


class Routing:
    """The best routes so far, with their overflow and their costs in the scenarios judged."""

    def __init__(self, router: Router, sinks: Scheme, scenarios: Sequence[int], deadline: Deadline) -> None:
        self._problem, self.sinks, self._layout = router.problem, sinks, router.lay_out(sinks)
        self._runs, self._heat = 0, 1.0
        self._aim(scenarios, lambda costs: float(costs.sum()) / len(costs))
        judged = [
            (self._objective(forest), arrows)
            for arrows in starts(
                self._layout, self._objective.router.graph, self._problem.objective, deadline
            )
            if (forest := arrows.forest())
        ]
        self._take(min(judged, key=lambda pair: pair[0])[1])

    def _aim(self, scenarios: Sequence[int], goal: Goal) -> None:
        self._scenarios, self._objective = scenarios, Objective(self._problem, self._layout, scenarios, goal)

    def _take(self, arrows: Arrows) -> None:
        self._arrows = arrows
        layout, blends = self.layout(), [Blend(k, k) for k in self._scenarios]
        weights, objective = layout.network.weights, self._problem.objective
        self.costs = self._objective.router.queues(layout).cost_terms(weights, blends, objective)[:, 0]
        stranded = weights[:, layout.routes.sink[: weights.shape[1]] < 0].sum(axis=1).max() * (
            objective != "caught"
        )
        self.overflow = self._objective(layout.routes).overflow + float(stranded)

    def layout(self) -> Layout:
        forest = self._arrows.forest()
        assert forest is not None
        return self._layout._replace(routes=forest)

    def for_scenario(self, scenario: int) -> "Routing":
        """Go on from these routes, for one scenario alone."""
        twin = copy.copy(self)
        twin._heat = _WARM
        twin._aim([scenario], lambda costs: float(costs[0]))
        return twin

    def aim_at(self, optima: Floats) -> None:
        """Go on for the least regret against given costs. The mean leads the search where that is flat."""
        self._heat = _WARM
        self._aim(
            self._scenarios, lambda costs: float((costs - optima).max() + 0.1 * costs.sum() / len(costs))
        )

    def improve(self, effort_s: float, deadline: Deadline) -> None:
        """Anneal for as many moves as should take that long."""
        objective = self._objective
        affordable = int(1e6 * effort_s / objective.steps)
        enough = _MOVES_AN_ARROW * Moves(self._layout, objective.router.graph).count
        arrows = tidied(objective, self._arrows, deadline) if not self._runs else self._arrows
        for _ in range(min(max(affordable // max(enough, 1), 1), _RESTARTS)):
            self._runs += 1
            arrows = Annealing(objective, arrows, self._runs).run(
                min(affordable, enough), deadline, heat=self._heat
            )
        self._take(arrows)

    def nearest(self) -> Scheme:
        return Scheme(self.sinks, Routes(*self._layout.routes.rows()), self.sinks.built)

    def plan(self, deadline: Deadline) -> Scheme:
        """Return the routes, tidied."""
        self._take(tidied(self._objective, self._arrows, deadline))
        return Scheme(self.sinks, Routes(*self.layout().routes.rows()), self.sinks.built)
