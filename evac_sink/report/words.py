"""A summary in a planner's words. The terminal and the page show the same sentences and tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.model.sinks import is_overfilled
from evac_sink.report.view import Summary, places


class Table(NamedTuple):
    """Cells of text. The first `labels` columns are words, and the rest figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1


def minutes(seconds: float) -> str:
    value = seconds / 60
    return (
        "0" if value == 0 else "<0.1" if 0 < value < 0.05 else f"{value:,.{0 if abs(value) >= 100 else 1}f}"
    )


def people(count: float) -> str:
    """Round to whole people, but never round somebody to nobody."""
    return "<1" if 0 < count < 0.5 else f"{count:,.0f}"


def hours(person_s: float) -> str:
    value = person_s / 3600
    return "<0.1" if 0 < value < 0.05 else f"{value:,.{0 if abs(value) >= 10 or not value else 1}f}"


def place(sink: Summary) -> str:
    """Name a shelter by its building, else by its road, else by its coordinates."""
    if name := sink.get("label") or sink.get("name"):
        return str(name)
    if "site_id" in sink:
        return f"site {sink['site_id']}" + (f" by {sink['road']}" if sink["road"] else "")
    return f"{coordinates(sink)} on {sink['road']}" if sink["road"] else coordinates(sink)


def short_name(sink: Summary) -> str:
    """Name a shelter where its place is shown beside it."""
    return str(
        sink["label"] or (f"site {sink['site_id']}" if "site_id" in sink else sink["road"] or "shelter")
    )


def coordinates(point: Summary) -> str:
    lon, lat = places([point])[0]
    return f"{abs(lat):.5f}°{'NS'[int(lat < 0)]} {abs(lon):.5f}°{'EW'[int(lon < 0)]}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def new_places(plan: Summary) -> str:
    return listed([place(sink) for sink in plan["sinks"] if not sink["existing"]]) or "the existing shelters"


def is_in_doubt(summary: Summary) -> bool:
    """Tell whether a search ended without a proof."""
    searched = summary.get("best", summary)
    return bool(searched and not searched["proven"] and not all(s["existing"] for s in searched["sinks"]))


def when(summary: Summary, plan: Summary) -> str:
    """Say when the worst case falls."""
    names, t = [scenario["name"] for scenario in summary["scenarios"]], plan["worst_t"]
    if t % 1:
        return f"{t % 1:.0%} of the way from {names[int(t)]} to {names[int(t) + 1]}"
    side = "in" if plan["worst_side"] == "at" else f"just {plan['worst_side']}"
    return f"{side} the {names[int(t)]} scenario"


def loss_minutes(plan: Summary) -> str:
    each = plan["max_regret_min_per_person"]
    return minutes(plan["max_regret"] if each is None else 60 * each)


def loss_unit(summary: Summary) -> str:
    return "minutes per person" if summary["objective"] == "aggregate" else "minutes on the last arrival"


def _loss(summary: Summary, plan: Summary) -> str:
    if summary["objective"] != "aggregate":
        return f"{loss_minutes(plan)} {loss_unit(summary)}"
    # The worst case is that of the total. With fewer people about, each one's share can be larger.
    counts = [scenario["people"] for scenario in summary["scenarios"]]
    present = people(float(np.interp(plan["worst_t"], range(len(counts)), counts)))
    return (
        f"{hours(plan['max_regret'])} hours in all ({loss_minutes(plan)} minutes per person for "
        f"{present} people)"
    )


def _slowest(summary: Summary) -> str:
    times = [scenario["door_to_door"] for scenario in summary["scenarios"]]
    mean_s, last_s = (max(time[key] for time in times) for key in ("mean_s", "last_s"))
    return (
        f"people take up to {minutes(mean_s)} minutes on average, and the last arrives after "
        f"{minutes(last_s)}"
    )


