"""Site evacuation shelters with the least worst-case regret.

Names load on first use, so that importing the package loads neither geopandas nor numba.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evac_sink import plugin_api as plugin_api
    from evac_sink import testing as testing
    from evac_sink.api import cost, cost_curve, evaluate, ideal_cost, optimum_curve, solve
    from evac_sink.commands.locate import locate
    from evac_sink.model.budget import Improvement
    from evac_sink.model.errors import InputError, SolverError
    from evac_sink.model.network import PathNetwork, RoadNetwork
    from evac_sink.model.problem import Problem
    from evac_sink.model.routes import Routes
    from evac_sink.model.sinks import Sink
    from evac_sink.model.solution import Solution
    from evac_sink.regret.curves import PiecewiseQuadratic
    from evac_sink.results.outputs import Outputs
    from evac_sink.results.plan import Plan, Plans
    from evac_sink.study.run import StudyResult, run_study

__version__ = "0.3.0"
__all__ = [
    "Improvement",
    "InputError",
    "Outputs",
    "PathNetwork",
    "PiecewiseQuadratic",
    "Plan",
    "Plans",
    "Problem",
    "RoadNetwork",
    "Routes",
    "Sink",
    "Solution",
    "SolverError",
    "StudyResult",
    "cost",
    "cost_curve",
    "evaluate",
    "ideal_cost",
    "locate",
    "optimum_curve",
    "run_study",
    "solve",
]

_HOMES = {
    "api": ("cost", "cost_curve", "evaluate", "ideal_cost", "optimum_curve", "solve"),
    "model.budget": ("Improvement",),
    "model.errors": ("InputError", "SolverError"),
    "model.network": ("PathNetwork", "RoadNetwork"),
    "model.problem": ("Problem",),
    "model.solution": ("Solution",),
    "model.routes": ("Routes",),
    "model.sinks": ("Sink",),
    "commands.locate": ("locate",),
    "results.outputs": ("Outputs",),
    "results.plan": ("Plan", "Plans"),
    "study.run": ("StudyResult", "run_study"),
    "regret.curves": ("PiecewiseQuadratic",),
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def _load(name: str) -> object:
    if name in ("plugin_api", "testing"):
        return import_module(f"{__name__}.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # Or a type checker would accept any name.
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
