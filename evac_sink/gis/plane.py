"""A flat map in metres around the roads, for snapping. Lengths are measured on the ellipsoid."""

import numpy as np
import pyproj
import shapely

from evac_sink.files.crs import from_lonlat, to_lonlat
from evac_sink.model.arrays import Floats, Shapes

_GEOD = pyproj.Geod(ellps="WGS84")
_FAR_M = 1e10


class Plane:
    """A stereographic projection: it keeps angles, so the nearest point stays the nearest."""

    def __init__(self, lonlat: Floats) -> None:
        # Directions in space have a middle on either side of 180°, and it ignores the order of rows.
        lon, lat = np.radians(lonlat).T
        directions = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        x, y, z = directions.min(axis=1) + directions.max(axis=1)
        lon_0, lat_0 = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(2)
        crs = pyproj.CRS(proj="stere", lon_0=float(lon_0), lat_0=float(lat_0), datum="WGS84")
        self._projection = pyproj.Proj(crs)

    @property
    def proj_string(self) -> str:
        return self._projection.srs

    def from_lonlat(self, lonlat: Floats) -> Floats:
        xy = np.column_stack(self._projection(lonlat[:, 0], lonlat[:, 1]))
        return np.where(np.isfinite(xy), xy, _FAR_M)  # The antipode has no place.

    def lonlat(self, xy: Floats) -> Floats:
        return np.column_stack(self._projection(xy[:, 0], xy[:, 1], inverse=True))

    def project(self, shapes: Shapes, crs: pyproj.CRS) -> Shapes:
        """Bring shapes onto the plane."""
        projected: Shapes = shapely.transform(shapes, lambda xy: self.from_lonlat(to_lonlat(xy, crs)))
        return projected

    def unproject(self, xy: Floats, crs: pyproj.CRS) -> Floats:
        """Take coordinates from the plane to a CRS."""
        return from_lonlat(self.lonlat(xy), crs)

    def distance_m(self, one: Floats, other: Floats) -> Floats:
        """Return geodesic distances between points of the plane."""
        return np.asarray(_GEOD.inv(*self.lonlat(one).T, *self.lonlat(other).T)[2])

    def outline(self, xy: Floats, margin_m: float) -> Floats:
        """Return places along a box that keeps a margin around some points."""
        box = shapely.box(*(xy.min(axis=0) - margin_m), *(xy.max(axis=0) + margin_m))
        return self.lonlat(shapely.get_coordinates(shapely.segmentize(box, box.length / 200)))

    def place(self, xy: Floats) -> str:
        """Write one point as the longitude and latitude that --start takes."""
        lon, lat = self.lonlat(xy[None])[0]
        return f"{lon:.6f},{lat:.6f}"
