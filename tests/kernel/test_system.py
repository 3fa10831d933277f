"""The limits of a system, and which of its roots play which part."""

import math

import pytest
from by_hand import above, problem
from drawing import graph_of

from verirange.base.errors import InputError
from verirange.kernel.system import Limits, System
from verirange.model.problem import Span


def limits(lo, hi):
    return Limits.of([Span("x", graph_of(lo), graph_of(hi))])


def test_limits_that_are_out_of_order_by_less_than_a_rounding():
    assert limits("pi", "4").inward.tolist()[0][0] >= above(math.pi)
    with pytest.raises(InputError, match="not provably at most"):
        limits("pi", "{}/{}".format(*math.pi.as_integer_ratio()))


@pytest.mark.parametrize("ends", [("-1e400", "0"), ("0", "1e400")])
def test_a_limit_that_no_double_holds(ends):
    with pytest.raises(InputError, match="that a double holds"):
        limits(*ends)


def test_limits_are_not_flat_unless_they_are_known_to_be():
    system = System.of(problem("x + w", x="0, 1", w="0, 1"), [0])
    assert not system.disturbances.flat


def test_the_roots_of_the_equalities_and_of_the_inequalities():
    subject = problem("x; log(y)", "x <= 2; x == y; y <= 3", x="0, 1", y="0, 1")
    system = System.of(subject, [0])
    assert (system.equalities, system.inequalities, system.pivoted) == ([2], [1, 4], [0, 2])
    assert system.lifted().graph == graph_of("x", "x - y", "x - 2", "y - 3", "log(y)")
    alone = system.lifted(outputs=False)
    assert alone.graph == graph_of("x - y", "x - 2", "y - 3", "x", "log(y)")
    assert (alone.outputs, alone.constraints) == (1, 2)


@pytest.mark.parametrize(
    ("output", "constraints", "pins"),
    [("x", "x <= 2; y == w", (-1, -1, -1)), ("y", "y <= 2; x == w", (-1, 1, 1))],
)
def test_an_equality_in_which_nothing_moves_is_two_inequalities(output, constraints, pins):
    subject = problem(output, constraints, x="0, 1", y="1, 1", w="0, 1")
    assert System.of(subject, [0]).pins == pins
