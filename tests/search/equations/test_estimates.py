"""Floats only guide the search, but it is as slow as they are wrong."""

import numpy as np
import pytest
from by_hand import problem
from drawing import graph_of

from verirange.kernel.enclosures.ball import Ball, enclose
from verirange.kernel.system import System
from verirange.model.primitives import PRIMITIVES
from verirange.search.equations.estimates import estimate
from verirange.search.equations.linear import best_multipliers, linear, program

FORMULAS = (
    *("x + y", "x - y", "-x", "x*y", "3*x", "x*(-2)", "x/y", "x^2", "x^3", "x^-2", "y^x", "pi*x"),
    *("abs(x)", "min(x, y)", "max(x, y)", "atan2(x, y)", "where(y > 0, x, 2)"),
    *(f"{name}(x)" for name in PRIMITIVES),
)


@pytest.mark.parametrize("formula", FORMULAS)
def test_an_estimate_is_about_the_enclosure_or_unknown(formula):
    boxes = np.array([[x, (0.5, 2)] for x in ((0.25, 0.5), (-0.75, 0.5), (-0.5, -0.25))])
    graph = graph_of(formula)
    with np.errstate(all="ignore"):
        found = estimate(graph, boxes)[:, 0]
    assert np.isfinite(found[0]).all()
    for box, ends in zip(boxes.tolist(), found, strict=True):
        [ball] = enclose(graph, [Ball(*side) for side in box])
        if np.isfinite(ends).all():
            assert ends == pytest.approx([ball.lo, ball.hi], abs=1e-6)


def test_multipliers_solve_the_linear_program():
    subject = problem("x", "x + 2*y == 1; x + z <= 0.5", x="-1, 1", y="-1, 1", z="0, 2")
    system = System.of(subject, [0])
    rows = program(system, linear(system, system.limits.outward[None]))
    ways = np.array([[[1.0, 0, 0], [0, -1, 0], [0, 1, 0]]])
    multipliers, ceilings = best_multipliers(rows, ways, 30)
    assert ceilings[0] == pytest.approx([0.5, -0.25, 1], abs=1e-3)
    assert (multipliers[..., 1] <= 0).all()
