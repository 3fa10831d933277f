"""Ranges and answers by stages: true ones that are written by hand, and false ones next to them."""

import json
import math
import random
from fractions import Fraction

import numpy as np
import oracle
import pytest
from attrs import evolve
from by_hand import (
    ALL,
    INF,
    accepted,
    altered,
    brackets,
    covered,
    cuts,
    infeasible,
    paves,
    problem,
    proves,
    rejection,
    sheet,
)
from staging import (
    CAPPED,
    CAPPED_RANGE,
    FIRST,
    SUM,
    SUM_RANGE,
    around,
    halves,
    node_of,
    staged,
    state_of,
    within,
)

from tests.certificates.test_certificate_file import as_version_1
from verirange import Certificate, InputError, InvalidCertificate, check
from verirange.base import quotas
from verirange.kernel import check as kernel
from verirange.kernel.claims import Exclusion, Grid, Rule, State, Tree
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.stages.graphs import Units, first_problem, in_units, steps_of
from verirange.kernel.stages.maps import STEEPEST
from verirange.kernel.system import System
from verirange.model.graph import Graph, Node
from verirange.readers.targets import spans_of

BEYOND = "a value may lie beyond its outer slab"
UNREACHED = "a point beyond its doubted slab may be unreached"
[STAGE] = CAPPED_RANGE.claim.stages


def changed(certificate=CAPPED_RANGE, **fields):
    return altered(certificate, "claim.stages.0", evolve(certificate.claim.stages[0], **fields))


def theorem(certificate):
    return kernel.check(certificate.subject, certificate.claim, Evaluator())


def pair(formula, constraints="", u="0, 1"):
    return problem(formula, constraints, x="0, 1", u=u)


# The cut


def rejected_cut(subject, *states, outputs=(0,)):
    stages = tuple(evolve(STAGE, state=state) for state in states)
    return rejection(Certificate(subject, evolve(FIRST, outputs=outputs, stages=stages)))


def test_a_cut_that_leaks_a_variable():
    subject = pair("x^2 + u - x")
    reason = rejected_cut(subject, state_of([node_of(subject, "powi", 2)]))
    assert reason == "stage 1, it reads a variable of an earlier stage"


def test_a_cut_that_leaks_a_variable_past_a_stage():
    subject = pair("abs(x^2 + u) - x")
    states = (state_of([node_of(subject, *node)]) for node in (("powi", 2), ("abs",)))
    assert rejected_cut(subject, *states) == "stage 2, it reads a variable of an earlier stage"


@pytest.mark.parametrize("subject", [CAPPED, pair("x + u; sqrt(1 - x - u)")])
def test_a_test_that_no_stage_names_falls_to_the_first(subject):
    reason = rejected_cut(subject, state_of([node_of(subject, "var")]))
    assert reason == "stage 1, it reads a variable of an earlier stage"


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        (state_of([]), "a state has from 1 to 3 numbers"),
        (state_of([0] * 4), "a state has from 1 to 3 numbers"),
        (state_of([0, -1]), "its state is no node"),
        (state_of([0, len(CAPPED.graph.nodes)]), "its state is no node"),
        (State((0,), [0], (1,)), "shear has shape (1,), where (1, 1) is needed"),
        (State((0, 0), [[0, 0], [INF, 0]], (1,)), "its shear is not finite"),
        (state_of([0], [0, 1]), "it tests what is no constraint"),
        (state_of([0], [1, 2]), "it tests what is no constraint"),
    ],
)
def test_a_state_that_is_malformed(state, reason):
    assert rejected_cut(CAPPED, state) == f"stage 1, {reason}"


def test_chains_that_are_too_wide():
    limits = dict.fromkeys("xabcd", "0, 1")
    reason = rejected_cut(problem("x + a + b + c + d", **limits), state_of([0]))
    assert reason == "stage 1, it reads more than 3 variables"
    reason = rejected_cut(pair("x; u; x + u; x - u"), state_of([0]), outputs=(0, 1, 2, 3))
    assert reason == "a range by stages has at most 3 outputs"


def test_the_widest_chain():
    subject = problem("x + y + z + t + a; b; c", **dict.fromkeys("xyztabc", "0, 1"))
    system = System.of(subject, (0, 1, 2))
    state = state_of(system.graph.nodes[system.graph.roots[0]].args[:1])
    assert [step.inputs for step in steps_of(system, [state])] == [(0, 1, 2, 3), (4, 5, 6)]


