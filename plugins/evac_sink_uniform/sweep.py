"""The sweep for one capacity: all platoons have one pace, so only the front one ever grows."""

import numpy as np

from evac_sink.plugin_api import SLACK, Floats, kernel


@kernel
def sweep(
    travel_s: Floats, capacities: Floats, start: Floats, end: Floats, u: float, first: int, out: Floats
) -> tuple[float, float]:
    """Cost one side of a path; see `evac_sink.plugin_api.Sweep`. A leading ``d`` marks a slope in u."""
    steps = first + len(out) - 1
    lo, hi = -u, 1.0 - u
    if first == 0:
        out[0, 0] = out[0, 1] = out[0, 2] = 0.0
    masses, dmasses, gaps_s = np.empty(steps), np.empty(steps), np.empty(steps)
    depth = 0
    cost = dcost = ddcost = people = dpeople = 0.0
    for step in range(steps):
        pace = 1.0 / capacities[step]
        mass, dmass = (1.0 - u) * start[step] + u * end[step], end[step] - start[step]
        people, dpeople = people + mass, dpeople + dmass
        cost += pace / 2 * mass * mass + people * travel_s[step]
        dcost += pace * mass * dmass + dpeople * travel_s[step]
        ddcost += pace / 2 * dmass * dmass
        gap_s = travel_s[step - 1] if step else 0.0
        while depth:
            overlap, doverlap = mass * pace - gap_s, dmass * pace
            # The quadratic ends where this comparison would turn.
            margin, slope = abs(overlap) + SLACK * gap_s, doverlap if overlap > 0 else -doverlap
            if margin + slope * hi < 0:
                hi = -margin / slope
            if margin + slope * lo < 0:
                lo = -margin / slope
            if overlap <= 0:
                break
            depth -= 1
            cost += masses[depth] * overlap
            dcost += masses[depth] * doverlap + dmasses[depth] * overlap
            ddcost += dmasses[depth] * doverlap
            mass, dmass, gap_s = mass + masses[depth], dmass + dmasses[depth], gap_s + gaps_s[depth]
        masses[depth], dmasses[depth], gaps_s[depth] = mass, dmass, gap_s
        depth += 1
        row = step + 1 - first
        if row >= 0:
            out[row, 0], out[row, 1], out[row, 2] = cost, dcost, ddcost
    return lo, hi
