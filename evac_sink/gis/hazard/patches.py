"""Find the small dry patches in a raster, a strip at a time, since labels for all cells would double it."""

import numpy as np
import scipy

from evac_sink.files.cells import Cells, strips
from evac_sink.gis.roads.segments import components
from evac_sink.model.arrays import Floats, Ints, sums


def fill_small_patches(times: Cells, least_cells: float) -> int:
    """Give small dry patches inside the zone the earliest time around them, and count them."""
    firsts, sizes, around, seams, above = [0], list[Floats](), list[Floats](), list[Ints](), None
    for rows in strips(times):
        label, count = scipy.ndimage.label(np.isinf(times[rows]))
        size = np.bincount(label.ravel(), minlength=count + 1).astype(float)
        # What touches the window's edge may go on beyond it.
        ends = [label[0]] * (rows.start == 0) + [label[-1]] * (rows.stop == len(times))
        size[np.concatenate([[0], label[:, 0], label[:, -1], *ends])] = np.inf
        around.append(_earliest_around(times, rows, label, size < least_cells))
        if above is not None:
            joins = (above > firsts[-2]) & (label[0] > 0)
            seams.append(np.array([above[joins], label[0][joins] + firsts[-1]]))
        above = label[-1].astype(np.int64) + firsts[-1]
        sizes.append(size)
        firsts.append(firsts[-1] + count + 1)
    patch = components(firsts[-1], *np.hstack([np.empty((2, 0), np.int64), *seams]))
    is_small = sums(patch, np.concatenate(sizes)) < least_cells * (1 - 1e-3)
    earliest = np.full(len(is_small), np.inf)
    np.minimum.at(earliest, patch, np.concatenate(around))
    filling = np.where(is_small, earliest, np.inf)[patch].astype(times.dtype)
    for rows, first, stop in zip(strips(times), firsts, firsts[1:], strict=False):
        if np.isfinite(filling[first:stop]).any():
            np.minimum(
                times[rows],
                filling[first:stop][scipy.ndimage.label(np.isinf(times[rows]))[0]],
                out=times[rows],
            )
    return int(is_small.sum())


def _earliest_around(times: Cells, rows: slice, label: Ints, wanted: np.ndarray) -> Floats:
    row, column = np.nonzero(wanted[label])
    earliest = np.full(len(wanted), np.inf)
    for down in (-1, 0, 1):
        for across in (-1, 0, 1):
            np.minimum.at(earliest, label[row, column], times[rows.start + row + down, column + across])
    return earliest
