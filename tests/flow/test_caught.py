"""Waves, hazard times and full shelters, against the naive twin and by their properties."""

from itertools import combinations
from math import inf

import cases
import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evac_sink
from evac_sink import InputError, PathNetwork, Problem, RoadNetwork, Sink
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.history import Evacuation
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.flow.network.routes import Graph
from evac_sink.flow.network.trajectories import trajectories
from evac_sink.model.progress import Deadline

seeds, eighths = st.integers(0, 2**32), st.integers(0, 8).map(lambda k: k / 8)
objectives = st.sampled_from(["aggregate", "clearance", "caught", "caught"])


def drawn(seed):
    case, rng = cases.hazard(seed, most=11), np.random.default_rng(seed)
    sinks = rng.permutation(len(case["hazard_s"]))[: rng.integers(1, 4)].tolist()
    return case, sinks, {sinks[0]: int(rng.integers(0, 5)) * 4} if seed % 2 else {}


def caught(case, sinks, places, **changes):
    return evac_sink.cost(RoadNetwork(**case | changes), sinks, 0.5, "caught", site_capacities=places)


@given(seeds, eighths, objectives)
def test_the_flow_matches_the_simulation(seed, u, objective):
    case, sinks, places = drawn(seed)
    roads = {name: value for name, value in case.items() if name != "weights"}

    def true_cost(t):
        people = naive.blend(case["weights"], t)
        return float(
            naive.network_cost(**roads, people=people, sinks=sinks, objective=objective, places=places)
        )

    network = RoadNetwork(**case)
    if true_cost(0.5) == inf:
        with pytest.raises(InputError, match="cannot reach"):
            evac_sink.cost(network, sinks, u, objective)
        return
    assert evac_sink.cost(network, sinks, u, objective, site_capacities=places) == pytest.approx(
        true_cost(u), abs=1e-9
    )
    curve = evac_sink.cost_curve(network, sinks, objective, site_capacities=places)
    router = Router(Problem(network, objective=objective, site_capacities=places))
    value, slope, *_ = router.cost_terms(router.route([Sink(v) for v in sinks]), np.array([[0, 1, u]]))[0]
    for t in (0.001, abs(u - 0.002), min(u + 0.002, 0.9995), 0.4, 0.999):
        assert curve(t) == pytest.approx(true_cost(t), abs=1e-8)
        assert value + slope * (t - u) <= true_cost(t) + 1e-8


@given(seeds)
def test_a_later_hazard_an_earlier_start_or_wider_roads_never_catch_more(seed):
    case, sinks, places = drawn(seed)
    rng, usual = np.random.default_rng(seed), caught(case, sinks, places)
    case_of = {
        "hazard_s": case["hazard_s"] + rng.integers(0, 3, len(case["hazard_s"])),
        "departures": [(max(start_s - rng.integers(3), 0), share) for start_s, share in case["departures"]],
        # Widened in their order, so that tied routes stay the same.
        "capacities": np.array(case["capacities"]) * np.where(np.array(case["capacities"]) > seed % 4, 2, 1),
    }
    for name, kinder in case_of.items():
        assert caught(case, sinks, places, **{name: kinder}) <= usual + 1e-9, name


@given(seeds)
def test_saved_and_caught_are_everyone_and_each_groups_fate_adds_up(seed):
    case, sinks, places = drawn(seed)
    network = RoadNetwork(**case)
    waves, n = network.departures, network.n_vertices
    vertex, (start_s, share) = np.repeat(np.arange(n), len(waves)), np.tile(waves, (n, 1)).T.copy()
    people, room = (
        network.weights_at(0.5)[vertex] * share,
        np.array([places.get(v, inf) for v in sinks], dtype=float),
    )
    history = Evacuation(network, Graph.of(network).routes(np.array(sinks)), vertex, start_s, room).run(
        people
    )
    expected = caught(case, sinks, places)
    assert history.trace.caught == pytest.approx(expected, abs=1e-9)
    assert np.minimum(history.come, room).sum() + expected == pytest.approx(people.sum())
    found = trajectories(history, start_s)
    assert found.caught_share @ people == pytest.approx(expected, abs=1e-6)
    assert ((found.caught_at >= 0) == (found.caught_share > 0))[people > 0].all()


def test_people_are_caught_where_they_wait_even_before_a_wide_road():
    network = PathNetwork([10, 10], [2, 1], [[100, 0, 0]], hazard_s=[20, inf, inf])
    assert evac_sink.cost(network, [2], 0, "caught") == 60


@pytest.mark.parametrize(("hazard_s", "expected"), [(0.3, 0), (0.299, 7)])
def test_coming_at_the_very_time_is_in_time(hazard_s, expected):
    network = PathNetwork([0.1, 0.2], [inf, inf], [[7, 0, 0]], hazard_s=[0, inf, hazard_s])
    assert evac_sink.cost(network, [2], 0, "caught") == expected


