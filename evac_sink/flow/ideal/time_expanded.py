"""The most people that can have arrived by the end of each slot of time: a maximum flow over time.

Take any true flow. Round each detour down to whole slots, and let people wait out the difference at the
arc's far end. Then add up what enters each arc in each slot: that is at most its capacity for the part
of the slot in which it is open. So every true flow is one in the network with a copy of each vertex for
each slot, and no true flow brings more people in by a slot's end than the maximum flow there.

Slots are added one at a time, and paths are sought backwards from the doors. A copy that nobody could
reach once stays out of reach, so it is never searched again. Only a full door breaks that rule, as people
who come later may take the places of others who had a choice. So the last slot searches afresh.
"""

from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.ideal.reduced_costs import Arcs, ReducedNetwork
from evac_sink.model.arrays import Bools, Floats, Ints

#: Less than this share of everyone is a crumb of rounding, and not worth a path.
_CRUMB = 1e-15
#: Counts of people are trusted only to this share of everyone, which covers the crumbs.
ROUNDING = 1e-9
_OUT_OF_REACH = 2**31 - 1


class Arrivals(NamedTuple):
    """People arrived by the end of each slot that there was work enough for, and by door at the last.

    With limited places only the very last slot's count is a maximum.
    """

    by_slot: Floats
    by_door: Floats
    work: float


def arrivals(
    network: ReducedNetwork,
    origin_s: float,
    step_s: float,
    slots: int,
    most_work: float,
    outlasting: Bools | None = None,
) -> Arrivals:
    """Find the maximum flow in `slots` steps from `origin_s`. Work counts looks at an arc.

    In the last slot, the `outlasting` arcs take any number of people, and no time.
    """
    n, everywhere = network.n_vertices, np.arange(network.n_vertices)
    waits = Arcs(everywhere, everywhere, np.full(n, step_s), np.full(n, np.inf), np.full(n, np.inf))
    arcs = waits.joined(network.arcs)
    always = len(arcs.tail)
    if outlasting is not None:
        arcs = arcs.joined(network.arcs.only(outlasting).unhindered())
    count, lag = len(arcs.tail), (arcs.detour_s / step_s).clip(max=slots).astype(np.int64)
    # A link is a way into a vertex: along an arc, or back against the flow on one.
    owner = np.concatenate([arcs.head, arcs.tail])
    order = np.argsort(owner, kind="stable")
    link = np.empty_like(order)
    link[order] = np.arange(2 * count)
    source, shift = np.concatenate([arcs.tail, arcs.head])[order], np.concatenate([-lag, lag])[order]
    start_slot = ((network.start_s - origin_s) / step_s).clip(max=slots).astype(np.int64)
    links = (
        np.searchsorted(owner[order], np.arange(n + 1)),
        source - owner[order] + shift * n,
        np.roll(link, count)[order] + shift * 2 * count,
    )
    timetable = (link, lag, arcs.capacity_per_s, arcs.close_s - origin_s, always)
    groups = (start_slot, network.vertex, network.people)
    return Arrivals(*_fill(links, timetable, groups, network.places, float(step_s), slots, float(most_work)))


def unplaced(network: ReducedNetwork) -> float:
    """Count the people who would find no place even with all the time in the world."""
    at_once = network._replace(arcs=network.arcs.unhindered(), start_s=np.zeros(len(network.people)))
    return left_over(network, arrivals(at_once, 0.0, 1.0, 1, np.inf).by_slot[-1])


def left_over(network: ReducedNetwork, arrived: float) -> float:
    """Count those who have not arrived, erring low."""
    return max(0.0, float(network.people.sum() * (1 - ROUNDING) - arrived))


