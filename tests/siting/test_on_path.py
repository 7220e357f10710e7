"""The paper's problem, through the public functions."""

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import evac_sink
from evac_sink import InputError, PathNetwork, RoadNetwork, Sink

seeds = st.integers(0, 2**32)


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-6)


def largest_regret(network, sinks, sites=None):
    """Maximise the difference of the two exact curves piece by piece, with no bounds."""
    own, optimum = evac_sink.cost_curve(network, sinks), evac_sink.optimum_curve(network, sites)
    cuts = np.union1d(own.breakpoints, optimum.breakpoints)
    a, b = cuts[:-1], cuts[1:]
    left, middle, right = (own(t) - optimum(t) for t in (a, (a + b) / 2, b))
    bend = np.minimum(left - 2 * middle + right, -1e-300)
    peaks = np.clip((a + b) / 2 - np.clip((right - left) / bend / 4, -1, 1) * (b - a), a, b)
    return max(own(t) - optimum(t) for t in [*cuts, *peaks])


def test_the_breakpoint_that_the_paper_misses():
    network = PathNetwork([1, 1, 6], [3, 2, 2], [[0, 5, 7, 1], [0, 5, 2, 5]])
    curve = evac_sink.cost_curve(network, [0])
    assert_allclose(curve([0, 0.25, 0.5, 0.75, 1]), [45, 3025 / 64, 813 / 16, 1779 / 32, 737 / 12])
    assert {round(2 * c, 9) for c in curve.coefficients[:, 2]} >= {41 / 2, round(49 / 3, 9)}


@pytest.mark.parametrize("solver", ["auto", "general"])
def test_reference_answer_inside_an_edge(solver):
    network = PathNetwork(
        [21, 14, 27, 23, 10, 13, 29, 24, 20, 14],
        [7, 5, 4, 3, 4, 4, 6, 8, 1, 8],
        [[31, 16, 19, 3, 5, 1, 11, 48, 39, 54, 30], [36, 58, 44, 38, 33, 34, 56, 17, 49, 40, 1]],
        tau=2.0,
    )
    solution = evac_sink.solve(network, solver)
    assert (solution.solver, solution.proven, solution.sinks[0].vertex) == ("general", True, None)
    assert (solution.sinks[0].edge, solution.sinks[0].offset) == (6, pytest.approx(5.30742328519855))
    assert solution.max_regret == pytest.approx(4251.425541516248)


@given(seeds, st.integers(1, 4))
def test_curves_are_the_costs_and_their_envelope(seed, scenarios):
    times = np.cumsum([3, 1, 0.5, 7])[:scenarios]
    network = PathNetwork(**cases.path(seed, scenarios=scenarios), scenario_times=times)
    probes = np.linspace(times[0], times[-1], 23)
    costs = np.array([[evac_sink.cost(network, [v], t) for t in probes] for v in range(network.n_vertices)])
    assert_allclose(evac_sink.cost_curve(network, [0])(probes), costs[0], rtol=1e-9, atol=1e-8)
    assert_allclose(evac_sink.optimum_curve(network)(probes), costs.min(axis=0), rtol=1e-9, atol=1e-8)


@given(seeds, st.integers(1, 3), st.booleans())
def test_no_other_point_has_less_regret(seed, scenarios, uniform):
    network = PathNetwork(**cases.path(seed, most=7, scenarios=scenarios, uniform=uniform))
    solution = evac_sink.solve(network)
    assert solution.proven
    assert solution.max_regret == close(largest_regret(network, solution.sinks))
    at_worst = evac_sink.cost(network, solution.sinks, solution.worst_t) - evac_sink.optimum_curve(network)(
        solution.worst_t
    )
    assert solution.max_regret == close(at_worst)
    for edge, length in enumerate(network.lengths):
        for share in (0, 0.3, 0.6, 1):
            sinks = [Sink(edge=edge, offset=share * length)]
            regret = largest_regret(network, sinks)
            assert regret >= solution.max_regret - 1e-6
            assert evac_sink.evaluate(network, sinks).max_regret == close(regret)


