"""A summary's tables. The terminal and the page show the same ones."""

from evac_sink.report.view import Summary, counts_caught, new_sinks, steps, today, today_name
from evac_sink.report.words.how_many import counts_table
from evac_sink.report.words.phrases import (
    Table,
    coordinates,
    cost,
    cost_name,
    exact_minutes,
    hours,
    is_overfull,
    letter,
    loss,
    loss_unit,
    minutes,
    must_fit,
    other_plan,
    people,
    percent,
    rounded_up,
    short_name,
    some_of,
    when,
)
from evac_sink.report.words.purchases import purchases_table
from evac_sink.report.words.what_if_tables import futures_table, speeds_table

_BUSIEST_EXITS = 5


def tables(summary: Summary) -> tuple[list[Table], list[Table]]:
    """Return the tables that answer what was asked, and then the others that have something to say."""
    is_one_case = not (summary.get("futures") or steps(summary))
    is_timed = is_one_case and not counts_caught(summary)
    answers = {
        purchases_table: True,
        counts_table: True,
        futures_table: not steps(summary),
        _caught: is_one_case,
        speeds_table: is_one_case,
        _routes: True,
        _shelters: summary.get("budget") is None and bool(new_sinks(summary) or not counts_caught(summary)),
        _exits: False,
        _arrivals: is_timed and "best" not in summary,
        _comparison: is_timed and "best" in summary,
        _scenario_bests: False,
        _alternatives: False,
        _bottlenecks: False,
    }
    first, later = list[Table](), list[Table]()
    for make, is_answer in answers.items():
        table = make(summary)
        if summary.get("futures") and make not in (
            purchases_table,
            counts_table,
            futures_table,
            _alternatives,
        ):
            table = table._replace(title=f"{table.title} (first future)")  # Others may be worse.
        if table.rows:
            (first if is_answer else later).append(table)
    return first, later


def _caught(summary: Summary) -> Table:
    plans = {"caught today": today(summary)}
    if "existing_only" in summary:
        plans["with yours" if "best" in summary else "with the plan"] = summary["scenarios"]
    if summary.get("best"):
        plans["with the best"] = summary["best"]["scenarios"]
    rows = [
        [
            scenario["name"],
            people(scenario["already_safe"]),
            people(scenario["people"]),
            *(people(plan[k]["caught"]) for plan in plans.values()),
            percent(scenario["door_to_door"]["evacuated_share"]) if scenario["people"] else "-",
        ]
        for k, scenario in enumerate(summary["scenarios"] if counts_caught(summary) else [])
    ]
    note = "Safe is the share of those who must leave, with any who are left out of the plan."
    return Table("Who is caught", ["scenario", "already safe", "must leave", *plans, "safe"], rows, note)


def _routes(summary: Summary) -> Table:
    rows = [
        [
            own["name"],
            *(cost(summary, own, value) for value in (other["cost"], own["cost"], own["ideal_cost"])),
        ]
        for own, other in zip(
            summary["scenarios"], summary.get("nearest", {}).get("scenarios", []), strict=False
        )
    ]
    note = (
        f"No routes{' that fit the shelters' * must_fit(summary)} beat the ideal. Where the guided figure is "
        "near it, only new roads or shelters can help."
    )
    return Table(
        f"The same shelters by other routes: {cost_name(summary)}",
        ["scenario", "nearest", "guided", "ideal"],
        rows,
        note,
    )


def _exits(summary: Summary) -> Table:
    rows = [
        [
            f"{number}. {way_out['road'] or 'road'} ({way_out['road_id']})",
            coordinates(way_out),
            people(max(way_out["load"].values())),
            "-" if way_out["closes_s"] is None else minutes(way_out["closes_s"]),
        ]
        for number, way_out in enumerate(summary["exits"][:_BUSIEST_EXITS], start=1)
    ]
    title = f"The busiest of {len(summary['exits'])} exits" if len(summary["exits"]) > len(rows) else "Exits"
    return Table(title, ["exit", "place", "people, at most", "closes, minutes"], rows, labels=2)


