"""Pick features by the values of their fields."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from evac_sink.files.layer import Layer, folded
from evac_sink.model.arrays import Bools
from evac_sink.model.errors import InputError, suggest


def selected(layer: Layer, where: Sequence[tuple[str, str]], option: str, warnings: list[str]) -> Bools:
    """Tell which features match: any of the values given for one field, and all of the fields."""
    wanted, noun = defaultdict(list), "road" if option == "--where" else layer.noun
    for name, value in where:
        wanted[layer.field(name, option, warnings)].append(value)
    keep = np.ones(len(layer), dtype=bool)
    for field, values in wanted.items():
        texts, numeric = layer.texts(field), layer.fields[field].dtype.kind in "biuf"
        meaning = {text: _meaning(text, numeric) for text in set(texts)}
        for value in values:
            if _meaning(value, numeric) not in meaning.values():
                raise InputError(
                    f'{layer.title} has no {noun} whose {field} is "{value}". '
                    f"{suggest(value, sorted(filter(None, meaning)))}{layer.field_hint}"
                )
        meant = {_meaning(value, numeric) for value in values}
        keep &= np.array([meaning[text] in meant for text in texts])
    if not keep.any():
        raise InputError(f"{layer.title} has no {noun} that meets every {option} at once. Drop one of them.")
    return keep


def _meaning(text: str, numeric: bool) -> str | float:
    """Reduce a value so that other spellings of it compare equal. One NULL turns true into 1.0."""
    word = folded(text)
    word = {"true": "1", "false": "0"}.get(word, word) if numeric else word
    return float(word) if numeric and re.fullmatch(r"[+-]?\d{1,15}(\.\d*)?", word) else word
