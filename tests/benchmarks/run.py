"""The benchmark: python tests/benchmarks/run.py [PATTERN] [--data FOLDER] [--long] [--plot FILE].

Every figure is a ratio of two times from this run, each the best of a few after a warm-up.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from itertools import combinations
from pathlib import Path

import against_sumo
import futures
import guided
import hazards
import instances
import large_rasters
import many_shelters
import numpy as np
import promptness
import pyogrio
import towns
from measuring import in_turn, missed, peak_bytes, ratio, row, seconds, solve_s
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import evac_sink
from evac_sink import Problem, RoadNetwork, Sink
from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.siting.on_network import NetworkEngine
from evac_sink.study import workers

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))
import cases  # noqa: E402


def million(scratch, _data):
    file = scratch / "million.gpkg"
    instances.corridor_layers(1_000_000)[0].to_file(file)
    read_s = seconds(lambda: pyogrio.read_dataframe(file))
    times = {family: solve_s(instances.path(family, 1_000_000)) for family in ("town", "uniform", "jam")}
    for family, ours_s in times.items():
        ratio(
            f"`{family}`, 1,000,000 vertices, against pyogrio reading as many lines",
            ours_s,
            read_s,
            "<=",
            0.5,
        )
    sizes = [partial(evac_sink.solve, instances.path("town", n)) for n in (1_000_000, 100_000)]
    ratio("`town`, 1,000,000 against 100,000 vertices", *in_turn(sizes, 9), "<=", 15)
    grown, _ = peak_bytes(
        "evac_sink.solve(instances.path('town', 99))", "evac_sink.solve(instances.path('town', 1_000_000))"
    )
    row("peak bytes a vertex, the network included", grown / 1e6, "<", 500)
    even = instances.path("uniform", 1_000_000)
    solvers = [partial(evac_sink.solve, even, solver=name) for name in ("uniform", "general")]
    ratio("`uniform` against `general` on one capacity", *in_turn(solvers, 9), "<", 1)


def hard_paths(_scratch, _data):
    town_s = solve_s(instances.path("town", 100_000), 9)
    for family in ("season", "noise", "funnel", "mirror"):
        ratio(
            f"`{family}` against `town`, 100,000 vertices",
            solve_s(instances.path(family, 100_000)),
            town_s,
            "<=",
            25,
        )
    ratio(
        "24 scenarios against 2, 100,000 vertices",
        solve_s(instances.path("town", 100_000, 24)),
        town_s,
        "<=",
        20,
    )
    twins_s = seconds(lambda: evac_sink.solve(instances.path("twins", 100_000)), 1, warm=False)
    measure, times = "`twins` against `town`, 100,000 vertices", f"{twins_s:.3g} s / {town_s:.3g} s"
    print(f"| {measure} | {twins_s / town_s:,.0f} | none | {times} |")


def p_median(_scratch, _data):
    import pulp
    from spopt.locate import PMedian

    network = instances.path("town", 100)
    at = np.concatenate([[0], np.cumsum(network.lengths)])
    distances, people = np.abs(at - at[:, None]), network.weights.mean(axis=0)
    with warnings.catch_warnings(action="ignore"):
        theirs_s = seconds(
            lambda: PMedian.from_cost_matrix(distances, people, 1).solve(pulp.PULP_CBC_CMD(msg=False))
        )
    ratio("spopt's `PMedian` against `solve`, 100 vertices", theirs_s, solve_s(network, 50), ">=", 1000)


def whole_command(scratch, _data):
    for name, layer in zip(("roads", "people"), instances.corridor_layers(100_000), strict=True):
        layer.to_file(scratch / f"{name}.gpkg")
    options = "--people people.gpkg --population night,day --road-capacity capacity -o plan.gpkg --overwrite"
    command = [sys.executable, "-m", "evac_sink", "solve", "roads.gpkg", *options.split()]
    ours_s = seconds(lambda: subprocess.run(command, cwd=scratch, check=True, capture_output=True))
    # The baseline starts Python too, but is not charged for fetching the results that it writes.
    baseline = """