def _shelters(summary: Summary) -> Table:
    names = [scenario["name"] for scenario in summary["scenarios"]]
    few, limited = len(names) <= 4, any(sink["capacity"] is not None for sink in summary["sinks"])
    untold = summary.get("nearest", {}).get("sinks", [])
    rows = [
        [
            str(number),
            f"{short_name(sink)}{' (existing)' * sink['existing']}",
            coordinates(sink),
            *(map(people, sink["load"].values()) if few else [people(max(sink["load"].values()))]),
            rounded_up(sink["needs_m2"]),
            *(people(max(other["arrivals"].values())) for other in untold[number - 1 : number]),
            *[people(max(_admitted(sink)))] * (limited or counts_caught(summary)),
            *_places(sink) * limited,
        ]
        for number, sink in enumerate(summary["sinks"], start=1)
    ]
    return Table(
        "People at each shelter",
        [
            "no.",
            "shelter",
            "place",
            *(names if few else ["at most"]),
            "floor, sq m",
            *["with no signs"] * bool(untold),
            *["get in"] * (limited or counts_caught(summary)),
            *["no room", "holds", "full"] * limited,
        ],
        rows,
        "People are those who head there. The other figures are the largest of any scenario, and go by who "
        f"arrives{' in time' * counts_caught(summary)}. "
        f"Floor is at {summary['area_per_person_m2']:.3g} sq m a person"
        f"{', for the most who come in any future' * bool(summary.get('futures'))}."
        + " Those with no room are turned away."
        * limited,
        labels=3,
        bars=[_fullness(sink) for sink in summary["sinks"]] * limited,
    )


def _admitted(sink: Summary) -> list[float]:
    return [come - sink["turned_away"][name] for name, come in sink["arrivals"].items()]


def _fullness(sink: Summary) -> float | None:
    """Return the most who arrive as a share of the places. It passes 1 only if the shelter is overfilled."""
    if not sink["capacity"]:
        return None
    share = float(max(sink["arrivals"].values()) / sink["capacity"])
    return share if is_overfull(sink) else min(share, 1.0)


def _places(sink: Summary) -> list[str]:
    share = _fullness(sink)
    return [
        people(max(sink["turned_away"].values())),
        "-" if sink["capacity"] is None else people(sink["capacity"]),
        "-" if share is None else f"{rounded_up(100 * share)}%",
    ]


def _minutes(scenario: Summary, seconds: float) -> str:
    """Write a time. Those with no way out have none, and their absence shortens it."""
    if scenario["no_way_out"] >= scenario["people"]:
        return "-"
    return f"({minutes(seconds)})" if scenario["no_way_out"] else minutes(seconds)


def _partial_note(scenarios: list[Summary]) -> str:
    is_partial = any(0 < scenario["no_way_out"] < scenario["people"] for scenario in scenarios)
    return " Times in brackets leave out people who have no road to a shelter or exit." * is_partial


def _arrivals(summary: Summary) -> Table:
    deadline_s, walk = None if counts_caught(summary) else summary["deadline_s"], summary["walk_to_road"]
    cases = list(summary["scenarios"])
    if summary["worst_t"] % 1 or summary["worst_side"] != "at":
        cases.append(summary["worst"] | {"name": "worst case"})
    rows = [
        [
            case["name"],
            people(case["people"]),
            *(_minutes(case, case["door_to_door"][key]) for key in ("mean_s", "p50_s", "p90_s", "last_s")),
            *([] if deadline_s is None else [people(case["door_to_door"]["safe"])]),
            _minutes(case, case["mean_s"]),
            _minutes(case, case["clearance_s"]),
        ]
        for case in cases
    ]
    safe = [] if deadline_s is None else [f"safe by {exact_minutes(deadline_s)}"]
    delay = f", and {minutes(summary['delay_s'])} minutes to react" if summary["delay_s"] else ""
    note = (
        f"Door to door includes the way to the road (median {walk['median_m']:,.0f} m, "
        f"longest {walk['longest_m']:,.0f} m){delay}. Road times leave out that way and the leg to a site."
    )
    return Table(
        f"Minutes to arrive, door to door{', if nobody were stopped' * counts_caught(summary)}",
        ["scenario", "people", "mean", "50%", "90%", "last", *safe, "road mean", "road last"],
        rows,
        note + _partial_note(cases),
    )


