"""Directed graphs, as osmnx makes them."""

import networkx as nx
import pytest

from evac_sink import RoadNetwork
from evac_sink.model.dead_ends import one_way_dead_ends_sentence


def network_of(arcs, people, **options):
    graph = nx.MultiDiGraph([(u, v, {"length": length}) for u, v, length in arcs])
    nx.set_node_attributes(graph, people, "night")
    return RoadNetwork.from_networkx(graph, weights="night", capacity=2.0, **options)


@pytest.mark.parametrize(
    ("there", "back", "lengths", "one_way"),
    [
        ([123.456], [123.45600000000002], [123.45600000000002], 0),
        ([4.121], [4.12], [4.121], 0),
        ([100, 100.001, 250], [100.001, 250.002], [100, 100.001, 250.002], 1),
        ([100], [103], [100, 103], 2),
        ([0.001], [0.002], [0.001, 0.002], 2),
    ],
)
def test_opposite_arcs_that_differ_by_rounding_are_one_road(there, back, lengths, one_way):
    network = network_of([*((1, 2, m) for m in there), *((2, 1, m) for m in back)], {1: 5})
    assert (sorted(network.lengths), network.one_way.sum()) == (lengths, one_way)


def test_one_way_dead_ends_are_named_with_the_ways_out():
    arcs = [("a", "b", 1), ("b", "a", 1), ("a", "pier", 1), ("b", "ramp", 1), ("lane", "a", 1)]
    sentence = one_way_dead_ends_sentence(network_of(arcs, {"a": 1, "pier": 2, "ramp": 3}))
    assert "2 dead ends that nobody can leave, at nodes 'ramp', 'pier'." in sentence
    assert "contraflow=True" in sentence
    assert "strongly connected" in sentence
    assert one_way_dead_ends_sentence(network_of(arcs, {"a": 1}, contraflow=True)) == ""
    assert one_way_dead_ends_sentence(network_of([*arcs[:2], arcs[-1]], {"lane": 1})) == ""
