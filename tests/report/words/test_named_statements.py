"""A statement can be compared, line by line, with what its author wrote."""

import re
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve

import verirange as vr
from verirange.examples import example_names
from verirange.kernel.wording import vouched
from verirange.model.graph import constant
from verirange.model.problem import Span
from verirange.report.words.notation import short_numeral, span_text
from verirange.writers.flows import written

BUT_FOR_BRANCHES = "(unless only a branch that is not taken needs it)"
TANK = """
[variables]
level = [1, 2]
valve = [0, 1]
[parameters]
gain = 1
g = 9.81
area = "pi*0.05^2/3"
spare = 7
[let]
speed = "sqrt(2*g*level)"
unused = "log(valve - 5)"
[outputs]
flow = "gain*area*valve*speed"
speed = "speed"
[constraints]
safe = "0.001 <= flow <= 1"
tied = "valve == level - 1"
"""


def formula_lines(problem):
    """From a claim that holds at once, whatever the problem."""
    answer = vr.avoids(problem, {problem.outputs[0]: (1e30, 1e31)})
    lines = vr.check(vr.Certificate.from_bytes(answer.certificate.to_bytes())).statement
    assert lines == answer.statement
    return [line.strip() for line in lines.splitlines() if line.startswith(" ")]


def test_a_file_is_shown_in_its_own_names_and_numbers():
    assert formula_lines(vr.Problem.parse(TANK)) == [
        "gain = 1",
        "g = 9.81",
        "area = pi*0.05^2/3",
        "speed = sqrt(2*g*level)",
        "flow = gain*area*valve*speed",
        "safe: 0.001 ≤ flow",
        "safe: flow ≤ 1",
        "tied: valve = level - 1",
    ]


@pytest.mark.parametrize("name", example_names())
def test_every_example_keeps_its_names(name):
    problem = vr.Problem.example(name)
    assert written(problem) if problem.graph.flows else vouched(problem)


def test_names_do_not_make_problems_differ():
    problem = vr.Problem.parse(TANK)
    renamed = vr.Problem.parse(TANK.replace("area", "opening").replace("gain*", ""))
    assert (renamed, hash(renamed)) == (problem, hash(problem))
    assert vr.check(vr.avoids(problem, {"flow": (5, 6)}).certificate, renamed).verdict == "proved"


def test_a_branch_that_is_not_taken_need_not_be_defined():
    text = "variables.x = [-1, 1]\nlet.root = 'sqrt(x)'\noutputs.y = 'where(x > 0, root, 2)'"
    problem = vr.Problem.parse(text)
    assert formula_lines(problem) == ["root = sqrt(x)", "y = where(x <= 0, 2, root)"]
    assert BUT_FOR_BRANCHES not in vr.avoids(vr.Problem.parse(TANK), {"flow": (5, 6)}).statement
    assert vr.Problem.parse(problem.to_toml()) == problem


@pytest.mark.parametrize("condition", ["x > 0", "mode > 0"])
def test_the_statement_excepts_a_branch_that_is_not_taken(condition):
    """Both reach 0 at x = -1, where the formula of root is undefined."""
    text = "variables.x = [-1, 1]\nparameters.mode = 0\nlet.root = 'sqrt(x)'\n"
    problem = vr.Problem.parse(f"{text}outputs.y = 'where({condition}, root, log(x + 2))'")
    assert "root = sqrt(x)" in formula_lines(problem)
    assert f"every formula is defined {BUT_FOR_BRANCHES}." in vr.avoids(problem, 5).statement


@pytest.mark.parametrize("name", ["pi", "π", "inf"])
def test_an_output_does_not_seem_to_define_a_constant(name):
    problem = vr.Problem.parse("variables.x = [0, 1]\noutputs = {k = '3', y = 'pi*x'}")
    forged = evolve(problem, outputs=(name, "y"))
    assert formula_lines(forged) == [f"the output {name} = 3", "y = pi*x"]


def test_a_traced_output_lends_its_name_to_what_reads_it():
    def model(a, b):
        first = np.sin(a) * np.cos(b) + np.exp(a * b - 1)
        return {"first": first, "second": 2 * first}

    problem = vr.Problem.trace(model, a=(0, 1), b=(0, 1), constraints="first == 1 + a")
    assert formula_lines(problem) == [
        "first = sin(a)*cos(b) + exp(a*b - 1)",
        "second = 2*first",
        "c0: first - (1 + a) = 0",
    ]


def test_a_product_of_floats_is_no_huge_fraction():
    problem = vr.Problem.trace(lambda x: x + (0 * x + np.cos(np.pi / 2)) * 0.109, x=(0, 1))
    assert formula_lines(problem) == ["f = x + 6.6743250553530749…e-18"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Fraction(-2, 3), "-2/3"),
        (Fraction(0.1), "float(0.1)"),
        (Fraction("1.5707963267948966"), "1.5707963267948966"),
        (Fraction(2, 3) + Fraction(1, 10**30), "0.66666666666666666…"),
        (-(Fraction(7) ** 100), "-3.2344765096247579…e84"),
    ],
)
def test_a_long_number_shows_its_leading_digits(value, text):
    assert short_numeral(value).text == text
    assert abs(Fraction(re.sub(r"float|[()…]", "", text)) / value - 1) < 1e-16


def test_limits_that_look_alike_are_not_called_one_value():
    lo, hi = (constant(Fraction(1, 3) + Fraction(n, 10**30)) for n in (1, 2))
    assert span_text(Span("x", lo, hi)) == "x ∈ [0.33333333333333333…, 0.33333333333333333…]"
