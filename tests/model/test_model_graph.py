"""A builder keeps values and domains, and a graph knows what its form shows."""

import operator
from fractions import Fraction
from itertools import product

import oracle
import pytest

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.model.graph import ARITY, Builder, Graph, Node, bits, constant

POINTS = [(-1, 1), (0, 0), (4, -1)]
RATIONAL = ("add", "sub", "mul", "div", "neg", "abs", "min", "max", "where")
X, Y = Node("var", value=0), Node("var", value=1)


def operands(builder):
    """Neutral numbers and others, variables, and terms that are not defined everywhere."""
    x, y = builder.variable(0), builder.variable(1)
    numbers = map(builder.constant, (0, 1, 2, -1, Fraction(1, 2)))
    return [*numbers, x, y, y + 1 / x]


def value(term, point):
    return oracle.values(term.builder.graph([term]), point)[0]


def operations(term):
    return [node.op for node in term.builder.graph([term]).nodes]


@pytest.mark.parametrize("keep_domain", [True, False])
@pytest.mark.parametrize("op", [*RATIONAL, "pow"])
def test_an_operation_keeps_its_value_and_its_domain(op, keep_domain):
    builder = Builder() if keep_domain else Builder(keep_domain=False)
    known = {term: [value(term, point) for point in POINTS] for term in operands(builder)}
    for args in product(known, repeat=ARITY[op]):
        node, read, made = Node(op), args, builder.apply(op, *args)
        if op == "pow" and (exponent := builder.rational(args[1])) in range(-1, 3):
            node, read = Node("powi", value=int(exponent)), args[:1]
        for point, *numbers in zip(POINTS, *map(known.get, read), strict=True):
            true = oracle.operate(node, numbers)
            assert value(made, point) == true or (true is None and not keep_domain)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        *((make, ["var"]) for make in (lambda x, n: x + 0, lambda x, n: 0 + x)),
        *((make, ["var"]) for make in (lambda x, n: x * 1, lambda x, n: 1 * x)),
        *((make, ["var"]) for make in (lambda x, n: x - 0, lambda x, n: x / 1)),
        *((make, ["const"]) for make in (lambda x, n: x * 0, lambda x, n: 0 * x)),
        *((make, ["const"]) for make in (lambda x, n: x - x, lambda x, n: x**0)),
        (lambda x, n: x**1, ["var"]),
        (lambda x, n: 0 - x, ["var", "neg"]),
        (lambda x, n: x * x, ["var", "powi"]),
        (lambda x, n: n(0).apply("where", x, 1 / x), ["var"]),
        (lambda x, n: x.apply("where", 1 / x, 1 / x), ["const", "var", "div"]),
        (lambda x, n: (-n(2) * 3 + 1).apply("abs") ** -2 / 7, ["const"]),
        (lambda x, n: n(2).apply("min", 0), ["const"]),
        (lambda x, n: n(2**4095) + 2**4095, ["const"]),
        (lambda x, n: n(2**4096) + 1, ["const", "const", "add"]),
        (lambda x, n: n(3) ** 2048, ["const"]),
        (lambda x, n: n(3) ** -2049, ["const", "powi"]),
    ],
)
def test_what_is_simplified(make, expected):
    """A stored wording must still expand to its stored graph, so this may not change."""
    builder = Builder()
    assert operations(make(builder.variable(0), builder.constant)) == expected


def test_a_builder_for_derivatives_drops_what_may_be_undefined():
    builder = Builder(keep_domain=False)
    assert builder.rational(0 * builder.variable(0).apply("log")) == 0


