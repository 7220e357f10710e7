"""A hazard from a raster. Times are looked up in its own grid, which has no gaps between cells."""

import numpy as np
import shapely

from evac_sink.files.cells import Cells, above, strips
from evac_sink.files.raster import Raster
from evac_sink.gis.hazard.patches import fill_small_patches
from evac_sink.gis.hazard.zone import NO_CLOCK_S, Hazard, HazardRules
from evac_sink.gis.plane import Plane
from evac_sink.model.arrays import Floats, Ints, Shapes, ragged
from evac_sink.model.errors import InputError

#: A road that runs along the border of two cells takes the earlier, within this.
_BORDER_M = 0.002
_MOST_DRAWN_CELLS = 90_000


class CellHazard(Hazard):
    """The raster holds times in a unit of `unit_s` seconds, or without that depths. Its cells are reused."""

    def __init__(
        self, raster: Raster, unit_s: float | None, rules: HazardRules, plane: Plane, warnings: list[str]
    ) -> None:
        super().__init__(raster.title, rules)
        self._raster, self._plane, self._sides_m = raster, plane, raster.cell_sides_m
        self.has_bare_zeros = rules.hazard_frames is None
        # Cells keep their own precision, which halves a large window. A cell's time is worked out when asked.
        self._values = raster.values[0]
        self._unit_s = unit_s or 1.0
        self._zone_s = 0.0 if unit_s else rules.zone_s
        for own in (self._values[rows] for rows in strips(self._values)):
            if unit_s:
                own[:] = np.where(np.isnan(own), np.inf, own.clip(min=0))
            else:
                own[:] = np.where(above(own, rules.hazard_above or 0.0), 0.0, np.inf)
        filled = fill_small_patches(self._values, rules.min_safe_area / self._sides_m.prod())
        if filled:
            warnings.append(self._patches_warning(filled))

    def _times_s(self, values: Cells) -> Floats:
        return values.astype(np.float64) * self._unit_s + self._zone_s

    def _cells(self, xy: Floats) -> Floats:
        return self._raster.grid.cells(self._plane.lonlat(xy))

    def _look_up(self, cells: Floats) -> Floats:
        raster = self._raster
        index = np.clip(np.floor(cells), 0, raster.grid.size - 1).astype(np.int64) - raster.corner
        column, row = np.clip(index, 0, raster.size - 1).T
        # What lies beyond the window was not read, and must not pass for safe.
        return np.where(
            ((index >= 0) & (index < raster.size)).all(axis=1),
            self._times_s(self._values[row, column]),
            NO_CLOCK_S,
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

    def areas(self, steps_s: Floats, in_use: Floats) -> list[Shapes]:
        from rasterio.features import shapes

        least, stride = self._values, int(np.ceil(np.sqrt(self._values.size / _MOST_DRAWN_CELLS)))
        for axis in (1, 0):
            least = np.minimum.reduceat(least, np.arange(0, least.shape[axis], stride), axis=axis)
        # One more cell on each side is as wide as it takes to cover the places beyond the edge.
        band = np.searchsorted(steps_s, self._times_s(np.pad(least, 1, mode="edge")))
        borders = []
        for used, first, size, count in zip(
            self._cells(in_use).T, self._raster.corner, self._raster.size, least.shape[::-1], strict=True
        ):
            inner = first + np.minimum(stride * np.arange(count + 1), size)
            margin = 0.05 * np.ptp(used) + 1
            low = used.min() - margin if used.min() < inner[0] else inner[0]
            high = used.max() + margin if used.max() > inner[-1] else inner[-1]
            borders.append(np.concatenate([[low], inner, [high]]))
        found: list[list[shapely.Geometry]] = [[] for _ in steps_s]
        for outline, step in shapes(band.astype(np.int32), mask=band < len(steps_s)):
            found[int(step)].append(shapely.geometry.shape(outline))

        def on_plane(cells: Floats) -> Floats:
            at = [own[index] for own, index in zip(borders, cells.astype(np.int64).T, strict=True)]
            return self._plane.from_lonlat(self._raster.grid.lonlat(np.column_stack(at)))

        return [shapely.transform(np.array(parts, dtype=object), on_plane) for parts in found]

    def doubts(self, xy: Floats) -> list[str]:
        cells = self._cells(xy)
        beyond = ((cells < 0) | (cells > self._raster.grid.size)).any(axis=1)
        if (covered := self._raster.covered) is not None:
            column, row = np.clip(cells.astype(np.int64) - self._raster.corner, 0, self._raster.size - 1).T
            beyond |= ~covered[row, column]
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
