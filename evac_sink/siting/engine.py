"""What solvers, scoring and reports ask of a problem, whichever way it is searched."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.progress import Deadline, clock
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution

#: The chosen items of a `Market`, in rising order.
Selection = tuple[int, ...]
#: How long a search that may never end in a proof runs when the problem sets no limit.
DEFAULT_SEARCH_S = 60.0
#: Takes plans as rows of a `Market`, and tells which may be chosen.
PlanFilter = Callable[[Ints], Bools]


@dataclass(frozen=True)
class SiteRegrets:
    """For each of a problem's site vertices, the least largest regret of a plan that uses it."""

    #: A lower bound; infinite where no allowed plan uses the site, and NaN where nothing is known.
    regret: Floats
    #: Where that bound is the value itself.
    exact: Bools
    #: Where it comes from the plan's own costs. Elsewhere it may be far too low to rank sites by.
    computed: Bools

    @classmethod
    def unknown(cls, count: int) -> "SiteRegrets":
        return cls(np.full(count, np.nan), np.zeros(count, dtype=bool), np.zeros(count, dtype=bool))


class Engine(ABC):
    """One problem's search. It keeps its work, so further questions are cheap."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._best: Solution | None = None

    def best(self) -> Solution:
        """Return the plan of least largest regret, or the best found within the time limit."""
        if self._best is None:
            cuts, best = clock.cuts, self._solve(self._deadline())
            self._best = replace(best, cut_short=clock.cuts > cuts and not best.proven)
        return self._best

    def _deadline(self) -> Deadline:
        """Start the clock for one search."""
        return Deadline(self.problem.time_limit)

    @abstractmethod
    def _solve(self, deadline: Deadline) -> Solution: ...

    @abstractmethod
    def score(self, sinks: tuple[Sink, ...]) -> Solution:
        """Measure checked sinks against the problem's plans and themselves."""

    @abstractmethod
    def best_among(self, allowed: PlanFilter, deadline: Deadline) -> Solution | None:
        """Return the best plan of vertices that a filter allows, still measured against all plans."""

    @abstractmethod
    def optima(self, blends: Sequence[Blend], future: int = 0) -> list[tuple[tuple[Sink, ...], float]]:
        """Return the best plan for each blend of one future alone, with its cost."""

    def best_within(self, futures: Sequence[int], deadline: Deadline) -> Solution:
        """Return the best plan if only some of the futures can come. The search shares this one's work."""
        return self.best()

    def regret_in(self, plan: tuple[Sink, ...], future: int, deadline: Deadline) -> float:
        """Return a plan's largest regret in one future, against the plans that all futures allow."""
        return self.score(plan).max_regret

    @abstractmethod
    def site_regrets(self) -> SiteRegrets:
        """Return what is known of every site."""
