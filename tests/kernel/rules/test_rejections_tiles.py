"""False inner facts: tiles, inclusions and seeds."""

import math

import numpy as np
import pytest
from by_hand import (
    ALL,
    INF,
    LINE,
    NAN,
    PLANE,
    SQUARE,
    UNIT,
    Split,
    above,
    accepted,
    altered,
    below,
    covered,
    inclusion,
    infeasible,
    paves,
    problem,
    proves,
    reached,
    rejection,
    sheet,
    tile,
)
from by_hand.valid import ENDS, SHEAR

CONTAINS = proves(PLANE, "contains", SQUARE, reached(SQUARE, tile(SQUARE, SQUARE)))
INCLUDES = paves(LINE, sheet(covered(UNIT), inclusions=[inclusion(UNIT, 0.5, (0.25, 0.75))]))


def contains(subject, box, inputs, offsets=None, **options):
    """Says that a box of the first outputs is reached, by one tile."""
    proof = tile(inputs, offsets or box, **options)
    target = {f"f{i}": side for i, side in enumerate(np.reshape(box, (-1, 2)).tolist())}
    return proves(subject, "contains", target, reached(box, proof))


def includes(subject, *fact, **options):
    """Says that half of the inclusion's image is in the range."""
    image = fact[-1]
    proof = sheet(covered(ALL), inclusions=[inclusion(*fact, **options)])
    return paves(subject, proof, window=image, inner=(image[1] - image[0]) / 2)


# tile


@pytest.mark.parametrize(
    ("box", "failure"),
    [
        ([(below(0), 1), UNIT], "lower face 0: needs a·f ≤ -5e-324 for a = [1.0, 0.0]"),
        ([(0, above(1)), UNIT], "upper face 0: needs a·f ≥ 1.0000000000000002"),
        ([UNIT, (below(0), 1)], "lower face 1: needs a·f ≤ -5e-324 for a = [0.0, 1.0]"),
        ([UNIT, (0, INF)], "upper face 1: needs a·f ≥ inf"),
    ],
)
def test_a_tile_larger_than_its_faces_allow(box, failure):
    assert rejection(contains(PLANE, box, SQUARE)).startswith(f"reach, tile 0, {failure}")


def test_a_tile_whose_offset_is_nan():
    reason = rejection(contains(LINE, (0, 2), UNIT, (0, NAN)))
    assert reason.startswith("reach, tile 0, upper face 0: needs a·f ≥ nan")


@pytest.mark.parametrize(
    ("limits", "box"),
    [("0, 1", (0, 2)), ("0, 1", (-1, 1)), ("0, 0.1", (0, 0.1)), ("pi, 4", (math.pi, 4))],
)
def test_a_pivot_that_leaves_the_domain(limits, box):
    reason = rejection(contains(problem("x", x=limits), box, box))
    assert reason == "reach, tile 0: a pivot leaves the domain"


def test_a_tile_may_run_to_within_two_doubles_of_its_limits():
    box = (above(-math.pi), below(below(0.1)))
    assert accepted(contains(problem("x", x="-pi, 0.1"), box, box))


@pytest.mark.parametrize("y", [(5, 5), (-5, -5), (0.1, 0.1)])
def test_a_tile_whose_other_variable_is_outside_the_domain(y):
    subject, image = problem("x + y", x="0, 1", y="0, 0.1"), (y[0] + 0.25, y[0] + 0.75)
    reason = rejection(contains(subject, image, [UNIT, y]))
    assert reason == "reach, tile 0: its box is outside the domain"


def test_a_tile_may_hold_a_variable_that_no_double_can():
    subject = problem("x + y", x="0, 1", y="pi, pi")
    assert accepted(contains(subject, (3.5, 4), [UNIT, (below(math.pi), above(math.pi))]))


@pytest.mark.parametrize("output", ["1/x", "-tan(x + pi/2)", "x + 0/x"])
def test_a_pole_inside_a_tile(output):
    reason = rejection(contains(problem(output, x="-1, 1"), (0, 0), (-1, 1)))
    assert reason == "reach, tile 0: f may be undefined in its box"


