"""The functions that work on networks given as arrays."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from evac_sink import registry
from evac_sink.flow.given_sinks import cost_function
from evac_sink.flow.ideal.bound import ideal_bound
from evac_sink.flow.network.evaluator import PlanEvaluator, Router
from evac_sink.flow.path.evaluator import PathEvaluator
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.problem import Problem, Solution
from evac_sink.model.routes import GuidedSinks, Routes
from evac_sink.model.sinks import Sink, Sinks
from evac_sink.regret.curves import PiecewiseQuadratic, envelope_piece, trace_curve
from evac_sink.siting.scoring import score


def solve(
    network: RoadNetwork,
    solver: str = "auto",
    sites: Iterable[int] | None = None,
    shelters: int = 1,
    objective: str = "aggregate",
    listed_only: bool = False,
    time_limit: float | None = None,
    *,
    existing: Iterable[int] = (),
    site_capacities: Mapping[int, float] | None = None,
    routes: str = "nearest",
) -> Solution:
    """Find the sinks whose largest regret over t is least.

    Parameters
    ----------
    network
        A `PathNetwork` or `RoadNetwork`.
    solver
        A name from ``evac-sink plugins``, or ``"auto"``.
    sites
        The vertices to choose among. By default all, and on a path every point of it.
    shelters
        How many sinks to choose. With 0, the existing ones are scored.
    objective
        ``"aggregate"``, the sum of arrival times; ``"clearance"``, the last of them; or ``"caught"``,
        the people who do not get into a shelter before the network's `hazard_s`.
    listed_only
        Consider only the scenarios, not the blends between them.
    time_limit
        Seconds after which the best sinks so far are returned, with `proven` false.
    existing
        Vertices whose shelters stay open beside the new ones.
    site_capacities
        People that the shelter on a vertex can hold. Plans that overfill one are ruled out; with
        ``"caught"``, those who do not fit are caught.
    routes
        ``"nearest"``, or ``"guided"`` to choose one set of routes too. That takes up to `time_limit`,
        60 s by default.
    """
    problem = _problem(
        network, sites, shelters, objective, listed_only, time_limit, existing, site_capacities
    )
    return registry.installed().solve(solver, replace(problem, routes=routes))


def evaluate(
    network: RoadNetwork,
    sinks: Sinks,
    sites: Iterable[int] | None = None,
    objective: str = "aggregate",
    listed_only: bool = False,
    time_limit: float | None = None,
    *,
    existing: Iterable[int] = (),
    site_capacities: Mapping[int, float] | None = None,
    routes: str | Routes = "nearest",
) -> Solution:
    """Measure your own sinks against all plans of as many sites.

    The arguments are those of `solve`. `routes` may also be your own, to measure against guided plans.
    """
    problem = _problem(network, sites, 1, objective, listed_only, time_limit, existing, site_capacities)
    checked = problem.checked(sinks)
    routing, own = ("guided", routes) if isinstance(routes, Routes) else (routes, None)
    problem = replace(problem, shelters=min(len(checked), len(problem.site_vertices)), routes=routing)
    return replace(score(problem, checked, own), solver="given")


def cost(
    network: RoadNetwork,
    sinks: Sinks,
    t: float,
    objective: str = "aggregate",
    routes: Routes | None = None,
    site_capacities: Mapping[int, float] | None = None,
) -> float:
    """Return the sinks' cost at t, in person-seconds, seconds or people.

    People follow `routes`, or else go to the nearest sink. `site_capacities` count only for ``"caught"``.
    """
    return float(_cost_function(network, sinks, objective, routes, site_capacities)(network.blend_at(t))[0])


def cost_curve(
    network: RoadNetwork,
    sinks: Sinks,
    objective: str = "aggregate",
    routes: Routes | None = None,
    site_capacities: Mapping[int, float] | None = None,
) -> PiecewiseQuadratic:
    """Return the sinks' cost as an exact function of t. The arguments are those of `cost`."""
    return trace_curve(network, _cost_function(network, sinks, objective, routes, site_capacities))


def ideal_cost(
    network: RoadNetwork,
    sinks: Sinks,
    t: float,
    objective: str = "aggregate",
    site_capacities: Mapping[int, float] | None = None,
) -> float:
    """Return a cost that no flow to the sinks can beat, even one that changes its routes by the minute.

    It takes some seconds at most, and on a large network is the weaker for it. It is infinite if people
    cannot all find a place, unless the objective counts them as caught.
    """
    problem = _problem(network, None, 1, objective, False, None, (), site_capacities)
    on_vertices, vertices, places, _ = Router(problem).lay_out(problem.checked(sinks))
    return ideal_bound(on_vertices, vertices, places, on_vertices.weights_at(t), objective, effort_s=10.0)


def _cost_function(
    network: RoadNetwork,
    sinks: Sinks,
    objective: str,
    routes: Routes | None,
    site_capacities: Mapping[int, float] | None,
) -> Callable[[Blend], Floats]:
    problem = _problem(network, None, 1, objective, False, None, (), site_capacities)
    checked = problem.checked(sinks)
    return cost_function(problem, checked if routes is None else GuidedSinks(checked, routes))


def optimum_curve(
    network: RoadNetwork,
    sites: Iterable[int] | None = None,
    objective: str = "aggregate",
    *,
    existing: Iterable[int] = (),
    site_capacities: Mapping[int, float] | None = None,
) -> PiecewiseQuadratic:
    """Return Opt(t) for one new sink: the lower envelope of the costs of the sites, or of all vertices."""
    problem = _problem(network, sites, 1, objective, False, None, existing, site_capacities)
    if problem.beyond_one_sink_on_a_path is None:
        path = PathEvaluator(network)
        return trace_curve(
            network, partial(envelope_piece, path, np.sort(path.positions(problem.site_vertices)))
        )
    router = Router(problem)
    plans = [
        [Sink(site)] for site in problem.site_vertices.tolist() if not router.route([Sink(site)]).overflow
    ]
    if not plans:
        raise InputError("No site can be reached by everyone.")
    return trace_curve(network, partial(envelope_piece, PlanEvaluator(router, plans), np.arange(len(plans))))


def _problem(
    network: RoadNetwork,
    sites: Any,
    shelters: int,
    objective: str,
    listed_only: bool,
    time_limit: float | None,
    existing: Any,
    site_capacities: Mapping[int, float] | None,
) -> Problem:
    places = {} if site_capacities is None else site_capacities
    return Problem(network, sites, shelters, objective, bool(listed_only), time_limit, existing, places)
