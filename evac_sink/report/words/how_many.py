"""How many shelters: the sentence that answers --until, the table of counts, and their chart's bars."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from evac_sink.model.arrays import Bools, Floats, Ints, Texts
from evac_sink.report.view import Summary, cases, costliest, steps
from evac_sink.report.words.bounds import gap_percent
from evac_sink.report.words.phrases import (
    Table,
    cost,
    cost_figure,
    cost_name,
    hours,
    listed,
    minutes,
    money,
    people,
    percent,
    what_to_buy,
    whole,
)

_MOST_SCENARIOS, _MOST_LABELLED = 3, 16
_GAINS = {
    "person-seconds": (hours, "hours"),
    "seconds": (minutes, "minutes"),
    "people": (people, "people"),
}


def _safe(summary: Summary, share: float) -> str:
    """Write a share with as many decimals as the target has."""
    target = summary["until"]["evacuated_share"] if summary["until"] else 1.0
    return percent(share, max(1, len(f"{100 * target:.10g}".partition(".")[2])))


def step_figure(row: Summary) -> str:
    return str(row["shelters"]) if row.get("budget") is None else money(row["budget"])


def step_words(row: Summary) -> str:
    count = row["shelters"]
    return (
        f"{count or 'no'} new shelter{'s' * (count > 1)}"
        if row.get("budget") is None
        else f"a budget of {step_figure(row)}"
    )


def _always(summary: Summary) -> str:
    kinds = ["future"] * bool(summary.get("futures")) + ["scenario"] * (len(summary["scenarios"]) > 1)
    return f" in every {listed(kinds)}" * bool(kinds)


def until_sentence(summary: Summary) -> list[str]:
    """Say whether the target is reached, and by how many."""
    if not summary.get("until"):
        return []
    rows, target = steps(summary), summary["until"]["evacuated_share"]
    own, is_money = next(row for row in rows if row["recommended"]), "budgets" in summary
    goal, least = (
        f"{100 * target:.10g}% of those who must leave safe{_always(summary)}",
        _safe(summary, own["evacuated_share"]),
    )
    if summary["until"]["reached"]:
        if not own["shelters"] and not is_money:
            return [f"No new shelter is needed to get {goal}{', with signs' * ('nearest' in summary)}."]
        less = "smaller budgets" if is_money else "fewer"
        fewer = f"{less.capitalize()} were not tried" if own is rows[0] else f"The plans for {less} do not"
        return [f"The plan for {step_words(own)} gets {goal}. {fewer}."]
    tried = f"{step_figure(rows[0])} to {step_figure(rows[-1])}{' new shelters' * (not is_money)}"
    said = (
        f"None of the plans for {tried} gets {goal}: that for {step_figure(own)} gets {least} at worst."
        if len(rows) > 1
        else f"The plan for {step_words(own)} does not get {goal}, but {least} at worst."
    )
    lost = max(s["left_out"] / (s["people"] + s["left_out"] or 1) for s in cases(own))
    return [said + " Too many are left out of the plan, and they never count as safe." * (1 - lost < target)]


def fewer_sentence(summary: Summary) -> list[str]:
    """Name the fewest shelters, or the least budget, that do as well as the recommended plan."""
    for row in itertools.takewhile(lambda row: not row["recommended"], steps(summary)):
        pairs = zip(cases(row), cases(summary), strict=False)
        if not row["reason"] and all(
            a["people"] >= b["people"] and a["cost"] <= b["cost"] * (1 + 1e-9) + 1e-6 for a, b in pairs
        ):
            always = _always(summary) or " in every scenario"
            return [f"The town would do as well with {step_words(row)},{always}."]
    return []


def _gain(summary: Summary, row: Summary) -> str:
    if (gain := row["gain"]) is None:
        return "-"
    if summary["unit"] == "people":  # So that the figures add up.
        caught = costliest(row)["cost"]
        gain = whole(caught + gain) - whole(caught) or gain
    size = _GAINS[summary["unit"]][0](abs(gain))
    return size if gain >= 0 else f"{size} worse"


def _cells(summary: Summary, row: Summary) -> dict[str, str]:
    """Return one count's figures, by heading."""
    scenarios, few = cases(row), len(row["scenarios"]) <= _MOST_SCENARIOS and not row.get("futures")
    shown = {s["name"]: s for s in scenarios} if few else {"worst": costliest(row)}
    cells = {"buys": what_to_buy(row), "price": money(row["price"])} if "budgets" in summary else {}
    cells |= {f"in {name}": cost(summary, s, s["cost"]) for name, s in shown.items()}
    if any(s["left_out"] for other in steps(summary) for s in cases(other)):
        cells["left out"] = people(max(s["left_out"] for s in scenarios))
    if row["evacuated_share"] is not None:
        cells["safe"] = _safe(summary, row["evacuated_share"])
    return cells | {
        f"gain, {_GAINS[summary['unit']][1]}": _gain(summary, row),
        "keeps sites": {True: "yes", False: "no", None: "-"}[row["keeps_sites"]],
        "gap": "proven" if row["proven"] else gap_percent(summary, row) or "not proven",
    }


