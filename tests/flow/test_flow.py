"""The flow kernels against their naive twins."""

import signal
from fractions import Fraction
from itertools import combinations

import cases
import naive
import numpy as np
import pytest
from evac_sink_uniform.sweep import sweep as uniform_sweep
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import evac_sink
from evac_sink import PathNetwork, Problem, RoadNetwork, Sink
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.lower_bounds import LowerBounds
from evac_sink.flow.network.routes import Graph
from evac_sink.flow.path.evaluator import PathEvaluator
from evac_sink.flow.path.sweep import sweep
from evac_sink.model.network import Blend
from evac_sink.model.progress import Deadline

seeds = st.integers(0, 2**32)
eighths = st.integers(0, 8).map(lambda k: k / 8)
objectives = st.sampled_from(["aggregate", "clearance"])


def check_quadratic(row, u, true_cost, probes):
    """The terms are exact across their reach, and the tangent never rises above the cost."""
    value, slope, square, lo, hi = row
    assert lo <= 0 <= hi
    for offset in (lo * 0.99, lo / 2, hi / 2, hi * 0.99):
        if 1e-9 < u + offset < 1 - 1e-9:
            assert value + offset * (slope + offset * square) == pytest.approx(
                float(true_cost(u + offset)), rel=1e-9, abs=1e-9
            )
    for other in probes:
        assert value + slope * (other - u) <= true_cost(other) + 1e-8


def test_people_never_use_the_edge_behind_them():
    assert evac_sink.cost(PathNetwork([1, 1], [4, 1], [[0, 8, 0]]), [0], 0) == 16


@given(seeds, eighths, st.booleans())
def test_sweeps_match_the_formula(seed, u, uniform):
    case = cases.path(seed, uniform=uniform)
    n = len(case["weights"][0])
    evaluator = PathEvaluator(PathNetwork(**case), uniform_sweep if uniform else sweep)
    costs = evaluator.costs_at(Blend(0, 1, u), np.arange(n))
    for vertex in range(n):

        def true_cost(t, x=sum(case["lengths"][:vertex])):  # noqa: B008
            return naive.path_cost(case["lengths"], case["capacities"], naive.blend(case["weights"], t), x)

        assert costs.terms[vertex, 0] == pytest.approx(float(true_cost(u)), rel=1e-12, abs=1e-12)
        check_quadratic([*costs.terms[vertex], *costs.reach[0]], u, true_cost, (0, 0.4, 1))


@given(seeds, eighths)
def test_cost_inside_an_edge_matches_the_formula(seed, t):
    case = cases.path(seed)
    for edge, length in enumerate(case["lengths"]):
        x = sum(case["lengths"][:edge]) + Fraction(length, 4)
        expected = naive.path_cost(case["lengths"], case["capacities"], naive.blend(case["weights"], t), x)
        found = evac_sink.cost(PathNetwork(**case), [Sink(edge=edge, offset=length / 4)], t)
        assert found == pytest.approx(float(expected), abs=1e-10)


@given(seeds)
def test_the_formula_matches_the_queue_simulation(seed):
    case = cases.path(seed)
    people = naive.exact(case["weights"][0])
    edges, sink = [(v, v + 1) for v in range(len(people) - 1)], seed % len(people)
    simulated = naive.network_cost(edges, case["lengths"], case["capacities"], people, [sink])
    assert simulated == naive.path_cost(
        case["lengths"], case["capacities"], people, sum(case["lengths"][:sink])
    )


@pytest.mark.parametrize("shape", ["narrowing", "widening", "sawtooth", "random"])
@pytest.mark.parametrize("crowd", [5, 50, 500])
def test_sweep_and_tree_agree_on_long_roads(shape, crowd):
    rng, n = np.random.default_rng(crowd), 400
    ramp = np.linspace(5, 0.2, n - 1)
    capacities = {
        "narrowing": ramp,
        "widening": ramp[::-1],
        "sawtooth": ramp % 1.1 + 0.2,
        "random": rng.permutation(ramp),
    }
    network = PathNetwork(rng.uniform(10, 90, n - 1), capacities[shape], rng.exponential(crowd, (2, n)))
    router = Router(Problem(network))
    by_tree = [router.cost_terms(router.route([Sink(v)]), np.array([[0, 1, 0.3]]))[0, :3] for v in range(n)]
    assert_allclose(PathEvaluator(network).costs_at(Blend(0, 1, 0.3), np.arange(n)).terms, by_tree, rtol=1e-7)


