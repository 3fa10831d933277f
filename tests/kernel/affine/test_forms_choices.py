"""Programs take the right branch, the right inputs and the right terms."""

from fractions import Fraction

import numpy as np
import oracle
import pytest
from drawing import graph_of

from verirange.kernel.affine.forms import run
from verirange.kernel.affine.numbers import ARB, smooth
from verirange.kernel.affine.programs import program_of
from verirange.kernel.claims import Quotient
from verirange.kernel.enclosures.ball import precision
from verirange.model.graph import Node


def test_the_slope_of_a_kink_has_the_form_of_its_branch_close_to_the_kink():
    program = program_of(graph_of("abs(x^2 - 0.25)"), 0, (), sloped=True)
    with precision():
        [slope] = run(ARB, program, np.array([[[0.75, 0.875]]]), program.slopes[0])
        lo, hi = slope.form.ends(ARB)[:, 0]
    assert lo <= 1.5 and hi >= 1.75


@pytest.mark.parametrize(
    ("formula", "inner"), [("x*sin(y)/y", "y"), ("sin(x - y)/(x - y)", "x - y")]
)
def test_a_quotient_is_expanded_in_the_node_that_it_names(formula, inner):
    graph, node = graph_of(formula), graph_of(inner).nodes[-1]
    quotient = Quotient(graph.roots[0], graph.nodes.index(node), 0.0, 1)
    program = program_of(graph, 0, (quotient,), sloped=False)
    with precision():
        [root] = run(ARB, program, np.array([[[0.5, 1.0], [-0.25, 1.0]]]), program.roots)
    lo, hi = root.balls.ends[:, 0].tolist()
    for point in ((1, Fraction(1, 64)), (Fraction(1, 2), 1), (1, Fraction(63, 64))):
        assert 0 < lo <= oracle.values(graph, point)[0] <= hi <= 1


@pytest.mark.parametrize("formula", ["2*(x + y) - 2*y", "(x + sqrt(y) - sqrt(y))*x - x^2 + x"])
def test_terms_cancel_through_a_product(formula):
    program = program_of(graph_of(formula), 0, (), sloped=False)
    steps = {program.steps[i].node.op for i in program.needed_by(program.roots)}
    assert steps <= {"var", "sum", "sqrt"}
    assert sum(map(bool, program.steps[program.roots[0]].weights)) == 1


def test_the_power_1_keeps_its_ends_in_order():
    """No builder makes it, but a certificate may have it."""
    with precision():
        found = ARB.apply(Node("powi", value=1), [smooth(np.array([[-2.0], [3.0]]))])
    assert found.ends.tolist() == [[-2], [3]]
