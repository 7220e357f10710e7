"""The entries of a summary: shelters, exits, improvements and scenarios, as plain values."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from evac_sink.gis.hazard.zone import NO_CLOCK_S
from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ALREADY_SAFE, ATTACHED, CUT_OFF, LEFT_OUT, OUTSIDE
from evac_sink.model.arrays import Floats
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink, is_overfilled
from evac_sink.model.solution import Solution
from evac_sink.planning.map_problem import MapProblem
from evac_sink.report.view import Summary
from evac_sink.results.map_flow import MapFlow, ScenarioMeasures
from evac_sink.results.measures import gap_of, ideal_costs
from evac_sink.results.safety import safety
from evac_sink.siting.engine import DEFAULT_SEARCH_S
from evac_sink.siting.scoring import plan_of

#: The share of the time limit that `ideal_cost` may take.
_IDEAL_SHARE = 0.15
HEAD_COUNTS = ("people", "left_out", "cut_off", "outside", "already_safe")


def plain(value: Any) -> Any:
    """Turn NumPy's values into Python's, and what JSON cannot hold into None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def described_regret(posed: MapProblem, solution: Solution) -> Summary:
    people = posed.worst_of(solution).problem.network.weights_at(solution.worst_t).sum()
    aggregate = posed.problem.objective == "aggregate"
    return {
        "proven": solution.proven,
        "cut_short": solution.cut_short,
        "max_regret": solution.max_regret,
        "lower_bound": solution.lower_bound,
        "upper_bound": solution.upper_bound,
        "gap": 0.0 if solution.proven else gap_of(solution, posed.costs(plan_of(posed.problem, solution))),
        "max_regret_min_per_person": (solution.max_regret / 60 / people if people else 0.0)
        if aggregate
        else None,
        "worst_t": solution.worst_t,
        "worst_side": solution.worst_side,
        "worst_future": solution.worst_future,
    }


def road_of(posed: MapProblem, line: int) -> Summary:
    lines = posed.graph.lines
    return {
        "road": posed.inputs.road_names[line] or None,
        "road_id": lines.layer.fields.index[lines.feature[line]],
    }


def described_sinks(posed: MapProblem, sinks: Sequence[Sink]) -> list[Summary]:
    graph, described = posed.graph, []
    plane = graph.plane
    for shelter in map(posed.shelter, sinks):
        sink, place = shelter.gate, shelter.place
        lon, lat = plane.lonlat(graph.sink_xy(sink)[None])[0]
        entry = {
            "lon": lon,
            "lat": lat,
            "name": (place.name[0] or None) if place else None,
            "label": (place.label[0] or None) if place else None,
            **road_of(posed, graph.line_at(sink)),
        }
        if place:
            site_lon, site_lat = plane.lonlat(place.xy)[0]
            entry |= {
                "site_lon": site_lon,
                "site_lat": site_lat,
                "site_id": place.layer.fields.index[place.row[0]],
                "walk_m": shelter.walk_m,
            }
        described.append(
            entry | {"existing": shelter.existing, "capacity": shelter.capacity, "price": shelter.price}
        )
    return described


def _loads(flow: MapFlow, sink: int) -> Summary:
    """Return by scenario who heads for a sink, who gets there, and of those who is safe or turned away."""
    runs = dict(zip(flow.posed.inputs.people.scenario_names, flow.runs, strict=True))
    saved, holds = {name: run.saved[sink] for name, run in runs.items()}, flow.places[sink]
    arrivals = {name: run.arrivals[sink] for name, run in runs.items()}
    return {
        "load": {name: run.load[sink] for name, run in runs.items()},
        "arrivals": arrivals,
        "saved": saved if flow.posed.inputs.options.has_clock else None,
        "turned_away": {name: n - holds if is_overfilled(n, holds) else 0.0 for name, n in arrivals.items()},
    }


def loaded_sinks(flow: MapFlow) -> list[Summary]:
    sinks = described_sinks(flow.posed, [*flow.new, *flow.posed.existing])
    each_m2 = flow.posed.inputs.options.area_per_person
    return [
        sink | _loads(flow, i) | {"needs_m2": each_m2 * max(run.arrivals[i] for run in flow.runs)}
        for i, sink in enumerate(sinks)
    ]


def used_exits(flow: MapFlow) -> list[Summary]:
    posed, vertices = flow.posed, flow.sinks[flow.used_exits]
    return [
        {"lon": lon, "lat": lat, **road_of(posed, posed.graph.line_at(Sink(vertex)))}
        | {"closes_s": flow.vertices.hazard_s[vertex], **_loads(flow, sink)}
        for sink, vertex, (lon, lat) in zip(
            flow.used_exits, vertices, posed.graph.plane.lonlat(flow.vertices.xy[vertices]), strict=True
        )
    ]


