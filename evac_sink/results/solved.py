"""Gather everything that is reported about a solved problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evac_sink.model import progress
from evac_sink.model.routes import Scheme
from evac_sink.model.solution import Solution
from evac_sink.planning.map_problem import MapProblem
from evac_sink.results.alternatives import Alternatives, is_exact
from evac_sink.results.casualties import Casualties, casualties_of
from evac_sink.results.cautions import cautions, narrow_exits
from evac_sink.results.futures import InFuture, in_each_future, later_warnings, today_beside
from evac_sink.results.map_flow import MapFlow
from evac_sink.results.measures import gap_of
from evac_sink.siting.scoring import plan_of, score, unrivalled


@dataclass(frozen=True, eq=False)
class SolvedProblem:
    """The plan that is reported: the user's own shelters if there are any, else the best."""

    posed: MapProblem
    solution: Solution
    flow: MapFlow
    #: The solver's plan and its figures, or None if no plan fits.
    best: Solution | None
    best_flow: MapFlow | None
    alternatives: Alternatives

    @cached_property
    def warnings(self) -> list[str]:
        today = [self.existing_flow] if self.existing_flow else []
        gap = (
            gap_of(self.best, self.posed.costs(self.best_flow.plan)) if self.best and self.best_flow else 0.0
        )
        own = [*narrow_exits(self.flow, *today), *cautions(self.flow, self.best, gap)]
        return [*self.posed.warnings, *own, *later_warnings(self.futures or [])]

    @cached_property
    def futures(self) -> list[InFuture] | None:
        if not self.posed.problem.futures:
            return None
        return in_each_future(
            self.flow, self.existing_flow, self.alternatives, has_rivals=self.best is not None
        )

    @cached_property
    def existing_flow(self) -> MapFlow | None:
        is_signs_alone = not (self.flow.new or self.flow.plan.built)
        return self.nearest_flow if is_signs_alone else today_beside(self.flow)

    @cached_property
    def nearest_flow(self) -> MapFlow | None:
        """The same shelters if nobody follows the signs."""
        return (
            MapFlow(self.posed, Scheme(self.flow.new, built=self.flow.plan.built))
            if self.flow.is_guided
            else None
        )

    @cached_property
    def casualties(self) -> Casualties | None:
        return casualties_of(self.flow)


def assess(posed: MapProblem, best: Solution | None) -> SolvedProblem:
    """Work out the solver's plan, and score the user's shelters beside it."""
    with progress.task("Working out the figures"):
        alternatives = Alternatives(posed, best)
        best_flow = MapFlow(posed, plan_of(posed.problem, best)) if best else None
        if best and best_flow and posed.own_plan is None:
            solution, flow = best, best_flow
        else:
            solution, flow = _score_given(posed, best)
        solution = _with_known_losses(solution, flow, alternatives)
        if best and best_flow:
            best = _with_known_losses(best, best_flow, alternatives)
    return SolvedProblem(posed, solution, flow, best, best_flow, alternatives)


def _with_known_losses(solution: Solution, flow: MapFlow, alternatives: Alternatives) -> Solution:
    """Raise the regret of a search that was cut short to the largest loss that the summary itself shows."""
    if is_exact(solution):
        return solution
    losses = flow.costs - [cost for _, cost in alternatives.scenario_bests]
    k = int(losses.argmax())
    if losses[k] <= solution.max_regret + 1e-9 * flow.costs[k]:
        return solution
    worst_t, first = float(flow.network.scenario_times[k]), next(iter(flow.posed.problem.futures), None)
    return replace(
        solution, max_regret=float(losses[k]), worst_t=worst_t, worst_side="at", worst_future=first
    )


def _score_given(posed: MapProblem, best: Solution | None) -> tuple[Solution, MapFlow]:
    sinks = posed.own_plan
    assert sinks is not None
    if best is None and posed.problem.routes == "nearest":
        return replace(unrivalled(posed.problem, sinks), solver="given"), MapFlow(posed, sinks)
    solution = score(posed.problem, sinks, built=sinks.built)
    flow, solver = MapFlow(posed, plan_of(posed.problem, solution)), best.solver if best else "given"
    return replace(solution, solver=solver, proven=solution.proven and _allowed(flow)), flow


def _allowed(flow: MapFlow) -> bool:
    """Tell whether the user's shelters keep to the limits that the best plan had to keep to."""
    avoided = flow.posed.inputs.avoided
    places = [s.place.xy for s in flow.posed.given.values() if s.place]
    fits = flow.posed.problem.objective == "caught" or not flow.oversubscribed
    return fits and not (avoided and places and avoided.covers(np.vstack(places)).any())
