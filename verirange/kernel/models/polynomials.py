"""Sums and products of Taylor models, in doubles, with every rounding bounded (proofs/models.md).

A model stands for one value on each of n boxes. Its tables have the boxes along the last axis.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints
from verirange.kernel.enclosures.ball import CONTINUOUS, INF
from verirange.kernel.models.monomials import Monomials

LEAST = 2.0**-1000
"""More than all that underflow can take from one model in one operation."""
ULP = 2.0**-52
"""Twice the relative error of one rounding."""
MOST_TERMS = 2**20
"""Of one model. `above` allows for the rounding of sums that are twice as long."""
OUTWARD = np.array([[-1.0], [1.0]])

_SPARSE = 2**13  # products, from which on it pays to look for zeros
_FIXINGS = 3
_MORE = 1 + 2.0**-30


class Model(NamedTuple):
    """Where the value is defined, it lies between `ends`, and within `error` of a polynomial.

    Each symbol of the polynomial runs from -1 to 1. A polynomial or an error that is not finite
    says nothing.
    """

    terms: Floats
    """The coefficient of each monomial, then of each generator. Rows that are missing are 0."""
    error: Floats
    radius: Floats
    """At least the sum of the terms' sizes, but for the constant one."""
    ends: Floats
    """(2, n)"""
    regularity: Ints | None
    """PARTIAL, DEFINED or CONTINUOUS. None is CONTINUOUS on every box."""

    @property
    def size(self) -> Floats:
        """The sum of all the terms' sizes, but for one rounding."""
        return np.asarray(abs(self.terms[0]) + self.radius)

    @property
    def levels(self) -> Ints:
        return np.full(len(self.error), CONTINUOUS) if self.regularity is None else self.regularity


def rounds_as_usual() -> bool:
    """To nearest, with gradual underflow. A library that is built for fast math can change that."""
    one, small = np.array([1.0, -1.0]), np.array([LEAST, -LEAST])
    with np.errstate(all="ignore"):
        gradual = small * ULP / ULP == small
    return bool((gradual & (one + one * ULP / 4 == one) & (one - one * ULP / 8 == one)).all())


def above(rounded: Floats) -> Floats:
    """At least the exact value of a sum of products of numbers ≥ 0, from its value in doubles."""
    return rounded * _MORE + LEAST


def least(*levels: Ints | None) -> Ints | None:
    known = [level for level in levels if level is not None]
    return reduce(np.minimum, known) if known else None


def interval(ends: Floats, regularity: Ints | None = None) -> Model:
    """The model of a value of which only these ends are known."""
    lo, hi = ends = np.where(ends[0] <= ends[1], ends, OUTWARD * INF)
    middle = np.clip(lo / 2 + hi / 2, lo, hi)
    error = np.where(lo == hi, 0.0, above(np.maximum(hi - middle, middle - lo)))
    return Model(middle[None], error, np.zeros(len(error)), ends, regularity)


def exactly(values: Floats) -> Model:
    zeros = np.zeros(len(values))
    return Model(values[None], zeros, zeros, np.array([values, values]), None)


def chosen(first: Bools, a: Model, b: Model) -> Model:
    """On each box, one of two models."""
    if first.all() or not first.any():
        return a if first[0] else b
    rows = max(len(a.terms), len(b.terms))
    return Model(
        np.where(first, padded(a.terms, rows), padded(b.terms, rows)),
        np.where(first, a.error, b.error),
        np.where(first, a.radius, b.radius),
        np.where(first, a.ends, b.ends),
        np.where(first, a.levels, b.levels),
    )


def padded(terms: Floats, rows: int) -> Floats:
    padded = np.zeros((rows, terms.shape[1]))
    padded[: len(terms)] = terms
    return padded


def stacked(models: Sequence[Model]) -> Model:
    """One model, on the boxes of each in turn."""
    rows = max(len(x.terms) for x in models)
    return Model(
        np.hstack([padded(x.terms, rows) for x in models]),
        np.hstack([x.error for x in models]),
        np.hstack([x.radius for x in models]),
        np.hstack([x.ends for x in models]),
        np.hstack([x.levels for x in models]),
    )


