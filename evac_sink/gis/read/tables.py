"""Find the table in rows of cells, and the places in the table."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from evac_sink.gis import limits
from evac_sink.gis.read.cells import SEPARATORS, Row, split_text
from evac_sink.gis.read.layer import Layer, as_text, folded
from evac_sink.gis.read.numbers import COORDINATE, COUNT, DEGREES, EMPTY_WORDS, number_in, parse_numbers
from evac_sink.model.errors import InputError

_HEADER_SEARCH_ROWS = 100
_LONGITUDE = r"lon|long|lng|longitude|longitud|longitudine|längengrad|laengengrad|intptlon\d*|経度|经度"
_LATITUDE = r"lat|latitude|latitud|latitudine|breitengrad|intptlat\d*|緯度|纬度"
_X, _Y = (rf"{a}|{a} ?coord(inate)?|(point|coord) ?{a}|{b}" for a, b in (("x", "easting"), ("y", "northing")))
_WKT = r"wkt|geometry|geom|the geom|wkt geom"
_TOTAL_WORDS = "totals?|totale|totaal|sum|summe|gesamt|insgesamt|suma|somme|yhteensä|合計|合计"
_TOTAL = re.compile(rf"(grand |sub ?-?)?({_TOTAL_WORDS})\b\W*(?P<rest>.*)")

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
class Grid:
    """Rows, with the header found among them."""

    title: str
    rows: list[Row]
    header: int
    keys: list[int]
    separator: str | None = None


def find_header(
    rows: list[Row], title: str, find_keys: KeyFinder, separator: str | None = None
) -> Grid | None:
    """Skip title rows until one names the wanted columns."""
    for at, (_, cells) in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        if keys := find_keys([as_text(cell) for cell in cells[: limits.TABLE_COLUMNS]]):
            return Grid(title, rows, at, keys, separator)
    return None


def find_text_grid(text: str, title: str, find_keys: KeyFinder) -> Grid | None:
    """Pick the separator under which a header shows, and the rows below fit it best."""
    limits.check_limit(
        text.count("\n"), limits.FEATURES, "rows", title, "Cut the table down to the study area."
    )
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


def table_of(grid: Grid) -> Layer:
    """Keep the records under a header: not blank rows, notes, repeated headers or totals."""
    header = [as_text(cell) for cell in grid.rows[grid.header][1]]
    named = max(i for i, name in enumerate(header) if name) + 1
    body = [(n, cells) for n, cells in grid.rows[grid.header + 1 :] if any(cell != "" for cell in cells)]
    limits.check_limit(
        len(body), limits.FEATURES, "rows", grid.title, "Cut the table down to the study area."
    )
    remarks = {n for n, cells in body if _is_remark(cells, grid.keys, named)}
    remarks |= {n for n, cells in body[:1] if _holds_units(cells, grid.keys)}
    body = [(n, cells) for n, cells in body if n not in remarks and cells[:named] != header[:named]]
    usual = min((len(cells) for _, cells in body), default=0)
    for n, cells in body if grid.separator else ():
        if any(cells[named:]) or not (len(cells) == len(header) or named <= len(cells) == usual):
            raise InputError(
                f"{grid.title}, row {n} has {len(cells)} values under {named} headings, "
                "so its columns may have "
                f'shifted. Put values that hold "{grid.separator}" in quotation marks, '
                "and give every row every column."
            )
    body = [(n, cells[:named] + [""] * (named - len(cells))) for n, cells in body]
    totals = _total_rows(body, grid.keys)
    notes = [
        f"{grid.title}: {'rows' if len(rows) > 1 else 'row'} {', '.join(map(str, sorted(rows)[:10]))} "
        f"skipped as {what}."
        for rows, what in ((remarks, "remarks"), (totals, "totals"))
        if rows
    ]
    body = [row for row in body if row[0] not in totals]
    uses = Counter(header[:named])
    names = [
        name if name and uses[name] == 1 else f"{name} (column {i + 1})".strip()
        for i, name in enumerate(header[:named])
    ]
    fields = pd.DataFrame([cells for _, cells in body], [n for n, _ in body], names, dtype=object)
    decimal = "." if grid.separator == "," else None
    return Layer(grid.title, fields, np.full(len(body), None), None, tuple(notes), "row", decimal)


def _is_remark(cells: list[Any], keys: list[int], named: int) -> bool:
    """Tell a comment or a footnote: words in the first cell, and nothing that could be a record."""
    first = cells[0]
    if not isinstance(first, str) or not first or first.upper().startswith(("POINT", "POLYGON", "MULTI")):
        return False
    if first.startswith("#") and (len(cells) < named or first.startswith("# ")):
        return len(cells) < named or all(number_in(cells[key], COORDINATE) is None for key in keys)
    alone = named > 1 and all(cell == "" for cell in cells[1:])
    return alone and bool(re.search(r"[^\W\d]{3}|^[-=_*]{3}", first)) and not re.search(r"\d[.,]\d{4}", first)


def _holds_units(cells: list[Any], keys: list[int]) -> bool:
    """Tell a second heading row: words under the coordinates, and no number anywhere."""
    return (
        len(keys) == 2
        and any(cells[keys[0] : keys[0] + 1])
        and not re.search(r"\d", "".join(map(str, cells)))
    )


def _total_rows(body: list[Row], keys: list[int]) -> set[int]:
    """Find rows that add up others. A row that might be a place is kept, to be reported as left out."""
    totals = set()
    for at, (n, cells) in enumerate(body):
        labels = [
            label
            for cell in cells
            if isinstance(cell, str) and cell[:1].isalpha() and (label := _TOTAL.fullmatch(folded(cell)))
        ]
        if not labels and any(cells[key] != "" for key in keys):
            continue
        placed = any(re.search(r"\d", str(cells[key])) for key in keys)
        if (any(not label["rest"] for label in labels) and not placed) or (
            at in (0, len(body) - 1)
            and _adds_up(cells, [c for m, c in body if m != n and m not in totals], keys)
        ):
            totals.add(n)
    return totals


def _adds_up(cells: list[Any], others: list[list[Any]], keys: list[int]) -> bool:
    agreed = []
    for column, cell in enumerate(cells):
        if column not in keys and (total := number_in(cell, COUNT)):
            parts = [number_in(other[column], COUNT) or 0.0 for other in others]
            agreed.append(len(parts) > 1 and abs(sum(parts) - total) <= 1e-6 * abs(total))
    return bool(agreed) and all(agreed)


def with_places(table: Layer, grid: Grid) -> Layer:
    """Give a table's rows their geometry. Only longitude and latitude imply a CRS."""
    columns = [table.fields.columns[key] for key in grid.keys]
    if len(columns) > 2:
        raise InputError(
            f"{table.title} has several columns for one coordinate: {', '.join(columns)}. Keep one pair."
        )
    if len(columns) == 1:
        texts = np.array(
            [None if text.lower() in EMPTY_WORDS else text for text in table.texts(columns[0])], dtype=object
        )
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
        table.refuse(
            shapely.is_missing(shapes) & texts.astype(bool),
            columns[0],
            "which is not WKT. Write it as POINT (x y)",
        )
        return replace(table, shapes=shapes, fields=table.fields.drop(columns=columns))
    in_degrees = bool(re.fullmatch(_LONGITUDE, _plain(columns[0])))
    quantity = DEGREES if in_degrees else COORDINATE
    # Coordinates with three decimals are no thousands, unless the separator hints at a decimal comma.
    reader = replace(table, decimal=table.decimal or ("." if grid.separator != ";" else None))
    x, y = (reader.numbers(column, quantity, []) for column in columns)
    shown = parse_numbers(
        [c for c in table.fields[columns[0]].iloc[:200] if isinstance(c, str)], quantity, "."
    ).decimal
    # Semicolons suggest a decimal comma, whatever coordinates pasted from elsewhere use.
    decimal = None if (shown, grid.separator) == (".", ";") else shown or table.decimal
    shapes = shapely.points(np.nan_to_num(x), np.nan_to_num(y))
    shapes[np.isnan(x) | np.isnan(y)] = None
    return replace(
        table,
        shapes=shapes,
        crs="EPSG:4326" if in_degrees else None,
        decimal=table.decimal if table.decimal_is_given else decimal,
    )
