"""The one listing of what a file, folder, pattern or zip holds: layers and rasters, whatever their format."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import geopandas
import pandas as pd
import pyogrio

from evac_sink.files import limits
from evac_sink.files.layer import LINES, POINTS, POLYGONS, Layer, layer_of
from evac_sink.files.read import local, rows, tables
from evac_sink.files.read.archives import unpack
from evac_sink.files.read.dbf import Dbf, stage_dbf
from evac_sink.files.read.geojson import read_geojson
from evac_sink.files.read.geopackage import stage_geopackage
from evac_sink.files.read.kml import read_kml
from evac_sink.files.read.ogr import read_ogr
from evac_sink.files.read.osm import read_osm_roads
from evac_sink.files.read.rasters.entry import RasterEntry
from evac_sink.files.read.shapefile import stage_shapefile
from evac_sink.files.read.source import Source
from evac_sink.files.read.tally import CUT_IT_DOWN, account_for, check_size
from evac_sink.model.errors import InputError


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


Held = Entry | RasterEntry


@dataclass(frozen=True)
class Opener:
    """How to open files, and a scratch folder that lives as long as their entries."""

    scratch: Path
    encoding: str | None = None
    decimal: str | None = None
    find_keys: tables.KeyFinder = tables.location_columns
    folders: local.Folders = field(default_factory=local.Folders)

    def entries(self, source: Source) -> list[Held]:
        """List the layers and rasters. One in a folder or an archive is named by its path there."""
        if source.is_one_file:
            return self._of_file(source.path, str(source.path))
        folder = source.path if source.path.is_dir() else next(filter(Path.is_dir, source.path.parents))
        return self._of_members(source.members, folder, None)

    def _of_file(self, path: Path, title: str) -> list[Held]:
        if path.suffix.lower() in local.ARCHIVE_SUFFIXES and not path.is_dir():
            unpack(path, folder := self._folder(), title)
            inner = (file for file in folder.rglob("*") if file.parent.suffix.lower() != ".gdb")
            return self._of_members(local.data_sets(inner, archives=False), folder, title)
        if driver := local.raster_driver(path):
            return list(RasterEntry(path.stem, title, path, driver, self.folders).by_variable())
        return list(self._layers(path, title))

    def _of_members(self, members: Sequence[Path], folder: Path, archive: str | None) -> list[Held]:
        found: list[Held] = []
        for member in members:
            inner, is_raster = member.relative_to(folder).as_posix(), bool(local.raster_driver(member))
            title = f"{archive}{':' if is_raster else ', '}{inner}" if archive else str(member)
            is_aside = len(members) > 1 and member.suffix.lower() in (".json", *local.TABLE_SUFFIXES)
            try:
                held = self._of_file(member, title)
            except InputError as error:  # A fault waits until someone asks for that member.
                held = [Entry(member.stem, partial(_fail, error))]
            for entry in held:
                name = inner if entry.name == member.stem else f"{inner}/{entry.name}"
                aside = {"is_aside": is_aside or entry.is_aside} if isinstance(entry, Entry) else {}
                found.append(replace(entry, name=name, **aside))  # type: ignore[arg-type]
        return found

    def _folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def _layers(self, path: Path, title: str) -> list[Entry]:
        suffix = path.suffix.lower()
        with local.explained(title):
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
            if suffix in (".json", ".geojson"):
                return [Entry(path.stem, partial(read_geojson, path, title, self.encoding))]
            if suffix == ".gpkg":
                staged, records = stage_geopackage(path, self._folder(), title)
            else:
                staged, records = local.alias(path, self._folder() / f"layer{suffix}"), {}
            if suffix == ".fgb":
                return [Entry(path.stem, partial(read_ogr, staged, title))]
            if suffix == ".kml":
                folders = read_kml(staged, title)
                return [Entry(name, partial(folders.__getitem__, name), is_folder=True) for name in folders]
            return [
                Entry(
                    name,
                    partial(read_ogr, staged, f'{title}, layer "{name}"', index, records=records.get(name)),
                    _declared(kind),
                )
                for index, (name, kind) in enumerate(pyogrio.list_layers(staged))
            ]

    def _shapefile(self, path: Path, title: str) -> Layer:
        staged, dbf = stage_shapefile(path, self._folder(), title, self.encoding)
        try:
            return _with_dbf(staged, title, dbf)
        except pyogrio.errors.CRSError:
            staged.with_suffix(".prj").unlink()  # A garbled .prj is as good as none.
            return _with_dbf(staged, title, dbf)

    def _dbf(self, path: Path, title: str) -> Layer:
        with path.open("rb") as file:
            if 0 not in file.read(32):  # Text, such as a VRT, that GDAL would open by its content.
                raise InputError(f"{title} does not hold what a .dbf file should. Export it again.")
        staged, cpg = self._folder() / "layer.dbf", local.sidecars(path).get(".cpg")
        return _with_dbf(staged, title, stage_dbf(path, cpg, staged, title, self.encoding))

    def _tables(self, path: Path, title: str) -> list[Entry]:
        limits.check_limit(path.stat().st_size, limits.UNPACKED_BYTES, "bytes", title, CUT_IT_DOWN)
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

        def load(name: str, grid: tables.Sheet) -> Layer:
            table = tables.table_of(grid)
            chosen = [f'{title} has {len(grids)} sheets; only "{name}" is read.'] * (len(grids) > 1)
            table = replace(table, notes=(*notes, *chosen, *table.notes), field_hint=" ".join(notes))
            table = table.with_decimal(self.decimal)
            return tables.with_places(table, grid) if self.find_keys is tables.location_columns else table

        return [Entry(name, partial(load, name, grid)) for name, grid in grids.items() if grid]


def _fail(error: InputError) -> Layer:
    raise error


def _declared(geometry_type: str | None) -> tuple[int, ...] | None:
    if geometry_type is None:
        return ()
    words = {"Point": POINTS, "LineString": LINES, "Polygon": POLYGONS}
    return tuple(kind for word, kind in words.items() if word in geometry_type) or None


def _with_dbf(staged: Path, title: str, dbf: Dbf) -> Layer:
    layer = read_ogr(staged, title, encoding=dbf.encoding, records=dbf.records, deleted=dbf.deleted)
    return replace(layer, notes=(*dbf.notes, *layer.notes), field_hint=dbf.field_hint)


def _read_parquet(path: Path, title: str) -> Layer:
    import pyarrow.parquet

    with path.open("rb") as file:
        about = pyarrow.parquet.read_metadata(file)
        check_size(about.num_rows, title)
        read: Callable[..., pd.DataFrame] = (
            geopandas.read_parquet if b"geo" in (about.metadata or {}) else pd.read_parquet
        )
        layer = layer_of(read(file), title)
    account_for(about.num_rows, title, read=len(layer))
    return layer
