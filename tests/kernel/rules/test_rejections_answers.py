"""False evidence, and true evidence that does not give the answer or the bounds claimed."""

import math

import numpy as np
import pytest
from attrs import evolve
from by_hand import (
    ALL,
    DRIFT,
    INF,
    LINE,
    NAN,
    PIECE,
    PLANE,
    SQUARE,
    UNIT,
    Split,
    above,
    accepted,
    altered,
    at_point,
    attained,
    below,
    brackets,
    confined,
    covered,
    excluded,
    missed,
    problem,
    proves,
    reached,
    refutes,
    rejection,
    tile,
)

from verirange.kernel.claims import Tiles

BEYOND = excluded((2, 3), covered(UNIT))
WHOLE = reached(UNIT, tile(UNIT, UNIT))
FIRST = reached(UNIT, tile(SQUARE, UNIT))  # of PLANE's outputs, the first alone
DIAGONAL = problem("x; x", x="0, 1")
HAIR = "1 + 1e-30"


# Exclusions


@pytest.mark.parametrize("box", [(INF, INF), (-INF, -INF), (3, 2), (2, NAN)])
def test_an_exclusion_whose_box_is_empty(box):
    # With no finite end, it would be read as all of space.
    miss = missed((2, INF) if box[0] > 0 else (-INF, -1), covered(UNIT))
    reason = rejection(proves(LINE, "within", (5, 6), excluded(box, miss)))
    assert reason == "exclusion 0, its box is empty"


def test_an_exclusion_that_is_empty_on_one_axis():
    fact = excluded([ALL, (INF, INF)], missed([ALL, (2, INF)], covered(UNIT, UNIT)))
    assert rejection(proves(PLANE, "within", [5, 5], fact)) == "exclusion 0, its box is empty"


@pytest.mark.parametrize("box", [(0, 3), (2, above(3))])
def test_an_exclusion_larger_than_its_miss(box):
    fact = excluded([box, UNIT], missed([(2, 3), UNIT], covered(UNIT, UNIT)))
    reason = rejection(proves(PLANE, "avoids", [box, UNIT], fact))
    assert reason == "exclusion 0, node 0 (missed), the box missed leaves out some of it"


def test_each_part_of_an_exclusion_may_have_its_own_disturbance():
    subject = problem("x + w", x="0, 1", w="0, 3")
    low = missed((-INF, 2), covered((3, 4)), w=(3, 3))
    high = missed((2, INF), covered(UNIT), w=(0, 0))
    assert accepted(proves(subject, "within", 9, excluded(ALL, Split(0, 2, low, high))))
    reason = rejection(proves(subject, "within", 9, excluded(ALL, Split(0, 2, high, low))))
    assert reason == "exclusion 0, node 1 (missed), the box missed leaves out some of it"


# Reaches


@pytest.mark.parametrize("box", [(0, above(1)), (below(0), 1), (0, INF)])
def test_a_reach_larger_than_its_tile(box):
    reason = rejection(proves(LINE, "contains", box, reached(box, tile(UNIT, UNIT))))
    assert reason == "reach, node 0 (tile 0): needs lo ≤ Cy ≤ hi for every y in its box"


def test_a_reach_with_a_leaf_that_has_no_tile():
    certificate = proves(
        LINE, "contains", (0, 2), reached((0, 2), Split(0, 1, tile(UNIT, UNIT), PIECE))
    )
    assert rejection(certificate) == "reach, node 2: its rule has no place in this tree"
    none = Tiles(np.zeros((0, 1, 2)), np.zeros((0, 1)), np.zeros((0, 1, 1)), np.zeros((0, 1, 2)))
    bare = evolve(WHOLE, box=[(0, 2)], tiles=none)
    assert rejection(proves(LINE, "contains", (0, 2), bare)) == "reach, it needs one tile per leaf"


