"""Marks as a matplotlib picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from evac_sink.model.arrays import Floats
from evac_sink.report.map import labels, palette
from evac_sink.report.map.fonts import fit_fonts
from evac_sink.report.map.marks import ARROW, Areas, Key, Labels, Mark, Points, Polylines, Sized, legend
from evac_sink.report.map.plan_marks import PlanMarks
from evac_sink.report.map.projection import Mercator
from evac_sink.report.map.themes import first_theme
from evac_sink.report.view import Summary, View, counts_caught, gravest, has_clock, scenario_number
from evac_sink.report.words import phrases
from evac_sink.report.words.how_many import gain_bars

_POINTS_A_PX, _HEIGHT_IN = 0.75, 8.0
_MARKERS = {"circle": "o", "x": "x", "triangle": "^", "diamond": "d", "square": "s", "star": "*", "area": "s"}
_MARKERS |= {"line": "", "dashes": "", "arrow": r"$\uparrow$", "A": "$A$"}


class Picture:
    """One scenario and theme of some plans, which share their maps."""

    def __init__(self, views: Sequence[View], scenario: str | int | None, theme: str | None) -> None:
        self._views, self._names = views, [case["name"] for case in views[0].summary["scenarios"]]
        plans = [view.summary for view in views]
        self._k = gravest(*plans) if scenario is None else scenario_number(scenario, self._names)
        self._theme, self._cartographer = first_theme(views[0].summary, theme), PlanMarks(views)
        self._projection = views[0].projection
        self._frame = self._projection.frame(np.vstack([view.framed for view in views]))

    def on_axes(self, ax: Axes) -> Axes:
        """Draw the plan alone."""
        return self._draw({-1: ax})

    def on_figure(self, figure: Figure) -> Axes:
        """Draw the plan, today's town beside it if there is a clock, and what each further shelter gains."""
        panels = range(-max(len(view.situations) for view in self._views), 0)
        summary, (width, height) = self._views[0].summary, np.ptp(self._frame, axis=0)
        width_in = float(np.clip(_HEIGHT_IN * width / height, 3.6, 11 / len(panels)))
        heights_in = [max(min(_HEIGHT_IN, width_in * height / width), 4)]
        heights_in += [2.0] * (len(self._views) == 1 and len(summary.get("counts", [])) > 1)
        figure.set_size_inches(len(panels) * width_in + 3.6, sum(heights_in) + 0.7)
        grid = figure.add_gridspec(len(heights_in), len(panels), height_ratios=heights_in)
        if len(heights_in) > 1:
            _draw_gains(figure.add_subplot(grid[1, :]), summary, self._k)
        return self._draw({panel: figure.add_subplot(grid[0, panel]) for panel in panels})

    def _draw(self, axes: dict[int, Axes]) -> Axes:
        drawn = {}
        for panel, ax in axes.items():
            situations = [view.situations[max(panel, -len(view.situations))] for view in self._views]
            marks = [
                m
                for pair in zip(self._views, situations, strict=True)
                for m in self._cartographer.marks(*pair)
            ]
            drawn[ax] = [mark for mark in marks if mark.is_in(self._theme)]
            for order, mark in enumerate(drawn[ax]):
                _draw_mark(ax, mark, self._projection, self._k, 1 + isinstance(mark, Points) + order / 1e4)
            self._dress(ax, self._title(situations[0].title, [s.scenarios[self._k] for s in situations]))
        _legend(axes[-1], legend([mark for marks in drawn.values() for mark in marks], self._theme))
        axes[-1].figure.figure.draw_without_rendering()
        for ax, marks in drawn.items():  # Only now is it known how large the maps are.
            _draw_labels(ax, [mark for mark in marks if isinstance(mark, Labels)], self._projection)
        return axes[-1]

    def _title(self, situation: str, scenarios: list[Summary]) -> str:
        left_out = f"{phrases.people(sum(s['left_out'] for s in scenarios))} left out"
        summary, caught = self._views[0].summary, phrases.people(sum(s["caught"] or 0 for s in scenarios))
        case = self._names[self._k] + ", as given" * bool(summary["futures"])
        if not counts_caught(summary):
            return f"Evacuation in {case}: {f'{caught} late, ' * has_clock(summary)}{left_out}"
        return f"{situation}: {caught} caught\nin {case}; {left_out}"

    def _dress(self, ax: Axes, title: str) -> None:
        (left, bottom), (right, top) = self._frame
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xticks=[], yticks=[])
        fit_fonts(ax.set_title(title, loc="left", parse_math=False))
        unit_m = self._projection.metres_per_unit
        bar_m = float(f"{(right - left) * unit_m / 5:.0e}")
        ax.add_artist(
            AnchoredSizeBar(ax.transData, bar_m / unit_m, f"{bar_m:,.0f} m", "lower left", frameon=False)
        )


def _points(mark: Mark, size: float | Sized, k: int) -> Floats:
    px = size.px(mark.fields[size.field][k]) if isinstance(size, Sized) else size
    return np.asarray(_POINTS_A_PX * px)


