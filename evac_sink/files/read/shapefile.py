"""Check that a shapefile's parts are whole and belong together. GDAL reads damaged ones in silence."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from evac_sink.files.read.dbf import Dbf, damaged, stage_dbf
from evac_sink.files.read.local import alias, sidecars

_HEADER_BYTES = 100


def stage_shapefile(shp: Path, folder: Path, title: str, encoding: str | None) -> tuple[Path, Dbf]:
    """Put a checked shapefile in a folder under plain names. Returns it, and what is known of its table."""
    parts, notes, staged = sidecars(shp), [], folder / "layer.shp"
    if not _is_whole(shp):
        raise damaged(title, "the .shp is shorter than its header says")
    if ".shx" not in parts or not _is_whole(parts[".shx"]) or _stops_early(parts[".shx"], shp):
        notes.append(f"{title}: {shp.stem}.shx is missing or damaged, so the shapes were read in order.")
        parts.pop(".shx", None)
        (folder / "layer.shx").write_bytes(_index_of(shp.read_bytes(), title))
    for suffix in parts.keys() & {".shp", ".shx", ".prj"}:
        alias(parts[suffix], staged.with_suffix(suffix))
    shapes = ((folder / "layer.shx").stat().st_size - _HEADER_BYTES) // 8
    if ".dbf" not in parts:
        missing = f"{shp.stem}.dbf is missing, and it holds all the fields. Put it beside the .shp."
        notes.append(f"{title}: only the shapes are read, with no class, direction or name. {missing}")
        return staged, Dbf(shapes, [], None, tuple(notes), missing)
    dbf = stage_dbf(parts[".dbf"], parts.get(".cpg"), staged.with_suffix(".dbf"), title, encoding)
    if shapes != dbf.records:
        raise damaged(title, f"it has {shapes:,} shapes, but the .dbf has {dbf.records:,} rows")
    return staged, replace(dbf, notes=(*notes, *dbf.notes))


def _stops_early(shx: Path, shp: Path) -> bool:
    """Tell an index of fewer shapes: the .shp goes on past its last, with a record of the next number."""
    entries = np.frombuffer(
        shx.read_bytes(), ">u4", (shx.stat().st_size - _HEADER_BYTES) // 8 * 2, _HEADER_BYTES
    )
    end = 2 * int(entries.reshape(-1, 2).sum(axis=1, dtype=np.int64).max(initial=_HEADER_BYTES // 2 - 4)) + 8
    with shp.open("rb") as file:
        stated_end = 2 * int.from_bytes(file.read(28)[24:])
        file.seek(end)
        return end < stated_end and int.from_bytes(file.read(4)) == len(entries) // 2 + 1


def _is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    return len(header) == _HEADER_BYTES and path.stat().st_size >= 2 * int.from_bytes(header[24:28])


def _index_of(shp: bytes, title: str) -> bytes:
    """Build a .shx. GDAL can, but only through a setting that holds for the whole process."""
    entries, at, end = [], _HEADER_BYTES, 2 * int.from_bytes(shp[24:28])
    while at < end:
        words = int.from_bytes(shp[at + 4 : at + 8])
        if words < 2 or at + 8 + 2 * words > end:
            raise damaged(title, "its shapes do not follow one another")
        entries.append(struct.pack(">II", at // 2, words))
        at += 8 + 2 * words
    return shp[:24] + struct.pack(">I", 50 + 4 * len(entries)) + shp[28:_HEADER_BYTES] + b"".join(entries)
