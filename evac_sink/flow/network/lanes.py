"""Mixed speeds. Each pace has a lane of its own on every road, and the lanes meet only in the shelters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evac_sink.flow.compiled import SLACK
from evac_sink.flow.network.queue_tree import QueueTree
from evac_sink.flow.network.streams import tree_cost_terms
from evac_sink.model.arrays import Floats
from evac_sink.model.network import Blend


class Lanes(NamedTuple):
    """A tree of queues for each pace, laid out as if everyone moved at it."""

    trees: list[QueueTree]
    shares: Floats

    def cost_terms(self, weights: Floats, blends: Sequence[Blend], objective: str) -> Floats:
        """Return the cost's three terms and its reach, at each blend."""
        if len(self.trees) == 1:
            return tree_cost_terms(self.trees[0], weights, blends, objective)
        places = self.trees[0].places
        admitted = np.empty((len(self.trees), len(blends), len(places), 2))
        rows = np.array(
            [
                tree_cost_terms(tree._replace(places=places + np.inf), weights, blends, objective, own)
                for tree, own in zip(self.trees, admitted, strict=True)
            ]
        )
        terms = np.tensordot(self.shares, rows[..., :3], 1)
        low, high = rows[..., 3].max(axis=0), rows[..., 4].min(axis=0)
        if objective == "clearance":
            terms[:, :2], low, high = _highest(rows[..., :2], low, high)
        elif objective == "caught":
            for sink in np.flatnonzero(np.isfinite(places)):
                beyond = np.tensordot(self.shares, admitted[:, :, sink], 1) - [places[sink], 0.0]
                turned_away, low, high = _highest(np.array([0 * beyond, beyond]), low, high, places[sink])
                terms[:, :2] += turned_away
        return np.column_stack([terms, low, high])


def _highest(lines: Floats, low: Floats, high: Floats, size: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """Return at each blend the highest of some values with its slope, and the reach on which it stays so."""
    top = lines[lines[..., 0].argmax(axis=0), np.arange(lines.shape[1])]
    lead, growth = np.moveaxis(top - lines, -1, 0)
    with np.errstate(all="ignore"):
        crossing = -(lead + SLACK * (top[:, 0] + size)) / growth
    low = np.maximum(low, np.where(growth > 0, crossing, -np.inf).max(axis=0))
    return top, low, np.minimum(high, np.where(growth < 0, crossing, np.inf).min(axis=0))
