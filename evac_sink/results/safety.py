"""Who is safe. Every figure, share and target takes it from here."""

from evac_sink.report.view import Summary


def safety(heads: Summary, caught: float | None) -> Summary:
    """Count as safe those who are in time and have a place, and those who need not leave.

    Whoever is left out of the plan must leave too, and is never safe. With no clock, nothing is known.
    """
    if caught is None:
        return dict.fromkeys(("safe", "safe_share", "evacuated_share"))
    evacuated, staying = heads["people"] - caught, heads["already_safe"]
    must_leave = heads["people"] + heads["left_out"]
    return {
        "safe": staying + evacuated,
        "safe_share": (staying + evacuated) / (staying + must_leave) if staying + must_leave else None,
        "evacuated_share": evacuated / must_leave if must_leave else 1.0,
    }


def least_shares(scenarios: list[Summary]) -> Summary:
    """Return each share in the scenario in which it is lowest."""
    times = [scenario["door_to_door"] for scenario in scenarios]
    return {
        key: min((own[key] for own in times if own[key] is not None), default=None)
        for key in ("safe_share", "evacuated_share")
    }
