"""False ceilings, each of which one guard stops, beside the true ones that they resemble."""

import numpy as np
import pytest
from by_hand import (
    INF,
    LINE,
    NAN,
    PLANE,
    UNIT,
    Split,
    accepted,
    altered,
    below,
    beneath,
    capped,
    covered,
    peeled,
    problem,
    proves,
    rejection,
    sloping,
)

from verirange import check
from verirange.base import quotas

FACT = "claim.exclusions.0"
WEDGE = problem("x + y", "x + 2*y <= 1.5", x="0, 1", y="0, 1")  # at most 1.25
RISING = Split(0, 1, sloping(1), beneath())
SINC = problem("sin(x)/x", x="-1, 1")  # its nodes are x, sin and the division


def at_most(subject, level, proof, **options):
    return proves(subject, "within", {"f0": (-INF, level)}, capped(level, proof, **options))


def why(certificate):
    return rejection(certificate).removeprefix("exclusion 0, ceiling, ")


# The exclusion


def test_a_leaf_with_no_ceiling():
    false = altered(at_most(LINE, 0.5, beneath()), f"{FACT}.ceiling", None)
    assert why(false) == "exclusion 0, it needs a ceiling just if a leaf does"


def test_a_ceiling_excludes_no_closed_box():
    assert accepted(at_most(LINE, 1, beneath()))
    false = altered(proves(LINE, "avoids", (1, 2), capped(1, beneath())), f"{FACT}.open", False)
    assert why(false) == "it excludes only the interior of a box"


def test_a_ceiling_on_the_first_of_two_outputs():
    true = proves(PLANE, "within", {"f1": (-INF, 2)}, capped(2, beneath()))
    false = altered(altered(true, f"{FACT}.outputs", (0, 1)), f"{FACT}.box", [(2, INF)] * 2)
    assert why(false) == "it is about one output alone"


@pytest.mark.parametrize("sign", [0, 2])
def test_a_sign_that_scales_the_level(sign):
    false = altered(at_most(LINE, 0.5, beneath()), f"{FACT}.ceiling.sign", sign)
    assert why(false) == "its sign is neither 1 nor -1"


def test_a_sign_that_looks_the_other_way():
    false = altered(at_most(LINE, 0.5, beneath()), f"{FACT}.ceiling.sign", -1)
    assert why(false).startswith("node 0 (below): needs y ≥ inf")


def test_a_leaf_of_another_kind_of_tree():
    assert why(at_most(LINE, 0.5, covered(UNIT))) == "node 0: its rule has no place in this tree"


# below


@pytest.mark.parametrize(
    ("subject", "sign", "top", "leaf"),
    [
        (LINE, 1, 1, beneath()),
        (problem("x", x="2, 3"), -1, -2, beneath()),
        (WEDGE, 1, 1.25, beneath(0.5)),
        (problem("x - y", "2*y >= 2*x + 1", x="0, 1", y="0, 1"), 1, -0.5, beneath(0)),
        (problem("x*x*y/y - x", x="0, 1", y="1, 2"), 1, 0, beneath()),
    ],
)
def test_a_level_just_below_the_top(subject, sign, top, leaf):
    def claimed(level):
        target = (-INF, level) if sign > 0 else (-level, INF)
        return proves(subject, "within", target, capped(level, leaf, sign=sign))

    assert accepted(claimed(top))
    assert why(claimed(below(top))).startswith("node 0 (below): needs y ")


@pytest.mark.parametrize("multiplier", [-1, NAN, INF])
def test_a_multiplier_out_of_range(multiplier):
    false = at_most(problem("x", "x <= 2", x="0, 1"), 0.5, beneath(multiplier))
    assert why(false) == "node 0 (below): a multiplier is out of range"


def test_a_negative_multiplier_beside_a_positive_one():
    false = at_most(problem("x", "x <= 2; x <= 3", x="0, 1"), 0.5, beneath(1, -2))
    assert why(false) == "node 0 (below): a multiplier is out of range"


def test_a_box_with_no_input_is_not_said_to_be_undefined():
    subject = problem("sqrt(x - 0.5)", "x + y >= 1.25; x - y >= 1", x="0, 1", y="-1, 1")
    assert not check(at_most(subject, -5, beneath(1, 1))).notes


def test_more_leaves_than_there_is_room_for(monkeypatch):
    monkeypatch.setattr(quotas, "TABLE_ENTRIES", 1)
    assert why(at_most(LINE, 1, beneath())) == "it has too many steps for so large a problem"


def test_a_multiplier_for_what_is_no_constraint():
    false = altered(at_most(LINE, 0.5, beneath()), f"{FACT}.ceiling.multipliers", [[1.0]])
    assert why(false).startswith("multipliers has shape (1, 1)")


