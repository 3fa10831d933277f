"""Bounds on determinants that are too large to expand (proofs/edges.md)."""

import numpy as np
from flint import arb, arb_mat

from verirange.base.arrays import Array, Floats, Ints
from verirange.kernel.enclosures.arithmetic import FAST
from verirange.kernel.enclosures.ball import precision
from verirange.model.graph import Graph


def determinants(graph: Graph, boxes: Floats, entries: Ints) -> Array:
    """For boxes and square tables (n, p, p) of roots, a record per box:

    `ends` (1, 2): if all roots are SMOOTH, the table's determinant lies between them on the box.
    `regularity` (1,): the least of all roots'.
    """
    found = np.zeros(len(boxes), [("ends", "f8", (1, 2)), ("regularity", "i1", (1,))])
    if len(boxes):
        with precision():
            values, regularity = FAST.evaluate(graph, boxes)
            matrices = values[np.arange(len(boxes))[:, None, None], entries].tolist()
            balls = np.array([_determinant(arb_mat(rows)) for rows in matrices], dtype=object)
            found["ends"][:, 0] = FAST.ends(balls)
        found["regularity"][:, 0] = regularity.min(axis=1)
    return found


def _determinant(matrix: arb_mat) -> arb:
    """det(C·A)/det(C), by elimination. Any C is sound; near the inverse, it loses the least."""
    identity = arb_mat(np.eye(matrix.nrows(), dtype=int).tolist())
    inverse = matrix.mid().solve(identity, nonstop=True, algorithm="approx").mid()
    return _times_pivots(1 / inverse.det(), inverse * matrix)


def _times_pivots(product: arb, matrix: arb_mat) -> arb:
    """A number times the pivots of elimination with no exchanges, and so times the determinant."""
    rest = np.array(matrix.tolist(), dtype=object)
    while len(rest):
        product *= rest[0, 0]
        rest = rest[1:, 1:] - rest[1:, :1] / rest[:1, :1] * rest[:1, 1:]
    return product
