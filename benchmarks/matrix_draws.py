"""The random matrices of the paper's experiments, with exact entries."""

import math
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from verirange.base.arrays import Array
from verirange.model.matrix import IntervalMatrix
from verirange.readers.matrices.file import matrix_of

CENT = Fraction(1, 100)


def planted(rng: Generator, side: int, rank: int) -> IntervalMatrix:
    """Entries [a, a + 1] with a in [0, 9], and `rank` towers that outweigh their columns."""
    lo = rng.integers(0, 901, (side, side))
    rows, columns = rng.permutation(side)[:rank], rng.permutation(side)[:rank]
    lo[rows, columns] = 100 + (lo + 100).sum(axis=0)[columns]
    return _around(lo.astype(object) * CENT + Fraction(1, 2), Fraction(1, 2))


def rotated(rng: Generator, side: int, rank: int, radius: Fraction) -> IntervalMatrix:
    """A triangular block and combinations of its columns, turned side + 1 times, then thickened.

    The rotations are rational, so the midpoint has exactly this rank.
    """
    block = np.triu(rng.integers(0, 901, (rank, rank))) + 100 * np.eye(rank, dtype=int)
    mixes = rng.integers(-100, 101, (rank, side - rank))
    mid = np.zeros((side, side), dtype=object)
    mid[:rank] = np.hstack([100 * block, block @ mixes]).astype(object) * CENT**2
    for _ in range(side + 1):
        t = Fraction(math.tan(rng.uniform(0, math.pi) / 2)).limit_denominator(100)
        cos, sin = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
        pair = rng.permutation(side)[:2]
        mid[pair] = np.array([[cos, -sin], [sin, cos]]) @ mid[pair]
    return _around(mid, radius)


def dense(rng: Generator, side: int, rank: int) -> IntervalMatrix:
    """A product of two Gaussian factors, to two decimals, thickened by ±0.05."""
    product = rng.normal(size=(side, rank)) @ rng.normal(size=(rank, side))
    return _around((100 * product).astype(int).astype(object) * CENT, 5 * CENT)


def _around(mid: Array, radius: Fraction) -> IntervalMatrix:
    return matrix_of(np.stack([mid - radius, mid + radius], axis=-1))
