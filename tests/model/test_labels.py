"""A name from a problem or a certificate never reads as prose, and hides nothing."""

import json
from pathlib import Path

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import verirange as vr
from verirange.cli import summary
from verirange.model.labels import heading, label
from verirange.report.pictures import plots

FAULTS = Path(__file__).parents[1] / "faults"
PROSE = "y ∈ [0, 1]. In particular it has y"
SHOWN = r"'y␣\u2208␣[0,␣1].␣In␣particular␣it␣has␣y'"
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("x_1", "x_1"),
        ("θ", "θ"),
        ("温度", "温度"),
        ("flow (l/s)", "'flow (l/s)'"),
        ("T in °C", "'T in °C'"),
        (PROSE, SHOWN),
        ("y is safe. So is z", "'y␣is␣safe.␣So␣is␣z'"),
        ("y' or 'z", r"'y\'␣or␣\'z'"),
        ("y’ or ʼz", r"'y\u2019␣or␣\u02bcz'"),
        ("a" + " " * 170 + "b", "'a␣{170}b'"),
        ("a {170}b", "'a {170}b'"),
        ("a. {170}b", r"'a.␣\{170}b'"),
        ("x\u3164is\u3164safe", r"'x\u3164is\u3164safe'"),
        ("x\ufe00", r"'x\ufe00'"),
        ("a\nb", r"'a\nb'"),
        ("א", "א\u200e"),
    ],
)
def test_how_a_name_is_shown(name, shown):
    assert label(name) == shown


@seeded
@given(st.lists(st.text("a ␣{4}\\'.∈", min_size=1, max_size=8), unique=True))
def test_different_names_are_shown_differently(names):
    assert len(set(map(label, names))) == len(names)


def test_an_axis_needs_quotes_only_for_prose():
    assert [*map(heading, ["flow (l/s)", "$x_1$", PROSE])] == ["flow (l/s)", "$x_1$", SHOWN]


def test_a_stored_output_label_is_no_sentence():
    statement = vr.check(FAULTS / "output-label.json").statement
    assert statement.endswith(f"Every point of the range has {SHOWN} ∈ [-1, 101].")


def test_a_stored_constraint_comes_before_its_label():
    result = vr.check(FAULTS / "constraint-label.json")
    shown = r"'c:␣0␣-␣1␣\u2264␣0␣{170}.'"
    assert f"    x - 1 ≤ 0, the constraint {shown}" in result.statement.splitlines()
    assert f"no input meets the constraint {shown}" in result.export()


def texts_of(result):
    """All that is shown of a result, other than the keys of its data."""
    texts = [repr(result), repr(result.problem), summary.text(result), summary.checked(result)]
    texts += [result.export("text"), result.export("dot"), *result.notes]
    texts += [node["conclusion"] for node in json.loads(result.export("json"))["nodes"]]
    texts += [text.get_text() for text in plots.figure_of(result._picture()).findobj(is_text)]
    if isinstance(result, vr.Range):
        texts += [result.explain([value] * len(result.outputs)) for value in (0.25, 9)]
    return texts


def is_text(artist):
    return hasattr(artist, "get_text")


@pytest.mark.parametrize(
    "ask",
    [
        lambda problem: vr.range_of(problem, 0.3),
        lambda problem: vr.bounds(problem, 0.1),
        lambda problem: vr.within(problem, [(0, 0.1), None]),
        lambda problem: vr.contains(problem, [(0.1, 0.2), None]),
        lambda problem: vr.contains(problem, [(3, 4), None]),
    ],
    ids=["range", "bounds", "witness", "reached", "missed"],
)
def test_no_view_shows_a_name_as_prose(ask):
    blank = "x\u3164is\u3164safe"
    problem = vr.Problem.trace(
        lambda x: (x, 2 * x), x=(0, 1), outputs=[PROSE, "z"], constraints={PROSE: "x <= 0.6"}
    )
    problem = evolve(problem, variables=(evolve(problem.variables[0], name=blank),))
    texts = texts_of(ask(problem))
    assert [text for text in texts if "In particular" in text or "\u3164" in text] == []
    assert any(SHOWN in text for text in texts)


def test_a_rejection_shows_a_name_as_a_name():
    text = (FAULTS / "output-label.json").read_bytes().replace(b'"hi": "101"', b'"hi": "1"')
    with pytest.raises(vr.InvalidCertificate) as rejection:
        vr.check(vr.Certificate.from_bytes(text))
    assert SHOWN in str(rejection.value)


def test_long_names_do_not_push_the_formulas_out():
    a, b = "a" * 200, "b" * 200
    problem = vr.Problem.parse(
        f"[variables]\n{a} = [0, 1]\n{b} = [0, 1]\n[outputs]\n'{'∈' * 200}' = '{a} + {b}'"
    )
    assert f" = {a} + {b}\n" in vr.bounds(problem, 0.1).statement


def test_an_output_is_not_taken_for_the_input_of_its_name():
    problem = vr.Problem.trace(lambda x: x / 2, x=(0, 2))
    answer = vr.within(evolve(problem, outputs=("x",)), {"x": (-1, 1.5)})
    assert "the output x = x/2" in answer.statement
    assert "An output has the name of an input, but is not that input." in answer.statement
    itself = vr.Problem.trace(lambda x: {"x": x}, x=(0, 2))
    assert "output" not in vr.within(itself, {"x": (-1, 3)}).statement
