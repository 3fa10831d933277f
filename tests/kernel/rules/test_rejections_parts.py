"""Ranges that are made of others: what carries over, and a false claim for each guard."""

import numpy as np
import pytest
from attrs import evolve
from by_hand import (
    INF,
    LINE,
    PLANE,
    SQUARE,
    UNIT,
    altered,
    covered,
    cuts,
    paves,
    problem,
    rejection,
    sheet,
    tile,
)

from verirange import Certificate, InputError, check
from verirange.base import quotas
from verirange.kernel.claims import Allowed, Part
from verirange.kernel.rules.parts import on_outputs
from verirange.readers.targets import spans_of

HALF = problem("x", "x >= 0.5", x="0, 1")
WIDE = problem("x", "x >= 0.5", x="-1, 2")


def interval(subject, outer, inner=None, **options):
    """The claim that a line's range lies between two intervals, which the identity reaches."""
    tiles = [tile(inner, inner)] if inner else []
    return cuts(subject, sheet(covered(outer), tiles=tiles), depth=6, **options).claim


def joined(subject, *parts, normal=(1,), depth=6, **options):
    claim = cuts(subject, normal=normal, depth=depth, **options).claim
    return Certificate(subject, evolve(claim, parts=parts))


WHOLE = interval(LINE, UNIT, UNIT)
ABOVE_HALF = Allowed([(-1, 2)], interval(WIDE, (-1, 2), (0.5, 2)))
CUT = joined(HALF, Part(WHOLE, (0,), ABOVE_HALF))
SHEET = cuts(PLANE, sheet(covered(*SQUARE), tiles=[tile(SQUARE, SQUARE)]), normal=(1, 0), depth=5)


def test_inner_sets_are_united_and_outer_ones_intersected():
    left, right = interval(LINE, (-2, 1), (0, 0.6)), interval(LINE, (0, 3), (0.4, 1))
    result = check(joined(LINE, Part(left), Part(right)))
    assert 0.99 < result.volume.lo <= 1 <= result.volume.hi < 1.01
    words = result.classify([-1, 0.1, 0.9, 2]).tolist()
    assert words == ["outside", "inside", "inside", "outside"]


def test_of_no_parts_nothing_is_known():
    result = check(joined(LINE))
    assert result.volume == (0, INF) and set(result.classify([-9, 0.5, 3])) == {"undecided"}
    assert rejection(joined(LINE, outer=1e300)) == "the outer volume is inf"


def test_with_a_constraint_dropped_only_the_outer_set_carries_over():
    result = check(joined(HALF, Part(WHOLE, (0,))))
    assert result.classify([0.25, 0.75, 2]).tolist() == ["undecided", "undecided", "outside"]
    assert rejection(joined(HALF, Part(WHOLE, (0,)), inner=0.1)) == "the inner volume is only 0.0"


def test_a_constraint_on_the_outputs_cuts_the_inner_set():
    result = check(CUT)
    assert result.classify([0.25, 0.75]).tolist() == ["undecided", "inside"]
    assert 0.49 < result.volume.lo <= 0.5


def test_a_dropped_constraint_may_be_undefined():
    subject = problem("x", "sqrt(x - 0.5) <= 9", x="0, 1")
    assert check(joined(subject, Part(WHOLE, (0,))))._proved.partial
    rooted = problem("x", "sqrt(x + 1) <= 9", x="0, 1")
    assert not check(joined(rooted, Part(WHOLE, (0,))))._proved.partial
    assert check(joined(subject, Part(interval(subject, UNIT))))._proved.partial


def test_a_range_of_more_outputs_is_projected():
    subject = problem("x; y", x="0, 1", y="0, 2")
    box = [UNIT, (0, 2)]
    whole = cuts(subject, sheet(covered(*box), tiles=[tile(box, box)]), normal=(1, 0), depth=5)
    for output, length in ((0, 1), (1, 2)):
        volume = check(joined(subject, Part(whole.claim), outputs=(output,))).volume
        assert length - 0.6 < volume.lo <= length <= volume.hi < length + 0.01


def test_a_projection_is_no_range_of_more_outputs():
    part = Part(cuts(PLANE, sheet(covered(UNIT)), outputs=(0,)).claim)
    assert rejection(joined(PLANE, part, normal=(1, 0), depth=2)) == "part 0, it lacks an output"


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        ("cuts", None, "parts need cut cells, and no sheets"),
        ("sheets", WHOLE.sheets, "parts need cut cells, and no sheets"),
        ("grid.origin", (2**60,), "the grid's origin is too far out for its unit"),
        ("parts.0.dropped", (1,), "part 0, it drops what is no constraint"),
        ("parts.0.dropped", (0, -1), "part 0, it drops what is no constraint"),
        ("parts.0.dropped", (0, 0), "part 0, it drops a constraint twice"),
        ("parts.0.claim.window", spans_of(HALF, (0, 0.25)), "part 0, it has a window"),
        ("parts.0.claim", paves(LINE, sheet(covered(UNIT))).claim, "part 0, it has no cut cells"),
        ("parts.0.claim.inner_volume", 2.0, "part 0, the inner volume is only"),
        ("parts.0.allowed.box", [(0.25, 2)], "part 0, allowed, its box may leave out some"),
        ("parts.0.allowed.box", [(-1, INF)], "part 0, allowed, its box is empty or not finite"),
        ("parts.0.allowed.box", [(2, -1)], "part 0, allowed, its box is empty or not finite"),
        ("parts.0.allowed.box", [(-1, 2)] * 2, "part 0, allowed, box has shape"),
        (
            "parts.0.allowed.claim",
            interval(WIDE, (-1, 2), (0, 2)),
            "part 0, allowed, sheet 0, tile 0",
        ),
        ("parts.0.allowed.claim.window", spans_of(HALF, UNIT), "part 0, allowed, it has a window"),
    ],
)
def test_a_false_cut(path, value, reason):
    assert rejection(altered(CUT, f"claim.{path}", value)).startswith(reason)


