"""The solver for one or several shelters among the vertices of any street network."""

from evac_sink.plugin_api import SolverSpec, hookimpl, search_sites


@hookimpl
def evac_sink_solvers() -> list[SolverSpec]:
    return [
        SolverSpec(
            name="network",
            summary="One or several shelters among sites, on any street network.",
            api_version=1,
            solve=search_sites,
            takes=("futures", "speeds", "budget"),
        )
    ]
