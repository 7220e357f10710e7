"""Roads as one-way arcs that end at shelters' doors, and the times along them without queues."""

from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import kernel
from evac_sink.flow.network.latest_starts import search_back
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import RoadNetwork

#: Coming at the hazard's very time is in time, so sums of floats get this share of grace.
_TIE = 1e-8


class DoorNetwork(NamedTuple):
    """Arcs in order of their heads, on vertices that begin with the doors.

    Each shelter with limited places has a door of its own. All the others share the last door.
    """

    tail: Ints
    head: Ints
    travel_s: Floats
    capacity_per_s: Floats
    hazard_s: Floats
    people: Floats
    places: Floats  # For each door.
    waves: Floats

    @classmethod
    def of(
        cls, network: RoadNetwork, sinks: Ints, places: Floats, people: Floats, *, hazard: bool
    ) -> "DoorNetwork":
        limited = places < people.sum()
        doors = int(limited.sum()) + 1
        door = np.where(limited, np.cumsum(limited) - 1, doors - 1)
        first, second = network.edges.T + doors
        back = ~network.one_way
        tail = np.concatenate([first, second[back], sinks + doors])
        head = np.concatenate([second, first[back], door])
        travel_s = np.concatenate([network.travel_s, network.travel_back_s[back], network.leg_s[sinks]])
        capacity = np.concatenate([network.capacities, network.capacities[back], np.full(len(sinks), np.inf)])
        hazard_s = np.full(doors + network.n_vertices, np.inf)
        if hazard:
            hazard_s[doors:] = network.hazard_s + _TIE * (network.hazard_s + 1)
        edge = np.concatenate([np.arange(network.n_edges), np.flatnonzero(back), np.full(len(sinks), -1)])
        order = np.argsort(head, kind="stable")
        order = order[~np.isin(edge[order], network.closed)]
        return cls(
            tail[order],
            head[order],
            travel_s[order],
            capacity[order],
            hazard_s,
            np.concatenate([np.zeros(doors), people]),
            np.append(places[limited], np.inf),
            network.departures,
        )

    def priced(self, prices_s: Floats) -> "DoorNetwork":
        """Lift the limits on places, and instead lengthen the way into each door by its price."""
        extra_s = np.concatenate([prices_s, np.zeros(len(self.people) - len(prices_s))])
        return self._replace(
            travel_s=self.travel_s + extra_s[self.head], places=np.full(len(self.places), np.inf)
        )

    def latest_s(self, door: int | None = None) -> Floats:
        """Return each vertex's latest start, over all routes, to one door or any; -inf with no route."""
        return self._search(door, np.inf, self.hazard_s)[0]

    def quickest_s(self, door: int | None = None) -> Floats:
        """Return each vertex's time to one door, or to the nearest."""
        return -self._search(door, 0.0, np.full(len(self.people), np.inf))[0]

    def longest_queue_s(self) -> float:
        """Return the longest that any arc would need for its people on the quickest routes."""
        _, order, arc = self._search(None, 0.0, np.full(len(self.people), np.inf))
        return _longest_queue_s(order, arc, self.head, self.capacity_per_s, self.people.copy())

    def _search(self, door: int | None, by_s: float, hazard_s: Floats) -> tuple[Floats, Ints, Ints]:
        doors = np.arange(len(self.places)) if door is None else np.array([door])
        first = np.concatenate([[0], np.bincount(self.head, minlength=len(self.people)).cumsum()])
        return search_back(first, self.tail, self.travel_s, hazard_s, doors, np.full(len(doors), by_s))


@kernel
def _longest_queue_s(order: Ints, onward: Ints, head: Ints, capacity_per_s: Floats, people: Floats) -> float:
    longest_s = 0.0
    for vertex in order[::-1]:
        if onward[vertex] >= 0:
            people[head[onward[vertex]]] += people[vertex]
            longest_s = max(longest_s, people[vertex] / capacity_per_s[onward[vertex]])
    return longest_s
