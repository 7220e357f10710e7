"""A window of a raster, as read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import shapely

from evac_sink.files import limits
from evac_sink.files.crs import WGS84, to_lonlat
from evac_sink.files.layer import Layer
from evac_sink.model.arrays import Floats, Ints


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
        x, y = pyproj.Transformer.from_crs(WGS84, self.crs, always_xy=True).transform(*lonlat.T)
        if self.crs.is_geographic:  # Longitudes may be counted on past 180.
            middle = self.xy(self.size[None] / 2)[0, 0]
            x = np.where(np.abs(x - middle) > 180, (x - middle + 180) % 360 - 180 + middle, x)
        xy = np.nan_to_num(np.column_stack([x, y]), posinf=1e12, neginf=-1e12)
        return np.asarray((xy - self.matrix[:2, 2]) @ np.linalg.inv(self.matrix[:2, :2]).T)


@dataclass(frozen=True, eq=False)
class Raster:
    """Some bands in a window of a grid, with scale and offset applied. NoData is NaN."""

    title: str
    grid: Grid
    #: The window's first column and row.
    corner: Ints
    #: By band, row and column.
    values: Floats
    #: Each band's description, or band_1 and so on; and its unit, if it states one.
    bands: tuple[str, ...]
    units: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> Ints:
        return np.array(self.values.shape[:0:-1])

    def as_layer(self) -> Layer:
        """Make a polygon of each cell that is not 0 or NoData in every band, with the bands as fields."""
        values = np.nan_to_num(self.values, posinf=np.inf, neginf=-np.inf)
        row, column = np.nonzero(values.any(axis=0))
        limits.check_limit(len(row), limits.FEATURES, "filled cells", self.title, "Use larger cells.")
        cells = np.column_stack([column, row]) + self.corner
        corners = cells[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        fields = pd.DataFrame(
            values[:, row, column].T, cells[:, 1] * self.grid.size[0] + cells[:, 0], list(self.bands)
        )
        shapes = np.asarray(shapely.polygons(self.grid.xy(corners.astype(float))), dtype=object)
        return Layer(self.title, fields, shapes, self.grid.crs, noun="cell")
