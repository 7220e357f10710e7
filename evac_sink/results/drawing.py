"""Gather what the report and the map draw."""

import numpy as np
import shapely

from evac_sink.files.layer import flatten
from evac_sink.gis.hazard.zone import NO_CLOCK_S
from evac_sink.gis.people import ATTACHED, STAYING
from evac_sink.model.arrays import Floats, Ints, Shapes
from evac_sink.report.view import PeopleView, RoadView, SiteView, Summary, View
from evac_sink.report.words import letter
from evac_sink.results.features import road_shapes
from evac_sink.results.solved import SolvedProblem

# More marks than these would make the page slow and heavy, and could not be told apart.
_MOST_ROADS, _MOST_DOTS, _CURVE_POINTS = 20_000, 4_000, 240
_SIMPLIFY_M = 0.5


def view_of(solved: SolvedProblem, summary: Summary) -> View:
    """Describe one plan for drawing."""
    posed, figures = solved.posed, solved.figures
    edges, avoided = posed.graph.all_edges, posed.inputs.avoided
    plane, nodes = edges.roads.lines.plane, edges.roads.segments.xy

    def drawn(shapes: Shapes) -> Shapes:
        return np.asarray(shapely.transform(shapely.simplify(shapes, _SIMPLIFY_M), plane.lonlat))

    persons = np.array([run.persons for run in figures.runs])
    used = np.argsort(-persons.max(axis=0), kind="stable")[: min(persons.any(axis=0).sum(), _MOST_ROADS)]
    shapes = road_shapes(figures)
    roads = RoadView(
        drawn(shapes[used]),
        posed.inputs.road_names[figures.line[used]],
        persons[:, used],
        np.array([run.longest_queue[used] for run in figures.runs]),
        plane.lonlat(posed.graph.xy[figures.entry[used]]),
    )
    elsewhere = ~edges.closed & (not posed.name)  # With several plans, each map keeps to its own roads.
    elsewhere[posed.graph.edge] = False
    others = np.concatenate([np.delete(shapes, used), edges.shapes(np.flatnonzero(elsewhere), nodes)])
    hazard = posed.inputs.hazard
    hazards = (
        hazard.areas(np.array([NO_CLOCK_S]))[0]
        if hazard
        else flatten(avoided.areas)[0]
        if avoided
        else shapes[:0]
    )

    own = "your shelters" if posed.given else "this plan"
    plans, solutions = {own: figures}, {own: solved.solution}
    if posed.given and solved.best and solved.best_figures:
        plans["the best plan"], solutions["the best plan"] = solved.best_figures, solved.best
    if solved.existing_figures:
        plans["no new shelter"] = solved.existing_figures
    solutions |= {
        f"alternative {letter(i)}": other for i, other in enumerate(solved.alternatives.next_best[:4])
    }
    times, regrets = solved.alternatives.regret_curves(list(solutions.values()))
    return View(
        summary,
        roads,
        _people(solved),
        _sites(solved),
        drawn(
            shapely.get_parts(shapely.line_merge(shapely.multilinestrings(others))) if len(others) else others
        ),
        drawn(edges.shapes(np.flatnonzero(edges.closed), nodes)),
        drawn(hazards[shapely.area(hazards) > 0]),
        {
            name: [_resampled(run.door_to_door.time_s, run.door_to_door.people) for run in plan.runs]
            for name, plan in plans.items()
        },
        times,
        {name: regret / _divisor(solved, times) for name, regret in zip(solutions, regrets, strict=True)},
    )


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
        cell_m = max(2 * cell_m, 20.0)


def _people(solved: SolvedProblem) -> PeopleView:
    origins = solved.posed.origins
    last_s = np.full(origins.counts.shape, np.nan)
    last_s[:, origins.status == ATTACHED] = [lasts for _, lasts in solved.figures.arrivals]
    shown = np.flatnonzero(
        np.isfinite(origins.xy).all(axis=1) & origins.counts.any(axis=0) & ~np.isin(origins.status, STAYING)
    )
    origins, last_s = origins.take(shown), np.where(origins.counts > 0, last_s, np.nan)[:, shown]
    left_out = origins.status != ATTACHED
    dot = np.empty(len(left_out), dtype=np.int64)
    dot[~left_out] = _pooled(origins.xy[~left_out], _MOST_DOTS)
    attached_dots = dot[~left_out].max() + 1
    dot[left_out] = attached_dots + _pooled(origins.xy[left_out], _MOST_DOTS // 4)
    xy = np.column_stack([np.bincount(dot, axis) / np.bincount(dot) for axis in origins.xy.T])
    latest_s = np.full((len(xy), len(last_s)), np.nan)
    np.fmax.at(latest_s, dot, last_s.T)
    place = solved.posed.graph.plane.lonlat(xy)
    return PeopleView(
        place,
        np.array([np.bincount(dot, row) for row in origins.counts]),
        latest_s.T,
        np.arange(len(xy)) >= attached_dots,
    )


def _sites(solved: SolvedProblem) -> SiteView:
    posed, rated = solved.posed, solved.alternatives.site_regrets
    network, vertices, sites = posed.problem.network, posed.candidates, posed.sites
    on_corridor = network.path_order is not None and posed.problem.shelters == 1
    # A cheap bound says little of a site's rank. Such a site is drawn only if it is listed, and unrated.
    regret = np.where(rated.computed if on_corridor else rated.exact, rated.regret, np.nan)
    rows = np.flatnonzero(np.isfinite(regret) if sites is None else ~np.isinf(rated.regret))
    rows = rows[np.argsort(regret[rows], kind="stable")]
    if len(rows) > _MOST_DOTS:  # The best ones, and an even sample of the rest.
        rows = np.concatenate(
            [rows[: _MOST_DOTS // 4], rows[_MOST_DOTS // 4 :: -(-len(rows) * 4 // (3 * _MOST_DOTS))]]
        )
    along_m = chosen_m = None
    if network.path_order is not None and on_corridor:
        order, sink = network.path_order, solved.figures.shelters[0].gate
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
        posed.graph.plane.lonlat((sites.places.xy if sites else posed.graph.xy[posed.gates[vertices]])[rows]),
        sites.places.label[rows] if sites else np.full(len(rows), "", dtype=object),
        regret[rows] / _divisor(solved, (solved.best or solved.solution).worst_t),
        rated.exact[rows],
        sites is not None,
        along_m,
        chosen_m,
    )
