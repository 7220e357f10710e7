"""The conformance check for plugin authors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evac_sink.model.network import PathNetwork, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.plugin_api import API_VERSION, SolverSpec
from evac_sink.siting.audit import fault_of_form, fault_of_plan, find_fault
from evac_sink.siting.scoring import engine_for

_AWKWARD_WEIGHTS = (
    [[3]],
    [[0, 0], [0, 0]],
    [[4, 4]],
    [[9, 0], [0, 9]],
    [[0, 0, 7]],
    [[5, 0, 5], [9, 0, 9]],
    [[0, 0, 0], [0, 8, 0], [6, 0, 0]],
    [[2, 2, 2, 2], [20, 20, 20, 20]],
)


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
        _cases(seed), key=lambda case: (len(case[0]["weights"][0]), len(case[0]["weights"]))
    ):
        network = RoadNetwork(**arguments) if "edges" in arguments else PathNetwork(**arguments)
        problem = Problem(network, **options)
        try:
            if spec.why_unsuitable and spec.why_unsuitable(replace(problem)):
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
    given, chosen = ([f"{name}={value!r}" for name, value in part.items()] for part in (arguments, options))
    return ConformanceError(
        f'"{spec.name}" fails: {fault}.\nThe smallest failing case:\n'
        f"    network = evac_sink.{type(network).__name__}({', '.join(given)})\n"
        f"    problem = evac_sink.Problem({', '.join(['network', *chosen])})"
    )


def _cases(seed: int) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield a network's arguments and a problem's options.

    Round values make ties and empty vertices common.
    """
    rng = np.random.default_rng(seed)
    for weights in _AWKWARD_WEIGHTS:
        ones = [1] * (len(weights[0]) - 1)
        yield {"lengths": ones, "capacities": ones, "weights": weights}, {}
    for case in range(240):
        n, scenarios, on_path = int(rng.integers(2, 10)), int(rng.choice([1, 2, 2, 2, 3])), case % 3 < 2
        edges = [[v - 1 if on_path else int(rng.integers(v)), v] for v in range(1, n)]
        edges += [] if on_path else rng.integers(0, n, (rng.integers(0, 4), 2)).tolist()
        counts = rng.integers(0, 5, (scenarios, n)) * rng.choice([1, 4, 15])
        if scenarios > 1 and case % 4 == 0:  # Growth puts the worst t between the scenarios.
            counts[1] = 5 * counts[0] + counts[1] // 4
        arguments: dict[str, Any] = {} if on_path else {"edges": edges}
        arguments |= {
            "lengths": rng.integers(1, 30, len(edges)).tolist(),
            "capacities": [2] * len(edges) if case % 3 == 0 else rng.integers(1, 6, len(edges)).tolist(),
            "weights": counts.tolist(),
        }
        if case % 5 == 0:
            arguments |= {"tau": 0.5, "scenario_times": [6, 9, 21][:scenarios]}
        if not on_path and case % 2:
            # Driving: a speed for each road, and a one-way street beside a two-way one.
            arguments |= {name: [*arguments[name], arguments[name][0]] for name in ("edges", "capacities")}
            arguments |= {"lengths": [*arguments["lengths"], 1], "one_way": [False] * len(edges) + [True]}
            arguments["tau"] = rng.choice([0.5, 1, 2], len(edges) + 1).tolist()
        options: dict[str, Any] = {"listed_only": True} if case % 11 == 0 else {}
        if case >= 120 and n > 3:
            first, *sites = rng.permutation(n)[: max(3, n - 2)].tolist()
            variants: list[dict[str, Any]] = [
                {"sites": sorted(sites)},
                {"shelters": 2},
                {"objective": "clearance"},
                {"sites": sorted(sites), "shelters": 2, "objective": "clearance"},
                {"sites": sorted(sites), "existing": [first]},
                {"sites": sorted(sites), "site_capacities": {sites[0]: 1}},
            ]
            options |= variants[rng.integers(len(variants))]
        yield arguments, options
        if case % 40 == 2 and n > 3:
            yield arguments, {"routes": "guided", "time_limit": 1.0}
        if case % 4 == 1 and n > 3:
            yield _with_hazard(arguments, options, np.random.default_rng([seed, case]))


def _with_hazard(
    arguments: dict[str, Any], options: dict[str, Any], rng: np.random.Generator
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Add waves, legs and hazard times to a case, and mostly ask who is caught."""
    n = len(arguments["weights"][0])
    added = {
        "hazard_s": rng.choice([20, 45, 80, 1000], n).tolist(),
        "departures": [(0, 0.25), (15, 0.75)],
        "leg_s": rng.choice([0, 0, 6], n).tolist(),
    }
    return arguments | added, options | ({"objective": "caught"} if rng.random() < 0.75 else {})
