"""Gather everything that is reported about a solved problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evac_sink.model import progress
from evac_sink.model.errors import InputError
from evac_sink.model.problem import Solution
from evac_sink.model.sinks import is_overfilled
from evac_sink.planning.map_problem import MapProblem
from evac_sink.planning.shelters import Shelter
from evac_sink.report.bounds import SMALL_GAP
from evac_sink.results.alternatives import Alternatives
from evac_sink.results.figures import Figures
from evac_sink.results.gap import gap_of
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
        warnings = [
            *posed.warnings,
            *(_doubts(posed, best) if best and posed.problem.shelters and not figures.is_guided else []),
            *(_unequal(posed) if best else []),
            *_one_way_barred(posed, alternatives),
            *_stranded(figures),
            *_overfilled(figures),
            *_harmful(figures, alternatives),
        ]
    return SolvedProblem(posed, solution, figures, best, best_figures, alternatives, warnings)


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
    fits = figures.posed.problem.objective == "caught" or not _overfilled(figures)
    return fits and not (avoided and avoided.covers(np.vstack(places)).any())


def _unequal(posed: MapProblem) -> list[str]:
    given, chosen = len(posed.given), posed.problem.shelters
    return (
        [f"Your {given} shelter(s) are compared with plans of {chosen}."] if given not in (0, chosen) else []
    )


def _one_way_barred(posed: MapProblem, alternatives: Alternatives) -> list[str]:
    """Name the sites that lose, however good, because some people cannot drive to them."""
    sites, problem = posed.sites, posed.problem
    if (
        not sites
        or problem.shelters != 1
        or problem.objective == "caught"
        or not problem.network.one_way[: len(posed.graph.edge)].any()
    ):
        return []
    barred = np.array([alternatives.strands(vertex) for vertex in posed.candidates.tolist()])
    reason = "ruled out because one-way roads keep some people from them"
    return [f"{sites.places.layer.title}: {reason}: {sites.places.listed(barred)}."] if barred.any() else []


def _doubts(posed: MapProblem, best: Solution) -> list[str]:
    if gap_of(posed.problem, best) <= SMALL_GAP:
        return []
    return [
        f"The search did not prove this plan the best, nor within {SMALL_GAP:.0%} of it. Its regret is "
        "measured against the best plans found, and may be as high as the upper bound. A longer --time-limit "
        "or a shorter list of --sites may narrow the bounds. They rest on the flow with no queues, so long "
        "queues and full shelters keep them apart."
    ]


def _name(shelter: Shelter, number: int) -> str:
    return (
        f'Shelter {number} ("{shelter.place.label[0]}")'
        if shelter.place and shelter.place.label[0]
        else f"Shelter {number}"
    )


def _stranded(figures: Figures) -> list[str]:
    lost = figures.origins.take(
        (figures.routes.sink[figures.vertex] < 0) & figures.origins.counts.any(axis=0)
    )
    if not len(lost.xy):
        return []
    place = figures.posed.graph.plane.place(lost.xy[lost.counts.sum(axis=0).argmax()])
    return [
        f"Up to {lost.counts.sum(axis=1).max():,.0f} people, as at {place}, have no road to safe ground or a "
        "shelter, and count as caught. If the roads there should join the rest, see `evac-sink inspect`."
    ]


def _overfilled(figures: Figures) -> list[str]:
    loads = np.max([run.load for run in figures.runs], axis=0)
    advice = " --routes guided sends people on." * (len(loads) > 1 and not figures.is_guided)
    return [
        f"{_name(shelter, i + 1)} is overfilled: up to {load:,.0f} people come, "
        f"and it holds {shelter.capacity:,.0f}.{advice}"
        for i, (shelter, load) in enumerate(zip(figures.shelters, loads, strict=False))
        if is_overfilled(load, shelter.capacity)
    ]


def _harmful(figures: Figures, alternatives: Alternatives) -> list[str]:
    """Warn where the plan would do better without a new shelter, or without all of them."""
    new = {_name(figures.shelters[i], i + 1): sink for i, sink in enumerate(figures.new)}
    if len(figures.sinks) < 2 or figures.is_guided:
        return []
    without = {name: [other for other in new.values() if other != sink] for name, sink in new.items()}
    if figures.posed.problem.existing and len(new) > 1:
        without["Adding the new shelters"] = []
    own, names = alternatives.costs(list(new.values())), figures.posed.inputs.people.scenario_names
    caught = figures.posed.problem.objective == "caught"
    harm, warnings = "it fills up, or the way there is worse" if caught else "the way there is narrower", []
    for name, rest in without.items():
        worse = own > alternatives.costs(rest) * (1 + 1e-6) + 1e-6
        if worse.any():
            warnings.append(
                f"{name} makes things worse in {', '.join(np.array(names)[worse][:6])}: "
                "everyone goes to the nearest shelter, "
                f"and {harm} than the way that they would otherwise take. Try --routes guided."
            )
    return warnings
