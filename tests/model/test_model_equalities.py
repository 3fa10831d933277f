"""Which constraints are parts of one equality, against the oracle."""

from itertools import product

import oracle
import pytest
from drawing import graph_of

from verirange.model.equalities import NO_EQUALITY, pins

SPELLINGS = ["x - y", "y - x", "-(x - y)", "-(-(x - y))", "x", "-x", "y", "-y", "x + y", "x - z"]


def pins_of(*formulas):
    return pins(graph_of("x", *formulas), range(1, 1 + len(formulas)))


def test_two_constraints_are_pinned_just_if_each_is_minus_the_other():
    graph = graph_of(*SPELLINGS)
    values = oracle.values(graph, (2, 9, 100))
    for i, j in product(range(len(SPELLINGS)), repeat=2):
        expected = (0, 0) if values[i] == -values[j] else (NO_EQUALITY,) * 2
        assert pins(graph.select([i, j]), range(2)) == expected


def test_each_part_names_the_first():
    found = pins_of("z", "y - x", "x", "x - y", "-x", "-(x - y)")
    assert found == (-1, 1, 2, 1, 2, 1)


@pytest.mark.parametrize("other", ["x", "y", "z", "v"])
def test_no_node_passes_for_0(other):
    graph = graph_of("x", "y", "z", "v", "x*y", f"{other} - x*y")
    assert pins(graph, range(4, 6)) == (NO_EQUALITY,) * 2
