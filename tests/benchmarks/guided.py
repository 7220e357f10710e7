"""Guided routes, on Seaside and Helsinki."""

import time
from dataclasses import replace

import numpy as np
import towns
from measuring import peak_bytes, row

import evac_sink
from evac_sink import registry


def located(options):
    start = time.perf_counter()
    summary = evac_sink.locate(routes="guided", **options).summary
    return summary, time.perf_counter() - start


def gap(cost, ideal):
    return f"ideal {ideal:,.0f}, {1 - ideal / cost:.1%} below"


def by_car(_scratch, data):
    summary, took_s = located(towns.by_car(data))
    (own,), (nearest,) = summary["scenarios"], summary["nearest"]["scenarios"]
    means = [cost / own["people"] for cost in (own["cost"], own["ideal_cost"])]
    detail = f"{own['mean_s']:,.0f} s / {nearest['mean_s']:,.0f} s; {gap(*means)}; {summary['signs']} signs"
    row(
        "Seaside by car: mean time, guided against nearest",
        own["mean_s"] / nearest["mean_s"],
        "<=",
        0.47,
        detail,
    )
    row("the same: share of the time limit taken, figures included", took_s / 60, "<=", 1)


def guided_wave(_scratch, data):
    small = {"shelters": 2, "sites": data / "seaside-wave/sites-8.geojson", "site_capacity": 400}
    for name, options, targets in (
        ("no refuge", {"shelters": 0}, (510, 820)),
        ("two refuges for 400", small, (350, 520)),
    ):
        summary, _ = located(towns.wave(data) | options)
        for who, own, target in zip(("residents", "evacuees"), summary["scenarios"], targets, strict=True):
            row(
                f"Seaside's wave, guided, {name}: {who} caught",
                own["caught"],
                "<=",
                target,
                gap(own["cost"], own["ideal_cost"]),
            )


def fit_helsinki(data):
    problem = towns.problem(towns.helsinki(data))
    network = problem.network
    junctions = np.flatnonzero(np.bincount(network.edges.ravel()) > 2)
    sites, people = (
        np.random.default_rng(0).choice(junctions, 100, replace=False).tolist(),
        network.weights.sum(axis=1),
    )
    places, t, start = dict.fromkeys(sites, 0.15 * people.max()), int(people.argmax()), time.perf_counter()
    problem = replace(problem, sites=sites, shelters=10, site_capacities=places, routes="guided")
    plan = registry.installed().solve("auto", problem)  # Refuses unless a plan fits.
    took_s = time.perf_counter() - start
    cost = evac_sink.cost(network, plan.sinks, t, routes=plan.routes)
    ideal = evac_sink.ideal_cost(network, plan.sinks, t, "aggregate", places)
    return took_s, cost / people[t], ideal / people[t]


def guided_helsinki(_scratch, data):
    took_s, mean_s, ideal_s = fit_helsinki(data)
    detail = f"mean {mean_s:,.0f} s at the fullest hour; {gap(mean_s, ideal_s)}"
    row(
        "Helsinki, 10 of 100 junctions that hold 15% each, fitted: share of the time limit",
        took_s / 60,
        "<=",
        1,
        detail,
    )
    row(
        "the same: peak memory in GB",
        list(peak_bytes("", f"guided.fit_helsinki(Path({str(data)!r}))"))[1] / 1e9,
        "<",
        2,
    )
