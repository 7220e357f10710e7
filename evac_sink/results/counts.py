"""Plans for rising numbers of shelters: what each further one gains, and which number to recommend."""

from typing import NamedTuple

from evac_sink.planning.shelters import NothingToPlanError, Spot
from evac_sink.report.counts import until_sentence
from evac_sink.report.view import Summary, costliest
from evac_sink.report.words import is_overfull, listed, short_name
from evac_sink.results.solved import SolvedProblem
from evac_sink.results.summary import described_plan, plain, summarise

#: Shares and costs this near are equal but for rounding.
_ROUNDING = 1e-9
_UNPLANNED: Summary = {
    "proven": False,
    **dict.fromkeys(("max_regret", "lower_bound", "upper_bound", "gap", "max_regret_min_per_person")),
    **dict.fromkeys(("worst_t", "worst_side", "safe_share", "gain", "keeps_sites")),
}


class _Chosen(NamedTuple):
    solved: SolvedProblem
    described: Summary
    row: Summary


class Counts:
    """Takes the counts in order. Only the recommended one keeps its problem, and so its memory."""

    def __init__(self, until: float | None) -> None:
        self.warnings: list[str] = []
        self.reached = False
        self._until, self._rows = until, list[Summary]()
        self._chosen: _Chosen | None = None
        self._last_spots: set[Spot] = set()

    def add_unplanned(self, count: int, reason: str) -> None:
        self._rows.append({"shelters": count, **_UNPLANNED, "sinks": [], "scenarios": [], "reason": reason})

    def add(self, solved: SolvedProblem) -> None:
        """Describe the next count's plan."""
        described = plain(described_plan(solved))
        full = [short_name(sink) for sink in described["sinks"] if is_overfull(sink)]
        if full and solved.posed.problem.objective != "caught":
            # Only 0 comes here. Its times, and a deadline, would count as safe those who find no room.
            self.add_unplanned(described["shelters"], f"{listed(full)} would be overfilled.")
            return
        spots = {shelter.spot for shelter in solved.figures.shelters}
        before = self._rows[-1] if self._rows and not self._rows[-1]["reason"] else None
        shares = [scenario["door_to_door"]["safe_share"] for scenario in described["scenarios"]]
        row = described | {
            "safe_share": min((share for share in shares if share is not None), default=None),
            "gain": _gain(before, described) if before else None,
            "keeps_sites": self._last_spots <= spots if before else None,
            "reason": None,
        }
        self._rows.append(row)
        self._last_spots = spots
        if not self.reached:
            self._chosen = _Chosen(solved, described, row)
            self.reached = self._until is not None and row["safe_share"] >= self._until - _ROUNDING

    def _choice(self) -> _Chosen:
        if self._chosen is None:
            first, last = self._rows[0], self._rows[-1]
            opening = f"No number of shelters from {first['shelters']} to {last['shelters']} has a plan. "
            raise NothingToPlanError(opening * (first is not last) + last["reason"])
        return self._chosen

    def recommended(self) -> SolvedProblem:
        """Return the first plan that reaches the target, or else the last."""
        return self._choice().solved

    def summary(self) -> Summary:
        """Return the recommended plan's full summary, with every count."""
        solved, described, chosen = self._choice()
        summary: Summary = summarise(solved, described) | {
            "counts": [row | {"recommended": row is chosen} for row in self._rows],
            "until": self._until and {"safe_share": self._until, "reached": self.reached},
        }
        missed = until_sentence(summary) if not self.reached else []
        summary["warnings"] = [*missed, *self.warnings, *self._about_others(chosen), *summary["warnings"]]
        return summary

    def _about_others(self, chosen: Summary) -> list[str]:
        """Warn where the recommended count is not the last one asked for, or is beaten by a smaller one."""
        count, last, warnings = chosen["shelters"], self._rows[-1], []
        if last["reason"] and not self.reached:
            warnings.append(
                f"There is no plan for {last['shelters']} shelter(s), so that for {count} is given. "
                f"{last['reason']}"
            )
        fewer = [row for row in self._rows if row["shelters"] < count and not row["reason"]]
        if better := [str(row["shelters"]) for row in fewer if (_gain(row, chosen) or 0) < 0]:
            warnings.append(
                f"In its costliest scenario, the plan for {count} new shelter(s) does worse than that for "
                f"{listed(better)}. Compare the counts before building."
            )
        return warnings


def _gain(before: Summary, after: Summary) -> float | None:
    """Return the fall in the largest cost, if both plans are for the same people."""
    if [s["people"] for s in before["scenarios"]] != [s["people"] for s in after["scenarios"]]:
        return None
    old, new = costliest(before)["cost"], costliest(after)["cost"]
    return float(old - new) if abs(old - new) > _ROUNDING * max(old, 1.0) else 0.0
