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
    finite,
    frozen,
    one_each,
    reals,
    require,
    vertex_numbers,
)
from evac_sink.model.errors import InputError

# Costs are products of a few inputs, so this keeps them far from overflow.
_LARGEST = 1e60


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
    """

    one_way: Bools
    labels: Sequence[Hashable]
    tau_back: float | Floats | None = None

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
        if self.n_edges != self.n_vertices - 1 or degree.max() > 2 or self.one_way.any():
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
        names: tuple[str, ...] = (
            "edges",
            "lengths",
            "capacities",
            "weights",
            "tau",
            "scenario_times",
            "one_way",
        )
        names += ("leg_s", "hazard_s", "departures", "tau_back")
        return RoadNetwork(**{name: getattr(self, name) for name in names} | changes)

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

        The node attributes ``leg_s`` and ``hazard_s``, and the graph's ``departures``, are read if present.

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
        """Return a MultiGraph, or a MultiDiGraph if any road is one-way, that `from_networkx` reads."""
        if self.tau_back is not None:
            return self._as_arcs().to_networkx()
        roads = {"length": self.lengths, "capacity": self.capacities, "tau": np.asarray(self.tau)}
        graph = exchange.write_graph(self.labels, self.weights, self.edges, self.one_way, roads)
        graph.graph["scenario_times"] = self.scenario_times.tolist()
        exchange.write_extras(graph, self.labels, self.departures, leg_s=self.leg_s, hazard_s=self.hazard_s)
        return graph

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
    ) -> None:
        self.weights = _checked_weights(weights)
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


def checked_departures(departures: ArrayLike) -> Floats:
    """Check waves, and put them in order. Those at one time become one, and empty ones go."""
    waves = finite(departures, "departures")
    if waves.ndim != 2 or waves.shape[1] != 2:
        raise InputError(f"departures has shape {waves.shape}, but must be a list of (seconds, share) pairs.")
    require((waves >= 0) & (waves < _LARGEST), waves, "departures", "0 or more")
    if abs(waves[:, 1].sum() - 1) > 1e-9:
        raise InputError(f"The shares of departures add up to {waves[:, 1].sum():g}, but must add up to 1.")
    start_s, wave = np.unique(waves[:, 0], return_inverse=True)
    share = np.bincount(wave, waves[:, 1])
    return frozen(np.column_stack([start_s, share / share.sum()])[share > 0])


def _checked_times(scenario_times: ArrayLike | None, n_scenarios: int) -> Floats:
    times = finite(np.arange(n_scenarios) if scenario_times is None else scenario_times, "scenario_times")
    if times.shape != (n_scenarios,):
        raise InputError(f"scenario_times has shape {times.shape}, but weights has {n_scenarios} rows.")
    require(np.diff(times, prepend=-np.inf) > 0, times, "scenario_times", "above the one before it")
    return times
