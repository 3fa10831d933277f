"""The reference problems, against their known answers."""

import math

import numpy as np
import pytest

import verirange as vr

example = vr.Problem.example
UNHURRIED = {"time_limit": math.inf}

AREAS = {
    "linear": (32, 32),
    "cubic": (343, 343),
    "sphere": (0.671735832459, 0.671735832461),
    "shower": (512.834629837, 512.834629839),
    "arm2": (20.5067026843, 20.5067026845),
    "henon3": (0.0108, 0.0108),
    "henon_disc": (0.942477796076, 0.942477796078),
    "drift": (2.625, 2.625),
    "disc": (3.141592653589, 3.141592653590),
}


@pytest.mark.parametrize("name", AREAS)
def test_a_two_percent_gap_brackets_the_known_area(name):
    result = vr.range_of(example(name), 0.02, **UNHURRIED)
    assert (result.stopped, result.gap <= 0.02) == ("gap", True)
    assert result.volume.lo <= AREAS[name][0] <= AREAS[name][1] <= result.volume.hi


@pytest.mark.parametrize(
    ("name", "gap", "volume"),
    [
        ("ball", 0.15, 4 * math.pi / 3),
        ("shell", 0.05, 7 / 8 * (math.cos(0.3) - math.cos(2))),
        ("stewart", 0.2, 0.0822),
    ],
)
def test_solids_bracket_their_known_volumes(name, gap, volume):
    result = vr.range_of(example(name), gap, **UNHURRIED)
    assert (result.stopped, result.gap <= gap) == ("gap", True)
    assert result.volume.lo <= volume <= result.volume.hi


def test_the_reactions_bracket_their_known_area():
    result = vr.range_of(example("series"), 0.4, **UNHURRIED)
    assert result.stopped == "gap" and result.volume.lo <= 0.1820 < 0.1821 <= result.volume.hi


def test_the_reactions_reach_their_gap_in_a_window():
    window = {"Ca": (0.1, 0.35), "Cb": (0.45, 0.65)}
    result = vr.range_of(example("series"), 0.001, window=window, **UNHURRIED)
    assert (result.stopped, result.gap <= 0.001) == ("gap", True)
    assert result.volume.lo <= 0.020750 <= result.volume.hi


def test_the_disc_takes_few_steps():
    result = vr.range_of(example("disc"), 0.001, **UNHURRIED)
    assert (result.gap <= 0.001, result.steps <= 1500) == (True, True)
    assert result.volume.lo <= math.pi <= result.volume.hi


@pytest.mark.parametrize("name", ["sextic", "lissajous", "arm3"])
def test_the_other_planar_problems_close_their_gap(name):
    assert vr.range_of(example(name), 0.05, **UNHURRIED).gap <= 0.05


def test_a_window_limits_the_boxes_and_both_volumes():
    window = {"flow": (10, 20), "temp": (70, 100)}
    result = vr.range_of(example("shower"), window=window, **UNHURRIED)
    assert result.volume.lo <= 300 * (2 * math.log(20 / 9) - 1) <= result.volume.hi
    assert (result.outer[..., 0] >= [10, 70]).all()
    assert (result.outer[..., 1] <= [20, 100]).all()
    assert result.classify([[12, 90], [19, 72], [5, 90]]).tolist() == [
        "inside",
        "outside",
        "undecided",
    ]


def test_a_tenth_of_the_gap_takes_under_five_times_the_steps():
    coarse, fine = (vr.range_of(example("cubic"), gap, **UNHURRIED) for gap in (1e-2, 1e-3))
    assert coarse.steps < fine.steps < 5 * coarse.steps


def test_no_region_of_the_torus_is_left_out():
    result = vr.range_of(example("torus"), 0.001, **UNHURRIED)
    assert result.volume.lo > 86.1
    angles = np.linspace(0.1, 2 * np.pi - 0.1, 60)
    ring = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    assert (result.classify(np.vstack([2.5 * ring, 3.5 * ring, 4.5 * ring])) == "inside").all()


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("doppler1", -137.6385, -0.03395182),
        ("jetEngine", -1660.041, 4817.307),
        ("kepler2", 128, 514.5189),
    ],
)
def test_bounds_reach_their_tolerance_and_hold_the_sampled_range(name, least, most):
    result = vr.bounds(example(name), **UNHURRIED)
    found = result["f"]
    assert result.stopped == "tolerance"
    assert found.min.lo <= least < most <= found.max.hi
    for bracket in (found.min, found.max):
        assert bracket.hi - bracket.lo <= 1e-6 * (found.max.lo - found.min.hi)


@pytest.mark.parametrize(("x", "verdict"), [("3.4999", "proved"), ("3.5001", "refuted")])
def test_the_arm_is_decided_next_to_its_full_reach(x, verdict):
    assert vr.contains(example("arm2"), [x, 0], **UNHURRIED).verdict == verdict


def test_seven_joints_reach_a_whole_box():
    target = [("0.3", "0.6"), ("-0.2", "0.2"), ("0.2", "0.6")]
    assert vr.contains(example("panda"), target, **UNHURRIED).verdict == "proved"


def test_an_arm_with_an_uncertain_link_reaches_its_inner_points_at_every_length():
    def arm(a, b, w):
        return (2 + w) * np.cos(a) + 1.5 * np.cos(a + b), (2 + w) * np.sin(a) + 1.5 * np.sin(a + b)

    problem = vr.Problem.trace(arm, a=(-1, 2), b=(-2, 2.5), disturbances={"w": (-0.05, 0.05)})
    result = vr.range_of(problem, 0.05, **UNHURRIED)
    rng = np.random.default_rng(0)
    points = rng.uniform(-3.5, 3.5, (20_000, 2))
    x, y = points[result.classify(points) == "inside"].T
    link = 2 + np.clip(rng.uniform(-0.08, 0.08, len(x)), -0.05, 0.05)
    b = np.arccos((x**2 + y**2 - link**2 - 1.5**2) / (3 * link)) * [[1], [-1]]
    a = np.arctan2(y, x) - np.arctan2(1.5 * np.sin(b), link + 1.5 * np.cos(b))
    a = (a + 1) % (2 * np.pi) - 1
    assert result.gap <= 0.05
    assert len(x) > 5000
    assert ((a <= 2) & (b >= -2) & (b <= 2.5)).any(axis=0).all()
