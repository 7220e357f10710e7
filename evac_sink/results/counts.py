"""Plans for rising numbers of shelters, or budgets: what each step gains, and which to recommend."""

from collections.abc import Sequence
from typing import NamedTuple

from evac_sink.model.sinks import Sink
from evac_sink.planning.shelters import NothingToPlanError, Spot
from evac_sink.report.view import Summary, cases, costliest
from evac_sink.report.words.how_many import step_figure, step_words, until_sentence
from evac_sink.report.words.phrases import listed, short_name
from evac_sink.results.entries import plain
from evac_sink.results.safety import least_shares
from evac_sink.results.solved import SolvedProblem
from evac_sink.results.summary import described_plan, summarise

#: Shares and costs this near are equal but for rounding.
_ROUNDING = 1e-9
_UNPLANNED: Summary = {
    "proven": False,
    "cut_short": False,
    **dict.fromkeys(("max_regret", "lower_bound", "upper_bound", "gap", "max_regret_min_per_person")),
    **dict.fromkeys(
        (
            "worst_t",
            "worst_side",
            "worst_future",
            "futures",
            "price",
            "improvements",
            "safe_share",
            "evacuated_share",
            "gain",
            "keeps_sites",
        )
    ),
}


class _Chosen(NamedTuple):
    solved: SolvedProblem
    described: Summary
    row: Summary


class Counts:
    """Takes the counts in order. Only the recommended one keeps its problem, and so its memory."""

    def __init__(self, until: float | None, *, by_budget: bool = False) -> None:
        self._key = "budget" if by_budget else "shelters"
        self.warnings: list[str] = []
        self.reached = False
        #: The last step's best plans, overall and by scenario. The next search begins from them.
        self.last_plans: list[Sequence[Sink]] = []
        self._until, self._rows = until, list[Summary]()
        self._chosen: _Chosen | None = None
        self._last_spots: set[Spot | str] = set()

    def add_unplanned(self, step: float, reason: str) -> None:
        steps = {"shelters": 0, "budget": None, self._key: step}
        self._rows.append({**steps, **_UNPLANNED, "sinks": [], "scenarios": [], "reason": reason})

    def add(self, solved: SolvedProblem) -> None:
        """Describe the next count's plan."""
        described = plain(described_plan(solved))
        if solved.best_flow:
            self.last_plans = [
                solved.best_flow.plan,
                *(plan for plan, _ in solved.alternatives.scenario_bests),
            ]
        full = [short_name(described["sinks"][i]) for i in solved.flow.oversubscribed]
        full = full or ["A shelter"] * any(future.is_overfull for future in solved.futures or ())
        if full and solved.posed.problem.objective != "caught":
            # Only 0 comes here. Its times are no match for those of plans in which everyone has a place.
            self.add_unplanned(described[self._key], f"{listed(full)} would be overfilled if everyone came.")
            return
        spots: set[Spot | str] = {
            *(shelter.spot for shelter in solved.flow.shelters),
            *solved.flow.plan.built,
        }
        before = self._rows[-1] if self._rows and not self._rows[-1]["reason"] else None
        row = described | {
            **least_shares(cases(described)),
            "gain": _gain(before, described) if before else None,
            "keeps_sites": self._last_spots <= spots if before else None,
            "reason": None,
        }
        self._rows.append(row)
        self._last_spots = spots
        if not self.reached:
            self._chosen = _Chosen(solved, described, row)
            self.reached = self._until is not None and row["evacuated_share"] >= self._until - _ROUNDING

    def _choice(self) -> _Chosen:
        if self._chosen is None:
            first, last = self._rows[0], self._rows[-1]
            what = "budget" if self._key == "budget" else "number of shelters"
            opening = f"No {what} from {step_figure(first)} to {step_figure(last)} has a plan. "
            raise NothingToPlanError(opening * (first is not last) + last["reason"])
        return self._chosen

    def recommended(self) -> SolvedProblem:
        """Return the first plan that reaches the target, or else the last."""
        return self._choice().solved

    def summary(self) -> Summary:
        """Return the recommended plan's full summary, with every count."""
        solved, described, chosen = self._choice()
        target: Summary = dict.fromkeys(("safe_share", "evacuated_share"), self._until)
        summary: Summary = summarise(solved, described) | {
            "budgets" if self._key == "budget" else "counts": [
                row | {"recommended": row is chosen} for row in self._rows
            ],
            "until": self._until and target | {"reached": self.reached},
        }
        missed = until_sentence(summary) if not self.reached else []
        summary["warnings"] = [*missed, *self.warnings, *self._about_others(chosen), *summary["warnings"]]
        return summary

    def _about_others(self, chosen: Summary) -> list[str]:
        """Warn where the recommended count is not the last one asked for, or is beaten by a smaller one."""
        key, last, warnings = self._key, self._rows[-1], []
        is_money, own = key == "budget", step_figure(chosen)
        if last["reason"] and not self.reached:
            warnings.append(
                f"There is no plan for {step_words(last)}, so that for {own} is given. {last['reason']}"
            )
        fewer = [row for row in self._rows if row[key] < chosen[key] and not row["reason"]]
        if better := [step_figure(row) for row in fewer if (_gain(row, chosen) or 0) < 0]:
            warnings.append(
                f"In its costliest scenario, the plan for {step_words(chosen)} does "
                f"worse than that for {listed(better)}. Compare the {'budgets' if is_money else 'counts'} "
                "before building."
            )
        return warnings


def _gain(before: Summary, after: Summary) -> float | None:
    """Return the fall in the largest cost, if both plans are for the same people."""
    if [s["people"] for s in cases(before)] != [s["people"] for s in cases(after)]:
        return None
    old, new = costliest(before)["cost"], costliest(after)["cost"]
    return float(old - new) if abs(old - new) > _ROUNDING * max(old, 1.0) else 0.0
