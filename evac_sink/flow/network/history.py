"""The whole story of one evacuation: who arrives when, and where they wait."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evac_sink.flow.network.queue_tree import Groups, queue_tree
from evac_sink.flow.network.routes import Forest
from evac_sink.flow.network.streams import trace_tree, tree_cost_terms
from evac_sink.flow.network.travellers import follow
from evac_sink.model.arrays import Floats, Ints, frozen, sums
from evac_sink.model.network import RoadNetwork


@dataclass(frozen=True)
class ArrivalCurve:
    """People arrived by each time, as the corners of a rising line."""

    time_s: Floats
    people: Floats
    #: The sum of arrival times, which is the area above the curve.
    total_person_s: float

    @property
    def last_s(self) -> float:
        return float(self.time_s[-1])

    def time_of_share_s(self, share: float) -> float:
        """Return the first time by which a share of all has arrived."""
        target = share * self.people[-1]
        at = int(np.searchsorted(self.people, target * (1 - 1e-12)))
        return (
            float(np.interp(target, self.people[at - 1 : at + 1], self.time_s[at - 1 : at + 1]))
            if at
            else 0.0
        )

    def arrived_by(self, time_s: float) -> float:
        at = int(np.searchsorted(self.time_s, time_s, side="right"))
        return float(np.interp(time_s, self.time_s[at - 1 : at + 1], self.people[at - 1 : at + 1]))


class Evacuation:
    """Groups of people who reach the road at given times, and then follow given routes.

    Parameters
    ----------
    vertex, start_s
        Where and when each group reaches the road.
    """

    def __init__(self, network: RoadNetwork, routes: Forest, vertex: Ints, start_s: Floats) -> None:
        self._network = network
        # Groups that reach one vertex at one instant share a place in its queue, whatever their order.
        keys, self._merged = np.unique(start_s + 1j * vertex, return_inverse=True)
        self._count = len(keys)
        self._routes = routes
        self._groups = Groups.of(
            network.n_vertices,
            keys.imag.astype(np.int64),
            np.arange(len(keys)),
            keys.real,
            np.ones(len(keys)),
        )
        self._most = float(network.weights.sum(axis=1).max())
        self.tree = queue_tree(routes, network.capacities, self._groups, self._most, every_road=True)
        self.edge_of_queue = routes.next_edge[self.tree.vertex]
        self._unhindered = np.repeat(np.isinf(self.tree.capacity), np.diff(self.tree.first_group))

    def run(self, people: Floats) -> "History":
        """Let a number of people from each group go."""
        return History(self, frozen(sums(self._merged, people, self._count)))

    def times_with(self, capacities: Floats, people: Floats) -> tuple[float, float]:
        """Return the sum of arrival times and the last of them, if the roads had other capacities."""
        tree = queue_tree(self._routes, capacities, self._groups, self._most)
        weights, at_once = frozen(sums(self._merged, people, self._count)[None]), np.zeros((1, 3))
        total, last = (
            tree_cost_terms(tree, weights, at_once, way)[0, 0] for way in ("aggregate", "clearance")
        )
        return total, last


class History:
    """One run of an evacuation."""

    def __init__(self, evacuation: Evacuation, people: Floats) -> None:
        self._of, self._people = evacuation, people
        self._trace = trace_tree(evacuation.tree, people)

    @cached_property
    def curve(self) -> ArrivalCurve:
        tree, unhindered = self._of.tree, self._of._unhindered
        people = self._people[tree.group_source] * tree.group_share
        present = np.flatnonzero(unhindered & (people > 0))
        times_s, at = np.unique(
            np.concatenate([[0.0], self._trace.arrivals[:, 0], tree.group_s[present]]), return_inverse=True
        )
        cut = 1 + len(self._trace.arrivals)
        rate = np.maximum(np.cumsum(np.bincount(at[1:cut], self._trace.arrivals[:, 1], len(times_s))), 0)
        flowed = np.concatenate([[0.0], rate[:-1] * np.diff(times_s)])
        if flowed.any():  # Rates times instants lose digits where capacities are huge; the total is known.
            flowed *= people[~unhindered].sum() / flowed.sum()
        steps = np.column_stack([flowed, np.bincount(at[cut:], people[present], len(times_s))])
        total_person_s = float(people @ tree.group_s + self._waiting_person_s.sum())
        return ArrivalCurve(np.repeat(times_s, 2), np.cumsum(steps), total_person_s)

    @cached_property
    def _spell_edge(self) -> Ints:
        return self._of.edge_of_queue[self._trace.spells[:, 0].astype(np.int64)]

    @cached_property
    def _waiting_person_s(self) -> Floats:
        _, start_s, end_s, before, after = self._trace.spells.T
        return sums(self._spell_edge, (before + after) / 2 * (end_s - start_s), self._of._network.n_edges)

    def roads(self) -> tuple[Floats, Floats]:
        """Return each edge's longest queue in people, and its total waiting in person-seconds."""
        *_, before, after = self._trace.spells.T
        longest = np.zeros(self._of._network.n_edges)
        np.maximum.at(longest, self._spell_edge, np.maximum(before, after))
        return longest, self._waiting_person_s

    def groups(self) -> tuple[Floats, Floats]:
        """Return the arrival of each group's first and last person; NaN for an empty group."""
        of = self._of
        times_s = np.full((len(self._people), 2), np.nan)
        times_s[of.tree.group_source] = follow(of.tree, self._people, self._trace.spells)
        return times_s[of._merged, 0], times_s[of._merged, 1]
