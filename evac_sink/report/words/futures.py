"""Futures in words: how far the toll can range, what hedging gains, and what to find out first."""

import math

from evac_sink.report.view import Summary, counts_caught, new_sinks, today
from evac_sink.report.words.outcomes import outcomes, regret_words, savings, span
from evac_sink.report.words.phrases import (
    what_to_buy,
    when,
)
from evac_sink.report.words.unknowns import unknown


def _measure(summary: Summary, figures: str) -> str:
    if counts_caught(summary):
        return f"{figures} people are caught"
    if summary["objective"] == "aggregate":
        return f"people take {figures} minutes on average"
    return f"the last takes {figures} minutes"


def toll_today(summary: Summary) -> list[str]:
    futures = summary["futures"]
    if math.isinf(outcomes(summary)[0].today):
        return []
    figures = span(summary, [today(future) for future in futures])
    return [f"Today {_measure(summary, figures)}, depending on which of {len(futures)} futures comes."]


def toll_with_plan(summary: Summary, means: str) -> list[str]:
    figures = span(summary, [future["scenarios"] for future in summary["futures"]])
    fewer = f": {savings(summary, outcomes(summary))} fewer" if counts_caught(summary) else ""
    return [f"With {means}, {_measure(summary, figures)}{fewer}."] * bool(means)


def hedging(summary: Summary) -> list[str]:
    """Say what the plan can lose, what one made for the first future could, and what to find out."""
    first, found = (
        summary["first_future_plan"],
        " found" * (not summary.get("best", summary) or not summary.get("best", summary)["proven"]),
    )
    if not first or not any(new_sinks(plan) or plan.get("improvements") for plan in (summary, first)):
        return []
    said = [f"Whichever comes, no other choice{found} does better."]
    if summary["max_regret"] > 0:
        said = [
            f"At worst, {when(summary, summary)}, it loses {regret_words(summary, summary['max_regret'])} "
            f"against the best choice{found} for that future."
        ]
    alone = f"The best plan for the first future alone ({what_to_buy(first)})"
    if first["max_regret"] is None:
        said.append(f'{alone} leaves people without a place in the future "{first["worst_future"]}".')
    elif abs(first["max_regret"] - summary["max_regret"]) <= 1e-9 * summary["max_regret"]:
        said.append(f"{alone} can lose no more.")
    else:
        said.append(
            f"{alone} could lose {regret_words(summary, first['max_regret'])}, in the future "
            f'"{first["worst_future"]}".'
        )
    best, least = summary["assumptions"][0], (summary.get("best") or summary)["max_regret"]
    if best["regret_if_known"] < least * (1 - 1e-6):
        said.append(
            f"Find out first {unknown(best['option'])}: with that known, the most to lose is "
            f"{regret_words(summary, best['regret_if_known'])}."
        )
    elif least > 0:
        said.append("Knowing any one assumption would not lower the most to lose.")
    return said
