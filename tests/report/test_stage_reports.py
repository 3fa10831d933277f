"""Each way of showing a result that is proved by stages, and the notes on those that are not."""

import json
import re
from io import BytesIO

import numpy as np
import pytest
from attrs import evolve
from explained import SHEARS, by_stages, outside_by_stages, range_of, sheared_twice, without_inputs
from matplotlib.colors import to_rgba
from matplotlib.image import imread

import verirange as vr
from verirange import api
from verirange.cli import summary
from verirange.kernel.claims import Cuts
from verirange.report.pictures.miniatures import miniature
from verirange.report.pictures.paint import INNER, OUTSIDE
from verirange.report.proofs import stages
from verirange.report.proofs.explain import REASONS, explain
from verirange.report.words import notes
from verirange.testing import assert_agrees


def conclusions(result):
    return dict(result.graph().nodes(data="conclusion"))


def with_boxes_gaps(first, last):
    certificate = range_of("stages").certificate
    claim, (*earlier, stage) = certificate.claim, certificate.claim.stages
    stage = evolve(stage, cuts=evolve(stage.cuts, boxes_gap=last))
    cuts = Cuts(claim.cuts.depths, claim.cuts.normals, first)
    return evolve(certificate, claim=evolve(claim, cuts=cuts, stages=(*earlier, stage)))


def area(boxes):
    return np.diff(boxes).prod(axis=1).sum()


def test_each_stage_gives_its_variables_its_cells_and_its_area():
    result = range_of("stages")
    said, states = conclusions(result), result._paving.states
    for k, (new, exact) in enumerate([("y ∈ [0, 1]", 1), ("u ∈ [0, 0.5]", 1.5), ("v ∈", 2)]):
        text = said[f"stage {k}"]
        lo, hi = json.loads(text.rpartition(" is in ")[2])
        assert 0.9 * exact < lo <= exact <= hi < 1.1 * exact
        assert new in text and f"on {len(states[k].sets.doubted[0]):,} cells" in text
    assert result.rules["stage"] == 2 and "(with 2 stages on " in summary.text(result)


def test_the_stages_formulas_compose_to_the_function():
    values = {"x": 0.3, "y": 0.7, "u": 0.1, "v": 0.2}
    expected, said = sheared_twice(**values), conclusions(range_of("stages"))
    for k in range(3):
        equations = re.match(r"the \w+ (.*), with ", said[f"stage {k}"])[1]
        exec(equations.replace(", ", "\n"), values)
    assert (values["p"], values["q"]) == pytest.approx(expected)


def test_long_formulas_are_given_by_their_place(monkeypatch):
    monkeypatch.setattr(stages, "_SHORT", 0)
    result = range_of("stages")
    one, other = result.certificate.claim.stages[1].state.nodes
    place = f"the state (s1_1, s1_2) at operations {one}, {other} of the graph"
    assert conclusions(result)["stage 1"].startswith(place)
    assert conclusions(result)["stage 2"].startswith("the outputs (p, q), from (s1_1, s1_2), with")


def test_the_sheets_speak_of_the_first_state_and_never_of_the_outputs():
    graph = range_of("stages").graph()
    sheets = [node for name, node in graph.nodes.items() if name.startswith("sheet")]
    texts = " ".join(f"{node['conclusion']} {' '.join(node['box'])}" for node in sheets)
    assert "s0_1 ∈" in texts and not re.search(r"\b[pq]\b", texts)
    assert "of the first state" in graph.nodes["sheet 0"]["conclusion"]
    with pytest.raises(vr.InputError, match="by stages has no such lists"):
        range_of("stages").bisection_lists()


