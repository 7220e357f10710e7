"""The plane on which maps are drawn."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from evac_sink.model.arrays import Floats, Shapes

_EQUATOR_RADIUS_M = 6_378_137.0
_TOLERANCE = 0.7


@dataclass(frozen=True)
class Mercator:
    """The projection of web maps, kept in one piece around a place, even across 180°."""

    lon: float
    lat: float

    @property
    def metres_per_unit(self) -> float:
        return float(np.cos(np.radians(self.lat)))

    def xy(self, lonlat: ArrayLike) -> Floats:
        lon, lat = np.reshape(lonlat, (-1, 2)).astype(float).T
        lon = (lon - self.lon + 180) % 360 - 180 + self.lon
        y = np.arcsinh(np.tan(np.radians(np.clip(lat, -89.9, 89.9))))
        return np.asarray(np.round(_EQUATOR_RADIUS_M * np.column_stack([np.radians(lon), y]), 1))

    def lines(self, shapes: Shapes) -> list[Floats]:
        """Return each line's points."""
        lonlat, line = shapely.get_coordinates(shapes, return_index=True)
        return np.split(self.xy(lonlat), np.flatnonzero(np.diff(line)) + 1) if len(line) else []

    def one_line(self, shapes: Shapes) -> Floats:
        """Return all lines as one, with gaps of NaN: far lighter to draw."""
        if not len(shapes):
            return np.empty((0, 2))
        joined = shapely.line_merge(shapely.multilinestrings(shapely.transform(shapes, self.xy)))
        parts = shapely.simplify(shapely.get_parts(joined), _TOLERANCE)
        xy, line = shapely.get_coordinates(parts, return_index=True)
        return np.insert(xy, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0)

    def rings(self, area: shapely.Geometry) -> list[list[Floats]]:
        """Return the rings of each polygon of an area, with holes running against their shell."""
        return [
            self.lines(shapely.get_rings(part)) for part in shapely.get_parts(shapely.orient_polygons(area))
        ]

    def frame(self, lonlat: Floats) -> Floats:
        """Return the lower left and upper right corners of a map that shows some places."""
        xy = self.xy(lonlat)
        margin = max(0.05 * np.ptp(xy, axis=0).max(), 60.0)
        return np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])
