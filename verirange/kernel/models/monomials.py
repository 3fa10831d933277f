"""The monomials of a Taylor model's polynomial, and the table by which two are multiplied."""

from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from attrs import frozen

from verirange.base.arrays import Array, Floats, Ints

_MOST_BERNSTEIN = 2**18  # entries of the table


@frozen(eq=False)
class Monomials:
    """All those of some variables up to a degree, by rising degree: 1, each variable, the rest."""

    starts: Ints
    """Where those of each degree start."""
    factors: Ints
    """(2, pairs): each two whose product is among them, in the order of the products."""
    products: Ints
    """Where the pairs of each product start."""
    exponents: Ints
    """(monomials, variables)"""
    bernstein: Floats | None
    """If they are few: each one's coefficients in Bernstein's basis on [-1, 1], as a column."""

    @property
    def degree(self) -> int:
        return len(self.starts) - 1

    @property
    def number(self) -> int:
        return len(self.products)

    @cached_property
    def by_variable(self) -> list[tuple[Ints, Ints, Ints, Ints]]:
        """For each: the monomials, with those together that differ only in it; their exponents
        of it; where each group starts; and the one of each group that lacks it.
        """
        found = []
        for j, own in enumerate(self.exponents.T):
            rows = np.lexsort([own, *np.delete(self.exponents, j, axis=1).T])
            starts = np.flatnonzero(own[rows] == 0)
            found.append((rows, own[rows], starts, rows[starts]))
        return found

    @cached_property
    def parents(self) -> tuple[Ints, Ints]:
        """For each but 1: a monomial and a variable whose product it is."""
        pairs = np.flatnonzero((self.factors[1] > 0) & (self.factors[1] <= self.exponents.shape[1]))
        first = pairs[np.searchsorted(pairs, self.products[1:])]
        return self.factors[0, first], self.factors[1, first] - 1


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
        exponents=np.array([[own.count(i) for i in range(variables)] for own in every], np.int64),
        bernstein=_bernstein(every, variables, degree),
    )


@frozen(eq=False)
class Timed:
    """Monomials of some starts, times powers of the time. A start's degree counts some times."""

    whole: Monomials
    """Its first variable is the time."""
    starts: Monomials
    of_starts: Ints
    of_time: Ints
    """The two parts of each monomial."""
    places: Ints
    """(monomials of the starts, order + 1): the monomial of each pair of those, or -1."""

    @property
    def order(self) -> int:
        return self.whole.degree


def timed_pairs(variables: int, degree: int, weight: int) -> int:
    """How many pairs `timed_of` multiplies."""
    levels = range(degree + 1 if variables else 1)
    order = weight * (degree + 1) - 1
    return sum(
        comb(max(2 * variables - 1, 0) + k, k) * comb(order - weight * k + 2, 2) for k in levels
    )


@lru_cache(maxsize=16)
def timed_of(variables: int, degree: int, weight: int) -> Timed:
    starts, order = monomials_of(variables, degree), weight * (degree + 1) - 1
    grades = weight * starts.exponents.sum(axis=1)[:, None] + np.arange(order + 1)
    of_starts, of_time = np.nonzero(grades <= order)
    rising = np.argsort(grades[of_starts, of_time], kind="stable")
    of_starts, of_time, places = of_starts[rising], of_time[rising], np.full(grades.shape, -1)
    places[of_starts, of_time] = np.arange(len(rising))

    (i, j), pairs = starts.factors, np.arange(starts.factors.shape[1])
    owners, table = np.searchsorted(starts.products, pairs, side="right") - 1, []
    for a in range(order + 1):
        for b in range(order + 1 - a):
            rows = np.array([places[owners, a + b], places[i, a], places[j, b]])
            table.append(rows[:, rows[0] >= 0])
    every = np.hstack(table)
    every = every[:, np.argsort(every[0], kind="stable")]
    whole = Monomials(
        starts=np.searchsorted(grades[of_starts, of_time], np.arange(order + 1)),
        factors=every[1:],
        products=np.searchsorted(every[0], np.arange(len(rising))),
        exponents=np.column_stack([of_time, starts.exponents[of_starts]]),
        bernstein=None,
    )
    return Timed(whole, starts, of_starts, of_time, places)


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
