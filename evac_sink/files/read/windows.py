"""Read one window of a GeoTIFF or an Esri ASCII grid, so that a national grid will do."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from evac_sink.files import limits
from evac_sink.files.crs import settle_crs
from evac_sink.files.layer import Layer, folded
from evac_sink.files.raster import Grid, Raster
from evac_sink.files.read import local
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import InputError, suggest

#: Cells around the window, for interpolation.
_RIM = 2


class RasterFile:
    """An open raster. `source.layer` picks one band, by its description or its number."""

    def __init__(self, dataset: Any, source: local.Source, crs: pyproj.CRS | None) -> None:
        self._dataset, self.title = dataset, str(source)
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                f"{source} does not say where its cells lie. Georeference it, and export it again."
            )
        if any("complex" in kind for kind in dataset.dtypes):
            raise InputError(f"{source} holds complex numbers. Give a raster of real ones.")
        matrix, size = np.reshape(tuple(dataset.transform), (3, 3)), np.array([dataset.width, dataset.height])
        inner = np.array([[0.25, 0.25], [0.75, 0.75]]) * size @ matrix[:2, :2].T + matrix[:2, 2]
        declared = dataset.crs.to_wkt() if dataset.crs else None
        marks = Layer(
            self.title, pd.DataFrame(index=[1, 2]), np.asarray(shapely.points(inner)), declared, noun="corner"
        )
        marks = settle_crs(marks, crs)
        self.grid, self.notes = Grid(marks.crs, matrix, size), marks.notes
        given = [(name or "").strip() for name in dataset.descriptions]
        names = [name if name and given.count(name) == 1 else f"band_{i}" for i, name in enumerate(given, 1)]
        self.bands = dict(enumerate(names, 1))
        if source.layer:
            wanted = folded(source.layer)
            self.bands = {i: name for i, name in self.bands.items() if wanted in (folded(name), str(i))}
            if not self.bands:
                raise InputError(
                    f'{source.path} has no band "{source.layer}". {suggest(source.layer, names)}'
                )

    def around(self, lonlat: Floats) -> Raster | None:
        """Read the window that holds some places, or return None if they all lie beyond one edge."""
        cells = self.grid.cells(lonlat)
        first = np.clip(np.floor(cells.min(axis=0)) - _RIM, 0, self.grid.size).astype(np.int64)
        stop = np.clip(np.ceil(cells.max(axis=0)) + _RIM, 0, self.grid.size).astype(np.int64)
        return self.window(first, stop) if (stop > first).all() else None

    def middle(self, most_cells: int) -> Raster:
        """Read all of it, or as large a square from its middle as may be."""
        side = self.grid.size
        if np.prod(side) * len(self.bands) > most_cells:
            side = np.minimum(side, int((most_cells / len(self.bands)) ** 0.5))
        first = (self.grid.size - side) // 2
        return self.window(first, first + side)

    def window(self, first: Ints, stop: Ints) -> Raster:
        """Read from one column and row up to another."""
        dataset, numbers = self._dataset, list(self.bands)
        # A file is unpacked block by block, so a huge block counts even for a small window.
        count = max(float(np.prod(stop - first)) * len(numbers), float(np.prod(dataset.block_shapes[0])))
        limits.check_limit(
            count, limits.RASTER_CELLS, "cells to read", self.title, "Use larger cells, or tiles."
        )
        window = tuple(zip(first[::-1].tolist(), stop[::-1].tolist(), strict=True))
        values = dataset.read(numbers, window=window, masked=True).astype(np.float64).filled(np.nan)
        for band, number in zip(values, numbers, strict=True):
            band *= dataset.scales[number - 1]
            band += dataset.offsets[number - 1]
        units = tuple(dataset.units[number - 1] or "" for number in numbers)
        return Raster(self.title, self.grid, first, values, tuple(self.bands.values()), units, self.notes)


@contextmanager
def open_raster(source: local.Source, crs: pyproj.CRS | None) -> Iterator[RasterFile]:
    """Open a checked raster under a plain name, with only the companions that cannot point elsewhere."""
    import rasterio

    title, suffix = str(source.path), source.path.suffix.lower()
    local.check_content(source.path, title, local.RASTER_SUFFIXES)
    with tempfile.TemporaryDirectory(prefix="evac-sink-", ignore_cleanup_errors=True) as scratch:
        staged = local.alias(source.path, Path(scratch, f"layer{suffix}"))
        for ending, companion in local.raster_companions(source.path).items():
            _check_companion(companion, ending)
            local.alias(companion, Path(scratch, f"layer{ending}"))
        with warnings.catch_warnings(), rasterio.Env(AAIGRID_DATATYPE="Float64"):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(staged, driver="AAIGrid" if suffix == ".asc" else "GTiff") as dataset:
                yield RasterFile(dataset, source, crs)


def _check_companion(path: Path, ending: str) -> None:
    data = path.read_bytes()
    if ending.endswith(".msk"):
        points_elsewhere = not re.match(local.TIFF_SIGNATURE, data)
    else:
        points_elsewhere = bool(
            re.search(rb"<VRT|<!ENTITY|OVERVIEW_FILE|/vsi|<SRS[^>]*>\s*https?:", data, re.IGNORECASE)
        )
    if points_elsewhere:
        raise InputError(f"{path} points at other data, so its raster is not opened. Remove that file.")
