"""Two arithmetics on batches, held in NumPy arrays of objects.

FAST uses Arb's midpoints and radii as they are. It suits narrow boxes, and gives up (PARTIAL) near
anything that is not smooth, kinks aside. CAREFUL uses balls with exact ends, and is far slower.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import arb

from verirange.base.arrays import Array, Bools, Floats, Ints, radii, spans
from verirange.base.work import spend
from verirange.kernel.enclosures.ball import (
    CONTINUOUS,
    DEFINED,
    EMPTY,
    INF,
    PARTIAL,
    SMOOTH,
    Ball,
    Regularity,
    enclose,
    exact,
    precision,
    up,
)
from verirange.model.graph import OF_FLOWS, Graph, Node
from verirange.model.primitives import UNARY


class Arithmetic(NamedTuple):
    """Enclosures that take +, - and *, and the ways into and out of them."""

    points: Callable[[Floats], Array]
    intervals: Callable[[Floats], Array]
    evaluate: Callable[[Graph, Floats], tuple[Array, Ints]]
    """The roots' enclosures and regularity on each box."""
    ends: Callable[[Array], Floats]
    """Rounded outward. They are infinite where nothing is known."""
    radii: Callable[[Array], Floats]
    """A hint for the search only."""


def _each(f: Callable[..., object], *arrays: Array) -> Array:
    return np.asarray(np.frompyfunc(f, len(arrays), 1)(*arrays), dtype=object)


def arbs(values: Floats) -> Array:
    """Doubles as exact Arb numbers."""
    return _each(arb, values)


def arb_intervals(boxes: Floats) -> Array:
    balls, wide = arbs(boxes[..., 0]), boxes[..., 0] != boxes[..., 1]
    balls[wide] = _each(arb.union, balls[wide], boxes[wide, 1])
    return balls


def ups(values: Array) -> Floats:
    """`up` of each element."""
    ends = _each(arb.upper, values)
    guesses = ends.astype(np.float64)
    doubted = ~(ends <= guesses)
    guesses[doubted] = [up(end) for end in ends[doubted]]
    return guesses


def downs(values: Array) -> Floats:
    return 0.0 - ups(-values)


def support(normals: Floats, boxes: Floats) -> Floats:
    """Bounds on a·y for the directions a in `normals` (n, k, r) and all y in `boxes` (n, r, 2)."""
    with precision():
        factors = arbs(normals)
        lo, hi = boxes[:, None, :, 0], boxes[:, None, :, 1]
        least = arbs(np.select([normals > 0, normals < 0], [lo, hi], 0.0))
        most = arbs(np.select([normals > 0, normals < 0], [hi, lo], 0.0))
        return spans(downs((factors * least).sum(axis=2)), ups((factors * most).sum(axis=2)))


_ZERO = np.array([arb(0)], dtype=object)
_UNKNOWN = np.array([arb.nan()], dtype=object)


def _nonzero(x: Array) -> Bools:
    return (x > _ZERO) | (x < _ZERO)


def squares(x: Array) -> Array:
    return _each(arb.nonnegative_part, x * x)


def _power(x: Array, exponent: int) -> Array:
    """By squaring, since Arb's own power is NaN on a ball that holds 0."""
    result = None
    while exponent:
        if exponent % 2:
            result = x if result is None else result * x
        if exponent := exponent // 2:
            x = squares(x)
    return _ZERO + 1 if result is None else result


