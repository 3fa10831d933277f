"""The vectors and inverses that prove a chosen sub-matrix regular.

They are found on the balanced matrix, with as many bits as it takes, and tried on the kernel.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve
from flint import arb, arb_mat

from verirange.base.arrays import Array
from verirange.base.errors import InvalidCertificate
from verirange.kernel.enclosures.ball import precision
from verirange.kernel.rules.matrices import RankClaim, check_rank
from verirange.submatrix.task import Task

_PRECISIONS = (53, 212, 848, 3392)


def as_h_matrix(
    task: Task, claim: RankClaim, diagonal: Sequence[tuple[int, int]]
) -> RankClaim | None:
    """The claim that the sub-matrix with this diagonal is an H-matrix, if the kernel accepts it."""
    rows, columns = zip(*sorted(diagonal), strict=True)
    claim = evolve(claim, rows=rows, columns=columns, rule="h-matrix", inverse=())
    tries = (evolve(claim, scaling=scaling) for scaling in _h_scalings(task, claim))
    return next((attempt for attempt in tries if _accepted(task, attempt)), None)


def as_spectral(
    task: Task, claim: RankClaim, rows: Sequence[int], columns: Sequence[int]
) -> RankClaim | None:
    """The claim that this sub-matrix passes the spectral test, if the kernel accepts it."""
    rows, columns = zip(*sorted(zip(rows, columns, strict=True)), strict=True)
    claim = evolve(claim, rows=tuple(rows), columns=tuple(columns), rule="spectral")
    identity = arb_mat(np.eye(claim.rank, dtype=int).tolist())
    for bits in _PRECISIONS:
        task.check_time()
        with precision(bits):
            mid, rad = _block(task, claim, task.mid), _block(task, claim, task.rad)
            inverse = _solve(mid, identity)
            residual = _abs(identity - inverse * mid)
            if not all(x < 2**-20 for x in residual.entries()):
                continue
            v = _positive_preimage(identity - residual - _abs(inverse) * rad)
        if v is None:
            return None
        unbalanced = tuple(
            tuple(
                _fraction(inverse[a, b], task.column_shifts[j] + task.row_shifts[i])
                for b, i in enumerate(rows)
            )
            for a, j in enumerate(columns)
        )
        attempt = evolve(claim, scaling=_unbalanced(task, claim, v), inverse=unbalanced)
        if _accepted(task, attempt):
            return attempt
    return None


def _h_scalings(task: Task, claim: RankClaim) -> Iterator[tuple[Fraction, ...]]:
    """The paper's fixed scaling, 1/diagonal; then solutions of ⟨A⟩v > 0."""
    comparison = -task.mag
    comparison[claim.rows, claim.columns] = diagonal = task.mig[claim.rows, claim.columns]
    yield tuple(Fraction(task.denominator, x) for x in diagonal)
    for bits in _PRECISIONS:
        task.check_time()
        with precision(bits):
            v = _positive_preimage(_block(task, claim, comparison))
        if v is not None:
            yield _unbalanced(task, claim, v)


def _positive_preimage(matrix: arb_mat) -> list[arb] | None:
    """A v > 0 with Zv > 0. Solving twice makes each row's margin grow with its entry of v."""
    v = arb_mat([[1]] * matrix.nrows())
    for _ in range(2):
        v = _solve(matrix, v)
        if not all(x > 0 for x in v.entries()):
            return None
    return list(v.entries())


def _accepted(task: Task, claim: RankClaim) -> bool:
    try:
        check_rank(task.matrix, claim)
    except InvalidCertificate:
        return False
    return True


def _block(task: Task, claim: RankClaim, values: Array) -> arb_mat:
    shifts = np.add.outer(task.row_shifts, task.column_shifts).tolist()
    block = [[arb((values[i, j], shifts[i][j])) for j in claim.columns] for i in claim.rows]
    return arb_mat(block) / task.denominator


def _solve(matrix: arb_mat, right: arb_mat) -> arb_mat:
    """An approximate solution, or NaNs."""
    return matrix.mid().solve(right, nonstop=True, algorithm="approx").mid()


def _abs(matrix: arb_mat) -> arb_mat:
    return arb_mat([[x.abs_upper() for x in row] for row in matrix.tolist()])


def _unbalanced(task: Task, claim: RankClaim, v: list[arb]) -> tuple[Fraction, ...]:
    return tuple(_fraction(x, task.column_shifts[j]) for x, j in zip(v, claim.columns, strict=True))


def _fraction(x: arb, shift: int) -> Fraction:
    """x·2^shift, exactly."""
    mantissa, exponent = x.man_exp()
    return int(mantissa) * Fraction(2) ** (int(exponent) + int(shift))
