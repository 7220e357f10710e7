"""Check a grid of text before GDAL reads it. GDAL takes a word for 0, and shifts every row after a gap."""

import re
import shutil
from collections import Counter
from pathlib import Path
from typing import TextIO

from evac_sink.files.read import local
from evac_sink.model.errors import InputError

#: Each spelling of a label, as Esri's. The last few are GeoClaw's, whose corner is a cell's middle.
_LABELS = {
    **{name: name for name in ("ncols", "nrows", "cellsize", "dx", "dy")},
    **{f"{axis}ll{end}": f"{axis}ll{end}" for axis in "xy" for end in ("corner", "center")},
    **{f"{axis}{other}": f"{axis}llcenter" for axis in "xy" for other in ("llcentre", "lower")},
    "mx": "ncols",
    "my": "nrows",
    "nodatavalue": "nodata_value",
    "nodata": "nodata_value",
}
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|-?nan"
_NOT_A_NUMBER = re.compile(rf"(?<!\S)(?!(?:{_NUMBER})(?!\S))\S+", re.IGNORECASE)
_PIECE = 1 << 24
_BOM = "\xef\xbb\xbf"


def stage_ascii_grid(path: Path, staged: Path, title: str) -> None:
    """Make the grid available as `staged`, with a header that GDAL reads as it is meant."""
    with path.open(encoding="latin-1") as file:
        header, is_plain, body = _header(file, title)
        _count_values(file, title, int(header["ncols"]), int(header["nrows"]))
        if is_plain and file.newlines in ("\n", "\r\n"):
            local.alias(path, staged)
            return
        file.seek(body)
        with staged.open("w", encoding="latin-1") as copy:
            copy.writelines(f"{label} {value}\n" for label, value in header.items())
            shutil.copyfileobj(file, copy)


def _header(file: TextIO, title: str) -> tuple[dict[str, str], bool, int]:
    """Return the header in Esri's words, whether the file has it so, and where the values start."""
    header, lines, body = dict[str, str](), list[str](), 0
    while line := file.readline(1_000):
        words = line.removeprefix(_BOM).lower().replace("=", " ").replace(":", " ").split()
        labels = [_LABELS[name] for word in words if (name := word.replace("_", "")) in _LABELS]
        values = [word.replace(",", ".") for word in words if re.fullmatch(_NUMBER, word)]
        if words and not labels:
            break
        if labels == ["cellsize"] and len(values) == 2:
            labels = ["dx", "dy"]
        if len(labels) != len(values) or len(labels + values) < len(words):
            raise InputError(
                f'{title}: the header\'s line "{line.strip()[:60]}" needs one label and one number.'
            )
        header |= zip(labels, values, strict=True)
        lines, body = [*lines, " ".join(line.lower().split())], file.tell()
    file.seek(body)
    for label in ("ncols", "nrows"):
        count = float(header.get(label, "nan"))
        if not (1 <= count + 1e-3 < 2**31 and abs(count - round(count)) < 1e-3):
            raise InputError(
                f"{title}: {label} is {header.get(label, 'missing')}, but must be a whole number."
            )
        header[label] = str(round(count))
    for needed in ({"xllcorner", "xllcenter"}, {"yllcorner", "yllcenter"}, {"cellsize", "dx"}):
        if needed.isdisjoint(header):
            raise InputError(f"{title}: its header has no {' or '.join(sorted(needed))}. Export it again.")
    return header, lines == [f"{label} {value}" for label, value in header.items()], body


def _count_values(file: TextIO, title: str, columns: int, rows: int) -> None:
    lengths, rest = Counter[int](), ""
    while piece := file.readline(_PIECE):
        line, rest = rest + piece, ""
        if len(piece) == _PIECE and not piece[-1].isspace():  # The last value may go on.
            line, _, rest = line.rpartition(" ")
        values = line.split()
        if (odd := _odd_value(line, values)) or len(rest) > _PIECE:
            raise InputError(f'{title} holds "{(odd or rest)[:30]}", which is no number. Export it again.')
        lengths[len(values)] += 1
    lengths[len(rest.split())] += 1
    del lengths[0]
    count = sum(length * lines for length, lines in lengths.items())
    # Rows may be wrapped. But where each has a line, a value too few in one hides one too many in another.
    if count != columns * rows or (lengths.total() == rows and len(lengths) > 1):
        cause = f"{count:,} values" if count != columns * rows else "rows with too few or too many values"
        raise InputError(
            f"{title} has {cause}, where its header's ncols {columns:,} and nrows {rows:,} call for "
            f"{columns * rows:,}. Its rows may have shifted: export or copy it again."
        )


def _odd_value(line: str, values: list[str]) -> str | None:
    """Find what is no number. A grid repeats few values, so each is looked at once."""
    found = _NOT_A_NUMBER.search(" ".join(set(values)) if len(values) > 100 else line)
    return found[0] if found else None
