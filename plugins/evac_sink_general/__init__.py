"""The solver for one shelter on a path with any capacities."""

from evac_sink.plugin_api import SolverSpec, hookimpl, search_path


@hookimpl
def evac_sink_solvers() -> list[SolverSpec]:
    return [
        SolverSpec(
            name="general",
            summary="One shelter anywhere on a path, exactly, for any capacities.",
            api_version=1,
            solve=search_path,
            why_unsuitable=lambda problem: problem.beyond_one_sink_on_a_path,
            auto_rank=lambda problem: 1 if problem.allows_edges else -1,
        )
    ]