def test_a_node_that_is_read_twice_is_copied_once():
    doublings = Graph((Node("var"), *(Node("add", (i, i)) for i in range(99))), (99,))
    _, step = steps_of(System.of(evolve(SUM, graph=doublings), [0]), [state_of([0])])
    assert step.graph == doublings


def test_a_first_stage_with_no_variable():
    subject = pair("2 + x")
    assert (
        rejected_cut(subject, state_of([node_of(subject, "const", 2)]))
        == "stage 0, it reads no variable"
    )


def test_disturbances():
    reason = rejected_cut(problem("x + w", x="0, 1", w="0, 1"), state_of([0]))
    assert reason == "under disturbances, there are no stages"


def test_a_first_set_on_rows():
    assert rejection(altered(SUM_RANGE, "claim.cuts", None)) == "stages need cut cells"


def test_a_false_first_set():
    reason = rejection(staged(problem("x + u", x="0, 1.5", u="0, 1"), around(0, 2)))
    assert reason.startswith("stage 0, sheet 0, cover, ")


@pytest.mark.parametrize(
    ("quota", "size", "reason"),
    [
        ("STAGES", 1, "a range has at most 0 stages"),
        ("STAGE_NODES", 4, "stage 1, the stages so far have too many operations"),
        ("SWEEPS", 3, "stage 1, it has too many blocks and pieces"),
        ("SWEEP_BOUNDS", 6, "stage 1, it has too many blocks and pieces"),
    ],
)
def test_quotas(quota, size, reason, monkeypatch):
    certificate = staged(SUM, around(0, 2), pieces=3)
    monkeypatch.setattr(quotas, quota, size)
    assert accepted(certificate)
    monkeypatch.setattr(quotas, quota, size - 1)
    assert rejection(certificate) == reason


def test_the_steps_of_any_cut_compose_to_the_system_and_are_defined_where_it_is():
    """States may repeat a node, or hold constants, variables and nodes that are not needed."""
    rng, found = random.Random(1), 0
    subject = problem(
        "x / y + 2 * u; 0 / (u - 1) + x / y; 1 / (x / y - u)",
        "x <= y; u <= 1",
        **dict.fromkeys("xyu", "-2, 2"),
    )
    system = System.of(subject, (0, 1))

    def random_state():
        nodes = rng.choices(range(len(system.graph.nodes)), k=rng.randint(1, 3))
        shear = [rng.choices([0, 1, -0.3], k=len(nodes)) for _ in nodes]
        return State(tuple(nodes), shear, tuple(rng.choices((2, 3, 4), k=rng.randint(0, 5))))

    for _ in range(1500):
        try:
            steps = steps_of(system, [random_state() for _ in range(rng.randint(1, 2))])
        except InvalidCertificate:
            continue
        found += 1
        for _ in range(8):
            point = [rng.randint(-1, 2) for _ in range(3)]
            state, counts = [], True
            for step in steps:
                roots = oracle.values(step.graph, [*state, *(point[i] for i in step.inputs)])
                if not (
                    counts := None not in roots
                    and all(g <= 0 for g in roots[step.outputs : step.rows])
                ):
                    break
                state = roots[: step.outputs]
            assert [state][:counts] == [image[:2] for image in oracle.images(subject, [point])]
    assert found > 50


def test_the_first_problem_has_the_state_then_what_must_be_defined_then_the_constraints():
    subject = pair("x^2 + u; 1 / x", "u <= 5; x <= 3")
    system = System.of(subject, [0])
    first, _ = steps_of(system, [state_of([node_of(subject, "powi", 2)], [1])])
    start = first_problem(subject, 1, first)
    assert (len(start.outputs), start.constraints, start.variables) == (
        2,
        ("g1",),
        subject.variables[:1],
    )
    assert oracle.values(start.graph, [2]) == [4, Fraction(1, 2), -1]


def test_a_step_in_units_keeps_limits_that_are_not_doubles():
    subject = pair("x * u", "u <= x", u="1/3, 0.7")
    _, step = steps_of(System.of(subject, [0]), [state_of([0], [1])])
    old, new = Grid((-2,), (5,), (1,), (1,)), Grid((3,), (-7,), (1,), (1,))
    graph = in_units(step, subject.variables, Units.of(old), Units.of(new, [-4])).graph
    for units, u in ((0, Fraction(1, 3)), (EXTENT, Fraction(7, 10))):
        assert oracle.values(graph, [3, units]) == [2 * u / 8 + 7, (u - 2) * 16]


