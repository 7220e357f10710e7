"""What a set of choices costs around one value of t."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import Blend


class Choice(NamedTuple):
    """A numbered vertex or plan; on a path, `share` of the way from that vertex to the next."""

    number: int
    share: float = 0.0
    #: On a path, the shelter's own leg, in place of the vertex's.
    leg_s: float | None = None


@dataclass(frozen=True)
class Costs:
    """Costs as exact quadratics in the offset from a blend's u.

    Attributes
    ----------
    numbers
        What was evaluated, in rising order.
    terms
        For each, the value, slope and square coefficient.
    reach
        The lowest and highest offsets at which the quadratic is exact: a row for each, or one for all.
    """

    blend: Blend
    numbers: Ints
    terms: Floats
    reach: Floats

    def rows(self, numbers: Ints) -> Ints:
        """Find the rows of `terms` that belong to some of the numbers."""
        return np.searchsorted(self.numbers, numbers)

    def of(self, choice: Choice) -> Floats:
        """Return one choice's three terms, followed by its reach."""
        row = int(np.searchsorted(self.numbers, choice.number))
        return np.concatenate([self.terms[row], self.reach[min(row, len(self.reach) - 1)]])


class Evaluator(Protocol):
    """Anything that the search can ask for costs."""

    def costs_at(self, blend: Blend, *wanted: Ints) -> Costs:
        """Evaluate at least the numbers in `wanted`; each array rises."""
