"""Reading many frames, and the largest window."""

import resource
import subprocess
import sys

import geopandas
import numpy as np
import rasterio
import shapely
from measuring import peak_bytes, ratio, row, seconds

import evac_sink
from evac_sink.files import limits

WEST, NORTH, CRS = 500_000, 5_000_000, 32610
_SIDE, _FRAMES = 1_000, 600


def _open(path, side, cell_m, **creation):
    grid = rasterio.Affine(cell_m, 0, WEST, 0, -cell_m, NORTH)
    return rasterio.open(path, "w", "GTiff", side, side, 1, CRS, grid, "float32", -9999, **creation)


def _town(folder):
    """A road across a square of 10 km, so that the window is all of it."""
    road = shapely.LineString([(WEST + 900, NORTH - 900), (WEST + 9_100, NORTH - 9_100)])
    geopandas.GeoDataFrame({"n": [100]}, geometry=[road], crs=CRS).to_file(folder / "road.gpkg")
    return {"roads": str(folder / "road.gpkg"), "population": "n", "delay": 0, "shelters": 0}


def frames(scratch, _data):
    town, rng = _town(scratch), np.random.default_rng(0)
    ground = np.linspace(0, 10, _SIDE, dtype="f4") + rng.random((_SIDE, _SIDE), "f4") / 200
    for packing in ("deflate", "none"):
        (folder := scratch / packing).mkdir()
        for number in range(_FRAMES):
            with _open(folder / f"{30 * number}.tif", _SIDE, 10, compress=packing, zlevel=1) as file:
                file.write((7 * number / _FRAMES - ground).clip(min=0), 1)
        options = town | {"hazard": str(folder), "hazard_frames": "seconds"}

        def read(folder=folder):
            for path in folder.iterdir():
                with rasterio.open(path) as file:
                    file.read(1)

        whole_s = seconds(lambda options=options: evac_sink.locate(**options), 2)
        how = "compressed" if packing == "deflate" else "not compressed"
        ratio(
            f"a plan from 600 frames of a million cells, {how}, against rasterio's reading",
            whole_s,
            seconds(read, 2),
            "<=",
            2,
        )
    few = options | {"hazard": str(folder / "*00.tif")}
    warm = f"evac_sink.locate(**{options | {'hazard': str(folder / '*000.tif')}})"
    (_, many_bytes), (_, few_bytes) = (peak_bytes(warm, f"evac_sink.locate(**{o})") for o in (options, few))
    row(
        "its peak memory, against that of 59 frames",
        many_bytes / few_bytes,
        "<=",
        1.05,
        f"{many_bytes / 1e9:.2f} GB",
    )
    for path in scratch.glob("*/*.tif"):
        path.unlink()


def largest_window(scratch, _data):
    town, side = _town(scratch), int(limits.RASTER_CELLS**0.5) - 1
    with _open(scratch / "large.tif", side, 10_000 / side, tiled=True, compress="deflate", zlevel=1) as file:
        minutes = np.where(np.arange(side) < 0.7 * side, 20 + np.arange(side) // 100, -9999).astype("f4")
        for top in range(0, side, 1_024):
            strip = np.tile(minutes, (min(1_024, side - top), 1))
            strip[5:9, 50:54] = -9999
            file.write(strip, 1, window=((top, top + len(strip)), (0, side)))
    words = [
        town["roads"],
        "--population",
        "n",
        "--hazard",
        scratch / "large.tif",
        "--hazard-time",
        "minutes",
    ]
    outputs = ["-o", scratch / "large.gpkg", "--report", scratch / "large.html"]
    # The command must also finish when its addresses are limited to that.
    command = ["prlimit", "--as=2000000000", sys.executable, "-m", "evac_sink", "solve", *words, *outputs]
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    )
    script += f"print(resource.getrusage({resource.RUSAGE_CHILDREN}).ru_maxrss)"
    peak_kb = int(
        subprocess.run([sys.executable, "-c", script, *command], check=True, capture_output=True).stdout
    )
    row(f"a window of {side**2:,} cells, with layers and a report: GB", peak_kb * 1024 / 1e9, "<", 2)
