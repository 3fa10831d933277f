"""A symbol's assumptions against its limits.

SymPy has simplified by what it was told, so its expressions may be wrong wherever that fails.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from verirange.base.errors import InputError
from verirange.floats import evaluate
from verirange.kernel.system import Limits
from verirange.model.labels import label
from verirange.model.problem import Span

_REMEDY = "Make the symbol with real=True alone, or change the limits"
_SIGNS = ("positive", "negative", "nonzero", "nonnegative", "nonpositive")
_FACTS = (
    *_SIGNS,
    *(f"extended_{sign}" for sign in _SIGNS),
    *("zero", "prime", "composite", "even", "odd", "integer", "noninteger"),
    *("rational", "irrational", "algebraic", "transcendental"),
)
_SMALL = (0, 1, 2, 3, 4)  # a zero, an odd and an even number, a prime and a composite
_LARGEST_TESTED = 2**64  # to tell whether a larger integer is prime can take long


def require_assumptions(symbol: Any, span: Span) -> None:
    """Refuses limits that plainly do not suit the symbol."""
    lo, hi = (evaluate(end, np.empty(0))[0] for end in (span.lo, span.hi) if end)
    broken = {
        "an integer": symbol.is_integer and not (lo == hi and lo.is_integer()),
        "not negative": symbol.is_nonnegative and lo < 0,
        "not positive": symbol.is_nonpositive and hi > 0,
        "not real": symbol.is_real is False,
    }
    for assumption in filter(broken.get, broken):
        raise InputError(
            f"SymPy assumes that it is {assumption}, but it takes all real values within its "
            f"limits. {_REMEDY}"
        )


def doubts_on(symbol: Any, span: Span) -> tuple[str, ...]:
    """A warning, if one of its assumptions is found to fail somewhere within its limits."""
    assumed = {fact: getattr(symbol, f"is_{fact}") for fact in _FACTS}
    facts = [fact for holds in (True, False) for fact in _FACTS if assumed[fact] is holds]
    name, points = label(span.name), _points(span) if facts else []
    for fact in facts:
        for point in points:
            if getattr(point, f"is_{fact}") is (not assumed[fact]):
                assumption = "not " * (not assumed[fact]) + fact.removeprefix("extended_")
                return (
                    f"SymPy assumes that {name} is {assumption}, which fails at {name} = {point}, "
                    "within its limits. SymPy may have simplified by that, and then the result is "
                    f"not about the expressions as they were written. {_REMEDY}.",
                )
    return ()


def _points(span: Span) -> list[Any]:
    """Some of each kind of number within it."""
    lo, hi = _ends(span)
    first = math.ceil(lo)
    whole = [sympy.Integer(n) for n in (*_SMALL, first, first + 1) if lo <= n <= hi]
    if span.lo == span.hi and span.lo and span.lo.rational is None:
        return [*whole, sympy.Float(float(lo))]  # of which only the sign is known
    start, width = sympy.Rational(lo), sympy.Rational(hi - lo)
    step = min(width, 1)
    inside = [start + step / x for x in (2, 3, sympy.sqrt(2), sympy.pi)]
    points = [*whole, start, start + width, *inside]
    return [x if abs(x) < _LARGEST_TESTED else sympy.Float(x.evalf()) for x in points]


def _ends(span: Span) -> list[Fraction]:
    """Exact where they are rational. Else they are rounded inward, or to a 0 that they may be."""
    ends = []
    for side, end in enumerate((span.lo, span.hi)):
        assert end is not None
        if end.rational is not None:
            ends.append(Fraction(end.rational))
            continue
        (ball,) = Limits.of([Span(span.name, end, end)]).outward.tolist()
        ends.append(Fraction(0 if ball[0] <= 0 <= ball[1] else ball[1 - side]))
    return sorted(ends)
