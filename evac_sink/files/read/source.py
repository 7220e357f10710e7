"""What the user named: a file, a folder or a pattern, and perhaps one thing in it."""

import glob
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from evac_sink.files import limits
from evac_sink.files.read import local
from evac_sink.model.errors import InputError

#: Larger inputs get their checksums only when a report or a study asks, since that takes as long as reading.
_SUMMED_AT_ONCE_BYTES = 200_000_000


def is_pattern(text: str) -> bool:
    return bool(re.search(r"[*?]|\[.+\]", text))


@dataclass(frozen=True)
class Source:
    """A local path as the user gave it, and the layer, raster or band that they asked for."""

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
        for is_there in (_is_there, _matches):
            for cut in filter(None, cuts):
                try:
                    if is_there(path := (base or Path()) / Path(text[:cut]).expanduser()):
                        return cls(path, text[cut + 1 :] or None)
                except (OSError, RuntimeError):
                    continue
        cause = "no local file matches it" if is_pattern(text) else "there is no such local file"
        raise InputError(f"{(base or Path()) / text}: {cause}. Check the name and the folder.")

    def __str__(self) -> str:
        return f"{self.path}:{self.layer}" if self.layer else str(self.path)

    @property
    def has_pattern(self) -> bool:
        """Whether the user asked for everything that matches."""
        return not _is_there(self.path) or is_pattern(self.layer or "")

    @property
    def is_one_file(self) -> bool:
        """A file geodatabase is a folder, but one data set."""
        return self.path.is_file() or (self.path.is_dir() and self.path.suffix.lower() == ".gdb")

    @cached_property
    def members(self) -> list[Path]:
        """The file itself, or the data sets in the folder, or those that match the pattern."""
        if self.is_one_file:
            return [self.path]
        found = list(self.path.iterdir()) if self.path.is_dir() else _matches(self.path)
        limits.check_limit(
            len(found), limits.FOLDER_FILES, "files", str(self.path), "Give a narrower pattern."
        )
        return local.data_sets(found, archives=True)

    def files(self) -> list[Path]:
        """Return every file that reading this source depends on."""
        folders = local.Folders()
        return [file for member in self.members for file in folders.files_of(member)]

    def checksums(self) -> dict[Path, str]:
        """Return each file's SHA-256."""
        return {path: checksum.digest for path, checksum in checksums_of(self.files()).items()}


def _is_there(path: Path) -> bool:
    return path.is_file() or path.is_dir()


def _matches(pattern: Path) -> list[Path]:
    """Expand a pattern. The folders that exist under their own names are no part of it."""
    folder = next((parent for parent in pattern.parents if parent.is_dir()), None)
    if folder is None or not is_pattern(rest := str(pattern.relative_to(folder))):
        return []
    return [folder / name for name in glob.glob(rest, root_dir=folder)]  # noqa: PTH207  It skips hidden files.


def stamp(path: Path) -> tuple[Path, int, int]:
    """Tell one state of a file from another, without reading it."""
    status = path.stat()
    return path.absolute(), status.st_mtime_ns, status.st_size


class Checksum:
    """The SHA-256 of a file as it was when it was read."""

    def __init__(self, path: Path) -> None:
        self.stamp = stamp(path)

    @cached_property
    def digest(self) -> str:
        path = self.stamp[0]
        if not path.is_file() or stamp(path) != self.stamp:
            return "unknown: the file has changed since it was read"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def checksums_of(files: Iterable[Path]) -> dict[Path, Checksum]:
    found = {path: Checksum(path) for path in files}
    if sum(checksum.stamp[2] for checksum in found.values()) <= _SUMMED_AT_ONCE_BYTES:
        for checksum in found.values():
            _ = checksum.digest
    return found
