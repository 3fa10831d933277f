"""False EDGE leaves. Where a seed is given, it would mark a region that is not all in the range."""

import numpy as np
import pytest
from by_hand import (
    ALL,
    INF,
    LINE,
    NAN,
    UNIT,
    Split,
    accepted,
    altered,
    covered,
    cuts,
    edge,
    excluded,
    peeled,
    problem,
    proves,
    rejection,
    sheet,
    wall,
)
from by_hand.valid import CUT, CUT_WALL, VALID, VEE, VEE_WALL, cut_sides, vee_sides

from verirange.base import quotas
from verirange.kernel.claims import Cover, Rule, Tree
from verirange.kernel.rules.covers import polytopes_of

EDGES = "claim.sheets.0.cover.edges"
BOTH = (-1, 1)


def reason(certificate):
    """Without the place."""
    return rejection(certificate).split(": ", 1)[1]


def on_line(formula, leaf, ends, constraints=""):
    """For x from -1 to 1. The formula's values at those two are the only other walls."""
    cover = peeled(BOTH, covered(ends[0]), leaf, covered(ends[1]))
    return cuts(problem(formula, constraints, x="-1, 1"), sheet(cover, seeds=[(-0.25, -0.25)]))


def test_an_edge_leaf_needs_a_table():
    missing = altered(VALID["edge"], EDGES, None)
    assert rejection(missing) == "sheet 0, cover, its edge leaves have no table"


def test_a_miss_has_no_edge_leaf():
    exclusion = excluded((0.125, 0.25), cut_sides(edge([0], CUT_WALL)))
    assert reason(proves(CUT, "avoids", (0.125, 0.25), exclusion)) == (
        "its rule has no place in this tree"
    )


def test_a_pivot_must_be_free_to_move_both_ways():
    for cover in (
        Split(0, 0, covered((0, 0)), edge([0])),
        Split(0, 1, edge([0]), covered((1, 1))),
    ):
        false = cuts(LINE, sheet(cover, seeds=[(0.5, 0.5)]))
        assert reason(false) == "a pivot may be at its limit"


def test_the_pivot_of_a_held_constraint_must_be_free_too():
    subject = problem("x", "x <= y", x="-1, 1", y="0, 0.5")
    cover = peeled(BOTH, covered((-1, -1)), edge([0, 1]), covered((1, 1)))
    false = cuts(subject, sheet(cover, seeds=[[(0, 0), (0.5, 0.5)]]), inner=1.75)
    assert reason(false) == "a pivot may be at its limit"


@pytest.mark.parametrize(
    ("formula", "leaf", "ends"),
    [
        ("x + 0*sqrt(x^2 - 0.01)", edge([0]), [(-1, -1), (1, 1)]),
        ("x + abs(x)/2", edge([0]), [(-0.5, -0.5), (1.5, 1.5)]),
        ("x + abs(x)/4 + abs(x - 0.5)/4", edge([0], kink=0), [(-0.375, -0.375), (1.375, 1.375)]),
        ("max(x, -2 - 1/(2*x - 1)^2)", edge([0], kink=0), [(-1, -1), (1, 1)]),
    ],
)
def test_each_branch_must_be_smooth(formula, leaf, ends):
    assert reason(on_line(formula, leaf, ends)) == "f may not be smooth around its box"


def test_an_output_that_is_left_out_must_be_smooth_too():
    cover = peeled(BOTH, covered((-1, -1)), edge([0]), covered((1, 1)))
    subject = problem("x; sqrt(x)", x="-1, 1")
    false = cuts(subject, sheet(cover, seeds=[(0.5, 0.5)]), outputs=(0,), inner=1.75)
    assert reason(false) == "f may not be smooth around its box"


@pytest.mark.parametrize(
    ("formula", "leaf", "ends"),
    [
        ("x^2", edge([0]), [(1, 1), (1, 1)]),
        ("0*x", edge([0]), [(0, 0), (0, 0)]),
        ("max(x, 0)", edge([0], wall(0, BOTH, [1, -1], (0, 0)), kink=0), [(0, 0), (1, 1)]),
        ("min(x, 0)", edge([0], wall(0, BOTH, [1, 0], (0, 0)), kink=0), [(-1, -1), (0, 0)]),
    ],
)
def test_no_branch_may_have_a_determinant_of_0(formula, leaf, ends):
    assert reason(on_line(formula, leaf, ends)) == "needs a determinant that is never 0"


