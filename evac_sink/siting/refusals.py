"""Why no plan can be chosen."""

from collections.abc import Callable, Sequence

import numpy as np

from evac_sink.flow.network.evaluator import Layout
from evac_sink.model.errors import InputError
from evac_sink.model.problem import Problem
from evac_sink.siting.market import Market

COUNT_THEM = "The objective caught allows every plan, and counts those whom it fails."


class NoPlanError(InputError):
    """Every plan tried strands people or overfills a shelter."""

    def worded(self, name: Callable[[int], str], scenario_names: Sequence[str]) -> str:
        """Give the message, with other ways to name the shelter on a vertex, and a scenario."""
        return str(self)


def overfull(opening: str, layout: Layout, advice: str) -> NoPlanError:
    """Describe the plan that comes nearest to fitting."""
    vertices, holds, loads = layout.sinks, layout.places, layout.loads().T
    excess = np.maximum(loads - holds, 0)
    overflow, fullest = excess.sum(axis=1).max(), int(excess.max(axis=0).argmax())
    places = f"{holds[holds < np.inf].sum():,.0f} places" + " and a shelter without limit" * bool(
        np.isinf(holds).any()
    )
    error = _OverfullError(
        f"{opening} keeps every shelter within its capacity. There are up to {loads.sum(axis=1).max():,.0f} "
        f"people. The least overflow found is {overflow:,.{0 if overflow >= 10 else 2}f} people, in a plan "
        f"with {places}, where up to {loads[:, fullest].max():,.0f} come to {_on_vertex(vertices[fullest])}, "
        f"which holds {holds[fullest]:,.0f}. {advice}"
    )
    error.vertex = int(vertices[fullest])
    return error


def _on_vertex(vertex: int) -> str:
    return f"the shelter on vertex {vertex}"


class _OverfullError(NoPlanError):
    vertex: int

    def worded(self, name: Callable[[int], str], scenario_names: Sequence[str]) -> str:
        return str(self).replace(_on_vertex(self.vertex), name(self.vertex))


class TooFewPlacesError(NoPlanError):
    """No routes could help."""

    scenario: int

    def worded(self, name: Callable[[int], str], scenario_names: Sequence[str]) -> str:
        return str(self).replace(f"scenario {self.scenario}", scenario_names[self.scenario])


def require_places(problem: Problem) -> None:
    """Refuse a problem in which even the largest sites hold too few."""
    largest = np.sort(problem.places[problem.site_vertices])[::-1][: Market(problem).most_sites]
    places = largest.sum() + problem.places[problem.open_vertices].sum()
    people = problem.network.weights.sum(axis=1)
    if problem.objective != "caught" and (missing := people.max() - places) > 1e-9 * places:
        error = TooFewPlacesError(
            f"There are too few places: {missing:,.{0 if missing >= 10 else 2}f} are missing in scenario "
            f"{people.argmax()}, which has {people.max():,.0f} people for at most {places:,.0f} places. "
            "Allow more shelters, or add larger sites."
            + f" {COUNT_THEM}"
            * bool(problem.futures or problem.budget is not None)
        )
        error.scenario = int(people.argmax())
        raise error
