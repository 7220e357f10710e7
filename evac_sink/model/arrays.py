"""Turn callers' lists and arrays into checked, read-only arrays."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evac_sink.model.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
#: Geometries, and texts. NumPy has no element type for either.
Shapes = NDArray[np.object_]
Texts = NDArray[np.object_]
_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Mark an array read-only, so that checked input cannot change behind a result."""
    array.flags.writeable = False
    return array


def sums(index: Ints, values: Floats, size: int = 0) -> Floats:
    """Add values up by index."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """Lay groups of given sizes end to end. Returns each item's group, and its place in that group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def require(holds: Bools, values: NDArray[Any], name: str, rule: str) -> None:
    """Raise an InputError that names the first element for which a rule does not hold."""
    if not holds.all():
        index = np.unravel_index(np.argmin(holds), holds.shape)
        place = "".join(f"[{i}]" for i in index)
        raise InputError(f"{name}{place} is {values[index]}, but must be {rule}.")


def reals(values: ArrayLike, name: str) -> Floats:
    """Copy values into an array of floats, which may be infinite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers, in rows of equal length: {error}") from error
    require(~np.ma.getmaskarray(cast(Any, values)), array, name, "a number that is not masked")
    return frozen(array)


def finite(values: ArrayLike, name: str) -> Floats:
    """Copy values into an array of finite floats."""
    array = reals(values, name)
    require(np.isfinite(array), array, name, "a finite number")
    return array


def one_each(array: Floats, name: str, count: int, what: str) -> Floats:
    """Check that there is one number for each edge, or each vertex."""
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}, but needs one value for each of {count} {what}.")
    return array


def vertex_numbers(values: ArrayLike, name: str, n_vertices: int) -> Ints:
    """Check whole numbers that name vertices."""
    array = finite(values, name)
    if np.asarray(values).dtype == bool:
        raise InputError(f"{name} must hold vertex numbers, not true and false.")
    valid = (array == np.floor(array)) & (array >= 0) & (array < n_vertices)
    require(valid, np.asarray(values), name, f"a vertex number from 0 to {n_vertices - 1}")
    return frozen(array.astype(np.int64))


def edge_numbers(values: Any, name: str, n_edges: int) -> Ints:
    """Check a list of whole numbers that name edges, and put them in order."""
    listed = sorted(values) if isinstance(values, set | frozenset) else values
    array = finite(listed, name)
    if array.ndim != 1 or np.asarray(listed).dtype == bool:
        raise InputError(f"{name} must be a list of edge numbers.")
    valid = (array == np.floor(array)) & (array >= 0) & (array < n_edges)
    require(valid, np.asarray(listed), name, f"an edge number from 0 to {n_edges - 1}")
    return frozen(np.unique(array).astype(np.int64))


def at_least_zero(value: Any) -> bool:
    return isinstance(value, Real) and float(value) >= 0


def close_pairs(points: Floats, within: float) -> Ints:
    """Return the pairs of rows that lie within a tiny distance, the lower row first.

    A k-d tree would do, but importing scipy's takes longer than a small town's whole search.
    """
    direction = np.cos(1.0 + np.arange(points.shape[1]))  # Askew, since streets often run due north.
    along = points @ direction / np.linalg.norm(direction)
    order = np.argsort(along)
    along, rows, apart, found = along[order], np.arange(len(points) - 1), 1, [np.empty((0, 2), np.int64)]
    while len(rows := rows[along[rows + apart] - along[rows] <= 2 * within]):
        pairs = np.sort(order[np.column_stack([rows, rows + apart])])
        found.append(pairs[np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1) <= within])
        apart += 1
        rows = rows[rows + apart < len(points)]
    return np.concatenate(found)


def representative(rows: Floats, most: int, wanted: Sequence[int] = ()) -> list[int]:
    """Pick the `wanted` rows, the row with the largest sum, and then those least like any picked."""
    picked = list({*wanted, int(rows.sum(axis=1).argmax())})
    while len(picked) < min(len(rows), most):
        unlike = np.min([np.abs(rows - rows[k]).sum(axis=1) for k in picked], axis=0)
        unlike[picked] = -1
        picked.append(int(unlike.argmax()))
    return sorted(picked)
