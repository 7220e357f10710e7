"""Charge for places instead of limiting them.

Add a price of 0 seconds or more to everyone who enters a door, and take off that price for each of its
places. A flow that fits gains nothing by it, so the least such cost over all flows, fitting or not, is a
lower bound. That holds for any prices: the search for good ones affects only how tight it is.
"""

from collections.abc import Callable

import numpy as np

from evac_sink.flow.highs import Programme
from evac_sink.flow.ideal.effort import Effort
from evac_sink.model.arrays import Floats

#: Takes a price for each door. Returns a bound on total time with those prices, and the doors' loads.
PricedCost = Callable[[Floats], tuple[float, Floats]]
_CLOSE_ENOUGH = 1e-7


def best_prices(
    cost: PricedCost, places: Floats, prices_s: Floats, reach_s: float, rounds: int, effort: Effort
) -> tuple[float, Floats]:
    """Return the best bound and its prices, by cutting planes within `reach_s` of the best prices so far.

    The last door is unlimited, and stays free.
    """
    planes = Programme(np.append(np.zeros(len(places) - 1), -1.0), low=-np.inf)
    best, best_s = -np.inf, prices_s
    for _ in range(rounds):
        before = effort.left
        person_s, loads = cost(prices_s)
        bound = person_s * (1 - 1e-12) - float(prices_s[:-1] @ places[:-1])
        if bound > best:
            if np.abs(prices_s - best_s).max() > 0.99 * reach_s:
                reach_s *= 1.5
            best, best_s = bound, prices_s
        if effort.left <= before - effort.left:
            break
        slope = loads[:-1] - places[:-1]
        planes.require(np.append(-slope, 1.0)[None], high=bound - float(slope @ prices_s[:-1]))
        planes.bound((best_s[:-1] - reach_s).clip(min=0), best_s[:-1] + reach_s)
        if (found := planes.solve()) is None:
            break
        *prices, hope = found
        if hope - best <= _CLOSE_ENOUGH * abs(best):
            break
        prices_s = np.append(prices, 0.0).clip(min=0)
    return best, best_s
