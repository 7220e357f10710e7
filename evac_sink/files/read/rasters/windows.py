"""Read one window of an open raster, a piece at a time, so that a national grid will do."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from evac_sink.files import limits
from evac_sink.files.cells import Cells
from evac_sink.files.crs import WGS84, settle_crs
from evac_sink.files.layer import Layer, folded
from evac_sink.files.raster import Grid, Raster, Window
from evac_sink.files.read.rasters import netcdf
from evac_sink.model.errors import InputError, suggest

_PIECE_CELLS = 4_000_000
#: A larger window is held in single precision, whatever its file has.
_MOST_DOUBLES = 20_000_000
_FEWER_CELLS = "Use larger cells, or cut the roads down to the study area."


class Piece(NamedTuple):
    """Part of one band of a window, with NoData as NaN."""

    #: A position among the bands that were asked for.
    band: int
    at: tuple[slice, slice]
    values: Cells


class RasterFile:
    """An open raster. Its `bands` are those that hold values, or the one that was asked for."""

    def __init__(self, dataset: Any, title: str, band: str | None, crs: pyproj.CRS | None) -> None:
        self._dataset, self.title, self._given_crs = dataset, title, crs
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                f"{title} does not say where its cells lie, or they are not on an even grid. Georeference "
                "or resample it, and export it again."
            )
        if any("complex" in kind for kind in dataset.dtypes):
            raise InputError(f"{title} holds complex numbers. Give a raster of real ones.")
        given = [(name or "").strip() for name in dataset.descriptions]
        names = [name if name and given.count(name) == 1 else f"band_{i}" for i, name in enumerate(given, 1)]
        uses = [use.name for use in dataset.colorinterp] if dataset.count > 1 else ["gray"]
        self._alpha = uses.index("alpha") + 1 if "alpha" in uses else None
        self.bands = {i: name for i, name in enumerate(names, 1) if i != self._alpha}
        if band:
            listed = list(self.bands.values())
            self.bands = {i: name for i, name in self.bands.items() if folded(band) in (folded(name), str(i))}
            if not self.bands:
                raise InputError(
                    f'{title.removesuffix(f":{band}")} has no band "{band}". {suggest(band, listed)}'
                )

    def _xy(self, cells: Any) -> Any:
        matrix = np.reshape(self._dataset.transform, (3, 3))
        return cells @ matrix[:2, :2].T + matrix[:2, 2]

    @cached_property
    def _marks(self) -> Layer:
        dataset, notes = self._dataset, tuple[str, ...]()
        declared = dataset.crs.to_wkt() if dataset.crs else None
        if declared is None and netcdf.is_in_degrees(dataset):
            declared, notes = WGS84, (f"{self.title} names no CRS; its degrees are read as WGS 84.",)
        inner = self._xy(np.array([[0.25], [0.75]]) * [dataset.width, dataset.height])
        points = np.asarray(shapely.points(inner))
        return settle_crs(
            Layer(self.title, pd.DataFrame(index=[1, 2]), points, declared, notes, "corner"), self._given_crs
        )

    @cached_property
    def grid(self) -> Grid:
        dataset = self._dataset
        size = np.array([dataset.width, dataset.height])
        return Grid(self._marks.crs, np.reshape(tuple(dataset.transform), (3, 3)), size)

    def lies_on(self, grid: Grid) -> bool:
        """Tell whether its cells have the coordinates of another raster's."""
        dataset = self._dataset
        corners = np.array([[0, 0], [1, 0], [0, 1]]) * grid.size
        off = np.abs(self._xy(corners) - grid.xy(corners))
        same_size = (dataset.width, dataset.height) == tuple(grid.size)
        return bool(same_size and off.max() < 0.01 * np.abs(grid.matrix[:2, :2]).max())

    @cached_property
    def time_axis(self) -> netcdf.TimeAxis | None:
        axis = netcdf.time_axis(self._dataset)
        return axis and axis._replace(values=axis.values[np.array(list(self.bands)) - 1])

    def empty(self, window: Window, bands: Sequence[int]) -> Raster:
        """Make room for some bands of a window, or refuse one that is too large."""
        dataset, (columns, rows) = self._dataset, window.stop - window.first
        # A file is unpacked block by block, so a huge block counts even for a small window.
        count = max(float(columns) * rows * len(bands), float(np.prod(dataset.block_shapes[0])))
        limits.check_limit(count, limits.RASTER_CELLS, "cells to read", self.title, _FEWER_CELLS)
        is_double = self._precision(bands) == np.float64 and count <= _MOST_DOUBLES
        values: Any = np.empty((len(bands), rows, columns), np.float64 if is_double else np.float32)
        names, units = zip(*((self.bands[i], dataset.units[i - 1] or "") for i in bands), strict=True)
        return Raster(self.title, self.grid, window.first, values, names, units, self._marks.notes)

    def read(self, window: Window) -> Raster:
        raster = self.empty(window, list(self.bands))
        with np.errstate(over="ignore"):
            for piece in self.pieces(window):
                raster.values[piece.band][piece.at] = piece.values
        return raster

    @cached_property
    def _packing(self) -> list[tuple[float, float]]:
        """Each band's scale and offset. One that was stored in single precision is meant as it prints."""
        return [
            (_as_meant(scale), _as_meant(offset))
            for scale, offset in zip(self._dataset.scales, self._dataset.offsets, strict=True)
        ]

    def _precision(self, bands: Sequence[int]) -> np.dtype[Any]:
        is_packed = any(self._packing[number - 1] != (1, 0) for number in bands)
        return np.result_type(self._dataset.dtypes[0], np.float64 if is_packed else np.float32)

    def pieces(self, window: Window) -> Iterator[Piece]:
        """Read in the order in which the file keeps its cells, so that no block is unpacked twice."""
        dataset, numbers = self._dataset, list(self.bands)
        by_pixel = (
            len(numbers) > 1 and dataset.interleaving is not None and dataset.interleaving.name == "pixel"
        )
        batch, block = len(numbers) if by_pixel else 1, np.array(dataset.block_shapes[0][::-1])
        limits.check_limit(
            float(block.prod()) * batch, limits.RASTER_CELLS, "cells in one block", self.title, "Tile it."
        )
        nodata, flags, precision = dataset.nodatavals, dataset.mask_flag_enums, self._precision(numbers)
        has_mask = [flag.name for flag in flags[numbers[0] - 1]] == ["per_dataset"]
        for start, (rows, columns) in product(range(0, len(numbers), batch), _spans(window, block, batch)):
            own, where = numbers[start : start + batch], (rows, columns)
            hidden = dataset.read_masks(own[0], window=where) == 0 if has_mask else None
            if self._alpha:
                hidden = (dataset.read(self._alpha, window=where) == 0) | (
                    False if hidden is None else hidden
                )
            at = [
                slice(low - first, high - first)
                for (low, high), first in zip(where, window.first[::-1], strict=True)
            ]
            for band, (number, stored) in enumerate(
                zip(own, dataset.read(own, window=where), strict=True), start
            ):
                values = _decoded(stored, precision, nodata[number - 1], *self._packing[number - 1])
                if hidden is not None:
                    values[hidden] = np.nan
                yield Piece(band, (at[0], at[1]), values)


