"""Follow people through a flow that the hazard stops: who is caught, where, and by how much."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import SLACK, interruptible, kernel
from evac_sink.flow.network.history import ArrivalCurve, History
from evac_sink.model.arrays import Floats, Ints

#: A place in a group's line this near its ends stands for its first and last person.
_HAIR = 1e-9
_Roads = tuple[Floats, Ints, Ints, Floats, Ints, Ints, Floats]
_Queues = tuple[Ints, Floats, Ints, Floats, Floats]


class Trajectories(NamedTuple):
    """For each group. Past a split, its last person is taken to go whichever way is worst."""

    caught_share: Floats
    #: The vertex at which its last person is caught, or -1.
    caught_at: Ints
    #: That person's least lead over the hazard along the way; negative if it is too late.
    spare_s: Floats
    #: How many times as fast they would have to move to stay ahead of it, with no queues.
    haste: Floats
    #: When its first and last person arrive.
    first_s: Floats
    last_s: Floats


def trajectories(history: History, set_out_s: Floats, full: Floats | None = None) -> Trajectories:
    """Follow every group of a run, given when each left home and any shared `filling`."""
    of, tree, spells, routes = history.of, history.of.tree, history.trace.spells, history.of.routes
    queue_at = np.full(len(routes.sink), -1)
    queued = np.flatnonzero(np.isfinite(tree.capacity))
    queue_at[tree.vertex[queued]] = queued
    first_spell = np.searchsorted(spells[:, 0], np.arange(len(tree.capacity) + 1))
    vertex = routes.vertex_of_node
    roads = (
        routes.time_s,
        routes.next_vertex,
        routes.sink,
        of.hazard_s,
        vertex,
        routes.splits[0],
        routes.splits[2],
    )
    full = filling([history], [1.0], tree.places[: routes.n_sinks]) if full is None else full
    queues = (queue_at, tree.capacity, first_spell, spells, full)
    return Trajectories(
        *_trajectories(roads, queues, of.vertex, of.start_s, set_out_s, history.people[of.merged])
    )


def arrivals(history: History) -> tuple[Floats, Floats]:
    """Return the arrival of each group's first and last person; NaN for an empty group."""
    if not len(history.of.routes.splits[1]):
        return history.groups()  # Far quicker on long routes, but it cannot split a traveller.
    found, is_empty = trajectories(history, history.of.start_s), history.people[history.of.merged] == 0
    return np.where(is_empty, np.nan, found.first_s), np.where(is_empty, np.nan, found.last_s)


def filling(paces: Sequence[History], shares: Sequence[float], places: Floats) -> Floats:
    """Return when each sink is full, and the share that gets in of those who come at that very instant."""
    full = np.tile([np.inf, 1.0], (len(places), 1))
    for sink in np.flatnonzero(np.dot(shares, [own.come for own in paces]) > places):
        curve = ArrivalCurve.mixed([own.arrivals_at(np.arange(len(places)) == sink) for own in paces], shares)
        time_s, people = np.append(0.0, curve.time_s), np.append(0.0, curve.people)
        at = min(int(np.searchsorted(people, places[sink], side="right")), len(people) - 1)
        share = (places[sink] - people[at - 1]) / max(people[at] - people[at - 1], 1e-300)
        full[sink] = (
            time_s[at - 1] + share * (time_s[at] - time_s[at - 1]),
            share if time_s[at] == time_s[at - 1] else 1,
        )
    return full


@kernel
def _waiting(spells: Floats, first: int, stop: int, time_s: float) -> float:
    """Return the people in one queue just after a time."""
    low = first
    while low < stop:
        middle = (low + stop) // 2
        low, stop = (middle + 1, stop) if spells[middle, 1] <= time_s else (low, middle)
    if low == first or time_s >= spells[low - 1, 2]:
        return 0.0
    _, start_s, end_s, before, after = spells[low - 1]
    return float(before + (after - before) * (time_s - start_s) / (end_s - start_s))


