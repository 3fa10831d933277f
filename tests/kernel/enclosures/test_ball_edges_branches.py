"""Both arithmetics on jumps, cusps and ripples, exactly on the edges between their cases."""

from fractions import Fraction

import numpy as np
import oracle
import pytest
from drawing import graph_of
from flint import arb
from test_ball_edges import ball_of, fast

from verirange.kernel.enclosures.arithmetic import support
from verirange.kernel.enclosures.ball import (
    CONTINUOUS,
    DEFINED,
    EMPTY,
    INF,
    NOWHERE,
    PARTIAL,
    SMOOTH,
    Ball,
    apply,
    down,
    precision,
)
from verirange.model.graph import Node
from verirange.model.special import LOBE

CHOICE = "where(x <= 0, y, z)"


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        ((1, 2), Ball(5, 7)),
        ((-2, -1), Ball(2, 3)),
        ((-1, 0), Ball(2, 3, CONTINUOUS)),
        ((0, 1), Ball(2, 7, DEFINED)),
        ((-0.5, 0.5), Ball(2, 7, DEFINED)),
        ((0.5, 0.5), Ball(5, 7)),
    ],
)
def test_a_jump_holds_each_branch_that_may_be_taken(side, expected):
    assert ball_of(CHOICE, side, (2, 3), (5, 7)) == expected


def test_a_jump_whose_condition_is_defined_nowhere():
    assert ball_of("where(log(x) <= 0, y, z)", (-2, -1), (2, 3), (5, 7)) == NOWHERE


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        (CHOICE, -0.5, (0, 0, SMOOTH)),
        (CHOICE, 0.5, (5, 5, SMOOTH)),
        (CHOICE, 0, (-INF, INF, PARTIAL)),
        ("where(x <= 0, abs(y), z)", -0.5, (0, 0, CONTINUOUS)),
        ("where(x <= 0, abs(y), z)", 0.5, (5, 5, SMOOTH)),
        ("where(x <= 0, z, abs(y))", 0.5, (0, 0, CONTINUOUS)),
        ("where(x + abs(y) <= 0, y, z)", 0.5, (5, 5, CONTINUOUS)),
    ],
)
def test_the_fast_arithmetic_takes_one_branch_or_gives_up(formula, x, expected):
    assert fast(graph_of(formula), (x, x), (0, 0), (5, 5)) == expected


@pytest.mark.parametrize(
    ("side", "careful", "quick"),
    [((1, 8), SMOOTH, SMOOTH), ((-1, 8), CONTINUOUS, PARTIAL), ((0, 0), CONTINUOUS, PARTIAL)],
)
def test_a_cube_root_is_smooth_but_for_its_cusp(side, careful, quick):
    assert ball_of("cbrt(x)", side).regularity == careful
    assert fast(graph_of("cbrt(x)"), side)[2] == quick > EMPTY


@pytest.mark.parametrize(
    "side", [(-0.5, 1), (-1, -0.5), (0.5, LOBE), (1, 2), (1.5, 2.5), (-2.5, -1.5)]
)
def test_sinc_holds_its_values_within_its_lobe_and_past_it(side):
    graph, ball = graph_of("sinc(x)"), ball_of("sinc(x)", side)
    lo, hi = map(Fraction, side)
    values = [oracle.values(graph, [lo + (hi - lo) * k / 6])[0] for k in range(7)]
    assert ball.lo <= min(values) and max(values) <= ball.hi
    if max(-lo, hi) <= LOBE:
        assert ball.hi - ball.lo < max(values) - min(values) + 2**-40


@pytest.mark.parametrize(
    ("node", "args", "expected"),
    [
        (Node("mul"), [(1, 2), (0.25, 0.5)], Ball(0.25, 1)),
        (Node("select"), [(-1, 0.5), (2, 2), (3, 3)], Ball(2, 3, DEFINED)),
        (Node("powi", value=0), [(-INF, INF)], Ball(1, 1)),
        (Node("powi", value=1), [(-2, 3)], Ball(-2, 3)),
        (Node("pow"), [(0, 0), (0.25, 0.5)], Ball(0, 0, CONTINUOUS)),
    ],
)
def test_an_operation_between_0_and_1(node, args, expected):
    with precision():
        assert apply(node, [Ball(*map(float, side)) for side in args]) == expected


@pytest.mark.parametrize("k", range(-4, 5))
def test_every_peak_and_every_pole_is_found(k):
    def around(turns):
        return float(turns * oracle.PI) - 0.125, float(turns * oracle.PI) + 0.125

    for formula, side in (("cos(x)", around(k)), ("sin(x)", around(k + Fraction(1, 2)))):
        ball = ball_of(formula, side)
        assert ball.lo <= (-1) ** k <= ball.hi < ball.lo + 0.125
    assert ball_of("tan(x)", around(k + Fraction(1, 2))) == Ball(-INF, INF, PARTIAL)
    assert ball_of("tan(x)", around(k)).regularity == SMOOTH


def test_a_lower_end_loses_nothing_by_being_negated():
    with precision(200):
        long = 1 + arb(2) ** -100
    with precision():
        assert down(long) == 1


def test_a_function_that_is_defined_everywhere_is_smooth_where_arb_has_no_value():
    assert fast(graph_of("exp(x)"), (-INF, INF))[2] == SMOOTH


def test_support_takes_the_end_that_a_small_weight_asks_for():
    found = support(np.array([[[0.5, -0.25]]]), np.array([[[2.0, 4.0], [8.0, 12.0]]]))
    assert found.tolist() == [[[-2, 0]]]


def test_what_is_defined_nowhere_has_no_values():
    assert NOWHERE.lo > NOWHERE.hi
