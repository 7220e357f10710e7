"""A hazard from a raster. Times are looked up in its own grid, which has no gaps between cells."""

import numpy as np
import shapely
from scipy import ndimage

from evac_sink.files.raster import Raster
from evac_sink.gis.hazard.zone import NO_CLOCK_S, UNITS_S, Hazard, HazardRules, unit_in
from evac_sink.gis.plane import Plane
from evac_sink.gis.rasters import cell_sides_m, only_band
from evac_sink.model.arrays import Floats, Ints, Shapes, ragged
from evac_sink.model.errors import InputError

#: A road that runs along the border of two cells takes the earlier, within this.
_BORDER_M = 0.002
_MOST_DRAWN_CELLS = 90_000


class CellHazard(Hazard):
    def __init__(self, raster: Raster, rules: HazardRules, plane: Plane, warnings: list[str]) -> None:
        super().__init__(raster.title, rules)
        self._raster, self._plane, self._sides_m = raster, plane, cell_sides_m(raster, plane)
        self._times_s = _times(raster, rules)
        filled = _fill_small_patches(self._times_s, rules.min_safe_area / self._sides_m.prod())
        if filled:
            warnings.append(
                f"{self.title}: {filled:,} dry patch(es) under --min-safe-area "
                f"({rules.min_safe_area:,.0f} m²) "
                "inside the zone are not taken for safe ground."
            )

    def _cells(self, xy: Floats) -> Floats:
        return self._raster.grid.cells(self._plane.lonlat(xy))

    def _look_up(self, cells: Floats) -> Floats:
        raster = self._raster
        index = np.clip(np.floor(cells), 0, raster.grid.size - 1).astype(np.int64) - raster.corner
        column, row = np.clip(index, 0, raster.size - 1).T
        # What lies beyond the window was not read, and must not pass for safe.
        return np.where(
            ((index >= 0) & (index < raster.size)).all(axis=1), self._times_s[row, column], NO_CLOCK_S
        )

    def at(self, xy: Floats) -> Floats:
        return self._look_up(self._cells(xy))

    def along(self, start: Floats, end: Floats, segment: Ints, share: Floats) -> Floats:
        start, end = self._cells(start)[segment], self._cells(end)[segment]
        cells, aside = start + share[:, None] * (end - start), _BORDER_M / self._sides_m
        return np.asarray(
            np.min([self._look_up(cells + aside * [x, y]) for x in (-1, 1) for y in (-1, 1)], axis=0)
        )

    def crossings(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        segments, shares = [], []
        for one, other, size in zip(
            self._cells(start).T, self._cells(end).T, self._raster.grid.size, strict=True
        ):
            low, high = np.floor(np.clip([np.minimum(one, other), np.maximum(one, other)], 0, size))
            segment, step = ragged((high - low).astype(np.int64))
            segments.append(segment)
            shares.append((low[segment] + 1 + step - one[segment]) / (other - one)[segment])
        return np.concatenate(segments), np.concatenate(shares)

    def areas(self, steps_s: Floats) -> list[Shapes]:
        from rasterio.features import shapes

        stride = int(np.ceil(np.sqrt(self._times_s.size / _MOST_DRAWN_CELLS)))
        band = np.searchsorted(steps_s, ndimage.minimum_filter(self._times_s, stride)[::stride, ::stride])
        found: list[list[shapely.Geometry]] = [[] for _ in steps_s]
        for outline, step in shapes(band.astype(np.int32), mask=band < len(steps_s)):
            found[int(step)].append(shapely.geometry.shape(outline))

        def on_plane(cells: Floats) -> Floats:
            return self._plane.from_lonlat(self._raster.grid.lonlat(cells * stride + self._raster.corner))

        return [shapely.transform(np.array(parts, dtype=object), on_plane) for parts in found]

    def doubts(self, xy: Floats) -> list[str]:
        cells = self._cells(xy)
        beyond = ((cells < 0) | (cells > self._raster.grid.size)).any(axis=1)
        if beyond.all():
            raise InputError(
                f"{self.title} misses the roads: they all lie beyond its edge. Check the file and its CRS."
            )
        if not beyond.any():
            return []
        return [
            f"{self.title}: some roads or people, as at {self._plane.place(xy[beyond.argmax()])}, "
            "lie beyond its "
            "edge. They take the nearest cell's value, since the edge of the data is not safe ground."
        ]


def _times(raster: Raster, rules: HazardRules) -> Floats:
    values = only_band(raster, "--hazard")
    if rules.hazard_where:
        raise InputError(
            f"--hazard-where picks polygons, but {raster.title} is a raster. Use --hazard-above."
        )
    if not isinstance(rules.hazard_time, str):
        return np.where(values > (rules.hazard_above or 0.0), rules.zone_s, np.inf)
    unit = unit_in(rules.hazard_time)
    if unit is None:
        raise InputError(
            f'--hazard-time is "{rules.hazard_time}", but {raster.title} is a raster. Say what its '
            "cells hold: "
            "seconds, minutes or hours. Or give one duration for the whole zone, such as 20min."
        )
    if rules.hazard_above is not None:
        raise InputError(
            f"--hazard-above is for depths, but --hazard-time says that {raster.title} holds times. Drop one."
        )
    if (stated := unit_in(raster.units[0])) not in (None, unit):
        raise InputError(f"--hazard-time is {unit}, but {raster.title} says that its cells hold {stated}.")
    return np.where(values > 0 if rules.hazard_zero == "dry" else values >= 0, values * UNITS_S[unit], np.inf)


def _fill_small_patches(times_s: Floats, least_cells: float) -> int:
    """Give small dry patches inside the zone the earliest time around them, and count them."""
    patch, _ = ndimage.label(np.isinf(times_s))
    is_small = np.bincount(patch.ravel()) < least_cells * (1 - 1e-3)
    is_small[np.concatenate([[0], patch[0], patch[-1], patch[:, 0], patch[:, -1]])] = False
    row, column = np.nonzero(is_small[patch])
    around_s = np.full(len(is_small), np.inf)
    for down in (-1, 0, 1):
        for across in (-1, 0, 1):
            np.minimum.at(around_s, patch[row, column], times_s[row + down, column + across])
    times_s[row, column] = around_s[patch[row, column]]
    return int(is_small.sum())
