"""Futures, mixed speeds and budgets on arrays, against enumeration."""

from itertools import combinations

import cases
import naive
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import evac_sink
from evac_sink import Improvement, InputError, Problem, RoadNetwork, Routes
from evac_sink.flow.network.evaluator import routers_of
from evac_sink.model.progress import Deadline
from evac_sink.plugin_api import score, search_sites
from evac_sink.siting.candidate_plans import CandidatePlans
from evac_sink.siting.on_network import NetworkEngine

seeds, objectives = st.integers(0, 10**6), st.sampled_from(["aggregate", "clearance", "caught"])
GRID = np.linspace(0, 1, 201)


def drawn(seed, objective, with_budget):
    futures, rng = (
        {name: RoadNetwork(**case) for name, case in cases.futures(seed).items()},
        np.random.default_rng(seed),
    )
    first, *sites = rng.permutation(futures["calm"].n_vertices)[:5].tolist()
    terms = {
        "sites": sorted(sites),
        "existing": [first] * (seed % 2),
        "objective": objective,
        "shelters": 1 + seed % 3 // 2,
    }
    if seed % 5 < 2:
        terms["site_capacities"] = {site: int(rng.integers(5, 80)) for site in sites[:2]}
    if with_budget:
        broken = rng.permutation(futures["calm"].n_edges)[:2].tolist()
        futures = {
            name: own.replace(closed=[*own.closed, *broken[: 1 + (name != "calm")]])
            for name, own in futures.items()
        }
        works = {f"bridge {edge}": Improvement(int(rng.integers(0, 3)), [edge]) for edge in broken}
        prices = {site: int(rng.integers(2, 5)) for site in sites}
        terms |= {
            "budget": int(rng.integers(2, 8)),
            "site_prices": prices,
            "improvements": works,
            "shelters": 2,
        }
    return futures, terms


def every_plan(terms):
    if "budget" not in terms:
        return [(sites, ()) for sites in combinations(terms["sites"], terms["shelters"])]
    works = terms["improvements"]
    return [
        (sites, built)
        for count, n_built in np.ndindex(terms["shelters"] + 1, len(works) + 1)
        for sites in combinations(terms["sites"], count)
        for built in combinations(works, n_built)
        if price(terms, sites, built) <= terms["budget"]
    ]


def price(terms, sites, built):
    return sum(terms["site_prices"][site] for site in sites) + sum(
        terms["improvements"][name].price for name in built
    )


def curve_of(network, terms, sites, built):
    """Return a plan's cost in one future as a function of t, or None if that future rules it out."""
    opened = [edge for name in built for edge in terms["improvements"][name].opens]
    network, sinks = (
        network.replace(closed=np.setdiff1d(network.closed, opened)),
        [*sites, *terms["existing"]],
    )
    places, objective, people = (
        terms.get("site_capacities", {}),
        terms["objective"],
        network.weights.sum(axis=1),
    )
    if not sinks:
        return (lambda t: np.interp(t, [0, 1], people)) if objective == "caught" or not people.any() else None
    calm = network.replace(hazard_s=None)  # With no hazard, the caught are those with no way or no place.
    if objective != "caught" and any(
        evac_sink.cost(calm, sinks, t, "caught", None, places) > 1e-9 for t in (0, 1)
    ):
        return None
    return evac_sink.cost_curve(network, sinks, objective, None, places)


def enumerated(futures, terms):
    """Return each allowed plan's cost curves, by future."""
    curves = {plan: [curve_of(own, terms, *plan) for own in futures.values()] for plan in every_plan(terms)}
    return {plan: own for plan, own in curves.items() if all(own)}


def regrets(curves, times):
    costs = np.array([[curve(times) for curve in own] for own in curves.values()])
    return dict(zip(curves, (costs - costs.min(axis=0)).max(axis=2), strict=True))


