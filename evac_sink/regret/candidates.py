"""The choices still in the running, judged by a finite set of values of t."""

import numpy as np

from evac_sink.flow.costs import Choice
from evac_sink.flow.given_sinks import numbers_for
from evac_sink.flow.path.evaluator import PathPrices
from evac_sink.model.arrays import Floats, Ints
from evac_sink.regret.intervals import Sample


class Candidates:
    """Numbered vertices or plans, each with its largest regret at the witnesses seen so far."""

    def __init__(self, numbers: Ints) -> None:
        self.numbers, self.floors = numbers, np.zeros(len(numbers))
        self.witnesses: list[Sample] = []

    @property
    def wanted(self) -> list[Ints]:
        """What a new sample must price."""
        return [self.numbers]

    def observe(self, witness: Sample) -> None:
        """Add a value of t to the set."""
        self.witnesses.append(witness)
        prices = witness.prices
        np.maximum(self.floors, prices.terms[prices.rows(self.numbers), 0] - witness.optimum, out=self.floors)

    def best(self, tie: float) -> tuple[Choice, float]:
        """Return the first choice within `tie` of the least floor, and that floor."""
        least = float(self.floors.min())
        return Choice(int(self.numbers[np.argmax(self.floors <= least + tie)])), least

    def drop_above(self, regret: float) -> None:
        """Forget the choices that are known to do worse than a regret."""
        keep = self.floors <= regret
        if not keep.all():
            self.numbers, self.floors = self.numbers[keep], self.floors[keep]


class PathCandidates(Candidates):
    """Vertices of a path, and every point inside the given edges."""

    def __init__(self, vertices: Ints, edges: Ints) -> None:
        super().__init__(vertices)
        self._edges, self._edge_floors = edges, np.zeros(len(edges))

    @property
    def wanted(self) -> list[Ints]:
        return [self.numbers, self._edges, self._edges[-1:] + 1]

    def observe(self, witness: Sample) -> None:
        super().observe(witness)
        np.maximum(self._edge_floors, np.minimum(*_regret_lines(witness, self._edges)), out=self._edge_floors)

    def best(self, tie: float) -> tuple[Choice, float]:
        choice, least = super().best(tie) if len(self.numbers) else (Choice(-1), np.inf)
        to_beat = least - tie  # A vertex wins a tie: it is a place that a planner can name.
        hopeful = np.flatnonzero(self._edge_floors < least)
        for at in hopeful[np.argsort(self._edge_floors[hopeful], kind="stable")]:
            if self._edge_floors[at] >= to_beat:
                return choice, min(least, float(self._edge_floors[at]))
            near, far = np.array([_regret_lines(w, self._edges[at : at + 1]) for w in self.witnesses])[
                ..., 0
            ].T
            share, floor = lowest_point(near, far)
            self._edge_floors[at] = floor = max(floor, 0.0)
            least = min(least, floor)
            if floor < to_beat:
                choice, to_beat = Choice(int(self._edges[at]), min(max(share, 1e-15), 1 - 1e-15)), floor - tie
        return choice, least

    def drop_above(self, regret: float) -> None:
        super().drop_above(regret)
        keep = self._edge_floors <= regret
        self._edges, self._edge_floors = self._edges[keep], self._edge_floors[keep]


class OneCandidate(Candidates):
    """A choice that is already made."""

    def __init__(self, choice: Choice) -> None:
        super().__init__(numbers_for(choice))
        self._choice = choice

    def observe(self, witness: Sample) -> None:
        self.witnesses.append(witness)

    def best(self, tie: float) -> tuple[Choice, float]:
        return self._choice, max(witness.regret(self._choice) for witness in self.witnesses)


def _regret_lines(witness: Sample, edges: Ints) -> tuple[Floats, Floats]:
    assert isinstance(witness.prices, PathPrices)
    near, far = witness.prices.edge_ends(edges)
    return near - witness.optimum, far - witness.optimum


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
