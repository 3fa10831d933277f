"""The conditions of `where`: comparisons, and what and, or and not make of them."""

from __future__ import annotations

from attrs import frozen

from verirange.model.graph import Term

SIGNS = ("<", "<=", ">", ">=", "==", "!=")


@frozen
class Condition:
    """As in Python, the right side of & and | need be defined only where it decides."""

    indicator: Term
    """1 where it holds and 0 elsewhere. Its branches lead only to those, and to more branches."""

    def choose(self, a: Term, b: Term) -> Term:
        """a where it holds, and b elsewhere."""
        builder = self.indicator.builder
        chosen = {builder.constant(1): a, builder.constant(0): b}
        if all(leaf == term for leaf, term in chosen.items()):
            return self.indicator
        pending = [self.indicator]
        while self.indicator not in chosen:
            test, *branches = builder.arguments(pending[-1])
            if missing := [branch for branch in branches if branch not in chosen]:
                pending += missing
            else:
                chosen[pending.pop()] = test.apply("where", *(chosen[x] for x in branches))
        return chosen[self.indicator]

    def __and__(self, other: Condition) -> Condition:
        return Condition(self.choose(other.indicator, self._leaf(0)))

    def __or__(self, other: Condition) -> Condition:
        return Condition(self.choose(self._leaf(1), other.indicator))

    def __xor__(self, other: Condition) -> Condition:
        return Condition(self.choose((~other).indicator, other.indicator))

    def __invert__(self) -> Condition:
        return Condition(self.choose(self._leaf(0), self._leaf(1)))

    def _leaf(self, value: int) -> Term:
        return self.indicator.builder.constant(value)


def compared(a: Term, sign: str, b: Term) -> Condition:
    """For one of SIGNS."""
    test = b - a if sign in (">=", "<") else a - b
    if sign in ("==", "!="):
        test = test.apply("abs")
    closed = sign in ("<=", ">=", "==")
    return Condition(test.apply("where", int(closed), int(not closed)))
