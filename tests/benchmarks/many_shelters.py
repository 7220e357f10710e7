"""Many shelters: published p-median problems, the bounds in real towns, and how many to build."""

import json
import time
import warnings
from contextlib import suppress

import numpy as np
import towns
from hazards import command_s
from measuring import peak_bytes, ratio, row
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import evac_sink


def or_library(data):
    """Yield each problem's network, number of shelters and published optimum."""
    for case in json.loads((data / "orlib/cases.json").read_text()):
        (n, _, shelters), *roads = np.loadtxt(data / f"orlib/{case['name']}.txt", dtype=int).tolist()
        lengths = {(min(a, b) - 1, max(a, b) - 1): length for a, b, length in roads}  # The last one holds.
        network = evac_sink.RoadNetwork(
            list(lengths), list(lengths.values()), [np.inf] * len(lengths), [[1] * n]
        )
        yield network, shelters, case["optimum"]


def timed(action, *arguments, **options):
    start = time.perf_counter()
    return action(*arguments, **options), time.perf_counter() - start


def spopt_s(network, shelters, optimum):
    import pulp
    from spopt.locate import PMedian

    n = network.n_vertices
    distances = dijkstra(coo_array((network.lengths, network.edges.T), (n, n)).tocsr(), directed=False)
    with warnings.catch_warnings(action="ignore"):
        model, took_s = timed(
            lambda: PMedian.from_cost_matrix(distances, np.ones(n), shelters).solve(
                pulp.PULP_CBC_CMD(msg=False)
            )
        )
    assert round(model.problem.objective.value()) == optimum
    return took_s


def published_medians(_scratch, data):
    problems, optimal, gaps, proven, times_s = list(or_library(data)), 0, [], 0, []
    evac_sink.solve(problems[1][0], shelters=problems[1][1])
    for network, shelters, optimum in problems:
        solution, took_s = timed(evac_sink.solve, network, shelters=shelters, time_limit=60)
        cost = evac_sink.cost(network, solution.sinks, 0)
        optimal, proven = optimal + (round(cost) == optimum), proven + solution.proven
        gaps.append((solution.upper_bound - solution.lower_bound) / cost)
        times_s.append(took_s)
    row("OR-Library's 40 p-median problems: published optima found", optimal, ">=", 40)
    row("the same: widest bounds, in percent of the cost", 100 * max(gaps), "<=", 1.5)
    row("the same: proven", proven, ">=", 30, f"{sum(times_s):.3g} s in all, at most {max(times_s):.2g} s")


def medians_against_spopt(_scratch, data):
    problems = list(or_library(data))[:10]
    evac_sink.solve(problems[1][0], shelters=problems[1][1])
    ours_s = sum(timed(evac_sink.solve, network, shelters=k, time_limit=60)[1] for network, k, _ in problems)
    theirs_s = sum(spopt_s(*problem) for problem in problems)
    ratio("spopt's `PMedian` against `solve`, the first ten", theirs_s, ours_s, ">=", 10)


def located(options):
    plan, took_s = timed(evac_sink.locate, **options)
    summary = plan.summary
    return summary, summary["upper_bound"] - summary["lower_bound"], took_s


def bounds_on_seaside(_scratch, data):
    summary, width, took_s = located(towns.seaside(data) | {"road_capacity": 2.6, "shelters": 5})
    cost = max(scenario["cost"] for scenario in summary["scenarios"])
    row(
        "Seaside, 5 shelters anywhere: bounds, in percent of the cost",
        100 * width / cost,
        "<=",
        10,
        f"{took_s:.0f} s",
    )
    summary, width, took_s = located(towns.wave(data) | {"speed": 0.7, "shelters": 2})
    today = max(scenario["caught"] for scenario in summary["existing_only"]["scenarios"])
    measure = "Seaside's wave at 0.7 m/s, 2 refuges anywhere: bounds, in percent of those caught today"
    row(measure, 100 * width / today, "<=", 10, f"{width:,.0f} / {today:,.0f} people; {took_s:.0f} s")


def ten_in_helsinki(data, result):
    network = towns.problem(towns.helsinki(data)).network
    solution, took_s = timed(evac_sink.solve, network, shelters=10)
    cost = max(evac_sink.cost(network, solution.sinks, t) for t in network.scenario_times)
    result.write_text(json.dumps([took_s, (solution.upper_bound - solution.lower_bound) / cost]))


def bounds_on_helsinki(scratch, data):
    result = scratch / "result.json"
    _, peak = peak_bytes("", f"many_shelters.ten_in_helsinki(Path({str(data)!r}), Path({str(result)!r}))")
    took_s, gap = json.loads(result.read_text())
    measure = "Helsinki, 24 scenarios, 10 shelters anywhere: share of the time limit"
    row(measure, took_s / 60, "<=", 1, f"bounds {gap:.0%} of the cost apart")
    row("the same: peak memory in GB", peak / 1e9, "<", 2)


def counts(scratch, data):
    listed = towns.wave(data) | {"sites": data / "seaside-wave/sites-24.geojson"}
    outputs = ["-o", scratch / "plan.gpkg", "--overwrite"]
    together_s = command_s(listed | {"shelters": "0-6"}, *outputs, repeats=1)
    apart_s = sum(command_s(listed | {"shelters": count}, *outputs, repeats=1) for count in range(7))
    ratio("`--shelters 0-6` on Seaside's 24 sites, one command against seven", together_s, apart_s, "<=", 0.6)


def tight_capacities(_scratch, _data):
    """Each shelter holds ten more than the fullest of an even plan that plain swaps find."""
    import cases

    found = 0
    for seed in range(20):
        rng, town = np.random.default_rng(seed), cases.grid(30, seed)
        people, sites = rng.integers(1, 40, 900), rng.choice(900, 75, replace=False)
        far_m = dijkstra(coo_array((town["lengths"], town["edges"].T), (900, 900)), False, sites)
        holds = min(evened_loads(far_m, people, rng).max() for _ in range(10)) + 10
        network = evac_sink.RoadNetwork(**town | {"weights": [people]})
        with suppress(evac_sink.InputError):
            evac_sink.solve(
                network, sites=sites, shelters=5, site_capacities=dict.fromkeys(sites.tolist(), holds)
            )
            found += 1
    row("tight capacities, 5 of 75 sites: plans found, of 20 towns in which one fits", found, ">=", 20)


def evened_loads(far_m, people, rng):
    def loads(plan):
        return np.bincount(far_m[plan].argmin(axis=0), people, 5)

    plan, last = rng.choice(75, 5, replace=False).tolist(), None
    while plan != last:
        last = plan
        for at in range(5):
            plan = min(
                ([*plan[:at], site, *plan[at + 1 :]] for site in range(75)),
                key=lambda own: (loads(own) ** 2).sum(),
            )
    return loads(plan)
