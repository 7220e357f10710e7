"""Lower bounds on what plans cost, far cheaper than routing them.

Each is convex in t, and comes as a value and a slope at every anchor of the problem: an array of
shape (plans, anchors, 2). An infinite value marks a plan that cannot be chosen.
"""

from functools import cached_property

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel, on_all_cores
from evac_sink.flow.network.evaluator import OVERFLOW_TOLERANCE, Router
from evac_sink.flow.network.forest import Forest
from evac_sink.flow.network.free_flow import FreeFlow, at_one_pace
from evac_sink.flow.network.intake import intake_per_s, most_sheltered
from evac_sink.flow.network.portals import Portals
from evac_sink.model import progress
from evac_sink.model.arrays import Bools, Floats, Ints

#: People this close to a tie between two sinks are assigned to neither.
_NEAR_TIE = 1e-6
_BATCH_STEPS = 20_000_000


class LowerBounds:
    """The bounds for one problem."""

    def __init__(self, router: Router) -> None:
        router, self._pace = at_one_pace(router)
        self._router, self._problem = router, router.problem
        network = self._problem.network
        starts, ends, u = np.array(self._problem.anchors).T
        self._start, self._end = network.weights[starts.astype(int)].T, network.weights[ends.astype(int)].T
        #: People and their slope, by vertex and anchor.
        self._people = np.stack([(1 - u) * self._start + u * self._end, self._end - self._start], axis=-1)
        self._present = (self._start > 0) | (self._end > 0)
        self._clearance, self._caught = (self._problem.objective == name for name in ("clearance", "caught"))
        self._graph = router.graph_with(router.opens)
        self._intake = intake_per_s(self._graph, network)
        self._existing = self._problem.open_vertices

    def of_any_plan(self, surveyed: int = 0) -> Floats:
        """Bound every plan at once, as if it had the nearest, widest and fullest sites.

        For total time, so many sites are `surveyed` for how soon their roads can fill.
        """
        if self._caught:
            return np.zeros((1, *self._people.shape[1:]))
        sites, count = self._problem.site_vertices, self._problem.shelters
        fullest = np.sort(np.maximum(self._start, self._end)[sites], axis=0)[len(sites) - count :].sum(axis=0)
        moving = self._people.sum(axis=0) - self._people[self._existing].sum(axis=0)
        moving[:, 0] -= fullest
        intake = np.sort(self._intake[sites])[len(sites) - count :].sum() + self._intake[self._existing].sum()
        time_s = self._graph.routes(
            np.concatenate([sites[: len(sites) * bool(count)], self._existing])
        ).time_s
        peopled = self._router.peopled
        queueing = self._queueing(moving[None], np.array([intake]))
        if surveyed and count and not self._clearance and self._intake[sites].max() > 0 and intake < np.inf:
            queueing = larger(queueing, self._still_out(moving, surveyed)[None])
        return larger(queueing, self._walking(peopled, time_s[peopled, None]))

    def _still_out(self, moving: Floats, surveyed: int) -> Floats:
        """Add up, over time, the people whom no plan can have taken in yet."""
        most, problem = np.maximum(self._start, self._end).max(axis=1), self._problem
        time_s, come = most_sheltered(
            self._graph, most, problem.site_vertices, self._intake, problem.shelters, surveyed
        )
        out = moving[:, 0] - (come + self._intake[self._existing].sum() * time_s)[1:, None]
        terms = out.clip(min=0).sum(axis=0), (out > 0).sum(axis=0) * moving[:, 1]
        return np.asarray(time_s[1] * np.column_stack(terms))

    def of_single_sites(self, deadline: progress.Deadline) -> Floats:
        """Bound one more shelter on each site by the queue at its door, and by the way to it."""
        sites, origins = self._problem.site_vertices, self._costly_origins
        moving = self._people.sum(axis=0) - self._people[self._existing].sum(axis=0) - self._people[sites]
        queueing = self._queueing(moving, self._intake[sites] + self._intake[self._existing].sum())
        walking, size = np.zeros_like(queueing), max(2, min(128, _BATCH_STEPS // 4 // len(self._intake)))
        # Evaluating a site takes a search and a flow, so searching from the people pays only if they are few.
        if len(origins) > len(sites) / (1 if self._caught else 4):
            return walking if self._caught else queueing
        with progress.task("Measuring walks") as advance:
            for at in range(0, len(origins), size):
                if deadline.passed:
                    break
                part = self._walking(
                    origins[at : at + size], self._free_flow.at_sites_each(origins[at : at + size])
                )
                walking = np.maximum(walking, part) if self._clearance else walking + part
                advance(at / len(origins))
        return walking if self._caught else larger(queueing, walking)

    def around(self, routes: Forest, optima: Floats) -> tuple[Ints, Floats]:
        """Bound other single sites by the routes to one: no walk is shorter by more than the way between.

        Returns the sites, as positions, whose bound exceeds `optima` at some anchor; and their bounds.
        """
        peopled, sites, routes = self._router.peopled, self._problem.site_vertices, routes.slowed(self._pace)
        own = self._walking(peopled, routes.time_s[peopled, None] + self._free_flow.set_out_s)[0]
        each_s = self._cost_of_a_second
        apart_s = np.maximum(routes.time_s[sites] - self._graph.leg_s[sites], 0.0) * (1 + _NEAR_TIE)
        reach_s = np.divide(
            own[:, 0] - optima, each_s[:, 0], out=np.zeros(len(own)), where=each_s[:, 0] > 0
        ).max()
        near = np.flatnonzero(apart_s < reach_s)
        return near, own - apart_s[near, None, None] * each_s

    @cached_property
    def _patterns(self) -> tuple[Bools, Ints]:
        """The distinct sets of peopled vertices, and each anchor's."""
        number: dict[bytes, int] = {}
        which = np.array([number.setdefault(present.tobytes(), len(number)) for present in self._present.T])
        return self._present.T[np.unique(which, return_index=True)[1]], which

    @cached_property
    def _cost_of_a_second(self) -> Floats:
        """What it adds at each anchor, as a value and a slope, if everyone arrives a second later."""
        if self._clearance:
            return np.asarray(self._present.any(axis=0)[:, None] * [1.0, 0.0])
        return np.asarray(self._people.sum(axis=0))

    @cached_property
    def _peopled_rows(self) -> Floats:
        return self._people[self._router.peopled]

    @cached_property
    def _free_flow(self) -> FreeFlow:
        return FreeFlow(self._router)

    @property
    def _costly_origins(self) -> Ints:
        """The peopled vertices that would cost anything with no new shelter and no queue."""
        return self._router.peopled[self._free_flow.today[self._router.peopled] > 0]

    def of_plans(self, plans: Ints, deadline: progress.Deadline) -> Floats:
        """Bound plans by the way to their sinks, and for times by the queues at their doors too.

        With a budget, rows end in -1 where a plan has fewer sites than others.
        """
        if self._caught or self._problem.budget is not None:
            return self._on_the_way(plans, deadline)
        # Nobody arrives sooner than if all left with the first wave.
        waves_s = self._problem.network.departures[:, 0]
        at_doors: Floats = self._at_doors(plans, deadline) + waves_s[0] * self._cost_of_a_second
        return at_doors if len(waves_s) == 1 else larger(self._on_the_way(plans, deadline), at_doors)

    def of_purchases(self, plans: Ints, built: Bools, deadline: progress.Deadline) -> Floats:
        """Bound plans that also make improvements, by everyone's best route with just those made."""
        origins = self._router.peopled
        if not self._router.opens or not (portals := Portals(self._router, origins)).is_affordable:
            return self._on_the_way(plans, deadline)
        costs_of = self._free_flow.with_improvements(portals)
        rows = np.where(plans < 0, -1, np.searchsorted(self._problem.site_vertices, plans))
        walking, size = np.zeros((len(plans), *self._people.shape[1:])), max(1, 200_000 // (len(origins) + 1))

        def bound(at: int) -> None:
            if not deadline.passed:
                walking[at : at + size] = self._walking(
                    origins, costs_of(rows[at : at + size], built[at : at + size]).T
                )

        on_all_cores(bound, range(0, len(plans), size), steps_each=size * len(origins))
        return walking

    def _on_the_way(self, plans: Ints, deadline: progress.Deadline) -> Floats:
        origins = self._costly_origins
        rows = np.where(plans < 0, -1, np.searchsorted(self._problem.site_vertices, plans))
        at_sites = np.column_stack([self._free_flow.at_sites_each(origins), self._free_flow.today[origins]])
        size = max(1, _BATCH_STEPS // 8 // (plans.shape[1] * len(origins) + 1))
        walking = np.zeros((len(plans), *self._people.shape[1:]))
        for at in range(0, len(plans), size):
            if not deadline.passed:
                walking[at : at + size] = self._walking(
                    origins, at_sites[:, rows[at : at + size]].min(axis=2)
                )
        return walking

    def _at_doors(self, plans: Ints, deadline: progress.Deadline) -> Floats:
        """Let everyone set out at once, and queue only at the last road into their nearest sink."""
        peopled, graph, network = self._router.peopled, self._graph, self._problem.network
        # Shelters without a limit are surveyed as one, since a hazard zone has thousands of exits.
        sites, places = self._problem.site_vertices, self._problem.places
        limited, boundless = (
            self._existing[np.isinf(places[self._existing]) == way] for way in (False, True)
        )
        sinks = [*np.concatenate([sites, limited])[:, None], *[boundless] * bool(len(boundless))]

        def survey(together: Ints) -> tuple[Floats, Ints, Ints]:
            routes = graph.routes(together)
            time_s = routes.time_s[peopled]
            return time_s, np.argsort(time_s, kind="stable"), routes.last_edge[peopled]

        surveys = on_all_cores(survey, sinks, steps_each=network.n_vertices)
        time_s, order, last_edge = (np.array(part) for part in zip(*surveys, strict=True))
        # Each sink numbers its own doors, the last roads into it. People on its own vertex have one
        # with no queue.
        doors = [np.unique(row, return_inverse=True) for row in last_edge]
        pace = np.zeros((len(sinks), max(len(edges) for edges, _ in doors)))
        for row, (edges, _) in zip(pace, doors, strict=True):
            row[np.flatnonzero(edges >= 0)] = 1 / network.capacities[edges[edges >= 0]]
        fixed = (
            time_s,
            order,
            np.array([door for _, door in doors]),
            pace,
            places[[sink[0] for sink in sinks]],
        )
        people = (self._people[peopled], self._present[peopled], self._clearance)
        kept = np.tile(np.arange(len(sites), len(sinks)), (len(plans), 1))
        rows = np.hstack([np.searchsorted(self._problem.site_vertices, plans), kept])
        lower_bounds = np.repeat(self.of_any_plan(), len(plans), axis=0)
        steps_each = (len(peopled) + 1) * (rows.shape[1] + lower_bounds.shape[1])
        size = max(1, _BATCH_STEPS // 8 // steps_each)

        def bound(at: int) -> None:
            lower_bounds[at : at + size] = _door_queues(rows[at : at + size], *fixed, *people)

        with progress.task("Bounding plans") as advance:
            for at in range(0, len(plans), 32 * size):
                on_all_cores(
                    bound, range(at, min(at + 32 * size, len(plans)), size), steps_each=size * steps_each
                )
                advance(at / len(plans))
                if deadline.passed:
                    break
        return lower_bounds

    def _queueing(self, moving: Floats, intake: Floats) -> Floats:
        """Bound the cost of letting people in at a given rate."""
        people = np.maximum(moving[..., 0], 0.0)
        growth = np.where(people > 0, moving[..., 1], 0.0)
        pace = np.divide(1.0, intake, out=np.zeros(len(intake)), where=intake > 0)[:, None]
        terms = (
            (people * pace, growth * pace)
            if self._clearance
            else (people**2 * pace / 2, people * growth * pace)
        )
        return np.stack(terms, axis=-1)

    def _walking(self, vertices: Ints, time_s: Floats) -> Floats:
        """Return the cost with no queue at all, from each person's by vertex and plan."""
        unreached = np.isinf(time_s).any(axis=0)
        time_s = np.where(unreached, 0.0, time_s)
        if self._clearance:
            patterns, which = self._patterns
            farthest_s = np.array(
                [time_s[present[vertices]].max(axis=0, initial=0.0) for present in patterns]
            )[which].T
            lower_bounds = np.stack([farthest_s, np.zeros_like(farthest_s)], axis=-1)
        else:
            people = self._peopled_rows if vertices is self._router.peopled else self._people[vertices]
            lower_bounds = np.tensordot(time_s, people, axes=(0, 0))
        lower_bounds[unreached, :, 0] = np.inf
        return lower_bounds


def larger(one: Floats, other: Floats) -> Floats:
    """Take at each anchor the higher of two bounds, with its slope."""
    return np.where(one[..., :1] >= other[..., :1], one, other)


@interruptible
@kernel
def _door_queues(
    plans: Ints,
    time_s: Floats,
    order: Ints,
    door: Ints,
    pace: Floats,
    places: Floats,
    people: Floats,
    present: Bools,
    clearance: bool,
) -> Floats:
    n_people, n_anchors = present.shape
    lower_bounds = np.zeros((len(plans), n_anchors, 2))
    nearest_s, second_s, mine = np.empty(n_people), np.empty(n_people), np.empty(n_people + 1, np.int64)
    # For each door and anchor, when its queue ends and that time's slope; for each anchor, the sums.
    free_at, sums = np.zeros((pace.shape[1], n_anchors, 2)), np.empty((n_anchors, 3))
    for p in range(len(plans)):
        nearest_s[:], second_s[:], sums[:] = np.inf, np.inf, 0.0
        for sink in plans[p]:
            to_sink_s = time_s[sink]
            for v in range(n_people):
                second_s[v] = min(second_s[v], max(nearest_s[v], to_sink_s[v]))
                nearest_s[v] = min(nearest_s[v], to_sink_s[v])
        farthest_s = 0.0
        for v in range(n_people):
            farthest_s = max(farthest_s, nearest_s[v])
            if second_s[v] <= nearest_s[v] * (1 + _NEAR_TIE):  # Only the walk is certain.
                for a in range(n_anchors):
                    if not clearance:
                        sums[a, 0] += people[v, a, 0] * nearest_s[v]
                        sums[a, 1] += people[v, a, 1] * nearest_s[v]
                    elif present[v, a]:
                        sums[a, 0] = max(sums[a, 0], nearest_s[v])
        allowed = farthest_s < np.inf
        for sink in plans[p]:
            count, sums[:, 2] = 0, 0.0
            for i in range(n_people):
                v = order[sink, i]
                if time_s[sink, v] > farthest_s:
                    break
                mine[count] = v
                count += time_s[sink, v] * (1 + _NEAR_TIE) < second_s[v]
            for i in range(count):
                v = mine[i]
                d, walk_s = door[sink, v], time_s[sink, v]
                for a in range(n_anchors):
                    mass, dmass = people[v, a, 0], people[v, a, 1]
                    begin = max(free_at[d, a, 0], walk_s)
                    dbegin = free_at[d, a, 1] * (free_at[d, a, 0] > walk_s)
                    done, ddone = begin + mass * pace[sink, d], dbegin + dmass * pace[sink, d]
                    free_at[d, a, 0], free_at[d, a, 1] = done, ddone
                    sums[a, 2] += mass
                    if not clearance:
                        sums[a, 0] += mass * (begin + done) / 2
                        sums[a, 1] += dmass * done + mass * dbegin
                    elif present[v, a] and done > sums[a, 0]:
                        sums[a, 0], sums[a, 1] = done, ddone
            allowed &= sums[:, 2].max() <= places[sink] * (1 + 2 * OVERFLOW_TOLERANCE)
            free_at[:] = 0.0
        for a in range(n_anchors):
            lower_bounds[p, a, 0], lower_bounds[p, a, 1] = (
                (sums[a, 0], sums[a, 1]) if allowed else (np.inf, 0.0)
            )
    return lower_bounds
