"""The warnings that a plan itself gives rise to."""

from collections import Counter

import numpy as np

from evac_sink.gis.hazard.strips import NARROW_M
from evac_sink.model.errors import counted
from evac_sink.model.sinks import Sink, is_overfilled
from evac_sink.model.solution import Solution
from evac_sink.planning.map_problem import MapProblem
from evac_sink.planning.shelters import Shelter
from evac_sink.report.words import phrases
from evac_sink.report.words.bounds import SMALL_GAP
from evac_sink.report.words.phrases import MOST_NAMED, some_of
from evac_sink.results.map_flow import MapFlow
from evac_sink.siting.scoring import is_affordable

_DRIVING = (
    "Junctions are not modelled: --junctions only sets what a lane carries. Real times may differ, and plans "
    "that are close may rank otherwise. --sumo writes the plan for a traffic simulation."
)


def cautions(flow: MapFlow, best: Solution | None, gap: float) -> list[str]:
    """Return the warnings about the plan that is reported, and about the search for the best."""
    posed = flow.posed
    return [
        *(_doubts(gap) if best and posed.problem.has_choice and not flow.is_guided else []),
        *(_unequal(posed) if best else []),
        *_over_budget(flow),
        *_one_way_barred(posed),
        *stranded(flow),
        *overfilled(flow),
        *oversubscribed(flow),
        *_harmful(flow),
        *[_DRIVING] * (posed.inputs.options.mode == "drive"),
    ]


def narrow_exits(*evacuations: MapFlow) -> list[str]:
    """Name the exits in use that may be a river which the hazard's map leaves out."""
    posed, people = evacuations[0].posed, Counter[int]()
    times, graph = posed.inputs.edges.hazard, posed.graph
    for flow in evacuations:
        used = flow.used_exits
        loads = np.max([run.load[used] for run in flow.runs], axis=0)
        people |= Counter(dict(zip(flow.sinks[used].tolist(), loads.tolist(), strict=True)))
    narrow = [
        f"{graph.plane.place(graph.xy[vertex])} ({times.strip_m[graph.node[vertex]]:,.0f} m, "
        f"up to {phrases.persons(load)})"
        for vertex, load in people.most_common()
        if times and times.strip_m[graph.node[vertex]] < NARROW_M
    ]
    return [
        f"People count as safe at an exit on a short dry stretch between two wet ones: {some_of(narrow)}. "
        f"If that is a river that the hazard's map leaves out, give --min-safe-width {NARROW_M:g}."
    ] * bool(narrow)


def _unequal(posed: MapProblem) -> list[str]:
    given, chosen = len(posed.given), posed.problem.shelters
    return (
        [f"Your {counted(given, 'shelter is', 'shelters are')} compared with plans of {chosen}."]
        if given not in (0, chosen) and posed.problem.budget is None
        else []
    )


def _over_budget(flow: MapFlow) -> list[str]:
    problem = flow.posed.problem
    if problem.budget is None or is_affordable(problem, flow.plan):
        return []
    price = problem.price_of(flow.plan)
    if price is None:
        return [
            "Some of your shelters have no price, so your plan may be over the budget. Give --site-price."
        ]
    return [
        f"Your plan costs {phrases.money(price)} and has {counted(len(flow.new), 'new shelter')}. "
        "It is compared with "
        f"plans of up to {phrases.money(problem.budget)} and {problem.shelters}."
    ]


def _one_way_barred(posed: MapProblem) -> list[str]:
    """Name the sites that lose, however good, because some people cannot drive to them."""
    sites, problem = posed.sites, posed.problem
    if (
        not sites
        or problem.shelters != 1
        or problem.budget is not None
        or problem.objective == "caught"
        or not problem.network.one_way[: len(posed.graph.edge)].any()
    ):
        return []
    barred = np.array(
        [len(posed.router.route([Sink(vertex)]).stranded) > 0 for vertex in posed.candidates.tolist()]
    )
    reason = "ruled out because one-way roads keep some people from them"
    return [f"{sites.places.layer.title}: {reason}: {sites.places.listed(barred)}."] if barred.any() else []


