"""Small maps for tests. Shapes are drawn in metres east and north of one point."""

import functools
import json
import os
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from click.testing import CliRunner

import evac_sink
from evac_sink.cli import main

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
LOCAL = "+proj=aeqd +lon_0=24.9 +lat_0=60.1 +datum=WGS84"
UTM = 32635
OPTIONS = {"population": "night,day", "road_capacity": "capacity"}
ARGUMENTS = ["--population", "night,day", "--road-capacity", "capacity"]


# PROJ takes longer to find these than most tests take to run.
_crs = functools.cache(pyproj.CRS)
_transformer = functools.cache(functools.partial(pyproj.Transformer.from_crs, always_xy=True))


def layer(shapes, crs=UTM, local=LOCAL, **fields):
    """Make a layer from WKT, points (x, y), or lines [(x, y), ...]."""

    def shape(given):
        if isinstance(given, str):
            return shapely.from_wkt(given)
        return (
            shapely.LineString(given)
            if isinstance(given, list)
            else shapely.Point(given)
            if isinstance(given, tuple)
            else given
        )

    placed = shapely.transform(
        list(map(shape, shapes)), _transformer(local, crs).transform, include_z=None, interleaved=False
    )
    return geopandas.GeoDataFrame(fields, range(len(shapes)), geometry=list(placed), crs=_crs(crs))


def box(x, y, half=20):
    return shapely.box(x - half, y - half, x + half, y + half)


def roads(lines=None, **options):
    """A road of 900 m that runs east, then north."""
    lines = lines or [[(0, 0), (150, 0), (300, 0)], [(300, 0), (600, 0)], [(600, 0), (600, 300)]]
    return layer(
        lines,
        **{"name": ["Côte Road"] * len(lines), "capacity": [2.6, 1.3, 3.9, *[2.6] * len(lines)][: len(lines)]}
        | options,
    )


def people(**options):
    places = [(50, 10), (250, -20), (450, 5), (610, 200)]
    return layer(places, **{"night": [1200, 300, 0, 40], "day": [10, 150, 700, 1500]} | options)


def plan(road_layer=None, people_layer=None, **options):
    given = {"people": people() if people_layer is None else people_layer}
    return evac_sink.locate(roads() if road_layer is None else road_layer, **OPTIONS | given | options)


def local_xy(point, local=LOCAL):
    return _transformer(4326, local).transform(point["lon"], point["lat"])


def counts(result, key="people"):
    return [scenario[key] for scenario in result.summary["scenarios"]]


def warned(result, text):
    return any(text in warning for warning in result.summary["warnings"])


def assert_same_answer(result, expected=None, *, metres=0.05, rel=1e-4, local=LOCAL):
    expected = plan() if expected is None else expected
    assert counts(result) == pytest.approx(counts(expected))
    assert result.summary["max_regret"] == pytest.approx(expected.summary["max_regret"], rel=rel)
    places = [local_xy(sink, local) for sink in result.summary["sinks"]]
    np.testing.assert_allclose(places, [local_xy(sink) for sink in expected.summary["sinks"]], atol=metres)


def save(frame, path, **options):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path, **options)
    return path


def raster(path, row, *, rows=10, cell_m=100, west=-100, nodata=-1, crs=LOCAL, **about):
    """Write cells from the west, alike in every row unless a whole grid is given."""
    values = np.array(row, dtype=about.pop("dtype", "float32"))
    values = np.tile(values, (rows, 1)) if values.ndim == 1 else values
    values = values[None] if values.ndim == 2 else values
    transform = rasterio.Affine(cell_m, 0, west, 0, -cell_m, cell_m * (values.shape[1] // 2 + 0.5))
    driver = "AAIGrid" if path.suffix == ".asc" else "GTiff"
    with rasterio.open(path, "w", driver, *values.shape[::-1], crs, transform, values.dtype, nodata) as file:
        file.write(values)
        for name, value in about.items():
            setattr(file, name, value)
    return path


def cli(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(*arguments):
    return json.loads(cli(*arguments, "--json").stdout)


def program(*names):
    """Find a program that some tests need, or skip them. In CI its absence is a failure."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("EVAC_SINK_NO_SKIP") else pytest.skip)(f"{names[-1]} is not installed")
    return found
