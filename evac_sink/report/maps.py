"""The report's map. A column named ``x_3`` holds ``x`` for scenario 3; the page's script copies it over."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from bokeh import models
from bokeh.plotting import figure

from evac_sink.model.arrays import Floats, Shapes
from evac_sink.report import view as style
from evac_sink.report import words
from evac_sink.report.view import Mercator, Summary, View, places

# It needs no key and no referrer, which a page opened from a file lacks, and it shows high ground.
BASEMAP = "OpenTopoMap"


def scenario_source(shown: int, fixed: dict[str, Any], **by_scenario: Any) -> Any:
    """Make a data source whose columns follow the scenario control."""
    data = dict(fixed)
    for name, rows in by_scenario.items():
        table = np.asarray(rows, dtype=np.float32)
        data |= {name: table[shown], **{f"{name}_{k}": row for k, row in enumerate(table)}}
    return models.ColumnDataSource(data, tags=["by scenario"])


def base_map(projection: Mercator, xy: Floats, *, basemap: bool) -> Any:
    """Make an empty map that frames some points, with pan, zoom and a scale bar."""
    plot: Any = figure(
        tools="pan,wheel_zoom,zoom_in,zoom_out,reset,save",
        toolbar_location="above",
        match_aspect=True,
        sizing_mode="stretch_both",
        background_fill_color="#FAFBFC",
        outline_line_color="#D5D9DD",
    )
    plot.axis.visible = plot.grid.visible = False
    plot.toolbar.logo = None
    plot.select_one(models.WheelZoomTool).update(modifiers={"ctrl": True})
    plot.toolbar.active_scroll = plot.select_one(models.WheelZoomTool)
    if basemap:
        plot.add_tile(BASEMAP, alpha=0.45)
    margin = max(0.04 * np.ptp(xy, axis=0).max(), 60.0)
    frame = plot.scatter(*np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin]).T, alpha=0)
    for axis in (plot.x_range, plot.y_range):
        axis.update(renderers=[frame], range_padding=0)
    # Mercator stretches distances, so the bar measures a twin range in true metres.
    metres = models.Range1d(0, 1)
    follow = models.CustomJS(
        args={"metres": metres, "k": projection.metres_per_unit},
        code="metres.end = (cb_obj.end - cb_obj.start) * k",
    )
    plot.x_range.js_on_change("start", follow)
    plot.x_range.js_on_change("end", follow)
    plot.add_layout(
        models.ScaleBar(
            range=metres,
            unit="m",
            location="bottom_left",
            bar_length=0.14,
            label_text_font_size="11px",
            border_line_alpha=0,
        )
    )
    return plot


def hover(plot: Any, renderer: Any, *tips: tuple[str, str], **options: Any) -> None:
    """Add a tooltip. Bokeh inserts field values as text."""
    plot.add_tools(models.HoverTool(renderers=[renderer], tooltips=list(tips), visible=False, **options))


def _points(projection: Mercator, lonlat: Floats) -> dict[str, Any]:
    return dict(zip("xy", projection.xy(lonlat).T.copy(), strict=True))


def _sized(field: str, largest: float, biggest_px: float, smallest_px: float, empty_px: float = 0) -> Any:
    """Make a mark's area follow a field."""
    shares = np.array([0, 1e-9, *np.linspace(0.05, 1, 20) ** 2])
    sizes = np.where(shares > 0, smallest_px + (biggest_px - smallest_px) * np.sqrt(shares), empty_px)
    scale = models.LinearInterpolator(x=(shares * max(largest, 1e-9) * 1.001).tolist(), y=sizes.tolist())
    return {"field": field, "transform": scale}


