"""A summary's headline. The terminal and the page show the same sentences."""

import numpy as np

from evac_sink.report.bounds import how_much_better
from evac_sink.report.counts import fewer_sentence, until_sentence
from evac_sink.report.view import Summary, counts_caught, gravest, new_sinks, today
from evac_sink.report.words import (
    ANYONE,
    MOST_NAMED,
    cost,
    cost_name,
    hours,
    is_overfull,
    listed,
    loss,
    loss_unit,
    minutes,
    new_places,
    other_plan,
    people,
    saved,
    short_name,
    some_of,
    spelt,
    when,
    whereabouts,
)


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
    return [
        *until_sentence(summary),
        *said,
        *fewer_sentence(summary),
        *how_much_better(summary),
        *_guidance(summary),
    ]


def opening(summary: Summary) -> list[str]:
    """Return the page's title, and then the sentences that it and the cards do not say."""
    said = headline(summary)
    if not counts_caught(summary):
        return said
    now, planned, k = today(summary), summary["scenarios"], gravest(summary)
    replaced = [_today(summary), *_with_the_plan(summary)]
    rest = [sentence for sentence in said if sentence not in replaced]
    if harm := _harm(now, planned):
        return [*harm, *(sentence for sentence in said if sentence not in harm)]
    if len(replaced) == 1 or now[k]["caught"] <= 1e-6:
        return [*replaced, *rest]
    means, fewer = _means(summary, whereabouts(summary)), saved(now[k], planned[k])
    title = (
        f"Today {people(now[k]['caught'])} people are caught. {means[0].upper()}{means[1:]} would save "
        f"{people(fewer) if fewer > 0 else 'nobody'}."
    )
    which = f"That is in the {now[k]['name']} scenario, in which the most are caught today."
    return [title, *[which] * (len(now) > 1), *rest]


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


def _counted(summary: Summary, shelters: str) -> str:
    """Say where a few shelters are, or how many there are."""
    count = len(new_sinks(summary))
    return f"{count:,} {shelters}" if count > MOST_NAMED else f"{shelters} at {new_places(summary)}"


def _means(summary: Summary, where: str) -> str:
    count, yours = len(new_sinks(summary)), "best" in summary
    number = f"your{f' {count:,}' * (count > 1)}" if yours else f"{'a' if count == 1 else spelt(count)} new"
    built = f"{number} refuge{'s' * (count > 1)}{where}"
    return listed(["guided routes"] * ("nearest" in summary) + [built] * bool(count))


def _today(summary: Summary) -> str:
    return f"Today {_caught(today(summary)[gravest(summary)], len(summary['scenarios']))}."


def _with_the_plan(summary: Summary) -> list[str]:
    means = _means(summary, f" at {new_places(summary)}" * (len(new_sinks(summary)) <= MOST_NAMED))
    if not means:
        return []
    now, planned = (scenarios[gravest(summary)] for scenarios in (today(summary), summary["scenarios"]))
    fewer = saved(now, planned)
    change = f"{people(abs(fewer)) if fewer else 'no'} {'more' if fewer < 0 else 'fewer'}"
    left = people(planned["caught"]) if planned["caught"] > 1e-6 else "none"
    return [f"With {means}, {left} are: {change}."]


def _lives(summary: Summary) -> list[str]:
    now, planned, k = today(summary), summary["scenarios"], gravest(summary)
    count, said = len(new_sinks(summary)), [_today(summary), *_with_the_plan(summary)]
    if len(said) == 1:
        return said
    worst = max(range(len(planned)), key=lambda other: planned[other]["caught"])
    if planned[worst]["caught"] > planned[k]["caught"] + ANYONE:
        said.append(
            f"The worst case is then {planned[worst]['name']}, with "
            f"{people(planned[worst]['caught'])} caught."
        )
    if "best" in summary or (count and summary["max_regret"] and summary["unit"] != "people"):
        said += _recommendation(summary)[1:]
    elif summary["max_regret"] > ANYONE and summary["unit"] == "people":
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
    if after["caught"] <= before["caught"] + ANYONE:
        return []
    return [
        f"The new refuges catch more people than none would: {people(after['caught'])} against "
        f"{people(before['caught'])} in the {after['name']} scenario. They draw people away from a safer way."
    ]


def _recommendation(summary: Summary) -> tuple[str, str]:
    """Say where, and how much that can lose."""
    count, best = len(new_sinks(summary)), summary.get("best")
    shelter, it, loses = ("shelter", "it", "loses") if count == 1 else ("shelters", "they", "lose")
    worst, lost = f"At worst, {when(summary, summary)},", _loss(summary, summary)
    if "best" in summary or not count:
        full = [short_name(s) for s in summary["sinks"] if is_overfull(s)]
        overfilled = f"{some_of(full)} would be overfilled" if full else "Nothing is overfilled"
        if not count:
            return (
                f"With no new shelter, {_slowest(summary)}.",
                f"{overfilled}.",
            )
        if not best:
            return (
                f"With your {_counted(summary, shelter)}, {_slowest(summary)}.",
                f"{overfilled}. No other plan fits.",
            )
        title = "The best plan" if best["proven"] else "The best plan found"
        return (
            f"{worst} your {_counted(summary, shelter)} {loses} {lost}{f', and {overfilled}' * bool(full)}.",
            f"{title}, at {other_plan(summary, best)}, loses at worst {_loss(summary, best)}.",
        )
    new = "new " * (count < len(summary["sinks"]))
    first = f"Put the {new}{shelter} at {new_places(summary)}."
    if count > MOST_NAMED:
        loads = [max(sink["load"].values()) for sink in new_sinks(summary)]
        first = f"Open {count:,} {new}shelters, for {people(min(loads))} to {people(max(loads))} people each."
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
