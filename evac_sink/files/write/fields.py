"""Choose field names and values that a format can hold."""

import codecs
import json
import re
import unicodedata
from collections.abc import Iterable
from itertools import count
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from evac_sink.files.layer import free_names

_RESERVED = ("fid", "geom", "geometry")
_SHORT_WORDS = {
    "persons": "n",
    "people": "n",
    "queue": "q",
    "wait": "w",
    "first": "f",
    "last": "l",
    "left": "out",
    "load": "ld",
    "src": "s",
}
_DBF_NAME_LENGTH = 10
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MARKUP_WORDS = str.maketrans({"&": "_and_", "<": "_lt_", ">": "_gt_", '"': "'"})
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def with_source_fields(own: pd.DataFrame, source: pd.DataFrame, reserved: Iterable[str] = ()) -> pd.DataFrame:
    """Add the source's id and attributes, row by row. One whose name is taken gets the prefix ``src_``."""
    own = own.reset_index(drop=True).assign(source_id=source.index.to_numpy())
    names = free_names(source.columns, [*_RESERVED, *own.columns, *reserved])
    return pd.concat([own, source.set_axis(names, axis=1).reset_index(drop=True)], axis=1)


def writable(frame: GeoDataFrame) -> GeoDataFrame:
    """Give each column one simple type: lists, dicts and mixtures become text."""
    frame = frame.copy()
    for name in frame.columns.drop("geometry"):
        column = frame[name]
        if column.dtype == "float16":
            frame[name] = column.astype(float)
        if column.dtype.kind in "ifbM" or isinstance(column.dtype, pd.StringDtype):
            continue
        column = column.astype(object)
        kind = pd.api.types.infer_dtype(column)
        if (
            kind in ("integer", "floating", "mixed-integer-float", "boolean")
            and not (column.dropna().abs() >= 2**63).any()
        ):
            frame[name] = column.convert_dtypes()
        elif kind != "string":
            frame[name] = column.map(_as_text, na_action="ignore").astype(object)
    return frame


def _as_text(value: Any) -> str:
    plain = value.tolist() if hasattr(value, "tolist") else value
    return (
        json.dumps(plain, default=str, ensure_ascii=False) if isinstance(plain, list | dict) else str(plain)
    )


def dbf_names(names: Iterable[str]) -> dict[str, str]:
    """Choose unique ASCII names of at most ten letters. Names that fit are kept."""
    names = list(names)
    chosen = {name: name for name in names if re.fullmatch(r"[A-Za-z_]\w{0,9}", name, re.ASCII)}
    taken = {name.lower() for name in chosen}
    for name in names:
        if name not in chosen:
            short = _abbreviated(name)
            numbered = (
                f"{short[: _DBF_NAME_LENGTH - len(str(n)) - 1]}_{n}" if n > 1 else short for n in count(1)
            )
            chosen[name] = next(option for option in numbered if option.lower() not in taken)
            taken.add(chosen[name].lower())
    return {name: chosen[name] for name in names}


def _abbreviated(name: str) -> str:
    words = re.findall(
        r"[A-Za-z0-9]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    )
    if not words or words[0][0].isdigit():
        words.insert(0, "field")
    if len("_".join(words)) > _DBF_NAME_LENGTH:
        words[0] = _SHORT_WORDS.get(words[0], words[0])
    # The longest word gives way, so that every word, and every number, still shows.
    while len("_".join(words)) > _DBF_NAME_LENGTH and max(map(len, words)) > 1:
        at = max(range(len(words)), key=lambda i: len(words[i]))
        words[at] = re.sub(r"[A-Za-z](\d*)$|\d$", r"\1", words[at])
    return "_".join(words)[:_DBF_NAME_LENGTH]


def inert(value: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Write a table as CSV in which text stays text."""
    table = table.copy()
    for name in table.columns:
        if table[name].dtype.kind == "O":
            table[name] = table[name].astype(object).map(inert)
    text = table.rename(columns=inert).to_csv(index=False, lineterminator="\r\n")
    return codecs.BOM_UTF8 + str(text).encode()  # Excel needs the mark to see UTF-8.


def xml_text(text: str) -> str:
    """Blank the characters that XML cannot hold, even escaped."""
    return _NOT_XML.sub(" ", text)


def for_kml(frame: GeoDataFrame, reserved: Iterable[str]) -> GeoDataFrame:
    """Reword what LIBKML would write unescaped: markup in field names, and CDATA marks in values."""
    frame, taken = frame.copy(), {name.lower() for name in reserved}
    names = {name: xml_text(name).translate(_MARKUP_WORDS) for name in frame.columns}
    kept = {name for name, new in names.items() if new == name and name.lower() not in taken}
    taken |= {name.lower() for name in kept}
    for name in frame.columns.drop("geometry"):
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].astype(object).map(_kml_text, na_action="ignore").astype(object)
        while name not in kept and names[name].lower() in taken:
            names[name] = f"src_{names[name]}"
        taken.add(names[name].lower())
    return frame.rename(columns=names)


def _kml_text(value: Any) -> str:
    return xml_text(str(value)).replace("]]>", "]] >").replace("<![CDATA[", "<! [CDATA[")
