"""Who is caught, on Seaside."""

import shlex
import subprocess
import sys
from dataclasses import replace

import numpy as np
import rasterio
import towns
from measuring import ratio, seconds
from scipy import ndimage

from evac_sink import registry
from evac_sink.options.declaration import Options


def proven_s(options):
    problem = towns.problem(options)

    def solve():
        assert registry.installed().solve("auto", replace(problem)).proven

    return seconds(solve, 2)


def command_s(options, *outputs, repeats=2, warm=True):
    command = [
        sys.executable,
        "-m",
        "evac_sink",
        *shlex.split(Options.parse(options).command())[1:],
        *outputs,
    ]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats, warm=warm)


def finer(source, target):
    """Cut each cell into 100, with times interpolated, so that nearly every new cell cuts its road."""
    with rasterio.open(source) as file:
        times, profile = file.read(1), file.profile
    wet = times >= 0
    nearest = ndimage.distance_transform_edt(~wet, return_distances=False, return_indices=True)
    smooth = ndimage.zoom(
        times[tuple(nearest)].astype("float32"), 10, order=1, mode="nearest", grid_mode=True
    )
    profile |= {"height": smooth.shape[0], "width": smooth.shape[1], "dtype": "float32"}
    with rasterio.open(
        target, "w", **profile | {"transform": profile["transform"] * rasterio.Affine.scale(0.1)}
    ) as file:
        file.write(np.where(np.kron(wet, np.ones((10, 10))), smooth, -1), 1)
    return target


def caught(scratch, data):
    wave = towns.wave(data)
    caught_s = proven_s(wave)
    by_time_s = proven_s(wave | {"objective": "aggregate"})
    ratio("one refuge anywhere on Seaside by `caught`, against by total time", caught_s, by_time_s, "<=", 3)
    ratio(
        "ten waves against one", proven_s(wave | {"delay": 0, "departure": "10min-20min"}), caught_s, "<=", 10
    )
    listed, outputs = (
        wave | {"sites": data / "seaside-wave/sites-24.geojson"},
        ["-o", scratch / "plan.gpkg", "--overwrite"],
    )
    fine_s = command_s(listed | {"hazard": finer(wave["hazard"], scratch / "fine.tif")}, *outputs)
    ratio("the command with 100 times the hazard's cells", fine_s, command_s(listed, *outputs), "<=", 5)
