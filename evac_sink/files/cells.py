"""Work on a band's cells, in their own precision and a strip at a time. NumPy only, since options use it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evac_sink.model.arrays import Bools

#: Values in single or double precision, as their file has them.
Cells = NDArray[np.floating[Any]]
_STRIP_CELLS = 4_000_000


def strips(values: NDArray[Any]) -> Iterator[slice]:
    """Cut a band's rows into strips, so that work on a large window needs no second one."""
    step = max(_STRIP_CELLS // values.shape[-1], 1)
    return (slice(row, min(row + step, len(values))) for row in range(0, len(values), step))


def above(values: Cells, threshold: float) -> Bools:
    """Compare in the cells' own precision. A 0.3 that was once in single precision is not above 0.3."""
    with np.errstate(over="ignore"):
        single = float(np.float32(threshold))
        found: Bools = values > threshold
    return found & (values != single) if single > threshold and values.dtype == np.float64 else found


class NoData(NamedTuple):
    """Values that the user declares, for the raster of one option or of any."""

    low: float
    high: float
    option: str = ""

    @classmethod
    def parse(cls, text: str) -> "NoData":
        """Read ``9999``, ``9000..`` or ``hazard=180``. Single precision has about seven digits."""
        option, _, span = text.rpartition("=")
        first, dots, last = span.partition("..")
        low, high = (float(first or "-inf"), float(last or "inf")) if dots else (float(first),) * 2
        if option not in ("", "hazard", "elevation", "people") or span == ".." or low > high:
            raise ValueError(text)
        low, high = (
            end + way * 1e-6 * abs(end) if math.isfinite(end) else end for end, way in ((low, -1), (high, 1))
        )
        # The largest float is written with any number of digits.
        return cls(
            -math.inf if low < -1e38 else min(low, 1e38),
            math.inf if high > 1e38 else max(high, -1e38),
            option,
        )

    def is_at_an_end(self, values: Cells) -> bool:
        ends = (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None))
        return any(self.low <= float(end) <= self.high for end in ends)

    def blank(self, values: Cells) -> int:
        """Make NaN of these values, and count them."""
        count = 0
        for rows in strips(values):
            hit = (values[rows] >= np.float64(self.low)) & (values[rows] <= np.float64(self.high))
            np.putmask(values[rows], hit, np.nan)
            count += int(np.count_nonzero(hit))
        return count
