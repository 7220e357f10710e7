"""Read GeoJSON and Esri JSON.

GDAL is not used. In silence it drops malformed features and parts of shapes, ignores a server's word that
there is more, and turns the numbers of a column that also holds text into text.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from evac_sink.files import limits
from evac_sink.files.crs import WGS84
from evac_sink.files.layer import Layer
from evac_sink.files.read.json_shapes import MALFORMED, shape_of
from evac_sink.files.read.rows import decode, guessed_encoding
from evac_sink.files.read.tally import CUT_IT_DOWN, check_size
from evac_sink.model.errors import InputError

_FEATURE_MARKS = (rb'"type"\s*:\s*"[Ff]eature"', rb'"attributes"\s*:\s*\{')
#: What OGC API, WFS, STAC and the open-data portals call the number of features in all pages together.
_TOTALS = (
    "numberMatched",
    "totalFeatures",
    "numberReturned",
    "matched",
    "total_count",
    "totalCount",
    "count",
)
_HALF_A_LETTER = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class _Built:
    shape: Any


def read_geojson(path: Path, title: str, encoding: str | None) -> Layer:
    """Read every feature, or refuse the file."""
    notes: list[str] = []
    document = _parse(_text(path, title, encoding, notes), title)
    features = _features(document, title)
    check_size(len(features), title)
    _refuse_one_page(document, len(features), title)
    crs, shapes, rows = _crs(document, features, title), np.full(len(features), None), []
    for at, feature in enumerate(features):
        try:
            shapes[at], row = _record(feature)
        except ValueError as error:
            raise InputError(
                f"{title}, feature {at} (counting from 0): {error}. Correct or delete it."
            ) from None
        rows.append(row)
    fields = _fields(rows, [feature.get("id") for feature in features])
    layer = Layer(title, fields, shapes, crs, tuple(notes))
    return replace(layer, field_hint=guessed_encoding(title)) if notes else layer


def _text(path: Path, title: str, encoding: str | None, notes: list[str]) -> str:
    limits.check_limit(path.stat().st_size, limits.UNPACKED_BYTES, "bytes", title, CUT_IT_DOWN)
    data = path.read_bytes()
    for mark in _FEATURE_MARKS:  # Parsing too many would take minutes, and all the memory.
        check_size(sum(1 for _ in re.finditer(mark, data)), title)
    return decode(data, title, encoding, notes)


def _parse(text: str, title: str) -> dict[str, Any]:
    has_surrogates = bool(re.search(r"\\u[dD][89a-fA-F]", text))

    def built(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if has_surrogates:
            pairs = [(_whole(key), _whole(value)) for key, value in pairs]
        found = dict(pairs)
        if len(found) < len(pairs):
            # As when a comma or a brace is lost in editing, and one feature swallows the next.
            for key, value in pairs:
                if value is not found[key] and value != found[key]:
                    raise InputError(f'{title} gives "{key}" twice in one object, with two values. Keep one.')
        geometry = found.get("geometry")
        # Shapes are built at once, since lists of coordinates take ten times the memory.
        is_feature = found.get("type") == "Feature" or "attributes" in found
        if is_feature and isinstance(geometry, dict) and not {"crs", "spatialReference"} & geometry.keys():
            with suppress(*MALFORMED):  # Refused later, when the feature's number is known.
                found["geometry"] = _Built(shape_of(geometry))
        return found

    try:
        return dict(json.loads(text, object_pairs_hook=built, strict=False))
    except json.JSONDecodeError as error:
        cause = (
            "holds several JSON objects in a row. Merge them into one FeatureCollection"
            if error.msg == "Extra data"
            else "is cut off, or is not valid JSON. Correct it, or export it again"
        )
        raise InputError(
            f"{title} {cause} (line {error.lineno}, column {error.colno}: {error.msg})."
        ) from None


def _whole(value: Any) -> Any:
    return _HALF_A_LETTER.sub("\ufffd", value) if isinstance(value, str) else value


def _features(document: dict[str, Any], title: str) -> list[Any]:
    if document.get("type") == "Topology":
        raise InputError(
            f"{title} is TopoJSON, which is not read. Convert it: ogr2ogr new.gpkg FILE, or in QGIS."
        )
    if "transform" in document and "geometryType" in document:
        raise InputError(
            f"{title} has coordinates rounded for drawing. Download it without quantizationParameters."
        )
    if isinstance(document.get("features"), list):
        return list(document["features"])
    if "geometry" in document:
        return [document]
    if "coordinates" in document or "geometries" in document:
        return [{"geometry": document}]
    if "error" in document:
        raise InputError(
            f"{title} holds a server's error, not data: {str(document['error'])[:200]}. Download it again."
        )
    raise InputError(
        f'{title} is neither GeoJSON nor Esri JSON: it has no list of "features". Export it again.'
    )


def _refuse_one_page(document: dict[str, Any], features: int, title: str) -> None:
    """Refuse a download of which the server says that there is more."""
    places = [document, *(document.get(key) for key in ("properties", "metadata", "meta", "context"))]
    said = [(key, value) for place in places if isinstance(place, dict) for key, value in place.items()]
    totals = {key: int(value) for key, value in said if key in _TOTALS and str(value).isdecimal()}
    signs = [f'"{key}" is {total:,}' for key, total in totals.items() if total > features]
    signs += [
        f'"{key}" is true'
        for key, value in said
        if key == "exceededTransferLimit" and value in (True, "true")
    ]
    # Some servers link to a next page that is empty.
    if features not in (totals.get("numberMatched"), totals.get("totalFeatures")):
        links = document.get("links") or []
        pairs = (
            links.items()
            if isinstance(links, dict)
            else [(k.get("rel"), 1) for k in links if isinstance(k, dict)]
        )
        signs += [
            f'it has a "{rel}" link'
            for rel, to in (*said, *pairs)
            if rel in ("next", "prev", "previous") and to
        ]
    if signs:
        raise InputError(
            f"{title} is only part of a download: it holds {features:,} features, and {signs[0]}. "
            "Download all its pages into one layer, as QGIS and ogr2ogr do. If you cut it down yourself, "
            "delete that entry from the file."
        )


def _record(feature: Any) -> tuple[Any, dict[str, Any]]:
    """Return a feature's shape and values. Raises ValueError with the fault."""
    if not isinstance(feature, dict) or str(feature.get("type", "Feature")).lower() != "feature":
        raise ValueError('it is not an object whose "type" is "Feature"')
    values, geometry = feature.get("properties", feature.get("attributes")) or {}, feature.get("geometry")
    if not isinstance(values, dict):
        raise ValueError("its properties are not an object of names and values")
    if not {"geometry", "properties", "attributes"} & feature.keys():
        raise ValueError('it has neither "geometry" nor "properties"')
    if isinstance(geometry, _Built):
        return geometry.shape, values
    try:
        return shape_of(geometry) if geometry else None, values
    except MALFORMED:
        raise ValueError(f"its geometry is malformed, or is a curve: {str(geometry)[:100]}") from None


