"""No inner fact crosses a jump, and a jump leaf leaves out no input (proofs/jumps.md)."""

from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest
from attrs import evolve
from by_hand import (
    ALL,
    INF,
    Leaf,
    Split,
    accepted,
    altered,
    attained,
    covered,
    cuts,
    edge,
    excluded,
    inclusion,
    paves,
    peeled,
    problem,
    proves,
    reached,
    refutes,
    regular,
    rejection,
    sheet,
    solved,
    tile,
)
from drawing import graph_of

from verirange import Certificate, check
from verirange.kernel import check as kernel
from verirange.kernel.claims import Jumps, Rule
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, EMPTY, PARTIAL, SMOOTH
from verirange.kernel.enclosures.bounds import bound, bound_carefully
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.system import System
from verirange.model.jumps import assuming, conditions, surely_defined

BOTH = (-1, 1)
STEP = "x + where(x > 0, 1, 0)"  # on BOTH its range is [-1, 0] and (1, 2], and its slope is 1
GAP = (0.25, 0.75)


def on_both(formula=STEP, constraints=""):
    return problem(formula, constraints, x="-1, 1")


def reason(certificate):
    return rejection(certificate).split(": ", 1)[1]


@pytest.mark.parametrize("form", [bound, bound_carefully])
@pytest.mark.parametrize(
    ("formula", "side", "regularity"),
    [
        (STEP, (-1, -0.5), SMOOTH),
        (STEP, (-1, 0), CONTINUOUS),
        (STEP, (0, 0), CONTINUOUS),
        (STEP, (0, 1), DEFINED),
        ("where(x > 0, x, -x)", BOTH, DEFINED),
        ("where(x > 0, log(x), x)", (-2, -1), SMOOTH),
        ("where(x > 0, log(x), x)", BOTH, PARTIAL),
        ("where(x > 0, log(x - 2), x)", BOTH, PARTIAL),
        ("where(x < 0, log(x), x)", (-2, -1), EMPTY),
        ("where(x > 0, log(x - 2), log(x - 3))", BOTH, EMPTY),
        ("where(log(x) > 0, 1, 2)", (-2, -1), EMPTY),
        ("where(sqrt(x) < 5, 1, 2)", BOTH, PARTIAL),
    ],
)
def test_the_regularity_of_a_branch(form, formula, side, regularity):
    found = form(graph_of(formula), np.array([[side]], dtype=float), np.ones((1, 1, 1)))
    assert found["regularity"].item() == regularity


def test_no_centred_form_and_no_trend_crosses_a_jump():
    graph, box = graph_of("x - where(x > 0.5, 3, 0)"), np.array([[[-1.0, 1.0]]])
    found = bound(graph, box, np.ones((1, 1, 1)))
    assert found["ends"].item(0) <= -2.5 and not found["trend"].any()
    for careful in (False, True):
        [most], _ = Evaluator().extreme(
            graph, box, np.ones((1, 1)), np.ones(1, int), careful=careful
        )
        assert most >= 0.5


@pytest.mark.parametrize(
    ("formula", "leaf"),
    [
        (STEP, regular(0)),
        (STEP, edge([0])),
        (f"{STEP} + abs(x)/4", edge([0], kink=0)),
        ("x + where(abs(x) > 0, 1, 0)", edge([0], kink=0)),
    ],
)
def test_no_regular_or_edge_leaf_holds_a_jump(formula, leaf):
    cover = peeled(BOTH, covered((-1, 0)), leaf, covered((1.5, 2.5)))
    false = cuts(on_both(formula), sheet(cover, seeds=[(0.25, 0.25)]))
    assert reason(false) == "f may not be smooth around its box"


def test_a_regular_leaf_does_not_end_on_a_jump():
    cover = peeled(
        BOTH, covered((-1, -1)), Split(0, 0, regular(0), covered((0, 2))), covered((2, 2))
    )
    assert reason(cuts(on_both(), sheet(cover))) == "f may not be smooth around its box"


def test_no_tile_or_inclusion_holds_a_jump():
    false = proves(on_both(), "contains", GAP, reached(GAP, tile(BOTH, GAP)))
    assert reason(false) == "f may jump in its box"
    facts = sheet(covered((-1, 2)), inclusions=[inclusion(BOTH, [0], GAP)])
    assert reason(paves(on_both(), facts)) == "f may jump in its box"
    assert accepted(
        proves(on_both(), "contains", (-1, 0), reached((-1, 0), tile((-1, 0), (-1, 0))))
    )


def test_no_equality_is_solved_across_a_jump():
    subject, anywhere = on_both("x", f"{STEP} == 0.5"), (-2, 2)
    false = refutes(subject, "avoids", anywhere, attained(BOTH, BOTH, solutions=solved([0])))
    assert reason(false) == "f may jump in its box"
    facts = sheet(covered(BOTH), seeds=[BOTH], solutions=solved([0]))
    assert reason(cuts(subject, facts)) == "f may jump in its box"


def test_a_witness_across_a_jump_claims_the_values_on_both_sides():
    near = (-0.125, 0.125)
    assert accepted(refutes(on_both(), "avoids", (-1, 2), attained(near, (-0.125, 1.125))))
    assert "needs a·f ≤" in reason(refutes(on_both(), "avoids", (-1, 1), attained(near, (-1, 0.5))))


# The rule jump. In these problems x is node 0, so 0 assumes x ≤ 0 and 1 assumes x > 0.

COVER = "claim.exclusions.0.misses.0.cover"
LEFT, RIGHT = (0, [0], (-1, 1), (-INF, 0)), (0, [1], (0, 2), (-INF, -1))