def recommendation(summary: Summary) -> tuple[str, str]:
    """Say where, and how much that can lose."""
    count, best = sum(not sink["existing"] for sink in summary["sinks"]), summary.get("best")
    shelter, it, loses = ("shelter", "it", "loses") if count == 1 else ("shelters", "they", "lose")
    worst, loss = f"At worst, {when(summary, summary)},", _loss(summary, summary)
    if "best" in summary or not count:
        full = [
            short_name(s)
            for s in summary["sinks"]
            if s["capacity"] is not None and is_overfilled(max(s["load"].values()), s["capacity"])
        ]
        overfilled = f"{listed(full)} would be overfilled" if full else "Nothing is overfilled"
        if not count:
            return (
                f"With the {len(summary['sinks'])} existing shelter(s), {_slowest(summary)}.",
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
            f"{loss}{f', and {overfilled}' * bool(full)}.",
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
    return first, f"{worst} {it} {loses} {loss} against the best choice{found} for that moment{standing}."


def left_out(summary: Summary) -> str:
    """Count whoever the figures do not cover."""
    scenarios = [scenario for scenario in summary["scenarios"] if scenario["left_out"] > 0]
    outside = max(scenario.get("outside", 0) for scenario in summary["scenarios"])
    apart = f" Up to {people(outside)} people stand outside the study area." * bool(outside)
    if not scenarios:
        return f"Nobody is left out.{apart}"
    each = [
        f"{people(s['left_out'])} of {people(s['people'] + s['left_out'])} people in {s['name']}"
        for s in scenarios
    ]
    most = max(range(len(each)), key=lambda k: scenarios[k]["left_out"])
    return f"Left out of the plan: {listed(each) if len(each) <= 3 else f'up to {each[most]}'}.{apart}"


def proof(summary: Summary) -> str:
    """State the regret in the model's unit, with its standing."""
    if not summary.get("best", summary) or all(sink["existing"] for sink in summary["sinks"]):
        return "There was no other plan to choose."
    regret = f"Largest regret: {summary['max_regret']:,.0f} {summary['unit']}"
    if summary["proven"]:
        return f"{regret}, proven the least (solver {summary['solver']})."
    upper = "unknown" if summary["upper_bound"] is None else f"{summary['upper_bound']:,.0f}"
    return (
        f"{regret}, not proven the least: no plan is below {summary['lower_bound']:,.0f}, "
        f"and this one is at most {upper} (solver {summary['solver']})."
    )


def tables(summary: Summary) -> list[Table]:
    """Return the tables that have something to say."""
    made = (_shelters, _arrivals, _comparison, _scenario_bests, _alternatives, _bottlenecks)
    return [table for make in made if (table := make(summary)).rows]


def _shelters(summary: Summary) -> Table:
    names = [scenario["name"] for scenario in summary["scenarios"]]
    few, limited = len(names) <= 4, any(sink["capacity"] is not None for sink in summary["sinks"])
    rows = [
        [
            f"{number}. {short_name(sink)}{' (existing)' * sink['existing']}",
            coordinates(sink),
            *(map(people, sink["load"].values()) if few else [people(max(sink["load"].values()))]),
            *["-" if sink["capacity"] is None else people(sink["capacity"])] * limited,
        ]
        for number, sink in enumerate(summary["sinks"], start=1)
    ]
    return Table(
        "People at each shelter",
        ["shelter", "place", *(names if few else ["at most"]), *["holds"] * limited],
        rows,
        labels=2,
    )


def _arrivals(summary: Summary) -> Table:
    deadline_s, walk = summary["deadline_s"], summary["walk_to_road"]
    cases = list(summary["scenarios"])
    if summary["worst_t"] % 1 or summary["worst_side"] != "at":
        cases.append(summary["worst"] | {"name": "worst case"})
    rows = [
        [
            case["name"],
            people(case["people"]),
            *(minutes(case["door_to_door"][key]) for key in ("mean_s", "p50_s", "p90_s", "last_s")),
            *([] if deadline_s is None else [people(case["door_to_door"]["safe"])]),
            minutes(case["mean_s"]),
            minutes(case["clearance_s"]),
        ]
        for case in cases
    ]
    safe = [] if deadline_s is None else [f"safe by {deadline_s / 60:.3g}"]
    delay = f", and {minutes(summary['delay_s'])} minutes to react" if summary["delay_s"] else ""
    note = (
        f"Door to door includes the walk to the road (median {walk['median_m']:,.0f} m, "
        f"longest {walk['longest_m']:,.0f} m){delay}. Road times leave out that walk and the leg to a site."
    )
    return Table(
        "Minutes to arrive, door to door",
        ["scenario", "people", "mean", "50%", "90%", "last", *safe, "road mean", "road last"],
        rows,
        note,
    )


def _comparison(summary: Summary) -> Table:
    others = [
        (label, summary[key])
        for key, label in (("best", "best plan"), ("existing_only", "existing alone"))
        if summary.get(key)
    ]
    plans, timed = (
        [("your shelters" if "best" in summary else "this plan", summary), *others],
        summary["deadline_s"] is not None,
    )
    rows = [
        [
            scenario["name"],
            label,
            minutes(times["mean_s"]),
            minutes(times["last_s"]),
            *([people(times["safe"])] if timed else []),
        ]
        for k, scenario in enumerate(summary["scenarios"] if others else [])
        for label, plan in plans
        for times in [plan["scenarios"][k]["door_to_door"]]
    ]
    return Table(
        "Compared, in minutes door to door",
        ["scenario", "plan", "mean", "last", *["safe"] * timed],
        rows,
        labels=2,
    )


def _few(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{', '.join(names[:3])} and {len(names) - 3} more"


def _scenario_bests(summary: Summary) -> Table:
    scenarios, aggregate = summary["scenarios"], summary["objective"] == "aggregate"
    few = len(scenarios) <= 4

    def losses(regret: Summary) -> list[str]:
        each = [regret[s["name"]] / (s["people"] if aggregate and s["people"] else 1) for s in scenarios]
        return [minutes(loss) for loss in (each if few else [max(each)])]

    by_place: dict[str, list[Summary]] = {}
    for scenario in scenarios if len(scenarios) > 1 and summary["max_regret"] else []:
        by_place.setdefault(new_places(scenario["best"]), []).append(scenario)
    rows = [
        [_few([s["name"] for s in group]), where, *losses(group[0]["best"]["regret"])]
        for where, group in by_place.items()
    ]
    if rows:
        rows.append(
            [
                "-",
                "your shelters" if "best" in summary else "this plan",
                *losses({s["name"]: s["regret"] for s in scenarios}),
            ]
        )
    header = [
        "best for",
        "place",
        *([f"loses in {s['name']}" for s in scenarios] if few else ["loses at most"]),
    ]
    return Table(
        f"The best for one scenario alone, and its loss in {loss_unit(summary)}", header, rows, labels=2
    )


def letter(number: int) -> str:
    return chr(ord("A") + number) if number < 26 else str(number + 1)


def _alternatives(summary: Summary) -> Table:
    totals = summary["objective"] == "aggregate"
    rows = [
        [
            f"{letter(i)}. {new_places(other)}",
            when(summary, other),
            *[hours(other["max_regret"])] * totals,
            f"{'' if other['exact'] else 'about '}{loss_minutes(other)}",
        ]
        for i, other in enumerate(summary["alternatives"])
    ]
    header = ["place", "worst case", *["hours in all"] * totals, loss_unit(summary) + " then" * totals]
    title = (
        f"The next best plans, at least {summary['apart_m']:,.0f} m from each other, and what they can lose"
    )
    return Table(title, header, rows, labels=2)


def _bottlenecks(summary: Summary) -> Table:
    rows = [
        [
            f"{jam['road'] or 'road'} ({jam['road_id']})",
            jam["scenario"],
            people(jam["persons"]),
            people(jam["longest_queue"]),
            hours(jam["waiting_person_s"]),
            "-" if jam["widening_saves_person_s"] is None else hours(jam["widening_saves_person_s"]),
        ]
        for jam in summary["bottlenecks"]
    ]
    more = "metre" if summary["mode"] == "walk" else "lane"
    note = (
        f"Hours are summed over people. One more {more} saves little where the queue would only move to "
        "the next road."
    )
    return Table(
        "Where people queue",
        ["road (id)", "scenario", "carries", "longest queue", "hours waited", f"hours saved by +1 {more}"],
        rows,
        note,
        2,
    )
