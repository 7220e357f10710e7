"""A window of a raster, as read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from evac_sink.files import limits
from evac_sink.files.cells import Cells, strips
from evac_sink.files.crs import from_lonlat, to_lonlat
from evac_sink.files.layer import Layer
from evac_sink.model.arrays import Bools, Floats, Ints

#: Cells around a window, for interpolation.
_RIM = 2


class Window(NamedTuple):
    """From one column and row up to another."""

    first: Ints
    stop: Ints


@dataclass(frozen=True, eq=False)
class Grid:
    """Where a raster's cells lie. Cell (c, r) covers the columns from c to c + 1, and likewise the rows."""

    crs: pyproj.CRS
    #: The 3 by 3 matrix that takes a column, a row and 1 to x, y and 1.
    matrix: Floats
    #: Columns and rows.
    size: Ints

    def xy(self, cells: Floats) -> Floats:
        return cells @ self.matrix[:2, :2].T + self.matrix[:2, 2]

    def lonlat(self, cells: Floats) -> Floats:
        return to_lonlat(self.xy(cells), self.crs)

    def cells(self, lonlat: Floats) -> Floats:
        """Return the column and row of places, with their fractions."""
        x, y = from_lonlat(lonlat, self.crs).T
        if self.crs.is_geographic:  # Longitudes may be counted on past 180.
            middle = self.xy(self.size[None] / 2)[0, 0]
            x = np.where(np.abs(x - middle) > 180, (x - middle + 180) % 360 - 180 + middle, x)
        xy = np.nan_to_num(np.column_stack([x, y]), posinf=1e12, neginf=-1e12)
        return np.asarray((xy - self.matrix[:2, 2]) @ np.linalg.inv(self.matrix[:2, :2]).T)

    def around(self, lonlat: Floats) -> Window | None:
        """Return the window that holds some places, or None if they all lie beyond one edge."""
        cells = self.cells(lonlat)
        first = np.clip(np.floor(cells.min(axis=0)) - _RIM, 0, self.size).astype(np.int64)
        stop = np.clip(np.ceil(cells.max(axis=0)) + _RIM, 0, self.size).astype(np.int64)
        return Window(first, stop) if (stop > first).all() else None

    def middle(self, most_cells: float) -> Window:
        """Return all of it, or as large a square from its middle as may be."""
        side = self.size if self.size.prod() <= most_cells else np.minimum(self.size, int(most_cells**0.5))
        return Window((self.size - side) // 2, (self.size - side) // 2 + side)


@dataclass(frozen=True, eq=False)
class Raster:
    """Some bands in a window of a grid, with scale and offset applied. NoData is NaN."""

    title: str
    grid: Grid
    #: The window's first column and row.
    corner: Ints
    #: By band, row and column.
    values: Cells
    #: Each band's description, or band_1 and so on; and its unit, if it states one.
    bands: tuple[str, ...]
    units: tuple[str, ...]
    notes: tuple[str, ...] = ()
    #: Where tiles leave gaps, the cells that have one.
    covered: Bools | None = None

    @property
    def size(self) -> Ints:
        return np.array(self.values.shape[:0:-1])

    @property
    def cell_sides_m(self) -> Floats:
        """A cell's width and height, in the middle of the window."""
        lon, lat = self.grid.lonlat(self.corner + self.size / 2 + np.array([[0, 0], [1, 0], [0, 1]])).T
        return np.asarray(pyproj.Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2])

    def as_layer(self) -> Layer:
        """Make a polygon of each cell that is not 0 or NoData in every band, with the bands as fields."""
        filled = np.zeros(self.values.shape[1:], dtype=bool)
        for rows in strips(filled):
            filled[rows] = (np.abs(self.values[:, rows]) > 0).any(axis=0)
        count = int(np.count_nonzero(filled))
        limits.check_limit(count, limits.FEATURES, "filled cells", self.title, "Use larger cells.")
        row, column = np.nonzero(filled)
        values = np.nan_to_num(self.values[:, row, column].astype(float), posinf=np.inf, neginf=-np.inf)
        cells = np.column_stack([column, row]) + self.corner
        corners = cells[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        fields = pd.DataFrame(values.T, cells[:, 1] * self.grid.size[0] + cells[:, 0], list(self.bands))
        shapes = np.asarray(shapely.polygons(self.grid.xy(corners.astype(float))), dtype=object)
        return Layer(self.title, fields, shapes, self.grid.crs, noun="cell")
