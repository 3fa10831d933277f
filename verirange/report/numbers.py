"""Numbers as text, rounded so that a bound stays a bound."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

_DIGITS = 7


def below(value: float, digits: int = _DIGITS) -> str:
    return _rounded(value, digits, ROUND_FLOOR)


def above(value: float, digits: int = _DIGITS) -> str:
    return _rounded(value, digits, ROUND_CEILING)


def interval(lo: float, hi: float) -> str:
    """An interval that holds [lo, hi], with up to 12 digits if it takes those to show its width."""
    digits = _DIGITS
    if 0 < hi - lo < math.inf:
        digits = math.ceil(math.log10(max(abs(lo), abs(hi))) - math.log10(hi - lo)) + 3
    digits = 17 if lo == hi else min(max(digits, _DIGITS), 12)
    return f"[{below(lo, digits)}, {above(hi, digits)}]"


def percent(gap: float) -> str:
    return f"{Context(prec=3, rounding=ROUND_CEILING).multiply(Decimal(gap), 100).normalize():f}%"


def _rounded(value: float, digits: int, rounding: str) -> str:
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    number = Context(prec=digits, rounding=rounding).normalize(Decimal(value + 0.0))
    return f"{number:f}" if -5 <= number.adjusted() < 12 else f"{number:e}"