def _doubts(gap: float) -> list[str]:
    if gap <= SMALL_GAP:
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


def stranded(flow: MapFlow) -> list[str]:
    lost = flow.origins.take((flow.routes.sink[flow.vertex] < 0) & flow.origins.counts.any(axis=0))
    if not len(lost.xy):
        return []
    place = flow.posed.graph.plane.place(lost.xy[lost.counts.sum(axis=0).argmax()])
    return [
        f"Up to {lost.counts.sum(axis=1).max():,.0f} people, as at {place}, have no road to safe ground or a "
        "shelter, and count as caught. If the roads there should join the rest, see `evac-sink inspect`."
    ]


def overfilled(flow: MapFlow) -> list[str]:
    loads = np.max([run.arrivals for run in flow.runs], axis=0)
    advice = " --routes guided sends people on." * (len(loads) > 1 and not flow.is_guided)
    full = {
        i + 1: (shelter, load)
        for i, (shelter, load) in enumerate(zip(flow.shelters, loads, strict=False))
        if is_overfilled(load, flow.places[i])
    }
    if len(full) > MOST_NAMED:
        most = max(load - shelter.capacity for shelter, load in full.values())
        numbers = ", ".join(map(str, full))
        return [
            f"{len(full)} shelters are overfilled, by up to {most:,.0f} people: numbers {numbers}.{advice}"
        ]
    return [
        f"{_name(shelter, number)} is overfilled: up to {load:,.0f} people come, "
        f"and it holds {shelter.capacity:,.0f}, "
        f"so {phrases.people(load - shelter.capacity)} are turned away.{advice}"
        for number, (shelter, load) in full.items()
    ]


def oversubscribed(flow: MapFlow) -> list[str]:
    """Name the shelters that rule a plan out for a time objective, though all who come in time get in."""
    arrivals = np.max([run.arrivals for run in flow.runs], axis=0)
    named = [
        _name(flow.shelters[i], i + 1)
        for i in flow.oversubscribed
        if not is_overfilled(arrivals[i], flow.places[i])
    ]
    return [
        f"{some_of(named)}: more people head there than it holds, and there is room only because the hazard "
        "stops some. A time objective would not choose this plan. Judge it by --objective caught."
    ] * bool(named and flow.posed.problem.objective != "caught")


def _harmful(flow: MapFlow) -> list[str]:
    """Warn where the plan would do better without a new shelter, or without all of them."""
    new = {_name(flow.shelters[i], i + 1): sink for i, sink in enumerate(flow.new)}
    if len(flow.sinks) < 2 or flow.is_guided or flow.posed.problem.budget is not None:
        return []
    without = {name: [other for other in new.values() if other != sink] for name, sink in new.items()}
    if len(flow.posed.problem.open_vertices) and len(new) > 1:
        without["Adding the new shelters"] = []
    own, names = flow.posed.router.costs(list(new.values())), flow.posed.inputs.people.scenario_names
    caught = flow.posed.problem.objective == "caught"
    harm = "it fills up, or the way there is worse" if caught else "the way there is narrower"
    worse = {name: own > flow.posed.router.costs(rest) * (1 + 1e-6) + 1e-6 for name, rest in without.items()}
    worse = {name: scenarios for name, scenarios in worse.items() if scenarios.any()}
    if len(each := [name for name in new if name in worse]) > MOST_NAMED:
        numbers = ", ".join(str(i + 1) for i, name in enumerate(new) if name in worse)
        worse[f"Each of shelters {numbers}"] = np.any([worse.pop(name) for name in each], axis=0)
    return [
        f"{name} makes things worse in {some_of(np.array(names)[scenarios].tolist())}: everyone goes to the "
        f"nearest shelter, and {harm} than the way that they would otherwise take. Try --routes guided."
        for name, scenarios in worse.items()
    ]
