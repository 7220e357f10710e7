"""Give each problem one engine of each kind, so that solving, scoring and reporting share work."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.routes import Graph
from evac_sink.flow.path.evaluator import Sweep
from evac_sink.flow.path.sweep import sweep as general_sweep
from evac_sink.model.arrays import Ints
from evac_sink.model.budget import affords
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Routes, Rows, Scheme
from evac_sink.model.sinks import Sink, Sinks, is_plain_vertex
from evac_sink.model.solution import Solution
from evac_sink.regret.search import stated
from evac_sink.siting.engine import Engine
from evac_sink.siting.guided.engine import GuidedEngine
from evac_sink.siting.on_network import NetworkEngine
from evac_sink.siting.on_path import PathEngine
from evac_sink.siting.refusals import NoPlanError

#: Engines live as long as their problem. Each holds a copy of it, or the key would never be let go.
_engines: WeakKeyDictionary[Problem, dict[Sweep | None, Engine]] = WeakKeyDictionary()


def _engine(problem: Problem, sweep: Sweep | None) -> Engine:
    kept = _engines.setdefault(problem, {})
    if sweep not in kept:
        on_network = GuidedEngine if problem.routes == "guided" else NetworkEngine
        kept[sweep] = PathEngine(replace(problem), sweep) if sweep else on_network(replace(problem))
    return kept[sweep]


def path_engine(problem: Problem, sweep: Sweep = general_sweep) -> Engine:
    """Return the engine for one shelter on a path."""
    return _engine(problem, sweep)


def network_engine(problem: Problem) -> Engine:
    """Return the engine that chooses among vertices."""
    return _engine(problem, None)


def engine_for(problem: Problem) -> Engine:
    """Return the quickest engine that covers all of a problem's plans."""
    return network_engine(problem) if problem.beyond_one_sink_on_a_path else path_engine(problem)


def unrivalled(problem: Problem, sinks: tuple[Sink, ...]) -> Solution:
    """Return the Solution for sinks that are their own only rival, since no plan is allowed."""
    return replace(stated(problem, sinks, 0.0, Blend(0, 0), (0.0, 0.0), 0.0), proven=False)


def score(
    problem: Problem, sinks: Sinks, routes: Routes | None = None, *, built: Iterable[str] = ()
) -> Solution:
    """Return the true Solution for some sinks, measured against the problem's plans and themselves.

    People follow `routes`. Without them they go to the nearest sink, or in a guided problem by the best
    routes that can be found. With a budget, `built` names the improvements that are made too.
    """
    plan = Scheme(problem.checked(sinks), routes, problem.checked_built(built))
    on_path = len(plan) == 1 and routes is None
    try:
        solution = (engine_for(problem) if on_path else network_engine(problem)).score(plan)
    except NoPlanError:
        solution = unrivalled(problem, plan)
    solution = with_routes(problem, solution)
    # Sinks that break the problem's terms may beat every plan, but are not thereby the best.
    limited = problem.site_capacities or any(problem.places_of(sink) < np.inf for sink in plan)
    fits = is_affordable(problem, plan) and (routes is None or problem.routes == "guided")
    if fits and not (limited and is_ruled_out(problem, plan_of(problem, solution))):
        return solution
    return replace(solution, proven=False)


def is_affordable(problem: Problem, plan: Sequence[Sink]) -> bool:
    """Tell whether a plan has the number of shelters, or keeps within the budget."""
    if problem.budget is None:
        return len(plan) == problem.shelters
    price = problem.price_of(plan)
    return len(plan) <= problem.shelters and price is not None and bool(affords(problem.budget, price))


def is_ruled_out(problem: Problem, plan: Sequence[Sink]) -> bool:
    """Tell whether, in some future, a plan overfills a shelter or leaves people with no way to one."""
    return any(Router(each).overflow(plan) for each in problem.each)


def plan_of(problem: Problem, solution: Solution) -> Scheme:
    """Return a solution's sinks and improvements, with its routes if they are guided."""
    routes = solution.routes if problem.routes == "guided" else None
    return Scheme(problem.checked(solution.sinks), routes, problem.checked_built(solution.improvements))


def with_routes(problem: Problem, solution: Solution) -> Solution:
    """Give a solution that has no routes the nearest ones of the first future, if its sinks are vertices."""
    if solution.routes or not all(map(is_plain_vertex, solution.sinks)):
        return solution
    sinks = list(dict.fromkeys([*(sink.vertex for sink in solution.sinks), *problem.open_vertices.tolist()]))
    opened = [edge for name in solution.improvements for edge in problem.improvements[name].opens]
    return replace(
        solution, routes=Routes.deferred(partial(_nearest_rows, problem.network, np.array(sinks), opened))
    )


def _nearest_rows(network: RoadNetwork, sinks: Ints, opened: Sequence[int]) -> Rows:
    return Graph.of(network, np.setdiff1d(network.closed, opened)).routes(sinks).rows()
