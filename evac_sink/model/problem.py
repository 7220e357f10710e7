"""What a solver is asked, and what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np

from evac_sink.model.arrays import Floats, Ints, frozen, vertex_numbers
from evac_sink.model.errors import InputError, suggest
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.routes import Routes
from evac_sink.model.sinks import LinkedSink, Sink, Sinks, checked_sinks, is_whole

OBJECTIVES = ("aggregate", "clearance", "caught")
ROUTINGS = ("nearest", "guided")
#: Bounds that meet to this share of the largest Opt(t) make a proof.
PROOF_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Problem:
    """A network, and what may be chosen on it.

    Attributes
    ----------
    sites
        The vertices that may hold a new shelter, in rising order, or None for anywhere.
    shelters
        How many new shelters to choose. It may be 0 where there are existing ones.
    objective
        ``"aggregate"``, the sum of arrival times; ``"clearance"``, the last of them; or ``"caught"``,
        the people who do not get into a shelter in time.
    listed_only
        Whether only the scenarios count, and not the blends between them.
    time_limit
        Seconds after which a solver should return the best that it has.
    existing
        Vertices whose shelters stay open.
    site_capacities
        The people that the shelter on a vertex can hold. Other vertices hold any number.
    routes
        ``"nearest"``: everyone takes the quickest way to the nearest shelter. ``"guided"``: the routes
        are chosen too.
    """

    network: RoadNetwork
    sites: tuple[int, ...] | None = None
    shelters: int = 1
    objective: str = "aggregate"
    listed_only: bool = False
    time_limit: float | None = None
    existing: tuple[int, ...] = ()
    site_capacities: Mapping[int, float] = field(default_factory=dict)
    routes: str = "nearest"

    def __post_init__(self) -> None:
        if not isinstance(self.network, RoadNetwork):
            raise InputError(
                f"network must be a PathNetwork or RoadNetwork, not {type(self.network).__name__}."
            )
        if self.objective not in OBJECTIVES:
            raise InputError(f'objective is "{self.objective}". {suggest(str(self.objective), OBJECTIVES)}')
        if not isinstance(self.routes, str) or self.routes not in ROUTINGS:
            raise InputError(f"routes is {self.routes!r}. {suggest(str(self.routes), ROUTINGS)}")
        if self.sites is not None:
            object.__setattr__(self, "sites", self._vertices(self.sites, "sites"))
        object.__setattr__(self, "existing", self._vertices(self.existing, "existing"))
        if not is_whole(self.shelters) or self.shelters < (not self.existing):
            raise InputError(
                f"shelters is {self.shelters!r}, but must be a whole number, 1 or more; "
                "or 0, beside existing shelters."
            )
        if self.shelters > len(self.site_vertices):
            raise InputError(
                f"shelters is {self.shelters}, but there are only {len(self.site_vertices)} sites."
            )
        if self.time_limit is not None and not _at_least_zero(self.time_limit):
            raise InputError(
                f"time_limit is {self.time_limit!r}, but must be a number of seconds, 0 or more."
            )
        if not isinstance(self.site_capacities, Mapping):
            raise InputError("site_capacities must map vertex numbers to numbers of people.")
        self._vertices(self.site_capacities, "site_capacities' keys")
        for vertex, places in self.site_capacities.items():
            if not _at_least_zero(places):
                raise InputError(f"site_capacities[{vertex}] is {places!r}, but must be 0 or more.")

    def _vertices(self, given: Any, name: str) -> tuple[int, ...]:
        listed = list(given) if isinstance(given, Iterable) else given
        numbers = vertex_numbers(listed, name, self.network.n_vertices)
        if numbers.ndim != 1:
            raise InputError(f"{name} must be a list of vertex numbers.")
        return tuple(np.unique(numbers).tolist())

    @cached_property
    def site_vertices(self) -> Ints:
        """The vertices that may hold a new shelter, whether or not `sites` lists them."""
        sites = np.arange(self.network.n_vertices) if self.sites is None else np.array(self.sites, dtype=int)
        return frozen(sites[~np.isin(sites, self.existing)] if self.existing else sites)

    @cached_property
    def places(self) -> Floats:
        """The people that a shelter on each vertex can hold."""
        places = np.full(self.network.n_vertices, np.inf)
        places[list(self.site_capacities)] = list(self.site_capacities.values())
        return frozen(places)

    def places_of(self, sink: Sink) -> float:
        """Return the people that a shelter can hold."""
        if isinstance(sink, LinkedSink):
            return sink.places
        return np.inf if sink.vertex is None else float(self.places[sink.vertex])

    def checked(self, sinks: Sinks) -> tuple[Sink, ...]:
        """Check new sinks. There need be none where shelters exist."""
        return checked_sinks(self.network, sinks, may_be_empty=bool(self.existing))

    @property
    def beyond_one_sink_on_a_path(self) -> str | None:
        """Why this is not one shelter on a path at least total time, or None if it is."""
        if self.objective == "caught":
            return "it minimises only the aggregate time, and cannot count who is caught"
        if self.routes != "nearest":
            return "it does not choose routes"
        if self.shelters > 1 or self.existing:
            return "it places only one shelter, with none already open"
        if self.objective != "aggregate":
            return "it minimises only the aggregate time"
        if self.network.departures[:, 0].any():
            return "it sends everyone off at once, at time 0"
        if self.network.tau_back is not None:
            return "it takes each road to be as quick in both directions"
        if self.site_capacities:
            return "it cannot limit how many people a shelter holds"
        if self.network.path_order is None:
            return "the roads are not one two-way path"
        return None

    @property
    def allows_edges(self) -> bool:
        """Whether this is the paper's problem, in which the sink may lie inside an edge."""
        return self.sites is None and not self.network.leg_s.any() and self.beyond_one_sink_on_a_path is None

    @property
    def least_scale(self) -> float:
        """The least size against which rounding is judged. Opt(t) is often 0 when it counts people."""
        return 1e-3 * float(self.network.weights.sum(axis=1).max()) if self.objective == "caught" else 0.0

    @property
    def spans(self) -> list[tuple[Blend, Blend]]:
        """The two ends of each stretch of t on which people change linearly."""
        count = 0 if self.listed_only else self.network.n_scenarios - 1
        return [(Blend(k, k + 1, 0.0), Blend(k, k + 1, 1.0)) for k in range(count)]

    @property
    def anchors(self) -> list[Blend]:
        """The blends at which every search starts: the spans' ends, after any scenarios on their own."""
        ends = [end for span in self.spans for end in span]
        # Clearance drops at a scenario in which a vertex is empty, so the limits do not stand in for it.
        apart = self.objective == "clearance" or not ends
        return [Blend(k, k) for k in range(self.network.n_scenarios) if apart] + ends


def _at_least_zero(value: Any) -> bool:
    return isinstance(value, Real) and float(value) >= 0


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
