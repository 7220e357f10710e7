"""Give each problem one engine of each kind, so that solving, scoring and reporting share work."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.path.evaluator import Sweep
from evac_sink.flow.path.sweep import sweep as general_sweep
from evac_sink.model.problem import Problem, Solution
from evac_sink.model.sinks import Sink, Sinks
from evac_sink.siting.engine import Engine
from evac_sink.siting.on_network import NetworkEngine
from evac_sink.siting.on_path import PathEngine
from evac_sink.siting.refusals import NoPlanError

#: Engines live as long as their problem. Each holds a copy of it, or the key would never be let go.
_engines: WeakKeyDictionary[Problem, dict[Sweep | None, Engine]] = WeakKeyDictionary()


def _engine(problem: Problem, sweep: Sweep | None) -> Engine:
    kept = _engines.setdefault(problem, {})
    if sweep not in kept:
        kept[sweep] = PathEngine(replace(problem), sweep) if sweep else NetworkEngine(replace(problem))
    return kept[sweep]


def path_engine(problem: Problem, sweep: Sweep = general_sweep) -> Engine:
    """Return the engine for one shelter on a path."""
    return _engine(problem, sweep)


def network_engine(problem: Problem) -> Engine:
    """Return the engine that chooses among vertices."""
    return _engine(problem, None)


def engine_for(problem: Problem) -> Engine:
    """Return the quickest engine that covers all of a problem's plans."""
    return network_engine(problem) if problem.beyond_one_sink_on_a_path else path_engine(problem)


def unrivalled(problem: Problem, sinks: tuple[Sink, ...]) -> Solution:
    """Return the Solution for sinks that are their own only rival, since no plan is allowed."""
    return Solution(sinks, 0.0, float(problem.network.scenario_times[0]), 0.0, 0.0, proven=False)


def score(problem: Problem, sinks: Sinks) -> Solution:
    """Return the true Solution for some sinks, measured against the problem's plans and themselves."""
    checked = problem.checked(sinks)
    try:
        solution = (engine_for(problem) if len(checked) == 1 else network_engine(problem)).score(checked)
    except NoPlanError:
        return unrivalled(problem, checked)
    # Sinks that break the problem's terms may beat every plan, but are not thereby the best.
    limited = problem.site_capacities or any(problem.places_of(sink) < np.inf for sink in checked)
    fits = len(checked) == problem.shelters and not (limited and Router(problem).route(checked).overflow)
    return solution if fits else replace(solution, proven=False)
