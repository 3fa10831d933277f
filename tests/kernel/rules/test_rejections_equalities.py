"""False certificates about equalities (proofs/equalities.md)."""

from functools import partial

import numpy as np
import pytest
from by_hand import (
    ALL,
    INF,
    LINE,
    NAN,
    UNIT,
    accepted,
    altered,
    attained,
    conflicting,
    covered,
    cuts,
    edge,
    excluded,
    infeasible,
    paves,
    peeled,
    problem,
    proves,
    reached,
    refutes,
    rejection,
    sheet,
    solved,
    tile,
    wall,
)
from by_hand.valid import SEGMENT, SEGMENT_SEED, SEGMENT_TILE, VALID, segment_sides

from verirange import check
from verirange.base import quotas
from verirange.kernel.rules import edges

COMBINATIONS = "claim.exclusions.0.misses.0.cover.combinations"
BOTH = (-1, 1)
LAYINGS = (partial(cuts, depth=6), paves)


def reason(certificate):
    """Without the place."""
    return rejection(certificate).split(": ", 1)[1]


def on_square(constraints, output="x"):
    return problem(output, constraints, x="0, 1", y="0, 1")


def is_empty(subject, leaf):
    return proves(subject, "avoids", ALL, excluded(ALL, leaf))


def has_point(subject, box, solutions, image=ALL):
    return refutes(subject, "avoids", image, attained(box, image, solutions=solutions))


# Multipliers


@pytest.mark.parametrize(
    ("constraints", "valid"),
    [
        ("x + y == 1; x <= 2", True),
        ("x + y <= 1; x + y >= 1; x <= 2", True),
        ("x + y <= 1; x + y >= 0.5; x <= 2", False),
        ("x + y <= 1; x + y <= 1; x <= 2", False),
        ("x + y <= 1; -(1 - (x + y)) <= 0; x <= 2", False),
        ("x + y <= 1; x == y", False),
    ],
)
def test_only_an_equality_has_a_multiplier_of_either_sign(constraints, valid):
    leaf = covered((0, 2), normal=[1, -1, 0, 0], offsets=(1, 1))
    certificate = proves(
        on_square(constraints, "x + y"), "avoids", (0, 0.9), excluded((0, 0.9), leaf)
    )
    if valid:
        assert accepted(certificate)
    else:
        assert reason(certificate) == "a constraint's multiplier has the wrong sign"


def test_a_wall_keeps_the_sign_rule_for_other_inequalities():
    subject = problem("x", "x == y; x <= 0.5; x <= 0.75", x="0, 1", y="-1, 2")

    def with_wall(normal, offsets):
        inside = edge([0, 1], wall(2, UNIT, normal, offsets), wall(3, UNIT, [0] * 6, ALL))
        along_y = peeled((-1, 2), infeasible(0), inside, infeasible(1), axis=1)
        return cuts(subject, sheet(peeled(UNIT, covered((0, 0)), along_y, infeasible(2))))

    assert accepted(with_wall([1, 1, 1, -1, 0, 0], (0.5, 0.5)))
    assert accepted(with_wall([1, -1, -1, -1, 0, 0], (0.5, 0.5)))
    false = with_wall([1, 0, 0, 0, -1, 0], (0.75, 0.75))
    assert reason(false) == "a constraint's multiplier has the wrong sign"


# Combinations


def test_an_inequality_has_no_negative_weight():
    assert accepted(is_empty(on_square("x + y == 3"), conflicting(-1, 0)))
    false = is_empty(on_square("x + y <= 3; x == y"), conflicting(-1, 0, 0))
    assert reason(false) == "a constraint's multiplier has the wrong sign"


@pytest.mark.parametrize("weights", [(1, 1, 0), (1, 0, 1), (-1, 0, 0), (0, 0, 1)])
def test_a_combination_must_be_above_0(weights):
    false = is_empty(on_square("x + y == 1; x + y >= 1"), conflicting(*weights))
    assert reason(false).startswith("needs a·f ≥ 5e-324")


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ((0, 0), "it combines no constraints"),
        ((INF, 0), "a direction is not finite"),
        ((NAN, 1), "a direction is not finite"),
    ],
)
def test_weights_are_numbers_and_not_all_0(weights, cause):
    assert reason(is_empty(SEGMENT, conflicting(*weights))) == cause


@pytest.mark.parametrize("table", [1.0, [1, 0, 1], [[1, 0]], [[1, 0, 1, 0]], [[[1, 0, 1]]]])
def test_the_shape_of_the_combinations(table):
    assert "combinations has shape" in rejection(altered(VALID["combination"], COMBINATIONS, table))


@pytest.mark.parametrize("table", [(), np.zeros((0, 3))])
def test_a_combination_must_be_in_the_table(table):
    assert reason(altered(VALID["combination"], COMBINATIONS, table)) == "no such constraint"


