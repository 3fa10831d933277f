"""Both arithmetics give all that can be known, exactly on the edges between their cases.

test_ball.py shows that they claim no more than is true. Stored certificates rely on no less.
"""

import math
from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np
import oracle
import pytest
from drawing import MAX, graph_of
from flint import arb

from verirange.kernel.enclosures.arithmetic import CAREFUL, FAST, support, ups
from verirange.kernel.enclosures.ball import (
    CONTINUOUS,
    DEFINED,
    EMPTY,
    INF,
    NOWHERE,
    PARTIAL,
    SMOOTH,
    Ball,
    down,
    enclose,
    precision,
    up,
)
from verirange.model.derivatives import with_derivatives

PI = math.pi
SIDES = list(combinations_with_replacement((-3.0, -1.0, 0.0, 2.0, 4.0), 2))


def ball_of(formula, *box):
    (ball,) = enclose(graph_of(formula), [Ball(*map(float, side)) for side in box])
    return ball


def fast(graph, *box):
    """The last root's ends and regularity."""
    with precision():
        values, levels = FAST.evaluate(graph, np.array([box], dtype=float))
        return *FAST.ends(values)[0, -1].tolist(), levels[0, -1]


def test_a_double_is_rounded_to_itself_and_anything_else_to_the_next_one():
    with precision():
        tiny, huge = arb(5e-324) / 4, arb(MAX) * 2
        assert (down(arb(0.1)), up(arb(0.1))) == (0.1, 0.1)
        assert (down(tiny), up(tiny)) == (0, 5e-324)
        assert (down(huge), up(huge)) == (MAX, INF)
        assert ups(np.array([arb(0.1), tiny, -huge], dtype=object)).tolist() == [0.1, 5e-324, -MAX]


@pytest.mark.parametrize(
    ("formula", "f"),
    [
        ("x + y", lambda x, y: x + y),
        ("x - y", lambda x, y: x - y),
        ("x*y", lambda x, y: x * y),
        ("min(x, y)", min),
        ("max(x, y)", max),
    ],
)
def test_small_integers_give_the_hull_of_the_corners(formula, f):
    graph = graph_of(formula)
    for a, b in product(SIDES, repeat=2):
        corners = [f(x, y) for x in a for y in b]
        has_kink = f in (min, max) and max(a[0], b[0]) <= min(a[1], b[1])
        expected = Ball(min(corners), max(corners), CONTINUOUS if has_kink else SMOOTH)
        assert enclose(graph, [Ball(*a), Ball(*b)]) == [expected]


@pytest.mark.parametrize("formula", ["x + y", "x*y", "1/y", "exp(y)", "sin(y)", "pi", "0.1"])
def test_a_value_that_is_no_double_lies_strictly_between_the_ends(formula):
    x, y = 1e-30, 0.7
    ball = ball_of(formula, (x, x), (y, y))
    (value,) = oracle.values(graph_of(formula), (x, y))
    assert ball.lo < value < ball.hi


def test_the_slope_of_a_kink_is_one_sided_up_to_the_kink():
    graph = with_derivatives(graph_of("abs(x)"), (0,), 1)
    for side, slope in [
        ((1.0, 2.0), Ball(1, 1)),
        ((0.0, 2.0), Ball(1, 1, DEFINED)),
        ((-1.0, 2.0), Ball(-1, 1, DEFINED)),
        ((-1.0, 0.0), Ball(-1, -1, DEFINED)),
        ((-2.0, -1.0), Ball(-1, -1)),
    ]:
        assert enclose(graph, [Ball(*side)])[1] == slope


def test_the_slope_across_a_kink_is_the_hull_of_both_slopes():
    for formula in ("max(x^2, 3*x - x^2)", "max(3*x - x^2, x^2)"):
        graph = with_derivatives(graph_of(formula), (0,), 1)
        assert enclose(graph, [Ball(1.0, 2.0)])[1] == Ball(-1, 4, DEFINED)