def _fields(rows: list[dict[str, Any]], ids: list[Any]) -> pd.DataFrame:
    """Give each column the type that fits all its values. As in GDAL, whole ids number the features."""
    columns = {name: [row.get(name) for row in rows] for name in dict.fromkeys(chain.from_iterable(rows))}
    numbers = next((given for given in (ids, columns.get("id")) if _can_number(given)), None)
    if numbers is not ids and any(given is not None for given in ids):
        columns = {"id": ids} | columns
    fields = pd.DataFrame({name: _column(values) for name, values in columns.items()}, range(len(rows)))
    return fields if numbers is None else fields.set_axis(numbers)


def _can_number(ids: list[Any] | None) -> bool:
    return (
        ids is not None
        and all(type(one) is int and abs(one) < 2**63 for one in ids)
        and len(set(ids)) == len(ids)
    )


def _column(values: list[Any]) -> "pd.Series[Any]":
    types = set(map(type, values))
    # A float cannot hold a long id, and one null would make it one.
    is_long = int in types and types != {int} and any(type(v) is int and abs(v) > 2**53 for v in values)
    is_plain = not is_long and (
        types <= {int, float, type(None)} or types <= {str, type(None)} or types == {bool}
    )
    if types == {bool, type(None)}:
        return pd.Series(values, dtype=float)  # As GDAL's formats give it.
    return pd.Series(values, dtype=None if is_plain else object)


def _crs(document: dict[str, Any], features: list[Any], title: str) -> pyproj.CRS | None:
    """Return the CRS that the file names, or None if that cannot be read."""
    parts = [
        part
        for f in features
        if isinstance(f, dict)
        for part in (f, f.get("geometry"))
        if isinstance(part, dict)
    ]
    named = {
        json.dumps(part[key], sort_keys=True): part[key]
        for part in (document, *parts)
        for key in ("crs", "spatialReference")
        if part.get(key)
    }
    systems = [_named_crs(given, title) for given in named.values()]
    if any(system != systems[0] for system in systems):
        raise InputError(f"{title} names more than one CRS. Export it again, in one.")
    is_esri = "geometryType" in document or any("attributes" in part for part in parts[:1])
    return systems[0] if systems else None if is_esri else pyproj.CRS(WGS84)


def _named_crs(given: Any, title: str) -> pyproj.CRS | None:
    about = given if isinstance(given, dict) else {"name": given}
    if str(about.get("type")).lower().startswith(("link", "url")):
        raise InputError(
            f'{title} gives its CRS as a link, which is not followed. Remove the "crs" member and give --crs.'
        )
    about = about["properties"] if isinstance(about.get("properties"), dict) else about
    codes = [about[key] for key in ("latestWkid", "wkid", "code") if about.get(key)]
    names = [f"{authority}:{code}" for code in codes for authority in ("EPSG", "ESRI")]
    for name in (*names, *(about[key] for key in ("name", "urn", "wkt") if about.get(key))):
        with suppress(pyproj.exceptions.CRSError):
            return pyproj.CRS.from_user_input(name)
    return None
