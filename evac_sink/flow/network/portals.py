"""The best route under any set of improvements, from a few searches on the roads without them.

A route is a stretch of unimproved road, then perhaps an improved arc, then another such stretch. So the
arcs' ends, the portals, are settled for each plan, and everyone then picks the best arc to head for.
Between portals the hazard is left out, which only makes starts later and so keeps the bound true.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from evac_sink.flow.compiled import interruptible, kernel, on_all_cores
from evac_sink.flow.network.evaluator import Router
from evac_sink.flow.network.latest_starts import latest_starts
from evac_sink.flow.network.routes import Graph
from evac_sink.model.arrays import Bools, Floats, Ints, frozen

#: The most vertices that the searches from sites and portals may visit together.
_MOST_STEPS = 2e7


class Portals:
    """For a time objective nothing closes, and minus the latest start that arrives by 0 is the time."""

    def __init__(self, router: Router, origins: Ints) -> None:
        self._router, self._origins, network = router, origins, router.problem.network
        works = router.problem.improvements
        pairs = [
            (number, edge) for number, name in enumerate(works) for edge in sorted(router.opens.get(name, ()))
        ]
        work, edge = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        back = ~network.one_way[edge]
        ends = np.vstack([network.edges[edge], network.edges[edge[back], ::-1]])
        self._portals, numbers = np.unique(ends, return_inverse=True)
        arc_s = np.concatenate([network.travel_s[edge], network.travel_back_s[edge[back]]])
        tail, head = numbers.reshape(-1, 2).T.copy()
        self._arcs = np.concatenate([work, work[back]]), tail, head, arc_s
        self._places = np.concatenate([self._portals, origins])

    @property
    def is_affordable(self) -> bool:
        problem = self._router.problem
        return (len(self._portals) + len(problem.site_vertices)) * problem.network.n_vertices <= _MOST_STEPS

    def _searched(self, search: Callable[[Ints], Floats], starts: Sequence[Ints]) -> Floats:
        steps = self._router.problem.network.n_vertices
        rows = on_all_cores(lambda own: search(own)[self._places], starts, steps_each=steps)
        return np.reshape(rows, (len(starts), len(self._places)))

    @cached_property
    def _to_portals_s(self) -> Floats:
        graph = self._router.graph._replace(leg_s=frozen(np.zeros(len(self._router.graph.leg_s))))
        return self._searched(lambda portal: graph.routes(portal).time_s, list(self._portals[:, None]))

    def latest_starts(self, hazard_s: Floats, last_entry_s: Floats) -> Callable[[Ints, Bools], Floats]:
        """Return the function from plans to each origin's latest start, by plan.

        It takes rows of positions among the sites, with -1 for none, and rows of which improvements are made.
        """
        router, problem = self._router, self._router.problem

        def latest_s(sinks: Ints, graph: Graph = router.graph) -> Floats:
            return latest_starts(graph, hazard_s, sinks, last_entry_s[sinks])[0]

        direct_s = self._searched(
            latest_s, [*problem.site_vertices[:, None].copy(), problem.open_vertices.copy()]
        )
        anywhere = np.union1d(problem.site_vertices, problem.open_vertices)
        at_best_s = latest_s(anywhere, router.graph_with(router.opens))[self._places]
        return partial(_by_plan, self._arcs, self._to_portals_s, direct_s, at_best_s)


@interruptible
@kernel
def _by_plan(
    arcs: tuple[Ints, Ints, Ints, Floats],
    to_portals_s: Floats,
    direct_s: Floats,
    at_best_s: Floats,
    sites: Ints,
    built: Bools,
) -> Floats:
    (work, tail, head, arc_s), n_portals = arcs, len(to_portals_s)
    found_s, latest_s, entry_s = (
        np.empty((len(sites), len(at_best_s) - n_portals)),
        at_best_s.copy(),
        arc_s.copy(),
    )
    for plan in range(len(sites)):
        latest_s[:], entry_s[:], has_changed = direct_s[-1], -np.inf, True
        for site in sites[plan]:
            np.maximum(latest_s, direct_s[site], latest_s)
        opened = np.flatnonzero(built[plan][work])
        while has_changed:
            has_changed = False
            for arc in opened:
                start_s = min(latest_s[head[arc]] - arc_s[arc], at_best_s[tail[arc]])
                if start_s > entry_s[arc]:
                    entry_s[arc], has_changed = start_s, True
                    for portal in range(n_portals):
                        if to_portals_s[tail[arc], portal] < np.inf:
                            latest_s[portal] = max(
                                latest_s[portal], start_s - to_portals_s[tail[arc], portal]
                            )
        for arc in opened:
            way_s = to_portals_s[tail[arc]]
            for place in range(n_portals, len(latest_s)):
                if way_s[place] < np.inf:
                    latest_s[place] = max(latest_s[place], min(entry_s[arc] - way_s[place], at_best_s[place]))
        found_s[plan] = latest_s[n_portals:]
    return found_s
