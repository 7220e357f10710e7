"""How far from the best a plan can be."""

import math

from evac_sink.model.problem import Problem, Solution
from evac_sink.results.figures import scenario_costs
from evac_sink.siting.scoring import plan_of


def gap_of(problem: Problem, solution: Solution) -> float:
    """Return the distance between the bounds, as a share of the plan's cost in its costliest scenario."""
    if solution.proven:
        return 0.0
    if not math.isfinite(apart := solution.upper_bound - solution.lower_bound):
        return math.inf
    cost = float(scenario_costs(problem, plan_of(problem, solution)).max())
    return max(apart, 0.0) / cost if cost > 0 else 0.0  # A plan that costs nothing cannot be beaten.
