"""A set of states as the parts of its cells, to be looked up by box (proofs/stages.md)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, chained, pick
from verirange.kernel.geometry.cells import Cells, heights, keys_of
from verirange.kernel.geometry.grid import EXTENT, to_units
from verirange.kernel.geometry.polytopes import Solids
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import NORMAL_BITS, Pairs, Parts, batches, extents, hulls

_BATCH = 2**16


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
        means = _mean_normals(parts, owners, cells.levels - levels)
        normals = np.where(np.bincount(owners) == 1, parts.normals[:, firsts], means)
        slab = hulls(len(keys), owners, extents(parts, normals.take(owners, axis=1)))
        merged = Cells(keys, corners[:, firsts], levels[firsts])
        return Region(merged, Parts(*box_hulls(len(keys), owners, parts), normals, *slab))

    def within(self, lo: Ints, hi: Ints) -> tuple[Ints, Parts]:
        """Parts that hold the region's share of each box, and the box that each is of."""
        return self.meeting(lo, hi)[1:]

    def meeting(self, lo: Ints, hi: Ints) -> tuple[Ints, Ints, Parts]:
        """The same, after the cell that each is of."""
        return self._shares(boxes_meeting(self.cells, lo, hi), lo, hi)

    def in_batches(self, lo: Ints, hi: Ints, size: int = _BATCH) -> Iterator[tuple[Ints, Parts]]:
        """`within`, at most so many parts at a time."""
        return (self._shares(pairs, lo, hi)[1:] for pairs in batched(self.cells, lo, hi, size))

    def _shares(self, pairs: Pairs, lo: Ints, hi: Ints) -> tuple[Ints, Ints, Parts]:
        cells, boxes = pairs
        parts = pick(self.parts, cells)
        lo, hi = np.maximum(parts.lo, lo.take(boxes, 1)), np.minimum(parts.hi, hi.take(boxes, 1))
        rows = _not_empty(parts := parts._replace(lo=lo, hi=hi))
        return cells[rows], boxes[rows], pick(parts, rows)


def _mean_normals(parts: Parts, owners: Ints, scales: Ints) -> Ints:
    """For each owner, the mean normal of its cells' planes, by their areas. Any normal is sound.

    A cell's side is 2^scale times its owner's. Normals are first turned to agree with the largest.
    """
    bottom, top = heights(parts.normals, parts.lo, parts.hi)
    cut = (parts.least > bottom) | (parts.most < top)
    areas = np.ldexp(cut.astype(np.float64), scales * (len(parts.lo) - 1))
    order = np.lexsort((-areas, owners))
    largest = order[np.unique(owners[order], return_index=True)[1]]
    weights = areas * np.sign((parts.normals * parts.normals[:, largest[owners]]).sum(axis=0))
    sums = np.array([np.bincount(owners, weights * entry) for entry in parts.normals])
    means = sums / np.maximum(abs(sums).max(axis=0), 1)
    return np.asarray(np.rint(means * 2**NORMAL_BITS), dtype=np.int64)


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
    """Every pair of a cell and a box that meet."""
    return chained(list(_meetings(cells, lo, hi)))


def batched(cells: Cells, lo: Ints, hi: Ints, size: int) -> Iterator[Pairs]:
    """`boxes_meeting`, at most so many pairs at a time."""
    held = Pairs(*np.zeros((2, 0), dtype=np.int64))
    for pairs in _meetings(cells, lo, hi):
        held = chained([held, pairs])
        while len(held.cells) >= size:
            yield pick(held, slice(size))
            held = pick(held, slice(size, None))
    if len(held.cells):
        yield held


def _meetings(cells: Cells, lo: Ints, hi: Ints) -> Iterator[Pairs]:
    rows = np.flatnonzero((lo <= hi).all(axis=0))
    no_normals = np.zeros((0, len(lo), len(rows)), dtype=np.int64)
    no_offsets = no_normals[:, 0]
    boxes = Solids(lo.take(rows, 1), hi.take(rows, 1), no_normals, no_offsets, no_offsets)
    return (Pairs(found.cells, rows[found.solids]) for found, _ in batches(cells, boxes))
