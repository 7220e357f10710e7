"""Whole cars on the plan's own routes, and the plan's own times for the same trips."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from evac_sink.files.limits import check_limit
from evac_sink.flow.network.history import ArrivalCurve, Evacuation
from evac_sink.model.arrays import Floats, Ints
from evac_sink.results.map_flow import MapFlow
from evac_sink.results.sumo.streets import Street, Streets, Stretch

_MOST_CARS, _SHORTEST_TRIP_M = 1_000_000, 1.0


class Car(NamedTuple):
    depart_s: float
    route: list[Street]
    depart_m: float
    arrival_m: float


class Trips:
    """From the road by each home to the road by a shelter, for all who have a way. No hazard stops them."""

    def __init__(self, flow: MapFlow, streets: Streets, scenario: int) -> None:
        self._flow, self._streets, pace = flow, streets, flow.paces[0]
        self._beside = {
            vertex: own._replace(to_m=own.from_m) for (_, vertex), own in streets.stretches.items()
        }
        for street in streets.all:
            self._beside.setdefault(street.end, Stretch(street, street.length_m, street.length_m))
        has_way = (flow.routes.sink[flow.vertex] >= 0) & np.isin(flow.vertex, list(self._beside))
        self._gate, self._people = flow.vertex[has_way], pace.in_waves(flow.origins.counts[scenario])[has_way]
        self._start_s = (pace.set_out_s + pace.homes.leg_s[:, None])[has_way]
        self._vertex_of_node = flow.routes.vertex_of_node
        self._owed, self._leg = np.zeros(len(flow.routes.splits[2])), cache(self._follow)

    def arrivals(self) -> ArrivalCurve:
        """Return the plan's own times, from the alarm."""
        flow = self._flow
        to_gates = flow.paces[0].on_road.routes
        gates = np.repeat(self._gate, self._start_s.shape[1])
        return (
            Evacuation(flow.network, to_gates, gates, self._start_s.ravel()).run(self._people.ravel()).curve
        )

    def cars(self, occupancy: float) -> Iterator[Car]:
        """Yield the cars in order of departure."""
        gate, start_s = self._departures(occupancy)
        for vertex, depart_s in zip(gate.tolist(), start_s.tolist(), strict=True):
            way = self._way(vertex) or [self._beside[vertex]]
            route = list(dict.fromkeys(stretch.street for stretch in way))
            depart_m, arrival_m = way[0].from_m, way[-1].to_m
            if len(route) == 1:  # SUMO drives on past an end that is not ahead of the start.
                arrival_m = max(arrival_m, _SHORTEST_TRIP_M)
                depart_m = min(depart_m, arrival_m - _SHORTEST_TRIP_M)
            yield Car(depart_s, route, depart_m, arrival_m)

    def _departures(self, occupancy: float) -> tuple[Ints, Floats]:
        """Carry fractions of a car along each street, and on to the next with the same shelter."""
        total = self._people.sum() / occupancy
        check_limit(round(total), _MOST_CARS, "cars", "--sumo", "Export a part of the town.")
        number = {street: i for i, street in enumerate(self._streets.all)}
        places = [
            (self._beside[gate].from_m, number[self._beside[gate].street]) for gate in self._gate.tolist()
        ]
        order = np.lexsort((*np.reshape(places, (-1, 2)).T, self._flow.sink_of[self._gate]))
        whole = np.floor(self._people[order].T.cumsum() / occupancy + 0.5).astype(np.int64)
        each = np.diff(whole, prepend=0)
        gate = np.tile(self._gate[order], self._start_s.shape[1]).repeat(each)
        start_s = self._start_s[order].T.ravel().repeat(each)
        by_time = np.argsort(start_s, kind="stable")
        return gate[by_time], start_s[by_time]

    def _way(self, node: int) -> list[Stretch]:
        """At a split, a car takes the branch that is owed most."""
        routes, way = self._flow.routes, list[Stretch]()
        first, _, share = routes.splits
        while True:
            stretches, split = self._leg(node)
            way += stretches
            if split < 0:
                return way
            own = slice(first[split], first[split + 1])
            self._owed[own] += share[own]
            branch = own.start + int(self._owed[own].argmax())
            self._owed[branch] -= 1
            node = len(routes.sink) - len(share) + branch

    def _follow(self, node: int) -> tuple[list[Stretch], int]:
        """Return the way to a shelter or a split, and which split that is."""
        routes, found, vertex = self._flow.routes, list[Stretch](), int(self._vertex_of_node[node])
        while (edge := int(routes.next_edge[node])) >= 0:
            if stretch := self._streets.stretches.get((edge, vertex)):  # The leg to a door is no street.
                found.append(stretch)
            node = vertex = int(routes.next_vertex[node])
        return found, int(routes.sink[node]) - routes.n_sinks
