"""The methods by Taylor models, alone, on systems whose ranges are known or sampled."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from long_graphs import SPRINGS, generators, masses, oscillator, saturated, zonotope_volume
from oracle import images

import verirange as vr
from verirange.floats import evaluate
from verirange.kernel.check import check
from verirange.kernel.system import Limits, System
from verirange.report.words.notes import on_loss
from verirange.search import methods
from verirange.search.cells.stairs import Aim
from verirange.search.driver import budget_for
from verirange.search.goals.ranges import RangeGoal
from verirange.search.models import diagnosis, hints, ranges
from verirange.search.models.cycles import cube
from verirange.testing import known_ranges

MASSES = masses(8)


def first_sets(problem, gap=0.05, rounds=1):
    """The range after so many rounds, if the method applies."""
    goal = RangeGoal(problem, tuple(range(len(problem.outputs))), (), Aim.at(gap))
    with budget_for({}) as budget, np.errstate(all="ignore"):
        turns = ranges.by_models(budget, goal)
        turn = next(turns, None)
        while turn:
            if turn.facts is not None:
                goal, rounds = goal.knowing(budget, "models", turn.facts), rounds - 1
            if not rounds:
                return check(problem, goal.claim, budget.ev).paving
            turn = turns.send(goal)
    return None


def samples(problem, count=400):
    """Outputs from inputs of which many are at their limits."""
    lo, hi = Limits.of(problem.inputs).inward.T
    shares = np.random.default_rng(0).uniform(-2, 3, (count, len(lo))).clip(0, 1)
    roots, r = evaluate(problem.graph, lo + shares * (hi - lo)), len(problem.outputs)
    return roots[(roots[:, r:] <= 0).all(axis=1), :r]


@pytest.mark.parametrize(("outputs", "gap"), [((0, 2), 0.005), ((0, 1, 2), 0.2)])
def test_a_linear_system_has_the_volume_of_its_zonotope(outputs, gap):
    problem = masses(8, outputs)
    result = vr.range_of(problem, gap)
    assert result.volume[0] <= zonotope_volume(generators(problem)[0]) <= result.volume[1]
    assert result.gap <= gap and result.rules["loop"] == 1
    assert (
        vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes())).volume == result.volume
    )


@pytest.mark.parametrize("seed", range(4))
def test_generated_linear_systems_against_their_zonotopes(seed):
    rng = np.random.default_rng(seed)
    width, scale = int(rng.integers(3, 7)), 2.0 ** rng.integers(-200, 200, 2)
    step = np.eye(width) + rng.integers(-4, 5, (width, width)) / 16

    def run(s, u):
        for push in u:
            s = step @ s + np.eye(width)[0] * push
        return s[0] * scale[0], s[1] * scale[1]

    problem = vr.Problem.trace(run, s=[(1, 1.5)] * width, u=[(-1, 0.5)] * 6)
    (vectors, centre), paving = generators(problem), first_sets(problem)
    assert paving.volume.inner <= zonotope_volume(vectors) <= paving.volume.outer
    assert paving.volume.gap < 0.05
    normals = vectors[:, ::-1] * [1, -1]
    reach = abs(normals @ vectors.T).sum(axis=1)
    corners = np.sign(rng.normal(size=(100, 2)) / scale @ vectors.T.astype(float)) @ vectors
    points = (centre + corners * rng.uniform(0.97, 1.03, (100, 1))).astype(float)
    for point, inner, outside in zip(points, *paving.classify(points), strict=True):
        truly = (abs(normals @ (list(map(Fraction, point)) - centre)) <= reach).all()
        assert not (outside if truly else inner)


@settings(max_examples=8)
@given(known_ranges(outputs=2, width=5, constraints=True) | known_ranges(outputs=2, width=6))
def test_wide_systems_with_known_ranges(known):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hints, "_LEAST_NODES", 0)
        patch.setattr(hints, "_LARGE", (0, 0))
        patch.setattr(hints, "_VERY_LARGE", (0, 0))
        paving = first_sets(known.problem, gap=0.2)
    assert paving.volume.inner <= known.volume <= paving.volume.outer
    corners = np.array(known.points, dtype=float)
    spread = np.random.default_rng(0).normal(size=corners.shape) * np.ptp(corners, axis=0) / 20
    for y, inner, outside in zip(corners + spread, *paving.classify(corners + spread), strict=True):
        assert not (outside if known.contains(y) else inner)


@pytest.mark.parametrize(("problem", "gap"), [(oscillator(6), 0.005), (saturated(8), 0.05)])
def test_systems_that_are_not_linear(problem, gap):
    paving = first_sets(problem, gap, rounds=3)
    assert paving.volume.gap < gap and not paving.partial
    assert not paving.classify(samples(problem))[1].any()


def test_a_constraint_on_the_inputs():
    limited = masses(8, constraints={"fuel": "u0 + u1 + u2 + u3 <= 0.25"})
    paving = first_sets(limited)
    assert paving.volume.gap < 0.1
    assert paving.volume.outer < 0.97 * zonotope_volume(generators(MASSES)[0])
    assert not paving.classify(samples(limited))[1].any()


def test_bounds_are_those_of_the_zonotope():
    result = vr.bounds(masses(40, range(4)), 1e-6)
    reach = abs(generators(masses(40, range(4)))[0]).sum(axis=0)
    assert result.stopped == "tolerance"
    for name, exact in zip(result.outputs, reach, strict=True):
        assert result[name].max.lo <= exact <= result[name].max.hi
        assert result[name].min.lo <= -exact <= result[name].min.hi


def test_bounds_under_a_constraint_and_a_kink():
    for problem in (saturated(8), masses(8, constraints={"fuel": "u0 + u1 + u2 + u3 <= 0.25"})):
        result, found = vr.bounds(problem, 1e-3), samples(problem)
        assert result.stopped == "tolerance"
        for name, values in zip(problem.outputs, found.T, strict=True):
            assert result[name].min.lo <= values.min() and values.max() <= result[name].max.hi
        assert vr.check(result.certificate).certificate.claim is result.certificate.claim


@pytest.fixture
def alone(monkeypatch):
    """No other method may answer."""
    own = [x for x in methods.METHODS if x.name in ("models", "loops")]
    monkeypatch.setattr(vr.api._budget.__wrapped__, "__defaults__", (own,))


@pytest.mark.parametrize(
    ("verb", "target", "verdict"),
    [
        ("contains", (0.05, 0.1), "proved"),
        ("contains", [(0, 0.05), (0, 0.1)], "proved"),
        ("contains", [(0, 0.05), (0, 2)], "refuted"),
        ("contains", (0.3, -0.5), "refuted"),
        ("avoids", [(0.3, 1), (-1, -0.5)], "proved"),
        ("avoids", [(0.1, 1), (0.1, np.inf)], "refuted"),
        ("within", [(-1, 1), (-2, 2)], "proved"),
        ("within", [(-1, 0.1), (-2, 2)], "refuted"),
    ],
)
@pytest.mark.usefixtures("alone")
def test_questions(verb, target, verdict):
    answer = getattr(vr, verb)(MASSES, target)
    assert answer.verdict == verdict
    assert vr.check(vr.Certificate.from_bytes(answer.certificate.to_bytes())).verdict == verdict


@pytest.mark.usefixtures("alone")
def test_a_small_loop_gives_the_inputs_for_a_point():
    answer = vr.contains(MASSES, (0.05, 0.1))
    [loop] = answer.certificate.claim.reach.loops
    [image] = images(MASSES, [loop.vertices[0, :, 0].tolist()])
    assert np.ptp(loop.vertices, axis=(0, 2)).max() < 1e-6
    assert list(map(float, image)) == pytest.approx([0.05, 0.1])
    assert "winds round this box" in answer.export()


@pytest.mark.parametrize("r", [2, 3])
def test_the_boundary_of_a_cube(r):
    corners, facets = cube(r)
    assert np.linalg.det(corners[facets]).sum() == pytest.approx(2**r * np.prod(range(1, r + 1)))


def test_a_note_says_where_bounds_are_lost():
    def run(x, gain, u):
        for k, push in enumerate(u):
            x = x / 2 + push if k < 10 else gain * x * (1 - x) + x + push
        return x

    problem = vr.Problem.trace(run, x=(0, 1), gain=(0.5, 1), u=[(0.05, 0.15)] * 20)
    with np.errstate(all="ignore"):
        loss = diagnosis.loss_in(System.of(problem, [0]))
        assert diagnosis.loss_in(System.of(MASSES, [0, 1])) is None
    assert 0.3 < loss.share < 0.9 and int(problem.inputs[loss.read].name[1:]) >= 9
    assert "of the way through the formulas, after they first read u" in on_loss(problem, *loss)


def test_a_disturbance_takes_its_own_zonotope_off_the_range():
    def run(s, u, w):
        for push in u:
            s = SPRINGS @ s + np.array([0, 0, 0, 0.25]) * push
        return s[0] + w / 4, s[2] + w

    limits = {"s": [(-0.125, 0.125)] * 4, "u": [(-0.25, 0.25)] * 8}
    problem = vr.Problem.trace(run, limits, disturbances={"w": (-0.0625, 0.0625)})
    paving, (*vectors, drift) = first_sets(problem, 0.02), generators(problem)[0]
    assert paving.volume.gap < 0.05
    normals = np.array(vectors)[:, ::-1] * [1, -1]
    reach = abs(normals @ np.transpose(vectors)).sum(axis=1) - abs(normals @ drift)
    points = np.random.default_rng(0).uniform(*paving.hull.T, (300, 2))
    for point, inner, outside in zip(points, *paving.classify(points), strict=True):
        assert not (
            outside if (abs(normals @ list(map(Fraction, point))) <= reach).all() else inner
        )
