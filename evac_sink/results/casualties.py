"""Who is caught, origin by origin: how many, where, and how near a thing it is for the rest."""

from dataclasses import dataclass

import numpy as np

from evac_sink.flow.compiled import SLACK, on_all_cores
from evac_sink.flow.network.history import History
from evac_sink.flow.network.trajectories import filling, trajectories
from evac_sink.model.arrays import Floats, Ints
from evac_sink.results.map_flow import MapFlow
from evac_sink.results.pace_flow import PaceFlow

#: Where people are caught, by number.
WHERE = ("at home", "on the way", "at the shelter", "no way out")
AT_HOME, ON_THE_WAY, AT_THE_SHELTER, NO_WAY_OUT = range(len(WHERE))
_Columns = tuple[Floats, Ints, Floats, Floats, Floats]


@dataclass(frozen=True)
class Casualties:
    """By scenario and attached origin. All but the first are about the last and slowest person."""

    caught: Floats
    #: One of WHERE, or -1; and that point on the plane.
    where: Ints
    xy: Floats
    #: Infinite if nothing ever closes their way.
    spare_s: Floats
    #: The speed that would keep them ahead with no queues. Infinite if none would.
    needed_m_s: Floats


def casualties_of(flow: MapFlow) -> Casualties | None:
    """Follow everyone in every scenario, if there is a clock."""
    if not flow.posed.inputs.options.has_clock:
        return None
    posed, origins = flow.posed, flow.origins
    speed_m_s, doors = posed.graph.lines.speed_m_s[origins.line], flow.sinks[: len(flow.shelters)]
    end_xy = flow.vertices.xy.copy()
    end_xy[doors] = flow.door_xy

    def at_pace(pace: PaceFlow, history: History, full: Floats, people: Floats) -> _Columns:
        homes, last_out_s, on_road = pace.homes, pace.set_out_s[:, -1], pace.reaches_road[:, -1]
        at_home, shape = ~on_road & (last_out_s > homes.closes_s * (1 + SLACK)), pace.set_out_s.shape
        found = trajectories(history, pace.set_out_s.ravel(), full)
        share = np.where(pace.reaches_road, found.caught_share.reshape(shape), 1.0)
        last = np.s_[shape[1] - 1 :: shape[1]]
        at, spare_s, haste = found.caught_at[last], found.spare_s[last], found.haste[last]
        reasons = [
            at_home,
            flow.routes.sink[flow.vertex] < 0,
            on_road & np.isin(at, doors),
            ~on_road | (at >= 0),
        ]
        where = np.select(reasons, [AT_HOME, NO_WAY_OUT, AT_THE_SHELTER, ON_THE_WAY], -1)
        xy = np.where(on_road[:, None], end_xy[at], homes.pinches.xy)
        xy = np.where(np.isin(where, (AT_HOME, NO_WAY_OUT))[:, None], origins.xy, xy)
        caught = pace.share * (pace.in_waves(people) * share).sum(axis=1)
        haste = np.where(at_home, np.inf, np.maximum(haste, homes.pinches.haste))
        return (
            caught,
            where,
            xy,
            np.minimum(spare_s, homes.leave_by_s - last_out_s),
            haste * speed_m_s / pace.factor,
        )

    def in_scenario(people: Floats) -> _Columns:
        histories = [pace.stopped_run(people) for pace in flow.paces]
        full = filling(histories, flow.shares, flow.places)
        each = (at_pace(pace, own, full, people) for pace, own in zip(flow.paces, histories, strict=True))
        caught, where, xy, spare_s, needed_m_s = map(np.array, zip(*each, strict=True))
        slowest = (where >= 0).argmax(axis=0), np.arange(len(people))
        return caught.sum(axis=0), where[slowest], xy[slowest], spare_s.min(axis=0), needed_m_s[0]

    rows = on_all_cores(in_scenario, list(origins.counts), steps_each=100 * len(origins.line))
    return Casualties(*map(np.array, zip(*rows, strict=True)))
