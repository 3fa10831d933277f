"""A graph as operations on Taylor models, with its linear parts as sums (proofs/models.md).

An error is an interval until it becomes a generator: a symbol of its own, which later operations
carry by their linear parts. Only a value that is read more than once gains by that.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from verirange.base.arrays import Floats
from verirange.base.work import spend
from verirange.model.flows import Call, Ode, flows_in
from verirange.model.graph import Builder, Graph, Node, bits, constant

_MOST_TERMS = 64
_WEIGHT_BITS = 900  # so that a weight is 0, or rounds to a double with all its digits
_ONE = 0  # the position of the constant 1

_Sum: TypeAlias = dict[int, Fraction]
"""The weights of some operations. It is defined where they all are, those of weight 0 too."""


class Operation(NamedTuple):
    op: str
    """var, constant, sum, mul, function, max, flow, state, where or select. The last two take
    their first branch where the condition is below 0. A flow has all the states, to be taken."""
    args: tuple[int, ...] = ()
    variable: int = 0
    """Or which flow, or which of its states."""
    graph: Graph | None = None
    """Of a constant, or of a function of the arguments."""
    weights: tuple[Fraction, ...] = ()
    ode: Ode | None = None


class Program(NamedTuple):
    operations: tuple[Operation, ...]
    roots: tuple[int, ...]
    weights: tuple[Floats, ...]
    """Each operation's, as the nearest doubles."""
    last_uses: tuple[tuple[int, ...], ...]
    """For each operation, those that nothing reads after it."""
    shared: tuple[bool, ...]
    """Which are read more than once, and are one value."""


@lru_cache(maxsize=64)
def program_of(graph: Graph) -> Program:
    calls, along = flows_in(graph)
    numbers = {args: number for number, args in enumerate(calls)}
    reads = Counter([*(arg for node in graph.nodes for arg in node.args), *graph.roots])
    writer, sums = _Writer(), list[_Sum]()
    for i, node in enumerate(graph.nodes):
        spend()
        if i in along:
            own = {_ONE: Fraction(0)}  # nothing reads it
        elif node.op == "flow":
            own = writer.state(calls[node.args], numbers[node.args], int(node.value), sums)
        else:
            own = writer.node(node, [sums[arg] for arg in node.args])
        sums.append(own if reads[i] == 1 or len(own) == 1 else writer.alone(own))
    roots = tuple(writer.operation(sums[root]) for root in graph.roots)
    operations = tuple(writer.positions)
    readers, uses = dict[int, int](), Counter(roots)
    for i, x in enumerate(operations):
        spend()
        readers.update(dict.fromkeys(x.args, i))
        uses.update(x.args * (2 if x.ode else 1))  # each state reads them
    weights, last_uses = [], []
    for i, x in enumerate(operations):
        spend()
        weights.append(np.array([[float(weight)] for weight in x.weights]))
        last_uses.append(tuple({j for j in x.args if readers[j] == i and j not in roots}))
    shared = tuple(uses[i] > 1 and not x.ode for i, x in enumerate(operations))
    return Program(operations, roots, tuple(weights), tuple(last_uses), shared)


@lru_cache(maxsize=64)
def generators_of(graph: Graph, high: tuple[int, ...], spacing: int) -> tuple[int, ...]:
    """The operations whose errors become generators. Any choice is sound.

    No error passes through `spacing` shared values as an interval, and the range of a variable
    that is not `high` passes through none.
    """
    program, found, ages = program_of(graph), [], list[int]()
    for i, (x, shared) in enumerate(zip(program.operations, program.shared, strict=True)):
        spend()
        if x.op == "var":
            age = 0 if x.variable in high else spacing
        else:
            age = max([ages[arg] + shared for arg in x.args], default=0)
        if age >= spacing and shared:
            found.append(i)
            age = 0
        ages.append(age)
    return tuple(found)


