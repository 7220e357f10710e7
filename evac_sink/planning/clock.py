"""When the hazard and the deadline close each place."""

import numpy as np

from evac_sink.gis.hazard.off_roads import place_times_s
from evac_sink.gis.hazard.zone import NO_CLOCK_S
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.model.arrays import Floats, Ints
from evac_sink.planning.inputs import Inputs


def with_deadline(inputs: Inputs, times_s: Floats) -> Floats:
    """Turn the hazard's times into those at which places close."""
    deadline_s = inputs.options.deadline if inputs.options.stops_people else None
    return np.minimum(
        np.where(times_s < NO_CLOCK_S, times_s, np.inf), np.inf if deadline_s is None else deadline_s
    )


def places_close_s(inputs: Inputs, xy: Floats) -> Floats:
    """Return the times of points on the plane, such as homes and sites."""
    hazard = inputs.hazard
    timed = place_times_s(hazard, xy) if hazard and hazard.has_clock else np.full(len(xy), np.inf)
    return with_deadline(inputs, timed)


def vertices_close_s(inputs: Inputs, graph: RoadGraph) -> Floats:
    times = inputs.edges.hazard
    return with_deadline(inputs, times.node_s[graph.node] if times else np.full(len(graph.node), np.inf))


def exits_of(inputs: Inputs, graph: RoadGraph) -> Ints:
    """Return the vertices on safe ground, if that will do."""
    times = inputs.edges.hazard
    return np.flatnonzero(times.is_safe[graph.node] if times and inputs.options.has_exits else [])
