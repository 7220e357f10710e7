"""Evaluate one side of every vertex of a path in a single pass, for any capacities.

People reach the moving sink in platoons. Each has a mass, a pace (seconds per person) and a gap to
the start of the platoon behind it. Crossing an edge slows every faster platoon to the edge's pace;
one that now outlasts its gap absorbs those behind it. Two devices keep the pass near linear:

- Platoons of equal pace form a group, which is slowed as a whole through its sum of squared masses.
- A heap of the paces at which platoons would outlast their gaps finds the few that now do.

Names that start with ``d`` are slopes in u. Masses and gaps are linear in u for as long as every
comparison comes out the same way, so the cost is an exact quadratic on that interval. Cost only
ever grows by positive terms and no absolute position is used, so long roads lose no digits.
"""

import heapq

import numpy as np

from evac_sink.flow.compiled import SLACK, kernel
from evac_sink.model.arrays import Floats, Ints

_MASS, _DMASS, _GAP, _DGAP = range(4)
_GONE = -2


@kernel
def _holds(lo: float, hi: float, margin: float, slope: float, size: float) -> tuple[float, float]:
    """Narrow the offsets [lo, hi] to those at which a linear margin stays at or above 0."""
    margin = max(margin, 0.0) + SLACK * size
    if margin + slope * hi < 0:
        hi = -margin / slope
    if margin + slope * lo < 0:
        lo = -margin / slope
    return lo, hi


@kernel
def _group_of(platoon: int, group_low: Ints, above: int) -> int:
    """Find a platoon's group, which is known to be below `above`."""
    group = 0
    while above - group > 1:
        middle = (group + above) // 2
        if group_low[middle] <= platoon:
            group = middle
        else:
            above = middle
    return group


