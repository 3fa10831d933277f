"""The boxes that a range makes from its cut cells when they are asked for."""

from functools import cache

import numpy as np
import pytest
from explained import DISC, range_of

import verirange as vr
from verirange import testing
from verirange.base import quotas
from verirange.cli import main
from verirange.kernel.geometry.cuts import CutSets
from verirange.report.outer import outer_test
from verirange.report.pictures import plots

BALL = vr.Problem.trace(
    lambda x, y, z: (x, y, z), dict.fromkeys("xyz", (-2, 2)), constraints="x^2 + y^2 + z^2 <= 1"
)
CASES = {
    "line": (vr.Problem.trace(lambda x: x, x=(-2, 2), constraints="x^2 >= 1"), 0.001, {}),
    "disc": (DISC, 0.002, {}),
    "window": (vr.Problem.example("arm2"), 0.01, {"window": {"x": (0, 3)}}),
    "robust": (vr.Problem.example("drift"), 0.05, {}),
    "ball": (BALL, 0.2, {}),
}


@cache
def result_of(name):
    problem, gap, options = CASES[name]
    return vr.range_of(problem, gap, **options)


def volume(boxes):
    return np.diff(boxes)[..., 0].prod(axis=1).sum()


def holds(boxes, points):
    return ((boxes[..., 0] <= points) & (points <= boxes[..., 1])).all(axis=-1)


@pytest.mark.parametrize("name", CASES)
def test_the_boxes_meet_the_gap_also_from_the_certificate(name):
    result = result_of(name)
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()))
    assert result.done and not any("boxes" in note for note in result.notes)
    assert 1 - volume(result.inner) / volume(result.outer) <= CASES[name][1]
    assert np.array_equal(again.inner, result.inner)
    assert np.array_equal(again.undecided, result.undecided)


@pytest.mark.parametrize("name", CASES)
def test_the_boxes_are_disjoint(name):
    """Each lies in one row of a lattice, and within a row each starts where the last has ended."""
    boxes = result_of(name).outer
    for sides in boxes[:, :-1].transpose(1, 0, 2):
        sides = np.unique(sides, axis=0)
        assert (sides[:-1, 1] <= sides[1:, 0]).all()
    boxes = boxes[np.lexsort(boxes[..., 0].T[::-1])]
    same_row = (boxes[1:, :-1] == boxes[:-1, :-1]).all(axis=(1, 2))
    assert same_row.any() and (boxes[:-1, -1, 1] <= boxes[1:, -1, 0])[same_row].all()


@pytest.mark.parametrize("name", CASES)
def test_the_boxes_claim_no_more_than_classify(name):
    result, rng = result_of(name), np.random.default_rng(0)
    inner, outer = result.inner, result.outer
    corners = np.take_along_axis(inner, rng.integers(2, size=(*inner.shape[:2], 1)), axis=2)
    for points in (corners[..., 0], rng.uniform(inner[..., 0], inner[..., 1])):
        assert (result.classify(points) == "inside").all()
    near = rng.choice(result.undecided, 300)
    points = near[..., 0] + np.diff(near)[..., 0] * rng.uniform(-1, 2, near.shape[:2])
    points = points[holds(result._paving.window.outward, points)]
    beyond = points[[not holds(outer, point).any() for point in points]]
    assert len(beyond) and (result.classify(beyond) == "outside").all()


@pytest.mark.parametrize("name", ["disc", "ball"])
def test_inner_boxes_lie_in_the_ball(name):
    assert ((abs(result_of(name).inner).max(axis=2) ** 2).sum(axis=1) <= 1).all()


def test_a_note_says_when_boxes_cannot_meet_the_gap(monkeypatch):
    monkeypatch.setattr(quotas, "GRID_ROWS", 2**12)
    result = vr.range_of(DISC, 2e-4)
    [note] = result.notes
    promised = float(note.removesuffix("%.").rpartition(" ")[2]) / 100
    assert result.done and "Lists of boxes" in note
    assert result.gap <= 2e-4 < 1 - volume(result.inner) / volume(result.outer) <= promised


def test_the_command_writes_boxes_that_meet_the_gap(tmp_path):
    file = tmp_path / "arm.npz"
    assert main(["range", "example:arm2", "--gap", "0.5%", "--boxes", str(file)]) == 0
    with np.load(file) as saved:
        inner, undecided = volume(saved["inner"]), volume(saved["undecided"])
    assert 0 < undecided / (inner + undecided) <= 0.005


def test_nothing_else_makes_boxes(monkeypatch):
    monkeypatch.setattr(CutSets, "in_rows", lambda *_: pytest.fail("boxes were made"))
    result = vr.range_of(DISC, 0.05)
    assert result.statement in result.export("text") and "<img" in result.export("html")
    assert "area" in repr(result) and "undecided" in result.explain((0.6, 0.8))
    assert plots.thumbnail(result._picture())
    testing.assert_agrees(lambda x, y: (x, y), result.certificate)
    with pytest.raises(AssertionError, match="out of reach"):
        testing.assert_agrees(lambda x, y: (1.3 * x, y), result.certificate)
    empty = vr.Problem.trace(lambda x: x, x=(0, 1), constraints="x >= 2")
    assert any("empty" in note for note in vr.range_of(empty).notes)


@pytest.mark.parametrize("name", ["ring", "stored ring"])
def test_a_box_meets_the_outer_set_though_its_corners_do_not(name):
    result = range_of(name)
    meets, far = outer_test(result._paving), 2 * abs(result.outer).max()
    assert meets(np.array([(-far, far), (-far, far)]))
    assert not meets(np.array([(-0.1, 0.1), (-0.1, 0.1)]))
    assert not meets(np.array([(far, np.inf), (-np.inf, np.inf)]))