def test_combinations_count_toward_the_quota(monkeypatch):
    monkeypatch.setattr(quotas, "TABLE_ENTRIES", 6)
    assert accepted(VALID["combination"])
    monkeypatch.setattr(quotas, "TABLE_ENTRIES", 5)
    assert rejection(VALID["combination"]).endswith("too many steps for so large a problem")


# Regular leaves


def test_an_equality_must_be_held():
    false = cuts(SEGMENT, sheet(segment_sides(edge([0]))))
    assert reason(false) == "needs g < 0, a pivot or a wall for every g"


@pytest.mark.parametrize("other", ["x <= 0.5", "x == 0.5"])
def test_holding_one_equality_settles_no_other_constraint(other):
    subject = problem("x", f"{other}; x == y", x="0, 1", y="-1, 2")
    first = len(subject.constraints) - 2
    inside = edge([0, *[-1] * first, 1])
    along_y = peeled((-1, 2), infeasible(first), inside, infeasible(first + 1), axis=1)
    false = cuts(subject, sheet(peeled(UNIT, covered((0, 0)), along_y, infeasible(0))))
    assert reason(false) == "needs g < 0, a pivot or a wall for every g"


def test_an_inequality_is_not_settled_by_a_held_kink():
    subject = problem("x + 0*abs(log(y + 3) - 1)", "x <= 0.5", x="0, 1", y="-1, 1")
    along_y = peeled(BOTH, covered(UNIT), edge([0, -1, 1], kink=0), covered(UNIT), axis=1)
    false = cuts(subject, sheet(peeled(UNIT, covered((0, 0)), along_y, infeasible(0))))
    assert reason(false) == "needs g < 0, a pivot or a wall for every g"


@pytest.fixture(params=[edges.EXPANDED_PIVOTS, 0], ids=["expanded", "eliminated"])
def either_determinant(request, monkeypatch):
    monkeypatch.setattr(edges, "EXPANDED_PIVOTS", request.param)


@pytest.mark.parametrize("kind", ["equality", "held", "kink", "held kink"])
def test_true_leaves_pass(either_determinant, kind):
    assert accepted(VALID[kind])


@pytest.mark.parametrize(
    ("constraint", "leaf", "cause"),
    [
        ("x == y", edge([0, 0]), "needs a determinant that is never 0"),
        ("x == y + abs(y)/2", edge([0, 1]), "f may not be smooth around its box"),
        ("x == y + 0*log(y^2)", edge([0, 1]), "f may not be smooth around its box"),
        ("x == abs(y)", edge([0, 1], kink=0), "f may fold along its kink"),
    ],
)
def test_the_premises_of_a_held_equality(either_determinant, constraint, leaf, cause):
    subject = problem("x", constraint, x="-1, 1", y="-1, 1")
    along_y = peeled(BOTH, covered(BOTH), leaf, covered(BOTH), axis=1)
    cover = peeled(BOTH, covered(BOTH), along_y, covered(BOTH))
    assert reason(cuts(subject, sheet(cover))) == cause


def test_a_fold_of_the_solutions_is_not_regular(either_determinant):
    subject = problem("x", "x == y^2", x="-1, 0.5", y="-1, 1")
    along_y = peeled(BOTH, infeasible(1), edge([0, 1]), infeasible(1), axis=1)
    cover = peeled((-1, 0.5), infeasible(1), along_y, covered((0.5, 0.5)))
    assert reason(cuts(subject, sheet(cover))) == "needs a determinant that is never 0"


# Tiles


def test_a_tile_that_solves_nothing_must_be_feasible_throughout():
    plain = tile([UNIT, (0.5, 0.5)], UNIT)
    assert accepted(proves(on_square("y == 0.5"), "contains", UNIT, reached(UNIT, plain)))
    false = proves(SEGMENT, "contains", UNIT, reached(UNIT, plain))
    assert "tile 0, feasibility: needs a·f ≤ 0" in rejection(false)


def test_a_tile_solves_every_equality():
    subject = problem("x", "x + y == 1; x == 0.3", x="0, 1", y="0.25, 2")
    false = proves(subject, "contains", (0.25, 0.5), reached((0.25, 0.5), SEGMENT_TILE))
    assert "pivots has shape (1, 2), where (1, 3) is needed" in rejection(false)


@pytest.mark.parametrize(
    ("outputs", "constraints", "cause"),
    [
        ("x", "x + y == 1; x <= 0.4", "feasibility"),
        ("x; sqrt(0.4 - x)", "x + y == 1", "f may be undefined"),
        ("x", "x + y == 1 + 1e-30", "face 1"),
    ],
)
def test_a_solving_tile_has_the_hypotheses_of_any_tile(outputs, constraints, cause):
    subject = problem(outputs, constraints, x="0, 1", y="0.25, 2")
    reach = reached((0.25, 0.5), SEGMENT_TILE)
    assert cause in rejection(proves(subject, "contains", {"f0": (0.25, 0.5)}, reach))