@settings(max_examples=settings().max_examples * 2)
@given(seeds, objectives, st.booleans(), st.booleans())
@example(3934, "aggregate", True, True)  # The budget buys no site.
def test_the_bounds_hold_against_enumeration(seed, objective, with_budget, local):
    futures, terms = drawn(seed, objective, with_budget)
    curves, problem = enumerated(futures, terms), Problem(futures["calm"], futures=futures, **terms)
    if not curves:
        with pytest.raises(InputError, match="caught"):
            NetworkEngine(problem, local=local).best()
        return
    found = NetworkEngine(problem, local=local).best()
    plan = tuple(sink.vertex for sink in found.sinks), found.improvements
    side = {"at": 0, "before": -1e-10, "after": 1e-10}[found.worst_side]
    by_plan = regrets(curves, np.array([*GRID, 1e-10, 1 - 1e-10, found.worst_t + side]))
    assert by_plan[plan].max() <= found.upper_bound + 1e-6
    assert found.max_regret <= by_plan[plan][list(futures).index(found.worst_future)] + 1e-6
    if not local:
        assert found.proven
        # The grid can miss another plan's worst t, so each is also measured exactly.
        for (sites, built), on_grid in by_plan.items():
            exact = evac_sink.evaluate(futures, sites, **terms, built=built)
            assert exact.max_regret >= max(on_grid.max(), found.max_regret) - 1e-6
            assert (
                exact.max_regret
                <= regrets(curves, np.clip(exact.worst_t + np.array([-1e-10, 0, 1e-10]), 0, 1))[
                    sites, built
                ].max()
                + 1e-6
            )
    else:
        assert found.lower_bound <= NetworkEngine(problem).best().max_regret + 1e-6
    assert found.price == (price(terms, *plan) if with_budget else None)


@given(seeds, objectives)
def test_no_plan_costs_less_than_its_bound(seed, objective):
    futures, terms = drawn(seed, objective, with_budget=True)
    problem = Problem(futures["calm"], futures=futures, **terms | {"budget": 12})
    for table in CandidatePlans(problem, routers_of(problem), Deadline(), local=False).tables:
        table.sharpen(Deadline())
        bounds = table.tangents[..., 0].copy()
        table.evaluate(np.arange(len(bounds)))
        assert (bounds <= table.tangents[..., 0] + 1e-9).all()


@given(seeds, st.booleans())
def test_ties_in_people_go_to_the_fewest_caught_and_then_the_lowest_price(seed, with_budget):
    futures, terms = drawn(seed, "caught", with_budget)
    curves, ends = enumerated(futures, terms), np.array([0.0, 1.0])
    by_plan = regrets(curves, ends)

    def rank(plan):
        caught = sum(curve(ends).sum() for curve in curves[plan])
        return round(by_plan[plan].max(), 6), round(caught, 6), price(terms, *plan) if with_budget else 0

    found = evac_sink.solve(futures, listed_only=True, **terms)
    assert rank((tuple(sink.vertex for sink in found.sinks), found.improvements)) == min(map(rank, curves))


@given(seeds, st.sampled_from(["aggregate", "clearance"]))
def test_mixed_speeds_cost_what_their_lanes_do(seed, objective):
    case, paces = cases.streets(seed), [(3, 0.25), (0.5, 0.5), (1, 0.25)]
    curve = evac_sink.cost_curve(RoadNetwork(**case, paces=paces), [0, 3], objective)
    for t in (0.125, 0.5, 0.875):
        people = naive.blend(case["weights"], t)
        each = [
            float(
                naive.network_cost(
                    case["edges"],
                    [factor * m for m in case["lengths"]],
                    case["capacities"],
                    people,
                    [0, 3],
                    objective,
                )
            )
            for factor, _ in paces
        ]
        assert curve(t) == pytest.approx(
            max(each) if objective == "clearance" else np.dot(each, [0.25, 0.5, 0.25])
        )


def test_a_shelters_places_are_shared_by_all_speeds():
    """The slow quarter is too late. The 75 who come in time meet 60 places, not 45."""
    road = evac_sink.PathNetwork(
        [100], [1000], [[100, 0], [40, 0]], hazard_s=[500, 150], paces=[(2, 0.25), (1, 0.75)]
    )
    curve = evac_sink.cost_curve(road, [1], "caught", site_capacities={1: 60})
    assert curve([0, 1 / 3, 0.5, 1]) == pytest.approx([40, 20, 17.5, 10])
    assert evac_sink.ideal_cost(road, [1], 0, "caught", {1: 60}) <= 40


