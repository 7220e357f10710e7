"""How many shelters: the sentence that answers --until, the table of counts, and their chart's bars."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from evac_sink.model.arrays import Bools, Floats, Ints, Texts
from evac_sink.report.bounds import gap_percent
from evac_sink.report.view import Summary, costliest
from evac_sink.report.words import Table, cost, cost_figure, cost_name, hours, listed, minutes, people, whole

_MOST_SCENARIOS, _MOST_LABELLED = 3, 16
_GAINS = {
    "person-seconds": (hours, "hours"),
    "seconds": (minutes, "minutes"),
    "people": (people, "people"),
}


def _safe(summary: Summary, share: float) -> str:
    """Round a share down, at the target's precision, so that it never seems to reach what it misses."""
    target = summary["until"]["safe_share"] if summary["until"] else 1.0
    steps = 10 ** max(1, len(f"{100 * target:.10g}".partition(".")[2]))
    return f"{math.floor((share + 1e-9) * 100 * steps) / steps:.10g}%"


def _shelters(count: int) -> str:
    return f"{count or 'no'} new shelter{'s' * (count > 1)}"


def until_sentence(summary: Summary) -> list[str]:
    """Say whether the target is reached, and by how many."""
    if not summary.get("until"):
        return []
    rows, target = summary["counts"], summary["until"]["safe_share"]
    own, first, last = next(r for r in rows if r["recommended"]), rows[0]["shelters"], rows[-1]["shelters"]
    goal = f"{100 * target:.10g}% of people safe{' in every scenario' * (len(summary['scenarios']) > 1)}"
    count, least = own["shelters"], _safe(summary, own["safe_share"])
    if summary["until"]["reached"]:
        if not count:
            return [f"No new shelter is needed to get {goal}{', with signs' * ('nearest' in summary)}."]
        fewer = "Fewer were not tried" if count == first else "The plans for fewer do not"
        return [f"The plan for {_shelters(count)} gets {goal}. {fewer}."]
    tried = f"{first} to {last} new shelters"
    said = (
        f"None of the plans for {tried} gets {goal}: that for {count} gets {least} at worst."
        if first < last
        else f"The plan for {_shelters(count)} does not get {goal}, but {least} at worst."
    )
    lost = max(
        s["left_out"] / (s["people"] + s["left_out"] + s["already_safe"] or 1) for s in own["scenarios"]
    )
    return [said + " Too many are left out of the plan, and they never count as safe." * (1 - lost < target)]


def fewer_sentence(summary: Summary) -> list[str]:
    """Name the fewest shelters that do as well as the recommended number, in every scenario."""
    if "counts" not in summary:
        return []
    for row in summary["counts"]:
        if row["shelters"] < summary["shelters"] and not row["reason"]:
            pairs = zip(row["scenarios"], summary["scenarios"], strict=True)
            if all(
                a["people"] >= b["people"] and a["cost"] <= b["cost"] * (1 + 1e-9) + 1e-6 for a, b in pairs
            ):
                return [f"The town would do as well with {_shelters(row['shelters'])}, in every scenario."]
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
    scenarios = row["scenarios"]
    shown = (
        {s["name"]: s for s in scenarios} if len(scenarios) <= _MOST_SCENARIOS else {"worst": costliest(row)}
    )
    cells = {f"in {name}": cost(summary, s, s["cost"]) for name, s in shown.items()}
    if any(s["left_out"] for other in summary["counts"] for s in other["scenarios"]):
        cells["left out"] = people(max(s["left_out"] for s in scenarios))
    if row["safe_share"] is not None:
        cells["safe"] = _safe(summary, row["safe_share"])
    return cells | {
        f"gain, {_GAINS[summary['unit']][1]}": _gain(summary, row),
        "keeps sites": {True: "yes", False: "no", None: "-"}[row["keeps_sites"]],
        "gap": "proven" if row["proven"] else gap_percent(summary, row) or "not proven",
    }


def counts_table(summary: Summary) -> Table:
    """One row for each number of shelters."""
    counts, unplanned = summary.get("counts", []), defaultdict(list)
    cells = {row["shelters"]: _cells(summary, row) for row in counts if not row["reason"]}
    header = list(next(iter(cells.values()), []))
    rows = []
    for row in counts:
        count = row["shelters"]
        if row["reason"]:
            unplanned[row["reason"]].append(str(count))
        mark = " (recommended)" if row["recommended"] else " (no plan)" if row["reason"] else ""
        rows.append([f"{count}{mark}", *(cells.get(count, {}).get(name, "-") for name in header)])
    notes = [
        *["Safe is the least share of any scenario, rounded down."] * ("safe" in header),
        "Gain is the fall in the costliest scenario's figure from the row above"
        + (", summed over people." if summary["objective"] == "aggregate" else "."),
        "A plan keeps sites if it has all of that row's.",
        *(f"No plan for {listed(which)}: {reason}" for reason, which in unplanned.items()),
    ]
    return Table(f"How many shelters: {cost_name(summary)}", ["new shelters", *header], rows, " ".join(notes))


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
