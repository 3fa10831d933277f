"""A set of states as the parts of its cells, to be looked up by box (proofs/stages.md)."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, pick
from verirange.kernel.geometry.cells import Cells, heights, keys_of
from verirange.kernel.geometry.grid import EXTENT, to_units
from verirange.kernel.geometry.polytopes import Solids
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import NORMAL_BITS, Pairs, Parts, extents, hulls, meetings


class Region(NamedTuple):
    """The union of the slabs of some cells."""

    cells: Cells
    parts: Parts

    @staticmethod
    def of(layout: Layout, slabs: Ints, hull: Floats | None = None) -> "Region":
        """With a `hull`, only the part in that box."""
        grid, cells, normals = layout
        lo, hi = cells.corners, cells.far_corners
        if hull is not None:
            lo = np.maximum(lo, to_units(grid, hull[:, 0])[0][:, None]).clip(0, EXTENT + 1)
            hi = np.minimum(hi, to_units(grid, hull[:, 1])[1][:, None]).clip(-1, EXTENT)
        parts = Parts(lo, hi, normals, *slabs)
        rows = _not_empty(parts)
        return Region(pick(cells, rows), pick(parts, rows))

    def merged(self, level: int) -> "Region":
        """A region that holds this one, with no cell below a level."""
        cells, parts = self
        levels = np.maximum(cells.levels, level)
        corners = cells.corners >> levels << levels
        keys, firsts, owners = np.unique(keys_of(corners), return_index=True, return_inverse=True)
        # Any normal is sound. This is the mean of those that lead out of a slab, by their areas.
        bottom, top = heights(parts.normals, parts.lo, parts.hi)
        ways = (parts.most < top).astype(int) - (parts.least > bottom)
        weights = ways * (cells.sides / (1 << levels)) ** (len(corners) - 1)
        sums = np.array([np.bincount(owners, weights * entry) for entry in parts.normals])
        normals = np.rint(sums / np.maximum(abs(sums).max(axis=0), 1) * 2**NORMAL_BITS).astype(
            np.int64
        )
        normals = np.where(np.bincount(owners) == 1, parts.normals[:, firsts], normals)
        slab = hulls(len(keys), owners, extents(parts, normals.take(owners, axis=1)))
        merged = Cells(keys, corners[:, firsts], levels[firsts])
        return Region(merged, Parts(*box_hulls(len(keys), owners, parts), normals, *slab))

    def within(self, lo: Ints, hi: Ints) -> tuple[Ints, Parts]:
        """Parts that hold the region's share of each box, and the box that each is of."""
        return self.meeting(lo, hi)[1:]

    def meeting(self, lo: Ints, hi: Ints) -> tuple[Ints, Ints, Parts]:
        """The same, after the cell that each is of."""
        cells, boxes = boxes_meeting(self.cells, lo, hi)
        parts = pick(self.parts, cells)
        lo, hi = np.maximum(parts.lo, lo.take(boxes, 1)), np.minimum(parts.hi, hi.take(boxes, 1))
        rows = _not_empty(parts := parts._replace(lo=lo, hi=hi))
        return cells[rows], boxes[rows], pick(parts, rows)


def box_hulls(count: int, owners: Ints, parts: Parts) -> tuple[Ints, Ints]:
    """For each owner, the least box around its parts' boxes."""
    ends = [hulls(count, owners, np.array(axis)) for axis in zip(parts.lo, parts.hi, strict=True)]
    lo, hi = np.swapaxes(ends, 0, 1)
    return lo, hi


def _not_empty(parts: Parts) -> Ints:
    bottom, top = heights(parts.normals, parts.lo, parts.hi)
    in_slab = np.maximum(parts.least, bottom) <= np.minimum(parts.most, top)
    return np.flatnonzero(in_slab & (parts.lo <= parts.hi).all(axis=0))


def boxes_meeting(cells: Cells, lo: Ints, hi: Ints) -> Pairs:
    rows = np.flatnonzero((lo <= hi).all(axis=0))
    none = np.zeros((0, len(rows)), dtype=np.int64)
    boxes = Solids(
        lo.take(rows, 1), hi.take(rows, 1), none.reshape(0, len(lo), len(rows)), none, none
    )
    found = meetings(cells, boxes)
    return Pairs(found.cells, rows[found.solids])
