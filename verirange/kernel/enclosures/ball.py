"""The ball: an enclosure with exact ends that knows where its function is defined and continuous.

Arb computes every end. Only the ends are kept, because a midpoint and a 30-bit radius cannot hold
[0, 1] without reaching below 0, and because Arb's own values neither hash nor pickle.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import IntEnum
from fractions import Fraction
from functools import partial
from threading import RLock

import numpy as np
from attrs import frozen
from flint import arb, ctx, fmpq

from verirange.model.graph import OF_FLOWS, Graph, Node
from verirange.model.primitives import UNARY, Primitive, Shape
from verirange.model.special import LOBE

INF = math.inf


class Regularity(IntEnum):
    """What is known of a function on a box. From DEFINED on, each level implies those before."""

    EMPTY = 0  # defined nowhere
    PARTIAL = 1  # nothing is known
    DEFINED = 2  # at every point
    CONTINUOUS = 3  # as a function on the box
    SMOOTH = 4  # analytic on a neighbourhood of the box


EMPTY, PARTIAL, DEFINED, CONTINUOUS, SMOOTH = Regularity


_turn = RLock()
"""Arb has one precision for the whole process, so threads take turns."""


def _free_turn() -> None:
    """A forked child has no thread that would give the turn back."""
    global _turn
    _turn = RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_turn)


@contextmanager
def precision(bits: int = 53) -> Iterator[None]:
    """Arb's precision set, by default to a double's, and restored. It affects only tightness."""
    with _turn, np.errstate(all="ignore"):
        before = ctx.prec
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = before


def up(x: arb) -> float:
    """A double that Arb confirms is at or above all of x; +inf if x is NaN."""
    end = x.upper()
    guess = float(end)
    if end <= guess:
        return guess
    guess = math.nextafter(guess, INF)
    return guess if end <= guess else INF


def down(x: arb) -> float:
    return 0.0 - up(x.neg(exact=True))


def exact(value: Fraction | int) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


@frozen
class Ball:
    """Every value that a function takes on a box, where it is defined, is a real in [lo, hi]."""

    lo: float
    hi: float
    regularity: Regularity = SMOOTH

    def __add__(self, other: Ball) -> Ball:
        return _applied(_sum, self, other)

    def __sub__(self, other: Ball) -> Ball:
        return _applied(_difference, self, other)

    def __mul__(self, other: Ball) -> Ball:
        return _applied(_product, self, other)


NOWHERE = Ball(INF, -INF, EMPTY)


def enclose(graph: Graph, box: Sequence[Ball] = ()) -> list[Ball]:
    """The natural enclosure of each root on a box."""
    with precision():
        return graph.fold(
            lambda node, args: box[int(node.value)] if node.op == "var" else apply(node, args)
        )


def apply(node: Node, args: Sequence[Ball]) -> Ball:
    """One operation, on the product of its arguments' balls."""
    if node.op == "where":
        return _where(*args)
    if node.op in OF_FLOWS:  # only models enclose them
        return Ball(-INF, INF, PARTIAL)
    if node.op in _OPERATIONS:
        return _applied(_OPERATIONS[node.op], *args)
    if node.op == "powi":
        return _applied(partial(_integer_power, int(node.value)), *args)
    return _hull([arb.pi() if node.op == "pi" else exact(node.value)])


def _applied(operation: Callable[..., Ball], *args: Ball) -> Ball:
    """The result is no more regular than any argument."""
    inherited = min([arg.regularity for arg in args])
    if inherited == EMPTY:
        return NOWHERE
    ball = operation(*args)
    return ball if ball.regularity <= inherited else Ball(ball.lo, ball.hi, inherited)


def _hull(values: Iterable[arb]) -> Ball:
    lows, highs = zip(*[(down(value), up(value)) for value in values], strict=True)
    return Ball(min(lows), max(highs))


def _holds_zero(x: Ball) -> bool:
    return x.lo <= 0 <= x.hi


def _rising(f: Callable[[arb], arb], lo: float, hi: float) -> Ball:
    return Ball(down(f(arb(lo))), up(f(arb(hi))))


def _sum(a: Ball, b: Ball) -> Ball:
    return Ball(down(arb(a.lo) + b.lo), up(arb(a.hi) + b.hi))


def _negative(a: Ball) -> Ball:
    return Ball(-a.hi, -a.lo)


def _difference(a: Ball, b: Ball) -> Ball:
    return _sum(a, _negative(b))


def _product(a: Ball, b: Ball) -> Ball:
    def most(lo: float, hi: float) -> float:
        # Of x·y for x in [lo, hi]. An infinite end stands for large reals, so times 0 it is 0.
        corners = {(hi if y > 0 else lo, y) for y in (b.lo, b.hi)}
        return max([up(arb(x) * y) if x and y else 0.0 for x, y in corners])

    return Ball(0.0 - most(-a.hi, -a.lo), most(a.lo, a.hi))


def _extreme(pick: Callable[[float, float], float], a: Ball, b: Ball) -> Ball:
    apart = a.hi < b.lo or b.hi < a.lo
    return Ball(pick(a.lo, b.lo), pick(a.hi, b.hi), SMOOTH if apart else CONTINUOUS)


def _select(sign: Ball, a: Ball, b: Ball) -> Ball:
    a, b = (a, a) if sign.lo >= 0 else (b, b) if sign.hi <= 0 else (a, b)
    return Ball(min(a.lo, b.lo), max(a.hi, b.hi), DEFINED if _holds_zero(sign) else SMOOTH)