def jumps(walls, normals=None):
    """Each wall is its leaf, its case, its box and its slab. By default that stops at x = 0."""
    leaves, cases, boxes, slabs = zip(*walls, strict=True)
    normals = normals or [[1, -1] if case[-1] % 2 == 0 else [-1, -1] for case in cases]
    return Jumps(leaves, cases, np.array(normals)[:, None], [*zip(boxes, slabs, strict=True)])


def avoiding(table, subject=None, target=GAP):
    certificate = proves(subject or on_both(), "avoids", target, excluded(target, Leaf(Rule.JUMP)))
    return altered(certificate, f"{COVER}.jumps", table)


def test_a_seed_across_a_jump_marks_no_region_in_the_gap():
    table = jumps([LEFT, RIGHT])
    certificate = cuts(on_both(), sheet(Leaf(Rule.JUMP), seeds=[(-0.125, 0.125)]), depth=6)
    result = check(altered(certificate, "claim.sheets.0.cover.jumps", table))
    assert result.classify([0.5]) == "undecided"


def is_partial(certificate):
    return kernel.check(certificate.subject, certificate.claim, Evaluator()).partial


def test_a_wall_for_each_case_shows_the_gap():
    certificate = avoiding(jumps([LEFT, RIGHT]))
    assert accepted(Certificate.from_bytes(certificate.to_bytes()))
    assert not is_partial(certificate)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (None, "its jump leaves have no table"),
        (jumps([LEFT]), "node 0 (jump): a case with no wall may hold an input"),
        (jumps([RIGHT]), "a case with no wall may hold an input"),
        (jumps([(0, [0, 0], *LEFT[2:]), (0, [0, 1], (-1, 1), ALL)]), "a case with no wall"),
        (jumps([LEFT, (1, *RIGHT[1:])]), "a wall is of no jump leaf"),
        (jumps([LEFT, (-1, *RIGHT[1:])]), "a wall is of no jump leaf"),
        (Jumps([], np.zeros((0, 1)), np.zeros((0, 1, 2)), np.zeros((0, 2, 2))), "it has no wall"),
        (jumps([LEFT, (0, [99], *RIGHT[2:])]), "an assumption is about no node"),
        (jumps([LEFT, (0, [-2], *RIGHT[2:])]), "an assumption is about no node"),
        (jumps([(0, [-1], *LEFT[2:])]), "a wall assumes nothing"),
        (evolve(jumps([LEFT, RIGHT]), cases=[0, 1]), "the jumps' cases has shape"),
        (
            evolve(jumps([LEFT, RIGHT]), offsets=[[(-1, 0)], [(1, 2)]]),
            "the jumps' offsets has shape",
        ),
        (jumps([(0, [0], (-1, 0), ALL), RIGHT]), "needs a·f ≤ 0"),
        (jumps([(0, [0], (-1, 1), (0, 0)), RIGHT]), "multiplier has the wrong sign"),
        (jumps([LEFT, (0, [1], (0, 2), ALL)]), "node 0 (jump): no bound keeps its image"),
    ],
)
def test_a_false_jump_leaf(table, cause):
    assert cause in rejection(avoiding(table))


@pytest.mark.parametrize(
    ("formula", "constraints"),
    [("where(x > 0, sqrt(x - 2), x)", ""), (STEP, "where(x > 0, 1, -1) <= 0")],
)
def test_a_case_in_which_no_input_counts_needs_no_wall(formula, constraints):
    table = jumps([LEFT], [[1, 0, -1]] if constraints else None)
    assert is_partial(avoiding(table, on_both(formula, constraints))) == (not constraints)


def test_cases_may_not_be_longer_than_there_is_room_for():
    long = [(0, [side] * 6000, *rest) for _, [side], *rest in (LEFT, RIGHT)]
    assert rejection(avoiding(jumps(long))).endswith("too many steps for so large a problem")


def test_a_condition_that_may_be_undefined_is_no_constraint():
    """At x = -1 log(x) is not above 0, nor at most 0, and yet the input counts."""
    subject = problem("where(x < 0, 0.5, where(log(x) > 0, 3, 2))", x="-2, -1")
    nodes = System.of(subject, [0]).graph.nodes
    log = [node.op for node in nodes].index("log")
    for assumption in (2 * log, 2 * log + 1):
        table = jumps([(0, [assumption], (0.5, 0.5), (-INF, -1))], [[0, -1]])
        assert "needs a·f ≤ -1" in rejection(avoiding(table, subject))


@pytest.mark.parametrize(
    "formula",
    [
        "sign(x) + 3*sign(-x) + 9*sign(x - y) + 27*sign(y - x)",
        "where(x > 0 and log(x) < y, x, y) + where(x == y, 5, 0)",
        "where(sign(x) > y, 1/x, where(sqrt(y) > 1, 2, 3))",
        "where(x > 0, where(log(x) - log(x) > 0, 1, 2), 0) + where(log(y) - log(y) > 0, 5, 7)",
    ],
)
def test_a_graph_is_what_it_is_assumed_to_be(formula):
    graph = graph_of(formula)
    every = evolve(graph, roots=tuple(range(len(graph.nodes))))
    for point in product([-1, 0, Fraction(1, 2), 2], repeat=2):
        values = oracle.values(every, point)
        if (value := values[graph.roots[0]]) is None:
            continue
        assert None not in [values[node] for node in surely_defined(graph)]
        nodes = conditions(graph, ())[0]
        true = [2 * i + (values[i] is None or values[i] > 0) for i in nodes]
        for case in product(true, repeat=2):
            own, g = oracle.values(assuming(graph, case), point)
            assert own == value and g <= 0
