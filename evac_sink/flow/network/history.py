"""The whole story of one evacuation: who arrives when, and where they wait."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from evac_sink.flow.network.arrival_times import follow
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.queue_tree import Groups, never, queue_tree
from evac_sink.flow.network.streams import trace_tree, tree_cost_terms
from evac_sink.model.arrays import Bools, Floats, Ints, frozen, sums
from evac_sink.model.network import Blend, RoadNetwork


@dataclass(frozen=True)
class ArrivalCurve:
    """People arrived by each time, as the corners of a rising line."""

    time_s: Floats
    people: Floats
    #: The sum of arrival times, which is the area above the curve.
    total_person_s: float

    @classmethod
    def mixed(cls, curves: Sequence["ArrivalCurve"], shares: Sequence[float]) -> "ArrivalCurve":
        """Add up shares of several curves."""
        if len(curves) == 1:
            return curves[0]
        time_s, pairs = (
            np.unique(np.concatenate([curve.time_s for curve in curves])),
            list(zip(curves, shares, strict=True)),
        )
        # A curve may jump, so each time has the people just before it and those at it.
        before = sum(share * np.interp(-time_s, -c.time_s[::-1], c.people[::-1]) for c, share in pairs)
        after = sum(share * np.interp(time_s, c.time_s, c.people) for c, share in pairs)
        total_person_s = sum(share * curve.total_person_s for curve, share in pairs)
        return cls(np.repeat(time_s, 2), np.column_stack([before, after]).ravel(), total_person_s)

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
    places
        With the people that each sink takes, the hazard stops those whom it reaches. Without,
        nobody is stopped.
    deadline_s
        With `places`, every place closes then at the latest, a shelter's door too.
    """

    def __init__(
        self,
        network: RoadNetwork,
        routes: Forest,
        vertex: Ints,
        start_s: Floats,
        places: Floats | None = None,
        deadline_s: float = np.inf,
    ) -> None:
        self.network, self.routes, self.vertex, self.start_s = network, routes, vertex, start_s
        # Groups that reach one vertex at one instant share a place in its queue, whatever their order.
        keys, self.merged = np.unique(start_s + 1j * vertex, return_inverse=True)
        self._count, most = len(keys), float(network.weights.sum(axis=1).max())
        at, numbers = keys.imag.astype(np.int64), np.arange(len(keys))
        groups = Groups.of(network.n_vertices, at, numbers, keys.real, np.ones(len(keys)))
        hazard_s = (never(network) if places is None else network.hazard_s)[routes.vertex_of_node]
        leg_s = np.where(routes.enters, routes.time_s, 0.0)
        #: By node of the routes.
        self.hazard_s = hazard_s = frozen(np.minimum(hazard_s, deadline_s - leg_s))
        places = np.full(routes.n_sinks, np.inf) if places is None else places
        self._layout = partial(
            queue_tree, routes, groups=groups, people=most, hazard_s=hazard_s, places=places
        )
        self.tree = self._layout(capacities=network.capacities, every_road=True)
        self.edge_of_queue = routes.next_edge[self.tree.vertex]

    def run(self, people: Floats) -> "History":
        """Let a number of people from each group go."""
        return History(self, frozen(sums(self.merged, people, self._count)))

    def times_with(self, capacities: Floats, people: Floats) -> tuple[float, float]:
        """Return the sum of arrival times and the last of them, if the roads had other capacities."""
        tree = self._layout(capacities=capacities)
        weights = frozen(sums(self.merged, people, self._count)[None])
        total, last = (
            tree_cost_terms(tree, weights, [Blend(0, 0)], way) for way in ("aggregate", "clearance")
        )
        return total[0, 0], last[0, 0]


class History:
    """One run of an evacuation. `people` are those of its merged groups."""

    def __init__(self, evacuation: Evacuation, people: Floats) -> None:
        self.of, self.people = evacuation, people
        self.trace = trace_tree(evacuation.tree, people)

    @cached_property
    def curve(self) -> ArrivalCurve:
        """The arrivals at all sinks."""
        return self.arrivals_at(np.ones(self.of.routes.n_sinks, dtype=bool))

    def arrivals_at(self, sinks: Bools) -> ArrivalCurve:
        """Return the arrivals at some sinks. The total time is that of all sinks, if nobody is stopped."""
        tree = self.of.tree
        sinks = np.append(sinks, np.zeros(len(tree.places) - len(sinks) + 1, dtype=bool))
        queue = np.repeat(np.arange(len(tree.sink)), np.diff(tree.first_group))
        people = self.people[tree.group_source] * tree.group_share * (tree.sink[queue] >= 0)
        unhindered = np.flatnonzero(np.isinf(tree.capacity[queue]) & (people > 0) & sinks[tree.sink[queue]])
        changes = self.trace.arrivals[sinks[self.trace.arrivals[:, 2].astype(np.int64)]]
        times_s, at = np.unique(
            np.concatenate([[0.0], changes[:, 0], tree.group_s[unhindered]]), return_inverse=True
        )
        cut = 1 + len(changes)
        rate = np.maximum(np.cumsum(np.bincount(at[1:cut], changes[:, 1], len(times_s))), 0)
        flowed = np.concatenate([[0.0], rate[:-1] * np.diff(times_s)])
        if flowed.any():  # Rates times instants lose digits where capacities are huge; the total is known.
            flowed *= (self.trace.come[sinks[:-1]].sum() - people[unhindered].sum()) / flowed.sum()
        steps = np.column_stack([flowed, np.bincount(at[cut:], people[unhindered], len(times_s))])
        total_person_s = float(people[people > 0] @ tree.group_s[people > 0] + self._waiting_person_s.sum())
        return ArrivalCurve(np.repeat(times_s, 2), np.cumsum(steps), total_person_s)

    @cached_property
    def _spell_edge(self) -> Ints:
        return self.of.edge_of_queue[self.trace.spells[:, 0].astype(np.int64)]

    @cached_property
    def _waiting_person_s(self) -> Floats:
        _, start_s, end_s, before, after = self.trace.spells.T
        return sums(self._spell_edge, (before + after) / 2 * (end_s - start_s), self.of.network.n_edges)

    def roads(self) -> tuple[Floats, Floats]:
        """Return each edge's longest queue in people, and its total waiting in person-seconds."""
        *_, before, after = self.trace.spells.T
        longest = np.zeros(self.of.network.n_edges)
        np.maximum.at(longest, self._spell_edge, np.maximum(before, after))
        return longest, self._waiting_person_s

    @property
    def come(self) -> Floats:
        """The people who reach each sink in time, whether or not it has room."""
        return self.trace.come[: self.of.routes.n_sinks]

    def groups(self) -> tuple[Floats, Floats]:
        """Return the arrival of each group's first and last person; NaN for an empty group."""
        of = self.of
        times_s = np.full((len(self.people), 2), np.nan)
        times_s[of.tree.group_source] = follow(of.tree, self.people, self.trace.spells)
        return times_s[of.merged, 0], times_s[of.merged, 1]
