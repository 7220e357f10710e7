"""What some routes to fixed sinks are worth."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.network.evaluator import Layout, Router, overflows
from evac_sink.flow.network.forest import Forest
from evac_sink.model.arrays import Floats
from evac_sink.model.network import Blend
from evac_sink.model.problem import Problem

#: What a split must gain, and what a turn off the quickest way must, as shares of the cost. Each needs a
#: marshal or a sign. For `caught` they are shares of the people.
_SPLIT, _SIGN = 2e-3, 2e-4
_SPLIT_OF_PEOPLE, _SIGN_OF_PEOPLE = 2e-4, 2e-5
#: How much the mean time counts beside the last arrival: to lead the search over flat ground, and in the end.
_LEADING, _FINAL = 0.3, 0.005
#: Takes the costs in the judged scenarios, and returns what is to be least.
Goal = Callable[[Floats], float]


class Score(NamedTuple):
    """Scores sort from best to worst."""

    overflow: float
    value: float
    #: What the search follows, overflow included.
    energy: float
    #: The mean time in queues, where it is known.
    waiting_s: float


class Objective:
    """Judges costs in some scenarios, and capacities in all."""

    def __init__(self, problem: Problem, layout: Layout, scenarios: Sequence[int], goal: Goal) -> None:
        network = layout.network
        self.layout, self._goal, self._kind = layout, goal, problem.objective
        self.router = Router(Problem(network, objective=problem.objective))
        self._blends = [Blend(k, k) for k in scenarios]
        self.people = network.weights[list(scenarios)].mean(axis=0)
        self._total = max(float(self.people.sum()), 1e-300)
        self._limited = problem.objective != "caught" and bool(np.isfinite(layout.places).any())
        self._weights = network.weights.T.copy()
        self._start_s = float(np.prod(network.departures, axis=1).sum())
        self._peopled = np.flatnonzero((self.people > 0) & (layout.routes.sink[: network.n_vertices] >= 0))
        self.mean_s = max(self._free_s(layout.routes), 1e-9)
        lanes = self.router.queues(layout)
        usual = float(lanes.cost_terms(network.weights, self._blends, problem.objective)[:, 0].mean())
        caught = problem.objective == "caught"
        self.split_cost = _SPLIT_OF_PEOPLE * self._total if caught else _SPLIT * usual
        self.sign_cost = _SIGN_OF_PEOPLE * self._total if caught else _SIGN * usual
        self._per_overflow = 20 * max(usual, 1e-9) / self._total

    @property
    def steps(self) -> float:
        """About how many microseconds one score takes."""
        network, flows = self.layout.network, len(self._blends) * (1 + (self._kind == "clearance"))
        groups = len(self.router.peopled) * len(network.departures) * len(network.paces)
        laying_out = 0.045 * min(1 + network.n_vertices / 10_000, 5)  # Large networks miss the cache.
        return (
            130
            + network.n_vertices * (laying_out + 0.002 * network.n_scenarios * self._limited)
            + groups * (0.08 + 0.03 * flows)
        )

    def _free_s(self, routes: Forest) -> float:
        return float(self.people[self._peopled] @ routes.time_s[self._peopled]) / self._total

    def __call__(self, routes: Forest) -> Score:
        weights, lanes = self.layout.network.weights, self.router.queues(self.layout._replace(routes=routes))
        costs = lanes.cost_terms(weights, self._blends, self._kind)[:, 0]
        free_s = self._free_s(routes)
        value = energy = self._goal(costs) + self.split_cost * (len(routes.splits[0]) - 1)
        if self._kind == "caught":  # Of routes that save as many, the shorter are better.
            value = energy = value + 3 * self.split_cost * free_s / self.mean_s
            return Score(0.0, value, energy, np.nan)
        if self._kind == "clearance":
            costs = lanes.cost_terms(weights, self._blends, "aggregate")[:, 0]
        mean_s = float(costs.sum()) / len(costs) / self._total
        if self._kind == "clearance":
            value, energy = value + _FINAL * mean_s, energy + _LEADING * mean_s
        overflow = 0.0
        if self._limited:
            overflow = float(
                overflows(routes.loads(routes.passing(self._weights)), self.layout.places).sum(axis=0).max()
            )
        return Score(overflow, value, energy + self._per_overflow * overflow, mean_s - free_s - self._start_s)
