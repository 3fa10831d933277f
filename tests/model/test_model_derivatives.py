"""Derivatives and minors as graphs, against the oracle's divided differences."""

from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from drawing import graph_of
from exact_values import holds_difference, values

from verirange.base import quotas
from verirange.model.derivatives import with_derivatives, with_minor

STEP = Fraction(1, 2**20)
POINTS = [(Fraction(3, 4), Fraction(5, 4)), (Fraction(7, 4), Fraction(1, 2))]
U, V = "(x^2*y + 2)", "(x*y^3 + 2*y)"  # u < v at the first point, and u > v at the second
FORMULAS = [
    *(f"{U} {sign} {V}" for sign in "+-*/^"),
    *(f"{name}({U}, {V})" for name in ("atan2", "min", "max")),
    *(f"-{U}", f"{U}^3", f"{U}^-2", f"sin({U})", f"abs({U} - {V})", f"where(x <= y, {U}, {V})"),
]


def along(graph, root, point, axis):
    """One root as a function of one variable."""
    return lambda t: values(graph, [t if i == axis else x for i, x in enumerate(point)])[root]


def is_derivative(graph, root, slope, point, axis):
    value, slope = (along(graph, i, point, axis) for i in (root, slope))
    return holds_difference(value, slope, point[axis], point[axis] + STEP)


@pytest.mark.parametrize("formula", FORMULAS)
def test_first_and_second_derivatives(formula):
    graph = with_derivatives(graph_of(formula), (0, 1), 2)
    assert len(graph.roots) == 6
    for point in POINTS:
        assert values(graph, point)[:1] == values(graph_of(formula), point)
        for root, slope, axis in [(0, 1, 0), (0, 2, 1), (1, 3, 0), (1, 4, 1), (2, 5, 1)]:
            assert is_derivative(graph, root, slope, point, axis)


@pytest.mark.parametrize(
    ("order", "blocks"),
    [(0, 1), (1, 3), (2, 6)],
)
def test_the_blocks_follow_the_variables_as_they_are_given(order, blocks):
    graph = with_derivatives(graph_of("x^2*z^3", "y*z + 7*x"), (2, 0), order)
    every = [500, 29, 300, 3, 500, 7, 120, 0, 300, 0, 250, 0]
    assert values(graph, (2, 3, 5)) == every[: 2 * blocks]


def test_the_order_is_1_unless_it_is_given():
    assert values(with_derivatives(graph_of("x^3"), (0,)), [2]) == [8, 12]


def test_a_derivative_drops_what_does_not_move():
    graph = with_derivatives(graph_of("x*log(y) + sqrt(y)"), (0,))
    assert graph.select([1]) == graph_of("log(y)")
    kinked = with_derivatives(graph_of("abs(y)"), (0,))
    assert kinked.select([1]).rational == 0


def test_a_derivative_may_pass_the_quotas():
    graph = graph_of(f"x^-{quotas.EXPONENT}")
    assert values(with_derivatives(graph, (0,)), [1]) == [1, -quotas.EXPONENT]
    assert values(with_minor(graph, (0,), (0,)), [1]) == [1, -quotas.EXPONENT]


@pytest.mark.parametrize("pivots", list(permutations(range(3))))
def test_a_minor_is_the_determinant_of_its_rows_and_pivots(pivots):
    graph = graph_of("x*y + z", "v", "2*x - y^2 + 5*z", "x*z + 11*y")
    first, second, third = np.array([[5, 11, 2], [3, 2, 1], [2, -6, 5]])[:, pivots]
    found = values(with_minor(graph, (3, 0, 2), pivots), (2, 3, 5, 7))
    assert found == [11, 7, 20, 43, first @ np.cross(second, third)]


def test_a_minor_of_two_rows():
    assert values(with_minor(graph_of("x*y", "x - y^2"), (0, 1), (0, 1)), (2, 3))[-1] == -20
