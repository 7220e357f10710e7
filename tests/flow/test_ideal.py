"""The ideal bound is never above the cost of a flow, and is close to the best one."""

import cases
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array

import evac_sink
from evac_sink.flow.ideal import contraction, queues
from evac_sink.flow.ideal.bound import ideal_bound

OBJECTIVES = ("aggregate", "clearance", "caught")


def bound(case, places, objective, effort_s=10):
    network = evac_sink.RoadNetwork(**case)
    sinks, room = np.array(list(places), dtype=np.int64), np.array(list(places.values()), dtype=float)
    return ideal_bound(network, sinks, room, network.weights[0], objective, effort_s)


def best_flow(case, places, objective, seconds=70):
    """The cost of the best flow that is steady within each second. Times must be whole.

    Someone who moves in second k does so evenly from k to k + 1, so this is a flow that can happen.
    """
    people, n = case["weights"][0], len(case["weights"][0])
    hazard_s = case["hazard_s"] if objective == "caught" else [np.inf] * n
    columns = []  # From, to, most people, door, arrival.
    for second in range(seconds):
        columns += [((v, second), (v, second + 1), np.inf, None, 0) for v in range(n)]
        for i, (a, b) in enumerate(case["edges"]):
            ways = [(a, b, 1)] + ([] if case["one_way"][i] else [(b, a, case["tau_back"][i])])
            for tail, head, pace in ways:
                if second + 1 <= hazard_s[tail]:
                    end = (head, second + pace * case["lengths"][i])
                    columns.append(((tail, second), end, case["capacities"][i], None, 0))
        for door, v in enumerate(places):
            if second + 1 <= hazard_s[v]:
                columns.append(((v, second), None, np.inf, door, second + case["leg_s"][v] + 0.5))
    entries, limits = [], np.zeros(n * seconds + len(places))
    for column, (start, end, _, door, _) in enumerate(columns):
        entries.append((1, start[1] * n + start[0], column))
        if door is not None:
            entries.append((1, n * seconds + door, column))
        elif end[1] < seconds:
            entries.append((-1, end[1] * n + end[0], column))
    for second, share in case["departures"]:
        limits[second * n : (second + 1) * n] += share * np.array(people)
    limits[n * seconds :] = np.minimum(list(places.values()), sum(people))
    values, *where = zip(*entries, strict=True)
    rows = coo_array((values, where), shape=(len(limits), len(columns)))
    arrival_s, enters = np.array([c[4] for c in columns]), np.array([c[3] is not None for c in columns])

    def most(gain):
        return linprog(-gain, A_ub=rows, b_ub=limits, bounds=[(0, c[2]) for c in columns]).x

    def missing(by_s):
        counted = 1.0 * (enters & (arrival_s < by_s))
        return sum(people) - counted @ most(counted)

    if objective == "caught":
        return missing(np.inf)
    if missing(np.inf) > 1e-6:
        return np.inf
    if objective == "aggregate":
        return arrival_s @ most(1e4 * enters - arrival_s)
    low, high = 0, 2 * seconds
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if missing(middle) > 1e-6 else (low, middle)
    return low


def whole_case(seed):
    case, rng = cases.hazard(seed, scenarios=1), np.random.default_rng([seed, 2])
    n, m = len(case["weights"][0]), len(case["edges"])
    case |= {"leg_s": rng.choice([0, 0, 2, 7], n).tolist(), "tau_back": rng.choice([1, 1, 2], m).tolist()}
    sinks = rng.choice(n, rng.integers(1, 4), replace=False).tolist()
    shares = rng.choice([0.25, 0.5, 0.75, np.inf, np.inf], len(sinks))
    return case, dict(zip(sinks, shares * (sum(case["weights"][0]) + 1), strict=True))


def street_case(seed):
    """Long streets with homes on links, uneven times, and roads that never queue."""
    rng = np.random.default_rng(seed)
    junctions = int(rng.integers(3, 7))
    pairs = [(int(rng.integers(v)), v) for v in range(1, junctions)] + rng.integers(
        0, junctions, (3, 2)
    ).tolist()
    roads, n = [], junctions
    for a, b in pairs:
        inner = int(rng.integers(4))
        stops, n = [a, *range(n, n + inner), b], n + inner
        capacity, one_way = rng.choice([0.5, 1, 3, 1e15]), rng.random() < 0.15
        roads += [(stops[i : i + 2], rng.uniform(0.3, 6), capacity, one_way) for i in range(inner + 1)]
    homes = int(rng.integers(1, 9))
    roads += [([n + i, int(rng.integers(n))], rng.choice([0, 1.7]), np.inf, True) for i in range(homes)]
    case = dict(zip(("edges", "lengths", "capacities", "one_way"), zip(*roads, strict=True), strict=True))
    case |= {
        "weights": [np.append(np.zeros(n), rng.uniform(0, 30, homes))],
        "hazard_s": np.where(rng.random(n + homes) < 0.4, np.inf, rng.uniform(3, 60, n + homes)),
        "leg_s": rng.choice([0, 2.3], n + homes),
        "tau_back": rng.uniform(0.7, 1.5, len(roads)),
        "departures": [[(0, 1)], [(0.6, 0.3), (9.1, 0.7)]][seed % 2],
    }
    return case, rng.choice(n, rng.integers(1, 4), replace=False).tolist()


