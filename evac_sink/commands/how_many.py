"""How many shelters does a town need? Make a plan for each number, and recommend one."""

from evac_sink.model import progress
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.map_problem import MapProblems
from evac_sink.planning.parts import Part
from evac_sink.planning.shelters import NothingToPlanError
from evac_sink.results.counts import Counts
from evac_sink.results.plan import Plan
from evac_sink.results.solved import assess


def compare_counts(inputs: Inputs, part: Part, wanted: range) -> Plan:
    """Return the recommended plan, whose summary describes every count."""
    options, problems = inputs.options, MapProblems(inputs, part)
    counts, open_ended = Counts(options.until), options.shelters is None
    # If even the first is too many, it stays, and its refusal says why.
    tried = range(wanted.start, max(min(wanted.stop, problems.site_count + 1), wanted.start + 1))
    if tried != wanted and not open_ended:
        counts.warnings.append(
            f"Only {problems.site_count:,} site(s) can be used, so the range of --shelters ends there, "
            f"not at {wanted[-1]:,}."
        )
    with progress.task("Planning for each number of shelters") as advance:
        for done, count in enumerate(tried, start=1):
            try:
                posed = problems.pose(count)
                counts.add(assess(posed, posed.solve()))
            except NothingToPlanError as error:
                counts.add_unplanned(count, str(error))
            advance(done / len(tried))
            if open_ended and counts.reached:
                break
    return Plan(counts.recommended(), counts)
