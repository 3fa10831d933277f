"""How far solutions stray from their curves: a linear system with errors (proofs/flows.md).

Tables start with the steps and the boxes. In a step, σ runs from 1 at its start to 0 at its end.
The deviation y of the n states, and that of q other values, make z, with m = n + q entries.
"""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints
from verirange.base.work import spend
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.models.polynomials import LEAST, above

ROUNDING = 2.0**-36
"""Beside the sizes of all its terms: more than rounding can change any one table below."""

_BLOCKS = 48  # boxes of errors become generators at most so many times
_TERMS = 10  # of the polynomial that follows the linear system through a step
_UNEVEN = 0.3  # at least the mean distance of any power of σ from its mean
_SQUARINGS, _DOUBLINGS = 3, 6  # for an exponential
_SPARE, _NEARLY_0 = 1 + 2.0**-7, 2.0**-200


class Linear(NamedTuple):
    """While z is within its reach, −dy/dσ = H·z + d, and H is the sum of three parts."""

    slopes: Floats
    """(3, ·, n, m): a polynomial in σ."""
    ways: Floats
    along: Floats
    """(·, n, m), (·, m, 1 + m): column j of `ways`, times along[j] · (ε, z/reach), with |ε| ≤ 1."""
    slack: Floats
    """(·, n, m, 1 + m): at most this times (1, |z|/reach)."""
    ends: Floats
    """(2, ·, n, m): of H."""
    reach: Floats
    """(·, m)"""
    defects: Floats
    """(·, n): at least |d|."""
    jumps: Floats
    """(·, n): at least what y gains at the start of the step, where the curves change."""


class Deviations(NamedTuple):
    generators: Floats
    """(·, n, symbols): at the step's end, y is these times their symbols, the first being 1,"""
    error: Floats
    """(·, n): to within this."""
    size: Floats
    speed: Floats
    """(·, n): at least |y| and |dy/dσ| in the step, if each `size` so far is below the reach."""


class _Passage(NamedTuple):
    """What a step does, by a polynomial Ψ(σ) with Ψ(0) = I and about dΨ/dσ = ΨH."""

    carried: Floats
    """Ψ(1)"""
    mean_size: Floats
    pushes: Floats
    """The generators that the other values add: one for each constant, then two for each signal."""
    ways: Floats
    uneven: Floats
    """The mean of Ψ times the ways, and how far that may be from it."""
    errors: Floats
    """(·, n, m): for each of |z|."""


class _Limits(NamedTuple):
    """|y| grows no faster than rising·|y| + falling·|y| + forcing."""

    rising: Floats
    falling: Floats
    """The part of the diagonal that is below 0, less a little for rounding."""
    forcing: Floats
    growth: Floats
    """At least the exponential of `rising`."""


