"""No definition of a wording reads itself, or one that comes after it."""

import pytest
from attrs import evolve

import verirange as vr
from verirange.kernel.wording import vouched
from verirange.model.graph import Graph, Node
from verirange.model.wording import Wording

PROBLEM = vr.Problem.parse("variables.t = [0, 1]\noutputs.y = 't'")
T, U = Node("var", value=0), Node("var", value=1)


def worded(nodes, roots, **changes):
    return evolve(PROBLEM, wording=Wording(("u",), Graph(nodes, roots)), **changes)


@pytest.mark.parametrize(("nodes", "roots"), [((T, U), (1, 1)), ((U, T), (1, 0))])
def test_the_first_definition_is_read_too_soon(nodes, roots):
    assert vouched(worded((T, U), (0, 1)))
    assert not vouched(worded(nodes, roots))


def test_an_output_that_no_formula_reads_may_have_any_name():
    assert vouched(worded((T, U), (0, 1), outputs=("y (m)",)))
