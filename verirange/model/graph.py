"""The expression graph: a flat list of operations in which equal subexpressions are one node.

Nothing here recurses, so the depth of a graph is no concern.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple, TypeAlias, TypeVar

from attrs import field, frozen

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.work import spend
from verirange.model.primitives import FUNCTIONS, UNARY

T = TypeVar("T")

_NODES_PER_LOOK = 64  # at the limits of a run

ARITY: Mapping[str, int] = MappingProxyType(
    {"var": 0, "const": 0, "pi": 0, "neg": 1, "powi": 1}
    | dict.fromkeys(("add", "sub", "mul", "div", "pow"), 2)
    | dict(FUNCTIONS, where=3)
)
"""The operations of a problem. where(c, a, b) is a if c ≤ 0, and else b; it reads only that one.

Derivatives also use select(c, a, b): a if c > 0, b if c < 0.
"""

ALONG = ("state", "time", "held", "signal")
OF_FLOWS = ("flow", "slope", *ALONG)
"""The operations of differential equations, which model/flows.py describes.

Derivatives use `slope`, for an entry of a flow's Jacobian. Only floats give that a value.
"""


class Node(NamedTuple):
    op: str
    args: tuple[int, ...] = ()
    """Positions of earlier nodes."""
    value: Fraction | int = 0
    """The number of a `const`, the position of a `var` or a state, the exponent of a `powi`."""

    @property
    def defined(self) -> bool:
        """Whether the operation is defined for all real arguments."""
        if self.op in UNARY:
            return UNARY[self.op].total
        partial = ("div", "pow", "atan2", "flow", "slope")
        return self.value >= 0 if self.op == "powi" else self.op not in partial

    @property
    def total(self) -> bool:
        """Whether it is also continuous there."""
        return self.defined and self.op != "where"


@frozen(cache_hash=True, repr=False)
class Graph:
    """A function with one component per root. It is defined where the nodes that it reads are."""

    nodes: tuple[Node, ...]
    roots: tuple[int, ...]

    def __repr__(self) -> str:
        return f"<Graph: {len(self.nodes)} nodes, {len(self.roots)} roots>"

    @cached_property
    def variables(self) -> tuple[int, ...]:
        """The positions of the variables that it reads."""
        return tuple(sorted({int(node.value) for node in self.nodes if node.op == "var"}))

    @cached_property
    def flows(self) -> bool:
        """Whether it has any operation of a differential equation."""
        return any(node.op in OF_FLOWS for node in self.nodes)

    @cached_property
    def defined(self) -> bool:
        """Whether its form alone shows that it is defined everywhere."""
        return all(node.defined for node in self.nodes)

    @cached_property
    def defined_roots(self) -> tuple[bool, ...]:
        """The same for each root."""
        return tuple(self.fold(lambda node, args: node.defined and all(args)))

    @cached_property
    def total(self) -> bool:
        """Whether its form alone shows that it is defined and continuous everywhere."""
        return all(node.total for node in self.nodes)

    @property
    def rational(self) -> Fraction | None:
        """The value of a graph that is one exact constant."""
        alone = self.roots == (0,) and len(self.nodes) == 1 and self.nodes[0].op == "const"
        return Fraction(self.nodes[0].value) if alone else None

    def select(self, components: Iterable[int]) -> Graph:
        """The graph of some components alone."""
        return _pruned(self.nodes, [self.roots[i] for i in components])

    def fold(self, step: Callable[[Node, list[T]], T]) -> list[T]:
        """The roots' values, where `step` makes a node's value from those of its arguments."""
        last_use = {arg: i for i, node in enumerate(self.nodes) for arg in node.args}
        last_use.update(dict.fromkeys(self.roots, -1))
        values: dict[int, T] = {}
        for i, node in enumerate(self.nodes):
            if not i % _NODES_PER_LOOK:
                spend()
            values[i] = step(node, [values[arg] for arg in node.args])
            for arg in node.args:
                if last_use[arg] == i:
                    values.pop(arg, None)
        return [values[root] for root in self.roots]


def _pruned(nodes: Sequence[Node], roots: Sequence[int]) -> Graph:
    """The nodes that the roots need, depth first, so that equal formulas give equal graphs."""
    position: dict[int, int] = {}
    kept: list[Node] = []
    stack = list(reversed(roots))
    while stack:
        op, args, value = nodes[stack[-1]]
        if missing := [arg for arg in reversed(args) if arg not in position]:
            stack += missing
        elif (done := stack.pop()) not in position:
            if not len(kept) % _NODES_PER_LOOK:
                spend()
            position[done] = len(kept)
            kept.append(Node(op, tuple(position[arg] for arg in args), value))
    return Graph(tuple(kept), tuple(position[root] for root in roots))


def constant(value: Fraction | int | float) -> Graph:
    """The graph of one exact, finite number."""
    return Graph((Node("const", value=Fraction(value)),), (0,))


def _fraction(value: Fraction | int) -> Fraction:
    """Many times quicker than a copy."""
    return value if type(value) is Fraction else Fraction(value)


def bits(value: Fraction) -> int:
    """The size of an exact number, as quotas.CONSTANT_BITS counts it."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


_EXACT: Mapping[str, Callable[..., Fraction]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}
_FOLDED_BITS = 4096  # past this, arithmetic on constants is left to Arb