@pytest.mark.parametrize(("limit", "held"), [("1", 0.5), (HAIR, 1)])
def test_a_tile_that_holds_for_only_some_disturbances(limit, held):
    subject, box = problem("x + w", x="0, 2", w=f"0, {limit}"), (held, 2)
    reason = rejection(
        proves(subject, "contains", box, reached(box, tile([(0, 2), (0, held)], box)))
    )
    assert reason == "reach, node 0 (tile 0): the tile does not hold for all of its disturbances"


def test_a_reach_that_leaves_out_an_output_under_disturbances():
    # The range is empty, since the second output never keeps one value.
    subject = problem("x; w", x="0, 1", w="0, 1")
    reason = rejection(proves(subject, "contains", {"f0": UNIT}, FIRST))
    assert reason == "reach, it leaves out an output"


# Witnesses


@pytest.mark.parametrize(
    ("limits", "x"), [("0, 1", above(1)), ("0, 1", below(0)), ("0, 0.1", 0.1), ("pi, 4", math.pi)]
)
def test_a_witness_outside_the_domain(limits, x):
    reason = rejection(proves(problem("x", x=limits), "contains", x, at_point(x)))
    assert reason == "witness, inputs: its box is outside the domain"


@pytest.mark.parametrize(
    ("subject", "reason"),
    [
        (problem("2*x", x="0, 1"), "inputs: needs a·f ≤ 0.5 for a = [1.0] on [[0.5, 0.5]]"),
        (problem("x", "x <= 0.25", x="0, 1"), "inputs, feasibility: needs a·f ≤ 0.0"),
        (problem("x + 0*sqrt(sin(pi*x) - 1 - 1e-30)", x="0, 1"), "inputs: f may be undefined"),
    ],
)
def test_a_witness_that_is_false_infeasible_or_undefined(subject, reason):
    assert rejection(refutes(subject, "avoids", 0.5, at_point(0.5))).startswith(
        f"witness, {reason}"
    )


def test_a_witness_may_lie_across_a_jump():
    subject = problem("atan2(x, -1)", x="-1, 1")
    assert accepted(refutes(subject, "avoids", (-4, 4), attained((-1, 1), (-4, 4))))


def test_one_input_as_a_witness_under_disturbances():
    reason = rejection(refutes(DRIFT, "avoids", 0, attained([(0, 0), (0, 0)], (0, 0))))
    assert reason == "witness, under disturbances, one input proves nothing"


def test_a_witness_with_a_false_reach():
    witness = attained(UNIT, (2, 2), reached((0, 2), tile(UNIT, (0, 2))))
    reason = rejection(refutes(LINE, "avoids", 2, witness))
    assert reason.startswith("witness, reach, tile 0, upper face 0: needs a·f ≥ 2.0")


def test_a_witness_whose_outputs_come_from_different_inputs():
    subject = problem("x; x", x="0, 1", y="0, 1")
    witness = attained([(0, 0), UNIT], [(1, 1), (0, 0)], FIRST)
    reason = rejection(refutes(subject, "avoids", [1, 0], witness))
    assert reason == "witness, a tile lies outside its inputs"


def test_a_witness_whose_image_is_beyond_its_reach():
    witness = attained(SQUARE, [(2, 2), UNIT], FIRST)
    reason = rejection(refutes(PLANE, "avoids", [2, UNIT], witness))
    assert reason == "witness, its image is not reached"


def test_a_witness_is_bounded_in_the_outputs_that_its_reach_leaves_out():
    witness = attained(UNIT, [(1, 1), (0, 0)], WHOLE)
    reason = rejection(refutes(DIAGONAL, "avoids", [1, 0], witness))
    assert reason.startswith("witness, inputs: needs a·f ≤ 0.0 for a = [0.0, 1.0]")


