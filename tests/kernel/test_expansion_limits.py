"""What multiplying out relies on, besides its algebra."""

from flint import arb

from verirange.base import quotas
from verirange.kernel.mechanisms.expansions import Expansion
from verirange.model.graph import Graph, Node


def test_a_weight_that_halves_for_each_variable_is_still_a_double():
    assert 0.5**quotas.VARIABLES > 0


def test_products_with_zero_count_as_work():
    graph = Graph((Node("var"), Node("sub", (0, 0)), Node("powi", (1,), 1000)), (0,))
    expansion = Expansion((0,), [arb(1)])
    expansion.trains(graph)
    assert expansion.work >= 1000
