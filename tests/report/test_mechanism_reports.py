"""Each way of showing a range that is proved as a mechanism."""

import json
import math
import re
from collections import Counter
from functools import cache

import numpy as np
import pytest
from attrs import evolve
from by_hand import altered
from explained import without_inputs

import verirange as vr
from tests.kernel.mechanisms.rigging import SHAPES, UNIT, block, claimed, searched, tube
from verirange.cli import summary
from verirange.kernel.claims import QueryClaim
from verirange.kernel.geometry.cells import cells_of, locate
from verirange.readers.targets import spans_of
from verirange.report.proofs.explain import REASONS
from verirange.search.goals.levels import outside

BALLS = {"outside": [(3.5, 0, 0, 2.4)], "inside": [(0.01, 0.023, 0, 0.9)]}


def conclusions(result):
    return dict(result.graph().nodes(data="conclusion"))


@cache
def lathe(where=None):
    return vr.check(searched("lathe", where))


def test_the_joints_are_named_from_the_tip_on():
    said = conclusions(vr.check(claimed(tube(t="-pi, pi", pieces=6))))
    assert [said[f"stage 0, joint {k}"] for k in range(3)] == [
        "r ∈ [1, 2] moves the point rigidly, in 6 pieces",
        "t ∈ [-pi, pi] moves the point rigidly, in 6 pieces; one turn stands for all",
        "h ∈ [-0.5, 0.5] moves the point rigidly, in 6 pieces",
    ]


def test_joints_that_are_listed_in_another_order_keep_their_limits():
    rigged = block(first="c", second="b; c", a="-1, 1.5", b="-1, 1.25", pieces=8)
    box = [(0, 8), (0, 4), (2, 8)]
    said = conclusions(vr.check(claimed(rigged, inside=[(0.51, -0.4, 0, 0.2)], box=box)))
    assert [said[f"stage 0, joint {k}"][0] for k in range(3)] == ["c", "b", "a"]
    assert said["stage 0, box 0"].endswith("about c = -1 to 1, b = -1 to 0.125, a = -0.375 to 1.5")


def test_a_box_gives_its_angles_and_the_joints_that_stay():
    box, ball = [(0, 48), (36, 36), (0, 48), (12, 54)], (1.5, 0.01, 0, 0.3)
    said = conclusions(vr.check(claimed(SHAPES["lathe"], inside=[ball] * 2, box=box)))
    assert said["stage 0, box 0"] == (
        "reaches all of 2 balls, as its faces wind round them: "
        "about a = 1 to 2, b = 0.25, c = -0.5 to 0.5, t = -1.57 to 3.93"
    )
    assert said["stage 0, outside"].endswith("no value lies in any of 0 balls")


@pytest.mark.parametrize("where", [None, "f2 >= 0"])
def test_the_census_counts_the_steps_that_are_shown(where):
    result = lathe(where)
    claim, shown = result.certificate.claim, Counter(x for _, x in result.graph().nodes("rule"))
    counts = {"joint": 4, "clearance": 1, "winding": len(claim.mechanism.boxes)}
    assert result.rules == counts | ({"stage": 1} if where else {})
    assert result.rules.items() <= shown.items() and result.steps == sum(result.rules.values())
    assert summary.record(result)["steps"] == result.steps
    cells = [re.search(r"parts of ([\d,]+) cell", x) for x in conclusions(result).values()]
    hosted = (claim.mechanism.cell_hosts >= 0).sum()
    assert sum(int(x[1].replace(",", "")) for x in cells if x) == hosted


def test_stage_0_brackets_the_volume_before_the_constraint():
    said, volume = conclusions(lathe("f2 >= 0")), math.pi * (4.25 - 1)
    for k, exact in enumerate([volume, volume / 2]):
        lo, hi = json.loads(said[f"stage {k}"].rpartition(" is in ")[2])
        assert 0.1 * exact < lo <= exact <= hi < 2 * exact


def test_explain_names_a_box_or_a_ball_that_has_the_point():
    result, seen = lathe(), set()
    grid, own = result.certificate.claim.grid, result.certificate.claim.mechanism
    points = np.random.default_rng(0).uniform(-1, 1, (60, 3)) * (2.2, 2.2, 0.6)
    for point in points:
        head, reason, step = without_inputs(result, point)
        units = np.ldexp(point, np.negative(grid.exponents)) - grid.origin - 4 * UNIT
        outer = np.linalg.norm(own.outside.centres - units, axis=1) < own.outside.radii
        [cell] = locate(
            cells_of(result.certificate.claim.cuts.depths, 3), units[:, None].astype(int) + 4 * UNIT
        )
        if reason == REASONS["wound"]:
            seen.add(host := int(re.match(r"  stage 0, box (\d+) \(winding\)", step)[1]))
            assert head.endswith("is inside.") and host == own.cell_hosts[cell]
        if reason == REASONS["cleared"]:
            seen.add("outside")
            assert head.endswith("is outside.") and outer.any()
            assert step.startswith("  stage 0, outside (clearance)")
    assert "outside" in seen and len(seen) > 2


def test_explain_names_the_cell_that_is_undecided():
    result = vr.check(claimed(block(pieces=8), **BALLS, depth=1))
    _, reason, step = without_inputs(result, (-3, 3, 3))
    assert reason == REASONS["unballed"].format(cell=6) and step.startswith("  stage 0 (start)")
    assert without_inputs(result, (-5, 0, 0))[1] == REASONS["past"]


def test_after_a_stage_no_ball_is_given_as_the_reason():
    """The balls are of the state. This point is reached there, and fails the constraint."""
    point = 1.5, 0.1, -0.2
    assert without_inputs(lathe(), point)[1] == REASONS["wound"]
    head, _, step = without_inputs(lathe("f2 >= 0"), point)
    assert head.endswith("is outside.") and step.startswith("  stage 1 (stage)")


def test_an_answer_shows_the_mechanism_of_its_range():
    certificate, point = searched("lathe", inner=False), [0.1, 0.1, 0.1]
    proof = outside(range(3), np.transpose([point, point]))
    target = spans_of(certificate.subject, point)
    claim = QueryClaim("avoids", target, True, (proof,), ranges=(certificate.claim,))
    result = vr.check(evolve(certificate, claim=claim))
    assert result.rules == {"outside": 1, "joint": 4, "clearance": 1}
    assert "range 0, stage 0, joint 3" in conclusions(result)


def test_pieces_that_no_rule_reads_are_not_shown():
    certificate = claimed(block(pieces=8), **BALLS, depth=1)
    strange = vr.check(altered(certificate, "claim.pieces.rules", [0, 7, 9]))
    assert strange.export() == vr.check(certificate).export()
    assert strange.rules == vr.check(certificate).rules


def test_boxes_keep_to_their_side():
    result, distance = lathe(), SHAPES["lathe"].distance
    volume = math.pi * (4.25 - 1)
    inner, outer = (np.diff(boxes).prod(axis=1).sum() for boxes in (result.inner, result.outer))
    assert 0.2 * volume < inner <= volume <= outer
    for end in (0, 1):
        assert (distance(*result.inner[..., end].T) < 0).all()
    with pytest.raises(vr.InputError, match="has no such lists"):
        result.bisection_lists()
