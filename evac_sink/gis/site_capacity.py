"""How many people a shelter holds: given as such, or as floor area."""

import re
from dataclasses import dataclass, replace

import numpy as np

from evac_sink.files.layer import Layer
from evac_sink.files.numbers import AREA, COUNT, SQUARE_FOOT_M2, Quantity, number_in
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError

_NAMES_FEET = re.compile(
    r"s(q|quare)[\W_]*f(t|eet|oot|(?![a-z]))|ft_?[2²]|(?<![a-z])[gn]?sf(?![a-z])", re.IGNORECASE
)


@dataclass(frozen=True)
class SiteCapacity:
    """A field or one number for all, the option that gave it, and how much of it one person takes."""

    given: str | float
    option: str = "--site-capacity"
    quantity: Quantity = COUNT
    per_person: float = 1.0

    def for_all(self) -> float | None:
        """Return the people that every shelter holds, if one number was given."""
        number = number_in(self.given, self.quantity)
        if number is not None and number < 0:
            raise InputError(f"{self.option} is {self.given}, but must be 0 or more.")
        return None if number is None else number / self.per_person

    def of_features(self, layer: Layer, warnings: list[str], *, must_have_field: bool) -> Floats:
        """Return the people that each feature holds: NaN where unknown."""
        if layer.find_field(str(self.given)) is None:
            number = self.for_all()
            if number is not None or not must_have_field:
                return np.full(len(layer), np.nan if number is None else number)
        field, quantity = layer.field(str(self.given), self.option, warnings), self.quantity
        if quantity is AREA and _NAMES_FEET.search(field):  # Read as metres, it would hold 11 times too many.
            quantity = replace(AREA, units={**AREA.units, "": SQUARE_FOOT_M2})
            warnings.append(
                f"{layer.title}: {field} is read as square feet, by its name. If it holds square metres, "
                "rename it."
            )
        values = layer.numbers(field, quantity, warnings)
        layer.refuse(
            values < 0,
            field,
            f"which is no {quantity.name}. Put in the true figure, or leave the field empty",
        )
        return values / self.per_person
