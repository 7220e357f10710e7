"""Explain where one-way roads trap people."""

import numpy as np

from evac_sink.model.errors import counted
from evac_sink.model.network import RoadNetwork

_MOST_NAMED = 5


def one_way_dead_ends_sentence(network: RoadNetwork) -> str:
    """Name, by their labels, the nodes that people can reach but not leave, and say what to do.

    The main network is no dead end. If there is no other, the text is empty.
    """
    import networkx as nx

    if not network.one_way.any():
        return ""
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(network.n_vertices))
    graph.add_edges_from(np.vstack([network.edges, network.edges[~network.one_way, ::-1]]).tolist())
    parts = nx.condensation(graph)
    members = {part: sorted(parts.nodes[part]["members"]) for part in parts}
    people = {part: network.weights[:, nodes].sum() for part, nodes in members.items()}
    reached = {part for part in parts if people[part]}
    for part in nx.topological_sort(parts):
        if part in reached:
            reached.update(parts.successors(part))
    main = max(parts, key=lambda part: len(members[part]))
    traps = [
        part
        for part in reached
        if parts.in_degree(part) and not parts.out_degree(part) and (part != main or len(members[part]) == 1)
    ]
    if not traps:
        return ""
    traps.sort(key=lambda part: (-people[part], members[part]))
    nodes = [network.labels[vertex] for part in traps for vertex in members[part]]
    names = ", ".join(repr(node) if isinstance(node, str) else str(node) for node in nodes[:_MOST_NAMED])
    rest = f" and {len(nodes) - _MOST_NAMED:,} more" * (len(nodes) > _MOST_NAMED)
    return (
        f"One-way roads lead into {counted(len(traps), 'dead end')} that nobody can leave, "
        f"at node{'s' * (len(traps) > 1)} {names}{rest}. "
        "Give contraflow=True to from_networkx, keep only the graph's largest strongly connected component, "
        "or allow a shelter in each."
    )
