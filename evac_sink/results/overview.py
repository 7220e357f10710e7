"""The summary of several plans together."""

from collections import Counter
from collections.abc import Sequence

import evac_sink
from evac_sink.gis.origins import left_out_warnings
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.parts import Part
from evac_sink.report.view import Summary
from evac_sink.report.words.phrases import coordinates
from evac_sink.results.entries import HEAD_COUNTS, head_counts, plain
from evac_sink.results.summary import FORMAT


def overview(inputs: Inputs, plans: Sequence[Summary], skipped: Sequence[tuple[Part, str]]) -> Summary:
    """Add up the plans and the parts that got none, and gather their warnings."""
    names = inputs.people.scenario_names
    unplanned = [
        {"name": d.name, "reason": reason, "scenarios": head_counts(d.origins, names)}
        for d, reason in skipped
    ]
    parts = [part["scenarios"] for part in [*plans, *unplanned]]
    totals = [
        {"name": name}
        | {key: sum(part[k][key] for part in parts) for key in HEAD_COUNTS}
        | {"caught": _total([plan["scenarios"][k]["caught"] for plan in plans])}
        for k, name in enumerate(names)
    ]
    own = [f"{p['name']}: {w}" for p in plans for w in p["warnings"] if w not in inputs.warnings]
    sites = Counter(coordinates(s) for p in plans for s in p["sinks"] if "site_id" in s)
    own += [
        f"Several plans send people to the shelter at {site}; add its loads up."
        for site, n in sites.items()
        if n > 1
    ]
    for part, reason in skipped:
        own += [
            f"{part.name}: {w}"
            for w in (
                f"no plan is made. {reason}",
                *left_out_warnings(part.origins, inputs.people, inputs.options.max_distance),
            )
        ]
    summary: Summary = plain(
        {
            "format": FORMAT,
            "version": evac_sink.__version__,
            "plans": plans,
            "skipped": unplanned,
            "scenarios": totals,
            "warnings": list(dict.fromkeys([*own, *inputs.warnings])),
        }
    )
    return summary


def _total(counts: Sequence[float | None]) -> float | None:
    return None if None in counts else sum(filter(None, counts), 0.0)
