"""Pick the cheapest way to evaluate one set of sinks."""

from collections.abc import Callable, Sequence

import numpy as np

from evac_sink.flow.costs import Choice, Evaluator
from evac_sink.flow.network.evaluator import PlanEvaluator, Router
from evac_sink.flow.path.evaluator import PathEvaluator
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink


def numbers_for(choice: Choice) -> Ints:
    """Return what must be evaluated to know a choice's cost."""
    return np.arange(choice.number, choice.number + (2 if choice.share else 1))


def cost_function(problem: Problem, sinks: Sequence[Sink]) -> Callable[[Blend], Floats]:
    """Return the function from a blend to these checked sinks' three terms and reach."""
    evaluator: Evaluator
    if len(sinks) == 1 and Scheme.of(sinks).routes is None and problem.beyond_one_sink_on_a_path is None:
        evaluator = path = PathEvaluator(problem.network)
        choice = path.choice(sinks[0])
    else:
        evaluator, choice = PlanEvaluator(Router(problem), [sinks]), Choice(0)
    return lambda blend: evaluator.costs_at(blend, numbers_for(choice)).of(choice)