import time, pathlib, geopandas
inputs = [geopandas.read_file(name) for name in ("roads.gpkg", "people.gpkg")]
start = time.perf_counter()
names = ("sinks", "roads", "candidates", "people")
layers = {name: geopandas.read_file("plan.gpkg", layer=name) for name in names}
pathlib.Path("copy.gpkg").unlink(missing_ok=True)
print(time.perf_counter() - start)
for name, layer in layers.items(): layer.to_file("copy.gpkg", layer=name)"""

    def baseline_s():
        start = time.perf_counter()
        fetching_s = float(
            subprocess.run(
                [sys.executable, "-c", baseline], cwd=scratch, check=True, capture_output=True
            ).stdout
        )
        return time.perf_counter() - start - fetching_s

    ratio(
        "the command on 100,000 lines and points, against geopandas reading and writing",
        ours_s,
        min(baseline_s() for _ in range(3)),
        "<=",
        3,
    )


def against_dijkstra(name, network, target, repeats):
    order = np.argsort(network.travel_s)
    pairs, first = np.unique(np.sort(network.edges[order]), axis=0, return_index=True)
    graph, n = (
        csr_array((network.travel_s[order][first], pairs.T), shape=(network.n_vertices,) * 2),
        network.n_vertices,
    )
    graph = graph.maximum(graph.T)

    def every_vertex():
        for start in range(0, n, 1000):
            dijkstra(graph, indices=np.arange(start, min(start + 1000, n)))

    measure = f"one shelter on {name} ({n:,} vertices), against Dijkstra from every vertex"
    before_s, theirs_s = solve_s(network, repeats), seconds(every_vertex, repeats, warm=False)
    # The baseline can take minutes, in which the machine's speed changes.
    ratio(measure, min(before_s, solve_s(network, repeats)), theirs_s, "<=", target)


def one_shelter(_scratch, _data):
    against_dijkstra("a 60 x 60 grid", RoadNetwork(**cases.grid(60)), 2, 3)


def one_shelter_on_a_large_grid(_scratch, _data):
    case = cases.grid(190)
    case["weights"] *= 1.5 / case["weights"].mean()
    against_dijkstra("a 190 x 190 grid with 1.5 people a vertex", RoadNetwork(**case), 0.07, 1)


def one_shelter_in_towns(_scratch, data):
    against_dijkstra("Seaside", towns.problem(towns.seaside(data)).network, 2, 3)
    against_dijkstra("Helsinki, 24 scenarios", towns.problem(towns.helsinki(data)).network, 0.5, 1)
    _, peak = peak_bytes("", f"evac_sink.solve(towns.problem(towns.helsinki(Path({str(data)!r}))).network)")
    row("Helsinki's peak memory in GB, reading included", peak / 1e9, "<", 2)


def several_shelters(_scratch, _data):
    network = RoadNetwork(**cases.grid(60))
    sites = np.random.default_rng(3).choice(network.n_vertices, 30, replace=False).tolist()

    def evaluate_all():
        router = Router(Problem(network, sites, 3))
        anchors, plans = router.problem.anchors, list(combinations(map(Sink, sites), 3))
        on_all_cores(
            lambda plan: router.cost_terms(router.route(plan), anchors), plans, steps_each=network.n_vertices
        )

    ratio(
        "3 shelters among 30 sites, proven, against evaluating every choice",
        solve_s(network, sites=sites, shelters=3),
        seconds(evaluate_all),
        "<=",
        0.25,
    )
    same = 0
    for seed in range(50):
        sites = np.random.default_rng(seed).choice(64, 24, replace=False).tolist()
        problem = Problem(RoadNetwork(**cases.grid(8, seed)), sites, 3 + seed % 2)
        same += NetworkEngine(problem, local=True).best().sinks == NetworkEngine(problem).best().sinks
    row("local search finds the proven plan, of 50 (3 or 4 among 24 sites)", same, ">=", 48)


def study(scratch, _data):
    examples, file = HERE.parent.parent / "examples", scratch / "study.toml"
    file.write_text(
        f"roads = '{examples}/roads.shp'\npeople = '{examples}/people.shp'\npopulation = ['night', 'day']\n"
        f"[vary]\nspeed = {np.linspace(0.5, 1.5, 20).tolist()}\nscale = {np.linspace(0.5, 2, 10).tolist()}\n"
    )

    def run_on(jobs):
        evac_sink.run_study(file, tempfile.mkdtemp(dir=scratch), jobs=jobs)

    times_s = in_turn([partial(run_on, 2), partial(run_on, 1)], 2)
    ratio("a study of 200 small runs on 2 jobs, against 1", *times_s, "<=", 0.65)
    from evac_sink.study.spec import read_study

    cache = {}
    for run in read_study(file)[:20]:
        workers.carry_out(run, evac_sink.__version__, cache)
    row("layers read by 20 runs that share 2 inputs", len(cache), "<=", 2)


def plot(file):
    from matplotlib.figure import Figure

    figure, sizes = Figure(figsize=(7, 4.2), layout="constrained"), [10**power for power in range(2, 7)]
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel="vertices", ylabel="seconds to solve and prove"
    )
    for family, marker in zip(instances.FAMILIES, "os^vD<>", strict=True):
        axes.plot(sizes, [solve_s(instances.path(family, n), 2) for n in sizes], marker=marker, label=family)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(file, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="run the parts whose names match")
    parser.add_argument("--data", type=Path, help="the folder of the real towns")
    parser.add_argument("--long", action="store_true", help="add the parts that take minutes")
    parser.add_argument("--plot", type=Path, help="draw time against size")
    arguments = parser.parse_args()
    print(f"{os.cpu_count()} cores\n\n| measure | result | target | times |\n| --- | --- | --- | --- |")
    parts = [
        million,
        hard_paths,
        p_median,
        whole_command,
        one_shelter,
        several_shelters,
        futures.budget_search,
        promptness.start_up,
        study,
    ]
    parts += [
        many_shelters.tight_capacities,
        promptness.village,
        one_shelter_on_a_large_grid,
        large_rasters.frames,
        large_rasters.largest_window,
    ] * arguments.long
    if arguments.data:
        parts += [hazards.caught, many_shelters.published_medians, futures.budgets]
        parts += [
            many_shelters.medians_against_spopt,
            one_shelter_in_towns,
            guided.by_car,
            against_sumo.in_sumo,
            guided.guided_wave,
            guided.guided_helsinki,
            many_shelters.bounds_on_seaside,
            many_shelters.bounds_on_helsinki,
            many_shelters.counts,
            promptness.counts_anywhere,
            promptness.short_limits,
            promptness.short_limits_by_car,
            futures.twelve_commands,
            futures.futures_anywhere,
            futures.many_futures,
            futures.helsinki_futures,
            futures.large_budget,
        ] * arguments.long
    else:
        print("| the real towns | not run | | give their folder in --data |")
    for part in parts:
        if re.search(arguments.pattern, part.__name__):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch), arguments.data and arguments.data.resolve())
    if arguments.plot:
        plot(arguments.plot)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
