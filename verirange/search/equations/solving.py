"""Small boxes of inputs that are proved to hold one that counts."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, radii, spans
from verirange.kernel.claims import Solutions
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.system import System
from verirange.search.leaves import status
from verirange.search.points import as_boxes, finite, jets, room
from verirange.search.tiles import pivots_at, proved, slices

_ATTEMPTS = 4
_ROUNDING = 2.0**-49  # of the terms of an equation: about what Arb cannot tell from 0
_LEAST_HALF = 2.0**-80  # of a pivot's reach
_AT_A_LIMIT = 1e-9  # of a variable's reach: how much it counts as a pivot if it has no play
_GROWTH = 4


class Counting(NamedTuple):
    """Boxes, with a pivot for each equality that is solved in them."""

    boxes: Floats
    pivots: Ints
    normals: Floats

    @property
    def solutions(self) -> Solutions | None:
        return Solutions(self.pivots, self.normals) if self.pivots.size else None


def _unsolved(boxes: Floats, e: int) -> Counting:
    n = len(boxes)
    return Counting(boxes, np.zeros((n, e), dtype=np.int64), np.zeros((n, e, e)))


def as_points(ev: Evaluator, system: System, points: Floats) -> tuple[Counting, Bools]:
    """The points themselves, and which of them the kernel will find to count."""
    boxes = as_boxes(system.limits, points)
    return _unsolved(boxes, 0), status(ev, system, boxes).feasible(system)


def counting(ev: Evaluator, system: System, points: Floats) -> tuple[Counting, Bools]:
    """The same or, with equalities, a box around each point that nearly solves them."""
    e, limits = len(system.equalities), room(system)
    if not e:
        return as_points(ev, system, points)
    found, holds = _unsolved(as_boxes(system.limits, points), e), np.zeros(len(points), dtype=bool)
    if e > system.variables or not len(points):
        return found, holds
    alone = system.lifted(outputs=False)
    values, jacobian = (x[:, :e] for x in jets(alone, points))
    play = abs(points[..., None] - limits).min(axis=2) + _AT_A_LIMIT * radii(limits)
    pivots, normals = pivots_at(alone, jacobian, np.empty(0), play[:, : system.variables])
    doubt = _GROWTH * abs(values) + _ROUNDING * (abs(jacobian) @ abs(points)[..., None])[..., 0]
    halves = finite(abs(normals) @ doubt[..., None])[..., 0] + _LEAST_HALF * radii(limits)[pivots]
    middles, rows = np.take_along_axis(points, pivots, axis=1), np.arange(len(points))
    for _ in range(_ATTEMPTS):
        own = spans(middles - halves, middles + halves)[rows]
        held = found.boxes[rows, system.variables :]
        found.boxes[rows] = slices(alone, points[rows], pivots[rows], own, held)
        tiles, sound = proved(ev, alone, found.boxes[rows], pivots[rows], normals[rows])
        short = np.maximum(finite(tiles.offsets * [1, -1]), 0).max(axis=2)
        holds[rows] = sound & ~short.any(axis=1)
        halves[rows] += _GROWTH * short
        if not len(rows := rows[sound & ~holds[rows]]):
            break
    return Counting(found.boxes, pivots, normals), holds
