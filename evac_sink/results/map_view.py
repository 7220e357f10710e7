"""Gather what the report and the map draw."""

from dataclasses import replace

import numpy as np
import shapely

from evac_sink.files.layer import flatten
from evac_sink.gis.hazard.zone import NO_CLOCK_S
from evac_sink.gis.people import ATTACHED, STAYING
from evac_sink.gis.works import RETROFIT
from evac_sink.model.arrays import Floats, Ints, Shapes, representative, sums
from evac_sink.model.sinks import Sink
from evac_sink.planning.map_problem import MapProblem
from evac_sink.report.map.palette import minute_steps
from evac_sink.report.view import (
    ArrowView,
    DistrictView,
    ExitView,
    PeopleView,
    RoadView,
    SiteView,
    Situation,
    Summary,
    View,
    WorksView,
    counts_caught,
    today,
    today_name,
)
from evac_sink.report.words.phrases import letter
from evac_sink.results.casualties import Casualties, casualties_of
from evac_sink.results.districts import colours_of
from evac_sink.results.entries import hazard_entry
from evac_sink.results.futures import today_beside
from evac_sink.results.map_flow import MapFlow, road_shapes
from evac_sink.results.solved import SolvedProblem

# More marks than these would make the page slow and heavy, and could not be told apart.
_MOST_ROADS, _MOST_DOTS, _MOST_SITES, _MOST_FUTURES, _CURVE_POINTS = 20_000, 600, 4_000, 4, 240
_SIMPLIFY_M = 0.5


def view_of(solved: SolvedProblem, summary: Summary) -> View:
    """Describe one plan for drawing."""
    posed, flow, dots = solved.posed, solved.flow, _Dots(solved.posed)
    edges, avoided = posed.graph.all_edges, posed.inputs.avoided
    nodes = edges.roads.segments.xy
    elsewhere = ~edges.closed & (not posed.name)  # With several plans, each map keeps to its own roads.
    elsewhere[posed.graph.edge] = False

    own = "your shelters" if "best" in summary else "this plan"
    plans, solutions = {own: flow}, {own: solved.solution}
    if "best" in summary and solved.best and solved.best_flow:
        plans["the best plan"], solutions["the best plan"] = solved.best_flow, solved.best
    if solved.existing_flow:
        plans[today_name(summary)] = solved.existing_flow
    solutions |= {
        f"alternative {letter(i)}": other for i, other in enumerate(solved.alternatives.next_best[:4])
    }
    times, regrets = solved.alternatives.regret_curves(list(solutions.values()))
    return View(
        summary,
        _situations(flow, solved.casualties, solved.existing_flow, summary, dots),
        dots.view,
        _sites(solved),
        _drawn(posed, edges.shapes(np.flatnonzero(elsewhere), nodes)),
        _areas(posed, flatten(avoided.areas)[0] if avoided else np.empty(0, dtype=object)),
        *_hazard(posed),
        {
            name: [_resampled(run.door_to_door.time_s, run.door_to_door.people) for run in plan.runs]
            for name, plan in plans.items()
        },
        times,
        {name: regret / _divisor(solved, times) for name, regret in zip(solutions, regrets, strict=True)},
    )


def with_other_futures(view: View, solved: SolvedProblem) -> View:
    """Add the futures that are worst today and for the plan, and then those least like any shown."""
    summary, others = view.summary, []
    if not (futures := summary["futures"]):
        return view
    costs = [[case["cost"] or 0.0 for case in (*today(own), *own["scenarios"])] for own in futures]
    worst = [own["name"] for own in futures].index(summary["worst_future"] or futures[0]["name"])
    for number in representative(np.array(costs), _MOST_FUTURES, [0, worst])[1:]:
        posed, future = solved.posed.each[number], futures[number]
        flow, dots = MapFlow(posed, solved.flow.plan), _Dots(posed)
        own = {key: value for key, value in summary.items() if key != "existing_only"}
        own |= future | {"hazard": hazard_entry(posed)}
        steps_min, bands = _hazard(posed)
        situations = _situations(flow, casualties_of(flow), today_beside(flow), own, dots)
        mapped = replace(view, summary=own, situations=situations, people=dots.view)
        others.append(replace(mapped, hazard_steps_min=steps_min, hazard=bands))
    return replace(view, others=others)