def test_constraints_that_conflict_and_constraints_that_touch():
    def claimed(edge):
        subject = problem("x", f"x + y >= {edge}; x - y >= 1", x="0, 1", y="-1, 1")
        return at_most(subject, -5, beneath(1, 1))

    assert accepted(claimed(1.25)) and not check(claimed(1.25)).notes
    assert why(claimed(1)).startswith("node 0 (below): needs y ≤ -5")


@pytest.mark.parametrize(
    ("output", "constraint", "partial"),
    [
        ("sqrt(x)", "x <= 1", True),
        ("sqrt(x)", "x >= 0", False),
        ("x/x", "x <= 1", True),
        ("x", "log(x - 2) <= 0", True),
        ("sqrt(x)", "x >= 2", False),
        ("x", "1/(x + 2) >= 2", False),
        ("where(x <= 0, 0, 1/(x + 2))", "x <= 1", False),
    ],
)
def test_it_is_noted_where_f_may_be_undefined(output, constraint, partial):
    notes = check(at_most(problem(output, constraint, x="-1, 1"), 1, beneath(0))).notes
    assert any("may be undefined" in note for note in notes) == partial


# slope


def test_a_slope_up_to_the_limit():
    assert accepted(at_most(LINE, 1, RISING))
    assert why(at_most(LINE, 0.5, sloping(1))) == "node 0 (slope): it may be at its limit"


def test_a_slope_down_to_the_limit():
    falling = problem("1 - x", x="0, 1")
    assert accepted(at_most(falling, 1, Split(0, 0, beneath(), sloping(-1))))
    assert why(at_most(falling, 0.5, sloping(-1))) == "node 0 (slope): it may be at its limit"


@pytest.mark.parametrize(
    ("formula", "tree"),
    [("x", Split(0, 0, beneath(), sloping(0))), ("1 - x", Split(0, 1, sloping(0), beneath()))],
)
def test_an_affine_variable_that_is_clear_of_one_limit_only(formula, tree):
    subject = problem(formula, x="0, 1")
    assert accepted(at_most(subject, 1, peeled(UNIT, beneath(), sloping(0), beneath())))
    assert why(at_most(subject, 0.5, tree)).endswith("(slope): it may be at its limit")


@pytest.mark.parametrize("way", [-1, 0, 1])
@pytest.mark.parametrize("formula", ["x*(1 - x)", "x*(1 - x)*y", "sin(pi*x)/4"])
def test_a_move_away_from_a_summit(formula, way):
    subject = problem(formula, x="0, 1", y="0, 1")
    false = at_most(subject, 0.125, peeled(UNIT, beneath(), sloping(way), beneath()))
    assert why(false) == "node 3 (slope): its move may lower sign·y"


def test_two_slopes_that_meet_at_a_summit():
    halves = Split(0, 0.5, sloping(1), sloping(-1))
    false = at_most(
        problem("-(x - 0.5)^2", x="0, 1"), -0.25, peeled(UNIT, beneath(), halves, beneath())
    )
    assert why(false) == "node 5 (slope): its move may lower sign·y"


def test_two_slopes_that_meet_at_a_kink():
    halves = Split(0, 0.5, sloping(1), sloping(-1))
    false = at_most(
        problem("-abs(x - 0.5)", x="0, 1"), -0.5, peeled(UNIT, beneath(), halves, beneath())
    )
    assert why(false) == "node 5 (slope): f may not be smooth around its box"


@pytest.mark.parametrize(
    "outputs", ["x + 0*sqrt(0.5 - x)", "x + log(0.5 - x) - log(0.5 - x)", "x; sqrt(0.5 - x)"]
)
def test_a_slope_that_ends_where_f_does(outputs):
    false = at_most(problem(outputs, x="0, 1"), 0.25, RISING)
    assert why(false) == "node 1 (slope): f may not be smooth around its box"


def test_a_slope_that_ends_at_a_jump():
    false = at_most(problem("where(x <= 0.5, x, x - 1)", x="0, 1"), 0.25, RISING)
    assert why(false) == "node 1 (slope): f may not be smooth around its box"


@pytest.mark.parametrize("constraint", ["x <= 0.5", "x^2 <= 0.25", "x == 0.5", "x <= y/2"])
@pytest.mark.parametrize("way", [0, 1])
def test_a_slope_that_ends_at_a_constraint(constraint, way):
    subject = problem("x", constraint, x="0, 1", y="0, 1")
    face = beneath(*[0] * len(subject.constraints))
    false = at_most(subject, 0.25, peeled(UNIT, face, sloping(way), face))
    assert why(false) == "node 3 (slope): a constraint may bar its move"


def test_a_constraint_whose_slope_is_0_where_it_bars_the_move():
    subject = problem("x", "(x - 0.5)^2 <= 0", x="0, 1")
    false = at_most(subject, 0.25, Split(0, 0.5, sloping(1), Split(0, 1, sloping(1), beneath(0))))
    assert why(false) == "node 1 (slope): a constraint may bar its move"


