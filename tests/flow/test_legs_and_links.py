"""Legs from the road to a shelter, and links with no queue."""

import math

import cases
import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evac_sink
from evac_sink import InputError, PathNetwork, RoadNetwork, Sink
from evac_sink.model.sinks import LinkedSink

seeds, objectives = st.integers(0, 2**32), st.sampled_from(["aggregate", "clearance"])
WIDE = 10**13


def naive_cost(edges, case, legs, t, objective):
    """Give each shelter a vertex of its own, behind a road too wide to matter."""
    n = len(case["weights"][0])
    return float(
        naive.network_cost(
            [*edges, *([gate, n + i] for i, (gate, _) in enumerate(legs))],
            [*case["lengths"], *(leg_s for _, leg_s in legs)],
            [*(min(c, WIDE) for c in case["capacities"]), *[10 * WIDE] * len(legs)],
            naive.blend(case["weights"], t) + [0] * len(legs),
            list(range(n, n + len(legs))),
            objective,
            [False] * len(edges) + [True] * len(legs),
        )
    )


def with_links(case, rng):
    links = rng.random(len(case["lengths"])) < 0.3
    return case | {"capacities": np.where(links, math.inf, case["capacities"]).tolist()}


@given(seeds, objectives, st.integers(1, 3))
def test_legs_and_links_match_the_simulation(seed, objective, shelters):
    rng = np.random.default_rng(seed)
    case = with_links(cases.streets(seed), rng)
    leg_s = rng.integers(1, 8, len(case["weights"][0])).tolist()
    sinks = rng.permutation(len(leg_s))[:shelters].tolist()
    expected = naive_cost(case["edges"], case, [(v, leg_s[v]) for v in sinks], 0.25, objective)
    linked = [LinkedSink(v, leg_s=leg_s[v]) for v in sinks]
    for network, given_sinks in ((RoadNetwork(**case, leg_s=leg_s), sinks), (RoadNetwork(**case), linked)):
        assert evac_sink.cost(network, given_sinks, 0.25, objective) == pytest.approx(expected, abs=1e-8)
        if math.inf in case["capacities"]:  # A link to a shelter would tie with such a road.
            break


@given(seeds)
def test_on_a_path_every_solver_counts_legs_and_takes_links(seed):
    rng = np.random.default_rng(seed)
    case = with_links(cases.path(seed), rng)
    case["lengths"] = np.where(np.isinf(case["capacities"]), rng.integers(0, 2), case["lengths"]).tolist()
    n = len(case["weights"][0])
    network = PathNetwork(**case, leg_s=rng.integers(0, 9, n))
    general = evac_sink.solve(network, "general", listed_only=True)
    plain = [case["lengths"], [min(c, WIDE) for c in case["capacities"]]]
    ends = [[v, v + 1] for v in range(n - 1)]
    costs = np.array(
        [
            [
                float(
                    naive.network_cost(ends, [x or 1e-14 for x in plain[0]], plain[1], naive.exact(row), [v])
                )
                + network.leg_s[v] * sum(row)
                for v in range(n)
            ]
            for row in case["weights"]
        ]
    )
    assert general.proven
    if network.leg_s.any():
        assert general.max_regret == pytest.approx((costs.T - costs.min(axis=1)).max(axis=1).min(), abs=1e-8)
    for sink in [Sink(edge=e, offset=x / 2) for e, x in enumerate(case["lengths"]) if x]:
        beside = LinkedSink(edge=sink.edge, offset=sink.offset, leg_s=3)
        bare = evac_sink.cost(PathNetwork(**case), [sink], 0)
        assert evac_sink.cost(network, [beside], 0) == pytest.approx(bare + 3 * sum(case["weights"][0]))


def test_people_pass_a_shelter_with_a_long_leg():
    network = PathNetwork([10], [math.inf], [[100, 0]], leg_s=[50, 5])
    assert evac_sink.cost(network, [0, 1], 0) == 1500
    assert evac_sink.solve(network).sinks == (Sink(1),)


def test_only_a_link_may_have_no_length():
    with pytest.raises(InputError, match=r"lengths\[0\] is 0"):
        PathNetwork([0], [1], [[1, 1]])


def test_no_new_shelter_scores_the_existing_ones():
    network = PathNetwork([10], [1], [[4, 0], [0, 4]])
    solution = evac_sink.solve(network, shelters=0, existing=[1])
    assert (solution.sinks, solution.max_regret, solution.proven) == ((), 0, True)
    with pytest.raises(InputError, match="beside existing"):
        evac_sink.solve(network, shelters=0)
