"""np.linalg.det, inv and solve by cofactors, which need no choice of pivots."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Array
from verirange.base.errors import InputError

_Lines = tuple[int, ...]


def det(a: Array) -> Any:
    return _each(lambda matrix: _minors(matrix)(*[tuple(range(len(matrix)))] * 2), a, "()")[()]


def inv(a: Array) -> Array:
    return _each(_adjugate, a, "(n,n)") / _divisor(a)


def solve(a: Array, b: Array) -> Array:
    if b.ndim == 1:
        return solve(a, b[:, None])[..., 0]
    return np.asarray(_each(_adjugate, a, "(n,n)") @ b / _divisor(a))


def _divisor(a: Array) -> Array:
    return np.asarray(det(a), dtype=object)[..., None, None]


def _each(f: Callable[[Array], object], stack: Array, shape: str) -> Array:
    """f of each matrix."""
    if stack.ndim < 2 or stack.shape[-1] != stack.shape[-2]:
        raise InputError(f"np.linalg needs a square matrix, not an array of shape {stack.shape}")
    if stack.shape[-1] > quotas.TRACED_SIDE:
        raise InputError(
            f"np.linalg is traced on at most {quotas.TRACED_SIDE} rows. For a matrix of plain "
            "numbers write np.linalg.inv(A) @ b; otherwise make the unknowns x arguments with "
            "limits, and A @ x == b a constraint"
        )
    return np.asarray(np.vectorize(f, [object], signature=f"(n,n)->{shape}")(stack))


def _minors(matrix: Array) -> Callable[[_Lines, _Lines], Any]:
    """The determinant of some rows and as many columns, by Laplace's expansion."""

    @cache
    def minor(rows: _Lines, columns: _Lines) -> Any:
        total: Any = 0 if rows else 1
        for k, column in enumerate(columns):
            product = matrix[rows[0], column] * minor(rows[1:], _without(columns, k))
            total = total - product if k % 2 else total + product
        return total

    return minor


def _adjugate(matrix: Array) -> Array:
    minor, every = _minors(matrix), tuple(range(len(matrix)))
    found = np.empty(matrix.shape, dtype=object)
    for i, j in np.ndindex(matrix.shape):
        value = minor(_without(every, j), _without(every, i))
        found[i, j] = -value if (i + j) % 2 else value
    return found


def _without(lines: _Lines, k: int) -> _Lines:
    return lines[:k] + lines[k + 1 :]
