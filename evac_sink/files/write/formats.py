"""Write a set of layers in the format that a file name asks for."""

import logging
import os
import shutil
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from evac_sink.files.crs import WGS84
from evac_sink.files.read.kml import KML_FILLER
from evac_sink.files.read.local import SHAPEFILE_PARTS, sidecars
from evac_sink.files.write.fields import csv_bytes, dbf_names, for_kml, writable, xml_text
from evac_sink.files.write.safely import Batch, check_name
from evac_sink.files.write.style_table import add_styles, styled_layers
from evac_sink.model.errors import InputError

log = logging.getLogger(__name__)

#: Takes a layer's name and features, and returns its QGIS style.
Style = Callable[[str, GeoDataFrame], str]

_DRIVERS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".kml": "LIBKML",
}
SUFFIXES = (*_DRIVERS, ".parquet", ".csv", ".xlsx")
_ALL_IN_ONE = (".gpkg", ".xlsx")
# An index left from an older shapefile would hide rows of the new one.
_SHAPEFILE_FILES = (*SHAPEFILE_PARTS, ".qix", ".sbn", ".sbx", ".qpj", ".fbn", ".fbx", ".ain", ".aih")
_DBF_FIELDS = 255
_XLSX_ROWS, _XLSX_TEXT = 1_048_575, 32_767


def _file_of(path: Path, names: Sequence[str], name: str) -> Path:
    return path if name == names[0] else path.with_name(f"{path.stem}_{name}{path.suffix}")


def _field_list(path: Path) -> Path:
    return path.with_name(f"{path.stem}_fields.csv")


def layer_targets(path: Path, names: Sequence[str]) -> list[Path]:
    """Return every file that writing these layers would make or remove."""
    check_name(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"{path}: the output's name must end in one of {', '.join(SUFFIXES)}. GeoPackage keeps the most."
        )
    if suffix == ".gpkg" and path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if file.read(72)[68:70] != b"GP":
                raise InputError(
                    f"{path} exists and is not a GeoPackage, so it is left alone. Choose another name."
                )
        if any(path.with_name(f"{path.name}-{journal}").exists() for journal in ("wal", "journal")):
            raise InputError(
                f"{path} is open in another program, such as QGIS. Close it there, or choose another name."
            )
    files = [path] if suffix in _ALL_IN_ONE else [_file_of(path, names, name) for name in names]
    if suffix != ".shp" or not path.parent.is_dir():
        return files
    parts = [
        part
        for shp in files
        for part in (*_shapefile_parts(shp).values(), *sidecars(shp, _SHAPEFILE_FILES).values())
    ]
    return [*{os.path.realpath(part): part for part in [*files, *parts]}.values(), _field_list(path)]


def _shapefile_parts(shp: Path) -> dict[str, Path]:
    return {
        suffix: shp.with_suffix(suffix.upper() if shp.suffix.isupper() else suffix)
        for suffix in SHAPEFILE_PARTS[1:]
    } | {".shp": shp}


def write_layers(
    batch: Batch, path: Path, layers: Mapping[str, GeoDataFrame], style: Style, optional: Collection[str] = ()
) -> None:
    """Add layers to a batch. In a one-layer format the first takes the name, and the others sit beside it.

    An `optional` layer that is empty is not written, and what an earlier result had in its place goes.
    """
    suffix, names = path.suffix.lower(), list(layers)
    absent = [name for name in optional if layers[name].empty]
    if suffix == ".gpkg" and path.is_file() and path.stat().st_size:  # GDAL can only empty a layer.
        absent = [name for name in absent if name not in styled_layers(path)]
    frames = {name: writable(frame) for name, frame in layers.items() if name not in absent}
    for stale in () if suffix in _ALL_IN_ONE else (_file_of(path, names, name) for name in absent):
        for file in sidecars(stale, _SHAPEFILE_FILES).values() if suffix == ".shp" else [stale]:
            batch.remove(file)
    try:
        if suffix == ".gpkg":
            batch.put(_geopackage(batch.folder(), path, frames, style), path)
        elif suffix == ".xlsx":
            batch.put(_workbook(batch.folder(), frames), path)
        elif suffix == ".shp":
            _shapefiles(batch, path, frames)
        else:
            for name, frame in frames.items():
                batch.put(_one_layer(batch.folder() / f"{name}{suffix}", frame), _file_of(path, names, name))
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(f"{path} could not be written, and is as it was: {error}") from error


def _write(frame: GeoDataFrame, file: Path, name: str, **options: Any) -> None:
    driver = _DRIVERS[file.suffix]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        pyogrio.write_dataframe(frame, file, layer=name, driver=driver, use_arrow=driver == "GPKG", **options)
    for warning in [warning for warning in said if warning.category is RuntimeWarning][:3]:
        log.warning("Writing %s, GDAL says: %s A GeoPackage keeps more.", name, str(warning.message)[-200:])


def _geopackage(folder: Path, old: Path, frames: Mapping[str, GeoDataFrame], style: Style) -> Path:
    file = folder / "layers.gpkg"
    if old.is_file() and old.stat().st_size:
        shutil.copyfile(old, file)  # Its other layers must survive.
        _set_aside_namesakes(file, list(frames), old)
    for name, frame in frames.items():
        # GDAL before 3.7, as in Debian's QGIS, warns about later versions.
        version = {} if file.exists() else {"dataset_options": {"VERSION": "1.2"}}
        _write(frame, file, name, promote_to_multi=_mixes_single_and_multi(frame), OVERWRITE="YES", **version)
    add_styles(file, {name: style(name, frame) for name, frame in frames.items()})
    return file