def test_a_tile_serves_only_where_the_equalities_are_0():
    """The pairs (x, h) of this tile have every x from 0 to 1, but h = 0 only up to 0.75."""
    wide = tile([UNIT, (0.25, 2)], [UNIT, (-0.75, 1)], normals=[[1, 0], [-1, 1]])
    assert accepted(proves(SEGMENT, "contains", (0, 0.75), reached((0, 0.75), wide)))
    false = proves(SEGMENT, "contains", UNIT, reached(UNIT, wide))
    assert reason(false) == "needs lo ≤ Cy ≤ hi for every y in its box"
    for lay in LAYINGS:
        assert 0.49 < check(lay(SEGMENT, sheet(covered(UNIT), tiles=[wide]))).volume[0] <= 0.75


@pytest.mark.parametrize("lay", LAYINGS, ids=["cut cells", "rows"])
@pytest.mark.parametrize(
    ("level", "slab"), [(0.5, (-0.5, 0.5)), (2, (-2, -1)), (-1e-300, (2e-300, 0.5))]
)
def test_a_slab_with_no_normal_holds_all_or_nothing(lay, level, slab):
    whole = tile([UNIT, UNIT], [UNIT, slab])
    inner, _ = check(lay(on_square(f"y == {level}"), sheet(covered(UNIT), tiles=[whole]))).volume
    assert (inner > 0) == (0 < level < 1)


# Solutions


def test_a_point_that_nearly_solves_an_equality_is_no_witness():
    point = [(0.1, 0.1), (0.9, 0.9)]
    assert 0.1 + 0.9 == 1
    assert "feasibility" in rejection(has_point(SEGMENT, point, None))
    assert "face 0" in rejection(has_point(SEGMENT, point, solved([1])))


def test_a_seed_needs_its_solutions():
    false = altered(VALID["equality"], "claim.sheets.0.solutions", None)
    assert "seed 0, feasibility" in rejection(false)
    false = altered(VALID["equality"], "claim.sheets.0.seeds", [[(0.875, 0.875), (0.25, 0.75)]])
    assert "seed 0, lower face 0" in rejection(false)


def test_solutions_need_an_equality():
    false = has_point(LINE, UNIT, solved([0]))
    assert rejection(false) == "witness, it has solutions, but there is no equality"


@pytest.mark.parametrize(
    ("subject", "box", "solutions", "cause"),
    [
        (on_square("x^2 + 1e-30 == 0"), [UNIT, UNIT], solved([0]), "lower face 0"),
        (on_square("x == 1 + 1e-30"), [UNIT, UNIT], solved([0]), "upper face 0"),
        (on_square("x == 2"), [UNIT, UNIT], solved([0], [[0]]), "may be singular"),
        (on_square("x == 2"), [(0, 3), UNIT], solved([0]), "a pivot leaves the domain"),
        (on_square("x == y - 2"), [UNIT, (2.5, 2.5)], solved([0]), "outside the domain"),
        (on_square("x == 0.5; x <= 0.25"), [UNIT, UNIT], solved([0]), "feasibility"),
        (on_square("x == 0.5", "1/(x - 0.5)"), [UNIT, UNIT], solved([0]), "may be undefined"),
        (on_square("1/(x - 0.5) == 0"), [UNIT, UNIT], solved([0]), "may be undefined"),
        (on_square("atan2(x - 0.5, -1) == 0"), [UNIT, UNIT], solved([0]), "may jump"),
        (on_square("x == 0.25; x == 0.5"), [UNIT, UNIT], solved([0]), "pivots has shape"),
        (on_square("x == 0.25; x == 0.5"), [UNIT, UNIT], solved([0, 0]), "a pivot is repeated"),
    ],
)
def test_a_system_with_no_solution_has_no_witness(subject, box, solutions, cause):
    assert cause in rejection(has_point(subject, box, solutions))


def test_the_image_of_a_solution_is_that_of_its_whole_box():
    subject = problem("y", "x + y == 1", x="0, 1", y="0.25, 2")
    assert accepted(has_point(subject, SEGMENT_SEED, solved([1]), (0.25, 0.75)))
    assert "needs a·f ≥ 0.6" in rejection(
        has_point(subject, SEGMENT_SEED, solved([1]), (0.6, 0.75))
    )


def test_a_witness_with_a_reach_has_finite_inputs_too():
    reach = reached((0.25, 0.5), SEGMENT_TILE)
    false = refutes(SEGMENT, "avoids", UNIT, attained([ALL, ALL], (0.25, 0.5), reach))
    assert reason(false) == "its box is not finite"


def test_a_disturbance_solves_nothing():
    subject = problem("x", "w == x", x="0, 1", w="0, 1")
    seeded = sheet(covered(UNIT), w=UNIT, seeds=[[(0.5, 0.5), UNIT]], solutions=solved([1]))
    assert reason(cuts(subject, seeded)) == "a pivot is no variable"
