"""A comparison in sentences and tables, for the page and the terminal."""

from operator import itemgetter

from evac_sink.model.errors import counted
from evac_sink.report.view import cases
from evac_sink.report.words import phrases
from evac_sink.study.comparison import Comparison, farthest_move_m, most_caught


def sentences(comparison: Comparison) -> list[str]:
    """Answer the two questions, then warn of what must not be compared."""
    if not comparison.good:
        return ["Every run failed."]
    spread_m = farthest_move_m(comparison.good)
    siting = [record for record in comparison.good if len(record.places)]
    if not siting:
        said = ["No run places a new shelter."]
    elif spread_m < 1 and len({len(record.places) for record in siting}) > 1:
        said = ["No site moves: the plans with more shelters keep the sites of those with fewer."]
    elif spread_m < 1:
        said = [
            "The site does not move.",
            f"It is at {phrases.listed([phrases.new_places(plan) for plan in siting[0].plans])} in "
            f"{counted(len(siting), 'run')}.",
        ]
    else:
        move_m = max(comparison.moves_m.values(), default=0.0)
        key = (
            " or ".join(k for k, m in comparison.moves_m.items() if m > move_m - 1) or "no single assumption"
        )
        said = [
            f"The site moves by up to {spread_m:,.0f} m across {len(siting)} runs.",
            f"Changing {key} moves it most: by up to {move_m:,.0f} m.",
        ]
    if toll := _by_caught(comparison):  # The page has a title and a lead, and shows the rest as warnings.
        said = [*toll, " ".join(said)]
    if cutting := sum(not comparison.comparable(record) for record in comparison.good):
        said.append(
            f"{counted(cutting, 'run leaves', 'runs leave')} out more people than the others. "
            "Their times cover only those who remain, and are no improvement."
        )
    if failed := len(comparison.records) - len(comparison.good):
        said.append(f"{counted(failed, 'run')} failed.")
    return said


def _by_caught(comparison: Comparison) -> list[str]:
    """Rank the comparable runs by the caught in their worst scenario."""
    tolls = [
        (caught, record.run.name)
        for record in comparison.good
        if comparison.counts_caught and comparison.comparable(record) and record.summary
        if (caught := most_caught(cases(record.summary))) is not None
    ]
    if not tolls:
        return []
    (fewest, best), (most, worst) = min(tolls, key=itemgetter(0)), max(tolls, key=itemgetter(0))
    if most - fewest < 0.5:
        return [f"{phrases.persons(most, are=True)} caught in every comparable run, in its worst scenario."]
    return [
        f'From {phrases.persons(fewest, are=True)} caught, in "{best}", to {phrases.people(most)}, '
        f'in "{worst}".'
    ]


def tables(comparison: Comparison) -> list[phrases.Table]:
    """Return the tables for the page and the terminal."""
    rows, failures = [], []
    for number, record in enumerate(comparison.records, start=1):
        failures += [[f"{number}. {record.run.name}", record.error]] if record.error else []
        for plan, figures in zip(
            record.plans,
            (row for row in comparison.figures(record) if row.get("shelter", 1) == 1),
            strict=True,
        ):
            times = [
                phrases.loss(plan, plan)
                + " people" * (plan["unit"] == "people")
                + "?" * (not plan["proven"]),
                phrases.minutes(figures["mean_s"]),
                phrases.minutes(figures["last_s"]),
            ]
            if comparison.counts_caught:
                times.insert(0, "-" if figures["caught"] is None else phrases.people(figures["caught"]))
            cutting, missed = not comparison.comparable(record), figures["until_reached"] is False
            shown = [f"({time})" if cutting else time for time in times]
            if any(scenario["no_way_out"] for scenario in plan["scenarios"]):
                shown[-2:] = [f"({time})" for time in times[-2:]]
            rows.append(
                [
                    f"{number}. {record.run.name}",
                    phrases.new_places(plan),
                    *[f"{figures['new_shelters']}{' (too few)' * missed}"] * comparison.compares_counts,
                    phrases.people(figures["left_out"]) + " !" * cutting,
                    *shown,
                ]
            )
    note = (
        "Minutes, door to door, in the worst scenario. ! leaves out more people, "
        "so its (times) cannot be compared; ? is not proven."
    )
    if comparison.counts_caught:
        note += " Times are as if nobody were stopped, and in brackets too if some have no way out."
    tables = [
        phrases.Table(
            "What moves the site",
            ["changing only", "moves it by up to"],
            [[key, f"{m:,.0f} m"] for key, m in comparison.moves_m.items()],
        ),
        phrases.Table(
            "Runs",
            [
                "run",
                "shelters",
                *["how many"] * comparison.compares_counts,
                "left out",
                *["caught"] * comparison.counts_caught,
                "worst loss",
                "mean",
                "last",
            ],
            rows,
            note,
            2,
        ),
        phrases.Table("Failed runs", ["run", "error"], failures, labels=2),
    ]
    return [table for table in tables if table.rows]
