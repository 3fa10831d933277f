"""Interval arithmetic in plain floats, which foresees cheaply what Arb will prove.

Nothing is rounded outward, and nothing is proved with this. An unknown end is infinite or NaN.
"""

import math
from functools import reduce
from itertools import product
from typing import TypeAlias

import numpy as np

from verirange.base.arrays import Floats, spans
from verirange.floats import nearest
from verirange.model.graph import Graph, Node
from verirange.model.primitives import UNARY, Primitive, Shape

Ends: TypeAlias = tuple[Floats, Floats]

_ALL = np.asarray(-np.inf), np.asarray(np.inf)


def estimate(graph: Graph, boxes: Floats) -> Floats:
    """(n, roots, 2): about the natural enclosure of each root on each box."""
    columns = np.ascontiguousarray(np.moveaxis(boxes, 0, -1))

    def step(node: Node, args: list[Ends]) -> Ends:
        if node.op == "var":
            return columns[int(node.value), 0], columns[int(node.value), 1]
        if not args:
            value = np.asarray(math.pi if node.op == "pi" else nearest(node.value))
            return value, value
        return _operate(node, args)

    found = np.empty((len(boxes), len(graph.roots), 2))
    for i, ends in enumerate(graph.fold(step)):
        found[:, i] = spans(*ends)
    return found


def _operate(node: Node, args: list[Ends]) -> Ends:
    (a, b), (c, d) = args[0], args[-1]
    match node.op:
        case "add":
            return a + c, b + d
        case "sub":
            return a - d, b - c
        case "neg":
            return -b, -a
        case "mul" if c is d:  # a constant
            return _hull(a * c, b * c)
        case "mul" if a is b:
            return _hull(a * c, a * d)
        case "mul":
            return _hull(a * c, a * d, b * c, b * d)
        case "div":
            return _operate(Node("mul"), [(a, b), _reciprocal(c, d)])
        case "abs":
            return np.abs(np.clip(0, a, b)), np.maximum(-a, b)
        case "min" | "max":
            pick = np.minimum if node.op == "min" else np.maximum
            return pick(a, c), pick(b, d)
        case "powi":
            return _power(a, b, int(node.value))
        case "pow":
            return _hull(*(np.maximum(x, 0) ** y for x, y in product((a, b), (c, d))))
        case "atan2":
            corners = (np.arctan2(y, x) for y, x in product((a, b), (c, d)))
            return _unless((a <= 0) & (b >= 0) & (c <= 0), _hull(*corners))
        case "select":
            return _chosen(a > 0, args[1], b < 0, args[2], _hull(*args[1], *args[2]))
        case "where":  # across a jump, slopes say nothing
            return _chosen(b <= 0, args[1], a > 0, args[2], _ALL)
    return _primitive(UNARY[node.op], a, b)


def _hull(*values: Floats) -> Ends:
    """It passes over NaN, which is 0·∞."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _unless(unknown: np.ndarray, ends: Ends) -> Ends:
    return np.where(unknown, -np.inf, ends[0]), np.where(unknown, np.inf, ends[1])


def _reciprocal(lo: Floats, hi: Floats) -> Ends:
    ends = np.where(hi == 0, -np.inf, 1 / hi), np.where(lo == 0, np.inf, 1 / lo)
    return _unless((lo < 0) & (hi > 0), ends)


def _chosen(one: np.ndarray, first: Ends, other: np.ndarray, second: Ends, otherwise: Ends) -> Ends:
    lo, hi = (np.select([one, other], [first[i], second[i]], otherwise[i]) for i in (0, 1))
    return lo, hi


def _power(lo: Floats, hi: Floats, exponent: int) -> Ends:
    if exponent < 0:
        return _reciprocal(*_power(lo, hi, -exponent))
    if exponent % 2:
        return lo * np.abs(lo) ** (exponent - 1), hi * np.abs(hi) ** (exponent - 1)
    return np.maximum(np.maximum(lo, -hi), 0) ** exponent, np.maximum(-lo, hi) ** exponent


def _primitive(f: Primitive, lo: Floats, hi: Floats) -> Ends:
    nowhere = (hi < f.domain[0]) | (lo > f.domain[1])
    lo, hi = (np.where(nowhere, np.nan, end.clip(*f.domain)) for end in (lo, hi))
    least, most = _hull(f.floats(lo), f.floats(hi))

    def holds(phase: float, period: int) -> np.ndarray:
        """Whether the interval holds (phase + k·period)·π for some k."""
        first, last = ((end / math.pi - phase) / period for end in (lo, hi))
        return np.asarray(np.ceil(first) <= last)

    match f.shape:
        case Shape.RISING | Shape.FALLING:
            return least, most
        case Shape.VALLEY:
            return f.floats(np.clip(0, lo, hi)), most
        case Shape.WAVE:
            return np.where(holds(f.phase + 1, 2), -1.0, least), np.where(
                holds(f.phase, 2), 1.0, most
            )
        case Shape.BRANCHES:
            return _unless(holds(f.phase, 1), (least, most))
    return _hull(least, most, f.floats(np.clip(0, lo, hi)))
