"""What a problem says of its own parts."""

import pytest
from attrs import evolve, fields
from drawing import graph_of

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.model.problem import SINCE_3, Problem, Span, check_dimensions
from verirange.model.wording import Linkage, Wording

X, W = Span("x", None, None), Span("w", None, None)
GRAPH = graph_of("y - x", "x", "x - y", "y - x")
PROBLEM = Problem((X,), (W,), ("f",), ("g", "h", "h"), GRAPH)


def test_the_inputs_are_the_variables_and_then_the_disturbances():
    assert PROBLEM.inputs == (X, W)
    assert PROBLEM.worst_case() == evolve(PROBLEM, variables=(X, W), disturbances=())


def test_only_constraints_are_pinned():
    assert PROBLEM.pins == (-1, 1, 1)


def test_a_wording_changes_no_problem():
    linkage = Linkage(("base", "tip"), ("joint",), (), False)
    worded = evolve(PROBLEM, wording=Wording((), GRAPH, linkage))
    assert worded == PROBLEM
    assert (worded.linkage, PROBLEM.linkage) == (linkage, None)


def test_the_quotas_of_inputs_and_roots():
    check_dimensions(quotas.VARIABLES, quotas.OUTPUTS)
    with pytest.raises(InputError, match="variables and disturbances"):
        check_dimensions(quotas.VARIABLES + 1, 1)
    with pytest.raises(InputError, match="outputs and constraints"):
        check_dimensions(1, quotas.OUTPUTS + 1)


def test_warnings_change_no_problem():
    assert evolve(PROBLEM, warnings=("a doubt",)) == PROBLEM


def test_which_versions_of_a_certificate_have_a_field():
    assert fields(Problem).wording.metadata == {"since": 2}
    assert fields(Problem).warnings.metadata == {"stored": False}
    assert SINCE_3 == {"since": 3}