def plan_map(view: View, *, basemap: bool) -> Any:
    """Draw roads by load, queues, people, sites by regret, and the shelters."""
    summary, roads, shown = view.summary, view.roads, view.busiest
    projection = view.projection
    framed = [
        view.people.place[~view.people.left_out],
        shapely.get_coordinates(roads.shapes),
        places(summary["sinks"]),
    ]
    if view.sites.listed:
        framed.append(view.sites.place)
    plot = base_map(projection, projection.xy(np.vstack(framed)), basemap=basemap)

    for area in view.hazards:
        xs, ys = zip(*(ring.T for ring in projection.lines(shapely.get_rings(area))), strict=True)
        plot.multi_polygons(
            [[list(xs)]], [[list(ys)]], fill_color=style.HAZARD, fill_alpha=0.18, line_color=style.HAZARD
        )
    plot.line(*projection.one_line(view.other_roads).T.astype(np.float32), color=style.OTHER, line_width=0.8)
    _people(plot, view, projection)
    lines = projection.lines(roads.shapes)
    geometry = {"xs": [line[:, 0].tolist() for line in lines], "ys": [line[:, 1].tolist() for line in lines]}
    source = scenario_source(
        shown, geometry | {"name": [name or "unnamed" for name in roads.names]}, persons=roads.persons
    )
    width = _sized("persons", roads.persons.max(initial=0), 11, 0.6, empty_px=0.4)
    drawn = plot.multi_line(
        "xs", "ys", source=source, color=style.ROAD, line_width=width, line_cap="round", line_join="round"
    )
    hover(plot, drawn, ("road", "@name"), ("people carried", "@persons{0,0}"), line_policy="interp", limit=1)
    plot.line(*projection.one_line(view.closed_roads).T, color="black", line_width=4, line_dash=[3, 3])
    _sites(plot, view, projection)

    worst = style.worst_queues(roads.queue)
    names = {"name": [name or "unnamed" for name in roads.names[worst]]}
    source = scenario_source(
        shown, _points(projection, roads.entry[worst]) | names, queue=roads.queue[:, worst]
    )
    size = _sized("queue", roads.queue.max(initial=0), 20, 2)
    drawn = plot.scatter(
        "x",
        "y",
        source=source,
        marker="triangle",
        size=size,
        color=style.QUEUE,
        line_color="white",
        alpha=0.9,
    )
    hover(plot, drawn, ("queue for", "@name"), ("people, at its longest", "@queue{0,0}"), limit=1)

    chosen, letters = (
        {(sink["lon"], sink["lat"]) for sink in summary["sinks"]},
        dict[tuple[float, float], list[str]](),
    )
    for number, other in enumerate(summary["alternatives"]):
        for sink, (lon, lat) in zip(other["sinks"], places(other["sinks"]), strict=True):
            if (sink["lon"], sink["lat"]) not in chosen:
                letters.setdefault((lon, lat), []).append(words.letter(number))
    others = [{"lon": lon, "lat": lat, "name": "alternative"} for lon, lat in letters]
    _shelters(plot, projection, others, [" ".join(group) for group in letters.values()], None, "", 0)
    if summary.get("best"):
        best = [sink for sink in summary["best"]["sinks"] if not sink["existing"]]
        _shelters(plot, projection, best, ["best plan"] * len(best), "star", "white", 24)
    for existing, marker, color, size_px in ((True, "square", "#222222", 14), (False, "star", "#222222", 28)):
        numbered = {
            f"{i}. {words.short_name(sink)}": sink
            for i, sink in enumerate(summary["sinks"], 1)
            if sink["existing"] == existing
        }
        _shelters(plot, projection, list(numbered.values()), list(numbered), marker, color, size_px)
    return plot


