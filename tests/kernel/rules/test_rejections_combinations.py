"""Each infeasible leaf is held to its own combination (proofs/equalities.md)."""

from by_hand import Split, accepted, conflicting, problem
from test_rejections_equalities import is_empty, reason

APART = problem("x", "x >= 3; x <= 1; x^2 <= 0.25", x="0, 4")


def three_leaves(*leaves):
    left, middle, right = (conflicting(*weights) for weights in leaves)
    return is_empty(APART, Split(0, 1.5, left, Split(0, 2.5, middle, right)))


def test_leaves_whose_combinations_weigh_different_constraints():
    assert accepted(three_leaves((2, 0, 0), (0, 0, 2), (0, 2, 0)))
    assert accepted(three_leaves((2, 0, 0), (3, 0, 0), (0, 2, 0)))


def test_a_combination_that_serves_only_another_leaf():
    false = three_leaves((0, 2, 0), (0, 0, 2), (2, 0, 0))
    assert reason(false).startswith("needs a·f ≥ 5e-324")