CAREFUL_EDGES = [
    ("-x", [(1, 2)], -2, -1, SMOOTH),
    ("abs(x)", [(-3, -1)], 1, 3, SMOOTH),
    ("abs(x)", [(1, 3)], 1, 3, SMOOTH),
    ("abs(x)", [(-3, 1)], 0, 3, CONTINUOUS),
    ("abs(x)", [(-1, 3)], 0, 3, CONTINUOUS),
    ("x*y", [(-INF, INF), (0, 0)], 0, 0, SMOOTH),
    ("x*y", [(0, 0), (-INF, INF)], 0, 0, SMOOTH),
    ("1/x", [(2, 2)], 0.5, 0.5, SMOOTH),
    ("1/x", [(-2, 0)], -INF, -0.5, PARTIAL),
    ("1/x", [(0, 2)], 0.5, INF, PARTIAL),
    ("1/x", [(-1, 2)], -INF, INF, PARTIAL),
    ("x^2", [(-2, 1)], 0, 4, SMOOTH),
    ("x^3", [(-2, 1)], -8, 1, SMOOTH),
    ("x^-2", [(-2, -1)], 0.25, 1, SMOOTH),
    ("x^-2", [(-2, 1)], 0.25, INF, PARTIAL),
    ("x^-3", [(-2, -1)], -1, -0.125, SMOOTH),
    ("x^y", [(1, 4), (-0.5, 2)], 0.5, 16, SMOOTH),
    ("x^y", [(0, 4), (0.5, 2)], 0, 16, CONTINUOUS),
    ("x^y", [(0, 1), (0, 2)], 0, 1, PARTIAL),
    ("x^y", [(-1, 4), (0.5, 2)], 0, 16, PARTIAL),
    ("x^y", [(0, 0), (0.5, 2)], 0, 0, CONTINUOUS),
    ("x^y", [(-1, 0), (-1, 2)], 0, 0, PARTIAL),
    ("x^y", [(1, 4), (-1, 0)], 0.25, 1, SMOOTH),
    ("atan2(x, y)", [(0, 1), (1, 2)], 0, PI / 4, SMOOTH),
    ("atan2(x, y)", [(-1, 1), (1, 2)], -PI / 4, PI / 4, SMOOTH),
    ("atan2(x, y)", [(1, 2), (-1, 1)], PI / 4, 3 * PI / 4, SMOOTH),
    ("atan2(x, y)", [(-2, -1), (-1, 1)], -3 * PI / 4, -PI / 4, SMOOTH),
    ("atan2(x, y)", [(-1, 1), (0, 1)], -PI / 2, PI / 2, PARTIAL),
    ("atan2(x, y)", [(0, 1), (-1, 0)], PI / 2, PI, PARTIAL),
    ("atan2(x, y)", [(0, 0), (0, 1)], 0, 0, PARTIAL),
    ("atan2(x, y)", [(0, 1), (0, 0)], PI / 2, PI / 2, PARTIAL),
    ("atan2(x, y)", [(0, 1), (-2, -1)], 3 * PI / 4, PI, CONTINUOUS),
    ("atan2(x, y)", [(-1, 0), (-2, -1)], -PI, PI, DEFINED),
    ("atan2(x, y)", [(-1, 1), (-1, 1)], -PI, PI, PARTIAL),
    ("atan2(x, y)", [(1, INF), (1, 2)], -PI, PI, SMOOTH),
    ("atan2(x, y)", [(-INF, -1), (1, 2)], -PI, PI, SMOOTH),
    ("atan2(x, y)", [(1, 2), (-INF, -1)], -PI, PI, SMOOTH),
    ("atan2(x, y)", [(1, 2), (1, INF)], -PI, PI, SMOOTH),
    ("asin(x)", [(-0.5, 0.5)], -PI / 6, PI / 6, SMOOTH),
    ("sqrt(x)", [(1, 4)], 1, 2, SMOOTH),
    ("sqrt(x)", [(1, INF)], 1, INF, SMOOTH),
    ("sqrt(x)", [(0, 0)], 0, 0, CONTINUOUS),
    ("sqrt(x)", [(-1, 0)], 0, 0, PARTIAL),
    ("sqrt(x)", [(-1, 4)], 0, 2, PARTIAL),
    ("log(x)", [(1, 1)], 0, 0, SMOOTH),
    ("log(x)", [(0, 1)], -INF, 0, PARTIAL),
    ("exp(x)", [(-INF, 0)], 0, 1, SMOOTH),
    ("asin(x)", [(0, 1)], 0, PI / 2, CONTINUOUS),
    ("asin(x)", [(0, 2)], 0, PI / 2, PARTIAL),
    ("acos(x)", [(-1, 0)], PI / 2, PI, CONTINUOUS),
    ("cosh(x)", [(-2, 1)], 1, math.cosh(2), SMOOTH),
    ("cosh(x)", [(-2, -1)], math.cosh(1), math.cosh(2), SMOOTH),
    ("tanh(x)", [(-INF, INF)], -1, 1, SMOOTH),
    ("sin(x)", [(0, 1)], 0, math.sin(1), SMOOTH),
    ("sin(x)", [(1, 3)], math.sin(3), 1, SMOOTH),
    ("sin(x)", [(3, 5)], -1, math.sin(3), SMOOTH),
    ("cos(x)", [(-1, 2)], math.cos(2), 1, SMOOTH),
    ("cos(x)", [(2, 4)], -1, math.cos(2), SMOOTH),
    ("cos(x)", [(-INF, 0)], -1, 1, SMOOTH),
    ("tan(x)", [(2, 4)], math.tan(2), math.tan(4), SMOOTH),
    ("tan(x)", [(1, 2)], -INF, INF, PARTIAL),
    ("pi", [], PI, PI, SMOOTH),
    ("0.1", [], 0.1, 0.1, SMOOTH),
]


@pytest.mark.parametrize(("formula", "box", "lo", "hi", "regularity"), CAREFUL_EDGES)
def test_a_ball_is_tight_to_a_few_doubles(formula, box, lo, hi, regularity):
    ball = ball_of(formula, *box)
    assert (ball.lo, ball.hi) == pytest.approx((lo, hi), rel=2**-46, abs=0)
    assert ball.regularity == regularity


