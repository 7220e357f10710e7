"""Who is caught, today and with the plan, in words."""

from collections.abc import Callable, Sequence
from operator import itemgetter

from evac_sink.report.view import Summary, counts_caught, each_future, gravest, new_sinks, today
from evac_sink.report.words.outcomes import between, outcomes, savings, span
from evac_sink.report.words.phrases import (
    ANYONE,
    MOST_NAMED,
    exact_minutes,
    in_minutes,
    is_one,
    listed,
    new_places,
    people,
    persons,
    saved,
    spelt,
    whereabouts,
)


def _which(scenario: Summary, summary: Summary) -> str:
    return f", in the {scenario['name']} scenario" * (len(summary["scenarios"]) > 1)


def _case(scenario: Summary, future: Summary, summary: Summary) -> str:
    return _which(scenario, summary) + f', in the future "{future["name"]}"' * (future is not summary)


def means(summary: Summary, where: str) -> str:
    """List what the plan changes."""
    count, yours = len(new_sinks(summary)), "best" in summary
    number = f"your{f' {count:,}' * (count > 1)}" if yours else f"{'a' if count == 1 else spelt(count)} new"
    built = [
        f"{number} {'refuge' if counts_caught(summary) else 'shelter'}{'s' * (count > 1)}{where}"
    ] * bool(count)
    for kind in ("retrofit", "new road"):
        names = [own["name"] for own in summary.get("improvements") or () if own["kind"] == kind]
        named = f" ({'; '.join(names)})" * (bool(where or not count) and len(names) <= MOST_NAMED)
        built += [
            f"{'a' if len(names) == 1 else spelt(len(names))} {kind}{'s' * (len(names) > 1)}{named}"
        ] * bool(names)
    return listed(["guided routes"] * ("nearest" in summary) + built)


def placed_means(summary: Summary) -> str:
    return means(summary, f" at {new_places(summary)}" * (len(new_sinks(summary)) <= MOST_NAMED))


def _today(now: Summary, summary: Summary) -> str:
    who = f"of the {people(now['people'])} people {'in the plan' if now['left_out'] else 'who must leave'}"
    if now["caught"] <= 1e-6:
        return f"Today none {who} is caught{', in any scenario' * (len(summary['scenarios']) > 1)}."
    verb = "is" if is_one(now["caught"]) else "are"
    return f"Today {people(now['caught'])} {who} {verb} caught{_which(now, summary)}."


def _change(means: str, now: Summary, planned: Summary) -> list[str]:
    fewer = saved(now, planned)
    change = f"{people(abs(fewer)) if fewer else 'no'} {'more' if fewer < 0 else 'fewer'}"
    left = people(planned["caught"]) if planned["caught"] > 1e-6 else "none"
    return (
        [f"With {means}, {left} {'is' if is_one(planned['caught']) else 'are'}: {change}."] if means else []
    )


def toll(summary: Summary) -> list[str]:
    """Count the caught today and, if the plan changes anything, with it."""
    now, planned = (scenarios[gravest(summary)] for scenarios in (today(summary), summary["scenarios"]))
    return [_today(now, summary), *_change(placed_means(summary), now, planned)]


def title(summary: Summary) -> list[str]:
    """Say the same for a page, whose cards hold the other figures."""
    k, plan = gravest(summary), means(summary, whereabouts(summary))
    if summary.get("futures"):
        return [_title_over_futures(summary)]
    now = today(summary)[k]
    if not plan or now["caught"] <= 1e-6:
        return toll(summary)
    fewer = saved(now, summary["scenarios"][k])
    which = f"That is in the {now['name']} scenario, in which the most are caught today."
    return [
        f"Today {persons(now['caught'], are=True)} caught. {plan[0].upper()}{plan[1:]} would save "
        f"{people(fewer) if fewer > 0 else 'nobody'}.",
        *[which] * (len(summary["scenarios"]) > 1),
    ]


def _title_over_futures(summary: Summary) -> str:
    each, plan = outcomes(summary), means(summary, "")
    said = f"Today {between(summary, [own.today for own in each])} people are caught."
    saves = savings(summary, each)
    return (
        f"{said} {plan[0].upper()}{plan[1:]} would save {'nobody' if saves == '0' else saves}."
        if plan
        else said
    )


