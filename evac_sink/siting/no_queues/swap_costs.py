"""Price every swap of one site for another in one pass over the matrix."""

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.model.arrays import Floats, Ints
from evac_sink.siting.no_queues.cost_matrix import CostMatrix


@interruptible
@kernel
def swap_costs(matrix: CostMatrix, people: Floats, plan: Ints) -> Floats:
    """Return the cost by scenario, by the position in the plan that leaves, and by the site that enters."""
    first, site, cost, otherwise, n_sites = matrix
    scenarios, count = len(people), len(plan)
    position = np.full(n_sites, -1)
    position[plan] = np.arange(count)
    gain, loss, total = np.zeros((scenarios, n_sites)), np.zeros((scenarios, count)), np.zeros(scenarios)
    costs = np.zeros((scenarios, count, n_sites))
    for i in range(len(otherwise)):
        own, nearest, second, stop = -1, otherwise[i], otherwise[i], first[i + 1]
        for pair in range(first[i], first[i + 1]):
            if position[site[pair]] >= 0:
                if own >= 0:
                    second, stop = cost[pair], pair
                    break
                own, nearest = position[site[pair]], cost[pair]
        for k in range(scenarios):
            weight = people[k, i]
            total[k] += weight * nearest
            if own >= 0:
                loss[k, own] += weight * (second - nearest)
            for pair in range(first[i], stop if weight else 0):
                gain[k, site[pair]] += weight * max(nearest - cost[pair], 0.0)
                if own >= 0:  # What the entering site gives back of that loss.
                    costs[k, own, site[pair]] -= weight * (second - max(cost[pair], nearest))
    for k in range(scenarios):
        for own in range(count):
            for j in range(n_sites):
                costs[k, own, j] += total[k] + loss[k, own] - gain[k, j] if position[j] < 0 else np.inf
    return costs


@interruptible
@kernel
def origin_costs(matrix: CostMatrix, plan: Ints) -> Floats:
    first, site, cost, otherwise, n_sites = matrix
    chosen, costs = np.zeros(n_sites, np.bool_), otherwise.copy()
    chosen[plan] = True
    for i in range(len(costs)):
        for pair in range(first[i], first[i + 1]):
            if chosen[site[pair]]:
                costs[i] = cost[pair]
                break
    return costs
