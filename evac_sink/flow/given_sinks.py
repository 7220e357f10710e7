"""Pick the cheapest way to price one set of sinks."""

from collections.abc import Callable, Sequence

import numpy as np

from evac_sink.flow.costs import Choice, Pricer
from evac_sink.flow.network.evaluator import PlanPricer, Router
from evac_sink.flow.path.evaluator import PathPricer
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.sinks import Sink


def numbers_for(choice: Choice) -> Ints:
    """Return what must be priced to know a choice's cost."""
    return np.arange(choice.number, choice.number + (2 if choice.share else 1))


def cost_function(problem: Problem, sinks: Sequence[Sink]) -> Callable[[Blend], Floats]:
    """Return the function from a blend to these checked sinks' three terms and reach."""
    pricer: Pricer
    if len(sinks) == 1 and problem.beyond_one_sink_on_a_path is None:
        pricer = path = PathPricer(problem.network)
        choice = path.choice(sinks[0])
    else:
        pricer, choice = PlanPricer(Router(problem), [sinks]), Choice(0)
    return lambda blend: pricer.price(blend, numbers_for(choice)).of(choice)
