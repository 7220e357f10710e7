"""Read one layer through GDAL, with every record and every value as the file has it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyogrio

from evac_sink.files.layer import Layer, layer_of
from evac_sink.files.read.tally import account_for, check_size


def read_ogr(
    path: Path,
    title: str,
    layer: int = 0,
    *,
    encoding: str | None = None,
    records: int | None = None,
    deleted: Sequence[int] = (),
) -> Layer:
    """Read a staged file. `records` is its true count, where the one that it states may be stale."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        about = pyogrio.read_info(path, layer=layer, encoding=encoding)
        records = about["features"] if records is None else records
        check_size(records, title)
        # pyogrio stops at the stated count. Any filter makes GDAL count afresh.
        options = {
            "layer": layer,
            "encoding": encoding,
            "where": "1=1" if records > about["features"] else None,
        }
        frame = pyogrio.read_dataframe(path, on_invalid="fix", use_arrow=False, fid_as_index=True, **options)
        # One NULL turns whole numbers into floats, which cannot hold long ids.
        blurred = [
            name
            for name in frame.select_dtypes(float)
            if frame[name].hasnans and frame[name].abs().max() > 2**53
        ]
        if blurred:
            exact = pyogrio.read_arrow(path, layer=layer, columns=blurred, read_geometry=False)[1]
            frame[blurred] = exact.to_pandas(integer_object_nulls=True).set_axis(frame.index)[blurred]
        # GDAL labels a column of mixed types as JSON, and pyogrio then takes the text "1.200" for 1.2.
        for name, subtype in zip(about["fields"], about["ogr_subtypes"], strict=True):
            if subtype == "OFSTJSON" and any(isinstance(value, float) for value in frame[name].dropna()):
                (texts,) = pyogrio.raw.read(path, columns=[name], read_geometry=False, **options)[3]
                frame[name] = pd.Series(texts, frame.index, dtype=object)
    skipped = account_for(records, title, read=len(frame), skipped={"marked deleted in the .dbf": deleted})
    notes = dict.fromkeys(f"{title}: GDAL says: {w.message}" for w in said if w.category is RuntimeWarning)
    return replace(layer_of(frame, title), notes=(*skipped, *tuple(notes)[:5]))
