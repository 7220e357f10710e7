"""The themes of a plan's map."""

from evac_sink.model.errors import InputError, suggest
from evac_sink.report.view import Summary, View, fate, has_clock

THEMES = {
    "caught": "Who is caught",
    "safety": "Time to safety",
    "districts": "Districts and routes",
    "traffic": "Crowds and queues",
    "sites": "Other sites",
}
WITH_SIGNS = ("districts", "safety")


def all_but(*themes: str) -> list[str]:
    return [theme for theme in THEMES if theme not in themes]


def check_theme(theme: str | None, *, has_clock: bool) -> None:
    if theme is not None and theme not in list(THEMES):
        raise InputError(f'There is no map "{theme}". {suggest(str(theme), list(THEMES))}')
    if theme == "caught" and not has_clock:
        raise InputError("The map of who is caught needs a clock: --hazard-time or --deadline.")


def first_theme(summary: Summary, wanted: str | None) -> str:
    """Return the theme that was asked for, or the one that answers the run's question."""
    check_theme(wanted, has_clock=has_clock(summary))
    if wanted or has_clock(summary):
        return wanted or "caught"
    several = len(summary["sinks"]) + len(summary["exits"]) > 1
    return "districts" if several or "nearest" in summary else "sites"


def themes_of(view: View, first: str) -> dict[str, str]:
    """Return the themes that have something to show, with their titles."""
    empty = {"caught": not has_clock(view.summary), "sites": not len(view.sites.names)}
    titles = THEMES | {"caught": f"Who is {fate(view.summary)}"}
    return {theme: title for theme, title in titles.items() if theme == first or not empty.get(theme)}
