"""A summary's headline. The terminal and the page show the same sentences."""

import numpy as np

from evac_sink.model.errors import counted
from evac_sink.report.view import Summary, counts_caught, each_future, new_sinks
from evac_sink.report.words import caught, futures
from evac_sink.report.words.bounds import cut_short, how_much_better
from evac_sink.report.words.how_many import fewer_sentence, until_sentence
from evac_sink.report.words.outcomes import regret_words
from evac_sink.report.words.phrases import (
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
    must_fit,
    new_places,
    other_plan,
    people,
    persons,
    short_name,
    some_of,
    what_to_buy,
    when,
)
from evac_sink.report.words.purchases import price_sentence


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
    if summary.get("futures"):
        said = _over_futures(summary)
    elif counts_caught(summary):
        said = _lives(summary)
    else:
        said = [*_recommendation(summary), *price_sentence(summary), *caught.late(summary)]
    return [
        *until_sentence(summary),
        *said,
        *_unused(summary),
        *fewer_sentence(summary),
        *how_much_better(summary),
        *cut_short(summary),
        *_guidance(summary),
    ]


def _with_harm(summary: Summary, toll: list[str]) -> list[str]:
    """Say first whichever is the greater: the good that the plan does, or the harm."""
    harm = caught.harm(summary)
    return [*harm, *toll] if caught.does_more_harm(summary) else [*toll, *harm]


def _toll_over_futures(summary: Summary) -> list[str]:
    return [*futures.toll_today(summary), *futures.toll_with_plan(summary, caught.placed_means(summary))]


def _over_futures(summary: Summary) -> list[str]:
    toll = _toll_over_futures(summary)
    said = _with_harm(summary, toll) if counts_caught(summary) else [*toll, *caught.late(summary)]
    said += [*price_sentence(summary), *futures.hedging(summary)]
    if best := summary.get("best"):
        title = "The best plan" if best["proven"] else "The best plan found"
        said.append(
            f"{title} ({what_to_buy(best)}) loses at worst {regret_words(summary, best['max_regret'])}."
        )
    return said


def opening(summary: Summary) -> list[str]:
    """Return the page's title, and then the sentences that it and the cards do not say."""
    said = headline(summary)
    if not counts_caught(summary):
        return said
    if caught.does_more_harm(summary):
        first = shown = caught.harm(summary)
    else:
        first = caught.title(summary)
        shown = _toll_over_futures(summary) if summary.get("futures") else caught.toll(summary)
    return [*first, *(sentence for sentence in said if sentence not in shown)]


def overview(summary: Summary) -> list[str]:
    """Speak of several plans together."""
    return [*caught.in_all(summary), left_out(summary)]


def _unused(summary: Summary) -> list[str]:
    sinks = new_sinks(summary)
    idle = [str(number) for number in range(1, len(sinks) + 1) if not _is_used(summary, number - 1)]
    if len(idle) == len(sinks) > 0:
        which = f"{'your' if 'best' in summary else 'the new'} shelter{'s' * (len(sinks) > 1)}"
        return [f"Nobody would go to {which}, in any scenario."]
    return [f"Nobody would go to shelter no. {some_of(idle)}, in any scenario."] * bool(idle)


def _is_used(summary: Summary, sink: int) -> bool:
    return any(any(own["sinks"][sink]["load"].values()) for own in each_future(summary))


def _guidance(summary: Summary) -> list[str]:
    """Say what signs gain, what happens if nobody follows them, and whether better ones could help."""
    if "nearest" not in summary:
        return []
    nearest = summary["nearest"]
    k = int(np.argmax([scenario["cost"] for scenario in nearest["scenarios"]]))
    own, signs = summary["scenarios"][k], summary["signs"]
    guided, untold = (cost(summary, own, c) for c in (own["cost"], nearest["scenarios"][k]["cost"]))
    ideal = "No routes fit these shelters."
    if own["ideal_cost"] is not None:
        routes = "that fit" if must_fit(summary) else "to"
        ideal = (
            f"No routes {routes} these shelters can give less than {cost(summary, own, own['ideal_cost'])}."
        )
    which = f" in {own['name']}" * (len(summary["scenarios"]) > 1)
    full = sum(map(is_overfull, nearest["sinks"]))
    needs = f"signs at {counted(signs, 'place')}" if signs else "no signs"
    overfilled = f", with {counted(full, 'shelter')} overfilled" * bool(full)
    splits = f", and people split at {summary['splits']:,}" * bool(summary["splits"])
    return [
        f"The routes need {needs}{splits}. "
        f"{cost_name(summary).capitalize()}{which}: {guided} if all follow "
        f"the signs, and {untold} if none do{overfilled}. {ideal}"
    ]