@given(seeds)
def test_mirroring_keeps_the_answer(seed):
    case = cases.path(seed, most=30)
    mirrored = {name: np.flip(values, axis=-1) for name, values in case.items()}
    assert evac_sink.solve(PathNetwork(**mirrored)).max_regret == close(
        evac_sink.solve(PathNetwork(**case)).max_regret
    )


@given(seeds)
def test_splitting_an_edge_keeps_the_answer(seed):
    case = cases.path(seed, most=30)
    if case["lengths"]:
        e = seed % len(case["lengths"])
        lengths = [
            *case["lengths"][:e],
            0.25 * case["lengths"][e],
            0.75 * case["lengths"][e],
            *case["lengths"][e + 1 :],
        ]
        split = PathNetwork(
            lengths,
            np.insert(case["capacities"], e, case["capacities"][e]),
            np.insert(case["weights"], e + 1, 0, axis=1),
        )
        assert evac_sink.solve(split).max_regret == close(evac_sink.solve(PathNetwork(**case)).max_regret)


@given(seeds, st.sampled_from([1e-6, 1 / 60, 1e5]), st.sampled_from([1e-3, 7, 1e6]))
def test_changing_units_keeps_the_answer(seed, per_second, per_person):
    case = {name: np.array(values) for name, values in cases.path(seed, most=30).items()}
    converted = PathNetwork(
        case["lengths"] * 3.28,
        case["capacities"] * per_person / per_second,
        case["weights"] * per_person,
        per_second / 3.28,
    )
    solution = evac_sink.solve(converted)
    assert solution.proven
    assert solution.max_regret / per_second / per_person == close(
        evac_sink.solve(PathNetwork(**case)).max_regret
    )


@given(seeds)
def test_a_road_network_that_is_a_path_has_the_same_answer(seed):
    case, rng = cases.path(seed), np.random.default_rng(seed)
    names = rng.permutation(len(case["weights"][0]))
    edges = rng.permuted(np.column_stack([names[:-1], names[1:]]), axis=1)
    network = RoadNetwork(
        edges, case["lengths"], case["capacities"], np.array(case["weights"])[:, names.argsort()]
    )
    solution = evac_sink.solve(network)
    assert solution.max_regret == close(evac_sink.solve(PathNetwork(**case)).max_regret)
    assert evac_sink.evaluate(network, solution.sinks).max_regret == close(solution.max_regret)


def test_the_worst_t_can_lie_between_scenarios_unless_only_those_count():
    networks = (PathNetwork(**cases.path(seed), scenario_times=[6, 18]) for seed in range(200))
    network, blended = next((n, s) for n in networks if 6.5 < (s := evac_sink.solve(n)).worst_t < 17.5)
    listed = evac_sink.evaluate(network, blended.sinks, listed_only=True)
    assert listed.worst_t in (6, 18)
    assert evac_sink.solve(network, listed_only=True).max_regret <= listed.max_regret < blended.max_regret


@pytest.mark.parametrize(
    "weights", [[[7]], [[0, 0, 0]], [[0, 0, 0], [0, 0, 0]], [[5, 0, 0], [9, 0, 0]], [[5, 0, 5]]]
)
def test_degenerate_paths_and_ties_give_the_first_vertex(weights):
    ones = [1] * (len(weights[0]) - 1)
    solution = evac_sink.solve(PathNetwork(ones, ones, weights))
    assert (solution.sinks, solution.max_regret, solution.proven) == ((Sink(0),), 0, True)


