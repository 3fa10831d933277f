"""What is left of FPCore's rounding contexts over the reals: whole numbers, and `nearbyint`."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from verirange.base.messages import advice, quoted
from verirange.model.graph import Term
from verirange.readers.fpcore.syntax import Form, Item, Word, fault
from verirange.readers.fpcore.vocabulary import ON_CONSTANTS

_ROUNDINGS: Mapping[str, Callable[[Fraction], Fraction | int]] = {
    "nearestEven": round,
    "nearestAway": ON_CONSTANTS["round"][1],
    "toPositive": math.ceil,
    "toNegative": math.floor,
    "toZero": math.trunc,
}
_KEEP_WHOLE = ("add", "sub", "mul", "neg", "abs", "min", "max")


class Context(NamedTuple):
    """The properties that an expression inherits."""

    precision: Item | None = None
    rounding: Item | None = None

    def within(self, properties: Mapping[str, Item]) -> "Context":
        return Context(
            properties.get(":precision", self.precision), properties.get(":round", self.rounding)
        )

    @property
    def whole(self) -> bool:
        """Whether its numbers are integers: so declared, or in fixed point with no fraction."""
        match self.precision:
            case Word("integer"):
                return True
            case Form((Word("fixed"), Word(scale), _)):
                return scale.removeprefix("+").isdecimal()
        return False

    def nearby(self, value: Fraction) -> Fraction | int:
        """C's nearbyint, which rounds in the current direction."""
        if self.rounding is None:
            return round(value)
        mode = self.rounding.text if isinstance(self.rounding, Word) else ""
        if mode not in _ROUNDINGS:
            raise fault(self.rounding, f"unknown :round {quoted(mode)}; {advice(mode, _ROUNDINGS)}")
        return _ROUNDINGS[mode](value)


def is_whole(term: Term, known: set[Term]) -> bool:
    """Whether its form shows that a term is an integer. If so, it joins those that are known."""
    builder, pending, seen = term.builder, [term], set[Term]()
    while pending:
        if (part := pending.pop()) in known or part in seen:
            continue
        seen.add(part)
        op, _, value = builder.node(part)
        if op == "where":
            pending += builder.arguments(part)[1:]
        elif op in _KEEP_WHOLE or (op == "powi" and value >= 0):
            pending += builder.arguments(part)
        elif op != "const" or value.denominator != 1:
            return False
    known |= seen
    return True
