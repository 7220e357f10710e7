"""How soon a good answer comes: in a village, under a short limit, for a range, and from a cold start."""

import json
import os
import subprocess
import sys
import tarfile
import time
from dataclasses import replace
from functools import partial

import geopandas
import guided
import numpy as np
import rasterio
import shapely
import towns
from hazards import command_s
from measuring import HERE, in_turn, ratio, row

import evac_sink
from evac_sink.flow.network.evaluator import Router
from evac_sink.options.declaration import Options

ROOT = HERE.parent.parent
RELEASE_0_2 = "3c4d4b1"


def write_village(folder):
    """Eleven streets each way, under a raster so fine that every few metres of road is a site."""
    rng, corner = np.random.default_rng(0), np.array([500_000, 4_000_000])
    xy = corner + 100 * (
        np.stack(np.meshgrid(range(11), range(11)), -1) + rng.uniform(-0.2, 0.2, (11, 11, 2))
    )
    streets = np.concatenate([xy, xy.transpose(1, 0, 2)])
    layers = {
        "roads": ({}, shapely.linestrings(np.stack([streets[:, :-1], streets[:, 1:]], 2).reshape(-1, 2, 2))),
        "people": ({"n": rng.integers(5, 40, 121)}, shapely.points(xy.reshape(-1, 2))),
        "existing": ({}, shapely.points(np.add(corner, [(400, 980), (500, 980)]))),
    }
    for name, (fields, shapes) in layers.items():
        geopandas.GeoDataFrame(fields, geometry=shapes, crs=32617).to_file(folder / f"{name}.gpkg")
    grid = {"width": 240, "height": 240, "transform": rasterio.Affine(5, 0, 499_900, 0, -5, 4_001_100)}
    with rasterio.open(folder / "wave.tif", "w", count=1, dtype="float32", crs=32617, **grid) as file:
        file.write(4100 - np.add.outer(np.arange(240), np.arange(240)) // 3, 1)


def village(scratch, _data):
    write_village(scratch)
    subprocess.run(["git", "archive", RELEASE_0_2, "-o", scratch / "old.tar"], cwd=ROOT, check=True)
    with tarfile.open(scratch / "old.tar") as archive:
        archive.extractall(scratch / "old", filter="data")
    options = (
        "solve roads.gpkg --people people.gpkg --population n --existing existing.gpkg --site-capacity 750 "
        "--hazard wave.tif --hazard-time seconds --departure 30min-66min --json --shelters"
    )

    def run(root, more):
        paths = {"PYTHONPATH": os.pathsep.join(map(str, [root, root / "plugins"]))}
        command, start = (
            [sys.executable, "-m", "evac_sink", *f"{options} {more}".split()],
            time.perf_counter(),
        )
        done = subprocess.run(command, cwd=scratch, env=os.environ | paths, check=True, capture_output=True)
        return json.loads(done.stdout)["scenarios"][0]["caught"], time.perf_counter() - start

    results = []
    for root in (ROOT, scratch / "old"):
        run(root, "2 --time-limit 1s")  # Compiles the kernels.
        results.append(run(root, "2"))
    (caught, took_s), (caught_before, before_s) = results
    ratio("two refuges in a village of 121 junctions, against release 0.2.0", took_s, before_s, "<=", 0.07)
    detail = f"{caught:.1f} / {caught_before:.1f} people"
    row(
        "the same: people caught, against that release's proven plan",
        round(caught / caught_before, 9),
        "<=",
        1,
        detail,
    )


def short_limits(_scratch, data):
    problem = replace(towns.problem(towns.helsinki(data)), shelters=10)
    evac_sink.solve(problem.network, shelters=10, time_limit=1)
    plans = [evac_sink.solve(problem.network, shelters=10, time_limit=limit_s).sinks for limit_s in (15, 240)]
    people, router = problem.network.weights.sum(axis=1), Router(problem)
    means_s = [router.costs(plan).sum() / people.sum() for plan in plans]
    measure = "the mean time with a limit of 15 s, against 240 s"
    ratio(f"Helsinki, 10 shelters: {measure}", *means_s, "<=", 1.03)


def short_limits_by_car(_scratch, data):
    summaries = [guided.located(towns.by_car(data) | {"time_limit": s})[0] for s in (15, 240)]
    means_s = [summary["scenarios"][0]["mean_s"] for summary in summaries]
    ratio("Seaside by car, guided: the mean time with a limit of 15 s, against 240 s", *means_s, "<=", 1.03)


def counts_anywhere(_scratch, data):
    command_s(towns.wave(data) | {"shelters": 2, "time_limit": 1}, repeats=1, warm=False)
    together_s, *apart_s = (
        command_s(towns.wave(data) | {"shelters": count}, repeats=1, warm=False)
        for count in ["0-10", *range(11)]
    )
    ratio(
        "`--shelters 0-10` anywhere in Seaside, one command against eleven",
        together_s,
        sum(apart_s),
        "<=",
        0.25,
    )


def start_up(scratch, _data):
    examples = ROOT / "examples"
    options = {"roads": examples / "roads.shp", "people": examples / "people.shp", "population": "night,day"}
    solve = ["-m", "evac_sink", *Options.parse(options).command().split()[1:]]
    commands = [
        [*solve, "-o", "plan.gpkg", "--report", "plan.html", "--overwrite"],
        solve,
        ["-c", "import geopandas, rasterio, numba, scipy"],
    ]
    run = partial(subprocess.run, cwd=scratch, check=True, capture_output=True)
    written_s, bare_s, imports_s = in_turn([partial(run, [sys.executable, *own]) for own in commands], 5)
    measure = (
        "the example town with layers and a report, against importing geopandas, rasterio, numba and scipy"
    )
    ratio(measure, written_s, imports_s, "<=", 3)
    ratio("the same with no outputs", bare_s, imports_s, "<=", 1.8)
