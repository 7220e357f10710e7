"""List and load the layers that one local data set holds, whatever its format."""

import re
import sqlite3
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio

from evac_sink.files import limits
from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer
from evac_sink.files.read import local, rows, tables
from evac_sink.files.read.osm import read_osm_roads
from evac_sink.files.read.shapefile import stage_shapefile
from evac_sink.model.errors import InputError

# LIBKML gives every placemark these, whether or not the file does.
KML_FILLER = (
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
)
_TOO_MANY = "Cut the layer down to the study area."


@dataclass(frozen=True)
class Entry:
    """A layer that can be loaded."""

    name: str
    load: Callable[[], Layer]
    #: The kinds of geometry that it declares, or None if only loading it will tell.
    kinds: tuple[int, ...] | None = None
    #: Whether it is a KML folder, to be read together with the others.
    is_folder: bool = False
    #: Whether it may be only a download's notes, whose faults must not stop the data from being read.
    is_aside: bool = False


@dataclass(frozen=True)
class Opener:
    """How to open files, and a scratch folder that lives as long as their entries."""

    scratch: Path
    encoding: str | None = None
    decimal: str | None = None
    find_keys: tables.KeyFinder = tables.location_columns

    def entries(self, path: Path, title: str) -> list[Entry]:
        """List the layers in a file, folder or archive."""
        if path.suffix.lower() not in local.ARCHIVE_SUFFIXES or path.is_dir():
            return self._entries(path, title)
        folder, found = self._folder(), []
        members = local.unpack(path, folder, title)
        for member in members:
            inner = member.relative_to(folder).as_posix()
            is_aside = len(members) > 1 and member.suffix.lower() in (".json", *local.TABLE_SUFFIXES)
            for entry in self._entries_or_fault(member, f"{title}, {inner}"):
                name = inner if entry.name == member.stem else f"{inner}/{entry.name}"
                found.append(replace(entry, name=name, is_aside=is_aside))
        return found

    def _entries_or_fault(self, path: Path, title: str) -> list[Entry]:
        """List a member's layers. A fault waits until someone asks for that member."""
        try:
            return self._entries(path, title)
        except InputError as error:
            return [Entry(path.stem, partial(_fail, error))]

    def _folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def _entries(self, path: Path, title: str) -> list[Entry]:
        suffix = path.suffix.lower()
        with explained(title):
            if suffix == ".dbf" and self.find_keys is not tables.location_columns:
                return [Entry(path.stem, partial(self._dbf, path, title), ())]
            local.check_content(path, title)
            if suffix in local.TABLE_SUFFIXES:
                return self._tables(path, title)
            if suffix == ".shp":
                return [Entry(path.stem, partial(self._shapefile, path, title))]
            if suffix == ".pbf":
                return [Entry("lines", partial(read_osm_roads, path, title), (LINES,))]
            if suffix in (".parquet", ".geoparquet"):
                return [Entry(path.stem, partial(_read_parquet, path, title))]
            if suffix == ".gpkg":
                _refuse_linked_tables(path, title)
            staged = str(local.alias(path, self._folder() / f"layer{suffix}"))
            if suffix in (".json", ".geojson"):
                return [Entry(path.stem, partial(_read_ogr, f"GeoJSON:{staged}", title))]
            if suffix == ".fgb":
                return [Entry(path.stem, partial(_read_ogr, staged, title))]
            return [
                Entry(
                    name,
                    partial(_read_ogr, staged, f'{title}, layer "{name}"', index),
                    _declared(kind),
                    suffix == ".kml",
                )
                for index, (name, kind) in enumerate(pyogrio.list_layers(staged))
            ]

    def _shapefile(self, path: Path, title: str) -> Layer:
        staged, encoding, notes = stage_shapefile(path, self._folder(), title, self.encoding)
        try:
            layer = _read_ogr(str(staged), title, encoding=encoding)
        except pyogrio.errors.CRSError:
            staged.with_suffix(".prj").unlink()  # A garbled .prj is as good as none.
            layer = _read_ogr(str(staged), title, encoding=encoding)
        return replace(layer, notes=(*notes, *layer.notes))

    def _dbf(self, path: Path, title: str) -> Layer:
        with path.open("rb") as file:
            if 0 not in file.read(32):  # Text, such as a VRT, that GDAL would open by its content.
                raise InputError(f"{title} does not hold what a .dbf file should. Export it again.")
        return _read_ogr(str(local.alias(path, self._folder() / "layer.dbf")), title, encoding=self.encoding)

    def _tables(self, path: Path, title: str) -> list[Entry]:
        limits.check_limit(path.stat().st_size, limits.UNPACKED_BYTES, "bytes", title, _TOO_MANY)
        notes: list[str] = []
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            sheets = rows.read_workbook(path, title).items()
            grids = {
                name: tables.find_header(cells, f'{title}, sheet "{name}"', self.find_keys)
                for name, cells in sheets
            }
        else:
            text = rows.decode(path.read_bytes(), title, self.encoding, notes)
            grids = {path.stem: tables.find_text_grid(text, title, self.find_keys)}

        def load(name: str, grid: tables.Grid) -> Layer:
            table = tables.table_of(grid)
            chosen = [f'{title} has {len(grids)} sheets; only "{name}" is read.'] * (len(grids) > 1)
            table = replace(table, notes=(*notes, *chosen, *table.notes)).with_decimal(self.decimal)
            return tables.with_places(table, grid) if self.find_keys is tables.location_columns else table

        return [Entry(name, partial(load, name, grid)) for name, grid in grids.items() if grid]


