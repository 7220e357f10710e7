"""Compare a study's runs: does the site move, and which assumption moves it?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np
import pandas as pd
import pyproj

from evac_sink.model.arrays import Floats
from evac_sink.report import words
from evac_sink.report.view import Summary, counts_caught, new_sinks, today
from evac_sink.study.spec import Run, label

_FIGURES = (
    *(
        "plan",
        "shelter",
        "name",
        "is_existing",
        "max_regret",
        "unit",
        "lon",
        "lat",
        "left_out",
        "comparable",
        "proven",
    ),
    *("max_regret_min_per_person", "attached", "load", "mean_s", "p90_s", "last_s", "safe_share", "warnings"),
    *("caught", "caught_today", "new_shelters", "until_reached"),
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
    """The table, the sentences and the page's tables."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records, self.good = records, [record for record in records if record.summary]
        self._fewest = min((record.left_out_share for record in self.good), default=0.0)

    def comparable(self, record: Record) -> bool:
        """Leaving people out shortens every time, so only runs that leave out the fewest may be ranked."""
        return record.left_out_share <= self._fewest + 1e-9

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each run and shelter. Times are door to door, each in its worst scenario."""
        columns = ["run", "status", *self.records[0].run.varied, *_FIGURES, "number", "folder", "error"]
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
            for figures in list(self._figures(r)) or [{}]
        ]
        return pd.DataFrame(rows, columns=columns).astype(
            {"shelter": "Int64", "new_shelters": "Int64", "until_reached": "boolean"}
        )

    def _figures(self, record: Record) -> Iterator[Summary]:
        for plan in record.plans:
            assert record.summary
            times = [scenario["door_to_door"] for scenario in plan["scenarios"]]
            shared = {
                key: plan[key] for key in ("max_regret", "unit", "proven", "max_regret_min_per_person")
            } | {
                "plan": plan["name"],
                "new_shelters": len(new_sinks(plan)),
                "until_reached": (plan.get("until") or {}).get("reached"),
                "warnings": len(record.summary["warnings"]),
                "left_out": max(scenario["left_out"] for scenario in record.summary["scenarios"]),
                "comparable": self.comparable(record),
                "caught": _most_caught(plan["scenarios"]),
                "caught_today": _most_caught(today(plan)) if counts_caught(plan) else None,
                "attached": max(scenario["people"] for scenario in plan["scenarios"]),
                "safe_share": min(
                    (t["safe_share"] for t in times if t["safe_share"] is not None), default=None
                ),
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
            if spreads := [_spread_m(records) for records in alike.values() if len(records) > 1]:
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

    def sentences(self) -> list[str]:
        """Answer the two questions, then warn of what must not be compared."""
        if not self.good:
            return ["Every run failed."]
        spread_m = _spread_m(self.good)
        siting = [record for record in self.good if len(record.places)]
        if not siting:
            said = ["No run places a new shelter."]
        elif spread_m < 1 and len({len(record.places) for record in siting}) > 1:
            said = ["No site moves: the plans with more shelters keep the sites of those with fewer."]
        elif spread_m < 1:
            said = [
                "The site does not move.",
                f"It is at {words.listed([words.new_places(plan) for plan in siting[0].plans])} in "
                f"{len(siting)} run(s).",
            ]
        else:
            move_m = max(self.moves_m.values(), default=0.0)
            key = " or ".join(k for k, m in self.moves_m.items() if m > move_m - 1) or "no single assumption"
            said = [
                f"The site moves by up to {spread_m:,.0f} m across {len(siting)} runs.",
                f"Changing {key} moves it most: by up to {move_m:,.0f} m.",
            ]
        if toll := self._by_caught():  # The page has a title and a lead, and shows the rest as warnings.
            said = [*toll, " ".join(said)]
        if cutting := sum(not self.comparable(record) for record in self.good):
            said.append(
                f"{cutting} run(s) leave out more people than the others. "
                "Their times cover only those who remain, and are no improvement."
            )
        if failed := len(self.records) - len(self.good):
            said.append(f"{failed} run(s) failed.")
        return said

    @cached_property
    def _counts_caught(self) -> bool:
        return any(counts_caught(plan) for record in self.good for plan in record.plans)

    @cached_property
    def _compares_counts(self) -> bool:
        return any("counts" in plan for record in self.good for plan in record.plans)

    def _by_caught(self) -> list[str]:
        """Rank the comparable runs by the caught in their worst scenario."""
        tolls = [
            (caught, record.run.name)
            for record in self.good
            if self._counts_caught and self.comparable(record) and record.summary
            if (caught := _most_caught(record.summary["scenarios"])) is not None
        ]
        if not tolls:
            return []
        (fewest, best), (most, worst) = min(tolls, key=itemgetter(0)), max(tolls, key=itemgetter(0))
        if most - fewest < 0.5:
            return [f"{words.people(most)} people are caught in every comparable run, in its worst scenario."]
        return [
            f'From {words.people(fewest)} people are caught, in "{best}", to {words.people(most)}, '
            f'in "{worst}".'
        ]

    def tables(self) -> list[words.Table]:
        """Return the tables for the page and the terminal."""
        rows, failures = [], []
        for number, record in enumerate(self.records, start=1):
            failures += [[f"{number}. {record.run.name}", record.error]] if record.error else []
            for plan, figures in zip(
                record.plans,
                (row for row in self._figures(record) if row.get("shelter", 1) == 1),
                strict=True,
            ):
                times = [
                    words.loss(plan, plan)
                    + " people" * (plan["unit"] == "people")
                    + "?" * (not plan["proven"]),
                    words.minutes(figures["mean_s"]),
                    words.minutes(figures["last_s"]),
                ]
                if self._counts_caught:
                    times.insert(0, "-" if figures["caught"] is None else words.people(figures["caught"]))
                cutting, missed = not self.comparable(record), figures["until_reached"] is False
                shown = [f"({time})" if cutting else time for time in times]
                if any(scenario["no_way_out"] for scenario in plan["scenarios"]):
                    shown[-2:] = [f"({time})" for time in times[-2:]]
                rows.append(
                    [
                        f"{number}. {record.run.name}",
                        words.new_places(plan),
                        *[f"{figures['new_shelters']}{' (too few)' * missed}"] * self._compares_counts,
                        words.people(figures["left_out"]) + " !" * cutting,
                        *shown,
                    ]
                )
        note = (
            "Minutes, door to door, in the worst scenario. ! leaves out more people, "
            "so its (times) cannot be compared; ? is not proven."
        )
        if self._counts_caught:
            note += " Times are as if nobody were stopped, and in brackets too if some have no way out."
        tables = [
            words.Table(
                "What moves the site",
                ["changing only", "moves it by up to"],
                [[key, f"{m:,.0f} m"] for key, m in self.moves_m.items()],
            ),
            words.Table(
                "Runs",
                [
                    "run",
                    "shelters",
                    *["how many"] * self._compares_counts,
                    "left out",
                    *["caught"] * self._counts_caught,
                    "worst loss",
                    "mean",
                    "last",
                ],
                rows,
                note,
                2,
            ),
            words.Table("Failed runs", ["run", "error"], failures, labels=2),
        ]
        return [table for table in tables if table.rows]


def _most_caught(scenarios: Sequence[Summary]) -> float | None:
    return max((scenario["caught"] for scenario in scenarios if scenario["caught"] is not None), default=None)


def _spread_m(records: Sequence[Record]) -> float:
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
