"""The verbs on problems with equalities. Hypothesis tests more of them in test_soundness.py."""

import math
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from by_hand import problem

import verirange as vr
from benchmarks.equalities import PRODUCT, problem_of, samples
from verirange.testing import assert_agrees

CUBE = {"x": "-2, 2", "y": "-2, 2", "z": "-2, 2"}
CIRCLE = problem("x + 2*y", "x^2 + y^2 == 1", x="-1e3, 1e3", y="-5, 1e6")
# x^3 + x takes every value from 0.2 to 1.9, whatever w is.
DRIFT = problem("x", "x^3 + x == a + w", a="0, 2", x="-10, 10", w="-0.1, 0.2")
SMALL = {"memory_limit": 4}  # unlike a time limit, it gives the same result on any machine


def checked(result):
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()), result.problem)
    assert again.statement == result.statement
    return result


def assert_brackets(bracket, value, width):
    assert bracket.lo <= value <= bracket.hi and bracket.hi - bracket.lo <= width


@pytest.mark.parametrize(
    ("name", "gap"), [("fivebar", 0.1), ("reactor", 0.02), ("level arm3", 0.02)]
)
def test_a_range_agrees_with_the_model_solved_by_hand(name, gap):
    result = checked(vr.range_of(problem_of(name), gap))
    points, reached = samples(name, 20_000)
    words = result.classify(points)
    assert result.stopped == "gap"
    assert reached[words == "inside"].all() and not reached[words == "outside"].any()


@pytest.mark.parametrize(
    ("subject", "area"),
    [
        (problem("x; y", "x^2 + y^2 + z^2 == 1", x="-9, 9", y="-5, 7", z="-100, 100"), math.pi),
        (problem("x; y", "x^2 + y^2 + z^2 == 1; x <= 0; y <= 0", **CUBE), math.pi / 4),
        (problem("x; y", "z <= x + y; x + y <= z", **CUBE), 12),
        (problem("x; y", "z == x + y; x + y == z", **CUBE), 12),
        (problem("x; y", "abs(x) + abs(y) == z", **CUBE), 8),
        (problem("x; z", "x*y == 0", **CUBE), 16),
        (problem("x; y", "z == 0.5", x="0, 1", y="0, 2", z="0.5, 0.5"), 2),
        (problem("a; b", "x^3 - a*x + b == 0", a="-1, 2", b="-1, 1", x="-50, 50"), 6),
        (problem("x; y", "x + w == a; y == z", a="0, 1", w="0, 0.25", **CUBE), 3),
    ],
    ids=[
        "fold",
        "edges",
        "pinned",
        "twice",
        "kinks",
        "crossing",
        "fixed",
        "three roots",
        "disturbed",
    ],
)
def test_the_gap_closes_on_a_known_area(subject, area):
    result = checked(vr.range_of(subject, 0.05))
    assert result.stopped == "gap" and result.volume.lo <= area <= result.volume.hi


def test_generous_limits_are_cut_away_before_any_box_is_halved():
    names = [f"u{i}" for i in range(6)]
    equations = "; ".join(f"{u}^3 + {u} == {i} + t" for i, u in enumerate(names))
    subject = problem("u5", equations, t="5, 25", **dict.fromkeys(names, "-1e6, 1e6"))
    answer = vr.within(subject, (1, 4))
    assert answer.verdict == "proved"
    assert all(len(x.misses[0].cover.offsets) == 1 for x in answer.certificate.claim.exclusions)


@pytest.mark.parametrize("count", [9, 17])
def test_many_equations(count):
    names = [f"c{i}" for i in range(count + 1)]
    equations = "; ".join(f"{b} == {a} + 1" for a, b in pairwise(names))
    subject = problem(names[-1], equations, **dict.fromkeys(names, "-99, 99") | {"c0": "0, 1"})
    result = checked(vr.range_of(subject, 0.05))
    assert result.stopped == "gap" and result.volume.lo <= 1 <= result.volume.hi


def test_bounds():
    found = checked(vr.bounds(vr.Problem.parse(PRODUCT)))
    assert found.stopped == "tolerance"
    assert_brackets(found["f"].min, -0.25, 0.25e-6)
    assert_brackets(found["f"].max, 0, 0.25e-6)
    found = checked(vr.bounds(CIRCLE))["f0"]
    assert Fraction(found.max.lo) ** 2 <= 5 <= Fraction(found.max.hi) ** 2
    assert found.argmax == pytest.approx({"x": 5**-0.5, "y": 2 * 5**-0.5}, abs=1e-2)


def test_an_extreme_where_more_limits_meet_than_there_is_freedom():
    subject = problem("x", "3*x == y^3 + y; x + y <= 2", x="0.1, 1", y="-1, 1")
    found = checked(vr.bounds(subject))
    assert found.stopped == "tolerance"
    assert_brackets(found["f0"].max, Fraction(2, 3), 1e-6)


def test_bounds_under_disturbances():
    found = checked(vr.bounds(DRIFT, 0.01))["f0"]
    for bracket, level in ((found.min, "0.2"), (found.max, "1.9")):
        lo, hi = (Fraction(x) ** 3 + Fraction(x) for x in bracket)
        assert lo <= Fraction(level) <= hi < lo + 0.05


