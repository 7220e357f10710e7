"""A summary's headline. The terminal and the page show the same sentences."""

import numpy as np

from evac_sink.report.bounds import how_much_better
from evac_sink.report.counts import until_sentence
from evac_sink.report.view import Summary, counts_caught, gravest, today
from evac_sink.report.words import (
    cost,
    cost_name,
    hours,
    is_overfull,
    listed,
    loss,
    loss_unit,
    minutes,
    new_places,
    people,
    short_name,
    when,
)

#: Fewer people than this are rounding.
_ANYONE = 0.005


def _loss(summary: Summary, plan: Summary) -> str:
    if summary["objective"] != "aggregate":
        return f"{loss(summary, plan)} {loss_unit(summary)}"
    # The worst case is that of the total. With fewer people about, each one's share can be larger.
    counts = [scenario["people"] for scenario in summary["scenarios"]]
    present = people(float(np.interp(plan["worst_t"], range(len(counts)), counts)))
    return (
        f"{hours(plan['max_regret'])} hours in all ({loss(summary, plan)} minutes per person for "
        f"{present} people)"
    )


def _slowest(summary: Summary) -> str:
    times = [scenario["door_to_door"] for scenario in summary["scenarios"]]
    mean_s, last_s = (max(time[key] for time in times) for key in ("mean_s", "last_s"))
    return (
        f"people take up to {minutes(mean_s)} minutes on average, and the last arrives after "
        f"{minutes(last_s)}"
    )


def headline(summary: Summary) -> list[str]:
    """Return the sentences that answer the question, the most important first."""
    said = _lives(summary) if counts_caught(summary) else list(_recommendation(summary))
    return [*until_sentence(summary), *said, *how_much_better(summary), *_guidance(summary)]


def _guidance(summary: Summary) -> list[str]:
    """Say what signs gain, what happens if nobody follows them, and whether better ones could help."""
    if "nearest" not in summary:
        return []
    nearest = summary["nearest"]
    k = int(np.argmax([scenario["cost"] for scenario in nearest["scenarios"]]))
    own, signs = summary["scenarios"][k], summary["signs"]
    guided, untold, ideal = (
        cost(summary, own, c) for c in (own["cost"], nearest["scenarios"][k]["cost"], own["ideal_cost"])
    )
    which = f" in {own['name']}" * (len(summary["scenarios"]) > 1)
    full = sum(map(is_overfull, nearest["sinks"]))
    return [
        f"The routes need signs at {signs:,} place{'s' * (signs != 1)}, and people split at "
        f"{summary['splits']:,}. "
        f"{cost_name(summary).capitalize()}{which}: {guided} if all follow "
        f"the signs, and {untold} if none do{f', with {full} shelter(s) overfilled' * bool(full)}. "
        f"No routes to these shelters can give less than {ideal}."
    ]


def _lives(summary: Summary) -> list[str]:
    now, planned, k = today(summary), summary["scenarios"], gravest(summary)
    count = sum(not sink["existing"] for sink in summary["sinks"])
    said = [f"Today {_caught(now[k], len(now))}."]
    if not count and "nearest" not in summary:
        return said
    refuges = (
        f"{'your' if 'best' in summary else 'a new' if count == 1 else f'{count} new'} "
        f"refuge{'s' * (count > 1)}"
    )
    saved = now[k]["caught"] - planned[k]["caught"]
    saved = round(now[k]["caught"]) - round(planned[k]["caught"]) or saved  # So that the figures add up.
    change = (
        f"{people(saved)} fewer"
        if saved > _ANYONE
        else f"{people(-saved)} more"
        if saved < -_ANYONE
        else "no fewer"
    )
    means = listed(
        [f"{refuges} at {new_places(summary)}"] * bool(count) + ["guided routes"] * ("nearest" in summary)
    )
    said.append(f"With {means}, {people(planned[k]['caught'])} are: {change}.")
    worst = max(range(len(planned)), key=lambda other: planned[other]["caught"])
    if planned[worst]["caught"] > planned[k]["caught"] + _ANYONE:
        said.append(
            f"The worst case is then {planned[worst]['name']}, with "
            f"{people(planned[worst]['caught'])} caught."
        )
    if "best" in summary or (count and summary["max_regret"] and summary["unit"] != "people"):
        said += _recommendation(summary)[1:]
    elif summary["max_regret"] > _ANYONE and summary["unit"] == "people":
        said.append(
            f"At worst, {when(summary, summary)}, another choice{' found' * (not summary['proven'])} would "
            f"save {loss(summary, summary)} more."
        )
    return [*_harm(now, planned), *said]


