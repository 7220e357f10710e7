"""How many shelters, or how much money, does a town need? Make a plan for each, and recommend one."""

from collections.abc import Callable, Sequence
from functools import partial

from evac_sink.model import progress
from evac_sink.model.errors import counted
from evac_sink.model.sinks import Sink
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.map_problem import MapProblem
from evac_sink.planning.parts import Part
from evac_sink.planning.posing import MapProblems
from evac_sink.planning.shelters import NothingToPlanError
from evac_sink.results.counts import Counts
from evac_sink.results.plan import Plan
from evac_sink.results.solved import assess


def compare_budgets(inputs: Inputs, part: Part, budgets: Sequence[float]) -> Plan:
    """Return the recommended plan, whose summary describes every budget."""
    problems, most = MapProblems(inputs, part), inputs.options.shelters
    assert not isinstance(most, range)
    counts = Counts(inputs.options.until, by_budget=True)
    with progress.task("Planning for each budget") as advance:
        for done, budget in enumerate(budgets, start=1):
            _add(counts, budget, partial(problems.pose, most, budget))
            advance(done / len(budgets))
    return Plan(counts.recommended(), counts)


def _add(counts: Counts, step: float, pose: Callable[[Sequence[Sequence[Sink]]], MapProblem]) -> None:
    try:
        posed = pose(counts.last_plans)
        counts.add(assess(posed, posed.solve()))
    except NothingToPlanError as error:
        counts.add_unplanned(step, str(error))


def compare_counts(inputs: Inputs, part: Part, wanted: range) -> Plan:
    """Return the recommended plan, whose summary describes every count."""
    options, problems = inputs.options, MapProblems(inputs, part)
    counts, open_ended = Counts(options.until), options.shelters is None
    # If even the first is too many, it stays, and its refusal says why.
    tried = range(wanted.start, max(min(wanted.stop, problems.site_count + 1), wanted.start + 1))
    if tried != wanted and not open_ended:
        counts.warnings.append(
            f"Only {counted(problems.site_count, 'site')} can be used, so the range of --shelters ends "
            f"there, not at {wanted[-1]:,}."
        )
    with progress.task("Planning for each number of shelters") as advance:
        for done, count in enumerate(tried, start=1):
            _add(counts, count, partial(problems.pose, count, None))
            advance(done / len(tried))
            if open_ended and counts.reached:
                break
    return Plan(counts.recommended(), counts)
