"""How much slopes slow a walker."""

import numpy as np
import scipy
from scipy import sparse

from evac_sink.files.cells import strips
from evac_sink.files.raster import Raster
from evac_sink.gis.plane import Plane
from evac_sink.gis.roads.segments import Segments
from evac_sink.model.arrays import Bools, Floats, ragged, sums
from evac_sink.model.errors import InputError

#: No road is steeper. A step in the data must not stop everyone for ever.
_STEEPEST = 1.0
#: Beyond the heights of any land, so a mask that the file does not declare.
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0


def slowing(slope: Floats) -> Floats:
    """Return the factor on walking time: Tobler's function, scaled to 1 on the level, and never below it."""
    return np.asarray(np.exp(3.5 * np.abs(slope.clip(-_STEEPEST, _STEEPEST) + 0.05) - 0.175).clip(min=1.0))


class Terrain:
    """Heights from a raster in metres, interpolated between the middles of its cells, which are reused."""

    def __init__(self, raster: Raster, plane: Plane) -> None:
        self._raster, self._plane, self._heights_m = raster, plane, raster.values[0]
        self._known = np.empty(self._heights_m.shape, dtype=bool)
        for rows in strips(self._known):
            self._known[rows] = (self._heights_m[rows] > _LOWEST_M) & (self._heights_m[rows] < _HIGHEST_M)
            np.putmask(self._heights_m[rows], ~self._known[rows], 0.0)
        self._cell_m = float(raster.cell_sides_m.min())

    def heights_m(self, xy: Floats) -> Floats:
        """Return NaN beyond the edge, and where no cell around has a height."""
        cells = self._raster.grid.cells(self._plane.lonlat(xy)) - self._raster.corner
        height, weight = (
            scipy.ndimage.map_coordinates(values, cells.T[::-1] - 0.5, np.float64, order=1, mode="nearest")
            for values in (self._heights_m, self._known.view(np.uint8))
        )
        known = (weight > 1e-9) & ((cells >= 0) & (cells <= self._raster.size)).all(axis=1)
        return np.asarray(np.divide(height, weight, out=np.full(len(xy), np.nan), where=known))

    def between(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """Return the mean slowing of straight ways, there and back; and the share of each without heights."""
        length_m = np.maximum(np.hypot(*(end - start).T), 1e-9)
        steps = np.ceil(length_m / self._cell_m).astype(np.int64)
        way, step = ragged(steps + 1)
        rise_m = np.diff(self.heights_m(start[way] + (step / steps[way])[:, None] * (end - start)[way]))[
            step[1:] > 0
        ]
        way = way[step > 0]
        slope = np.nan_to_num(rise_m) / (length_m / steps)[way]
        both = [sums(way, slowing(sign * slope), len(steps)) / steps for sign in (1, -1)]
        return np.column_stack(both), sums(way, np.isnan(rise_m) * 1.0, len(steps)) / steps

    def of_roads(self, segments: Segments, off_ground: Bools, warnings: list[str]) -> Floats:
        """Return each segment's slowing, from `a` to `b` and back."""
        factors, unknown = self.between(segments.xy[segments.a], segments.xy[segments.b])
        title, length_m = self._raster.title, np.maximum(segments.flat_length_m, 1e-9)
        if (unknown == 1).all():
            raise InputError(f"{title} has no height under any road. Check the file and its CRS.")
        if off_ground.any():
            heights_m = self._spanned(segments, off_ground)
            slope = np.nan_to_num((heights_m[segments.b] - heights_m[segments.a]) / length_m)[off_ground]
            factors[off_ground], unknown[off_ground] = np.column_stack([slowing(slope), slowing(-slope)]), 0.0
        if unknown.any():
            warnings.append(
                f"{title} has no height under {unknown @ length_m:,.0f} m of road, which is taken as level."
            )
        steep = factors.max(axis=1) > slowing(np.array(0.5))
        if length_m[steep].sum() > 0.02 * length_m.sum():
            warnings.append(
                f"{title} makes {length_m[steep].sum():,.0f} m of road steeper than 1 in 2. Check "
                "that it holds "
                "the height of the bare ground, in metres."
            )
        return factors

    def _spanned(self, segments: Segments, off_ground: Bools) -> Floats:
        """Return the nodes' heights, with each bridge or tunnel straight between its ends."""
        heights_m, spans = self.heights_m(segments.xy), segments.take(off_ground)
        inner = (spans.degree > 1) & (spans.degree == segments.degree)
        if not inner.any():
            return heights_m
        n = len(heights_m)
        pull = sparse.coo_array((1 / np.maximum(spans.flat_length_m, 1e-3), (spans.a, spans.b)), shape=(n, n))
        # Each inner node lies at the mean of its neighbours. The tiny term levels a ring that has no end.
        balance = sparse.csgraph.laplacian((pull + pull.T).tocsr()).tocsr()[inner]
        ends_m = balance[:, ~inner] @ heights_m[~inner]
        heights_m[inner] = sparse.linalg.spsolve(
            (balance[:, inner] + 1e-14 * sparse.eye(inner.sum())).tocsc(), -ends_m
        )
        return heights_m
