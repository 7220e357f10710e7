"""The solver for one shelter on a path whose edges share one capacity."""

from evac_sink.plugin_api import Problem, SolverSpec, hookimpl, search_path
from evac_sink_uniform.sweep import sweep


def _why_unsuitable(problem: Problem) -> str | None:
    capacities = problem.network.capacities
    if reason := problem.beyond_one_sink_on_a_path:
        return reason
    if len(capacities) and capacities.min() != capacities.max():
        return f"it needs one capacity, and these run from {capacities.min()} to {capacities.max()}"
    return None


@hookimpl
def evac_sink_solvers() -> list[SolverSpec]:
    return [
        SolverSpec(
            name="uniform",
            summary="One shelter anywhere on a path, exactly, and faster, for one capacity.",
            api_version=1,
            solve=lambda problem: search_path(problem, sweep),
            why_unsuitable=_why_unsuitable,
            auto_rank=lambda problem: 2 if problem.allows_edges else -2,
        )
    ]
