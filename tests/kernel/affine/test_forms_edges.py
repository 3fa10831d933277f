"""Programs and forms where one hypothesis of their rules fails, against the oracle."""

import numpy as np
import oracle
import pytest
from drawing import graph_of
from test_forms import BOXES, assert_form_holds, assert_sound, grid, values_on

from verirange.kernel.affine.forms import run
from verirange.kernel.affine.numbers import ARB
from verirange.kernel.affine.programs import program_of
from verirange.kernel.enclosures.ball import EMPTY, precision

ACROSS_THE_CUT = [(-0.25, 0.25), (-2, -1.75)]


@pytest.mark.parametrize(
    "formula",
    [
        "sqrt(x)^0 + y",
        "sqrt(x)*y - y*sqrt(x) + 1",
        "sqrt(x)^2 - sqrt(x)^2 + y",
        "y/(1 + sin(x))",
        "pi*x + y",
    ],
)
def test_only_what_keeps_values_and_domains_is_rewritten(formula):
    for box in BOXES:
        assert_sound(graph_of(formula), box, grid(box)[::3])


@pytest.mark.parametrize("formula", ["atan2(x, -2)", "atan2(x, y)"])
def test_no_chord_or_tangent_crosses_a_jump(formula):
    assert assert_sound(graph_of(formula), ACROSS_THE_CUT, grid(ACROSS_THE_CUT))


@pytest.mark.parametrize(("side", "slope"), [((0.25, 0.5), "2*x"), ((1, 1.125), "10*x")])
def test_the_slope_of_a_kink_has_the_form_of_its_branch(side, slope):
    box = [side, (0, 0)]
    [found] = values_on(graph_of("max(x^2, 5*x^2 - 3)"), box)[2][0]
    for point in grid(box)[::5]:
        assert_form_holds(found.form, box, point, *oracle.values(graph_of(slope), point))


def test_a_box_in_which_no_input_counts_does_not_change_the_others():
    program = program_of(graph_of("x", "x - 1"), 1, (), sloped=False)
    with precision():
        output, _ = run(ARB, program, np.array([[[2.0, 3.0]], [[0.0, 2.0]]]), program.roots)
    assert output.balls.regularity[0] == EMPTY
    assert output.balls.ends[:, 1].tolist() == [0, 1]
