"""Places for shelters: on a vertex, or inside an edge."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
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


Sinks = Iterable[Sink | int] | Sink | int


def is_whole(value: Any) -> bool:
    """Tell whether a value is an integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def checked_sinks(network: RoadNetwork, sinks: Sinks) -> tuple[Sink, ...]:
    """Check sinks against a network. A sink at an edge's very end becomes that vertex."""
    given = list(sinks) if isinstance(sinks, Iterable) else [sinks]
    if not given:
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
        return Sink(int(sink.vertex))
    if sink.vertex is not None or sink.edge is None or not is_whole(sink.edge):
        raise InputError(f"{name} is {sink}, but needs either a vertex, or an edge and an offset.")
    if not 0 <= sink.edge < network.n_edges:
        raise InputError(f"{name} is on edge {sink.edge}, but the network has {network.n_edges} edges.")
    length_m, offset_m = network.lengths[sink.edge], sink.offset
    if not isinstance(offset_m, Real) or not 0 <= float(offset_m) <= length_m:
        raise InputError(f"{name} has offset {offset_m}, but edge {sink.edge} runs from 0 to {length_m}.")
    if offset_m in (0, length_m):
        return Sink(int(network.edges[sink.edge, int(offset_m > 0)]))
    return Sink(edge=int(sink.edge), offset=float(offset_m))


def with_sink_vertices(network: RoadNetwork, sinks: Sequence[Sink]) -> tuple[RoadNetwork, Ints, Ints]:
    """Split edges so that every sink is a vertex. Old vertices and edges keep their numbers.

    Returns
    -------
    network, vertices, source_edges
        The new network, each sink's vertex in it, and for each of its edges the old edge.
    """
    vertices = np.array([-1 if sink.vertex is None else sink.vertex for sink in sinks], dtype=np.int64)
    inside = [(s.edge, s.offset or 0.0, i) for i, s in enumerate(sinks) if s.edge is not None]
    source = np.concatenate([np.arange(network.n_edges), np.zeros(len(inside), dtype=np.int64)])
    if not inside:
        return network, vertices, source
    edges, lengths = network.edges[source], network.lengths[source]
    # Cutting from the far end leaves the nearer offsets true.
    for new, (edge, offset_m, i) in enumerate(sorted(inside, reverse=True)):
        vertices[i], tail = network.n_vertices + new, network.n_edges + new
        edges[tail], lengths[tail], source[tail] = (
            (vertices[i], edges[edge, 1]),
            lengths[edge] - offset_m,
            edge,
        )
        edges[edge, 1], lengths[edge] = vertices[i], offset_m
    split = network.replace(
        edges=edges,
        lengths=lengths,
        capacities=network.capacities[source],
        tau=np.broadcast_to(network.tau, network.n_edges)[source],
        one_way=network.one_way[source],
        weights=np.pad(network.weights, [(0, 0), (0, len(inside))]),
    )
    return split, vertices, source


def is_overfilled(load: float, capacity: float) -> bool:
    """Tell whether a reported load passes a shelter's capacity by more than rounding."""
    return load > capacity * (1 + 1e-6)