def _set_aside_namesakes(file: Path, names: list[str], title: Path) -> None:
    """Keep a user's own layer that has one of our names, under another."""
    present, ours = [name for name, _ in pyogrio.list_layers(file)], styled_layers(file)
    for name in present:
        if name.lower() in names and name not in ours:
            kept = next(
                f"{name}_{n}" for n in count(1) if f"{name}_{n}".lower() not in map(str.lower, present)
            )
            about, table = pyogrio.read_arrow(file, layer=name, return_fids=True)
            shape = {"geometry_name": about["geometry_name"] or None, "geometry_type": about["geometry_type"]}
            pyogrio.write_arrow(
                table, file, layer=kept, driver="GPKG", crs=about["crs"], FID=about["fid_column"], **shape
            )
            log.warning('%s has a layer "%s" of its own, which is kept as "%s".', title, name, kept)


def _mixes_single_and_multi(frame: GeoDataFrame) -> bool:
    kinds, of = set(np.unique(shapely.get_type_id(frame.geometry.to_numpy()))), shapely.GeometryType
    pairs = ((of.POINT, of.MULTIPOINT), (of.LINESTRING, of.MULTILINESTRING), (of.POLYGON, of.MULTIPOLYGON))
    return any(kinds.issuperset(pair) for pair in pairs)


def _one_layer(file: Path, frame: GeoDataFrame) -> Path:
    if file.suffix == ".csv":
        file.write_bytes(csv_bytes(_as_table(frame)))
    elif file.suffix == ".parquet":
        frame.to_parquet(file)
    elif file.suffix == ".fgb":
        # The index would reorder rows, and refuse empty ones.
        _write(frame, file, file.stem, SPATIAL_INDEX="NO")
    else:
        _write(
            (for_kml(frame, KML_FILLER) if file.suffix == ".kml" else frame).to_crs(WGS84), file, file.stem
        )
    return file


def _as_table(frame: GeoDataFrame) -> pd.DataFrame:
    shapes, table = frame.geometry.to_crs(WGS84), pd.DataFrame(frame.drop(columns="geometry"))
    table = table.rename(columns=lambda name: f"src_{name}" if name.lower() == "wkt" else name)
    if set(shapes.geom_type.dropna()) <= {"Point"} and not {"lon", "lat"} & {
        name.lower() for name in table.columns
    }:
        return table.assign(lon=shapes.x, lat=shapes.y)
    return table.assign(WKT=shapes.to_wkt(rounding_precision=8))


def _workbook(folder: Path, frames: Mapping[str, GeoDataFrame]) -> Path:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, int) and abs(value) > 1e15:  # A spreadsheet keeps 15 digits.
            value = str(value)
        if not isinstance(value, str):
            return None if pd.isna(value) else value.isoformat() if hasattr(value, "isoformat") else value
        if len(value) > _XLSX_TEXT:
            raise InputError(
                f"The layer {sheet.title} has a value too long for a spreadsheet's cell. "
                "Write a GeoPackage or CSV."
            )
        text = openpyxl.cell.WriteOnlyCell(sheet, xml_text(value))
        text.data_type, text.quotePrefix = "s", True
        return text

    for name, frame in frames.items():
        if len(frame) > _XLSX_ROWS:
            raise InputError(f"The layer {name} has more rows than a sheet holds. Write a GeoPackage or CSV.")
        sheet, table = book.create_sheet(name), _as_table(frame).astype(object)
        for row in (tuple(table.columns), *table.itertuples(index=False)):
            sheet.append([cell(sheet, value) for value in row])
    book.save(folder / "layers.xlsx")
    return folder / "layers.xlsx"


def _shapefiles(batch: Batch, path: Path, frames: Mapping[str, GeoDataFrame]) -> None:
    listed = []
    for name, frame in frames.items():
        short = dbf_names(frame.columns.drop("geometry"))
        if len(short) > _DBF_FIELDS:
            raise InputError(
                f"{path}: the layer {name} has {len(short)} fields, and a shapefile holds {_DBF_FIELDS}. "
                "Write a GeoPackage."
            )
        listed += [(name, new, old) for old, new in short.items()]
        frame = frame.astype({field: str for field in short if frame[field].dtype.kind == "M"})
        file, target = batch.folder() / "layer.shp", _file_of(path, list(frames), name)
        _write(_of_one_kind(frame).rename(columns=short), file, name, encoding="UTF-8")
        for suffix, part in _shapefile_parts(target).items():
            batch.put(file.with_suffix(suffix), part)
        for stale in sidecars(target, _SHAPEFILE_FILES).values():
            batch.remove(stale)
    batch.put_bytes(
        csv_bytes(pd.DataFrame(listed, columns=["layer", "field", "full_name"])), _field_list(path)
    )


def _of_one_kind(frame: GeoDataFrame) -> GeoDataFrame:
    """A shapefile holds one kind of geometry, so a mixture is written as points."""
    kinds = {kind if "Point" in kind else kind.removeprefix("Multi") for kind in frame.geom_type.dropna()}
    if len(kinds) < 2 and "GeometryCollection" not in kinds:
        return frame
    points = shapely.point_on_surface(frame.geometry.to_numpy())
    return frame.set_geometry(geopandas.GeoSeries(points, frame.index, frame.crs))
