"""The kernel's balls, imitated in floats with no rounding. Nothing is proved with these."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints
from verirange.floats import evaluate, nearest
from verirange.kernel.affine.numbers import (
    ARB,
    WHOLE_LINE,
    Balls,
    Numbers,
    constant,
    is_empty,
    magnitudes,
    smooth,
)
from verirange.kernel.enclosures.ball import (
    CONTINUOUS,
    DEFINED,
    EMPTY,
    INF,
    PARTIAL,
    SMOOTH,
    precision,
)
from verirange.model.graph import Graph, Node
from verirange.model.primitives import UNARY, Primitive, Shape

_Result = tuple[Floats, Ints | int]
"""Ends (2, n), and the regularity of the operation itself."""


def _apply(node: Node, args: Sequence[Balls]) -> Balls:
    sides = [x.ends for x in args]
    if node.op == "where":
        return _where(*args)
    if node.op == "powi":
        ends, own = _integer_power(int(node.value), *sides)
    elif node.op in _OPERATIONS:
        ends, own = _OPERATIONS[node.op](*sides)
    elif node.op in UNARY and UNARY[node.op].shape is not Shape.RIPPLE:
        ends, own = _primitive(UNARY[node.op], *sides)
    else:
        with precision():
            return ARB.apply(node, args)
    regularity = reduce(np.minimum, [x.regularity for x in args])
    if own is not SMOOTH:
        regularity = np.minimum(regularity, own)
    return Balls(np.where(np.isnan(ends) | is_empty(regularity), WHOLE_LINE, ends), regularity)


def _hull(values: Floats) -> Floats:
    return np.array([np.minimum.reduce(values), np.maximum.reduce(values)])


def _holds_zero(x: Floats) -> Bools:
    return np.asarray((x[0] <= 0) & (x[1] >= 0))


def _product(a: Floats, b: Floats) -> _Result:
    corners = (a[:, None] * b).reshape(4, -1)
    corners[np.isnan(corners)] = 0.0
    return _hull(corners), SMOOTH


def _reciprocal(x: Floats) -> _Result:
    if not (zero := _holds_zero(x)).any():
        return 1 / x[::-1], SMOOTH
    ends = np.where(zero & (x != 0), WHOLE_LINE, 1 / x[::-1])
    ends = np.where(x[::-1] == 0, WHOLE_LINE, ends)
    return ends, np.where(zero, np.where(x[0] == x[1], EMPTY, PARTIAL), SMOOTH)


def _quotient(a: Floats, b: Floats) -> _Result:
    inverse, regularity = _reciprocal(b)
    return _product(a, inverse)[0], regularity


def _magnitude(x: Floats) -> _Result:
    ends = magnitudes(x)
    return ends, np.where(ends[0] > 0, SMOOTH, CONTINUOUS)


def _integer_power(exponent: int, x: Floats) -> _Result:
    base = x if exponent % 2 else magnitudes(x)
    base, regularity = _reciprocal(base) if exponent < 0 else (base, SMOOTH)
    return np.copysign(abs(base) ** abs(exponent), base), regularity


def _real_power(x: Floats, y: Floats) -> _Result:
    logarithm, regularity = _primitive(UNARY["log"], x)
    closed = np.where((x[0] == 0) & (y[0] > 0), CONTINUOUS, np.maximum(regularity, x[1] >= 0))
    return np.exp(_product(y, logarithm)[0]), closed


def _extreme(pick: np.ufunc, a: Floats, b: Floats) -> _Result:
    return pick(a, b), np.where((a[1] < b[0]) | (b[1] < a[0]), SMOOTH, CONTINUOUS)


def _branches(first: Bools, second: Bools, a: Floats, b: Floats) -> Floats:
    return np.where(first, a, np.where(second, b, _hull(np.vstack([a, b]))))


def _select(sign: Floats, a: Floats, b: Floats) -> _Result:
    return _branches(sign[0] >= 0, sign[1] <= 0, a, b), np.where(_holds_zero(sign), DEFINED, SMOOTH)


def _where(condition: Balls, a: Balls, b: Balls) -> Balls:
    (lo, hi), levels = condition.ends, np.array([a.regularity, b.regularity])
    first, second = hi <= 0, lo > 0
    ends = _branches(first | (levels[1] == EMPTY), second | (levels[0] == EMPTY), a.ends, b.ends)
    across = np.clip(levels.min(axis=0), levels.max(axis=0) > EMPTY, DEFINED)
    own = np.select(
        [hi < 0, first, second], [levels[0], levels[0].clip(max=CONTINUOUS), levels[1]], across
    )
    return Balls(ends, np.minimum(own, condition.regularity))


def _angle(y: Floats, x: Floats) -> _Result:
    corners = np.arctan2(y[:, None] + 0.0, x).reshape(4, -1)
    on_cut, jumps = _holds_zero(y) & (x[0] <= 0), (x[0] < 0) & (y[0] < 0) & (y[1] >= 0)
    rough = np.where(x[1] >= 0, PARTIAL, np.where(jumps, DEFINED, CONTINUOUS))
    return np.where(jumps, [[-np.pi], [np.pi]], _hull(corners)), np.where(on_cut, rough, SMOOTH)


def _primitive(f: Primitive, x: Floats) -> _Result:
    regularity: Ints | int = SMOOTH
    if f.domain != (-INF, INF):
        least, most = f.domain
        within, x = (x[0] >= least) & (x[1] <= most), (whole := x).clip(least, most)
        interior = (whole[0] > least) & ((whole[1] < most) | (most == INF))
        beyond = (whole[1] < least) | (whole[0] > most) | ((whole[1] == least) & (not f.closed))
        regularity = np.select(
            [beyond, interior, within & f.closed], [EMPTY, SMOOTH, CONTINUOUS], PARTIAL
        )
    if f.cusp:
        regularity = np.where(_holds_zero(x), CONTINUOUS, regularity)
    ends = f.floats(magnitudes(x) if f.shape is Shape.VALLEY else x)
    match f.shape:
        case Shape.FALLING:
            ends = ends[::-1]
        case Shape.WAVE:
            peaks = np.array([_hits(x, f.phase + 1, 2), _hits(x, f.phase, 2)])
            ends = np.where(peaks, [[-1.0], [1.0]], _hull(ends))
        case Shape.BRANCHES:
            pole = _hits(x, f.phase, 1)
            ends, regularity = np.where(pole, WHOLE_LINE, ends), np.where(pole, PARTIAL, SMOOTH)
    return ends, regularity


def _hits(x: Floats, phase: float, period: int) -> Bools:
    turns = (x / np.pi - phase) / period
    return np.asarray(turns[1] >= np.ceil(turns[0]))


_OPERATIONS: Mapping[str, Callable[..., _Result]] = {
    "add": lambda a, b: (a + b, SMOOTH),
    "sub": lambda a, b: (a - b[::-1], SMOOTH),
    "neg": lambda a: (-a[::-1], SMOOTH),
    "mul": _product,
    "div": _quotient,
    "pow": _real_power,
    "abs": _magnitude,
    "min": lambda a, b: _extreme(np.minimum, a, b),
    "max": lambda a, b: _extreme(np.maximum, a, b),
    "select": _select,
    "atan2": _angle,
}

FLOATS = Numbers(
    of=np.asarray,
    exact=lambda value: np.array([nearest(value)]),
    ups=lambda values: np.fmin(values, INF),
    at=lambda graph, points: evaluate(graph, points[..., None])[..., 0],
    apply=_apply,
)


def estimate(graph: Graph, boxes: Floats) -> tuple[Floats, Ints]:
    """About the natural enclosure (n, roots, 2) of each root on each box, and its regularity."""
    columns = np.ascontiguousarray(np.moveaxis(boxes, 0, -1))

    def step(node: Node, args: list[Balls]) -> Balls:
        if node.op == "var":
            return smooth(columns[int(node.value)])
        return FLOATS.apply(node, args) if args else constant(node, len(boxes))

    ends, regularity = zip(*graph.fold(step), strict=True)
    return np.moveaxis(np.array(ends), -1, 0), np.array(regularity).T
