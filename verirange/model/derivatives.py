"""Derivatives of a graph, as graphs.

Enclosed over a box on which f is continuous, they hold every slope of f between two points of the
box, also across kinks (proofs/bounds.md).
"""

from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations, combinations_with_replacement

from verirange.base.work import spend
from verirange.model.flows import flows_in
from verirange.model.graph import OF_FLOWS, Builder, Graph, Node, Term
from verirange.model.primitives import UNARY


@lru_cache(maxsize=512)
def with_derivatives(graph: Graph, variables: tuple[int, ...], order: int = 1) -> Graph:
    """The graph's roots and their derivatives up to order 0, 1 or 2, in blocks of all the roots.

    First come the values, then a block per variable, then one per pair of variables i ≤ j.
    """
    if order == 0:
        return graph
    builder, q, p = Builder(keep_domain=False), len(graph.roots), len(variables)
    jets = _jets(builder, with_derivatives(graph, variables, order - 1), variables)
    blocks = [(0, j) for j in range(p + 1)]
    if order == 2:
        blocks += combinations_with_replacement(range(1, p + 1), 2)
    return builder.graph(jet[j] for i, j in blocks for jet in jets[i * q : (i + 1) * q])


@lru_cache(maxsize=512)
def with_minor(graph: Graph, rows: tuple[int, ...], pivots: tuple[int, ...]) -> Graph:
    """The graph's roots, then the Jacobian determinant of the roots `rows` by the pivots."""
    builder = Builder(keep_domain=False)
    roots = _jets(builder, graph, pivots)
    minors: dict[tuple[int, ...], Term] = {(): builder.constant(1)}
    for row, (_, *slopes) in enumerate(roots[i] for i in rows):
        for columns in combinations(range(len(pivots)), row + 1):
            total = builder.constant(0)
            for i, column in enumerate(columns):
                product = slopes[column] * minors[columns[:i] + columns[i + 1 :]]
                total = total - product if (row + i) % 2 else total + product
            minors[columns] = total
    return builder.graph([*(jet[0] for jet in roots), minors[tuple(range(len(pivots)))]])


@lru_cache(maxsize=64)
def with_gradient(graph: Graph, inputs: int) -> Graph:
    """The graph's roots f, then the derivative of a·f by each variable that it reads.

    The weights a are more variables, after the inputs. The chain rule is applied from the roots
    backward, so the size does not grow with the number of variables.
    """
    builder, terms = Builder(keep_domain=False), list[Term]()
    for node in graph.nodes:
        terms.append(builder.copy(node, [terms[arg] for arg in node.args]))
    zero = builder.constant(0)
    weights, slopes = [zero] * len(terms), dict.fromkeys(graph.variables, zero)
    for i, root in enumerate(graph.roots):
        weights[root] += builder.variable(inputs + i)
    calls, along = flows_in(graph)
    for i, node in reversed(list(enumerate(graph.nodes))):
        if node.op == "var":
            slopes[int(node.value)] += weights[i]
        elif node.op == "flow":
            read, args = (node.args[0], *calls[node.args].args), builder.arguments(terms[i])
            for j, arg in enumerate(read, int(node.value) * len(read)):
                weights[arg] += weights[i] * builder.copy(Node("slope", value=j), args)
        elif i not in along:
            for arg, part in zip(node.args, _parts(terms[i], weights[i]), strict=True):
                weights[arg] += part
    return builder.graph([*(terms[root] for root in graph.roots), *slopes.values()])


@lru_cache(maxsize=512)
def taylor_coefficients(function: Graph, degree: int) -> tuple[Graph, Graph]:
    """For a smooth φ(x), those of t ↦ φ(x + h·t) as graphs of x and h: to a degree, and the next.

    If y′ = Σ pᵢ·aᵢ′ by the chain rule, then k·yₖ = Σᵢ Σⱼ j·(aᵢ)ⱼ·(pᵢ)ₖ₋ⱼ.
    """
    builder = Builder(keep_domain=False)
    zero, one, step = builder.constant(0), builder.constant(1), builder.variable(1)

    @cache
    def coefficient(y: Term, k: int) -> Term:
        if k == 0:
            return y
        if builder.node(y).op == "var":
            return step if k == 1 else zero
        total = zero
        for arg, slope in zip(builder.arguments(y), _parts(y, one), strict=True):
            for j in range(1, k + 1):
                if (own := coefficient(arg, j)) != zero:
                    total += own * Fraction(j, k) * coefficient(slope, k - j)
        return total

    [value] = function.fold(builder.copy)
    *series, last = (coefficient(value, k) for k in range(degree + 2))
    return builder.graph(series), builder.graph([last])


def _parts(y: Term, weight: Term) -> list[Term]:
    """The derivative of a term by each of its arguments, times a weight."""
    node, args, zero = y.builder.node(y), y.builder.arguments(y), y.builder.constant(0)
    each = ([weight if i == j else zero for j in range(len(args))] for i in range(len(args)))
    return [_chain(node, y, args, slopes) for slopes in each]


def _jets(builder: Builder, graph: Graph, variables: tuple[int, ...]) -> list[list[Term]]:
    """For each root: its value, then its derivatives."""
    zero, one = builder.constant(0), builder.constant(1)

    def step(node: Node, jets: list[list[Term]]) -> list[Term]:
        spend()
        args = [jet[0] for jet in jets]
        value = builder.copy(node, args)
        if node.op == "var":
            return [value, *(one if node.value == j else zero for j in variables)]
        columns = ([jet[j + 1] for jet in jets] for j in range(len(variables)))
        return [
            value,
            *(
                zero if all(d == zero for d in ds) else _chain(node, value, args, ds)
                for ds in columns
            ),
        ]

    return graph.fold(step)


def _chain(node: Node, y: Term, args: list[Term], slopes: list[Term]) -> Term:
    """The derivative of y = node(args), given those of the arguments."""
    a, b, da, db = args[0], args[-1], slopes[0], slopes[-1]
    match node.op:
        case "neg" | "add" | "sub":
            return da.apply(node.op, *slopes[1:])
        case "mul":
            return da * b + a * db
        case "div":
            return (da - y * db) / b
        case "powi":
            return node.value * a ** (node.value - 1) * da
        case "pow":
            return b * a ** (b - 1) * da + y * a.apply("log") * db
        case "atan2":
            return (b * da - a * db) / (a**2 + b**2)
        case "abs":
            return a.apply("select", da, -da)
        case "max":
            return (a - b).apply("select", da, db)
        case "min":
            return (b - a).apply("select", da, db)
        case "select" | "where":
            return a.apply(node.op, *slopes[1:])
        case op if op in OF_FLOWS:  # not known; `with_gradient` has a flow's slopes
            return y.builder.copy(Node("div"), [y.builder.constant(0)] * 2)
    return UNARY[node.op].slope(a, y) * da
