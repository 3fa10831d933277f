"""A problem's text reads back equal, and is TOML that other programs can read."""

import tomllib
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from drawn_terms import terms
from hypothesis import given
from hypothesis import strategies as st

from verirange import InputError, Problem
from verirange.examples import example_names, robot_names
from verirange.model.graph import Graph, Node, constant
from verirange.model.problem import Span


def written(problem):
    text = problem.to_toml()
    assert Problem.parse(text) == problem
    assert list(tomllib.loads(text)["outputs"]) == list(problem.outputs)
    return text


@pytest.mark.parametrize("name", example_names() + robot_names())
def test_examples_with_and_without_their_names(name):
    problem = Problem.example(name)
    assert tomllib.loads(written(Problem.parse(written(problem)))) == tomllib.loads(
        written(problem)
    )
    written(evolve(problem, wording=None))
    written(problem.worst_case())


def test_a_file_keeps_its_names():
    text = """\
[variables]
"θ" = ["-pi/2", 0.1]

[disturbances]
w = [-1, 1]

[parameters]
arm = 1
third = "arm/3"

[let]
reach = "arm + third*w"

[outputs]
x = "reach*cos(θ)"
"flow (l/s)" = "x^2"
reach = "reach"

[constraints]
band = "0 <= x <= arm"
tie = "x == third"
both = ["θ <= w", "x <= 2"]
"""
    assert written(Problem.parse(text)) == text


@pytest.mark.parametrize(
    "constraints",
    [
        None,
        lambda q: q <= 0.1,
        lambda q: q == np.arange(12),
        lambda q: (q[0] >= 0) & (q[0] <= 1) & (q[1] == 0) & (-q[2] == 0) & (0 * q[3] == 1),
        {'a "b" \\ c': "0 == q0", "d": "q1 >= 0", "e": "q0 <= q1 == q2 >= -q3"},
    ],
)
def test_traced_code(constraints):
    def model(q, x1):
        shared = np.sin(0.1 * q[0] + x1) * np.exp(q[1] / 3)
        return {"_1": shared * shared + shared, "s": shared, "t": shared, "max": 1e-300, "x₁": x1}

    limits = [(-0.1, np.pi)] * 12
    written(Problem.trace(model, q=limits, x1=(-(10**40), "1e300"), constraints=constraints))


def test_sympy():
    sympy = pytest.importorskip("sympy")
    x, y = sympy.symbols("x y")
    outputs = [sympy.Piecewise((sympy.sqrt(x), x > y), (sympy.erf(y) / 3, True)), x**-2 * sympy.pi]
    written(Problem.from_sympy(outputs, {x: (1, sympy.pi), y: (0, 2)}, constraints=sympy.Eq(x, y)))


def test_a_limit_with_parts():
    root = "sqrt(2 + sqrt(3 + sqrt(5 + sqrt(7))))"
    limits = (f"{root} - 1/{root}", f"{root} + 1/{root}")
    assert "[parameters]" in written(Problem.trace(lambda x: x, x=limits))


def test_a_formula_too_deep_to_write_in_one():
    many = ", ".join(f"x + {i}" for i in range(300))
    written(Problem.parse(f"variables.x = [0, 1]\noutputs.f = 'min({many})'"))


@st.composite
def problems(draw):
    drawn = draw(terms(without=["pow"]))  # a reader would find some exponents to be integers
    roots = draw(st.lists(st.sampled_from(drawn), min_size=2, max_size=6))
    spans = tuple(Span(name, constant(0), constant(1)) for name in "uv")
    return Problem(spans, (), ("f", "g"), ("c",) * (len(roots) - 2), drawn[0].builder.graph(roots))


@given(problems())
def test_any_graph(problem):
    written(Problem.parse(written(problem)))


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (Problem.trace(lambda x: {"pi": x + 1}, x=(0, 1)), "hide the built-in constant"),
        (Problem.trace(lambda x: x + Fraction(1, 3**4000), x=(0, 1)), "read back changed"),
        (
            evolve(
                Problem.trace(lambda x: x, x=(0, 1)),
                graph=Graph((Node("var"), Node("pow", (0, 0)), Node("pi")), (1,)),
            ),
            "read back changed",
        ),
    ],
)
def test_what_no_file_can_state_is_refused(problem, reason):
    with pytest.raises(InputError, match=reason):
        problem.to_toml()


@pytest.mark.parametrize(
    ("entry", "cause"), [("[]", "no constraint"), ("[0, 1]", "compares nothing")]
)
def test_a_list_of_constraints_must_hold_some(entry, cause):
    with pytest.raises(InputError, match=f"line 3, constraints.c: .*{cause}"):
        Problem.parse(f"variables.x = [0, 1]\noutputs.f = 'x'\nconstraints.c = {entry}")
