"""The improvements that a budget can buy: retrofits and new roads."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from evac_sink.files.layer import Layer
from evac_sink.gis.names import feature_names, labels_of
from evac_sink.gis.plane import Plane
from evac_sink.gis.prices import prices_of
from evac_sink.model.arrays import Floats

RETROFIT, NEW_ROAD = "retrofit", "new road"


@dataclass(frozen=True, eq=False)
class Work:
    """One feature that is for sale. Its name is like no other's."""

    name: str
    kind: str
    price: float
    layer: Layer
    row: int
    #: On the plane.
    shape: Any

    @property
    def xy(self) -> Floats:
        """A point on it, near its middle."""
        return np.asarray(shapely.get_coordinates(shapely.shortest_line(self.shape, self.shape.centroid))[0])


def read_works(
    layers: Mapping[str, Layer], price: str | float, name_field: str | None, plane: Plane, warnings: list[str]
) -> list[Work]:
    """Read a layer of each kind."""
    found = [
        Work(name or f"{kind} {layer.fields.index[row]}", kind, float(own), layer, row, shape)
        for kind, layer in layers.items()
        for row, (name, own, shape) in enumerate(
            zip(
                feature_names(layer, name_field),
                prices_of(layer, price, "--road-price", warnings),
                shapely.make_valid(plane.project(layer.shapes, layer.crs)),
                strict=True,
            )
        )
    ]
    ids = [f"{work.kind} " * (len(layers) > 1) + str(work.layer.fields.index[work.row]) for work in found]
    labels = labels_of(np.array([work.name for work in found], dtype=object), ids)
    names = labels_of(labels, range(1, len(found) + 1))  # Ids can repeat too.
    return [replace(work, name=name) for work, name in zip(found, names, strict=True)]
