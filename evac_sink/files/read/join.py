"""Add a census table to polygons, by key."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from evac_sink.files.layer import Layer, folded
from evac_sink.model.arrays import Bools, Texts
from evac_sink.model.errors import InputError

#: The summary level, variant and component before a GEO_ID, as in 1500000US.
_CENSUS_PREFIX = re.compile(r"^\d{3}[0-9a-z]{2,4}us")


def join_table(layer: Layer, table: Layer, layer_key: str, table_key: str, warnings: list[str]) -> Layer:
    """Join one to one. Rows that match no feature stay, without geometry, to be counted as left out."""
    ours = layer.field(layer_key, "--table-key", warnings)
    theirs = table.field(table_key, "--table-key", warnings)
    keys, rows = layer.texts(ours), table.texts(theirs)
    table.refuse(_repeats(rows), theirs, "as in an earlier row. Give each key one row")
    layer.refuse(
        _repeats(keys) & np.isin(keys, rows),
        ours,
        "as in an earlier feature, so its people would count twice. Merge the two",
    )
    row_of = {key: row for row, key in enumerate(rows) if key}
    match = np.array([row_of.get(key, -1) for key in keys], dtype=int)

    # Spreadsheets and number fields drop leading zeros, and the US census puts a prefix on its keys.
    # Match without them only where that is the sole reading.
    bare_keys, bare_rows = [_bare(key) for key in keys], [_bare(key) for key in rows]
    uses = Counter(bare_keys) + Counter(bare_rows)
    row_of = {key: row for row, key in enumerate(bare_rows) if key and uses[key] == 2}
    rescued = [i for i in np.flatnonzero(match < 0) if bare_keys[i] in row_of]
    match[rescued] = [row_of[bare_keys[i]] for i in rescued]
    if rescued:
        first = rescued[0]
        warnings.append(
            f"{table.title}: {len(rescued):,} keys match only without leading zeros, case or a census "
            f'prefix, as "{rows[match[first]]}" does "{keys[first]}".'
        )

    if (match < 0).all():
        raise InputError(
            f"No {theirs} in {table.title} (such as {', '.join(rows[:2])}) matches a {ours} in {layer.title} "
            f"(such as {', '.join(keys[:2])}). Check --table-key."
        )
    spare = np.setdiff1d(np.arange(len(table)), match)
    for lonely, side, other in ((keys[match < 0], layer, table), (rows[spare], table, layer)):
        if len(lonely):
            warnings.append(
                f"{side.title}: {len(lonely):,} keys are not in {other.title}: "
                f"{', '.join(lonely[:8])}{', ...' * (len(lonely) > 8)}."
            )

    added = (
        table.fields.drop(columns=theirs)
        .reset_index(drop=True)
        .reindex([*match, *spare])
        .reset_index(drop=True)
    )
    shadowed = {
        name: f"{name}_layer"
        for name in layer.fields.columns
        if name != ours and folded(name) in map(folded, added.columns)
    }
    if shadowed:
        warnings.append(
            f"{table.title} and {layer.title} both have {', '.join(shadowed)}; the table's is used."
        )
    own = layer.fields.rename(columns=shadowed).reset_index(drop=True)
    own[ours] = keys
    own = pd.concat([own, pd.DataFrame({ours: rows[spare]})], ignore_index=True)
    fields = pd.concat([own, added.drop(columns=ours, errors="ignore")], axis=1).set_axis(own[ours].tolist())
    shapes = np.concatenate([layer.shapes, np.full(len(spare), None)])
    title = f"{layer.title} with {table.title}"
    return replace(
        table,
        title=title,
        fields=fields,
        shapes=shapes,
        declared_crs=layer.declared_crs,
        noun="key",
        notes=(),
        field_hint=f"{layer.field_hint} {table.field_hint}".strip(),
    )


def _repeats(keys: Texts) -> Bools:
    return np.asarray(pd.Series(keys).duplicated().to_numpy() & (keys != ""))


def _bare(key: str) -> str:
    return _CENSUS_PREFIX.sub("", folded(key)).lstrip("0") or key
