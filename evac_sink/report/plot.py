"""The map as a matplotlib figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError, suggest
from evac_sink.report import view as style
from evac_sink.report import words
from evac_sink.report.view import Mercator, View, places


def draw_map(views: Sequence[View], ax: Axes | None, scenario: str | None) -> Axes:
    """Draw plans on one pair of axes, or on new ones."""
    first = views[0].summary
    names = [case["name"] for case in first["scenarios"]]
    if scenario is not None and scenario not in names:
        raise InputError(f'There is no scenario "{scenario}". {suggest(scenario, names)}')
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(10, 8), layout="constrained").add_subplot()
    k = views[0].busiest if scenario is None else names.index(scenario)
    projection = views[0].projection
    steps = style.regret_steps(np.concatenate([view.sites.loss[view.sites.marked] for view in views]))
    for view in views:
        _draw(ax, view, views, k, projection, steps)

    framed = np.vstack(
        [
            part
            for v in views
            for part in (v.people.place[~v.people.left_out], v.sites.place, places(v.summary["sinks"]))
        ]
    )
    xy = projection.xy(framed)
    margin = max(0.06 * np.ptp(xy, axis=0).max(), 60.0)
    (left, bottom), (right, top) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xticks=[], yticks=[])
    bar_m = float(f"{(right - left) * projection.metres_per_unit / 5:.0e}")
    ax.add_artist(
        AnchoredSizeBar(
            ax.transData, bar_m / projection.metres_per_unit, f"{bar_m:,.0f} m", "lower left", frameon=False
        )
    )
    left_out = sum(view.summary["scenarios"][k]["left_out"] for view in views)
    ax.set_title(f"Evacuation in {names[k]}: {words.people(left_out)} left out", loc="left", parse_math=False)

    bounded = not all(view.sites.are_exact for view in views)
    marks = [
        ("*", "#222222", "shelter"),
        ("_", style.ROAD, "road, by people carried"),
        ("^", style.QUEUE, "longest queues"),
        ("o", style.PEOPLE, "people"),
    ]
    marks += [("x", style.LEFT_OUT, "left out")] * bool(left_out) + [
        ("s", style.HAZARD, "hazard zone")
    ] * bool(len(views[0].hazards))
    marks += [
        ("D", color, f"site loses {label} {words.loss_unit(first)}{' (a lower bound)' * bounded}")
        for color, label in style.regret_key(steps)
    ]
    handles = [
        Line2D(
            [], [], marker=marker, color=color, label=label, linestyle="", markersize=8, markeredgewidth=1.5
        )
        for marker, color, label in marks
    ]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _draw(ax: Any, view: View, views: Sequence[View], k: int, projection: Mercator, steps: Floats) -> None:
    for area in view.hazards if view is views[0] else ():
        rings = map(Path, projection.lines(shapely.get_rings(shapely.orient_polygons(area))))
        ax.add_patch(PathPatch(Path.make_compound_path(*rings), color=style.HAZARD, alpha=0.18, zorder=0))
    ax.plot(*projection.one_line(view.other_roads).T, color=style.OTHER, linewidth=0.5, zorder=1)
    ax.plot(*projection.one_line(view.closed_roads).T, color="black", linewidth=2.5, linestyle=":", zorder=3)
    crowd, roads, sites = view.people, view.roads, view.sites
    area = np.clip(50_000 / sum((~v.people.left_out).sum() for v in views), 25, 200) * crowd.sizes[k] + 3 * (
        crowd.counts[k] > 0
    )
    ax.scatter(
        *projection.xy(crowd.place[~crowd.left_out]).T,
        area[~crowd.left_out],
        style.PEOPLE,
        alpha=0.5,
        linewidths=0,
        zorder=2,
    )
    ax.scatter(
        *projection.xy(crowd.place[crowd.left_out]).T,
        area[crowd.left_out] / 3,
        style.LEFT_OUT,
        marker="x",
        linewidths=0.8,
        zorder=2,
    )
    widths = 6 * np.sqrt(roads.persons[k] / max(v.roads.persons.max(initial=1e-9) for v in views))
    ax.add_collection(
        LineCollection(
            projection.lines(roads.shapes),
            linewidths=widths + 0.3,
            colors=style.ROAD,
            capstyle="round",
            zorder=3,
        )
    )
    colors = style.regret_colors(steps, sites.loss[sites.marked])
    ax.scatter(
        *projection.xy(sites.place[sites.marked]).T,
        36,
        colors,
        marker="D",
        edgecolors="#333333",
        linewidths=0.5,
        zorder=4,
    )
    share = roads.queue[k] / max(v.roads.queue.max(initial=1e-9) for v in views)
    worst = style.worst_queues(roads.queue)
    ax.scatter(
        *projection.xy(roads.entry[worst]).T,
        160 * share[worst],
        style.QUEUE,
        marker="^",
        edgecolors="white",
        linewidths=0.5,
        zorder=5,
    )
    for sink, xy in zip(view.summary["sinks"], projection.xy(places(view.summary["sinks"])), strict=True):
        ax.scatter(
            *xy,
            90 if sink["existing"] else 380,
            "#222222",
            marker="s" if sink["existing"] else "*",
            edgecolors="white",
            zorder=6,
        )
        if label := sink["label"] or view.summary["name"]:
            box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
            ax.annotate(
                label,
                xy,
                (0, 12),
                textcoords="offset points",
                ha="center",
                fontsize=9,
                bbox=box,
                parse_math=False,
                zorder=7,
            )
