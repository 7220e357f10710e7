"""Who is caught, today and with the plan, in words."""

from evac_sink.report.view import Summary, counts_caught, gravest, new_sinks, today
from evac_sink.report.words import (
    ANYONE,
    MOST_NAMED,
    exact_minutes,
    listed,
    new_places,
    people,
    saved,
    spelt,
    whereabouts,
)


def _which(scenario: Summary, summary: Summary) -> str:
    return f", in the {scenario['name']} scenario" * (len(summary["scenarios"]) > 1)


def _means(summary: Summary, where: str) -> str:
    count, yours = len(new_sinks(summary)), "best" in summary
    number = f"your{f' {count:,}' * (count > 1)}" if yours else f"{'a' if count == 1 else spelt(count)} new"
    built = f"{number} refuge{'s' * (count > 1)}{where}"
    return listed(["guided routes"] * ("nearest" in summary) + [built] * bool(count))


def _today(now: Summary, summary: Summary) -> str:
    who = f"of the {people(now['people'])} people who must leave"
    if now["caught"] <= 1e-6:
        return f"Today none {who} is caught{', in any scenario' * (len(summary['scenarios']) > 1)}."
    return f"Today {people(now['caught'])} {who} are caught{_which(now, summary)}."


def _change(means: str, now: Summary, planned: Summary) -> list[str]:
    fewer = saved(now, planned)
    change = f"{people(abs(fewer)) if fewer else 'no'} {'more' if fewer < 0 else 'fewer'}"
    left = people(planned["caught"]) if planned["caught"] > 1e-6 else "none"
    return [f"With {means}, {left} are: {change}."] if means else []


def toll(summary: Summary) -> list[str]:
    """Count the caught today and, if the plan changes anything, with it."""
    now, planned = (scenarios[gravest(summary)] for scenarios in (today(summary), summary["scenarios"]))
    means = _means(summary, f" at {new_places(summary)}" * (len(new_sinks(summary)) <= MOST_NAMED))
    return [_today(now, summary), *_change(means, now, planned)]


def title(summary: Summary) -> list[str]:
    """Say the same for a page, whose cards hold the other figures."""
    k, means = gravest(summary), _means(summary, whereabouts(summary))
    now = today(summary)[k]
    if not means or now["caught"] <= 1e-6:
        return toll(summary)
    fewer = saved(now, summary["scenarios"][k])
    which = f"That is in the {now['name']} scenario, in which the most are caught today."
    return [
        f"Today {people(now['caught'])} people are caught. {means[0].upper()}{means[1:]} would save "
        f"{people(fewer) if fewer > 0 else 'nobody'}.",
        *[which] * (len(summary["scenarios"]) > 1),
    ]


def in_all(plans: list[Summary]) -> list[str]:
    """Count the caught of several plans together."""
    if not counts_caught(plans[0]):
        return []
    k = gravest(*plans)
    now, planned = (
        own[0] | {key: sum(scenario[key] for scenario in own) for key in ("people", "caught", "no_way_out")}
        for own in ([today(plan)[k] for plan in plans], [plan["scenarios"][k] for plan in plans])
    )
    means = "the plans" * any("existing_only" in plan for plan in plans)
    apart = ["People keep to the roads of their own plan."] * bool(now["no_way_out"])
    return [_today(now, plans[0]), *_change(means, now, planned), *_no_way_out(now, planned), *apart]


def harm(summary: Summary) -> list[str]:
    """Say if, in some scenario, the plan is worse than doing nothing."""
    before, after = max(
        zip(today(summary), summary["scenarios"], strict=True),
        key=lambda pair: pair[1]["caught"] - pair[0]["caught"],
    )
    if after["caught"] <= before["caught"] + ANYONE:
        return []
    return [
        f"With {_means(summary, '')}, more people are caught than today: {people(after['caught'])} against "
        f"{people(before['caught'])}{_which(after, summary)}. People are drawn away from a safer way."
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
        said.append(f"Whoever is not safe {exact_minutes(deadline_s)} minutes after the alarm is caught.")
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
    own = summary["scenarios"][gravest(summary)]
    who = f"{people(own['caught'])} of {people(own['people'])} people miss"
    deadline = f"the deadline of {exact_minutes(summary['deadline_s'])} minutes"
    if own["caught"] <= 1e-6:
        return [f"Everyone in the plan meets {deadline}."]
    return [f"{who} {deadline}{_which(own, summary)}."]
