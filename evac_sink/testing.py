"""The conformance check for plugin authors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evac_sink.model.network import PathNetwork, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.plugin_api import API_VERSION, SolverSpec
from evac_sink.siting.audit import fault_of_form, fault_of_plan, find_fault
from evac_sink.siting.conformance_cases import cases_with, plain_cases
from evac_sink.siting.scoring import engine_for


class ConformanceError(AssertionError):
    """A solver failed the check. The message holds the smallest failing case, as code."""


@dataclass(frozen=True)
class CheckReport:
    """How an honest solver did. A gap is its regret above the least, as a share of the largest Opt(t)."""

    name: str
    solved: int
    optimal: int
    declined: int
    #: Answers that were no allowed plan, from a solver that had not said what it can take.
    misfits: int
    mean_gap: float
    worst_gap: float

    def __str__(self) -> str:
        text = (
            f'"{self.name}" passes. It solved {self.solved} cases, {self.optimal} of them optimally, '
            f"and declined {self.declined}.\n"
            f"Its gap to the least regret is {self.mean_gap:.1%} of the largest Opt(t) on average, "
            f"and {self.worst_gap:.1%} at worst."
        )
        if self.misfits:
            text += (
                f"\nIn {self.misfits} more cases its sinks were no allowed plan, which evac-sink refuses. "
                "Decline such cases in why_unsuitable."
            )
        return text


def check_solver(spec: SolverSpec, *, seed: int = 0) -> CheckReport:
    """Run a solver on seeded cases, smallest first.

    Raises
    ------
    ConformanceError
        If it raises, misreports its regret or bounds, places a sink off the network, or claims a false proof.
    """
    if spec.api_version != API_VERSION:
        raise ConformanceError(
            f'"{spec.name}" has api_version {spec.api_version!r}, and this release takes {API_VERSION}.'
        )
    gaps, declined, misfits = [], 0, 0
    for arguments, options in sorted(
        [*plain_cases(seed), *cases_with(spec.takes, seed)],
        key=lambda case: (len(case[0]["weights"][0]), len(case[0]["weights"])),
    ):
        network = RoadNetwork(**arguments) if "edges" in arguments else PathNetwork(**arguments)
        futures = {name: network.replace(**changes) for name, changes in options.get("futures", {}).items()}
        terms: dict[str, Any] = options | {"futures": futures}
        problem = Problem(futures.get("calm", network), **terms)
        try:
            if spec.declines(replace(problem)):
                declined += 1
                continue
            solution = spec.solve(replace(problem))
        except (Exception, SystemExit) as error:
            raise _failure(
                spec, f"it raised {type(error).__name__}: {error}", network, arguments, options
            ) from error
        unasked = spec.why_unsuitable is None or problem.site_capacities
        if (
            unasked
            and not fault_of_form(problem, solution)
            and not problem.allows_edges
            and fault_of_plan(problem, solution)
        ):
            misfits += 1
            continue
        if fault := find_fault(problem, solution):
            raise _failure(spec, fault, network, arguments, options)
        engine = engine_for(problem)
        scale = max(
            max(cost, problem.least_scale)
            for _, cost in engine.optima([*problem.anchors, *(a._replace(u=0.5) for a, _ in problem.spans)])
        )
        excess = max(solution.max_regret - engine.best().max_regret, 0.0)
        gaps.append(excess / scale if scale else float(excess > 0))
    if not gaps:
        raise ConformanceError(f'"{spec.name}" took none of the cases, so nothing could be checked.')
    return CheckReport(
        spec.name,
        len(gaps),
        sum(gap < 1e-8 for gap in gaps),
        declined,
        misfits,
        float(np.mean(gaps)),
        max(gaps),
    )


def _failure(
    spec: SolverSpec, fault: str, network: RoadNetwork, arguments: dict[str, Any], options: dict[str, Any]
) -> ConformanceError:
    given = [f"{name}={value!r}" for name, value in arguments.items()]
    chosen = [
        f"{name}={value!r}".replace("Improvement(", "evac_sink.Improvement(")
        for name, value in options.items()
        if name != "futures"
    ]
    if "futures" in options:
        chosen.append(
            f"futures={{'calm': network, 'quake': network.replace(**{options['futures']['quake']!r})}}"
        )
    return ConformanceError(
        f'"{spec.name}" fails: {fault}.\nThe smallest failing case:\n'
        f"    network = evac_sink.{type(network).__name__}({', '.join(given)})\n"
        f"    problem = evac_sink.Problem({', '.join(['network', *chosen])})"
    )
