"""The tables of futures, of the values of each unknown, and of mixed speeds."""

import math
from collections import defaultdict
from collections.abc import Sequence

from evac_sink.report.view import Summary, cases, counts_caught, has_clock
from evac_sink.report.words.outcomes import (
    Outcome,
    between,
    has_today,
    is_changed,
    outcomes,
    plan_name,
    regret_words,
    savings,
    toll_name,
)
from evac_sink.report.words.phrases import (
    Table,
    minutes,
    people,
)
from evac_sink.report.words.unknowns import supposing

_MOST_VALUES = 3
_UNITS = {"people": "people", "seconds": "minutes", "person-seconds": "hours in all"}


def _cells(summary: Summary, group: Sequence[Outcome], *, with_saved: bool) -> dict[str, str]:
    """Return the figures that span some futures, by heading."""
    cells, todays = {}, [own.today for own in group]
    if has_today(summary):
        cells["today"] = "-" if math.inf in todays else between(summary, todays)
    if is_changed(summary):
        cells[plan_name(summary)] = between(summary, [own.planned for own in group])
        cells |= {"saved": savings(summary, group)} if with_saved and counts_caught(summary) else {}
        lost = regret_words(summary, max(own.future["max_regret"] for own in group))
        cells[f"can lose, {_UNITS[summary['unit']]}"] = lost.split()[0]
    if any(case["cut_off"] for case in cases(summary)):
        cells["cut off"] = people(max(own.cut_off for own in group))
    return cells


def futures_table(summary: Summary) -> Table:
    """One row for each future, the worst first."""
    rows = [
        {"future": own.future["name"]} | _cells(summary, [own], with_saved=False) for own in outcomes(summary)
    ]
    title = f"Futures, worst first: {toll_name(summary)} in the worst scenario"
    return Table(title, list(rows[0]) if rows else [], [list(row.values()) for row in rows])


def what_if_table(summary: Summary) -> Table:
    """One row for the first future, and one for each other value of each unknown, or for its worst few."""
    each, first = outcomes(summary), summary["futures"][0]
    groups = [("all is as given", [own for own in each if own.future is first])]
    for option in first["values"]:
        having = defaultdict[str, list[Outcome]](list)
        for own in each:
            if (value := own.future["values"][option]) is not None:
                having[repr(value)].append(own)
        worst = list(having.values())[:_MOST_VALUES]
        groups += [(supposing(option, own[0].future["values"][option]), own) for own in worst]
    rows = [{"if": words} | _cells(summary, group, with_saved=True) for words, group in groups]
    notes = [
        "A range spans the other unknowns." * (len(first["values"]) > 1),
        '"Can lose" is the most by which the best choice for that future would do better.'
        * is_changed(summary),
        "The figures leave out those who are cut off." * ("cut off" in rows[0]),
    ]
    title = f"If things turn out otherwise: {toll_name(summary)}"
    return Table(title, list(rows[0]), [list(row.values()) for row in rows], " ".join(filter(None, notes)))


def speeds_table(summary: Summary) -> Table:
    """One row for each scenario and speed."""
    rows = [
        [scenario["name"], f"{own['speed_m_s']:.3g}", f"{100 * own['share']:.3g}%", minutes(own["mean_s"])]
        + ([] if own["caught"] is None else [people(own["caught"])])
        for scenario in summary["scenarios"]
        for own in scenario.get("by_speed") or ()
    ]
    header = [
        "scenario",
        "m/s",
        "share",
        "road mean, minutes",
        *["caught"] * has_clock(summary),
    ]
    return Table(
        "By speed", header, rows, "A full shelter turns away the slowest first." * ("caught" in header)
    )
