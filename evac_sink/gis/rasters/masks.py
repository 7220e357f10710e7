"""The one check of a raster's values: for cells that are dry or missing, but not declared to be.

A negative mask is NoData. Any other value could be real, so it is never dried unless the user says so.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from evac_sink.files.cells import Cells, NoData, above, strips
from evac_sink.gis.rasters.units import COUNTS, DEPTHS, HEIGHTS, TIMES
from evac_sink.model.arrays import Floats, Ints
from evac_sink.model.errors import counted

_SAMPLED_CELLS = 1_000_000
#: Classed maps have true plateaus, but no more values than this.
_MOST_CLASSES = 12
_MOST_MASKS = 3
#: Less water than this, in metres or feet, is the film that some models leave on dry ground.
_FILM = 0.01
_LIMITS_OF_TYPES = (127, 128, 255, 32_767, 32_768, 65_535)


@dataclass(frozen=True)
class Doubt:
    """Values that may stand for no data."""

    #: "negative", "mask" or "plateau".
    kind: str
    #: As --nodata takes it.
    value: str
    sentence: str
    #: The option, with its value, that takes them for no data. Without one, they are that already.
    option: tuple[str, str] | None = None
    #: Whether the user must decide.
    refuses: bool = False


def _is_sentinel(value: float) -> bool:
    size = abs(value)
    return size >= 2e9 or size in _LIMITS_OF_TYPES or bool(re.fullmatch(r"99+(8|\.9+)?", f"{size:.7g}"))


def _negatives(values: Cells) -> Floats:
    """List the lowest few distinct values below 0."""
    found: Floats = np.empty(0)
    for rows in strips(values):
        own = values[rows][values[rows] < 0].astype(float)
        found = np.union1d(found, own[:1] if len(own) and own.min() == own.max() else own)[: _MOST_MASKS + 1]
    return found


def drop_negative_masks(values: Cells, holds: str, threshold: float = 0.0) -> list[Doubt]:
    """Take negative masks for NoData. Many different negative values are no masks, and may be a doubt."""
    found = _negatives(values)
    masks = found if len(found) <= _MOST_MASKS else found[:0]
    if holds == HEIGHTS or (holds == DEPTHS and not len(masks)):  # The ground and the sea go below 0.
        next_up = np.append(found[1:], 0.0)
        masks = found[: len(found) - 1 if len(found) > _MOST_MASKS else None]
        masks = np.array([v for v, up in zip(masks, next_up, strict=False) if _is_sentinel(v) and v < 2 * up])
    elif len(found) > _MOST_MASKS:
        meaning = "times before the alarm, which count as at once" if holds == TIMES else ""
        sentence = (
            f"it has many values below 0, down to {found[0]:.7g}. If they are all NoData, give --nodata "
            f"..{-1e-9:g}" + (f". If they are {meaning}, give --nodata none" if meaning else "")
        )
        return [Doubt("negative", "..-1e-09", sentence, ("nodata", "..-1e-09"), refuses=True)]
    doubts = []
    for value in masks[masks <= threshold].tolist() if holds == DEPTHS else masks.tolist():
        count = NoData.parse(repr(value)).blank(values)
        doubts.append(
            Doubt("negative", f"{value:.7g}", f"{value:.7g} is taken for NoData, in {counted(count, 'cell')}")
        )
    return doubts


def _census(values: Cells) -> tuple[Floats, Ints]:
    """Count each value in an even sample. The largest is there even if the sample misses it."""
    stride = math.ceil(math.sqrt(values.size / _SAMPLED_CELLS))
    sample = np.append(values[::stride, ::stride], [np.fmax.reduce(values, axis=None)] * (stride > 1))
    return np.unique(sample[np.isfinite(sample)].astype(float), return_counts=True)


def _stands_out(counts: Ints, own: slice) -> bool:
    """Tell whether some values cover far more ground than any other does."""
    others = np.delete(counts, own)
    return bool(counts[own].sum() >= max(0.05 * counts.sum(), 2 * others.max(initial=0), 4))


def _first_of_mask(values: Floats, counts: Ints, holds: str) -> int | None:
    """Find where, among rising values, a mask above all real ones begins."""
    top, below = values[-1], values[-2] if len(values) > 1 else 0.0
    is_apart, is_plateau = top > 2 * below, _stands_out(counts, slice(-1, None))
    if _is_sentinel(top):
        if below <= 0:  # A lone value may well be real: a zone drawn as 255, or one time.
            return len(values) - 1 if top >= (9999 if holds == DEPTHS else 2e9) else None
        if top >= 9999 and (is_apart or (is_plateau and len(values) > _MOST_CLASSES)):
            return len(values) - 1
        if is_apart and (is_plateau or holds != COUNTS):
            return len(values) - 1
    # A mask that a model added to, as in 9999 plus the tide, is a narrow band far above the rest.
    first = int(np.searchsorted(values, top / 1.05))
    is_far = holds != COUNTS and first >= 5 and top > max(20 * values[first - 1], 90)
    return first if is_far and (top > 9000 or _stands_out(counts, slice(first, None))) else None


def doubts_about(values: Cells, holds: str, threshold: float = 0.0) -> list[Doubt]:
    """Look for a mask above the real values, and in a hazard for a plateau that may be the dry ground."""
    found, counts = _census(values)
    has_dry = holds == DEPTHS and not above(found, threshold).all()
    # Empty ground is a plateau of its own, and a time of 0 has an option of its own.
    counts, found = counts[found > 0], found[found > 0]
    if not len(found) or holds == HEIGHTS:  # No land is as high as a mask, so the terrain drops those.
        return []
    if (first := _first_of_mask(found, counts, holds)) is not None:
        value = f"{found[-1]:.7g}" if first == len(found) - 1 else f"{found[first]:.7g}.."
        what = f"{value.replace('..', ' or more')} in {counts[first:].sum() / counts.sum():.0%} of its cells"
        sentence = (
            f"it holds {what}, which looks like NoData that it does not declare. If so, give --nodata "
            f"{value}. If that value is real, give --nodata none"
        )
        return [Doubt("mask", value, sentence, ("nodata", value), refuses=True)]
    if holds == COUNTS:
        return []
    has_dry |= any(not np.isfinite(values[rows]).all() for rows in strips(values))
    wet = above(found, threshold)
    return _plateaus(found[wet], counts[wet], holds, has_dry=has_dry)


def _plateaus(values: Floats, counts: Ints, holds: str, *, has_dry: bool) -> list[Doubt]:
    if len(values) < 5:
        return []
    film = int(np.searchsorted(values, _FILM)) if holds == DEPTHS else 0
    ends = [(slice(-1, None), values[-1], values[-1] > 3 * values[-2])]
    ends.append((slice(max(film, 1)), values[max(film, 1) - 1], film > 0))
    doubts = []
    for own, value, is_apart in ends:
        is_many = len(values) > _MOST_CLASSES or (is_apart and holds == TIMES)
        # Beside dry cells, only a plateau far from all other values is worth a word.
        if is_many and _stands_out(counts, own) and (is_apart or not has_dry):
            text, is_floor = f"{value:.7g}", holds == DEPTHS and own.start is None
            option = ("hazard_above", f"{_FILM:g}" if film > 1 else text) if is_floor else ("nodata", text)
            sentence = (
                f"{'it has no dry cell, and ' * (not has_dry)}{counts[own].sum() / counts.sum():.0%} of its "
                f"wet cells hold {text}{' or less' * (is_floor and film > 1)}. If that stands for NoData or "
                f"dry ground, give --{option[0].replace('_', '-')} {option[1]}. If it is real, give --nodata "
                "none"
            )
            doubts.append(Doubt("plateau", text, sentence, option, refuses=not has_dry))
    return doubts
