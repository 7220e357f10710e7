"""The quickest routes that keep within capacities, if no road queued: a transport problem."""

import numpy as np
from scipy import sparse

from evac_sink.flow.highs import Programme
from evac_sink.flow.network.evaluator import Layout
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Floats, frozen, sums
from evac_sink.model.progress import Deadline
from evac_sink.model.routes import ENTER, Rows

#: A plan that fits is worth this long past the time limit.
_GRACE_S = 5.0


class Transport:
    """Sends people to the limited sinks one by one, and to those without a limit as one."""

    def __init__(self, layout: Layout, graph: Graph) -> None:
        self._layout, self._graph = layout, graph
        self.limited = np.flatnonzero(np.isfinite(layout.places))
        boundless = layout.sinks[np.isinf(layout.places)]
        self._forests = [graph.routes(sinks) for sinks in (*layout.sinks[self.limited, None], boundless)]

    def routes(self, people: Floats, places: Floats, deadline: Deadline) -> Rows | None:
        """Return routes for the people on the vertices, with the least overflow of the limited `places`."""
        network = self._layout.network
        origins = np.flatnonzero((people > 0) & (self._layout.routes.sink >= 0))
        time_s = np.column_stack([forest.time_s[origins] for forest in self._forests])
        found = _assigned(time_s, people[origins], places, deadline) if len(origins) else None
        if found is None:
            return None
        sent, duals_s = found
        onward, enters = np.zeros(network.n_edges), np.zeros(network.n_vertices)
        for forest, column in zip(self._forests, sent.T, strict=True):
            passing = forest.passing(sums(origins, column, network.n_vertices)[:, None])[:, 0]
            edge, moves = forest.next_edge, np.flatnonzero(forest.next_edge >= 0)
            onward[edge[moves]] += np.where(network.edges[edge[moves], 0] == moves, 1, -1) * passing[moves]
            enters += passing * (edge < 0)
        # Each of these ways is a quickest one once the duals are added, so together they have no cycle.
        used, ending = np.flatnonzero(np.abs(onward) > 1e-13 * people.sum()), np.flatnonzero(enters)
        vertex = np.concatenate([network.edges[used, (onward[used] < 0) * 1], ending])
        edge = np.concatenate([used, np.full(len(ending), ENTER)])
        flow = np.concatenate([np.abs(onward[used]), enters[ending]])
        leg_s = network.leg_s + sums(self._layout.sinks[self.limited], duals_s, network.n_vertices)
        idle = self._graph._replace(leg_s=frozen(leg_s)).routes(self._layout.sinks).rows()
        rest = ~np.isin(idle[0], vertex)
        share = np.concatenate([flow / sums(vertex, flow)[vertex], idle[2][rest]])
        vertex, edge = np.concatenate([vertex, idle[0][rest]]), np.concatenate([edge, idle[1][rest]])
        order = np.argsort(vertex, kind="stable")
        return vertex[order], edge[order], share[order]


def _assigned(
    time_s: Floats, people: Floats, places: Floats, deadline: Deadline
) -> tuple[Floats, Floats] | None:
    """Return the people sent from each origin to each column, and the duals that prevent overfilling.

    Few pairs are ever used, so a pair joins the programme only when the duals make it an origin's best.
    """
    (n, columns), k = time_s.shape, len(places)
    unit_s, unit = time_s[np.isfinite(time_s)].max() or 1.0, people.mean()
    cost, overfilling = time_s / unit_s, columns + 1.0  # Dearer than moving one person through every shelter.
    chosen = (cost <= np.sort(cost, axis=1)[:, [min(2, columns - 1)]]) & np.isfinite(cost)
    while True:
        origin, column = np.nonzero(chosen)
        pair, own = np.arange(len(origin)), column < k
        programme = Programme(np.concatenate([cost[chosen], np.full(k, overfilling)]))
        entering = sparse.coo_array((np.ones(own.sum()), (column[own], pair[own])), (k, len(pair)))
        programme.require(sparse.hstack([entering, -sparse.eye(k)]), high=places / unit)
        leaving = sparse.coo_array((np.ones(len(pair)), (origin, pair)), (n, len(pair) + k))
        programme.require(leaving, people / unit, people / unit)
        if (found := programme.solve(deadline.left_s + _GRACE_S)) is None:
            return None
        duals = np.append(-programme.duals[:k], 0.0).clip(min=0)
        best = (cost + duals).argmin(axis=1)
        gains = (cost + duals).min(axis=1) < np.where(chosen, cost + duals, np.inf).min(axis=1) - 1e-9
        if not gains.any():
            sent = np.zeros(cost.shape)
            sent[chosen] = found[: len(pair)].clip(min=0) * unit
            return sent, duals[:k] * unit_s
        chosen[gains, best[gains]] = True
