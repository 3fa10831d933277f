"""Which problems are mechanisms, and the ranges and answers that the search proves for them."""

import math

import numpy as np
import pytest
from by_rounds import claim_by_balls

import verirange as vr
from verirange.floats import evaluate
from verirange.kernel.system import System
from verirange.search.mechanisms.kinematics import kinematics_of
from verirange.search.mechanisms.method import tail_of_mechanism
from verirange.search.points import scatter

trace = vr.Problem.trace
PANDA = vr.Problem.example("panda")
TURN = ("-pi", "pi")


def turned(axis, angle, point):
    """By Rodrigues' formula, about an axis of length 1."""
    along = axis * (axis @ point)
    return along + (point - along) * np.cos(angle) + np.cross(axis, point) * np.sin(angle)


def random_arm(seed, count, scale=1.0):
    """Joints about, and along, axes of any direction. Some have a full turn."""
    rng = np.random.default_rng(seed)
    axes = (
        rng.choice([-1, 1], (count, 3))
        * rng.permuted([(3, 4, 0), (0, 0, 5)] * count, axis=1)[:count]
    )
    links, slides = rng.uniform(-1, 1, (count, 3)), rng.random(count) < 0.25
    ends = np.sort(rng.uniform(-2, 2, (count, 2))) + np.array([-0.3, 0.3])

    def tip(q):
        point = np.array([0.25, 0.125, 0.5])
        for axis, link, slide, value in zip(axes, links, slides, q, strict=True):
            way = axis / 5
            point = link + (point + way * value if slide else turned(way, value, point))
        return scale * point

    return trace(tip, q=[TURN if rng.random() < 0.3 else tuple(own) for own in ends.tolist()])


def hollow(r, a, b, c):
    """A slide, carried by three turns: the shell between the radii 1 and 2."""
    x, z = r * np.cos(a), r * np.sin(a)
    x, y = x * np.cos(b), x * np.sin(b)
    return x, y * np.cos(c) - z * np.sin(c), y * np.sin(c) + z * np.cos(c)


SHELL = trace(hollow, r=(1, 2), a=(-2, 2), b=TURN, c=(0, 1))


def by_balls(problem, share=0.04):
    claim = claim_by_balls(problem, share)
    assert claim.mechanism
    return vr.check(vr.Certificate(problem, claim))


def values_of(problem, count=4000):
    system = System.of(problem, range(len(problem.outputs)))
    found = evaluate(system.graph, scatter(np.random.default_rng(1), system, count, 0.5))
    return found[(found[:, system.outputs :] < 0).all(axis=1), : system.outputs]


def test_the_joints_are_found_from_the_tip_on():
    assert kinematics_of(PANDA).variables == (5, 4, 3, 2, 1, 0)


def test_a_slide_is_taken_before_the_turns_that_carry_it():
    rig = kinematics_of(SHELL)
    assert (rig.variables, rig.turning) == ((0, 1, 2, 3), (False, False, True, False))


def test_a_tool_point_that_is_a_hair_off_the_last_axis():
    rows = [(0.5, "1.57079632679", 0.25, (-3, 3))] * 4 + [(0, 0, 0.1, (-3, 3))]
    assert len(kinematics_of(vr.Problem.from_dh(rows, offset="1e-13,0,0.1")).variables) == 5


def bent(last):
    return trace(lambda q: last(*hollow(*q[:4]), q[4]), q=[(1, 2)] * 5)


@pytest.mark.parametrize(
    "problem",
    [
        bent(lambda x, y, z, u: (x * u, y * u, z * u)),
        bent(lambda x, y, z, u: (x + u * y, y, z)),
        bent(lambda x, y, z, u: (x + u, y, z**2)),
        bent(lambda x, y, z, u: (x + u, y, 0)),
        bent(lambda x, y, z, u: (x + u, y)),
        trace(lambda q: hollow(q[0], q[1], q[2], q[3] + q[1]), q=[(1, 2)] * 4),
        vr.Problem.example("puma560"),
    ],
    ids=["scaled", "sheared", "squared", "flat", "plane", "coupled", "three joints"],
)
def test_what_is_no_mechanism(problem):
    with np.errstate(all="ignore"):
        assert kinematics_of(problem) is None


def test_a_constraint_on_a_joint_and_a_step_that_is_not_rigid_follow_as_a_stage():
    scaled = bent(lambda x, y, z, u: (x * u, y * u, z * u))
    for problem in (PANDA.where("z >= q1"), scaled):
        with np.errstate(all="ignore"):
            chain, _ = tail_of_mechanism(problem, range(len(problem.outputs)))
        assert len(chain.states) == 1


def test_a_known_volume_is_bracketed():
    result = by_balls(SHELL, 0.02)
    assert 0.7 * result.volume.hi <= result.volume.lo <= 28 / 3 * math.pi <= result.volume.hi
    assert result.classify([(0, 0, 0), (1.5, 0.1, 0.2)]).tolist() == ["outside", "inside"]


@pytest.mark.parametrize(
    ("seed", "count", "scale"), [(0, 4, 1), (1, 5, 1e3), (2, 6, 2.0**-40), (3, 8, 1)]
)
def test_a_random_arm_reaches_its_inner_set_and_stays_in_its_outer_one(seed, count, scale):
    problem = random_arm(seed, count, scale)
    result, values = by_balls(problem), values_of(problem)
    assert "outside" not in result.classify(values)
    rng, lo, hi = np.random.default_rng(seed), values.min(axis=0), values.max(axis=0)
    points = rng.uniform(lo, hi, (2000, 3))
    verdicts = result.classify(points)
    assert {"inside", "outside"} <= set(verdicts)
    for point in points[verdicts == "inside"][:4]:
        assert vr.contains(problem, point).verdict == "proved"


def test_a_range_is_proved_as_a_mechanism_with_no_hint():
    result = vr.range_of(PANDA, 0.4)
    assert result.done and result.rules["joint"] == 6
    assert result.volume.lo <= 2.56 and result.volume.hi >= 2.50


def test_a_point_beyond_reach_is_refuted():
    answer = vr.contains(PANDA, (0.95, 0, 0.333))
    assert answer.verdict == "refuted" and "clearance" in answer.rules


def test_tables_that_would_not_fit_the_memory_end_the_search():
    result = vr.range_of(PANDA, 0.001, memory_limit=20)
    assert result.stopped == "memory" and "outside" not in result.classify(values_of(PANDA))
