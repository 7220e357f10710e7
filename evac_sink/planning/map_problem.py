"""A problem on a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evac_sink import registry
from evac_sink.flow.network.evaluator import Router
from evac_sink.gis.origins import Origins
from evac_sink.gis.roads.graph import RoadGraph
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.options.what_if import MOST_FUTURES
from evac_sink.planning.inputs import Inputs
from evac_sink.planning.legs import Homes
from evac_sink.planning.shelters import (
    NothingToPlanError,
    Shelter,
    Sites,
)
from evac_sink.planning.vertices import Vertices
from evac_sink.siting.refusals import NoPlanError


@dataclass(frozen=True, eq=False)
class MapProblem:
    """A problem, and what ties its first future to the map.

    The network's first vertices and edges are the graph's.
    """

    inputs: Inputs
    name: str
    graph: RoadGraph
    origins: Origins
    #: By pace.
    homes: Sequence[Homes]
    vertices: Vertices
    problem: Problem
    #: The listed sites, in the order of their vertices.
    sites: Sites | None
    #: The vertex of each site, listed or not. If there is none, only the user's shelters are scored.
    candidates: Ints
    existing: dict[Sink, Shelter]
    #: The vertices on safe ground, if that will do.
    exits: Ints
    #: The user's own shelters, if they are to be scored.
    given: dict[Sink, Shelter]
    warnings: list[str]
    #: The same in each later future, with the problem in that one alone.
    others: Sequence["MapProblem"] = ()

    @property
    def each(self) -> list["MapProblem"]:
        return [self, *self.others]

    @property
    def own_plan(self) -> Scheme | None:
        """The user's shelters and improvements, if they are to be scored."""
        built = self.problem.checked_built(self.inputs.options.built or ())
        return (
            Scheme(self.given, built=built) if self.given or self.inputs.options.built is not None else None
        )

    @cached_property
    def router(self) -> Router:
        return Router(self.problem, among=MOST_FUTURES if self.problem.futures else 1)

    def costs(self, plan: Sequence[Sink]) -> Floats:
        """Return a plan's cost in each future and scenario."""
        return np.array([future.router.costs(plan) for future in self.each])

    def worst_of(self, solution: Solution) -> "MapProblem":
        """Return the future in which a solution has its largest regret."""
        return (
            self.each[list(self.problem.futures).index(solution.worst_future)]
            if solution.worst_future
            else self
        )

    def solve(self) -> Solution | None:
        """Run the solver. Where no plan fits, the user's own shelters are still worth scoring."""
        try:
            if self.problem.shelters and not len(self.candidates):
                raise NoPlanError("No site can be used.")
            return registry.installed().solve(self.inputs.options.solver, self.problem)
        except NoPlanError as error:
            reason = error.worded(
                lambda vertex: self.described(self.shelter(Sink(vertex))), self.inputs.people.scenario_names
            )
            if self.own_plan is None:
                raise NothingToPlanError(reason) from error
            self.warnings.append(f"There is no other plan to compare your shelters with. {reason}")
            return None

    def shelter(self, sink: Sink) -> Shelter:
        """Give a sink its gate and its building."""
        if known := self.given.get(sink) or self.existing.get(sink):
            return known
        if self.sites is None:
            return Shelter(
                sink,
                capacity=self.problem.places_of(sink),
                price=self.problem.site_prices.get(sink.vertex or 0, np.nan),
            )
        return self.sites.shelter(int(np.searchsorted(self.candidates, sink.vertex or 0)))

    def described(self, shelter: Shelter) -> str:
        """Name a shelter in a message."""
        if shelter.place:
            return shelter.place.listed(np.array([0]))
        return f"the shelter at {self.graph.plane.place(self.graph.sink_xy(shelter.gate))}"
