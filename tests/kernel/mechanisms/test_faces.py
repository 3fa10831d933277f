"""Cells that are reached below their hosts' faces, and stretches of knots that are passed over."""

import numpy as np
import pytest
from by_hand import accepted, altered, rejection
from rigging import SHAPES, TURN, UNIT, block, claimed, motion, shape, tube

from verirange import check
from verirange.base import quotas
from verirange.kernel.enclosures.evaluator import Evaluator, serially
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.mechanisms import clearances, faces
from verirange.kernel.mechanisms.joints import HALF
from verirange.kernel.mechanisms.windings import surface_of

MIDDLE = (0.01, 0.023, 0, 0.9)


def hosted(rigged, box=None, depth=3):
    """Every cell has the one box, and a normal at random."""
    certificate = claimed(rigged, inside=[MIDDLE], box=box, depth=depth)
    none = claimed(rigged, depth=depth).claim.mechanism.inside
    normals = np.random.default_rng(0).integers(-2, 3, (8**depth, 3)) << 19
    changes = {"inside": none, "hosts": [], "cell_hosts": [0] * 8**depth}
    for name, value in changes.items():
        certificate = altered(certificate, f"claim.mechanism.{name}", value)
    return altered(certificate, "claim.cuts.normals", normals)


@pytest.mark.parametrize("pieces", [12, 24])
def test_what_is_below_the_faces_of_half_a_tube_is_in_it(pieces):
    box = [(0, pieces), (0, pieces // 2), (0, pieces)]
    result = check(hosted(tube(pieces=pieces), box, depth=5))
    points = np.random.default_rng(1).uniform(-1, 1, (100_000, 3)) * (2.2, 2.2, 0.6)
    inner = points[result.classify(points) == "inside"]
    assert (SHAPES["tube"].distance(*inner.T) < 0).all() and (inner[:, 1] < 0).all()
    assert len(inner) > 100 * pieces


def test_a_flat_face_loses_only_the_slack():
    """The cell holds a piece of the cube's top, z = 1."""
    surface = surface_of(block(pieces=8).motions(), np.array([(0, 8)] * 3))
    corner, normals = np.array([[0], [0], [UNIT * 7 // 8]]) + HALF, np.array([[0], [0], [2**20]])
    cell = Cells(np.zeros(1, dtype=np.int64), corner, np.array([23]))
    [lo], [hi] = faces.doubted_by(surface, cell, normals) >> 20
    assert surface.slack - 9 <= HALF + UNIT - lo <= surface.slack + 9 and hi > HALF + 2 * UNIT
    assert faces.doubted_by(surface, cell, -normals)[0] == -FAR  # what is below is not reached


@pytest.mark.parametrize("way", [1, -1])
def test_a_face_just_beyond_a_cell_counts_by_its_slack(way):
    """Three cells lie in the cube, ever further from its top or bottom, and one outside it."""
    slack, side = 2**10, 2**23
    surface = surface_of(block(pieces=8).motions(), np.array([(0, 8)] * 3))._replace(slack=slack)
    face = way * int((way * surface.vertices[2]).max())
    middles = face - way * (np.array([slack // 2, slack, slack + 1, -side - 2 * slack]) + side // 2)
    corners = np.array([0 * middles, 0 * middles, middles - side // 2]) + HALF
    cells = Cells(0 * middles, corners, np.full(4, 23))
    lo, hi = faces.doubted_by(surface, cells, np.tile([[0], [0], [way]], 4))
    assert (lo <= hi).tolist() == [True, True, False, True] and lo[3] == -FAR


def test_a_floor_is_the_better_of_its_two_bounds():
    rng, slack, side = np.random.default_rng(0), 2**12, 2**16
    surface = surface_of(block(pieces=8).motions(), np.array([(0, 8)] * 3))._replace(slack=slack)
    rows, normals = np.arange(200), rng.integers(-(2**20), 2**20, (3, 200))
    corners = rng.integers(-side, 2 * side, (4, 3, 200))
    corners[0] = rng.integers(side, size=(3, 200))
    cells = Cells(rows, np.full((3, 200), HALF), np.full(200, 16))
    found = faces.floors_of(surface, cells, normals, [faces.Quads(rows, corners)])
    lo, hi = (corners.min(axis=0) - slack).clip(0), (corners.max(axis=0) + slack).clip(None, side)
    by_box = np.minimum(normals * lo, normals * hi).sum(axis=0)
    by_corners = (corners * normals).sum(axis=1).min(axis=0) - slack * np.hypot.reduce(normals)
    losses = np.maximum(by_box, by_corners) - (found - HALF * normals.sum(axis=0))
    assert (losses >= 0).all() and (losses <= 3 * slack).all()


def test_hosts_that_do_not_fit(monkeypatch):
    certificate = hosted(block(pieces=8), depth=1)

    def reason(hosts, own=certificate):
        return rejection(altered(own, "claim.mechanism.cell_hosts", hosts))

    assert accepted(altered(certificate, "claim.mechanism.cell_hosts", [0, -1] * 4))
    assert reason([0] * 7) == "stage 0, it needs a host for each cell, or for none"
    assert reason([1] * 8) == reason([-2] * 8) == "stage 0, a cell's host is no box"
    balled = claimed(block(pieces=8), inside=[MIDDLE], depth=1)
    assert reason([0] * 8, balled) == "stage 0, its cells have both hosts and balls inside"
    monkeypatch.setattr(quotas, "WINDINGS", 3 * 64 * (3 + 8) - 1)
    assert reason([0] * 8) == "stage 0, its boxes take too much work"


@pytest.mark.parametrize("name", ["tube", "torus", "lathe"])
def test_no_knot_that_is_passed_over_has_a_nearer_image(name, monkeypatch):
    motions = SHAPES[name].motions()
    table = clearances.last_table(Evaluator(), motions, UNIT // 4, UNIT)
    points = np.random.default_rng(0).integers(-3 * UNIT, 3 * UNIT, (3, 2000))
    found = clearances.clearances(serially, motions[-1], table, points)
    assert (found <= SHAPES[name].distance(*points / UNIT).clip(0) * UNIT).all()
    monkeypatch.setattr(clearances, "_STRETCHES", 48)
    assert (found >= clearances.clearances(serially, motions[-1], table, points)).all()


@pytest.mark.parametrize("radius", [0.02, 0.5, 0.98, 1.5, 3])
def test_the_nearest_knot_of_a_circle_is_found_wherever_it_is(radius):
    """With no table before it, each knot's bound is exact, so a floor that is too high shows."""
    [circle, _] = shape(
        "cos(t); sin(t); h", "cos(t); sin(t)", pieces=200, t=TURN, h="0, 1"
    ).motions()
    table, angles = clearances.last_table(Evaluator(), [circle], UNIT, 0), np.arange(500)
    points = np.rint(radius * UNIT * np.array([np.cos(angles), np.sin(angles)])).astype(np.int64)
    found = clearances.clearances(serially, circle, table, points) / UNIT
    assert (abs(1 - radius) - 0.02 <= found).all() and (found <= abs(1 - radius)).all()


def test_a_floor_lies_just_below_the_sag_between_two_ends():
    own = motion(np.zeros((2, 3, 0)), np.zeros((2, 3)), chord=1000, bend=30)
    a, b = np.random.default_rng(0).integers(2**24, size=(2, 500))
    floors = clearances._floors(own, 4, clearances._Stretches(a, a, a, b, a))
    excess = (16 * (1000**2 + 30 * np.sqrt(np.maximum(a, b))) - abs(a - b)).clip(0)
    losses = np.minimum(a, b) - excess / 4 - floors
    assert (losses >= 0).all() and (losses < 16 * 30).all()


def test_the_first_stretches_of_a_wild_joint_are_too_short_to_overflow():
    wild = motion(np.zeros((4097, 3, 0)), np.zeros((4097, 3)), chord=2**26, bend=2**27)
    assert clearances._first_stride(wild) == 2


def test_a_clearance_does_not_depend_on_the_points_beside_it(monkeypatch):
    motions = SHAPES["torus"].motions()
    table = clearances.last_table(Evaluator(), motions, UNIT // 2, UNIT)
    points = np.random.default_rng(0).integers(-3 * UNIT, 3 * UNIT, (3, 300))
    found = clearances.clearances(serially, motions[-1], table, points)
    monkeypatch.setattr(clearances, "_BATCH", 4)
    assert np.array_equal(found, clearances.clearances(serially, motions[-1], table, points))