class _Writer:
    """Scratch space for a program. A sum is put off until an operation needs its value."""

    def __init__(self) -> None:
        self.positions: dict[Operation, int] = {}
        self._new(Operation("constant", graph=constant(1)))

    def _new(self, operation: Operation) -> _Sum:
        return {self.positions.setdefault(operation, len(self.positions)): Fraction(1)}

    def alone(self, own: _Sum) -> _Sum:
        """The same value, as one operation."""
        if list(own.values()) == [1]:
            return own
        return self._new(Operation("sum", tuple(own), weights=tuple(own.values())))

    def operation(self, own: _Sum) -> int:
        [position] = self.alone(own)
        return position

    def _applied(self, op: str, *args: _Sum) -> _Sum:
        return self._new(Operation(op, tuple(map(self.operation, args))))

    def node(self, node: Node, args: Sequence[_Sum]) -> _Sum:
        if not args:
            return self._leaf(node)
        a, b = args[0], args[-1]
        match node.op:
            case "neg":
                return _negated(a)
            case "add":
                return self._sum(a, b)
            case "sub":
                return self._sum(a, _negated(b))
            case "mul":
                return self._product(a, b)
            case "div" if divisor := _number(b):
                return self._product(a, {_ONE: 1 / divisor})
            case "div":
                return self._product(a, self._function(Node("powi", value=-1), [b]))
            case "abs":
                return self._applied("max", a, _negated(a))
            case "min":
                return _negated(self._applied("max", _negated(a), _negated(b)))
            case "select":
                return self._applied("select", a, b, args[1])
            case "max" | "where":
                return self._applied(node.op, *args)
        return self._function(node, args)

    def state(self, call: Call, number: int, position: int, sums: Sequence[_Sum]) -> _Sum:
        """A flow reads its duration in its own unit. Of signals it reads only the limits."""
        read = (*call.args[: call.ode.constants], *call.limits) if call.limits else call.args
        duration = self.node(Node("div"), [sums[call.duration], sums[call.unit]])
        args = tuple(map(self.operation, [duration, *(sums[i] for i in read)]))
        [states] = self._new(Operation("flow", args, number, ode=call.ode))
        return self._new(Operation("state", (states,), position))

    def _leaf(self, node: Node) -> _Sum:
        if node.op == "var":
            return self._new(Operation("var", variable=int(node.value)))
        if node.op == "const" and _tame(number := {_ONE: Fraction(node.value)}):
            return number
        return self._new(Operation("constant", graph=Graph((node,), (0,))))

    def _sum(self, a: _Sum, b: _Sum) -> _Sum:
        total = a | {i: a.get(i, 0) + weight for i, weight in b.items()}
        if _tame(total):
            return total
        both = self.operation(a), self.operation(b)
        return self._new(Operation("sum", both, weights=(Fraction(1), Fraction(1))))

    def _product(self, a: _Sum, b: _Sum) -> _Sum:
        (p, x), (q, y) = _factored(a), _factored(b)
        if _number(x) is None and _number(y) is None:
            rest = self._applied("mul", x, y)
        else:
            rest = x if _number(x) is None else y
        scaled = {i: p * q * weight for i, weight in rest.items()}
        return scaled if _tame(scaled) else self._applied("mul", a, b)

    def _function(self, node: Node, args: Sequence[_Sum]) -> _Sum:
        """An argument that is a number is part of the function, unless all are."""
        builder, numbers = Builder(), [_number(arg) for arg in args]
        numbers = numbers if None in numbers else [None] * len(args)
        moving = [arg for arg, number in zip(args, numbers, strict=True) if number is None]
        variables = map(builder.variable, range(len(moving)))
        terms = [next(variables) if x is None else builder.constant(x) for x in numbers]
        graph = builder.graph([builder.copy(node, terms)])
        return self._new(Operation("function", tuple(map(self.operation, moving)), graph=graph))


def _number(own: _Sum) -> Fraction | None:
    return own.get(_ONE) if len(own) == 1 else None


def _negated(own: _Sum) -> _Sum:
    return {i: -weight for i, weight in own.items()}


def _factored(own: _Sum) -> tuple[Fraction, _Sum]:
    """A sum of one term as its weight, and the rest."""
    if len(own) > 1:
        return Fraction(1), own
    [(position, weight)] = own.items()
    return weight, {position: Fraction(1)}


def _tame(own: _Sum) -> bool:
    return len(own) <= _MOST_TERMS and all(bits(x) <= _WEIGHT_BITS for x in own.values())
