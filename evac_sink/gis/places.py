"""Read possible sites, existing shelters, and the user's own shelters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evac_sink.files.layer import Layer, stacked_layers
from evac_sink.gis.names import feature_names, labels_of
from evac_sink.gis.plane import Plane
from evac_sink.gis.prices import one_price, prices_of
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.gis.site_capacity import SiteCapacity
from evac_sink.gis.spots import spots_of
from evac_sink.model.arrays import Bools, Floats, Ints, Texts


@dataclass(frozen=True, eq=False)
class Places:
    """One point for each feature of a layer, and the people that it holds: NaN where unknown."""

    layer: Layer
    row: Ints
    xy: Floats
    name: Texts
    #: The name, with the feature's id where another has the same name.
    label: Texts
    capacity: Floats
    price: Floats

    def __len__(self) -> int:
        return len(self.row)

    def take(self, keep: Bools | Ints) -> "Places":
        columns: tuple[Any, ...] = self.row, self.xy, self.name, self.label, self.capacity, self.price
        return Places(self.layer, *(column[keep] for column in columns))

    def listed(self, which: Bools | Ints) -> str:
        """Name some places, by their names where they have them."""
        names = [
            f'"{name}"' if name else f"{self.layer.noun} {self.layer.fields.index[row]}"
            for name, row in zip(self.label[which], self.row[which], strict=True)
        ]
        return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")


def read_places(
    layers: Sequence[Layer],
    plane: Plane,
    capacity: SiteCapacity | None,
    warnings: list[str],
    *,
    name_field: str | None,
    must_have_field: bool,
    price: str | float | None,
) -> Places:
    """Place some layers' features, in an order that only their coordinates decide."""
    found, start = [], 0
    for layer in layers:
        row, xy = _placed(layer, plane, warnings)
        holds = np.full(len(layer), np.inf)
        if capacity:
            holds = capacity.of_features(layer, warnings, must_have_field=must_have_field)
        prices = np.full(len(layer), np.nan)
        if price is not None and (
            must_have_field or layer.find_field(str(price)) or one_price(price, "--site-price") is not None
        ):
            prices = prices_of(layer, price, "--site-price", warnings)
        found.append((start + row, xy, feature_names(layer, name_field)[row], holds[row], prices[row]))
        start += len(layer)
    layer, (row, xy, names, holds, prices) = (
        stacked_layers(layers),
        map(np.concatenate, zip(*found, strict=True)),
    )
    return Places(layer, row, xy, names, labels_of(names, layer.fields.index[row]), holds, prices).take(
        np.lexsort((names.astype(str), xy[:, 1], xy[:, 0]))
    )


def _placed(layer: Layer, plane: Plane, warnings: list[str]) -> tuple[Ints, Floats]:
    spots = spots_of(layer, plane, 0.0)
    chosen = first_of_each(spots.feature, *spots.xy.T)
    nowhere = np.setdiff1d(np.arange(len(layer)), spots.feature)
    if len(nowhere):
        warnings.append(f"{layer.title}: {layer.some(nowhere)} skipped: no point or polygon.")
    if len(chosen) < len(spots.feature):
        warnings.append(f"{layer.title}: a feature with several points stands at the westernmost.")
    return spots.feature[chosen], spots.xy[chosen]
