"""Polygons that mark out ground: the study area, or where no shelter may stand."""

from dataclasses import replace

import numpy as np
import shapely

from evac_sink.files.layer import LINES, POLYGONS, Layer
from evac_sink.gis.places import Places
from evac_sink.gis.roads.joined import Roads
from evac_sink.gis.spots import polygons_of
from evac_sink.model.arrays import Bools, Floats
from evac_sink.model.errors import InputError

#: A zone this far from every road is misplaced, as by the wrong UTM zone.
_MISPLACED_M = 200_000


def enclosed(layer: Layer, warnings: list[str]) -> Layer:
    """Make polygons of areas that are drawn as their outlines, and name the features that have none."""
    lines, owner = layer.parts(LINES)
    outline = shapely.is_closed(lines) & (shapely.get_num_points(lines) > 3)
    shapes = layer.shapes.copy()
    for ring, row in zip(lines[outline], owner[outline], strict=True):  # A zone drawn as its outline.
        shapes[row] = shapely.GeometryCollection([shapes[row], shapely.Polygon(ring)])
    layer = replace(layer, shapes=shapes)
    if len(skipped := np.flatnonzero(~layer.has(POLYGONS))):
        warnings.append(f"{layer.title}: {layer.some(skipped)} enclose no area, and are skipped.")
    return layer


class Area:
    """A layer of polygons on the roads' plane. One that misses the roads never passes in silence."""

    def __init__(self, layer: Layer, roads: Roads, warnings: list[str]) -> None:
        self.title, self._plane = layer.title, roads.lines.plane
        layer = enclosed(layer, warnings)
        self.areas = polygons_of(layer, self._plane)[0]
        off_m = roads.segments.tree.query_nearest(self.areas, return_distance=True)[1].min()
        if off_m > _MISPLACED_M:
            raise InputError(
                f"{layer.title} lies around {self._plane.place(shapely.get_coordinates(self.areas)[0])}, "
                f"far from the roads at {self._plane.place(roads.segments.xy[0])}. "
                f"Check its CRS, {layer.crs.name}, and whether its coordinates are swapped."
            )
        if off_m > 0:
            warnings.append(
                f"{layer.title} touches no road: the nearest is {off_m:,.0f} m away. "
                "Check that it is in the right place."
            )

    def covers(self, xy: Floats) -> Bools:
        """Tell which points lie inside or on the edge."""
        inside = shapely.STRtree(np.asarray(shapely.points(xy))).query(self.areas, "intersects")[1]
        return np.bincount(inside, minlength=len(xy)) > 0

    def reaches(self, places: Places) -> Bools:
        """Tell which places are polygons that lie at least partly inside."""
        areas, feature = polygons_of(places.layer, self._plane)
        return np.isin(places.row, feature[shapely.STRtree(areas).query(self.areas, "intersects")[1]])
