"""What a budget can buy beside shelters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from evac_sink.model.arrays import Ints, at_least_zero, edge_numbers
from evac_sink.model.errors import InputError
from evac_sink.model.network import RoadNetwork


@dataclass(frozen=True)
class Improvement:
    """A bridge that is made to last, or a new road. If bought, it `opens` some edges in every future."""

    price: float
    opens: Sequence[int]


def affords(budget: float, price: Any) -> Any:
    """Compare a sum of prices with a budget, so that 0.1 and 0.2 fit 0.3."""
    return price <= budget * (1 + 1e-12)


def checked_prices(
    budget: Any, site_prices: Any, improvements: Any, sites: Ints, network: RoadNetwork
) -> dict[str, Improvement]:
    """Check that all that can be bought has a price. Return the improvements, with checked edges."""
    if not isinstance(site_prices, Mapping) or not isinstance(improvements, Mapping):
        raise InputError(
            "site_prices must map vertex numbers to prices, and improvements names to Improvements."
        )
    if budget is None:
        if site_prices or improvements:
            raise InputError("site_prices and improvements need a budget.")
        return {}
    for name, work in improvements.items():
        if not isinstance(name, str) or not isinstance(work, Improvement):
            raise InputError(f"improvements[{name!r}] must be named by text, and be an Improvement.")
    if unpriced := [site for site in sites.tolist() if site not in site_prices]:
        raise InputError(
            f"The site on vertex {unpriced[0]} has no price. Add it to site_prices, or list the sites."
        )
    prices = {f"site_prices[{site}]": price for site, price in site_prices.items()}
    prices |= {f"The price of {name!r}": work.price for name, work in improvements.items()}
    for what, price in {"budget": budget, **prices}.items():
        if not at_least_zero(price) or isinstance(price, bool) or math.isinf(price):
            raise InputError(f"{what} is {price!r}, but must be a finite number, 0 or more.")
    return {
        name: Improvement(work.price, edge_numbers(work.opens, f"{name!r}.opens", network.n_edges).tolist())
        for name, work in improvements.items()
    }