def picked(model: Model, boxes: Ints | slice) -> Model:
    terms, error, radius, ends = (x[..., boxes] for x in model[:4])
    return Model(
        terms, error, radius, ends, None if model.regularity is None else model.regularity[boxes]
    )


def polynomial(terms: Floats, error: Floats, regularity: Ints | None = None) -> Model:
    """The model of a value of which no ends are known."""
    return finished(terms, error, np.repeat(OUTWARD * INF, len(error), axis=1), regularity)


def with_symbol(model: Model, row: int) -> Model:
    """The same value, with its error as the coefficient of a symbol that no other model has yet."""
    terms = padded(model.terms, max(row + 1, len(model.terms)))
    terms[row] = model.error
    radius = above(model.radius + model.error)
    return Model(terms, np.zeros(len(radius)), radius, model.ends, model.regularity)


def finished(terms: Floats, error: Floats, ends: Floats, regularity: Ints | None) -> Model:
    """The ends cut down by the polynomial's; and those alone, where they say more than it does.

    An end that is NaN says nothing.
    """
    radius = above(abs(terms[1:]).sum(axis=0))
    reach = above(radius + error + ULP * abs(terms[0]))
    ends = np.array([np.fmax(ends[0], terms[0] - reach), np.fmin(ends[1], terms[0] + reach)])
    model = Model(terms, error, radius, ends, regularity)
    useful = (reach < INF) & (2 * error <= ends[1] - ends[0])
    if useful.all():
        return model
    return chosen(
        useful, model, interval(np.where(np.isnan(ends), OUTWARD * INF, ends), regularity)
    )


def combination(weights: Floats, models: Sequence[Model]) -> Model:
    """The sum of the models times weights (models, n or 1), each exact or rounded once."""
    terms = np.zeros((max([len(x.terms) for x in models]), len(models[0].error)))
    for weight, model in zip(weights, models, strict=True):
        terms[: len(model.terms)] += weight * model.terms
    rounding, weights = (len(models) + 2) * ULP, weights[:, None]
    errors, sizes = (abs(weights) * np.array([(x.error, x.size) for x in models])).sum(axis=0)
    ends = _weighted_ends(weights, np.array([x.ends for x in models]), rounding)
    regularity = least(*[x.regularity for x in models])
    return finished(terms, above(errors + rounding * sizes), ends, regularity)


def combinations(weights: Floats, models: Model) -> Model:
    """Many sums, with exact weights (n, sums, k), of k models that are stacked. So are the sums."""
    n, _, k = weights.shape
    terms = weights @ models.terms.reshape(-1, k, n).T
    slack = above(models.error + (k + 2) * ULP * models.size).reshape(1, k, n)
    error = above(abs(weights) @ slack.T)
    return polynomial(terms.T.reshape(len(models.terms), -1), error.T.ravel())


def _weighted_ends(weights: Floats, ends: Floats, rounding: float) -> Floats:
    """A sum of terms of one sign keeps that sign, so that a sum of squares has a square root."""
    ends = np.where(weights < 0, -ends[:, ::-1], ends)
    terms = abs(weights) * ends
    total: Floats = terms.sum(axis=0) + OUTWARD * above(rounding * abs(terms).sum(axis=0))
    if ends.all():
        return total
    return np.where((OUTWARD * ends <= 0).all(axis=0) & (OUTWARD * total > 0), 0.0, total)


