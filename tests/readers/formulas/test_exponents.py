"""An exponent that is surely an integer takes any base."""

import numpy as np
import pytest

import verirange as vr
from verirange.model.graph import Graph, Node
from verirange.problem import Problem
from verirange.report.words.notation import formulas

AS_STORED = Graph((Node("var", value=0), Node("var", value=1), Node("pow", (0, 1))), (2,))


@pytest.fixture(autouse=True)
def short_survey(monkeypatch):
    """A base that is negative somewhere takes all of it."""
    monkeypatch.setattr("verirange.readers.formulas.survey._OPERATIONS", 1000)


def read(formula, x="[-3, 1]", n="[2, 2]", table="variables"):
    header = "" if table == "variables" else f"[{table}]\n"
    return Problem.parse(f'[variables]\nx = {x}\n{header}n = {n}\n[outputs]\nf = "{formula}"')


def operations(problem):
    return {node.op for node in problem.graph.nodes}


@pytest.mark.parametrize(
    "exponent",
    [
        *("n", "sqrt(4)", "8^(1/3)", "abs(-2)", "sqrt(n^2)", "(n + 4)/3", "max(n, 1)"),
        *("1 + cos(0)", "n + log(1)", "exp(n - 2)*n", "6*sqrt(1/9)", "0.25^(-0.5)", "sqrt((-n)^n)"),
    ],
)
def test_an_exponent_that_is_surely_two_squares(exponent):
    assert read(f"x^({exponent}) + 1") == read("x^2 + 1")


@pytest.mark.parametrize("table", ["variables", "disturbances"])
@pytest.mark.parametrize("limits", ["[-3, -3]", '["-sqrt(9)", -3.0]'])
def test_an_input_with_equal_limits_is_its_value(table, limits):
    assert read("x^n", n=limits, table=table).graph == read("x^-3").graph


def test_tracing_reads_exponents_as_a_file_does():
    assert Problem.trace(lambda x, n: x**n, x=(-3, 1), n=(2, 2)) == read("x^2")
    traced = Problem.trace(lambda x, n: np.fmax(x ** np.sqrt(2 * n), 1), x=(-3, 1), n=(2, 2))
    assert traced == read("max(x^2, 1)")


def test_parameters_limits_and_constraints_are_read_so_too():
    text = """
        [parameters]
        n = "{}"
        [variables]
        x = [-3, "(-2)^n"]
        [outputs]
        f = "x"
        [constraints]
        c = "x^n <= 4"
    """
    assert Problem.parse(text.format("sqrt(4)")) == Problem.parse(text.format("2"))


def test_the_negative_bases_count():
    assert vr.within(read("x^n"), [(-1, 2)]).verdict == "refuted"


@pytest.mark.parametrize(
    ("exponent", "n"),
    [
        ("n", "[2, 3]"),
        ("n", "[2.5, 2.5]"),
        ("n", '[2, "2 + 1e-30"]'),
        ("n", '["pi", "pi"]'),
        ("n", "[1e9, 1e9]"),
        ("sqrt(4 + 1e-30)", "[2, 2]"),
        ("1 + cos(1e-30)", "[2, 2]"),
        ("2 + 0*sqrt(x)", "[2, 2]"),
        ("2 + 0*log(n - 2)", "[2, 2]"),
        ("2 + 0*asin(n)", "[2, 2]"),
        ("2 + 0/(n - 2)", "[2, 2]"),
        ("(-8)^(1/3)", "[2, 2]"),
    ],
)
def test_any_other_exponent_stays_real(exponent, n):
    graph = read(f"x^({exponent})", n=n).graph
    assert graph.nodes[graph.roots[0]].op == "pow"


@pytest.mark.parametrize("x", ["[1, 3]", "[0, 3]"])
def test_a_power_that_drops_nothing_keeps_the_graph_that_certificates_hold(x):
    assert read("x^n", x=x).graph == AS_STORED


def test_a_base_is_shown_positive_by_splitting_the_box():
    assert "pow" in operations(read("(x^2 - x + 0.3)^n"))
    assert "pow" not in operations(read("(x^2 - x + 0.2)^n"))


def test_zero_to_the_zero_counts():
    assert read("x^n", x="[0, 3]", n="[0, 0]").graph == read("1").graph


def test_a_stored_real_power_is_printed_as_one():
    stored = Graph((Node("var", value=0), Node("const", value=2), Node("pow", (0, 1))), (2,))
    _, (text,) = formulas(stored, ["x"])
    assert "pow" in operations(read(text))


def test_a_stored_real_power_keeps_its_meaning_and_is_another_problem():
    problem = read("x^n")
    stored = Problem(problem.variables, (), problem.outputs, (), AS_STORED)
    certificate = vr.within(stored, [(-1, 2)]).certificate
    assert vr.check(certificate).verdict == "proved"
    with pytest.raises(vr.InvalidCertificate, match="its formulas differ"):
        vr.check(certificate, problem)
