"""The points from which people set out, and the account of everyone who is left out."""

from typing import NamedTuple

import numpy as np

from evac_sink.gis.people import ATTACHED, CUT_OFF, DRAWN_TWICE, NO_LOCATION, NOT_SELECTED, TOO_FAR, People
from evac_sink.gis.roads.graph import Attached
from evac_sink.model.arrays import Bools, Floats, Ints


class Origins(NamedTuple):
    """Points with people, in an order that ignores the order of rows. Every feature has at least one."""

    feature: Ints
    share: Floats
    xy: Floats
    #: By scenario and spot.
    counts: Floats
    node: Ints
    walk_m: Floats
    line: Ints
    status: Ints

    def take(self, keep: Bools | Ints) -> "Origins":
        return Origins(
            *(
                values[:, keep] if name == "counts" else values[keep]
                for name, values in self._asdict().items()
            )
        )

    def total(self, *statuses: int) -> Floats:
        """Sum the people of some statuses, by scenario."""
        return np.asarray(self.counts[:, np.isin(self.status, statuses)].sum(axis=1))


def origins_of(people: People, where: Attached, staying: Ints) -> Origins:
    """Give each spot its status. `staying` is that of those who need not move, and ATTACHED for the rest."""
    spots = people.spots
    nowhere = np.setdiff1d(np.arange(people.counts.shape[1]), spots.feature)

    def padded(values: Floats | Ints, filler: float) -> np.ndarray:
        return np.concatenate(
            [values, np.full((len(nowhere), *values.shape[1:]), filler, dtype=values.dtype)]
        )

    feature, share = np.concatenate([spots.feature, nowhere]), padded(spots.share, 1)
    fixed = np.where(people.status[spots.feature] == ATTACHED, staying, people.status[spots.feature])
    status = padded(np.where((fixed == ATTACHED) & (where.node < 0), TOO_FAR, fixed), NO_LOCATION)
    origins = Origins(
        feature,
        share,
        padded(spots.xy, np.nan),
        people.counts[:, feature] * share,
        padded(where.node, -1),
        padded(where.walk_m, np.nan),
        padded(where.line, 0),
        status,
    )
    # Floats add up differently in another order, and a tie could then fall the other way.
    return origins.take(np.lexsort((*origins.counts, *origins.xy.T, origins.node)))


def left_out_warnings(origins: Origins, people: People, max_distance_m: float) -> list[str]:
    """Say who is left out, and why."""
    reasons = {
        TOO_FAR: f"are farther than --max-distance ({max_distance_m:g} m) from the roads",
        CUT_OFF: (
            "are cut off: they are nearest to a piece of road that gets no shelter, "
            "or closed or one-way roads part them from the rest"
        ),
        NO_LOCATION: "have no usable location",
        NOT_SELECTED: "are on roads that --where does not select",
        DRAWN_TWICE: "are on a second copy of a line, and count once",
    }
    warnings = []
    for status, reason in reasons.items():
        if (total := origins.total(status)).any():
            each = [
                f"{n:,.{0 if n >= 10 or n.is_integer() else 2}f} in {name}"
                for n, name in zip(total, people.scenario_names, strict=True)
            ]
            counts = ", ".join(each) if len(each) <= 4 else f"up to {each[int(total.argmax())]}"
            warnings.append(f"People left out ({counts}) {reason}.")
    return warnings
