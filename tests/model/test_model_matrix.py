"""Each flaw of an interval matrix, beside the matrix that just lacks it."""

from fractions import Fraction

import pytest

from verirange.base import quotas
from verirange.model.matrix import IntervalMatrix


@pytest.fixture(autouse=True)
def small_quotas(monkeypatch):
    monkeypatch.setattr(quotas, "MATRIX_SIDE", 3)
    monkeypatch.setattr(quotas, "CONSTANT_BITS", 4)


def matrix(lo, hi=None):
    tables = (lo, lo if hi is None else hi)
    return IntervalMatrix(*(tuple(tuple(map(Fraction, row)) for row in x) for x in tables))


@pytest.mark.parametrize(
    ("lo", "hi", "shape"),
    [([[1]], [[1]], (1, 1)), ([[15, "1/3", "1/5"]], None, (1, 3)), ([[0]] * 3, [[1]] * 3, (3, 1))],
)
def test_a_matrix_at_the_edge_of_the_quotas(lo, hi, shape):
    assert (matrix(lo, hi).flaw(), matrix(lo, hi).shape) == (None, shape)


@pytest.mark.parametrize(
    ("lo", "hi", "flaw"),
    [
        ([], None, "not 0×0"),
        ([[]], None, "not 1×0"),
        ([[0] * 4], None, "not 1×4"),
        ([[0]] * 4, None, "not 4×1"),
        ([[0]], [], "not rectangular"),
        ([], [[0]], "not 0×0"),
        ([[0]], [[0], [0]], "not rectangular"),
        ([[0]], [[0, 0]], "not rectangular"),
        ([[0], [0, 0]], [[0], [0]], "not rectangular"),
        ([[-16, 0]], [[0, 0]], "exceed 4 bits"),
        ([["1/4"]], [["3/5"]], "exceed 4 bits"),
        ([[0, 0], [0, 2]], [[1, 1], [1, 1]], "entry (1, 1) is above"),
    ],
)
def test_a_flaw_is_found(lo, hi, flaw):
    assert flaw in matrix(lo, hi).flaw()