@pytest.mark.parametrize("f", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_an_operator_takes_a_number_on_either_side(f):
    x = Builder().variable(0)
    assert value(f(x, 3), [5]) == f(Fraction(5), 3)
    assert value(f(3, x), [5]) == f(3, Fraction(5))


def test_pi_is_no_exact_constant():
    builder = Builder()
    assert value(-builder.pi(), []) == -oracle.PI
    assert builder.rational(builder.pi()) is None


def test_the_quotas_bind_a_problem_and_no_derivative(monkeypatch):
    monkeypatch.setattr(quotas, "NODES", 3)
    monkeypatch.setattr(quotas, "EXPONENT", 5)
    x = Builder().variable(0)
    assert operations(x**-5) == ["var", "powi"] and len(x.builder) == 3
    with pytest.raises(InputError, match="at most 3 operations"):
        x.apply("sin")
    with pytest.raises(InputError, match="at most 5 in size"):
        Builder().variable(0) ** -6
    assert operations(-(Builder(keep_domain=False).variable(0) ** 6)) == ["var", "powi", "neg"]


def test_the_numbers_of_arguments():
    expected = [("var", "const", "pi"), ("neg", "powi"), (*RATIONAL[:4], "pow"), ("where",)]
    assert all(ARITY[op] == count for count, ops in enumerate(expected) for op in ops)


@pytest.mark.parametrize(
    "node",
    [
        *map(Node, (*RATIONAL, "pow", "atan2", "sqrt", "log", "tan", "exp")),
        *(Node("powi", value=exponent) for exponent in (-1, 0, 1)),
    ],
)
def test_an_operation_is_said_to_be_defined_just_if_it_is_everywhere(node):
    hard = (Fraction(-1), Fraction(0), oracle.PI / 2 if node.op == "tan" else Fraction(1))
    everywhere = None not in [oracle.operate(node, x) for x in product(hard, repeat=ARITY[node.op])]
    graph = Graph((X, node._replace(args=(0,) * ARITY[node.op])), (1,))
    assert node.defined == graph.defined == everywhere
    assert node.total == graph.total == (everywhere and node.op != "where")


def test_the_variables_that_are_read():
    graph = Graph((Node("var", value=9), Node("const", value=Fraction(5)), Y), (0, 1, 2))
    assert graph.variables == (1, 9)


def test_only_a_constant_alone_is_rational():
    [half] = constant(0.5).nodes
    assert constant(0.5).rational == Fraction(1, 2)
    others = [Graph((half,), (0, 0)), Graph((half, X), (0,)), Graph((Node("pi"),), (0,))]
    assert [graph.rational for graph in others] == [None] * 3


def test_the_size_of_a_number_is_that_of_its_longer_part():
    assert bits(Fraction(-9, 2)) == bits(Fraction(2, 9)) == 4


def test_a_selection_has_each_node_that_it_needs_once_and_depth_first():
    nodes = (Node("pi"), Y, X, Node("sub", (2, 1)), Node("mul", (3, 3)), Node("add", (4, 1)))
    found = Graph(nodes, (0, 3, 5)).select([2, 1, 2])
    expected = (X, Y, Node("sub", (0, 1)), Node("mul", (2, 2)), Node("add", (3, 1)))
    assert found == Graph(expected, (4, 2, 4))


def test_a_fold_keeps_the_roots_and_what_is_read_again():
    nodes = (X, Node("neg", (0,)), Node("mul", (1, 1)), Node("add", (2, 0)))
    found = Graph(nodes, (3, 1)).fold(lambda node, args: f"{node.op}({' '.join(args)})")
    assert found == ["add(mul(neg(var()) neg(var())) var())", "neg(var())"]


def test_what_lies_below_a_term():
    builder = Builder()
    x, y = builder.variable(0), builder.variable(1)
    assert builder.below([x * y + x]) == {x * y + x, x * y, x, y}
    assert builder.below([x * y + x], avoiding={x * y}) == {x * y + x, x}


def test_an_operation_that_needs_no_number_has_0():
    """The kernel refuses any other."""
    builder = Builder()
    assert {node.value for node in builder.graph([-builder.pi()]).nodes} == {0}


def test_a_root_is_defined_if_all_that_it_is_made_of_is():
    nodes = (X, Node("log", (0,)), Node("add", (0, 1)), Node("neg", (0,)))
    assert Graph(nodes, (1, 2, 3)).defined_roots == (False, False, True)


def test_an_integer_constant_becomes_a_fraction():
    builder = Builder()
    assert builder.rational(builder.constant(1) / 3) == Fraction(1, 3)
