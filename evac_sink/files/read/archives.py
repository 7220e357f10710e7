"""Unpack zips within stated limits, and only into their own folder."""

import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from evac_sink.files import limits
from evac_sink.files.read.local import UNPACKED_SUFFIXES
from evac_sink.model.errors import InputError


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


def unpack(path: Path, folder: Path, title: str) -> None:
    """Unpack the files that may be data, or part of some."""
    try:
        with zipfile.ZipFile(path) as archive:
            for member in checked_members(archive, title):
                target = folder.joinpath(*_member_path(member).parts)
                in_database = target.parent.suffix.lower() == ".gdb"
                if in_database or target.suffix.lower() in UNPACKED_SUFFIXES:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    # zipfile stops at the declared size, so the limit holds even if that is false.
                    with archive.open(member) as packed, target.open("wb") as file:
                        shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{title} cannot be unpacked ({error}). Download it again, or unpack it yourself."
        ) from error
