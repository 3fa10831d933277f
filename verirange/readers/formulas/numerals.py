"""Numbers, written or passed from Python, as the exact fractions that they are."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational

import numpy as np

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.model.graph import bits


def decimal(numeral: str) -> Fraction:
    """The value of a numeral such as 1_000, 0.1 or 2.5e-3."""
    mantissa, _, exponent = numeral.lower().replace("_", "").partition("e")
    if len(mantissa.lstrip("-").replace(".", "")) > quotas.DIGITS:
        raise InputError(f"a number may have at most {quotas.DIGITS:,} digits")
    size = exponent.lstrip("+-").lstrip("0") or "0"
    if len(size) > quotas.DIGITS or int(size) > quotas.EXPONENT:
        raise InputError(f"a number's exponent may be at most {quotas.EXPONENT:,} in size")
    return Fraction(Decimal(numeral))


def exact(number: object) -> Fraction:
    """The value of a finite Python or NumPy number. A float is the double that it is."""
    if isinstance(number, float | np.floating | Decimal):
        if not (number.is_finite() if isinstance(number, Decimal) else np.isfinite(number)):
            raise InputError(f"{number} is not a finite number")
        if isinstance(number, Decimal):
            return decimal(str(number))
        return Fraction(*number.as_integer_ratio())
    if not isinstance(number, Rational):
        raise InputError(f"expected a real number, not {quoted(number)}")
    value = Fraction(int(number.numerator), int(number.denominator))
    if bits(value) > quotas.CONSTANT_BITS:
        raise InputError(f"an exact constant may have at most {quotas.CONSTANT_BITS:,} bits")
    return value
