"""The one primitive: bound linear functionals a·f over boxes (proofs/bounds.md).

The functions here are pure, and a row's answer depends on that row alone.
"""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Array, Bools, Floats, Ints, centres, groups, radii, spans
from verirange.kernel.enclosures.arithmetic import CAREFUL, FAST, Arithmetic, squares
from verirange.kernel.enclosures.ball import CONTINUOUS, INF, PARTIAL, SMOOTH, precision
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Graph

_SECOND_ORDER_VARIABLES, _SECOND_ORDER_NODES = 3, 1000  # past these, it costs more than it gains
CLOSE_VARIABLES = 8


class Expansion(NamedTuple):
    """Enclosures of a·f and its derivatives, for k directions a on each of n boxes."""

    on_box: Array
    """(n, k, ·): the value, the p first derivatives, and at order 2 the second ones."""
    at_centre: Array
    """The same, to one order less."""
    regularity: Ints
    """(n, roots)"""
    complete: Bools
    """(n,): the arithmetic gave up nowhere."""


def free_variables(boxes: Floats) -> Bools:
    """Those worth a derivative. Any choice is sound: the others stay whole in the centre."""
    return radii(boxes) > abs(boxes[..., 1]) * 2.0**-48


def expand(
    arithmetic: Arithmetic,
    graph: Graph,
    free: Ints,
    order: int,
    boxes: Floats,
    centre: Floats,
    normals: Floats,
) -> Expansion:
    """`centre` (n, p) gives the free variables' values at a point of each box."""
    (n, k, roots), middles = normals.shape, boxes.copy()
    middles[:, free] = centre[..., None]
    graphs = [with_derivatives(graph, tuple(free.tolist()), i) for i in (order, order - 1)]
    on_box, levels = arithmetic.evaluate(graphs[0], boxes)
    central, central_levels = (
        arithmetic.evaluate(graphs[1], middles) if len(free) else (on_box, levels)
    )
    columns = np.hstack([on_box, central]).reshape(n, -1, roots)
    sums = np.tile(arithmetic.points(np.zeros(1)), (n, k, columns.shape[1]))
    for i in range(roots):
        # A root with weight 0 takes no part, whether or not it is bounded or defined.
        rows, directions = np.nonzero(normals[:, :, i])
        terms, weights = columns[rows, :, i], normals[rows, directions, i, None]
        np.multiply(terms, arithmetic.points(weights), out=terms, where=weights != 1)
        begun = normals[rows, directions, :i].any(axis=1, keepdims=True)
        sums[rows, directions] = np.add(terms, sums[rows, directions], out=terms, where=begun)
    complete = np.hstack([levels, central_levels]).min(axis=1) > PARTIAL
    split = on_box.shape[1] // roots
    return Expansion(sums[..., :split], sums[..., split:], levels[:, :roots], complete)


def bound(
    graph: Graph, boxes: Floats, normals: Floats, most: int = _SECOND_ORDER_VARIABLES
) -> Array:
    """For finite boxes (n, m, 2) and finite directions (n, k, roots), a record per box:

    `ends` (k, 2): a·f lies between them at every point of the box where f is defined.
    `regularity` (roots,): that of each component on the box.
    `trend` (m,): if k = 1, 1 or -1 where a·f never falls, or never rises, along that variable.
    `blame` (k, m): how much of each bound's looseness is due to each variable. Only a hint.
    """
    found, complete = _bound(FAST, graph, most, boxes, normals)
    again = ~(complete & np.isfinite(found["ends"]).all(axis=(1, 2)))
    if again.any():
        found[again] = bound_carefully(graph, boxes[again], normals[again])
    return found


def bound_closely(graph: Graph, boxes: Floats, normals: Floats) -> Array:
    """With the second-order form on more variables. It pays where a·f is a sum that cancels."""
    return bound(graph, boxes, normals, CLOSE_VARIABLES)


def bound_carefully(graph: Graph, boxes: Floats, normals: Floats) -> Array:
    return _bound(CAREFUL, graph, 0, boxes, normals)[0]


