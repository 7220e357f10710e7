"""Several shelters, sites and clearance, through the public functions."""

import weakref
from dataclasses import replace
from itertools import combinations

import cases
import naive
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evac_sink
from evac_sink import InputError, PathNetwork, Problem, RoadNetwork, Sink
from evac_sink.siting.on_network import NetworkEngine

seeds = st.integers(0, 2**32)


def vertices(solution):
    return tuple(sink.vertex for sink in solution.sinks)


def regrets_by_curves(network, plans, objective):
    """Each plan's largest regret on a fine grid that includes every breakpoint and both sides of it."""
    curves = [evac_sink.cost_curve(network, plan, objective) for plan in plans]
    last = network.n_scenarios - 1
    cuts = np.unique(np.concatenate([curve.breakpoints for curve in curves]))
    times = np.clip(np.concatenate([cuts, cuts - 1e-9, cuts + 1e-9, np.linspace(0, last, 4001)]), 0, last)
    costs = np.array([curve(times) for curve in curves])
    return (costs - costs.min(axis=0)).max(axis=1), costs.min(axis=0).max()


@given(
    seeds, st.integers(1, 3), st.sampled_from(["aggregate", "clearance"]), st.integers(1, 3), st.booleans()
)
def test_the_answer_is_the_best_of_all_plans(seed, shelters, objective, scenarios, with_existing):
    network, existing = RoadNetwork(**cases.streets(seed, scenarios=scenarios)), [0] * with_existing
    sites = range(len(existing), network.n_vertices)
    plans = list(combinations(sites, shelters))
    regrets, scale = regrets_by_curves(network, [[*plan, *existing] for plan in plans], objective)
    options = {"sites": sites, "objective": objective, "existing": existing}
    solution = evac_sink.solve(network, shelters=shelters, **options)
    assert (solution.solver, solution.proven) == ("network", True)
    slack = 1e-3 * scale + 1e-6  # The grid can miss a kink where two plans cross.
    assert regrets.min() - 1e-6 <= solution.max_regret <= regrets.min() + slack
    assert regrets[plans.index(vertices(solution))] <= solution.max_regret + 1e-6
    other = seed % len(plans)
    assert (
        regrets[other] - 1e-6
        <= evac_sink.evaluate(network, plans[other], **options).max_regret
        <= regrets[other] + slack
    )


@given(seeds)
def test_on_a_path_it_agrees_with_general_on_vertices(seed):
    network = PathNetwork(**cases.path(seed, most=25, scenarios=3))
    sites = range(network.n_vertices)
    ours, general = NetworkEngine(Problem(network, sites)).best(), evac_sink.solve(network, "general", sites)
    assert evac_sink.solve(network, sites=sites) == replace(general, solver="network")
    assert ours.sinks == general.sinks
    assert ours.max_regret == pytest.approx(general.max_regret, abs=1e-6)


def test_vertices_alone_claim_no_proof_where_an_edge_is_better():
    network = PathNetwork([100], [100], [[10, 0], [0, 10]])
    solution = evac_sink.solve(network, "network")
    assert not solution.proven
    assert solution.lower_bound == pytest.approx(evac_sink.solve(network).max_regret)


@given(seeds)
def test_one_way_roads_match_the_simulation(seed):
    case = cases.streets(seed, scenarios=1)
    one_way = (np.random.default_rng(seed).random(len(case["edges"])) < 0.3).tolist()
    roads, n = (case["edges"], case["lengths"], case["capacities"]), len(case["weights"][0])
    costs = {
        plan: naive.network_cost(*roads, case["weights"][0], plan, one_way=one_way)
        for plan in combinations(range(n), 2)
    }
    network = RoadNetwork(**case, one_way=one_way)
    if min(costs.values()) == np.inf:
        with pytest.raises(InputError, match="lets everyone reach"):
            evac_sink.solve(network, shelters=2)
    else:
        assert vertices(evac_sink.solve(network, shelters=2)) == min(costs, key=costs.get)