# Tables


def with_entry(table, value):
    table = table.copy()
    table.flat[-1] = value
    return table


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("merging", -1, "its level of merging is out of range"),
        ("merging", 29, "its level of merging is out of range"),
        ("blocks", [1], "blocks, the cells do not fill the root"),
        ("blocks", [2, 1, 2], "blocks, a cell is out of line with those before it"),
        ("knots", (), "it needs knots for each of its variables"),
        ("knots", [0], "an input's knots are not a list of two or more"),
        ("knots", [[0], [EXTENT]], "an input's knots are not a list of two or more"),
        ("knots", [1, EXTENT], "an input's pieces leave out some of it"),
        ("knots", [0, EXTENT - 1], "an input's pieces leave out some of it"),
        ("knots", [0, 5, 5, EXTENT], "an input's knots do not rise"),
        ("knots", [0, 2**63 - 1, -(2**63), EXTENT], "an input's knots do not rise"),
        ("grid", Grid((0, 0), (0,), (1,), (1,)), "the grid needs one axis per output"),
        ("scales", (), "it needs a scale for each of its constraints"),
        ("scales", (2**61,), "a scale is beyond the doubles"),
        ("scales", (-40,), "a block's image is far off the grid"),
        ("doubted", [0], "doubted has shape (1,), where (64, 2) is needed"),
        ("possible", [0], "possible has shape (1,), where (64, 2) is needed"),
        ("multipliers", [0], "multipliers has shape (1,), where (64, 1) is needed"),
        (
            "multipliers",
            with_entry(STAGE.multipliers, -1),
            "a constraint's multiplier has the wrong sign",
        ),
        (
            "multipliers",
            with_entry(STAGE.multipliers, 2**22 + 1),
            "a cell's multipliers are too large",
        ),
        ("starts", 0, "starts has shape (), where (1, 2) is needed"),
        ("starts", with_entry(STAGE.starts, -EXTENT - 1), "a start is far off"),
        ("starts", with_entry(STAGE.starts, 2 * EXTENT + 1), "a start is far off"),
        ("inverses", [0], "inverses has shape (1,), where (11, 2, 1) is needed"),
        ("inverses", with_entry(STAGE.inverses, STEEPEST + 1), "an inverse is too large"),
        ("inverses", with_entry(STAGE.inverses, -(2**63)), "an inverse is too large"),
    ],
)
def test_a_table_that_is_malformed(field, value, reason):
    value = (np.array(value),) if field == "knots" and value else value
    assert rejection(changed(**{field: value})) == f"stage 1, {reason}"


def test_multipliers_whose_sum_overflows():
    certificate = staged(pair("x + u", "x <= 2; u <= 2"), around(0, 2))
    assert accepted(changed(certificate, multipliers=np.full((64, 2), 2**21)))
    for size in (2**21 + 1, 2**62):
        reason = rejection(changed(certificate, multipliers=np.full((64, 2), size)))
        assert reason == "stage 1, a cell's multipliers are too large"


def test_the_states_may_be_merged_into_one_cell():
    assert accepted(changed(staged(SUM, around(0, 2)), merging=28))


def test_a_start_too_few():
    reason = rejection(changed(starts=STAGE.starts[1:], inverses=STAGE.inverses[1:]))
    assert reason == "stage 1, it needs one start for each cell with inner points"


# Slabs


def sliding(y):
    """The plane on which u stays in the middle of its limits, for x + u with u about 0."""
    return (y, 0.5), (1, 0)


THIRD = pair("x + u", u="1/3, 1/3")
EXACT = {
    "sum": (SUM, 0, 2, {"plane": halves}),
    "falling": (pair("-x - u"), -2, 0, {"plane": lambda y: (halves(-y)[0], (-0.5, -0.5))}),
    "constraint": (CAPPED, 0, 1.3, {"plane": halves, "multiplier": 1}),
    "irrational": (
        pair("x + u", u="0, pi / 3"), 0, 1 + math.pi / 3,
        {"plane": lambda y: np.outer([y, 1], [1, 1]) / (1 + math.pi / 3)},
    ),
    "no width": (THIRD, 1 / 3, 4 / 3, {"plane": lambda y: sliding(y - 1 / 3)}),
    "no input": (problem("3 - 2 * x", x="0, 1"), 1, 3, {"plane": lambda y: ((3 - y) / 2, -0.5)}),
}  # fmt: skip


