"""A graph evaluated in plain floats, on a batch of points. Nothing is proved with this."""

import math
from collections.abc import Callable

import numpy as np

from verirange.base.arrays import Floats
from verirange.base.work import spend
from verirange.floats.solver import solved
from verirange.model.flows import Call, flows_in
from verirange.model.graph import Graph, Node
from verirange.model.guesses import OPERATIONS, nearest, power

_WORK_PER_NODE, _WORK_PER_VALUE = 3000, 4

__all__ = ["evaluate", "evaluate_as_numpy", "nearest"]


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
        for i, value in enumerate(_with_flows(graph, step) if graph.flows else graph.fold(step)):
            result[..., i] = value
    return result


def _with_flows(graph: Graph, step: Callable[[Node, list[Floats]], Floats]) -> list[Floats]:
    """Signals are held at their means."""
    (calls, along), values = flows_in(graph), dict[int, Floats]()
    sloped, found = {x.args for x in graph.nodes if x.op == "slope"}, {}
    for i, node in enumerate(graph.nodes):
        if node.op in ("flow", "slope"):
            if node.args not in found:
                found[node.args] = _solved(calls[node.args], values, node.args in sloped)
            values[i] = found[node.args][node.op == "slope"][int(node.value)]
        elif i not in along:
            values[i] = step(node, [values[arg] for arg in node.args])
    return [values[root] for root in graph.roots]


def _solved(call: Call, values: dict[int, Floats], slopes: bool) -> tuple[Floats, Floats]:
    """The values of the `flow` nodes, and of the `slope` nodes. Equal points are solved once."""
    unit = values[call.unit]
    args = np.array(
        np.broadcast_arrays(values[call.duration] / unit, *(values[i] for i in call.args))
    )
    distinct, owners = np.unique(args.reshape(len(args), -1), axis=1, return_inverse=True)
    states, jacobian = solved(call.ode, distinct[0], distinct[1:], slopes=slopes)
    jacobian[:, 0] /= unit
    owners = owners.reshape(args.shape[1:])
    return states[:, owners], jacobian.reshape(-1, distinct.shape[1])[
        :, owners
    ] if slopes else states


def _strictly(node: Node, args: list[Floats]) -> Floats:
    value = power(args[0], int(node.value)) if node.op == "powi" else OPERATIONS[node.op](*args)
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
    return OPERATIONS[node.op](*args)
