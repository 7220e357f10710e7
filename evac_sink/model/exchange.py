"""Convert between networkx graphs and a network's arrays."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

AnyGraph: TypeAlias = "nx.Graph[Any]"
Multigraph: TypeAlias = "nx.MultiGraph[Any]"
#: From, to, length, capacity and tau.
_Arc: TypeAlias = tuple[Any, ...]


def read_graph(
    graph: AnyGraph,
    weights: str | Sequence[str] | None,
    length: str,
    capacity: str | float,
    tau: str | float | None,
    contraflow: bool,
) -> dict[str, Any]:
    """Return RoadNetwork's arguments for a graph."""
    try:
        # Route ties go by vertex number, which must not depend on the order of insertion.
        labels = sorted(graph.nodes)
    except TypeError:
        labels = sorted(graph.nodes, key=repr)
    number = {label: i for i, label in enumerate(labels)}
    if tau is None:
        tau = "tau" if any("tau" in data for *_, data in graph.edges(data=True)) else 1.0
    sources = {"length": length, "capacity": capacity, "tau": tau}
    arcs = [
        (number[u], number[v], *(_edge_value(u, v, data, *source) for source in sources.items()))
        for u, v, data in graph.edges(data=True)
    ]
    two_way, one_way = _paired(arcs) if graph.is_directed() else (arcs, [])
    roads = sorted([*((*arc, False) for arc in two_way), *((*arc, not contraflow) for arc in one_way)])
    table = np.array(roads, dtype=float).reshape(-1, 6)
    return {
        "edges": table[:, :2],
        "lengths": table[:, 2],
        "capacities": table[:, 3],
        "tau": table[:, 4],
        "one_way": table[:, 5],
        "weights": _node_weights([graph.nodes[label] for label in labels], weights),
        "labels": labels,
    }


def _paired(arcs: list[_Arc]) -> tuple[list[_Arc], list[_Arc]]:
    """Make one road of two opposite arcs whose figures agree. Returns those roads, and the lone arcs."""
    counts, roads = Counter(arcs), list[_Arc]()
    lone: dict[tuple[int, int], list[_Arc]] = defaultdict(list)
    for arc, count in sorted(counts.items()):
        u, v, *values = arc
        equal = min(count, counts[(v, u, *values)])
        roads += [arc] * equal * (u <= v)
        for _ in range(count - equal):
            twin = next((other for other in lone[v, u] if all(map(_rounds_to, values, other[2:]))), None)
            if twin is None:
                lone[u, v].append(arc)
            else:
                lone[v, u].remove(twin)
                roads.append((v, u, max(arc[2], twin[2]), min(arc[3], twin[3]), max(arc[4], twin[4])))
    return roads, [arc for group in lone.values() for arc in group]


def _rounds_to(one: float, other: float) -> bool:
    """Allow a thousandth, or on small figures the last of two decimals: osmnx sums rounded lengths."""
    return abs(one - other) <= max(1e-3 * one, min(0.011, 0.01 * one))


def _edge_value(u: Hashable, v: Hashable, data: Mapping[str, Any], name: str, source: str | float) -> float:
    # networkx would count a missing weight as 1, without a word.
    value = data.get(source) if isinstance(source, str) else source
    try:
        if 0 < float(value) < np.inf:  # type: ignore[arg-type]
            return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"Edge ({u!r}, {v!r}): {name}={source!r} gives {value!r}, but must give a number above 0. "
        f"The edge's attributes are {sorted(data)}."
    )


def _node_weights(nodes: list[Mapping[str, Any]], weights: str | Sequence[str] | None) -> list[Any]:
    names = ["weights"] if weights is None else [weights] if isinstance(weights, str) else weights
    rows: list[Floats] = []
    for name in names:
        first = next((node[name] for node in nodes if name in node), None)
        if first is None:
            raise InputError(
                f"No node has the attribute {name!r}. Name each scenario's attribute in weights=."
            )
        try:
            people = np.array([node.get(name, np.zeros(np.shape(first))) for node in nodes], dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The node attribute {name!r} must hold numbers: {error}") from error
        rows.extend(np.atleast_2d(people.T))
    return rows


def write_graph(
    labels: Sequence[Hashable], weights: Floats, edges: Ints, one_way: Bools, roads: Mapping[str, Floats]
) -> Multigraph:
    """Build the networkx graph of a network's arrays."""
    import networkx as nx

    graph: Multigraph = nx.MultiDiGraph() if one_way.any() else nx.MultiGraph()
    graph.add_nodes_from((label, {"weights": w}) for label, w in zip(labels, weights.T.tolist(), strict=True))
    columns = {name: np.broadcast_to(values, len(edges)).tolist() for name, values in roads.items()}
    for edge, (u, v) in enumerate(edges.tolist()):
        data = {name: values[edge] for name, values in columns.items()}
        graph.add_edge(labels[u], labels[v], **data)
        if graph.is_directed() and not one_way[edge] and u != v:
            graph.add_edge(labels[v], labels[u], **data)
    return graph


_NODE_DEFAULTS = {"leg_s": 0.0, "hazard_s": np.inf}


def read_extras(graph: AnyGraph, labels: Sequence[Hashable]) -> dict[str, Any]:
    """Return the legs, hazard times and departures that a graph holds."""
    by_node = {
        name: [graph.nodes[label].get(name, usual) for label in labels]
        for name, usual in _NODE_DEFAULTS.items()
    }
    return by_node | {name: graph.graph.get(name) for name in ("departures", "paces")}


def write_extras(graph: AnyGraph, labels: Sequence[Hashable], departures: Floats, **by_node: Floats) -> None:
    """Note on a graph the legs, hazard times and departures that differ from the defaults."""
    for name, values in by_node.items():
        for vertex in np.flatnonzero(values != _NODE_DEFAULTS[name]).tolist():
            graph.nodes[labels[vertex]][name] = float(values[vertex])
    if departures[:, 0].any():
        graph.graph["departures"] = departures.tolist()
