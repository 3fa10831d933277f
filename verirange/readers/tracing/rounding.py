"""How far from its true value rounding can take a formula that someone else runs in floats."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from flint import arb

from verirange.base.arrays import Floats
from verirange.floats import evaluate
from verirange.kernel.enclosures.ball import down, exact, precision, up
from verirange.model.flows import flows_in
from verirange.model.graph import Graph, Node
from verirange.model.primitives import PRIMITIVES

ULPS = 32
"""The error allowed to each operation. It covers any library, and sums taken in another order."""

_SOLVED, _SENSITIVE = 1e-4, 100  # the error of a flow, beside its numbers and beside their errors

_OPERATIONS: Mapping[str, Callable[..., arb]] = {
    "neg": operator.neg,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "abs": abs,
    "min": arb.min,
    "max": arb.max,
    "atan2": arb.atan2,
    "pi": arb.pi,
    **{name: primitive.ball for name, primitive in PRIMITIVES.items()},
}


def _either(condition: arb, a: arb, b: arb) -> arb:
    """Near a jump, rounding may take either branch."""
    return a if condition <= 0 else b if condition > 0 else a.union(b)


def reach(graph: Graph, point: Floats, floats: np.finfo[Any], hidden: float) -> Floats:
    """For each root, the ends of what such floats can give at a point, however they round.

    The ends are infinite after an overflow, at the edge of a domain, and when chaos has grown past
    all bounds. `hidden` is the size of numbers whose arithmetic the graph does not show.
    """
    unit = ULPS * float(floats.eps)
    relative, error = arb(1, unit), arb(0, unit)
    absolute = arb(0, float(floats.tiny) + unit * hidden)
    largest, unknown = arb(float(floats.max)), arb.nan()

    def step(node: Node, args: list[arb]) -> arb:
        if node.op == "where":
            return _either(*args)
        if any(not arg.is_finite() for arg in args):
            return unknown
        match node.op:
            case "var":
                value = arb(float(point[int(node.value)]))
            case "const":
                value = exact(node.value)
            case "powi" if node.value == 2:  # Arb's own power is NaN on a ball that holds 0
                value = args[0] * args[0]
            case "powi":
                value = args[0] ** int(node.value)
            case "add" | "sub":
                value = _OPERATIONS[node.op](*args) + error * args[0] + error * args[1]
            case _:
                value = _OPERATIONS[node.op](*args)
        value = value * relative + absolute
        return value if abs(value) < largest else unknown

    (calls, along), values = flows_in(graph), list[arb]()
    nodes = tuple(i for i, node in enumerate(graph.nodes) if node.op == "flow")
    solved = (
        dict(zip(nodes, evaluate(Graph(graph.nodes, nodes), point).tolist(), strict=True))
        if nodes
        else {}
    )
    with precision():
        for i, node in enumerate(graph.nodes):
            if i in solved:
                args = [values[j] for j in (node.args[0], *calls[node.args].args)]
                size = sum((_SOLVED * abs(x) + _SENSITIVE * x.rad() for x in args), arb(0))
                values.append(solved[i] + arb(0, 1) * (size + _SOLVED * abs(solved[i])))
            else:
                values.append(unknown if i in along else step(node, [values[j] for j in node.args]))
        return np.array([(down(values[root]), up(values[root])) for root in graph.roots])