@pytest.mark.parametrize("name", EXACT)
def test_slabs_are_proved_up_to_the_ends_of_the_range_and_no_further(name):
    subject, lo, hi, options = EXACT[name]
    (a, b), (c, d) = around(lo, hi), within(lo, hi)
    found = theorem(staged(subject, (a, b), (c, d), **options))
    assert found.paving.volume.inner < hi - lo < found.paving.volume.outer
    assert found.paving.volume.gap < 0.002 and not found.partial
    for outer, inner, reason in [
        ((c, b), (c, d), BEYOND),
        ((a, d), (c, d), BEYOND),
        ((a, b), (a, d), UNREACHED),
        ((a, b), (c, b), UNREACHED),
    ]:
        message = rejection(staged(subject, outer, inner, **options))
        assert message.startswith("stage 1, cell ") and message.endswith(reason)


@pytest.mark.parametrize(
    ("formula", "lo", "hi"),
    [
        ("x + 3 * u * (1 - u)", 0, 1.75),
        ("x - 3 * u * (1 - u)", -0.75, 1),
        ("x + abs(2 * u - 1)", 0, 2),
        ("x - abs(2 * u - 1)", -1, 1),
        ("x + sqrt(u * (1 - u))", 0, 1.5),
        ("x + atan2(u - 0.5, -1) / 4", -math.pi / 4, 1 + math.pi / 4),
    ],
)
def test_an_extreme_between_the_knots_is_not_missed(formula, lo, hi):
    assert accepted(staged(pair(formula), (lo - 0.6, hi + 0.6), pieces=3, blocks=6))
    for outer in ((lo + 0.001, 4), (-4, hi - 0.001)):
        assert rejection(staged(pair(formula), outer, pieces=3, blocks=6)).endswith(BEYOND)


def test_a_value_on_a_face_belongs_to_both_cells():
    possible = SUM_RANGE.claim.stages[0].possible.copy()
    possible[48] = (2**20 + 1, -1)  # from 2 to 2.125
    assert rejection(changed(SUM_RANGE, possible=possible)) == f"stage 1, cell 48: {BEYOND}"


def test_one_of_two_constraints_may_have_a_multiplier():
    certificate = staged(pair("x + u", "x + u <= 1.3; u <= 2"), around(0, 1.3))
    assert accepted(changed(certificate, multipliers=np.tile([2**20, 0], (64, 1))))


def test_the_pieces_are_counted_also_with_no_block():
    subject = problem("x + a + b + c", "x <= -1", **dict.fromkeys("xabc", "0, 1"))
    first = cuts(problem("x", "x <= -1", x="0, 1"), sheet(infeasible())).claim
    stage = evolve(SUM_RANGE.claim.stages[0], starts=np.zeros((0, 4)), inverses=np.zeros((0, 4, 1)))
    stage = evolve(stage, knots=(np.arange(2**10 + 1) << 18,) * 3)
    reason = rejection(Certificate(subject, evolve(first, stages=(stage,))))
    assert reason == "stage 1, it has too many blocks and pieces"


def test_a_constraint_needs_its_multiplier():
    assert rejection(changed(multipliers=0 * STAGE.multipliers)) == f"stage 1, cell 42: {BEYOND}"


@pytest.mark.parametrize("factor", [0, -1, 3])
def test_an_inverse_that_is_singular_or_wrong(factor):
    assert rejection(changed(inverses=factor * STAGE.inverses)) == f"stage 1, cell 32: {UNREACHED}"


@pytest.mark.parametrize(
    "plane",
    [
        lambda y: ((y + 1, -1), (1, 0)),
        lambda y: ((y - 2, 2), (1, 0)),
        lambda y: ((-1, y + 1), (0, 1)),
    ],
)
def test_preimages_beyond_the_limits(plane):
    assert (
        rejection(staged(SUM, around(0, 2), (0.3, 0.6), plane)) == f"stage 1, cell 34: {UNREACHED}"
    )


def test_preimages_whose_state_is_off_the_grid():
    subject = problem("x / 8", x="0, 1")
    reason = rejection(staged(subject, (-4, 4), (0.7, 0.9), lambda y: (8 * y, 8)))
    assert reason == f"stage 1, cell 37: {UNREACHED}"


