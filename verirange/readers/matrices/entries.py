"""One entry of a matrix, from text or from a Python value, as the exact ends of an interval."""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import TypeAlias

import numpy as np

from verirange.base import quotas
from verirange.base.errors import InputError

Ends: TypeAlias = tuple[Fraction, Fraction]

_SIGNS = str.maketrans(dict.fromkeys("−–‐‑﹣－", "-") | dict.fromkeys("“”„", '"'))
_NUMBER = re.compile(
    r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE](?P<exponent>[+-]?\d+))?|[+-]?\d+/0*[1-9]\d*",
    re.ASCII,
)


def plain(text: str) -> str:
    """The text with typographic minus signs and quotation marks as those of ASCII."""
    return text.translate(_SIGNS)


def shown(text: str) -> str:
    """Quoted for a message, and cut if long."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def numerals(cell: str) -> list[str]:
    """The one number, or the two ends, that a cell spells: checked, but still text."""
    parts = [cell]
    if cell.startswith("[") and cell.endswith("]"):
        inside = cell[1:-1].strip()
        parts = re.split(";" if ";" in inside else r",\s" if inside.count(",") > 1 else ",", inside)
        if len(parts) != 2:
            raise InputError(
                f"{shown(cell)} does not have two clear ends; "
                "write [1.5, 2], or [1,5; 2] with decimal commas"
            )
    parts = [part.strip() for part in parts]
    for part in parts:
        if len(part) > quotas.DIGITS and sum(map(str.isdigit, part)) > quotas.DIGITS:
            raise InputError(f"a number may have at most {quotas.DIGITS} digits")
        if not (number := _NUMBER.fullmatch(part)):
            raise InputError(
                f"{shown(cell)} is not a finite number or an interval; write it as -1.5 or [1, 2]"
            )
        if abs(int(number["exponent"] or 0)) > quotas.EXPONENT:
            raise InputError(f"the exponent in {shown(cell)} is beyond ±{quotas.EXPONENT}")
    return parts


def spelled(parts: Sequence[str]) -> Ends:
    """The interval that `numerals` found. A comma in a number is its decimal mark."""
    return _ordered([Fraction(part.replace(",", ".")) for part in parts])


def ends_of(value: object) -> Ends:
    """A number or a pair of them. A float is the double it is, and a string an exact decimal."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        return _ordered([_exact(part) for part in numerals(plain(value).strip())])
    if isinstance(value, bytes) or not isinstance(value, Sequence):
        return _ordered([_exact(value)])
    if len(value) != 2:
        raise InputError(f"an interval is a pair (lo, hi), but this has {len(value)} items")
    return _ordered([_exact(end) for end in value])


def _exact(value: object) -> Fraction:
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating):
        if not np.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        return Fraction(*value.as_integer_ratio())
    if not isinstance(value, str | Decimal):
        raise InputError(f"expected a real number, not {type(value).__name__}")
    if "," in (text := plain(str(value)).strip()) or "[" in text:
        raise InputError(f"{shown(text)} is not a number with a decimal point")
    return spelled(numerals(text))[0]


def _ordered(ends: Sequence[Fraction]) -> Ends:
    if ends[0] > ends[-1]:
        raise InputError("the lower end is above the upper end; swap them")
    return ends[0], ends[-1]