def test_one_variable_cannot_hold_a_constraint_and_move_an_output():
    false = on_line("x", edge([0, 0]), [(-1, -1), (1, 1)], "x <= 0")
    assert reason(false) == "needs a determinant that is never 0"


def test_a_kink_that_folds_needs_a_wall():
    false = cuts(VEE, sheet(vee_sides(edge([0], kink=0)), seeds=[(0.125, 0.125)]))
    assert reason(false) == "f may fold along its kink"
    assert accepted(on_line("2*x + abs(x)", edge([0], kink=0), [(-1, -1), (3, 3)]))
    assert accepted(on_line("abs(x) - 2*x", edge([0], kink=0), [(3, 3), (-1, -1)]))


@pytest.mark.parametrize("constraints", ["x <= 0", "x <= 0; x <= 2", "x <= 2; x <= 0", "x <= 1"])
def test_a_constraint_that_may_be_0_needs_a_pivot_or_a_wall(constraints):
    false = on_line("x", edge([0]), [(-1, -1), (1, 1)], constraints)
    assert reason(false) == "needs g < 0, a pivot or a wall for every g"


def test_a_constraint_that_is_exactly_0_needs_one_too():
    rest = peeled((0.5, 0.5), covered((0, 0.5)), edge([0]), covered((0.5, 1)))
    assert reason(cuts(CUT, sheet(rest))) == "needs g < 0, a pivot or a wall for every g"


def test_a_wall_serves_only_its_own_constraint():
    leaf = edge([0], wall(0, BOTH, [1, -1, 0, 0], (0.5, 0.5)))
    ends = [(-1, -1), (1, 1)]
    assert accepted(on_line("x", leaf, ends, "x <= 0.5; x <= 2"))
    assert reason(on_line("x", leaf, ends, "x <= 0.5; x <= 0")) == (
        "needs g < 0, a pivot or a wall for every g"
    )


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (wall(0, (0, 0.75), [1, -1, 0], (0.25, 0.25)), "needs a·f ≤ 0.25"),
        (wall(0, (0, 0.75), [1, -1, 0], (0.625, 0.625)), "needs a·f ≥ 0.625"),
        (wall(0, (0, 0.25), [1, -1, 0], ALL), "needs a·f ≤ 0.25"),
        (wall(0, (0, 0.75), [1, -1, 0], (NAN, NAN)), "needs a·f ≥ nan"),
        (wall(0, (0, 0.75), [1, INF, 0], ALL), "a direction is not finite"),
        (wall(0, (0, 0.75), [1, NAN, 0], ALL), "a direction is not finite"),
    ],
)
def test_a_wall_must_hold_the_image_of_its_edge(own, words):
    found = rejection(cuts(CUT, sheet(cut_sides(edge([0], own)))))
    assert found.startswith(f"sheet 0, cover, node 3 (edge), wall: {words}")


def test_the_wall_of_a_kink_is_confirmed_on_a_branch():
    leaf = edge([0], wall(0, (0, 1.5), [1, 0], ALL), kink=0)
    assert reason(cuts(VEE, sheet(vee_sides(leaf)))).startswith("needs a·f ≥ 0.0")


def test_the_multiplier_of_another_constraint_keeps_its_sign():
    def with_offsets(offsets):
        leaf = edge([0], wall(0, BOTH, [1, 0, -1, 0], offsets))
        return on_line("x", leaf, [(-1, -1), (1, 1)], "x <= 0; x <= 2")

    assert accepted(with_offsets((-INF, 2)))
    assert reason(with_offsets((2, 2))) == "a constraint's multiplier has the wrong sign"


def test_only_its_own_wall_has_a_multiplier_for_the_kink():
    """k may have either sign, so no sign of the multiplier would do."""
    subject = problem("x; sqrt(abs(x) + 9)", "x <= 0.5", x="-1, 1")
    leaf = edge([0], wall(0, ALL, [1, 0, -1], (-INF, -1.5)), kink=0)
    cover = peeled(BOTH, covered((-1, -1)), leaf, covered((1, 1)))
    false = cuts(subject, sheet(cover, seeds=[(0.25, 0.25)]), outputs=(0,), inner=1.75)
    assert reason(false) == "it has a multiplier for a kink that is not its own"