@pytest.mark.parametrize(
    ("verb", "subject", "target", "verdict"),
    [
        (vr.contains, CIRCLE, (-2.2, 2.2), "proved"),
        (vr.contains, CIRCLE, (0, 2.24), "refuted"),
        (vr.contains, CIRCLE, "f0=0.1", "proved"),
        (vr.within, CIRCLE, (-2.24, 2.24), "proved"),
        (vr.within, CIRCLE, (-2.24, 2.23), "refuted"),
        (vr.avoids, CIRCLE, (2.24, 3), "proved"),
        (vr.avoids, CIRCLE, "f0=2.23", "refuted"),
        (vr.within, problem("x", "x + y == 1", x="0, 1", y="-3, 3"), (0, 1), "proved"),
        (vr.contains, DRIFT, (0.2, 0.95), "proved"),
        (vr.contains, DRIFT, (0.15, 0.95), "refuted"),
        (vr.within, DRIFT, (0.15, 1), "proved"),
        (vr.avoids, DRIFT, (0.9, 2), "refuted"),
        (vr.contains, problem_of("delta"), [(-0.1, 0.1), (-0.1, 0.1), (-0.9, -0.7)], "proved"),
    ],
)
def test_questions(verb, subject, target, verdict):
    assert checked(verb(subject, target)).verdict == verdict


def test_a_witness_is_a_small_box_that_holds_a_solution():
    box = vr.avoids(problem_of("reactor"), {"T": (390, 400)}).witness.inputs
    with mpmath.workprec(200):
        flow, coolant = mpmath.mpf(box["flow"].lo), mpmath.mpf(box["Tc"].lo)

        def balances(ca, t):
            rate = 72 * 10**9 * mpmath.exp(-8750 / t) * ca
            heat = flow / 100 * (350 - t) + (50000 * rate + 500 * (coolant - t)) / 239
            return flow / 100 * (1 - ca) - rate, heat

        solution = mpmath.findroot(balances, (box["Ca"].lo, box["T"].lo))
        for name, value in zip(("Ca", "T"), solution, strict=True):
            assert box[name].lo <= value <= box[name].hi < box[name].lo * (1 + 1e-10)


def test_equations_that_nearly_have_a_solution_have_none():
    subject = problem("x", "x^2 + y^2 == 1; x*y == 0.5 + 1e-12", **CUBE)
    assert checked(vr.avoids(subject, (-2, 2))).verdict == "proved"


@pytest.mark.parametrize(
    ("constraints", "area", "note"),
    [
        ("x^2 + y^2 + z^2 == -1", 0, "seem to have no solution"),
        ("x + y == z; x + y == z + 1e-9", 0, "seem to have no solution"),
        ("x + y == z; 2*x + 2*y == 2*z", 12, "seem to be redundant"),
        ("(x + y - z)^2 == 0", 12, "seem to be singular"),
        ("x^2 + y^2 + z^2 == 1; z == x", 0, "The 2 equalities seem to leave 1 variable free"),
        ("x^2 + y^2 == 1; x == y", 0, "The 2 equalities seem to leave 0 variables free"),
    ],
)
def test_a_note_says_why_nothing_is_inner(constraints, area, note):
    subject = problem("x; y", constraints, **CUBE)
    result = vr.range_of(subject, 0.1, outputs=subject.outputs, **SMALL)
    assert result.volume.lo == 0 and area <= result.volume.hi
    assert [note in x for x in result.notes if "equalit" in x or "solution" in x] == [True]


def test_the_other_verbs_have_those_notes_too():
    singular = problem("x", "(x - 1/3)^2 == 0", x="0, 1")
    for result in (vr.bounds(singular, **SMALL), vr.avoids(singular, (0, 1), **SMALL)):
        assert any("seem to be singular" in note for note in result.notes)
    assert vr.bounds(CIRCLE, 0.01).notes == ()


def test_outputs_that_an_equality_ties_are_projected():
    result = vr.range_of(problem("x; 2*y; z", "x + y == 1", **CUBE), 0.05)
    assert result.outputs == ("f0", "f2") and result.volume.lo <= 12 <= result.volume.hi


def test_bisection_says_that_it_proves_nothing_inner():
    result = vr.range_of(CIRCLE, method="bisection", epsilon=1)
    assert result.volume.lo == 0 and result.volume.hi >= 2 * 5**0.5
    assert "expect no inner set" in result.notes[-1]


def test_a_flat_window_names_the_equality_that_gives_the_slice():
    ball = problem("x; y; z", "x^2 + y^2 + z^2 <= 1", **CUBE)
    assert "z == 0.5" in vr.range_of(ball, window={"f2": 0.5}).notes[0]
    result = vr.range_of(ball.where("z == 0.5"), 0.05)
    assert result.stopped == "gap" and result.volume.lo <= 0.75 * np.pi <= result.volume.hi


def test_a_function_is_tested_at_solutions():
    certificate = vr.bounds(CIRCLE, 0.01).certificate
    assert_agrees(lambda x, y: x + 2 * y, certificate, samples=50)
    with pytest.raises(AssertionError, match="out of reach"):
        assert_agrees(lambda x, y: x + 2 * y + 3 * (abs(x + 2 * y) < 2), certificate, samples=50)


def test_the_proof_has_words_for_each_step():
    result = vr.range_of(problem_of("level arm3"), 0.3)
    lines = result.export()
    for words in ("solves the equalities", "held fixed", "every image of an input that meets"):
        assert words in lines
