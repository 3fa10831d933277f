from fractions import Fraction

import numpy as np
import pytest
from drawn_terms import terms
from hypothesis import given, settings

from verirange.examples import example_names
from verirange.floats import evaluate
from verirange.model.graph import Builder, Graph, Node, constant
from verirange.problem import Problem
from verirange.readers.formulas.parser import Scope, parse
from verirange.report.words.notation import constant_text, formulas
from verirange.writers.flows import written

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)
NAMES = ("x", "_1")


def reread(graph, names=NAMES):
    scope = Scope()
    scope.terms.update({name: scope.builder.variable(i) for i, name in enumerate(names)})
    definitions, texts = formulas(graph, names)
    for name, formula in definitions:
        scope.terms[name] = parse(formula, scope)
    return scope.builder.graph([parse(text, scope) for text in texts])


@pytest.mark.parametrize("power", [2047, 2048, 2049, 2100])
def test_a_fraction_over_a_large_power_of_two_parses_to_one_number(power):
    graph = constant(Fraction(3, 2**power))
    assert reread(graph) == graph


@seeded
@given(terms())
def test_printed_formulas_parse_to_the_same_graph(drawn):
    graph = drawn[0].builder.graph(drawn[:3])
    assert reread(graph) == graph


@pytest.mark.parametrize("name", example_names())
def test_examples_parse_to_the_same_graph(name):
    problem = Problem.example(name)
    graph, names = problem.graph, [span.name for span in problem.inputs]
    if own := written(problem):
        graph, names = own.graph, own.names("_end")
    assert reread(graph, names) == graph


@pytest.mark.parametrize(
    "formula",
    ["x - (y - 1)", "-x^2", "(-x)^3", "(x^y)^2", "x^(-2)", "x/(2*y)", "x*(-y)", "x*(1/3)"],
)
def test_brackets(formula):
    problem = Problem.parse(f"variables = {{x = [0, 1], y = [0, 1]}}\noutputs.f = '{formula}'")
    assert formulas(problem.graph, "xy") == ((), (formula,))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (1200, "1200"),
        (Fraction(-1, 8), "-0.125"),
        (Fraction(15, 10**31), "1.5e-30"),
        (10**40, "1e40"),
        (Fraction(-2, 3), "-2/3"),
        (0.1, "3602879701896397/2^55"),
    ],
)
def test_constants(value, text):
    assert constant_text(constant(value)) == text


def test_constants_with_more_digits_than_a_number_may_have():
    value = Fraction(-(7**14_000), 3**9_000)
    operations = {"add": Fraction.__add__, "mul": Fraction.__mul__, "div": Fraction.__truediv__}

    def step(node, args):
        if node.op == "const":
            return node.value
        return -args[0] if node.op == "neg" else operations[node.op](*args)

    assert reread(constant(value)).fold(step) == [value]


def test_a_real_power_keeps_its_domain_when_its_exponent_is_an_integer():
    one = Node("const", value=Fraction(1))
    graph = Graph((Node("var"), one, Node("add", (1, 1)), Node("pow", (0, 2))), (3,))
    values = evaluate(reread(graph), np.array([[-3.0], [3.0]]))
    np.testing.assert_array_equal(values, [[np.nan], [9]])


@pytest.mark.parametrize("step", [lambda x: x.apply("sin"), lambda x: x * (1 - x)])
def test_text_stays_linear_and_shallow(step):
    builder = Builder()
    term = builder.variable(0)
    for _ in range(3_000):
        term = step(term)
    graph = builder.graph([term])
    definitions, _ = formulas(graph, NAMES)
    assert sum(len(text) for _, text in definitions) < 20 * len(graph.nodes)
    assert reread(graph) == graph
