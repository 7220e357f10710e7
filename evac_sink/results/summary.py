"""The summary of a plan: plain values, ready for JSON. docs/outputs.md describes every key."""

import numpy as np

import evac_sink
from evac_sink.gis.origins import Origins
from evac_sink.model.routes import Scheme
from evac_sink.planning.map_problem import MapProblem
from evac_sink.report.view import Summary
from evac_sink.results.alternatives import is_exact
from evac_sink.results.entries import (
    HEAD_COUNTS,
    described_regret,
    described_sinks,
    hazard_entry,
    head_counts,
    loaded_sinks,
    plain,
    purchases,
    road_of,
    scenarios_of,
    scenarios_with_regret,
    times_of,
    used_exits,
)
from evac_sink.results.futures import assumptions, first_future_plan
from evac_sink.results.map_flow import MapFlow
from evac_sink.results.measures import bottlenecks
from evac_sink.results.solved import SolvedProblem
from evac_sink.siting.scoring import plan_of

FORMAT = 1
UNITS = {"aggregate": "person-seconds", "clearance": "seconds", "caught": "people"}


def summarise(solved: SolvedProblem, described: Summary) -> Summary:
    """Describe one plan in full, given its `described_plan`."""
    posed = solved.posed
    solution = solved.solution
    flow = solved.flow
    alternatives = solved.alternatives
    options, network = posed.inputs.options, posed.problem.network
    worst = posed.worst_of(solution)
    worst_flow = flow if worst is posed else MapFlow(worst, flow.plan)
    start, end, u = blend = worst_flow.blend_at(solution.worst_t, solution.worst_side)
    heads = head_counts(worst.origins, posed.inputs.people.scenario_names)
    counts = {key: (1 - u) * heads[start][key] + u * heads[end][key] for key in HEAD_COUNTS}
    speeds_m_s = [speed for speed, _ in options.mixed_speeds] or posed.graph.lines.speed_m_s[posed.graph.line]
    summary = {
        "format": FORMAT,
        "version": evac_sink.__version__,
        "name": posed.name or None,
        "solver": solution.solver,
        "objective": options.goal,
        "unit": UNITS[options.goal],
        "mode": options.mode,
        "routes": options.routes,
        "listed_only": options.listed_only,
        **described,
        "first_future_plan": first_future_plan(posed) if options.what_if and solved.best else None,
        "assumptions": assumptions(posed) if options.what_if and solved.best else None,
        "exits": used_exits(flow),
        "hazard": hazard_entry(posed),
        "departures": [
            {"start_s": start_s, "share": share} for start_s, share in options.departure or [(0.0, 1.0)]
        ],
        "speeds": {"least_m_s": min(speeds_m_s, default=None), "most_m_s": max(speeds_m_s, default=None)},
        "deadline_s": options.deadline,
        "delay_s": options.delay,
        "apart_m": options.apart,
        "area_per_person_m2": options.area_per_person,
        "worst": times_of(worst_flow.run_at(blend), counts),
        "walk_to_road": _walks(flow.origins),
        "alternatives": [
            {
                "sinks": described_sinks(posed, other.sinks),
                **described_regret(posed, other),
                **purchases(posed, plan_of(posed.problem, other)),
                "exact": is_exact(other),
            }
            for other in alternatives.next_best
        ],
        "bottlenecks": _bottlenecks(flow),
        "road_rules": posed.inputs.edges.roads.convention,
        "network": {
            "vertices": len(posed.graph.node),
            "edges": len(posed.graph.edge),
            "length_m": network.lengths[: len(posed.graph.edge)].sum(),
        },
        "warnings": list(dict.fromkeys([*solved.warnings, *posed.inputs.warnings])),
    }
    if posed.own_plan is not None:
        summary["best"] = (
            solved.best
            and solved.best_flow
            and {
                **described_regret(posed, solved.best),
                **purchases(posed, solved.best_flow.plan),
                "sinks": loaded_sinks(solved.best_flow),
                "scenarios": scenarios_of(solved.best_flow),
            }
        )
    if solved.nearest_flow:
        signs = flow.signs
        summary["signs"] = len(np.unique(signs.vertex))
        summary["splits"] = len(np.unique(signs.vertex[signs.share < 1]))
        summary["nearest"] = {
            "sinks": loaded_sinks(solved.nearest_flow),
            "scenarios": scenarios_of(solved.nearest_flow),
        }
    if solved.existing_flow:
        summary["existing_only"] = {"scenarios": scenarios_of(solved.existing_flow)}
    return dict(plain(summary))


def described_plan(solved: SolvedProblem) -> Summary:
    """Return what every count of shelters gets: the regret keys, the sinks and the scenarios."""
    posed, flow, alternatives = solved.posed, solved.flow, solved.alternatives
    regret = described_regret(posed, solved.solution)
    if not solved.best:
        regret["gap"] = None  # There is no plan to be near.
    described = {
        "shelters": len(flow.new),
        **regret,
        "budget": posed.problem.budget,
        **purchases(posed, flow.plan),
    }
    futures = [own.described for own in solved.futures or ()]
    scenarios = (
        futures[0]["scenarios"] if futures else scenarios_with_regret(flow, alternatives.scenario_bests)
    )
    described |= {"sinks": loaded_sinks(flow), "scenarios": scenarios, "futures": futures or None}
    for future in futures:
        for sink, own in zip(described["sinks"], future["sinks"], strict=True):
            sink["needs_m2"] = max(sink["needs_m2"], own["needs_m2"])
    items = [*described["sinks"][: len(flow.new)], *(described["improvements"] or ())]
    for item, worth in zip(items, _worths(posed, flow.plan), strict=True):
        item["worth"] = worth
    return described


def _worths(posed: MapProblem, plan: Scheme) -> list[float | None]:
    """Return the most that the cost rises if each shelter, and then each improvement, is dropped."""
    if posed.problem.budget is None:
        return [None] * len(plan)
    without = [Scheme([own for own in plan if own != sink], plan.routes, plan.built) for sink in plan]
    without += [Scheme(plan, plan.routes, [own for own in plan.built if own != name]) for name in plan.built]
    costs = posed.costs(plan)
    return [
        None
        if any(future.router.overflow(rest) for future in posed.each)
        else float((posed.costs(rest) - costs).max())
        for rest in without
    ]


def _walks(origins: Origins) -> Summary:
    people = origins.counts.sum(axis=0)
    if not len(walk_m := origins.walk_m[people > 0]):  # Only another future's hazard reaches them.
        return {"median_m": 0.0, "longest_m": 0.0}
    return {
        "median_m": np.quantile(walk_m, 0.5, weights=people[people > 0], method="inverted_cdf"),
        "longest_m": walk_m.max(),
    }


def _bottlenecks(flow: MapFlow) -> list[Summary]:
    posed, described = flow.posed, []
    for jam in bottlenecks(flow):
        run, (saved_person_s, saved_s) = flow.runs[jam.scenario], jam.saved or (None, None)
        entry_xy = flow.vertices.xy[flow.entry[[jam.edge]]]
        lon, lat = posed.graph.plane.lonlat(entry_xy)[0]
        described.append(
            {
                **road_of(posed, flow.line[jam.edge]),
                "lon": lon,
                "lat": lat,
                "scenario": posed.inputs.people.scenario_names[jam.scenario],
                "persons": jam.persons,
                "longest_queue": run.longest_queue[jam.edge],
                "waiting_person_s": jam.waiting_person_s,
                "widening_saves_person_s": saved_person_s,
                "widening_saves_clearance_s": saved_s,
            }
        )
    return described
