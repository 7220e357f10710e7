"""Who must move in one future, and who is cut off from every plan."""

from typing import NamedTuple

import numpy as np

from evac_sink.gis.origins import Origins
from evac_sink.gis.people import ATTACHED, CUT_OFF
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.gis.roads.reach import served_vertices
from evac_sink.gis.roads.segments import components
from evac_sink.model.arrays import Bools, Ints, sums
from evac_sink.model.network import RoadNetwork
from evac_sink.planning.clock import exits_of, vertices_close_s
from evac_sink.planning.inputs import Inputs


class Evacuees(NamedTuple):
    """A part's people in one future, on that future's roads."""

    inputs: Inputs
    graph: RoadGraph
    origins: Origins
    exits: Ints
    roads: RoadNetwork

    @classmethod
    def of(cls, inputs: Inputs, graph: RoadGraph, origins: Origins) -> "Evacuees":
        return cls(inputs, graph, origins, exits_of(inputs, graph), _peopled_roads(inputs, graph, origins))

    def movable(self, served: Bools) -> tuple[Origins, RoadNetwork]:
        """Cut off those whom gaps or one-way roads keep from any plan."""
        origins, roads = self.origins, self.roads
        if served.all():
            return origins, roads
        is_lost = (origins.status == ATTACHED) & ~served[self.graph.vertex_of_node[origins.node]]
        status = np.where(is_lost, CUT_OFF, origins.status)
        return origins._replace(status=status), roads.replace(weights=roads.weights * served)

    def unscored_warning(self, served: Bools, own_gates: Ints) -> list[str]:
        """Say if the user's shelters could serve people whom the plans to compare with cannot."""
        if served.all() or not len(own_gates):
            return []
        reach = served_vertices(self.roads.open_part(), own_gates, own_gates, 0)
        most = self.roads.weights[:, reach & ~served].sum(axis=1).max()
        return [
            f"Up to {most:,.0f} people who are cut off could reach the shelters in --at. They are in no "
            "figure, since every plan is judged on the same people. To count them, give those shelters as "
            "--existing, with --shelters 0."
        ] * bool(most)


def _peopled_roads(inputs: Inputs, graph: RoadGraph, origins: Origins) -> RoadNetwork:
    """Put people on the roads, with their waves and the hazard's times."""
    options, own = inputs.options, origins.take(origins.status == ATTACHED)
    network = graph.network(
        np.array([sums(graph.vertex_of_node[own.node], row, len(graph.node)) for row in own.counts])
    )
    if options.mixed_speeds:
        network = network.replace(paces=options.paces)
    if not (options.stops_people or options.departure):
        return network
    waves = np.array(options.waves)
    if options.goal != "caught":  # Times on the road run from the first wave.
        waves[:, 0] -= waves[0, 0]
    return network.replace(hazard_s=vertices_close_s(inputs, graph), departures=waves)


def pieces_warning(roads: RoadNetwork, served: Bools, open_gates: Ints) -> list[str]:
    """Say if pieces of road that are never joined each take one of the shelters."""
    piece = components(roads.n_vertices, *roads.edges.T)
    count = len(np.setdiff1d(piece[served & roads.weights.any(axis=0)], piece[open_gates]))
    return [
        f"With --what-if or --budget all pieces of road are planned together, and {count:,} of them each "
        "need a shelter of their own. If they should be joined, see `evac-sink inspect`; to leave some out, "
        "give --within."
    ] * (count > 1)