@interruptible
@kernel
def _fill(
    links: tuple[Ints, Ints, Ints],
    timetable: tuple[Ints, Ints, Floats, Floats, int],
    groups: tuple[Ints, Ints, Floats],
    places: Floats,
    step_s: float,
    slots: int,
    most_work: float,
) -> tuple[Floats, Floats, float]:
    link, lag, capacity_per_s, close_s, always = timetable
    start_slot, vertex, people = groups
    n, width, count = len(links[0]) - 1, len(link), len(lag)
    room, waiting, loads = np.zeros(slots * width), np.zeros(n), np.zeros(len(places))
    level, cursor = np.zeros(slots * n, np.int32), np.zeros(slots * n, np.int32)
    scratch = (level, cursor, np.empty(slots * n, np.int32), np.empty(slots * n, np.int64))
    by_slot, crumb, group, work = np.zeros(slots), _CRUMB * people.sum(), 0, 0.0
    for slot in range(slots):
        for arc in range(count if slot == slots - 1 else always):
            open_s = min(step_s, close_s[arc] - (slot - lag[arc]) * step_s)
            if slot >= lag[arc] and open_s >= 0:
                endless = np.isinf(capacity_per_s[arc])
                room[slot * width + link[arc]] = np.inf if endless else capacity_per_s[arc] * open_s
        while group < len(people) and start_slot[group] <= slot:
            waiting[vertex[group]] += people[group]
            group += 1
        if slot == slots - 1 and (loads >= places - crumb).any():
            level[:] = 0
        work += width
        for door in range(len(places)):
            more = True
            while more and places[door] - loads[door] > crumb:
                if work > most_work:
                    return by_slot[:slot], loads, work
                wanted = places[door] - loads[door]
                reached, more, looks = _levels(links, room, waiting, scratch, slot, door, wanted, crumb)
                if more:
                    loads[door] += _draw(links, room, waiting, scratch, slot, door, wanted, crumb)
                for node in scratch[2][:reached]:
                    level[node] = 0 if more else _OUT_OF_REACH
                work += looks
        by_slot[slot] = loads.sum()
        # Everyone waits on into the next slot, which keeps paths short. Paths may undo that.
        for at in range(n):
            room[slot * width + link[count + at]] += waiting[at] + (loads[at] if at < len(loads) else 0.0)
    return by_slot, loads, work


@kernel
def _levels(
    links: tuple[Ints, Ints, Ints],
    room: Floats,
    waiting: Floats,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray, Ints],
    slot: int,
    door: int,
    wanted: float,
    crumb: float,
) -> tuple[int, bool, int]:
    """Search breadth first from a door. Return the copies reached, whether anyone waits, and the work."""
    first, hop, _ = links
    level, cursor, queue, _ = scratch
    n, width = len(waiting), len(hop)
    queue[0], level[slot * n + door], cursor[slot * n + door] = slot * n + door, 1, 0
    reached, done, enough, found, looks = 1, 0, len(queue), 0.0, 0
    while done < min(reached, enough) and found < wanted:
        node = queue[done]
        layer, vertex = divmod(node, n)
        done += 1
        if layer == slot and waiting[vertex] > crumb:
            if found == 0:  # Going on past the nearest people saves many searches.
                enough = 3 * done + n
            found += waiting[vertex]
        looks += first[vertex + 1] - first[vertex]
        for link in range(first[vertex], first[vertex + 1]):
            other = node + hop[link]
            if room[layer * width + link] > crumb and level[other] == 0:
                level[other], cursor[other], queue[reached] = level[node] + 1, 0, other
                reached += 1
    return reached, found > 0, looks


@kernel
def _draw(
    links: tuple[Ints, Ints, Ints],
    room: Floats,
    waiting: Floats,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray, Ints],
    slot: int,
    door: int,
    wanted: float,
    crumb: float,
) -> float:
    """Bring people in along the levels until every such path is blocked, as Dinic does. Return how many."""
    first, hop, mate = links
    level, cursor, _, path = scratch
    n, width = len(waiting), len(hop)
    node, depth, drawn = slot * n + door, 0, 0.0
    while wanted - drawn > crumb:
        layer, vertex = divmod(node, n)
        if layer == slot and waiting[vertex] > crumb:
            amount = min(waiting[vertex], wanted - drawn)
            for used in path[:depth]:
                amount = min(amount, room[used])
            waiting[vertex] -= amount
            drawn += amount
            at, whole = node, depth
            for step in range(whole - 1, -1, -1):
                link = path[step] % width
                room[path[step]] -= amount
                room[path[step] - link + mate[link]] += amount
                at -= hop[link]
                if room[path[step]] <= crumb:
                    node, depth = at, step
            continue
        link = first[vertex] + cursor[node]
        while link < first[vertex + 1] and not (
            room[layer * width + link] > crumb and level[node + hop[link]] == level[node] + 1
        ):
            link += 1
        cursor[node] = link - first[vertex]
        if link < first[vertex + 1]:
            path[depth] = layer * width + link
            node, depth = node + hop[link], depth + 1
        elif depth:
            depth -= 1
            node -= hop[path[depth] % width]
            cursor[node] += 1
        else:
            break
    return drawn