def test_preimages_whose_state_is_only_possible():
    unseeded = altered(SUM_RANGE, "claim.sheets.0.seeds", np.zeros((0, 1, 2)))
    assert rejection(unseeded) == f"stage 1, cell 32: {UNREACHED}"


@pytest.mark.parametrize("formula", ["x + u + 0 * sqrt(0.5 - u)", "x + u; log(0.5 - u)"])
def test_preimages_at_which_something_is_undefined(formula):
    assert theorem(staged(pair(formula), (-5, 5), (0.1, 0.8), halves, pieces=4)).partial
    reason = rejection(staged(pair(formula), (-5, 5), (0.1, 1.2), halves))
    assert reason == f"stage 1, cell 39: {UNREACHED}"


def test_a_step_that_is_nowhere_defined_has_an_empty_range_and_says_why():
    found = theorem(staged(pair("x + sqrt(-1 - u)"), (5, 5)))
    assert found.partial and found.paving.volume.outer == 0


def test_an_empty_set_of_states_has_an_empty_range():
    subject = pair("x + u", "x <= -1")
    first = cuts(problem("x", "x <= -1", x="0, 1"), sheet(infeasible())).claim
    [stage] = staged(SUM, (5, 5)).claim.stages
    found = theorem(Certificate(subject, evolve(first, stages=(stage,))))
    assert found.paving.excludes(np.array([ALL])) and not found.partial


def test_a_pole():
    reason = rejection(staged(pair("x + 1 / (u - 0.3)"), (-5, 5)))
    assert reason == "stage 1, a block's image is far off the grid"


@pytest.mark.parametrize("limits", ["0, 4.5", "-4.5, 0"])
def test_states_off_the_grid(limits):
    subject = problem("x / 8 + u", x=limits, u="0, 1")
    first = cuts(problem("x", x=limits), sheet(covered(json.loads(f"[{limits}]")))).claim
    claim = evolve(first, stages=staged(subject, (-5, 5)).claim.stages)
    assert (
        rejection(Certificate(subject, claim))
        == "stage 1, some states may be off the grid before it"
    )


