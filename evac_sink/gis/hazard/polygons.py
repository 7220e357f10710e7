"""A hazard from polygons. Where they overlap, the earliest time holds."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from evac_sink.files.durations import earliest_time, unit_in
from evac_sink.files.layer import POLYGONS, Layer, flatten
from evac_sink.gis.areas import enclosed
from evac_sink.gis.hazard.contours import inside_contours
from evac_sink.gis.hazard.zone import Hazard, HazardRules
from evac_sink.gis.plane import Plane
from evac_sink.gis.roads.tags import per_value
from evac_sink.gis.selection import selected
from evac_sink.gis.spots import polygons_of
from evac_sink.model.arrays import Bools, Floats, Ints, Shapes
from evac_sink.model.errors import InputError

#: Neighbouring polygons seldom meet exactly, and the gap between them is no safe ground.
_HAIRLINE_M = 0.25
_NO_UNIT = re.compile(r"(?=.*[1-9])[\d .,<>=+~-]+")


class PolygonHazard(Hazard):
    """Only the polygons within a `box` of the plane are kept."""

    def __init__(
        self, layer: Layer, rules: HazardRules, plane: Plane, box: shapely.Polygon, warnings: list[str]
    ) -> None:
        super().__init__(layer.title, rules)
        for option, given in (("above", rules.hazard_above), ("frames", rules.hazard_frames)):
            if given is not None:
                raise InputError(
                    f"--hazard-{option} is for rasters, but {layer.title} holds polygons. Use --hazard-where "
                    "and --hazard-time."
                )
        layer = layer.take(selected(layer, rules.hazard_where, "--hazard-where", warnings))
        if POLYGONS not in layer.kinds:
            layer = inside_contours(layer, _times(layer, replace(rules, hazard_zero="wet"), [])[0], warnings)
        layer = enclosed(layer, warnings)
        layer = layer.take(layer.has(POLYGONS))
        areas, feature = polygons_of(_with_short_sides(layer), plane)
        parts, owner = flatten(areas)
        times_s, is_bare_zero = _times(layer, rules, warnings)
        times_s, self.has_bare_zeros = times_s[feature[owner]], bool(is_bare_zero.any())
        keep = np.isfinite(times_s) & (shapely.area(parts) > 0)
        self._box, self._tree, self._times_s = box, shapely.STRtree(parts[keep]), times_s[keep]
        near = self._tree.query(box, "intersects")
        if not len(near):
            around = (
                f" lies around {plane.place(shapely.get_coordinates(parts)[0])}, and" if len(parts) else ""
            )
            raise InputError(
                f"{self.title}{around} misses the roads. Check the file, and its CRS, {layer.crs.name}."
            )
        grown = shapely.union_all(
            shapely.buffer(self._tree.geometries[near], _HAIRLINE_M, join_style="mitre")
        )
        self._gapless = shapely.buffer(grown, -_HAIRLINE_M, join_style="mitre")
        holes = _small_holes(self._gapless, rules.min_safe_area)
        if len(holes):
            self._times_s = np.concatenate([self._times_s, self._earliest(holes, 2 * _HAIRLINE_M)])
            self._tree = shapely.STRtree(np.concatenate([self._tree.geometries, holes]))
            warnings.append(self._patches_warning(len(holes)))

    def _earliest(self, shapes: Shapes, within_m: float) -> Floats:
        # Asking from the polygons' side prepares each of them once.
        areas, index = self._tree.geometries, shapely.STRtree(shapes)
        area, shape = (
            index.query(areas, "dwithin", within_m) if within_m else index.query(areas, "intersects")
        )
        times_s = np.full(len(shapes), np.inf)
        np.minimum.at(times_s, shape, self._times_s[area])
        return times_s

    def at(self, xy: Floats) -> Floats:
        points = np.asarray(shapely.points(xy))
        times_s = self._earliest(points, 0.0)
        in_gap = np.isinf(times_s) & shapely.contains_xy(self._gapless, xy[:, 0], xy[:, 1])
        times_s[in_gap] = self._earliest(points[in_gap], 2 * _HAIRLINE_M)
        return times_s

    @cached_property
    def _sides(self) -> tuple[Floats, shapely.STRtree]:
        rings = shapely.get_rings(self._tree.geometries[self._tree.query(self._box)])
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        sides = np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]]
        return sides, shapely.STRtree(np.asarray(shapely.linestrings(sides)))

    def crossings(self, start: Floats, end: Floats) -> tuple[Ints, Floats]:
        sides, tree = self._sides
        roads = np.asarray(shapely.linestrings(np.stack([start, end], axis=1)))
        segment, side = tree.query(roads, "intersects")
        along = (end - start)[segment]
        across = sides[side, 1] - sides[side, 0]
        off = sides[side, 0] - start[segment]
        turn = along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0]
        cuts = np.flatnonzero(turn)  # Where a road runs along a side, the next side cuts it.
        return segment[cuts], ((off[:, 0] * across[:, 1] - off[:, 1] * across[:, 0])[cuts] / turn[cuts]).clip(
            0, 1
        )

    def areas(self, steps_s: Floats, in_use: Floats) -> list[Shapes]:
        band, reached, drawn = np.searchsorted(steps_s, self._times_s), shapely.Polygon(), []
        for step in range(len(steps_s)):
            own = shapely.union_all(shapely.intersection(self._tree.geometries[band == step], self._box))
            parts = flatten(np.array([shapely.difference(own, reached)]))[0]
            drawn.append(parts[shapely.area(parts) > 0])
            reached = shapely.union_all([reached, *drawn[-1]])  # type: ignore[assignment]
        return drawn


def _with_short_sides(layer: Layer) -> Layer:
    """Add corners along long sides, which are straight in the layer's CRS but not on the plane."""
    left, _, right, _ = shapely.total_bounds(layer.shapes) if len(layer) else np.zeros(4)
    if layer.crs.is_geographic and right - left > 180:  # It crosses 180°.
        return layer
    return replace(layer, shapes=shapely.segmentize(layer.shapes, 0.005 if layer.crs.is_geographic else 1000))


