"""Figures and places in a planner's words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from evac_sink.report.view import Summary, new_sinks, places

#: More shelters than this are counted, and left to the table to name.
MOST_NAMED = 3
#: Fewer people than this are rounding.
ANYONE = 0.005


class Table(NamedTuple):
    """Cells of text. The first `labels` columns are words, and the rest figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1
    #: For each row, a share that the page draws as a bar beside it, or None.
    bars: Sequence[float | None] = ()


def minutes(seconds: float) -> str:
    value = seconds / 60
    return (
        "0" if value == 0 else "<0.1" if 0 < value < 0.05 else f"{value:,.{0 if abs(value) >= 100 else 1}f}"
    )


def exact_minutes(seconds: float) -> str:
    """Write a duration that the user gave."""
    return f"{round(seconds / 60, 2):,g}"


def in_minutes(figures: str) -> str:
    return f"{figures} minute{'s' * (figures != '1')}"


def whole(count: float) -> int:
    """Round a count, so that two sums of the same people that end in a half round alike."""
    return round(round(count, 6))


def people(count: float) -> str:
    """Round to whole people, but never round somebody to nobody."""
    return "<1" if 1e-6 < count < 0.5 else f"{whole(count):,}"


def is_one(count: float) -> bool:
    """Tell whether `people` writes a count that takes the singular."""
    return people(count) in ("1", "<1")


def persons(count: float, *, are: bool = False) -> str:
    noun, verb = ("person", " is") if is_one(count) else ("people", " are")
    return f"{people(count)} {noun}{verb * are}"


def saved(now: Summary, planned: Summary) -> float:
    """Return how many fewer are caught, so that the rounded figures add up."""
    fewer = now["caught"] - planned["caught"]
    return float(whole(now["caught"]) - whole(planned["caught"]) or fewer * (abs(fewer) > ANYONE))


def rounded_up(value: float, decimals: int = 0) -> str:
    """Write a need or a limit so that it stays true."""
    return f"{math.ceil(value * 10**decimals * (1 - 1e-12)) / 10**decimals:,.{decimals}f}"


def money(amount: float) -> str:
    """Write a sum, which has no currency."""
    if amount >= 1e6 and amount % 1e4 == 0:
        return f"{amount / 1e6:,.10g} million"
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"


def spelt(count: int) -> str:
    names = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
    return names[count] if count < len(names) else f"{count:,}"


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
    sinks = new_sinks(plan)
    if len(sinks) > MOST_NAMED:
        return f"{len(sinks):,} sites"
    return listed([place(sink) for sink in sinks]) or "no new shelter"


def what_to_buy(plan: Summary) -> str:
    """Name a plan's new shelters and its improvements."""
    works = [own["name"] for own in plan.get("improvements") or ()]
    if not works:
        return new_places(plan) if new_sinks(plan) or plan.get("price") is None else "nothing"
    named = works if len(works) <= MOST_NAMED else [f"{len(works):,} improvements"]
    return "; ".join([*[new_places(plan)] * bool(new_sinks(plan)), *named])  # Their names may have commas.


def whereabouts(plan: Summary) -> str:
    """Say where a few new shelters are, for a title: by building or by road, and never by coordinates."""
    sinks = new_sinks(plan)
    if len(sinks) <= MOST_NAMED and all(sink["label"] or "site_id" in sink for sink in sinks):
        return f" at {new_places(plan)}"
    roads = list(dict.fromkeys(sink["road"] for sink in sinks))
    return f" on {listed(roads)}" if all(roads) and len(sinks) <= MOST_NAMED else ""


def some_of(names: Sequence[str]) -> str:
    """List a few names, or the first of many."""
    is_long = len(names) > MOST_NAMED + 1
    return listed([*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more"] if is_long else names)


def other_plan(summary: Summary, other: Summary) -> str:
    """Name another plan's sites, or if they are many say how they differ from those of this one."""
    if len(new_sinks(other)) <= MOST_NAMED or other.get("price") is not None:
        return what_to_buy(other)
    own, theirs = ({coordinates(sink): sink for sink in new_sinks(plan)} for plan in (summary, other))
    gone = [str(number) for number, at in enumerate(own, start=1) if at not in theirs]
    come = [place(sink) for at, sink in theirs.items() if at not in own]
    if not come and not gone:
        return "the same sites"
    if len(come) == len(gone) <= 2:
        return f"the same sites, but {listed(come)} for no. {listed(gone)}"
    if len(come) == len(theirs):
        return f"{len(theirs):,} other sites"
    return f"{len(theirs):,} sites, {len(theirs) - len(come):,} of them the same"


def when(summary: Summary, plan: Summary) -> str:
    """Say when the worst case falls."""
    names, t = [scenario["name"] for scenario in summary["scenarios"]], plan["worst_t"]
    future = f', in the future "{plan["worst_future"]}"' if plan.get("worst_future") else ""
    if t % 1:
        return f"{t % 1:.0%} of the way from {names[int(t)]} to {names[int(t) + 1]}{future}"
    side = "in" if plan["worst_side"] == "at" else f"just {plan['worst_side']}"
    return f"{side} the {names[int(t)]} scenario{future}"


def percent(share: float, decimals: int = 1) -> str:
    """Round a share of the safe down, so that it never seems to reach what it misses."""
    return f"{math.floor((share + 1e-9) * 100 * 10**decimals) / 10**decimals:.10g}%"


def loss(summary: Summary, plan: Summary) -> str:
    """Write a plan's largest regret in the unit of `loss_unit`."""
    if summary["unit"] == "people":
        return people(plan["max_regret"])
    each = plan["max_regret_min_per_person"]
    return minutes(plan["max_regret"] if each is None else 60 * each)


def loss_figure(summary: Summary, value: float) -> str:
    """Write a value that is in the unit of `loss_unit`."""
    return people(value) if summary["unit"] == "people" else minutes(60 * value)


def loss_unit(summary: Summary) -> str:
    units = {
        "person-seconds": "minutes per person",
        "seconds": "minutes on the last arrival",
        "people": "people",
    }
    return units[summary["unit"]]


def letter(number: int) -> str:
    return chr(ord("A") + number) if number < 26 else str(number + 1)


def cost_figure(summary: Summary, scenario: Summary, value: float) -> float:
    """Turn one scenario's cost into what `cost_name` calls it."""
    sharing = (scenario["people"] or 1) if summary["objective"] == "aggregate" else 1
    return value if summary["objective"] == "caught" else value / sharing / 60


def cost(summary: Summary, scenario: Summary, value: float | None) -> str:
    if value is None:
        return "-"
    figure = cost_figure(summary, scenario, value)
    return people(figure) if summary["objective"] == "caught" else minutes(60 * figure)


def cost_name(summary: Summary) -> str:
    names = {
        "aggregate": "mean minutes on the way",
        "clearance": "minutes until the last arrives",
        "caught": "people caught",
    }
    return names[summary["objective"]]


def is_overfull(sink: Summary) -> bool:
    return any(sink["turned_away"].values())


def must_fit(summary: Summary) -> bool:
    """Tell whether guided routes, and the ideal, must keep within capacities that nearest ones ignore."""
    return summary["objective"] != "caught" and any(sink["capacity"] is not None for sink in summary["sinks"])