def _operate(node: Node, args: list[Array]) -> tuple[Array, Bools | None, Regularity]:
    """The value, the rows where the operation is surely smooth, and its regularity elsewhere."""
    if node.op in OF_FLOWS:
        return _UNKNOWN, np.zeros(1, dtype=bool), PARTIAL
    if not args:
        return _ZERO + (arb.pi() if node.op == "pi" else exact(node.value)), None, SMOOTH
    a, b = args[0], args[-1]
    match node.op:
        case "add":
            return a + b, None, SMOOTH
        case "sub":
            return a - b, None, SMOOTH
        case "mul":
            return a * b, None, SMOOTH
        case "neg":
            return -a, None, SMOOTH
        case "powi" if node.value >= 0:
            return _power(a, int(node.value)), None, SMOOTH
        case "powi":
            return _power(1 / a, -int(node.value)), _nonzero(a), PARTIAL
        case "div":
            return a / b, _nonzero(b), PARTIAL
        case "pow":
            return a**b, a > _ZERO, PARTIAL
        case "atan2":
            return _each(arb.atan2, a, b), _nonzero(a) | (b > _ZERO), PARTIAL
        case "abs":
            return _each(arb.nonnegative_part, abs(a)), _nonzero(a), CONTINUOUS
        case "min" | "max":
            return (
                _each(arb.min if node.op == "min" else arb.max, a, b),
                _nonzero(a - b),
                CONTINUOUS,
            )
        case "select":
            above, below = a > _ZERO, a < _ZERO
            either = _each(arb.union, args[1], b)
            return np.where(above, args[1], np.where(below, b, either)), above | below, DEFINED
    f = UNARY[node.op]
    value = _each(f.ball, a)
    if f.cusp:
        return value, _nonzero(a), PARTIAL
    if f.total:
        return value, None, SMOOTH
    # Arb's value is not finite on a ball that holds a pole, but may be outside the domain:
    # its asin of NaN is a narrow ball.
    inside = (a > f.domain[0]) & (a < f.domain[1]) & _each(arb.is_finite, value).astype(bool)
    return value, inside, PARTIAL


_Batch = tuple[Array, Ints | None]
"""Values, and their regularity. None is SMOOTH throughout."""


def _where(*args: _Batch) -> _Batch:
    """It gives up unless the condition has one strict sign, since exact ends may yet decide it."""
    condition, a, b = (value for value, _ in args)
    own, *levels = (SMOOTH if level is None else level for _, level in args)
    below, above = condition < _ZERO, condition > _ZERO
    taken = np.where(below, levels[0], np.where(above, levels[1], PARTIAL))
    return np.where(below, a, np.where(above, b, _UNKNOWN)), np.minimum(own, taken)


def _evaluate_fast(graph: Graph, boxes: Floats) -> tuple[Array, Ints]:
    def step(node: Node, args: list[_Batch]) -> _Batch:
        if node.op == "where":
            return _where(*args)
        if node.op == "var":
            return arb_intervals(boxes[:, int(node.value)]), None
        value, smooth, otherwise = _operate(node, [value for value, _ in args])
        levels = [level for _, level in args if level is not None]
        if smooth is not None and not smooth.all():
            levels.append(np.where(smooth, SMOOTH, otherwise))
        return value, reduce(np.minimum, levels) if levels else None

    values = np.empty((len(boxes), len(graph.roots)), dtype=object)
    regularity = np.empty(values.shape, dtype=np.int64)
    for i, (value, level) in enumerate(graph.fold(step)):
        values[:, i], regularity[:, i] = value, SMOOTH if level is None else level
    return values, regularity


_WORK_PER_BALL = 5000


def _balls(boxes: Floats) -> Array:
    return _each(Ball, boxes[..., 0], boxes[..., 1])


def _evaluate_carefully(graph: Graph, boxes: Floats) -> tuple[Array, Ints]:
    spend(_WORK_PER_BALL * len(graph.nodes) * len(boxes))
    values = np.array([enclose(graph, box) for box in _balls(boxes)], dtype=object)
    return values, _each(lambda ball: ball.regularity, values).astype(np.int64)


def _ball_ends(balls: Array) -> Floats:
    ends = [(-INF, INF) if x.regularity == EMPTY else (x.lo, x.hi) for x in balls.flat]
    return np.array(ends, dtype=np.float64).reshape(*balls.shape, 2)


FAST = Arithmetic(
    points=arbs,
    intervals=arb_intervals,
    evaluate=_evaluate_fast,
    ends=lambda values: spans(downs(values), ups(values)),
    radii=lambda values: _each(arb.rad, values).astype(np.float64),
)

CAREFUL = Arithmetic(
    points=lambda values: _each(Ball, values, values),
    intervals=_balls,
    evaluate=_evaluate_carefully,
    ends=_ball_ends,
    radii=lambda balls: radii(_ball_ends(balls)),
)