def new_symbols(steps: int, n: int, m: int, signals: int) -> int:
    return steps * (2 * signals + m) + n * (steps // _spacing(steps))


def _spacing(steps: int) -> int:
    return -(-steps // _BLOCKS)


def deviations(
    linear: Linear, first: Floats, symbols: Ints, signals: int, shaped: bool
) -> Deviations:
    """From the generators (boxes, n, symbols) at the start.

    The other values are their reach times the symbols (steps, ·), and then some signals.
    Unless `shaped` there are no ways and no signals, and new generators end up in the error.
    """
    (steps, boxes, n), m, count = linear.defects.shape, linear.reach.shape[2], first.shape[2]
    passage, limits = _passage(linear, signals), _limits(linear)
    generators = np.zeros((boxes, n, count + new_symbols(steps, n, m, signals)))
    generators[..., :count] = first
    kept = generators.shape[2] if shaped else count
    found = Deviations(np.zeros((steps, boxes, n, kept)), *np.empty((3, steps, boxes, n)))
    size, shares = linear.reach.copy(), np.ones((boxes, 1 + m))
    spread, loose = above(abs(first).sum(axis=2)), np.zeros((boxes, n))
    for k in range(steps):
        spend()
        loose = above(loose + linear.jumps[k])
        size[k, :, :n] = _size_in(limits, k, above(spread + loose))
        shares[:, 1:] = above(size[k] / np.where(linear.reach[k] > 0, linear.reach[k], 1))
        slack = above(_times(linear.slack[k], shares[:, None]))
        loose = _times(abs(passage.carried[k]), above(loose + ROUNDING * spread))
        loose += _times(passage.mean_size[k], above(_times(slack, size[k]) + linear.defects[k]))
        loose += _times(passage.errors[k], size[k])
        generators[..., :count] = passage.carried[k] @ generators[..., :count]
        generators[..., symbols[k]] += passage.pushes[k, ..., : symbols.shape[1]]
        new = [passage.pushes[k, ..., symbols.shape[1] :]]
        if shaped:
            certain, doubt = _along_ways(linear.along[k], shares, size[k])
            generators[..., 0] += _times(passage.ways[k], certain)
            loose += _times(passage.uneven[k], doubt)
            new.append(passage.ways[k] * doubt[:, None])
        loose = above(loose)
        if (k + 1) % _spacing(steps) == 0:
            new, loose = [*new, loose[..., None] * np.eye(n)], np.zeros((boxes, n))
        for part in new:
            generators[..., count : count + part.shape[2]] = part
            count += part.shape[2]

        sizes = abs(generators[..., :count])
        found.generators[k, ..., :count] = generators[..., : min(count, kept)]
        found.error[k] = above(sizes[..., kept:].sum(axis=2) + loose)
        spread = above(sizes.sum(axis=2))
    speed = above(_times(abs(linear.ends).max(axis=0), size) + linear.defects)
    return found._replace(size=size[..., :n], speed=speed)


def _along_ways(along: Floats, shares: Floats, size: Floats) -> tuple[Floats, Floats]:
    """What each column of H·z has of its way: a middle, and how far it may be from that.

    A square is not negative, so it is within half of its largest value of that half.
    """
    m = size.shape[1]
    certain = np.diagonal(along, 1, 1, 2) * shares[:, 1:] * size / 2
    others = above(_times(abs(along) * (1 - np.eye(m, 1 + m, 1)), shares))
    return certain, above(others * size + abs(certain))


def _limits(linear: Linear) -> _Limits:
    n, (lo, hi) = linear.defects.shape[2], linear.ends
    rising = np.maximum(np.where(np.eye(*lo.shape[2:]), 0, -lo), hi)
    forcing = above(_times(rising[..., n:], linear.reach[..., n:]) + linear.defects)
    falling = np.minimum(np.diagonal(hi, 0, 2, 3) * (1 - ROUNDING) + LEAST, 0)
    return _Limits(rising[..., :n], falling, forcing, _exponential(rising[..., :n]))


def _size_in(limits: _Limits, k: int, start: Floats) -> Floats:
    """At least |y| all through a step: by Grönwall, and then by its slope while above its start."""
    rough = above(_times(limits.growth[k], above(start + limits.forcing[k])))
    gain = above(_times(limits.rising[k], rough) + limits.forcing[k])
    return above(start + np.maximum(gain + limits.falling[k] * start, 0))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _passage(linear: Linear, signals: int) -> _Passage:
    n, m = linear.ways.shape[2:]
    series, products = [np.broadcast_to(np.eye(n), linear.ways[..., :n].shape)], []
    for j in range(_TERMS + 3):
        lags = (i for i in range(3) if 0 <= j - i <= _TERMS)
        products.append(sum((series[j - i] @ linear.slopes[i] for i in lags), np.zeros(1)))
        if j < _TERMS:
            series.append(products[j][..., :n] / (j + 1))
    psi, psi_h = np.array(series), np.array(products)
    means = (1 / np.arange(1, len(psi_h) + 1)).reshape(-1, 1, 1, 1, 1)
    size, free, psi_ways = above(abs(psi).sum(axis=0)), psi_h[..., m - signals :], psi @ linear.ways

    errors = above(ROUNDING * above(size @ above(abs(linear.slopes).sum(axis=0))))
    errors[..., :n] += abs(psi_h[_TERMS:, ..., :n]).sum(axis=0) + ROUNDING * size
    errors[..., m - signals :] += abs(free[2:]).sum(axis=0) / 2
    constant = (means * psi_h[..., n : m - signals]).sum(axis=0)
    pushes = np.concatenate([constant, free[0] / 2, free.sum(axis=0) / 2], axis=3)
    reach = np.concatenate([linear.reach[..., n:], linear.reach[..., m - signals :]], axis=2)
    rounding = ROUNDING * above(size @ abs(linear.ways))
    return _Passage(
        carried=psi.sum(axis=0),
        mean_size=above((means[: len(psi)] * abs(psi)).sum(axis=0)),
        pushes=pushes * reach[:, :, None],
        ways=(means[: len(psi)] * psi_ways).sum(axis=0),
        uneven=above(_UNEVEN * abs(psi_ways[1:]).sum(axis=0) + rounding),
        errors=above(errors),
    )


def _exponential(matrices: Floats) -> Floats:
    """At least that of matrices ≥ 0.

    If W ≥ I + XW for matrices ≥ 0, then W ≥ I + X + X² + … ≥ exp(X). Floats choose W.
    """
    one, part = np.eye(matrices.shape[-1]), above(matrices / 2**_SQUARINGS)
    power, bound = _SPARE * part + _NEARLY_0, _SPARE * one
    for _ in range(_DOUBLINGS):
        bound, power = bound + power @ bound, power @ power
    again = above(one + part @ bound)
    bound = np.where((again <= bound).all(axis=(-1, -2), keepdims=True), again, INF)
    for _ in range(_SQUARINGS):
        bound = above(bound @ bound)
    return bound
