"""The search over t that every solver shares.

Take the best choice for a finite set of values of t. Split the intervals whose bound on its regret is
above that, until either a sample shows a worse t, which joins the set, or the bounds meet.
"""

import heapq
import itertools
import math
from dataclasses import dataclass
from typing import Literal

from evac_sink.flow.costs import Choice, Evaluator
from evac_sink.model import progress
from evac_sink.model.arrays import Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import PROOF_TOLERANCE, Problem, Solution
from evac_sink.model.sinks import Sink
from evac_sink.regret.candidates import Candidates
from evac_sink.regret.intervals import Interval, Sample

_NARROWEST_INTERVAL = 1e-14
# Opt(t) can be 0 while regret is not, and rounding then goes by the regret.
LEAST_SCALE = 1e-4


@dataclass(frozen=True)
class Outcome:
    """Where a search ended."""

    choice: Choice
    regret: float
    worst: Blend
    lower: float
    upper: float
    #: The size against which rounding is judged: the largest Opt(t) seen.
    scale: float
    #: The values of t that decided it, each with Opt(t).
    optima: dict[Blend, float]

    @property
    def tolerance(self) -> float:
        return _tolerance(self.scale)

    def solution(self, problem: Problem, sinks: tuple[Sink, ...], lower: float, upper: float) -> Solution:
        """State the outcome as a Solution, with bounds that hold for the whole problem."""
        lower, upper = min(lower, self.regret), max(upper, self.regret)
        side: Literal["at", "before", "after"] = "at"
        if problem.objective == "clearance" and self.worst.start != self.worst.end and self.worst.u in (0, 1):
            side = "before" if self.worst.u else "after"
        proven = bool(upper - lower <= PROOF_TOLERANCE * self.scale)
        worst_t = problem.network.time_of(self.worst)
        return Solution(sinks, self.regret, worst_t, float(lower), float(upper), proven, worst_side=side)


def _tolerance(scale: float) -> float:
    # Well inside a proof's, since some proofs add up the errors of two searches.
    return PROOF_TOLERANCE / 4 * scale


def search(
    problem: Problem, evaluator: Evaluator, rivals: Ints, candidates: Candidates, deadline: progress.Deadline
) -> Outcome:
    """Find the candidate whose largest regret against the rivals is least."""
    with progress.task("Searching for the least regret") as advance:
        return _Search(problem, evaluator, rivals, candidates, advance).run(deadline)


class _Search:
    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        rivals: Ints,
        candidates: Candidates,
        advance: progress.Advance,
    ) -> None:
        self.evaluator, self.candidates, self.advance = evaluator, candidates, advance
        self.samples: list[Sample] = []
        self.scale = 0.0
        self.serial = itertools.count()
        # Aggregate cost is continuous, so one sample serves both sides of a scenario.
        shared = {
            end: start
            for (_, end), (start, _) in itertools.pairwise(problem.spans)
            if problem.objective == "aggregate"
        }
        anchors = {blend: self.sample(blend, rivals) for blend in problem.anchors if blend not in shared}
        anchors |= {end: anchors[start].as_end_of(end) for end, start in shared.items()}
        for sample in self.samples:
            candidates.observe(sample)
        self.intervals = [Interval(anchors[a], anchors[b], rivals) for a, b in problem.spans]

    def sample(self, blend: Blend, rivals: Ints) -> Sample:
        sample = Sample.of(self.evaluator.costs_at(blend, rivals, *self.candidates.wanted), rivals)
        self.samples.append(sample)
        self.scale = max(self.scale, sample.optimum)
        return sample

    def entry(self, interval: Interval, choice: Choice) -> tuple[float, int, float, Interval]:
        bound, u = interval.bound(choice)
        return -bound, next(self.serial), u, interval

    def worst_sample(self, choice: Choice) -> tuple[Sample, float]:
        """Return the first sample, to within rounding, at which a choice does worst."""
        regrets = [sample.regret(choice) for sample in self.samples]
        nearly = max(regrets) - 1e-14 * self.scale
        return next((s, regret) for s, regret in zip(self.samples, regrets, strict=True) if regret >= nearly)

    def run(self, deadline: progress.Deadline) -> Outcome:
        kept, kept_upper = Choice(-1), math.inf
        while True:
            choice, lower = self.candidates.best(_tolerance(self.scale) / 4)
            if LEAST_SCALE * lower > self.scale:
                self.scale = LEAST_SCALE * lower
                choice, lower = self.candidates.best(_tolerance(self.scale) / 4)
            worst, regret = self.worst_sample(choice)
            queue = [self.entry(interval, choice) for interval in self.intervals]
            heapq.heapify(queue)
            while True:
                tolerance = _tolerance(self.scale)
                upper = max(regret, -queue[0][0]) if queue else regret
                refuted = regret > lower + tolerance / 2 and worst not in self.candidates.critical
                stuck = upper == regret or queue[0][3].width < _NARROWEST_INTERVAL
                settled = upper <= lower + tolerance or (stuck and not refuted)
                if settled or upper < kept_upper:
                    kept, kept_upper = choice, upper
                if settled or deadline.passed:
                    return self.outcome(kept, lower, kept_upper)
                if refuted:
                    break
                self.candidates.drop_above(kept_upper + tolerance)
                if tolerance > 0:
                    self.advance(min(max(math.log10(self.scale / (upper - lower)) / 10, 0.0), 1.0))
                _, _, u, interval = heapq.heappop(queue)
                middle = self.sample(_inside(interval, u), interval.contenders)
                if (found := middle.regret(choice)) > regret:
                    worst, regret = middle, found
                for half in interval.split(middle):
                    heapq.heappush(queue, self.entry(half, choice))
            self.intervals = [interval for *_, interval in queue]
            self.candidates.observe(worst)

    def outcome(self, choice: Choice, lower: float, upper: float) -> Outcome:
        worst, regret = self.worst_sample(choice)
        optima = {sample.costs.blend: sample.optimum for sample in [*self.candidates.critical, worst]}
        return Outcome(choice, regret, worst.costs.blend, lower, upper, self.scale, optima)


def _inside(interval: Interval, u: float) -> Blend:
    left, right = interval.left.costs.blend, interval.right.costs.blend
    return left._replace(u=u if left.u < u < right.u else (left.u + right.u) / 2)
