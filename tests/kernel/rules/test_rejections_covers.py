"""False outer facts: trees, the rules of their leaves, and misses."""

import math

import numpy as np
import pytest
from by_hand import (
    ALL,
    INF,
    LINE,
    NAN,
    PIECE,
    PLANE,
    UNDEFINED,
    UNIT,
    Split,
    above,
    accepted,
    altered,
    below,
    confined,
    covered,
    excluded,
    infeasible,
    missed,
    paves,
    peeled,
    problem,
    proves,
    regular,
    rejection,
    sheet,
)
from by_hand.valid import ENDS

from verirange import check
from verirange.floats import evaluate
from verirange.kernel.claims import Rule, Tree

HALVES = Split(0, 0.5, covered((0, 0.5)), covered((0.5, 1)))
AVOIDS = proves(LINE, "avoids", (2, 3), excluded((2, 3), HALVES))
MISS, PLACE = "claim.exclusions.0.misses.0", "exclusion 0, node 0 (missed), "
SPLIT, COVER = Rule.SPLIT, Rule.COVER


def avoids(subject, box, proof, **options):
    return proves(subject, "avoids", box, excluded(box, proof, **options))


def is_empty(subject, cover):
    return avoids(subject, ALL, cover)


# Trees


def test_a_missing_leaf():
    certificate = avoids(LINE, (0.75, 1), covered((0, 0.5)))
    pruned = altered(certificate, f"{MISS}.cover.tree", Tree([SPLIT, COVER], [0], [0.5]))
    assert rejection(pruned) == PLACE + "the tree has a node too few or too many"


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("tree.rules", [[SPLIT], [COVER], [COVER]], "the rules are not a list"),
        ("tree.rules", [], "the tree has a node too few or too many"),
        ("tree.rules", [SPLIT, COVER, COVER, COVER], "the tree has a node too few or too many"),
        ("tree.rules", [SPLIT, COVER, 99], "node 2: its rule has no place in this tree"),
        (
            "tree",
            Tree([SPLIT, COVER, COVER, SPLIT, COVER], [0, 0], [0.5, 0.5]),
            "a node of the tree has no parent",
        ),
        ("tree.axes", [0, 0], "axes has shape (2,), where (1,) is needed"),
        ("tree.cuts", [], "cuts has shape (0,), where (1,) is needed"),
        *[("tree.axes", [axis], "node 0 (split): no such axis") for axis in (-1, 1, 2**63 - 1)],
        *[
            ("tree.cuts", [cut], "node 0 (split): the cut is outside the node's box")
            for cut in (below(0), above(1), INF, NAN)
        ],
        ("normals", 0, "normals has shape (), where (2, 0, 1) is needed"),
        ("normals", [0, 0], "normals has shape (2,), where (2, 0, 1) is needed"),
        ("normals", np.zeros((2, 257, 1)), "a leaf has at most 256 normals"),
        (
            "normals",
            np.zeros((2, 256, 1)),
            "offsets has shape (2, 1, 2), where (2, 257, 2) is needed",
        ),
        ("offsets", [[UNIT]], "offsets has shape (1, 1, 2), where (2, 1, 2) is needed"),
        ("pivots", [[0]], "pivots has shape (1, 1), where (0, 1) is needed"),
        ("violated", [0], "violated has shape (1,), where (0,) is needed"),
    ],
)
def test_a_malformed_cover(field, value, reason):
    assert rejection(altered(AVOIDS, f"{MISS}.cover.{field}", value)) == PLACE + reason


def test_a_cut_at_infinity():
    part = missed((2, INF), covered(UNIT))
    reason = rejection(avoids(LINE, (2, INF), Split(0, INF, part, part)))
    assert reason == "exclusion 0, node 0 (split): the cut is outside the node's box"


