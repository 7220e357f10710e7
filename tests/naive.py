"""Slow, obvious twins of the kernels, in exact fractions. They import nothing from the product."""

from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from math import inf


def exact(values):
    return [Fraction(value) for value in values]


def blend(rows, t):
    k = min(int(t), len(rows) - 2) if len(rows) > 1 else 0
    u = Fraction(t) - k
    return [
        (1 - u) * a + u * b
        for a, b in zip(exact(rows[k]), exact(rows[min(k + 1, len(rows) - 1)]), strict=True)
    ]


def side_cost(distances, capacities, people):
    """Integrate the paper's corrected arrival time of the z-th person. Lists run outward from the sink."""
    lines, total, ahead = [], Fraction(0), Fraction(0)
    for h, count in enumerate(people):
        pace = 1 / Fraction(min(capacities[: h + 1]))
        lines.append((distances[h] - ahead * pace, pace))
        crossings = {(b - a) / (p - q) for (a, p), (b, q) in combinations(lines, 2) if p != q}
        cuts = sorted({ahead, ahead + count} | {z for z in crossings if ahead < z < ahead + count})
        for lo, hi in pairwise(cuts):
            total += (hi - lo) * max(a + p * (lo + hi) / 2 for a, p in lines)
        ahead += count
    return total


def path_cost(lengths, capacities, people, x):
    """Cost of a sink x metres along a path, at one second a metre."""
    at = [sum(exact(lengths[:i])) for i in range(len(people))]
    left = [i for i in reversed(range(len(at))) if at[i] < x]
    right = [i for i in range(len(at)) if at[i] > x]
    return side_cost(
        [x - at[i] for i in left], [capacities[i] for i in left], [people[i] for i in left]
    ) + side_cost([at[i] - x for i in right], [capacities[i - 1] for i in right], [people[i] for i in right])


def routes(n, edges, lengths, capacities, sinks, one_way=None):
    """Return each vertex's time to its nearest sink, and its (next vertex, edge)."""
    arcs = [(a, b, e) for e, (a, b) in enumerate(edges)]
    arcs += [(b, a, e) for a, b, e in arcs if not (one_way and one_way[e])]
    time = dict.fromkeys(sinks, Fraction(0))
    for _ in range(n):
        for a, b, e in arcs:
            if b in time and (a not in time or time[b] + Fraction(lengths[e]) < time[a]):
                time[a] = time[b] + Fraction(lengths[e])
    step = {}
    for v in set(time) - set(sinks):
        tied = [
            (-capacities[e], b, e)
            for a, b, e in arcs
            if a == v and b in time and time[b] + Fraction(lengths[e]) == time[v]
        ]
        step[v] = min(tied)[1:]
    return time, step


def serve(streams, groups, capacity):
    """Simulate one queue.

    Streams are (start, end, rate), groups (time, people); returns streams and the queue.
    """
    times = sorted({t for s in streams for t in s[:2]} | {t for t, _ in groups})
    out, waiting, history = [], Fraction(0), []
    for now, then in zip(times, [*times[1:], None], strict=True):
        before = waiting
        waiting += sum(count for t, count in groups if t == now)
        history.append((now, before, waiting))
        rate = sum(r for start, end, r in streams if start <= now < end)
        empty_at = now + waiting / (capacity - rate) if rate < capacity else None
        if empty_at is None or (then is not None and empty_at >= then):
            out.append((now, then, capacity))
            waiting += (rate - capacity) * (then - now)
        else:
            out += [(now, empty_at, capacity), (empty_at, then or empty_at, rate)]
            history.append((empty_at, 0, 0))
            waiting = Fraction(0)
    return [s for s in out if s[1] > s[0] and s[2]], history


def until(streams, closes):
    """Cut streams off at a time."""
    return [(start, min(end, closes), rate) for start, end, rate in streams if start < closes]


def simulate(n, edges, lengths, capacities, groups, sinks, one_way=None, hazard_s=None, arrows=None):
    """Run every road's queue, upstream first. Groups are (vertex, start time, people).

    Arrows are (vertex, edge, share), by default those of the nearest routes. Returns each sink's
    streams and groups that arrive, and for each vertex its last queue's history.
    """
    if arrows is None:
        step = routes(n, edges, lengths, capacities, sinks, one_way)[1]
        arrows = [(v, e, 1) for v, (_, e) in step.items()] + [(v, -1, 1) for v in sinks]
    before = {v: [at for at, e, _ in arrows if e >= 0 and sum(edges[e]) - at == v] for v in range(n)}
    closes = [t if t == inf else Fraction(t) for t in hazard_s or [inf] * n]
    inflow, queues, arrivals = {v: [] for v in range(n)}, {}, {sink: ([], []) for sink in sinks}
    for v in TopologicalSorter(before).static_order():
        for e, share in [(e, Fraction(share)) for at, e, share in arrows if at == v]:
            own = [(Fraction(t), share * Fraction(count)) for at, t, count in groups if at == v and count]
            streams = [(start, end, share * rate) for start, end, rate in inflow[v]]
            if e < 0:
                arrivals[v] = until(streams, closes[v]), [(t, count) for t, count in own if t <= closes[v]]
            elif own or streams:
                out, queues[v] = serve(streams, own, Fraction(capacities[e]))
                length = Fraction(lengths[e])
                inflow[sum(edges[e]) - v] += [
                    (a + length, b + length, r) for a, b, r in until(out, closes[v])
                ]
    return arrivals, queues


def network_cost(
    edges, lengths, capacities, people, sinks, objective="aggregate", one_way=None,
    departures=((0, 1),), hazard_s=None, places=None, arrows=None,
):  # fmt: skip
    n, hazard_s = len(people), hazard_s if objective == "caught" else None
    groups = [
        (v, Fraction(t), count * Fraction(share)) for v, count in enumerate(people) for t, share in departures
    ]
    arrivals, _ = simulate(n, edges, lengths, capacities, groups, sinks, one_way, hazard_s, arrows)
    come = {
        sink: sum(rate * (end - start) for start, end, rate in streams) + sum(count for _, count in there)
        for sink, (streams, there) in arrivals.items()
    }
    if objective == "caught":
        return sum(people) - sum(min(count, (places or {}).get(sink, inf)) for sink, count in come.items())
    if sum(come.values()) < sum(people):
        return inf
    streams, there = ([item for own in arrivals.values() for item in own[part]] for part in (0, 1))
    if objective == "clearance":
        return max([0, *(end for _, end, _ in streams), *(t for t, _ in there)])
    return sum(rate * (end**2 - start**2) / 2 for start, end, rate in streams) + sum(
        t * count for t, count in there
    )
