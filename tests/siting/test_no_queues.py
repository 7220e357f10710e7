"""The bounds from the problem with no queues are true: each is checked against all plans."""

from dataclasses import replace
from itertools import combinations

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evac_sink
from evac_sink import InputError, Problem, RoadNetwork, Sink
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.model.progress import Deadline
from evac_sink.siting.fitting import fitting_plans
from evac_sink.siting.market import Market
from evac_sink.siting.no_queues import cost_matrix
from evac_sink.siting.no_queues.median import Median
from evac_sink.siting.no_queues.relaxation import Relaxation
from evac_sink.siting.on_network import NetworkEngine

seeds = st.integers(0, 2**32)
objectives = st.sampled_from(["aggregate", "clearance", "caught"])


def drawn(seed, shelters, objective, most=12):
    """Queues are heavy, light or absent; shelters may be small, and one may exist."""
    rng = np.random.default_rng([seed, 2])
    case = (cases.hazard if objective == "caught" else cases.streets)(seed, most, int(rng.integers(1, 4)))
    case["capacities"] = np.multiply(case["capacities"], rng.choice([0.1, 1, 1e12]))
    if objective != "caught" and rng.random() < 0.3:
        case |= {"departures": [(1, 0.5), (4, 0.5)], "one_way": rng.random(len(case["edges"])) < 0.15}
    network, existing = RoadNetwork(**case), [0] * int(rng.random() < 0.4)
    sites = range(len(existing), network.n_vertices)
    shares = rng.choice([0.2, 0.5, 0.8, 1], network.n_vertices)
    places = dict(enumerate(shares * network.weights.sum(axis=1).max() + 1)) if rng.random() < 0.4 else {}
    return Problem(network, sites, shelters, objective, existing=existing, site_capacities=places)


def all_costs(problem, blends):
    """Return the cost at each blend of every plan that fits."""
    router = Router(problem)
    routed = {
        plan: router.route([Sink(site) for site in plan])
        for plan in combinations(problem.site_vertices.tolist(), problem.shelters)
    }
    return {plan: router.cost_terms(way, blends)[:, 0] for plan, way in routed.items() if not way.overflow}


def check_relaxation(problem):
    scenarios = np.array([(k, k, 0) for k in range(problem.network.n_scenarios)], dtype=float)
    costs = all_costs(problem, scenarios)
    if not costs:
        return
    start, optima = next(iter(costs)), np.min(list(costs.values()), axis=0)
    relaxation, slack = Relaxation(Market(problem), [Router(problem)], 60.0), 1e-9 * optima.max() + 1e-9
    for goal in [*((0, k) for k in range(len(optima))), None]:
        relaxation.bound(goal, [optima], start, lambda _: 0.0, Deadline(5.0))
    exact = NetworkEngine(problem).best()
    assert exact.proven
    assert relaxation.least_regret <= exact.max_regret + slack
    tangents, anchors = relaxation.of_any_plan()[0][0], problem.anchors
    if not problem.spans:
        assert (tangents[:, 0] <= optima + slack).all()
    for first, last in problem.spans:
        u = np.linspace(1e-6, 1 - 1e-6, 9)
        blends = np.array([(first.start, first.end, at) for at in u])
        least = np.min(list(all_costs(problem, blends).values()), axis=0)
        (a, rise), (b, fall) = tangents[anchors.index(first)], tangents[anchors.index(last)]
        assert (np.maximum(a + u * rise, b - (1 - u) * fall) <= least + slack).all()


@given(seeds, st.integers(1, 3), objectives)
def test_no_plan_beats_the_bounds(seed, shelters, objective):
    check_relaxation(drawn(seed, shelters, objective))


@given(seeds, st.integers(1, 2), st.sampled_from(["aggregate", "caught"]))
def test_the_bounds_hold_when_origins_are_pooled(seed, shelters, objective):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cost_matrix, "_MOST_PAIRS", 1)
        check_relaxation(drawn(seed, shelters, objective, most=20))


@given(seeds, st.integers(2, 3), objectives, st.sampled_from([0, 0.05]))
def test_a_search_that_lists_no_plans_brackets_the_truth(seed, shelters, objective, time_limit):
    problem = drawn(seed, shelters, objective, most=18)
    hurried = replace(problem, time_limit=time_limit)
    try:
        found = NetworkEngine(hurried, local=True).best()
    except InputError:  # No plan that fits was met.
        return
    exact = NetworkEngine(problem)
    own, slack = exact.score(found.sinks).max_regret, 1e-6
    assert found.lower_bound <= exact.best().max_regret + slack
    assert own <= found.upper_bound + slack
    assert not found.proven or own <= exact.best().max_regret + slack