def test_a_leaf_whose_rule_proves_nothing_there():
    reason = "its rule has no place in this tree"
    assert rejection(avoids(LINE, (0.5, 0.5), ENDS)) == f"{PLACE}node 3: {reason}"
    assert rejection(is_empty(LINE, PIECE)) == f"{PLACE}node 0: {reason}"
    halves = Split(0, 2, UNDEFINED, missed((2, 3), covered(UNIT)))
    assert rejection(avoids(LINE, (0, 3), halves)) == f"exclusion 0, node 1: {reason}"


# cover


@pytest.mark.parametrize(
    ("target", "offsets", "inequality"),
    [
        (
            (1, 2),
            (0, below(1)),
            "≤ 0.9999999999999999 for a = [1.0] on [[0.0, 1.0]], but Arb proves only a·f ≤ 1.0",
        ),
        ((-1, 0), (above(0), 1), "≥ 5e-324 for a = [1.0] on [[0.0, 1.0]]"),
        (UNIT, (INF, -INF), "≥ inf"),
        (UNIT, (2, NAN), "≥ 2.0"),
        ((2, 3), (NAN, 1), "≥ nan"),
    ],
)
def test_a_false_bound(target, offsets, inequality):
    reason = rejection(avoids(LINE, target, covered(offsets)))
    assert reason.startswith(f"{PLACE}node 0 (cover): needs a·f {inequality}")


def test_a_false_bound_along_a_normal():
    wall = covered(UNIT, UNIT, normal=[1, 1], offsets=(0, below(2)))
    reason = rejection(avoids(PLANE, [(1, 1), (1, 1)], wall))
    assert reason.startswith(
        f"{PLACE}node 0 (cover): needs a·f ≤ 1.9999999999999998 for a = [1.0, 1.0]"
    )


@pytest.mark.parametrize("weight", [INF, NAN])
def test_a_normal_that_is_not_finite(weight):
    certificate = paves(LINE, sheet(covered(UNIT, normal=[weight])))
    assert rejection(certificate) == "sheet 0, cover, node 0 (cover): a direction is not finite"


@pytest.mark.parametrize(("limit", "short"), [("0.1", below(0.1)), ("pi", math.pi)])
def test_a_cover_runs_to_the_double_beyond_the_limit(limit, short):
    subject = problem("x", x=f"0, {limit}")

    def up_to(end):
        return proves(subject, "within", (0, end), *confined((0, end), covered((0, end))))

    assert accepted(up_to(above(short)))
    assert f"node 0 (cover): needs a·f ≤ {short}" in rejection(up_to(short))


@pytest.mark.parametrize(
    ("normal", "offsets"),
    [
        ([1, 1, 0], (-INF, -3)),
        ([1, -1, 0], (5, INF)),
        ([1, 0, 1], (-INF, -3)),
        ([1, 0, -1], (5, INF)),
    ],
)
def test_a_multiplier_of_the_wrong_sign(normal, offsets):
    subject = problem("x", "x <= 5; x <= 5", x="0, 1")
    reason = rejection(avoids(subject, UNIT, covered(UNIT, normal=normal, offsets=offsets)))
    assert reason == PLACE + "node 0 (cover): a constraint's multiplier has the wrong sign"


@pytest.mark.parametrize(
    ("normal", "offsets"), [([1, -1, 0], (-INF, 0.5)), ([-1, 1, 0], (-0.5, INF))]
)
def test_a_multiplier_of_the_right_sign(normal, offsets):
    subject = problem("x", "x <= 0.5; x <= 5", x="0, 1")
    assert accepted(avoids(subject, (above(0.5), 1), covered(UNIT, normal=normal, offsets=offsets)))


# regular


def flooded(subject, cover, seed, window):
    """Says that the window is reached, because no wall parts it from the seed's image."""
    return paves(subject, sheet(cover, seeds=[seed]), window=window, inner=0.25)


@pytest.mark.parametrize(
    ("cover", "node"),
    [
        (regular(0), 0),
        (Split(0, 0, covered((0, 0)), regular(0)), 2),
        (Split(0, 1, regular(0), covered((1, 1))), 1),
    ],
)
def test_a_regular_leaf_whose_pivot_touches_its_limit(cover, node):
    reason = rejection(flooded(LINE, cover, (0.5, 0.5), (2, 3) if node == 2 else (-2, -1)))
    assert reason == f"sheet 0, cover, node {node} (regular): a pivot may be at its limit"


