"""Push people through a tree of first-come, first-served queues.

A stream of people is a stack of events, earliest on top: from this time on, this rate. Only the
part of a stream that changes is ever popped, so long roads cost little. Names that start with ``d``
are slopes in u; times are linear in u for as long as every comparison comes out the same way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import SLACK, interruptible, kernel
from evac_sink.flow.network.queue_tree import ARRIVES, JOINS, QueueTree, TreeArrays
from evac_sink.model.arrays import Floats
from evac_sink.model.errors import InputError
from evac_sink.model.network import Blend
from evac_sink.model.problem import OBJECTIVES

_TIME, _DTIME, _RATE, _PEAK = range(4)
#: Columns of `tree_cost_terms`'s rows: three terms and the reach of the cost.
ROW = 5
_MOST_EVENTS = 30_000_000
_AGGREGATE, _CLEARANCE, _CAUGHT = range(len(OBJECTIVES))


class Trace(NamedTuple):
    """The whole history of one flow."""

    #: A row for each spell of steady queueing: queue, start, end, and the people waiting at both.
    spells: Floats
    #: A row for each change in the rate of arrival: its time, by how much, and at which sink.
    arrivals: Floats
    #: The people who reach each sink in time, whether or not it has room.
    come: Floats
    caught: float


@kernel
def _keep(lo: float, hi: float, margin: float, slope: float, size: float) -> tuple[float, float]:
    # A twin of the sweep's: numba's cache does not notice changes to a kernel in another file.
    room = max(margin, 0.0) + SLACK * size
    return (-room / slope if room + slope * lo < 0 else lo), (-room / slope if room + slope * hi < 0 else hi)


@kernel
def _larger(
    one: float, done: float, other: float, dother: float, lo: float, hi: float
) -> tuple[float, float, float, float]:
    """Return the larger of two values and its slope, and the offsets at which it stays the larger."""
    if other > one:
        one, done, other, dother = other, dother, one, done
    lo, hi = _keep(lo, hi, one - other, done - dother, one)
    return one, done, lo, hi


@kernel
def _mass(start: Floats, end: Floats, u: float, source: int, share: float) -> tuple[float, float]:
    return ((1.0 - u) * start[source] + u * end[source]) * share, (end[source] - start[source]) * share


@kernel
def _push(events: Floats, bottom: int, top: int, scratch: Floats, count: int) -> int:
    """Move events, given earliest first, onto a stream. Each learns the peak rate from then on."""
    peak = events[top - 1, _PEAK] if top > bottom else 0.0
    for i in range(count - 1, -1, -1):
        peak = max(peak, scratch[i, _RATE])
        events[top, _TIME], events[top, _DTIME] = scratch[i, _TIME], scratch[i, _DTIME]
        events[top, _RATE], events[top, _PEAK] = scratch[i, _RATE], peak
        top += 1
    return top


@kernel
def _join(
    events: Floats, bottom: int, middle: int, top: int, scratch: Floats, lo: float, hi: float
) -> tuple[int, float, float]:
    """Add the stream [middle, top) to the stream [bottom, middle)."""
    below, count, rate_below, rate_above = middle, 0, 0.0, 0.0
    while top > middle:
        taken = top - 1
        if below > bottom:
            lead = events[below - 1, _TIME] - events[taken, _TIME]
            dlead = events[below - 1, _DTIME] - events[taken, _DTIME]
            sign = -1.0 if lead < 0 else 1.0
            lo, hi = _keep(lo, hi, sign * lead, sign * dlead, events[taken, _TIME])
            if lead < 0:
                taken = below - 1
        if taken < middle:
            below, rate_below = taken, events[taken, _RATE]
        else:
            top, rate_above = taken, events[taken, _RATE]
        scratch[count, _TIME], scratch[count, _DTIME] = events[taken, _TIME], events[taken, _DTIME]
        scratch[count, _RATE] = rate_below + rate_above
        count += 1
    return _push(events, bottom, below, scratch, count), lo, hi


@kernel
def _room(tree: TreeArrays) -> int:
    """Bound the events of all streams together. Each branch copies those of its split."""
    capacities, _, _, _, sinks, _, first_group, _, _, _, feed, places = tree
    events = np.zeros(len(places) + 1)
    for queue in range(len(capacities)):
        own = 2 * (first_group[queue + 1] - first_group[queue]) if capacities[queue] < np.inf else 0
        events[sinks[queue]] += own + 1 + (events[int(feed[queue, 0])] if feed[queue, 0] >= 0 else 0)
    return int(min(events.sum() + 2, 1e15))


@kernel
def _flow(
    tree: TreeArrays,
    start: Floats,
    end: Floats,
    u: float,
    objective: int,
    out: Floats,
    admitted: Floats,
    spells: Floats,
    arrivals: Floats,
) -> tuple[int, int]:
    """Write the cost and its reach to `out`, and the history as far as there is room for it.

    `admitted` takes the people who reach each sink in time, and that number's slope.
    """
    (
        capacities,
        is_fed,
        role,
        _,
        sinks,
        closes_s,
        first_group,
        group_source,
        group_s,
        group_share,
        feed,
        places,
    ) = tree
    room = _room(tree)
    events, scratch, split = np.empty((room, 4)), np.empty((room, 4)), np.empty((room, 4))
    # Where each split's stream lies in `split`.
    split_at, n_split = np.zeros((len(places), 2), np.int64), 0
    is_split = np.zeros(len(places), np.bool_)
    for queue in range(len(capacities)):
        if feed[queue, 0] >= 0:
            is_split[int(feed[queue, 0])] = True
    bottoms = np.empty(len(capacities) + 1, np.int64)
    depth = top = n_spells = n_arrivals = 0
    lo, hi = -u, 1.0 - u
    cost = dcost = ddcost = last = dlast = unhindered_s = caught = dcaught = 0.0
    admitted[:] = 0.0
    for queue in range(len(capacities)):
        if not is_fed[queue]:
            bottoms[depth] = top
            depth += 1
        bottom, capacity, closes = bottoms[depth - 1], capacities[queue], closes_s[queue]
        group, groups_end = first_group[queue], first_group[queue + 1]
        joined = djoined = lost = dlost = 0.0
        if feed[queue, 0] >= 0:
            source, share, shift_s = int(feed[queue, 0]), feed[queue, 1], feed[queue, 2]
            joined, djoined = share * admitted[source, 0], share * admitted[source, 1]
            for i in range(split_at[source, 0], split_at[source, 1]):
                events[top, _TIME], events[top, _DTIME] = split[i, _TIME] + shift_s, split[i, _DTIME]
                events[top, _RATE], events[top, _PEAK] = share * split[i, _RATE], share * split[i, _PEAK]
                top += 1
        while capacity == np.inf and group < groups_end:
            mass, dmass = _mass(start, end, u, group_source[group], group_share[group])
            joined, djoined = joined + mass, djoined + dmass
            if sinks[queue] >= 0 and (mass or dmass):
                cost, dcost = cost + mass * group_s[group], dcost + dmass * group_s[group]
                unhindered_s = max(unhindered_s, group_s[group])
            group += 1
        busy, count = False, 0
        now = dnow = rate = waiting = dwaiting = 0.0
        while True:
            # Whoever is absent at both ends must not count as the last to arrive.
            while group < groups_end and start[group_source[group]] == 0 and end[group_source[group]] == 0:
                group += 1
            has_group, has_event = group < groups_end, top > bottom
            if not (busy or has_group or (has_event and events[top - 1, _PEAK] > capacity)):
                if not has_event or closes == np.inf:
                    break
                if events[bottom, _TIME] <= closes:
                    lo, hi = _keep(lo, hi, closes - events[bottom, _TIME], -events[bottom, _DTIME], closes)
                    break
            then, dthen = (events[top - 1, _TIME], events[top - 1, _DTIME]) if has_event else (np.inf, 0.0)
            # The next group, or else the closing, comes at a time that does not move with u.
            fixed_s = min(group_s[group], closes) if has_group else closes
            is_fixed = fixed_s <= then and fixed_s < np.inf
            if has_event and fixed_s < np.inf:
                sign = 1.0 if is_fixed else -1.0
                lo, hi = _keep(lo, hi, sign * (then - fixed_s), sign * dthen, then)
            if is_fixed:
                then, dthen = fixed_s, 0.0
            is_group = is_fixed and then < closes

            if busy:
                span, dspan, drain = then - now, dthen - dnow, capacity - rate
                clears = drain > 0 and waiting < drain * span
                if drain > 0 and then < np.inf:
                    sign = 1.0 if clears else -1.0
                    lo, hi = _keep(
                        lo, hi, sign * (span - waiting / drain), sign * (dspan - dwaiting / drain), then
                    )
                if clears:
                    span, dspan, left, dleft = waiting / drain, dwaiting / drain, 0.0, 0.0
                else:
                    left, dleft = max(waiting - drain * span, 0.0), dwaiting - drain * dspan
                mean, dmean = (waiting + left) / 2, (dwaiting + dleft) / 2
                cost, dcost = cost + mean * span, dcost + mean * dspan + dmean * span
                ddcost += dmean * dspan
                if n_spells < len(spells):
                    row = spells[n_spells]
                    row[0], row[1], row[2] = queue, now, now + span if clears else then
                    row[3], row[4] = waiting, left
                n_spells += 1
                waiting, dwaiting = left, dleft
                if clears:
                    scratch[count, _TIME], scratch[count, _DTIME] = min(now + span, then), dnow + dspan
                    scratch[count, _RATE], busy = rate, False
                    count += 1
                    continue

            now, dnow = then, dthen
            if is_fixed and not is_group:  # It closes on those who wait, and on all who are still to come.
                scratch[count, _TIME], scratch[count, _DTIME], scratch[count, _RATE] = now, 0.0, 0.0
                count, lost, dlost = count + 1, waiting, dwaiting
                for i in range(top - 1, bottom - 1, -1):
                    lost = lost + rate * (events[i, _TIME] - now)
                    dlost = dlost + rate * (events[i, _DTIME] - dnow)
                    now, dnow, rate = events[i, _TIME], events[i, _DTIME], events[i, _RATE]
                for g in range(group, groups_end):
                    mass, dmass = _mass(start, end, u, group_source[g], group_share[g])
                    caught, dcaught = caught + mass, dcaught + dmass
                top = bottom
                break
            if is_group:
                mass, dmass = _mass(start, end, u, group_source[group], group_share[group])
                waiting = waiting + mass
                dwaiting = dwaiting + dmass
                joined = joined + mass
                djoined = djoined + dmass
                cost, dcost = cost + mass * now, dcost + dmass * now
                group += 1
            else:
                top -= 1
                rate = events[top, _RATE]
                if abs(rate - capacity) <= SLACK * capacity < np.inf:  # 1.3 + 2.6 must fill a road of 3.9.
                    rate = capacity
            if not busy:
                busy = is_group or rate > capacity
                scratch[count, _TIME], scratch[count, _DTIME] = now, dnow
                scratch[count, _RATE] = capacity if busy else rate
                count += 1
        top = _push(events, bottom, top, scratch, count)
        if sinks[queue] < 0:
            lost, dlost = joined, djoined
        else:
            admitted[sinks[queue], 0] += joined - lost
            admitted[sinks[queue], 1] += djoined - dlost
        caught, dcaught = caught + lost, dcaught + dlost

        if role[queue] == JOINS:
            depth -= 1
            top, lo, hi = _join(events, bottoms[depth - 1], bottom, top, scratch, lo, hi)
        elif role[queue] == ARRIVES and sinks[queue] >= 0 and is_split[sinks[queue]]:
            split_at[sinks[queue], 0], split_at[sinks[queue], 1] = n_split, n_split + top - bottom
            for i in range(bottom, top):
                for column in range(4):
                    split[n_split, column] = events[i, column]
                n_split += 1
            depth, top = depth - 1, bottom
        elif role[queue] == ARRIVES:
            if objective == _CLEARANCE and top > bottom:
                last, dlast, lo, hi = _larger(
                    last, dlast, events[bottom, _TIME], events[bottom, _DTIME], lo, hi
                )
            for i in range(top - 1, bottom - 1 if len(arrivals) else top, -1):
                change = events[i, _RATE] - (events[i + 1, _RATE] if i < top - 1 else 0.0)
                row = arrivals[n_arrivals]
                row[0], row[1], row[2] = events[i, _TIME], change, sinks[queue]
                n_arrivals += 1
            depth, top = depth - 1, bottom

    if objective == _CLEARANCE:
        cost, dcost, lo, hi = _larger(last, dlast, unhindered_s, 0.0, lo, hi)
    elif objective == _CAUGHT:
        cost, dcost = caught, dcaught
        for sink in range(len(places)):
            if places[sink] < np.inf:
                come, dcome, lo, hi = _larger(places[sink], 0.0, admitted[sink, 0], admitted[sink, 1], lo, hi)
                cost, dcost = cost + (come - places[sink]), dcost + dcome
    out[0], out[1], out[2], out[3], out[4] = cost, dcost, ddcost if objective == _AGGREGATE else 0.0, lo, hi
    return n_spells, n_arrivals


@interruptible
@kernel
def _flow_all(tree: TreeArrays, weights: Floats, blends: Floats, objective: int, admitted: Floats) -> Floats:
    out, no_history = np.empty((len(blends), ROW)), np.empty((0, 5))
    for i in range(len(blends)):
        start, end = weights[int(blends[i, 0])], weights[int(blends[i, 1])]
        _flow(
            tree,
            start,
            end,
            blends[i, 2],
            objective,
            out[i],
            admitted[i % len(admitted)],
            no_history,
            no_history,
        )
    return out


def tree_cost_terms(
    tree: QueueTree, weights: Floats, blends: Sequence[Blend], objective: str, admitted: Floats | None = None
) -> Floats:
    """Return the cost's three terms and its reach, at each blend.

    `admitted` takes, by blend and sink, the people who come in time and that number's slope.
    """
    if tree.feed[:, 0].max() >= 0 and _room(tree[:]) > _MOST_EVENTS:
        raise InputError("These routes split and join again too often to follow exactly. Use fewer splits.")
    rows = np.array(blends, dtype=float).reshape(-1, 3)
    admitted = np.empty((1, len(tree.places), 2)) if admitted is None else admitted
    return _flow_all(tree[:], weights, rows, OBJECTIVES.index(objective), admitted)


def trace_tree(tree: QueueTree, people: Floats) -> Trace:
    """Run the same flow for one read-only set of people, and keep its history."""
    room = _room(tree[:])
    out, admitted, arrivals = np.empty(ROW), np.empty((len(tree.places), 2)), np.empty((room, 3))
    while True:
        spells = np.empty((room, 5))
        needed, n_arrivals = _flow(tree[:], people, people, 0.0, _CAUGHT, out, admitted, spells, arrivals)
        if needed <= room:
            return Trace(spells[:needed], arrivals[:n_arrivals], admitted[:, 0], float(out[0]))
        room = needed