def head_counts(origins: Origins, names: Sequence[str]) -> list[Summary]:
    """Account for everyone: all but `cut_off` add up to the input's total."""
    totals = zip(
        names,
        origins.total(ATTACHED),
        origins.total(*LEFT_OUT),
        origins.total(CUT_OFF),
        origins.total(OUTSIDE),
        origins.total(ALREADY_SAFE),
        strict=True,
    )
    return [dict(zip(("name", *HEAD_COUNTS), row, strict=True)) for row in totals]


def scenarios_of(flow: MapFlow) -> list[Summary]:
    counts = head_counts(flow.posed.origins, flow.posed.inputs.people.scenario_names)
    return [
        times_of(run, count) | {"cost": cost, "by_speed": _by_speed(flow, run)}
        for count, run, cost in zip(counts, flow.runs, flow.costs, strict=True)
    ]


def times_of(run: ScenarioMeasures, counts: Summary) -> Summary:
    """Add a run's figures to its head counts.

    Times are those of all who have a route, with nobody stopped.
    """
    people, moving, curve = counts["people"], run.load.sum(), run.door_to_door
    caught = None if run.caught is None else min(run.caught, people)
    return counts | {
        "caught": caught,
        "no_way_out": people - moving if people - moving > 1e-9 * people else 0.0,
        "aggregate_person_s": run.on_road.total_person_s,
        "mean_s": run.on_road.total_person_s / moving if moving else 0.0,
        "clearance_s": run.on_road.last_s,
        "door_to_door": {
            "mean_s": curve.total_person_s / moving if moving else 0.0,
            "p50_s": curve.time_of_share_s(0.5),
            "p90_s": curve.time_of_share_s(0.9),
            "last_s": curve.last_s,
            **safety(counts, caught),
        },
    }


def _by_speed(flow: MapFlow, run: ScenarioMeasures) -> list[Summary] | None:
    moving, caught = run.load.sum(), run.caught_by_pace
    return [
        {
            "speed_m_s": speed_m_s,
            "share": share,
            "caught": None if caught is None else caught[pace],
            "mean_s": run.person_s_by_pace[pace] / moving if moving else 0.0,
        }
        for pace, (speed_m_s, share) in enumerate(flow.posed.inputs.options.mixed_speeds)
    ] or None


def purchases(posed: MapProblem, plan: Sequence[Sink]) -> Summary:
    """Return a plan's price and its improvements, which are null without a budget."""
    if posed.problem.budget is None:
        return {"price": None, "improvements": None}
    works = [work for work in posed.inputs.works if work.name in Scheme.of(plan).built]
    return {
        "price": posed.problem.price_of(plan),
        "improvements": [
            {"name": work.name, "kind": work.kind, "price": work.price, "lon": lon, "lat": lat}
            for work in works
            for lon, lat in posed.graph.plane.lonlat(work.xy[None])
        ],
    }


def scenarios_with_regret(flow: MapFlow, bests: Sequence[tuple[Sequence[Sink], float]]) -> list[Summary]:
    """Describe the scenarios, each with the plan that would be best for it alone."""
    posed, optima = flow.posed, np.array([cost for _, cost in bests])
    options, names = posed.inputs.options, posed.inputs.people.scenario_names
    rounding = 1e-12 * np.maximum(optima, 1e3 * posed.problem.least_scale)

    def losses(costs: Floats) -> Summary:
        return dict(zip(names, np.where(costs > optima + rounding, costs - optima, 0), strict=True))

    scenarios = scenarios_of(flow)
    for scenario, regret, (plan, cost) in zip(scenarios, losses(flow.costs).values(), bests, strict=True):
        best = {
            "sinks": described_sinks(posed, plan),
            "cost": cost,
            "regret": losses(posed.router.costs(plan)),
        }
        scenario |= {"regret": regret, "best": best | purchases(posed, plan), "ideal_cost": None}
    if flow.is_guided:
        limit_s = min(options.time_limit or DEFAULT_SEARCH_S, 2 * DEFAULT_SEARCH_S)
        for scenario, ideal in zip(
            scenarios, ideal_costs(flow, _IDEAL_SHARE * limit_s / posed.inputs.n_futures), strict=True
        ):
            scenario["ideal_cost"] = ideal
    return scenarios


def hazard_entry(posed: MapProblem) -> Summary | None:
    hazard, times = posed.inputs.hazard, posed.inputs.edges.hazard
    if not hazard or not times:
        return None
    wet_s = times.segment_s[times.segment_s < NO_CLOCK_S]
    return {
        "destination": posed.inputs.options.destination,
        "earliest_s": wet_s.min() if len(wet_s) else None,
        "latest_s": wet_s.max() if len(wet_s) else None,
    }
