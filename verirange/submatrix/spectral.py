"""Sub-matrices with ρ(|mid⁻¹|·rad) < 1: screened in floats, then certified."""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from verirange.base.arrays import Floats, Ints
from verirange.kernel.rules.matrices import RankClaim
from verirange.submatrix.elimination import pivots
from verirange.submatrix.task import Task
from verirange.submatrix.witnesses import as_spectral

_BATCH_ENTRIES = 2**17
"""Matrix entries screened between two looks at the clock."""

_SQUARINGS = 12


def basis(task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    """The midpoint's basis. It settles a matrix of numbers, however ill-conditioned."""
    if len(task.basis[0]) > claim.rank and (found := as_spectral(task, claim, *task.basis)):
        yield found


def pivoted(task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    """The leading pivots of an elimination, on the entries nearest zero and on the midpoint."""
    mid, rad = task.balanced(task.mid), task.balanced(task.rad)
    starts = pivots(np.stack([np.sign(mid) * task.balanced(task.mig), mid]), min(mid.shape))
    for rows, columns in zip(*starts, strict=True):
        orders = _completed(rows, mid.shape[0]), _completed(columns, mid.shape[1])
        for passed in _climb(task, mid, rad, *orders, task.ceiling(claim)):
            if len(passed[0]) > claim.rank and (larger := as_spectral(task, claim, *passed)):
                yield (claim := larger)


def sampled(task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    """The paper's Algorithm 4: from the largest size down, `tries` sub-matrices of each."""
    mid, rad = task.balanced(task.mid), task.balanced(task.rad)
    for size in range(task.ceiling(claim), claim.rank, -1):
        rows, columns = _draw(task, size)
        radii = _radii(task, mid, rad, rows, columns)
        for k in np.argsort(radii, kind="stable")[: np.count_nonzero(radii < 1)]:
            if found := as_spectral(task, claim, rows[k].tolist(), columns[k].tolist()):
                yield found
                return


def _climb(
    task: Task, mid: Floats, rad: Floats, rows: Ints, columns: Ints, ceiling: int
) -> Iterator[tuple[list[int], list[int]]]:
    """From the largest leading block that passes, grow by one and swap lines until that passes."""

    def radius(size: int) -> float:
        return float(_radii(task, mid, rad, rows[None, :size], columns[None, :size])[0])

    start = next((size for size in range(ceiling, 1, -1) if radius(size) < 1), 1)
    rng = np.random.default_rng(task.seed)
    for size in range(start, ceiling + 1):
        current = radius(size)
        while current >= 1:
            new_rows, new_columns = (
                _swaps(rng, order, size, task.tries) for order in (rows, columns)
            )
            radii = _radii(task, mid, rad, new_rows[:, :size], new_columns[:, :size])
            k = radii.argmin()
            if not radii[k] < 0.99 * current and not radii[k] < 1:
                return
            rows, columns, current = new_rows[k], new_columns[k], radii[k]
        yield rows[:size].tolist(), columns[:size].tolist()


def _completed(start: Ints, count: int) -> Ints:
    return np.concatenate([start, np.setdiff1d(np.arange(count), start)])


def _swaps(rng: np.random.Generator, order: Ints, size: int, count: int) -> Ints:
    """Copies of the order, in each of which one of the first `size` has changed places."""
    orders, each = np.tile(order, (count, 1)), np.arange(count)
    out, into = rng.integers(size, size=count), rng.integers(len(order), size=count)
    orders[each, out], orders[each, into] = order[into], order[out]
    return orders


def _draw(task: Task, size: int) -> tuple[Ints, Ints]:
    """The rows and columns of `tries` random sub-matrices, or of all if there are no more."""
    height, width = task.mid.shape
    if math.comb(height, size) * math.comb(width, size) <= task.tries:
        every = product(combinations(range(height), size), combinations(range(width), size))
        rows, columns = np.array(list(every)).swapaxes(0, 1)
        return rows, columns
    rng = np.random.default_rng([task.seed, size])
    rows, columns = (rng.random((task.tries, n)).argsort()[:, :size] for n in (height, width))
    return rows, columns


def _radii(task: Task, mid: Floats, rad: Floats, rows: Ints, columns: Ints) -> Floats:
    """About ρ(|mid⁻¹|·rad) of each sub-matrix; at least 1 where floats cannot tell it regular."""
    count, size = rows.shape
    rad = rad + size * np.finfo(float).eps * np.abs(mid)
    radii = np.full(count, np.inf)
    for batch in np.array_split(
        np.arange(count), min(count, 1 + count * size**2 // _BATCH_ENTRIES)
    ):
        task.check_time()
        block = rows[batch, :, None], columns[batch, None, :]
        with np.errstate(all="ignore"):
            regular = np.isfinite(np.linalg.slogdet(mid[block]).logabsdet)
            inverses = np.linalg.inv(mid[block][regular])
            radii[batch[regular]] = _perron_roots(np.abs(inverses) @ rad[block][regular])
    return np.where(np.isnan(radii), np.inf, radii)


def _perron_roots(matrices: Floats) -> Floats:
    """‖Mⁿ‖^(1/n) for a large n, by squaring. It falls to ρ(M) as n grows."""
    roots = np.ones(len(matrices))
    for step in range(_SQUARINGS):
        norms = matrices.sum(axis=(1, 2)) + np.finfo(float).tiny
        roots *= norms ** (0.5**step)
        matrices = matrices / norms[:, None, None]
        matrices = matrices @ matrices
    return roots
