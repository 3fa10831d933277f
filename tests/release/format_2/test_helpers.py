"""A test written against each name that docs/testing.md gained keeps working."""

from fractions import Fraction

import pytest
from hypothesis import given, settings

from verirange.testing import KnownRange, assert_agrees, known_chains, known_ranges, problems

from .facts import path_of

FEW = settings(max_examples=5)


def test_a_function_is_called_at_solutions_of_the_equalities():
    misfits = []

    def cone(c, a, b):
        misfits.append(abs(a**2 + b**2 - c**2))
        return a, b

    assert_agrees(cone, path_of("cone-range"), samples=20)
    assert max(misfits) < 1e-6
    with pytest.raises(AssertionError):
        assert_agrees(lambda c, a, b: (a / 4, b / 4), path_of("cone-range"), samples=20)


@FEW
@given(problems(equalities=True))
def test_problems_with_equalities(problem):
    assert "==" in problem.to_toml()


@FEW
@given(
    known_ranges(equalities=True),
    known_chains(),
    known_chains(outputs=2, steps=2, constraints=True),
)
def test_known_ranges_and_chains(implicit, chain, constrained):
    assert implicit.problem.constraints
    assert not chain.problem.constraints
    assert constrained.problem.constraints
    assert len(constrained.problem.outputs) == 2
    for known in (implicit, chain, constrained):
        assert isinstance(known, KnownRange)
        assert isinstance(known.volume, Fraction)
        assert {known.contains(point) for point in known.points} == {True}
