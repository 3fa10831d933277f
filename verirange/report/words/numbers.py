"""Numbers as text, rounded so that a bound stays a bound."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from itertools import count
from typing import Any

FEW_DIGITS = 4
"""For a picture or a share, where more would not be read."""

_DIGITS = 7
_INWARD_DIGITS = (7, 11, 15, 21)  # the last keeps nearly all that lies between any two doubles
_NEARLY = Decimal("0.999")
_MANY_DIGITS = 16
_EXACT_DIGITS = 767  # the most that a double has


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


def interval_within(lo: float, hi: float) -> str:
    """An interval that lies within [lo, hi], read as exact decimals, and is nearly as wide."""
    if lo > hi:
        return "∅"
    context = Context()
    for digits in _INWARD_DIGITS if lo < hi else ():
        least, most = above(lo, digits), below(hi, digits)
        width = context.subtract(Decimal(hi), Decimal(lo))
        if context.subtract(Decimal(most), Decimal(least)) >= context.multiply(_NEARLY, width):
            return f"[{least}, {most}]"
    return f"[{above(lo, _EXACT_DIGITS)}, {below(hi, _EXACT_DIGITS)}]"


def shortest(value: float) -> str:
    """The shortest text that reads back as this double."""
    return repr(value + 0.0).removesuffix(".0")


def number(value: float) -> str:
    """A text that reads back as this double. It has few digits only if it is exact.

    So the double nearest to 0.1, which may be out of reach while 0.1 is not, is not called 0.1.
    """
    short, exact = Decimal(text := shortest(value)), Decimal(value)
    if short == exact or len(short.as_tuple().digits) >= _MANY_DIGITS:
        return text
    longer = (_rounded(value, digits, ROUND_HALF_EVEN) for digits in count(_MANY_DIGITS + 1))
    return next(text for text in longer if Decimal(text) != short)


def percent(gap: float) -> str:
    return f"{Context(prec=3, rounding=ROUND_CEILING).multiply(Decimal(gap), 100).normalize():f}%"


def _rounded(value: float, digits: int, rounding: str) -> str:
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    rounded = Context(prec=digits, rounding=rounding).normalize(Decimal(value + 0.0))
    return f"{rounded:f}" if -5 <= rounded.adjusted() < 12 else f"{rounded:e}"


def plain(value: Any) -> Any:
    """A value as JSON has it, with null for an infinity."""
    match value:
        case Mapping():
            return {key: plain(item) for key, item in value.items()}
        case tuple() | list():
            return [plain(item) for item in value]
        case float() if not math.isfinite(value):
            return None
    return value
