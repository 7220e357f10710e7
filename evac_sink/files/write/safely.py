"""Replace files all together or not at all, and never an input."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from evac_sink.model.errors import InputError

# Names hold 255 bytes, and a file that is set aside gets a prefix.
_LONGEST_NAME_BYTES = 251


def check_name(path: Path) -> None:
    """Refuse a name that is too long, before the system is asked anything about it."""
    if len(path.name.encode(errors="replace")) > _LONGEST_NAME_BYTES:
        raise InputError(f"{path}: the name is too long for a file. Choose a shorter one.")


def check_destinations(targets: Sequence[Path], inputs: Iterable[Path], *, overwrite: bool) -> None:
    """Refuse, before any work is done, files that cannot or must not be written."""
    inputs = [path for path in inputs if path.exists()]
    for at, target in enumerate(targets):
        check_name(target)
        if target.is_symlink() and not target.exists():
            raise InputError(f"{target} is a link that leads nowhere. Remove it, or choose another name.")
        if target.resolve() in (other.resolve() for other in targets[:at]):
            raise InputError(f"{target} is named for two outputs. Give each its own name.")
        if not target.parent.is_dir():
            raise InputError(
                f"{target}: the folder {target.parent} does not exist. Make it, or choose another."
            )
        if not target.exists():
            continue
        if any(target.samefile(path) for path in inputs):
            raise InputError(f"{target} is an input, and inputs are never replaced. Choose another name.")
        if not target.is_file():
            raise InputError(f"{target} is not a file. Choose another name.")
        if not overwrite:
            raise InputError(f"{target} exists. Give --overwrite to replace it, or choose another name.")
    for folder in {target.resolve().parent for target in targets}:
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(
                f"The folder {folder} cannot be written to ({error.strerror}). Choose another."
            ) from error


class Batch:
    """New files, written under plain names in a scratch folder, since GDAL misreads odd paths."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._moves: dict[Path, Path | None] = {}

    def folder(self) -> Path:
        """Make an empty folder to write in."""
        return Path(tempfile.mkdtemp(dir=self._scratch))

    def put(self, written: Path, target: Path) -> None:
        """Have a written file become `target`. Files appear in the order in which they are put."""
        self._moves[target.resolve()] = written

    def put_bytes(self, data: bytes, target: Path) -> None:
        written = self.folder() / "file"
        written.write_bytes(data)
        self.put(written, target)

    def remove(self, stale: Path) -> None:
        """Have a file go, unless something takes its place."""
        self._moves.setdefault(stale.resolve(), None)

    def commit(self) -> None:
        """Copy everything next to its target first, so that what remains is only renaming."""
        with ExitStack() as stack:
            for folder in {target.parent for target in self._moves if not target.parent.exists()}:
                folder.mkdir()
                stack.callback(_remove_if_empty, folder)
            holding = {
                parent: stack.enter_context(_holding_folder(parent))
                for parent in {target.parent for target in self._moves}
            }
            arrivals = [
                (_copied(written, holding[target.parent] / f"new-{number}", target), target)
                for number, (target, written) in enumerate(self._moves.items())
                if written
            ]
            # A shapefile's parts cannot change at one stroke. They leave first, last put first, so that
            # no reader ever meets a mixture. Any other file is replaced in place.
            old = [target for target in reversed(self._moves) if target.exists()]
            parts = {target.with_suffix("") for target in self._moves if target.suffix.lower() == ".shp"}
            kept: dict[Path, Path] = {}
            try:
                for target in old:
                    kept[target] = holding[target.parent] / f"old-{target.name}"
                    if self._moves[target] is None or target.with_suffix("") in parts:
                        target.replace(kept[target])
                    elif len(self._moves) > 1:
                        _keep_copy(target, kept[target])
                for new, target in arrivals:
                    new.replace(target)
            except BaseException:
                for new, target in arrivals:
                    if not new.exists() and target not in old:
                        target.unlink(missing_ok=True)
                for target, copy in reversed(kept.items()):
                    if copy.exists():
                        copy.replace(target)
                raise


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _holding_folder(parent: Path) -> Iterator[Path]:
    """Make a folder with its parent's permissions.

    One from `tempfile` is private, and on Windows a file stays so after it is renamed out.
    """
    folder = parent / f".evac-sink-{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _copied(written: Path, copy: Path, target: Path) -> Path:
    shutil.copyfile(written, copy)
    with copy.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, copy)
    return copy


def _keep_copy(target: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(target)
    except OSError:  # A half-made copy must never be put back.
        Path(shutil.copy2(target, copy.with_name("copying"))).replace(copy)


@contextmanager
def replacing() -> Iterator[Batch]:
    """Collect new files, and put them in place if the block ends well."""
    try:
        with tempfile.TemporaryDirectory(prefix="evac-sink-") as scratch:
            batch = Batch(Path(scratch))
            yield batch
            batch.commit()
    except OSError as error:
        if error.errno is None:
            raise
        folder = Path(error.filename2 or error.filename or tempfile.gettempdir())
        folder = next((parent for parent in folder.parents if parent.is_dir()), folder)
        raise OSError(error.errno, f"{error.strerror}, in {folder}. Nothing was replaced.") from error