def test_a_constraint_that_reads_an_input_is_no_cut():
    subject = problem("x", "x + u >= 1", x="0, 1", u="0, 0.5")
    whole = cuts(problem("x", x="0, 1", u="0, 0.5"), sheet(covered(UNIT))).claim
    reason = rejection(joined(subject, Part(whole, (0,), ABOVE_HALF)))
    assert reason == "part 0, allowed, a constraint that it drops reads more than the outputs"


def test_each_constraint_of_a_cut_must_read_only_the_outputs():
    subject = problem("x", "x >= 0.5; u <= -1", x="0, 1", u="0, 1")
    whole = cuts(problem("x", x="0, 1", u="0, 1"), sheet(covered(UNIT))).claim
    assert "reads more than" in rejection(joined(subject, Part(whole, (0, 1), ABOVE_HALF)))


def test_an_output_stands_for_itself_even_if_it_is_made_of_another():
    subject = problem("x; 2*x", "2*x <= 1", x="0, 1")
    graph = on_outputs(subject, (0, 1), (0,))
    assert graph.select([2]).variables == (1,)


def test_each_side_of_the_box_of_a_cut_is_finite():
    subject = problem("x; y", "x >= 0.5", x="0, 1", y="0, 1")
    part = Part(SHEET.claim, (0,), Allowed([UNIT, (0, INF)], SHEET.claim))
    assert "not finite" in rejection(joined(subject, part, normal=(1, 0), depth=1))


def test_a_range_in_a_window_excludes_nothing_beyond_that():
    paving = check(joined(LINE, Part(WHOLE), window=(2, 3)))._paving
    assert paving.excludes(np.array([(2.0, 3.0)])) and not paving.excludes(np.array([(0.0, 3.0)]))


def test_a_cut_is_on_the_same_outputs_in_the_same_order():
    subject = problem("x; y", "x >= 0.5", x="0, 1", y="0, 1")
    allowed = Allowed(SQUARE, cuts(subject, sheet(covered(*SQUARE)), normal=(1, 0), depth=1).claim)
    swapped = evolve(allowed, claim=evolve(allowed.claim, outputs=(1, 0)))
    options = {"normal": (1, 0), "depth": 1}
    assert check(joined(subject, Part(SHEET.claim, (0,), allowed), **options)).volume.hi >= 0.5
    reason = rejection(joined(subject, Part(SHEET.claim, (0,), swapped), **options))
    assert reason == "part 0, allowed, it has other outputs"
    reason = rejection(joined(subject, Part(SHEET.claim, (0,), ABOVE_HALF), outputs=(0,)))
    assert reason == "part 0, allowed, its part has other outputs"


def nested(depth):
    claim = WHOLE
    for _ in range(depth):
        claim = joined(LINE, Part(claim), depth=0).claim
    return Certificate(LINE, claim)


def test_there_is_a_quota_on_parts_however_they_are_nested():
    reason = f"it is made of more than {quotas.PARTS} ranges"
    assert check(nested(quotas.PARTS)).volume.hi >= 1
    assert rejection(nested(quotas.PARTS + 1)) == reason
    assert rejection(joined(HALF, *CUT.claim.parts * (quotas.PARTS // 2 + 1))) == reason


def test_a_file_holds_the_parts():
    again = Certificate.from_bytes(CUT.to_bytes())
    assert again.to_bytes() == CUT.to_bytes() and check(again).volume == check(CUT).volume


def test_a_file_that_is_nested_past_all_reason_is_refused():
    head, tail = joined(LINE, depth=0).to_bytes().decode().split('"claim": ')
    opening = tail[: tail.index('"parts"')] + '"parts": [{"dropped": [], "allowed": null, "claim": '
    text = f'{head}"claim": {opening * 250}{tail[:-2]}{"}]}" * 250}}}'
    with pytest.raises(InputError, match="nested too deeply"):
        Certificate.from_bytes(text.encode())


def test_version_2_has_no_parts():
    with pytest.raises(InputError, match="claim: the field 'parts' is unknown"):
        Certificate.from_bytes(CUT.to_bytes().replace(b'"version": 3', b'"version": 2'))
