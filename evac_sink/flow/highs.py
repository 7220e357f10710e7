"""Linear and integer programmes, by HiGHS."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from evac_sink.model.arrays import Floats


class Programme:
    """Minimises a cost. It may be changed and solved again, from its last solution."""

    def __init__(self, cost: Floats, low: float = 0.0, high: float = np.inf, *, whole: bool = False) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
        count, self._columns = len(cost), np.arange(len(cost), dtype=np.int32)
        self._highs.addVars(count, np.full(count, low), np.full(count, high))
        self._highs.changeColsCost(count, self._columns, cost)
        if whole:
            self._highs.changeColsIntegrality(count, self._columns, np.ones(count, np.uint8))

    def require(self, matrix: Any, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        """Add the rows ``low <= matrix @ x <= high``."""
        rows = sparse.csr_array(matrix, dtype=float)
        ends = (np.full(rows.shape[0], end, dtype=float) for end in (low, high))
        self._highs.addRows(rows.shape[0], *ends, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def bound(self, low: Floats, high: Floats) -> None:
        """Set the bounds of the first columns."""
        self._highs.changeColsBounds(len(low), self._columns[: len(low)], low, high)

    def solve(self, limit_s: float = np.inf) -> Floats | None:
        """Return an optimal solution, or None if there is none, or no time."""
        self._highs.setOptionValue("time_limit", float(limit_s))
        self._highs.run()
        is_optimal = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self._highs.getSolution().col_value) if is_optimal else None

    @property
    def is_infeasible(self) -> bool:
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)

    @property
    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)
