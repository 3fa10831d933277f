"""An arm is a mechanism however it is written."""

import numpy as np
import pytest
from by_rounds import claim_by_balls

import verirange as vr
from benchmarks import arms
from verirange.floats import evaluate
from verirange.kernel.system import System
from verirange.search.mechanisms.kinematics import kinematics_of
from verirange.search.points import scatter

trace = vr.Problem.trace
SLANTED = [(0.1, np.pi / 4, 0.3), (0.3, np.pi / 6, 0), (0.1, np.pi / 4, 0.05), (0.2, 1, 0.3)]


def stanford(q):
    right = np.pi / 2
    rows = [(0, -right, 0.4), (0, right, 0.15), (0, -right, q[2]), (0, right, 0), (0, 0, 0.2)]
    return arms.from_base(q[[0, 1, 3, 4, 5]], rows)


def snake(q):
    angles = np.cumsum(q + 0.1)
    return np.cos(angles).sum(), np.sin(angles).sum()


WAYS = arms.WRITTEN | {
    "degrees": lambda: trace(lambda q: arms.by_quaternions(np.radians(q)), q=[(-170, 190)] * 6),
    "three digits": lambda: trace(lambda q: arms.from_base(q, SLANTED, 3), q=arms.LIMITS[:4]),
    "a slide": lambda: trace(stanford, q=[(-3, 3), (-2, 2), (0.3, 1), (-3, 3), (-2, 2), (-3, 3)]),
    "a heading": lambda: trace(lambda q: (*arms.summed(q), q.sum()), q=[(-1, 1)] * 6),
    "a snake": lambda: trace(snake, q=[(-0.5, 0.5)] * 16),
    "sixteen joints": lambda: arms.random_arm(16),
}


def found(problem):
    with np.errstate(all="ignore"):
        return kinematics_of(problem)


def samples(problem):
    system = System.of(problem, range(len(problem.outputs)))
    return scatter(np.random.default_rng(1), system, 2000, 0.5)


@pytest.mark.parametrize("way", WAYS)
def test_a_stand_in_is_found(way):
    problem = WAYS[way]()
    kinematics, points = found(problem), samples(problem)
    assert list(kinematics.variables) == sorted(kinematics.variables, reverse=True)
    assert np.allclose(*(evaluate(x, points) for x in (problem.graph, kinematics.stand_in)))


def test_a_full_turn_is_found_through_half_angles():
    assert found(WAYS["quaternions"]()).turning == (False, True, False, False, False)


@pytest.mark.parametrize(
    "change",
    [
        lambda q: arms.from_base(q) * [1, 1, 2],
        lambda q: arms.from_base(q + np.roll(q, 2) / 2),
        lambda q: arms.from_base(np.tanh(q)),
    ],
    ids=["stretched", "coupled", "not affine"],
)
def test_what_has_none(change):
    assert found(trace(change, q=arms.LIMITS)) is None


@pytest.mark.parametrize(
    ("way", "share"), [("three digits", 0.04), ("planar, summed angles", 0.01)]
)
def test_the_certificate_is_about_the_formulas_as_they_were_written(way, share):
    problem = WAYS[way]()
    stored = vr.Certificate(problem, claim_by_balls(problem, share)).to_bytes()
    result = vr.check(vr.Certificate.from_bytes(stored), problem)
    assert result.rules["stand-in"] == 1 and "stand-in" in result.export()
    values = evaluate(problem.graph, samples(problem))
    verdicts = result.classify(values)
    assert "outside" not in verdicts and "inside" in verdicts
    rng = np.random.default_rng(0)
    points = rng.uniform(values.min(axis=0), values.max(axis=0), (2000, values.shape[1]))
    for point in points[result.classify(points) == "inside"][:3]:
        assert vr.contains(problem, point).verdict == "proved"


def test_a_point_beyond_reach_is_refuted_by_the_stand_in():
    answer = vr.contains(WAYS["from the base"](), (0.81, 0, 0.33))
    assert answer.verdict == "refuted" and "stand-in" in answer.rules
