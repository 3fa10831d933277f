"""A branch against the graph that it is taken from, in fractions."""

import operator
import random
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import settings

from verirange.base import quotas
from verirange.model.graph import ARITY, Graph, Node
from verirange.model.kinks import branch, switch_of

OPERATIONS = {"abs": abs, "min": min, "max": max} | {
    name: getattr(operator, name) for name in ("add", "sub", "mul", "neg")
}
X, Y, ZERO = Node("var", value=0), Node("var", value=1), Node("const", value=Fraction(0))
POINTS = list(product(map(Fraction, ("-2", "-1/2", "0", "1/2", "1")), repeat=2))


def values(graph, point):
    def step(node, args):
        if node.op in OPERATIONS:
            return OPERATIONS[node.op](*args)
        return point[node.value] if node.op == "var" else node.value

    return graph.fold(step)


def drawn(rng):
    """As a file may have it: nodes may repeat, and a kink may have equal or constant arguments."""
    nodes = [X, Y, ZERO, Node("const", value=Fraction(1, 2)), X]
    for op in rng.choices(list(OPERATIONS), k=6):
        nodes.append(Node(op, tuple(rng.choices(range(len(nodes)), k=ARITY[op]))))
    return Graph(tuple(nodes), tuple(range(len(nodes))))


def test_a_branch_equals_the_graph_on_its_side_of_the_kink():
    rng = random.Random(0)
    for graph in (drawn(rng) for _ in range(settings().max_examples // 4)):
        kinks = [i for i in graph.roots if switch_of(graph, i)]
        assert kinks == [i for i in graph.roots if graph.nodes[i].op in ("abs", "min", "max")]
        for point in rng.sample(POINTS, 6):
            true = values(graph, point)
            for kink, sign in product(kinks, (1, -1)):
                *found, k = values(branch(graph, kink, sign), point)
                a, b, *_ = *(true[arg] for arg in graph.nodes[kink].args), 0
                assert k == a - b
                assert sign * k < 0 or found == true


@pytest.mark.parametrize(("kink", "sign"), list(product(range(3, 8), (1, -1))))
def test_every_node_that_bends_at_the_same_place_is_replaced_and_no_other(kink, sign):
    same = [Node("abs", (0,)), *(Node(op, x) for op in ("min", "max") for x in ((0, 2), (2, 0)))]
    graph = Graph((X, Y, ZERO, *same, Node("max", (0, 1))), tuple(range(3, 9)))
    found = branch(graph, kink, sign)
    assert [node.op for node in found.nodes if node.op in ("abs", "min", "max")] == ["max"]
    for point in POINTS:
        *roots, k = values(found, point)
        assert sign * k < 0 or roots == values(graph, point)


def test_a_branch_may_pass_the_quota(monkeypatch):
    monkeypatch.setattr(quotas, "NODES", 1)
    assert values(branch(Graph((X, Node("abs", (0,))), (1,)), 1, -1), [-2]) == [2, -2]
