"""What a mesh must keep clear of, as convex parts: the outer set, or all but the inner set."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, joined, spans, take
from verirange.kernel.claims import Grid
from verirange.kernel.geometry import grid as grids
from verirange.kernel.geometry.cells import heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.runs import difference
from verirange.kernel.require import ordered
from verirange.kernel.rules.paving import Paving, common, in_units, off_grid
from verirange.report.meshes.lattice import Lattice

_MARGIN = 2.0**-16  # of a cube: each part grows by this, far more than doubles can be off


class Parts(NamedTuple):
    """The points z of each box with n·z in its slab. Lengths are in cubes of a lattice."""

    boxes: Floats  # (n, 3, 2)
    normals: Floats  # (n, 3)
    slabs: Floats  # (n, 2)


def parts_of(paving: Paving, frame: Floats, lattice: Lattice, *, outer: bool) -> Parts:
    """Parts that hold the outer set in its frame, or else all of the lattice but the inner set."""
    grid, whole = paving.grid, _whole(paving)
    bounds = frame if outer else common([frame, paving.window.inward])
    kept = in_units(grid, bounds, inward=not outer).clip(0, whole[:, None])
    if outer:
        rest = off_grid(_grid_over(grid, spans(0, whole).astype(np.int64)), bounds)
    else:
        rest = off_grid(_grid_over(grid, kept), lattice.box)
    cells = _cells(paving, lattice, kept, outer=outer)
    boxes, normals, slabs = joined([cells, _uncut(lattice.in_cubes(rest))])
    growth = _MARGIN * np.array([-1, 1])
    return Parts(boxes + growth, normals, slabs + growth * abs(normals).sum(axis=1, keepdims=True))


def _whole(paving: Paving) -> Ints:
    """How many units the cells fill along each axis."""
    if isinstance(paving.sets, CutSets):
        return np.full(3, grids.EXTENT)
    return np.asarray(np.multiply(paving.grid.strides, paving.grid.shape))


def _grid_over(grid: Grid, box: Ints) -> Grid:
    """A grid that fills a box, which is given in its units."""
    lo, hi = box.T
    return Grid(grid.exponents, tuple(grid.origin + lo), (1, 1, 1), tuple(hi - lo))


def _uncut(boxes: Floats) -> Parts:
    return Parts(boxes, np.zeros((len(boxes), 3)), np.tile([-1.0, 1.0], (len(boxes), 1)))


def _cells(paving: Paving, lattice: Lattice, kept: Ints, *, outer: bool) -> Parts:
    """The parts that come from cells, cut down to a box in units."""
    sets, grid = paving.sets, paving.grid

    def in_cubes(lo: Ints, hi: Ints) -> Floats:
        return lattice.in_cubes(spans(grids.from_units(grid, lo), grids.from_units(grid, hi)))

    if not isinstance(sets, CutSets):
        runs = difference(grids.all_cells(grid), sets.outside if outer else sets.inner)
        boxes = in_cubes(*grids.corners(grid, runs, *kept.T))
        return _uncut(boxes[ordered(boxes).all(axis=1)])
    _, cells, normals = sets.layout
    lo, hi = np.maximum(cells.corners, kept[:, :1]), np.minimum(cells.far_corners, kept[:, 1:])
    (bottom, top), (least, most) = (
        heights(normals, lo, hi),
        sets.possible if outer else sets.doubted,
    )
    present = (lo <= hi).all(axis=0) & (np.maximum(bottom, least) <= np.minimum(top, most))
    slabs = spans(np.maximum(least, bottom) - 1, np.minimum(most, top) + 1)  # 1 for rounding
    units = np.exp2(grid.exponents)
    start = (lattice.origin / units - grid.origin) @ normals
    parts = Parts(in_cubes(lo.T, hi.T), normals.T * (lattice.sides / units), slabs - start[:, None])
    return take(parts, present)
