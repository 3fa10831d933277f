"""The problem that users hold is of one class, however they come by it."""

import pickle

import pytest

import verirange as vr

TEXT = '[variables]\nx = [0, 1]\n[disturbances]\nw = [0, 0.125]\n[outputs]\ny = "x + w"\n'


def test_every_way_in_gives_an_equal_problem(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(TEXT)
    parsed = vr.Problem.parse(TEXT)
    traced = vr.Problem.trace(lambda x, w: {"y": x + w}, x=(0, 1), disturbances={"w": (0, 0.125)})
    equal = [parsed, traced, vr.Problem.load(path), pickle.loads(pickle.dumps(parsed))]
    assert len(set(equal)) == 1
    others = [parsed.worst_case(), vr.Problem.example("linear")]
    assert {type(problem) for problem in equal + others} == {vr.Problem}


def test_a_problem_cannot_be_changed():
    with pytest.raises(AttributeError):
        vr.Problem.parse(TEXT).outputs = ("z",)


@pytest.mark.parametrize(
    ("verb", "argument"), [(vr.range_of, 0.5), (vr.bounds, 0.5), (vr.contains, {"y": 0.5})]
)
def test_a_result_gives_back_its_problem(verb, argument):
    problem = vr.Problem.parse(TEXT)
    result = verb(problem, argument)
    checked = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()))
    for found in (result, checked, pickle.loads(pickle.dumps(result))):
        assert type(found.problem) is vr.Problem
        assert found.problem == problem


DOUBT = "This may be in inches."


@pytest.mark.parametrize(
    ("verb", "argument"), [(vr.range_of, 0.5), (vr.bounds, 0.5), (vr.contains, {"y": 0.5})]
)
def test_a_warning_goes_with_every_result_and_into_no_certificate(verb, argument):
    plain, warned = (
        problem.where("x <= 0.9").worst_case()
        for problem in (vr.Problem.parse(TEXT), vr.Problem.parse(TEXT).warned(DOUBT, DOUBT))
    )
    assert (warned, hash(warned)) == (plain, hash(plain))
    result = verb(warned, argument)
    stored = result.certificate.to_bytes()
    assert stored == verb(plain, argument).certificate.to_bytes()
    checked = vr.check(vr.Certificate.from_bytes(stored), warned)
    for found in (result, checked, pickle.loads(pickle.dumps(result))):
        assert found.notes[0] == DOUBT
        assert found.notes.count(DOUBT) == 1
        assert "see the notes" in repr(found)


def test_a_warning_goes_with_an_undecided_answer():
    answer = vr.contains(vr.Problem.example("arm2").warned(DOUBT), [3.5, 0], time_limit=1e-9)
    assert (answer.verdict, answer.notes[0]) == ("undecided", DOUBT)
