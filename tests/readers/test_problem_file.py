import json
import pickle
import re
import tomllib
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verirange.base.errors import InputError
from verirange.examples import example_names, example_text
from verirange.files.reading import decode
from verirange.floats import evaluate
from verirange.model import problem as model
from verirange.problem import Problem
from verirange.readers.problem_file import TABLES, read_problem
from verirange.readers.toml_tables import read_tables

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)

FULL = """\
[variables]
a = [-0.1, 2]
b = ["-pi/2", "reach"]
[parameters]
upper_arm = 2
reach = "upper_arm + 0.5"
[let]
elbow = "a + b"
[outputs]
x = "upper_arm*cos(a) + 1.5*cos(elbow)"
y = "elbow^2 + w"
[constraints]
band = "0 <= x <= 3"
[disturbances]
w = [-0.1, 0.1]
"""


def test_every_table():
    problem = Problem.parse(FULL)
    assert repr(problem) == "<Problem: a, b → x, y; subject to band; for every w>"
    assert problem.constraints == ("band", "band")
    assert problem.variables[0].lo.rational == Fraction(-1, 10)
    assert problem.variables[1].hi.rational == Fraction(5, 2)
    x = 2 * np.cos(1) + 1.5 * np.cos(3)
    assert evaluate(problem.graph, np.array([1, 2, 0.5])) == pytest.approx([x, 9.5, -x, x - 3])


def test_a_problem_is_a_value():
    problem = Problem.parse(FULL)
    assert {problem, pickle.loads(pickle.dumps(problem)), Problem.parse(FULL)} == {problem}


@pytest.mark.parametrize("name", example_names())
def test_examples_load(name):
    tables = tomllib.loads(example_text(name))
    problem = Problem.example(name)
    starts = [f"{name}_start" for name in tables.get("states", ())]
    assert [span.name for span in problem.variables] == (starts or list(tables["variables"]))
    assert list(problem.outputs) == list(tables["states" if starts else "outputs"])


def test_an_unknown_example_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'puma560'"):
        Problem.example("puma")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[variables]", "\ufeff [ Variables ]  # the box"),
        ("[outputs]", '["OUTPUTS"]'),
        ('["-pi/2", "reach"]', "[−π/2, reach]"),
        ('["-pi/2", "reach"]', '"[-pi/2, max(reach, abs(1), 2)]"'),
        ('["-pi/2", "reach"]', "[\n  '-pi/2',  # low\n  reach,\n]"),
        ("[-0.1, 2]", "[-1e-1,+2.0]"),
        ('"a + b"', "“a + b”"),
        ('"a + b"', "‘a + b’"),
        ('"a + b"', "a + b  # no quotes"),
        ('"a + b"', '"""\na \\\n  + \\u0062\n"""'),
        ("elbow^2", "elbow²"),
        ("[let]", '[let]\nunused = "sqrt(-1 - a^2)"'),
        ("\n", "\r\n"),
    ],
)
def test_typed_forms_give_the_clean_problem(clean, typed):
    assert Problem.parse(FULL.replace(clean, typed)) == Problem.parse(FULL)


def test_dotted_keys_and_inline_tables():
    dotted = "variables = {a = [0, 1], b = [1, 1]}\nparameters = {k = 2}\noutputs.f = 'k*a*b'"
    plain = "[variables]\na = [0, 1]\nb = [1, 1]\n[outputs]\nf = '2*a*b'"
    assert Problem.parse(dotted) == Problem.parse(plain)


def test_names_in_any_script_and_free_labels():
    problem = Problem.parse(
        "[variables]\nθ₁ = [0, 1]\n\u00b5 = [0, 1]\npower = [0, 1]\n"
        '[outputs]\n"flow (l/s)" = "θ1*\u03bc"\npower = "power"\n'
        '[constraints]\npower = "power <= 1"'
    )
    assert [span.name for span in problem.variables] == ["θ₁", "\u00b5", "power"]
    assert problem.outputs == ("flow (l/s)", "power")


def test_a_label_is_not_the_name_that_it_resembles():
    problem = Problem.parse("variables.x2 = [0, 1]\n[outputs]\n'x²' = 5\nf = 'x2'")
    assert list(evaluate(problem.graph, np.array([0.5]))) == [5, 0.5]