def test_a_regular_leaf_that_is_cut_just_outside_the_limit():
    # The range ends at -1, and the wall stands at 0.
    subject = problem("(x - 1) * 2^60", x="0, 1 - 2^-60")
    cover = peeled(UNIT, covered((-(2**60), -(2**60))), regular(0), covered((0, 0)))
    reason = rejection(paves(subject, sheet(cover)))
    assert reason == "sheet 0, cover, node 3 (regular): a pivot may be at its limit"


def test_a_pivot_that_cannot_move():
    cover = peeled((0, 0), covered((0, 0)), regular(0), covered((0, 0)))
    reason = rejection(paves(problem("x", x="0, 0"), sheet(cover)))
    assert reason == "sheet 0, cover, node 3 (regular): a pivot may be at its limit"


@pytest.mark.parametrize(
    ("output", "constraints", "reason"),
    [
        ("x^2", "", "needs a determinant that is never 0"),
        ("abs(x)", "", "f may not be smooth around its box"),
        ("max(x, 2*x)", "", "f may not be smooth around its box"),
        ("atan2(-x, -1) + 2*x", "", "f may not be smooth around its box"),
        ("x + 0*sqrt(x^2 - 0.25)", "", "f may not be smooth around its box"),
        ("x", "sqrt(x^2 - 0.25) <= 9", "f may not be smooth around its box"),
        ("x", "x <= 9; x^2 >= 0.25", "needs g < 0 for every constraint"),
        ("x", "x - x <= 0", "needs g < 0 for every constraint"),
        ("0*x", "", "needs a determinant that is never 0"),
    ],
)
def test_a_regular_leaf_that_holds_a_fold_a_kink_a_jump_or_an_edge(output, constraints, reason):
    subject = problem(output, constraints, x="-1, 1")
    lower, upper = (
        covered((y - 0.01, y + 0.01))
        for y in evaluate(subject.graph, np.array([[-1], [1.0]]))[:, 0]
    )
    cover = peeled((-1, 1), lower, regular(0), upper)
    certificate = flooded(subject, cover, (0.75, 0.75), (-0.5, -0.25))
    assert rejection(certificate) == f"sheet 0, cover, node 3 (regular): {reason}"


def test_a_regular_leaf_may_fall_and_leave_other_variables_at_their_limits():
    subject = problem("-y", x="0, 1", y="0, 1")
    cover = peeled(UNIT, covered((0, 0)), regular(1), covered((-1, -1)), axis=1)
    assert accepted(flooded(subject, cover, [(0, 0), (0.5, 0.5)], (-1, 0)))


@pytest.mark.parametrize("pivot", [1, -1])
def test_a_disturbance_as_the_pivot_of_a_regular_leaf(pivot):
    # No value is reached for every w.
    subject = problem("w", x="0, 1", w="0, 1")
    cover = peeled(UNIT, covered((0, 0)), regular(pivot), covered((1, 1)), axis=1)
    certificate = paves(subject, sheet(cover, w=UNIT, seeds=[[(0.5, 0.5)] * 2]), inner=0.5)
    assert rejection(certificate) == "sheet 0, cover, node 3 (regular): a pivot is no variable"


# infeasible and undefined


def test_an_infeasible_leaf_that_holds_one_feasible_point():
    assert accepted(is_empty(problem("x", "x <= 5; x <= -1e-300", x="0, 1"), infeasible(1)))
    reason = rejection(is_empty(problem("x", "x <= 0", x="0, 1"), infeasible()))
    assert reason.startswith(PLACE + "node 0 (infeasible): needs a·f ≥ 5e-324")


@pytest.mark.parametrize(("constraints", "named"), [("", 0), ("x <= 5", 1), ("x >= 5", -1)])
def test_an_infeasible_leaf_that_names_no_constraint(constraints, named):
    reason = rejection(is_empty(problem("x", constraints, x="0, 1"), infeasible(named)))
    assert reason == PLACE + "node 0 (infeasible): no such constraint"