def _where(condition: Ball, a: Ball, b: Ball) -> Ball:
    """A branch that is taken nowhere on the box need not be defined. Between the two, it jumps."""
    if condition.lo > 0:
        taken, most = [b], SMOOTH
    elif condition.hi <= 0:
        taken, most = [a], SMOOTH if condition.hi < 0 else CONTINUOUS
    else:
        taken, most = [a, b], DEFINED
    valued = [branch for branch in taken if branch.regularity != EMPTY]
    if condition.regularity == EMPTY or not valued:
        return NOWHERE
    regularity = min(most, condition.regularity, *(max(x.regularity, PARTIAL) for x in taken))
    return Ball(min(x.lo for x in valued), max(x.hi for x in valued), regularity)


def _reciprocal(x: Ball) -> Ball:
    if x.lo == x.hi == 0:
        return NOWHERE
    if x.lo < 0 < x.hi:
        return Ball(-INF, INF, PARTIAL)
    # At an end that is 0, Arb gives NaN, which rounds to the infinity on that side.
    return Ball(down(1 / arb(x.hi)), up(1 / arb(x.lo)), PARTIAL if _holds_zero(x) else SMOOTH)


def _magnitude(x: Ball) -> Ball:
    return Ball(max(x.lo, -x.hi, 0.0), max(x.hi, -x.lo), CONTINUOUS if _holds_zero(x) else SMOOTH)


def _integer_power(exponent: int, x: Ball) -> Ball:
    if exponent == 0:
        return Ball(1.0, 1.0)
    base = x if exponent % 2 else _magnitude(x)
    if exponent < 0 and (base := _reciprocal(base)) == NOWHERE:
        return NOWHERE
    power = _rising(lambda end: end ** abs(exponent), base.lo, base.hi)
    return Ball(power.lo, power.hi, base.regularity if exponent < 0 else SMOOTH)


def _real_power(x: Ball, y: Ball) -> Ball:
    """x^y is defined for x > 0, and for x = 0 when y > 0."""
    if x.hi < 0 or (x.hi == 0 and y.hi <= 0):
        return NOWHERE
    power = Ball(0.0, 0.0)
    if x.hi > 0:
        power = _primitive(UNARY["exp"], _product(y, _primitive(UNARY["log"], x)))
    regularity = SMOOTH if x.lo > 0 else CONTINUOUS if x.lo == 0 and y.lo > 0 else PARTIAL
    return Ball(power.lo, power.hi, regularity)


def _angle(y: Ball, x: Ball) -> Ball:
    """atan2 is undefined at the origin, and jumps from -π to π at y = 0, x < 0."""
    corners = [(v, u) for v in (y.lo, y.hi) for u in (x.lo, x.hi) if u or v]
    if not corners:
        return NOWHERE
    jumps = x.lo < 0 and y.lo < 0 <= y.hi
    angle = _hull([-arb.pi(), arb.pi()])
    if not jumps and all(map(math.isfinite, (y.lo, y.hi, x.lo, x.hi))):
        angle = _hull(arb.atan2(arb(v), arb(u)) for v, u in corners)
    if _holds_zero(y) and x.lo <= 0:
        return Ball(angle.lo, angle.hi, PARTIAL if x.hi >= 0 else DEFINED if jumps else CONTINUOUS)
    return angle


def _primitive(f: Primitive, x: Ball) -> Ball:
    least, most = f.domain
    lo, hi = max(x.lo, least), min(x.hi, most)
    if lo > hi or (lo == hi and lo in f.domain and not f.closed):
        return NOWHERE
    regularity = SMOOTH
    if x.lo <= least != -INF or x.hi >= most != INF:
        regularity = CONTINUOUS if f.closed and (lo, hi) == (x.lo, x.hi) else PARTIAL
    if f.cusp and _holds_zero(x):
        regularity = min(regularity, CONTINUOUS)
    match f.shape:
        case Shape.BRANCHES if _may_hit(x, f.phase, 1):
            return Ball(-INF, INF, PARTIAL)
        case Shape.RISING | Shape.BRANCHES:
            value = _rising(f.ball, lo, hi)
        case Shape.FALLING:
            value = _rising(f.ball, hi, lo)
        case Shape.VALLEY:
            size = _magnitude(x)
            value = _rising(f.ball, size.lo, size.hi)
        case Shape.WAVE:
            peaks = [arb(peak) for k, peak in enumerate((1, -1)) if _may_hit(x, f.phase + k, 2)]
            value = _hull([f.ball(arb(lo)), f.ball(arb(hi)), *peaks])
        case Shape.RIPPLE if (size := _magnitude(x)).hi <= LOBE:
            value = _rising(f.ball, size.hi, size.lo)
        case Shape.RIPPLE:
            value = _hull([f.ball(arb(lo).union(arb(hi)))])
    return Ball(max(value.lo, f.image[0]), min(value.hi, f.image[1]), regularity)


def _may_hit(x: Ball, phase: float, period: int) -> bool:
    """False only if x holds no (phase + k·period)π."""
    turns = _rising(lambda end: (end / arb.pi() - phase) / period, x.lo, x.hi)
    return not (math.isfinite(turns.lo) and turns.hi < math.ceil(turns.lo))


_OPERATIONS: Mapping[str, Callable[..., Ball]] = {
    "add": _sum,
    "sub": _difference,
    "neg": _negative,
    "mul": _product,
    "div": lambda a, b: a * _reciprocal(b),
    "pow": _real_power,
    "abs": _magnitude,
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
    "select": _select,
    "atan2": _angle,
    **{name: partial(_primitive, f) for name, f in UNARY.items()},
}
