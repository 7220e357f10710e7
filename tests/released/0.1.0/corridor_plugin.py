"""A solver for one road, which relies on the order of its vertices."""

import numpy as np

from evac_sink.plugin_api import SolverSpec, hookimpl, score


def why_unsuitable(problem):
    return None if problem.network.path_order else "the roads are not one path"


def solve(problem):
    order, people = problem.network.path_order.vertices.tolist(), problem.network.weights.mean(axis=0)
    middle = np.searchsorted(np.cumsum(people[order]), people.sum() / 2)
    sites = sorted(problem.site_vertices.tolist(), key=lambda site: abs(order.index(site) - middle))
    return score(problem, sites[: problem.shelters])


@hookimpl
def evac_sink_solvers():
    return [SolverSpec("corridor", "The sites nearest to the middle person.", 1, solve, why_unsuitable)]
