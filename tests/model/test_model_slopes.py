"""The slope of each function of the table, against the oracle's divided differences."""

from fractions import Fraction

import pytest
from exact_values import holds_difference, values

from verirange.model.graph import Builder
from verirange.model.primitives import UNARY

STEP = Fraction(1, 2**20)


@pytest.mark.parametrize("name", [name for name in UNARY if name != "sinc'5"])
def test_a_slope_is_the_derivative(name):
    builder = Builder()
    x = builder.variable(0)
    y = x.apply(name)
    value, slope = (builder.graph([term]) for term in (y, UNARY[name].slope(x, y)))
    for at in (Fraction(3, 8), Fraction(5, 8) if name in ("sqrt", "log") else Fraction(-5, 8)):
        assert holds_difference(
            lambda t: values(value, [t])[0], lambda t: values(slope, [t])[0], at, at + STEP
        )
