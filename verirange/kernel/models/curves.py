"""Polynomials that seem to follow the solutions from a box, a step at a time (proofs/flows.md).

Floats choose them, from the solutions through some points. Any choice is sound.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre, polynomial

from verirange.base.arrays import Floats, Ints
from verirange.base.work import spend
from verirange.kernel.models.monomials import Timed
from verirange.model.flows import Ode
from verirange.model.guesses import gauss, picard

MOST_ORDER, SPARE_ROUNDS = 11, 3
"""Of a curve in time; and of Picard's iteration, beyond that."""

_SHRUNK = 0.03  # for smooth rates, the highest monomials are so small at the points
_CANDIDATES = 1025  # for Leja's points


def curves(ode: Ode, timed: Timed, knots: Floats, args: Ints, starts: Floats) -> Floats:
    """The terms (monomials, powers of τ, states, steps, boxes).

    `starts` has the terms (monomials, arguments, boxes), of which each step reads its `args`.
    """
    order = min(timed.order, MOST_ORDER)
    (places, fit), n, rule = (
        _samples(timed, 1 if ode.kinks.roots else _SHRUNK),
        ode.states,
        gauss(order),
    )
    points = starts[0] + np.tensordot(places, starts[1 : places.shape[1] + 1], 1)
    points = points.swapaxes(0, 1).reshape(starts.shape[1], -1)
    states, rates = points[:n], np.empty((order, n, len(args), points.shape[1]))
    for k, half in enumerate(np.diff(knots) / 2):
        spend()
        others = [*points[args[k, n:]], knots[k] + half * (1 + rule.nodes[:, None])]
        found, _ = picard(ode.rates, rule, states, others, half, order + SPARE_ROUNDS)
        rates[:, :, k] = (rule.series @ found).swapaxes(0, 1)
        states = states + 2 * rates[0, :, k]

    # The rates are fitted, and then integrated, so that each curve starts where the last one ends.
    rates = np.moveaxis(rates.reshape(*rates.shape[:3], len(places), -1), 3, 0)
    series = np.tensordot(fit, rates - rates[0], 1)
    series[0] += rates[0]
    gains = np.concatenate([starts[:, :n, None], 2 * series[:, 0, :, :-1]], axis=2)
    kept = (timed.places[:, 1 : order + 1] >= 0)[..., None, None, None]
    terms = np.tensordot(_integrals(order, timed.order), series * kept, (1, 1)).swapaxes(0, 1)
    terms[:, 0] += np.cumsum(gains, axis=2) + series[:, 0] * ~kept[:, 0]
    return terms


@lru_cache(maxsize=16)
def _samples(timed: Timed, least: float) -> tuple[Floats, Floats]:
    """One point for each monomial of the starts, and the inverse of their values there."""
    exponents, degree = timed.starts.exponents, max(timed.starts.degree, 1)
    candidates, leja = np.cos(np.linspace(0, np.pi, _CANDIDATES)), [0.0]
    for _ in range(degree):
        distances = abs(candidates[:, None] - leja).prod(axis=1)
        leja.append(candidates[np.round(distances / distances.max(), 9).argmax()])
    places, shrink = np.array(leja)[exponents], least ** (1 / degree)
    values = np.ones((len(places), len(places)))
    for column, powers in zip(places.T, exponents.T, strict=True):
        values *= np.vander(column, degree + 1, increasing=True)[:, powers]
    return shrink * places, np.linalg.inv(values) / shrink ** exponents.sum(axis=1, keepdims=True)


@lru_cache(maxsize=16)
def _integrals(order: int, degree: int) -> Floats:
    """Of each of Legendre's polynomials from -1, as a column of its powers."""
    table = np.zeros((degree + 1, order))
    for j, own in enumerate(np.eye(order)):
        table[: j + 2, j] = polynomial.polyint(legendre.leg2poly(own[: j + 1]), lbnd=-1)
    return table
