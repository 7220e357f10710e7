"""One wave, written as models and portals write them. It covers the first 1,000 m of a road of 2,000."""

import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from maps import counts, layer
from scipy.io import netcdf_file

import evac_sink

UTM, WEST, NORTH, CELL_M = "EPSG:32635", 384_900, 6_665_275, 50
#: When each of 44 columns floods. People start in the third, and are 1,000 s from the end of the 22nd.
SECONDS = np.tile([*(640.0 + 20 * np.arange(22)), *[np.nan] * 22], (11, 1))
DEPTHS_M = np.nan_to_num(np.where(np.isnan(SECONDS), 0, 3 - np.arange(44) / 10))


def grid(column=0, cell=1.0, unit_m=1.0):
    """Place cells from a column on, at some share of the usual size."""
    return rasterio.Affine(
        *np.array([cell * CELL_M, 0, WEST + column * CELL_M, 0, -cell * CELL_M, NORTH]) / unit_m
    )


GRID = grid()


def drawn(shapes, **fields):
    """Make a layer in metres from the road's western end."""
    frame = layer(shapes, local=UTM, **fields)
    return frame.set_geometry(frame.geometry.translate(WEST + 100, NORTH - 275))


ROAD, PEOPLE = drawn([[(0, 0), (2000, 0)]]), drawn([(0, 0)], n=[100])


def plan(hazard, **options):
    usual = {"people": PEOPLE, "population": "n", "road_capacity": 1, "delay": 0, "shelters": 0}
    return evac_sink.locate(ROAD, hazard=hazard, **usual | options)


def caught(hazard, **options):
    """The twin of every file leaves 40 caught, and the grid's scale adds a fraction."""
    return pytest.approx(counts(plan(hazard, **options), "caught")[0], abs=0.5)


def refused(message, hazard, **options):
    with pytest.raises(evac_sink.InputError, match=message):
        plan(hazard, **options)


def write(path, values, grid=GRID, crs=UTM, nodata=None, dtype="float32", creation=None, **about):
    values = np.asarray(values)
    values = values.reshape(-1, *values.shape[-2:])
    if nodata is not None:
        values = np.where(np.isnan(values), nodata, values)
    driver = {".asc": "AAIGrid", ".bil": "EHdr", ".flt": "EHdr"}.get(path.suffix, "GTiff")
    path.parent.mkdir(exist_ok=True)
    size = values.shape[::-1]
    with rasterio.open(path, "w", driver, *size, crs, grid, dtype, nodata, **creation or {}) as file:
        file.write(values.astype(dtype))
        for name, value in about.items():
            setattr(file, name, value)
    return path


def frame(time_s):
    return np.where(time_s >= SECONDS, DEPTHS_M, 0)


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, file.relative_to(path.parent))
    return path


def netcdf(path, times=None, time_units=None, **variables):
    """Write grids as a classic file, south up, with the CRS that CF describes."""
    with netcdf_file(path, "w") as file:
        axes = {"y": NORTH - CELL_M * (np.arange(11)[::-1] + 0.5), "x": WEST + CELL_M * (np.arange(44) + 0.5)}
        axes = axes if times is None else {"time": np.array(times, dtype=float)} | axes
        for name, values in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", [name])
            axis[:] = values
            if name != "time":
                axis.standard_name, axis.units = f"projection_{name}_coordinate", "m"
            elif time_units:
                axis.units = time_units
        file.createVariable("crs", "i", []).crs_wkt = pyproj.CRS(UTM).to_wkt("WKT1_GDAL")
        for name, values in variables.items():
            grid = file.createVariable(name, "f", list(axes)[-np.ndim(values) :])
            grid[:], grid.grid_mapping = np.flip(values, axis=-2), "crs"
    return path
