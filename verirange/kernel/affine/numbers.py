"""The numbers in which a program runs: Arb's in the kernel, and plain floats in a search."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import starmap
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Array, Bools, Floats, Ints
from verirange.kernel.enclosures import ball
from verirange.kernel.enclosures.arithmetic import FAST, arbs, ups
from verirange.kernel.enclosures.ball import EMPTY, INF, SMOOTH, Ball, Regularity
from verirange.model.graph import Graph, Node

WHOLE_LINE = np.array([[-INF], [INF]])
_OUTWARD = np.array([[-1], [1]])
_EMPTY, _SMOOTH = np.array(EMPTY), np.array(SMOOTH)  # NumPy is slow to convert an enum's members


class Balls(NamedTuple):
    """A ball for each of n boxes. Its ends are in order even if it is EMPTY."""

    ends: Floats
    """(2, n)"""
    regularity: Ints


class Numbers(NamedTuple):
    """Arrays that take +, -, *, / and abs. Each entry holds one real number, or is NaN."""

    of: Callable[[Floats], Array]
    exact: Callable[[Fraction | int], Array]
    """One number, which broadcasts."""
    ups: Callable[[Array], Floats]
    """A double at or above each; +inf for NaN."""
    at: Callable[[Graph, Floats], Array]
    """A function of one variable, at points where it is smooth."""
    apply: Callable[[Node, Sequence[Balls]], Balls]
    """One operation, on the product of its arguments' balls."""

    def outward(self, ends: Array) -> Floats:
        """Doubles below the first row, and above the second."""
        rounded: Floats = self.ups(ends * _OUTWARD) * _OUTWARD
        return rounded

    def enclose(self, graph: Graph, inputs: Sequence[Balls]) -> list[Balls]:
        """The natural enclosure of each root."""
        count = inputs[0].ends.shape[1]

        def step(node: Node, args: list[Balls]) -> Balls:
            if node.op == "var":
                return inputs[int(node.value)]
            return self.apply(node, args) if args else constant(node, count)

        return graph.fold(step)


def smooth(ends: Floats) -> Balls:
    return Balls(ends, _SMOOTH.repeat(ends.shape[1]))


def is_empty(regularity: Ints) -> Bools:
    return np.asarray(regularity == _EMPTY)


def constant(node: Node, count: int) -> Balls:
    return smooth(_ends_of(node).repeat(count, axis=1))


@lru_cache(maxsize=4096)
def _ends_of(constant: Node) -> Floats:
    with ball.precision():
        found = ball.apply(constant, ())
    return np.array([[found.lo], [found.hi]])


def _apply(node: Node, args: Sequence[Balls]) -> Balls:
    """`ball.apply` on each row. Products and powers of finite balls are made all at once."""
    regularity = reduce(np.minimum, [x.regularity for x in args])
    sides, ends = np.array([x.ends for x in args]), np.empty_like(args[0].ends)
    plain = np.isfinite(sides).all(axis=(0, 1)) & (node.op in ("mul", "powi"))
    if node.op == "mul":
        ends[:, plain] = _product(*sides[..., plain])
    elif node.op == "powi":
        plain &= (node.value > 0) | (sides[0, 0] > 0) | (sides[0, 1] < 0)
        ends[:, plain] = _power(sides[0][:, plain], int(node.value))
    if plain.all():
        return Balls(ends, regularity)
    columns = [
        zip(*x.ends[:, ~plain].tolist(), _levels(x.regularity[~plain]), strict=True) for x in args
    ]
    rows = list(zip(*columns, strict=True))  # boxes share sides, so many of these are equal
    distinct = {row: ball.apply(node, list(starmap(Ball, row))) for row in set(rows)}
    found, regularity = [distinct[row] for row in rows], regularity.copy()
    ends[:, ~plain] = np.transpose([(x.lo, x.hi) for x in found])
    regularity[~plain] = [x.regularity for x in found]
    return Balls(np.where(is_empty(regularity), WHOLE_LINE, ends), regularity)


def _levels(regularity: Ints) -> Iterator[Regularity]:
    return map(tuple(Regularity).__getitem__, regularity.tolist())


def _product(a: Floats, b: Floats) -> Floats:
    """The sign of each end of b tells which end of a gives the most with it, and the least."""
    factors = np.where(b > 0, (a * _OUTWARD)[:, None], (a[::-1] * _OUTWARD)[:, None])
    ends: Floats = ups(arbs(factors) * b).max(axis=1) * _OUTWARD
    return ends


def _power(x: Floats, exponent: int) -> Floats:
    """It is monotone in x if the exponent is odd, and in |x| if that is even."""
    base = x if exponent % 2 else magnitudes(x)
    return ARB.outward(arbs(base[:: 1 if exponent > 0 else -1]) ** exponent)


def magnitudes(x: Floats) -> Floats:
    """The least and the greatest |x| between some ends (2, n)."""
    return np.array([np.maximum(np.maximum(x[0], -x[1]), 0), np.maximum(x[1], -x[0])])


def _at(graph: Graph, points: Floats) -> Array:
    boxes = np.repeat(points.reshape(-1, 1, 1), 2, axis=2)
    return FAST.evaluate(graph, boxes)[0].reshape(points.shape)


ARB = Numbers(
    of=arbs,
    exact=lambda value: np.array([ball.exact(value)], dtype=object),
    ups=ups,
    at=_at,
    apply=_apply,
)
