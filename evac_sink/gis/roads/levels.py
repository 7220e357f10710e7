"""Find which roads pass over or under others."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evac_sink.gis.roads.tags import Tags, is_set, members, per_value
from evac_sink.model.arrays import Bools, Floats, Ints

#: The fields that give the level of a line's first and last point.
END_LEVEL_KEYS = (
    ("f_zlev", "t_zlev"),
    ("f_zlevel", "t_zlevel"),
    ("f_elev", "t_elev"),
    ("from_zlev", "to_zlev"),
    ("fromzlev", "tozlev"),
    ("from_elev", "to_elev"),
    ("ref_zlevel", "nref_zlevel"),
)
_MOST_LEVELS = 9


class Levels(NamedTuple):
    """For each feature. Points join only at equal levels, and lines that cross only on equal decks."""

    first: Floats
    between: Floats
    last: Floats
    deck: Ints
    #: Whether it is a bridge or a tunnel, and so does not follow the terrain.
    off_ground: Bools


def levels_of(tags: Tags, warnings: list[str]) -> Levels:
    """Read the levels of the ends, and the bridge, tunnel and layer tags."""
    first, last = _end_levels(tags, warnings)
    # A ramp is on no whole level between its ends, so it meets nothing that it passes.
    between = np.where(first == last, first, (first + last) / 2 + 0.25)
    bridge, tunnel = is_set(tags["bridge"]), is_set(tags["tunnel"])
    layer = per_value(tags["layer"], lambda text: max(map(_number, members(text)), key=abs, default=0), float)
    deck = pd.factorize(4 * np.nan_to_num(layer).round() + 2 * bridge + tunnel)[0]
    below = is_set(tags["tunnel"], but=["building_passage"])
    return Levels(first, between, last, deck, bridge | below | (first != 0) | (last != 0))


def _number(text: str) -> float:
    try:
        return float(text) if abs(float(text)) < 1e9 else np.nan
    except ValueError:
        return np.nan


def _end_levels(tags: Tags, warnings: list[str]) -> Floats:
    for keys in END_LEVEL_KEYS:
        if not all(key in tags for key in keys):
            continue
        ends = np.array([per_value(tags[key], lambda text: _number(text or "0"), float) for key in keys])
        names = " and ".join(tags.field(key) or key for key in keys)
        odd = ~((np.abs(ends) <= _MOST_LEVELS) & (ends == ends.round()))
        if odd.sum() > (~odd & (ends != 0)).sum() and odd.mean() > 0.25:
            warnings.append(
                f"{tags.layer.title}: {names} look like heights, not levels, so they keep no roads apart."
            )
            continue
        tags.warn(warnings, odd.any(axis=0), f"{names} give no level in {{}}, so ground level is used.")
        return np.where(odd, 0.0, ends)
    return np.zeros((2, len(tags)))
