"""Boxes follow a slanted surface in steps. The search leaves room in the gap for those."""

from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.kernel.geometry.cells import heights
from verirange.kernel.system import Limits
from verirange.search.cells.shares import slab_volumes
from verirange.search.cells.undecided import Undecided

_HANDY_ROWS = 2**17  # with more, boxes are slow to make and to use
_USUAL_ROOM = (0.18, 0.4)  # of the gap: the least and the most that is left so that they are handy
_NEARLY = 0.7  # of that room will do
_MOST_ROOM = 0.65  # where they need more, the boxes are given up
_MARGIN = 1.15  # on the estimate of the stairs
_BYTES_PER_ROW = 450
_STEP = 1 / 64  # of a cell's height, over which its cross-section is measured
_CUT_SHORT = 4 / 3  # the boxes of a result that falls short may have this many times its gap


class Aim(NamedTuple):
    asked: float
    enough: float
    """A gap for the cut cells at which their boxes can meet the one asked for, if any can."""
    best: float
    """The same, with the room that keeps the boxes few, unless only room is left to be made."""
    boxes: float
    """The gap that boxes should meet, if they are made of these cells."""

    @staticmethod
    def at(gap: float) -> "Aim":
        """With no room for boxes."""
        return Aim(gap, gap, gap, gap)


def aim_of(undecided: Undecided, inner: float, window: Limits, gap: float, memory: float) -> Aim:
    """`inner` is the inner volume in the grid's units, and `memory` is in bytes."""
    if window.flat:  # both volumes are 0, so any cells will do
        return Aim(gap, 1.0, 1.0, gap)
    doubt = float(undecided.volumes.sum())
    outer = (inner + doubt) or 1.0
    reached = doubt / outer
    rows = min(quotas.GRID_ROWS, memory / _BYTES_PER_ROW)
    room, handy = (_MARGIN * _stairs(undecided, count) / outer for count in (rows, _HANDY_ROWS))
    wanted = gap if reached <= gap else min(_CUT_SHORT * reached, (1 + reached) / 2)
    boxes = max(wanted, reached + room)
    if room > _MOST_ROOM * gap:
        return Aim(gap, gap, gap, boxes)
    handy = float(np.clip(handy, *np.multiply(gap, _USUAL_ROOM)))
    enough = gap - max(room, _NEARLY * handy)
    return Aim(gap, enough, enough if reached <= gap else gap - max(room, handy), boxes)


def _stairs(undecided: Undecided, rows: float) -> float:
    """About how much more is undecided on a grid with this many rows."""
    (_, cells, normals), r = undecided.layout, len(undecided.box)
    bottom, top = heights(normals, cells.corners, cells.far_corners)
    step = np.maximum((top - bottom) * _STEP, 1).astype(np.int64)
    planes = undecided.slabs.clip(bottom - 2 * step, top + 2 * step)
    layers = slab_volumes(cells, undecided.box, normals, np.array([planes - step, planes + step]))
    sections = layers.mean(axis=0) / (2 * step) * (undecided.borders | undecided.enclosed)
    row_heights = np.diff(undecided.box[:-1])[:, 0] / rows ** (1 / max(r - 1, 1))
    return float(row_heights @ abs(normals[:-1]) @ sections)