def test_a_huge_capacity_loses_nobody():
    network = PathNetwork([1000, 10], [1e15, 1], [[100, 0, 0]], hazard_s=[5, 1050, inf])
    assert evac_sink.cost(network, [2], 0, "caught") == pytest.approx(50)


@given(seeds, objectives, st.integers(1, 3), st.booleans())
def test_lower_bounds_never_rise_above_the_cost(seed, objective, shelters, with_existing):
    case = cases.hazard(seed, most=14)
    n = len(case["hazard_s"])
    case["weights"] = np.array(case["weights"]) * (np.arange(n) % (1 + seed % 5) == 0)
    network = RoadNetwork(**case, leg_s=np.arange(n) % (1 + seed % 3))
    problem = Problem(network, None, min(shelters, n - 2), objective, existing=(0, 1) * with_existing)
    router, anchors = Router(problem), np.array(problem.anchors)
    plans, bounds = (
        np.array(list(combinations(problem.site_vertices, problem.shelters)))[:40],
        LowerBounds(router),
    )
    tangents = (
        bounds.of_plans(plans, Deadline()) if plans.shape[1] > 1 else bounds.of_single_sites(Deadline())
    )
    for row, plan in enumerate(plans):
        routed = router.route([Sink(int(v)) for v in plan])
        if not routed.overflow:
            assert (tangents[row, :, 0] <= router.cost_terms(routed, anchors)[:, 0] + 1e-9).all()


@given(seeds, st.integers(1, 2), st.integers(1, 3))
def test_the_answer_has_the_least_regret_then_the_fewest_caught_then_the_least_time(
    seed, shelters, scenarios
):
    case = cases.hazard(seed, scenarios=scenarios)
    network, places = RoadNetwork(**case), {1: 8} if seed % 2 else {}
    plans = list(combinations(range(1, network.n_vertices), shelters))
    curves = [evac_sink.cost_curve(network, [*plan, 0], "caught", site_capacities=places) for plan in plans]
    # Each cost is convex, so against each rival a plan does worst at one of that rival's corners.
    times = np.unique(np.concatenate([curve.breakpoints for curve in curves]))
    costs = np.array([curve(times) for curve in curves])
    regrets = (costs - costs.min(axis=0)).max(axis=1)
    solution = evac_sink.solve(
        network, shelters=shelters, objective="caught", existing=[0], site_capacities=places
    )
    assert solution.proven and solution.max_regret == pytest.approx(regrets.min(), abs=1e-7)

    def total_time(plan):
        try:
            return sum(evac_sink.cost(network, [*plan, 0], k) for k in range(scenarios))
        except InputError:
            return inf

    ranks = [
        (round(regret, 6), round(curve.scenario_values.sum(), 6), round(total_time(plan), 6))
        for regret, curve, plan in zip(regrets, curves, plans, strict=True)
    ]
    assert ranks[plans.index(tuple(sink.vertex for sink in solution.sinks))] == min(ranks)


@pytest.mark.parametrize("solver", ["general", "uniform"])
def test_the_path_solvers_say_why_not(solver):
    road = {"lengths": [5], "capacities": [1], "weights": [[3, 4]]}
    with pytest.raises(InputError, match="who is caught"):
        evac_sink.solve(PathNetwork(**road, hazard_s=[9, 9]), solver, objective="caught")
    with pytest.raises(InputError, match="at once"):
        evac_sink.solve(PathNetwork(**road, departures=[(0, 0.5), (9, 0.5)]), solver)
    assert evac_sink.solve(PathNetwork(**road, hazard_s=[0, 0]), solver).sinks == (Sink(1),)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hazard_s": [1]}, "each of 2 vertices"),
        ({"hazard_s": [1, np.nan]}, r"hazard_s\[1\] is nan"),
        ({"departures": [(0, 0.5)]}, "add up to 0.5"),
        ({"departures": [(-1, 1)]}, "0 or more"),
        ({"departures": [0, 1]}, "pairs"),
    ],
)
def test_bad_times_are_named(change, message):
    with pytest.raises(InputError, match=message):
        PathNetwork([5], [1], [[3, 4]], **change)


@given(seeds)
def test_networkx_keeps_hazards_waves_legs_and_slopes(seed):
    case, sinks, _ = drawn(seed)
    network = RoadNetwork(
        **case, leg_s=np.arange(len(case["hazard_s"])) / 7, tau_back=1.37 if seed % 2 else None
    )
    again = RoadNetwork.from_networkx(network.to_networkx())
    assert evac_sink.cost(again, sinks, 1, "caught") == pytest.approx(
        evac_sink.cost(network, sinks, 1, "caught")
    )
