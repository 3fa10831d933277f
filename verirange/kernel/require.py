"""How the kernel rejects. Every test is phrased so that only True passes: a NaN fails."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Array, Bools, Floats
from verirange.base.errors import InvalidCertificate
from verirange.model.flows import flows_in
from verirange.model.graph import ARITY, Graph


def require(holds: bool | np.bool_, reason: str) -> None:
    if not holds:
        raise InvalidCertificate(reason)


def require_each(holds: Bools, name: Callable[[int], str], reason: str) -> None:
    """Reject at the first row in which anything is not True."""
    if not holds.all():
        raise InvalidCertificate(f"{name(int(np.argwhere(~holds)[0, 0]))}: {reason}")


def require_shape(array: Array, shape: tuple[int, ...], name: str) -> None:
    require(array.shape == shape, f"{name} has shape {array.shape}, where {shape} is needed")


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of any rejection."""
    try:
        yield
    except InvalidCertificate as error:
        raise InvalidCertificate(f"{place}, {error}") from None


def ordered(boxes: Floats) -> Bools:
    """Whether each interval holds a real number."""
    lo, hi = boxes[..., 0], boxes[..., 1]
    return (lo <= hi) & (lo < np.inf) & (hi > -np.inf)


def inside(boxes: Floats, hosts: Floats) -> Bools:
    """Whether each interval lies in its host."""
    return (boxes[..., 0] >= hosts[..., 0]) & (boxes[..., 1] <= hosts[..., 1])


def meets(boxes: Floats, inward: Floats) -> Bools:
    """Whether each interval holds a point of a true interval whose ends, rounded inward, are given.

    The rounded ends cross when no double lies between the true ones, as in [pi, pi].
    """
    return ordered(boxes) & (boxes[..., 0] <= inward[..., 1]) & (boxes[..., 1] >= inward[..., 0])


def require_graph(graph: Graph, inputs: int, roots: int, *, flows: bool = False) -> None:
    require(len(graph.nodes) <= quotas.NODES, f"a graph has at most {quotas.NODES:,} operations")
    require(len(graph.roots) == roots, f"a graph needs {roots} roots")
    require(all(0 <= root < len(graph.nodes) for root in graph.roots), "a root is no node")
    values = {"var": range(inputs), "powi": range(-quotas.EXPONENT, quotas.EXPONENT + 1)}
    values |= dict.fromkeys(("flow", "state"), range(quotas.STATES))
    arities = {**ARITY, "state": 0, "time": 0} if flows else ARITY
    of_any_arity = ("flow", "held", "signal") if flows else ()  # `flows_in` looks at those
    for i, (op, args, value) in enumerate(graph.nodes):
        place = f"operation {i} of a graph"
        require(
            arities.get(op) == len(args) or op in of_any_arity,
            f"{place} is unknown, or has the wrong arguments",
        )
        require(all(0 <= arg < i for arg in args), f"{place} reads no earlier operation")
        require(op == "const" or value in values.get(op, (0,)), f"{place} has a wrong number")
    flows_in(graph)
