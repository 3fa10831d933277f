"""Jump leaves whose cases have several assumptions (proofs/jumps.md)."""

import numpy as np
import pytest
from by_hand import Leaf, accepted, altered, covered, excluded, problem, proves, rejection
from test_rejections_jumps import COVER, is_partial

from verirange.kernel.claims import Jumps, Rule
from verirange.model.graph import Node

NESTED = problem("where(x <= 0, 1, where(y <= 0, 2, 3))", x="-1, 1", y="-1, 1")
X, Y = (2 * NESTED.graph.nodes.index(Node("var", value=i)) for i in (0, 1))
"""The assumptions x ≤ 0 and y ≤ 0. One more is the negation."""


def avoiding(subject, target, *walls):
    """Each wall is a case and the ends of its image."""
    cases, ends = zip(*walls, strict=True)
    count = len(walls)
    table = Jumps([0] * count, cases, np.zeros((count, 0, 2)), [[x] for x in ends])
    certificate = proves(subject, "avoids", {"f0": target}, excluded(target, Leaf(Rule.JUMP)))
    return altered(certificate, f"{COVER}.jumps", table)


def test_cases_of_different_lengths_share_a_table():
    walls = ([X, -1], (1, 1)), ([X + 1, Y], (2, 2)), ([X + 1, Y + 1], (3, 3))
    assert accepted(avoiding(NESTED, (2.25, 2.75), *walls))


def test_an_assumption_is_negated_within_its_own_case():
    """Both signs of y begin a case, and yet no wall has x > 0 with y > 0, where f is 3."""
    walls = [([X + 1, Y], (2, 2)), ([X, -1], (1, 1)), ([Y, X], (1, 1)), ([Y + 1, X], (1, 1))]
    false = avoiding(NESTED, (2.5, 3.5), *walls)
    assert rejection(false).endswith("a case with no wall may hold an input")


@pytest.mark.parametrize(("other", "partial"), [("sqrt(x)", True), ("sqrt(x + 2)", False)])
def test_it_is_noted_if_any_root_may_be_undefined(other, partial):
    subject = problem(f"where(x <= 0, 1, 3); {other}", x="-1, 1")
    certificate = avoiding(subject, (1.5, 2.5), ([0], (1, 1)), ([1], (3, 3)))
    assert is_partial(certificate) == partial


def test_a_cover_with_no_jump_leaf_is_not_said_to_be_partial():
    assert not is_partial(proves(NESTED, "avoids", (4, 5), excluded((4, 5), covered((1, 3)))))


def test_it_is_noted_if_a_condition_that_no_case_reads_may_be_undefined():
    subject = problem("where(y <= 0, 1, where(log(x) <= 0, 2, 3))", x="-1, 2", y="-1, 1")
    operations = [node.op for node in subject.graph.nodes]
    y, log = (2 * operations.index(op) for op in ("var", "log"))
    walls = ([y, -1], (1, 1)), ([y + 1, log], (2, 2)), ([y + 1, log + 1], (3, 3))
    assert is_partial(avoiding(subject, (2.25, 2.75), *walls))
