"""Put tiles on one grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from evac_sink.files import limits
from evac_sink.files.cells import Cells, strips
from evac_sink.files.raster import Grid, Raster, Window
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError


class Tile(NamedTuple):
    grid: Grid
    #: Reads one band of a window.
    read: Callable[[Window], Raster]


#: How overlapping tiles combine, with the resampling that keeps to it.
LEAST, GREATEST, FINEST = "min", "max", "bilinear"
_MERGE: dict[str, Callable[[Cells, Cells], Any]] = {
    LEAST: np.fmin,
    GREATEST: np.fmax,
    FINEST: lambda finer, coarser: np.where(np.isnan(finer), coarser, finer),
}


def _outline(grid: Grid) -> Floats:
    steps = np.linspace(0, 1, 21)
    sides = [np.column_stack([steps, 0 * steps + end]) for end in (0, 1)]
    return grid.lonlat(np.vstack([*sides, *(side[:, ::-1] for side in sides)]) * grid.size)


def _cell_degrees(grid: Grid) -> float:
    corners = grid.lonlat(grid.size / 2 + np.array([[0, 0], [1, 0], [0, 1]]))
    return float(abs(np.linalg.det(corners[1:] - corners[0])))


def mosaic(tiles: Sequence[Tile], around_lonlat: Floats, rule: str, title: str) -> Raster:
    """Read the window that holds some places, in the cells of the finest tile."""
    near = [(tile, window) for tile in tiles if (window := tile.grid.around(around_lonlat))]
    if not near:
        grid = tiles[0].grid
        (lon, lat), here = grid.lonlat(grid.size[None] / 2)[0], around_lonlat[0]
        raise InputError(
            f"{title} lies around {lon:.4f},{lat:.4f}, and misses the roads, which are near "
            f"{here[0]:.4f},{here[1]:.4f}. Check the file, and its CRS, {grid.crs.name}."
        )
    if len(near) == 1:
        return near[0][0].read(near[0][1])
    near.sort(key=lambda pair: float(f"{_cell_degrees(pair[0].grid):.2g}"))
    grid = _spanning(near[0][0].grid, [tile.grid for tile, _ in near])
    window = grid.around(around_lonlat) or Window(0 * grid.size, grid.size)
    columns, rows = window.stop - window.first
    limits.check_limit(
        float(columns) * rows, limits.RASTER_CELLS, "cells in its tiles", title, "Use larger cells."
    )
    whole = Raster(title, grid, window.first, np.full((1, rows, columns), np.nan, np.float32), ("",), ("",))
    covered, units = np.zeros((rows, columns), dtype=bool), dict[str, str]()
    for tile, own in near:
        part = tile.read(own)
        _paste(part, whole, covered, rule)
        units.setdefault(part.units[0], part.title)
        whole = replace(whole, bands=part.bands, units=part.units, notes=(*whole.notes, *part.notes))
    if len(units.keys() - {""}) > 1:
        raise InputError(f"{title}: the tiles are in different units, {' and '.join(filter(None, units))}.")
    return replace(whole, covered=None if covered.all() else covered)


def _spanning(finest: Grid, grids: Sequence[Grid]) -> Grid:
    """Continue one grid until it holds them all."""
    cells = finest.cells(np.vstack([_outline(grid) for grid in grids])).round(3)
    first, matrix = np.floor(cells.min(axis=0)), finest.matrix.copy()
    matrix[:2, 2] = finest.xy(first[None])[0]
    return Grid(finest.crs, matrix, (np.ceil(cells.max(axis=0)) - first).astype(np.int64))


def _paste(part: Raster, whole: Raster, covered: Any, rule: str) -> None:
    corners = part.corner + np.array([[0, 0], [1, 0], [0, 1]]) * part.size
    found = whole.grid.cells(part.grid.lonlat(corners.astype(float))) - whole.corner
    shift = found[0].round().astype(np.int64)
    is_aligned = np.abs(found - shift - (corners - part.corner)).max() < 0.01
    first, stop = (
        np.clip(end, 0, whole.size)
        for end in ((shift, shift + part.size) if is_aligned else (0 * shift, whole.size))
    )
    columns = slice(first[0], stop[0])
    if (stop <= first).any():
        return
    for strip in strips(covered[first[1] : stop[1], columns]):
        rows = slice(first[1] + strip.start, first[1] + strip.stop)
        if is_aligned:
            values = part.values[
                0, rows.start - shift[1] : rows.stop - shift[1], first[0] - shift[0] : stop[0] - shift[0]
            ]
            covered[rows, columns] = True
        else:
            values = _resampled(part, part.values[0], whole, rows, rule)
            covered[rows] |= (
                _resampled(part, np.ones(part.values.shape[1:], np.uint8), whole, rows, "nearest") == 1
            )
        with np.errstate(over="ignore"):
            whole.values[0, rows, columns] = _MERGE[rule](whole.values[0, rows, columns], values)


def _resampled(part: Raster, values: Any, whole: Raster, rows: slice, rule: str) -> Cells:
    from rasterio import Affine
    from rasterio.warp import Resampling, reproject

    def placed(raster: Raster, down: int = 0) -> Any:
        (a, b, _), (d, e, _), _ = raster.grid.matrix
        x, y = raster.grid.xy(raster.corner[None] + np.array([0.0, down]))[0]
        return Affine(a, b, x, d, e, y)

    found = np.full((rows.stop - rows.start, whole.size[0]), np.nan, np.float32)
    reproject(
        values,
        found,
        src_transform=placed(part),
        src_crs=part.grid.crs,
        src_nodata=np.nan if values.dtype.kind == "f" else None,
        dst_transform=placed(whole, rows.start),
        dst_crs=whole.grid.crs,
        dst_nodata=np.nan,
        resampling=Resampling[rule],
    )
    return found


def fill_gaps(raster: Raster) -> None:
    """Give the cells that no tile covers the value of the nearest that one does."""
    if (covered := raster.covered) is None:
        return
    values, edge = raster.values[0], np.argwhere(covered & scipy.ndimage.binary_dilation(~covered))
    tree = scipy.spatial.KDTree(edge)
    for rows in strips(covered):
        gap = np.argwhere(~covered[rows]) + np.array([rows.start, 0])
        values[tuple(gap.T)] = values[tuple(edge[tree.query(gap)[1]].T)]
