"""The toll of each future, today and with the plan, and how a range of them is written."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from evac_sink.report.view import Summary, counts_caught, new_sinks, today
from evac_sink.report.words.phrases import (
    cost_figure,
    cost_name,
    hours,
    minutes,
    people,
    persons,
    whole,
)


def worst_case(summary: Summary, scenarios: Sequence[Summary]) -> float:
    """Return the most caught in some scenarios; or without a clock, the largest cost, as `cost_name`."""
    if counts_caught(summary):
        return float(max(scenario["caught"] for scenario in scenarios))
    return max(cost_figure(summary, scenario, scenario["cost"]) for scenario in scenarios)


def figure(summary: Summary, value: float) -> str:
    """Write a value that `worst_case` gave."""
    return people(value) if counts_caught(summary) else minutes(60 * value)


def _ends(summary: Summary, values: Sequence[float]) -> list[str]:
    return list(dict.fromkeys([figure(summary, min(values)), figure(summary, max(values))]))


def between(summary: Summary, values: Sequence[float]) -> str:
    return " to ".join(_ends(summary, values))


def span(summary: Summary, each: Sequence[Sequence[Summary]]) -> str:
    ends = _ends(summary, [worst_case(summary, scenarios) for scenarios in each])
    return "from " * (len(ends) - 1) + " to ".join(ends)


def is_changed(summary: Summary) -> bool:
    return bool(new_sinks(summary) or summary.get("improvements") or "nearest" in summary)


class Outcome(NamedTuple):
    """A future's worst scenario today and with the plan. Today is infinite if some have nowhere to go."""

    today: float
    planned: float
    future: Summary

    @property
    def saved(self) -> int:
        return whole(self.today) - whole(self.planned)

    @property
    def cut_off(self) -> float:
        return float(max(scenario["cut_off"] for scenario in self.future["scenarios"]))


def has_today(summary: Summary) -> bool:
    """Tell whether, in any future, the town as it is has a figure to compare with."""
    return not is_changed(summary) or any("existing_only" in own for own in summary["futures"])


def outcomes(summary: Summary) -> list[Outcome]:
    """Return every future's, the worst first."""
    found = [
        Outcome(
            worst_case(summary, today(own))
            if "existing_only" in own or not is_changed(summary)
            else math.inf,
            worst_case(summary, own["scenarios"]),
            own,
        )
        for own in summary.get("futures") or []
    ]
    return sorted(found, key=lambda own: own[:2], reverse=True)


def savings(summary: Summary, each: Sequence[Outcome]) -> str:
    """Say how many the plan saves. A future in which it does harm counts as none, and is named elsewhere."""
    return between(summary, [max(own.saved, 0) for own in each])


def regret_words(summary: Summary, regret: float) -> str:
    """Write a regret in a planner's unit."""
    if summary["unit"] == "people":
        return persons(regret)
    return (
        f"{minutes(regret)} minutes on the last arrival"
        if summary["unit"] == "seconds"
        else f"{hours(regret)} hours in all"
    )


def toll_name(summary: Summary) -> str:
    return "people caught" if counts_caught(summary) else cost_name(summary)


def plan_name(summary: Summary) -> str:
    return "with yours" if "best" in summary else "with the plan"
