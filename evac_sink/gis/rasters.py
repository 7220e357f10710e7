"""What every use of a raster needs to know of it."""

import numpy as np

from evac_sink.files.raster import Raster
from evac_sink.gis.plane import Plane
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError


def only_band(raster: Raster, option: str) -> Floats:
    """Return the values of a raster that must have one band."""
    if len(raster.bands) > 1:
        raise InputError(
            f"{raster.title} has {len(raster.bands)} bands, and {option} takes one. "
            f'Name it, as in "{raster.title}:{raster.bands[0]}".'
        )
    return np.asarray(raster.values[0])


def cell_sides_m(raster: Raster, plane: Plane) -> Floats:
    """Return a cell's width and height, in the middle of the window."""
    corners = raster.corner + raster.size / 2 + np.array([[0, 0], [1, 0], [0, 1]])
    xy = plane.from_lonlat(raster.grid.lonlat(corners))
    return plane.distance_m(xy[[0, 0]], xy[1:])
