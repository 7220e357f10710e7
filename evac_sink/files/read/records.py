"""Tell a table's records from the other rows that people put in it."""

import re
from collections import Counter
from typing import Any

from evac_sink.files.layer import folded
from evac_sink.files.numbers import COORDINATE, COUNT, EMPTY_WORDS, number_in
from evac_sink.files.read.rows import Row

_WORDS = "totals?|totale|totaal|sum|summe|gesamt|insgesamt|suma|somme|yhteensä|合計|合计"
_TOTAL = re.compile(rf"(?P<before>.*?)\b(grand |sub ?-?)?({_WORDS})\b\W*(?P<after>.*)")
_WKT = re.compile(
    r"(SRID=\d+;)?[A-Z]*(POINT|STRING|RING|POLYGON|CURVE|SURFACE|COLLECTION)[ ZM]*(\(|EMPTY)", re.I
)
_ROWS_SAMPLED = 20


def is_placed(cells: list[Any], keys: list[int]) -> bool:
    """Tell a row that gives a shape, or both coordinates."""
    if len(keys) == 1:
        return _has_shape(cells, keys)
    return all(key < len(cells) and number_in(cells[key], COORDINATE) is not None for key in keys)


def _has_shape(cells: list[Any], keys: list[int]) -> bool:
    return any(isinstance(cells[at], str) and _WKT.match(cells[at]) for at in (0, *keys) if at < len(cells))


def remark_rows(body: list[Row], keys: list[int], named: int) -> set[int]:
    """Find comments, footnotes, and a second heading row."""
    remarks = {n for n, cells in body if _is_remark(cells, keys, named)}
    return remarks | {n for n, cells in body[:1] if _is_heading(cells, keys, body[1 : 1 + _ROWS_SAMPLED])}


def _is_remark(cells: list[Any], keys: list[int], named: int) -> bool:
    first = cells[0]
    if not isinstance(first, str) or not first or _has_shape(cells, keys):
        return False
    if first.startswith("#") and (len(cells) < named or first.startswith("# ")):
        return len(cells) < named or all(number_in(cells[key], COORDINATE) is None for key in keys)
    alone = named > 1 and all(cell == "" for cell in cells[1:])
    return (
        alone and bool(re.search(r"[^\W\d]{3}|^[-=_*`]{3}", first)) and not re.search(r"\d[.,]\d{4}", first)
    )


def _is_heading(cells: list[Any], keys: list[int], below: list[Row]) -> bool:
    """Tell a row of units or labels: words, and no number anywhere."""
    if _has_shape(cells, keys) or any(number_in(cell, COUNT) is not None for cell in cells):
        return False
    if any(folded(str(cell)).startswith("closed") for cell in cells):  # A value that stands for a figure.
        return False
    under_keys = "".join(str(cells[key]) for key in keys if key < len(cells))
    if under_keys and not re.search(r"\d", under_keys):
        return sum(cell != "" for cell in cells) > 1
    # With no word under the keys, it takes words where the rows below have numbers.
    over_numbers = {
        column
        for column, cell in enumerate(cells)
        if folded(str(cell)) not in EMPTY_WORDS
        and any(column < len(other) and number_in(other[column], COUNT) is not None for _, other in below)
    }
    return bool(over_numbers - set(keys)) and (not under_keys or over_numbers >= set(keys))


def total_rows(body: list[Row], keys: list[int]) -> set[int]:
    """Find rows that add up others. A row that might be a place is kept, to be placed or reported."""
    labels = {
        (n, column): label
        for n, cells in body
        for column, cell in enumerate(cells)
        if isinstance(cell, str)
        and len(cell) < 80
        and not cell[:1].isdigit()
        and (label := _TOTAL.fullmatch(folded(cell)))
    }
    # Where most rows say Total, as under a heading "sex", it is a category.
    uses = Counter(column for _, column in labels)
    barest_last = sorted(labels.items(), key=lambda item: -len(item[1]["before"] + item[1]["after"]))
    said = {n: label for (n, column), label in barest_last if uses[column] <= max(1, len(body) / 2)}
    totals: set[int] = set()
    for at, (n, cells) in enumerate(body):
        label = said.get(n)
        if (label is None and any(cells[key] != "" for key in keys)) or _has_shape(cells, keys):
            continue
        placed = any(re.search(r"\d", str(cells[key])) for key in keys)
        if placed and label and (label["before"] or label["after"]):
            continue
        if label and not label["after"] and not placed:
            totals.add(n)
        elif at in (0, len(body) - 1):
            sums = _sums_match(cells, [other for m, other in body if m != n and m not in totals], keys)
            if any(sums) and (all(sums) or (label and not placed)):
                totals.add(n)
    return totals


def _sums_match(cells: list[Any], others: list[list[Any]], keys: list[int]) -> list[bool]:
    """Tell, for each of a row's numbers, whether it is the sum of its column."""
    return [
        len(others) > 1
        and abs(sum(number_in(other[column], COUNT) or 0.0 for other in others) - total) <= 1e-6 * abs(total)
        for column, cell in enumerate(cells)
        if column not in keys and (total := number_in(cell, COUNT))
    ]