def test_the_first_set_reaches_past_its_grids_own_cells_to_the_root():
    short = evolve(FIRST.grid, shape=(EXTENT // 2,))  # it ends at 0
    assert accepted(altered(SUM_RANGE, "claim.grid", short))
    assert rejection(altered(staged(SUM, around(0, 1.5)), "claim.grid", short)).endswith(BEYOND)


@pytest.mark.parametrize("sign", [1, -1])
def test_values_off_the_last_grid_are_undecided(sign):
    paving = theorem(
        staged(pair(f"{sign} * (x + 5 * u)"), sorted(sign * x for x in around(0, 6)))
    ).paving
    assert 6 <= paving.volume.outer < 6.001
    assert paving.classify(sign * np.array([[5.0], [6.1], [-0.1]]))[1].tolist() == [
        False,
        True,
        True,
    ]
    boxes = np.sort(sign * np.array([[[5, 5.5]], [[6.1, 7]]]))
    assert list(map(paving.excludes, boxes)) == [False, True]


def test_a_window_limits_the_volumes_and_what_is_excluded():
    windowed = altered(SUM_RANGE, "claim.window", spans_of(SUM, (1, 3)))
    assert accepted(
        altered(altered(windowed, "claim.outer_volume", 1.001), "claim.inner_volume", 0.999)
    )
    assert rejection(altered(windowed, "claim.inner_volume", 1.001)).startswith(
        "the inner volume is only 0.99"
    )
    assert rejection(altered(windowed, "claim.outer_volume", 0.999)).startswith(
        "the outer volume is 1.00"
    )
    boxes = np.array([[[2.5, 3]], [[2.5, 3.5]], [[1, 2]]])
    assert list(map(theorem(windowed).paving.excludes, boxes)) == [True, False, False]


def test_a_window_whose_ends_are_no_doubles():
    paving = theorem(altered(SUM_RANGE, "claim.window", spans_of(SUM, ("4/3", "8/3")))).paving
    assert Fraction(paving.hull[0, 0]) <= Fraction(4, 3)
    boxes = np.array([[[2.5, end[0, 1]]] for end in (paving.window.inward, paving.window.outward)])
    assert list(map(paving.excludes, boxes)) == [True, False]


# Answers


def outside(box, outputs=(0,), tree=None):
    return Exclusion(
        outputs, np.reshape(box, (-1, 2)), False, tree or Tree([Rule.OUTSIDE], [], []), ()
    )


def relying(certificate, *ranges):
    return altered(certificate, "claim.ranges", tuple(x.claim for x in ranges))


def avoids(box, proved=SUM_RANGE, **options):
    return relying(proves(proved.subject, "avoids", {"f0": box}, outside(box, **options)), proved)


NO_RANGE = "exclusion 0, node 0 (outside), its box is outside none of the ranges"
BOUNDED = relying(
    brackets(SUM, [-0.01, INF, -INF, 2.01], outside((-INF, -0.01)), outside((2.01, INF))), SUM_RANGE
)


@pytest.mark.parametrize("box", [(2, 3), (-1, 0), (1, 1), (-1, 3), (-1e300, 1e300)])
def test_a_box_that_meets_the_range(box):
    assert accepted(avoids((2.001, 3)))
    assert rejection(avoids(box)) == NO_RANGE


def test_a_box_in_a_gap_of_the_range():
    subject = pair("x + 3 * u", "u * (1 - u) <= 0")  # its first part is twice as long
    certificate = staged(pair("x / 2 + 3 * u", "u * (1 - u) <= 0"), (-4, 4), pieces=32)
    possible = certificate.claim.stages[0].possible.copy()
    possible[40:52] = (2**20 + 1, -1)  # from 1 to 2.5
    certificate = changed(certificate, possible=possible)
    assert accepted(avoids((1.01, 2.49), certificate))
    assert rejection(avoids((0.5, 2.49), certificate)) == NO_RANGE
    assert rejection(Certificate(subject, certificate.claim)) == f"stage 1, cell 40: {BEYOND}"


def test_each_leaf_must_be_outside():
    tree = Tree([Rule.SPLIT, Rule.OUTSIDE, Rule.OUTSIDE], [0], [-0.5])
    assert rejection(avoids((-1, 1), tree=tree)) == NO_RANGE.replace("node 0", "node 2")


def test_a_range_of_one_output_says_nothing_of_another():
    proved = staged(pair("x + u; x + u + 1"), around(0, 2))
    for output, wanted in ((0, True), (1, False)):
        box = {f"f{output}": (2.5, 3)}
        certificate = relying(
            proves(proved.subject, "avoids", box, outside((2.5, 3), (output,))), proved
        )
        assert accepted(certificate) if wanted else rejection(certificate) == NO_RANGE


def test_the_ranges_of_an_answer():
    good = avoids((2.5, 3))
    assert rejection(relying(good)) == NO_RANGE
    assert rejection(relying(good, paves(SUM, sheet(covered((0, 2)))))) == NO_RANGE
    assert (
        rejection(relying(good, staged(SUM, around(0, 1))))
        == f"range 0, stage 1, cell 40: {BEYOND}"
    )
    windowed = altered(SUM_RANGE, "claim.window", spans_of(SUM, (2.5, 3)))
    assert rejection(relying(good, windowed)) == "range 0, it has a window"
    assert theorem(avoids((2.5, 3), staged(pair("x + u; sqrt(u - 0.5)"), (-1, 2.2)))).partial


# Files

STORED = {"range": CAPPED_RANGE, "query": avoids((2.5, 3)), "bounds": BOUNDED}


@pytest.mark.parametrize("name", ["proof.json", "proof.cert"])
@pytest.mark.parametrize("kind", STORED)
def test_a_file_holds_all_of_the_proof(kind, name, tmp_path):
    STORED[kind].save(tmp_path / name)
    loaded = Certificate.load(tmp_path / name)
    assert loaded.to_bytes() == STORED[kind].to_bytes()
    assert check(loaded).statement == check(STORED[kind]).statement


def test_version_1_has_no_stages():
    with pytest.raises(InputError, match="claim: the field 'stages' is unknown"):
        Certificate.from_bytes(as_version_1(CAPPED_RANGE, keeping="stages"))
    for certificate in (STORED["query"], BOUNDED):
        with pytest.raises(InputError, match="claim: the field 'ranges' is unknown"):
            Certificate.from_bytes(as_version_1(certificate, keeping="ranges"))
        assert rejection(Certificate.from_bytes(as_version_1(certificate))) == NO_RANGE