@kernel
def _walk(
    roads: _Roads, queues: _Queues, vertex: int, start_s: float, set_out_s: float, behind: float
) -> tuple[float, int, float, float, float, float]:
    """Return one person's Trajectories, with so many of their own group `behind` them."""
    time_s, next_vertex, sink, hazard_s, vertex_of, first_branch, branch_share = roads
    queue_at, capacity, first_spell, spells, full = queues
    n, now_s = len(time_s) - len(branch_share), start_s + time_s[vertex]
    caught, worst_at, spare_s, haste, first_s, last_s = 0.0, -1, np.inf, 0.0, np.inf, 0.0
    # Coming at the very time is in time, until a queue has spread the group out: hence the margin.
    ways = [(vertex, 1.0, now_s, now_s, behind, -2 * SLACK * now_s - 1e-300, -1)]
    while ways:
        node, share, now_s, free_s, behind, margin_s, caught_at = ways.pop()
        ahead = node
        while ahead >= 0:
            node, ahead = ahead, next_vertex[ahead]
            queue = queue_at[node]
            if queue >= 0:
                waiting = _waiting(spells, first_spell[queue], first_spell[queue + 1], now_s)
                now_s, behind, margin_s = now_s + max(waiting - behind, 0.0) / capacity[queue], 0.0, 0.0
            lead_s = hazard_s[node] + time_s[node] - now_s
            spare_s = min(spare_s, lead_s)
            if caught_at < 0 and lead_s <= margin_s:
                caught_at = vertex_of[node]
            moving_s, allowed_s = free_s - time_s[node] - set_out_s, hazard_s[node] - set_out_s
            haste = max(haste, moving_s / allowed_s if allowed_s > 0 else np.inf)
        split = sink[node] - len(full)
        if split >= 0:
            for branch in range(first_branch[split], first_branch[split + 1]):
                part, onward = branch_share[branch], n + branch
                then_s = now_s - time_s[node] + time_s[onward]
                freely_s = free_s - time_s[node] + time_s[onward]
                ways.append((onward, share * part, then_s, freely_s, behind * part, margin_s, caught_at))
            continue
        full_s, last_in = full[sink[node]]
        is_last = abs(now_s - full_s) <= -margin_s
        lost = 1.0 if caught_at >= 0 else 1.0 - last_in if is_last else 1.0 * (now_s > full_s)
        if lost and worst_at < 0:
            worst_at = caught_at if caught_at >= 0 else vertex_of[node]
        caught, first_s, last_s = caught + share * lost, min(first_s, now_s), max(last_s, now_s)
    return caught, worst_at, spare_s, haste, first_s, last_s


@interruptible
@kernel
def _trajectories(
    roads: _Roads, queues: _Queues, vertex: Ints, start_s: Floats, set_out_s: Floats, people: Floats
) -> tuple[Floats, Ints, Floats, Floats, Floats, Floats]:
    n = len(vertex)
    share, caught_at, spare_s, haste = np.ones(n), vertex.copy(), np.full(n, np.nan), np.full(n, np.inf)
    first_s, last_s = np.full(n, np.nan), np.full(n, np.nan)
    for g in range(n):
        if roads[2][vertex[g]] < 0:
            continue
        who = (roads, queues, vertex[g], start_s[g], set_out_s[g])
        last, caught_at[g], spare_s[g], haste[g], _, last_s[g] = _walk(*who, _HAIR * people[g])
        first, _, _, _, first_s[g], _ = _walk(*who, (1 - _HAIR) * people[g])
        # Those farther back in the line are caught first, so halve the stretches on which fates differ.
        share[g], stretches = 0.0, [(0.0, 1.0, last, first)]
        while stretches:
            back, front, of_back, of_front = stretches.pop()
            if of_back == of_front or front - back < _HAIR:
                share[g] += (front - back) * of_back
            else:
                middle = (back + front) / 2
                of_middle = _walk(*who, middle * people[g])[0]
                stretches.extend([(back, middle, of_back, of_middle), (middle, front, of_middle, of_front)])
    return share, caught_at, spare_s, haste, first_s, last_s
