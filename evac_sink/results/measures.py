"""What is measured on a flow: how near it is to the best, and which roads hold it up."""

import math
from dataclasses import dataclass

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.ideal.bound import ideal_bound
from evac_sink.gis.roads.segments import first_of_each
from evac_sink.model.arrays import Floats, frozen
from evac_sink.model.problem import PROOF_TOLERANCE
from evac_sink.model.solution import Solution
from evac_sink.results.map_flow import MapFlow

_BOTTLENECKS = 5


@dataclass(frozen=True)
class Bottleneck:
    """A road feature, in the scenario in which people wait longest on it."""

    #: Its edge with the longest queue.
    edge: int
    scenario: int
    persons: float
    waiting_person_s: float
    #: What widening the whole feature would save, of the aggregate time and of the last arrival.
    saved: tuple[float, float] | None


def gap_of(solution: Solution, costs: Floats) -> float:
    """Return the distance between the bounds, as a share of the largest of the plan's `costs`."""
    if solution.proven:
        return 0.0
    if not math.isfinite(apart := solution.upper_bound - solution.lower_bound):
        return math.inf
    # A plan that costs nothing cannot be beaten.
    return max(apart, 0.0) / float(costs.max()) if costs.max() > 0 else 0.0


def ideal_costs(flow: MapFlow, effort_s: float) -> list[float]:
    """Bound each scenario's cost under any flow to these sinks."""
    network, objective, each_s = flow.network, flow.posed.problem.objective, effort_s / len(flow.costs)
    bounds = np.array(
        [
            ideal_bound(network, flow.sinks, flow.places, people, objective, each_s)
            for people in network.weights
        ]
    )
    # Only rounding is taken off, so that a false bound would show.
    rounding = PROOF_TOLERANCE * np.maximum(flow.costs, flow.posed.problem.least_scale)
    return list(np.where(np.abs(bounds - flow.costs) <= rounding, flow.costs, bounds))


def bottlenecks(flow: MapFlow) -> list[Bottleneck]:
    """Find the roads with the most waiting, and widen each in turn to see what that saves."""
    lines = flow.posed.graph.lines
    feature = lines.feature[flow.line]
    waiting = np.array([np.bincount(feature, run.waiting_person_s) for run in flow.runs])
    edge_of = first_of_each(feature)  # Edges are in an order that ignores the order of rows.
    ranked = feature[edge_of[np.lexsort((edge_of, -waiting.max(axis=0)[feature[edge_of]]))]]

    def examine(road: int) -> Bottleneck:
        k, own = int(waiting[:, road].argmax()), feature == road
        run, saved = flow.runs[k], None
        wider = flow.network.capacities.copy()
        wider[flow.road[own]] += lines.widening[flow.line[own]]
        if not np.isnan(wider).any():
            people = flow.paces[0].in_waves(flow.origins.counts[k]).ravel()
            times = np.array([pace.on_road.times_with(frozen(wider), people) for pace in flow.paces])
            aggregate, last = times[:, 0] @ flow.shares, times[:, 1].max()
            gains = (run.on_road.total_person_s, aggregate), (run.on_road.last_s, last)
            one, other = (float(old - new) if abs(old - new) > 1e-9 * old else 0.0 for old, new in gains)
            saved = one, other
        return Bottleneck(
            int(np.where(own, run.longest_queue, -1).argmax()),
            k,
            run.persons[own].max(),
            waiting[k, road],
            saved,
        )

    worst = [road for road in ranked[:_BOTTLENECKS] if waiting[:, road].any()]
    return on_all_cores(examine, worst, steps_each=flow.network.n_vertices)