def _counted(summary: Summary, shelters: str) -> str:
    """Say where a few shelters are, or how many there are."""
    count = len(new_sinks(summary))
    return f"{count:,} {shelters}" if count > MOST_NAMED else f"{shelters} at {new_places(summary)}"


def _lives(summary: Summary) -> list[str]:
    said = [
        *_with_harm(summary, caught.toll(summary)),
        *price_sentence(summary),
        *caught.worst_case(summary),
        *caught.causes(summary),
    ]
    if "best" in summary or (new_sinks(summary) and summary["max_regret"] and summary["unit"] != "people"):
        said += [*_recommendation(summary)[1:], *caught.with_the_best(summary)]
    elif summary["max_regret"] > ANYONE and summary["unit"] == "people":
        said.append(
            f"At worst, {when(summary, summary)}, another choice{' found' * (not summary['proven'])} would "
            f"save {loss(summary, summary)} more."
        )
    return said


def _recommendation(summary: Summary) -> tuple[str, ...]:
    """Say where, and how much that can lose."""
    count, best = len(new_sinks(summary)), summary.get("best")
    shelter, it, loses = ("shelter", "it", "loses") if count == 1 else ("shelters", "they", "lose")
    worst, lost = f"At worst, {when(summary, summary)},", _loss(summary, summary)
    if summary.get("budget") is not None:
        plan = caught.placed_means(summary)
        said = [
            f"With {plan or 'nothing built'}, {_slowest(summary)}.",
            *[f"{worst} that loses {lost}."] * (summary["max_regret"] > 0),
        ]
        return *said, *(
            [f"The best plan ({what_to_buy(best)}) loses at worst {_loss(summary, best)}."] if best else []
        )
    if "best" in summary or not count:
        full = [short_name(s) for s in summary["sinks"] if is_overfull(s)]
        overfilled = f"{some_of(full)} would be overfilled" if full else "Nothing is overfilled"
        # Without capacities, nothing is known of who fits.
        fit = [f"{overfilled}."] * any(sink["capacity"] is not None for sink in summary["sinks"])
        if not count:
            return f"With no new shelter, {_slowest(summary)}.", *fit
        if not best:
            return (
                f"With your {_counted(summary, shelter)}, {_slowest(summary)}.",
                *fit,
                "No other plan fits.",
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
    most = max(each_future(summary), key=lambda own: max(s["left_out"] for s in own["scenarios"]))
    scenarios = [scenario for scenario in most["scenarios"] if scenario["left_out"] > 0]
    future = (
        f', in the future "{most["name"]}"'
        if most is not summary and most is not summary["futures"][0]
        else ""
    )
    outside = max(scenario["outside"] for scenario in summary["scenarios"])
    apart = f" Up to {persons(outside, are=True)} outside the study area." * bool(outside)
    if safe := max(scenario["already_safe"] for scenario in summary["scenarios"]):
        apart += f" Up to {people(safe)} are on safe ground already."
    if not scenarios:
        return f"Nobody is left out.{apart}"
    each = [
        f"{people(s['left_out'])} of {persons(s['people'] + s['left_out'])} in {s['name']}" for s in scenarios
    ]
    largest = each[max(range(len(each)), key=lambda k: scenarios[k]["left_out"])]
    return f"Left out of the plan: {listed(each) if len(each) <= 3 else f'up to {largest}'}{future}.{apart}"
