"""Compare a study's runs: does the site move, and which assumption moves it?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyproj

from evac_sink.model.arrays import Floats
from evac_sink.report.view import Summary, cases, counts_caught, each_future, new_sinks, steps, today
from evac_sink.results.safety import least_shares
from evac_sink.study.spec import Run, label

_FIGURES = (
    *("plan", "shelter", "name", "is_existing", "max_regret", "unit", "lon", "lat", "left_out", "comparable"),
    *("proven", "max_regret_min_per_person", "attached", "load", "mean_s", "p90_s", "last_s", "safe_share"),
    *("warnings", "caught", "caught_today", "new_shelters", "until_reached"),
)
_NAMED_RUN = "the named run"


@dataclass(frozen=True, eq=False)
class Record:
    """A run with its summary, or its error."""

    run: Run
    summary: Summary | None
    error: str | None

    @property
    def plans(self) -> list[Summary]:
        return list(self.summary.get("plans", [self.summary])) if self.summary else []

    @cached_property
    def left_out_share(self) -> float:
        """The share of all people, in all scenarios together, whom the run's times do not cover."""
        scenarios = self.summary["scenarios"] if self.summary else []
        return (
            float(
                sum(s["left_out"] for s in scenarios)
                / sum(s["people"] + s["left_out"] + s["already_safe"] for s in scenarios)
            )
            if scenarios
            else 1.0
        )

    @cached_property
    def places(self) -> Floats:
        return np.array([[sink["lon"], sink["lat"]] for plan in self.plans for sink in new_sinks(plan)])


class Comparison:
    """The runs side by side."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records, self.good = records, [record for record in records if record.summary]
        self._fewest = min((record.left_out_share for record in self.good), default=0.0)
        plans = [plan for record in self.good for plan in record.plans]
        self.counts_caught, self.compares_counts = any(map(counts_caught, plans)), any(map(steps, plans))

    def comparable(self, record: Record) -> bool:
        """Leaving people out shortens every time, so only runs that leave out the fewest may be ranked."""
        return record.left_out_share <= self._fewest + 1e-9

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each run and shelter. Times are door to door, each in its worst scenario."""
        columns = ["run", "status", *self.records[0].run.varied, *_FIGURES, "number", "folder", "error"]
        columns += [
            "evacuated_share",
            "futures",
            "price",
            "improvements",
        ]  # A spreadsheet may count the others.
        rows = [
            {
                "run": r.run.name,
                "status": "ok" if r.summary else "failed",
                "number": number,
                "folder": f"runs/{r.run.folder_name}",
                "error": r.error,
            }
            | {
                key: value if isinstance(value, int | float) else label(value)
                for key, value in r.run.varied.items()
            }
            | figures
            for number, r in enumerate(self.records, start=1)
            for figures in list(self.figures(r)) or [{}]
        ]
        return pd.DataFrame(rows, columns=columns).astype(
            {"shelter": "Int64", "new_shelters": "Int64", "until_reached": "boolean"}
        )

    def figures(self, record: Record) -> Iterator[Summary]:
        for plan in record.plans:
            assert record.summary
            times = [scenario["door_to_door"] for scenario in cases(plan)]
            shared = {
                key: plan[key] for key in ("max_regret", "unit", "proven", "max_regret_min_per_person")
            } | {
                "plan": plan["name"],
                "futures": len(each_future(plan)),
                "price": plan.get("price"),
                "improvements": "; ".join(own["name"] for own in plan.get("improvements") or ()) or None,
                "new_shelters": len(new_sinks(plan)),
                "until_reached": (plan.get("until") or {}).get("reached"),
                "warnings": len(record.summary["warnings"]),
                "left_out": max(scenario["left_out"] for scenario in record.summary["scenarios"]),
                "comparable": self.comparable(record),
                "caught": most_caught(cases(plan)),
                "caught_today": most_caught([case for own in each_future(plan) for case in today(own)])
                if counts_caught(plan)
                else None,
                "attached": max(scenario["people"] for scenario in plan["scenarios"]),
                **least_shares(cases(plan)),
                **{key: max(t[key] for t in times) for key in ("mean_s", "p90_s", "last_s")},
            }
            if not plan["sinks"]:
                yield shared
            for number, sink in enumerate(plan["sinks"], start=1):
                yield (
                    shared
                    | {"shelter": number, "is_existing": sink["existing"], "load": max(sink["load"].values())}
                    | {key: sink[key] for key in ("name", "lon", "lat")}
                )

    @cached_property
    def moves_m(self) -> dict[str, float]:
        """For each assumption, the farthest that changing it alone moves a shelter; largest first."""
        settings = [
            {_NAMED_RUN: record.run.group} | {key: label(value) for key, value in record.run.varied.items()}
            for record in self.good
        ]
        moves = {}
        for key in settings[0] if settings else ():
            alike = defaultdict(list)
            for record, setting in zip(self.good, settings, strict=True):
                alike[tuple(value for other, value in setting.items() if other != key)].append(record)
            if spreads := [farthest_move_m(records) for records in alike.values() if len(records) > 1]:
                moves[key] = max(spreads)
        return dict(sorted(moves.items(), key=lambda move: -move[1]))

    @cached_property
    def warnings(self) -> dict[str, str]:
        """Each distinct warning, with the runs that gave it."""
        given = defaultdict(list)
        for number, record in enumerate(self.records, start=1):
            for warning in record.summary["warnings"] if record.summary else ():
                given[warning].append(str(number))
        return {
            warning: "all runs"
            if len(runs) == len(self.good)
            else f"run {', '.join(runs[:8])}{', ...' * (len(runs) > 8)}"
            for warning, runs in given.items()
        }


def most_caught(scenarios: Sequence[Summary]) -> float | None:
    return max((scenario["caught"] for scenario in scenarios if scenario["caught"] is not None), default=None)


def farthest_move_m(records: Sequence[Record]) -> float:
    """Return the farthest that any run's shelter lies from all those of a run with at least as many."""
    plans = list(
        {record.places.round(7).tobytes(): record.places for record in records if len(record.places)}.values()
    )
    geod, spread_m = pyproj.Geod(ellps="WGS84"), 0.0
    for plan in plans:
        # A further shelter is no move.
        points = np.unique(np.vstack([other for other in plans if len(other) <= len(plan)]), axis=0)
        apart_m = [geod.inv(*points.T, *np.tile(place, (len(points), 1)).T)[2] for place in plan]
        spread_m = max(spread_m, float(np.min(apart_m, axis=0).max()))
    return spread_m
