"""Bound total time by what the roads into any few sites can carry, and by who is near enough to fill them.

By time T a site has taken in no more than those who could walk there by some earlier time, and its roads'
capacity since. So no plan has sheltered more than the best few sites have, and everyone else is still out.
"""

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import RoadNetwork

_STEPS, _SURVEYED_STEPS = 400, 80


def intake_per_s(graph: Graph, network: RoadNetwork) -> Floats:
    """Return the people a second that the roads into each vertex carry."""
    inward = np.where(np.isfinite(graph.inward_s), network.capacities[graph.edge], 0)
    vertex = np.repeat(np.arange(network.n_vertices), np.diff(graph.first_arc))
    return np.asarray(np.bincount(vertex, inward, network.n_vertices), dtype=float)


def most_sheltered(
    graph: Graph, people: Floats, sites: Ints, intake: Floats, count: int, surveyed: int
) -> tuple[Floats, Floats]:
    """Return even times, and the most of `people` who have come by road to `count` sites by each.

    Only so many of the widest sites are `surveyed` for who is near. The others are full from the start.
    """
    widest = sites[np.argsort(-intake[sites], kind="stable")][: surveyed + count]
    time_s = np.linspace(0, 2 * people.sum() / intake[widest[:count]].sum(), _STEPS + 1)

    def lag(site: int) -> Floats:
        """Return by time how many fewer have come than its roads could have carried."""
        routes = graph.routes(np.array([site]), time_s[_SURVEYED_STEPS])
        near = routes.downstream_first[1:]
        step = np.searchsorted(time_s, routes.time_s[near])
        walked = np.bincount(step, people[near], _SURVEYED_STEPS + 1).cumsum()
        short = np.maximum.accumulate(intake[site] * time_s[: _SURVEYED_STEPS + 1] - walked).clip(min=0)
        return np.pad(short, (0, _STEPS - _SURVEYED_STEPS), mode="edge")

    come = intake[widest, None] * time_s
    if lags := on_all_cores(lag, widest[:surveyed].tolist(), steps_each=len(people)):
        come[: len(lags)] -= lags
    return time_s, np.sort(come, axis=0)[-count:].sum(axis=0)
