"""What a graph surely reads, and what it is in a case, against the oracle."""

from itertools import product

import oracle
import pytest
from attrs import evolve
from drawing import graph_of

from verirange.base import quotas
from verirange.model.jumps import always_read, assuming, conditions, surely_defined

POINTS = list(product((-1, 0, 1, 4), repeat=2))


def node_of(graph, formula):
    every = evolve(graph, roots=tuple(range(len(graph.nodes))))
    return [every.select([i]) for i in every.roots].index(graph_of(formula))


def nodes_of(graph, *formulas):
    return {node_of(graph, formula) for formula in formulas}


def test_a_branch_is_not_always_read_but_may_be_defined_by_its_form():
    formula = "where(sqrt(x) <= 0, -log(y), -sqrt(x))"
    graph = graph_of(f"{formula}*z")
    read = nodes_of(graph, "x", "z", "sqrt(x)", formula, f"{formula}*z")
    assert always_read(graph) == read
    assert surely_defined(graph) == read | nodes_of(graph, "y", "-sqrt(x)")


@pytest.mark.parametrize(
    "formula",
    [
        "where(x <= 0, 1, 2) + where(-x <= 0, 10, 20) + where(y <= 0, 100, 200)",
        "where(x <= y, 1, 2) + where(y <= x, 10, 20)",
        "where(x <= 0, y, where(1/x <= y, 3, 1/y))",
    ],
)
def test_at_an_input_of_a_case_the_values_are_the_same_and_g_holds(formula):
    graph = graph_of(formula)
    every = evolve(graph, roots=tuple(range(len(graph.nodes))))
    for point in POINTS:
        values = oracle.values(every, point)
        true = [2 * i + (values[i] is None or values[i] > 0) for i in conditions(graph, ())[0]]
        for case in product(true, repeat=2) if values[-1] is not None else ():
            own, g = oracle.values(assuming(graph, case), point)
            assert own == values[-1] and g <= 0


def test_g_is_the_last_assumption_if_that_is_surely_defined():
    graph = graph_of("where(x <= 0, y, where(log(x) <= 0, z, v))")
    x, log = (2 * node_of(graph, formula) for formula in ("x", "log(x)"))
    assert assuming(graph, (x,)) == graph_of("y", "x")
    assert assuming(graph, (log, x + 1)) == graph_of("z", "-x")
    assert assuming(graph, (x + 1, log + 1)) == graph_of("v", "-1")


def test_a_condition_above_0_decides_its_negation_too():
    graph = graph_of("where(x <= y, z, v)", "where(y <= x, z, v)")
    above = 2 * node_of(graph, "x - y") + 1
    assert assuming(graph, (above,)).select([0, 1]) == graph_of("v", "z")


def test_the_conditions_that_a_case_leaves_open():
    graph = graph_of("where(x <= 0, y + z, where(y <= 0, z, v))")
    x, y = node_of(graph, "x"), node_of(graph, "y")
    assert conditions(graph, ()) == ((x, y), graph_of("x", "y"))
    assert conditions(graph, (2 * x + 1,)) == ((y,), graph_of("y"))
    assert conditions(graph, (2 * x,))[0] == ()


def test_a_case_may_pass_the_quota(monkeypatch):
    graph = graph_of("where(x <= 0, y, 7*z)")
    monkeypatch.setattr(quotas, "NODES", 1)
    assert oracle.values(assuming(graph, (1,)), (1, 2, 3)) == [21, -1]