def test_a_witness_whose_image_is_empty():
    # Its ends lie within those of the reach, and its lower end is beyond the target.
    witness = attained(SQUARE, [(5, 1), UNIT], FIRST)
    assert rejection(refutes(PLANE, "within", SQUARE, witness)) == "witness, its image is empty"


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("exclusions.0.box", (2, 3), "exclusion 0, box has shape (2,), where (1, 2) is needed"),
        ("exclusions.0.misses", (), "exclusion 0, it needs one miss per leaf"),
        ("reach.box", SQUARE, "reach, box has shape (2, 2), where (1, 2) is needed"),
        ("witness.image", UNIT, "witness, image has shape (2,), where (1, 2) is needed"),
        ("witness.image", [(NAN, 1)], "witness, its image is empty"),
        ("witness.inputs", [(NAN, 1)], "witness, inputs: its box is not finite"),
        ("witness.inputs", [(1, 0)], "witness, inputs: its box is outside the domain"),
        ("target", (), "the target names no output"),
        ("question", "reaches", "no such question"),
        ("holds", None, "no such question"),
    ],
)
def test_a_malformed_answer(field, value, reason):
    certificate = proves(LINE, "contains", UNIT, BEYOND, WHOLE, at_point(1))
    assert rejection(altered(certificate, f"claim.{field}", value)) == reason


# Questions

NOT_SHOWN = {
    ("contains", True): "nothing shows that the target is reached",
    ("contains", False): "no box that is missed holds a point of the target",
    ("within", True): "f0: it is not confined to the target",
    ("within", False): "no witness lies outside the target",
    ("avoids", True): "no box that is missed holds the target",
    ("avoids", False): "no witness lies in the target",
}
OPEN = excluded((1, 2), covered(UNIT), open=True)
FREE = attained(UNIT, UNIT, WHOLE)
NON_SEQUITURS = {
    "no evidence": [proves(LINE, question, 0.5, holds=holds) for question, holds in NOT_SHOWN],
    "one point for a box": [
        proves(LINE, "contains", (1, 2), at_point(1)),
        proves(LINE, "contains", (1, HAIR), at_point(1)),
        proves(problem("x", x="1, 2"), "contains", ("1 - 1e-30", 1), at_point(1)),
        proves(problem("x", x="-2, -1"), "contains", (-1, "-1 + 1e-30"), at_point(-1)),
        proves(PLANE, "contains", [1, (1, 2)], at_point(1, 1)),
    ],
    "a witness elsewhere": [
        proves(LINE, "contains", 2, at_point(1)),
        refutes(PLANE, "avoids", [1, 2], at_point(1, 1)),
        refutes(LINE, "avoids", (2, 3), FREE),
    ],
    "an image that only meets the target": [
        refutes(LINE, "avoids", (2, 3), attained((1, 1), (1, 2))),
        refutes(DIAGONAL, "avoids", [0, 1], attained(UNIT, SQUARE, WHOLE)),
    ],
    "an image that misses the target by a hair": [
        refutes(LINE, "avoids", (HAIR, 2), at_point(1)),
        refutes(LINE, "avoids", (HAIR, 2), FREE),
    ],
    "an image that only touches the outside": [
        refutes(LINE, "within", UNIT, at_point(0)),
        refutes(LINE, "within", UNIT, at_point(1)),
        refutes(LINE, "within", UNIT, attained((1, 1), (1, 2))),
        refutes(LINE, "within", (0, "1 + sin(pi)"), at_point(1)),
    ],
    "an open exclusion for a closed one": [
        proves(LINE, "avoids", (1, 2), OPEN),
        refutes(LINE, "contains", 1, OPEN),
    ],
    "an exclusion elsewhere": [
        refutes(LINE, "contains", UNIT, BEYOND),
        refutes(PLANE, "contains", SQUARE, excluded([UNIT, (2, 3)], covered(UNIT, UNIT))),
        refutes(LINE, "contains", (0, HAIR), excluded((above(1), 2), covered(UNIT))),
    ],
    "an exclusion of part of the target": [
        proves(LINE, "avoids", (1, 3), BEYOND),
        proves(LINE, "avoids", (HAIR, 2), excluded((above(1), 2), covered(UNIT))),
        proves(PLANE, "avoids", SQUARE, excluded([UNIT, (2, 3)], covered(UNIT, UNIT))),
    ],
    "an exclusion that limits an output which the target leaves free": [
        certify(PLANE, question, {"f0": UNIT}, excluded([UNIT, (2, INF)], covered(UNIT, UNIT)))
        for certify, question in ((refutes, "contains"), (proves, "avoids"))
    ],
    "exclusions that are no half-spaces": [
        proves(LINE, "within", (-INF, -2), excluded((-2, -1), covered(UNIT))),
        proves(
            PLANE, "within", {"f0": (-INF, 0)}, excluded([(0, INF), (2, INF)], covered(UNIT, UNIT))
        ),
    ],
    "half-spaces beyond the target": [
        proves(LINE, "within", (0, "1 - 1e-30"), *confined(UNIT, covered(UNIT))),
        proves(LINE, "within", (above(0), 1), *confined(UNIT, covered(UNIT))),
        proves(PLANE, "within", {"f0": (-INF, 0)}, excluded((2, INF), covered(UNIT), outputs=(1,))),
    ],
}


