"""Gather what the report and the map draw."""

import numpy as np
import shapely

from evac_sink.gis.people import ATTACHED
from evac_sink.files.layer import Shapes, flatten
from evac_sink.model.arrays import Floats, Ints
from evac_sink.results.solved import Answer
from evac_sink.results.features import road_shapes
from evac_sink.report.view import PeopleView, RoadView, SiteView, Summary, View
from evac_sink.report.words import letter

# More marks than these would make the page slow and heavy, and could not be told apart.
_MOST_ROADS, _MOST_DOTS, _CURVE_POINTS = 20_000, 4_000, 240
_SIMPLIFY_M = 0.5


def view_of(answer: Answer, summary: Summary) -> View:
    """Describe one plan for drawing."""
    question, figures = answer.question, answer.figures
    edges, hazard = question.streets.all_edges, question.setting.hazard
    plane, nodes = edges.roads.lines.plane, edges.roads.segments.xy

    def drawn(shapes: Shapes) -> Shapes:
        return np.asarray(shapely.transform(shapely.simplify(shapes, _SIMPLIFY_M), plane.lonlat))

    persons = np.array([run.persons for run in figures.runs])
    used = np.argsort(-persons.max(axis=0), kind="stable")[: min(persons.any(axis=0).sum(), _MOST_ROADS)]
    shapes = road_shapes(figures)
    roads = RoadView(
        drawn(shapes[used]),
        edges.roads.lines.layer.names()[edges.roads.lines.feature[figures.line[used]]],
        persons[:, used],
        np.array([run.longest_queue[used] for run in figures.runs]),
        plane.lonlat(question.streets.xy[figures.entry[used]]),
    )
    elsewhere = ~edges.closed & (not question.name)  # With several plans, each map keeps to its own roads.
    elsewhere[question.streets.edge] = False
    others = np.concatenate([np.delete(shapes, used), edges.shapes(np.flatnonzero(elsewhere), nodes)])
    hazards = flatten(hazard.areas)[0] if hazard else shapes[:0]

    own = "your shelters" if question.given else "this plan"
    plans = {own: figures} | ({"the best plan": answer.best_figures} if question.given else {})
    if answer.existing_figures:
        plans["existing shelters alone"] = answer.existing_figures
    solutions = {own: answer.solution} | ({"the best plan": answer.best} if question.given else {})
    solutions |= {f"alternative {letter(i)}": other for i, other in enumerate(answer.rivals.alternatives[:4])}
    times, regrets = answer.rivals.regret_curves(list(solutions.values()))
    return View(
        summary,
        roads,
        _people(answer),
        _sites(answer),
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
        {name: regret / _divisor(answer, times) for name, regret in zip(solutions, regrets, strict=True)},
    )


def _divisor(answer: Answer, t: Floats | float) -> Floats:
    """Return what turns regret into minutes: per person at t, or of the last arrival."""
    network = answer.question.problem.network
    people = np.interp(t, network.scenario_times, network.weights.sum(axis=1))
    return 60 * np.where((people > 0) & (answer.question.problem.objective == "aggregate"), people, 1)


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


def _people(answer: Answer) -> PeopleView:
    crowd = answer.question.crowd
    last_s = np.full(crowd.counts.shape, np.nan)
    last_s[:, crowd.status == ATTACHED] = [lasts for _, lasts in answer.figures.arrivals]
    shown = np.flatnonzero(np.isfinite(crowd.xy).all(axis=1) & crowd.counts.any(axis=0))
    crowd, last_s = crowd.take(shown), np.where(crowd.counts > 0, last_s, np.nan)[:, shown]
    left_out = crowd.status != ATTACHED
    dot = np.empty(len(left_out), dtype=np.int64)
    dot[~left_out] = _pooled(crowd.xy[~left_out], _MOST_DOTS)
    attached_dots = dot[~left_out].max() + 1
    dot[left_out] = attached_dots + _pooled(crowd.xy[left_out], _MOST_DOTS // 4)
    xy = np.column_stack([np.bincount(dot, axis) / np.bincount(dot) for axis in crowd.xy.T])
    latest_s = np.full((len(xy), len(last_s)), np.nan)
    np.fmax.at(latest_s, dot, last_s.T)
    place = answer.question.streets.all_edges.roads.lines.plane.lonlat(xy)
    return PeopleView(
        place,
        np.array([np.bincount(dot, row) for row in crowd.counts]),
        latest_s.T,
        np.arange(len(xy)) >= attached_dots,
    )


def _sites(answer: Answer) -> SiteView:
    question, rated = answer.question, answer.rivals.site_regrets
    network, vertices, sites = question.problem.network, question.problem.site_vertices, question.sites
    rows = np.flatnonzero(np.isfinite(rated.regret))
    rows = rows[np.argsort(rated.regret[rows], kind="stable")]
    if len(rows) > _MOST_DOTS:  # The best ones, and an even sample of the rest.
        rows = np.concatenate(
            [rows[: _MOST_DOTS // 4], rows[_MOST_DOTS // 4 :: -(-len(rows) * 4 // (3 * _MOST_DOTS))]]
        )
    along_m = chosen_m = None
    if network.path_order is not None and question.problem.shelters == 1:
        order, sink = network.path_order, answer.solution.sinks[0]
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
        question.streets.all_edges.roads.lines.plane.lonlat(
            (sites.places.xy if sites else question.streets.xy[vertices])[rows]
        ),
        sites.places.name[rows] if sites else np.full(len(rows), "", dtype=object),
        rated.regret[rows] / _divisor(answer, answer.best.worst_t),
        rated.exact[rows],
        sites is not None,
        along_m,
        chosen_m,
    )