class Builder:
    """Scratch space in which terms are made, and from which graphs are taken.

    It folds exact constants and drops neutral operands. It keeps 0*x when x may be undefined,
    unless `keep_domain` is off, as it is for derivatives.
    """

    def __init__(self, *, keep_domain: bool = True) -> None:
        self._keep_domain = keep_domain
        self._nodes: list[Node] = []
        self._defined: list[bool] = []
        self._positions: dict[Node, int] = {}

    def __len__(self) -> int:
        return len(self._nodes)

    def variable(self, position: int) -> Term:
        return self._intern(Node("var", value=position))

    def constant(self, value: Fraction | int) -> Term:
        return self._intern(Node("const", value=_fraction(value)))

    def pi(self) -> Term:
        return self._intern(Node("pi"))

    def node(self, term: Term) -> Node:
        return self._nodes[term.position]

    def arguments(self, term: Term) -> list[Term]:
        return [Term(self, arg) for arg in self.node(term).args]

    def copy(self, node: Node, args: Sequence[Term]) -> Term:
        """A node's operation on other arguments, with no simplification."""
        return self._intern(Node(node.op, tuple([arg.position for arg in args]), node.value))

    def graph(self, roots: Iterable[Term]) -> Graph:
        return _pruned(self._nodes, [root.position for root in roots])

    def rational(self, term: Term) -> Fraction | None:
        """The value of a term that is an exact constant."""
        node = self._nodes[term.position]
        return _fraction(node.value) if node.op == "const" else None

    def defined(self, term: Term) -> bool:
        """Whether its form alone shows that a term is defined everywhere."""
        return self._defined[term.position]

    def below(self, roots: Iterable[Term], avoiding: Container[Term] = ()) -> set[Term]:
        """Some terms and all that they are made of, by paths through none of `avoiding`."""
        found, stack = set(), list(roots)
        while stack:
            if (term := stack.pop()) not in found and term not in avoiding:
                found.add(term)
                stack += self.arguments(term)
        return found

    def apply(self, op: str, *args: Term) -> Term:
        """An operation of ARITY, or `select`, on terms. Integer powers are written as `pow`."""
        known = [self.rational(arg) for arg in args]
        if op == "pow" and known[1] is not None and known[1].denominator == 1:
            return self._power(args[0], int(known[1]))
        small = [value for value in known if value is not None and bits(value) <= _FOLDED_BITS]
        if op in _EXACT and len(small) == len(args) and (op != "div" or small[-1]):
            return self.constant(_EXACT[op](*small))
        match op, *known:
            case ("add" | "sub", _, 0) | ("mul" | "div", _, 1):
                return args[0]
            case ("add", 0, _) | ("mul", 1, _):
                return args[1]
            case "sub", 0, _:
                return -args[1]
            case ("mul", 0, _) | ("mul", _, 0) if self._droppable(args):
                return self.constant(0)
            case "sub", _, _ if args[0] == args[1] and self._droppable(args):
                return self.constant(0)
            case "mul", _, _ if args[0] == args[1]:
                return self._power(args[0], 2)
            case "where", Fraction() as condition, _, _:
                return args[1] if condition <= 0 else args[2]
            case "where", _, _, _ if args[1] == args[2] and self._droppable(args[:1]):
                return args[1]
        return self.copy(Node(op), args)

    def _power(self, base: Term, exponent: int) -> Term:
        if self._keep_domain and abs(exponent) > quotas.EXPONENT:
            raise InputError(f"an integer power may be at most {quotas.EXPONENT:,} in size")
        if exponent == 1:
            return base
        if (value := self.rational(base)) and bits(value) * abs(exponent) <= _FOLDED_BITS:
            return self.constant(value**exponent)
        if exponent == 0 and self._droppable([base]):
            return self.constant(1)
        return self.copy(Node("powi", value=exponent), [base])

    def _droppable(self, terms: Sequence[Term]) -> bool:
        return not self._keep_domain or all(map(self.defined, terms))

    def _intern(self, node: Node) -> Term:
        position = self._positions.setdefault(node, len(self._nodes))
        if position == len(self._nodes):
            if self._keep_domain and position >= quotas.NODES:
                raise InputError(f"a problem may have at most {quotas.NODES:,} operations")
            self._nodes.append(node)
            self._defined.append(node.defined and all(self._defined[arg] for arg in node.args))
            if not position % _NODES_PER_LOOK:
                spend()
        return Term(self, position)


Operand: TypeAlias = "Term | Fraction | int"


@frozen
class Term:
    """A node of a builder, with arithmetic operators."""

    builder: Builder = field(repr=False)
    position: int

    def apply(self, op: str, *others: Operand) -> Term:
        """The operation with this term as its first argument."""
        return self.builder.apply(op, self, *map(self._lift, others))

    def _lift(self, other: Operand) -> Term:
        return other if isinstance(other, Term) else self.builder.constant(other)

    def __neg__(self) -> Term:
        return self.apply("neg")

    def __add__(self, other: Operand) -> Term:
        return self.apply("add", other)

    def __sub__(self, other: Operand) -> Term:
        return self.apply("sub", other)

    def __mul__(self, other: Operand) -> Term:
        return self.apply("mul", other)

    def __truediv__(self, other: Operand) -> Term:
        return self.apply("div", other)

    def __pow__(self, other: Operand) -> Term:
        return self.apply("pow", other)

    def __radd__(self, other: Operand) -> Term:
        return self._lift(other) + self

    def __rsub__(self, other: Operand) -> Term:
        return self._lift(other) - self

    def __rmul__(self, other: Operand) -> Term:
        return self._lift(other) * self

    def __rtruediv__(self, other: Operand) -> Term:
        return self._lift(other) / self
