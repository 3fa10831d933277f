"""A problem's formulas entry by entry, as its author put them or as its graph has them."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from verirange.model.graph import Graph, Node
from verirange.model.names import canonical, is_name
from verirange.model.problem import Problem
from verirange.model.wording import Wording
from verirange.writers.formulas import Numerals, formulas, in_full, numeral, pruned


class Style(NamedTuple):
    spell: Callable[[str], str] = str
    """How to write a name in a formula."""
    numerals: Numerals = numeral
    moves_left: bool = False
    """Whether a graph's a <= b reads a - b <= 0."""


class Definition(NamedTuple):
    name: str
    formula: str
    constant: bool = False


class Relation(NamedTuple):
    """left <= right, or left == right."""

    name: str
    left: str
    right: str
    equal: bool


class Listing(NamedTuple):
    definitions: Sequence[Definition]
    outputs: Sequence[str]
    relations: Sequence[Relation]


class _Sides(NamedTuple):
    name: str
    nodes: tuple[int, ...]
    equal: bool


def as_worded(problem: Problem, wording: Wording, style: Style) -> Listing:
    """From wording that is vouched for. A definition that nothing uses is left out."""
    inputs, defined = len(problem.inputs), len(wording.names)
    names = [*(span.name for span in problem.inputs), *wording.names, *problem.outputs]
    graph, sides = _sided(wording.graph, problem.constraints, moves_left=False)
    texts = in_full(graph, list(map(style.spell, names)), style.numerals)
    used, varying = _used(wording, inputs), _varying(wording.graph, inputs)
    definitions = [
        Definition(style.spell(name), texts[i], wording.graph.roots[i] not in varying)
        for i, name in enumerate(wording.names)
        if i in used
    ]
    return _listing(definitions, texts[defined:], sides)


def as_graphed(problem: Problem, style: Style) -> Listing:
    """From the graph alone. A shared part takes the name of the output that it is, if any."""
    inputs = [style.spell(span.name) for span in problem.inputs]
    keys = [canonical(name) for name in (*(x.name for x in problem.inputs), *problem.outputs)]
    wishes = {
        i: name
        for i, name in enumerate(problem.outputs)
        if is_name(name) and style.spell(name) == name and keys.count(canonical(name)) == 1
    }
    graph, sides = _sided(problem.graph, problem.constraints, style.moves_left)
    definitions, texts = formulas(graph, [*inputs, *problem.outputs], style.numerals, wishes)
    return _listing([Definition(*pair) for pair in definitions], texts, sides)


def as_equation(problem: Problem, graph: Graph, names: Sequence[str], style: Style) -> Listing:
    """From a graph whose first roots are rates. They come first among the outputs."""
    graph, sides = _sided(graph, problem.constraints, style.moves_left)
    definitions, texts = formulas(graph, [*names, *problem.outputs], style.numerals)
    return _listing([Definition(*pair) for pair in definitions], texts, sides)


def _listing(
    definitions: Sequence[Definition], texts: Sequence[str], sides: Sequence[_Sides]
) -> Listing:
    count = len(texts) - 2 * len(sides)
    pairs = zip(sides, texts[count::2], texts[count + 1 :: 2], strict=True)
    relations = [Relation(x.name, left, right, x.equal) for x, left, right in pairs]
    return Listing(definitions, texts[:count], relations)


def _sided(graph: Graph, names: Sequence[str], moves_left: bool) -> tuple[Graph, list[_Sides]]:
    """The graph with the two sides of each relation in place of its last roots, which are named."""
    graph = pruned(graph)
    count, zero = len(graph.roots) - len(names), len(graph.nodes)
    sides = list(_relations(graph, names, zero, moves_left))
    roots = (*graph.roots[:count], *(node for x in sides for node in x.nodes))
    return Graph((*graph.nodes, Node("const", value=Fraction(0))), roots), sides


def _relations(graph: Graph, names: Sequence[str], zero: int, moves_left: bool) -> Iterator[_Sides]:
    """Two neighbours of one name, a - b and b - a, are an equality."""

    def readings(root: int) -> list[tuple[int, ...]]:
        """Each a and b for which the parser makes this node of a - b, the plainest first."""
        op, args, _ = graph.nodes[root]
        return [args] * (op == "sub") + [(zero, *args)] * (op == "neg") + [(root, zero)]

    pending = list(zip(names, graph.roots[len(graph.roots) - len(names) :], strict=True))
    while pending:
        name, root = pending.pop(0)
        reverses = readings(pending[0][1]) if pending and pending[0][0] == name else []
        equal = [nodes for nodes in readings(root) if nodes[::-1] in reverses]
        del pending[: bool(equal)]
        nodes = (root, zero) if moves_left else (equal or readings(root))[0]
        yield _Sides(name, nodes, bool(equal))


def _used(wording: Wording, inputs: int) -> set[int]:
    """The positions of the roots that the outputs and constraints read by name, in the end."""
    nodes, roots = wording.graph.nodes, wording.graph.roots
    needed, named = set(roots[len(wording.names) :]), set()
    for i in reversed(range(len(nodes))):
        if i in needed:
            needed.update(nodes[i].args)
            if nodes[i].op == "var" and nodes[i].value >= inputs:
                needed.add(roots[int(nodes[i].value) - inputs])
                named.add(int(nodes[i].value) - inputs)
    return named


def _varying(graph: Graph, inputs: int) -> set[int]:
    """The nodes that depend on an input."""
    found = set[int]()
    for i, (op, args, value) in enumerate(graph.nodes):
        by_name = op == "var" and (value < inputs or graph.roots[int(value) - inputs] in found)
        if by_name or not found.isdisjoint(args):
            found.add(i)
    return found
