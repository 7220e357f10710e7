"""Bounds that heed the shelters' places, and leave out queues: who can go to which door, and how soon."""

import numpy as np

from evac_sink.flow.ideal.doors import DoorNetwork
from evac_sink.flow.ideal.duals import best_prices
from evac_sink.flow.ideal.effort import Effort
from evac_sink.flow.ideal.reduced_costs import Arcs, ReducedNetwork
from evac_sink.flow.ideal.time_expanded import unplaced
from evac_sink.model.arrays import Bools, Floats, sums

#: Work for each arc of a search from one door, and for one round of cutting planes.
_SEARCH_WORK, _ROUND_WORK = 5, 30_000
_MOST_PAIRS = 2e7
_MOST_ROUNDS = 500


def affords_transport(roads: DoorNetwork, effort: Effort) -> bool:
    """Tell whether there are limited places, and effort for a search from each door. If so, spend it."""
    doors = len(roads.places)
    pairs = doors * np.count_nonzero(roads.people) * len(roads.waves)
    work = doors * len(roads.tail) * _SEARCH_WORK
    if doors == 1 or pairs > _MOST_PAIRS or work > effort.left / 2:
        return False
    effort.spend(work)
    return True


def total_person_s(roads: DoorNetwork, effort: Effort) -> tuple[float, Floats]:
    """Bound the sum of arrival times, and return the prices of places that show it."""
    times_s, people = _times_s(roads), roads.people[roads.people > 0]
    everyone, set_out_s = np.arange(len(people)), float(roads.waves[:, 0] @ roads.waves[:, 1])
    work = times_s.size / 2 + _ROUND_WORK + 20 * len(roads.places) ** 2

    def cost(prices_s: Floats) -> tuple[float, Floats]:
        effort.spend(work)
        door = (times_s + prices_s).argmin(axis=1)
        person_s = people @ (times_s[everyone, door] + prices_s[door] + set_out_s)
        return float(person_s), sums(door, people, len(prices_s))

    reach_s = float(times_s[np.isfinite(times_s)].mean()) / 8
    rounds = int(np.clip(0.7 * effort.left / work, 1, _MOST_ROUNDS))
    return best_prices(cost, roads.places, np.zeros(len(roads.places)), reach_s, rounds, effort)


def clearance_s(roads: DoorNetwork) -> float:
    """Bound the last arrival. Everyone must fit somewhere."""
    times_s, people = _times_s(roads), roads.people[roads.people > 0]
    wave_s, share = roads.waves.T
    arrival_s = (wave_s[:, None, None] + times_s).reshape(-1, len(roads.places))
    groups = np.outer(share, people).ravel()
    deadlines_s = np.unique(arrival_s[np.isfinite(arrival_s) & (arrival_s >= arrival_s.min(axis=1).max())])
    low, high = 0, len(deadlines_s) - 1
    while low < high:
        middle = (low + high) // 2
        if _unplaced(arrival_s <= deadlines_s[middle], groups, roads.places):
            low = middle + 1
        else:
            high = middle
    return float(deadlines_s[low])


def caught(roads: DoorNetwork) -> float:
    """Bound the caught, by each wave's latest start for each door."""
    peopled, (wave_s, share) = roads.people > 0, roads.waves.T
    latest_s = np.column_stack([roads.latest_s(door)[peopled] for door in range(len(roads.places))])
    in_time = (wave_s[:, None, None] <= latest_s).reshape(-1, len(roads.places))
    return _unplaced(in_time, np.outer(share, roads.people[peopled]).ravel(), roads.places)


def _times_s(roads: DoorNetwork) -> Floats:
    return np.column_stack([roads.quickest_s(door)[roads.people > 0] for door in range(len(roads.places))])


def _unplaced(allowed: Bools, people: Floats, places: Floats) -> float:
    """Count who is left over if each group may use only some doors. Groups with the same choice are one."""
    packed = np.ascontiguousarray(np.packbits(allowed, axis=1))
    _, sample, kind = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    group, door = np.nonzero(allowed[sample])
    vertex, unused = len(places) + np.arange(len(sample)), np.zeros(len(door))
    arcs = Arcs(vertex[group], np.ascontiguousarray(door), unused, unused, unused)
    return unplaced(
        ReducedNetwork(
            len(places) + len(sample), arcs, places, vertex, np.zeros(len(sample)), sums(kind, people)
        )
    )
