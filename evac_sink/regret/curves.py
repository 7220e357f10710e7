"""Costs, and their lower envelope, as exact piecewise quadratics in t."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evac_sink.flow.compiled import SLACK
from evac_sink.flow.costs import Evaluator
from evac_sink.model.arrays import Floats, Ints, finite, require
from evac_sink.model.network import Blend, RoadNetwork

#: Narrower pieces than this share of the step between two scenarios are rounding.
_NARROWEST_PIECE = 1e-10


@dataclass(frozen=True, eq=False)
class PiecewiseQuadratic:
    """A function of t. Call it with a number or an array.

    Attributes
    ----------
    breakpoints
        The rising values of t that bound the pieces. Every scenario's time is among them.
    coefficients
        One row (a, b, c) for each piece: a + b s + c s², where s is t less the piece's start.
    scenario_times, scenario_values
        The values at the scenarios themselves, where clearance may drop below both neighbours.
    """

    breakpoints: Floats
    coefficients: Floats
    scenario_times: Floats
    scenario_values: Floats

    def __call__(self, t: ArrayLike) -> Any:
        times, first, last = finite(t, "t"), self.breakpoints[0], self.breakpoints[-1]
        require((times >= first) & (times <= last), times, "t", f"from {first:g} to {last:g}")
        scenario = np.searchsorted(self.scenario_times, times)
        values = self.scenario_values[scenario]
        if len(self.coefficients):
            piece = np.searchsorted(self.breakpoints[1:], times)
            offset, terms = times - self.breakpoints[piece], self.coefficients[piece]
            between = terms[..., 0] + offset * (terms[..., 1] + offset * terms[..., 2])
            values = np.where(self.scenario_times[scenario] == times, values, between)
        return values if times.ndim else float(values)


def trace_curve(network: RoadNetwork, piece_at: Callable[[Blend], Floats]) -> PiecewiseQuadratic:
    """Build a curve from a function that gives the exact quadratic around a blend, and its reach."""
    times = network.scenario_times
    starts, coefficients = [], []
    for k, step in enumerate(np.diff(times)):
        for u, terms in _pieces(lambda u, k=k: piece_at(Blend(k, k + 1, u))):  # type: ignore[misc]
            starts.append(times[k] + u * step)
            coefficients.append(terms / step ** np.arange(3))
    values = np.array([piece_at(Blend(k, k))[0] for k in range(len(times))])
    return PiecewiseQuadratic(
        np.array([*starts, times[-1]]), np.reshape(coefficients, (-1, 3)), times, values
    )


def _pieces(piece_at: Callable[[float], Floats]) -> list[tuple[float, Floats]]:
    """Cover [0, 1] with quadratics, each given from its own start."""
    found, gaps = [], [(0.0, 1.0)]
    while gaps:
        start, end = gaps.pop()
        if end - start <= _NARROWEST_PIECE:
            continue
        # Off centre, because round inputs put breakpoints on round values.
        u = start + 0.4781 * (end - start)
        piece = piece_at(u)
        lo, hi = max(start, u + piece[3]), min(end, u + piece[4])
        if hi - lo > _NARROWEST_PIECE:
            found.append((lo, hi, u, piece[:3]))
        gaps += [(start, lo), (hi, end)]
    pieces: list[tuple[float, Floats]] = []
    for lo, hi, u, terms in sorted(found, key=lambda piece: piece[0]):
        if pieces:
            # Many comparisons turn without changing the cost.
            offsets = np.array([0, (hi - lo) / 2, hi - lo])
            old = np.polyval(pieces[-1][1][::-1], lo + offsets - pieces[-1][0])
            new = np.polyval(terms[::-1], lo + offsets - u)
            if np.abs(old - new).max() <= SLACK * np.abs(new).max():
                continue
        start = lo if pieces else 0.0
        value, slope, square, shift = *terms, start - u
        pieces.append(
            (start, np.array([value + shift * (slope + shift * square), slope + 2 * shift * square, square]))
        )
    return pieces


def envelope_piece(evaluator: Evaluator, rivals: Ints, blend: Blend) -> Floats:
    """Return the lowest rival's quadratic at a blend, with the reach on which it stays the lowest."""
    costs = evaluator.costs_at(blend, rivals)
    terms = costs.terms[costs.rows(rivals)]
    best = terms[terms[:, 0].argmin()]
    value, slope, square = (terms - best).T
    value = value + SLACK * np.abs(best).sum()
    with np.errstate(all="ignore"):
        # This form of the roots stays accurate when the square term vanishes.
        half = -(slope + np.copysign(np.sqrt(slope**2 - 4 * value * square), slope)) / 2
        roots = np.concatenate([half / square, value / half])
    lo = max(costs.reach[:, 0].max(), roots[roots < 0].max(initial=-np.inf))
    hi = min(costs.reach[:, 1].min(), roots[roots > 0].min(initial=np.inf))
    return np.array([*best, lo, hi])
