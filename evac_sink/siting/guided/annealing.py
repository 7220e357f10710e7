"""Improve routes by simulated annealing, and then take out what gains next to nothing."""

import math

import numpy as np

from evac_sink.flow.network.forest import Forest
from evac_sink.model.arrays import Floats
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import ENTER
from evac_sink.siting.guided.arrows import Arrows, Moves, Undo
from evac_sink.siting.guided.objective import Objective, Score

#: The first temperature is this quantile of the losses of some trial moves, and the last this share of it.
_HOT, _COOLING, _TRIALS = 0.3, 0.01, 40
_SPLITTING, _RESHARING = 0.06, 0.12


class Annealing:
    """The routes as they stand, and the best seen. Its steps are counted, not timed, so that it repeats."""

    def __init__(self, objective: Objective, start: Arrows, seed: int) -> None:
        self._objective, self._arrows, self._rng = objective, start.copy(), np.random.default_rng(seed)
        self._moves = Moves(objective.layout, objective.router.graph)
        forest = self._arrows.forest()
        assert forest is not None
        self._stand_at(forest, objective(forest))
        self.best, self.score = start, self._now

    def _stand_at(self, forest: Forest, score: Score) -> None:
        self._forest, self._now = forest, score
        self._passing: Floats = forest.passing(self._objective.people[:, None]).ravel()

    def run(self, steps: int, deadline: Deadline, *, heat: float = 1.0) -> Arrows:
        """Try a number of moves, and return the best routes."""
        if self._now.waiting_s <= 1e-6 * self._objective.mean_s and not self._now.overflow:
            return self.best  # The start is the quickest that fits, and nobody waits.
        losses = [loss for _ in range(min(_TRIALS, steps)) if (loss := self._step(0.0, deadline)) > 0]
        hot = heat * float(np.quantile(losses, _HOT, method="lower")) if losses else 0.0
        for step in range(steps - _TRIALS):
            if math.isnan(self._step(hot * _COOLING ** (step / steps) if hot < math.inf else 0.0, deadline)):
                break
        return self.best

    def _step(self, temperature: float, deadline: Deadline) -> float:
        """Try one move, and return what it loses; NaN if there is no move, or no time."""
        undo = [] if deadline.passed else self._move()
        if not undo:
            return math.nan
        forest = self._arrows.forest()
        score = self._objective(forest) if forest else None
        loss = score.energy - self._now.energy if score else math.inf
        if forest and score and loss <= -temperature * math.log(1 - self._rng.random()):
            self._stand_at(forest, score)
            if score < self.score:
                self.best, self.score = self._arrows.copy(), score
        else:
            self._arrows.restore(undo)
        return loss if score else 0.0

    def _move(self) -> Undo:
        rng, splitting, kind = self._rng, self._forest.splits[1], self._rng.random()
        if kind >= _RESHARING or not len(splitting):
            waiting_s, mean_s = self._now.waiting_s, self._objective.mean_s
            detour_s = (
                0.3 * mean_s if math.isnan(waiting_s) or self._now.overflow else 2 * waiting_s + 0.02 * mean_s
            )
            chain, edge = self._moves.draw(self._forest, self._passing, detour_s, int(rng.integers(2**62)))
            if len(chain):
                return self._arrows.rehang(
                    chain, edge, rng.uniform(0.1, 0.9) if kind > 1 - _SPLITTING else 1.0
                )
        if not len(splitting):
            return []
        vertex = int(splitting[rng.integers(len(splitting))])
        edges, shares = self._arrows.at(vertex)
        which, change = rng.integers(len(edges)), rng.normal() * 10 ** rng.uniform(-2.5, 0)
        return self._arrows.divert(vertex, edges[which], shares[which] + change)


def tidied(objective: Objective, start: Arrows, deadline: Deadline) -> Arrows:
    """Undo every split and every detour that is not worth its marshal or its sign."""
    arrows, nearest = start.copy(), objective.layout.routes
    forest = arrows.forest()
    assert forest is not None
    now, n = objective(forest), len(arrows.count)

    def kept(undo: Undo, allowance: float) -> bool:
        nonlocal forest, now
        tried = arrows.forest()
        score = objective(tried) if tried else None
        if tried and score and (score.overflow, score.value) <= (now.overflow, now.value + allowance):
            forest, now = tried, score
            return True
        arrows.restore(undo)
        return False

    def to_the_quickest(vertex: int) -> Undo:
        undo: Undo = []
        while vertex >= 0 and arrows.at(vertex)[0] != [edge := max(int(nearest.next_edge[vertex]), ENTER)]:
            undo, vertex = undo + arrows.put(vertex, [edge], [1.0]), int(nearest.next_vertex[vertex])
        return undo

    for vertex in np.unique(forest.splits[1]).tolist():
        edges, shares = arrows.at(vertex)
        for _, edge in sorted(zip(shares, edges, strict=True)):
            if arrows.count[vertex] > 1 and not deadline.passed:
                kept(arrows.divert(vertex, edge, 0.0), 0.0)
    everyone = objective.layout.network.weights.sum(axis=0)[:, None]
    budget, changed = 50 * objective.sign_cost, True  # Many small losses must not add up to a large one.
    while changed and not deadline.passed:
        changed, is_used = False, forest.passing(everyone)[:n, 0] > 0
        differs = (forest.next_edge[:n] != nearest.next_edge) & (arrows.count == 1) & is_used
        # A detour is undone from its outermost vertex, and so all at once.
        for vertex in np.setdiff1d(np.flatnonzero(differs), nearest.next_vertex[differs]).tolist():
            before = now.value
            if (
                not deadline.passed
                and (undo := to_the_quickest(vertex))
                and kept(undo, min(objective.sign_cost, budget))
            ):
                budget, changed = max(budget - max(now.value - before, 0), 0), True
    # Where nobody passes, the quickest way is safe: it leads to a route in use, and those lead to no other.
    is_used = forest.passing(everyone)[:n, 0] > 0
    for vertex in np.flatnonzero(
        ~is_used & (arrows.count > 0) & ((forest.next_edge[:n] != nearest.next_edge) | (arrows.count > 1))
    ):
        arrows.put(int(vertex), [max(int(nearest.next_edge[vertex]), ENTER)], [1.0])
    return arrows
