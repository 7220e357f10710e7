"""The best of several lower bounds, each of which holds for every flow."""

import numpy as np

from evac_sink.flow.ideal import transport
from evac_sink.flow.ideal.contraction import contracted
from evac_sink.flow.ideal.doors import DoorNetwork
from evac_sink.flow.ideal.duals import best_prices
from evac_sink.flow.ideal.effort import Effort
from evac_sink.flow.ideal.queues import Queues
from evac_sink.flow.ideal.reduced_costs import ReducedNetwork
from evac_sink.flow.ideal.time_expanded import ROUNDING, unplaced
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import RoadNetwork

_QUEUED_PRICE_ROUNDS = 25


def ideal_bound(
    network: RoadNetwork, sinks: Ints, places: Floats, people: Floats, objective: str, effort_s: float
) -> float:
    """Bound from below the cost of any flow to the sinks, even one that waits or changes its routes.

    Parameters
    ----------
    sinks, places
        Distinct vertices, and the people that each holds, or ``inf``.
    people
        The people on each vertex.
    objective
        ``"aggregate"``, ``"clearance"`` or ``"caught"``.
    effort_s
        Roughly the seconds to spend on tightening the bound. With 0 it leaves out queues.

    Returns
    -------
    bound
        In person-seconds, seconds or people. A time is ``inf`` if people cannot all arrive and fit.
    """
    if not np.any(people):
        return 0.0
    if network.has_paces:  # No lane can bring a shelter more than all its places.
        each_s, (factors, shares) = effort_s / len(network.paces), network.paces.T
        bounds = [
            ideal_bound(network.slowed(factor, hazard_s), sinks, places / share, people, objective, each_s)
            for factor, share, hazard_s in zip(factors, shares, network.hazards_s, strict=True)
        ]
        return max(bounds) if objective == "clearance" else float(shares @ bounds)
    roads = DoorNetwork.of(
        network,
        np.asarray(sinks, dtype=np.int64),
        np.asarray(places, dtype=float),
        np.asarray(people, dtype=float),
        hazard=objective == "caught",
    )
    reduced, effort = ReducedNetwork.of(roads), Effort(effort_s)
    no_place = unplaced(contracted(reduced, brief_s=np.inf)) if len(roads.places) > 1 else 0.0
    if objective == "caught":
        return _caught(roads, reduced, no_place, effort)
    if no_place or len(reduced.people) < np.count_nonzero(people) * len(roads.waves):
        return np.inf
    return (_total_person_s if objective == "aggregate" else _clearance_s)(roads, reduced, effort)


def _caught(roads: DoorNetwork, reduced: ReducedNetwork, no_place: float, effort: Effort) -> float:
    everyone = float(roads.people.sum())
    too_late = everyone - float(reduced.people.sum())
    if too_late < ROUNDING * everyone:
        too_late = 0.0
    bound = too_late + no_place
    if len(reduced.people) and effort.left > 0 and np.isfinite(reduced.arcs.close_s).any():
        if transport.affords_transport(roads, effort):
            bound = max(bound, transport.caught(roads))
        bound = max(bound, too_late + Queues(roads, reduced, effort).caught())
    return bound


def _clearance_s(roads: DoorNetwork, reduced: ReducedNetwork, effort: Effort) -> float:
    bound_s = float(reduced.start_s[-1])
    if transport.affords_transport(roads, effort):
        bound_s = max(bound_s, transport.clearance_s(roads))
    return Queues(roads, reduced, effort).clearance_s(bound_s) if effort.left > 0 else bound_s


def _total_person_s(roads: DoorNetwork, reduced: ReducedNetwork, effort: Effort) -> float:
    bound, prices_s = float(reduced.start_s @ reduced.people), np.zeros(len(roads.places))
    if transport.affords_transport(roads, effort):
        fitted, prices_s = transport.total_person_s(roads, effort)
        bound = max(bound, fitted)
    if effort.left <= 0:
        return bound

    def cost(prices_s: Floats) -> tuple[float, Floats]:
        priced = roads.priced(prices_s)
        return Queues(priced, ReducedNetwork.of(priced), effort).total_person_s()

    if len(prices_s) == 1:
        return Queues(roads, reduced, effort).total_person_s()[0]
    # Queues change what a place is worth. The first round takes what effort it needs, and others the rest.
    reach_s = bound / float(roads.people.sum()) / 4 + roads.longest_queue_s() / 8
    queued, _ = best_prices(cost, roads.places, prices_s, reach_s, _QUEUED_PRICE_ROUNDS, effort)
    return max(bound, queued)
