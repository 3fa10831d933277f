"""Functions of Taylor models: smooth ones by Arb's expansions, kinks and branches by lines.

proofs/models.md proves each. A function is a graph of one operation, on one or two variables.
"""

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, spans
from verirange.base.work import spend
from verirange.kernel.enclosures.arithmetic import CAREFUL, FAST, Arithmetic
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, INF, PARTIAL, SMOOTH
from verirange.kernel.models.monomials import Monomials, monomials_of
from verirange.kernel.models.polynomials import (
    LEAST,
    OUTWARD,
    Model,
    above,
    chosen,
    combination,
    exactly,
    finished,
    interval,
    least,
    product,
    with_symbol,
)
from verirange.model.derivatives import taylor_coefficients, with_derivatives
from verirange.model.graph import Graph
from verirange.model.primitives import UNARY

_PLUS, _MINUS, _HALVES = (np.array([[a], [b]]) for a, b in ((1.0, 1.0), (1.0, -1.0), (0.5, 0.5)))
_LOOSE = 1 / 16  # an error beside the polynomial, at degree 1, past which one is fitted
_PIECES, _FITTED_DEGREE = 8, 4
_WORK_PER_FIT = 3_000_000
_WORK_PER_NODE = (1_200, 6_000)  # and box, in the fast and the careful arithmetic
_RIPPLE_DEGREE = 3  # the table of functions has no more derivatives of sinc and its slope


def applied(monomials: Monomials, function: Graph, args: list[Model]) -> Model:
    """By its expansion or, where that leaves a large error, by a polynomial that is fitted."""
    model, x, degree = expanded(monomials, function, args), args[0], max(monomials.degree, 1)
    root = function.nodes[-1]
    exact = root.op == "powi" and 0 <= root.value <= degree + 1
    loose = ~(model.error * degree**2 <= _LOOSE * model.radius) & (x.radius > x.error)
    wide = loose & moderate(x.ends.T[:, None])
    if len(args) > 1 or exact or not wide.any():
        return model
    coefficients = np.zeros((min(degree, _FITTED_DEGREE) + 1, len(wide)))
    rest = np.repeat(OUTWARD * INF, len(wide), axis=1)
    coefficients[:, wide], rest[:, wide] = _fitted(function, x.ends[:, wide], len(coefficients))
    fitted = _series(monomials, list(map(exactly, coefficients)), x, x.ends)
    fitted = combination(_PLUS, [fitted, interval(rest)])
    fitted = finished(fitted.terms, fitted.error, model.ends, model.regularity)
    return chosen(wide & (fitted.error < model.error), fitted, model)


def _fitted(function: Graph, ends: Floats, terms: int) -> tuple[Floats, Floats]:
    """A `_series` for each interval, and the ends of φ less that, from those on some pieces."""
    spend(_WORK_PER_FIT)
    between = np.sort(np.linspace(ends[0], ends[1], _PIECES + 1)[1:-1], axis=0).clip(*ends)
    knots, monomials = np.vstack([ends[0], between, ends[1]]), monomials_of(1, min(terms - 1, 2))
    x = with_symbol(interval(np.array([knots[:-1].ravel(), knots[1:].ravel()])), 1)
    y = expanded(monomials, function, [x])
    places = np.vander(np.linspace(-1, 1, 2 * _PIECES + 1)[1::2], terms, increasing=True)
    coefficients = np.linalg.pinv(places) @ y.terms[0].reshape(_PIECES, -1)
    coefficients = np.where(np.isfinite(coefficients), coefficients, 0.0)
    each = list(map(exactly, np.tile(coefficients, _PIECES)))
    rest = combination(_MINUS, [y, _series(monomials, each, x, np.tile(ends, _PIECES))])
    lo, hi = rest.ends.reshape(2, _PIECES, -1)
    return coefficients, np.array([lo.min(axis=0), hi.max(axis=0)])


def _centred(ends: Floats) -> tuple[Floats, Floats]:
    """A point c between some ends, and a step h > 0 that reaches from there to both."""
    around = interval(ends)
    return around.terms[0], above(around.error)


def _series(monomials: Monomials, coefficients: list[Model], x: Model, ends: Floats) -> Model:
    """The polynomial in t = (x − c)/h with these coefficients, for an x between some ends."""
    centre, step = _centred(ends)
    t = combination(_MINUS / step, [x, exactly(centre)])
    t, total = t._replace(ends=t.ends.clip(-1, 1)), coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = combination(_PLUS, [product(monomials, total, t), coefficient])
    return total


def expanded(monomials: Monomials, function: Graph, args: list[Model]) -> Model:
    """The function's model where it is smooth on its arguments' ends, and elsewhere its ball."""
    boxes = np.array([x.ends for x in args]).transpose(2, 0, 1)
    ends, own = _ball(function, boxes)
    expand = _taylor if len(args) == 1 else _mean_value
    model, smooth = expand(monomials, function, args, boxes)
    error = np.where(smooth & (own == SMOOTH) & moderate(boxes), model.error, INF)
    level = None if (own >= CONTINUOUS).all() else own.clip(PARTIAL, CONTINUOUS)
    return finished(model.terms, error, ends, least(level, *(x.regularity for x in args)))


def moderate(boxes: Floats) -> Bools:
    return np.asarray((abs(boxes) < 1 / LEAST).all(axis=(1, 2)))


