"""Bounds on each objective from maximum flows over time, in slots that halve while effort lasts.

No flow has more people in by a time than the maximum flow for the slot that holds it, nor more than
would be in without queues. Total time is the integral of those not yet in. Clearance is later than any
deadline that the maximum flow misses. The caught are at least those whom it never brings in.
"""

import math
from collections.abc import Iterator

import numpy as np

from evac_sink.flow.ideal.contraction import contracted, near_doors
from evac_sink.flow.ideal.doors import DoorNetwork
from evac_sink.flow.ideal.effort import Effort
from evac_sink.flow.ideal.reduced_costs import ReducedNetwork
from evac_sink.flow.ideal.time_expanded import ROUNDING, Arrivals, arrivals, left_over
from evac_sink.model.arrays import Bools, Floats

_FIRST_SLOTS = 8
#: Slots stop at a second, or at this many where the whole evacuation is over within seconds.
_BRIEF_SLOTS = 16
_MOST_SLOTS = 2048
_MOST_LINKS = 2e7  # 160 MB.
_BISECTIONS = 8
#: Short slots on the roads near the doors show more than long slots on all roads.
#: So the vertices kept grow only as the root of the effort.
_WORK_PER_PAIR, _MOST_VERTICES = 100, 20_000


class Queues:
    """One network's bounds. Somebody in it must be able to arrive."""

    def __init__(self, roads: DoorNetwork, network: ReducedNetwork, effort: Effort) -> None:
        self._effort, queue_s = effort, roads.longest_queue_s()
        self._origin_s = float(network.start_s[0])
        self._starts_s = float(network.start_s[-1]) - self._origin_s
        #: A guess at how long it all takes. A wrong one loosens the bounds, and leaves them true.
        self._span_s = self._starts_s + queue_s
        if np.isfinite(network.places).any() or np.isfinite(network.arcs.close_s).any():
            self._span_s += queue_s + float(network.arcs.detour_s.max(initial=0))
        affordable = int(min(math.sqrt(max(effort.left, 0) / _WORK_PER_PAIR), _MOST_VERTICES))
        self._network = near_doors(contracted(network, brief_s=queue_s / 200), affordable)
        self._links = 2 * (len(self._network.arcs.tail) + self._network.n_vertices)
        effort.spend(40 * len(roads.tail))

    def total_person_s(self) -> tuple[float, Floats]:
        """Bound the sum of arrival times, where places are unlimited. Also return the doors' loads."""
        network, origin_s = self._network, self._origin_s
        started = np.concatenate([[0.0], np.cumsum(network.people)])
        delay_person_s, loads = 0.0, np.zeros(len(network.places))
        for step_s, slots in self._resolutions():
            flow = self._flow(network, step_s, slots)
            ends_s = origin_s + step_s * np.arange(len(flow.by_slot) + 1)
            times_s = np.union1d(ends_s, network.start_s[network.start_s < ends_s[-1]])
            due = started[np.searchsorted(network.start_s, times_s[:-1], "right")]
            arrived = flow.by_slot[np.searchsorted(ends_s, times_s[:-1], "right") - 1]
            late = (due - arrived - ROUNDING * started[-1]).clip(min=0)
            delay_person_s = max(delay_person_s, float(late @ np.diff(times_s)))
            if len(flow.by_slot) == slots:
                loads = flow.by_door
                self._fit_span(flow, step_s)
        return float(network.start_s @ network.people) + delay_person_s, loads

    def clearance_s(self, known_s: float) -> float:
        """Raise a known bound on the last arrival."""
        low_s = known_s - self._origin_s
        self._span_s = max(self._span_s, low_s)
        for step_s, _ in self._resolutions():
            # The last resolution's bound is close below this one's.
            stride_s, high_s = step_s, np.inf
            for _ in range(3 * _BISECTIONS):
                trial_s = min(low_s + stride_s, (low_s + high_s) / 2)
                missed = self._misses(trial_s, step_s)
                if missed is None:
                    break
                low_s, high_s, stride_s = (
                    (trial_s, high_s, 2 * stride_s) if missed else (low_s, trial_s, np.inf)
                )
                if high_s - low_s < step_s / (_BISECTIONS if self._is_finest(step_s) else 1):
                    break
            self._span_s = low_s + step_s
        return max(known_s, self._origin_s + low_s)

    def caught(self) -> float:
        """Bound the caught among those who could each be saved alone."""
        network, arcs = self._network, self._network.arcs
        last_use_s = arcs.close_s + arcs.detour_s - self._origin_s
        hazard_span_s = last_use_s[np.isfinite(last_use_s)].max(initial=0)
        self._span_s = max(self._starts_s, min(2 * self._span_s, hazard_span_s))
        caught = 0.0
        for step_s, slots in self._resolutions():
            # Whoever would leave an arc after the last slot waits for that slot, and then crosses at once.
            flow = self._flow(network, step_s, slots, outlasting=last_use_s >= slots * step_s)
            if len(flow.by_slot) == slots:
                caught = max(caught, left_over(network, flow.by_slot[-1]))
        return caught

    def _misses(self, deadline_s: float, step_s: float) -> bool | None:
        """Tell whether somebody must arrive after a deadline, or return None if effort runs out."""
        network, arcs, slots = self._network, self._network.arcs, int(deadline_s / step_s) + 1
        if not self._affords(slots):
            return None
        closing = arcs._replace(close_s=self._origin_s + deadline_s * (1 + ROUNDING) - arcs.detour_s)
        flow = self._flow(network._replace(arcs=closing), step_s, slots)
        return left_over(network, flow.by_slot[-1]) > 0 if len(flow.by_slot) == slots else None

    def _flow(
        self, network: ReducedNetwork, step_s: float, slots: int, outlasting: Bools | None = None
    ) -> Arrivals:
        flow = arrivals(network, self._origin_s, step_s, slots, self._effort.left, outlasting)
        self._effort.start_clock()
        self._effort.spend(flow.work + 10 * (self._links + len(network.people)))
        return flow

    def _fit_span(self, flow: Arrivals, step_s: float) -> None:
        """Shorter slots let fewer through, so leave them time to spare."""
        busy = int((flow.by_slot < self._network.people.sum() * (1 - ROUNDING)).sum())
        self._span_s = min(self._span_s, 1.25 * (busy + 2) * step_s)

    def _affords(self, slots: int) -> bool:
        return slots <= 2 * _MOST_SLOTS and slots * self._links <= min(_MOST_LINKS, self._effort.left / 2)

    def _is_finest(self, step_s: float) -> bool:
        slots = self._span_s / step_s
        return slots >= _MOST_SLOTS / 2 or (step_s <= 1 and slots >= _BRIEF_SLOTS)

    def _resolutions(self) -> Iterator[tuple[float, int]]:
        """Yield slots' lengths and numbers. Powers of two divide whole seconds without rounding."""
        if self._span_s <= ROUNDING * self._origin_s:
            return
        step_s = 2.0 ** math.ceil(math.log2(self._span_s / _FIRST_SLOTS))
        for _ in range(40):
            slots, before = int(self._span_s / step_s) + 2, self._effort.left
            if not self._affords(slots):
                return
            yield step_s, slots
            # Half the step takes twice the work or more, and a flow that is cut short shows little.
            if self._is_finest(step_s) or self._effort.left < 2 * (before - self._effort.left):
                return
            step_s /= 2
