"""What can be bought, and which sets are plans. A number of shelters is a budget in which each costs 1."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.budget import affords
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink
from evac_sink.siting.engine import Selection

#: Fills the row of a plan that has fewer items than others.
NOTHING = -1


class Market:
    """A site is the item numbered as its vertex. The improvements follow the last vertex.

    Attributes
    ----------
    most_sites
        The most that any plan has.
    spends_all
        Whether every plan has that many, as it must where there is no budget.
    """

    def __init__(self, problem: Problem) -> None:
        self._names, self._first_work = list(problem.improvements), problem.network.n_vertices
        self.sites = problem.site_vertices if problem.shelters else problem.site_vertices[:0]
        self.works = self._first_work + np.arange(len(self._names))
        self.items = np.concatenate([self.sites, self.works])
        self.spends_all = problem.budget is None
        self.budget = problem.shelters if problem.budget is None else problem.budget
        self.prices = np.zeros(self._first_work + len(self.works) + 1)
        self.prices[self.sites] = [problem.site_prices.get(site, 1.0) for site in self.sites.tolist()]
        self.prices[self.works] = [work.price for work in problem.improvements.values()]
        affordable = affords(self.budget, np.sort(self.prices[self.sites]).cumsum())
        self.most_sites = min(problem.shelters, int(affordable.sum()))

    def scheme(self, plan: Iterable[int]) -> Scheme:
        items, first = [item for item in plan if item != NOTHING], self._first_work
        built = [self._names[item - first] for item in items if item >= first]
        return Scheme([Sink(item) for item in items if item < first], built=built)

    def selection(self, plan: Sequence[Sink]) -> Selection:
        works = [self._first_work + self._names.index(name) for name in Scheme.of(plan).built]
        return tuple(sorted([*(sink.vertex or 0 for sink in plan), *works]))

    def sites_of(self, plan: Selection) -> Selection:
        return tuple(item for item in plan if item < self._first_work)

    def sites_in(self, rows: Ints) -> Ints:
        """Keep the sites of some rows."""
        width = self.most_sites if self.spends_all else max(self.most_sites, 1)
        return np.where(rows < self._first_work, rows, NOTHING)[:, :width]

    def works_in(self, rows: Ints) -> Bools:
        """Tell which improvements each row has."""
        return np.asarray((rows[:, :, None] == self.works).any(axis=1))

    def allows(self, plan: Selection) -> bool:
        sites = len(self.sites_of(plan))
        has_count = sites == self.most_sites if self.spends_all else sites <= self.most_sites
        return bool(has_count and affords(self.budget, self.prices[list(plan)].sum()))

    def filled(self, wanted: Iterable[int]) -> Selection:
        """Take each item in turn that the budget still allows."""
        plan, spent, sites = set[int](), 0.0, 0
        for item in wanted:
            is_site = item < self._first_work
            if (
                item not in plan
                and affords(self.budget, spent + self.prices[item])
                and sites + is_site <= self.most_sites
            ):
                plan.add(item)
                spent, sites = spent + self.prices[item], sites + is_site
        return tuple(sorted(plan))

    def count(self, most: float) -> float:
        """Count the plans, unless there are more than `most`."""
        if self.spends_all:
            return math.comb(len(self.sites), self.most_sites)
        return math.inf if (rows := self.listed(most)) is None else len(rows)

    def listed(self, most: float = math.inf, *, sites_only: bool = False) -> Ints | None:
        """List every plan, the cheapest first; or None if there are more than `most`."""
        if self.spends_all:
            if (count := self.count(most)) > most:
                return None
            choices = itertools.combinations(self.sites.tolist(), self.most_sites)
            return np.fromiter(itertools.chain.from_iterable(choices), np.int64).reshape(int(count), -1)
        items, levels = self.sites if sites_only else self.items, [np.empty((1, 0), dtype=np.int64)]
        while len(rows := levels[-1]):
            if sum(map(len, levels)) > most or len(rows) * len(items) > 50 * most:
                return None
            fits = affords(self.budget, self.prices[rows].sum(axis=1)[:, None] + self.prices[items])
            fits &= items > rows.max(axis=1, initial=NOTHING)[:, None]
            fits &= (items >= self._first_work) | (rows.shape[1] < self.most_sites)
            row, item = np.nonzero(fits)
            levels.append(np.column_stack([rows[row], items[item]]))
        return self.as_rows(levels)

    def as_rows(self, groups: Sequence[Ints]) -> Ints:
        """Stack rows of several widths, the cheapest first."""
        width = max(not self.spends_all, *(rows.shape[1] for rows in groups if len(rows)))
        padded = [
            np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=NOTHING)
            for rows in groups
            if len(rows)
        ]
        rows = np.vstack(padded)
        return rows[np.argsort(self.price_ranks(rows), kind="stable")]

    def price_ranks(self, rows: Ints) -> Floats:
        """Return prices that are equal where only rounding parts them."""
        return np.asarray((self.prices[rows].sum(axis=1) / (self.budget or 1)).round(11))
