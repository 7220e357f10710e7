"""The one table of a network's vertices: where each is, and when the hazard closes it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import RoadNetwork
from evac_sink.model.sinks import LinkedSink, Sink, with_sink_vertices
from evac_sink.planning.shelters import Shelter


@dataclass(frozen=True, eq=False)
class Vertices:
    """A network on the map. The road's junctions, cuts and gates come first; then doors and homes.

    A vertex is added only here, so none is without its place or its time.
    """

    network: RoadNetwork
    xy: Floats
    #: The vertex of the road that each is, or that its leg leads to.
    gate: Ints

    @classmethod
    def of_roads(cls, network: RoadNetwork, graph: RoadGraph) -> "Vertices":
        return cls(network, graph.xy, np.arange(network.n_vertices))

    def __len__(self) -> int:
        return len(self.gate)

    @property
    def hazard_s(self) -> Floats:
        return self.network.hazard_s

    def extended(self, xy: Floats, hazard_s: Floats, gate: Ints, **new: ArrayLike) -> "Vertices":
        """Add vertices off the road, with the links that `RoadNetwork.extended` takes.

        `hazard_s` has a row for each pace.
        """
        network = self.network.extended(len(gate), hazard_s=hazard_s.min(axis=0), **new)
        if len(hazard_s) > 1:
            network = network.replace(pace_hazard_s=np.hstack([self.network.hazards_s, hazard_s]))
        return Vertices(network, np.vstack([self.xy, xy]), np.concatenate([self.gate, gate]))

    def with_sinks(
        self, sinks: Sequence[Sink], shelters: Sequence[Shelter], graph: RoadGraph
    ) -> tuple["Vertices", Ints, Ints]:
        """Give a vertex to each sink that has none, as `with_sink_vertices` does."""
        network, vertices, source = with_sink_vertices(self.network, sinks)
        added = network.n_vertices - len(self)
        xy, gate = np.pad(self.xy, ((0, added), (0, 0))), np.append(self.gate, len(self) + np.arange(added))
        for sink, shelter, vertex in zip(sinks, shelters, vertices.tolist(), strict=True):
            if isinstance(sink, LinkedSink):
                xy[vertex], gate[vertex] = shelter.door_xy(graph), sink.vertex or 0
            elif sink.vertex is None:
                xy[vertex] = graph.sink_xy(sink)
        return Vertices(network, xy, gate), vertices, source