def in_all(summary: Summary) -> list[str]:
    """Count the caught of several plans together."""
    plans = summary["plans"]
    if not counts_caught(plans[0]):
        return []
    if plans[0].get("futures"):
        before, after = (span(plans[0], _summed(plans, pick)) for pick in (today, itemgetter("scenarios")))
        return [
            f"In all, {before} people are caught today, depending on the future, and {after} with the plans."
        ]
    k = gravest(*plans)
    now, planned = (
        own[0]
        | {key: sum(scenario[key] for scenario in own) for key in ("people", "caught", "no_way_out")}
        | {"left_out": summary["scenarios"][k]["left_out"]}
        for own in ([today(plan)[k] for plan in plans], [plan["scenarios"][k] for plan in plans])
    )
    means = "the plans" * any("existing_only" in plan for plan in plans)
    apart = ["People keep to the roads of their own plan."] * bool(now["no_way_out"])
    return [_today(now, plans[0]), *_change(means, now, planned), *_no_way_out(now, planned), *apart]


def _summed(plans: Sequence[Summary], pick: Callable[[Summary], list[Summary]]) -> list[list[Summary]]:
    """Add up several plans' caught, by future and scenario."""
    return [
        [{"caught": sum(case["caught"] for case in own)} for own in zip(*map(pick, same), strict=True)]
        for same in zip(*(plan["futures"] for plan in plans), strict=True)
    ]


def _changes(summary: Summary) -> list[tuple[Summary, Summary, Summary]]:
    """Return each case today, with the plan, and its future; those with the most more caught first."""
    each = each_future(summary)
    found = [(*pair, own) for own in each for pair in zip(today(own), own["scenarios"], strict=True)]
    return sorted(found, key=lambda case: case[0]["caught"] - case[1]["caught"])


def does_more_harm(summary: Summary) -> bool:
    """Tell whether the most harm that the plan can do is more than the most good."""
    gains = [before["caught"] - after["caught"] for before, after, _ in _changes(summary)]
    return bool(-gains[0] > max(gains[-1], ANYONE))


def harm(summary: Summary) -> list[str]:
    """Say if, in some scenario, the plan is worse than doing nothing."""
    before, after, future = _changes(summary)[0]
    where = _case(after, future, summary)
    if after["caught"] <= before["caught"] + ANYONE:
        return []
    return [
        f"With {means(summary, '')}, more people are caught than today: {people(after['caught'])} against "
        f"{people(before['caught'])}{where}. People are drawn away from a safer way."
    ]


def _no_way_out(now: Summary, planned: Summary) -> list[str]:
    if not now["no_way_out"]:
        return []
    said = f"Of those caught today, {people(now['no_way_out'])} have no road to any shelter or exit."
    if now["no_way_out"] >= now["people"]:
        said = "Today there is no shelter or exit that anyone can reach, so all count as caught."
    still = f"With the plan, {people(planned['no_way_out'])} have no way out."
    return [said, *[still] * (0 < planned["no_way_out"] < now["no_way_out"])]


def causes(summary: Summary) -> list[str]:
    """Say who counts as caught, however slow the hazard is."""
    k, deadline_s = gravest(summary), summary["deadline_s"]
    said = _no_way_out(today(summary)[k], summary["scenarios"][k])
    if deadline_s is not None:
        said.append(f"Whoever is not safe {in_minutes(exact_minutes(deadline_s))} after the alarm is caught.")
    return said


def worst_case(summary: Summary) -> list[str]:
    """Name the plan's worst scenario, if it is not today's."""
    planned = summary["scenarios"]
    worst = max(planned, key=lambda scenario: scenario["caught"])
    if worst["caught"] <= planned[gravest(summary)]["caught"] + ANYONE:
        return []
    return [f"The worst case is then {worst['name']}, with {people(worst['caught'])} caught."]


def with_the_best(summary: Summary) -> list[str]:
    """Count the caught of the plan that the user's shelters are compared with."""
    if not summary.get("best"):
        return []
    best = summary["best"]["scenarios"][gravest(summary)]
    return [f"With it, {people(best['caught'])} are caught{_which(best, summary)}."]


def late(summary: Summary) -> list[str]:
    """Count those who miss a deadline that stops nobody."""
    if summary["deadline_s"] is None:
        return []
    future = max(each_future(summary), key=lambda own: max(s["caught"] for s in own["scenarios"]))
    own = max(future["scenarios"], key=lambda scenario: scenario["caught"])
    where = _case(own, future, summary)
    who = f"{people(own['caught'])} of {persons(own['people'])} miss{'es' * (people(own['caught']) == '1')}"
    deadline = f"the deadline of {in_minutes(exact_minutes(summary['deadline_s']))}"
    if own["caught"] <= 1e-6:
        return [f"Everyone in the plan meets {deadline}."]
    return [f"{who} {deadline}{where}."]
