"""Choosing routes as well as sites."""

from itertools import combinations

import cases
import numpy as np
import pytest
from scipy.optimize import linprog

import evac_sink
from evac_sink import InputError, PathNetwork, Problem, RoadNetwork, Routes
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.routes import Graph
from evac_sink.model.routes import Scheme
from evac_sink.plugin_api import SolverSpec, score
from evac_sink.siting.audit import find_fault
from evac_sink.testing import check_solver

TWO_WAYS = PathNetwork([10, 9], [10, 1], [[0, 100, 0]])


def guided(network, **options):
    return evac_sink.solve(network, routes="guided", time_limit=2, **options)


def loads(network, solution):
    return Router(Problem(network)).lay_out(Scheme(solution.sinks, solution.routes)).loads()


def test_a_crowd_splits_so_that_both_roads_clear_together():
    solution = guided(TWO_WAYS, sites=[0, 2], shelters=2)
    assert evac_sink.cost(TWO_WAYS, [0, 2], 0, routes=solution.routes) == pytest.approx(1445, rel=1e-3)
    assert 0.9 * 1445 <= evac_sink.ideal_cost(TWO_WAYS, [0, 2], 0, "aggregate") <= 1445


def test_people_pass_full_shelters():
    road = PathNetwork([188, 174, 273], [1e15] * 3, [[1648, 0, 0, 0]])
    solution = guided(road, sites=[1, 2, 3], shelters=3, site_capacities=dict.fromkeys([1, 2, 3], 566))
    assert loads(road, solution).ravel() == pytest.approx([566, 566, 516])
    assert evac_sink.cost(road, solution.sinks, 0, routes=solution.routes) == pytest.approx(638_960)


@pytest.mark.parametrize("seed", range(6))
def test_with_no_queues_it_solves_the_transport_problem(seed):
    network, rng = RoadNetwork(**cases.grid(4, seed, 1)), np.random.default_rng(seed)
    network, people = network.replace(capacities=np.full(network.n_edges, 1e12)), network.weights[0]
    sites = rng.choice(16, 6, replace=False).tolist()
    places = dict(zip(sites, people.sum() * rng.uniform(0.3, 0.42, 6), strict=True))
    places[sites[0]] = 0.45 * people.sum()
    time_s = {site: Graph.of(network).routes(np.array([site])).time_s for site in sites}

    def least(plan):
        costs, holds = np.column_stack([time_s[s] for s in plan]).ravel(), [places[s] for s in plan]
        return (
            linprog(costs, np.tile(np.eye(3), 16), holds, np.kron(np.eye(16), np.ones(3)), people).fun
            or np.inf
        )

    solution, best = (
        guided(network, sites=sites, shelters=3, site_capacities=places),
        min(map(least, combinations(sites, 3))),
    )
    assert (
        best * (1 - 1e-6) <= evac_sink.cost(network, solution.sinks, 0, routes=solution.routes) <= 1.01 * best
    )
    assert (loads(network, solution).ravel() <= [places[s.vertex] * (1 + 1e-9) for s in solution.sinks]).all()


@pytest.mark.parametrize("objective", ["aggregate", "clearance", "caught"])
@pytest.mark.parametrize("seed", range(1, 5))
def test_guided_routes_repeat_and_never_regret_more_than_the_nearest(seed, objective):
    network, options = (
        RoadNetwork(**cases.hazard(seed)),
        {"objective": objective, "sites": [0, 1], "shelters": 2},
    )
    solution, problem = guided(network, **options), Problem(network, **options, time_limit=2, routes="guided")
    nearest = score(problem, [0, 1], evac_sink.solve(network, **options).routes)
    assert solution.lower_bound <= solution.max_regret <= min(solution.upper_bound, nearest.max_regret + 1e-6)
    assert np.array_equal(guided(network, **options).routes.share, solution.routes.share)
    assert find_fault(problem, solution) is None
    for t in (0, 0.4, 1):
        cost = evac_sink.cost(network, [0, 1], t, objective, routes=solution.routes)
        assert evac_sink.ideal_cost(network, [0, 1], t, objective) <= cost * (1 + 1e-9) + 1e-9


def test_missing_places_are_counted_in_their_scenario():
    road = PathNetwork([1, 1], [1, 1], [[0, 50, 0], [0, 130, 0]])
    with pytest.raises(InputError, match="30 are missing in scenario 1"):
        guided(road, sites=[0, 2], shelters=2, site_capacities={0: 50, 2: 50})


def test_fixed_routes_may_not_fit_where_the_places_suffice():
    # Either crowd must send half onward, and one road cannot carry arrows both ways.
    road = PathNetwork([5], [1], [[100, 0], [0, 100]])
    with pytest.raises(InputError, match=r"No set of routes was found.*least overflow found is 50.*vertex"):
        guided(road, shelters=2, site_capacities={0: 50, 1: 50})


def test_a_plugin_is_audited_on_its_own_routes():
    problem = Problem(TWO_WAYS, [0, 2], 2, routes="guided", time_limit=1)
    own = score(problem, [0, 2], Routes([0, 1, 2], [-1, 0, -1], [1, 1, 1]))
    assert own.max_regret == pytest.approx(1500 - 1445, abs=1)
    assert find_fault(problem, own) is None
    assert "need routes" in find_fault(Problem(TWO_WAYS, [0, 2], 2), own)
    boast = evac_sink.Solution(own.sinks, 0.0, 0.0, 0.0, 0.0, proven=False, routes=own.routes)
    assert "regret" in find_fault(problem, boast)


def test_a_plugin_that_gives_only_sites_passes_on_guided_cases():
    def decline(problem):
        return None if problem.routes == "guided" else "it is not guided"

    assert check_solver(SolverSpec("first", "", 1, lambda problem: score(problem, [0]), decline)).solved >= 3
