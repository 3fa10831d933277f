"""A stage's maps do not cross a jump, and its state is not lost in a branch (proofs/jumps.md)."""

from attrs import evolve
from by_hand import accepted, problem, rejection
from staging import FIRST, SUM_RANGE, halves, node_of, staged, state_of, within

from verirange import Certificate


def pair(formula):
    return problem(formula, x="0, 1", u="0, 1")


def test_a_value_between_two_jumps_is_not_interpolated_away():
    subject = pair("x + where(0.4 < u < 0.6, 2, 0)")
    assert accepted(staged(subject, (-0.6, 3.6), blocks=6))
    assert rejection(staged(subject, (-0.6, 2.9), blocks=6)).endswith("beyond its outer slab")


def test_no_inner_cell_is_pulled_back_across_a_jump():
    """With a jump of 0 the same claim is true."""
    claims = [
        staged(pair(f"x + u + where(x + u > 1, {jump}, 0)"), (-1.5, 3.5), within(0.5, 1.5), halves)
        for jump in (0, "2^-12")
    ]
    assert accepted(claims[0])
    assert rejection(claims[1]).endswith("may be unreached")


def test_a_state_is_no_node_that_only_a_branch_needs_defined():
    subject = pair("where(u > 0.5, sqrt(x - 2), 1)")
    [stage] = SUM_RANGE.claim.stages
    stage = evolve(stage, state=state_of([node_of(subject, "sqrt")]))
    false = Certificate(subject, evolve(FIRST, stages=(stage,)))
    assert rejection(false) == "stage 1, its state may be undefined where f is not"
