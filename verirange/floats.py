"""A graph evaluated in plain floats, on a batch of points. Nothing is proved with this."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

import numpy as np

from verirange.base.arrays import Bools, Floats
from verirange.base.work import spend
from verirange.model.graph import Graph, Node
from verirange.model.primitives import UNARY

_WORK_PER_NODE, _WORK_PER_VALUE = 3000, 4

_OPERATIONS: Mapping[str, Callable[..., Floats]] = {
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


def evaluate(graph: Graph, points: Floats) -> Floats:
    """The roots at points of shape (..., m), as shape (..., roots). NaN stands for undefined."""
    return _evaluate(graph, points, _strictly)


def evaluate_as_numpy(graph: Graph, points: Floats) -> Floats:
    """The same with NumPy's conventions, by which 1/0, atan2(0, 0) and (-1)^2.0 have values."""
    return _evaluate(graph, points, _as_numpy)


def _evaluate(
    graph: Graph, points: Floats, operate: Callable[[Node, list[Floats]], Floats]
) -> Floats:
    columns = np.ascontiguousarray(points.transpose(-1, *range(points.ndim - 1)))

    def step(node: Node, args: list[Floats]) -> Floats:
        match node.op:
            case "var":
                return np.asarray(columns[int(node.value)])
            case "const" | "pi":
                return np.asarray(math.pi if node.op == "pi" else nearest(node.value))
        return operate(node, args)

    result = np.empty((*points.shape[:-1], len(graph.roots)))
    spend(len(graph.nodes) * (_WORK_PER_NODE + _WORK_PER_VALUE * math.prod(points.shape[:-1])))
    with np.errstate(all="ignore"):
        for i, value in enumerate(graph.fold(step)):
            result[..., i] = value
    return result


def _strictly(node: Node, args: list[Floats]) -> Floats:
    value = _power(args[0], int(node.value)) if node.op == "powi" else _OPERATIONS[node.op](*args)
    # A pole must not turn into an infinity that a later step, such as atan, makes finite.
    return value if node.defined else np.where(np.isinf(value), np.nan, value)


def _as_numpy(node: Node, args: list[Floats]) -> Floats:
    match node.op:
        case "pow" | "powi":
            base, exponent = args[0], args[1] if node.op == "pow" else float(node.value)
            # NaN stays NaN, though NumPy makes 1 of it in NaN^0 and 1^NaN.
            return np.where(np.isnan(base) | np.isnan(exponent), np.nan, base**exponent)
        case "atan2":
            return np.asarray(np.arctan2(*args))
    return _OPERATIONS[node.op](*args)


def _power(base: Floats, exponent: int) -> Floats:
    if exponent == 0:
        return base * 0 + 1
    negative: Bools = (base < 0) & bool(exponent % 2)
    magnitude = np.abs(base) ** exponent  # many times faster than a power of negative numbers
    return np.where(negative, -magnitude, magnitude) if exponent % 2 else magnitude
