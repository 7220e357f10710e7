"""What sites, retrofits and new roads cost."""

import numpy as np

from evac_sink.files.layer import Layer
from evac_sink.files.numbers import MONEY, number_in
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError


def one_price(given: str | float, option: str) -> float | None:
    """Return the price of everything, if a number was given."""
    price = number_in(given, MONEY)
    if price is not None and not 0 <= price < 1e18:
        raise InputError(f"{option} is {given}, but must be 0 or more.")
    return price


def prices_of(layer: Layer, given: str | float, option: str, warnings: list[str]) -> Floats:
    """Return each feature's price. A missing one is refused, since it would pass for free."""
    if layer.find_field(str(given)) is None and (price := one_price(given, option)) is not None:
        return np.full(len(layer), price)
    field = layer.field(str(given), option, warnings)
    prices = layer.numbers(field, MONEY, warnings)
    layer.refuse(~(prices >= 0), field, "which is no price. Put in a sum of 0 or more, or remove the feature")
    return prices