def _people(plot: Any, view: View, projection: Mercator) -> None:
    crowd = view.people
    biggest_px = float(np.clip(330 / np.sqrt((~crowd.left_out).sum()), 7, 20))
    for left_out, color, marker in ((True, style.LEFT_OUT, "x"), (False, style.PEOPLE, "circle")):
        own = crowd.left_out == left_out
        columns = {
            "count": crowd.counts[:, own],
            "share": crowd.sizes[:, own],
            "last": crowd.last_s[:, own] / 60,
        }
        source = scenario_source(view.busiest, _points(projection, crowd.place[own]), **columns)
        size = _sized("share", 1, 9 if left_out else biggest_px, 5 if left_out else 2.5)
        drawn = plot.scatter(
            "x",
            "y",
            source=source,
            marker=marker,
            size=size,
            color=color,
            fill_alpha=0.5,
            line_alpha=float(left_out),
        )
        tips = (
            [("people left out", "@count{0,0}")]
            if left_out
            else [("people", "@count{0,0}"), ("all arrive by", "@last{0.0} min")]
        )
        hover(plot, drawn, *tips, limit=1)


def _sites(plot: Any, view: View, projection: Mercator) -> None:
    sites, marked = view.sites, view.sites.marked
    loss = sites.loss[marked]
    data = _points(projection, sites.place[marked]) | {
        "name": [name or "unnamed" for name in sites.names[marked]],
        "loss": [
            "not rated"
            if np.isnan(m)
            else f"{'' if exact else 'at least '}{words.loss_figure(view.summary, m)}"
            for m, exact in zip(loss, sites.exact[marked], strict=True)
        ],
        "color": style.regret_colors(style.regret_steps(loss), loss),
    }
    size_px = 17 if sites.listed and len(marked) <= 200 else 11
    drawn = plot.scatter(
        "x",
        "y",
        source=data,
        marker="diamond",
        size=size_px,
        fill_color="color",
        line_color="#333333",
        name="sites",
    )
    hover(plot, drawn, ("site", "@name"), (f"worst loss, {words.loss_unit(view.summary)}", "@loss"), limit=1)


def _shelters(
    plot: Any,
    projection: Mercator,
    sinks: Sequence[Summary],
    labels: Sequence[str],
    marker: str | None,
    color: str,
    size_px: int,
) -> None:
    doors, kerbs = projection.xy(places(list(sinks))), projection.xy(places(list(sinks), building=False))
    source = models.ColumnDataSource(
        {
            "x": doors[:, 0],
            "y": doors[:, 1],
            "label": list(labels),
            "place": [words.place(sink) for sink in sinks],
        }
    )
    if marker:
        plot.segment(*kerbs.T, *doors.T, color="#222222", line_dash="dotted")
        outline = "#222222" if color == "white" else "white"
        hover(
            plot,
            plot.scatter(
                "x",
                "y",
                source=source,
                marker=marker,
                size=size_px,
                color=color,
                line_color=outline,
                line_width=1.5,
            ),
            ("shelter", "@place"),
        )
    plot.text(
        "x",
        "y",
        "label",
        source=source,
        anchor="center_left" if marker else "center_right",
        x_offset=size_px // 2 + 2 if marker else -9,
        text_font_size="12px",
        text_font_style="bold",
        text_color="#222222",
        background_fill_color="white",
        background_fill_alpha=0.85,
        padding=2,
        border_radius=3,
    )


def study_map(rows: Sequence[Summary], roads: Shapes) -> Any:
    """Mark where each run puts its shelters."""
    projection, runs = Mercator(rows[0]["lon"], rows[0]["lat"]), dict[tuple[float, float], list[int]]()
    for row in rows:
        runs.setdefault((round(row["lon"], 5), round(row["lat"], 5)), []).append(row["number"])
    plot = base_map(
        projection, projection.xy(np.vstack([list(runs), shapely.get_coordinates(roads)])), basemap=False
    )
    plot.line(*projection.one_line(roads).T, color=style.OTHER, line_width=1.2)
    labels = [
        ", ".join(map(str, numbers)) if len(numbers) <= 4 else f"{len(numbers)} runs"
        for numbers in runs.values()
    ]
    sinks = [
        {"lon": lon, "lat": lat, "name": f"of runs {', '.join(map(str, numbers))}"}
        for (lon, lat), numbers in runs.items()
    ]
    _shelters(plot, projection, sinks, labels, "star", "#222222", 22)
    return plot
