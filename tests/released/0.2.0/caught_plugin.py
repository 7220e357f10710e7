"""A solver that reads the hazard's times and the waves, and leaves guided routes to `score`."""

import numpy as np

from evac_sink.plugin_api import SolverSpec, hookimpl, score


def solve(problem):
    network, sites = problem.network, problem.site_vertices
    spare_s = network.hazard_s[sites] - network.departures[-1, 0] - network.leg_s[sites]
    return score(problem, sites[np.argsort(-spare_s, kind="stable")[: problem.shelters]].tolist())


def why_unsuitable(problem):
    limited = problem.site_capacities or problem.network.one_way.any()
    return "it may overfill or strand people" if limited and problem.objective != "caught" else None


@hookimpl
def evac_sink_solvers():
    return [SolverSpec("caught", "The sites that the hazard reaches last.", 1, solve, why_unsuitable)]
