"""Operations and solutions in plain floats. They only propose: nothing rests on their values."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from verirange.base.arrays import Bools, Floats
from verirange.base.work import spend
from verirange.model.graph import Graph, Node
from verirange.model.primitives import UNARY

_WORK_PER_NODE, _WORK_PER_VALUE = 900, 2

OPERATIONS: Mapping[str, Callable[..., Floats]] = {
    "neg": np.negative,
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "pow": lambda x, y: np.where((x > 0) | ((x == 0) & (y > 0)), np.power(x, y), np.nan),
    "atan2": lambda y, x: np.where((x == 0) & (y == 0), np.nan, np.arctan2(y + 0.0, x)),
    "select": lambda sign, above, below: np.select([sign >= 0], [above], below),
    "where": lambda c, a, b: np.where(c <= 0, a, np.where(c > 0, b, np.nan)),
    **{name: primitive.floats for name, primitive in UNARY.items()},
}


def nearest(value: Fraction | int) -> float:
    """The nearest double, or an infinity."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def power(base: Floats, exponent: int) -> Floats:
    if exponent == 0:
        return base * 0 + 1
    negative: Bools = (base < 0) & bool(exponent % 2)
    magnitude = np.abs(base) ** exponent  # many times faster than a power of negative numbers
    return np.where(negative, -magnitude, magnitude) if exponent % 2 else magnitude


def _operation(node: Node) -> Callable[..., Floats]:
    if node.op != "powi":
        return OPERATIONS[node.op]
    small: dict[object, Callable[..., Floats]] = {2: np.square, 3: lambda x: x * x * x}
    return small.get(node.value, partial(power, exponent=int(node.value)))


@lru_cache(maxsize=64)
def compiled(graph: Graph) -> Callable[[Sequence[Floats], tuple[int, ...]], Floats]:
    """From a graph's variables to its roots, each of some shape. It suits many small calls."""
    known: dict[int, Floats] = {}
    reads, steps = [], []
    for i, node in enumerate(graph.nodes):
        if node.op == "var":
            reads.append((i, int(node.value)))
        elif not node.args:
            known[i] = np.asarray(math.pi if node.op == "pi" else nearest(node.value))
        elif all(arg in known for arg in node.args):
            known[i] = _operation(node)(*(known[arg] for arg in node.args))
        else:
            steps.append((i, _operation(node), node.args))

    def roots(variables: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
        values, found = (
            known | {i: variables[j] for i, j in reads},
            np.empty((len(graph.roots), *shape)),
        )
        spend(len(graph.nodes) * (_WORK_PER_NODE + _WORK_PER_VALUE * math.prod(shape)))
        for i, operation, args in steps:
            values[i] = operation(*[values[arg] for arg in args])
        for i, root in enumerate(graph.roots):
            found[i] = values[root]
        return found

    return roots


class Gauss(NamedTuple):
    """The nodes of Gauss and Legendre on [-1, 1], and what follows from a rate's values there."""

    nodes: Floats
    series: Floats
    """Gives the rate's coefficients in Legendre's polynomials. The first is its mean."""
    integral: Floats
    """Gives its integral from -1 to each node."""

    def integral_to(self, places: Floats) -> Floats:
        return np.asarray(legendre.legval(places, legendre.legint(self.series, lbnd=-1)).T)


@lru_cache(maxsize=32)
def gauss(order: int) -> Gauss:
    nodes = legendre.leggauss(order)[0]
    series = np.linalg.inv(legendre.legvander(nodes, order - 1)).astype(np.float64)
    rule = Gauss(nodes, series, nodes)
    return rule._replace(integral=rule.integral_to(nodes))


def picard(
    rates: Graph, rule: Gauss, states: Floats, others: Sequence[Floats], half: Floats, rounds: int
) -> tuple[Floats, Floats]:
    """One step from some states (n, points): the rates at the nodes, times half its length.

    Also returns what the round before gave. `others` are the rest of the rates' variables.
    """
    roots, shape, start = compiled(rates), (len(rule.nodes), states.shape[1]), states[:, None]
    found = before = half * roots([*states, *others], shape)
    for _ in range(rounds):
        found, before = half * roots([*(start + rule.integral @ found), *others], shape), found
    return found, before
