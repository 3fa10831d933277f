"""Floats only guide the search, but it is as slow as they are wrong."""

import numpy as np
import pytest
from by_hand import problem

from verirange.kernel.system import System
from verirange.search.equations.linear import best_multipliers, linear, program


def test_a_line_stands_for_a_constraint_only_where_that_is_continuous():
    system = System.of(problem("x", "y == where(x > 0, x + 1, x)", x="-1, 1", y="-1, 1"), [0])
    with np.errstate(all="ignore"):
        model = linear(system, np.array([[(0.5, 1), (0, 1)], [(-0.25, 0.25), (0, 0)]]))
    assert model.ends[0, 0].tolist() == [-2, -0.5]
    assert model.ends[1, 0].tolist() == [-1.25, 0.25]


def test_multipliers_solve_the_linear_program():
    subject = problem("x", "x + 2*y == 1; x + z <= 0.5", x="-1, 1", y="-1, 1", z="0, 2")
    system = System.of(subject, [0])
    rows = program(system, linear(system, system.limits.outward[None]))
    ways = np.array([[[1.0, 0, 0], [0, -1, 0], [0, 1, 0]]])
    multipliers, ceilings = best_multipliers(rows, ways, 30)
    assert ceilings[0] == pytest.approx([0.5, -0.25, 1], abs=1e-3)
    assert (multipliers[..., 1] <= 0).all()
