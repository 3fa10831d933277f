"""What every search is given: the matrix in the forms that they work on, and the limits."""

import math
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from attrs import frozen
from flint import fmpz_mat, nmod_mat

from verirange.base.arrays import Array, Floats, Ints
from verirange.kernel.rules.matrices import RankClaim
from verirange.model.matrix import IntervalMatrix

_PRIME = 2**62 - 57

_EXACT_RANK_WORK = 2**33
"""Entries × rank² × bits. An exact rank cannot be interrupted, and this takes a second or two."""


class Stopped(Exception):
    """A search cannot finish. The message says why."""


@frozen(eq=False)
class Task:
    """`mid`, `rad`, `mig` and `mag` hold Python integers, to be divided by `denominator`."""

    matrix: IntervalMatrix
    denominator: int
    mid: Array
    rad: Array
    mig: Array
    """The least absolute value of each entry."""
    mag: Array
    """The greatest absolute value of each entry."""
    row_shifts: Ints
    column_shifts: Ints
    """Times 2^(row shift + column shift), the largest entry of each row and column is about 1."""
    basis: tuple[list[int], list[int]]
    """The rows and columns of a largest regular sub-matrix of the midpoint, modulo a prime."""
    rank_limit: int
    """At least the rank of the midpoint."""
    deadline: float
    seed: int
    tries: int

    def check_time(self) -> None:
        if time.monotonic() >= self.deadline:
            raise Stopped("time limit")

    def ceiling(self, claim: RankClaim) -> int:
        """No regular sub-matrix is larger than the cover, nor than the rank of the midpoint."""
        return min(claim.upper_bound, self.rank_limit)

    def balanced(self, values: Array) -> Floats:
        """`mid`, `rad`, `mig` or `mag` with the shifts applied, in floats."""
        shifts = np.add.outer(self.row_shifts, self.column_shifts)
        up, down = np.maximum(shifts, 0).astype(object), np.maximum(-shifts, 0).astype(object)
        return np.array((values << up) / (self.denominator << down), dtype=np.float64)


Search: TypeAlias = Callable[[Task, RankClaim], Iterator[RankClaim]]
"""Yields ever larger claims, each of them valid, starting above the one that it is given."""


def prepare(matrix: IntervalMatrix, deadline: float, seed: int, tries: int) -> Task:
    common = math.lcm(*{x.denominator for row in matrix.lo + matrix.hi for x in row})
    lo, hi = (
        np.array([[x.numerator * (common // x.denominator) for x in row] for row in ends], object)
        for ends in (matrix.lo, matrix.hi)
    )
    denominator, mid, rad = 2 * common, lo + hi, hi - lo
    mig, mag = np.maximum(abs(mid) - rad, 0), abs(mid) + rad
    shifts, basis = _shifts(mag, denominator), _basis(mid)
    limit = _rank_limit(mid, len(basis[0]))
    return Task(
        matrix, denominator, mid, rad, mig, mag, *shifts, basis, limit, deadline, seed, tries
    )


def _shifts(mag: Array, denominator: int) -> tuple[Ints, Ints]:
    """Least squares on the logarithms undoes any scaling of the input; then maxima are made 1."""
    present = mag > 0
    logs = np.array([[math.log2(x or 1) for x in row] for row in mag]) - math.log2(denominator)
    normal = np.block([[np.diag(present.sum(1)), present], [present.T, np.diag(present.sum(0))]])
    sums = np.concatenate([logs.sum(1, where=present), logs.sum(0, where=present)])
    columns = -np.linalg.lstsq(normal, sums)[0][len(mag) :]
    logs = np.where(present, logs, -np.inf)
    rows = np.nan_to_num(-(logs + columns).max(1), posinf=0).round()
    columns = np.nan_to_num(-(logs + rows[:, None]).max(0), posinf=0).round()
    return rows.astype(np.int64), columns.astype(np.int64)


def _basis(mid: Array) -> tuple[list[int], list[int]]:
    """Independent rows and independent columns, as many as there are, meet in a regular block."""
    residues = mid % _PRIME
    return _independent_columns(residues.T), _independent_columns(residues)


def _independent_columns(residues: Array) -> list[int]:
    echelon, rank = nmod_mat(residues.tolist(), _PRIME).rref()
    return [next(j for j, x in enumerate(row) if x) for row in echelon.tolist()[:rank]]


def _rank_limit(mid: Array, likely: int) -> int:
    """The exact rank if its likely value makes it cheap to find, or else the shorter side."""
    work = mid.size * (likely + 1) ** 2 * abs(mid).max().bit_length()
    if likely < min(mid.shape) and work <= _EXACT_RANK_WORK:
        return int(fmpz_mat(mid.tolist()).rank())
    return int(min(mid.shape))