@pytest.mark.parametrize(
    ("formula", "box"),
    [
        ("1/x", [(0, 0)]),
        ("x^-2", [(0, 0)]),
        ("log(x)", [(-1, 0)]),
        ("asin(x)", [(2, 3)]),
        ("x^y", [(-2, -1), (1, 2)]),
        ("x^y", [(-1, 0), (-1, 0)]),
        ("atan2(x, y)", [(0, 0), (0, 0)]),
        ("1 + sqrt(x)", [(-2, -1)]),
    ],
)
def test_what_is_defined_nowhere_is_known_to_be(formula, box):
    assert ball_of(formula, *box) == NOWHERE
    values, levels = CAREFUL.evaluate(graph_of(formula), np.array([box], dtype=float))
    assert (CAREFUL.ends(values).tolist(), levels.tolist()) == ([[[-INF, INF]]], [[EMPTY]])


def test_the_careful_arithmetic_keeps_the_ends_of_a_partial_function():
    values, levels = CAREFUL.evaluate(graph_of("sqrt(x)"), np.array([[[-1.0, 4.0]]]))
    assert (CAREFUL.ends(values).tolist(), levels.tolist()) == ([[[0, 2]]], [[PARTIAL]])


@pytest.mark.parametrize(
    ("formula", "point", "value", "regularity"),
    [
        ("x + y", (3, 2), 5, SMOOTH),
        ("x - y", (3, 2), 1, SMOOTH),
        ("x*y", (3, 2), 6, SMOOTH),
        ("-x", (3,), -3, SMOOTH),
        ("x/y", (3, -2), -1.5, SMOOTH),
        ("x/y", (0, 2), 0, SMOOTH),
        ("(x/y)^0", (0, 2), 1, SMOOTH),
        ("x^5", (-2,), -32, SMOOTH),
        ("x^-2", (-2,), 0.25, SMOOTH),
        ("x^y", (4, 0.5), 2, SMOOTH),
        ("atan2(x, y)", (0, 1), 0, SMOOTH),
        ("atan2(x, y)", (-1, -1), -3 * PI / 4, SMOOTH),
        ("abs(x)", (-2,), 2, SMOOTH),
        ("min(x, y)", (1, -1), -1, SMOOTH),
        ("max(x, y)", (1, -1), 1, SMOOTH),
        ("max(x, y)", (1, 1), 1, CONTINUOUS),
        ("exp(x)", (0,), 1, SMOOTH),
        ("asin(x)", (-0.5,), -PI / 6, SMOOTH),
        ("pi", (0,), PI, SMOOTH),
        ("0.1", (0,), 0.1, SMOOTH),
        ("abs(x) + 1", (0,), 1, CONTINUOUS),
    ],
)
def test_the_fast_arithmetic_is_tight_at_a_point(formula, point, value, regularity):
    lo, hi, level = fast(graph_of(formula), *((x, x) for x in point))
    assert (lo, hi) == pytest.approx((value, value), rel=2**-46, abs=0)
    assert level == regularity


@pytest.mark.parametrize(
    ("formula", "box"),
    [
        ("x/y", [(1, 2), (-1, 1)]),
        ("x^-1", [(-1, 1)]),
        ("x^y", [(-1, 1), (1, 2)]),
        ("x^y", [(0, 0), (1, 2)]),
        ("atan2(x, y)", [(0, 0), (0, 0)]),
        ("atan2(x, y)", [(-1, 1), (-1, 1)]),
        ("sqrt(x)", [(0, 0)]),
        ("asin(x)", [(1, 1)]),
        ("tan(x)", [(1, 2)]),
        ("abs(x) + 1/x", [(-1, 1)]),
    ],
)
def test_the_fast_arithmetic_gives_up_without_a_claim(formula, box):
    assert fast(graph_of(formula), *box)[2] == PARTIAL


@pytest.mark.parametrize(
    ("x", "slope"), [(2, (1, 1, SMOOTH)), (-2, (-1, -1, SMOOTH)), (0, (-1, 1, DEFINED))]
)
def test_the_fast_slope_of_a_kink(x, slope):
    graph = with_derivatives(graph_of("abs(x)"), (0,), 1)
    assert fast(graph, (x, x)) == pytest.approx(slope, rel=2**-20)


def test_each_row_of_a_fast_batch_has_its_own_regularity():
    with precision():
        _, levels = FAST.evaluate(graph_of("1/x"), np.array([[[1.0, 2.0]], [[-1.0, 1.0]]]))
    assert levels.tolist() == [[SMOOTH], [PARTIAL]]


def test_support_is_exact_on_small_integers_and_a_zero_weight_hides_both_ends():
    normals = np.array([[[2.0, -1.0, 0.0], [-2.0, 1.0, 0.0]]])
    found = support(normals, np.array([[[1, 3], [5, 9], [-INF, INF]]]))
    assert found.tolist() == [[[-7, 1], [-1, 7]]]


def test_support_rounds_outward():
    lo, hi = support(np.array([[[0.1]]]), np.array([[[0.3, 0.7]]]))[0, 0].tolist()
    assert lo < Fraction(0.1) * Fraction(0.3)
    assert hi > Fraction(0.1) * Fraction(0.7)
