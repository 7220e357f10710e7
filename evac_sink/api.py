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
from evac_sink.model.budget import Improvement
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Routes, Scheme
from evac_sink.model.sinks import Sink, Sinks, is_whole
from evac_sink.model.solution import Solution
from evac_sink.regret.curves import PiecewiseQuadratic, envelope_piece, trace_curve
from evac_sink.siting.scoring import score

#: One network, or several futures by name.
Networks = RoadNetwork | Mapping[str, RoadNetwork]


class _Unsaid(int):
    """A default that can be told from the same number given."""


_ONE = _Unsaid(1)


def solve(
    network: Networks,
    solver: str = "auto",
    sites: Iterable[int] | None = None,
    shelters: int = _ONE,
    objective: str = "aggregate",
    listed_only: bool = False,
    time_limit: float | None = None,
    *,
    existing: Iterable[int] = (),
    site_capacities: Mapping[int, float] | None = None,
    routes: str = "nearest",
    budget: float | None = None,
    site_prices: Mapping[int, float] | None = None,
    improvements: Mapping[str, Improvement] | None = None,
) -> Solution:
    """Find the sinks whose largest regret over t is least.

    Parameters
    ----------
    network
        A `PathNetwork` or `RoadNetwork`; or several futures by name, with the same vertices and edges.
    solver
        A name from ``evac-sink plugins``, or ``"auto"``.
    sites
        The vertices to choose among. By default all, and on a path every point of it.
    shelters
        How many sinks to choose. With 0, the existing ones are scored. With a budget it is the most, and
        by default any number.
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
    budget, site_prices, improvements
        A sum of money, the price of each site, and the `Improvement`s that it may buy too, by name.
    """
    most = None if shelters is _ONE else shelters
    terms: dict[str, Any] = {
        "listed_only": bool(listed_only),
        "time_limit": time_limit,
        "existing": existing,
        "routes": routes,
    }
    terms |= {"budget": budget, "site_prices": site_prices, "improvements": improvements}
    problem = _problem(network, objective, site_capacities, sites=sites, shelters=most, **terms)
    return registry.installed().solve(solver, problem)


def evaluate(
    network: Networks,
    sinks: Sinks,
    sites: Iterable[int] | None = None,
    objective: str = "aggregate",
    listed_only: bool = False,
    time_limit: float | None = None,
    *,
    existing: Iterable[int] = (),
    site_capacities: Mapping[int, float] | None = None,
    routes: str | Routes = "nearest",
    budget: float | None = None,
    site_prices: Mapping[int, float] | None = None,
    improvements: Mapping[str, Improvement] | None = None,
    shelters: int | None = None,
    built: Iterable[str] = (),
) -> Solution:
    """Measure your own sinks against all plans of as many sites, or against all that a budget buys.

    The arguments are those of `solve`. `routes` may also be your own, to measure against guided plans.
    `built` names the improvements in your plan.
    """
    routing, own = ("guided", routes) if isinstance(routes, Routes) else (routes, None)
    terms: dict[str, Any] = {
        "listed_only": bool(listed_only),
        "time_limit": time_limit,
        "existing": existing,
        "routes": routing,
    }
    terms |= {"budget": budget, "site_prices": site_prices, "improvements": improvements}
    problem = _problem(network, objective, site_capacities, sites=sites, shelters=shelters, **terms)
    checked = problem.checked(sinks)
    if budget is None and shelters is None:
        problem = replace(problem, shelters=min(len(checked), len(problem.site_vertices)))
    return replace(score(problem, checked, own, built=built), solver="given")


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
    costs = _cost_function(network, sinks, objective, routes, site_capacities)
    return float(costs(network.blend_at(t))[0])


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
    problem = _lone_problem(network, objective, site_capacities)
    on_vertices, vertices, places, _ = Router(problem).lay_out(problem.checked(sinks))
    return ideal_bound(on_vertices, vertices, places, on_vertices.weights_at(t), objective, effort_s=10.0)


def _cost_function(
    network: RoadNetwork,
    sinks: Sinks,
    objective: str,
    routes: Routes | None,
    site_capacities: Mapping[int, float] | None,
) -> Callable[[Blend], Floats]:
    problem = _lone_problem(network, objective, site_capacities)
    checked = problem.checked(sinks)
    return cost_function(problem, checked if routes is None else Scheme(checked, routes))


def optimum_curve(
    network: RoadNetwork,
    sites: Iterable[int] | None = None,
    objective: str = "aggregate",
    *,
    existing: Iterable[int] = (),
    site_capacities: Mapping[int, float] | None = None,
) -> PiecewiseQuadratic:
    """Return Opt(t) for one new sink: the lower envelope of the costs of the sites, or of all vertices."""
    problem = _lone_problem(network, objective, site_capacities, sites=sites, existing=existing)
    if problem.beyond_one_sink_on_a_path is None:
        path = PathEvaluator(network)
        return trace_curve(
            network, partial(envelope_piece, path, np.sort(path.positions(problem.site_vertices)))
        )
    router = Router(problem)
    plans = [[Sink(site)] for site in problem.site_vertices.tolist() if not router.overflow([Sink(site)])]
    if not plans:
        raise InputError("No site can be reached by everyone.")
    return trace_curve(network, partial(envelope_piece, PlanEvaluator(router, plans), np.arange(len(plans))))


def _lone_problem(network: RoadNetwork, objective: str, site_capacities: Any, **terms: Any) -> Problem:
    if isinstance(network, Mapping):
        raise InputError("This function takes one network. Call it for each future.")
    return _problem(network, objective, site_capacities, shelters=1, **terms)


def _problem(network: Any, objective: str, site_capacities: Any, shelters: Any, **terms: Any) -> Problem:
    """Pose a problem. With `shelters` None there is one; or with a budget, up to one on every site."""
    if isinstance(network, Mapping):
        if not network:
            raise InputError("network is empty, but needs at least one future.")
        network, terms["futures"] = next(iter(network.values())), dict(network)
    given = {
        name: value
        for name, value in (terms | {"site_capacities": site_capacities}).items()
        if value is not None
    }
    if shelters is None and "budget" in given:
        problem = Problem(network, shelters=0, objective=objective, **given)
        # Where only improvements have prices and no sites are listed, no shelter is for sale.
        only_works = problem.sites is None and problem.improvements and not problem.site_prices
        return problem if only_works else replace(problem, shelters=len(problem.site_vertices))
    if "budget" in given and is_whole(shelters) and shelters > 0:
        shelters = min(
            shelters, len(Problem(network, shelters=0, objective=objective, **given).site_vertices)
        )
    problem = Problem(network, shelters=1 if shelters is None else shelters, objective=objective, **given)
    if not problem.shelters and not problem.existing and problem.budget is None:
        raise InputError("shelters is 0, but must be 1 or more where there are no existing shelters.")
    return problem
