"""The truth values of FPCore: comparisons of terms, joined by `and` and `or`."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from typing import Any, Literal, NamedTuple, TypeAlias

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.kernel.enclosures.ball import DEFINED, enclose
from verirange.model.graph import Term
from verirange.readers.formulas.conditions import compared

Relation: TypeAlias = Literal["<", "<=", "==", "!="]

_RELATIONS: Mapping[Relation, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
}
_OPPOSITES: Mapping[Relation, Relation] = {"<": "<=", "<=": "<", "==": "!=", "!=": "=="}
"""Each holds, with its sides exchanged, just where the other does not."""


class Comparison(NamedTuple):
    left: Term
    relation: Relation
    right: Term


class Junction(NamedTuple):
    """Two or more conditions, none of which is known to be true or false."""

    every: bool
    """Whether all of them must hold, or just one."""
    parts: tuple["Comparison | Junction", ...]


Condition: TypeAlias = bool | Comparison | Junction


def settled(comparison: Comparison) -> Condition:
    """For two constants: True or False, unless Arb cannot tell them apart."""
    left, relation, right = comparison
    a, b = left.builder.rational(left), left.builder.rational(right)
    if a is not None and b is not None:
        return _RELATIONS[relation](a, b)
    [ball] = enclose(left.builder.graph([left - right]))
    if ball.regularity < DEFINED or (ball.lo <= 0 <= ball.hi and ball.lo != ball.hi):
        return comparison
    return _RELATIONS[relation](ball.lo, 0)


def joined(parts: Iterable[Condition], *, every: bool) -> Condition:
    kept: list[Comparison | Junction] = []
    for part in parts:
        if isinstance(part, Junction) and part.every == every:
            kept += part.parts
        elif not isinstance(part, bool):
            kept.append(part)
        elif part != every:
            return part
    if len(kept) < 2:
        return kept[0] if kept else every
    found = Junction(every, tuple(kept))
    if sum(1 for _ in comparisons_in(found)) > quotas.COMPARISONS:
        raise InputError(f"a condition may have at most {quotas.COMPARISONS:,} comparisons")
    return found


def negated(condition: Condition) -> Condition:
    match condition:
        case Junction(every, parts):
            return joined(map(negated, parts), every=not every)
        case Comparison(left, relation, right):
            return Comparison(right, _OPPOSITES[relation], left)
    return not condition


def comparisons_in(condition: Condition) -> Iterator[Comparison]:
    pending = [condition]
    while pending:
        if isinstance(part := pending.pop(), Junction):
            pending += part.parts
        elif isinstance(part, Comparison):
            yield part


def closed(condition: Condition) -> Condition:
    """The condition with ≤ for each <, and with each ≠ taken as true."""
    match condition:
        case Junction(every, parts):
            return joined(map(closed, parts), every=every)
        case Comparison(left, "<", right):
            return Comparison(left, "<=", right)
        case Comparison(_, "!=", _):
            return True
    return condition


def excess(condition: Comparison | Junction) -> Term:
    """A term that is at most 0 just where a closed condition holds."""
    if isinstance(condition, Comparison):
        left, relation, right = condition
        return left - right if relation == "<=" else (left - right).apply("abs")
    parts = list(map(excess, condition.parts))
    if not all(part.builder.defined(part) for part in parts):
        raise InputError(
            "its precondition has an `or` with a part that may be undefined, as a division or a "
            "root may be; write that part without one"
        )
    return reduce(lambda a, b: a.apply("max" if condition.every else "min", b), parts)


def chosen(condition: Comparison | Junction, then: Term, otherwise: Term) -> Term:
    """One term where the condition holds, and the other elsewhere. Parts are tested in order."""
    if isinstance(condition, Junction):
        for part in reversed(condition.parts):
            if condition.every:
                then = chosen(part, then, otherwise)
            else:
                otherwise = chosen(part, then, otherwise)
        return then if condition.every else otherwise
    return compared(*condition).choose(then, otherwise)
