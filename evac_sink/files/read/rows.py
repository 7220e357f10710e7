"""Turn text files and workbooks into rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from evac_sink.files import limits
from evac_sink.files.read.archives import checked_members
from evac_sink.files.read.tally import check_size
from evac_sink.model.errors import InputError

#: A row's number as an editor shows it, and its cells.
Row = tuple[int, list[Any]]
SEPARATORS = (",", ";", "\t", "|", " ")
_HAS_DIGIT = re.compile(r"\d").search
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def guessed_encoding(title: str) -> str:
    return (
        f"{title} is not UTF-8 and is read as Windows-1252. If names look wrong, give --encoding, "
        "such as cp932 for Japanese, gbk for Chinese or cp1251 for Cyrillic."
    )


def decode(data: bytes, title: str, encoding: str | None, notes: list[str]) -> str:
    """Decode a text file by its mark, else as UTF-8, else by `encoding` or as Windows-1252."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if known is None and data[:200].count(0) > len(data[:200]) // 4:
        known = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            raise InputError(
                f"{title} is not valid {known} text ({error}). Save it again as UTF-8."
            ) from error
        if encoding is None:
            notes.append(guessed_encoding(title))
        text = data.decode(encoding or "cp1252", "replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{title} is not a text file. Save it as CSV or xlsx, with that extension.")
    return text.rstrip("\0\x1a")


def split_text(text: str, separator: str, title: str, *, most: int | None = None) -> list[Row]:
    """Split text into rows. With `most`, only look at its start, and stop quietly at a fault."""
    csv.field_size_limit(max(csv.field_size_limit(), 2**30))  # A polygon's WKT can be long.
    lines = [
        line.strip(" \n") + "\n" if separator == " " else line for line in io.StringIO(text, newline=None)
    ]
    rows, fault = _split(lines, separator, most)
    if fault and separator != " ":
        # Spaces after a closing quote are harmless, but strict reading stops at them.
        padding = re.compile(rf'(?<=[^{re.escape(separator)} ]") +(?={re.escape(separator)}|$)')
        rows, fault = _split([padding.sub("", line) for line in lines], separator, most)
    if fault and most is None:
        raise InputError(
            f"{title}, row {fault}: its quotation marks do not pair up, and would swallow the rows below. "
            "Correct that row."
        )
    return rows


def _split(lines: list[str], separator: str, most: int | None) -> tuple[list[Row], int | None]:
    """Return the rows up to any fault in the quoting, and the line of that fault."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows, start = list[Row](), 1
    try:
        for cells in islice(reader, most):
            # Two stray quotes, such as ditto marks, pair up and hide whole records in one cell.
            spanned = lines[start - 1 : reader.line_num]
            if (
                len(spanned) > 1
                and sum(line.count(separator) + 1 == len(cells) for line in spanned if _HAS_DIGIT(line)) > 1
            ):
                return rows, start
            rows.append((start, [cell.strip() for cell in cells]))
            start = reader.line_num + 1
    except csv.Error:
        return rows, start
    return rows, None


def read_workbook(path: Path, title: str) -> dict[str, list[Row]]:
    """Return each sheet's rows. A formula with no saved value comes back as its text."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and drawings.
        checked_members(zipfile.ZipFile(file), title)
        saved, typed = (
            openpyxl.load_workbook(file, read_only=True, data_only=flag) for flag in (True, False)
        )
        sheets = {}
        for sheet in saved.worksheets:
            formulas = typed[sheet.title]
            sheet.reset_dimensions()  # Some writers state a size that leaves rows out.
            formulas.reset_dimensions()
            pairs = islice(
                zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True), limits.FEATURES + 2
            )
            sheets[sheet.title] = [(n, list(map(_value, *pair))) for n, pair in enumerate(pairs, start=1)]
            check_size(len(sheets[sheet.title]) - 1, title, "row")
    return sheets


def _value(cell: Any, formula: Any) -> Any:
    value = cell.value
    if value is None:
        # A formula whose saved value is empty text is simply empty.
        return "" if formula is None or cell.data_type == "str" else str(formula)
    if isinstance(value, int) and re.fullmatch(r"00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # A code shown with its leading zeros.
    return value.strip() if isinstance(value, str) else value