def test_an_undefined_leaf_that_holds_one_defined_point():
    assert accepted(is_empty(problem("x", "log(x) <= 0", x="-1, 0"), UNDEFINED))
    reason = rejection(is_empty(problem("sqrt(x)", x="-1, 0"), UNDEFINED))
    assert reason == PLACE + "node 0 (undefined): f may be defined in its box"


@pytest.mark.parametrize(("output", "partial"), [("sqrt(x)", True), ("atan2(x, -1)", False)])
def test_a_theorem_tells_whether_f_may_be_undefined(output, partial):
    subject = problem(output, x="-1, 1")
    halves = Split(0, 0.5, covered((-4, 4)), covered((-4, 4)))
    paved = paves(subject, sheet(halves))
    for certificate in (avoids(subject, (5, 6), halves), paved):
        assert bool(check(certificate).notes) == partial


# Misses


@pytest.mark.parametrize("box", [(1, 2), (-1, 0), (0.25, 0.25)])
@pytest.mark.parametrize("normal", [None, [1], [-1]])
def test_a_miss_that_touches_the_range(box, normal):
    wall = covered(UNIT, normal=normal, offsets=sorted([0, *(normal or [1])]))
    reason = f"node 0 (cover): no bound keeps its image from [{[float(x) for x in box]}]"
    assert rejection(avoids(LINE, box, wall)) == PLACE + reason


@pytest.mark.parametrize("box", [(below(1), INF), (-INF, above(0))])
def test_an_open_exclusion_that_overlaps_the_range(box):
    target = (-INF, box[0]) if box[1] == INF else (box[1], INF)
    reason = rejection(proves(LINE, "within", target, excluded(box, covered(UNIT), open=True)))
    assert reason.startswith(PLACE + "node 0 (cover): no bound keeps its image")


def test_a_miss_whose_ends_cross():
    # Each half of the range is apart from [0.6, 0.4], which would then mark the middle as outside.
    certificate = paves(LINE, sheet(ENDS, misses=[missed((0.6, 0.4), HALVES)]), outer=0.5)
    assert rejection(certificate) == "sheet 0, miss 0, the box missed is empty"


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("box", [(2, 3), (2, 3)], "box has shape (2, 2), where (1, 2) is needed"),
        ("box", [(2, NAN)], "the box missed is empty"),
        ("disturbances", [UNIT], "disturbances has shape (1, 2), where (0, 2) is needed"),
    ],
)
def test_a_malformed_miss(field, value, reason):
    assert rejection(altered(AVOIDS, f"{MISS}.{field}", value)) == PLACE + reason


def test_a_miss_that_is_empty_on_one_axis():
    miss = missed([(2, 3), (1, 0)], covered(UNIT, UNIT))
    certificate = paves(PLANE, sheet(covered(UNIT, UNIT), misses=[miss]))
    assert rejection(certificate) == "sheet 0, miss 0, the box missed is empty"


@pytest.mark.parametrize(
    ("w", "reason"),
    [
        ((5, 5), "a disturbance is outside its limits"),
        ((-5, -5), "a disturbance is outside its limits"),
        ((0.1, 0.1), "a disturbance is outside its limits"),
        ((0.1, 0), "a disturbance is outside its limits"),
        ((0, INF), "a disturbance is not finite"),
        ((NAN, 0), "a disturbance is not finite"),
    ],
)
def test_a_miss_under_a_disturbance_that_cannot_occur(w, reason):
    # The range is [0.1, 2], and the double 0.1 is above 1/10.
    subject = problem("x + w", x="0, 2", w="0, 0.1", w2="0, 1")
    target, cover = ("0.1", below(0.1) + 1), covered((w[0], w[0] + 2.5))
    assert (
        rejection(proves(subject, "avoids", target, excluded((0, 2), cover, w=[w, UNIT])))
        == PLACE + reason
    )
