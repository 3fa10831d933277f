"""Bounds on large determinants, against exact ones."""

import random
from fractions import Fraction

import numpy as np
import pytest
from drawing import graph_of, points
from flint import arb, arb_mat, fmpq, fmpq_mat

from verirange.kernel.enclosures.ball import SMOOTH
from verirange.kernel.enclosures.determinants import _times_pivots, determinants


def bounds_of(formulas, box):
    size = round(len(formulas) ** 0.5)
    entries = np.arange(size * size).reshape(1, size, size)
    [found] = determinants(graph_of(*formulas), np.array([box], dtype=float), entries)
    return *found["ends"][0].tolist(), found["regularity"][0] == SMOOTH


@pytest.mark.parametrize("size", [1, 2, 3, 9, 12])
@pytest.mark.parametrize("width", [0, 2.0**-12, 0.5])
def test_the_determinant_at_each_point_is_within_the_bounds(size, width):
    rng = random.Random(size)
    terms = [[rng.randint(-5, 5) for _ in range(3)] for _ in range(size * size)]
    box = [(0.5, 0.5 + width), (-1, -1 + width)]
    lo, hi, smooth = bounds_of([f"({a}) + ({b})*x + ({c})*x*y" for a, b, c in terms], box)
    assert smooth and (width == 0.5 or lo > 0 or hi < 0)
    for x, y in points(box, rng, 8):
        entries = [fmpq(*(a + b * x + c * x * y).as_integer_ratio()) for a, b, c in terms]
        assert lo <= Fraction(str(fmpq_mat(size, size, entries).det())) <= hi


@pytest.mark.parametrize(
    "formulas",
    [
        ["x", "y", "x", "y"],
        ["0", "0", "0", "0"],
        ["1", "1/3", "3", "1"],
        ["x - 1.25", "0", "0", "1"],
        ["1", "0", "0", "x - 1.25"],
        ["exp(exp(exp(9*x)))", "1", "exp(exp(exp(9*x)))", "1"],
        ["1e300*x*1e300", "1e300*y*1e300", "1", "1"],
    ],
)
def test_a_matrix_that_may_be_singular_has_no_sign(formulas):
    lo, hi, _ = bounds_of(formulas, [(1, 2), (1, 2)])
    assert lo <= 0 <= hi


@pytest.mark.parametrize(
    "formula", ["sqrt(x - 3)", "asin(sqrt(x - 3))", "1/(x - 1.5)", "abs(x - 1.5)"]
)
def test_an_entry_that_is_not_smooth_is_reported(formula):
    assert not bounds_of(["1", "0", formula, "1"], [(1, 2)])[2]


def test_elimination_is_right_far_from_the_identity():
    """Near it, as after the inverse, a slip in the entries off the diagonal would hardly show."""
    assert _times_pivots(arb(3), arb_mat([[2, 1, 1], [4, 3, 3], [8, 7, 9]])) == 3 * 4