def _bound(
    arithmetic: Arithmetic, graph: Graph, most: int, boxes: Floats, normals: Floats
) -> tuple[Array, Bools]:
    """The second-order form is used on boxes with at most `most` free variables."""
    (n, k, roots), m = normals.shape, boxes.shape[1]
    fields = [("ends", "f8", (k, 2)), ("blame", "f8", (k, m))]
    found = np.zeros(n, [*fields, ("regularity", "i1", (roots,)), ("trend", "i1", (m,))])
    complete = np.zeros(n, dtype=bool)
    if not n:
        return found, complete
    read = np.zeros(m, dtype=bool)
    read[list(graph.variables)] = k > 0
    with precision():
        moving = free_variables(boxes) & read
        for rows in groups(moving):
            free = np.flatnonzero(moving[rows[0]])
            cheap = 0 < len(free) <= most and len(graph.nodes) <= _SECOND_ORDER_NODES
            sides = boxes[rows][:, free]
            form = expand(
                arithmetic,
                graph,
                free,
                2 if cheap else 1,
                boxes[rows],
                centres(sides),
                normals[rows],
            )
            ends, trend, blame = _forms(arithmetic, form, sides, normals[rows])
            found["ends"][rows], found["regularity"][rows] = ends, form.regularity
            found["trend"][np.ix_(rows, free)], found["blame"][np.ix_(rows, np.arange(k), free)] = (
                trend,
                blame,
            )
            complete[rows] = form.complete
    return found, complete


def _forms(
    arithmetic: Arithmetic, form: Expansion, sides: Floats, normals: Floats
) -> tuple[Floats, Ints, Floats]:
    """The natural form, cut down by the second-order or the mean-value form; trends; and blame."""
    (n, k, _), p = normals.shape, sides.shape[1]
    natural = arithmetic.ends(form.on_box[..., 0])
    if not p:
        return natural, np.zeros((n, 0), dtype=np.int64), np.zeros((n, k, 0))
    level = np.where(normals != 0, form.regularity[:, None], SMOOTH).min(axis=2, initial=SMOOTH)
    rough, second = level < CONTINUOUS, (level == SMOOTH) & (form.on_box.shape[2] > p + 1)
    first = ~rough & ~second
    steps = arithmetic.intervals(sides) - arithmetic.points(centres(sides))
    slopes, value = form.on_box[..., 1 : p + 1], form.at_centre[..., :1]
    centred, blame = np.tile([-INF, INF], (n, k, 1)), np.zeros((n, k, p))

    terms = slopes[first] * steps[np.nonzero(first)[0]]
    centred[first] = arithmetic.ends(np.hstack([value[first], terms]).sum(axis=1))
    blame[first] = arithmetic.radii(slopes[first]) * radii(sides)[np.nonzero(first)[0]]
    blame[rough] = abs(arithmetic.ends(slopes[rough])).max(-1) * radii(sides)[np.nonzero(rough)[0]]
    if second.any():
        (i, j), rows = np.triu_indices(p), np.nonzero(second)[0]
        products = steps[:, i] * steps[:, j]
        products[:, i == j] = squares(steps) / 2
        terms = form.at_centre[second][:, 1:] * steps[rows]
        bends = form.on_box[second][:, p + 1 :] * products[rows]
        centred[second] = arithmetic.ends(np.hstack([value[second], terms, bends]).sum(axis=1))
        blame[second] = arithmetic.radii(bends) @ (np.eye(p)[i] + np.eye(p)[j]) / 2

    both = np.stack([natural, centred])
    trend = np.zeros((n, p), dtype=np.int64)
    if k == 1:
        lo, hi = np.moveaxis(arithmetic.ends(slopes[:, 0]), 2, 0)
        trend = np.select([rough, lo >= 0, hi <= 0], [0, 1, -1], 0)
    return spans(both[..., 0].max(axis=0), both[..., 1].min(axis=0)), trend, blame
