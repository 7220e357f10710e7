"""Futures and budgets."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import towns
from hazards import command_s
from many_shelters import timed
from measuring import peak_bytes, ratio, row, seconds

import evac_sink
from evac_sink import Improvement, Problem, RoadNetwork
from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import routers_of
from evac_sink.plugin_api import score, search_sites
from evac_sink.siting.market import Market
from evac_sink.siting.on_network import NetworkEngine


def twelve(data):
    return {"speed": [0.7, 1.22], "delay": [300], "closed": [str(data / "seaside-wave/bridges.geojson")]}


def proven_s(problem, repeats=2):
    def solve():
        assert search_sites(replace(problem)).proven

    return seconds(solve, repeats)


def twelve_commands(_scratch, data):
    listed = towns.wave(data) | {
        "sites": data / "seaside-wave/sites-24.geojson",
        "shelters": 2,
        "delay": "15min",
    }
    bridges = twelve(data)["closed"][0]
    unknowns = [f"--what-if={own}" for own in ("speed=0.7,1.22", "delay=5min", f"closed={bridges}")]
    together_s = command_s(listed, *unknowns, repeats=1)
    apart_s = sum(
        command_s(listed | {"speed": speed, "delay": delay} | closed, repeats=1, warm=False)
        for speed, delay, closed in product((0.91, 0.7, 1.22), ("15min", "5min"), ({}, {"closed": bridges}))
    )
    ratio("Seaside, 12 futures, 2 of 24 sites, against twelve commands", together_s, apart_s, "<=", 0.5)


def futures_anywhere(_scratch, data):
    one, all_twelve = (towns.wave(data) | {"what_if": own} for own in (None, twelve(data)))

    def plan(options):
        assert evac_sink.locate(**options).summary["proven"]

    measure = "Seaside, 12 futures, one refuge anywhere, proven, against one future"
    ratio(measure, seconds(lambda: plan(all_twelve), 1, warm=False), seconds(lambda: plan(one), 2), "<=", 12)


def many_futures_run(data, count, result):
    unknowns = twelve(data) | ({"scale": np.linspace(0.6, 1.5, 9).tolist()} if count == 120 else {})
    options = towns.wave(data) | {"sites": data / "seaside-wave/sites-24.geojson", "shelters": 2}
    evac_sink.locate(**options)
    plan, took_s = timed(evac_sink.locate, **options, what_if=unknowns)
    assert plan.summary["proven"] and len(plan.summary["futures"]) == count
    result.write_text(str(took_s))


def many_futures(scratch, data):
    found = []
    for count in (120, 12):
        _, peak = peak_bytes(
            "", f"futures.many_futures_run(Path({str(data)!r}), {count}, Path({str(scratch / 's')!r}))"
        )
        found.append((float((scratch / "s").read_text()), peak))
    (many_s, many_bytes), (few_s, few_bytes) = found
    ratio("Seaside, 2 of 24 sites, 120 futures against 12", many_s, few_s, "<=", 12)
    row("the same: peak memory", many_bytes / few_bytes, "<=", 3, f"{many_bytes / 1e9:.2f} GB")


def helsinki_futures_run(data, result):
    """The largest piece, since with --what-if nine small ones would take nine of the shelters."""
    town = towns.problem(towns.helsinki(data)).network
    futures = {
        f"{speed} m/s, {scale} times": town.replace(tau=1 / speed, weights=scale * town.weights)
        for speed, scale in product((1, 0.7, 1.3), (1, 1.5))
    }
    evac_sink.solve(futures, shelters=10, time_limit=0)
    solution, took_s = timed(evac_sink.solve, futures, shelters=10)
    result.write_text(json.dumps([took_s, len(solution.sinks)]))


def helsinki_futures(scratch, data):
    result = scratch / "result.json"
    _, peak = peak_bytes("", f"futures.helsinki_futures_run(Path({str(data)!r}), Path({str(result)!r}))")
    row(
        "Helsinki, 10 shelters, 6 futures: share of the time limit",
        json.loads(result.read_text())[0] / 60,
        "<=",
        1,
    )
    row("the same: peak memory in GB", peak / 1e9, "<", 3)


def for_sale(data, sites):
    bridges = data / "seaside-wave/bridges.geojson"
    own = {"sites": data / f"seaside-wave/sites-{sites}.geojson", "site_price": 4e6, "listed_only": True}
    return towns.wave(data) | own | {"retrofit": bridges, "road_price": "price"}


def evaluate_all(problem):
    market = Market(problem)
    plans = [market.scheme(own) for own in market.listed().tolist()]
    for router in routers_of(problem):
        on_all_cores(
            lambda plan, router=router: router.cost_terms(router.route(plan), problem.anchors),
            plans,
            steps_each=problem.network.n_vertices,
        )


def budgets(_scratch, data):
    bridges = twelve(data)["closed"]
    for name, own in {
        "bridges down, 7 million": {"closed": bridges, "budget": 7e6},
        "four futures, 8 million": {"what_if": {"speed": [1.22], "closed": bridges}, "budget": 8e6},
    }.items():
        problem = towns.problem(for_sale(data, 8) | own)
        all_s = seconds(lambda problem=problem: evaluate_all(problem), 2)
        ratio(
            f"Seaside, {name}, proven, against evaluating every plan", proven_s(problem, 3), all_s, "<=", 0.25
        )


def large_budget(_scratch, data):
    problem = towns.problem(for_sale(data, 24) | {"what_if": twelve(data), "budget": 14e6})
    search_sites(replace(problem, time_limit=1))  # Time limits do not count compiling.
    solution, took_s = timed(search_sites, problem)
    row(
        "Seaside, 24 sites and 10 bridges, 12 futures, 14 million: share of the time limit",
        took_s / 60,
        "<=",
        1,
    )
    shelters_alone = score(problem, search_sites(replace(problem, improvements={})).sinks)
    figures = f"{solution.max_regret:,.0f} / {shelters_alone.max_regret:,.0f} people"
    row(
        "the same: regret, against the best plan of shelters alone",
        solution.max_regret / shelters_alone.max_regret,
        "<=",
        1,
        figures,
    )


def budget_search(_scratch, _data):
    import cases

    same = 0
    for seed in range(50):
        rng, town = np.random.default_rng(seed), cases.grid(7, seed)
        sites, broken = (
            rng.choice(48, 8, replace=False).tolist(),
            rng.choice(len(town["edges"]), 30, replace=False),
        )
        calm = RoadNetwork(**town, hazard_s=rng.uniform(500, 900, 49), closed=broken[:3])
        futures = {"calm": calm, "quake": calm.replace(closed=broken), "slow": calm.replace(tau=1.5)}
        works = {str(edge): Improvement(int(rng.integers(1, 4)), [edge]) for edge in broken[:8]}
        prices = {site: int(rng.integers(3, 7)) for site in sites}
        terms = {"futures": futures, "budget": 11, "site_prices": prices, "improvements": works}
        problem = Problem(calm, sites, 8, "caught", existing=[48], **terms)
        found, proven = (NetworkEngine(problem, local=local).best() for local in (True, False))
        assert proven.proven
        same += (found.sinks, found.improvements) == (proven.sinks, proven.improvements)
    row("the search finds the proven plan, of 50 (8 sites, 8 bridges, 3 futures)", same, ">=", 48)
