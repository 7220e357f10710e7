"""Gather everything that is reported about a solved problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evac_sink.model import progress
from evac_sink.model.errors import InputError
from evac_sink.model.problem import Solution
from evac_sink.planning.map_problem import MapProblem
from evac_sink.results.alternatives import Alternatives, is_exact
from evac_sink.results.cautions import cautions, overfilled
from evac_sink.results.figures import Figures
from evac_sink.results.toll import Toll, toll_of
from evac_sink.siting.scoring import plan_of, score, unrivalled


@dataclass(frozen=True, eq=False)
class SolvedProblem:
    """The plan that is reported: the user's own shelters if there are any, else the best."""

    posed: MapProblem
    solution: Solution
    figures: Figures
    #: The solver's plan and its figures, or None if no plan fits.
    best: Solution | None
    best_figures: Figures | None
    alternatives: Alternatives
    warnings: list[str]

    @cached_property
    def existing_figures(self) -> Figures | None:
        """The town with no new shelter, if everyone can then reach one, or a clock counts them."""
        posed = self.posed
        usable = posed.inputs.options.stops_people or (
            posed.problem.existing and np.isfinite(self.alternatives.costs([])).all()
        )
        if not self.figures.new:
            return self.nearest_figures
        return Figures(posed, []) if usable else None

    @cached_property
    def nearest_figures(self) -> Figures | None:
        """The same shelters if nobody follows the signs."""
        return Figures(self.posed, self.figures.new) if self.figures.is_guided else None

    @cached_property
    def toll(self) -> Toll | None:
        return toll_of(self.figures)


def assess(posed: MapProblem, best: Solution | None) -> SolvedProblem:
    """Work out the solver's plan, and score the user's shelters beside it."""
    with progress.task("Working out the figures"):
        alternatives = Alternatives(posed, best)
        best_figures = Figures(posed, plan_of(posed.problem, best)) if best else None
        if best and best_figures and not posed.given:
            solution, figures = best, best_figures
        else:
            solution, figures = _score_given(posed, best, alternatives)
        solution = _with_known_losses(solution, figures, alternatives)
        if best and best_figures:
            best = _with_known_losses(best, best_figures, alternatives)
        warnings = [*posed.warnings, *cautions(figures, best, alternatives)]
    return SolvedProblem(posed, solution, figures, best, best_figures, alternatives, warnings)


def _with_known_losses(solution: Solution, figures: Figures, alternatives: Alternatives) -> Solution:
    """Raise the regret of a search that was cut short to the largest loss that the summary itself shows."""
    if is_exact(solution):
        return solution
    losses = figures.costs - [cost for _, cost in alternatives.scenario_bests]
    k = int(losses.argmax())
    if losses[k] <= solution.max_regret + 1e-9 * figures.costs[k]:
        return solution
    worst_t = float(figures.network.scenario_times[k])
    return replace(solution, max_regret=float(losses[k]), worst_t=worst_t, worst_side="at")


def _score_given(
    posed: MapProblem, best: Solution | None, alternatives: Alternatives
) -> tuple[Solution, Figures]:
    sinks = tuple(posed.given)
    if np.isinf(alternatives.costs(sinks)).any():
        raise InputError(
            "Gaps or one-way roads leave some people no way to the shelters in --at. Move them, "
            "add more, or give --contraflow."
        )
    if best is None and posed.problem.routes == "nearest":
        return replace(unrivalled(posed.problem, sinks), solver="given"), Figures(posed, sinks)
    solution = score(posed.problem, sinks)
    figures, solver = Figures(posed, plan_of(posed.problem, solution)), best.solver if best else "given"
    return replace(solution, solver=solver, proven=solution.proven and _allowed(figures)), figures


def _allowed(figures: Figures) -> bool:
    """Tell whether the user's shelters keep to the limits that the best plan had to keep to."""
    avoided, places = (
        figures.posed.inputs.avoided,
        [s.place.xy for s in figures.posed.given.values() if s.place],
    )
    fits = figures.posed.problem.objective == "caught" or not overfilled(figures)
    return fits and not (avoided and avoided.covers(np.vstack(places)).any())
