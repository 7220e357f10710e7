"""Hold a solver's claims against the product's own search."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from evac_sink.flow.given_sinks import cost_function
from evac_sink.flow.network.evaluator import Router
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Scheme
from evac_sink.model.solution import Solution
from evac_sink.regret.search import LEAST_SCALE
from evac_sink.siting.scoring import engine_for, is_affordable, is_ruled_out, plan_of, score

_TOLERANCE = 1e-8
NUMBERS = ("max_regret", "worst_t", "lower_bound", "upper_bound")


def find_fault(problem: Problem, claimed: Any) -> str | None:
    """Say what is false in a solver's answer, or return None. A poor but honest answer is no fault."""
    return (
        fault_of_form(problem, claimed)
        or fault_of_plan(problem, claimed)
        or _fault_of_figures(problem, claimed)
    )


def fault_of_form(problem: Problem, claimed: Any) -> str | None:
    """Say why an answer is nonsense."""
    if not isinstance(claimed, Solution):
        return f"it returned {type(claimed).__name__}, not a Solution"
    for name in NUMBERS:
        value = getattr(claimed, name)
        if not isinstance(value, Real) or not (
            math.isfinite(value) or (name, float(value)) == ("upper_bound", math.inf)
        ):
            return f"its {name} is {value!r}, not a number"
    if not isinstance(claimed.sinks, tuple | list | np.ndarray) or not isinstance(
        claimed.proven, bool | np.bool_
    ):
        return "its sinks must be a list, and its proven true or false"
    try:
        problem.checked(claimed.sinks)
    except InputError as error:
        return f"it places a sink off the network: {error}"
    try:
        problem.checked_built(claimed.improvements)
    except InputError as error:
        return f"it builds what is not for sale: {error}"
    if len(problem.futures) > 1 and claimed.worst_future not in list(problem.futures):
        return f"its worst_future, {claimed.worst_future!r}, names no future"
    times = problem.each[_worst_future(problem, claimed)].network.scenario_times
    if not times[0] <= claimed.worst_t <= times[-1] or (problem.listed_only and claimed.worst_t not in times):
        return f"its worst_t, {claimed.worst_t}, is not a value that t can take"
    if claimed.worst_side not in ("at", "before", "after"):
        return f"its worst_side is {claimed.worst_side!r}"
    return None


def fault_of_plan(problem: Problem, claimed: Solution) -> str | None:
    """Say why the sinks of a well-formed answer are not a plan that the problem allows."""
    sinks = problem.checked(claimed.sinks)
    if problem.budget is None and len(sinks) != problem.shelters:
        return f"it returned {len(sinks)} sink(s) for {problem.shelters} shelter(s)"
    for sink in sinks:
        if not (problem.allows_edges or sink.vertex in problem.site_vertices):
            return f"it places a sink off the allowed sites: {sink}"
    if not is_affordable(problem, plan := plan_of(problem, claimed)):
        return "its plan is over the budget, or has too many shelters"
    if claimed.price is not None and not math.isclose(claimed.price, problem.price_of(plan) or 0.0):
        return f"it misreports its price as {claimed.price:.10g}"
    router = Router(problem)
    if claimed.routes is not None:
        try:
            rows = router.lay_out(Scheme(sinks, claimed.routes, plan.built)).routes.rows()
        except InputError as error:
            return f"its routes cannot be followed: {str(error).rstrip('.')}"
        if problem.routes == "nearest" and not all(
            map(np.array_equal, rows, router.lay_out(plan).routes.rows())
        ):
            return 'it gives routes of its own, which need routes="guided"'
    if (problem.routes == "nearest" or claimed.routes) and is_ruled_out(problem, plan):
        return "its plan overfills a shelter, or leaves people with no way to one"
    return None


def _fault_of_figures(problem: Problem, claimed: Solution) -> str | None:
    if problem.routes == "guided" and claimed.routes is None:  # Its figures are for the nearest routes.
        return _fault_of_figures(replace(problem, routes="nearest"), claimed)
    engine = engine_for(problem)
    true = score(problem, claimed.sinks, plan_of(problem, claimed).routes, built=claimed.improvements)
    future = _worst_future(problem, claimed)
    best, problem = engine.best(), problem.each[future]
    network = problem.network
    at = network.blend_at(claimed.worst_t)
    worst = [at]
    if at.start == at.end:  # The regret may be a limit from either side.
        worst += [end for span in problem.spans for end in span if network.time_of(end) == claimed.worst_t]
    middles = [start._replace(u=0.5) for start, _ in problem.spans]
    blends: list[Blend] = [*worst, *problem.anchors, *middles]
    optima = np.array([cost for _, cost in engine.optima(blends, future)])
    largest = max(
        cost for f, each in enumerate(engine.problem.each) for _, cost in engine.optima(each.scenarios, f)
    )
    slack = _TOLERANCE * max(optima.max(), largest, problem.least_scale, LEAST_SCALE * true.max_regret)
    # A search that the clock cut short may understate, as long as its upper bound does not.
    hurried = problem.time_limit is not None or true.upper_bound > true.max_regret + slack
    least = 0.0 if hurried and not claimed.proven else true.max_regret
    if not least - slack <= claimed.max_regret <= true.upper_bound + slack:
        return (
            f"it misreports its regret as {claimed.max_regret:.10g}; the true value is {true.max_regret:.10g}"
        )
    own = cost_function(problem, plan_of(problem, true))
    reached = max(0.0, *(own(blend)[0] - optimum for blend, optimum in zip(worst, optima, strict=False)))
    if reached < claimed.max_regret - slack and true.upper_bound <= true.max_regret + slack:
        return f"it misreports worst_t: the regret at t = {claimed.worst_t:g} is only {reached:.10g}"
    if claimed.upper_bound < true.max_regret - slack:
        return f"its upper_bound, {claimed.upper_bound:.10g}, is below its own regret, {true.max_regret:.10g}"
    if claimed.proven and true.max_regret > best.upper_bound + slack:
        return f"it claims a false proof: {list(best.sinks)} has a regret of only {best.max_regret:.10g}"
    if claimed.lower_bound > min(best.upper_bound, true.upper_bound) + slack:
        return (
            f"its lower_bound, {claimed.lower_bound:.10g}, is above the least regret, {best.max_regret:.10g}"
        )
    if claimed.proven and claimed.upper_bound - claimed.lower_bound > slack:
        return "it claims a proof, but its bounds do not meet"
    return None


def _worst_future(problem: Problem, claimed: Solution) -> int:
    return list(problem.futures).index(claimed.worst_future or "") if len(problem.futures) > 1 else 0
