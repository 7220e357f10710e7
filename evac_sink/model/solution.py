"""What a solver answers."""

from dataclasses import dataclass, field
from typing import Literal

from evac_sink.model.routes import Routes
from evac_sink.model.sinks import Sink


@dataclass(frozen=True)
class Solution:
    """Sinks, and how much they can lose.

    Attributes
    ----------
    sinks
        The new shelters, without those that exist already.
    max_regret, worst_t
        The largest regret found for these sinks, and a t at which they have it.
    lower_bound
        No plan's largest regret is below this.
    upper_bound
        These sinks' largest regret is not above this.
    proven
        Whether the bounds meet, to 1e-9 of the largest Opt(t).
    solver
        The name of the solver.
    worst_side
        ``"before"`` or ``"after"`` where the regret is a limit, approached but not reached at `worst_t`.
    routes
        The way that everyone goes. None for nearest routes to a sink inside an edge.
    worst_future
        The name of a future in which the regret is largest. None for a lone network.
    improvements, price
        With a budget, the names of the improvements that are built, and the price of all that is.
    cut_short
        Whether the clock ended some part of the search, so that a quicker machine may find another plan.
    """

    sinks: tuple[Sink, ...]
    max_regret: float
    worst_t: float
    lower_bound: float
    upper_bound: float
    proven: bool
    solver: str = ""
    worst_side: Literal["at", "before", "after"] = "at"
    routes: Routes | None = field(default=None, compare=False, repr=False)
    worst_future: str | None = None
    improvements: tuple[str, ...] = ()
    price: float | None = None
    cut_short: bool = field(default=False, compare=False)