@pytest.mark.parametrize("fallacy", NON_SEQUITURS)
def test_true_evidence_for_another_answer(fallacy):
    for certificate in NON_SEQUITURS[fallacy]:
        claim = certificate.claim
        assert rejection(certificate) == NOT_SHOWN[claim.question, claim.holds]


@pytest.mark.parametrize("target", [(0, above(1)), (0, HAIR), ("-1e-400", 1)])
def test_a_target_larger_than_the_reach(target):
    reason = rejection(
        proves(PLANE, "contains", [UNIT, target], reached(SQUARE, tile(SQUARE, SQUARE)))
    )
    assert reason == "the box reached leaves out some of the target"


def test_a_target_on_an_output_that_the_reach_leaves_out():
    assert rejection(proves(PLANE, "contains", [UNIT, (5, 6)], FIRST)) == "an output is left out"


def test_one_fact_among_several_and_one_output_among_several_are_enough():
    other = excluded((5, 6), covered(UNIT))
    assert accepted(proves(LINE, "avoids", (2, 3), other, BEYOND))
    assert accepted(refutes(LINE, "contains", (0, 2), other, BEYOND))
    assert accepted(refutes(PLANE, "within", [UNIT, (0.5, 1)], at_point(1, 0)))
    assert accepted(refutes(PLANE, "contains", {"f0": 2}, BEYOND))
    assert accepted(proves(PLANE, "contains", {"f0": UNIT}, FIRST))


# Bounds

EVIDENCE = (*confined(UNIT, covered(UNIT)), at_point(0), at_point(1))


@pytest.mark.parametrize(
    ("ends", "reason"),
    [
        ([(above(0), 1), UNIT], "f0: it is not so confined"),
        ([UNIT, (0, below(1))], "f0: it is not so confined"),
        ([(INF, INF), (-INF, -INF)], "f0: it is not so confined"),
        ([(NAN, 1), UNIT], "f0: it is not so confined"),
        ([(-1, below(0)), UNIT], "f0: no witness goes as far as its brackets say"),
        ([UNIT, (above(1), 2)], "f0: no witness goes as far as its brackets say"),
        ([UNIT, (NAN, 1)], "f0: no witness goes as far as its brackets say"),
        ([UNIT] * 4, "brackets has shape (2, 2, 2), where (1, 2, 2) is needed"),
    ],
)
def test_false_brackets(ends, reason):
    assert rejection(brackets(LINE, ends, *EVIDENCE)) == reason


@pytest.mark.parametrize("ends", [[(-INF, -1), ALL], [ALL, (2, INF)]])
def test_a_wide_witness_counts_by_its_nearer_end(ends):
    reason = rejection(brackets(LINE, ends, attained(UNIT, (-1, 2))))
    assert reason == "f0: no witness goes as far as its brackets say"


def test_bounds_from_false_evidence():
    reason = rejection(brackets(LINE, [ALL, (2, INF)], at_point(1), at_point(2)))
    assert reason == "witness 1, inputs: its box is outside the domain"
    reason = rejection(brackets(LINE, [ALL, (-INF, 0.5)], *confined((0, 0.5), covered((0, 0.5)))))
    assert reason.startswith("exclusion 0, node 0 (missed), node 0 (cover): needs a·f ≤ 0.5")
