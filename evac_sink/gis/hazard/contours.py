"""Lines of equal time, as the ground that the hazard has reached by then."""

from dataclasses import replace

import numpy as np
import shapely

from evac_sink.files.layer import LINES, Layer
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError

_FIX = "Give polygons or a raster of the ground that it reaches."


def inside_contours(layer: Layer, times_s: Floats, warnings: list[str]) -> Layer:
    """Make a polygon of each ring. That is true only of a hazard that spreads outwards, as a fire does."""
    lines, owner = layer.parts(LINES)
    rings, rows = [], []
    for time_s in np.unique(times_s[owner]):  # A ring may be drawn in pieces.
        own = np.flatnonzero(times_s[owner] == time_s)
        closed = own[shapely.is_closed(lines[own])]
        pieces = np.setdiff1d(own, closed)
        merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines[pieces]))))
        if not shapely.is_closed(merged).all():
            raise InputError(
                f"{layer.where(int(owner[pieces[0]]))} is a line that does not close, so nothing says which "
                f"side of it is safe. {_FIX}"
            )
        rings += [*lines[closed], *merged]
        rows += [*owner[closed], *owner[pieces[:1]].repeat(len(merged))]
    solid = np.flatnonzero(shapely.get_num_points(rings) > 3)
    layer = layer.take(np.array(rows, dtype=np.int64)[solid])
    areas = np.array([shapely.Polygon(rings[i].coords) for i in solid], dtype=object)
    ring_s = times_s[rows][solid]
    valid = shapely.make_valid(areas)
    # Neighbouring contours may touch or cross, so a ring is inside one that is larger and has its middle.
    outer, inner = shapely.STRtree(shapely.point_on_surface(valid)).query(valid, "contains")
    nested = shapely.area(valid[outer]) > shapely.area(valid[inner])
    rise_s = (ring_s[outer] - ring_s[inner])[nested]
    if (rise_s < 0).any() or (len(np.unique(ring_s)) > 1 and not (rise_s > 0).any()):
        which = layer.where(int(inner[nested][rise_s.argmin()])) if (rise_s < 0).any() else layer.title
        raise InputError(
            f"{which}: the contours' times do not rise outwards, so the ground outside them is not safe. "
            f"{_FIX}"
        )
    warnings.append(
        f"{layer.title}: the hazard is taken to fill its closed lines, and the ground outside to be safe."
    )
    return replace(layer, shapes=areas)