def test_the_cut_of_atan2_inside_a_tile():
    reason = rejection(contains(problem("atan2(x, -1)", x="-1, 1"), (-2, 2), (-1, 1)))
    assert reason == "reach, tile 0: f may jump in its box"


def test_a_tile_may_hold_a_kink_and_a_constraint_that_jumps():
    subject = problem("max(x, 2*x)", "atan2(x, -1) <= 4", x="-1, 1")
    assert accepted(contains(subject, (-1, 2), (-1, 1)))


@pytest.mark.parametrize(("outputs", "constraints"), [("x; sqrt(x)", ""), ("x", "sqrt(x) <= 9")])
def test_a_tile_where_another_formula_is_undefined(outputs, constraints):
    reason = rejection(contains(problem(outputs, constraints, x="-1, 1"), (-1, 1), (-1, 1)))
    assert reason == "reach, tile 0: f may be undefined in its box"


@pytest.mark.parametrize("constraint", ["x <= 1 - 1e-15", "abs(x - 0.5) >= 1e-9"])
def test_a_tile_that_is_not_feasible_throughout(constraint):
    reason = rejection(contains(problem("x", f"x <= 1; {constraint}", x="0, 1"), UNIT, UNIT))
    assert reason.startswith("reach, tile 0, feasibility: needs a·f ≤ 0.0 for a = [0.0, 0.0, 1.0]")


def test_a_singular_matrix():
    reason = "reach, tile 0: its matrix C may be singular"
    assert rejection(contains(LINE, (5, 6), UNIT, (0, 0), normals=[[0]])) == reason
    # C reads x + y = 1 twice, and so never sees the second output.
    flat, box = problem("x + y; 0", x="0, 1", y="0, 1"), [(1, 1), (5, 6)]
    assert rejection(contains(flat, box, SQUARE, [(1, 1)] * 2, normals=[[1, 0], [1, 0]])) == reason


def test_a_repeated_pivot():
    # With x as both pivots, the diagonal would pass for the square.
    diagonal = problem("x; x", x="0, 1", y="0, 1")
    reason = rejection(contains(diagonal, SQUARE, SQUARE, pivots=[0, 0]))
    assert reason == "reach, tile 0: a pivot is repeated"


@pytest.mark.parametrize("pivot", [1, -1])
def test_a_disturbance_as_the_pivot_of_a_tile(pivot):
    subject = problem("w", x="0, 1", w="0, 1")
    reason = rejection(contains(subject, UNIT, SQUARE, pivots=[pivot]))
    assert reason == "reach, tile 0: a pivot is no variable"


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("boxes", 0, "the boxes of inputs has shape (), where (2, 2) is needed"),
        ("boxes", SQUARE, "the boxes of inputs has shape (2, 2), where (2, 2, 2) is needed"),
        ("boxes", [[UNIT, (0, INF)]], "tile 0: its box is not finite"),
        ("boxes", [[UNIT, (NAN, 1)]], "tile 0: its box is not finite"),
        ("boxes", [[UNIT, (1, 0)]], "tile 0: its box is outside the domain"),
        ("pivots", [[0]], "pivots has shape (1, 1), where (1, 2) is needed"),
        ("pivots", [[0, 2**63 - 1]], "tile 0: a pivot is no variable"),
        ("normals", [[[1]]], "normals has shape (1, 1, 1), where (1, 2, 2) is needed"),
        ("normals", [[[1, 0], [0, INF]]], "tile 0: its matrix C is not finite"),
        ("normals", [[[1, NAN], [0, 1]]], "tile 0: its matrix C is not finite"),
        ("offsets", [[UNIT]], "offsets has shape (1, 1, 2), where (1, 2, 2) is needed"),
    ],
)
def test_malformed_tiles(field, value, reason):
    assert rejection(altered(CONTAINS, f"claim.reach.tiles.{field}", value)) == f"reach, {reason}"


def test_a_false_tile_in_a_sheet():
    certificate = paves(LINE, sheet(covered(UNIT), tiles=[tile(UNIT, (0, 3))]), inner=2)
    assert rejection(certificate).startswith("sheet 0, tile 0, upper face 0: needs a·f ≥ 3.0")


