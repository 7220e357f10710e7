"""The classic median: the site nearest to the average population, as if no road ever jammed."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evac_sink.plugin_api import Problem, Solution, SolverSpec, hookimpl, score


def why_unsuitable(problem: Problem) -> str | None:
    if problem.shelters > 1 or problem.existing or problem.site_capacities:
        return "it places one shelter, with no others and no limit on its size"
    return "it does not follow one-way roads" if problem.network.one_way.any() else None


def solve(problem: Problem) -> Solution:
    network, sites = problem.network, problem.site_vertices
    # A sparse array adds parallel roads up, so only the quickest of each pair goes in.
    by_time = np.argsort(network.travel_s)
    pairs, quickest = np.unique(np.sort(network.edges[by_time]), axis=0, return_index=True)
    graph = csr_array((network.travel_s[by_time][quickest], pairs.T), shape=(network.n_vertices,) * 2)

    people, total_person_s = network.weights.mean(axis=0), np.zeros(len(sites))
    for vertex in np.flatnonzero(people):
        total_person_s += people[vertex] * dijkstra(graph, directed=False, indices=vertex)[sites]
    # `score` brings the queues back, and says what this site can really lose.
    return score(problem, [sites[total_person_s.argmin()]])


@hookimpl
def evac_sink_solvers() -> list[SolverSpec]:
    summary = "The median of the average population. Ignores queues and uncertainty."
    return [SolverSpec("median", summary, api_version=1, solve=solve, why_unsuitable=why_unsuitable)]