def product(monomials: Monomials, a: Model, b: Model) -> Model:
    """Monomials are kept up to the degree. A generator is kept only times a constant."""
    terms = padded(b.terms[0] * a.terms, max(len(a.terms), len(b.terms)))
    terms[1 : len(b.terms)] += a.terms[0] * b.terms[1:]
    dropped = a.radius * b.radius
    if monomials.degree > 1 and min(len(a.terms), len(b.terms)) > 1:
        kept, dropped = _polynomial_product(monomials, a, b)
        terms = np.concatenate([kept, terms[len(kept) :]])
    size = a.size
    errors = a.error * abs(b.ends).max(axis=0) + size * b.error
    error = above(dropped + errors + (monomials.number + 2) * ULP * (size * b.size))
    corners = (a.ends[:, None] * b.ends).reshape(4, -1)
    ends = np.nextafter([corners.min(axis=0), corners.max(axis=0)], OUTWARD * INF)
    return finished(terms, error, ends, least(a.regularity, b.regularity))


def _polynomial_product(monomials: Monomials, a: Model, b: Model) -> tuple[Floats, Floats]:
    """The coefficients of the monomials, and the sizes of all the products that are left out."""
    number, (i, j) = monomials.number, monomials.factors
    p, q = (padded(x.terms[:number], number) for x in (a, b))
    if len(i) * p.shape[1] < _SPARSE:
        kept = np.add.reduceat(p[i] * q[j], monomials.products)
    else:  # the same, without the monomials that are 0 on every box
        used = np.array([p.any(axis=1), q.any(axis=1)])
        pairs, kept = np.flatnonzero(used[0, i] & used[1, j]), np.zeros(p.shape)
        starts = np.searchsorted(pairs, monomials.products)
        some = np.diff(starts, append=len(pairs)) > 0
        kept[some] = np.add.reduceat(p[i[pairs]] * q[j[pairs]], starts[some])
    # The size of the terms of each degree from 1 on, and then of the generators.
    ours, theirs = (
        np.vstack([np.add.reduceat(abs(own), monomials.starts[1:]), abs(x.terms[number:]).sum(0)])
        for own, x in ((p, a), (q, b))
    )
    too_high = np.cumsum(theirs[::-1], axis=0)
    return kept, (ours[:-1] * too_high[1:]).sum(axis=0) + ours[-1] * too_high[-1]


def close_ends(monomials: Monomials, model: Model) -> Floats:
    """The model's ends, cut down by closer bounds on its polynomial."""
    if monomials.degree < 2 or len(model.terms) == 1:
        return model.ends
    number, terms = monomials.number, padded(model.terms[: monomials.number], monomials.number)
    if monomials.bernstein is None:
        highest = _highest(monomials, np.hstack([-terms, terms])).reshape(2, -1)
        values, roundings = OUTWARD * highest, _FIXINGS * monomials.exponents.size + number
    else:
        values, roundings = monomials.bernstein @ terms, number
    rounding = (roundings + 4) * ULP * model.size
    reach = above(abs(model.terms[number:]).sum(axis=0) + model.error + rounding)
    lo, hi = np.where(2 * model.size < INF, [values.min(axis=0), values.max(axis=0)], np.nan)
    return np.array([np.fmax(model.ends[0], lo - reach), np.fmin(model.ends[1], hi + reach)])


def _highest(monomials: Monomials, terms: Floats) -> Floats:
    """About an upper bound, once each symbol along which the polynomial is monotone is fixed."""
    exponents = monomials.exponents
    for _ in range(_FIXINGS):
        slopes = terms[1 : exponents.shape[1] + 1]
        bends = above(exponents[len(slopes) + 1 :].T @ abs(terms[len(slopes) + 1 :]))
        ends = np.where(abs(slopes) >= bends, np.sign(slopes), 0.0)
        for j in np.flatnonzero(ends.any(axis=1)):
            fixed, (rows, powers, starts, lacking) = ends[j] != 0, monomials.by_variable[j]
            signed = np.where(powers[:, None] % 2, ends[j], 1.0) * terms[rows]
            terms = np.where(fixed, 0.0, terms)
            terms[lacking] += fixed * np.add.reduceat(signed, starts)
    even = (exponents[1:] % 2 == 0).all(axis=1, keepdims=True)
    return np.asarray(
        terms[0] + np.where(even, np.maximum(terms[1:], 0), abs(terms[1:])).sum(axis=0)
    )
