"""The report's charts."""

from typing import Any, NamedTuple

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from evac_sink.report.map import palette
from evac_sink.report.map.bokeh_map import hover, scenario_source
from evac_sink.report.view import View, cases, counts_caught, each_future, today
from evac_sink.report.words import phrases
from evac_sink.report.words.how_many import gain_bars
from evac_sink.report.words.outcomes import worst_case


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
    made = [_gains(view)] if len(view.summary.get("counts", [])) > 1 else []
    made += [_spending(view)] if len(view.summary.get("budgets", [])) > 1 else []
    made.append(_arrivals(view))
    if len(view.regret_t) > 1 and any(loss.any() for loss in view.loss.values()):
        made.append(_regret_over_t(view))
    if view.sites.along_m is not None and len(view.sites.along_m) > 1:
        made.append(_regret_along_road(view))
    return made


def _case(view: View) -> str:
    return "the chosen scenario" + " of the first future" * bool(view.summary["futures"])


def _gains(view: View) -> Chart:
    bars, plot = gain_bars(view.summary), _axes("new shelters", phrases.cost_name(view.summary))
    colors = np.where(bars.recommended, palette.VERMILION, palette.BLUE).tolist()
    columns = {"shelters": bars.shelters, "color": colors, "cost": bars.cost, "gain": bars.gains}
    source = scenario_source(view.busiest, columns | {"top": np.fmax(bars.before, bars.cost)})
    plot.vbar("shelters", 0.75, "top", source=source, color=palette.GREY, alpha=0.5)
    drawn = plot.vbar("shelters", 0.75, "cost", source=source, color="color")
    hover(plot, [drawn], ("new shelters", "@shelters"), (phrases.cost_name(view.summary), "@cost{0,0.[0]}"))
    plot.text("shelters", "top", "gain", source=source, anchor="bottom_center", text_font_size="12px")
    plot.xaxis.ticker = bars.shelters[:: -(-len(bars.shelters) // 12)].tolist()
    plot.y_range.range_padding = 0.25
    key = [(palette.BLUE, "what remains"), (palette.GREY, "gain"), (palette.VERMILION, "this report's plan")]
    caption = f"In {_case(view)}. This report's plan is that for {view.summary['shelters']}."
    return Chart("What each further shelter gains", caption, key, plot)


def _spending(view: View) -> Chart:
    summary = view.summary
    rows, saves = [row for row in summary["budgets"] if not row["reason"]], counts_caught(summary)
    tolls = np.array([worst_case(summary, cases(row)) for row in rows])
    data: dict[str, Any] = {
        "price": [row["price"] for row in rows],
        "buys": list(map(phrases.what_to_buy, rows)),
    }
    data["color"] = [palette.VERMILION if row["recommended"] else palette.BLUE for row in rows]
    data["figure"], label = tolls, phrases.cost_name(summary)
    if saves:
        now = worst_case(summary, [case for own in each_future(summary) for case in today(own)])
        data["figure"], label = round(now) - tolls.round(), "people saved"
    plot = _axes("money spent", label)
    plot.line(
        [*[0] * saves, *data["price"]], [*[0] * saves, *data["figure"]], color=palette.BLUE, line_width=2
    )
    drawn = plot.scatter("price", "figure", source=data, color="color", size=11)
    hover(plot, [drawn], ("buys", "@buys"), ("price", "@price{0,0}"), (label, "@figure{0,0.[0]}"))
    plot.xaxis.formatter, plot.x_range.start = models.NumeralTickFormatter(format="0.[00]a"), 0
    plot.y_range.start = min(0.0, data["figure"].min())
    key = [(palette.BLUE, "each budget's plan"), (palette.VERMILION, "this report's plan")]
    caption = (
        "The worst case today, less the worst with each plan." if saves else "In each plan's worst case."
    )
    return Chart(f"{label.capitalize()} against money spent", caption, key, plot)


def _arrivals(view: View) -> Chart:
    plot, key = _axes("minutes after the alarm", "people arrived"), []
    own = next(iter(view.arrivals.values()))
    plot.multi_line(
        [time_s / 60 for time_s, _ in own], [people for _, people in own], color=palette.GREY, line_width=1
    )
    for (name, curves), color in zip(view.arrivals.items(), palette.SERIES, strict=False):
        source = scenario_source(
            view.busiest,
            {"minute": np.array(curves)[:, 0] / 60, "arrived": np.array(curves)[:, 1]},
        )
        hover(
            plot,
            [plot.line("minute", "arrived", source=source, color=color, line_width=3)],
            ("minute", "@minute{0.0}"),
            ("arrived", "@arrived{0,0}"),
            mode="vline",
        )
        key.append((color, name))
    if len(own) > 1:
        key.append((palette.GREY, "other scenarios"))
    if (deadline_s := view.summary["deadline_s"]) is not None:
        plot.vspan([deadline_s / 60], color=palette.VERMILION, line_dash="dashed", line_width=2)
        key.append((palette.VERMILION, "deadline"))
    plot.x_range.start = 0
    caption = f"Door to door, in {_case(view)}{', if nobody were stopped' * counts_caught(view.summary)}."
    return Chart("People arrived over time", caption, key, plot)


def _regret_over_t(view: View) -> Chart:
    plot = _axes("", phrases.loss_unit(view.summary))
    key = list(zip(palette.SERIES, view.loss, strict=False))
    for at, (color, name) in reversed(list(enumerate(key))):
        data = {"t": view.regret_t, "loss": view.loss[name], "name": [name] * len(view.regret_t)}
        if view.summary["listed_only"]:
            drawn = plot.scatter("t", "loss", source=data, color=color, size=8 if at else 12)
        else:
            drawn = plot.line("t", "loss", source=data, color=color, line_width=1.8 if at else 4)
        hover(plot, [drawn], ("plan", "@name"), ("loss", "@loss{0.0}"))
    names = [scenario["name"] for scenario in view.summary["scenarios"]]
    ticks = list(range(0, len(names), -(-len(names) // 8)))
    plot.xaxis[0].update(
        ticker=ticks, major_label_overrides={k: models.PlainText(names[k][:14]) for k in ticks}
    )
    plot.x_range.range_padding = 0.15
    return Chart(
        "The loss as people move",
        f"Against the best choice for each moment{', in the first future' * bool(view.summary['futures'])}. "
        "The choice minimises the worst total loss.",
        key,
        plot,
    )


def _regret_along_road(view: View) -> Chart:
    sites = view.sites
    plot = _axes("metres along the road, from its western end", phrases.loss_unit(view.summary))
    assert sites.along_m is not None
    order = np.argsort(sites.along_m)
    data = {"along": sites.along_m[order], "loss": sites.loss[order]}
    if not sites.listed:
        plot.line("along", "loss", source=data, color=palette.BLUE, line_width=2)
    drawn = plot.scatter("along", "loss", source=data, color=palette.BLUE, size=6 if len(order) < 100 else 2)
    hover(
        plot,
        [drawn],
        ("metres", "@along{0,0}"),
        (f"loss, {phrases.loss_unit(view.summary)}", "@loss{0.0}"),
        limit=1,
    )
    plot.vspan([sites.chosen_m], color=palette.VERMILION, line_width=2)
    plot.xaxis.formatter = models.NumeralTickFormatter(format="0,0")
    caption = "The worst loss of a shelter at each point." + (
        "" if sites.exact.all() else " Most values are lower bounds."
    )
    return Chart(
        "Worst loss along the road",
        caption,
        [(palette.BLUE, "worst loss"), (palette.VERMILION, "the shelter")],
        plot,
    )
