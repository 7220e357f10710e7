"""Accept only local files, and hand GDAL only what their leading bytes show them to be.

GDAL picks a driver by content and treats parts of a path as commands, so every file is checked and
then opened under a plain temporary name.
"""

import hashlib
import re
import shutil
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from evac_sink.files import limits
from evac_sink.model.errors import InputError

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
TIFF_SIGNATURE = rb"II[*+]\x00|MM\x00[*+]"
_RASTER_SIGNATURES = {
    ".tif": TIFF_SIGNATURE,
    ".tiff": TIFF_SIGNATURE,
    ".asc": rb"(?i)\s*(ncols|nrows|[xy]ll(corner|center)|cellsize)\s",
}
RASTER_SUFFIXES = tuple(_RASTER_SIGNATURES)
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
_ALSO_UNPACKED = (".vrt", ".gpkg-wal", ".gpkg-journal")
#: Formats that are not read, by their leading bytes, with the way to one that is.
_FOREIGN = {
    rb"<graphml[\s>]": (
        "GraphML",
        "osmnx.save_graph_geopackage(osmnx.load_graphml(FILE), 'roads.gpkg', directed=True)",
    ),
    rb"<osm[\s>]": ("OpenStreetMap XML", "osmium cat FILE -o roads.osm.pbf"),
    rb'"type"\s*:\s*"Topology"': ("TopoJSON", "ogr2ogr new.gpkg FILE, or export it from QGIS"),
    rb"\A\xd0\xcf\x11\xe0": ("an old or password-protected Office file", "save it as a plain xlsx or CSV"),
}
_POINTS_ELSEWHERE = re.compile(rb"<(OGRVRT|VRTDataset|OGRWFS|(\w+:)?WFS_Capabilities|!ENTITY)", re.IGNORECASE)
_FORMATS = (
    "a shapefile, GeoPackage, GeoJSON, Esri JSON, FlatGeobuf, GeoParquet, .gdb, KML, KMZ, .osm.pbf, zip, "
    "CSV or xlsx; or, where a raster will do, a GeoTIFF or an Esri ASCII grid (.asc)"
)