@pytest.mark.parametrize("constraint", ["x >= 0.5", "y <= 0.5", "x <= 2"])
def test_a_constraint_that_lets_the_move_pass(constraint):
    subject = problem("x", constraint, x="0, 1", y="0, 1")
    assert accepted(at_most(subject, 1, Split(0, 1, sloping(1), beneath(0))))


@pytest.mark.parametrize("axis", [-1, 1, 2])
def test_a_move_of_no_variable_that_is_read(axis):
    false = at_most(problem("x", x="0, 1", y="0, 1"), 0.5, sloping(0, axis))
    assert why(false) == "node 0 (slope): no such variable is read"


def test_a_way_that_is_none():
    assert why(at_most(LINE, 1, Split(0, 1, sloping(2), beneath()))).endswith("not -1, 0 or 1")


def test_a_slope_leaf_with_no_move():
    false = altered(at_most(LINE, 0.5, sloping(1)), f"{FACT}.ceiling.moves", np.zeros((0, 2)))
    assert why(false).startswith("moves has shape (0, 2)")


def test_slopes_of_too_large_a_problem(monkeypatch):
    monkeypatch.setattr(quotas, "SLOPE_NODES", 1)
    assert accepted(at_most(LINE, 1, RISING))
    monkeypatch.setattr(quotas, "SLOPE_NODES", 0)
    assert accepted(at_most(LINE, 1, beneath()))
    assert why(at_most(LINE, 1, RISING)) == "the problem is too large for slope leaves"


# Quotients


def test_a_quotient_of_the_highest_order():
    subject = problem("(x*sin(x))^2/x^4", x="0, 0.001")
    named = (subject.graph.roots[0], 0, 0.0, quotas.QUOTIENT_ORDER)
    assert accepted(at_most(subject, 1.001, beneath(), quotients=[named]))


def test_a_quotient_is_bounded_only_if_it_is_named():
    assert accepted(at_most(SINC, 1, beneath(), quotients=[(2, 0, 0.0, 1)]))
    assert why(at_most(SINC, 1, beneath())).endswith("Arb proves only y ≤ inf")


@pytest.mark.parametrize(
    ("formula", "limits", "at", "order"),
    [
        ("cos(x)/x", "0, 1", 0.0, 1),  # the numerator is not 0
        ("x/(2 - x)", "0, 1", 0.0, 1),  # the denominator is not
        ("sin(x)/x^2", "0, 1", 0.0, 2),  # nor is the numerator's slope
        ("sin(x)/x", "0, 1", 1.0, 1),
        ("where(x <= 0.5, 0, 1)/x", "0, 1", 0.0, 1),  # it jumps
        ("where(x <= 0.5, 0, 1)/x", "0.75, 1", 0.0, 1),  # between the point and the box
        ("max(x - 0.5, 0)/x^2", "0, 1", 0.0, 2),  # its slope jumps
    ],
)
def test_a_quotient_whose_parts_do_not_vanish_together(formula, limits, at, order):
    subject = problem(formula, x=limits)
    ops = [node.op for node in subject.graph.nodes]
    false = at_most(
        subject, 0.25, beneath(), quotients=[(len(ops) - 1, ops.index("var"), at, order)]
    )
    assert why(false).startswith("node 0 (below): needs y ≤ 0.25")


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ((3, 0, 0.0, 1), "no such nodes"),
        ((2, 2, 0.0, 1), "no such nodes"),
        ((2, -1, 0.0, 1), "no such nodes"),
        ((1, 0, 0.0, 1), "its node is no division"),
        ((2, 0, INF, 1), "its point is not finite"),
        ((2, 0, NAN, 1), "its point is not finite"),
        ((2, 0, 0.0, 0), "no such order"),
        ((2, 0, 0.0, quotas.QUOTIENT_ORDER + 1), "no such order"),
    ],
)
def test_a_quotient_that_cannot_be_read(fields, reason):
    assert why(at_most(SINC, 0.5, beneath(), quotients=[fields])) == f"quotient 0, {reason}"


@pytest.mark.parametrize(
    ("quota", "reason"),
    [("QUOTIENTS", "there are too many"), ("QUOTIENT_NODES", "the problem is too large for one")],
)
def test_quotients_past_their_quotas(quota, reason, monkeypatch):
    monkeypatch.setattr(quotas, quota, {"QUOTIENTS": 1, "QUOTIENT_NODES": 3}[quota])
    assert accepted(at_most(SINC, 1, beneath(), quotients=[(2, 0, 0.0, 1)]))
    monkeypatch.setattr(quotas, quota, 0)
    assert why(at_most(SINC, 1, beneath(), quotients=[(2, 0, 0.0, 1)])) == f"quotient 0, {reason}"
