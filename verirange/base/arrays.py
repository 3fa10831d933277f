"""Names for the array types, and the read-only arrays that frozen values hold.

A batch of n boxes in m dimensions is a float array of shape (n, m, 2): lower ends, upper ends.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verirange.base.work import spend

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]

Table = TypeVar("Table", bound=tuple[Array, ...])
"""A named tuple of arrays with one row per item."""

_WORK_PER_COLUMN, _WORK_PER_ENTRY = (
    20_000,
    20,
)  # of a new table, with all that is usually done to it


def read_only(values: ArrayLike, dtype: type) -> Array:
    """A copy of the values that cannot be written to."""
    array: Array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def frozen_floats(values: ArrayLike) -> Floats:
    return read_only(values, np.float64)


def frozen_ints(values: ArrayLike) -> Ints:
    return read_only(values, np.int64)


def spans(lo: ArrayLike, hi: ArrayLike) -> Floats:
    """Lower and upper ends, paired along a new last axis."""
    return np.stack(np.broadcast_arrays(lo, hi), axis=-1, dtype=np.float64)


def centres(boxes: Floats) -> Floats:
    """A point of each finite box, as near its middle as doubles allow."""
    lo, hi = boxes[..., 0], boxes[..., 1]
    return np.clip(lo / 2 + hi / 2, lo, hi)


def radii(boxes: Floats) -> Floats:
    """Half widths, to the nearest double."""
    return boxes[..., 1] / 2 - boxes[..., 0] / 2


def ramps(counts: Ints) -> Ints:
    """0, 1, ..., count - 1 for each count, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _counted(table: Table) -> Table:
    spend(_WORK_PER_COLUMN * len(table) + _WORK_PER_ENTRY * sum([x.size for x in table]))
    return table


def take(table: Table, rows: Bools | Ints | slice) -> Table:
    return _counted(type(table)(*(column[rows] for column in table)))


def joined(tables: Sequence[Table]) -> Table:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def pick(table: Table, items: Ints | slice) -> Table:
    """`take` for a table that has its items along the last axis."""
    if isinstance(items, slice):
        return type(table)(*(column[..., items] for column in table))
    return _counted(type(table)(*(column.take(items, axis=-1) for column in table)))


def chained(tables: Sequence[Table]) -> Table:
    """`joined` for tables that have their items along the last axis."""
    columns = zip(*tables, strict=True)
    return type(tables[0])(*(np.concatenate(parts, axis=-1) for parts in columns))


def groups(keys: Array) -> list[Ints]:
    """The positions of equal rows."""
    order = np.lexsort(keys.T) if keys.shape[1] else np.arange(len(keys))
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    return np.split(order, changes) if len(keys) else []
