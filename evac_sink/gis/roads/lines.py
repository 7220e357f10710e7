"""From a road layer to single lines on the plane, in an order that only their coordinates decide."""

from dataclasses import dataclass

import numpy as np
import shapely

from evac_sink.files.crs import to_lonlat
from evac_sink.files.layer import LINES, Layer
from evac_sink.gis.plane import Plane
from evac_sink.gis.roads.levels import Levels
from evac_sink.gis.roads.traffic import Traffic
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Lines:
    """The points of all lines, and for each line its feature and that feature's figures."""

    layer: Layer
    plane: Plane
    xy: Floats
    point_line: Ints
    feature: Ints
    #: Whether the line now runs against the direction in which it was drawn.
    flipped: Bools
    capacity: Floats
    speed_m_s: Floats
    one_way: Ints
    widening: Floats
    size: Floats
    #: Whether it is a bridge or a tunnel, and so does not follow the terrain.
    off_ground: Bools
    #: Equal for lines whose bridge, tunnel and layer tags agree.
    deck: Ints
    #: The level of each point, and of each line away from its ends. Only equal levels join.
    point_level: Floats
    inner_level: Floats

    def level_at(self, line: Ints, xy: Floats, reach_m: float) -> Floats:
        """Return the level of lines at places on them. Within `reach_m` of an end, it is that end's."""
        ends = np.stack(
            [np.searchsorted(self.point_line, line), np.searchsorted(self.point_line, line + 1) - 1]
        )
        off_m = np.linalg.norm(self.xy[ends] - xy, axis=2)
        nearer = ends[off_m.argmin(axis=0), np.arange(len(line))]
        return np.where(off_m.min(axis=0) <= reach_m, self.point_level[nearer], self.inner_level[line])


def drawn_roads(layer: Layer, warnings: list[str]) -> Layer:
    """Keep the features that have a line of some length."""
    parts, owner = layer.parts(LINES)
    drawn = np.bincount(owner, shapely.length(parts), len(layer)) > 0
    if not drawn.any():
        raise InputError(f"{layer.title} holds no line with a length. Check the file, and any --where.")
    if drawn.all():
        return layer
    warnings.append(
        f"{layer.title}: {layer.some(np.flatnonzero(~drawn))} skipped as roads: empty, of no length, "
        "or not lines."
    )
    return layer.take(drawn)


def lines_of(layer: Layer, traffic: Traffic, levels: Levels, plane: Plane | None = None) -> Lines:
    """Explode, project and sort a layer's lines."""
    parts, feature = layer.parts(LINES)
    source_xy, part = shapely.get_coordinates(parts, return_index=True)
    lonlat = to_lonlat(source_xy, layer.crs)
    plane = plane or Plane(lonlat)
    xy = plane.from_lonlat(lonlat)
    count = np.bincount(part)
    last = np.cumsum(count) - 1
    first, points = last - count + 1, xy @ np.array([1, 1j])
    is_ring = points[first] == points[last]
    flipped = np.asarray(
        np.where(
            is_ring, points[np.minimum(first + 1, last)] > points[last - 1], points[first] > points[last]
        )
    )
    index = np.arange(len(xy))
    level = levels.between[feature[part]]
    opens, closes = np.diff(feature, prepend=-1) != 0, np.diff(feature, append=-1) != 0
    level[first[opens]], level[last[closes]] = levels.first[feature[opens]], levels.last[feature[closes]]
    turned = np.where(flipped[part], (first + last)[part] - index, index)
    xy, level = xy[turned], level[turned]
    one_way = traffic.one_way[feature] * np.where(flipped, -1, 1)
    shape_keys = (*xy[last].T, *np.add.reduceat(xy, first).T, count, *xy[first].T[::-1])
    order = np.lexsort((one_way, traffic.speed_m_s[feature], traffic.capacity[feature], *shape_keys))
    line = np.argsort(order)[part]
    by_line, feature = np.argsort(line, kind="stable"), feature[order]
    figures = (
        traffic.capacity[feature],
        traffic.speed_m_s[feature],
        one_way[order],
        traffic.widening[feature],
        traffic.size[feature],
        levels.off_ground[feature],
        levels.deck[feature],
        level[by_line],
        levels.between[feature],
    )
    return Lines(layer, plane, xy[by_line], line[by_line], feature, flipped[order], *figures)