def _situations(
    flow: MapFlow, casualties: Casualties | None, now: MapFlow | None, summary: Summary, dots: "_Dots"
) -> list[Situation]:
    title = "With yours" if "best" in summary else "With the plan" if now or flow.new else "Today"
    planned = _situation(title, flow, casualties, summary["scenarios"], summary, dots)
    if counts_caught(summary) and now:
        return [_situation("Today", now, casualties_of(now), today(summary), summary, dots), planned]
    return [planned]


def _divisor(solved: SolvedProblem, t: Floats | float) -> Floats:
    """Return what turns regret into minutes per person at t, minutes of the last arrival, or people."""
    network = solved.posed.problem.network
    people = np.interp(t, network.scenario_times, network.weights.sum(axis=1))
    if solved.posed.problem.objective == "caught":
        return np.ones(np.shape(people))
    return 60 * np.where((people > 0) & (solved.posed.problem.objective == "aggregate"), people, 1)


def _resampled(time_s: Floats, people: Floats) -> tuple[Floats, Floats]:
    even_s = np.linspace(0, time_s[-1], _CURVE_POINTS)
    return even_s, np.interp(even_s, time_s, people)


def _pooled(xy: Floats, most: int) -> Ints:
    """Number the cells of the finest grid that pools points into few enough dots."""
    cell_m = 1.0
    while True:
        cells, dot = np.unique(np.floor(xy / cell_m) @ np.array([1, 1j]), return_inverse=True)
        if len(cells) <= most:
            return dot
        cell_m = max(1.2 * cell_m, 20.0)


