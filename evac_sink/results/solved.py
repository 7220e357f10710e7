"""Solve a question, and gather everything that is reported about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evac_sink import registry
from evac_sink.model import progress
from evac_sink.model.errors import InputError
from evac_sink.model.problem import Solution
from evac_sink.model.sinks import is_overfilled
from evac_sink.results.figures import Figures
from evac_sink.planning.map_problem import Question
from evac_sink.results.alternatives import Rivals
from evac_sink.planning.shelters import NothingToPlanError, Shelter
from evac_sink.siting.candidate_plans import NoPlanError
from evac_sink.siting.scoring import score


@dataclass(frozen=True, eq=False)
class Answer:
    """The plan that is reported: the user's own shelters if there are any, else the best."""

    question: Question
    solution: Solution
    figures: Figures
    #: The solver's plan, and its figures.
    best: Solution
    best_figures: Figures
    rivals: Rivals
    warnings: list[str]

    @cached_property
    def existing_figures(self) -> Figures | None:
        """The evacuation to the existing shelters alone, if there are any and everyone can reach one."""
        usable = self.question.existing and np.isfinite(self.rivals.costs([])).all()
        return Figures(self.question, []) if usable else None


def answer(question: Question) -> Answer:
    """Run the solver, and score the user's shelters beside its plan."""
    problem = question.problem
    try:
        solution = best = registry.installed().solve(question.setting.options.solver, problem)
    except NoPlanError as error:
        scoring = " Your own shelters are scored only beside such a plan." if question.given else ""
        raise NothingToPlanError(f"{error}{scoring}") from error
    with progress.task("Working out the figures"):
        rivals = Rivals(question, best)
        figures = best_figures = Figures(question, question.shelters(best.sinks))
        if question.given:
            sinks = [shelter.sink for shelter in question.given]
            if np.isinf(rivals.costs(sinks)).any():
                raise InputError(
                    "One-way roads leave some people no way to the shelters in --at. Move them, "
                    "or give --contraflow."
                )
            solution, figures = score(problem, sinks), Figures(question, question.given)
            solution = replace(solution, solver=best.solver, proven=solution.proven and _allowed(figures))
        warnings = [
            *question.warnings,
            *_doubts(best),
            *_unequal(question),
            *_one_way_barred(question, rivals),
            *_overfilled(figures),
            *_harmful(figures, rivals),
        ]
    return Answer(question, solution, figures, best, best_figures, rivals, warnings)


def _allowed(figures: Figures) -> bool:
    """Tell whether the user's shelters keep to the limits that the best plan had to keep to."""
    hazard, places = figures.question.setting.hazard, [s.place.xy for s in figures.question.given if s.place]
    return not _overfilled(figures) and not (hazard and hazard.covers(np.vstack(places)).any())


def _unequal(question: Question) -> list[str]:
    given, chosen = len(question.given), question.problem.shelters
    return (
        [f"Your {given} shelter(s) are compared with plans of {chosen}."] if given not in (0, chosen) else []
    )


def _one_way_barred(question: Question, rivals: Rivals) -> list[str]:
    """Name the sites that lose, however good, because some people cannot drive to them."""
    sites, problem = question.sites, question.problem
    if sites is None or problem.shelters > 1 or not problem.network.one_way.any():
        return []
    barred = np.array([rivals.strands(vertex) for vertex in sites.vertex.tolist()])
    reason = "ruled out because one-way roads keep some people from them"
    return [f"{sites.places.layer.title}: {reason}: {sites.places.listed(barred)}."] if barred.any() else []


def _doubts(best: Solution) -> list[str]:
    if best.proven:
        return []
    return [
        "The search did not prove this plan the best. Its regret is measured against the best plans found, "
        "so the true figure may be higher, up to the upper bound. A longer --time-limit may find better "
        "plans; a proof for several shelters also needs a short list of --sites."
    ]


def _name(shelter: Shelter, number: int) -> str:
    return (
        f'Shelter {number} ("{shelter.place.name[0]}")'
        if shelter.place and shelter.place.name[0]
        else f"Shelter {number}"
    )


def _overfilled(figures: Figures) -> list[str]:
    loads = np.max([run.load for run in figures.runs], axis=0)
    return [
        f"{_name(shelter, i + 1)} is overfilled: up to {load:,.0f} people come, "
        f"and it holds {shelter.capacity:,.0f}."
        for i, (shelter, load) in enumerate(zip(figures.shelters, loads, strict=True))
        if is_overfilled(load, shelter.capacity)
    ]


def _harmful(figures: Figures, rivals: Rivals) -> list[str]:
    """Warn where the plan would do better without a new shelter, or without all of them."""
    new = {
        _name(shelter, i + 1): shelter.sink
        for i, shelter in enumerate(figures.shelters)
        if not shelter.existing
    }
    if len(figures.shelters) < 2:
        return []
    without = {name: [other for other in new.values() if other != sink] for name, sink in new.items()}
    if figures.question.existing and len(new) > 1:
        without["Adding the new shelters"] = []
    own, names = rivals.costs(list(new.values())), figures.question.setting.town.people.scenario_names
    warnings = []
    for name, rest in without.items():
        worse = own > rivals.costs(rest) * (1 + 1e-6)
        if worse.any():
            warnings.append(
                f"{name} makes things worse in {', '.join(np.array(names)[worse][:6])}: "
                "everyone goes to the nearest shelter, "
                "and the way there is narrower than the way that they would otherwise take."
            )
    return warnings
