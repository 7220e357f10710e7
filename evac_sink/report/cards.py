"""The few figures on the report's first screen."""

from typing import NamedTuple

from evac_sink.report import words
from evac_sink.report.view import Summary, counts_caught, new_sinks, today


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
        Card(words.people(scenario["people"]), "people evacuate"),
        Card(f"{words.minutes(times['mean_s'])} min", "mean time, door to door"),
        Card(f"{words.minutes(times['last_s'])} min", "until the last arrives"),
    ]
    if times["safe"] is not None:
        everyone = words.people(scenario["people"] + left_out + scenario["already_safe"])
        within = words.exact_minutes(summary["deadline_s"])
        made.append(Card(words.people(times["safe"]), f"of {everyone} safe in {within} min"))
    return [*made, Card(words.people(left_out), "left out", "alert" * (left_out > 0))]


def _lives(summary: Summary, k: int) -> list[Card]:
    now, planned = today(summary)[k], summary["scenarios"][k]

    def caught(scenario: Summary, label: str) -> Card:
        return Card(words.people(scenario["caught"]), label, "alert" * (scenario["caught"] > 1e-6))

    first = caught(now, f"caught today, of {words.people(now['people'])} who must leave")
    if "existing_only" not in summary:
        return [
            first,
            Card(
                words.people(words.whole(now["people"]) - words.whole(now["caught"])),
                "reach safety in time",
                "good",
            ),
            Card(words.people(now["already_safe"]), "are on safe ground already"),
        ]
    saved = words.saved(now, planned)
    change = Card(words.people(saved), "saved by the plan", "good" * (saved > 0))
    if saved < 0:
        change = Card(words.people(-saved), "more are caught with the plan", "alert")
    made = [first, *_works(summary), change, caught(planned, "still caught")]
    if "nearest" in summary and new_sinks(summary):  # Without new refuges, that is today's figure.
        made.append(caught(summary["nearest"]["scenarios"][k], "caught if nobody follows the signs"))
    return made


def _works(summary: Summary) -> list[Card]:
    """Say what to build."""
    made, sinks = [], new_sinks(summary)
    if sinks:
        most = max(sum(sink["load"][name] for sink in sinks) for name in sinks[0]["load"])
        area = words.rounded_up(sum(sink["needs_m2"] for sink in sinks))
        helps = any(words.saved(*pair) > 0 for pair in zip(today(summary), summary["scenarios"], strict=True))
        what = "of yours" if "best" in summary else "to build" if helps else "that would save nobody"
        who = f"up to {words.people(most)} people come, who need {area} m²" if most else "nobody comes"
        made.append(Card(f"{len(sinks):,} refuge{'s' * (len(sinks) > 1)}", f"{what}: {who}"))
    if "nearest" in summary:
        made.append(Card(f"{summary['signs']:,} sign{'s' * (summary['signs'] != 1)}", "to put up"))
    return made
