"""What the table says of each function, against the oracle's values."""

import math
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
import oracle
import pytest
from exact_values import operate
from flint import arb

from verirange.kernel.enclosures.ball import down, precision, up
from verirange.model.graph import Node
from verirange.model.primitives import FUNCTIONS, PRIMITIVES, UNARY, Shape
from verirange.model.special import LOBE

POINTS = [Fraction(k, 4) for k in (-12, -6, -5, -4, -2, 0, 1, 2, 4, 5, 6, 12)]
TINY = Fraction(1, 2**40)


@cache
def value(name, x):
    return operate(Node(name), [x])


def values(name, points=POINTS):
    return [y for x in points if (y := value(name, x)) is not None]


def rises(found):
    return all(a < b for a, b in pairwise(found))


@pytest.mark.parametrize("name", UNARY)
def test_the_domain_is_where_it_is_defined(name):
    f = UNARY[name]
    for x in POINTS:
        inside = f.domain[0] < x < f.domain[1] or (f.closed and x in f.domain)
        assert inside == (value(name, x) is not None)
    assert f.total == (len(values(name)) == len(POINTS) and name != "tan")


@pytest.mark.parametrize("name", UNARY)
def test_the_image_holds_the_values_and_is_the_nearest_quarter_that_does(name):
    (lo, hi), found = UNARY[name].image, values(name)
    assert lo <= min(found) and max(found) <= hi
    if name in PRIMITIVES:
        assert lo in (-math.inf, math.floor(4 * min(found)) / 4)
        assert hi in (math.inf, math.ceil(4 * max(found)) / 4)


@pytest.mark.parametrize("name", UNARY)
def test_the_shape_is_how_it_rises_and_falls(name):
    f = UNARY[name]
    turn = Fraction(f.phase) * oracle.PI
    lobe = values(name, [x for x in POINTS if 0 <= x <= LOBE])
    even = value(name, Fraction(-1)) == value(name, Fraction(1))
    holds = {
        Shape.RISING: lambda: rises(values(name)),
        Shape.FALLING: lambda: rises(values(name)[::-1]),
        Shape.VALLEY: lambda: even and rises(values(name, [x for x in POINTS if x >= 0])),
        Shape.RIPPLE: lambda: even and rises(lobe[::-1]),
        Shape.WAVE: lambda: value(name, turn - TINY) < value(name, turn) > value(name, turn + TINY),
        Shape.BRANCHES: lambda: value(name, turn) is None,
    }
    assert holds[f.shape]()


@pytest.mark.parametrize("name", [name for name, f in UNARY.items() if f.total])
def test_a_cusp_is_where_the_slope_has_no_bound(name):
    slope = (value(name, TINY) - value(name, Fraction(0))) / TINY
    assert UNARY[name].cusp == (abs(slope) > 2**20)


@pytest.mark.parametrize("name", UNARY)
def test_the_ball_holds_the_value_and_floats_are_near_it(name):
    f, true = UNARY[name], value(name, Fraction(1, 4))
    with precision():
        found = f.ball(arb(0.25))
        assert down(found) <= true <= up(found)
    assert f.floats(np.array([0.25])) == pytest.approx([float(true)])


def test_the_numbers_of_arguments():
    assert {name: n for name, n in FUNCTIONS.items() if n != 1} == {"atan2": 2, "min": 2, "max": 2}
    assert set(FUNCTIONS) == {*PRIMITIVES, "abs", "atan2", "min", "max"}


def test_only_derivatives_use_the_later_ripples():
    assert "sinc" in PRIMITIVES
    assert set(UNARY) - set(PRIMITIVES) == {f"sinc'{k}" for k in range(1, 6)}
