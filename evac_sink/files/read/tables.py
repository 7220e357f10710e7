"""Find the table in rows of cells, and the places in the table."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from evac_sink.files import limits
from evac_sink.files.layer import Layer, as_text, folded
from evac_sink.files.numbers import COORDINATE, DEGREES, EMPTY_WORDS, number_in, parse_numbers
from evac_sink.files.read.records import is_placed, remark_rows, total_rows
from evac_sink.files.read.rows import SEPARATORS, Row, split_text
from evac_sink.files.read.tally import account_for, check_size
from evac_sink.model.errors import InputError

_HEADER_SEARCH_ROWS = 100
_LONGITUDE = r"lon|long|lng|longitude|longitud|longitudine|längengrad|laengengrad|intptlong?\d*|経度|经度"
_LATITUDE = r"lat|latitude|latitud|latitudine|breitengrad|intptlat\d*|緯度|纬度"
_X, _Y = (rf"{a}|{a} ?coord(inate)?|(point|coord) ?{a}|{b}" for a, b in (("x", "easting"), ("y", "northing")))
_WKT = r"wkt|geometry|geom|the geom|wkt geom"

#: Takes a row's cells, and returns the columns that locate or identify a record; none if it is no header.
KeyFinder = Callable[[Sequence[str]], list[int]]


def _plain(name: str) -> str:
    """Reduce a heading such as ``Longitude (WGS84)`` or ``lat_dd`` to its main word."""
    words = re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*[)\]]", "", folded(name[:100]))).strip()
    return re.sub(r" (dd|deg|degrees|wgs ?84|m)$", "", words)


def location_columns(names: Sequence[str]) -> list[int]:
    """Find longitude and latitude, else x and y, else WKT. Doubles are listed too, to be refused."""
    plain = [_plain(name) for name in names]
    for patterns in ((_LONGITUDE, _LATITUDE), (_X, _Y), (_WKT,)):
        found = [[i for i, name in enumerate(plain) if re.fullmatch(pattern, name)] for pattern in patterns]
        if all(found):
            return [i for columns in found for i in columns] if len(found) > 1 else found[0][:1]
    return []


def key_column(key: str) -> KeyFinder:
    """Make a finder for one named column."""
    return lambda names: [i for i, name in enumerate(names) if folded(name) == folded(key)][:1]


def any_columns(names: Sequence[str]) -> list[int]:
    """Take the first row with two headings or more for the header."""
    filled = [i for i, name in enumerate(names) if name]
    return filled[:1] if len(filled) > 1 else []


@dataclass(frozen=True)
class Sheet:
    """Rows, with the header found among them."""

    title: str
    rows: list[Row]
    header: int
    keys: list[int]
    separator: str | None = None


def find_header(
    rows: list[Row], title: str, find_keys: KeyFinder, separator: str | None = None
) -> Sheet | None:
    """Skip title rows until one names the wanted columns."""
    for at, (_, cells) in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        if keys := find_keys([as_text(cell) for cell in cells[: limits.TABLE_COLUMNS]]):
            return Sheet(title, rows, at, keys, separator)
    return None


def find_text_grid(text: str, title: str, find_keys: KeyFinder) -> Sheet | None:
    """Pick the separator under which a header shows, and the rows below fit it best."""
    line_ends = text.count("\n") + text.count("\r") - text.count("\r\n")
    check_size(line_ends - text.endswith(("\n", "\r")), title, "row")
    best: tuple[float, str] | None = None
    for separator in SEPARATORS:
        head = split_text(text[:4_000_000], separator, title, most=2 * _HEADER_SEARCH_ROWS)
        grid = find_header(head, title, find_keys)
        if grid is None or (separator == " " and best):
            continue
        widths = [len(cells) for _, cells in head[grid.header :] if any(cells)]
        fit = (widths[0] > 1) + widths.count(widths[0]) / len(widths)
        if best is None or fit > best[0]:
            best = fit, separator
    return find_header(split_text(text, best[1], title), title, find_keys, best[1]) if best else None


def table_of(grid: Sheet) -> Layer:
    """Keep the records under a header: not blank rows, notes, repeated headers or totals."""
    header = [as_text(cell) for cell in grid.rows[grid.header][1]]
    named = max(i for i, name in enumerate(header) if name) + 1
    body = [(n, cells) for n, cells in grid.rows[grid.header + 1 :] if any(cell != "" for cell in cells)]
    check_size(len(body), grid.title, "row")
    above = _records_above(grid, named)
    records, remarks = len(above) + len(body), remark_rows(body, grid.keys, named)
    repeats = {n for n, cells in body if cells[:named] == header[:named]}
    body = [(n, cells) for n, cells in body if n not in remarks and n not in repeats]
    usual = min((len(cells) for _, cells in body), default=0)
    for n, cells in body if grid.separator else ():
        if any(cells[named:]) or not (len(cells) == len(header) or named <= len(cells) == usual):
            raise InputError(
                f"{grid.title}, row {n} has {len(cells)} values under {named} headings, so its columns may "
                f'have shifted. Put values that hold "{grid.separator}" in quotation marks, and give every '
                "row every column."
            )
    body = [(n, cells[:named] + [""] * (named - len(cells))) for n, cells in body]
    totals = total_rows(body, grid.keys)
    body = [row for row in body if row[0] not in totals]
    skipped = {
        "being above the headings": above,
        "remarks": sorted(remarks - repeats),
        "repeated headings": sorted(repeats),
        "totals": sorted(totals),
    }
    notes = account_for(records, grid.title, read=len(body), skipped=skipped, noun="row")
    uses = Counter(header[:named])
    names = [
        name if name and uses[name] == 1 else f"{name} (column {i + 1})".strip()
        for i, name in enumerate(header[:named])
    ]
    fields = pd.DataFrame([cells for _, cells in body], [n for n, _ in body], names, dtype=object)
    decimal = "." if grid.separator == "," else None
    return Layer(grid.title, fields, np.full(len(body), None), None, notes, "row", decimal)


def _records_above(grid: Sheet, named: int) -> list[int]:
    """Find rows over the header that may be records, as when a sheet was sorted with its headings."""
    rows = [(n, cells) for n, cells in grid.rows[: grid.header] if sum(cell != "" for cell in cells) > 1]
    for n, cells in rows:
        if len(cells) >= named and is_placed(cells, grid.keys):
            raise InputError(
                f"{grid.title}, row {n} has a location, but is above the headings in row "
                f"{grid.rows[grid.header][0]}. Move the headings to the top."
            )
    return [n for n, cells in rows if any(number_in(cell, COORDINATE) is not None for cell in cells)]


def with_places(table: Layer, grid: Sheet) -> Layer:
    """Give a table's rows their geometry. Only longitude and latitude imply a CRS."""
    columns = [table.fields.columns[key] for key in grid.keys]
    if len(columns) > 2:
        raise InputError(
            f"{table.title} has several columns for one coordinate: {', '.join(columns)}. Keep one pair."
        )
    if len(columns) == 1:
        return _with_wkt(table, columns[0])
    in_degrees = bool(re.fullmatch(_LONGITUDE, _plain(columns[0])))
    # Beside a shape, x and y may be grid numbers, and a longitude and latitude only its middle.
    shape = re.compile(
        r"(SRID=\d+;)?(MULTI)?POLYGON" if in_degrees else r"(SRID=\d+;)?\w+ ?Z?M? ?\(", re.IGNORECASE
    )
    for column in table.fields.columns:
        if re.fullmatch(_WKT, _plain(column)) and any(map(shape.match, table.texts(column))):
            return _with_wkt(table, column)
    quantity = DEGREES if in_degrees else COORDINATE
    # Coordinates with three decimals are no thousands, unless the separator hints at a decimal comma.
    reader = replace(table, decimal=table.decimal or ("." if grid.separator != ";" else None))
    x, y = (reader.numbers(column, quantity, []) for column in columns)
    shown = parse_numbers(
        [c for c in table.fields[columns[0]].iloc[:200] if isinstance(c, str)], quantity, "."
    ).decimal
    # Semicolons suggest a decimal comma, whatever coordinates pasted from elsewhere use.
    decimal = None if (shown, grid.separator) == (".", ";") else shown or table.decimal
    shapes = np.asarray(shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
    shapes[np.isnan(x) | np.isnan(y)] = None
    return replace(
        table,
        shapes=shapes,
        declared_crs="EPSG:4326" if in_degrees else None,
        decimal=table.decimal if table.decimal_is_given else decimal,
    )


def _with_wkt(table: Layer, column: str) -> Layer:
    labels, _, drawings = zip(*(text.rpartition(";") for text in [*table.texts(column), ""]), strict=True)
    texts = np.array([None if text.lower() in EMPTY_WORDS else text for text in drawings[:-1]], dtype=object)
    shapes, systems = shapely.from_wkt(texts, on_invalid="fix"), set(labels) - {""}
    table.refuse(
        shapely.is_missing(shapes) & texts.astype(bool), column, "which is not WKT. Write it as POINT (x y)"
    )
    if len(systems) > 1 or not all(re.fullmatch(r"SRID=\d+", system) for system in systems):
        raise InputError(f"{table.title}: {column} must hold WKT in one coordinate system. Export it again.")
    crs = systems.pop().replace("SRID=", "EPSG:") if systems else None
    return replace(table, shapes=shapes, declared_crs=crs, fields=table.fields.drop(columns=column))
