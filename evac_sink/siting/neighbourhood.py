"""The plans that lie one move from another, for the local search."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from evac_sink.flow.network.intake import intake_per_s
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Floats, Ints
from evac_sink.siting.cost_table import Evaluations
from evac_sink.siting.descent import swaps
from evac_sink.siting.engine import Selection
from evac_sink.siting.market import Market

#: Until some plan fits, each move tries more sites.
_NEAR_SITES, _FAR_SITES, _SITES_WITHOUT_FIT = 12, 12, 200
#: The share of the sites whose roads count as wide.
_WIDEST = 0.003
#: How many items leave and how many enter, in the order in which such moves are tried.
_PURCHASES, _MOST_PURCHASES = ((0, 1), (1, 1), (1, 0), (0, 2), (1, 2), (2, 1), (2, 2)), 300


class Neighbourhood:
    """Each kind of move yields lists of allowed plans."""

    def __init__(self, market: Market, futures: Sequence[Evaluations], rng: np.random.Generator) -> None:
        self._market, self._futures, self._rng, router = market, futures, rng, futures[0].router
        graph = router.graph_with(router.opens)
        intake = intake_per_s(graph, router.problem.network)[market.sites]
        self._wide = market.sites[intake >= np.sort(intake)[-1 - int(_WIDEST * len(intake)) :][:1]]
        self._near = cache(partial(_nearest_sites, graph, market.sites))
        self._near_wide = cache(partial(_nearest_sites, graph, self._wide))

    def repairs(self, plan: Selection) -> Iterator[list[Selection]]:
        """Move a shelter to people who can reach none. Chance would seldom hit a small piece of road."""
        scheme, sites = self._market.scheme(plan), self._market.sites
        for future in [f for f in self._futures if (f.known(scheme) or [0])[0]][:1]:
            router = future.router
            if len(stranded := router.route(scheme).stranded):
                fullest = stranded[[router.problem.network.weights[:, stranded].sum(axis=0).argmax()]]
                reached = router.graph_with(scheme.built).reversed().routes(fullest).downstream_first
                entering = reached[np.isin(reached, sites)][:1].tolist()
                found = [
                    other for site in self._market.sites_of(plan) for other in swaps(plan, site, entering)
                ]
                yield [other for other in found if self._market.allows(other)]

    def wide_swaps(self, plan: Selection) -> Iterator[list[Selection]]:
        """Move a shelter to one of the sites with the widest roads."""
        for near in (True, False):
            for site in self._rng.permutation(self._market.sites_of(plan)).tolist():
                wide = self._near_wide(site) if near else self._drawn(self._wide, _FAR_SITES)
                yield [other for other in swaps(plan, site, wide) if self._market.allows(other)]

    def swaps(
        self, plan: Selection, guess: Callable[[Selection], Floats | None], has_fit: bool
    ) -> Iterator[list[Selection]]:
        """Move a shelter nearby, and then afar. `guess` prices the swaps, by position and site."""
        sites, chosen = self._market.sites, self._market.sites_of(plan)
        for near in (True, False):
            values = None if near else guess(chosen)
            for position in self._rng.permutation(len(chosen)).tolist():
                entering = self._near(chosen[position]) if near else self._far_sites(has_fit)
                if values is not None:
                    entering = [*_spread(sites[np.argsort(values[position], kind="stable")]), *entering]
                yield [
                    other for other in swaps(plan, chosen[position], entering) if self._market.allows(other)
                ]

    def purchases(self, plan: Selection, has_fit: bool) -> Iterator[list[Selection]]:
        """Drop up to two items and add up to two. Some help only together, as two bridges on one way do."""
        if self._market.spends_all:
            return
        for_sale = [
            item for item in (*self._market.works.tolist(), *self._far_sites(has_fit)) if item not in plan
        ]
        for dropped, added in _PURCHASES:
            found = [
                tuple(sorted({*plan, *entering} - {*leaving}))
                for leaving in itertools.combinations(plan, dropped)
                for entering in itertools.combinations(for_sale, added)
            ]
            found = [other for other in found if self._market.allows(other)]
            yield [found[i] for i in self._rng.permutation(len(found))[:_MOST_PURCHASES]]

    def _far_sites(self, has_fit: bool) -> list[int]:
        sites = self._market.sites
        usual = _FAR_SITES if len(sites) > 60 else 60
        return self._drawn(sites, usual if has_fit else _SITES_WITHOUT_FIT)

    def _drawn(self, items: Ints, count: int) -> list[int]:
        return list(self._rng.choice(items, min(count, len(items)), replace=False).tolist())

    def random_plan(self, kept: Sequence[int] = ()) -> Selection:
        market = self._market
        drawn = [*self._drawn(market.sites, market.most_sites + len(kept)), *market.works.tolist()]
        return market.filled(
            [*kept, *(drawn if market.spends_all else self._rng.permutation(drawn).tolist())]
        )

    def shaken(self, plan: Selection) -> Selection:
        return self.random_plan(self._rng.permutation(plan).tolist()[2:])


def _nearest_sites(graph: Graph, sites: Ints, site: int) -> list[int]:
    reached = graph.routes(np.array([site])).downstream_first[1:]
    return _spread(reached[np.isin(reached, sites)])


def _spread(ranked: Ints) -> list[int]:
    """Return the first sites, and a few at growing ranks, to cross flat ground."""
    strides = (_NEAR_SITES * 1.5 ** np.arange(1, 13)).astype(int)
    return [*ranked[:_NEAR_SITES].tolist(), *ranked[strides[strides < len(ranked)]].tolist()]
