"""The charts of futures. Their rows are named by users and can be many, so the page sets them as text."""

import math
from typing import NamedTuple

from evac_sink.report.map import palette
from evac_sink.report.view import Summary
from evac_sink.report.words.outcomes import (
    Outcome,
    figure,
    has_today,
    is_changed,
    outcomes,
    plan_name,
    regret_words,
    toll_name,
)
from evac_sink.report.words.phrases import people
from evac_sink.report.words.unknowns import unknown


class Bar(NamedTuple):
    value: float
    text: str


class BarChart(NamedTuple):
    """Each row has a bar for each entry of the key."""

    title: str
    caption: str
    key: list[tuple[str, str]]
    rows: list[tuple[str, list[Bar]]]

    @property
    def longest(self) -> float:
        return max(bar.value for _, bars in self.rows for bar in bars) or 1.0


def bar_charts(summary: Summary) -> list[BarChart]:
    return [_tolls(summary), _assumptions(summary)] if summary["futures"] else []


def _tolls(summary: Summary) -> BarChart:
    shown = slice(1 - has_today(summary), 1 + is_changed(summary))

    def bars(own: Outcome) -> list[Bar]:
        cut_off = f", with {people(own.cut_off)} cut off" * bool(own.cut_off)
        return [
            Bar(0.0, "no way out") if math.isinf(value) else Bar(value, figure(summary, value) + cut_off)
            for value in [own.today, own.planned][shown]
        ]

    rows = [(own.future["name"], bars(own)) for own in outcomes(summary)]
    key = [(palette.VERMILION, "today"), (palette.BLUE, plan_name(summary))][shown]
    title = f"{toll_name(summary).capitalize()} in every future"
    return BarChart(title, "Each in its worst scenario.", key, rows)


def _assumptions(summary: Summary) -> BarChart:
    """Rank the unknowns by what it is worth to know them, or else by how far they move the toll."""
    title, least = "Which assumption matters most", (summary.get("best") or summary)["max_regret"]
    gains = {own["option"]: least - own["regret_if_known"] for own in summary["assumptions"] or ()}
    if max(gains.values(), default=0.0) > 1e-6 * least:
        bars = {
            option: Bar(max(gain, 0), regret_words(summary, max(gain, 0))) for option, gain in gains.items()
        }
        label = "what it is worth to know"
        caption = f"By how much knowing it lowers the most to lose, now {regret_words(summary, least)}."
    else:
        swings = {option: _swing(summary, option) for option in summary["futures"][0]["values"]}
        bars = {option: Bar(swing, figure(summary, swing)) for option, swing in swings.items()}
        label, caption = f"change in {toll_name(summary)}", "The most that it alone changes."
    rows = [(unknown(option), [bars[option]]) for option in sorted(bars, key=bars.__getitem__, reverse=True)]
    return BarChart(title, caption, [(palette.ORANGE, label)], rows)


def _swing(summary: Summary, option: str) -> float:
    alike: dict[str, list[float]] = {}
    for own in outcomes(summary):
        alike.setdefault(repr(own.future["values"] | {option: None}), []).append(own.planned)
    return max(max(tolls) - min(tolls) for tolls in alike.values())
