"""Finds the divisions that are 0/0 at some value of an inner node."""

from collections.abc import Iterator

import numpy as np

from verirange.base import quotas
from verirange.kernel.affine.numbers import Balls, smooth
from verirange.kernel.affine.quotients import expansion_of, quotient_ends
from verirange.kernel.claims import Quotient
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.search.intervals import FLOATS

_MOST_TRIES = 200  # candidates in all, so that the search for them stays quick
_USUAL = (0.0, 1.0, -1.0)  # where a denominator is often 0, besides its own constants
_ASKEW = np.array([0.382, 0.618])  # a point of an interval at which nothing is likely to vanish


def quotients_of(system: System) -> tuple[Quotient, ...]:
    graph = system.graph
    if len(graph.nodes) > quotas.QUOTIENT_NODES or all(node.op != "div" for node in graph.nodes):
        return ()
    every = Graph(graph.nodes, tuple(range(len(graph.nodes))))
    balls = FLOATS.enclose(every, [smooth(side[:, None]) for side in system.limits.outward])
    found: dict[tuple[int, float], Quotient] = {}
    for _, (node, inner, at) in zip(range(_MOST_TRIES), _candidates(graph, balls), strict=False):
        if (node, at) not in found and (quotient := _vanishing(graph, balls, node, inner, at)):
            found[node, at] = quotient
    return tuple(found.values())[: quotas.QUOTIENTS]


def _candidates(graph: Graph, balls: list[Balls]) -> Iterator[tuple[int, int, float]]:
    """A division by what may be 0, a node that both its parts read, and a value of that."""
    for position, node in enumerate(graph.nodes):
        if node.op == "div" and balls[node.args[1]].ends[0] <= 0 <= balls[node.args[1]].ends[1]:
            above, below = (_read_by(graph, arg) for arg in node.args)
            constants = [x for x in below if graph.nodes[x].op == "const"]
            values = {
                *_USUAL,
                *(s * float(balls[x].ends[0, 0]) for x in constants for s in (1, -1)),
            }
            for inner in sorted(above & below, reverse=True):
                lo, hi = balls[inner].ends[:, 0]
                if lo < hi:
                    yield from ((position, inner, at) for at in sorted(values) if lo <= at <= hi)


def _read_by(graph: Graph, root: int) -> set[int]:
    found = {root}
    for position in range(root, -1, -1):
        if position in found:
            found.update(graph.nodes[position].args)
    return found


def _vanishing(
    graph: Graph, balls: list[Balls], node: int, inner: int, at: float
) -> Quotient | None:
    """Of the least order that bounds it at its point, if any does."""
    for order in range(1, quotas.QUOTIENT_ORDER + 1):
        expansion = expansion_of(graph, quotient := Quotient(node, inner, at, order))
        whole = [np.full((2, 1), at), *(balls[x].ends for x in expansion.inputs[1:])]
        parts = FLOATS.enclose(expansion.parts[order - 1], list(map(smooth, whole)))
        if any(part.ends.any() for part in parts):
            return None
        inputs = [whole[0], *(np.full((2, 1), _ASKEW @ side) for side in whole[1:])]
        if np.isfinite(quotient_ends(FLOATS, expansion, inputs)).all():
            return quotient
    return None
