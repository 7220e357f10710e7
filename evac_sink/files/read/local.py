"""Accept only local files, and hand GDAL only what their leading bytes show them to be.

GDAL picks a driver by content and treats parts of a path as commands, so every file is checked and
then opened under a plain temporary name.
"""

import re
import shlex
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from evac_sink.model.errors import InputError

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
TIFF_SIGNATURE = rb"II[*+]\x00|MM\x00[*+]"
HDF5_SIGNATURE = rb"\x89HDF\r\n\x1a\n"
_GRID_LABEL = rb"(n_?cols|n_?rows|m[xy]|[xy]ll(corner|cent(er|re))|[xy]lower|cellsize|nodata_?value)"
_RASTER_SIGNATURES = {
    "GTiff": TIFF_SIGNATURE,
    "netCDF": rb"CDF[\x01\x02\x05]|" + HDF5_SIGNATURE,
    # Two lines of a header, with the label before or after its value.
    "AAIGrid": rb"(?i)(\xef\xbb\xbf)?(\s*(%s[ \t:=]+[-+.,e\d]+|[-+.,e\d]+[ \t]+%s)[ \t]*[\r\n]){2}"
    % (_GRID_LABEL, _GRID_LABEL),
}
_DRIVERS = {
    **dict.fromkeys((".tif", ".tiff"), "GTiff"),
    **dict.fromkeys((".nc", ".nc4"), "netCDF"),
    **dict.fromkeys((".flt", ".bil"), "EHdr"),
    ".asc": "AAIGrid",
    ".hgt": "SRTMHGT",
}
_SNIFFED = ("", ".txt", ".grd", ".dat", ".dem", ".ascii", ".agr", ".tt3", ".out", ".wd", ".max", ".inittm")
_RASTER_PARTS = (".prj", ".tfw", ".tifw", ".wld", ".hdr")
_SIGNATURES = {
    ".shp": rb"\x00\x00\x27\x0a",
    ".gpkg": rb"SQLite format 3\x00",
    ".fgb": rb"fgb.fgb[\x00\x01]",
    ".parquet": rb"PAR1",
    ".geoparquet": rb"PAR1",
    ".pbf": rb"\x00.{0,16}OSMHeader",
    ".geojson": rb"(\xef\xbb\xbf)?\s*\{",
    ".json": rb"(\xef\xbb\xbf)?\s*\{",
    ".kml": rb"(\xef\xbb\xbf)?\s*(<\?[^>]*>\s*|<!--(?:(?!-->).)*-->\s*)*<(\w+:)?kml[\s>]",
}
ARCHIVE_SUFFIXES = (".zip", ".kmz")
DATA_SUFFIXES = (*_SIGNATURES, ".gdb", *TABLE_SUFFIXES)
UNPACKED_SUFFIXES = (
    *(*DATA_SUFFIXES, *SHAPEFILE_PARTS, ".gpkg-wal", ".gpkg-journal"),
    *(*_DRIVERS, *_SNIFFED, *_RASTER_PARTS, ".xml", ".msk", ".vrt"),
)
#: Formats that are not read, by their leading bytes, with the way to one that is.
_FOREIGN = {
    rb"<graphml[\s>]": (
        "GraphML",
        "osmnx.save_graph_geopackage(osmnx.load_graphml(FILE), 'roads.gpkg', directed=True)",
    ),
    rb"<osm[\s>]": ("OpenStreetMap XML", "osmium cat FILE -o roads.osm.pbf"),
    rb'"type"\s*:\s*"Topology"': ("TopoJSON", "ogr2ogr new.gpkg FILE, or export it from QGIS"),
    rb"\A\x1f\x8b": ("packed with gzip", "gunzip FILE"),
    rb"\A(EHFA_HEADER_TAG|GRIB|DS[AB][AB]|north:)": (
        "a raster of another format",
        "gdal_translate FILE new.tif",
    ),
    rb"\A\xd0\xcf\x11\xe0": ("an old or password-protected Office file", "save it as a plain xlsx or CSV"),
}
_POINTS_ELSEWHERE = re.compile(rb"<(OGRVRT|VRTDataset|OGRWFS|(\w+:)?WFS_Capabilities|!ENTITY)", re.IGNORECASE)
_FORMATS = (
    "a shapefile, GeoPackage, GeoJSON, Esri JSON, FlatGeobuf, GeoParquet, .gdb, KML, KMZ, .osm.pbf, zip, "
    "CSV or xlsx; or, where a raster will do, a GeoTIFF, an ASCII grid, NetCDF, .flt, .bil or .hgt"
)


def journals(database: Path) -> dict[str, Path]:
    """Find the logs in which SQLite keeps edits that the database's own file does not have, or must undo."""
    real = database.resolve() if database.is_symlink() else database
    logs = {ending: real.with_name(real.name + ending) for ending in ("-wal", "-journal")}
    return {ending: log for ending, log in logs.items() if log.is_file() and log.stat().st_size}


