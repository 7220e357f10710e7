"""The p-centre problem. Only the few origins that some plan leaves farthest are ever measured."""

import numpy as np

from evac_sink.flow.highs import Programme
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.free_flow import FreeFlow
from evac_sink.model.arrays import Bools, Floats, Ints
from evac_sink.model.progress import Deadline
from evac_sink.siting.engine import Selection

_MOST_PAIRS, _ROUNDS = 1e7, 400


class Centre:
    """Minimises the largest, over vertices, of the arrival time less an offset. That is inf where nobody is.

    Attributes
    ----------
    values, bound
        As for `Median`.
    """

    def __init__(self, router: Router, offsets: Floats, start: Ints) -> None:
        self._router, self._free_flow, self._start = router, FreeFlow(router), start
        self._graph = router.graph_with(router.opens)
        self._origins = np.flatnonzero(np.isfinite(offsets))
        self._offsets, self._rows = offsets[self._origins], dict[int, Floats]()
        self.values: dict[Selection, float] = {}
        self.bound = -float(self._offsets.min()) if len(self._origins) else 0.0

    @property
    def value(self) -> float:
        return min(self.values.values())

    def _try(self, plan: Ints) -> None:
        """Fill a plan up with the sites nearest to those whom it leaves farthest, and measure those."""
        problem, count = self._router.problem, len(self._start)
        while True:
            routes = self._graph.routes(
                np.concatenate(
                    [np.setdiff1d(problem.site_vertices[plan], problem.open_vertices), problem.open_vertices]
                )
            )
            late = routes.time_s[self._origins] + self._free_flow.set_out_s - self._offsets
            order = np.argsort(-late, kind="stable")
            of_each_sink = np.sort(np.unique(routes.sink[self._origins[order]], return_index=True)[1])
            farthest = order[of_each_sink[: 8 if len(plan) == count else 1]]
            for i in farthest[late[farthest] > self.bound].tolist() or farthest[:1].tolist():
                if i not in self._rows:
                    self._rows[i] = self._free_flow.at_sites(self._origins[[i]]) - self._offsets[i]
            if len(plan) == count:
                self.values[tuple(np.sort(plan).tolist())] = float(late.max())
                return
            order = np.argsort(self._rows[int(farthest[0])], kind="stable")
            plan = np.append(plan, order[~np.isin(order, plan)][: -(-(count - len(plan)) // 4)])

    def relax(self, deadline: Deadline, enough: float) -> None:
        """Bisect on the time: if the measured origins cannot be covered within it, nor can all."""
        if not len(self._origins):
            self.values[tuple(self._start.tolist())] = 0.0
            return
        self._try(self._start)
        for _ in range(_ROUNDS):
            rows = np.array(list(self._rows.values()))
            self.bound = min(max(self.bound, float(rows.min(axis=1).max())), self.value)
            if np.isinf(self.bound):  # No plan reaches everyone.
                return
            scale = abs(self.bound) + self._offsets.max()
            times = np.unique(rows[(rows >= self.bound) & (rows < self.value - 1e-11 * scale)])
            if (
                not len(times)
                or self.value - self.bound <= enough * scale
                or deadline.passed
                or rows.size > _MOST_PAIRS
            ):
                self.bound = self.bound if len(times) or np.isinf(self.value) else self.value - 1e-11 * scale
                return
            middle = len(times) // 2
            may_exist, plan = _cover(rows <= times[middle], len(self._start), deadline.left_s)
            if not may_exist:
                self.bound = float(np.nextafter(times[middle], np.inf))
            elif plan is not None:
                self._try(plan)

    def close_gap(self, deadline: Deadline) -> None:
        self.relax(deadline, 0.0)


def _cover(reaches: Bools, count: int, limit_s: float) -> tuple[bool, Ints | None]:
    """Look for at most so many columns that reach every row. Tell if there may be such, and give any."""
    _, kept = np.unique(np.packbits(reaches, axis=0), axis=1, return_index=True)
    covering = Programme(np.zeros(len(kept)), high=1.0, whole=True)
    covering.require(reaches[:, kept], low=1.0)
    covering.require(np.ones((1, len(kept))), high=count)
    found = covering.solve(limit_s)
    return not covering.is_infeasible, None if found is None else kept[found > 0.5]
