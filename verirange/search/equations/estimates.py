"""A graph's enclosures in plain floats, which foresee cheaply what Arb will prove."""

import numpy as np

from verirange.base.arrays import Floats, Ints
from verirange.kernel.affine.numbers import Balls, constant, smooth
from verirange.model.graph import Graph, Node
from verirange.search.ceilings.intervals import FLOATS


def estimate(graph: Graph, boxes: Floats) -> tuple[Floats, Ints]:
    """About the natural enclosure (n, roots, 2) of each root on each box, and its regularity."""
    columns = np.ascontiguousarray(np.moveaxis(boxes, 0, -1))

    def step(node: Node, args: list[Balls]) -> Balls:
        if node.op == "var":
            return smooth(columns[int(node.value)])
        return FLOATS.apply(node, args) if args else constant(node, len(boxes))

    ends, regularity = zip(*graph.fold(step), strict=True)
    return np.moveaxis(np.array(ends), -1, 0), np.array(regularity).T