# inclusion


@pytest.mark.parametrize("image", [(0.5, 3), (-2, 0.5), (0, 0), (1, 1)])
def test_an_inclusion_whose_step_is_not_strictly_inside(image):
    reason = rejection(includes(LINE, UNIT, 0.5, image))
    assert reason == "sheet 0, inclusion 0: needs H strictly inside its box"


def test_an_inclusion_over_a_fold():
    reason = rejection(includes(problem("x^2", x="-1, 1"), (-1, 1), 0, (-0.25, 0)))
    assert reason == "sheet 0, inclusion 0: needs H strictly inside its box"


def test_an_inclusion_that_forgets_how_one_pivot_moves_the_other_output():
    # (1.375, 0.125) would need x = 1.25.
    fact = inclusion(SQUARE, (0.5, 0.5), [(1, 1.375), (0.125, 0.25)])
    reason = rejection(paves(SHEAR, sheet(covered(ALL, ALL), inclusions=[fact])))
    assert reason == "sheet 0, inclusion 0: needs H strictly inside its box"


def test_an_inclusion_whose_centre_is_outside_its_box():
    # The range is [1, 2]. Between the box and the centre, the slope is not that on the box.
    subject = problem("max(x, 5*x - 11)", x="1, 2")
    reason = rejection(includes(subject, (1, 2), 3, (2.25, 2.75)))
    assert reason == "sheet 0, inclusion 0: its centre is outside"


def test_an_inclusion_has_the_premises_of_a_tile():
    reason = rejection(includes(LINE, (0, 4), 2, (2, 3)))
    assert reason == "sheet 0, inclusion 0: a pivot leaves the domain"


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("centres", [0.5], "centres has shape (1,), where (1, 1) is needed"),
        ("centres", [[NAN]], "inclusion 0: its centre is outside"),
        ("images", [UNIT], "images has shape (1, 2), where (1, 1, 2) is needed"),
        ("images", [[(0.75, 0.25)]], "inclusion 0: its image is no box"),
        ("images", [[(0.25, NAN)]], "inclusion 0: its image is no box"),
        ("images", [[(0.25, INF)]], "inclusion 0: needs H strictly inside its box"),
    ],
)
def test_malformed_inclusions(field, value, reason):
    certificate = altered(INCLUDES, f"claim.sheets.0.inclusions.{field}", value)
    assert rejection(certificate) == f"sheet 0, {reason}"


# seed


def seeded(subject, cover, seed, w=()):
    """Says that [2, 3] is in the range."""
    return paves(subject, sheet(cover, seeds=[seed], w=w), window=(2, 3), inner=1)


def test_a_seed_outside_the_domain():
    reason = rejection(seeded(LINE, covered(UNIT), (2, 2)))
    assert reason == "sheet 0, seed 0: its box is outside the domain"


def test_a_seed_under_a_disturbance_outside_its_sheet():
    subject = problem("x + w", x="0, 1", w="0, 0.5")
    reason = rejection(seeded(subject, covered((0, 1.5)), [(0, 0), (2, 2)], w=(0, 0.5)))
    assert reason == "sheet 0, seed 0: its box is outside the domain"


def test_an_infeasible_seed():
    cover = Split(0, 1.5, covered((0, 1.5)), infeasible())
    reason = rejection(seeded(problem("x", "x <= 1", x="0, 3"), cover, (2, 2)))
    assert reason.startswith("sheet 0, seed 0, feasibility: needs a·f ≤ 0.0")


def test_an_undefined_seed():
    subject = problem("x + 0*sqrt(sin(pi) - 1e-30)", x="0, 3")
    reason = rejection(seeded(subject, covered((0, 3)), (2, 2)))
    assert reason == "sheet 0, seed 0: f may be undefined in its box"


def test_a_seed_whose_image_crosses_a_wall_marks_nothing():
    certificate = paves(LINE, sheet(ENDS, seeds=[(0.5, 2.5)]), window=(2, 3), inner=1)
    assert rejection(certificate) == "the inner volume is only 0.0"