@given(seeds)
def test_overfull_plans_are_neither_chosen_nor_rivals(seed):
    case = cases.streets(seed)
    network, weights = RoadNetwork(**case), np.array(case["weights"])
    places = dict.fromkeys(range(network.n_vertices), 0.6 * weights.sum(axis=1).max())

    def fits(plan):
        _, step = naive.routes(network.n_vertices, case["edges"], case["lengths"], case["capacities"], plan)
        ends = list(range(network.n_vertices))
        for _ in ends:
            ends = [step.get(v, [v])[0] for v in ends]
        return max(np.bincount(ends, row).max() for row in weights) <= places[0] + 1e-9

    plans = list(filter(fits, combinations(places, 2)))
    if not plans:
        with pytest.raises(InputError, match=r"least overflow.*places.*nearest shelter"):
            evac_sink.solve(network, shelters=2, site_capacities=places)
        return
    solution = evac_sink.solve(network, shelters=2, site_capacities=places)
    regrets, scale = regrets_by_curves(network, plans, "aggregate")
    assert vertices(solution) in plans
    assert solution.max_regret == pytest.approx(regrets.min(), abs=1e-3 * scale + 1e-6)


def test_clearance_reports_a_limit_where_a_vertex_empties():
    # As the far vertex empties, its last few still walk 100 s; at t = 1 itself nobody does.
    network = PathNetwork([50, 50], [1, 1], [[0, 0, 1], [0, 0, 0]])
    assert evac_sink.cost(network, [0], 1, "clearance") == 0
    assert evac_sink.cost_curve(network, [0], "clearance")([1 - 1e-12, 1]) == pytest.approx([100, 0])
    # The first few reach the near, narrow site 40 s sooner; as more come, its queue eats that lead.
    limit = evac_sink.evaluate(PathNetwork([90, 50], [10, 1], [[0, 0, 0], [0, 9, 0]]), [0], [2], "clearance")
    assert (limit.max_regret, limit.worst_t, limit.worst_side) == (pytest.approx(40), 0, "after")


@pytest.mark.parametrize("shelters", [1, 2, 3])
def test_without_queues_it_is_the_p_median_problem(shelters):
    import pulp
    from spopt.locate import PMedian

    case = cases.grid(5, seed=shelters, scenarios=1) | {"capacities": np.full(40, 1e12)}
    network = RoadNetwork(**case)
    distances = nx.floyd_warshall_numpy(network.to_networkx(), range(25), weight="length")
    median = PMedian.from_cost_matrix(distances, case["weights"][0], shelters).solve(
        pulp.PULP_CBC_CMD(msg=False)
    )
    solution = evac_sink.solve(network, shelters=shelters)
    assert vertices(solution) == tuple(site for site, served in enumerate(median.fac2cli) if served)
    assert evac_sink.cost(network, solution.sinks, 0) == pytest.approx(median.problem.objective.value())


def test_local_search_finds_the_plan_but_claims_no_proof():
    problem = Problem(RoadNetwork(**cases.grid(6)), shelters=3)
    found, again, best = (NetworkEngine(problem, local=local).best() for local in (True, True, False))
    assert found == again
    assert (found.sinks, found.proven, best.proven) == (best.sinks, False, True)
    assert found.lower_bound <= best.max_regret <= found.upper_bound


@pytest.mark.parametrize("shelters", [1, 2, 9])
def test_a_time_limit_returns_true_bounds(shelters):
    network = RoadNetwork(**cases.grid(9))
    hurried = evac_sink.solve(network, shelters=shelters, time_limit=0)
    assert (len(hurried.sinks), hurried.proven) == (shelters, False)
    assert hurried.lower_bound <= hurried.max_regret <= hurried.upper_bound
    if shelters < 9:
        assert hurried.lower_bound <= evac_sink.solve(network, shelters=shelters).max_regret
        assert evac_sink.evaluate(network, hurried.sinks).max_regret <= hurried.upper_bound


