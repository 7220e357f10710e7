"""The set covering problem, by HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from evac_sink.model.arrays import Bools, Ints

_INFEASIBLE = 2


def cover(reaches: Bools, count: int, limit_s: float) -> tuple[bool, Ints | None]:
    """Look for at most so many columns that reach every row.

    Return whether there may be such, and any found.
    """
    _, kept = np.unique(np.packbits(reaches, axis=0), axis=1, return_index=True)
    ones = np.ones(len(kept))
    rules = [
        LinearConstraint(sparse.csr_array(reaches[:, kept], dtype=float), 1),
        LinearConstraint(ones, ub=count),
    ]
    found = milp(
        0 * ones, integrality=ones, bounds=Bounds(0, 1), constraints=rules, options={"time_limit": limit_s}
    )
    return found.status != _INFEASIBLE, None if found.x is None else kept[found.x > 0.5]