def _spans(window: Window, block: Any, bands: int) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """Cut a window along the blocks' edges, into rows and columns of a size that is light to hold."""
    blocks = max(_PIECE_CELLS // (bands * int(block.prod())), 1)
    across = min(blocks, -(-int(window.stop[0]) // block[0]) - window.first[0] // block[0])
    steps = block * [across, blocks // across]
    columns, rows = (
        [(max(low, first), min(low + step, stop)) for low in range(first - first % size, stop, step)]
        for first, stop, size, step in np.column_stack([*window, block, steps]).tolist()
    )
    return list(product(rows, columns))


def _as_meant(value: float) -> float:
    return float(str(np.float32(value))) if abs(value) < 1e38 and float(np.float32(value)) == value else value


def _decoded(
    stored: Any, precision: np.dtype[Any], nodata: float | None, scale: float, offset: float
) -> Cells:
    values: Cells = stored.astype(precision, copy=False)
    if nodata is not None:
        # The largest float is often declared with fewer digits than it has.
        is_extreme = abs(nodata) > 1e38 and stored.dtype.kind == "f"
        empty = np.sign(nodata) * stored > 1e38 if is_extreme else stored == nodata
        if empty.any():
            np.putmask(values, empty, np.nan)
    if (scale, offset) != (1, 0):
        values = values * scale + offset
        if stored.dtype.kind != "f":  # Three tenths must not come out above 0.3.
            values = values.round(9 - int(np.floor(np.log10(abs(scale) or 1))))
    return values
