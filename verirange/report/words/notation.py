"""Graphs printed in the syntax of a problem file. Parsed again, the text is the same function."""

from collections import Counter
from collections.abc import Sequence
from decimal import Context, Decimal, Inexact
from enum import IntEnum
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from verirange.base import quotas
from verirange.floats import nearest
from verirange.model.graph import Builder, Graph, Node, Term
from verirange.model.labels import label
from verirange.model.names import canonical
from verirange.model.problem import Span

_REPEATED = 24  # the longest text that is repeated rather than named
_LONG = 160  # longer text is named, which also keeps nesting within its quota
_DECIMAL_DIGITS = 30
_FOLDED_POWER = 2048  # the parser reads a larger power of 2 as an operation, not as one number


class _Binding(IntEnum):
    SUM = 1
    PRODUCT = 2
    SIGN = 3
    POWER = 4
    ATOM = 5


class _Text(NamedTuple):
    text: str
    binding: int = _Binding.ATOM

    def within(self, binding: int) -> str:
        """As an operand that must bind at least so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


_INFIX = {
    "add": (" + ", _Binding.SUM),
    "sub": (" - ", _Binding.SUM),
    "mul": ("*", _Binding.PRODUCT),
    "div": ("/", _Binding.PRODUCT),
}


def formulas(
    graph: Graph, names: Sequence[str], *, doubles: bool = False
) -> tuple[tuple[tuple[str, str], ...], tuple[str, ...]]:
    """Definitions as (name, formula), in order, and the formula of each root.

    `names` are those of the graph's variables, then any others that are taken. Shared or long
    subexpressions are defined as _1, _2 and so on, so the text is linear in the size of the graph.
    With `doubles`, a Python float reads float(0.1), which is for people and not for the parser.
    """
    graph = pruned(graph)
    taken = set(map(canonical, names))
    fresh = (name for i in count(1) if (name := f"_{i}") not in taken)
    operands = Counter(arg for node in graph.nodes for arg in node.args)
    uses = operands + Counter(graph.roots)
    misread = _misread_powers(graph)
    definitions: list[tuple[str, str]] = []
    texts: list[_Text] = []
    for i, node in enumerate(graph.nodes):
        args = [texts[arg] for arg in node.args]
        if node in misread:
            args[1] = _Text(f"{args[1].within(_Binding.PRODUCT)}*pi/pi", _Binding.PRODUCT)
        text = _Text(names[int(node.value)]) if node.op == "var" else _written(node, args)
        if (
            doubles
            and node.op == "const"
            and "/" in text.text
            and (x := nearest(node.value)) == node.value
        ):
            text = _Text(f"float({x!r})")
        size = len(text.text)
        if (
            node.op != "var"
            and size > _REPEATED
            and (uses[i] > 1 or (operands[i] and size > _LONG))
        ):
            definitions.append((name := next(fresh), text.text))
            text = _Text(name)
        texts.append(text)
    return tuple(definitions), tuple(texts[root].text for root in graph.roots)


def pruned(graph: Graph) -> Graph:
    """Without the nodes that no root needs. A certificate may hold some, and they mean nothing."""
    return graph.select(range(len(graph.roots)))


def constant_text(graph: Graph, *, doubles: bool = False) -> str:
    """A constant graph as a formula, followed by its definitions if it is large."""
    definitions, (text,) = formulas(graph, (), doubles=doubles)
    where = "; ".join(f"{name} = {formula}" for name, formula in definitions)
    return f"({text} where {where})" if where else text


def span_text(span: Span) -> str:
    """For example "x ∈ [-1, pi/2]", "x ∈ [0, inf]" or "y = 0.5"."""
    lo = constant_text(span.lo, doubles=True) if span.lo else "-inf"
    hi = constant_text(span.hi, doubles=True) if span.hi else "inf"
    name = label(span.name)
    return f"{name} = {lo}" if lo == hi else f"{name} ∈ [{lo}, {hi}]"


def _misread_powers(graph: Graph) -> set[Node]:
    """The real powers whose exponent the parser would fold to an integer.

    Printed plainly they would seem defined for a negative base. The readers never make them, but a
    certificate may hold them.
    """
    builder, found = Builder(keep_domain=False), set()

    def step(node: Node, args: list[Term]) -> Term:
        if node.op == "pow":
            if (exponent := builder.rational(args[1])) is not None and exponent.denominator == 1:
                found.add(node)
        elif args:
            return args[0] ** node.value if node.op == "powi" else builder.apply(node.op, *args)
        return builder.copy(node, args)

    if any(node.op == "pow" for node in graph.nodes):
        graph.fold(step)
    return found


def _written(node: Node, args: Sequence[_Text]) -> _Text:
    match node.op:
        case "const":
            return _number(Fraction(node.value))
        case "pi":
            return _Text("pi")
        case "neg":
            return _Text(f"-{args[0].within(_Binding.POWER)}", _Binding.SIGN)
        case "pow" | "powi":
            exponent = args[1] if node.op == "pow" else _number(Fraction(node.value))
            base = args[0].within(_Binding.ATOM)
            return _Text(f"{base}^{exponent.within(_Binding.ATOM)}", _Binding.POWER)
        case op if op in _INFIX:
            (sign, binding), (left, right) = _INFIX[op], args
            tighter = _Binding.ATOM if right.text.startswith("-") else binding + 1
            return _Text(left.within(binding) + sign + right.within(tighter), binding)
    return _Text(f"{node.op}({', '.join(arg.text for arg in args)})")


def _number(value: Fraction) -> _Text:
    if value < 0:
        size = _number(-value)
        return _Text(f"-{size.text}", min(size.binding, _Binding.SIGN))
    p, q = value.as_integer_ratio()
    context = Context(prec=_DECIMAL_DIGITS, traps=[])
    decimal = context.normalize(context.divide(p, q))
    if not context.flags[Inexact] and abs(decimal.adjusted()) <= quotas.EXPONENT:
        plain = -7 < decimal.adjusted() < 16
        return _Text(format(decimal, "f" if plain else "e").replace("e+", "e"))
    if q == 1:
        return _Text(_integer(p))
    dyadic = q.bit_count() == 1 and q.bit_length() <= _FOLDED_POWER
    denominator = f"2^{q.bit_length() - 1}" if dyadic else _integer(q)
    return _Text(f"{_integer(p)}/{denominator}", _Binding.PRODUCT)


def _integer(value: int) -> str:
    """In pieces, if it has more digits than one number may."""
    pieces = []
    while value >= 10**quotas.DIGITS:
        value, low = divmod(value, 10**quotas.DIGITS)
        pieces.append(f"*1e{quotas.DIGITS} + {Decimal(low)})")
    return f"{'(' * len(pieces)}{Decimal(value)}{''.join(reversed(pieces))}"