@given(seeds, eighths, objectives, st.integers(1, 3))
def test_tree_flow_matches_the_simulation(seed, u, objective, shelters):
    case = cases.streets(seed, most=12)
    network = RoadNetwork(**case)
    sinks = np.random.default_rng(seed).permutation(network.n_vertices)[:shelters].tolist()

    def true_cost(t):
        people = naive.blend(case["weights"], t)
        return naive.network_cost(
            case["edges"], case["lengths"], case["capacities"], people, sinks, objective
        )

    assert evac_sink.cost(network, sinks, u, objective) == pytest.approx(float(true_cost(u)), rel=1e-12)
    router = Router(Problem(network, objective=objective))
    row = router.cost_terms(router.route([Sink(v) for v in sinks]), np.array([[0, 1, u]]))[0]
    assert row[0] == pytest.approx(float(true_cost(min(max(u, 1e-13), 1 - 1e-13))), abs=1e-8)
    check_quadratic(row, u, true_cost, (0.001, abs(u - 0.002), 0.4, 0.999))


@given(seeds, objectives, st.integers(1, 3), st.booleans())
def test_lower_bounds_never_rise_above_the_cost(seed, objective, shelters, with_existing):
    case = cases.streets(seed, most=14)
    case["weights"] = np.array(case["weights"]) * (np.arange(len(case["weights"][0])) % (1 + seed % 5) == 0)
    problem = Problem(RoadNetwork(**case), None, shelters, objective, existing=(0,) * with_existing)
    router, anchors = Router(problem), np.array(problem.anchors)
    plans, lower_bounds = (
        np.array(list(combinations(problem.site_vertices, shelters)))[:60],
        LowerBounds(router),
    )
    bounds = [
        lower_bounds.of_plans(plans, Deadline()),
        np.repeat(lower_bounds.of_any_plan(), len(plans), axis=0),
    ]
    bounds += [lower_bounds.of_single_sites(Deadline())] * (shelters == 1)
    for row, plan in enumerate(plans):
        routed = router.route([Sink(int(v)) for v in plan])
        for u in (0, 0.3, 1):
            probes = anchors.copy()
            probes[:, 2] = u
            costs = router.cost_terms(routed, probes)[:, 0]
            for bound in bounds:
                assert (bound[row, :, 0] + bound[row, :, 1] * (u - anchors[:, 2]) <= costs + 1e-9).all()


def test_one_more_shelter_can_raise_the_cost():
    network = PathNetwork([10, 9], [10, 1], [[0, 100, 0]])
    assert [evac_sink.cost(network, sinks, 0) for sinks in ([0], [0, 2])] == [1500, 5900]


def test_tied_routes_take_the_wider_road_then_the_lower_vertex():
    def last_s(capacities):
        square = RoadNetwork(
            [[3, 1], [3, 2], [1, 0], [2, 0]], [5, 5 + 1e-10, 5, 5], capacities, [[0, 0, 0, 8]]
        )
        return evac_sink.cost(square, [0], 0, "clearance")

    assert last_s([2, 4, 2, 1]) == pytest.approx(18)
    assert last_s([4, 4, 2, 1]) == pytest.approx(14)


def test_rates_that_add_up_to_a_capacity_fill_it():
    network = RoadNetwork(
        [[0, 1], [1, 2], [1, 3]], [1, 1, 1], [3.9, 1.3, 2.6], [[0, 0, 13, 26], [0, 39, 13, 26]]
    )
    curve = evac_sink.cost_curve(network, [0], "clearance")
    assert curve([0, 0.5, 1]) == pytest.approx([12, 16, 21])


def test_ctrl_c_inside_a_kernel_arrives_as_ctrl_c():
    graph, sinks = Graph.of(RoadNetwork(**cases.grid(150))), np.array([0])
    graph.routes(sinks)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(5):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.005)
                while True:
                    graph.routes(sinks)
    finally:
        signal.signal(signal.SIGALRM, previous)
