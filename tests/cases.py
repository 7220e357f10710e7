"""Seeded networks. Values are few and round, so that ties and empty vertices are common."""

import numpy as np


def path(seed, most=9, scenarios=2, *, uniform=False):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, most + 1))
    return {
        "lengths": rng.integers(1, 6, n - 1).tolist(),
        "capacities": [2] * (n - 1) if uniform else rng.choice([1, 2, 3, 4, 8], n - 1).tolist(),
        "weights": (rng.integers(0, 6, (scenarios, n)) * rng.choice([1, 2, 4])).tolist(),
    }


def streets(seed, most=9, scenarios=2):
    """A random tree with extra roads, which may be parallel or loops."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, most + 1))
    edges = [[int(rng.integers(max(0, v - 3), v)), v] for v in range(1, n)]
    edges += rng.integers(0, n, (rng.integers(0, 4), 2)).tolist()
    return {
        "edges": edges,
        "lengths": rng.integers(1, 5, len(edges)).tolist(),
        "capacities": rng.choice([1, 2, 3, 4], len(edges)).tolist(),
        "weights": (rng.integers(0, 4, (scenarios, n)) * rng.choice([1, 3, 6])).tolist(),
    }


def grid(side, seed=0, scenarios=2):
    """A street grid with uneven blocks, four road classes, and a crowd that moves with the scenario."""
    rng = np.random.default_rng(seed)
    index = np.arange(side * side).reshape(side, side)
    pairs = [(index[:, :-1], index[:, 1:]), (index[:-1], index[1:])]
    edges = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    x, y = np.indices((side, side)).reshape(2, -1) / side
    crowds = [np.exp(-((x - at) ** 2 + (y - at) ** 2) / 0.05) for at in np.linspace(0.3, 0.7, scenarios)]
    return {
        "edges": edges,
        "lengths": rng.uniform(60, 140, len(edges)),
        "capacities": rng.choice([1.3, 2.6, 3.9, 5.2], len(edges)),
        "weights": 10 * rng.lognormal(0, 1, (scenarios, side * side)) * (0.2 + np.array(crowds)),
    }


def hazard(seed, most=9, scenarios=2):
    """Streets with waves and hazard times, which may be one-way or fall into pieces."""
    case, rng = streets(seed, most, scenarios), np.random.default_rng([seed, 1])
    if seed % 4 == 0:
        case |= {name: case[name][1:] for name in ("edges", "lengths", "capacities")}
    return case | {
        "one_way": (rng.random(len(case["edges"])) < 0.2 * (seed % 3 == 0)).tolist(),
        "hazard_s": rng.choice([0, 3, 4, 6, 8, 11, 15, 24, np.inf], len(case["weights"][0])).tolist(),
        "departures": [[(0, 1)], [(2, 1)], [(0, 0.25), (4, 0.75)], [(1, 0.5), (2, 0.25), (6, 0.25)]][
            rng.integers(4)
        ],
    }


def futures(seed, most=8):
    """Three versions of one town, whose waves, people, closures and speeds differ."""
    case, rng = hazard(seed, most), np.random.default_rng([seed, 2])
    n, roads = len(case["hazard_s"]), len(case["edges"])
    changes = [
        {"closed": rng.permutation(roads)[: rng.integers(3)].tolist()},
        {"hazard_s": rng.permutation(case["hazard_s"]).tolist(), "departures": [(3, 1)]},
        {"weights": (rng.integers(0, 4, (2, n)) * [[1], [5]]).tolist()},
        {"paces": [(2.5, 0.25), (1, 0.75)]},
        {"tau": 1.5, "capacities": rng.permutation(case["capacities"]).tolist()},
    ]
    later = [case | changes[one] | changes[other] for one, other in rng.integers(0, len(changes), (2, 2))]
    return dict(zip(("calm", "quake", "flood"), [case, *later], strict=True))
