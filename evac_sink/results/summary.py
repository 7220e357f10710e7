"""The summary of a plan: plain values, ready for JSON. docs/outputs.md describes every key."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import evac_sink
from evac_sink.gis.hazard.zone import NO_CLOCK_S
from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ALREADY_SAFE, ATTACHED, CUT_OFF, LEFT_OUT, OUTSIDE
from evac_sink.model.arrays import Floats
from evac_sink.model.problem import Solution
from evac_sink.model.sinks import Sink
from evac_sink.planning.map_problem import MapProblem
from evac_sink.report.view import Summary
from evac_sink.results.alternatives import is_exact
from evac_sink.results.figures import Figures, Run
from evac_sink.results.gap import gap_of
from evac_sink.results.signs import signs_of
from evac_sink.results.solved import SolvedProblem
from evac_sink.siting.engine import DEFAULT_SEARCH_S

FORMAT = 1
#: The share of the time limit that `ideal_cost` may take.
_IDEAL_SHARE = 0.15
HEAD_COUNTS = ("people", "left_out", "cut_off", "outside", "already_safe")
UNITS = {"aggregate": "person-seconds", "clearance": "seconds", "caught": "people"}


def summarise(solved: SolvedProblem, described: Summary) -> Summary:
    """Describe one plan in full, given its `described_plan`."""
    posed, solution, figures, alternatives = (
        solved.posed,
        solved.solution,
        solved.figures,
        solved.alternatives,
    )
    options, network = posed.inputs.options, posed.problem.network
    start, end, u = blend = figures.blend_at(solution.worst_t, solution.worst_side)
    scenarios = described["scenarios"]
    counts = {key: (1 - u) * scenarios[start][key] + u * scenarios[end][key] for key in HEAD_COUNTS}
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
        "exits": _exits(figures),
        "hazard": _hazard(posed),
        "departures": [
            {"start_s": start_s, "share": share} for start_s, share in options.departure or [(0.0, 1.0)]
        ],
        "deadline_s": options.deadline,
        "delay_s": options.delay,
        "apart_m": options.apart,
        "area_per_person_m2": options.area_per_person,
        "worst": _times(posed, figures.run_at(blend), counts),
        "walk_to_road": _walks(figures.origins),
        "alternatives": [
            {
                "sinks": described_sinks(posed, other.sinks),
                **described_regret(posed, other),
                "exact": is_exact(other),
            }
            for other in alternatives.next_best
        ],
        "bottlenecks": _bottlenecks(figures),
        "road_rules": posed.inputs.edges.roads.convention,
        "network": {
            "vertices": len(posed.graph.node),
            "edges": len(posed.graph.edge),
            "length_m": network.lengths[: len(posed.graph.edge)].sum(),
        },
        "warnings": list(dict.fromkeys([*solved.warnings, *posed.inputs.warnings])),
    }
    if posed.given:
        summary["best"] = (
            solved.best
            and solved.best_figures
            and {
                **described_regret(posed, solved.best),
                "sinks": _loaded_sinks(solved.best_figures),
                "scenarios": _scenarios(solved.best_figures),
            }
        )
    if solved.nearest_figures:
        signs = signs_of(figures)
        summary["signs"] = len(np.unique(signs.vertex))
        summary["splits"] = len(np.unique(signs.vertex[signs.share < 1]))
        summary["nearest"] = {
            "sinks": _loaded_sinks(solved.nearest_figures),
            "scenarios": _scenarios(solved.nearest_figures),
        }
    if solved.existing_figures:
        summary["existing_only"] = {"scenarios": _scenarios(solved.existing_figures)}
    return dict(plain(summary))


def described_plan(solved: SolvedProblem) -> Summary:
    """Return what every count of shelters gets: the regret keys, the sinks and the scenarios."""
    posed, figures, alternatives = solved.posed, solved.figures, solved.alternatives
    options, names = posed.inputs.options, posed.inputs.people.scenario_names
    optima = np.array([cost for _, cost in alternatives.scenario_bests])
    own = figures.costs

    def losses(costs: Floats) -> Summary:
        return dict(
            zip(
                names,
                np.where(
                    costs > optima + 1e-12 * np.maximum(optima, 1e3 * posed.problem.least_scale),
                    costs - optima,
                    0,
                ),
                strict=True,
            )
        )

    scenarios = _scenarios(figures)
    for scenario, regret, (sinks, cost) in zip(
        scenarios, losses(own).values(), alternatives.scenario_bests, strict=True
    ):
        scenario["regret"] = regret
        scenario["best"] = {
            "sinks": described_sinks(posed, sinks),
            "cost": cost,
            "regret": losses(alternatives.costs(sinks)),
        }
    effort_s = _IDEAL_SHARE * min(options.time_limit or DEFAULT_SEARCH_S, 2 * DEFAULT_SEARCH_S)
    for k, ideal in enumerate(figures.ideal_costs(effort_s) if figures.is_guided else [None] * len(names)):
        scenarios[k]["ideal_cost"] = ideal
    regret = described_regret(posed, solved.solution)
    if not solved.best:
        regret["gap"] = None  # There is no plan to be near.
    return {"shelters": len(figures.new), **regret, "sinks": _loaded_sinks(figures), "scenarios": scenarios}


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
    people = posed.problem.network.weights_at(solution.worst_t).sum()
    aggregate = posed.problem.objective == "aggregate"
    return {
        "proven": solution.proven,
        "max_regret": solution.max_regret,
        "lower_bound": solution.lower_bound,
        "upper_bound": solution.upper_bound,
        "gap": gap_of(posed.problem, solution),
        "max_regret_min_per_person": (solution.max_regret / 60 / people if people else 0.0)
        if aggregate
        else None,
        "worst_t": solution.worst_t,
        "worst_side": solution.worst_side,
    }


def _road(posed: MapProblem, line: int) -> Summary:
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
            **_road(posed, graph.line_at(sink)),
        }
        if place:
            site_lon, site_lat = plane.lonlat(place.xy)[0]
            entry |= {
                "site_lon": site_lon,
                "site_lat": site_lat,
                "site_id": place.layer.fields.index[place.row[0]],
                "walk_m": shelter.walk_m,
            }
        described.append(entry | {"existing": shelter.existing, "capacity": shelter.capacity})
    return described


def _loads(figures: Figures, sink: int) -> Summary:
    """Return by scenario the people whose route ends at a sink, and with a clock those who get in."""
    runs = dict(zip(figures.posed.inputs.people.scenario_names, figures.runs, strict=True))
    saved = {name: run.saved[sink] for name, run in runs.items()}
    return {
        "load": {name: run.load[sink] for name, run in runs.items()},
        "saved": saved if figures.posed.inputs.options.stops_people else None,
    }


def _loaded_sinks(figures: Figures) -> list[Summary]:
    sinks = described_sinks(figures.posed, [*figures.new, *figures.posed.existing])
    each_m2 = figures.posed.inputs.options.area_per_person
    return [
        sink | _loads(figures, i) | {"needs_m2": each_m2 * max(run.load[i] for run in figures.runs)}
        for i, sink in enumerate(sinks)
    ]


def _exits(figures: Figures) -> list[Summary]:
    posed, vertices = figures.posed, figures.sinks[figures.used_exits]
    return [
        {"lon": lon, "lat": lat, **_road(posed, posed.graph.line_at(Sink(vertex)))}
        | {"closes_s": figures.network.hazard_s[vertex], **_loads(figures, sink)}
        for sink, vertex, (lon, lat) in zip(
            figures.used_exits, vertices, posed.graph.plane.lonlat(posed.graph.xy[vertices]), strict=True
        )
    ]


def _hazard(posed: MapProblem) -> Summary | None:
    hazard, times = posed.inputs.hazard, posed.inputs.edges.hazard
    if not hazard or not times:
        return None
    wet_s = times.segment_s[times.segment_s < NO_CLOCK_S]
    return {
        "destination": posed.inputs.options.destination,
        "earliest_s": wet_s.min() if len(wet_s) else None,
        "latest_s": wet_s.max() if len(wet_s) else None,
    }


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


def _scenarios(figures: Figures) -> list[Summary]:
    counts = head_counts(figures.posed.origins, figures.posed.inputs.people.scenario_names)
    return [
        _times(figures.posed, run, count) | {"cost": cost}
        for count, run, cost in zip(counts, figures.runs, figures.costs, strict=True)
    ]


def _times(posed: MapProblem, run: Run, counts: Summary) -> Summary:
    """Add a run's figures to its head counts.

    Times are those of all who have a route, with nobody stopped.
    """
    deadline_s, curve = posed.inputs.options.deadline, run.door_to_door
    people, staying, moving = counts["people"], counts["already_safe"], run.load.sum()
    caught = None if run.caught is None else min(run.caught, people)
    if caught is None and deadline_s is not None:
        caught = 0.0 if deadline_s >= curve.last_s else max(people - curve.arrived_by(deadline_s), 0.0)
    safe, everyone = (
        None if caught is None else staying + people - caught,
        staying + people + counts["left_out"],
    )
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
            "safe": safe,
            "safe_share": safe / everyone if safe is not None and everyone else None,
        },
    }


def _walks(origins: Origins) -> Summary:
    people = origins.counts.sum(axis=0)
    walk_m = origins.walk_m[people > 0]
    return {
        "median_m": np.quantile(walk_m, 0.5, weights=people[people > 0], method="inverted_cdf"),
        "longest_m": walk_m.max(),
    }


def _bottlenecks(figures: Figures) -> list[Summary]:
    posed, described = figures.posed, []
    for jam in figures.bottlenecks():
        run, (saved_person_s, saved_s) = figures.runs[jam.scenario], jam.saved or (None, None)
        entry_xy = posed.graph.xy[figures.entry[[jam.edge]]]
        lon, lat = posed.graph.plane.lonlat(entry_xy)[0]
        described.append(
            {
                **_road(posed, figures.line[jam.edge]),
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
