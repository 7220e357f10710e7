"""Bound a difference of convex costs between two evaluated values of t.

Next to each end the two costs are exact quadratics, and so is their difference. In between, one
cost lies below its chord and the other above its tangents.
"""

import heapq
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel
from evac_sink.flow.costs import Choice, Costs
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.network import Blend

_NARROWEST_INTERVAL = 1e-14


@dataclass(frozen=True, eq=False)
class Sample:
    """Costs at one blend, with the best rival there."""

    costs: Costs
    best: int
    optimum: float
    #: False where only the values hold, and not the slopes.
    has_slopes: bool = True

    @classmethod
    def of(cls, costs: Costs, rivals: Ints) -> "Sample":
        values = costs.terms[:, 0] if len(rivals) == len(costs.terms) else costs.terms[costs.rows(rivals), 0]
        at = int(values.argmin())
        return cls(costs, int(rivals[at]), float(values[at]))

    def as_end_of(self, blend: Blend) -> "Sample":
        """Let the start of one span stand in for the end of the span before it."""
        return Sample(
            replace(self.costs, blend=blend, reach=np.zeros((1, 2))), self.best, self.optimum, False
        )

    def regret(self, choice: Choice) -> float:
        """Return a choice's regret here. It is its own rival too, so this is never negative."""
        return max(float(self.costs.of(choice)[0]) - self.optimum, 0.0)


@dataclass(frozen=True, eq=False)
class Interval:
    """The values of t between two samples, and the rivals that may be the best at one of them."""

    left: Sample
    right: Sample
    rivals: Ints

    @property
    def width(self) -> float:
        return self.right.costs.blend.u - self.left.costs.blend.u

    def bound(self, choice: Choice) -> tuple[float, float]:
        """Return a proven bound on a choice's regret in the interval, and the u that would best test it."""
        bounds, offset = self._bounds(choice, self.rivals)
        return float(bounds.max()), self.left.costs.blend.u + offset

    @cached_property
    def contenders(self) -> Ints:
        """The rivals that the best one at neither end is shown to beat throughout."""
        rivals = self.rivals
        for best in sorted({self.left.best, self.right.best}):
            # The yardsticks themselves stay, so that the next samples evaluate them.
            stays = (rivals == self.left.best) | (rivals == self.right.best)
            rivals = rivals[stays | (self._bounds(Choice(best), rivals)[0] >= 0)]
        return rivals

    def split(self, middle: Sample) -> tuple["Interval", "Interval"]:
        return Interval(self.left, middle, self.contenders), Interval(middle, self.right, self.contenders)

    def _bounds(self, choice: Choice, rivals: Ints) -> tuple[Floats, float]:
        left, right = self.left.costs, self.right.costs
        return excess_bounds(
            self.width,
            self.right.has_slopes,
            left.of(choice),
            right.of(choice),
            (left.terms, left.reach, left.rows(rivals)),
            (right.terms, right.reach, right.rows(rivals)),
        )


class IntervalQueue:
    """Intervals that cover t, in the order of their bounds on one choice's regret."""

    def __init__(self, intervals: Iterable[Interval], choice: Choice) -> None:
        self._choice, self._serial = choice, itertools.count()
        self._heap = [self._entry(interval) for interval in intervals]
        heapq.heapify(self._heap)

    def _entry(self, interval: Interval) -> tuple[float, int, float, Interval]:
        bound, u = interval.bound(self._choice)
        return -bound, next(self._serial), u, interval

    @property
    def intervals(self) -> list[Interval]:
        return [interval for *_, interval in self._heap]

    @property
    def largest_bound(self) -> float:
        return -self._heap[0][0] if self._heap else -np.inf

    @property
    def is_down_to_rounding(self) -> bool:
        """Whether the interval with the largest bound is too narrow to split."""
        return self._heap[0][3].width < _NARROWEST_INTERVAL

    def split_largest(self, sample: Callable[[Blend, Ints], Sample]) -> Sample:
        """Split the interval with the largest bound at a new sample, and return that."""
        _, _, u, interval = heapq.heappop(self._heap)
        left, right = interval.left.costs.blend, interval.right.costs.blend
        inside = left._replace(u=u if left.u < u < right.u else (left.u + right.u) / 2)
        middle = sample(inside, interval.contenders)
        for half in interval.split(middle):
            heapq.heappush(self._heap, self._entry(half))
        return middle


@kernel
def _peak(value: float, slope: float, square: float, width: float) -> tuple[float, float]:
    """Return the largest value of a quadratic on [0, width], and where it is."""
    if square < 0 and 0 < slope < -2 * square * width:
        at = -slope / (2 * square)
    else:
        at = width if slope + square * width > 0 else 0.0
    return value + at * (slope + square * at), at


@interruptible
@kernel
def excess_bounds(
    width: float,
    b_has_slopes: bool,
    own_a: Floats,
    own_b: Floats,
    at_a: tuple[Floats, Floats, Ints],
    at_b: tuple[Floats, Floats, Ints],
) -> tuple[Floats, float]:
    """Bound how far one cost can exceed each rival's on an interval from a to b.

    Also returns the offset from a at which a sample would do most to lower the largest bound.
    """
    (terms_a, reach_a, rows_a), (terms_b, reach_b, rows_b) = at_a, at_b
    bounds = np.empty(len(rows_a))
    largest, test_at = -np.inf, width / 2
    for i in range(len(rows_a)):
        a, b = rows_a[i], rows_b[i]
        a0, a1, a2 = terms_a[a, 0], terms_a[a, 1], terms_a[a, 2]
        b0, b1, b2 = terms_b[b, 0], terms_b[b, 1], terms_b[b, 2]
        after = min(width, own_a[4], reach_a[min(a, len(reach_a) - 1), 1])
        before = min(width - after, -own_b[3], -reach_b[min(b, len(reach_b) - 1), 0])
        bound, at = _peak(own_a[0] - a0, own_a[1] - a1, own_a[2] - a2, after)
        other, back = _peak(own_b[0] - b0, b1 - own_b[1], own_b[2] - b2, before)
        if other > bound:
            bound, at = other, width - back
        unknown = width - after - before
        if unknown > 0:
            own_from = own_a[0] + after * (own_a[1] + after * own_a[2])
            own_to = own_b[0] - before * (own_b[1] - before * own_b[2])
            value_from, value_to = a0 + after * (a1 + after * a2), b0 - before * (b1 - before * b2)
            slope_from, slope_to = a1 + 2 * after * a2, b1 - 2 * before * b2
            crossing = 0.0 if b_has_slopes else unknown
            if b_has_slopes and slope_to > slope_from:
                crossing = (value_from - value_to + slope_to * unknown) / (slope_to - slope_from)
                crossing = min(max(crossing, 0.0), unknown)
            lower_bound = min(value_from + slope_from * crossing, value_to - slope_to * (unknown - crossing))
            other = own_from + (own_to - own_from) * crossing / unknown - lower_bound
            if other > bound:
                bound, at = other, after + unknown / 2
        bounds[i] = bound
        if bound > largest:
            largest, test_at = bound, at
    return bounds, test_at