@dataclass(frozen=True)
class Source:
    """A local file as the user named it, and the layer that they asked for."""

    path: Path
    layer: str | None = None

    @classmethod
    def parse(cls, given: str | Path, base: Path | None = None) -> "Source":
        """Read ``FILE`` or ``FILE:LAYER``."""
        text = str(given)
        if re.match(r"[A-Za-z][\w+.-]+:[/\\]|[/\\]vsi", text):
            raise InputError(
                f"{text} is not a local file, and only local files are opened. Download it first."
            )
        cuts = [len(text), *(at for at in reversed(range(len(text))) if text[at] == ":")]
        for cut in cuts:
            try:
                path = (base or Path()) / Path(text[:cut]).expanduser()
                found = bool(text[:cut]) and (path.is_file() or path.is_dir())
            except (OSError, RuntimeError):
                found = False
            if found:
                return cls(path, text[cut + 1 :] or None)
        raise InputError(
            f"{(base or Path()) / text}: there is no such local file. Check the name and the folder."
        )

    def __str__(self) -> str:
        return f"{self.path}:{self.layer}" if self.layer else str(self.path)

    @property
    def is_raster(self) -> bool:
        return self.path.suffix.lower() in RASTER_SUFFIXES

    def files(self) -> list[Path]:
        """Return every file that reading this source depends on."""
        if self.path.is_dir():
            is_database = self.path.suffix.lower() == ".gdb"
            return sorted(
                f for f in self.path.iterdir() if is_database and f.is_file() and f.suffix != ".lock"
            )
        if self.path.suffix.lower() == ".shp":
            return list(sidecars(self.path).values())
        if self.is_raster:
            return [self.path, *raster_companions(self.path).values()]
        return [self.path, *journals(self.path).values()]

    def checksums(self) -> dict[Path, str]:
        """Return each file's SHA-256."""
        sums = {}
        for path in self.files():
            with path.open("rb") as file:
                sums[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return sums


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


def raster_companions(raster: Path) -> dict[str, Path]:
    """Find the files that hold a raster's CRS, place, scale or mask, by what follows its stem."""
    own = raster.suffix.lower()
    endings = {
        f"{raster.stem}{e}".casefold(): e for e in (".prj", ".tfw", ".wld", f"{own}.aux.xml", f"{own}.msk")
    }
    return {
        endings[f.name.casefold()]: f
        for f in sorted(raster.parent.iterdir())
        if f.name.casefold() in endings and f.is_file()
    }


def check_content(path: Path, title: str, suffixes: tuple[str, ...] = DATA_SUFFIXES) -> None:
    """Refuse a file that is not what its name says, or that points at other data."""
    suffix, signatures = path.suffix.lower(), _SIGNATURES | _RASTER_SIGNATURES
    if suffix == ".gdb" and path.is_dir():
        return
    if suffix in SHAPEFILE_PARTS[1:]:
        raise InputError(f"{title} is only one part of a shapefile. Name the .shp file.")
    head = b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(65_536)
    if _POINTS_ELSEWHERE.search(head.split(b"\0")[0]):
        raise InputError(
            f"{title} is a VRT, or points at other data as one does, and is not opened. Name the data itself."
        )
    fits = suffix in signatures and re.match(signatures[suffix], head, re.DOTALL)
    for mark, (name, conversion) in () if fits else _FOREIGN.items():
        if re.search(mark, head[:1_000]):
            raise InputError(f"{title} is {name}, which is not read. Convert it first: {conversion}.")
    if suffix in RASTER_SUFFIXES and suffix not in suffixes:
        raise InputError(f"{title} is a raster, but features are needed here. Give a layer of shapes.")
    if suffix not in suffixes or suffix == ".gdb" or path.is_dir():
        raise InputError(f"{title} is not a kind of file that can be read. Give {_FORMATS}.")
    if not head:
        raise InputError(f"{title} is empty. Export or download it again.")
    if suffix in signatures and not fits:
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


def checked_members(archive: zipfile.ZipFile, title: str) -> list[zipfile.ZipInfo]:
    """List an archive's files, refusing one that is too large or reaches outside its folder."""
    members = archive.infolist()
    fix = "Unpack it yourself, and name the file that you need."
    limits.check_limit(len(members), limits.ARCHIVE_MEMBERS, "files in one archive", title, fix)
    limits.check_limit(sum(m.file_size for m in members), limits.UNPACKED_BYTES, "bytes unpacked", title, fix)
    for member in members:
        name = _member_path(member)
        if name.is_absolute() or ".." in name.parts or ":" in name.as_posix()[:2]:
            raise InputError(
                f'{title} holds "{member.filename}", which points outside the archive. Get a clean copy.'
            )
    return [
        m
        for m in members
        if not m.is_dir() and not any(p == "__MACOSX" or p[0] == "." for p in _member_path(m).parts)
    ]


def _member_path(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def unpack(path: Path, folder: Path, title: str) -> list[Path]:
    """Unpack an archive into a folder, and return the data sets in it."""
    found = set()
    try:
        with zipfile.ZipFile(path) as archive:
            for member in checked_members(archive, title):
                target = folder.joinpath(*_member_path(member).parts)
                in_database = target.parent.suffix.lower() == ".gdb"
                if in_database or target.suffix.lower() in (
                    *DATA_SUFFIXES,
                    *SHAPEFILE_PARTS,
                    *_ALSO_UNPACKED,
                ):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    # zipfile stops at the declared size, so the limit holds even if that is false.
                    with archive.open(member) as packed, target.open("wb") as file:
                        shutil.copyfileobj(packed, file)
                    found.add(target.parent if in_database else target)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{title} cannot be unpacked ({error}). Download it again, or unpack it yourself."
        ) from error
    data = sorted(f for f in found if f.suffix.lower() in DATA_SUFFIXES)
    return data or sorted(f for f in found if f.suffix.lower() == ".vrt")
