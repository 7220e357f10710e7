"""Places for shelters: on a vertex, or inside an edge."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from evac_sink.model.arrays import Ints
from evac_sink.model.errors import InputError
from evac_sink.model.network import RoadNetwork


@dataclass(frozen=True)
class Sink:
    """A `vertex`, or a point `offset` metres along an `edge` from that edge's first vertex."""

    vertex: int | None = None
    edge: int | None = None
    offset: float | None = None


@dataclass(frozen=True)
class LinkedSink(Sink):
    """A shelter that is no part of the network. A link with no queue joins it to a point of the road."""

    leg_s: float = 0.0
    places: float = np.inf
    hazard_s: float = np.inf


Sinks = Iterable[Sink | int] | Sink | int


def is_whole(value: Any) -> bool:
    """Tell whether a value is an integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def checked_sinks(network: RoadNetwork, sinks: Sinks, *, may_be_empty: bool = False) -> tuple[Sink, ...]:
    """Check sinks against a network. A sink at an edge's very end becomes that vertex."""
    given = list(sinks) if isinstance(sinks, Iterable) else [sinks]
    if not given and not may_be_empty:
        raise InputError("sinks is empty, but needs at least one sink.")
    checked = tuple(_checked_sink(network, sink, f"sinks[{i}]") for i, sink in enumerate(given))
    for i, sink in enumerate(checked):
        if sink in checked[:i]:
            raise InputError(f"sinks[{i}] repeats sinks[{checked.index(sink)}].")
    return checked


def _checked_sink(network: RoadNetwork, given: Any, name: str) -> Sink:
    sink = given if isinstance(given, Sink) else Sink(vertex=given)
    if sink.edge is None and not sink.offset:
        if sink.vertex is None or not is_whole(sink.vertex) or not 0 <= sink.vertex < network.n_vertices:
            raise InputError(f"{name} is {given!r}, but must be a vertex from 0 to {network.n_vertices - 1}.")
        return replace(sink, vertex=int(sink.vertex), offset=None)
    if sink.vertex is not None or sink.edge is None or not is_whole(sink.edge):
        raise InputError(f"{name} is {sink}, but needs either a vertex, or an edge and an offset.")
    if not 0 <= sink.edge < network.n_edges:
        raise InputError(f"{name} is on edge {sink.edge}, but the network has {network.n_edges} edges.")
    length_m, offset_m = network.lengths[sink.edge], sink.offset
    if not isinstance(offset_m, Real) or not 0 <= float(offset_m) <= length_m:
        raise InputError(f"{name} has offset {offset_m}, but edge {sink.edge} runs from 0 to {length_m}.")
    if offset_m in (0, length_m):
        return replace(sink, vertex=int(network.edges[sink.edge, int(offset_m > 0)]), edge=None, offset=None)
    return replace(sink, edge=int(sink.edge), offset=float(offset_m))


def is_plain_vertex(sink: Sink) -> bool:
    return sink.vertex is not None and not isinstance(sink, LinkedSink)


def with_sink_vertices(network: RoadNetwork, sinks: Sequence[Sink]) -> tuple[RoadNetwork, Ints, Ints]:
    """Split edges and add links, so that every sink is a vertex. Old vertices and edges keep their numbers.

    Returns
    -------
    network, vertices, source_edges
        The new network, each sink's vertex in it, and for each of its edges the old edge, or -1.
    """
    vertices = np.array([-1 if sink.vertex is None else sink.vertex for sink in sinks], dtype=np.int64)
    source, ends_s = np.arange(network.n_edges), network.hazard_s[network.edges]
    # Cutting from the far end leaves the nearer offsets true.
    for edge, offset_m in sorted(
        {(s.edge, s.offset or 0.0) for s in sinks if s.edge is not None}, reverse=True
    ):
        vertices[[(s.edge, s.offset) == (edge, offset_m) for s in sinks]] = network.n_vertices
        # Each end has the earliest time of the roads that meet there, so the later is nearest the road's own.
        network, source = _cut(network, edge, offset_m, ends_s[edge].max()), np.append(source, edge)
    linked = {i: sink for i, sink in enumerate(sinks) if isinstance(sink, LinkedSink)}
    if linked:
        gates, doors = vertices[list(linked)], network.n_vertices + np.arange(len(linked))
        network = network.extended(
            len(linked),
            edges=np.column_stack([gates, doors]),
            lengths=[s.leg_s for s in linked.values()],
            hazard_s=[s.hazard_s for s in linked.values()],
        )
        vertices[list(linked)], source = doors, np.append(source, np.full(len(linked), -1))
    return network, vertices, source


def _cut(network: RoadNetwork, edge: int, offset_m: float, hazard_s: float) -> RoadNetwork:
    """End an edge at a new vertex, and add the rest of it as a new edge."""
    whole = network.extended(
        1,
        edges=[network.n_vertices, network.edges[edge, 1]],
        lengths=network.lengths[edge] - offset_m,
        capacities=network.capacities[edge],
        tau=np.broadcast_to(network.tau, network.n_edges)[edge],
        tau_back=np.broadcast_to(1.0 if network.tau_back is None else network.tau_back, network.n_edges)[
            edge
        ],
        one_way=network.one_way[edge],
        hazard_s=hazard_s,
    )
    edges, lengths = whole.edges.copy(), whole.lengths.copy()
    edges[edge, 1], lengths[edge] = network.n_vertices, offset_m
    closed = [*network.closed, *[network.n_edges] * (edge in network.closed)]
    return whole.replace(edges=edges, lengths=lengths, closed=closed)


def is_overfilled(load: float, capacity: float) -> bool:
    """Tell whether a reported load passes a shelter's capacity by more than rounding."""
    return load > capacity * (1 + 1e-6)