@kernel
def sweep(
    travel_s: Floats, capacities: Floats, start: Floats, end: Floats, u: float, first: int, out: Floats
) -> tuple[float, float]:
    """Write the cost of all lower-numbered vertices' people for vertices `first`, `first` + 1, ...

    Each row of `out` takes the value, slope and square coefficient of that cost around `u`, where
    the weights run from `start` (u = 0) to `end` (u = 1). Returns the offsets from `u` between
    which all those quadratics are exact.
    """
    steps = first + len(out) - 1
    lo, hi = -u, 1.0 - u
    if first == 0:
        out[0, 0] = out[0, 1] = out[0, 2] = 0.0
    if steps == 0:
        return lo, hi
    slowest = 1.0 / capacities[:steps].min()
    # A platoon goes by the number of the vertex that leads it.
    platoon = np.empty((steps, 4))
    behind = np.empty(steps, np.int64)
    # Group g holds the platoons from group_low[g] up to the next group's; group 0 is a sentinel.
    group_low = np.empty(steps + 1, np.int64)
    group_pace = np.empty(steps + 1)
    group_squares = np.empty((steps + 1, 3))
    top, group_low[0], group_pace[0] = 0, -1, np.inf
    due = [(np.inf, -1)]
    cost = dcost = ddcost = people = dpeople = 0.0

    for step in range(steps):
        pace = 1.0 / capacities[step]
        mass, dmass = (1.0 - u) * start[step] + u * end[step], end[step] - start[step]
        people, dpeople = people + mass, dpeople + dmass
        squares, dsquares, ddsquares = mass * mass, 2 * mass * dmass, dmass * dmass
        cost = cost + pace / 2 * squares
        dcost = dcost + pace / 2 * dsquares
        ddcost = ddcost + pace / 2 * ddsquares
        old_top, low = top, step
        while group_pace[top] <= pace:
            slower = (pace - group_pace[top]) / 2
            s, ds, dds = group_squares[top, 0], group_squares[top, 1], group_squares[top, 2]
            cost, dcost, ddcost = cost + slower * s, dcost + slower * ds, ddcost + slower * dds
            squares, dsquares, ddsquares = squares + s, dsquares + ds, ddsquares + dds
            low = group_low[top]
            top -= 1

        lead, rear, gap, dgap = step, step - 1, travel_s[step - 1] if step else 0.0, 0.0
        while True:
            while rear >= 0:
                overlap, doverlap = mass * pace - gap, dmass * pace - dgap
                if overlap <= SLACK * gap:
                    break
                lo, hi = _holds(lo, hi, overlap, doverlap, gap)
                whole, dwhole = platoon[rear, _MASS], platoon[rear, _DMASS]
                rear_gap, drear_gap = platoon[rear, _GAP], platoon[rear, _DGAP]
                g = old_top if rear >= low else top
                if group_low[g] > rear:
                    g = _group_of(rear, group_low, g)
                if behind[rear] >= 0:  # Up to now, it had to stay clear of the next one.
                    old = group_pace[g]
                    lo, hi = _holds(lo, hi, rear_gap - whole * old, drear_gap - dwhole * old, rear_gap)
                taken, dtaken, lag, partly = whole, dwhole, 0.0, False
                if rear < low:
                    # A slower platoon lets the queue drain, and may be absorbed only in part.
                    top, lag = g, group_pace[g] - pace
                    spare, dspare = overlap - whole * lag, doverlap - dwhole * lag
                    partly = spare < 0
                    sign = -1.0 if partly else 1.0
                    lo, hi = _holds(lo, hi, sign * spare, sign * dspare, gap)
                    if partly:
                        taken, dtaken = overlap / lag, doverlap / lag
                    both, dboth = 2 * whole - taken, 2 * dwhole - dtaken
                    group_squares[g, 0] -= taken * both
                    group_squares[g, 1] -= taken * dboth + dtaken * both
                    group_squares[g, 2] -= dtaken * dboth
                    grown, dgrown = 2 * mass + taken, 2 * dmass + dtaken
                else:
                    grown, dgrown = 2 * mass, 2 * dmass
                squares += taken * grown
                dsquares += taken * dgrown + dtaken * grown
                ddsquares += dtaken * dgrown
                delay, ddelay = overlap - taken * lag / 2, doverlap - dtaken * lag / 2
                cost += taken * delay
                dcost += taken * ddelay + dtaken * delay
                ddcost += dtaken * ddelay
                mass, dmass = mass + taken, dmass + dtaken
                if partly:
                    platoon[rear, _MASS], platoon[rear, _DMASS] = whole - taken, dwhole - dtaken
                    platoon[rear, _GAP] = rear_gap - taken * group_pace[g]
                    platoon[rear, _DGAP] = drear_gap - dtaken * group_pace[g]
                    gap, dgap = mass * pace, dmass * pace
                    break
                gap, dgap = gap + rear_gap, dgap + drear_gap
                absorbed, rear = rear, behind[rear]
                behind[absorbed] = _GONE

            platoon[lead, _MASS], platoon[lead, _DMASS] = mass, dmass
            platoon[lead, _GAP], platoon[lead, _DGAP], behind[lead] = gap, dgap, rear
            # The front platoon is usually absorbed at the next step, so it is listed only once it
            # survives that.
            listed, its_pace = (step - 1, group_pace[old_top]) if lead == step else (lead, pace)
            if listed >= 0 and behind[listed] >= 0 and its_pace < slowest:
                mass, gap = platoon[listed, _MASS], platoon[listed, _GAP]
                if mass * slowest > gap:
                    heapq.heappush(due, (max(gap / mass, its_pace), listed))

            lead = -1
            while lead < 0 and due[0][0] < pace:
                waiting = heapq.heappop(due)[1]
                if behind[waiting] >= 0:
                    lead = waiting
            if lead < 0:
                break
            mass, dmass = platoon[lead, _MASS], platoon[lead, _DMASS]
            gap, dgap, rear = platoon[lead, _GAP], platoon[lead, _DGAP], behind[lead]
            g = _group_of(lead, group_low, old_top + 1)
            lo, hi = _holds(lo, hi, gap - mass * group_pace[g], dgap - dmass * group_pace[g], gap)

        top += 1
        group_low[top], group_pace[top] = low, pace
        group_squares[top, 0], group_squares[top, 1], group_squares[top, 2] = squares, dsquares, ddsquares
        cost, dcost = cost + people * travel_s[step], dcost + dpeople * travel_s[step]
        row = step + 1 - first
        if row >= 0:
            out[row, 0], out[row, 1], out[row, 2] = cost, dcost, ddcost

    lead = steps - 1
    while behind[lead] >= 0:
        while group_low[top] > lead:
            top -= 1
        gap, pace = platoon[lead, _GAP], group_pace[top]
        slope = platoon[lead, _DGAP] - platoon[lead, _DMASS] * pace
        lo, hi = _holds(lo, hi, gap - platoon[lead, _MASS] * pace, slope, gap)
        lead = behind[lead]
    return lo, hi
