"""Read possible sites, existing shelters, and the user's own shelters."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from evac_sink.files.layer import Layer
from evac_sink.gis.names import feature_names
from evac_sink.gis.plane import Plane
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

    def __len__(self) -> int:
        return len(self.row)

    def take(self, keep: Bools | Ints) -> "Places":
        return Places(
            self.layer, self.row[keep], self.xy[keep], self.name[keep], self.label[keep], self.capacity[keep]
        )

    def listed(self, which: Bools | Ints) -> str:
        """Name some places, by their names where they have them."""
        names = [
            f'"{name}"' if name else f"{self.layer.noun} {self.layer.fields.index[row]}"
            for name, row in zip(self.label[which], self.row[which], strict=True)
        ]
        return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")


def read_places(
    layer: Layer,
    plane: Plane,
    capacity: SiteCapacity | None,
    warnings: list[str],
    *,
    name_field: str | None,
    must_have_field: bool,
) -> Places:
    """Place a layer's features, in an order that only their coordinates decide."""
    spots = spots_of(layer, plane, 0.0)
    chosen = first_of_each(spots.feature, *spots.xy.T)
    nowhere = np.setdiff1d(np.arange(len(layer)), spots.feature)
    if len(nowhere):
        warnings.append(f"{layer.title}: {layer.some(nowhere)} skipped: no point or polygon.")
    if len(chosen) < len(spots.feature):
        warnings.append(f"{layer.title}: a feature with several points stands at the westernmost.")
    row, xy = spots.feature[chosen], spots.xy[chosen]
    names, holds = feature_names(layer, name_field)[row], np.full(len(row), np.inf)
    if capacity:
        holds = capacity.of_features(layer, warnings, must_have_field=must_have_field)[row]
    uses = Counter(names)
    labels = [
        f"{name} ({key})" if name and uses[name] > 1 else name
        for name, key in zip(names, layer.fields.index[row], strict=True)
    ]
    return Places(layer, row, xy, names, np.array(labels, dtype=object), holds).take(
        np.lexsort((names.astype(str), xy[:, 1], xy[:, 0]))
    )