def _draw_mark(ax: Any, mark: Mark, projection: Mercator, k: int, zorder: float) -> None:
    look: dict[str, Any] = {"alpha": mark.alpha, "zorder": zorder}
    if isinstance(mark, Areas):
        paths = [
            Path.make_compound_path(
                *(Path(ring, closed=True) for part in projection.rings(area) for ring in part)
            )
            for area in mark.shapes
        ]
        ax.add_collection(PathCollection(paths, facecolors=mark.color, linewidths=0, **look))
        if mark.outline:
            ax.add_collection(
                PathCollection(paths, facecolors="none", edgecolors=mark.outline, lw=0.5, zorder=zorder)
            )
    elif isinstance(mark, Polylines):
        lines = projection.lines(mark.shapes) if mark.fields else [projection.one_line(mark.shapes)]
        look |= {"linestyle": (0, (1, 1))} if mark.dashed else {"capstyle": "round"}
        ax.add_collection(
            LineCollection(lines, linewidths=_points(mark, mark.width_px, k), colors=mark.color, **look)
        )
    elif isinstance(mark, Points) and len(mark.place):
        xy, size = projection.xy(mark.place), _points(mark, mark.size_px, k)
        look |= (
            {"color": mark.color}
            if mark.symbol == "x"
            else {"c": mark.color, "edgecolors": mark.outline or "none"}
        )
        if mark.shade:
            look["c"] = np.array(mark.shade.ramp)[mark.fields[mark.shade.field][k].astype(int)]
        if mark.bearing is None:
            size = size * (0.8 if mark.symbol == "diamond" else 1)
            ax.scatter(
                *xy.T,
                size**2,
                marker=_MARKERS[mark.symbol],
                linewidths=_POINTS_A_PX * mark.outline_px,
                **look,
            )
            return
        arrows = ax.scatter(*xy.T, size**2, linewidths=0.4, **look)
        turns = np.exp(-1j * np.radians(mark.bearing))[:, None] * (np.array([*ARROW, ARROW[0]]) @ [1, 1j])
        arrows.set_paths([Path(np.column_stack([arrow.real, arrow.imag]), closed=True) for arrow in turns])


def _draw_labels(ax: Any, marks: Sequence[Labels], projection: Mercator) -> None:
    marks = [mark for mark in marks if mark.texts]
    if not marks:
        return
    xy, dots_a_px = projection.xy(np.vstack([mark.place for mark in marks])), ax.figure.dpi / 96
    anchors = ax.transData.transform(xy) / dots_a_px
    centres = labels.placed(marks, anchors, ax.bbox.get_points() / dots_a_px)
    at = ax.transData.inverted().transform(centres * dots_a_px)
    ax.add_collection(LineCollection(list(np.stack([xy, at], axis=1)), colors=palette.INK, lw=0.7, zorder=3))
    for (mark, i), centre in zip(((m, i) for m in marks for i in range(len(m.texts))), at, strict=True):
        if np.isnan(centre).any():
            continue
        look: dict[str, Any] = {"bbox": {"facecolor": "white", "edgecolor": "#8A939B", "lw": 0.4, "pad": 1.2}}
        if mark.badges:
            area, color = (_POINTS_A_PX * (labels.boxes_px(mark).max() - 1)) ** 2, mark.color[i]
            ax.scatter(
                *centre,
                area,
                color,
                marker=_MARKERS[mark.badges[i]],
                edgecolors=palette.INK,
                lw=0.7,
                zorder=4,
            )
            look = {"color": palette.ink_on(color)}
        look |= {
            "size": _POINTS_A_PX * (labels.FONT_PX - 1),
            "weight": "bold",
            "in_layout": False,
            "zorder": 5,
        }
        fit_fonts(
            ax.text(*centre, mark.texts[i], ha="center", va="center_baseline", parse_math=False, **look)
        )


def _legend(ax: Axes, groups: dict[str, list[Key]]) -> None:
    handles = []
    for group, entries in groups.items():
        handles += [Line2D([], [], linestyle="", label=f"{group}:")] * bool(group)
        handles += [
            Line2D(
                [],
                [],
                marker=_MARKERS[entry.symbol],
                markersize=13 if entry.symbol in ("star", "area") else 8,
                markeredgecolor=palette.INK if entry.color == "white" else entry.color,
                markeredgewidth=0 if entry.symbol == "area" else 1,
                linestyle="-" if entry.symbol == "line" else ":" if entry.symbol == "dashes" else "",
                linewidth=2.5,
                color=entry.color,
                label=entry.label,
            )
            for entry in entries
        ]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _draw_gains(ax: Axes, summary: Summary, k: int) -> None:
    bars = gain_bars(summary)
    ax.bar(bars.shelters, bars.before[k], color=palette.GREY, alpha=0.5)
    ax.bar(bars.shelters, bars.cost[k], color=np.where(bars.recommended, palette.VERMILION, palette.BLUE))
    for count, top, text in zip(
        bars.shelters, np.fmax(bars.before[k], bars.cost[k]), bars.gains[k], strict=True
    ):
        ax.annotate(text, (count, top), (0, 2), textcoords="offset points", ha="center", fontsize=9)
    ax.set(xlabel="new shelters", ylabel=phrases.cost_name(summary).replace(" on the way", ""), ymargin=0.2)
    ax.locator_params(axis="x", integer=True, nbins=20)
    title = f"What each further shelter gains; the map shows the plan for {summary['shelters']}"
    ax.set_title(title, loc="left", fontsize=10)
    ax.spines[["top", "right"]].set_visible(False)
