"""The warnings that a plan itself gives rise to."""

import numpy as np

from evac_sink.model.problem import Solution
from evac_sink.model.sinks import is_overfilled
from evac_sink.planning.map_problem import MapProblem
from evac_sink.planning.shelters import Shelter
from evac_sink.report.bounds import SMALL_GAP
from evac_sink.report.words import MOST_NAMED, some_of
from evac_sink.results.alternatives import Alternatives
from evac_sink.results.figures import Figures
from evac_sink.results.gap import gap_of

_DRIVING = (
    "Junctions are not modelled: drivers never give way or wait at signals. Real times may differ, and plans "
    "that are close may rank otherwise."
)


def cautions(figures: Figures, best: Solution | None, alternatives: Alternatives) -> list[str]:
    """Return the warnings about the plan that is reported, and about the search for the best."""
    posed = figures.posed
    return [
        *(_doubts(posed, best) if best and posed.problem.shelters and not figures.is_guided else []),
        *(_unequal(posed) if best else []),
        *_one_way_barred(posed, alternatives),
        *_stranded(figures),
        *overfilled(figures),
        *_harmful(figures, alternatives),
        *[_DRIVING] * (posed.inputs.options.mode == "drive"),
    ]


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


def overfilled(figures: Figures) -> list[str]:
    loads = np.max([run.load for run in figures.runs], axis=0)
    advice = " --routes guided sends people on." * (len(loads) > 1 and not figures.is_guided)
    full = {
        i + 1: (shelter, load)
        for i, (shelter, load) in enumerate(zip(figures.shelters, loads, strict=False))
        if is_overfilled(load, shelter.capacity)
    }
    if len(full) > MOST_NAMED:
        most = max(load - shelter.capacity for shelter, load in full.values())
        numbers = ", ".join(map(str, full))
        return [
            f"{len(full)} shelters are overfilled, by up to {most:,.0f} people: numbers {numbers}.{advice}"
        ]
    return [
        f"{_name(shelter, number)} is overfilled: up to {load:,.0f} people come, "
        f"and it holds {shelter.capacity:,.0f}.{advice}"
        for number, (shelter, load) in full.items()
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
    harm = "it fills up, or the way there is worse" if caught else "the way there is narrower"
    worse = {name: own > alternatives.costs(rest) * (1 + 1e-6) + 1e-6 for name, rest in without.items()}
    worse = {name: scenarios for name, scenarios in worse.items() if scenarios.any()}
    if len(each := [name for name in new if name in worse]) > MOST_NAMED:
        numbers = ", ".join(str(i + 1) for i, name in enumerate(new) if name in worse)
        worse[f"Each of shelters {numbers}"] = np.any([worse.pop(name) for name in each], axis=0)
    return [
        f"{name} makes things worse in {some_of(np.array(names)[scenarios].tolist())}: everyone goes to the "
        f"nearest shelter, and {harm} than the way that they would otherwise take. Try --routes guided."
        for name, scenarios in worse.items()
    ]
