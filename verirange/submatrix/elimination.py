"""Gaussian elimination with complete pivoting, on a batch of float matrices."""

import numpy as np

from verirange.base.arrays import Floats, Ints


def pivots(matrices: Floats, count: int) -> tuple[Ints, Ints]:
    """The rows and the columns of each matrix's first `count` pivots, both of shape (n, count).

    `matrices` has shape (n, rows, columns), and count ≤ min(rows, columns). An entry that is not
    finite counts as zero. No row or column is taken twice, even when only zeros are left. The
    largest entry wins, so the caller's scaling decides what is preferred.
    """
    n, height, width = matrices.shape
    rest = np.where(np.isfinite(matrices), matrices, 0.0)
    taken = np.zeros(rest.shape, dtype=bool)
    rows, columns = np.empty((2, n, count), dtype=np.int64)
    each = np.arange(n)
    for step in range(count):
        sizes = np.where(taken, -1.0, np.abs(rest)).reshape(n, height * width)
        i, j = np.divmod(sizes.argmax(axis=1), width)
        rows[:, step], columns[:, step] = i, j
        if step + 1 < count:
            taken[each, i, :] = taken[each, :, j] = True
            pivot = rest[each, i, j]
            with np.errstate(all="ignore"):
                factors = rest[each, :, j] / np.where(pivot == 0, 1.0, pivot)[:, None]
                rest -= factors[:, :, None] * rest[each, i, None, :]
    return rows, columns
