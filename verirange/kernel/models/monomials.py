"""The monomials of a Taylor model's polynomial, and the table by which two are multiplied."""

from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Array, Floats, Ints

_MOST_BERNSTEIN = 2**18  # entries of the table


class Monomials(NamedTuple):
    """All those of some variables up to a degree, by rising degree: 1, each variable, the rest."""

    starts: Ints
    """Where those of each degree start."""
    factors: Ints
    """(2, pairs): each two whose product is among them, in the order of the products."""
    products: Ints
    """Where the pairs of each product start."""
    bernstein: Floats | None
    """If they are few: each one's coefficients in Bernstein's basis on [-1, 1], as a column."""

    @property
    def degree(self) -> int:
        return len(self.starts) - 1

    @property
    def number(self) -> int:
        return len(self.products)


@lru_cache(maxsize=32)
def monomials_of(variables: int, degree: int) -> Monomials:
    """With no variables there is only 1, of degree 0."""
    levels = [
        list(combinations_with_replacement(range(variables), own))
        for own in range(degree + 1 if variables else 1)
    ]
    every = [monomial for level in levels for monomial in level]
    position = {monomial: i for i, monomial in enumerate(every)}
    stops = np.cumsum([len(level) for level in levels])
    table = sorted(
        (position[tuple(sorted(one + other))], i, j)
        for i, one in enumerate(every)
        for j, other in enumerate(every[: stops[-1 - len(one)]])
    )
    products, *factors = np.array(table).T
    return Monomials(
        starts=np.append(0, stops[:-1]),
        factors=np.array(factors),
        products=np.searchsorted(products, np.arange(len(every))),
        bernstein=_bernstein(every, variables, degree),
    )


def _bernstein(every: list[tuple[int, ...]], variables: int, degree: int) -> Floats | None:
    """Each is the nearest double.

    That of xʲ at place i is the mean product of j numbers, drawn from i ones and degree − i of −1.
    """
    if not variables or degree == 1 or (degree + 1) ** variables * len(every) > _MOST_BERNSTEIN:
        return None

    def column(j: int) -> Array:
        ways = (
            sum((-1) ** k * comb(degree - i, k) * comb(i, j - k) for k in range(j + 1))
            for i in range(degree + 1)
        )
        return np.array([Fraction(total, comb(degree, j)) for total in ways], dtype=object)

    columns = [column(j) for j in range(degree + 1)]
    exact = [reduce(np.kron, [columns[own.count(i)] for i in range(variables)]) for own in every]
    return np.array(exact, dtype=np.float64).T