def _comparison(summary: Summary) -> Table:
    others = [
        (label, summary[key])
        for key, label in (
            ("best", "best plan"),
            ("existing_only", today_name(summary)),
        )
        if summary.get(key)
    ]
    plans = [("your shelters" if "best" in summary else "this plan", summary), *others]
    timed = summary["deadline_s"] is not None and not counts_caught(summary)
    rows = [
        [
            scenario["name"],
            label,
            *(_minutes(own, own["door_to_door"][key]) for key in ("mean_s", "last_s")),
            *([people(own["door_to_door"]["safe"])] if timed else []),
        ]
        for k, scenario in enumerate(summary["scenarios"] if others else [])
        for label, plan in plans
        for own in [plan["scenarios"][k]]
    ]
    return Table(
        f"Compared, in minutes door to door{', if nobody were stopped' * counts_caught(summary)}",
        ["scenario", "plan", "mean", "last", *["safe"] * timed],
        rows,
        _partial_note([own for _, plan in plans for own in plan["scenarios"]]).strip(),
        labels=2,
    )


def _scenario_bests(summary: Summary) -> Table:
    scenarios, aggregate = summary["scenarios"], summary["objective"] == "aggregate"
    few = len(scenarios) <= 4

    def losses(regret: Summary) -> list[str]:
        each = [regret[s["name"]] / (s["people"] if aggregate and s["people"] else 1) for s in scenarios]
        write = people if summary["unit"] == "people" else minutes
        return [write(lost) for lost in (each if few else [max(each)])]

    by_place: dict[tuple[str, ...], list[Summary]] = {}
    for scenario in scenarios if len(scenarios) > 1 and summary["max_regret"] else []:
        by_place.setdefault(tuple(map(coordinates, scenario["best"]["sinks"])), []).append(scenario)
    rows = [
        [
            some_of([s["name"] for s in group]),
            other_plan(summary, group[0]["best"]),
            *losses(group[0]["best"]["regret"]),
        ]
        for group in by_place.values()
    ]
    if rows:
        rows.append(
            [
                "-",
                "your shelters" if "best" in summary else "this plan",
                *losses({s["name"]: s["regret"] for s in scenarios}),
            ]
        )
    header = [
        "best for",
        "place",
        *([f"loses in {s['name']}" for s in scenarios] if few else ["loses at most"]),
    ]
    return Table(
        f"The best for one scenario alone, and its loss in {loss_unit(summary)}", header, rows, labels=2
    )


def _alternatives(summary: Summary) -> Table:
    totals = summary["objective"] == "aggregate"
    rows = [
        [
            f"{letter(i)}. {other_plan(summary, other)}",
            when(summary, other),
            *[hours(other["max_regret"])] * totals,
            f"{'' if other['exact'] else 'about '}{loss(summary, other)}",
        ]
        for i, other in enumerate(summary["alternatives"])
    ]
    header = ["place", "worst case", *["hours in all"] * totals, loss_unit(summary) + " then" * totals]
    title = (
        f"The next best plans, at least {summary['apart_m']:,.0f} m from each other, and what they can lose"
    )
    return Table(title, header, rows, labels=2)


def _bottlenecks(summary: Summary) -> Table:
    rows = [
        [
            f"{jam['road'] or 'road'} ({jam['road_id']})",
            jam["scenario"],
            people(jam["persons"]),
            people(jam["longest_queue"]),
            hours(jam["waiting_person_s"]),
            "-" if jam["widening_saves_person_s"] is None else hours(jam["widening_saves_person_s"]),
        ]
        for jam in summary["bottlenecks"]
    ]
    more = "metre" if summary["mode"] == "walk" else "lane"
    note = (
        f"Hours are summed over people. One more {more} saves little where the queue would only move to "
        "the next road."
    )
    return Table(
        "Where people queue",
        ["road (id)", "scenario", "carries", "longest queue", "hours waited", f"hours saved by +1 {more}"],
        rows,
        note,
        2,
    )
