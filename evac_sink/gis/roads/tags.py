"""Read a road's tags wherever an export keeps them: in a field, under a cut name, or packed with others."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evac_sink.files.layer import Layer, folded
from evac_sink.files.numbers import EMPTY_WORDS
from evac_sink.model.arrays import Bools, Texts

PACKED_FIELDS = ("other_tags", "all_tags", "tags")
#: Tags of our own, for what other sources say and OpenStreetMap has no one tag for.
NOT_A_ROAD, NOT_BUILT, RAMP = "restated:not_a_road", "restated:not_built", "restated:ramp"
ONE_WAY_UNLESS_SAID = "restated:one_way"
_DBF_NAME_LETTERS = 10
_QUOTED = r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
#: A pair in GDAL's hstore, in JSON, or in a printed dict or tuple.
_PAIR = re.compile(rf"{_QUOTED} *(?:=>|:|,) *{_QUOTED}")


def members(text: str) -> list[str]:
    """Split a value that may list several, as ``a;b``, osmnx's ``['a', 'b']`` or GDAL's ``(2:a,b)``."""
    text = folded(text)
    if listed := re.fullmatch(r"\[(.*)\]|\(\d+:(.*)\)", text):
        text = re.sub(r"""['"] ['"]|['"]""", ",", listed[1] or listed[2] or "")
    return [word for part in re.split("[;,]", text) if (word := part.strip()) not in EMPTY_WORDS]


def per_value(texts: Texts, meaning: Callable[[str], Any], dtype: Any = object) -> NDArray[Any]:
    """Apply a function once to each distinct text, since a million roads have only a few."""
    codes, distinct = pd.factorize(texts)
    return np.asarray(np.array([meaning(text) for text in distinct], dtype=dtype)[codes])


def holds(texts: Texts, words: Collection[str]) -> Bools:
    """Tell which values are, or list, one of some words."""
    return per_value(texts, lambda text: any(word in words for word in members(text)), bool)


def is_set(texts: Texts, but: Collection[str] = ()) -> Bools:
    """Tell which values say anything other than no."""
    unset = {"no", "n", "false", "f", "0", *but}
    return per_value(texts, lambda text: not unset.issuperset(members(text)), bool)


def tally(texts: Texts) -> str:
    """Count the commonest values, for a message."""
    counts = sorted(Counter(texts).items(), key=lambda item: (-item[1], item[0]))
    shown = ", ".join(f"{count:,} {text[:40] or 'of no class'}" for text, count in counts[:8])
    return shown + " and others" * (len(counts) > 8)


@dataclass(frozen=True, eq=False)
class Tags:
    """A layer's attributes by OpenStreetMap key."""

    layer: Layer
    #: What another source's fields say in OpenStreetMap's terms. It fills what the layer leaves empty.
    restated: dict[str, Texts] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.layer)

    def __contains__(self, key: str) -> bool:
        return self.field(key) is not None or key in self._packed_keys or key in self.restated

    def __getitem__(self, key: str) -> Texts:
        texts = self.layer.texts(self.field(key))
        if key in self._packed_keys:
            packed = np.array([pairs.get(key, "") for pairs in self._packed], dtype=object)
            texts = np.where(texts == "", packed, texts)
        return np.where(texts == "", self.restated[key], texts) if key in self.restated else texts

    def field(self, key: str) -> str | None:
        """Find the field that holds a key."""
        # Cut short, motor_vehicle:forward would be taken for motor_vehicle.
        return self.layer.first_field(key, key.replace(":", "_") if ":" in key else key[:_DBF_NAME_LETTERS])

    def first(self, *keys: str) -> str | None:
        return next((key for key in keys if key in self), None)

    def named(self, name: str, option: str, warnings: list[str]) -> tuple[str, Texts]:
        """Return the name and values of the field or tag that an option names."""
        found = self.layer.find_field(name, warnings)
        if found is None and folded(name) in self:
            return folded(name), self[folded(name)]
        found = found or self.layer.field(name, option)
        return found, self.layer.texts(found)

    def take(self, rows: Bools) -> "Tags":
        restated = {key: texts[rows] for key, texts in self.restated.items()}
        return self if rows.all() else replace(self, layer=self.layer.take(rows), restated=restated)

    def warn(self, warnings: list[str], rows: Bools, what: str, values: Texts | None = None) -> None:
        """Warn of some roads, if there are any. `what` has {} where they are named."""
        if rows.any():
            which = self.layer.some(np.flatnonzero(rows))
            found = "" if values is None else f" Found: {tally(values[rows])}."
            warnings.append(f"{self.layer.title}: {what.replace('{}', which)}{found}")

    @property
    def cut_short(self) -> Bools:
        """Tell whose packed tags end midway, as a shapefile's do after 254 bytes."""
        texts = self.layer.texts(self.layer.first_field(*PACKED_FIELDS))
        return per_value(texts, lambda text: "=>" in text and bool(_PAIR.sub("", text).strip(", ")), bool)

    @cached_property
    def _packed(self) -> Texts:
        name = self.layer.first_field(*PACKED_FIELDS)
        if name is None:
            return np.empty(0, dtype=object)
        return per_value(
            self.layer.texts(name),
            lambda text: {key[1:-1]: re.sub(r"\\(.)", r"\1", v[1:-1]) for key, v in _PAIR.findall(text)},
        )

    @cached_property
    def _packed_keys(self) -> set[str]:
        return {key for pairs in self._packed for key in pairs}