def _times(layer: Layer, rules: HazardRules, warnings: list[str]) -> tuple[Floats, Bools]:
    """Return each feature's time, and which are a plain 0. A class such as 0-5 min can only mean at once."""
    if not isinstance(rules.hazard_time, str):
        return np.full(len(layer), rules.zone_s), np.zeros(len(layer), dtype=bool)
    field = layer.field(
        rules.hazard_time, "--hazard-time, which takes a field or a duration with its unit", warnings
    )
    unit, texts = unit_in(rules.hazard_time) or unit_in(field), layer.texts(field)
    layer.refuse(
        per_value(texts, lambda text: bool(re.fullmatch(r"\d+:\d\d", text)), bool),
        field,
        "which could be hours or minutes. Give hh:mm:ss, or units, as in 1min30s",
    )
    layer.refuse(
        per_value(texts, lambda text: not unit and bool(_NO_UNIT.fullmatch(text)), bool),
        field,
        f"which has no unit. Put it in the values, as in 20min, or in the field's name, as in {field}_min",
    )
    times_s = layer.numbers(field, earliest_time(unit), warnings)
    layer.refuse(
        ~(times_s >= 0),
        field,
        "which is no time. If the hazard never gets there, drop it with --hazard-where",
    )
    is_bare_zero = (times_s == 0) & per_value(texts, lambda text: not re.search("[1-9]", text), bool)
    return np.where(is_bare_zero & (rules.hazard_zero == "dry"), np.inf, times_s), is_bare_zero


def _small_holes(zone: shapely.Geometry, least_m2: float) -> Shapes:
    """Return the dry patches that a zone encloses, and that are too small to be safe."""
    rings = [ring for part in shapely.get_parts(zone) for ring in part.interiors]
    holes = np.array([shapely.Polygon(ring) for ring in rings], dtype=object)
    return np.asarray(holes[shapely.area(holes) < least_m2 * (1 - 1e-3)])
