"""Integer programmes, for HiGHS."""

import highspy
import numpy as np
from scipy import sparse

from evac_sink.model.arrays import Bools, Floats, Ints, ragged
from evac_sink.siting.no_queues.table import Table

#: Larger programmes would not get past their first relaxation in a minute.
_MOST_PAIRS = 120_000
#: Values are scaled to this size, against which HiGHS's absolute tolerances are below a proof's.
_SIZE = 1e5


def _minimised(
    costs: Floats,
    columns: tuple[Floats, Floats],
    matrix: sparse.sparray,
    rows: tuple[Floats, Floats],
    whole: int,
    limit_s: float,
) -> tuple[float, Ints | None]:
    """Return a bound on the least cost, and which of the first `whole` columns the best solution sets."""
    model, by_column = highspy.HighsLp(), sparse.csc_array(matrix)
    model.num_row_, model.num_col_ = by_column.shape
    model.col_cost_, (model.col_lower_, model.col_upper_), (model.row_lower_, model.row_upper_) = (
        costs,
        columns,
        rows,
    )
    model.a_matrix_.start_, model.a_matrix_.index_ = by_column.indptr, by_column.indices
    model.a_matrix_.value_ = by_column.data
    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kInteger] * whole + [kinds.kContinuous] * (len(costs) - whole)
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    for name, value in (("time_limit", limit_s), ("mip_rel_gap", 0.0), ("mip_abs_gap", 1e-6)):
        solver.setOptionValue(name, value)
    solver.passModel(model)
    solver.run()
    status, solution, ends = solver.getModelStatus(), solver.getSolution(), highspy.HighsModelStatus
    if status not in (ends.kOptimal, ends.kTimeLimit):
        return (np.inf if status == ends.kInfeasible else -np.inf), None
    chosen = np.flatnonzero(np.array(solution.col_value[:whole]) > 0.5) if solution.value_valid else None
    return solver.getInfo().mip_dual_bound, chosen


def cover(reaches: Bools, count: int, limit_s: float) -> tuple[bool, Ints | None]:
    """Look for at most so many columns that reach every row.

    Return whether there may be such, and any found.
    """
    _, kept = np.unique(np.packbits(reaches, axis=0), axis=1, return_index=True)
    n, m = len(kept), len(reaches)
    matrix = sparse.csr_array(np.vstack([reaches[:, kept], np.ones(n)]))
    rows = np.append(np.ones(m), 0), np.append(np.full(m, np.inf), count)
    bound, chosen = _minimised(np.zeros(n), (np.zeros(n), np.ones(n)), matrix, rows, n, limit_s)
    return bound < np.inf, None if chosen is None else kept[chosen]


def better_median(
    table: Table,
    people: Floats,
    offsets: Floats,
    count: int,
    sites: tuple[Bools, Bools],
    dearest: Floats,
    below: float,
    limit_s: float,
) -> tuple[float, Ints | None]:
    """Bound the plans whose value is at most `below`, and return the best of them found.

    They use only the first of `sites`, all of the second, and cost no origin more than its `dearest`.
    Each origin has a variable for each of its costs, which is 1 if no site is as cheap as that.
    """
    may_open, must_open = sites
    origin, _ = ragged(np.diff(table.first))
    cap = table.otherwise.copy()
    np.minimum.at(cap, origin[must_open[table.site]], table.cost[must_open[table.site]])
    pairs = np.flatnonzero(
        may_open[table.site] & (table.cost < cap[origin]) & (table.cost <= dearest[origin])
    )
    if len(pairs) > _MOST_PAIRS or not may_open.any():
        return -np.inf, None
    origin, cost, column = origin[pairs], table.cost[pairs], (np.cumsum(may_open) - 1)[table.site[pairs]]
    is_new = (np.diff(origin, prepend=-1) != 0) | (np.diff(cost, prepend=-1) != 0)
    level, origin, cost, n = np.cumsum(is_new) - 1, origin[is_new], cost[is_new], int(may_open.sum())
    starts, ends, levels = np.diff(origin, prepend=-1) != 0, np.diff(origin, append=-1) != 0, len(origin)
    least = cap.copy()
    least[origin[starts]] = cost[starts]
    rise = np.where(ends, cap[origin], np.roll(cost, -1)) - cost
    unit = (abs(below) + float(offsets.max())) / _SIZE or 1.0
    later = np.flatnonzero(~starts)
    chain = sparse.eye_array(levels) - sparse.coo_array(
        (np.ones(len(later)), (later, later - 1)), (levels, levels)
    )
    blocks = [
        [sparse.coo_array((np.ones(len(level)), (level, column)), (levels, n)), chain, None],
        [np.ones((1, n)), None, None],
        [None, -people[:, origin] * rise / unit, np.ones((len(people), 1))],
    ]
    lowest = np.concatenate([starts, [count], (people @ least - offsets) / unit])
    highest = np.concatenate([np.full(levels, np.inf), [count], np.full(len(people), np.inf)])
    may_pass = ~ends | (cap <= dearest)[origin]
    columns = (
        np.concatenate([must_open[may_open], np.zeros(levels), [-np.inf]]),
        np.concatenate([np.ones(n), may_pass, [below / unit]]),
    )
    matrix = sparse.block_array([[None if b is None else sparse.coo_array(b) for b in row] for row in blocks])
    bound, chosen = _minimised(
        np.append(np.zeros(n + levels), 1.0), columns, matrix, (lowest, highest), n, limit_s
    )
    return bound * unit, None if chosen is None else np.flatnonzero(may_open)[chosen]
