"""The public verbs, on chains that are too much for the direct method."""

import math

import numpy as np
import pytest
from chained import TORQUE, UNIT, cubics, iterated, trace

import verirange as vr
from verirange.kernel.claims import Rule

UNHURRIED = {"time_limit": math.inf}
TERMS = 12
SUM, TOP = cubics(TERMS), 2 * TERMS


def rechecked(result):
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()), result.problem)
    assert again.statement == result.statement
    return again


def rests_on_stages(result):
    claim = result.certificate.claim
    return bool(claim.ranges) and any(Rule.OUTSIDE in x.tree.rules for x in claim.exclusions)


def test_a_range_is_closed_by_stages_and_workers_do_not_change_it():
    alone, shared = (vr.range_of(SUM, 0.01, jobs=jobs, **UNHURRIED) for jobs in (1, 2))
    assert alone.certificate.claim.stages and (alone.stopped, alone.gap <= 0.01) == ("gap", True)
    assert rechecked(alone).volume.lo <= 2 * TOP <= alone.volume.hi
    assert shared.certificate.to_bytes() == alone.certificate.to_bytes()


def test_bounds_are_closed_by_stages():
    result = vr.bounds(SUM, 0.01, **UNHURRIED)
    assert result.stopped == "tolerance" and rests_on_stages(result)
    extremes = rechecked(result)["f"]
    least, most = extremes.min, extremes.max
    assert least.lo <= -TOP <= least.hi and most.lo <= TOP <= most.hi


@pytest.mark.parametrize(
    ("verb", "target", "verdict"),
    [
        (vr.contains, [TOP + 0.5], "refuted"),
        (vr.avoids, [(TOP + 0.5, math.inf)], "proved"),
        (vr.within, [(-TOP - 0.5, TOP + 0.5)], "proved"),
    ],
)
def test_a_question_is_settled_by_an_outer_set(verb, target, verdict):
    answer = verb(SUM, target, **UNHURRIED)
    assert rechecked(answer).verdict == verdict and rests_on_stages(answer)


@pytest.mark.parametrize(
    ("verb", "target", "verdict"),
    [
        (vr.contains, [TOP - 0.125], "proved"),
        (vr.avoids, [(TOP - 0.125, math.inf)], "refuted"),
        (vr.within, [(-TOP, TOP - 0.125)], "refuted"),
    ],
)
def test_and_is_not_where_the_target_is_just_reached(verb, target, verdict):
    assert verb(SUM, target, time_limit=0.5).verdict in (verdict, "undecided")


def test_an_easy_chain_is_left_to_the_direct_method():
    easy = trace(lambda q: (q * np.arange(1, 9)).sum(), q=UNIT * 8)
    assert not vr.range_of(easy, **UNHURRIED).certificate.claim.stages
    assert not vr.bounds(easy, **UNHURRIED).certificate.claim.ranges


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"time_limit": 0}, "time-limit"),
        ({"time_limit": 0.4}, "time-limit"),
        ({"memory_limit": 0.01, **UNHURRIED}, "memory"),
    ],
)
def test_a_tiny_limit_leaves_a_true_result_and_its_reason(limits, reason):
    result = vr.range_of(SUM, 1e-9, **limits)
    assert result.stopped == reason and result.volume.lo <= 2 * TOP <= result.volume.hi
    result = vr.bounds(SUM, 1e-12, **limits)
    assert result.stopped == reason and result["f"].max.lo <= TOP <= result["f"].max.hi


def test_a_chain_through_a_pole_is_left_to_the_direct_method():
    result = vr.range_of(iterated(lambda x, u: [1 / x + u], UNIT, TORQUE, 3), time_limit=0.5)
    assert result.volume.hi == math.inf and not result.certificate.claim.stages
