"""The search over t that every solver shares. docs/model.md describes the method.

1. Choose the best candidate for a finite set of critical times. Its regret there is a lower bound.
2. Bound that candidate's regret on every interval of t. The largest is an upper bound.
3. Split the interval with the largest bound, until the two bounds meet or a sample shows a worse t.
4. Add that t to the critical times, and go back to step 1.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from evac_sink.flow.costs import Choice, Evaluator
from evac_sink.model import progress
from evac_sink.model.arrays import Ints
from evac_sink.model.network import Blend
from evac_sink.model.problem import PROOF_TOLERANCE, Problem
from evac_sink.model.routes import Scheme
from evac_sink.model.sinks import Sink
from evac_sink.model.solution import Solution
from evac_sink.regret.candidates import Candidates
from evac_sink.regret.intervals import Interval, IntervalQueue, Sample

# Opt(t) can be 0 while regret is not, and rounding then goes by the regret.
LEAST_SCALE = 1e-4


@dataclass(frozen=True)
class SearchResult:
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

    def solution(self, problem: Problem, sinks: tuple[Sink, ...], lower: float, upper: float) -> Solution:
        """State the outcome as a Solution, with bounds that hold for the whole problem."""
        return stated(problem, sinks, self.regret, self.worst, (lower, upper), self.scale)


def stated(
    problem: Problem,
    plan: Sequence[Sink],
    regret: float,
    worst: Blend,
    bounds: tuple[float, float],
    scale: float,
) -> Solution:
    """Make a Solution of a plan whose regret is largest in a problem's first future."""
    lower, upper = float(min(bounds[0], regret)), float(max(bounds[1], regret))
    side: Literal["at", "before", "after"] = "at"
    if problem.objective == "clearance" and worst.start != worst.end and worst.u in (0, 1):
        side = "before" if worst.u else "after"
    return Solution(
        tuple(plan),
        regret,
        problem.network.time_of(worst),
        lower,
        upper,
        proven=bool(upper - lower <= PROOF_TOLERANCE * scale),
        worst_side=side,
        routes=Scheme.of(plan).routes,
        worst_future=next(iter(problem.futures), None),
        improvements=Scheme.of(plan).built,
        price=problem.price_of(plan),
    )


def tolerance_at(scale: float) -> float:
    # Well inside a proof's, since some proofs add up the errors of two searches.
    return PROOF_TOLERANCE / 4 * scale


def search(
    problem: Problem,
    evaluator: Evaluator,
    rivals: Ints,
    candidates: Candidates,
    deadline: progress.Deadline,
    scale: float | None = None,
) -> SearchResult:
    """Find the candidate whose largest regret against the rivals is least.

    Where the rivals are only some of the plans, `scale` is the largest Opt(t) of all.
    """
    with progress.task("Searching for the least regret") as advance:
        return _Search(problem, evaluator, rivals, candidates, advance, scale).run(deadline)


class _Search:
    """The samples taken so far, and the choice with the least upper bound: the incumbent."""

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        rivals: Ints,
        candidates: Candidates,
        advance: progress.Advance,
        scale: float | None,
    ) -> None:
        self.evaluator, self.candidates, self.advance = evaluator, candidates, advance
        self.samples: list[Sample] = []
        self.scale, self.finds_scale = problem.least_scale if scale is None else scale, scale is None
        self.incumbent, self.upper = Choice(-1), math.inf
        # Where cost is continuous, one sample serves both sides of a scenario.
        shared = {
            end: start
            for (_, end), (start, _) in itertools.pairwise(problem.spans)
            if problem.objective != "clearance"
        }
        anchors = {blend: self.sample(blend, rivals) for blend in problem.anchors if blend not in shared}
        anchors |= {end: anchors[start].as_end_of(end) for end, start in shared.items()}
        for sample in self.samples:
            candidates.observe(sample)
        self.intervals = [Interval(anchors[a], anchors[b], rivals) for a, b in problem.spans]

    def run(self, deadline: progress.Deadline) -> SearchResult:
        while True:
            choice, lower = self.choose()
            critical = self.find_critical_time(choice, lower, deadline)
            if critical is None:
                return self.outcome(lower)
            self.candidates.observe(critical)

    def choose(self) -> tuple[Choice, float]:
        """Step 1: return the best choice at the critical times, and the lower bound that it gives."""
        choice, lower = self.candidates.best(self.tolerance / 4)
        if LEAST_SCALE * lower > self.scale:
            self.scale = LEAST_SCALE * lower
            choice, lower = self.candidates.best(self.tolerance / 4)
        return choice, lower

    def find_critical_time(self, choice: Choice, lower: float, deadline: progress.Deadline) -> Sample | None:
        """Steps 2 and 3: return a new t at which the choice does worse than `lower`, or None to stop."""
        worst, regret = self.worst_sample(choice)
        queue = IntervalQueue(self.intervals, choice)
        while True:
            upper = max(regret, queue.largest_bound)
            refuted = regret > lower + self.tolerance / 2 and worst not in self.candidates.critical
            nothing_to_split = upper == regret or queue.is_down_to_rounding
            settled = upper <= lower + self.tolerance or (nothing_to_split and not refuted)
            if settled or upper < self.upper:
                self.incumbent, self.upper = choice, upper
            if settled or deadline.passed:
                return None
            if refuted:
                self.intervals = queue.intervals
                return worst
            self.candidates.drop_above(self.upper + self.tolerance)
            self.report(upper - lower)
            middle = queue.split_largest(self.sample)
            if (found := middle.regret(choice)) > regret:
                worst, regret = middle, found

    @property
    def tolerance(self) -> float:
        return tolerance_at(self.scale)

    def sample(self, blend: Blend, rivals: Ints) -> Sample:
        sample = Sample.of(self.evaluator.costs_at(blend, rivals, *self.candidates.wanted), rivals)
        self.samples.append(sample)
        self.scale = max(self.scale, sample.optimum * self.finds_scale)
        return sample

    def worst_sample(self, choice: Choice) -> tuple[Sample, float]:
        """Return the first sample, to within rounding, at which a choice does worst."""
        regrets = [sample.regret(choice) for sample in self.samples]
        nearly = max(regrets) - 1e-14 * self.scale
        return next((s, regret) for s, regret in zip(self.samples, regrets, strict=True) if regret >= nearly)

    def report(self, gap: float) -> None:
        """Count progress in the digits to which the bounds agree."""
        if self.scale > 0:
            self.advance(min(max(math.log10(self.scale / gap) / 10, 0.0), 1.0))

    def outcome(self, lower: float) -> SearchResult:
        worst, regret = self.worst_sample(self.incumbent)
        optima = {sample.costs.blend: sample.optimum for sample in [*self.candidates.critical, worst]}
        return SearchResult(self.incumbent, regret, worst.costs.blend, lower, self.upper, self.scale, optima)
