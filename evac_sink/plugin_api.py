"""All that a solver plugin imports."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import pluggy

from evac_sink.flow.compiled import SLACK, kernel
from evac_sink.flow.path.evaluator import Sweep
from evac_sink.flow.path.sweep import sweep as general_sweep
from evac_sink.model.arrays import Floats
from evac_sink.model.budget import Improvement
from evac_sink.model.errors import InputError
from evac_sink.model.network import PathNetwork, RoadNetwork
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Routes
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.siting.scoring import engine_for, path_engine, score

__all__ = [
    "API_VERSION",
    "SLACK",
    "Floats",
    "Improvement",
    "InputError",
    "PathNetwork",
    "Problem",
    "RoadNetwork",
    "Routes",
    "Sink",
    "Solution",
    "SolverSpec",
    "Sweep",
    "hookimpl",
    "kernel",
    "score",
    "search_path",
    "search_sites",
]

API_VERSION = 1
hookimpl = pluggy.HookimplMarker("evac_sink")
hookspec = pluggy.HookspecMarker("evac_sink")


@dataclass(frozen=True)
class SolverSpec:
    """One solver that a plugin offers.

    Attributes
    ----------
    name
        What users pass as ``solver``.
    summary
        One line for ``evac-sink plugins``.
    api_version
        The version of this module that the solver was written for.
    solve
        Answers a problem.
    why_unsuitable
        Says why the solver cannot take a problem, or returns None if it can.
    auto_rank
        Among the bundled solvers that can take a problem, ``auto`` picks the highest.
    takes
        Which of ``"futures"``, ``"speeds"`` and ``"budget"`` the solver heeds. It is given no others.
    """

    name: str
    summary: str
    api_version: int
    solve: Callable[[Problem], Solution]
    why_unsuitable: Callable[[Problem], str | None] | None = None
    auto_rank: Callable[[Problem], int] | None = None
    takes: Collection[str] = ()

    def declines(self, problem: Problem) -> str | None:
        """Say why the solver cannot take a problem, by what it `takes` and then by `why_unsuitable`."""
        if unknown := [name for name in problem.needs if name not in self.takes]:
            return f"it does not say that it takes {' or '.join(unknown)}"
        return self.why_unsuitable(problem) if self.why_unsuitable else None


@hookspec
def evac_sink_solvers() -> Iterable[SolverSpec]:  # type: ignore[empty-body]
    """Return the solvers that this plugin offers."""


def search_path(problem: Problem, sweep: Sweep = general_sweep) -> Solution:
    """Solve for one shelter on a path exactly, taking its costs from the given sweep."""
    if reason := problem.beyond_one_sink_on_a_path:
        raise InputError(f"search_path cannot take this problem: {reason}.")
    return path_engine(problem, sweep).best()


def search_sites(problem: Problem) -> Solution:
    """Choose the best vertices on any network, and for a guided problem the routes too."""
    if not problem.allows_edges:
        return engine_for(problem).best()
    # A point inside an edge may beat every vertex, so the bounds must take those in too.
    vertices = path_engine(replace(problem, sites=tuple(problem.site_vertices.tolist()))).best()
    return score(problem, vertices.sinks)