@pytest.fixture(params=["whole", "contracted"])
def contracts(request, monkeypatch):
    if request.param == "contracted":
        monkeypatch.setattr(contraction, "_FEW_ARCS", 0)
    return request.param == "contracted"


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(24))
def test_bound_is_just_below_the_best_flow(seed, objective, monkeypatch):
    case, places = whole_case(seed)
    best, people = best_flow(case, places, objective), sum(case["weights"][0])
    found = bound(case, places, objective)

    assert bound(case, places, objective, 0) <= found <= best + 1e-6
    if objective == "caught":
        # The twin loses those who come at the hazard's very time, unless that is a moment later.
        later = case | {"hazard_s": np.add(case["hazard_s"], 1)}
        assert found >= best_flow(later, places, objective) - 1e-4
    elif np.isfinite(best):
        assert found >= 0.97 * best - (people if objective == "aggregate" else 2)
    monkeypatch.setattr(contraction, "_FEW_ARCS", 0)
    assert bound(case, places, objective) <= best + 1e-6
    monkeypatch.setattr(queues, "_MOST_VERTICES", 2)
    assert bound(case, places, objective) <= best + 1e-6


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("effort_s", [0, 0.001, 1])
def test_bound_is_never_above_nearest_routes(objective, effort_s, contracts):
    for seed in range(60):
        case, sinks = street_case(seed)
        places = {v: [np.inf, 20.0][objective == "caught" and (seed + v) % 3 == 0] for v in sinks}
        found = bound(case, places, objective, effort_s)
        try:
            nearest = evac_sink.cost(
                evac_sink.RoadNetwork(**case), sinks, 0, objective, site_capacities=places
            )
        except evac_sink.InputError:  # Somebody reaches no sink.
            assert found == np.inf, seed
        else:
            assert 0 <= found <= nearest * (1 + 1e-9) + 1e-9, seed


ROAD = {"edges": [[0, 1]], "lengths": [10], "capacities": [1], "weights": [[100, 0]]}
FORK = {"edges": [[0, 1], [0, 2]], "lengths": [10, 30], "capacities": [np.inf] * 2, "weights": [[100, 0, 0]]}


@pytest.mark.parametrize(
    ("case", "places", "objective", "expected"),
    [
        (ROAD, {1: np.inf}, "aggregate", 5950),  # Half a second each is lost to the slots.
        (ROAD | {"hazard_s": [np.inf, 50]}, {1: np.inf}, "caught", 60),
        (ROAD | {"hazard_s": [25.5, 50]}, {1: np.inf}, "caught", 74.5),
        (ROAD | {"hazard_s": [0, 10], "capacities": [1e15]}, {1: np.inf}, "caught", 0),
        (ROAD | {"hazard_s": [0, 0], "leg_s": [5, 0]}, {0: np.inf}, "caught", 0),
        (ROAD | {"hazard_s": [1e9, 1e9]}, {1: np.inf}, "caught", 0),
        (ROAD, {1: 70}, "caught", 30),
        (ROAD, {1: 70}, "aggregate", np.inf),
        (ROAD, {}, "caught", 100),
        (ROAD, {}, "clearance", np.inf),
        (ROAD | {"weights": [[0, 0]]}, {}, "aggregate", 0),
        (ROAD | {"edges": [[1, 0]], "one_way": [True]}, {1: np.inf}, "aggregate", np.inf),
        (ROAD | {"departures": [(3, 0.5), (7, 0.5)]}, {0: np.inf}, "aggregate", 500),
        (FORK, {1: 60, 2: 60}, "aggregate", 1800),
        (FORK, {1: 60, 2: 60}, "clearance", 30),
        (FORK | {"leg_s": [0, 25, 1]}, {1: np.inf, 2: np.inf}, "clearance", 31),
        (FORK | {"hazard_s": [0, 9, 30]}, {1: np.inf, 2: np.inf}, "caught", 0),
        (FORK | {"hazard_s": [0, 10, 29]}, {1: 60, 2: 60}, "caught", 40),
    ],
)
def test_small_cases(case, places, objective, expected, contracts):
    assert bound(case, places, objective) == pytest.approx(expected, rel=1e-6)


def test_clearance_uses_both_roads():
    assert (
        74.8
        < bound(FORK | {"capacities": [1, 1], "lengths": [10, 40]}, {1: np.inf, 2: np.inf}, "clearance")
        <= 75
    )


@pytest.mark.parametrize("objective", ["aggregate", "clearance"])
def test_bound_is_tight_on_a_long_road_where_no_flow_beats_nearest_routes(objective):
    rng, n = np.random.default_rng(0), 2000
    case = {
        "edges": np.column_stack([np.arange(n - 1), np.arange(1, n)]),
        "lengths": rng.uniform(0.1, 2, n - 1),
        "capacities": np.repeat(rng.uniform(1, 4, 20), 100)[1:],
        "weights": rng.uniform(0, 6, (1, n)),
    }
    nearest = evac_sink.cost(evac_sink.RoadNetwork(**case), [700], 0, objective)
    assert 0.99 * nearest < bound(case, {700: np.inf}, objective) <= nearest


def test_bound_repeats_when_effort_runs_out():
    case, places = cases.grid(12), {5: 600, 100: np.inf}
    assert bound(case, places, "aggregate", 0.01) == bound(case, places, "aggregate", 0.01)
