"""A largest H-sub-matrix, by elimination on the comparison matrix.

An H-matrix stays one when bordered by a row and a column exactly if the new pivot of its comparison
matrix is positive. One step of elimination gives that pivot for every border at once.
"""

from collections.abc import Iterator

import numpy as np

from verirange.base.arrays import Array, Ints
from verirange.kernel.rules.matrices import RankClaim
from verirange.submatrix.task import Stopped, Task
from verirange.submatrix.witnesses import as_h_matrix


def greedy(task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    """In floats, always take the pivot that is largest beside the rest of its row and column."""
    weights = task.balanced(task.mag)
    reach = weights + task.balanced(task.mig)
    diagonal: list[tuple[int, int]] = []
    while len(diagonal) < task.ceiling(claim):
        task.check_time()
        with np.errstate(all="ignore"):
            pivots = reach - weights
            in_row, in_column = weights.sum(1, keepdims=True), weights.sum(0)
            merit = np.where(pivots > 1e-9 * reach, pivots**2 / in_row / in_column, 0)
            i, j = divmod(int(merit.argmax()), merit.shape[1])
            if not merit[i, j] > 0:
                break
            weights += np.outer(weights[:, j], weights[i]) / pivots[i, j]
        weights[i] = weights[:, j] = reach[i] = reach[:, j] = 0
        diagonal.append((i, j))
    if len(diagonal) > claim.rank and (found := as_h_matrix(task, claim, diagonal)):
        yield found


def exhaustive(task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    """Branch and bound in exact integers. When this ends, no larger sub-matrix is an H-matrix."""
    reach = task.mig + task.mag

    def extend(
        diagonal: list[tuple[int, int]], det: int, weights: Array, rows: Ints, columns: Ints
    ) -> Iterator[RankClaim]:
        """`weights` is −det × the Schur complement on the rows and columns that are left."""
        nonlocal claim
        task.check_time()
        if len(diagonal) > claim.rank:
            if not (found := as_h_matrix(task, claim, diagonal)):
                raise Stopped("precision")
            yield (claim := found)
        pivots = det * reach[rows[:, None], columns] - weights
        fits = pivots > 0
        needed = claim.rank + 1 - len(diagonal)
        for i, j in np.argwhere(fits).tolist() if _hopeful(pivots, weights, fits, needed) else ():
            # Rows are taken in order, and a line in which nothing fits never comes back.
            below = i + 1 + np.flatnonzero(fits[i + 1 :].any(axis=1))
            beside = np.flatnonzero(fits[i + 1 :].any(axis=0) & (columns != columns[j]))
            if len(diagonal) + min(len(below), len(beside)) >= claim.rank:
                fill = np.outer(weights[below, j], weights[i, beside])
                rest = (pivots[i, j] * weights[below[:, None], beside] + fill) // det  # exact
                longer = [*diagonal, (int(rows[i]), int(columns[j]))]
                yield from extend(longer, pivots[i, j], rest, rows[below], columns[beside])

    height, width = reach.shape
    return extend([], 1, task.mag, np.arange(height), np.arange(width))


def _hopeful(pivots: Array, weights: Array, fits: Array, needed: int) -> bool:
    """An H-matrix has a dominant row, so some pivot must outweigh the lightest of its row."""
    rows, columns = fits.any(axis=1), fits.any(axis=0)
    if min(rows.sum(), columns.sum()) < needed:
        return False
    lightest = np.sort(weights[rows][:, columns], axis=1)[:, : needed - 1].sum(axis=1)
    return bool((pivots[rows].max(axis=1) > lightest).any())
