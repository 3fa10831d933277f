"""The one primitive: bound linear functionals a·f over boxes (proofs/bounds.md).

The functions here are pure, and a row's answer depends on that row alone.
"""

from typing import NamedTuple

import numpy as np

from verirange.arrays import Array, Bools, Floats, Ints, centres, radii, spans
from verirange.kernel.arithmetic import CAREFUL, FAST, Arithmetic
from verirange.kernel.ball import CONTINUOUS, INF, PARTIAL, precision
from verirange.model.derivatives import with_slopes
from verirange.model.graph import Graph


class Linearised(NamedTuple):
    """Enclosures for k directions a on each of n boxes."""

    natural: Array
    """(n, k): a·f on the box."""
    central: Array
    """(n, k): a·f on the centre."""
    slopes: Array
    """(n, k, free): a·J on the box. They hold all slopes only where `continuous`."""
    continuous: Bools
    """(n, k)"""
    regularity: Ints
    """(n, roots)"""
    complete: Bools
    """(n,): the arithmetic gave up nowhere."""


def free_variables(boxes: Floats) -> Bools:
    """Those worth a derivative. Any choice is sound: the others stay whole in the centre."""
    return radii(boxes) > abs(boxes[..., 1]) * 2.0**-48


def groups(keys: Array) -> list[Ints]:
    """The positions of equal rows."""
    order = np.lexsort(keys.T) if keys.shape[1] else np.arange(len(keys))
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    return np.split(order, changes) if len(keys) else []


def linearise(
    arithmetic: Arithmetic,
    graph: Graph,
    free: tuple[int, ...],
    boxes: Floats,
    middles: Floats,
    normals: Floats,
) -> Linearised:
    """Apply each direction to f and to its Jacobian. `middles` are boxes inside `boxes`."""
    n, k, roots = normals.shape
    jets, levels = arithmetic.evaluate(with_slopes(graph, free), boxes)
    central, central_levels = arithmetic.evaluate(graph, middles) if free else (jets, levels)
    columns = np.concatenate([central[:, None], jets.reshape(n, -1, roots)], axis=1)
    sums = np.broadcast_to(arithmetic.points(np.zeros(1)), (n, k, len(free) + 2)).copy()
    for i in range(roots):
        # A root with weight 0 takes no part, whether or not it is bounded or defined.
        rows, directions = np.nonzero(normals[:, :, i])
        weights = arithmetic.points(normals[rows, directions, i])
        sums[rows, directions] += weights[:, None] * columns[rows, :, i]
    regularity = levels[:, :roots]
    continuous = ((regularity[:, None] >= CONTINUOUS) | (normals == 0)).all(axis=2)
    complete = (levels > PARTIAL).all(axis=1) & (central_levels > PARTIAL).all(axis=1)
    return Linearised(sums[..., 1], sums[..., 0], sums[..., 2:], continuous, regularity, complete)


def bound(graph: Graph, boxes: Floats, normals: Floats) -> Array:
    """For finite boxes (n, m, 2) and finite directions (n, k, roots), a record per box:

    `ends` (k, 2): a·f lies between them at every point of the box where f is defined.
    `regularity` (roots,): that of each component on the box.
    `trend` (m,): if k = 1, 1 or -1 where a·f never falls, or never rises, along that variable.
    `blame` (k, m): how much of each bound's looseness is due to each variable. Only a hint.
    """
    found, complete = _bound(FAST, graph, boxes, normals)
    again = ~(complete & np.isfinite(found["ends"]).all(axis=(1, 2)))
    found[again] = bound_carefully(graph, boxes[again], normals[again])
    return found


def bound_carefully(graph: Graph, boxes: Floats, normals: Floats) -> Array:
    """As `bound`, with exact ends throughout."""
    return _bound(CAREFUL, graph, boxes, normals)[0]


def _bound(
    arithmetic: Arithmetic, graph: Graph, boxes: Floats, normals: Floats
) -> tuple[Array, Bools]:
    (n, k, roots), m = normals.shape, boxes.shape[1]
    fields = [("ends", "f8", (k, 2)), ("blame", "f8", (k, m))]
    found = np.zeros(n, [*fields, ("regularity", "i1", (roots,)), ("trend", "i1", (m,))])
    complete = np.zeros(n, dtype=bool)
    with precision():
        moving = free_variables(boxes) & np.isin(np.arange(m), graph.variables if k else ())
        for rows in groups(moving):
            free, box = np.flatnonzero(moving[rows[0]]), boxes[rows]
            middle = box.copy()
            middle[:, free] = centres(box[:, free])[..., None]
            form = linearise(arithmetic, graph, tuple(free.tolist()), box, middle, normals[rows])
            steps = arithmetic.intervals(box[:, free]) - arithmetic.points(middle[:, free, 0])
            terms = np.concatenate([form.central[..., None], form.slopes * steps[:, None]], axis=2)
            mean_value = arithmetic.ends(terms.sum(axis=2))
            mean_value[~form.continuous] = -INF, INF
            natural = arithmetic.ends(form.natural)
            found["ends"][rows] = spans(
                np.maximum(natural[..., 0], mean_value[..., 0]),
                np.minimum(natural[..., 1], mean_value[..., 1]),
            )
            found["regularity"][rows], complete[rows] = form.regularity, form.complete
            if k == 1:
                slope = arithmetic.ends(form.slopes[:, 0])
                trend = np.select([slope[..., 0] >= 0, slope[..., 1] <= 0], [1, -1], 0)
                found["trend"][np.ix_(rows, free)] = trend * form.continuous
            # Where only the natural form holds, a variable's whole slope is to blame.
            doubt = arithmetic.radii(form.slopes)
            doubt[~form.continuous] = abs(arithmetic.ends(form.slopes[~form.continuous])).max(-1)
            found["blame"][np.ix_(rows, range(k), free)] = doubt * radii(box[:, None, free])
    return found, complete
