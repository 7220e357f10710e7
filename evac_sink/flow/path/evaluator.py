"""Evaluate the vertices and edges of a path by one sweep from each end."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.costs import Choice, Costs
from evac_sink.flow.path.sweep import sweep as general_sweep
from evac_sink.model.arrays import Floats, Ints, frozen
from evac_sink.model.network import Blend, RoadNetwork
from evac_sink.model.sinks import LinkedSink, Sink

#: Has the arguments and result of `evac_sink.flow.path.sweep.sweep`.
Sweep = Callable[[Floats, Floats, Floats, Floats, float, int, Floats], tuple[float, float]]


class PathEvaluator:
    """Costs on a network that is a path. Numbers here are positions along it."""

    def __init__(self, network: RoadNetwork, sweep: Sweep = general_sweep) -> None:
        assert network.path_order is not None
        self._network, self._order, self._sweep = network, network.path_order, sweep
        self._positions = np.arange(network.n_vertices)
        self.travel_s = network.travel_s[self._order.edges]
        forward = (
            self.travel_s,
            network.capacities[self._order.edges],
            network.weights.take(self._order.vertices, 1),
        )
        self._sides = [[frozen(np.ascontiguousarray(a[..., ::way])) for a in forward] for way in (1, -1)]
        self.people_up_to = np.cumsum(forward[2], axis=1)
        self.leg_s = network.leg_s[self._order.vertices] if network.leg_s.any() else None

    def costs_at(self, blend: Blend, *wanted: Ints) -> "PathCosts":
        """Evaluate every vertex from the lowest wanted to the highest."""
        first = min(int(numbers[0]) for numbers in wanted if len(numbers))
        stop = max(int(numbers[-1]) for numbers in wanted if len(numbers)) + 1
        n = self._network.n_vertices
        left, right = np.empty((stop - first, 3)), np.empty((stop - first, 3))

        def run(side: int) -> tuple[float, float]:
            travel_s, capacities, weights = self._sides[side]
            skipped, out = (n - stop, right) if side else (first, left)
            return self._sweep(
                travel_s, capacities, weights[blend.start], weights[blend.end], blend.u, skipped, out
            )

        lows, highs = zip(*on_all_cores(run, (0, 1), steps_each=n), strict=True)
        left += right[::-1]
        if self.leg_s is not None:
            left += self.leg_s[first:stop, None] * self.everyone(blend)
        reach = np.array([[max(lows), min(highs)]])
        return PathCosts(blend, self._positions[first:stop], left, reach, right[::-1], self)

    def everyone(self, blend: Blend) -> Floats:
        """Return the three terms of the number of people."""
        start, end = self.people_up_to[[blend.start, blend.end], -1]
        return np.array([(1 - blend.u) * start + blend.u * end, end - start, 0.0])

    def positions(self, vertices: Ints) -> Ints:
        """Return where along the path some vertices lie."""
        position = np.empty_like(self._positions)
        position[self._order.vertices] = self._positions
        return position[vertices]

    def choice(self, sink: Sink) -> Choice:
        """Turn a checked sink into a position."""
        leg_s = sink.leg_s if isinstance(sink, LinkedSink) else None
        if sink.edge is None:
            return Choice(int(np.argmax(self._order.vertices == sink.vertex)), 0.0, leg_s)
        position = int(np.argmax(self._order.edges == sink.edge))
        share = (sink.offset or 0.0) / float(self._network.lengths[sink.edge])
        return Choice(position, _inside(share if self._runs_forward(position) else 1 - share), leg_s)

    def sink(self, choice: Choice) -> Sink:
        """Turn a position into a sink."""
        if not choice.share:
            return Sink(int(self._order.vertices[choice.number]))
        edge = int(self._order.edges[choice.number])
        share = _inside(choice.share if self._runs_forward(choice.number) else 1 - choice.share)
        return Sink(edge=edge, offset=share * float(self._network.lengths[edge]))

    def _runs_forward(self, position: int) -> bool:
        return bool(self._network.edges[self._order.edges[position], 0] == self._order.vertices[position])


def _inside(share: float) -> float:
    """Keep rounding from moving a point onto a vertex, where cost drops."""
    return min(max(share, 1e-15), 1 - 1e-15)


@dataclass(frozen=True)
class PathCosts(Costs):
    """Costs of a run of vertices, which also give those of the edges between them."""

    from_right: Floats
    evaluator: PathEvaluator

    def rows(self, numbers: Ints) -> Ints:
        return numbers - int(self.numbers[0])

    def edge_ends(self, edges: Ints, term: int = 0) -> tuple[Floats, Floats]:
        """Return one term of the cost just inside each edge's two ends; between them it is linear."""
        if not len(edges):
            return np.empty(0), np.empty(0)
        # Slices over the whole stretch are far quicker than picking each edge's rows.
        first, stop, origin = int(edges[0]), int(edges[-1]) + 1, int(self.numbers[0])
        totals, rights = (
            costs[first - origin : stop + 1 - origin, term] for costs in (self.terms, self.from_right)
        )
        both_across = totals[1:] - rights[1:] + rights[:-1]
        if self.evaluator.leg_s is not None:
            both_across -= (
                self.evaluator.leg_s[first + 1 : stop + 1] * self.evaluator.everyone(self.blend)[term]
            )
        start, end, u = self.blend
        of_start, of_end = ((1 - u, u), (-1.0, 1.0), (0.0, 0.0))[term]
        up_to, travel_s = self.evaluator.people_up_to, self.evaluator.travel_s[first:stop]
        left = of_start * up_to[start, first:stop] + of_end * up_to[end, first:stop]
        right = of_start * up_to[start, -1] + of_end * up_to[end, -1] - left
        picked = slice(None) if len(edges) == stop - first else edges - first
        return (both_across - left * travel_s)[picked], (both_across - right * travel_s)[picked]

    def of(self, choice: Choice) -> Floats:
        found = super().of(choice)
        if choice.share:
            for term in range(3):
                near, far = self.edge_ends(np.array([choice.number]), term)
                found[term] = (1 - choice.share) * near[0] + choice.share * far[0]
        if choice.leg_s is not None:
            legs_s = self.evaluator.leg_s
            counted_s = 0.0 if choice.share or legs_s is None else legs_s[choice.number]
            found[:3] += (choice.leg_s - counted_s) * self.evaluator.everyone(self.blend)
        return found
