"""Graphs printed in the syntax of a problem file. Parsed again, the text is the same function."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from decimal import Context, Decimal, Inexact
from enum import IntEnum
from fractions import Fraction
from itertools import count
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from verirange.base import quotas
from verirange.model.graph import Builder, Graph, Node, Term
from verirange.model.names import canonical
from verirange.model.wording import rebuilt

_REPEATED = 24  # the longest text that is repeated rather than named
_LONG = 160  # longer text is named, which also keeps nesting within its quota
_DECIMAL_DIGITS = 30
_FOLDED_POWER = 2048  # the parser reads a larger power of 2 as an operation, not as one number


class Binding(IntEnum):
    SUM = 1
    PRODUCT = 2
    SIGN = 3
    POWER = 4
    ATOM = 5


class Text(NamedTuple):
    text: str
    binding: int = Binding.ATOM
    at_most_zero: str | None = None
    """For a - b, the inequality "a <= b"."""

    def within(self, binding: int) -> str:
        """As an operand that must bind at least so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


Numerals: TypeAlias = Callable[[Fraction], Text]
"""How to write a number."""

_INFIX = {
    "add": (" + ", Binding.SUM),
    "sub": (" - ", Binding.SUM),
    "mul": ("*", Binding.PRODUCT),
    "div": ("/", Binding.PRODUCT),
}


def numeral(value: Fraction) -> Text:
    if value < 0:
        size = numeral(-value)
        return Text(f"-{size.text}", min(size.binding, Binding.SIGN))
    p, q = value.as_integer_ratio()
    context = Context(prec=_DECIMAL_DIGITS, traps=[])
    decimal = context.normalize(context.divide(p, q))
    if not context.flags[Inexact] and abs(decimal.adjusted()) <= quotas.EXPONENT:
        plain = -7 < decimal.adjusted() < 16
        return Text(format(decimal, "f" if plain else "e").replace("e+", "e"))
    if q == 1:
        return Text(_integer(p))
    dyadic = q.bit_count() == 1 and q.bit_length() <= _FOLDED_POWER
    denominator = f"2^{q.bit_length() - 1}" if dyadic else _integer(q)
    return Text(f"{_integer(p)}/{denominator}", Binding.PRODUCT)


def formulas(
    graph: Graph,
    names: Sequence[str],
    numerals: Numerals = numeral,
    wishes: Mapping[int, str] = MappingProxyType({}),
) -> tuple[tuple[tuple[str, str], ...], tuple[str, ...]]:
    """Definitions as (name, formula), in order, and the formula of each root.

    `names` are those of the graph's variables, then any others that are taken. Shared or long
    subexpressions are defined apart, so the text is linear in the size of the graph. They are
    named _1, _2 and so on, unless they are roots for whose positions `wishes` has names.
    """
    graph = pruned(graph)
    taken = set(map(canonical, names))
    fresh = (name for i in count(1) if (name := f"_{i}") not in taken)
    wished = {graph.roots[root]: name for root, name in wishes.items()}
    operands = Counter(arg for node in graph.nodes for arg in node.args)
    uses = operands + Counter(graph.roots)
    misread = _misread_powers(graph)
    definitions: list[tuple[str, str]] = []
    texts: list[Text] = []
    for i, node in enumerate(graph.nodes):
        args = [texts[arg] for arg in node.args]
        if node in misread:
            args[1] = Text(f"{args[1].within(Binding.PRODUCT)}*pi/pi", Binding.PRODUCT)
        text = _written(node, args, names, numerals)
        size = len(text.text)
        if (
            node.op != "var"
            and size > _REPEATED
            and (uses[i] > 1 or (operands[i] and size > _LONG))
        ):
            definitions.append((name := wished.get(i) or next(fresh), text.text))
            text = Text(name)
        texts.append(text)
    return tuple(definitions), tuple(texts[root].text for root in graph.roots)


def in_full(graph: Graph, names: Sequence[str], numerals: Numerals) -> tuple[str, ...]:
    """The formula of each root, with nothing defined apart. It suits a graph that was parsed."""
    texts: list[Text] = graph.fold(lambda node, args: _written(node, args, names, numerals))
    return tuple(text.text for text in texts)


def pruned(graph: Graph) -> Graph:
    """Without the nodes that no root needs. A certificate may hold some, and they mean nothing."""
    return graph.select(range(len(graph.roots)))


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
            return builder.copy(node, args)
        return rebuilt(builder, node, args)

    if any(node.op == "pow" for node in graph.nodes):
        graph.fold(step)
    return found


def _written(node: Node, args: Sequence[Text], names: Sequence[str], numerals: Numerals) -> Text:
    match node.op:
        case "var":
            return Text(names[int(node.value)])
        case "const":
            return numerals(Fraction(node.value))
        case "pi":
            return Text("pi")
        case "neg":
            return Text(f"-{args[0].within(Binding.POWER)}", Binding.SIGN)
        case "pow" | "powi":
            exponent = args[1] if node.op == "pow" else numeral(Fraction(node.value))
            base = args[0].within(Binding.ATOM)
            return Text(f"{base}^{exponent.within(Binding.ATOM)}", Binding.POWER)
        case op if op in _INFIX:
            (sign, binding), (left, right) = _INFIX[op], args
            tighter = Binding.ATOM if right.text.startswith("-") else binding + 1
            text = left.within(binding) + sign + right.within(tighter)
            return Text(text, binding, f"{left.text} <= {right.text}" if op == "sub" else None)
        case "where":
            condition, then, otherwise = args
            test = condition.at_most_zero or f"{condition.text} <= 0"
            return Text(f"where({test}, {then.text}, {otherwise.text})")
        case "flow" | "state":
            args = [Text(str(node.value)), *args]
    return Text(f"{node.op}({', '.join(arg.text for arg in args)})")


def _integer(value: int) -> str:
    """In pieces, if it has more digits than one number may."""
    pieces = []
    while value >= 10**quotas.DIGITS:
        value, low = divmod(value, 10**quotas.DIGITS)
        pieces.append(f"*1e{quotas.DIGITS} + {Decimal(low)})")
    return f"{'(' * len(pieces)}{Decimal(value)}{''.join(reversed(pieces))}"