class _Dots:
    """People's origins, pooled into few enough dots."""

    def __init__(self, posed: MapProblem) -> None:
        origins = posed.origins
        shown = np.isfinite(origins.xy).all(axis=1) & origins.counts.any(axis=0)
        attached = shown & (origins.status == ATTACHED)
        left_out = shown & ~attached & ~np.isin(origins.status, STAYING)
        dot, shown = np.full(len(origins.xy), -1), attached | left_out
        dot[attached] = _pooled(origins.xy[attached], _MOST_DOTS)
        attached_dots = dot.max() + 1
        dot[left_out] = attached_dots + _pooled(origins.xy[left_out], _MOST_DOTS // 4)
        xy = np.column_stack(
            [np.bincount(dot[shown], x) / np.bincount(dot[shown]) for x in origins.xy[shown].T]
        )
        counts = np.array([sums(dot[shown], row[shown], len(xy)) for row in origins.counts])
        self.view = PeopleView(posed.graph.plane.lonlat(xy), counts, np.arange(len(xy)) >= attached_dots)
        self._dot, self._has_dot = dot[attached], attached[origins.status == ATTACHED]
        self._present = origins.counts[:, attached] > 0

    def gathered(self, combine: np.ufunc, by_origin: Floats) -> Floats:
        """Turn figures by scenario and attached origin into those of dots."""
        found = np.zeros(self.view.counts.shape[::-1])
        combine.at(found, self._dot, np.where(self._present, by_origin[:, self._has_dot], 0.0).T)
        return found.T


def _drawn(posed: MapProblem, shapes: Shapes, tolerance_m: float = _SIMPLIFY_M) -> Shapes:
    return np.asarray(shapely.transform(shapely.simplify(shapes, tolerance_m), posed.graph.plane.lonlat))


def _areas(posed: MapProblem, shapes: Shapes) -> Shapes:
    return _drawn(posed, shapes[shapely.area(shapes) > 0], 4 * _SIMPLIFY_M)


def _hazard(posed: MapProblem) -> tuple[Floats, list[Shapes]]:
    hazard, roads = posed.inputs.hazard, posed.inputs.edges.hazard
    if not hazard or not roads:
        return np.empty(0), []
    steps_min = minute_steps(roads.segment_s[roads.segment_s < NO_CLOCK_S])
    in_use = np.vstack([posed.graph.xy, posed.origins.xy[posed.origins.status == ATTACHED]])
    return steps_min, [
        _areas(posed, band) for band in hazard.areas(np.append(60 * steps_min, NO_CLOCK_S), in_use)
    ]


def _situation(
    title: str,
    flow: MapFlow,
    casualties: Casualties | None,
    scenarios: list[Summary],
    summary: Summary,
    dots: _Dots,
) -> Situation:
    posed, count, exits = flow.posed, len(flow.shelters), flow.used_exits
    first, lonlat, names = len(summary["sinks"]) - count, posed.graph.plane.lonlat, posed.inputs.road_names
    streets, loads = _drawn(posed, road_shapes(flow)), np.array([run.load for run in flow.runs])
    exit_lines = [posed.graph.line_at(Sink(vertex)) for vertex in flow.sinks[exits].tolist()]
    sinks, districts = flow.districts
    signs = flow.signs
    arrow = signs.road >= 0
    return Situation(
        title,
        range(first, first + count),
        loads[:, :count],
        scenarios,
        _used_roads(flow, streets),
        streets,
        flow.safety_s,
        dots.gathered(np.fmax, np.array([last_s for _, last_s in flow.arrivals])),
        dots.gathered(np.add, casualties.caught) if casualties else None,
        ExitView(lonlat(flow.vertices.xy[flow.sinks[exits]]), names[exit_lines], loads[:, exits]),
        DistrictView(
            _drawn(posed, districts), np.where(sinks < count, first + sinks, -1), colours_of(districts)
        ),
        ArrowView(
            lonlat(flow.vertices.xy[signs.vertex[arrow]]),
            flow.bearings[arrow],
            names[flow.line[signs.road[arrow]]],
            signs.share[arrow],
            signs.people[arrow].T,
        ),
        _works(flow),
    )


def _works(flow: MapFlow) -> WorksView:
    posed, edges = flow.posed, flow.posed.graph.all_edges
    built = {work: opened for work, opened in posed.inputs.works.items() if work.name in flow.plan.built}
    closed = edges.closed & ~edges.roads.is_new[edges.first]
    for opened in built.values():
        closed[opened] = False
    retrofits = [work for work in built if work.kind == RETROFIT]
    return WorksView(
        _drawn(posed, edges.shapes(np.flatnonzero(closed), edges.roads.segments.xy)),
        _drawn(posed, flatten(np.array([work.shape for work in built if work.kind != RETROFIT], object))[0]),
        posed.graph.plane.lonlat(np.reshape([work.xy for work in retrofits], (-1, 2))),
        np.array([work.name for work in retrofits], dtype=object),
    )


def _used_roads(flow: MapFlow, streets: Shapes) -> RoadView:
    posed, persons = flow.posed, np.array([run.persons for run in flow.runs])
    used = np.argsort(-persons.max(axis=0), kind="stable")[: min(persons.any(axis=0).sum(), _MOST_ROADS)]
    return RoadView(
        streets[used],
        posed.inputs.road_names[flow.line[used]],
        persons[:, used],
        np.array([run.longest_queue[used] for run in flow.runs]),
        posed.graph.plane.lonlat(flow.vertices.xy[flow.entry[used]]),
    )


def _sites(solved: SolvedProblem) -> SiteView:
    posed, rated = solved.posed, solved.alternatives.site_regrets
    network, vertices, sites = posed.problem.network, posed.candidates, posed.sites
    on_corridor = network.path_order is not None and posed.problem.shelters == 1 and bool(solved.flow.new)
    # A cheap bound says little of a site's rank. Such a site is drawn only if it is listed, and unrated.
    regret = np.where(rated.computed if on_corridor else rated.exact, rated.regret, np.nan)
    rows = np.flatnonzero(np.isfinite(regret) if sites is None else ~np.isinf(rated.regret))
    rows = rows[np.argsort(regret[rows], kind="stable")]
    if len(rows) > _MOST_SITES:  # The best ones, and an even sample of the rest.
        rows = np.concatenate(
            [rows[: _MOST_SITES // 4], rows[_MOST_SITES // 4 :: -(-len(rows) * 4 // (3 * _MOST_SITES))]]
        )
    along_m = chosen_m = None
    if network.path_order is not None and on_corridor:
        order, sink = network.path_order, solved.flow.shelters[0].gate
        position_m = np.empty(network.n_vertices)
        position_m[order.vertices] = np.concatenate([[0], np.cumsum(network.lengths[order.edges])])
        along_m = position_m[vertices[rows]]
        if sink.edge is None:
            chosen_m = float(position_m[sink.vertex])
        else:
            chosen_m = float(
                np.interp(
                    sink.offset or 0, [0, network.lengths[sink.edge]], position_m[network.edges[sink.edge]]
                )
            )
    return SiteView(
        posed.graph.plane.lonlat((sites.places.xy if sites else posed.vertices.xy[vertices])[rows]),
        sites.places.label[rows] if sites else np.full(len(rows), "", dtype=object),
        regret[rows] / _divisor(solved, (solved.best or solved.solution).worst_t),
        rated.exact[rows],
        sites is not None,
        along_m,
        chosen_m,
    )