def sidecars(shp: Path, suffixes: tuple[str, ...] = SHAPEFILE_PARTS) -> dict[str, Path]:
    """Find a shapefile's parts in any letter case; a stem spelt the same way wins."""
    siblings = [f for f in shp.parent.iterdir() if f.stem.casefold() == shp.stem.casefold() and f.is_file()]
    siblings.sort(key=lambda f: (f == shp, f.stem == shp.stem, f.suffix.islower() == shp.suffix.islower()))
    found = {f.suffix.lower(): f for f in siblings}
    return {suffix: found[suffix] for suffix in suffixes if suffix in found}


class Folders:
    """Finds the files that go with a data set. Each folder is listed once, since it may hold many frames."""

    def __init__(self) -> None:
        self._listed: dict[Path, dict[str, Path]] = {}

    def companions(self, raster: Path) -> dict[str, Path]:
        """Find the files that hold a raster's CRS, place, scale or mask, by what follows its stem."""
        if (folder := raster.parent) not in self._listed:
            self._listed[folder] = {file.name.casefold(): file for file in sorted(folder.iterdir())}
        own = raster.suffix.lower()
        endings = (*_RASTER_PARTS, f"{own}.aux.xml", f"{own}.msk")
        found = {ending: self._listed[folder].get(f"{raster.stem}{ending}".casefold()) for ending in endings}
        return {ending: file for ending, file in found.items() if file and file.is_file()}

    def files_of(self, path: Path) -> list[Path]:
        """Return every file that reading one data set depends on."""
        if path.is_dir():
            return sorted(file for file in path.iterdir() if file.is_file() and file.suffix != ".lock")
        if path.suffix.lower() == ".shp":
            return list(sidecars(path).values())
        return [path, *(self.companions(path) if raster_driver(path) else journals(path)).values()]


def _head(path: Path, size: int) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(size)


def raster_driver(path: Path) -> str | None:
    """Name GDAL's driver for a raster. Grids of text have every ending, and are known by their content."""
    suffix = path.suffix.lower()
    if suffix in _SNIFFED:
        head = _head(path, 1_000)
        return next((name for name, mark in _RASTER_SIGNATURES.items() if re.match(mark, head)), None)
    return _DRIVERS.get(suffix)


def data_sets(paths: Iterable[Path], *, archives: bool) -> list[Path]:
    """Keep what could be read, in order. A VRT counts only alone, so that its refusal is heard."""
    known = (*DATA_SUFFIXES, *ARCHIVE_SUFFIXES * archives)
    paths = sorted(path for path in paths if not path.name.startswith("."))
    found = [path for path in paths if path.suffix.lower() in known or raster_driver(path)]
    return found or [path for path in paths if path.suffix.lower() == ".vrt"]


def check_content(path: Path, title: str) -> None:
    """Refuse a file that is not what its name says, or that points at other data."""
    suffix, driver = path.suffix.lower(), raster_driver(path)
    if suffix == ".gdb" and path.is_dir():
        return
    if suffix in SHAPEFILE_PARTS[1:]:
        raise InputError(f"{title} is only one part of a shapefile. Name the .shp file.")
    head = _head(path, 65_536)
    signature = _RASTER_SIGNATURES.get(driver) if driver else _SIGNATURES.get(suffix)
    if pointer := _POINTS_ELSEWHERE.search(head.partition(b"\0")[0]):
        merge = f"Merge it first: gdal_translate {shlex.quote(path.name)} merged.tif"
        raise InputError(
            f"{title} is a VRT, or points at other data as one does, and is not opened. "
            + (merge if pointer[1].lower() == b"vrtdataset" else "Name the data itself.")
        )
    fits = signature and re.match(signature, head, re.DOTALL)
    for mark, (name, conversion) in () if fits or driver in ("EHdr", "SRTMHGT") else _FOREIGN.items():
        if re.search(mark, head[:1_000]):
            raise InputError(f"{title} is {name}, which is not read. Convert it first: {conversion}.")
    if (not driver and suffix not in DATA_SUFFIXES) or suffix == ".gdb" or path.is_dir():
        raise InputError(f"{title} is not a kind of file that can be read. Give {_FORMATS}.")
    if not head:
        raise InputError(f"{title} is empty. Export or download it again.")
    if signature and not fits:
        raise InputError(
            f"{title} does not hold what a {suffix} file should. Export it again, or correct its extension."
        )


def alias(path: Path, name: Path) -> Path:
    """Make a file or folder available under another name."""
    try:
        name.symlink_to(path.resolve(), target_is_directory=path.is_dir())
    except OSError:  # Windows lets few users make links.
        (shutil.copytree if path.is_dir() else shutil.copyfile)(path, name)
    return name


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
