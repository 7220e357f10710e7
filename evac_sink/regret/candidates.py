"""The choices still in the running, judged by a finite set of values of t."""

import numpy as np

from evac_sink.flow.costs import Choice
from evac_sink.flow.given_sinks import numbers_for
from evac_sink.flow.path.evaluator import PathCosts
from evac_sink.model.arrays import Floats, Ints
from evac_sink.regret.intervals import Sample


class Candidates:
    """Numbered vertices or plans, each with its largest regret at the critical times found so far."""

    def __init__(self, numbers: Ints) -> None:
        self.numbers, self.lower_bounds = numbers, np.zeros(len(numbers))
        self.critical: list[Sample] = []

    @property
    def wanted(self) -> list[Ints]:
        """What a new sample must evaluate."""
        return [self.numbers]

    def observe(self, sample: Sample) -> None:
        """Add a value of t to the set."""
        self.critical.append(sample)
        costs = sample.costs
        np.maximum(
            self.lower_bounds,
            costs.terms[costs.rows(self.numbers), 0] - sample.optimum,
            out=self.lower_bounds,
        )

    def best(self, tie: float) -> tuple[Choice, float]:
        """Return the first choice within `tie` of the least lower bound, and that bound."""
        least = float(self.lower_bounds.min())
        return Choice(int(self.numbers[np.argmax(self.lower_bounds <= least + tie)])), least

    def drop_above(self, regret: float) -> None:
        """Forget the choices that are known to do worse than a regret."""
        keep = self.lower_bounds <= regret
        if not keep.all():
            self.numbers, self.lower_bounds = self.numbers[keep], self.lower_bounds[keep]


class PathCandidates(Candidates):
    """Vertices of a path, and every point inside the given edges."""

    def __init__(self, vertices: Ints, edges: Ints) -> None:
        super().__init__(vertices)
        self._edges, self._edge_lower_bounds = edges, np.zeros(len(edges))

    @property
    def wanted(self) -> list[Ints]:
        return [self.numbers, self._edges, self._edges[-1:] + 1]

    def observe(self, sample: Sample) -> None:
        super().observe(sample)
        np.maximum(
            self._edge_lower_bounds,
            np.minimum(*_regret_lines(sample, self._edges)),
            out=self._edge_lower_bounds,
        )

    def best(self, tie: float) -> tuple[Choice, float]:
        choice, least = super().best(tie) if len(self.numbers) else (Choice(-1), np.inf)
        to_beat = least - tie  # A vertex wins a tie: it is a place that a planner can name.
        hopeful = np.flatnonzero(self._edge_lower_bounds < least)
        for at in hopeful[np.argsort(self._edge_lower_bounds[hopeful], kind="stable")]:
            if self._edge_lower_bounds[at] >= to_beat:
                return choice, min(least, float(self._edge_lower_bounds[at]))
            near, far = np.array([_regret_lines(w, self._edges[at : at + 1]) for w in self.critical])[
                ..., 0
            ].T
            share, lower_bound = lowest_point(near, far)
            self._edge_lower_bounds[at] = lower_bound = max(lower_bound, 0.0)
            least = min(least, lower_bound)
            if lower_bound < to_beat:
                choice = Choice(int(self._edges[at]), min(max(share, 1e-15), 1 - 1e-15))
                to_beat = lower_bound - tie
        return choice, least

    def drop_above(self, regret: float) -> None:
        super().drop_above(regret)
        keep = self._edge_lower_bounds <= regret
        self._edges, self._edge_lower_bounds = self._edges[keep], self._edge_lower_bounds[keep]


class OneCandidate(Candidates):
    """A choice that is already made."""

    def __init__(self, choice: Choice) -> None:
        super().__init__(numbers_for(choice))
        self._choice = choice

    def observe(self, sample: Sample) -> None:
        self.critical.append(sample)

    def best(self, tie: float) -> tuple[Choice, float]:
        return self._choice, max(sample.regret(self._choice) for sample in self.critical)


def _regret_lines(sample: Sample, edges: Ints) -> tuple[Floats, Floats]:
    assert isinstance(sample.costs, PathCosts)
    near, far = sample.costs.edge_ends(edges)
    return near - sample.optimum, far - sample.optimum


def lowest_point(near: Floats, far: Floats) -> tuple[float, float]:
    """Find the lowest point on [0, 1] of the upper envelope of lines, given by their two ends."""
    slopes = far - near
    falling, rising = int(near.argmax()), int(far.argmax())
    if slopes[falling] >= 0:
        return 0.0, float(near[falling])
    if slopes[rising] <= 0:
        return 1.0, float(far[rising])
    for _ in range(2 * len(near)):
        share = float((near[falling] - near[rising]) / (slopes[rising] - slopes[falling]))
        heights = near + share * slopes
        highest = int(heights.argmax())
        if highest in (falling, rising):
            break
        falling, rising = (highest, rising) if slopes[highest] < 0 else (falling, highest)
    return share, float(heights[highest])
