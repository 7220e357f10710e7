"""The few figures on the report's first screen."""

import math
from typing import NamedTuple

from evac_sink.model.errors import counted
from evac_sink.report.view import Summary, counts_caught, each_future, new_sinks, today
from evac_sink.report.words import phrases
from evac_sink.report.words.outcomes import between, is_changed, outcomes, savings, toll_name
from evac_sink.report.words.purchases import most_saved


class Card(NamedTuple):
    figure: str
    label: str
    #: "alert", "good", or empty.
    tone: str = ""


def cards(summary: Summary, k: int) -> list[Card]:
    """Return one scenario's cards."""
    scenario = summary["scenarios"][k]
    if counts_caught(summary):
        return _lives(summary, k)
    times, left_out = scenario["door_to_door"], scenario["left_out"]
    made = [
        Card(phrases.people(scenario["people"]), "people evacuate"),
        Card(f"{phrases.minutes(times['mean_s'])} min", "mean time, door to door"),
        Card(f"{phrases.minutes(times['last_s'])} min", "until the last arrives"),
    ]
    if times["safe"] is not None:
        everyone = phrases.people(scenario["people"] + left_out)
        within = phrases.exact_minutes(summary["deadline_s"])
        made.append(Card(phrases.people(times["safe"]), f"of {everyone} safe in {within} min"))
    return [*made, Card(phrases.people(left_out), "left out", "alert" * (left_out > 0))]


def over_futures(summary: Summary) -> list[Card]:
    """Return the cards that span all futures, each in its worst scenario."""
    each, name, made = outcomes(summary), toll_name(summary), []
    is_lives, changed = counts_caught(summary), is_changed(summary)

    def toll(values: list[float], label: str) -> Card:
        figures = between(summary, values)
        return Card(figures, label, "alert" * (is_lives and figures != "0"))

    if each[0].today < math.inf:
        label = f"{'caught' if is_lives else name} today, in {len(each)} futures"
        made.append(toll([own.today for own in each], label))
    if not changed:
        return made
    made += _works(summary)
    if is_lives:
        made.append(Card(saved := savings(summary, each), "saved by the plan", "good" * (saved != "0")))
    return [
        *made,
        toll([own.planned for own in each], "still caught" if is_lives else f"{name} with the plan"),
    ]


def _lives(summary: Summary, k: int) -> list[Card]:
    now, planned = today(summary)[k], summary["scenarios"][k]

    def caught(scenario: Summary, label: str) -> Card:
        return Card(phrases.people(scenario["caught"]), label, "alert" * (scenario["caught"] > 1e-6))

    who = "in the plan" if now["left_out"] else "who must leave"
    first = caught(now, f"caught today, of {phrases.people(now['people'])} {who}")
    if "existing_only" not in summary:
        return [
            first,
            Card(
                phrases.people(phrases.whole(now["people"]) - phrases.whole(now["caught"])),
                "reach safety in time",
                "good",
            ),
            Card(phrases.people(now["already_safe"]), "are on safe ground already"),
        ]
    saved = phrases.saved(now, planned)
    change = Card(phrases.people(saved), "saved by the plan", "good" * (saved > 0))
    if saved < 0:
        change = Card(phrases.people(-saved), "more are caught with the plan", "alert")
    made = [first, *_works(summary), change, caught(planned, "still caught")]
    if "nearest" in summary and new_sinks(summary):  # Without new refuges, that is today's figure.
        made.append(caught(summary["nearest"]["scenarios"][k], "caught if nobody follows the signs"))
    return made


def _works(summary: Summary) -> list[Card]:
    """Say what to build."""
    made, sinks = [], new_sinks(summary)
    if summary["price"] is not None:
        made.append(Card(phrases.money(summary["price"]), f"to spend, of {phrases.money(summary['budget'])}"))
    elif sinks:
        most = max(
            sum(sink["arrivals"][name] for sink in new_sinks(own))
            for own in each_future(summary)
            for name in sinks[0]["load"]
        )
        area = phrases.rounded_up(sum(sink["needs_m2"] for sink in sinks))
        helps = not counts_caught(summary) or most_saved(summary) > 0
        what = "of yours" if "best" in summary else "to build" if helps else "that would save nobody"
        who = f"for up to {phrases.persons(most)}, on {area} m²" if most else "nobody comes"
        made.append(
            Card(counted(len(sinks), "refuge" if counts_caught(summary) else "shelter"), f"{what}: {who}")
        )
    if "nearest" in summary:
        made.append(Card(counted(summary["signs"], "sign"), "to put up"))
    return made
