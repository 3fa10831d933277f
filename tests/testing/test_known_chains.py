"""The facts of known chains, against values of their formulas."""

from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest
from drawing import examples, points, problem_of, rngs
from hypothesis import given
from hypothesis import strategies as st

import verirange as vr
from verirange.floats import evaluate
from verirange.testing import chains, known_chains

MOVES = chains._FREE_MOVES + chains._CONSTRAINED_MOVES


@pytest.mark.parametrize("move", MOVES, ids=lambda move: f"{move.formula} {move.constraint}")
def test_each_move_fills_the_unit_interval(move):
    inputs = {f"v{j}": pair for j, pair in enumerate(move.limits)}
    problem = problem_of(
        variables={"t": (0, 1), **inputs},
        outputs={"y": move.formula.format(*inputs, t="t")},
        constraints={"c": move.constraint.format(*inputs, t="t")} if move.constraint else {},
    )
    # No move is steeper than 4, so it leaves no wider gap between its values on this lattice.
    lattice = [np.linspace(*map(float, ends), 65) for ends in oracle.limits(problem.variables)]
    roots = evaluate(problem.graph, np.stack(np.meshgrid(*lattice), axis=-1))
    values = np.unique(roots[(roots[..., 1:] <= 0).all(axis=-1), 0])
    assert values[[0, -1]] == pytest.approx([0, 1]) and np.diff(values).max() < 4 / 64


@examples(0.3)
@given(st.data(), st.integers(1, 3), st.integers(1, 4), st.booleans(), rngs)
def test_the_values_of_a_chain_lie_in_its_known_range(data, outputs, steps, constraints, rng):
    known = data.draw(known_chains(outputs=outputs, steps=steps, constraints=constraints))
    problem = known.problem
    assert (len(problem.outputs), bool(problem.constraints)) == (outputs, constraints)
    assert outputs + steps <= len(problem.variables) <= outputs + 2 * steps
    # The oracle rounds what is irrational, which matters only on the boundary.
    nudges = list(product([0, Fraction(1, 2**200), -Fraction(1, 2**200)], repeat=outputs))
    for value in oracle.images(problem, points(oracle.limits(problem.variables), rng, 6)):
        assert any(known.contains(np.add(value, nudge)) for nudge in nudges), value


def test_a_chain_needs_a_step():
    with pytest.raises(vr.InputError, match="at least one step"):
        given(known_chains(steps=0))(lambda known: None)()
