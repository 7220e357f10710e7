"""A plan in every future: its figures there, and what it would be worth to know which one comes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.model import progress
from evac_sink.model.progress import Deadline
from evac_sink.planning.map_problem import MapProblem
from evac_sink.report.view import Summary, costliest
from evac_sink.results.alternatives import Alternatives
from evac_sink.results.cautions import narrow_exits, overfilled, oversubscribed, stranded
from evac_sink.results.entries import (
    described_sinks,
    loaded_sinks,
    purchases,
    scenarios_of,
    scenarios_with_regret,
)
from evac_sink.results.map_flow import MapFlow
from evac_sink.siting.engine import DEFAULT_SEARCH_S
from evac_sink.siting.scoring import engine_for, plan_of

#: The share of a time limit that each of these further questions may take.
_ASKING = 0.04


def today_beside(flow: MapFlow) -> MapFlow | None:
    """Return the town with nothing built and no signs, if that differs and its people can be counted."""
    posed = flow.posed
    if not (flow.new or flow.plan.built):
        return MapFlow(posed, []) if flow.is_guided else None
    can_arrive = len(posed.problem.open_vertices) and np.isfinite(posed.router.costs([])).all()
    return MapFlow(posed, []) if posed.inputs.options.stops_people or can_arrive else None


class InFuture(NamedTuple):
    described: Summary
    #: The warnings that can differ between futures, by kind.
    warnings: dict[str, list[str]]
    is_overfull: bool


def _deadline(posed: MapProblem) -> Deadline:
    """Give no limit where the search ended in a proof without one."""
    limit_s = posed.problem.time_limit
    if limit_s is None and (not posed.problem.has_choice or engine_for(posed.problem).best().proven):
        return Deadline()
    return Deadline(_ASKING * (DEFAULT_SEARCH_S if limit_s is None else limit_s))


def in_each_future(
    first: MapFlow, today: MapFlow | None, alternatives: Alternatives, *, has_rivals: bool
) -> list[InFuture]:
    """Run a plan in each future, given the first one's flows. Of the others, one is held at a time."""
    posed, flow, bests, found = first.posed, first, alternatives.scenario_bests, []
    engine, deadline = engine_for(posed.problem), _deadline(posed) if has_rivals else Deadline()
    with progress.task("Running each future") as advance:
        for number, own in enumerate(posed.each):
            with progress.reporting_to(None):
                if number:
                    flow = MapFlow(own, first.plan)
                    today, bests = today_beside(flow), alternatives.optima(own.problem.scenarios, number)
                described = {
                    "name": own.inputs.future.name,
                    "values": own.inputs.future.values,
                    "sinks": loaded_sinks(flow),
                    "scenarios": scenarios_with_regret(flow, bests),
                    "max_regret": engine.regret_in(first.plan, number, deadline) if has_rivals else 0.0,
                }
            if today:
                described["existing_only"] = {"scenarios": scenarios_of(today)}
            cut_off = [warning for warning in own.warnings if "are cut off" in warning]
            kinds = {"cut off": cut_off, "stranded": stranded(flow), "overfilled": overfilled(flow)}
            kinds["oversubscribed"] = oversubscribed(flow)
            kinds["narrow"] = narrow_exits(flow, *[today] if today else [])
            found.append(InFuture(described, kinds, bool(flow.oversubscribed)))
            advance((number + 1) / len(posed.each))
    return found


def later_warnings(futures: Sequence[InFuture]) -> list[str]:
    """Give each kind of warning once, for the costliest future in which it is not the first future's."""
    having = defaultdict(list)
    for future in sorted(futures[1:], key=lambda own: -costliest(own.described)["cost"]):
        for kind, warnings in future.warnings.items():
            if warnings and warnings != futures[0].warnings[kind]:
                having[kind].append((future.described["name"], warnings))
    return [
        f'In the future "{name}"{f", and likewise in {len(rest)} more" * bool(rest)}: {warning}'
        for (name, warnings), *rest in having.values()
        for warning in warnings
    ]


def first_future_plan(posed: MapProblem) -> Summary:
    """Describe the plan that is best if the first future is sure, and what it can lose if it is not."""
    engine = engine_for(posed.problem)
    with progress.reporting_to(None):
        alone = engine.best_within([0], _deadline(posed))
        plan = plan_of(posed.problem, alone)
        described = {"sinks": described_sinks(posed, plan), **purchases(posed, plan), "proven": alone.proven}
        for future in posed.each:
            if future.router.overflow(plan):
                return described | {"max_regret": None, "worst_future": future.inputs.future.name}
        deadline = _deadline(posed)
        regrets = [engine.regret_in(plan, number, deadline) for number in range(len(posed.each))]
    worst = posed.each[int(np.argmax(regrets))]
    return described | {"max_regret": max(regrets), "worst_future": worst.inputs.future.name}


def assumptions(posed: MapProblem) -> list[Summary]:
    """Return what can still be lost once each unknown is known, the one most worth knowing first."""
    engine, found = engine_for(posed.problem), []
    futures, deadline = [own.inputs.future for own in posed.each], _deadline(posed)
    with progress.task("Weighing the assumptions"), progress.reporting_to(None):
        for option in futures[0].variants:
            having = defaultdict(list)
            for number, future in enumerate(futures):
                having[id(future.variants[option])].append(number)
            bests = [engine.best_within(numbers, deadline) for numbers in having.values()]
            regret, proven = max(best.max_regret for best in bests), all(best.proven for best in bests)
            found.append({"option": option, "regret_if_known": regret, "proven": proven})
    return sorted(found, key=lambda own: own["regret_if_known"])
