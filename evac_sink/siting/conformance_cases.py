"""The seeded cases on which a solver plugin is checked."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from evac_sink.model.budget import Improvement

_AWKWARD_WEIGHTS = (
    [[3]],
    [[0, 0], [0, 0]],
    [[4, 4]],
    [[9, 0], [0, 9]],
    [[0, 0, 7]],
    [[5, 0, 5], [9, 0, 9]],
    [[0, 0, 0], [0, 8, 0], [6, 0, 0]],
    [[2, 2, 2, 2], [20, 20, 20, 20]],
)


def plain_cases(seed: int) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield a network's arguments and a problem's options.

    Round values make ties and empty vertices common.
    """
    rng = np.random.default_rng(seed)
    for weights in _AWKWARD_WEIGHTS:
        ones = [1] * (len(weights[0]) - 1)
        yield {"lengths": ones, "capacities": ones, "weights": weights}, {}
    for case in range(240):
        n, scenarios, on_path = int(rng.integers(2, 10)), int(rng.choice([1, 2, 2, 2, 3])), case % 3 < 2
        edges = [[v - 1 if on_path else int(rng.integers(v)), v] for v in range(1, n)]
        edges += [] if on_path else rng.integers(0, n, (rng.integers(0, 4), 2)).tolist()
        counts = rng.integers(0, 5, (scenarios, n)) * rng.choice([1, 4, 15])
        if scenarios > 1 and case % 4 == 0:  # Growth puts the worst t between the scenarios.
            counts[1] = 5 * counts[0] + counts[1] // 4
        arguments: dict[str, Any] = {} if on_path else {"edges": edges}
        arguments |= {
            "lengths": rng.integers(1, 30, len(edges)).tolist(),
            "capacities": [2] * len(edges) if case % 3 == 0 else rng.integers(1, 6, len(edges)).tolist(),
            "weights": counts.tolist(),
        }
        if case % 5 == 0:
            arguments |= {"tau": 0.5, "scenario_times": [6, 9, 21][:scenarios]}
        if not on_path and case % 2:
            # Driving: a speed for each road, and a one-way street beside a two-way one.
            arguments |= {name: [*arguments[name], arguments[name][0]] for name in ("edges", "capacities")}
            arguments |= {"lengths": [*arguments["lengths"], 1], "one_way": [False] * len(edges) + [True]}
            arguments["tau"] = rng.choice([0.5, 1, 2], len(edges) + 1).tolist()
        options: dict[str, Any] = {"listed_only": True} if case % 11 == 0 else {}
        if case >= 120 and n > 3:
            first, *sites = rng.permutation(n)[: max(3, n - 2)].tolist()
            variants: list[dict[str, Any]] = [
                {"sites": sorted(sites)},
                {"shelters": 2},
                {"objective": "clearance"},
                {"sites": sorted(sites), "shelters": 2, "objective": "clearance"},
                {"sites": sorted(sites), "existing": [first]},
                {"sites": sorted(sites), "site_capacities": {sites[0]: 1}},
            ]
            options |= variants[rng.integers(len(variants))]
        yield arguments, options
        if case % 40 == 2 and n > 3:
            yield arguments, {"routes": "guided", "time_limit": 1.0}
        if case % 4 == 1 and n > 3:
            yield _with_hazard(arguments, options, np.random.default_rng([seed, case]))


def _with_hazard(
    arguments: dict[str, Any], options: dict[str, Any], rng: np.random.Generator
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Add waves, legs and hazard times to a case, and mostly ask who is caught."""
    n = len(arguments["weights"][0])
    added = {
        "hazard_s": rng.choice([20, 45, 80, 1000], n).tolist(),
        "departures": [(0, 0.25), (15, 0.75)],
        "leg_s": rng.choice([0, 0, 6], n).tolist(),
    }
    return arguments | added, options | ({"objective": "caught"} if rng.random() < 0.75 else {})


def cases_with(takes: Collection[str], seed: int) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield cases with the extras that a solver takes, alone and together.

    Here `futures` holds the changes that each makes to the network.
    """
    rng, extras = np.random.default_rng([seed, 1]), sorted(takes)
    for case in range(15 * len(extras)):
        used, n = {extras[case % len(extras)], *rng.choice(extras, case % 2)}, int(rng.integers(4, 8))
        arguments: dict[str, Any] = {
            "edges": [
                [vertex, (vertex + 1) % n] for vertex in range(n)
            ],  # A ring, which one closure does not part.
            "lengths": rng.integers(1, 30, n).tolist(),
            "capacities": rng.integers(1, 6, n).tolist(),
            "weights": (rng.integers(0, 5, (2, n)) * 8).tolist(),
        }
        arguments, options = _with_hazard(arguments, {"sites": [0, 1, 2]}, rng)
        if "speeds" in used:
            arguments["paces"] = [(3, 0.25), (1, 0.75)]
        if "budget" in used:
            arguments["closed"] = [0]
            options |= {
                "budget": 5,
                "shelters": 2,
                "site_prices": {0: 2, 1: 3, 2: 4},
                "improvements": {"bridge": Improvement(1, [0])},
            }
        if "futures" in used:
            quake = {
                "closed": [0],
                "tau": 2,
                "weights": rng.permutation(arguments["weights"], axis=1).tolist(),
            }
            options["futures"] = {"calm": {}, "quake": quake}
        yield arguments, options
