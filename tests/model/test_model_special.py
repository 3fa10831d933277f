"""The functions that Arb or NumPy lacks, against mpmath."""

import math
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import oracle
import pytest
from exact_values import ripple
from flint import arb

from verirange.kernel.enclosures.ball import down, precision, up
from verirange.model import special
from verirange.model.graph import Node
from verirange.model.special import LOBE

ORDERS = range(6)
PLACES = (-2.75, -1.25, 0.0, 0.25, 1.25, LOBE, 1.4375, 1.875, 2.75)


def ends(f, lo, hi):
    with precision():
        found = f(arb(lo).union(arb(hi)) if lo < hi else arb(lo))
        return down(found), up(found)


def ripple_ends(k, lo, hi):
    return ends(lambda x: special.ripple_ball(k, x), lo, hi)


@pytest.mark.parametrize("k", ORDERS)
def test_a_ripple_falls_within_the_lobe(k):
    found = [ripple(k, Fraction(LOBE) * i / 16) for i in range(17)]
    assert all(a > b for a, b in pairwise(found))


@pytest.mark.parametrize("k", ORDERS)
def test_the_ball_of_a_ripple_holds_its_values(k):
    for a, b in combinations(PLACES, 2):
        lo, hi = ripple_ends(k, a, b)
        assert all(lo <= ripple(k, Fraction(x)) <= hi for x in PLACES if a <= x <= b)
        assert math.isfinite(hi - lo)


@pytest.mark.parametrize("k", ORDERS)
def test_a_ripple_is_sharp_at_a_point_in_arb_and_in_floats(k):
    for x in PLACES:
        true, (lo, hi) = ripple(k, Fraction(x)), ripple_ends(k, x, x)
        assert lo <= true <= hi < lo + 2**-30
        with np.errstate(all="ignore"):
            assert special.ripple(k, np.array([x])) == pytest.approx([float(true)], abs=1e-10)


@pytest.mark.parametrize(("a", "b"), [(0.25, 1.25), (1.25, 1.4375), (2.25, 2.75)])
def test_the_ball_of_sinc_is_not_much_wider_than_its_values(a, b):
    found = [ripple(0, Fraction(x)) for x in np.linspace(a, b, 9)]
    lo, hi = ripple_ends(0, a, b)
    assert hi - lo < max(found) - min(found) + 0.25


def test_a_ripple_of_any_number_is_at_most_1_in_size():
    lo, hi = ripple_ends(0, -math.inf, math.inf)
    assert -1.001 < lo <= -1 and 1 <= hi < 1.001


@pytest.mark.parametrize("x", [-8.0, -0.125, 0.0, 0.125, 27.0])
def test_a_cube_root_is_sharp(x):
    lo, hi = map(Fraction, ends(special.cbrt_ball, x, x))
    assert lo**3 <= x <= hi**3 and hi - lo < 2**-40


def test_a_cube_root_gives_up_across_0():
    for lo, hi in ((-1.0, 8.0), (-8.0, 0.5), (-0.5, 0.5)):
        assert ends(special.cbrt_ball, lo, hi) == (-math.inf, math.inf)


@pytest.mark.parametrize("x", [-3.0, 0.0, 0.5])
def test_a_sigmoid_is_sharp_in_arb_and_in_floats(x):
    true, (lo, hi) = (
        oracle.operate(Node("sigmoid"), [Fraction(x)]),
        ends(special.sigmoid_ball, x, x),
    )
    assert lo <= true <= hi < lo + 2**-40
    assert special.expit(np.array([x])) == pytest.approx([float(true)])


def test_the_error_functions_in_floats():
    assert special.erf(np.array([0.5])).tolist() == [math.erf(0.5)]
    assert special.erfc(np.array([0.5])).tolist() == [math.erfc(0.5)]