def test_a_site_that_suits_one_future_alone_is_no_rival():
    calm = RoadNetwork([[0, 1], [0, 2]], [10, 50], [10, 10], [[10, 0, 0]])
    found = evac_sink.solve({"calm": calm, "quake": calm.replace(closed=[0])}, sites=[1, 2])
    assert (found.sinks[0].vertex, found.max_regret, found.proven) == (2, 0, True)


def test_signs_hold_only_where_they_still_lead_to_a_shelter():
    """The signs send everyone the long way round. With its last road closed, they take the short one."""
    town = RoadNetwork([[0, 1], [1, 2], [0, 2]], [30, 30, 10], [np.inf] * 3, [[10, 0, 0]])
    signs = Routes([0, 1], [0, 1], [1, 1])
    assert [evac_sink.cost(town.replace(closed=closed), [2], 0, routes=signs) for closed in ([2], [1])] == [
        600,
        100,
    ]
    futures = {"calm": town, "quake": town.replace(closed=[1])}
    found = evac_sink.evaluate(futures, [2], sites=[2], routes=signs, time_limit=0.2)
    assert (found.max_regret, found.worst_future) == (500, "calm")


@pytest.mark.parametrize("seed", range(4))
def test_guided_routes_over_futures_lose_no_more_than_nearest_ones(seed):
    futures, terms = drawn(seed, "caught", with_budget=seed % 2)
    problem = Problem(futures["calm"], futures=futures, routes="guided", time_limit=0.3, **terms)
    guided = search_sites(problem)
    untold = score(problem, guided.sinks, Routes([], [], []), built=guided.improvements)
    assert guided.lower_bound <= guided.max_regret <= untold.max_regret + 1e-6


def test_the_search_finds_two_bridges_that_help_only_together():
    """Among forty cheap works that do nothing, the two on the one way out save everyone."""
    spurs = [[0, 3 + i] for i in range(40)]
    weights = [[100] + [0] * 42]
    town = RoadNetwork([[0, 1], [1, 2], *spurs], [10] * 42, [5] * 42, weights, closed=range(42))
    works = {str(edge): Improvement(1, [edge]) for edge in range(42)}
    problem = Problem(town, (), 0, "caught", existing=[2], budget=2, improvements=works)
    assert NetworkEngine(problem, local=True).best().improvements == ("0", "1")


ROAD = RoadNetwork([[0, 1]], [10], [1], [[5, 0]])


@pytest.mark.parametrize(
    ("network", "terms", "words"),
    [
        ({}, {}, "at least one future"),
        ({"a": ROAD, "b": ROAD.replace(edges=[[1, 0]])}, {}, '"b" has other edges'),
        ({"a": ROAD, "b": None}, {}, "be a RoadNetwork"),
        ({"a": ROAD, "b": ROAD}, {"solver": "general"}, "takes futures"),
        (ROAD.replace(paces=[(2, 0.5), (1, 0.5)]), {"solver": "uniform"}, "takes speeds"),
        (ROAD, {"budget": 3, "site_prices": {0: 1}}, "vertex 1 has no price"),
        (ROAD, {"budget": 3, "site_prices": {0: 1, 1: -1}}, "0 or more"),
        (ROAD, {"site_prices": {0: 1, 1: 1}}, "need a budget"),
        (ROAD, {"budget": 3, "improvements": {"x": Improvement(1, [4])}, "existing": [1]}, "edge number"),
    ],
)
def test_bad_terms_are_refused(network, terms, words):
    with pytest.raises(InputError, match=words):
        evac_sink.solve(network, **terms)


@pytest.mark.parametrize(
    "bad", [{"closed": [1]}, {"closed": [True]}, {"paces": [(1, 0.5)]}, {"paces": [(0, 1)]}]
)
def test_bad_closures_and_paces_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        ROAD.replace(**bad)


def test_the_search_gives_each_small_piece_its_shelter():
    town = RoadNetwork(**cases.grid(15)).extended(
        4, edges=[[225, 226], [227, 228]], lengths=5.0, weights=0.01
    )
    found = evac_sink.solve({"calm": town, "slow": town.replace(tau=2)}, shelters=3, time_limit=0.5)
    assert [sink.vertex for sink in found.sinks][1:] == [226, 228]