def test_a_state_takes_no_name_of_the_problem_and_a_constraint_has_its_stage():
    problem = vr.Problem.trace(
        lambda x, s0_1: np.sin(x) + s0_1, x=(0, 1), s0_1=(0, 1), constraints={"low": "s0_1 <= 0.5"}
    )
    said = conclusions(by_stages(problem))
    assert said["stage 0"].startswith("the state ss0_1 = ")
    assert ["must meet low" in said[f"stage {k}"] for k in (0, 1)] == [
        "s0_1 ∈" in said[f"stage {k}"] for k in (0, 1)
    ]


def test_explain_names_the_cell_that_holds_the_point():
    result = range_of("stages")
    grid, cells, _ = result._paving.sets.layout
    for point in (1, 1), (0.125, 1.25), (0, 0):
        _, reason, step = without_inputs(result, point)
        cell = int(re.search(r"cell (\d+) of the last stage", reason)[1])
        units = np.ldexp(point, np.negative(grid.exponents)) - grid.origin
        assert (cells.corners[:, cell] <= units).all()
        assert (units <= cells.far_corners[:, cell]).all()
        assert step.startswith("  stage 2 (stage): the outputs")


def test_explain_names_no_cell_beyond_the_grid():
    theorem = range_of("stages")._proved
    looser = evolve(theorem, paving=evolve(theorem.paving, hull=np.array([[-1e9, 1e9]] * 2)))
    head, reason, _ = explain(looser, np.array([1e8, 0]), find=None).splitlines()
    assert head.endswith("is undecided.") and reason == REASONS["uncelled"]


def test_boxes_and_their_note_follow_the_last_stage():
    gap = range_of("stages").gap
    fine, coarse = with_boxes_gaps(0.9, 2 * gap), with_boxes_gaps(0.0, 0.9)
    result = vr.check(fine)
    assert 1 - area(result.inner) / area(result.outer) <= 2 * gap
    assert area(result.inner) <= 2 <= area(result.outer)
    assert notes.on_boxes(fine.claim, 2 * gap) == ()
    assert "a gap of about 90" in notes.on_boxes(coarse.claim, 2 * gap)[0]


def test_a_miniature_is_upright_and_filled_as_the_set_is():
    image = imread(BytesIO(miniature(range_of("stages")._paving.states[-1])))
    assert image[72, 72] == pytest.approx(to_rgba(INNER.colour), abs=0.01)
    assert image[-14, 14] == pytest.approx(to_rgba(INNER.colour), abs=0.01)
    assert image[14, 14] == pytest.approx(to_rgba(OUTSIDE.colour), abs=0.01)


def test_a_part_that_stages_put_out_of_reach_is_a_witness():
    answer = outside_by_stages("contains")
    assert answer.witness.outputs == {"p": (0.125, 0.125), "q": (1.25, 1.25)}
    assert summary.record(answer)["witness"]["disturbances"] == {}
    assert "Out of reach: p = 0.125, q = 1.25" in summary.checked(answer)


@pytest.mark.parametrize("question", ["avoids", "bounds"])
def test_an_outside_leaf_names_its_range_which_has_no_inner_set(question):
    said = conclusions(outside_by_stages(question))
    assert said["exclusion 0, node 0"].endswith("the outer set of range 0")
    assert 2 <= float(said["range 0, stage 2"].rpartition(" is at most ")[2]) < 2.2


@pytest.mark.parametrize("make", [lambda: range_of("stages"), lambda: outside_by_stages("bounds")])
def test_code_is_tested_against_a_proof_by_stages(make):
    assert_agrees(sheared_twice, make().certificate, samples=50)
    with pytest.raises(AssertionError, match="out of reach"):
        assert_agrees(lambda x, y, u, v: (2 * x + y + u, y), make().certificate, samples=50)


def tangled(a, b, c, d, e, f, g, h):
    """Each variable meets each other one, so no few numbers stand for some of them."""
    every = (a, b, c, d, e, f, g, h)
    pairs = [(x, y) for i, x in enumerate(every) for y in every[:i]]
    return tuple(sum(wave(k * x * y) for k, (x, y) in enumerate(pairs, 1)) for wave in WAVES)


