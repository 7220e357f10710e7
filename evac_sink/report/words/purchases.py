"""What a budget buys, in words."""

from evac_sink.report.view import Summary, cases, counts_caught, each_future, new_sinks, today
from evac_sink.report.words.outcomes import outcomes, regret_words
from evac_sink.report.words.phrases import Table, money, place, rounded_up, saved, short_name


def price_sentence(summary: Summary) -> list[str]:
    """Say what the plan costs, and what that is for each person whom it saves."""
    if summary.get("budget") is None:
        return []
    budget, price = money(summary["budget"]), summary["price"]
    if not new_sinks(summary) and not summary["improvements"]:
        found = " found" * (not summary["proven"])
        return [
            "Your plan buys nothing."
            if "best" in summary
            else f"Buy nothing: no way{found} of spending up to {budget} does better."
        ]
    if price is None:
        return []
    said = f"That costs {money(price)}, of a budget of {budget}"
    if not counts_caught(summary):
        return [f"{said}."]
    # With futures a reader sees only each one's worst scenario, and must be able to check the sum.
    most = max(own.saved for own in outcomes(summary)) if summary["futures"] else most_saved(summary)
    if most >= 1:
        case = ", at best" * (len(cases(summary)) > 1)
        said += f": {_about(price / most)} for each person saved{case}"
    return [f"{said}."]


def most_saved(summary: Summary) -> float:
    """Return the most whom the plan saves, in any future and scenario."""
    return max(
        saved(*pair)
        for own in each_future(summary)
        for pair in zip(today(own), own["scenarios"], strict=True)
    )


def purchases_table(summary: Summary) -> Table:
    """One row for each thing to buy."""
    is_people, rows = summary["unit"] == "people", []
    items = [
        (short_name(sink), "refuge" if counts_caught(summary) else "shelter", sink)
        for sink in new_sinks(summary)
    ]
    items += [(own["name"], own["kind"], own) for own in summary.get("improvements") or ()]
    for name, kind, item in items if summary.get("budget") is not None else ():
        price, worth = item["price"], item["worth"]
        each = _about(price / worth) if is_people and price is not None and (worth or 0) >= 0.5 else "-"
        saves = "needed" if worth is None else regret_words(summary, max(worth, 0.0))
        rows.append([name, kind, "-" if price is None else money(price), saves, *[each] * is_people])
    note = "An item saves the most that would be lost, in any case, if it alone were dropped."
    title = "What you would buy" if "best" in summary else "What to buy"
    return Table(title, ["item", "kind", "price", "saves", *["price a person"] * is_people], rows, note, 2)


def shopping_list(summary: Summary) -> Table:
    """The same for a page's first screen; or without a budget, where the shelters go."""
    if summary["budget"] is not None:
        table = purchases_table(summary)
        has_retrofit = any(own["kind"] == "retrofit" for own in summary["improvements"])
        note = table.note + " A retrofit keeps a bridge or road open in every future." * has_retrofit
        return table._replace(header=table.header[:4], rows=[row[:4] for row in table.rows], note=note)
    rows = [[place(sink), rounded_up(sink["needs_m2"])] for sink in new_sinks(summary)]
    return Table("Your shelters" if "best" in summary else "What to build", ["shelter", "floor, sq m"], rows)


def _about(amount: float) -> str:
    return money(float(f"{amount:.3g}"))
