"""Pick the few sets of sites that are worth finding routes for."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from evac_sink.flow.compiled import kernel, on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.latest_starts import latest_starts
from evac_sink.model.arrays import Floats, Ints, sums
from evac_sink.model.progress import Deadline
from evac_sink.siting.descent import descend, swaps
from evac_sink.siting.engine import Selection
from evac_sink.siting.guided.starts import finite_hazard_s

_MOST_SITES, _MOST_ORIGINS = 120, 400
#: Costs are scaled to at most 1, so this is what a person costs who finds no place.
_NO_PLACE = 100.0


class Shortlist:
    """Ranks sets of sites as if no road queued, but with people shared out to fit the shelters."""

    def __init__(self, router: Router, known: Sequence[Selection]) -> None:
        self._problem, self._router, network = router.problem, router, router.problem.network
        self._rng, self._known = np.random.default_rng(0), known
        self._sites = self._drawn_sites()
        existing = self._problem.open_vertices
        limited, boundless = (
            existing[np.isinf(self._problem.places[existing]) == way] for way in (False, True)
        )
        columns = [*self._sites[:, None], *limited[:, None], boundless]
        self._places = np.append(
            self._problem.places[np.concatenate([self._sites, limited])], np.inf if len(boundless) else 0.0
        )
        costs = np.array(on_all_cores(self._costs_to, columns, steps_each=network.n_vertices))
        most = costs[np.isfinite(costs)].max(initial=0.0) or 1.0
        power = 4 if self._problem.objective == "clearance" else 1  # High powers heed the farthest most.
        self._costs = np.minimum(
            (costs / most) ** power, 1.0 if self._problem.objective == "caught" else _NO_PLACE
        )

    def _drawn_sites(self) -> Ints:
        """Keep those of the known plans and the largest, and draw others where people are."""
        problem, sites = self._problem, self._problem.site_vertices
        if len(sites) <= max(_MOST_SITES, 2 * problem.shelters):
            return sites
        nearest = self._router.graph.routes(sites).sink
        people = sums(nearest[nearest >= 0], problem.network.weights.sum(axis=0)[nearest >= 0], len(sites))
        chances = people + people.mean() / 10 + 1e-300
        drawn = self._rng.choice(
            sites, max(_MOST_SITES, 2 * problem.shelters), replace=False, p=chances / chances.sum()
        )
        largest = sites[np.argsort(-problem.places[sites], kind="stable")[: problem.shelters]]
        return np.unique(np.concatenate([drawn, largest, *map(list, self._known)]))

    def _costs_to(self, sinks: Ints) -> Floats:
        network, graph, peopled = self._problem.network, self._router.graph, self._router.peopled
        time_s = graph.routes(sinks).time_s[peopled]
        if self._problem.objective != "caught" or not len(sinks):
            return time_s
        hazard_s, (start_s, share) = finite_hazard_s(network), network.departures.T
        latest_s = latest_starts(graph, hazard_s, sinks, hazard_s[sinks])[0][peopled]
        # Of two ways that save as many, the shorter is better.
        return np.asarray(
            (start_s > latest_s[:, None]) @ share + 0.01 * np.minimum(time_s / (np.median(hazard_s) + 1), 1)
        )

    def best_for(self, people: Floats, count: int, deadline: Deadline) -> list[Selection]:
        """Swap sites from several starts, and return the best sets seen for the people on the vertices."""
        costs, people = self._sampled(people[self._router.peopled])
        fixed, seen = np.arange(len(self._sites), len(self._places)), dict[Selection, float]()
        unplaced = 1.0 if self._problem.objective == "caught" else _NO_PLACE

        def value(plan: Selection) -> float:
            if plan not in seen:
                seen[plan] = _shared_out(costs, people, self._places, np.concatenate([plan, fixed]), unplaced)
            return seen[plan]

        k, n = self._problem.shelters, len(self._sites)
        largest = np.argsort(-self._places[:n], kind="stable")[:k]
        firsts = [largest, *(np.searchsorted(self._sites, plan) for plan in self._known[:2])]
        effort = 3e8 / (len(people) * (k + len(fixed)) ** 2 + 5_000)
        turns = itertools.cycle(range(k))

        def moves(plan: Selection) -> Iterator[list[Selection]]:
            for position in itertools.islice(turns, k * (len(seen) < effort)):
                yield swaps(plan, plan[position], range(n))

        for first in [*firsts, *(self._rng.choice(n, k, replace=False) for _ in range(6))]:
            value(descend(tuple(sorted(first.tolist())), moves, partial(min, key=value), deadline))
        return [tuple(self._sites[list(plan)].tolist()) for plan in sorted(seen, key=value)[:count]]

    def _sampled(self, people: Floats) -> tuple[Floats, Floats]:
        """Let a few origins stand for all, drawn at even steps through the people."""
        if np.count_nonzero(people) > _MOST_ORIGINS:
            drawn = np.searchsorted(
                np.cumsum(people), (np.arange(_MOST_ORIGINS) + 0.5) * people.sum() / _MOST_ORIGINS
            )
            people = np.bincount(drawn, minlength=len(people)) * people.sum() / _MOST_ORIGINS
        return np.ascontiguousarray(self._costs[:, people > 0]), people[people > 0]


@kernel
def _shared_out(costs: Floats, people: Floats, places: Floats, plan: Ints, unplaced: float) -> float:
    """Estimate a transport problem's least cost from below, by raising duals until no shelter overfills."""
    k, m = len(plan), len(people)
    duals, gain, total = np.zeros(k), np.empty(m), 0.0
    for _ in range(max(4, min(30, 2_000 // (m + 1)))):
        changed = False
        for own in range(k):
            if places[plan[own]] == np.inf:
                continue
            gain[:] = unplaced
            for other in range(k):
                for i in range(m if other != own else 0):
                    gain[i] = min(gain[i], costs[plan[other], i] + duals[other])
            gain -= costs[plan[own]]
            keen, dual, load = np.flatnonzero(gain > 0), 0.0, 0.0
            if people[keen].sum() > places[plan[own]]:
                for i in keen[np.argsort(-gain[keen], kind="mergesort")]:
                    load, dual = load + people[i], gain[i]
                    if load > places[plan[own]]:
                        break
            changed, duals[own] = changed or dual != duals[own], dual
        if not changed:
            break
    gain[:] = unplaced
    for own in range(k):
        total -= duals[own] * places[plan[own]] if duals[own] else 0.0
        for i in range(m):
            gain[i] = min(gain[i], costs[plan[own], i] + duals[own])
    return float(
        total
        + (people * gain).sum()
        + unplaced * max(people.sum() - places[plan].sum(), 0.0) * (unplaced > 1)
    )
