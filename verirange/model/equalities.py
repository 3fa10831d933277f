"""The equalities among a graph's constraints (proofs/equalities.md).

The equality a = b is kept as the two constraints a − b ≤ 0 and b − a ≤ 0.
"""

from functools import lru_cache

from verirange.model.graph import Graph

NO_EQUALITY = -1
_ZERO = -1  # in place of a node


@lru_cache(maxsize=512)
def pins(graph: Graph, constraints: range) -> tuple[int, ...]:
    """For each of these roots: the first one that is part of the same equality, or NO_EQUALITY.

    Both count from the first of the roots.
    """
    sides = [sides_of(graph, graph.roots[root]) for root in constraints]
    return tuple(
        min(sides.index((a, b)), sides.index((b, a))) if (b, a) in sides else NO_EQUALITY
        for a, b in sides
    )


def sides_of(graph: Graph, position: int) -> tuple[int, int]:
    """Two nodes a and b, such that the node at this position is a − b."""
    step = 1
    while graph.nodes[position].op == "neg":
        position, step = graph.nodes[position].args[0], -step
    op, args, _ = graph.nodes[position]
    a, b = (args if op == "sub" else (position, _ZERO))[::step]
    return a, b
