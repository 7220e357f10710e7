"""The network on a clock that shows when one would arrive if nothing more held one up.

At a vertex d seconds from the nearest door, time t reads t + d. So an arc takes only its detour,
which is never negative, and at a door the clock shows the true time. Nothing is lost by this.

The hazard becomes a closing time for each arc: the last entry from which some door can still be reached.
People may wait anywhere, for as long as they like. Those who set out too late for every route are left
out, as no flow saves them.
"""

from typing import NamedTuple

import numpy as np

from evac_sink.flow.ideal.doors import DoorNetwork
from evac_sink.model.arrays import Bools, Floats, Ints


class Arcs(NamedTuple):
    """One-way roads, in reduced time."""

    tail: Ints
    head: Ints
    detour_s: Floats
    capacity_per_s: Floats
    close_s: Floats

    def only(self, kept: Bools | Ints) -> "Arcs":
        return Arcs._make(column[kept] for column in self)

    def unhindered(self) -> "Arcs":
        """Return arcs that take no time, never queue and never close."""
        endless = np.full(len(self.tail), np.inf)
        return Arcs(self.tail, self.head, np.zeros(len(self.tail)), endless, endless)

    def joined(self, other: "Arcs") -> "Arcs":
        return Arcs._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


class ReducedNetwork(NamedTuple):
    """Arcs, and groups of `people` who appear on `vertex` at `start_s`, earliest first."""

    n_vertices: int
    arcs: Arcs
    places: Floats  # For each door. Doors are the first vertices, and no arc leaves one.
    vertex: Ints
    start_s: Floats
    people: Floats

    @classmethod
    def of(cls, roads: DoorNetwork) -> "ReducedNetwork":
        ahead_s = roads.quickest_s()
        if np.isfinite(roads.hazard_s).any():
            latest_s = roads.latest_s()
        else:
            latest_s = np.where(np.isfinite(ahead_s), np.inf, -np.inf)
        last_entry_s = np.minimum(roads.hazard_s[roads.tail], latest_s[roads.head] - roads.travel_s)
        usable = last_entry_s >= 0
        tail, head = roads.tail[usable], roads.head[usable]
        detour_s = (roads.travel_s[usable] + ahead_s[head] - ahead_s[tail]).clip(min=0)
        arcs = Arcs(tail, head, detour_s, roads.capacity_per_s[usable], last_entry_s[usable] + ahead_s[tail])

        # Nobody gains by passing the nearest door if it holds everyone.
        enters = np.isin(head, np.flatnonzero(np.isinf(roads.places))) & (detour_s == 0)
        arcs = arcs.only(enters | ~np.isin(tail, tail[enters]))

        peopled = np.flatnonzero(roads.people)
        wave_s, share = roads.waves.T
        wave, at = np.nonzero(wave_s[:, None] <= latest_s[peopled])
        start_s = wave_s[wave] + ahead_s[peopled[at]]
        order = np.argsort(start_s, kind="stable")
        vertex = peopled[at[order]]
        people = roads.people[vertex] * share[wave[order]]
        return cls(len(ahead_s), arcs, roads.places, vertex, start_s[order], people)