def _by(arithmetic: Arithmetic, graph: Graph, boxes: Floats) -> tuple[Floats, Ints]:
    """The ends and the regularity of the roots. Equal boxes are evaluated once."""
    order = np.lexsort(boxes.reshape(len(boxes), -1).T)
    fresh = np.append(True, (boxes[order[1:]] != boxes[order[:-1]]).any(axis=(1, 2)))
    values, levels = arithmetic.evaluate(graph, boxes[order[fresh]])
    spend(
        _WORK_PER_NODE[arithmetic is CAREFUL]
        * (len(graph.nodes) + 3 * len(graph.roots))
        * len(values)
    )
    rows = (np.cumsum(fresh) - 1)[np.argsort(order)]
    return arithmetic.ends(values)[rows], levels[rows]


def _ball(function: Graph, boxes: Floats) -> tuple[Floats, Ints]:
    """Exact ends are used where Arb's own ball gives up, or loses the value's sign."""
    ends, levels = _by(FAST, function, boxes)
    signed = (ends[:, 0, 0] > 0) | (ends[:, 0, 1] < 0)
    if (again := ~(moderate(boxes) & (levels[:, 0] == SMOOTH) & signed)).any():
        ends[again], levels[again] = _by(CAREFUL, function, boxes[again])
    if primitive := UNARY.get(function.nodes[-1].op):
        ends = ends.clip(*primitive.image)
    return ends[:, 0].T, levels[:, 0]


def _enclosed(graph: Graph, boxes: Floats) -> tuple[list[Model], Bools]:
    """The roots' balls, and where they are all smooth."""
    ends, levels = _by(FAST, graph, boxes)
    return list(map(interval, ends.transpose(1, 2, 0))), np.asarray((levels == SMOOTH).all(axis=1))


def _taylor(
    monomials: Monomials, function: Graph, args: list[Model], boxes: Floats
) -> tuple[Model, Bools]:
    """With x = c + h·t and |t| ≤ 1: the series in t at c, and Lagrange's remainder."""
    [x], degree = args, max(monomials.degree, 1)
    if function.nodes[-1].op.startswith("sinc"):
        degree = min(degree, _RIPPLE_DEGREE)
    centre, step = _centred(x.ends)
    series, last = taylor_coefficients(function, degree)
    point = np.stack([spans(centre, centre), spans(step, step)], axis=1)
    coefficients, at_centre = _enclosed(series, point)
    [remainder], throughout = _enclosed(last, np.hstack([boxes, point[:, 1:]]))
    total = _series(monomials, coefficients, x, x.ends)
    lo, hi = remainder.ends
    lo, hi = (lo, hi) if degree % 2 else (np.minimum(lo, -hi), np.maximum(hi, -lo))
    total = combination(_PLUS, [total, interval(np.array([np.minimum(lo, 0), np.maximum(hi, 0)]))])
    return total, at_centre & throughout


def _mean_value(
    monomials: Monomials, function: Graph, args: list[Model], boxes: Floats
) -> tuple[Model, Bools]:
    """The value at a centre, plus the ball of each slope times the step from there."""
    centres = np.array([interval(x.ends).terms[0] for x in args])
    [value], at_centre = _enclosed(function, spans(centres.T, centres.T))
    (_, *slopes), throughout = _enclosed(with_derivatives(function, (0, 1)), boxes)
    steps = (combination(_MINUS, [x, exactly(c)]) for x, c in zip(args, centres, strict=True))
    terms = [value, *(product(monomials, *pair) for pair in zip(slopes, steps, strict=True))]
    return combination(np.ones((len(terms), 1)), terms), at_centre & throughout


def greater(a: Model, b: Model) -> Model:
    """max(a, b) is s·a + (1 − s)·b, plus at most s·(b − a) or (1 − s)·(a − b), for s in [0, 1]."""
    behind, ahead = np.maximum(OUTWARD * combination(_MINUS, [a, b]).ends, 0)
    rest = np.nan_to_num(behind / (behind + ahead)).clip(0, 1)
    share = 1 - rest
    rest = 1 - share  # now the two add up to 1 exactly
    excess = above(np.maximum(share * behind, rest * ahead))
    weights = np.array([share, rest, np.ones(len(rest))])
    line = combination(weights, [a, b, interval(np.array([np.zeros(len(rest)), excess]))])
    line = chosen(behind == 0, a, chosen(ahead == 0, b, line))
    regularity = least(a.regularity, b.regularity)
    return finished(line.terms, line.error, np.maximum(a.ends, b.ends), regularity)


def branched(condition: Model, a: Model, b: Model, *, strict: bool) -> Model:
    """a where the condition is below 0, and b where it is above. At 0 it is a, unless `strict`."""
    lo, hi = condition.ends
    only_a, only_b = hi < 0 if strict else hi <= 0, lo > 0
    taken = chosen(only_a, a, b)
    if not (only_a | only_b).all():
        taken = chosen(only_a | only_b, taken, either(a, b))
    return taken._replace(regularity=least(condition.regularity, taken.regularity))


def either(a: Model, b: Model) -> Model:
    """Each of two values is within half their difference of their mean, if both are defined."""
    regularity = np.minimum(np.minimum(a.levels, b.levels), DEFINED)
    mean, half = combination(_HALVES, [a, b]), combination(_HALVES * _MINUS, [a, b])
    error = np.where(regularity == DEFINED, above(mean.error + abs(half.ends).max(axis=0)), INF)
    hull = np.array([np.minimum(a.ends[0], b.ends[0]), np.maximum(a.ends[1], b.ends[1])])
    return finished(mean.terms, error, hull, regularity)