def _caught(scenario: Summary, scenarios: int) -> str:
    which = f", in the {scenario['name']} scenario" * (scenarios > 1)
    if scenario["caught"] <= 1e-6:
        return (
            f"none of the {people(scenario['people'])} people who must leave is "
            f"caught{', in any scenario' * (scenarios > 1)}"
        )
    return (
        f"{people(scenario['caught'])} of the {people(scenario['people'])} people who must leave are "
        f"caught{which}"
    )


def _harm(now: list[Summary], planned: list[Summary]) -> list[str]:
    before, after = max(
        zip(now, planned, strict=True), key=lambda pair: pair[1]["caught"] - pair[0]["caught"]
    )
    if after["caught"] <= before["caught"] + _ANYONE:
        return []
    return [
        f"The new refuges catch more people than none would: {people(after['caught'])} against "
        f"{people(before['caught'])} in the {after['name']} scenario. They draw people away from a safer way."
    ]


def _recommendation(summary: Summary) -> tuple[str, str]:
    """Say where, and how much that can lose."""
    count, best = sum(not sink["existing"] for sink in summary["sinks"]), summary.get("best")
    shelter, it, loses = ("shelter", "it", "loses") if count == 1 else ("shelters", "they", "lose")
    worst, lost = f"At worst, {when(summary, summary)},", _loss(summary, summary)
    if "best" in summary or not count:
        full = [short_name(s) for s in summary["sinks"] if is_overfull(s)]
        overfilled = f"{listed(full)} would be overfilled" if full else "Nothing is overfilled"
        if not count:
            return (
                f"With no new shelter, {_slowest(summary)}.",
                f"{overfilled}.",
            )
        if not best:
            return (
                f"With your {shelter} at {new_places(summary)}, {_slowest(summary)}.",
                f"{overfilled}. No other plan fits.",
            )
        title = "The best plan" if best["proven"] else "The best plan found"
        return (
            f"{worst} your {shelter} at {new_places(summary)} {loses} "
            f"{lost}{f', and {overfilled}' * bool(full)}.",
            f"{title}, at {new_places(best)}, loses at worst {_loss(summary, best)}.",
        )
    first = f"Put the {'new ' * (count < len(summary['sinks']))}{shelter} at {new_places(summary)}."
    found = "" if summary["proven"] else " found"
    if summary["max_regret"] == 0:
        return first, f"In every case considered, no other choice{found} is quicker."
    standing = (
        "; any other choice can lose as much or more"
        if summary["proven"]
        else "; the true loss may be larger"
    )
    return first, f"{worst} {it} {loses} {lost} against the best choice{found} for that moment{standing}."


def left_out(summary: Summary) -> str:
    """Count whoever the figures do not cover."""
    scenarios = [scenario for scenario in summary["scenarios"] if scenario["left_out"] > 0]
    outside = max(scenario["outside"] for scenario in summary["scenarios"])
    apart = f" Up to {people(outside)} people stand outside the study area." * bool(outside)
    if safe := max(scenario["already_safe"] for scenario in summary["scenarios"]):
        apart += f" Up to {people(safe)} are on safe ground already."
    if not scenarios:
        return f"Nobody is left out.{apart}"
    each = [
        f"{people(s['left_out'])} of {people(s['people'] + s['left_out'] + s['already_safe'])} people "
        f"in {s['name']}"
        for s in scenarios
    ]
    most = max(range(len(each)), key=lambda k: scenarios[k]["left_out"])
    return f"Left out of the plan: {listed(each) if len(each) <= 3 else f'up to {each[most]}'}.{apart}"
