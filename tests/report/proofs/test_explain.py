"""`explain` agrees with `classify`, and names steps that bear on the point."""

import re

import numpy as np
import pytest
from explained import RANGES, meets, points_of, range_of, without_inputs

import verirange as vr
from verirange.report.proofs.explain import REASONS
from verirange.report.words.caveats import NOT_WORST_CASE

VERDICTS = {
    "inside": {"tile", "inclusion", "seed", "pulled", "wound", "united", "loop"},
    "outside": {"miss", "beyond", "hull", "unswept", "past", "cleared", "excluded"},
    "undecided": {"walls", "cell", "between", "unmarked", "grid", "window"}
    | {"doubted", "unballed", "unjoined"},
}
KEYS = {text: key for key, text in REASONS.items()}


def test_each_reason_fits_the_verdict_and_the_step():
    used = set()
    for result in map(range_of, RANGES):
        nodes = result.graph().nodes
        for point in points_of(result, 16):
            head, *lines = without_inputs(result, point)
            verdict = result.classify(point)
            assert head.endswith(f" is {verdict}.")
            if verdict == "outside" and result.problem.disturbances:
                assert lines.pop() == NOT_WORST_CASE.sentence
            for line in lines:
                if (sentence := re.sub(r"in cell \d+\b", "in cell {cell}", line)) in KEYS:
                    used.add(reason := KEYS[sentence])
                    assert reason in VERDICTS[verdict]
                    continue
                node = nodes[re.match(r"  (.*?) \(", line)[1]]
                assert line.endswith(node["conclusion"])
                if reason in ("tile", "walls"):
                    assert meets(line, **dict(zip(result.outputs, point, strict=True)))
    assert used == set(REASONS) - {"uncelled"}  # test_stage_reports.py has that one


def test_a_point_on_a_constraint_lies_in_the_wall_of_an_edge():
    lines = range_of("disc").explain((0.6, 0.8)).splitlines()
    assert lines[1] == REASONS["walls"]
    assert all("(wall)" in line and "round is met with equality" in line for line in lines[2:])


def test_a_point_between_the_slabs_of_two_pieces():
    result = range_of("two slabs")
    reasons = [KEYS[result.explain((x, 0.5)).splitlines()[1]] for x in (0.1, 0.25, 0.5, 0.75, 1.1)]
    assert reasons == ["tile", "walls", "between", "walls", "grid"]


def test_a_hole_is_marked_by_a_miss():
    assert "(miss) on f0" in range_of("ring").explain((0, 0))


@pytest.mark.parametrize("x", [np.nan, np.inf])
def test_nothing_is_claimed_of_a_point_that_is_not_finite(x):
    assert (
        range_of("ring").explain((x, 0)) == f"f0 = {x}, f1 = 0 is undecided.\n{REASONS['window']}"
    )


def test_an_empty_range_of_one_output():
    result = vr.range_of(vr.Problem.trace(lambda x: x, x=(0, 1), constraints="x >= 2"))
    assert result.explain(0.5).startswith(f"f = 0.5 is outside.\n{REASONS['hull']}")