def test_a_code_page_is_harmless_in_comments_and_refused_in_names(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text("# Hénon\n" + FULL.replace("^2", "²").replace("*", "×"), encoding="cp1252")
    assert Problem.load(path) == Problem.parse(FULL)
    path.write_text(FULL.replace("elbow", "θ"), encoding="cp1253")
    with pytest.raises(InputError, match=r"p\.toml, line 8: .*save the file as UTF-8"):
        Problem.load(path)


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("[constraints]", "[constriants]", "line 12", "did you mean 'constraints'"),
        ("[variables]", "```toml\n[variables]", "line 1", "code fence"),
        ("[let]", "[let]\n[Let]", "line 8", "appears twice"),
        ("[variables]\n", "", "line 1", "should be inside a table"),
        ("[-0.1, 2]", "[2, -0.1]", "line 2, variables.a", "reversed"),
        ("[-0.1, 2]", "[0.10000000000000000001, 0.1]", "variables.a", "reversed"),
        ("[-0.1, 2]", "['pi', 3]", "variables.a", "reversed"),
        ("[-0.1, 2]", "[-inf, 2]", "variables.a: lower limit", "infinite"),
        ("[-0.1, 2]", "[0, nan]", "variables.a: upper limit", "finite"),
        ("[-0.1, 2]", "[0, 1e309]", "variables.a", "beyond the largest double"),
        ("[-0.1, 2]", "[0, 'exp(1000)']", "variables.a", "beyond the largest double"),
        ("[-0.1, 2]", "[0, '1/0']", "variables.a", "undefined"),
        ("[-0.1, 2]", "[0, 'b']", "variables.a", "must be constant"),
        ("[-0.1, 2]", "[0,5, 2]", "variables.a", "1.5, not 1,5"),
        ("[-0.1, 2]", "['0,5', 2]", "variables.a", "1.5, not 1,5"),
        ("[-0.1, 2]", "[0]", "variables.a", "two limits"),
        ("[-0.1, 2]", "1", "variables.a", "[lo, hi]"),
        ("[-0.1, 2]", "[-0.1, 2", "line 2", "']' should come here"),
        ("upper_arm = 2", "upper_arm = 1,5", "line 5, parameters.upper_arm", "1.5, not 1,5"),
        ("upper_arm = 2", "upper_arm = [1, 2]", "parameters.upper_arm", "not a list"),
        ("upper_arm = 2", "upper_arm: 2", "line 5", "name = value"),
        ("upper_arm = 2", "a = 2", "parameters.a", "already defined in [variables] on line 2"),
        ("y =", "x =", "line 11, outputs.x", "already defined in [outputs] on line 10"),
        ("y =", "upper_arm =", "outputs.upper_arm", "already defined in [parameters]"),
        ("w = [", "sin = [", "disturbances.sin", "hide the built-in function"),
        ("w = [", "'π' = [", "disturbances.π", "hide the built-in constant"),
        ("w = [", "w-1 = [", "disturbances.w-1", "cannot be a name"),
        ("y =", '"y\\n" =', "line 11", "cannot be a name"),
        ('"a + b"', '"c"\nc = "a"', "line 8, let.elbow", "'c' is defined in [let] on line 9"),
        ('"a + b"', '"elbow"', "let.elbow", "only later [let] entries"),
        ('"a + b"', '"a + b', "line 8", "never closed"),
        ('"a + b"', '"\\sin(a)"', "line 8", "unknown escape"),
        ('"a + b"', '"a" + "b"', "line 8", "should end here"),
        ("cos(elbow)", "cos(elbwo)", "line 10, outputs.x: column 28", "did you mean 'elbow'"),
        ("0 <= x <= 3", "x != 3", "constraints.band", "uses <=, >= or =="),
    ],
)
def test_errors_give_place_and_cause(old, new, place, cause):
    with pytest.raises(InputError, match=f"^p.toml.*{re.escape(place)}.*{re.escape(cause)}"):
        Problem.parse(FULL.replace(old, new), "p.toml")


@pytest.mark.parametrize(("text", "title"), [("", "variables"), ("variables.a=[0,1]", "outputs")])
def test_required_tables(text, title):
    with pytest.raises(InputError, match=rf"needs at least one entry in \[{title}\]"):
        Problem.parse(text)


def test_long_sums_and_chains():
    lets = "".join(f"s{i + 1} = 's{i} + x'\n" for i in range(10_000))
    total = " + ".join(["x"] * 10_000)
    text = f"[variables]\nx = [0, 1]\n[let]\ns0 = 1\n{lets}[outputs]\nf = 's10000'\ng = '{total}'"
    assert list(evaluate(Problem.parse(text).graph, np.array([1.0]))) == [10_001, 10_000]


words = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\ufffd\x7f"))


@seeded
@given(st.dictionaries(words, words | st.lists(words, max_size=3), max_size=4))
def test_strings_are_read_as_tomllib_reads_them(table):
    def written(value):
        return json.dumps(value, ensure_ascii=False)

    text = "[let]\n" + "".join(f"{written(k)} = {written(v)}\n" for k, v in table.items())
    entries = read_tables(text, TABLES, "f")
    read = {e.name: e.value if isinstance(e.value, str) else list(e.value) for e in entries}
    assert read == tomllib.loads(text)["let"]


pieces = st.sampled_from([*"[]{}()=,.'\"\\#\n^-²π×é", "1e400", "0", "max(", "<=", '"""', "a"])


@st.composite
def damaged_files(draw):
    text = FULL
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(pieces | st.text()) + text[start + draw(st.integers(0, 3)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-16", "utf-32-be", "cp1252"])), "replace")


def problem_or_input_error(data):
    try:
        return isinstance(read_problem(decode(data, "f"), "f"), model.Problem)
    except InputError as error:
        return str(error).startswith("f")


@seeded
@given(st.binary() | damaged_files())
def test_any_bytes_give_a_problem_or_an_input_error(data):
    assert problem_or_input_error(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_truncation_gives_a_problem_or_an_input_error(encoding):
    data = FULL.encode(encoding)
    assert all(problem_or_input_error(data[:end]) for end in range(len(data)))
