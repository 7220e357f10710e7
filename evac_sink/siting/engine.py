"""What solvers, scoring and reports ask of a problem, whichever way it is searched."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem, Solution
from evac_sink.model.progress import Deadline
from evac_sink.model.sinks import Sink

#: How long a search that may never end in a proof runs when the problem sets no limit.
DEFAULT_SEARCH_S = 60.0
#: Takes plans as rows of vertices, and tells which may be chosen.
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
            self._best = self._solve(self._deadline())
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
    def optima(self, blends: Sequence[Blend]) -> list[tuple[tuple[Sink, ...], float]]:
        """Return the best plan for each blend alone, with its cost."""

    @abstractmethod
    def site_regrets(self) -> SiteRegrets:
        """Return what is known of every site."""
