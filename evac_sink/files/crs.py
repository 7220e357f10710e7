"""Settle a layer's CRS, and catch coordinates that cannot be in it."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import shapely

from evac_sink.files.layer import LINES, Layer
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.errors import InputError

WGS84 = "EPSG:4326"
# Lines that span fewer units than this, all within ±180 and ±90, are degrees under a false label.
_DEGREE_LIKE_SPAN = 3.0


def parse_crs(given: Any) -> pyproj.CRS:
    """Read the user's --crs."""
    try:
        crs = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f'--crs "{given}" is not a map\'s coordinate system. Give a code such as EPSG:32610.'
        )
    return crs


def to_lonlat(xy: Floats, crs: pyproj.CRS) -> Floats:
    """Convert coordinates to WGS 84 longitude and latitude."""
    return np.column_stack(_transformer(crs.srs, WGS84).transform(xy[:, 0], xy[:, 1]))


def from_lonlat(lonlat: Floats, crs: pyproj.CRS) -> Floats:
    return np.column_stack(_transformer(WGS84, crs.srs).transform(lonlat[:, 0], lonlat[:, 1]))


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    # To make one is to search PROJ's database, which takes longer than converting a town.
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def settle_crs(layer: Layer, given: pyproj.CRS | None) -> Layer:
    """Keep the declared CRS if the coordinates fit it; otherwise use `given`, or refuse."""
    xy, feature = shapely.get_coordinates(layer.shapes, return_index=True)
    if not np.isfinite(xy).all():
        row = int(feature[~np.isfinite(xy).all(axis=1)][0])
        raise InputError(f"{layer.where(row)} has a coordinate that is not a number. Redraw or delete it.")
    declared = layer.crs if layer.declared_crs is not None else None
    if declared is not None and (
        not (declared.is_projected or declared.is_geographic) or "undefined" in declared.name.lower()
    ):
        declared = None
    notes = []
    may_be_degrees = declared is None and layer.noun == "row" and not _beyond_degrees(xy).any()
    # A --crs that a table's coordinates lie outside of was meant for another input.
    if may_be_degrees and (given is None or _outside_area(xy, given)):
        declared = pyproj.CRS(WGS84)
        notes.append(f"{layer.title} names no CRS; its coordinates are read as longitude and latitude.")
    fault = _misfit(layer, xy, feature, declared) if declared else _undeclared(layer, xy)
    if declared and declared.is_projected and given and given.is_geographic and _degree_like(xy):
        fault = "degrees under a false label"  # Points alone never prove it, but the user has said so.
    crs = declared
    if fault and given is not None:
        if declared is not None:
            notes.append(f"{layer.title}: its coordinates cannot be in {declared.name}, so --crs is used.")
        crs, fault = given, _misfit(layer, xy, feature, given)
    if fault:
        raise InputError(fault)
    assert crs is not None
    if _outside_area(xy, crs):
        notes.append(
            f"{layer.title} lies outside the area that its CRS, {crs.name}, is meant for. "
            "Check that the CRS is right."
        )
    return replace(layer, declared_crs=crs, notes=(*layer.notes, *notes))


def _beyond_degrees(xy: Floats) -> Bools:
    # Maps of the Pacific count longitude on past 180.
    limit = 360 if len(xy) and np.ptp(xy[:, 0]) < 20 else 180
    return np.asarray((np.abs(xy[:, 0]) > limit + 1e-9) | (np.abs(xy[:, 1]) > 90))


def _degree_like(xy: Floats) -> bool:
    return bool(len(xy) and not _beyond_degrees(xy).any() and np.ptp(xy, axis=0).max() < _DEGREE_LIKE_SPAN)


def _undeclared(layer: Layer, xy: Floats) -> str:
    likely = (
        "its projected system, such as --crs EPSG:32610"
        if _beyond_degrees(xy).any()
        else "--crs EPSG:4326, as they look like degrees"
    )
    return (
        f"{layer.title} declares no CRS that can be read (a shapefile's is its .prj). "
        f"Say what its coordinates are in, with {likely}."
    )


def _misfit(layer: Layer, xy: Floats, feature: Ints, crs: pyproj.CRS) -> str | None:
    if not len(xy):
        return None
    if crs.is_geographic:
        wrong = _beyond_degrees(xy)
    elif LINES in layer.kinds and _degree_like(xy):
        return (
            f"{layer.title} is labelled {crs.name}, but its coordinates look like degrees. "
            "Give --crs EPSG:4326, or correct its CRS."
        )
    else:
        ends = np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])
        wrong = np.zeros(len(xy), dtype=bool)
        wrong[ends] = ~np.isfinite(to_lonlat(xy[ends], crs)).all(axis=1)
    if not wrong.any():
        return None
    at = int(wrong.argmax())
    cause = (
        f"{layer.where(int(feature[at]))}: the coordinates {xy[at, 0]:.10g}, "
        f"{xy[at, 1]:.10g} cannot be in {crs.name}."
    )
    if crs.is_geographic and not _beyond_degrees(xy[wrong, ::-1]).any():
        return (
            f"{cause} Longitude and latitude look swapped: swap them back. "
            "If they are not degrees, give --crs."
        )
    return f"{cause} Give the system that they are in, such as --crs EPSG:32610, or correct the feature."


def middle_lonlat(xy: Floats, crs: pyproj.CRS) -> Floats:
    """Return the median of some points, which a few strays cannot move."""
    return np.asarray(to_lonlat(np.quantile(xy, [0.5], axis=0, method="lower"), crs)[0])


def _outside_area(xy: Floats, crs: pyproj.CRS) -> bool:
    area = crs.area_of_use
    if area is None or not len(xy):
        return False
    lon, lat = middle_lonlat(xy, crs)
    margin = 3.0  # Countries stretch one zone well past its bounds.
    width = (area.east - area.west) % 360 or 360
    return not (
        np.isfinite(lon)
        and (lon - area.west + margin) % 360 <= width + 2 * margin
        and area.south - margin <= lat <= area.north + margin
    )
