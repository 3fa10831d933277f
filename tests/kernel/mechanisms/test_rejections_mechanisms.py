"""Ranges of mechanisms: true ones that are written by hand, and false ones next to them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from by_hand import INF, LINE, NAN, above, accepted, altered, cuts, rejection, sheet
from by_hand.valid import ENDS
from rigging import GRID, SHAPES, TURN, UNIT, block, claimed, shape, tube

from verirange import check
from verirange.base import quotas
from verirange.kernel.claims import Grid, Joint
from verirange.kernel.enclosures.evaluator import Evaluator, serially
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.mechanisms.clearances import LEAST_PITCH, MOST_PITCH, clearances, last_table
from verirange.kernel.mechanisms.joints import HALF, motions_of
from verirange.kernel.mechanisms.windings import depths, surface_of

HOLDS = "stage 0, ball {} outside: it may hold a value"
UNREACHED = "stage 0, ball {} inside: its box may not reach all of it"
MIDDLE, ASIDE = (0.01, 0.023, 0, 0.9), (3.5, 0, 0, 2.4)
CUBE = block(pieces=8)
BOTH = claimed(CUBE, outside=[ASIDE], inside=[MIDDLE])


def changed(path, value, certificate=BOTH):
    return altered(certificate, f"claim.mechanism.{path}", value)


def turning(rigged, k):
    return rigged._replace(joints=altered(rigged.joints, f"{k}.turning", True))


# What the balls say


def decided(certificate, points):
    verdicts = check(certificate).classify(points)
    return points[verdicts == "inside"], points[verdicts == "outside"]


def test_cells_take_what_lies_in_their_balls():
    certificate = claimed(CUBE, outside=[ASIDE], inside=[MIDDLE], depth=4)
    points = np.random.default_rng(0).uniform(-4, 4, (60_000, 3))
    found = decided(certificate, points)
    for own, (*centre, radius), least in zip(found, (MIDDLE, ASIDE), (0.3, 0.7), strict=True):
        assert (np.linalg.norm(own - centre, axis=1) < radius).all()
        assert len(own) > least * (np.linalg.norm(points - centre, axis=1) < radius).sum()


def test_a_cell_with_no_ball_decides_nothing():
    certificate = claimed(CUBE, outside=[ASIDE], inside=[MIDDLE], depth=3)
    for name in ("outside", "inside"):
        certificate = changed(f"{name}.uses", [-1] * 8**3, certificate)
    assert check(certificate).volume == (0, 8**3)


def test_a_grid_with_unequal_units_measures_lengths_in_them():
    """The range is [-4, 4] × [-1, 1] × [-1/2, 1/2], which is a cube in units."""
    certificate = claimed(block("4*a; b; c/2", pieces=8), outside=[ASIDE], inside=[MIDDLE], depth=4)
    assert rejection(certificate) == "stage 0, joint 2, it does not keep distances"
    certificate = altered(certificate, "claim.grid.exponents", (-23, -25, -26))
    points = np.random.default_rng(0).uniform(-2, 2, (4000, 3)) * (4, 1, 0.5)
    inner, outer = (abs(x / (4, 1, 0.5)).max(axis=1) for x in decided(certificate, points))
    assert inner.max() < 1 < outer.min()


def test_a_grid_that_ends_before_the_root_still_counts_the_rest():
    certificate = claimed(CUBE, outside=[ASIDE], inside=[MIDDLE], depth=3)
    result = check(altered(certificate, "claim.grid", evolve(GRID, shape=(1, 1, 5))))
    assert result.volume[0] <= 8 < check(certificate).volume[1] <= result.volume[1]
    assert result.classify((0.5, 0.5, 0.5)) != "outside"


# The problem and its places


@pytest.mark.parametrize(
    "rigged",
    [
        block(constraints="c <= 0"),
        block(constraints="c == 0"),
        shape("a + b", "a", a="-1, 1", b="-1, 1"),
    ],
)
def test_a_problem_with_other_roots(rigged):
    certificate, r = claimed(rigged, inside=[MIDDLE]), len(rigged.problem.outputs)
    grid = Grid(*(field[-r:] for field in (GRID.exponents, GRID.origin, GRID.strides, GRID.shape)))
    certificate = altered(certificate, "claim.grid", grid)
    certificate = altered(certificate, "claim.cuts.normals", [[1] * r])
    assert rejection(certificate) == "stage 0, it has two or three outputs and no more"


def test_an_output_that_is_left_out_must_be_defined():
    def projected(last):
        certificate = claimed(block(f"a; b; c; {last}", pieces=8), inside=[MIDDLE])
        return altered(certificate, "claim.outputs", (0, 1, 2))

    assert accepted(projected("a + c"))
    assert rejection(projected("sqrt(c)")) == "stage 0, it has two or three outputs and no more"


def test_disturbances():
    rigged = shape("a; b; w", "a", "a; b", a="-1, 1", b="-1, 1", w="-1, 1")
    assert rejection(claimed(rigged, inside=[MIDDLE])) == "under disturbances, there are no stages"


@pytest.mark.parametrize("count", [0, 2, 4])
def test_joints_that_do_not_match_the_places(count):
    reason = rejection(changed("joints", CUBE.joints[:1] * count))
    assert reason == "stage 0, it needs one place between each two joints"


@pytest.mark.parametrize(
    ("rigged", "k"),
    [
        (shape("a; b; c", "a; b", a="-1, 1", b="-1, 1", c="-1, 1"), 0),
        (block(second="a"), 1),
        (block("a + 1; b; c", first="1"), 0),
    ],
)
def test_a_joint_with_two_variables_or_none(rigged, k):
    rigged = rigged._replace(joints=rigged.joints[: len(rigged.places) + 1])
    assert rejection(claimed(rigged)) == f"stage 0, joint {k}, it needs exactly one variable"


def test_a_variable_that_moves_two_joints():
    reason = rejection(claimed(block("a; b; c + a^2", first="a^2", second="a^2; b")))
    assert reason == "stage 0, stage 2, it reads a variable of an earlier stage"


@pytest.mark.parametrize("pieces", [0, -1, quotas.JOINT_PIECES + 1, 2**62 - 1])
def test_too_few_pieces_or_too_many(pieces):
    reason = rejection(changed("joints.1.pieces", pieces))
    assert reason == "stage 0, joint 1, it has no pieces, or too many"


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("origin", (0,), "a place needs units for each axis"),
        ("sizes", (1 / UNIT,) * 3, "a place needs units for each axis"),
        ("state.nodes", (0,), "stage 2, shear has shape (2, 2), where (1, 1) is needed"),
        ("state.nodes", (), "stage 2, a state has from 1 to 3 numbers"),
        ("state.tests", (2,), "stage 2, it tests what is no constraint"),
        *(
            ("sizes", (1 / UNIT, x), "a place's unit is no positive number")
            for x in (0.0, -1 / UNIT, INF, NAN)
        ),
        (
            "sizes",
            (1 / UNIT, 5e-324),
            "joint 1, its values may leave the grid",
        ),
        ("sizes", (1 / UNIT, 1e308), "joint 2, it does not keep distances"),
        ("origin", (0, 2**62 - 1), "joint 1, its values may leave the grid"),
    ],
)
def test_a_place_that_is_malformed(field, value, reason):
    assert rejection(changed(f"places.1.{field}", value)) == f"stage 0, {reason}"


def test_units_for_too_few_axes():
    place = evolve(CUBE.places[1], origin=(0,), sizes=(1 / UNIT,))
    assert rejection(changed("places.1", place)) == "stage 0, a place needs units for each axis"


def test_a_state_may_hold_a_constant():
    rigged = block("a; b; c + 1/4", second="a; b; 1/4", pieces=8)
    assert accepted(claimed(rigged, inside=[(0.01, 0.023, 0.25, 0.9)], outside=[(0, 0, -2, 1.1)]))
    assert rejection(claimed(rigged, inside=[MIDDLE])) == UNREACHED.format(0)
    assert rejection(claimed(rigged, outside=[(0, 0, 2, 0.8)])) == HOLDS.format(0)


@pytest.mark.parametrize("shear", [0, 1])
def test_a_state_that_holds_a_node_twice_is_not_moved_rigidly(shear):
    certificate = claimed(block(first="a; a"))
    certificate = changed("places.0.state.shear", [[0, 0], [shear, 0]], certificate)
    assert rejection(certificate) == "stage 0, joint 1, it does not keep distances"


def test_a_shear_can_make_a_joint_rigid():
    rigged = block("a; (b + a) - a; c", second="a; b + a", pieces=8)
    certificate = claimed(rigged, outside=[ASIDE], inside=[MIDDLE])
    assert rejection(certificate) == "stage 0, joint 1, it does not keep distances"
    assert accepted(changed("places.1.state.shear", [[0, 0], [1, 0]], certificate))


@pytest.mark.parametrize("count", [1, 2])
def test_fewer_than_three_joints_have_balls_outside(count):
    limits = dict.fromkeys("ab"[:count], "-1, 1")
    rigged = shape("a; b; 0", "a", **limits) if count == 2 else shape("a; 0; 0", **limits)
    assert accepted(claimed(rigged, outside=[(0, 0, 1, 0.9)]))
    assert rejection(claimed(rigged, outside=[(0, 0, 1, 1.001)])) == HOLDS.format(0)
    reason = rejection(claimed(rigged, inside=[MIDDLE]))
    assert reason == "stage 0, box 0, it does not move one joint for each output"


# Turns

NO_TURN = "stage 0, joint {}, its variable may be no angle of a full turn"
BEHIND = (-1.5, 0.01, 0.013, 0.3)
SEAM = [(0, 12), (-30, 78), (0, 12)]


def around_the_back(**changes):
    rigged = tube(**changes)._replace(joints=(Joint(12, False), Joint(48, True), Joint(12, False)))
    return claimed(rigged, inside=[BEHIND], box=SEAM)


@pytest.mark.parametrize(
    "limits", [TURN, f"0, {Fraction(above(math.tau))}", "-100, 100", "pi, 4*pi"]
)
def test_one_turn_stands_for_all(limits):
    assert accepted(around_the_back(t=limits))


@pytest.mark.parametrize("limits", ["-3, 3", "-pi, 3", "-3, pi", "-3.1415926, 3.1415926", "0, 0"])
def test_limits_that_are_short_of_a_turn(limits):
    assert rejection(around_the_back(t=limits)) == NO_TURN.format(1)


def test_limits_that_are_short_of_a_turn_by_less_than_a_double():
    for limits in ("0, 2*pi - 1e-30", "1e-30, 2*pi", "1.7e308, 1.7e308"):
        assert rejection(around_the_back(t=limits)) == NO_TURN.format(1)


def test_half_an_angle_has_another_period():
    plane = "r*cos(t/2); r*sin(t/2)"
    assert rejection(around_the_back(outputs=f"{plane}; h", second=plane)) == NO_TURN.format(1)


@pytest.mark.parametrize("height", ["c", "c/4 + sin(c)/100"])
def test_a_variable_that_is_read_as_a_length_is_no_angle(height):
    """One turn of it ends at 2π - 4."""
    rigged = turning(block(f"a; b; {height}", a="0, 0", b="0, 0", c="-4, 9"), 2)
    assert rejection(claimed(rigged, outside=[(0, 0, 3.1, 0.7)])) == NO_TURN.format(2)


# Motions


@pytest.mark.parametrize(
    "height",
    ["where(c <= 0.01, c - 0.2, c + 0.2)", "0.01/c", "sqrt(c)", "sqrt(c + 1)", "atan2(c, -1)/4"],
)
def test_a_joint_that_may_jump_or_has_no_bound_on_its_slope(height):
    reason = rejection(claimed(block(f"a; b; {height}", pieces=7), inside=[(0.01, 0.02, 0, 0.1)]))
    assert reason == "stage 0, joint 2, it may not be continuous, or may bend without bound"


def test_a_joint_that_jumps_with_its_state():
    rigged = block("where(a <= 0, a - 0.2, a + 0.2); b; c", pieces=8)
    reason = rejection(claimed(rigged, inside=[(0.01, 0.02, 0, 0.1)]))
    assert reason == "stage 0, joint 2, it may not be continuous, or may bend without bound"


def test_kinks_and_a_branch_that_is_never_taken_do_no_harm():
    for height in ("min(c, 0.95)", "where(a <= 2, c, 0)"):
        assert accepted(claimed(block(f"a; b; {height}", pieces=16), inside=[MIDDLE]))


def test_a_peak_between_two_knots():
    rigged = block("a; b; 1 - c^2", pieces=1)
    assert rejection(claimed(rigged, outside=[(0, 0, 3, 2.01)])) == HOLDS.format(0)


@pytest.mark.parametrize(
    "outputs", ["1.0005*a; b; c", "0.9995*a; b; c", "a + 0.002*b; b; c", "a/2; b; c", "a*c; b; c"]
)
def test_a_joint_that_changes_distances(outputs):
    reason = rejection(claimed(block(outputs, pieces=2), outside=[(0.4, 0, 0, 0.1)]))
    assert reason == "stage 0, joint 2, it does not keep distances"


def test_a_joint_may_change_squares_by_exactly_its_share():
    assert accepted(claimed(block("a; b; c + a/32", pieces=2)))
    reason = rejection(claimed(block("a; b; c + a/31", pieces=2)))
    assert reason == "stage 0, joint 2, it does not keep distances"


@pytest.mark.parametrize("limits", ["-1, 4.5", "-4.5, 1", "-1e30, 1e30", "1e30, 1e30"])
def test_a_range_that_leaves_the_root(limits):
    """All that is off the root would count as outside."""
    reason = rejection(claimed(block(c=limits)))
    assert reason == "stage 0, joint 2, its values may leave the grid"


def test_a_range_may_just_fit():
    def reaching(units):
        return shape("a; 0; 0", a=f"0, {units}/{UNIT}", pieces=1)

    spare = reaching(UNIT).motions()[0].after - UNIT
    assert accepted(claimed(reaching(HALF - spare)))
    assert rejection(claimed(reaching(HALF - spare + 1))).endswith("may leave the grid")


# Balls outside


@pytest.mark.parametrize(
    ("name", "ball", "spare"),
    [
        ("block", (2, 2, 0, 2**0.5), 0.05),
        ("tube", (0, 0, 0, 1), 0.1),
        ("shell", (0, 0, 0, 1), 0.1),
        ("torus", (0, 0, 0, 1), 0.2),
        ("lathe", (0, 1.5, 1.5, 1), 0.1),
    ],
)
def test_a_ball_outside_that_is_too_large(name, ball, spare):
    *centre, radius = ball
    small, large = (*centre, radius - spare), (*centre, radius + 1 / UNIT)
    assert rejection(claimed(SHAPES[name], outside=[small, large])) == HOLDS.format(1)


def test_a_ball_outside_whose_centre_is_inside():
    assert rejection(claimed(CUBE, outside=[(0.1, 0.1, 0.1, 1 / UNIT)])) == HOLDS.format(0)


@pytest.mark.parametrize(
    ("field", "good", "bad"),
    [
        ("pitch", MOST_PITCH, MOST_PITCH + 1),
        ("pitch", LEAST_PITCH, LEAST_PITCH - 1),
        ("margin", HALF, HALF + 1),
        ("margin", 0, -1),
    ],
)
def test_tables_that_are_out_of_range(field, good, bad):
    certificate = claimed(shape("a; b; 0", "a", a="0, 1", b="0, 1", pieces=1))
    assert accepted(changed(field, good, certificate))
    reason = rejection(changed(field, bad, certificate))
    assert reason == f"stage 0, the {field} of its tables is out of range"


def test_a_table_that_would_fill_the_memory():
    certificate = changed("pitch", 2**17, claimed(SHAPES["lathe"]))
    assert rejection(certificate) == "stage 0, a table has too many nodes"


@pytest.mark.parametrize(
    ("quota", "needed", "reason"),
    [
        ("JOINT_PIECES", 8, "joint 0, it has no pieces, or too many"),
        ("TABLE_ENTRIES", 37**2, "a table has too many nodes"),
        ("LOOKUPS", (29 + 37**2) * 9, "its tables take too much work"),
        ("JOINT_BOXES", 1, "it has too many boxes"),
        ("FACE_QUADS", 3 * 64, "box 0, its faces have too many vertices"),
        ("WINDINGS", 3 * 64 * 4, "its boxes take too much work"),
    ],
)
def test_quotas(monkeypatch, quota, needed, reason):
    monkeypatch.setattr(quotas, quota, needed)
    assert accepted(BOTH)
    monkeypatch.setattr(quotas, quota, needed - 1)
    assert rejection(BOTH) == f"stage 0, {reason}"


@pytest.mark.parametrize("name", ["outside", "inside"])
@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("radii", 5, "radii has shape (), where (1,) is needed"),
        ("radii", [[5]], "radii has shape (1, 1), where (1,) is needed"),
        ("centres", [[0]], "centres has shape (1, 1), where (1, 3) is needed"),
        ("uses", [0, 0], "uses has shape (2,), where (1,) is needed"),
        ("uses", [1], "a cell uses one that is not there"),
        ("uses", [-2], "a cell uses one that is not there"),
        ("centres", [[0, EXTENT + 1, 0]], "a centre is far off the grid"),
        ("centres", [[0, 0, -EXTENT - 1]], "a centre is far off the grid"),
        ("centres", [[-(2**63), 0, 0]], "a centre is far off the grid"),
        ("radii", [0], "a radius is not above 0"),
        ("radii", [-HALF], "a radius is not above 0"),  # its square would cut off the cube
    ],
)
def test_balls_that_are_malformed(name, field, value, reason):
    assert rejection(changed(f"{name}.{field}", value)) == f"stage 0, the balls {name}, {reason}"


def test_one_bad_ball_among_good_ones():
    certificate = claimed(CUBE, outside=[ASIDE, (4, 0, 0, -9)])
    assert rejection(certificate).endswith("a radius is not above 0")
    certificate = changed("outside.uses", [0] * 7 + [1], claimed(CUBE, outside=[ASIDE], depth=1))
    assert rejection(certificate).endswith("a cell uses one that is not there")


def test_the_furthest_centres_and_the_largest_radii():
    assert accepted(claimed(CUBE, outside=[(8, -8, 8, 9), (-8, 8, -8, 9)], depth=1))
    for name, reason in ("outside", HOLDS), ("inside", UNREACHED):
        assert rejection(changed(f"{name}.radii", [2**63 - 1])) == reason.format(0)


# Balls inside


@pytest.mark.parametrize(
    ("name", "centre", "radius", "box"),
    [
        ("block", (0.27, 0.01, 0), 0.73, None),
        ("tube", (1.5, 0.01, 0), 0.5, None),
        ("shell", (1.5, 0.01, 0), 0.5, [(0, 48), (12, 36), (12, 36)]),
        ("torus", (2.625, 0.01, 0), 0.375, [(0, 48), (12, 36), (12, 36)]),
        ("lathe", (1.5, 0.01, 0), 0.5, [(0, 48), (24, 24), (0, 48), (12, 36)]),
    ],
)
def test_a_ball_inside_that_is_too_large(name, centre, radius, box):
    balls = [(*centre, radius - 0.1), (*centre, radius + 1e-4)]
    assert rejection(claimed(SHAPES[name], inside=balls, box=box)) == UNREACHED.format(1)


@pytest.mark.parametrize("centre", [(0.01, 0.02, -3), (0.01, 0.02, 3), (3, 0, 0), (0, 0, -3)])
def test_a_ball_inside_whose_centre_is_outside(centre):
    assert rejection(claimed(CUBE, inside=[(*centre, 0.1)])) == UNREACHED.format(0)


def test_a_ball_in_a_hollow():
    for box in [(0, 48), (0, 48), (0, 48)], [(0, 48), (12, 36), (0, 48)]:
        certificate = claimed(SHAPES["shell"], inside=[(0.4, 0.01, 0, 0.1)], box=box)
        assert rejection(certificate) == UNREACHED.format(0)


def test_a_ball_in_a_cleft_between_two_knots():
    """The chords of a coarse turn cut across the hole."""
    rigged = tube(pieces=8)
    centre = 0.96 * np.cos(np.pi / 8), 0.96 * np.sin(np.pi / 8) + 0.001, 0
    assert rejection(claimed(rigged, inside=[(*centre, 0.001)])) == UNREACHED.format(0)


def test_each_ball_is_tried_on_its_own_box():
    balls = [(0.51, 0.023, 0, 0.3), (-0.51, 0.023, 0, 0.3)]
    boxes = [[(0, 4), (0, 8), (0, 8)], [(4, 8), (0, 8), (0, 8)]]
    certificate = changed("boxes", boxes, claimed(CUBE, inside=balls))
    assert accepted(changed("hosts", [1, 0], certificate))
    assert rejection(changed("hosts", [1, 1], certificate)) == UNREACHED.format(1)
    for hosts in [1, -2], [1, 2]:
        assert rejection(changed("hosts", hosts, certificate)) == "stage 0, a ball's host is no box"


def test_a_radius_may_be_all_that_is_proved():
    motions, own = CUBE.motions(), BOTH.claim.mechanism
    table = last_table(Evaluator(), motions, own.pitch, own.margin)
    clear = clearances(serially, motions[-1], table, own.outside.centres.T)
    deep = depths(surface_of(motions, own.boxes[0]), own.inside.centres.T)
    for name, radii, reason in ("outside", clear, HOLDS), ("inside", deep, UNREACHED):
        assert accepted(changed(f"{name}.radii", radii))
        assert rejection(changed(f"{name}.radii", radii + 1)) == reason.format(0)


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("boxes", 0, "boxes has shape (), where (1, 3, 2) is needed"),
        ("boxes", [[(0, 8)] * 4], "boxes has shape (1, 4, 2), where (1, 3, 2) is needed"),
        ("hosts", [], "hosts has shape (0,), where (1,) is needed"),
        ("boxes", [[(0, 8), (0, 8), (3, 3)]], "box 0, it does not move one joint for each output"),
        (
            "boxes",
            [[(0, 8)] * 3, [(0, 0)] * 3],
            "box 1, it does not move one joint for each output",
        ),
        *(
            ("boxes", [[(0, 8), ends, (0, 8)]], "box 0, its knots are out of order or of bounds")
            for ends in [(-1, 8), (0, 9), (8, 0), (-(2**63), 2**63 - 1)]
        ),
    ],
)
def test_boxes_that_are_malformed(field, value, reason):
    assert rejection(changed(field, value)) == f"stage 0, {reason}"


def test_a_box_of_four_joints():
    reason = rejection(claimed(SHAPES["lathe"], inside=[(1.5, 0.01, 0, 0.1)]))
    assert reason == "stage 0, box 0, it does not move one joint for each output"


def test_a_turn_s_knots_repeat_once_each_way():
    def with_knots(ends):
        return claimed(tube(), inside=[(1.5, 0.01, 0, 0.3)], box=[(0, 48), ends, (0, 48)])

    assert accepted(with_knots((-48, 96)))
    for ends in (-49, 96), (-48, 97):
        assert rejection(with_knots(ends)).endswith("its knots are out of order or of bounds")


# The claim around it


def test_the_claim_around_a_mechanism():
    sheets = cuts(LINE, sheet(ENDS)).claim.sheets
    for path, value, reason in [
        ("sheets", sheets, "stage 0, a mechanism has no sheets"),
        ("cuts", None, "stages need cut cells"),
        ("cuts.depths", [1], "stage 0, the cells do not fill the root"),
        ("grid.origin", (2**60, 0, 0), "stage 0, the grid's origin is too far out for its unit"),
        ("inner_volume", 1e-9, "the inner volume is only 0.0"),
        ("outer_volume", 7.9, "the outer volume is 512.0"),
    ]:
        assert rejection(altered(BOTH, f"claim.{path}", value)) == reason


# In the plane


@pytest.mark.parametrize("box", [[(0, 48), (0, 24)], [(0, 48), (-6, 36)], [(12, 40), (40, 90)]])
def test_the_balls_in_a_sector_of_a_ring(box):
    ring = shape("r*cos(t); r*sin(t)", "r", r="1, 2", t=TURN)
    grid = Grid(*(field[-2:] for field in (GRID.exponents, GRID.origin, GRID.strides, GRID.shape)))
    motions = motions_of(Evaluator(), ring.system, ring.problem.variables, *ring[1:3], grid)
    surface = surface_of(motions, np.array(box))
    points = np.random.default_rng(0).integers(-3 * UNIT, 3 * UNIT, (2, 4000))
    points[0, :200] = surface.vertices[0].ravel()[:1].repeat(200)  # their rays meet a vertex
    (near, far), (first, last) = 1 + np.array(box[0]) / 48, np.array(box[1]) / 24 * np.pi - np.pi
    radii, angles = np.hypot(*points) / UNIT, (np.arctan2(*points[::-1]) - first) % (2 * np.pi)
    aside = np.minimum(angles, last - first - angles) if last - first < 2 * np.pi else np.pi
    rooms = [radii - near, far - radii, radii * np.sin(np.clip(aside, 0, np.pi / 2))]
    true, found = np.min(rooms, axis=0).clip(0), depths(surface, points) / UNIT
    assert (found <= true).all() and (found > 0).sum() > 0.4 * (true > 0).sum()
