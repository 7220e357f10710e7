"""Who is caught, origin by origin: how many, where, and how near a thing it is for the rest."""

from dataclasses import dataclass

import numpy as np

from evac_sink.flow.compiled import on_all_cores
from evac_sink.flow.network.fates import fates
from evac_sink.model.arrays import Floats, Ints
from evac_sink.results.figures import Figures

#: Where people are caught, by number.
WHERE = ("at home", "on the way", "at the shelter", "no way out")
AT_HOME, ON_THE_WAY, AT_THE_SHELTER, NO_WAY_OUT = range(len(WHERE))


@dataclass(frozen=True)
class Toll:
    """By scenario and attached origin. All but the first are about the last person to set out."""

    caught: Floats
    #: One of WHERE, or -1; and that point on the plane.
    where: Ints
    xy: Floats
    #: Infinite if nothing ever closes their way.
    spare_s: Floats
    #: The speed that would keep them ahead with no queues. Infinite if none would.
    needed_m_s: Floats


def toll_of(figures: Figures) -> Toll | None:
    """Follow everyone in every scenario, if there is a clock that stops people."""
    if not figures.posed.inputs.options.stops_people:
        return None
    posed, origins, shape = figures.posed, figures.origins, figures.set_out_s.shape
    speed_m_s = posed.graph.lines.speed_m_s[origins.line]
    home_spare_s, left = figures.home_closes_s - figures.set_out_s[:, -1], figures.leaves_home[:, -1]

    def in_scenario(people: Floats) -> tuple[Floats, Ints, Floats, Floats, Floats]:
        history = figures.stopped_run(people)
        assert history
        found = fates(history, figures.set_out_s.ravel())
        share = np.where(figures.leaves_home, found.caught_share.reshape(shape), 1.0)
        last = np.s_[shape[1] - 1 :: shape[1]]
        at, spare_s, haste = found.caught_at[last], found.spare_s[last], found.haste[last]
        reasons = [
            ~left,
            figures.routes.sink[figures.vertex] < 0,
            np.isin(at, figures.sinks[: len(figures.shelters)]),
            at >= 0,
        ]
        where = np.select(reasons, [AT_HOME, NO_WAY_OUT, AT_THE_SHELTER, ON_THE_WAY], -1)
        xy = np.where(np.isin(where, (AT_HOME, NO_WAY_OUT))[:, None], origins.xy, figures.vertex_xy[at])
        caught = (figures.in_waves(people) * share).sum(axis=1)
        return caught, where, xy, np.minimum(spare_s, home_spare_s), np.where(left, haste, np.inf) * speed_m_s

    rows = on_all_cores(in_scenario, list(origins.counts), steps_each=100 * len(origins.line))
    return Toll(*map(np.array, zip(*rows, strict=True)))