@contextmanager
def explained(title: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a message that names the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = re.sub(r"\S*[/\\]layer(\.\w+)", r"\1", str(error)).split("; It might help")[0][:300]
        raise InputError(
            f"{title} cannot be read ({cause or type(error).__name__}). Export or copy it again."
        ) from error


def _fail(error: InputError) -> Layer:
    raise error


def _declared(geometry_type: str | None) -> tuple[int, ...] | None:
    if geometry_type is None:
        return ()
    words = {"Point": POINTS, "LineString": LINES, "Polygon": POLYGONS}
    return tuple(kind for word, kind in words.items() if word in geometry_type) or None


def _refuse_linked_tables(path: Path, title: str) -> None:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        schema = " ".join(sql or "" for (sql,) in database.execute("SELECT sql FROM sqlite_master"))
    if re.search(
        r"USING\W+Virtual(OGR|Shape|Text|DBF|XL|GeoJSON)|ogr_datasource_load_layers", schema, re.IGNORECASE
    ):
        raise InputError(
            f"{title} has a table that points at other data, and is not opened. Export the layer itself."
        )


def _read_ogr(path: str, title: str, layer: int = 0, encoding: str | None = None) -> Layer:
    options = {"layer": layer, "encoding": encoding, "fid_as_index": True}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        # GeoJSON is parsed whole at each opening, so it is counted afterwards instead.
        stated = (
            -1
            if path.startswith("GeoJSON:")
            else pyogrio.read_info(path, layer=layer, encoding=encoding)["features"]
        )
        limits.check_limit(stated, limits.FEATURES, "features", title, _TOO_MANY)
        frame = pyogrio.read_dataframe(path, on_invalid="ignore", use_arrow=False, **options)
        # One NULL turns whole numbers into floats, which cannot hold long ids.
        blurred = [
            name
            for name in frame.select_dtypes(float)
            if frame[name].hasnans and frame[name].abs().max() > 2**53
        ]
        if blurred:
            exact = pyogrio.read_arrow(path, layer=layer, columns=blurred, read_geometry=False)[1]
            frame[blurred] = exact.to_pandas(integer_object_nulls=True).set_axis(frame.index)[blurred]
    if len(frame) < stated and not path.endswith((".shp", ".dbf")):  # A .dbf counts its deleted rows.
        raise InputError(
            f"{title} is cut off: it holds {len(frame):,} of its {stated:,} features. Copy it again."
        )
    if path.endswith(".kml"):
        frame = frame.drop(columns=list(KML_FILLER), errors="ignore").dropna(axis=1, how="all")
    notes = dict.fromkeys(f"{title}: GDAL says: {w.message}" for w in said if w.category is RuntimeWarning)
    return replace(layer_of(frame, title), notes=tuple(notes)[:5])


def _read_parquet(path: Path, title: str) -> Layer:
    import pyarrow.parquet

    with path.open("rb") as file:
        about = pyarrow.parquet.read_metadata(file)
        limits.check_limit(about.num_rows, limits.FEATURES, "features", title, _TOO_MANY)
        read: Callable[..., pd.DataFrame] = (
            geopandas.read_parquet if b"geo" in (about.metadata or {}) else pd.read_parquet
        )
        return layer_of(read(file), title)


def layer_of(frame: pd.DataFrame, title: str) -> Layer:
    """Turn a data frame, with or without geometry, into a layer. The frame is left as it is."""
    limits.check_limit(len(frame), limits.FEATURES, "features", title, _TOO_MANY)
    geometry = getattr(frame, "active_geometry_name", None)
    shapes = np.asarray(frame.geometry.array, dtype=object) if geometry else np.full(len(frame), None)
    fields = pd.DataFrame(frame.loc[:, [str(dtype) != "geometry" for dtype in frame.dtypes]]).rename(
        columns=str
    )
    if fields.columns.has_duplicates:
        raise InputError(
            f"{title} has two fields named {fields.columns[fields.columns.duplicated()][0]}. Rename one."
        )
    if fields.index.nlevels > 1:  # As osmnx indexes its edges.
        fields.index = ["-".join(map(str, key)) for key in fields.index]
    return Layer(title, fields, shapes.copy(), frame.geometry.crs if geometry else None)
