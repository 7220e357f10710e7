"""Arrival times, queues and comparisons."""

from fractions import Fraction
from itertools import pairwise

import cases
import maps
import naive
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from maps import counts, layer, plan, roads

import evac_sink
from evac_sink import RoadNetwork
from evac_sink.flow.network.history import Evacuation
from evac_sink.flow.network.routes import Graph


@given(st.integers(0, 2**32), st.integers(1, 2))
@example(775, 1)  # Two equal roads between the same vertices, drawn opposite ways.
def test_history_matches_the_simulation(seed, shelters):
    case, rng = cases.streets(seed, most=12), np.random.default_rng(seed)
    network, n = RoadNetwork(**case), len(case["weights"][0])
    sinks, vertex = rng.permutation(n)[:shelters], rng.integers(0, n, 14)
    start_s, people = rng.permutation(40)[:14] / 4, rng.integers(0, 9, 14).astype(float)
    streets = (n, case["edges"], case["lengths"], case["capacities"])
    arrivals, queues = naive.simulate(
        *streets, list(zip(vertex.tolist(), start_s, people, strict=True)), sinks.tolist()
    )
    streams = [stream for own, _ in arrivals.values() for stream in own]
    _, step = naive.routes(*streets, sinks.tolist())
    history = Evacuation(network, Graph.of(network).routes(sinks), vertex, start_s).run(people)

    for t in (0, 3.1, 7.6, 15.3, 99):
        flowed = sum(rate * max(min(Fraction(t), end) - start, 0) for start, end, rate in streams)
        assert history.curve.arrived_by(t) == pytest.approx(
            float(flowed) + people[np.isin(vertex, sinks) & (start_s <= t)].sum()
        )

    longest, waiting = history.roads()
    for v, story in queues.items():
        area = sum((b[0] - a[0]) * (a[2] + b[1]) / 2 for a, b in pairwise(story))
        assert (longest[step[v][1]], waiting[step[v][1]]) == pytest.approx(
            (float(max(s[2] for s in story)), float(area))
        )

    def follow(v, time, ahead):
        """Walk one person to the sink; `ahead` of their own group go first."""
        first = True
        while v in step:
            story, (onward, edge) = queues[v], step[v]
            past, later = (
                [s for s in story if s[0] <= time][-1],
                next((s for s in story if s[0] > time), None),
            )
            waits = (
                past[1] + ahead
                if first
                else past[2] + (later[1] - past[2]) * (time - past[0]) / (later[0] - past[0])
            )
            v, time, first = onward, time + waits / case["capacities"][edge] + case["lengths"][edge], False
        return float(time)

    hair = Fraction(1, 10**10)
    for v, start, count, first_s, last_s in zip(
        vertex.tolist(), start_s, people, *history.groups(), strict=True
    ):
        if count:
            expected = [follow(v, Fraction(start), ahead) for ahead in (hair, Fraction(count) - hair)]
            assert [first_s, last_s] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"shelters": 2}, {"road_capacity": 1e9}])
def test_with_everyone_on_the_road_the_area_above_the_curve_is_the_cost(options):
    on_road = layer(
        [(50, 0), (150, 0), (450, 0), (600, 200)], night=[1200, 300, 0, 40], day=[10, 150, 700, 1500]
    )
    result = plan(people_layer=on_road, **options)
    for k, scenario in enumerate(result.summary["scenarios"]):
        time_s, arrived = result.arrival_curve(k)
        cost = evac_sink.cost(result.network, result.solution.sinks, k)
        assert np.trapezoid(scenario["people"] - arrived, time_s) == pytest.approx(cost, rel=1e-5)
        assert scenario["aggregate_person_s"] == pytest.approx(cost, rel=1e-9)
        assert scenario["door_to_door"]["last_s"] == pytest.approx(
            evac_sink.cost(result.network, result.solution.sinks, k, "clearance"), rel=1e-5
        )


def one_group(**options):
    """100 people walk 30 m to a road of 200 m that takes 2 a second, and 40 m more to the site."""
    crowd = layer([(0, 30), (0, 5000)], night=[100, 25], day=[0, 0])
    return plan(roads([[(0, 0), (200, 0)]], capacity=[2]), crowd, sites=layer([(200, 40)]), **options)