def test_a_leaf_with_no_kink_neither_holds_one_nor_has_a_wall_for_one():
    ends = [(-1, -1), (1, 1)]
    assert reason(on_line("x", edge([0, 0]), ends)) == "it has no kink"
    assert reason(on_line("x", edge([0], VEE_WALL), ends)) == "it has no kink"


@pytest.mark.parametrize(
    ("table", "value", "words"),
    [
        *(("leaves", [i], "a wall is of no edge leaf") for i in (-1, 1, 2**62)),
        *(("constraints", [i], "a wall is of no constraint") for i in (-1, 1, -(2**63))),
        *(("kinks", [i], "its kink is no abs, min or max") for i in (-2, 0, 2)),
        ("pivots", [[-1, 0]], "an output has no pivot"),
        ("pivots", [[1, -1]], "a pivot is no variable"),
        ("pivots", [[0, 1]], "a pivot is no variable"),
        ("kinks", [1, 1], "the edges' kinks has shape (2,), where (1,) is needed"),
        ("pivots", [0, -1], "the edges' pivots has shape (2,), where (1, 2) is needed"),
        ("leaves", 0, "the edges' leaves has shape (), where (1,) is needed"),
        ("constraints", [], "the edges' constraints has shape (0,), where (1,) is needed"),
        ("normals", [1], "the edges' normals has shape (1,), where (1, 0, 2) is needed"),
        ("offsets", [[ALL]], "the edges' offsets has shape (1, 1, 2), where (1, 2, 2) is needed"),
    ],
)
def test_a_malformed_table(table, value, words):
    assert rejection(altered(VALID["kink"], f"{EDGES}.{table}", value)).endswith(words)


def test_one_wall_of_two_that_is_of_nothing():
    for table, words in (("leaves", "no edge leaf"), ("constraints", "no constraint")):
        false = altered(VALID["held kink"], f"{EDGES}.{table}", [0, -1])
        assert rejection(false).endswith(words)


def test_a_disturbance_is_no_pivot():
    subject = problem("w", x="0, 1", w="0, 1")
    cover = peeled(UNIT, covered((0, 0)), edge([1]), covered((1, 1)), axis=1)
    false = cuts(subject, sheet(cover, w=UNIT, seeds=[[(0.5, 0.5)] * 2]), depth=5, inner=0.75)
    assert reason(false) == "a pivot is no variable"


@pytest.mark.parametrize(
    ("quota", "needed", "words"),
    [
        ("EDGE_PIVOTS", 2, "it has more than 1 pivots"),
        ("WALL_NORMALS", 1, "a wall has at most 0 normals"),
        ("TABLE_ENTRIES", 80, "it has too many steps for so large a problem"),
    ],
)
def test_a_quota_holds_to_the_unit(monkeypatch, quota, needed, words):
    monkeypatch.setattr(quotas, quota, needed)
    assert accepted(VALID["held"])
    monkeypatch.setattr(quotas, quota, needed - 1)
    assert rejection(VALID["held"]).endswith(words)


def test_an_empty_table_cannot_widen_every_other_wall():
    certificate = on_line("x", edge([0]), [(-1, -1), (1, 1)])
    certificate = altered(certificate, f"{EDGES}.normals", np.zeros((0, 257, 2)))
    certificate = altered(certificate, f"{EDGES}.offsets", np.zeros((0, 258, 2)))
    assert rejection(certificate) == "sheet 0, a wall has at most 256 normals"


def test_a_cover_with_no_edges_may_have_more_normals_as_in_version_1():
    count = quotas.WALL_NORMALS + 1
    normals, offsets = np.ones((1, count, 1)), np.zeros((1, 1 + count, 2))
    cover = Cover(Tree([Rule.COVER], [], []), normals, offsets, np.zeros((0, 1)), [])
    assert polytopes_of(cover, 1).normals.shape == normals.shape