def counts_table(summary: Summary) -> Table:
    """One row for each number of shelters, or each budget."""
    unplanned, is_money = defaultdict(list), "budgets" in summary
    cells = [{} if row["reason"] else _cells(summary, row) for row in steps(summary)]
    header, rows = list(next(filter(None, cells), [])), []
    is_missed = bool(summary.get("until")) and not summary["until"]["reached"]
    for row, own in zip(steps(summary), cells, strict=True):
        if row["reason"]:
            unplanned[row["reason"]].append(step_figure(row))
        chosen = " (misses the target)" if is_missed else " (recommended)"
        mark = chosen if row["recommended"] else " (no plan)" if row["reason"] else ""
        rows.append([f"{step_figure(row)}{mark}", *(own.get(name, "-") for name in header)])
    notes = [
        *["Safe is the share of those who must leave, in the worst scenario, rounded down."]
        * ("safe" in header),
        "Gain is the fall in the costliest scenario's figure from the row above"
        + (", summed over people." if summary["objective"] == "aggregate" else "."),
        "A plan keeps sites if it has all of that row's.",
        *(f"No plan for {listed(which)}: {reason}" for reason, which in unplanned.items()),
    ]
    title, step = ("What each budget buys", "budget") if is_money else ("How many shelters", "new shelters")
    return Table(f"{title}: {cost_name(summary)}", [step, *header], rows, " ".join(notes), 1 + is_money)


class GainBars(NamedTuple):
    """The counts that have a plan. Arrays of two axes go by scenario, in the unit of `cost_name`."""

    shelters: Ints
    recommended: Bools
    cost: Floats
    #: The cost with one shelter fewer, where the two can be compared; and the change, as text.
    before: Floats
    gains: Texts


def gain_bars(summary: Summary) -> GainBars:
    """Return what a chart of the counts shows."""
    rows = [row for row in summary["counts"] if not row["reason"]]
    costs = np.transpose([[cost_figure(summary, s, s["cost"]) for s in row["scenarios"]] for row in rows])
    before = np.where([row["gain"] is not None for row in rows], np.roll(costs, 1, axis=1), np.nan)
    decimals = int(summary["unit"] != "people")
    changes = costs.round(6).round(decimals) - before.round(6).round(decimals)  # So that the figures add up.
    gains = [["" if np.isnan(c) else f"{c:+,.{decimals}f}" if c else "0" for c in row] for row in changes]
    return GainBars(
        np.array([row["shelters"] for row in rows]),
        np.array([row["recommended"] for row in rows]),
        costs,
        before,
        np.array(gains, dtype=object)
        if len(rows) <= _MOST_LABELLED
        else np.full(costs.shape, "", dtype=object),
    )
