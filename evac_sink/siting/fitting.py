"""Find sites that nobody overfills, where few sets do.

Loads need no flow, only who is nearest to which site. So a table of times prices every swap of one shelter
at once, hundreds of times sooner than routing them would.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.progress import Deadline
from evac_sink.siting.engine import Selection

_MOST_SITES, _MOST_PAIRS, _STARTS = 300, 2e6, 1_500
#: Loads are pressed down from this share of the places on, since overflow alone leaves many swaps tied.
_NEARLY_FULL = 0.9


class _Loads:
    """One future's times to the sites, and then to the open shelters and to nowhere."""

    def __init__(self, router: Router, sites: Ints) -> None:
        problem, peopled = router.problem, router.peopled
        today = router.graph.routes(problem.open_vertices)
        routes = on_all_cores(router.graph.routes, list(sites[:, None]), steps_each=len(today.sink))
        self._time_s = np.array([own.time_s[peopled] for own in routes])
        self._people, self._places = problem.network.weights[:, peopled].T, problem.places[sites]
        self._today_s, (used, self._today) = (
            today.time_s[peopled],
            np.unique(today.sink[peopled], return_inverse=True),
        )
        self._open_places = np.append(problem.places[problem.open_vertices], 0.0)[used]

    def beside(self, kept: Ints) -> tuple[Floats, Floats]:
        """Return the overflow, and the pressure, if each site joined some."""
        time_s = np.vstack([self._today_s, self._time_s[kept]])
        nearest, places = time_s.argmin(axis=0), np.concatenate([self._open_places, self._places[kept]])
        sink = np.where(nearest, len(self._open_places) + nearest - 1, self._today)
        is_drawn, limited = self._time_s < time_s.min(axis=0), np.flatnonzero(np.isfinite(places))
        shares = (sink[:, None] == limited)[:, :, None] * self._people[:, None]
        staying = np.tensordot(~is_drawn, shares, 1)
        loads = np.concatenate([staying, (is_drawn @ self._people)[:, None]], axis=1)
        room = np.column_stack([np.tile(places[limited], (len(loads), 1)), self._places])[:, :, None]
        overflow, pressure = ((loads - share * room).clip(min=0) for share in (1.0, _NEARLY_FULL))
        return overflow.sum(axis=(1, 2)), (pressure**2).sum(axis=(1, 2))


def fitting_plans(
    routers: Sequence[Router], rng: np.random.Generator, deadline: Deadline
) -> Iterator[Selection]:
    """Yield plans that fit by the table. It settles ties in its own way, so each must still be routed."""
    problem, count = routers[0].problem, routers[0].problem.shelters
    most = int(min(_MOST_SITES, _MOST_PAIRS / sum(len(router.peopled) + 1 for router in routers)))
    if most <= count or len(problem.site_vertices) <= count:
        return
    sites = np.sort(rng.permutation(problem.site_vertices)[:most])
    tables = [_Loads(router, sites) for router in routers]
    for _ in range(min(_STARTS, math.comb(len(sites), count - 1))):
        plan, least, idle = rng.choice(len(sites), count, replace=False), np.inf, 0
        while idle < count and not deadline.passed:
            kept = plan[1:]
            overflow, pressure = np.sum([table.beside(kept) for table in tables], axis=0)
            overflow[kept] = pressure[kept] = np.inf
            if not overflow.min():
                yield tuple(sites[np.sort(np.append(kept, overflow.argmin()))].tolist())
            plan, idle = np.append(kept, pressure.argmin()), (idle + 1) * (pressure.min() >= least)
            least = min(least, pressure.min() * (1 - 1e-9))
