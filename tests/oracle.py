"""Values of graphs that owe nothing to Arb: fractions, with mpmath for what is not rational.

Arithmetic is exact. An irrational value has so many bits that even a second difference of two
subnormal steps is far more accurate than any enclosure, so no comparison needs a tolerance.
"""

import math
import operator
from fractions import Fraction
from functools import lru_cache

import mpmath

mp = mpmath.mp.clone()
mp.prec = 4500

_MOST_BITS = 40_000


class TooLarge(Exception):
    """The value exists, but is too long to write as a fraction."""


def _fraction(value):
    sign, mantissa, exponent, _ = value._mpf_
    if abs(exponent) > _MOST_BITS:
        raise TooLarge
    return Fraction((-1) ** sign * mantissa << max(exponent, 0), 1 << max(-exponent, 0))


PI = _fraction(+mp.pi)

_RATIONAL = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}

_DOMAINS = {
    "div": lambda x, y: y != 0,
    "sqrt": lambda x: x >= 0,
    "log": lambda x: x > 0,
    "log1p": lambda x: x > -1,
    "asin": lambda x: abs(x) <= 1,
    "acos": lambda x: abs(x) <= 1,
    "tan": lambda x: (x / PI - Fraction(1, 2)).denominator != 1,
    "pow": lambda x, y: x > 0 or (x == 0 and y > 0),
    "atan2": lambda y, x: x != 0 or y != 0,
}


_OTHERWISE_NAMED = {
    "pow": mp.power,
    "sinc": mp.sincpi,
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
}
_EXPONENTIAL = ("exp", "expm1", "sigmoid", "sinh", "cosh", "pow")
_MOST_ERF = 50  # beyond, 1 - erf is below the last of the bits


def _bits(value):
    return max(value.numerator.bit_length(), value.denominator.bit_length())


@lru_cache(maxsize=2**15)
def _irrational(op, *args):
    if op == "pow" and args[0] in (0, 1):
        return args[0]
    if op in _EXPONENTIAL and abs(args[-1]) > _MOST_BITS:
        raise TooLarge
    if op in ("erf", "erfc") and abs(args[0]) > _MOST_ERF:
        raise TooLarge
    f = _OTHERWISE_NAMED.get(op) or getattr(mp, op)
    return _fraction(f(*(mp.mpf(x.numerator) / x.denominator for x in args)))


def operate(node, args):
    """One operation on fractions. None stands for undefined."""
    if node.op == "where":
        return None if args[0] is None else args[1] if args[0] <= 0 else args[2]
    if any(x is None for x in args) or (node.op in _DOMAINS and not _DOMAINS[node.op](*args)):
        return None
    if sum(map(_bits, args)) * (abs(node.value) if node.op == "powi" else 1) > 4 * _MOST_BITS:
        raise TooLarge
    match node.op:
        case "const":
            return Fraction(node.value)
        case "pi":
            return PI
        case "powi":
            return args[0] ** node.value if args[0] or node.value >= 0 else None
    return _RATIONAL[node.op](*args) if node.op in _RATIONAL else _irrational(node.op, *args)


def values(graph, point=()):
    """The roots at a point, with None for those that are undefined."""
    found = []
    for node in graph.nodes:
        args = [found[arg] for arg in node.args]
        found.append(Fraction(point[node.value]) if node.op == "var" else operate(node, args))
    return [found[root] for root in graph.roots]


def evaluated(graph, points):
    """Each point with its values, except where they are too large."""
    for point in points:
        try:
            yield point, values(graph, point)
        except TooLarge:
            continue


def limits(spans):
    return [(values(span.lo)[0], values(span.hi)[0]) for span in spans]


def images(problem, points):
    """The outputs at those points where all is defined and the constraints hold."""
    count = len(problem.outputs)
    return [
        roots[:count]
        for _, roots in evaluated(problem.graph, points)
        if None not in roots and all(g <= 0 for g in roots[count:])
    ]


def neighbours(value):
    """The greatest double at or below a fraction, and the least at or above it."""
    try:
        near = float(value)
    except OverflowError:
        near = math.inf if value > 0 else -math.inf
    below = near if near <= value else math.nextafter(near, -math.inf)
    return below, near if near >= value else math.nextafter(near, math.inf)
