"""Dynamic flow networks whose vertex weights depend on one unknown, t."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evac_sink.model import exchange
from evac_sink.model.arrays import (
    Bools,
    Floats,
    Ints,
    edge_numbers,
    finite,
    frozen,
    one_each,
    reals,
    require,
    vertex_numbers,
)
from evac_sink.model.errors import InputError
from evac_sink.model.shares import checked_departures, checked_paces

# Costs are products of a few inputs, so this keeps them far from overflow.
_LARGEST = 1e60
_ARGUMENTS = (
    *("edges", "lengths", "capacities", "weights", "tau", "scenario_times", "one_way", "leg_s", "hazard_s"),
    *("departures", "tau_back", "closed", "paces", "pace_hazard_s"),
)


class Blend(NamedTuple):
    """The people a share `u` of the way from scenario `start` to scenario `end`.

    A scenario itself has ``start == end``. With ``start != end``, u = 0 and u = 1 are one-sided
    limits, in which a vertex that is about to fill still counts as peopled.
    """

    start: int
    end: int
    u: float = 0.0


@dataclass(frozen=True)
class PathOrder:
    """A network's vertices and edges in the order in which a walker meets them."""

    vertices: Ints
    edges: Ints


class RoadNetwork:
    """Roads joined in any pattern, with people on the vertices.

    Parameters
    ----------
    edges
        Pairs of vertex numbers. Parallel edges and loops are allowed.
    lengths
        Metres, for each edge.
    capacities
        Persons who can enter each edge per second. An edge of capacity ``inf`` is a link with no
        queue, and only such a link may have a length of 0.
    weights
        People: one row per scenario, one column per vertex.
    tau
        Seconds to cross one metre: one number, or one for each edge.
    scenario_times
        The rising values of t at which the rows hold; 0, 1, 2, ... by default.
    one_way
        For each edge, whether it leads only from its first vertex to its second.
    labels
        The caller's own name for each vertex.
    leg_s
        For each vertex, the seconds from it to the door of a shelter that it holds; 0 by default.
        The leg has no queue. People pass by if another shelter is quicker to reach.
    hazard_s
        For each vertex, when the hazard reaches it, or ``inf``. After that nobody leaves it, or enters
        a shelter on it. Only the objective ``caught`` heeds it.
    departures
        Waves, as pairs of a time and the share of every vertex's people who set out then. By default
        everyone sets out at 0.
    tau_back
        Like `tau`, from an edge's second vertex to its first, where a slope makes that differ.
    closed
        The numbers of the edges that nobody can use.
    paces
        Mixed speeds, as pairs of a factor on all travel times and the share of everyone that it holds
        for. Each share keeps to that share of every road's capacity, and all take the same routes.
    pace_hazard_s
        A row like `hazard_s` for each pace, where a vertex stands for a walk that slower people must
        start sooner.
    """

    one_way: Bools
    labels: Sequence[Hashable]
    tau_back: float | Floats | None = None
    closed: Ints = frozen(np.empty(0, dtype=np.int64))
    paces: Floats = frozen(np.ones((1, 2)))
    pace_hazard_s: Floats | None = None

    def __init__(
        self,
        edges: ArrayLike,
        lengths: ArrayLike,
        capacities: ArrayLike,
        weights: ArrayLike,
        tau: ArrayLike = 1.0,
        scenario_times: ArrayLike | None = None,
        *,
        one_way: ArrayLike | None = None,
        labels: Sequence[Hashable] | None = None,
        leg_s: ArrayLike | None = None,
        hazard_s: ArrayLike | None = None,
        departures: ArrayLike | None = None,
        tau_back: ArrayLike | None = None,
        closed: ArrayLike | None = None,
        paces: ArrayLike | None = None,
        pace_hazard_s: ArrayLike | None = None,
    ) -> None:
        self.weights = _checked_weights(weights)
        pairs = vertex_numbers(edges, "edges", self.n_vertices)
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise InputError(f"edges has shape {pairs.shape}, but must be a list of pairs of vertex numbers.")
        self.edges = pairs.reshape(-1, 2)
        self._set_roads(len(self.edges), lengths, capacities, tau, scenario_times)
        self._set_vertices(leg_s, hazard_s, departures)
        if tau_back is not None:
            pace = finite(tau_back, "tau_back")
            require((pace > 1 / _LARGEST) & (pace < _LARGEST), pace, "tau_back", "between 1e-60 and 1e60")
            self.tau_back = one_each(pace, "tau_back", self.n_edges, "edges") if pace.ndim else float(pace)
            self.travel_back_s = frozen(self.lengths * self.tau_back)
        if one_way is not None:
            flags = finite(one_way, "one_way")
            if flags.shape != self.lengths.shape:
                raise InputError(f"one_way has shape {flags.shape}, but needs one value for each edge.")
            require((flags == 0) | (flags == 1), flags, "one_way", "true or false")
            self.one_way = frozen(flags == 1)
        if closed is not None:
            self.closed = edge_numbers(closed, "closed", self.n_edges)
        if paces is not None:
            self.paces = checked_paces(paces)
        if pace_hazard_s is not None:
            self.pace_hazard_s = times_s = reals(pace_hazard_s, "pace_hazard_s")
            if times_s.shape != (len(self.paces), self.n_vertices):
                raise InputError("pace_hazard_s needs a row for each pace, and a column for each vertex.")
            require(times_s >= 0, times_s, "pace_hazard_s", "0 or more")
        if labels is not None:
            if len(labels) != self.n_vertices:
                raise InputError(f"labels has {len(labels)} names for {self.n_vertices} vertices.")
            self.labels = tuple(labels)

    def _set_roads(
        self,
        n_edges: int,
        lengths: ArrayLike,
        capacities: ArrayLike,
        tau: ArrayLike,
        scenario_times: ArrayLike | None,
    ) -> None:
        self.lengths = one_each(finite(lengths, "lengths"), "lengths", n_edges, "edges")
        self.capacities = one_each(reals(capacities, "capacities"), "capacities", n_edges, "edges")
        pace, is_link = finite(tau, "tau"), self.capacities == np.inf
        self.tau: float | Floats = one_each(pace, "tau", n_edges, "edges") if pace.ndim else float(pace)
        for name, values, exempt in (
            ("lengths", self.lengths, is_link & (self.lengths == 0)),
            ("capacities", self.capacities, is_link),
            ("tau", pace, np.False_),
        ):
            require((values > 0) | exempt, values, name, "above 0")
            require(
                (values > 1 / _LARGEST) & (values < _LARGEST) | exempt, values, name, "between 1e-60 and 1e60"
            )
        self.travel_s: Floats = frozen(self.lengths * self.tau)
        self.travel_back_s = self.travel_s
        self.scenario_times = _checked_times(scenario_times, self.n_scenarios)
        self.one_way = frozen(np.zeros(n_edges, dtype=bool))
        self.labels = range(self.n_vertices)

    def _set_vertices(
        self, leg_s: ArrayLike | None, hazard_s: ArrayLike | None, departures: ArrayLike | None
    ) -> None:
        self.leg_s = self._seconds_by_vertex(leg_s, "leg_s", 0.0)
        require(self.leg_s < _LARGEST, self.leg_s, "leg_s", "below 1e60")
        self.hazard_s = self._seconds_by_vertex(hazard_s, "hazard_s", np.inf)
        #: A row for each wave, in order of time: when it sets out, and its share.
        self.departures = checked_departures([(0, 1)] if departures is None else departures)

    def _seconds_by_vertex(self, given: ArrayLike | None, name: str, default: float) -> Floats:
        if given is None:
            return frozen(np.full(self.n_vertices, default))
        seconds = one_each(reals(given, name), name, self.n_vertices, "vertices")
        require(seconds >= 0, seconds, name, "0 or more")
        return seconds

    @property
    def n_vertices(self) -> int:
        return int(self.weights.shape[1])

    @property
    def n_edges(self) -> int:
        return len(self.lengths)

    @property
    def n_scenarios(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        sizes = f"{self.n_vertices} vertices, {self.n_edges} edges, {self.n_scenarios} scenarios"
        return f"<{type(self).__name__}: {sizes}>"

    @cached_property
    def path_order(self) -> PathOrder | None:
        """The walk from the lower-numbered end, if the roads form one two-way path."""
        ends = self.edges.ravel()
        degree = np.bincount(ends, minlength=self.n_vertices)
        if self.n_edges != self.n_vertices - 1 or degree.max() > 2 or self.one_way.any() or len(self.closed):
            return None
        # A vertex's edge numbers, summed, give the edge out once the edge in is known.
        edge_sums = np.bincount(ends, np.arange(len(ends)) // 2, self.n_vertices).astype(int).tolist()
        end_sums = self.edges.sum(axis=1).tolist()
        degrees = degree.tolist()
        vertex, edge = int(degree.argmin()), 0
        vertices, edges = [vertex], list[int]()
        while degrees[vertex] > bool(edges):
            edge = edge_sums[vertex] - edge
            vertex = end_sums[edge] - vertex
            vertices.append(vertex)
            edges.append(edge)
        if len(vertices) < self.n_vertices:
            return None
        return PathOrder(np.array(vertices, dtype=np.int64), np.array(edges, dtype=np.int64))

    def blend_at(self, t: float) -> Blend:
        """Locate t among the scenarios."""
        times, value = self.scenario_times, finite(t, "t")
        if value.ndim or not times[0] <= value <= times[-1]:
            raise InputError(f"t is {t}, but must be one number from {times[0]:g} to {times[-1]:g}.")
        k = int(np.searchsorted(times, value, side="right")) - 1
        if times[k] == value:
            return Blend(k, k)
        return Blend(k, k + 1, float((value - times[k]) / (times[k + 1] - times[k])))

    def time_of(self, blend: Blend) -> float:
        """Return the value of t at which a blend holds."""
        start, end = self.scenario_times[blend.start], self.scenario_times[blend.end]
        return float(np.clip((1 - blend.u) * start + blend.u * end, start, end))

    def weights_at(self, t: float) -> Floats:
        """Return the people on each vertex at t."""
        start, end, u = self.blend_at(t)
        return np.asarray((1 - u) * self.weights[start] + u * self.weights[end])

    def replace(self, **changes: Any) -> RoadNetwork:
        """Return a RoadNetwork with some arguments changed."""
        return RoadNetwork(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    @property
    def has_paces(self) -> bool:
        return len(self.paces) > 1 or self.paces[0, 0] != 1 or self.pace_hazard_s is not None

    @property
    def hazards_s(self) -> Floats:
        """The hazard's times, with a row for each pace."""
        usual = np.broadcast_to(self.hazard_s, (len(self.paces), self.n_vertices))
        return usual if self.pace_hazard_s is None else self.pace_hazard_s

    def slowed(self, factor: float, hazard_s: Floats | None = None) -> RoadNetwork:
        """Return the network on which everyone moves at one pace."""
        return self.replace(
            tau=self.tau * factor,
            tau_back=None if self.tau_back is None else self.tau_back * factor,
            leg_s=self.leg_s * factor,
            hazard_s=self.hazard_s if hazard_s is None else hazard_s,
            paces=None,
            pace_hazard_s=None,
        )

    def extended(self, count: int, **new: ArrayLike) -> RoadNetwork:
        """Return a RoadNetwork with `count` more vertices, and the `edges` given.

        Other keywords continue the arguments of those names. Without them, the vertices are empty
        and the edges are one-way links with no queue, whose lengths are seconds.
        """
        edges = np.reshape(new["edges"], (-1, 2))
        per_edge = {"lengths": 0.0, "capacities": np.inf, "tau": 1.0, "one_way": True}
        per_vertex = {"leg_s": 0.0, "hazard_s": np.inf}
        if self.tau_back is not None:
            per_edge["tau_back"] = 1.0
        changes: dict[str, Any] = {"edges": np.vstack([self.edges, edges])}
        for defaults, old, added in (
            (per_edge, self.n_edges, len(edges)),
            (per_vertex, self.n_vertices, count),
        ):
            for name, default in defaults.items():
                parts = (
                    np.broadcast_to(getattr(self, name), old),
                    np.broadcast_to(new.get(name, default), added),
                )
                changes[name] = np.concatenate(parts)
        if self.pace_hazard_s is not None:
            added_s = np.tile(changes["hazard_s"][self.n_vertices :], (len(self.paces), 1))
            changes["pace_hazard_s"] = np.hstack([self.pace_hazard_s, added_s])
        weights = np.broadcast_to(new.get("weights", 0.0), (self.n_scenarios, count))
        return self.replace(**changes, weights=np.hstack([self.weights, weights]))

    @staticmethod
    def from_networkx(
        graph: exchange.AnyGraph,
        *,
        weights: str | Sequence[str] | None = None,
        length: str = "length",
        capacity: str | float = "capacity",
        tau: str | float | None = None,
        scenario_times: ArrayLike | None = None,
        contraflow: bool = False,
    ) -> RoadNetwork:
        """Read any networkx graph, osmnx's included. Vertex i is the node ``labels[i]``.

        The node attributes ``leg_s`` and ``hazard_s``, and the graph's ``departures`` and ``paces``, are read
        if present.

        Parameters
        ----------
        graph
            In a directed graph, two opposite and equal arcs are one road, and a lone arc is one-way.
        weights
            The node attribute of each scenario; a node without it is empty. By default the attribute
            ``weights``, which holds one number per scenario, as `to_networkx` writes it.
        length, capacity, tau
            Edge attributes; capacity and tau may be one number instead. Without `tau`, the attribute
            ``tau`` is used if any edge has it, and otherwise 1.
        scenario_times
            By default the graph attribute of that name, if there is one.
        contraflow
            Open one-way roads in both directions.
        """
        arguments = exchange.read_graph(graph, weights, length, capacity, tau, contraflow)
        times = graph.graph.get("scenario_times") if scenario_times is None else scenario_times
        extras = exchange.read_extras(graph, arguments["labels"])
        return RoadNetwork(**arguments, scenario_times=times, **extras)

    def to_networkx(self) -> exchange.Multigraph:
        """Return a MultiGraph, or a MultiDiGraph if any road is one-way, that `from_networkx` reads.

        Closed edges are left out.
        """
        if self.pace_hazard_s is not None:
            raise InputError("A graph cannot hold pace_hazard_s. Export one pace at a time, by `slowed`.")
        if len(self.closed):
            return self.open_part().to_networkx()
        if self.tau_back is not None:
            return self._as_arcs().to_networkx()
        roads = {"length": self.lengths, "capacity": self.capacities, "tau": np.asarray(self.tau)}
        graph = exchange.write_graph(self.labels, self.weights, self.edges, self.one_way, roads)
        graph.graph["scenario_times"] = self.scenario_times.tolist()
        if self.has_paces:
            graph.graph["paces"] = self.paces.tolist()
        exchange.write_extras(graph, self.labels, self.departures, leg_s=self.leg_s, hazard_s=self.hazard_s)
        return graph

    def open_part(self) -> RoadNetwork:
        """Return the network without its closed edges. The others are numbered anew."""
        by_edge = {
            name: getattr(self, name)
            for name in ("edges", "lengths", "capacities", "one_way", "tau", "tau_back")
        }
        kept = {name: np.delete(own, self.closed, axis=0) for name, own in by_edge.items() if np.ndim(own)}
        return self.replace(**kept, closed=None, labels=self.labels)

    def _as_arcs(self) -> RoadNetwork:
        """Make each direction of a road an edge of its own."""
        back = ~self.one_way
        paces = (np.broadcast_to(np.asarray(tau), self.n_edges) for tau in (self.tau, self.tau_back))
        return self.replace(
            edges=np.vstack([self.edges, self.edges[back, ::-1]]),
            lengths=np.concatenate([self.lengths, self.lengths[back]]),
            capacities=np.concatenate([self.capacities, self.capacities[back]]),
            tau=np.concatenate([next(paces), next(paces)[back]]),
            tau_back=None,
            one_way=np.ones(self.n_edges + back.sum()),
            labels=self.labels,
        )


class PathNetwork(RoadNetwork):
    """One road: edge i joins vertices i and i + 1. The arguments are those of `RoadNetwork`."""

    def __init__(
        self,
        lengths: ArrayLike,
        capacities: ArrayLike,
        weights: ArrayLike,
        tau: ArrayLike = 1.0,
        scenario_times: ArrayLike | None = None,
        *,
        leg_s: ArrayLike | None = None,
        hazard_s: ArrayLike | None = None,
        departures: ArrayLike | None = None,
        paces: ArrayLike | None = None,
    ) -> None:
        self.weights = _checked_weights(weights)
        if paces is not None:
            self.paces = checked_paces(paces)
        metres = finite(lengths, "lengths")
        if metres.ndim == 1 and len(metres) != self.n_vertices - 1:
            raise InputError(
                f"weights has {self.n_vertices} columns, but the {len(metres)} lengths "
                f"make a path of {len(metres) + 1} vertices."
            )
        self._set_roads(self.n_vertices - 1, metres, capacities, tau, scenario_times)
        self._set_vertices(leg_s, hazard_s, departures)
        vertices = frozen(np.arange(self.n_vertices))
        self.edges = np.column_stack([vertices[:-1], vertices[1:]])
        frozen(self.edges)
        self.path_order = PathOrder(vertices, vertices[:-1])


def _checked_weights(weights: ArrayLike) -> Floats:
    array = finite(weights, "weights")
    if array.ndim != 2 or not array.size:
        raise InputError(
            f"weights has shape {array.shape}, but needs one row per scenario and one column per vertex, "
            "as in [[10, 0, 5]]."
        )
    require((array >= 0) & (array < _LARGEST), array, "weights", "0 or more, and below 1e60")
    return array


def _checked_times(scenario_times: ArrayLike | None, n_scenarios: int) -> Floats:
    times = finite(np.arange(n_scenarios) if scenario_times is None else scenario_times, "scenario_times")
    if times.shape != (n_scenarios,):
        raise InputError(f"scenario_times has shape {times.shape}, but weights has {n_scenarios} rows.")
    require(np.diff(times, prepend=-np.inf) > 0, times, "scenario_times", "above the one before it")
    return times
