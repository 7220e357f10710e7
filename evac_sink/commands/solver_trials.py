"""Run every suitable solver on one user's data."""

import time
from dataclasses import replace

from evac_sink import registry
from evac_sink.model.errors import InputError, SolverError
from evac_sink.options.declaration import Options
from evac_sink.planning.map_problem import MapProblem
from evac_sink.planning.parts import split_into_parts
from evac_sink.planning.posing import pose
from evac_sink.planning.reading import read_inputs
from evac_sink.report.view import Summary
from evac_sink.results.entries import described_regret, described_sinks, head_counts, plain
from evac_sink.results.summary import FORMAT, UNITS


def compare_solvers(options: Options) -> Summary:
    """Return each solver's site, regret and time. One that fails does not stop the others."""
    if options.has_parts:
        raise InputError(
            "Solvers are compared on one plan. Pick one part with --where, rather than --by or --by-piece."
        )
    if options.counts:
        raise InputError("Solvers are compared on one plan. Give one number in --shelters, and no --until.")
    if options.shelters == 0:
        raise InputError("With --shelters 0 there is nothing for a solver to choose.")
    inputs = read_inputs(options)
    posed, installed = pose(inputs, next(split_into_parts(inputs))), registry.installed()
    rows = [
        {"solver": name, "package": solver.package} | _trial(solver, posed)
        for name, solver in installed.solvers.items()
    ]
    rows += [
        {"solver": f.plugin, "package": f.package, "status": "failed", "reason": f.reason}
        for f in installed.failures
    ]
    scenarios = head_counts(posed.origins, inputs.people.scenario_names)
    return dict(
        plain(
            {
                "format": FORMAT,
                "unit": UNITS[inputs.options.goal],
                "solvers": rows,
                "scenarios": scenarios,
                "warnings": [*posed.warnings, *inputs.warnings],
            }
        )
    )


def _trial(solver: registry.Solver, posed: MapProblem) -> Summary:
    try:
        if reason := solver.why_unsuitable(posed.problem):
            return {"status": "unsuitable", "reason": reason}
        times_s: list[float] = []
        # A quick first run is mostly the loading of kernels, so it is run again. Copies share no work.
        while len(times_s) < 2 and not (times_s and times_s[0] > 10):
            start_s = time.perf_counter()
            solution = solver.answer(replace(posed.problem))
            times_s.append(time.perf_counter() - start_s)
        solution = solver.verified(posed.problem, solution)
    except SolverError as error:
        return {"status": "failed", "reason": str(error)}
    sinks = described_sinks(posed, solution.sinks)
    return {
        "status": "ok",
        "sinks": sinks,
        **described_regret(posed, solution),
        "time_s": min(times_s),
    }