def test_exact_ties_are_settled_by_pieces_not_by_splitting(monkeypatch):
    from evac_sink.flow.path.evaluator import PathEvaluator

    calls, costs_at = [], PathEvaluator.costs_at
    monkeypatch.setattr(PathEvaluator, "costs_at", lambda *args: calls.append(1) or costs_at(*args))
    solution = evac_sink.solve(PathNetwork([50] * 999, [2] * 999, [[20] * 1000, [200] * 1000], 1 / 1.2))
    assert (solution.sinks, solution.proven) == ((Sink(499),), True)
    assert len(calls) < 10


def test_a_time_limit_returns_true_bounds():
    rng = np.random.default_rng(0)
    homes = rng.lognormal(0, 1, 3000)
    network = PathNetwork(rng.uniform(10, 90, 2999), rng.choice([1.3, 2.6], 2999), [10 * homes, 80 * homes])
    hurried, best = evac_sink.solve(network, time_limit=0), evac_sink.solve(network)
    assert (hurried.proven, best.proven) == (False, True)
    assert hurried.lower_bound <= best.max_regret
    assert evac_sink.evaluate(network, hurried.sinks).max_regret <= hurried.upper_bound


def test_uniform_is_picked_for_one_capacity_and_says_why_not():
    assert evac_sink.solve(PathNetwork([1, 2], [3, 3], [[1, 2, 3]])).solver == "uniform"
    with pytest.raises(InputError, match=r"one capacity.*3\.0 to 4\.0"):
        evac_sink.solve(PathNetwork([1, 2], [3, 4], [[1, 2, 3]]), "uniform")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lengths": [1, 0]}, r"lengths\[1\] is 0"),
        ({"lengths": [1]}, "3 columns, but the 1 lengths"),
        ({"lengths": ["a", 1]}, "lengths must hold real numbers"),
        ({"capacities": [-1, 1]}, r"capacities\[0\] is -1"),
        ({"capacities": [1, np.nan]}, r"capacities\[1\] is nan"),
        ({"capacities": [1]}, "capacities has shape"),
        ({"weights": [[1, np.nan, 1]]}, r"weights\[0\]\[1\] is nan"),
        ({"weights": [[1, 1, 1], [1, 1, -2]]}, r"weights\[1\]\[2\] is -2"),
        ({"weights": np.ma.masked_equal([[1, 9, 1]], 9)}, r"weights\[0\]\[1\].*masked"),
        ({"weights": [1, 1, 1]}, "one row per scenario"),
        ({"weights": [[1, 1, 1], [1]]}, "weights must hold"),
        ({"tau": 0}, "tau is 0"),
        ({"weights": [[1] * 3] * 2, "scenario_times": [1, 1]}, r"scenario_times\[1\]"),
    ],
)
def test_bad_arrays_are_named(change, message):
    with pytest.raises(InputError, match=message):
        PathNetwork(**{"lengths": [1, 1], "capacities": [1, 1], "weights": [[1, 1, 1]]} | change)


@pytest.mark.parametrize(
    "sinks", [[], [3], [-1], [1.5], [True], [0, 0], [Sink(edge=0, offset=2)], [Sink(edge=2, offset=0.5)]]
)
def test_bad_sinks_are_refused(sinks):
    with pytest.raises(InputError, match="sinks"):
        evac_sink.cost(PathNetwork([1, 1], [1, 1], [[1, 1, 1]]), sinks, 0)


def test_t_outside_the_scenarios_is_refused():
    network = PathNetwork([1], [1], [[1, 1], [2, 2]])
    with pytest.raises(InputError, match="from 0 to 1"):
        evac_sink.cost(network, [0], 1.5)
    with pytest.raises(InputError, match="from 0 to 1"):
        evac_sink.optimum_curve(network)(-1)


@given(seeds, st.booleans())
def test_a_proof_needs_no_optimum_above_zero(seed, listed_only):
    length, night, day = np.random.default_rng(seed).uniform(1, 1000, 3)
    assert evac_sink.solve(
        PathNetwork([length], [1.3], [[night, 0], [0, day]]), listed_only=listed_only
    ).proven