WAVES = (np.sin, np.cos)
TANGLED = vr.Problem.trace(tangled, dict.fromkeys("abcdefgh", (-1, 1)))
SHORT = {
    "range": lambda problem: vr.range_of(problem, time_limit=0.01),
    "bounds": lambda problem: vr.bounds(problem, time_limit=0.01),
    "answer": lambda problem: vr.avoids(problem, [(26, 30), None], time_limit=0.01),
}


@pytest.mark.parametrize("search", SHORT)
def test_a_large_problem_that_is_no_chain_is_told_how_to_become_one(search):
    result = SHORT[search](TANGLED)
    assert result.stopped == "time-limit" and notes.NO_CHAIN in result.notes


@pytest.mark.parametrize("problem", [SHEARS, vr.Problem.example("arm2")], ids=["chain", "small"])
def test_other_problems_are_not(problem):
    result = vr.range_of(problem, 1e-7, time_limit=0.01)
    assert result.stopped == "time-limit" and not any("chain" in note for note in result.notes)


def test_a_chain_that_is_wider_than_its_outputs_is_told_so():
    def tip(q):
        return np.cos(np.cumsum(q)).sum(), np.tanh(np.cumsum(q)).sum()

    result = vr.range_of(vr.Problem.trace(tip, q=[(-1, 1)] * 7), time_limit=0.01)
    assert notes.WIDE_CHAIN in result.notes and notes.NO_CHAIN not in result.notes


def test_a_chain_in_space_that_falls_short_is_said_to_need_longer():
    def drive(state, controls):
        x, v, a = state
        for u in controls:
            x, v, a = x + v / 4, v + a / 4, a + (u - np.sin(x)) / 4
        return x, v, a

    problem = vr.Problem.trace(drive, state=[(-1, 1)] * 3, controls=[(-1, 1)] * 6)
    result = vr.range_of(problem, time_limit=0.01)
    assert notes.SOLID_CHAIN in result.notes and notes.NO_CHAIN not in result.notes


def test_a_mechanism_that_falls_short_gets_no_advice_on_chains():
    result = vr.range_of(vr.Problem.example("panda"), time_limit=0.01)
    assert not result.done and not any("chain" in note for note in result.notes)
    assert notes.USUAL_GAP in result.notes
    assert notes.USUAL_GAP not in vr.range_of(result.problem, 0.02, time_limit=0.01).notes


@pytest.mark.parametrize(
    ("options", "where", "note"),
    [
        ({"pointing": "z=1,0,0", "cone": 30}, "z >= 0", notes.TIED_JOINTS),
        ({"pointing": "z=0,0,1", "cone": 30}, "z >= 0", notes.TIED_JOINTS),
        ({}, "waist <= wrist_pitch + elbow", notes.TIED_JOINTS),
        ({}, "z >= waist", notes.SOLID_CHAIN),
        ({}, "z >= 0", None),
    ],
)
def test_a_robot_is_not_told_to_rewrite_its_formulas(options, where, note):
    problem = vr.Problem.robot("example:arm6.urdf", **options).where(where)
    said = vr.range_of(problem, time_limit=0.01).notes
    assert [x for x in said if "joint" in x or "chain" in x] == [note] * bool(note)


def test_under_disturbances_a_note_says_that_stages_are_not_used():
    limits = dict.fromkeys("xyu", (0, 1))
    problem = vr.Problem.trace(sheared_twice, limits, disturbances={"v": (0, 0.25)})
    result = vr.range_of(problem, 1e-7, time_limit=0.01)
    assert notes.NO_STAGES_UNDER_DISTURBANCES in result.notes


def test_a_search_that_meets_its_aim_seeks_no_chain_for_a_note(monkeypatch):
    monkeypatch.setattr(api, "calls_for_stages", pytest.fail)
    assert vr.bounds(SHEARS, 0.1).done and vr.range_of(SHEARS, 0.5).done