def test_door_to_door_adds_both_walks_and_the_delay():
    result = one_group(delay="1min", deadline="5min 40s")
    night, day = result.summary["scenarios"]
    assert (night["mean_s"], night["clearance_s"]) == pytest.approx((225, 250))
    expected = {"mean_s": 355, "p50_s": 355, "p90_s": 375, "last_s": 380, "safe": 20, "safe_share": 20 / 125}
    expected["evacuated_share"] = 20 / 125
    assert night["door_to_door"] == pytest.approx(expected, abs=1e-3)
    assert (day["people"], day["door_to_door"]["last_s"], day["door_to_door"]["safe"]) == (0, 0, 0)
    assert result.people.loc[0, ["first_s", "last_s"]].tolist() == pytest.approx([330, 380])


def test_people_left_out_are_never_safe():
    assert one_group(deadline="9h").summary["scenarios"][0]["door_to_door"]["safe"] == 100


def test_bottlenecks_are_measured_and_widened():
    result = one_group()
    (jam,) = result.summary["bottlenecks"]
    assert (jam["persons"], jam["longest_queue"], jam["waiting_person_s"]) == pytest.approx((100, 100, 2500))
    assert (jam["widening_saves_person_s"], jam["widening_saves_clearance_s"]) == pytest.approx(
        (2500 - 5000 / 3.3, 50 - 100 / 3.3)
    )
    assert result.roads.loc[0, ["direction", "persons", "queue_night", "wait_day"]].tolist() == [
        "forward",
        100,
        100,
        0,
    ]


def test_roads_point_the_way_that_people_go():
    result = plan(
        roads([[(300, 0), (0, 0)], [(300, 0), (600, 0)], [(600, 0), (600, 300)]]), at=layer([(100, 0)])
    )
    used = result.roads[result.roads["direction"] != "none"].to_crs(maps.LOCAL)
    ends = [
        np.array(line.coords)[[0, -1] if way == "forward" else [-1, 0]].sum(axis=1)
        for line, way in zip(used.geometry, used["direction"], strict=True)
    ]
    assert len(ends) == 6
    assert all(abs(end - 100) < abs(start - 100) for start, end in ends)


def test_why_this_site():
    result = plan(alternatives=5, apart=180)
    summary, optimum = result.summary, evac_sink.optimum_curve(result.network)
    for k, scenario in enumerate(summary["scenarios"]):
        assert scenario["best"]["cost"] == pytest.approx(optimum(k))
        assert scenario["best"]["regret"][scenario["name"]] == 0 < sum(scenario["best"]["regret"].values())
    plans = [summary, *summary["alternatives"]]
    places = np.array([maps.local_xy(other["sinks"][0]) for other in plans])
    assert len(plans) > 2
    assert np.linalg.norm(places[:, None] - places, axis=2)[np.triu_indices(len(plans), 1)].min() >= 180
    assert [other["max_regret"] for other in plans] == sorted(other["max_regret"] for other in plans)


def test_candidates_marked_as_bounds_are_bounds():
    rng = np.random.default_rng(0)
    crowd = layer(
        [(x, 5) for x in np.linspace(2, 590, 130)],
        night=rng.lognormal(1, 1, 130),
        day=rng.lognormal(3, 1, 130),
    )
    for options in ({}, {"objective": "clearance"}):
        result = plan(people_layer=crowd, **options)
        rated = result.candidates
        assert set(rated["regret_is"]) == {"exact", "lower bound"}
        for vertex in [*range(0, len(rated), 19), *rated.index[rated["regret_is"] == "exact"]]:
            true = evac_sink.evaluate(result.network, [vertex], **options).max_regret
            assert rated.loc[vertex, "max_regret"] <= true * (1 + 1e-6) + 1e-6
            assert rated.loc[vertex, "regret_is"] != "exact" or rated.loc[
                vertex, "max_regret"
            ] == pytest.approx(true)
    assert sum(counts(result)) == pytest.approx(crowd[["night", "day"]].to_numpy().sum())


def test_the_map_ranks_only_points_whose_regret_was_computed():
    ends = [
        ((x, y), (x + dx, y + dy))
        for x in range(0, 1200, 100)
        for y in range(0, 1200, 100)
        for dx, dy in ((100, 0), (0, 100))
    ]
    result = plan(layer([list(pair) for pair in ends]), road_capacity=0.05)
    sites, people = result._view.sites, result.network.weights_at(result.solution.worst_t).sum()
    assert 3 < len(sites.marked) < len(result.candidates) and sites.exact.all()
    exact = result.candidates[result.candidates["regret_is"] == "exact"]
    true = [evac_sink.evaluate(result.network, [v]).max_regret for v in exact.index]
    assert sites.loss * 60 * people == pytest.approx(sorted(true))
