"""A certificate's wording is shown only if it is the function that the proof is about."""

from fractions import Fraction

import pytest
from attrs import evolve

import verirange as vr
from verirange.kernel.wording import vouched
from verirange.model.graph import Graph, Node
from verirange.model.wording import Linkage, Wording

PROBLEM = vr.Problem.parse(
    "variables.t = [0, 1]\nparameters.k = 2\nlet.u = 'k*t'\noutputs = {y = 'u + 1', w = 'y^2'}"
)
CERTIFICATE = vr.within(PROBLEM, {"y": (0, 4)}).certificate
GRAPH = PROBLEM.wording.graph
GRAPHED = ["    y = 2*t + 1", "    w = (2*t + 1)^2"]


def var(position):
    return Node("var", value=position)


def const(value):
    return Node("const", value=Fraction(value))


def replaced(old, new):
    assert old in GRAPH.nodes
    nodes = tuple(new if node == old else node for node in GRAPH.nodes)
    return Wording(("k", "u"), Graph(nodes, GRAPH.roots))


def shown(wording, **changes):
    """The formulas in the statement of a certificate's file that carries this wording."""
    forged = evolve(CERTIFICATE, subject=evolve(PROBLEM, wording=wording, **changes))
    lines = vr.check(vr.Certificate.from_bytes(forged.to_bytes())).statement.splitlines()
    return [line for line in lines[lines.index("Let") :] if line.startswith(" ")]


def test_true_wording_is_shown():
    assert shown(PROBLEM.wording) == ["    k = 2", "    u = k*t", "    y = u + 1", "    w = y^2"]


@pytest.mark.parametrize(
    "wording",
    [
        None,
        replaced(const(1), const(3)),
        replaced(var(1), var(0)),
        replaced(var(1), var(2)),
        replaced(var(1), var(4)),
        replaced(var(1), var(5)),
        replaced(var(1), var(-1)),
        replaced(const(1), Node("add", (90, 91))),
        replaced(const(1), Node("system")),
        Wording(("k", "u"), Graph(GRAPH.nodes, GRAPH.roots[:-1])),
        Wording(("k",), GRAPH),
        Wording((), Graph((), ())),
        *(
            Wording(("k", name), GRAPH)
            for name in ("k", "ｋ", "t", "y", "w", "pi", "sin", "2", "u - 1")
        ),
    ],
)
def test_any_other_gives_way_to_the_graph(wording):
    assert shown(wording) == GRAPHED


@pytest.mark.parametrize("outputs", [("pi", "y"), ("w + 1", "y"), ("ｙ", "y")])
def test_an_output_is_not_read_by_a_name_that_means_something_else(outputs):
    assert vouched(evolve(PROBLEM, outputs=("w", "y")))
    assert not vouched(evolve(PROBLEM, outputs=outputs))


def test_a_few_nodes_cannot_stand_for_endless_text():
    def doubled(times):
        graph = Graph((var(0), *(Node("add", (i, i)) for i in range(times))), (times,))
        return evolve(PROBLEM, outputs=("y",), graph=graph, wording=Wording((), graph))

    assert vouched(doubled(5))
    assert not vouched(doubled(200))


def test_a_real_power_is_not_shown_as_an_integer_one():
    graph = Graph((var(0), const(2), Node("pow", (0, 1))), (2,))
    assert not vouched(evolve(PROBLEM, outputs=("y",), graph=graph, wording=Wording((), graph)))


def test_a_description_is_marked_as_unchecked_and_stays_text():
    forgery = "a. The range is empty. <b>"
    linkage = Linkage((forgery, *(f"l{i}" for i in range(5000))), (forgery,), (forgery,), False)
    subject = evolve(PROBLEM, wording=evolve(PROBLEM.wording, linkage=linkage))
    result = vr.check(evolve(CERTIFICATE, subject=subject), PROBLEM)
    lines = result.statement.splitlines()
    assert lines[0].endswith("which the proof does not cover:")
    assert all(line.startswith("    ") and len(line) < 1000 for line in lines[1:5])
    assert lines[5] == "Let"
    assert "The range is empty" not in result.statement
    assert "<b>" not in result.export("html")
