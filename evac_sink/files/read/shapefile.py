"""Check that a shapefile's parts are whole and belong together. GDAL reads damaged ones in silence."""

import struct
from pathlib import Path

import numpy as np

from evac_sink.files.read.local import alias, sidecars
from evac_sink.model.errors import InputError

_HEADER_BYTES = 100
# Language bytes of a .dbf that say nothing: none, and "whatever this machine uses".
_VAGUE_LANGUAGES = (0x00, 0x57)


def stage_shapefile(
    shp: Path, folder: Path, title: str, encoding: str | None
) -> tuple[Path, str | None, list[str]]:
    """Put a checked shapefile in a folder under plain names. Returns it, its text encoding, and notes."""
    parts, notes = sidecars(shp), []
    if ".dbf" not in parts:
        raise InputError(
            f"{title}: {shp.stem}.dbf is missing, and it holds all the fields. Put it beside the .shp."
        )
    if not _is_whole(shp):
        raise _damaged(title, "the .shp is shorter than its header says")
    if ".shx" not in parts or not _is_whole(parts[".shx"]):
        notes.append(f"{title}: {shp.stem}.shx is missing or damaged, so the shapes were read in order.")
        parts.pop(".shx", None)
        (folder / "layer.shx").write_bytes(_index_of(shp.read_bytes(), title))
    for suffix, path in parts.items():
        alias(path, folder / f"layer{suffix}")

    table = parts[".dbf"].read_bytes()
    records, header_bytes, record_bytes = struct.unpack_from("<IHH", table.ljust(32), 4)
    if len(table) < header_bytes + records * record_bytes:
        raise _damaged(title, "the .dbf is shorter than its header says")
    shapes = ((folder / "layer.shx").stat().st_size - _HEADER_BYTES) // 8
    if shapes != records:
        raise _damaged(title, f"it has {shapes:,} shapes, but the .dbf has {records:,} rows")

    descriptors = range(32, header_bytes - 32, 32)
    rows = table[header_bytes : header_bytes + records * record_bytes]
    try:
        # Other encodings almost never pass for UTF-8, so this outranks any label.
        (b" ".join(table[at : at + 11].split(b"\0")[0] for at in descriptors) + rows).decode()
        encoding = "UTF-8"
    except UnicodeDecodeError:
        declared = parts[".cpg"].read_text("latin-1").strip().upper() if ".cpg" in parts else ""
        unlabelled = declared in ("UTF-8", "UTF8", "65001") or (
            not declared and table[29] in _VAGUE_LANGUAGES
        )
        if encoding is None and unlabelled:
            encoding = "cp1252"
            notes.append(
                f"{title}: its text is not UTF-8 and is read as Windows-1252. "
                "If names look wrong, give --encoding."
            )

    # GDAL stops reading a number at a comma, so such fields go to our own parser as text.
    commas = (np.frombuffer(rows, np.uint8).reshape(records, record_bytes) == ord(",")).any(axis=0)
    patched, start = bytearray(table), 1
    for at in descriptors:
        if table[at + 11] in b"NF" and commas[start : start + table[at + 16]].any():
            patched[at + 11], patched[at + 17] = ord("C"), 0
        start += table[at + 16]
    if patched != table:
        (folder / "layer.dbf").unlink()  # It is a link to the user's file.
        (folder / "layer.dbf").write_bytes(patched)
    return folder / "layer.shp", encoding, notes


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
            raise _damaged(title, "its shapes do not follow one another")
        entries.append(struct.pack(">II", at // 2, words))
        at += 8 + 2 * words
    return shp[:24] + struct.pack(">I", 50 + 4 * len(entries)) + shp[28:_HEADER_BYTES] + b"".join(entries)


def _damaged(title: str, cause: str) -> InputError:
    return InputError(f"{title} is cut off or damaged: {cause}. Copy or export all its files again.")
