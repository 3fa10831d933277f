"""Searches close in on a range that a jump tears apart, and leave the tear out."""

import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
from by_hand import problem

import verirange as vr

PATIENT = {"time_limit": 120}
SQUARE = {"x": "-1, 1", "y": "-1, 1"}


@pytest.mark.parametrize(
    ("formulas", "constraints", "more", "volume", "tear"),
    [
        ("x + sign(x)", "", {}, 2, [0.5]),
        ("where(x > 0, sqrt(x) + 2, x)", "", {}, 2, [1]),
        ("where(x > 0, abs(log(x + 0.5)), x - 1)", "", {}, 1 + math.log(2), [-0.5]),
        ("x + sign(x); y + sign(y)", "", {}, 4, [0.5, 1.5]),
        ("where(x^2 + y^2 < 0.5, x + 3, x); y", "", {}, 4, [0, 0]),
        ("where(x > y, x + 1, x); y", "x^2 + y^2 <= 1", {}, math.pi, [0.5, 0]),
        ("x + sign(x); y", "x + y + z == 0", {"z": "-3, 3"}, 4, [0.5, 0]),
        ("x + sign(x) + w; y", "", {"w": "0, 0.1"}, 3.6, [0.5, 0]),
        ("x; y", "where(x > 0, y, -y) <= 0", {}, 2, [0.5, 0.5]),
    ],
)
def test_a_range(formulas, constraints, more, volume, tear):
    subject = problem(formulas, constraints, **SQUARE, **more)
    result = vr.range_of(subject, 0.05, **PATIENT)
    assert result.stopped == "gap" and result.volume.lo <= volume <= result.volume.hi
    assert result.classify(tear) == "outside"
    if not more:
        lattice = [(Fraction(i, 4), Fraction(j, 4)) for i in range(-4, 5) for j in range(-4, 5)]
        doubles = [y for y in oracle.images(subject, lattice) if all(float(z) == z for z in y)]
        assert "outside" not in result.classify(np.array(doubles, dtype=float))


@pytest.mark.parametrize(
    ("formula", "least", "most"),
    [
        ("sign(x) - x", -1, 1),
        ("where(x > 0, 1, 0) + where(x < 0, 1, 0)", 0, 1),
        ("where(x >= 0, sqrt(x) + 1, x)", -1, 2),
        ("where(x^2 + y^2 < 0.5, x + y + 3, x)", -1, 4),
        ("where(x > 0.25 and y > 0.5, 5 - x - y, x*y)", -1, 4.25),
    ],
)
def test_bounds(formula, least, most):
    result = vr.bounds(problem(formula, **SQUARE), **PATIENT)
    found = result["f0"]
    assert result.done and found.min.lo <= least <= found.min.hi
    assert found.max.lo <= most <= found.max.hi


@pytest.mark.parametrize(
    ("ask", "target", "verdict"),
    [
        (vr.avoids, (0.1, 0.9), "proved"),
        (vr.avoids, (0.1, 1.1), "refuted"),
        (vr.contains, (1.1, 1.9), "proved"),
        (vr.contains, (-1.5, 1.5), "refuted"),
        (vr.within, (-2, 2), "proved"),
    ],
)
def test_a_question(ask, target, verdict):
    assert ask(problem("x + sign(x)", x="-1, 1"), [target], **PATIENT).verdict == verdict


def test_a_branch_that_is_not_taken_loses_no_input_in_a_chain():
    limits = dict.fromkeys("abcdeu", "0, 1")
    subject = problem("where(u > 0.5, sqrt(a + b + c + d + e - 9), u)", **limits)
    result = vr.range_of(subject, 0.05, **PATIENT)
    assert result.volume.lo <= 0.5 <= result.volume.hi


def test_the_proof_names_each_case():
    result = vr.range_of(problem("x + where(x > 0.3, 1, 0)", x="-1, 1"), 0.05, **PATIENT)
    tree = result.graph()
    jumps = (name for name, rule in tree.nodes(data="rule") if rule == "jump")
    [leaf] = [name for name in jumps if "miss" not in name]
    cases = sorted(tree.nodes[wall]["conclusion"].partition(",")[0] for wall in tree[leaf])
    assert cases == ["where x - 0.3 > 0", "where x - 0.3 ≤ 0"]
    assert f"{leaf}, wall" in str(result.explain([1.3]))


def test_a_jump_at_one_value_of_a_variable_gets_a_thin_slice_and_few_leaves():
    def torn(x, y):
        return np.where(x <= 0.3, x, x + 0.5) + y * y / 8, np.where(np.sin(y) > 0.5, 2 * y, y)

    result = vr.range_of(vr.Problem.trace(torn, x=(0, 1), y=(0, 1)), 1e-3, time_limit=np.inf)
    assert result.volume.lo <= 2 - np.pi / 6 <= result.volume.hi
    assert result.stopped == "gap" and result.rules["jump"] < 500
