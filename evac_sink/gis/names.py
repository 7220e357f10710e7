"""Find what the features of a layer are called."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from evac_sink.files.layer import LINES, Layer, folded
from evac_sink.model.arrays import Texts

_NAME = ("name", r"nom|nombre|nome|naam|namn|nimi|名称|label|title")
_ROAD_NAME = (
    r"full_?(st_?)?name|(st|str|street|road|rd)_?(name|nam|nm)|street|road|strasse|calle|rue",
    r".*name.*",
)
_PLACE_NAME = (r".*name.*|nom_.*",)  # A route's nom_* is where it leads.


def feature_names(layer: Layer, asked: str | None) -> Texts:
    """Use the field asked for if the layer has it, else the likeliest one that tells most features apart."""
    if asked and (field := layer.find_field(asked)):
        return layer.texts(field)
    for pattern in (*_NAME, *(_ROAD_NAME if LINES in layer.kinds else _PLACE_NAME)):
        columns = [
            layer.texts(field) for field in layer.fields.columns if re.fullmatch(pattern, folded(field))
        ]
        if filled := [texts for texts in columns if texts.any()]:
            return max(filled, key=lambda texts: len(set(texts)))
    return layer.texts(None)


def labels_of(names: Texts, ids: Iterable[object]) -> Texts:
    """Add its id to each name that another feature has too."""
    uses = Counter(names)
    return np.array(
        [
            f"{name} ({key})" if name and uses[name] > 1 else name
            for name, key in zip(names, ids, strict=True)
        ],
        dtype=object,
    )
