"""Given routes, with splits, against the naive twin."""

from math import inf

import cases
import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evac_sink
from evac_sink import InputError, PathNetwork, Problem, RoadNetwork, Routes, Sink
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.history import Evacuation
from evac_sink.flow.network.trajectories import arrivals, trajectories
from evac_sink.model.routes import Scheme

seeds = st.integers(0, 2**32)


def drawn(seed):
    """Rank the vertices from the sinks outward, and send people to any of lower rank."""
    rng = np.random.default_rng(seed)
    case = cases.hazard(4 * seed + 1, most=10) | {"one_way": None}
    case["edges"] += rng.integers(0, len(case["hazard_s"]), (4, 2)).tolist()
    case |= {name: case[name] + rng.integers(1, 4, 4).tolist() for name in ("lengths", "capacities")}
    sinks, done, arrows = rng.permutation(len(case["hazard_s"]))[:3].tolist(), [], []
    while len(done) < len(case["hazard_s"]):
        v = int(rng.integers(len(case["hazard_s"])))
        ways = [e for e, ends in enumerate(case["edges"]) if v in ends and sum(ends) - v in done] + [-1] * (
            v in sinks
        )
        if v not in done and ways:
            shares = [[1], [0.25, 0.75], [0.5, 0.125, 0.375]][rng.integers(min(len(ways), 3))]
            arrows += [(v, int(e), share) for e, share in zip(rng.permutation(ways), shares, strict=False)]
            done.append(v)
    return case, sinks, {sinks[0]: 9}, arrows


@given(seeds, st.integers(0, 8), st.sampled_from(["aggregate", "clearance", "caught"]))
def test_split_routes_match_the_simulation(seed, eighths, objective):
    case, sinks, places, arrows = drawn(seed)
    roads, u = {name: value for name, value in case.items() if name != "weights"}, eighths / 8

    def true_cost(t):
        people = naive.blend(case["weights"], t)
        return float(
            naive.network_cost(
                **roads, people=people, sinks=sinks, objective=objective, places=places, arrows=arrows
            )
        )

    network, routes = RoadNetwork(**case), Routes(*zip(*arrows, strict=True))
    curve = evac_sink.cost_curve(network, sinks, objective, routes, places)
    router = Router(Problem(network, objective=objective, site_capacities=places))
    value, slope, *_ = router.cost_terms(
        router.route(Scheme(map(Sink, sinks), routes)), np.array([[0, 1, u]])
    )[0]
    assert evac_sink.cost(network, sinks, u, objective, routes, places) == pytest.approx(
        true_cost(u), abs=1e-9
    )
    for t in (0.001, abs(u - 0.002), 0.4, 0.999):
        assert curve(t) == pytest.approx(true_cost(t), abs=1e-8)
        assert value + slope * (t - u) <= true_cost(t) + 1e-8


@given(seeds, st.booleans())
def test_the_history_of_split_routes_adds_up(seed, with_links):
    case, sinks, places, arrows = drawn(seed)
    if with_links:
        case["capacities"] = [inf if c == 2 else c for c in case["capacities"]]
    network, routes = RoadNetwork(**case), Routes(*zip(*arrows, strict=True))
    layout = Router(Problem(network, site_capacities=places)).lay_out(Scheme(map(Sink, sinks), routes))
    waves, n = network.departures, network.n_vertices
    vertex, (start_s, share) = np.repeat(np.arange(n), len(waves)), np.tile(waves, (n, 1)).T.copy()
    people = network.weights[0, vertex] * share
    free, stopped = (
        Evacuation(network, layout.routes, vertex, start_s, room).run(people)
        for room in (None, layout.places)
    )
    total, last, caught = (
        evac_sink.cost(network, sinks, 0, way, routes, places) for way in ("aggregate", "clearance", "caught")
    )
    assert [free.curve.total_person_s, free.curve.last_s, stopped.trace.caught] == pytest.approx(
        [total, last, caught], abs=1e-8
    )
    assert free.come == pytest.approx(layout.loads()[:, 0])
    if with_links:
        nearly = RoadNetwork(**case | {"capacities": np.minimum(case["capacities"], 1e7)})
        assert evac_sink.cost(nearly, sinks, 0, "aggregate", routes) == pytest.approx(total, abs=1e-3)
    elif people.any():
        assert trajectories(stopped, start_s).caught_share @ people == pytest.approx(caught, abs=1e-5)
        assert np.nanmax(arrivals(free)[1]) == pytest.approx(last, abs=1e-5)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(0, 0, 1), (1, 0, 1)], "vertex 0 lead round in a cycle"),
        ([(0, 0, 0.5), (1, 1, 1)], "vertex 0 have shares that do not add up"),
        ([(0, 0, 1), (1, 1, 1.5), (1, 0, -0.5)], "vertex 1 have a share of -0.5"),
        ([(0, 1, 1), (1, 1, 1)], "vertex 0 use edge 1, which does not meet it"),
        ([(0, 0, 1), (1, -1, 1)], "vertex 1 enter a shelter, but there is none"),
        ([(0, 0, 1), (1, 1, 1), (2, 1, 0.5), (2, -1, 0.5)], "vertex 2 go the wrong way"),
        ([(0, 0, 1)], "vertex 0 lead by edge 0 to a vertex that has no route"),
        ([(1, 1, 1)], "vertex 0 cannot reach"),
        ([(7, 0, 1)], "vertex 7 cannot be used"),
    ],
)
def test_bad_routes_are_refused_with_the_vertex(rows, message):
    network = RoadNetwork([[0, 1], [1, 2]], [1, 1], [1, 1], [[5, 0, 0]], one_way=[False, True])
    with pytest.raises(InputError, match=message):
        evac_sink.cost(network, [2], 0, routes=Routes(*zip(*rows, strict=True)))


@given(seeds)
def test_a_solutions_nearest_routes_give_its_cost(seed):
    network = RoadNetwork(**cases.streets(seed))
    solution = evac_sink.solve(network, shelters=2)
    assert evac_sink.cost(network, solution.sinks, 0.3, routes=solution.routes) == pytest.approx(
        evac_sink.cost(network, solution.sinks, 0.3)
    )


def test_a_sink_inside_an_edge_has_no_routes():
    road = PathNetwork([10], [1], [[4, 0], [0, 4]])
    assert evac_sink.evaluate(road, [Sink(edge=0, offset=5)]).routes is None
    assert list(evac_sink.evaluate(road, [1]).routes.edge) == [0, -1]
