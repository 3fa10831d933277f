"""The share of a window that a range covers, which process engineers call the operability index."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.enclosures.ball import down, exact, precision, up
from verirange.kernel.rules.paving import Paving
from verirange.report.words.numbers import FEW_DIGITS, above, below


def coverage_of(paving: Paving) -> tuple[float, float] | None:
    """Bounds on that share. None unless the window limits every output, and has some volume."""
    window, (inner, outer, _) = paving.window, paving.volume
    if not np.isfinite(window.outward).all() or window.flat:
        return None
    smallest, largest = _volume(window.inward), _volume(window.outward)
    if not largest:
        return None
    least = Fraction(inner) / largest
    most = Fraction(outer) / smallest if outer < smallest else Fraction(1)
    with precision():
        return down(exact(least)), min(up(exact(most)), 1.0)


def index_text(lo: float, hi: float) -> str:
    shares = below(lo, FEW_DIGITS), above(hi, FEW_DIGITS)
    least, most = (f"{Decimal(share).scaleb(2):f}%" for share in shares)
    return (
        f"The operability index, the share of the window in the range, is from {least} to {most}."
    )


def _volume(box: Floats) -> Fraction:
    sides = (Fraction(max(lo, hi)) - Fraction(lo) for lo, hi in box.tolist())
    return math.prod(sides, start=Fraction(1))
