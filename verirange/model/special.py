"""The functions of the table that Arb or NumPy lacks (proofs/bounds.md).

Ripple k is Sₖ(x) = ₀F₁(; k + 3/2; −(πx)²/4). S₀ is sinc, and the slope of each is a multiple of the
next, so the derivatives of sinc need no division by x.
"""

import math

import numpy as np
from flint import arb

from verirange.base.arrays import Floats

LOBE = 1.375
"""Every ripple is even, and falls from 0 to here."""

_SERIES_TERMS = 20  # within the lobe, the next is below the last bit of a double


def cbrt_ball(x: arb) -> arb:
    if x.is_zero():
        return x
    return x.root(3) if x > 0 else -(-x).root(3) if x < 0 else arb.nan()


def sigmoid_ball(x: arb) -> arb:
    return 1 / (1 + (-x).exp())


def ripple_ball(k: int, x: arb) -> arb:
    if not x.is_finite():
        return arb(0, 1)
    near, far, lobe = x.abs_lower(), x.abs_upper(), arb(LOBE)
    if far <= lobe:
        return _in_lobe(k, near).union(_in_lobe(k, far))
    if near >= lobe:
        return _off_lobe(k, near, far)
    return _in_lobe(k, near).union(_off_lobe(k, lobe, far))


def _in_lobe(k: int, x: arb) -> arb:
    half = arb.pi() * x / 2
    return (-half * half).hypgeom_0f1(k + 1.5) if k else x.sinc_pi()


def _off_lobe(k: int, near: arb, far: arb) -> arb:
    x, inverse = near.union(far), (1 / near).union(1 / far) / arb.pi()
    before, value = x.cos_pi(), x.sin_pi() * inverse
    for i in range(k):
        before, value = value, (2 * i + 1) * (2 * i + 3) * (value - before) * inverse * inverse
    return value


def ripple(k: int, x: Floats) -> Floats:
    z, series = np.pi * x, np.ones_like(x)
    for n in range(_SERIES_TERMS, 0, -1):
        series = 1 - series * z**2 / (4 * n * (k + n + 0.5))
    before, value = np.cos(z), np.sinc(x)
    for i in range(k):
        before, value = value, (2 * i + 1) * (2 * i + 3) * (value - before) / z**2
    return np.where(abs(x) <= LOBE, series, value)


def erf(x: Floats) -> Floats:
    return np.asarray(np.frompyfunc(math.erf, 1, 1)(x), dtype=np.float64)


def erfc(x: Floats) -> Floats:
    return np.asarray(np.frompyfunc(math.erfc, 1, 1)(x), dtype=np.float64)


def expit(x: Floats) -> Floats:
    small = np.exp(-abs(x))
    return np.asarray(np.where(x < 0, small, 1) / (1 + small))