def test_sinks_inside_edges_have_a_cost_on_any_network():
    network = RoadNetwork([[0, 1], [1, 2], [2, 0]], [10, 10, 10], [1, 1, 1], [[2, 2, 0]])
    sinks = [Sink(edge=0, offset=3), Sink(edge=0, offset=6)]
    assert evac_sink.cost(network, sinks, 0) == 2 * (3 + 1) + 2 * (4 + 1)
    assert evac_sink.evaluate(network, sinks).max_regret == 18


@pytest.mark.parametrize("directed", [False, True])
def test_networkx_round_trip(directed):
    case = cases.streets(3)
    network = RoadNetwork(
        **case,
        tau=0.5,
        scenario_times=[2, 5],
        one_way=np.arange(len(case["edges"])) == 2 - 9 * (not directed),
    )
    back = RoadNetwork.from_networkx(network.to_networkx())
    assert (back.n_edges, back.one_way.sum(), back.scenario_times.tolist()) == (
        network.n_edges,
        directed,
        [2, 5],
    )
    assert evac_sink.solve(back, shelters=2) == evac_sink.solve(network, shelters=2)


def test_osmnx_style_graphs():
    graph = nx.MultiDiGraph([(90, 7, {"length": 10}), (7, 90, {"length": 10}), (7, 55, {"length": 5})])
    graph.nodes[90]["night"] = 4
    network = RoadNetwork.from_networkx(graph, weights="night", capacity=2.0)
    assert (network.labels, network.n_edges, network.one_way.sum()) == ((7, 55, 90), 2, 1)
    assert evac_sink.cost(network, [1], 0) == 4 * (15 + 1)
    with pytest.raises(InputError, match="capacity='capacity' gives None"):
        RoadNetwork.from_networkx(graph, weights="night")
    with pytest.raises(InputError, match="No node has the attribute 'nihgt'"):
        RoadNetwork.from_networkx(graph, weights="nihgt", capacity=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites": [0, 9]}, r"sites\[1\] is 9"),
        ({"sites": []}, "only 0 sites"),
        ({"sites": [True, False, True]}, "not true and false"),
        ({"shelters": 0}, "shelters is 0"),
        ({"objective": "clearence"}, 'Did you mean "clearance"'),
        ({"solver": "genral"}, 'Did you mean "general"'),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        evac_sink.solve(PathNetwork([1, 1], [1, 1], [[1, 1, 1]]), **options)


def test_with_no_allowed_plan_own_sinks_are_their_own_rival():
    solution = evac_sink.evaluate(PathNetwork([1], [1], [[5, 5]]), [1], sites=[0], site_capacities={0: 1})
    assert (solution.max_regret, solution.proven) == (0, False)


def test_a_solved_problem_shows_no_cache_and_is_let_go():
    problem = Problem(RoadNetwork(**cases.grid(4)))
    evac_sink.plugin_api.score(problem, [0])
    assert not hasattr(problem, "memo")
    network = weakref.ref(problem.network)
    del problem
    assert network() is None


def test_a_refusal_names_the_one_way_dead_ends_of_a_graph():
    graph = nx.DiGraph([("a", "b"), ("b", "a"), ("b", "pier"), ("a", "yard")])
    nx.set_node_attributes(graph, 5, "people")
    nx.set_edge_attributes(graph, 10, "length")
    with pytest.raises(InputError, match=r"'pier', 'yard'.*contraflow=True"):
        evac_sink.solve(RoadNetwork.from_networkx(graph, weights="people", capacity=1))


def test_a_search_says_when_the_clock_cut_it_short():
    network = RoadNetwork(**cases.grid(12))
    assert evac_sink.solve(network, shelters=6, time_limit=0).cut_short
    assert not evac_sink.solve(network, sites=range(8), shelters=2).cut_short


def test_a_refusal_that_is_not_proven_says_so():
    network = RoadNetwork(**cases.grid(12))
    with pytest.raises(evac_sink.InputError, match="not proven that no plan fits"):
        evac_sink.solve(
            network,
            shelters=6,
            time_limit=0.1,
            site_capacities=dict.fromkeys(range(144), network.weights.sum(axis=1).max() / 5.999),
        )
