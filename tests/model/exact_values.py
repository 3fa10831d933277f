"""The oracle, with the operations that only derivatives use."""

from fractions import Fraction
from functools import cache

import mpmath
import oracle

mp = mpmath.mp.clone()
mp.prec = 400


def fraction(value):
    mantissa, exponent = value.man_exp
    return int(mp.sign(value)) * abs(int(mantissa)) * Fraction(2) ** exponent


@cache
def ripple(k, x):
    turned = mp.pi * x.numerator / x.denominator
    return fraction(mp.hyp0f1(k + 1.5, -(turned**2) / 4))


def operate(node, args):
    if node.op == "select":
        return args[1] if args[0] > 0 else args[2]
    if node.op.startswith("sinc'"):
        return ripple(int(node.op[-1]), args[0])
    return oracle.operate(node, args)


def values(graph, point):
    found = []
    for node in graph.nodes:
        args = [found[arg] for arg in node.args]
        found.append(Fraction(point[node.value]) if node.op == "var" else operate(node, args))
    return [found[root] for root in graph.roots]


def holds_difference(value, slope, a, b):
    """Whether the divided difference of `value` from a to b lies between the two slopes.

    By the mean value theorem it does, if the slope is right and is monotone there.
    """
    least, most = sorted([slope(a), slope(b)])
    return least <= (value(b) - value(a)) / (b - a) <= most
