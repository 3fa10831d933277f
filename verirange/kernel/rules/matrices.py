"""The rank of an interval matrix, checked in exact rationals. proofs/matrices.md has the proofs."""

from decimal import Context
from fractions import Fraction

from attrs import frozen
from flint import fmpq, fmpq_mat

from verirange.base.errors import InvalidCertificate
from verirange.kernel.require import require
from verirange.model.matrix import IntervalMatrix, Table, too_long

RULES = ("dominant-rows", "dominant-columns", "h-matrix", "spectral")


@frozen
class RankClaim:
    """Every member has rank at least `rank`, and some member has rank at most `upper_bound`.

    The sub-matrix whose k-th diagonal entry is (rows[k], columns[k]) is regular, by `rule`.
    No regular sub-matrix is larger than `upper_bound`, since every entry outside `cover_rows`
    and `cover_columns` contains zero. Nothing is claimed of the sizes in between.
    """

    rows: tuple[int, ...]
    columns: tuple[int, ...]
    cover_rows: tuple[int, ...]
    cover_columns: tuple[int, ...]
    rule: str = "dominant-rows"
    scaling: tuple[Fraction, ...] = ()
    """The vector v of the rules h-matrix and spectral."""
    inverse: tuple[tuple[Fraction, ...], ...] = ()
    """The matrix R of the rule spectral."""

    @property
    def rank(self) -> int:
        return len(self.rows)

    @property
    def upper_bound(self) -> int:
        return len(self.cover_rows) + len(self.cover_columns)


def check_rank(matrix: IntervalMatrix, claim: RankClaim) -> None:
    """Return if the claim is proved of the matrix; raise InvalidCertificate otherwise."""
    if flaw := matrix.flaw():
        raise InvalidCertificate(flaw)
    _check_form(claim, *matrix.shape)
    _check_cover(matrix, claim)
    lo, hi = (
        _exact(tuple(tuple(ends[i][j] for j in claim.columns) for i in claim.rows))
        for ends in (matrix.lo, matrix.hi)
    )
    mid, rad = (lo + hi) / 2, (hi - lo) / 2
    v = _exact(tuple((x,) for x in claim.scaling or (Fraction(1),) * claim.rank))
    if claim.rule == "spectral":
        _check_contraction(claim, mid, rad, v)
    elif claim.rule == "dominant-columns":
        _check_dominance(claim.rule, "column", claim.columns, mid.transpose(), rad.transpose(), v)
    else:
        _check_dominance(claim.rule, "row", claim.rows, mid, rad, v)


def _check_form(claim: RankClaim, height: int, width: int) -> None:
    """The claim names a square sub-matrix and a cover, and holds the witness of its rule alone."""
    for name, indices, count in (
        ("rows", claim.rows, height),
        ("columns", claim.columns, width),
        ("cover's rows", claim.cover_rows, height),
        ("cover's columns", claim.cover_columns, width),
    ):
        require(all(0 <= i < count for i in indices), f"the {name} must be from 0 to {count - 1}")
        require(len(set(indices)) == len(indices), f"the {name} must be distinct")
    require(len(claim.columns) == claim.rank, "the sub-matrix must be square")
    require(claim.rule in RULES, f"the rule must be one of {', '.join(RULES)}")
    length = claim.rank if claim.rule in ("h-matrix", "spectral") else 0
    side = claim.rank if claim.rule == "spectral" else 0
    require(len(claim.scaling) == length, f"{claim.rule}: v must have {length} entries")
    require(all(x > 0 for x in claim.scaling), f"{claim.rule}: v must be positive")
    square = [len(row) for row in claim.inverse] == [side] * side
    require(square, f"{claim.rule}: R must be {side}×{side}")
    require(not too_long((claim.scaling,)), f"{claim.rule}: the numbers in v are too long")
    require(not too_long(claim.inverse), f"{claim.rule}: the numbers in R are too long")


def _check_cover(matrix: IntervalMatrix, claim: RankClaim) -> None:
    """If every entry outside c rows and columns contains zero, some member has rank at most c."""
    height, width = matrix.shape
    for i in sorted(set(range(height)) - set(claim.cover_rows)):
        for j in sorted(set(range(width)) - set(claim.cover_columns)):
            zero = matrix.lo[i][j] <= 0 <= matrix.hi[i][j]
            require(zero, f"cover: entry ({i}, {j}) is not covered, and lo ≤ 0 ≤ hi fails")


def _check_dominance(
    rule: str, kind: str, lines: tuple[int, ...], mid: fmpq_mat, rad: fmpq_mat, v: fmpq_mat
) -> None:
    """If v > 0 and, for each k, Σ_{j≠k} max|a_kj|·v_j < min|a_kk|·v_k, every member is regular."""
    largest = _abs(mid) + rad
    sums = largest * v
    for k, line in enumerate(lines):
        others = sums[k, 0] - largest[k, k] * v[k, 0]
        diagonal = (abs(mid[k, k]) - rad[k, k]) * v[k, 0]  # at most 0 if a_kk contains zero
        _below(others, diagonal, f"{rule}, {kind} {line}: off-diagonal sum < diagonal")


def _check_contraction(claim: RankClaim, mid: fmpq_mat, rad: fmpq_mat, v: fmpq_mat) -> None:
    """If v > 0 and (|I − R·mid| + |R|·rad)·v < v, every member is regular."""
    inverse = _exact(claim.inverse)
    residual = -inverse * mid
    for k in range(claim.rank):
        residual[k, k] += 1
    image = _abs(residual) * v + _abs(inverse) * (rad * v)
    for k in range(claim.rank):
        _below(image[k, 0], v[k, 0], f"spectral, row {k} of R: |I − RA|·v < v")


def _exact(table: Table) -> fmpq_mat:
    return fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in table])


def _abs(matrix: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(matrix.nrows(), matrix.ncols(), [abs(x) for x in matrix.entries()])


def _below(left: fmpq, right: fmpq, inequality: str) -> None:
    if not left < right:
        a, b = (Context(prec=9).divide(int(x.p), int(x.q)) for x in (left, right))
        raise InvalidCertificate(f"{inequality} fails: {a} is not below {b}")
