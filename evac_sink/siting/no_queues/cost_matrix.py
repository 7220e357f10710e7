"""What each origin costs at each site, if no road queued."""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.free_flow import FreeFlow, at_one_pace
from evac_sink.model.arrays import Floats, Ints, sums
from evac_sink.model.network import RoadNetwork
from evac_sink.model.progress import Deadline

#: Each takes 12 bytes.
_MOST_PAIRS, _PAIRS_A_SECOND_OF_LIMIT = 2e7, 1e6
_BATCH = 64
Columns = NDArray[np.int32]


class CostMatrix(NamedTuple):
    """Origin i has the pairs from ``first[i]`` to ``first[i + 1]``, cheapest first."""

    first: Ints
    site: Columns
    cost: Floats
    #: An origin's cost if none of its pairs' sites is chosen.
    otherwise: Floats
    n_sites: int


#: The last matrix lives as long as its network, so that plans for several numbers of shelters share it.
_last: weakref.WeakKeyDictionary[RoadNetwork, tuple[object, CostMatrix, Floats]] = weakref.WeakKeyDictionary()


def cost_matrix_of(router: Router, limit_s: float, among: int = 1) -> tuple[CostMatrix, Floats]:
    """Return the matrix, and the people by scenario and origin. `among` matrices share the limits."""
    problem = router.problem
    key = (
        problem.sites,
        problem.open_vertices.tobytes(),
        problem.objective,
        problem.time_limit,
        router.opens,
        among,
    )
    if (kept := _last.get(problem.network)) is None or kept[0] != key:
        if len(_last) >= among:
            _last.clear()
        kept = _last[problem.network] = (
            key,
            *_measured(at_one_pace(router)[0], limit_s / among, _MOST_PAIRS / among),
        )
    return kept[1:]


def _measured(router: Router, limit_s: float, most_pairs: float) -> tuple[CostMatrix, Floats]:
    free_flow, network, sites = FreeFlow(router), router.problem.network, router.problem.site_vertices
    origins, deadline = router.peopled[free_flow.today[router.peopled] > 0], Deadline(0.4 * limit_s)
    most = min(most_pairs, _PAIRS_A_SECOND_OF_LIMIT * limit_s) / max(len(sites), network.n_vertices / 4)
    groups = _pooled(router, origins, max(int(most), 8))

    def row(group: Ints) -> tuple[Ints, Floats, float]:
        costs, today = free_flow.at_sites(group), float(free_flow.today[group].min())
        useful = np.flatnonzero(costs < today)
        useful = useful[np.argsort(costs[useful], kind="stable")]
        return useful.astype(np.int32), costs[useful], today

    rows: list[tuple[Ints, Floats, float]] = []
    for at in range(0, len(groups), _BATCH):
        if not (at and deadline.passed):  # Leaving origins out keeps every bound true.
            rows += on_all_cores(row, groups[at : at + _BATCH], steps_each=network.n_vertices)
    cost = np.concatenate([np.empty(0), *(costs for _, costs, _ in rows)])
    otherwise = np.array([today for *_, today in rows])
    otherwise[np.isinf(otherwise)] = np.ceil(
        10 * cost.max(initial=1.0)
    )  # To be stranded costs more than anything.
    matrix = CostMatrix(
        np.cumsum([0, *(len(useful) for useful, _, _ in rows)]),
        np.concatenate([np.empty(0, np.int32), *(useful for useful, _, _ in rows)]),
        cost,
        otherwise,
        len(sites),
    )
    people = [network.weights[:, group].sum(axis=1) for group in groups[: len(rows)]]
    return matrix, np.reshape(people, (len(rows), network.n_scenarios)).T.copy()


def _pooled(router: Router, origins: Ints, most: int) -> list[Ints]:
    """Group origins round drawn centres, if there are too many.

    A group costs what its cheapest member does.
    """
    rng = np.random.default_rng(0)
    if len(origins) <= most:
        return list(rng.permutation(origins)[:, None])
    people = router.problem.network.weights[:, origins].sum(axis=0)
    centres = rng.choice(origins, most, replace=False, p=np.sqrt(people) / np.sqrt(people).sum())
    group = router.graph.routes(centres).sink[origins] + 1
    ends = np.cumsum(sums(group, np.ones(len(group)))).astype(np.int64)
    return [members for members in np.split(origins[np.argsort(group, kind="stable")], ends) if len(members)]


def side_by_side(each: Sequence[tuple[CostMatrix, Floats]]) -> tuple[CostMatrix, Floats]:
    """Make one matrix of several futures', in which each one's scenarios have people on its own origins."""
    if len(each) == 1:
        return each[0]
    first, site, cost, otherwise, n_sites = zip(*(matrix for matrix, _ in each), strict=True)
    ends = np.cumsum(np.concatenate([[0], *map(np.diff, first)]))
    matrix = CostMatrix(
        ends, np.concatenate(site), np.concatenate(cost), np.concatenate(otherwise), n_sites[0]
    )
    return matrix, np.ascontiguousarray(block_diag(*(people for _, people in each)))
