"""The bounds in words. Every figure is rounded so that it stays true."""

import math

from evac_sink.report.view import Summary, cases, new_sinks
from evac_sink.report.words.phrases import rounded_up, spelt

#: A gap up to this is well within the error of the inputs, and needs no warning.
SMALL_GAP = 0.01
#: No plan can be more than 100% better, so a gap near that says nothing.
_MEANINGLESS_GAP = 0.95


def _new_count(plan: Summary) -> int:
    return len(new_sinks(plan)) + len(plan.get("improvements") or ())


def _searched(summary: Summary) -> Summary | None:
    """Return the plan that the solver chose, if it had a choice and ended without a proof."""
    plan = summary.get("best", summary)
    return plan if plan and not plan["proven"] and _new_count(plan) else None


def is_in_doubt(summary: Summary) -> bool:
    """Tell whether a search ended without a proof, and not near one."""
    plan = _searched(summary)
    return bool(plan and (plan["gap"] is None or plan["gap"] > SMALL_GAP))


def gap_percent(summary: Summary, plan: Summary) -> str | None:
    """Write a plan's gap, unless the bounds are too weak to mean anything, as those of guided routes are."""
    gap = plan["gap"]
    if gap is None or gap > _MEANINGLESS_GAP or summary["routes"] == "guided":
        return None
    return f"{rounded_up(max(100 * gap, 0.1), int(gap < 0.1))}%".replace(".0%", "%")


def _people_up(count: float, more: str = "") -> str:
    return f"1 {more}person" if count <= 1 else f"{rounded_up(count)} {more}people"


def how_much_better(summary: Summary) -> list[str]:
    """Say how much better than an unproven plan any other can be."""
    plan = _searched(summary)
    if not plan or summary["routes"] == "guided":
        return []
    sites = "site" if _new_count(plan) == 1 else f"{spelt(_new_count(plan))} sites"
    sites = sites if summary.get("budget") is None else "plan"
    than = " than the best plan found" * ("best" in summary)
    if (share := gap_percent(summary, plan)) is None:
        return [f"The search cannot tell how much better any other {sites} could be{than}."]
    said = f"No other {sites} can be more than {share} better{than}"
    several = len(cases(summary)) > 1
    if summary["unit"] != "people":
        meaning = ": none can cut the largest regret by more than that share of the plan's cost"
        return [f"{said}{meaning * several}."]
    # In any one case a rival can gain all of this plan's regret, which may be more than the gap.
    most = _people_up(plan["upper_bound"], "more ")
    if not several:
        return [f"{said}, or save more than {most}."]
    apart = _people_up(plan["upper_bound"] - plan["lower_bound"])
    return [
        f"{said}: none can cut the largest regret by more than {apart}. "
        f"Even in the worst case, none can save more than {most}."
    ]


def cut_short(summary: Summary) -> list[str]:
    """Say if the answer depends on how quick the machine was."""
    said = "The clock cut the search short: a longer --time-limit or a quicker machine may do better."
    return [said] * bool((summary.get("best") or summary).get("cut_short"))


def proof(summary: Summary) -> str:
    """State the regret in the model's unit, with its standing."""
    if not summary.get("best", summary) or not (
        _new_count(summary) or "nearest" in summary or summary.get("budget") is not None
    ):
        return "There was no other plan to choose."
    regret = f"Largest regret: {summary['max_regret']:,.0f} {summary['unit']}"
    if summary["proven"]:
        return f"{regret}, proven the least (solver {summary['solver']})."
    upper = "unknown" if summary["upper_bound"] is None else rounded_up(summary["upper_bound"])
    return (
        f"{regret}, not proven the least: no plan is below {math.floor(summary['lower_bound']):,}, "
        f"and this one is at most {upper} (solver {summary['solver']})."
    )
