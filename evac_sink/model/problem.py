"""What a solver is asked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from evac_sink.model.arrays import Floats, Ints, at_least_zero, frozen, vertex_numbers
from evac_sink.model.budget import Improvement, checked_prices
from evac_sink.model.errors import InputError, suggest
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import LinkedSink, Sink, Sinks, checked_sinks, is_plain_vertex, is_whole

OBJECTIVES = ("aggregate", "clearance", "caught")
ROUTINGS = ("nearest", "guided")
EXTRAS = ("futures", "speeds", "budget")
#: Bounds that meet to this share of the largest Opt(t) make a proof.
PROOF_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Problem:
    """A network, and what may be chosen on it.

    Attributes
    ----------
    network
        With `futures`, the first of them.
    sites
        The vertices that may hold a new shelter, in rising order, or None for anywhere.
    shelters
        How many new shelters to choose. It may be 0 where there are existing ones, or for ``"caught"``.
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
    futures
        Networks with the same vertices and edges, by name. Regret is the largest in any of them.
    exits
        By future, the vertices that are safe ground in it but not in all. They hold everyone.
    budget, site_prices, improvements
        With a budget, a plan is any sites and improvements that it pays for, with at most `shelters` sites.
    starts
        Plans from which a search may begin, such as the best with one shelter fewer.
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
    futures: Mapping[str, RoadNetwork] = field(default_factory=dict)
    exits: Mapping[str, Sequence[int]] = field(default_factory=dict)
    budget: float | None = None
    site_prices: Mapping[int, float] = field(default_factory=dict)
    improvements: Mapping[str, Improvement] = field(default_factory=dict)
    starts: Sequence[Sequence[Sink]] = ()

    def __post_init__(self) -> None:
        if self.futures:
            check_futures(self.futures, self.network)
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
        if not is_whole(self.shelters) or self.shelters < (not self._may_choose_none):
            raise InputError(
                f"shelters is {self.shelters!r}, but must be a whole number, 1 or more; "
                "or 0, beside existing shelters."
            )
        if self.shelters > len(self.site_vertices):
            raise InputError(
                f"shelters is {self.shelters}, but there are only {len(self.site_vertices)} sites."
            )
        if self.time_limit is not None and not at_least_zero(self.time_limit):
            raise InputError(
                f"time_limit is {self.time_limit!r}, but must be a number of seconds, 0 or more."
            )
        if not isinstance(self.site_capacities, Mapping):
            raise InputError("site_capacities must map vertex numbers to numbers of people.")
        self._vertices(self.site_capacities, "site_capacities' keys")
        for vertex, places in self.site_capacities.items():
            if not at_least_zero(places):
                raise InputError(f"site_capacities[{vertex}] is {places!r}, but must be 0 or more.")
        for name, vertices in self.exits.items():
            self._vertices(vertices, f"exits[{name!r}]")
        for_sale = self.site_vertices if self.shelters else self.site_vertices[:0]
        checked = checked_prices(self.budget, self.site_prices, self.improvements, for_sale, self.network)
        object.__setattr__(self, "improvements", checked)

    @property
    def _may_choose_none(self) -> bool:
        return bool(self.existing or self.exits) or self.objective == "caught" or self.budget is not None

    @property
    def each(self) -> Sequence["Problem"]:
        """The same problem in each future alone."""
        return self._each if len(self.futures) > 1 else [self]

    @cached_property
    def _each(self) -> list["Problem"]:
        return [self.within([name]) for name in self.futures]

    def within(self, names: Sequence[str]) -> "Problem":
        """Return the same problem in only some of its futures."""
        futures = {name: self.futures[name] for name in names}
        exits = {name: self.exits[name] for name in names} if self.exits else {}
        return replace(self, network=futures[names[0]], futures=futures, exits=exits)

    def on(self, network: RoadNetwork) -> "Problem":
        """Return the first future's problem on another network."""
        return replace(self, network=network, futures=dict.fromkeys(list(self.futures)[:1], network))

    @cached_property
    def own_exits(self) -> Ints:
        """The `exits` of the first future."""
        return frozen(np.array(self.exits[next(iter(self.futures))] if self.exits else [], dtype=np.int64))

    @cached_property
    def open_vertices(self) -> Ints:
        """Where people can go in the first future if nothing is built."""
        return frozen(np.union1d(self.existing, self.own_exits).astype(np.int64))

    @property
    def needs(self) -> list[str]:
        """What a solver must say that it takes, to be given this problem."""
        has_paces = any(network.has_paces for network in (self.network, *self.futures.values()))
        needed = len(self.futures) > 1 or bool(self.exits), has_paces, self.budget is not None
        return [name for name, is_needed in zip(EXTRAS, needed, strict=True) if is_needed]

    @property
    def has_choice(self) -> bool:
        """Whether anything can be built."""
        return bool(self.shelters or self.improvements)

    def price_of(self, plan: Sequence[Sink]) -> float | None:
        """Return what a plan costs to build. None without a budget, or if one of its sinks has no price."""
        if self.budget is None or any(sink.vertex not in self.site_prices for sink in plan):
            return None
        prices = [self.site_prices[sink.vertex or 0] for sink in plan]
        return math.fsum([*prices, *(self.improvements[name].price for name in Scheme.of(plan).built)])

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
        places[self.own_exits] = np.inf
        return frozen(places)

    def places_of(self, sink: Sink) -> float:
        """Return the people that a shelter can hold."""
        if isinstance(sink, LinkedSink):
            return sink.places
        return np.inf if sink.vertex is None else float(self.places[sink.vertex])

    def checked(self, sinks: Sinks) -> tuple[Sink, ...]:
        """Check new sinks. There need be none where shelters exist."""
        may_be_empty = bool(self.existing) or not self.shelters or self.budget is not None
        checked = checked_sinks(self.network, sinks, may_be_empty=may_be_empty)
        if len(self.futures) > 1 and not all(map(is_plain_vertex, checked)):
            raise InputError("With several futures, every sink must be a vertex.")
        return checked

    def checked_built(self, built: Any) -> tuple[str, ...]:
        """Check the names of improvements, and put them in the problem's order."""
        names = [built] if isinstance(built, str) or not isinstance(built, Iterable) else list(built)
        for name in names:
            if not isinstance(name, str) or name not in self.improvements:
                raise InputError(f"There is no improvement {name!r}. {suggest(str(name), self.improvements)}")
        return tuple(name for name in self.improvements if name in names)

    @property
    def beyond_one_sink_on_a_path(self) -> str | None:
        """Why this is not one shelter on a path at least total time, or None if it is."""
        if self.needs:
            return f"it does not take {' or '.join(self.needs)}"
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
    def scenarios(self) -> list[Blend]:
        """The blends that are the scenarios themselves."""
        return [Blend(k, k) for k in range(self.network.n_scenarios)]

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
        return self.scenarios * apart + ends


def check_futures(futures: Any, first: Any) -> None:
    if not isinstance(futures, Mapping) or next(iter(futures.values())) is not first:
        raise InputError("futures must map names to networks, and network must be the first of them.")
    for name, network in futures.items():
        if not isinstance(name, str) or not isinstance(network, RoadNetwork):
            raise InputError(f"The future {name!r} must be named by text, and be a RoadNetwork.")
        if network.n_vertices != first.n_vertices or not np.array_equal(network.edges, first.edges):
            raise InputError(
                f'The future "{name}" has other edges or vertices than "{next(iter(futures))}". Give all '
                "the same, and list in `closed` the edges that one lacks."
            )
