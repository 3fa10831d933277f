"""An accepted range says nothing of a point or a box that its proof does not show."""

from fractions import Fraction

import numpy as np
import pytest
from by_hand import (
    ALL,
    INF,
    LINE,
    NAN,
    PLANE,
    UNIT,
    covered,
    infeasible,
    missed,
    paves,
    peeled,
    problem,
    rejection,
    sheet,
    tile,
)
from by_hand.valid import ENDS, VALID

from verirange import check
from verirange.kernel import check as kernel
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.raster import rasterise
from verirange.kernel.rules.covers import Polytopes

WIDE = problem("x; y", x="-6, 2", y="-6, 2")
BOX = [(-6, 2), (-6, 2)]


def verdicts(result, points):
    return dict(zip(points, result.classify(list(points)).tolist(), strict=True))


def test_points_in_and_around_a_hull_that_leaves_the_grid():
    result = check(paves(WIDE, sheet(covered(*BOX), tiles=[tile(BOX, [(-5, 1), (-5, 1)])])))
    expected = {
        (-3.99, -3.99): "inside",
        (-3.99, 0.875): "inside",
        (0.875, 0.875): "inside",
        (1.5, 1.5): "undecided",
        (-3.99, 1.5): "undecided",
        (-5, 0): "undecided",
        (0, -5): "undecided",
        (NAN, 0): "undecided",
        (0, INF): "undecided",
        (2.01, 0): "outside",
        (-7, 0): "outside",
    }
    assert verdicts(result, expected) == expected


def test_points_on_a_line():
    result = check(paves(LINE, sheet(ENDS, seeds=[(0.5, 0.5)])))
    expected = {0.01: "undecided", 0.125: "inside", 0.5: "inside", 0.875: "inside", 3: "outside"}
    assert verdicts(result, expected) == expected


def test_points_in_a_hole():
    subject = problem("x", "abs(x) >= 1", x="-2, 2")
    cover = peeled((-0.75, 0.75), covered((-2, -0.75)), infeasible(), covered((0.75, 2)))
    assert check(paves(subject, sheet(cover))).classify(0) == "undecided"
    assert (
        check(paves(subject, sheet(cover, misses=[missed((0, 0), cover)]))).classify(0) == "outside"
    )


def test_the_window_limits_points_and_boxes_but_loses_none_of_its_own():
    proof = sheet(covered(*BOX), tiles=[tile(BOX, BOX)])
    result = check(paves(WIDE, proof, window={"f0": ("-1 - 1e-30", "1 + 1e-30")}))
    expected = {(1, 0): "inside", (1.5, 0): "undecided", (3, 0): "undecided"}
    assert verdicts(result, expected) == expected
    assert -1.000001 < result.inner[:, 0].min() < -1 < 1 < result.inner[:, 0].max() < 1.000001


@pytest.mark.parametrize(
    ("limits", "boxes"),
    [
        (("0, 0.125", "0, 1"), [[[0, 0.125], [0, 1]]]),
        (("0, 0.125", "4, 5"), [[[0, 0.125], [4, 5]]]),
        (("-4, -3.875", "-4, 4"), [[[-4, -3.875], [-4, 4]]]),
        (("5, 6", "5, 6"), [[[5, 6], [5, 6]]]),
        (("0.125, 0.125", "0, 1"), [[[0.125, 0.125], [0, 1]]] * 2),
    ],
)
def test_the_outer_boxes_of_a_bare_hull_are_that_hull(limits, boxes):
    subject = problem("x; y", x=limits[0], y=limits[1])
    assert check(paves(subject, sheet(covered(*boxes[0])))).outer.tolist() == boxes


def test_a_window_that_misses_the_hull_on_one_axis():
    result = check(paves(PLANE, sheet(covered(ALL, (0, 1.01))), window={"f1": (1.02, 3)}))
    assert (result.volume, len(result.outer)) == ((0, 0), 0)


def test_a_window_that_is_one_line_keeps_only_the_cells_beside_it():
    result = check(paves(PLANE, sheet(covered(UNIT, UNIT)), window={"f0": 0.5}))
    assert result.outer.tolist() == [[[0.5, 0.5], [0, 1]]] * 2


def test_no_point_is_both_inside_and_outside():
    paving = kernel.check(LINE, VALID["window"].claim, Evaluator()).paving
    assert np.hstack(paving.classify(np.array([[0.5]]))).tolist() == [True, False]


def test_an_endless_strip_with_no_width_has_no_area():
    flat = problem("x; 0", x="0, 1")
    assert check(paves(flat, sheet(covered(ALL, (0, 0))))).volume == (0, 0)


@pytest.mark.parametrize("seed", [[(-3, 0.5), (0.5, 0.5)], [(0.5, 0.5), (-5, -5)]])
def test_a_seed_whose_image_is_not_within_one_run_marks_nothing(seed):
    subject = problem("x; y", x="-1, 1", y="-6, 1")
    walls = covered((-1, 1), (-6, 1))
    certificate = paves(subject, sheet(walls, seeds=[seed]), inner=1)
    assert rejection(certificate) == "the inner volume is only 0.0"


@pytest.mark.parametrize("far", [2**52 - 77, 77 - 2**52])
@pytest.mark.parametrize("weight", [0.1, 1 / 3, 0.7, -0.3])
def test_far_from_zero_a_tile_is_rounded_inward_and_a_wall_outward(weight, far):
    grid, offsets = Grid((0,), (far,), (1,), (64,)), sorted(weight * (far + k) for k in (10, 50))
    slab = Polytopes(np.array([[ALL]]), np.array([[[weight]]]), np.array([[offsets]]))
    lo, hi = sorted(Fraction(offset) / Fraction(weight) - far for offset in offsets)
    inner, wall = (np.hstack(rasterise(Evaluator(), grid, slab, inner=x)) for x in (True, False))
    assert int(wall[0]) < lo <= int(inner[0]) < int(inner[1]) <= hi < int(wall[1])
