"""Whether a range's outer set meets a box, without turning cut cells into boxes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.claims import Grid
from verirange.kernel.geometry.cells import heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.require import meets, ordered
from verirange.kernel.rules.paving import Paving, common, in_units, off_grid


def outer_test(paving: Paving) -> Callable[[Floats], bool]:
    """A test that is False only for a box (r, 2) whose part in the window is all outside."""
    if isinstance(paving.sets, CutSets):
        return partial(_cuts_meet, paving.sets, paving.hull)
    outer = np.concatenate(paving.boxes(paving.sets))
    return lambda box: bool(meets(outer, box).all(axis=1).any())


def off_root(grid: Grid, box: Floats) -> Floats:
    """The part of a box that the cut cells on this grid do not hold, as boxes."""
    r = len(grid.shape)
    return off_grid(Grid(grid.exponents, grid.origin, (1,) * r, (EXTENT,) * r), box)


def _cuts_meet(sets: CutSets, hull: Floats, box: Floats) -> bool:
    grid, cells, normals = sets.layout
    if not ordered(box := common([box, hull])).all():
        return False
    if len(off_root(grid, box)):
        return True
    units = in_units(grid, box, inward=False)
    lo, hi = np.maximum(cells.corners, units[:, :1]), np.minimum(cells.far_corners, units[:, 1:])
    near = (lo <= hi).all(axis=0)
    bottom, top = heights(normals[:, near], lo[:, near], hi[:, near])
    least, most = sets.possible[:, near]
    return bool((np.maximum(bottom, least) <= np.minimum(top, most)).any())