@given(seeds, st.sampled_from(["aggregate", "clearance"]), st.sampled_from([0.05, 1, 100]))
def test_sites_ruled_out_by_their_neighbours_are_no_better(seed, objective, width):
    case = cases.grid(9, seed, scenarios=1)
    one_way = np.random.default_rng(seed).random(144) < 0.05 * (seed % 2)
    network = RoadNetwork(**case | {"capacities": width * case["capacities"]}, one_way=one_way)
    problem = Problem(network, objective=objective)
    costs = all_costs(problem, np.zeros((1, 3)))
    if costs:
        solution = NetworkEngine(problem).best()
        assert solution.proven
        assert costs[solution.sinks[0].vertex,] == pytest.approx(min(costs.values()))


@given(seeds, st.integers(2, 4), st.integers(1, 3))
def test_branching_solves_the_p_median_problem_and_its_regret(seed, count, scenarios):
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 50, (25, 14)) * rng.choice([1.0, 0.37])
    people, order = rng.integers(0, 4, (scenarios, 25)).astype(float), np.argsort(costs, axis=1)
    pairs = cost_matrix.CostMatrix(
        np.arange(26) * 14, order.ravel().astype(np.int32), np.sort(costs).ravel(), np.full(25, 500.0), 14
    )
    totals = np.array([people @ costs[:, plan].min(axis=1) for plan in combinations(range(14), count)])
    offsets = totals.min(axis=0) * (scenarios > 1)
    median, least = Median(pairs, people, offsets, np.arange(count)), (totals - offsets).max(axis=1).min()
    median.relax(Deadline(None), 0.0)
    assert median.bound <= least + 1e-9
    median.close_gap(Deadline(None))
    assert (median.bound, median.value) == pytest.approx((least, least), abs=2e-3)


@pytest.mark.parametrize("objective", ["aggregate", "clearance"])
def test_with_no_queues_many_shelters_are_proven(objective):
    network = RoadNetwork(**cases.grid(9, scenarios=1) | {"capacities": np.full(144, np.inf)})
    assert evac_sink.solve(network, shelters=8, objective=objective).proven


def test_the_bound_counts_both_the_walk_and_the_queue_at_the_door():
    """A hundred people reach the one site after 30 s, and enter at one a second: 8,000 person-seconds."""
    bounds = LowerBounds(Router(Problem(RoadNetwork([[0, 1]], [30], [1], [[100, 0]]), sites=[1])))
    assert bounds.of_any_plan()[0, 0, 0] == 5_000
    assert 7_900 <= bounds.of_any_plan(surveyed=1)[0, 0, 0] <= 8_000


def test_a_search_goes_on_from_the_plans_that_it_is_given_and_stops_when_nobody_is_caught():
    network = RoadNetwork(**cases.grid(9), hazard_s=np.full(81, 700.0))
    fresh = NetworkEngine(Problem(network, shelters=3, objective="caught"), local=True)
    start = fresh.best()
    started = NetworkEngine(
        Problem(network, shelters=4, objective="caught", starts=[start.sinks]), local=True
    )
    assert set(start.sinks) < set(started.best().sinks)
    assert started.best().proven and evac_sink.cost(network, started.best().sinks, 0.5, "caught") == 0
    assert len(started._candidates.plans) <= 24


def test_among_many_scenarios_the_search_still_finds_the_proven_plan():
    problem = Problem(RoadNetwork(**cases.grid(6, scenarios=8)), shelters=2)
    assert NetworkEngine(problem, local=True).best().sinks == NetworkEngine(problem).best().sinks


@pytest.mark.parametrize("existing", [[], [0]])
def test_plans_that_fit_are_found_among_many_that_do_not(existing):
    """Each shelter holds just what one drawn plan sends it. Any other site holds the least of those."""
    rng, network = np.random.default_rng(4), RoadNetwork(**cases.grid(12, 4))
    sites = rng.choice(np.arange(1, 144), 40, replace=False).tolist()
    known = [*sites[:4], *existing]
    loads = (
        Router(Problem(network, existing=existing)).lay_out([Sink(s) for s in sites[:4]]).loads().max(axis=1)
    )
    places = dict.fromkeys(sites, loads.min()) | dict(zip(known, loads + 1, strict=True))
    router = Router(Problem(network, sites, 4, existing=existing, site_capacities=places))
    found = next(fitting_plans([router], rng, Deadline()))
    assert router.overflow([Sink(site) for site in found]) == 0
    assert all(router.overflow([Sink(site) for site in rng.choice(sites, 4, False)]) for _ in range(50))
