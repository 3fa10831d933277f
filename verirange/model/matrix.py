"""An interval matrix with exact entries."""

import math
from fractions import Fraction
from typing import TypeAlias

from attrs import frozen

from verirange.base import quotas

Table: TypeAlias = tuple[tuple[Fraction, ...], ...]


@frozen
class IntervalMatrix:
    """The set of real matrices A with lo ≤ A ≤ hi, entry by entry. Each such A is a member."""

    lo: tuple[tuple[Fraction, ...], ...]
    hi: tuple[tuple[Fraction, ...], ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lo), len(self.lo[0]) if self.lo else 0

    def flaw(self) -> str | None:
        """Why this is no interval matrix within the quotas, or None if it is one."""
        height, width = self.shape
        if not all(1 <= side <= quotas.MATRIX_SIDE for side in self.shape):
            return f"a matrix has 1 to {quotas.MATRIX_SIDE} rows and columns, not {height}×{width}"
        if len(self.hi) != height or any(len(row) != width for row in self.lo + self.hi):
            return "the matrix is not rectangular"
        if too_long(self.lo + self.hi):
            return f"the entries or their common denominator exceed {quotas.CONSTANT_BITS} bits"
        for i in range(height):
            for j in range(width):
                if self.lo[i][j] > self.hi[i][j]:
                    return f"the lower end of entry ({i}, {j}) is above its upper end"
        return None


def too_long(table: Table) -> bool:
    """Whether a numerator, or the common denominator that sums of entries need, is past quota."""
    common = 1
    for denominator in {x.denominator for row in table for x in row}:
        common = math.lcm(common, denominator)
        if common.bit_length() > quotas.CONSTANT_BITS:
            return True
    return any(x.numerator.bit_length() > quotas.CONSTANT_BITS for row in table for x in row)
