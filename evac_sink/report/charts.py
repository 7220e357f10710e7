"""The report's charts."""

from typing import Any, NamedTuple

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from evac_sink.report import view as style
from evac_sink.report import words
from evac_sink.report.maps import hover, scenario_source
from evac_sink.report.view import View


class Chart(NamedTuple):
    """A plot, with the words that the page sets around it."""

    title: str
    caption: str
    #: Colours and their labels.
    key: list[tuple[str, str]]
    plot: Any


def _axes(x_label: str, y_label: str) -> Any:
    plot: Any = figure(
        tools="",
        toolbar_location=None,
        sizing_mode="stretch_both",
        x_axis_label=x_label,
        y_axis_label=y_label,
        outline_line_color=None,
    )
    plot.axis.axis_label_text_font_style, plot.axis.minor_tick_line_color = "normal", None
    plot.axis.axis_line_color = plot.axis.major_tick_line_color = "#888888"
    plot.xaxis.ticker.desired_num_ticks = 4
    plot.xgrid.visible, plot.y_range.start = False, 0
    plot.yaxis.formatter = models.NumeralTickFormatter(format="0,0.[00]")
    return plot


def charts(view: View) -> list[Chart]:
    """Return the charts that make sense for a plan."""
    made = [_arrivals(view)]
    if len(view.regret_t) > 1:
        made.append(_regret_over_t(view))
    if view.sites.along_m is not None and len(view.sites.along_m) > 1:
        made.append(_regret_along_road(view))
    return made


def _arrivals(view: View) -> Chart:
    plot, key = _axes("minutes after the alarm", "people arrived"), []
    own = next(iter(view.arrivals.values()))
    plot.multi_line(
        [time_s / 60 for time_s, _ in own], [people for _, people in own], color=style.OTHER, line_width=1
    )
    for (name, curves), color in zip(view.arrivals.items(), style.SERIES, strict=False):
        source = scenario_source(
            view.busiest,
            {},
            minute=[time_s / 60 for time_s, _ in curves],
            arrived=[people for _, people in curves],
        )
        hover(
            plot,
            plot.line("minute", "arrived", source=source, color=color, line_width=3),
            ("minute", "@minute{0.0}"),
            ("arrived", "@arrived{0,0}"),
            mode="vline",
        )
        key.append((color, name))
    if len(own) > 1:
        key.append((style.OTHER, "other scenarios"))
    if (deadline_s := view.summary["deadline_s"]) is not None:
        plot.vspan([deadline_s / 60], color=style.QUEUE, line_dash="dashed", line_width=2)
        key.append((style.QUEUE, "deadline"))
    plot.x_range.start = 0
    return Chart("People arrived over time", "Door to door, in the chosen scenario.", key, plot)


def _regret_over_t(view: View) -> Chart:
    plot, key = (
        _axes("", words.loss_unit(view.summary)),
        list(zip(style.SERIES, view.loss, strict=False)),
    )
    for at, (color, name) in reversed(list(enumerate(key))):
        data = {"t": view.regret_t, "loss": view.loss[name], "name": [name] * len(view.regret_t)}
        if view.summary["listed_only"]:
            drawn = plot.scatter("t", "loss", source=data, color=color, size=8 if at else 12)
        else:
            drawn = plot.line("t", "loss", source=data, color=color, line_width=1.8 if at else 4)
        hover(plot, drawn, ("plan", "@name"), ("loss", "@loss{0.0}"))
    names = [scenario["name"] for scenario in view.summary["scenarios"]]
    ticks = list(range(0, len(names), -(-len(names) // 8)))
    plot.xaxis[0].update(
        ticker=ticks, major_label_overrides={k: models.PlainText(names[k][:14]) for k in ticks}
    )
    plot.x_range.range_padding = 0.15
    return Chart(
        "The loss as people move",
        "Against the best choice for each moment. The choice minimises the worst total loss.",
        key,
        plot,
    )


def _regret_along_road(view: View) -> Chart:
    sites, plot = (
        view.sites,
        _axes("metres along the road, from its western end", words.loss_unit(view.summary)),
    )
    assert sites.along_m is not None
    order = np.argsort(sites.along_m)
    data = {"along": sites.along_m[order], "loss": sites.loss[order]}
    if not sites.listed:
        plot.line("along", "loss", source=data, color=style.ROAD, line_width=2)
    drawn = plot.scatter("along", "loss", source=data, color=style.ROAD, size=6 if len(order) < 100 else 2)
    hover(plot, drawn, ("metres", "@along{0,0}"), ("minutes lost", "@loss{0.0}"), limit=1)
    plot.vspan([sites.chosen_m], color=style.QUEUE, line_width=2)
    plot.xaxis.formatter = models.NumeralTickFormatter(format="0,0")
    caption = "The worst loss of a shelter at each point." + (
        "" if sites.exact.all() else " Most values are lower bounds."
    )
    return Chart(
        "Worst loss along the road", caption, [(style.ROAD, "worst loss"), (style.QUEUE, "the shelter")], plot
    )
