"""Inner and outer sets as runs of equal cells (proofs/rows.md).

These are the boxes that a result lists, and the geometry of a certificate that has no cut cells.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, spans, take
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import Evaluator, Mapper
from verirange.kernel.geometry import grid as cells
from verirange.kernel.geometry.polytopes import Polytopes, hull_of
from verirange.kernel.geometry.raster import rasterise
from verirange.kernel.geometry.runs import Runs, difference, intersection, union

COARSEST = 22


class RowSets(NamedTuple):
    grid: Grid
    inner: Runs
    outside: Runs

    @property
    def undecided(self) -> Runs:
        return difference(cells.all_cells(self.grid), union([self.inner, self.outside]))

    def classify(self, points: Floats) -> tuple[Bools, Bools]:
        """Which finite points (n, r) are inner, and which outside."""
        nudged = self.nudged(spans(points, points))
        inner, outside = (cells.run_holding(self.grid, runs, nudged) >= 0 for runs in self[1:])
        return inner, outside

    def nudged(self, points: Floats) -> Floats:
        """Points (n, r, 2), moved off the upper faces of inner cells and into those.

        The cell that holds the double below a point holds the point too: its corners are doubles.
        """
        result, below = points.copy(), np.nextafter(points, np.finfo(float).min)
        rows = np.flatnonzero(np.equal(*cells.to_units(self.grid, points[..., 0])).any(axis=1))
        for shift in product([[False], [True]], repeat=points.shape[1]):
            moved = np.where(shift, below[rows], points[rows])
            found = cells.run_holding(self.grid, self.inner, moved) >= 0
            result[rows[found]], rows = moved[found], rows[~found]
        return result

    def volume(self, _: Mapper, box: Ints, *, inner: bool) -> Fraction:
        """That of the inner or the outer set, within a box given in units."""
        runs = self.inner if inner else difference(cells.all_cells(self.grid), self.outside)
        return cells.volume(self.grid, runs, *box.T)


def combined(sets: Sequence[RowSets], pieces: int) -> RowSets:
    """A cell is inner if it is so for each of the first sets, and outside if so for any."""
    inner = intersection(one.inner for one in sets[:pieces])
    return RowSets(sets[0].grid, inner, union(one.outside for one in sets))


class RowRegions(NamedTuple):
    """The cells that meet no wall."""

    grid: Grid
    runs: Runs
    labels: Ints
    """The region of each run."""
    beyond: Ints
    """Regions that reach beyond the hull of the walls, and so are outside."""

    @property
    def number(self) -> int:
        return len(np.unique(self.labels))

    def holding(self, boxes: Floats) -> Ints:
        """For each box of outputs, a region that holds it, or -1."""
        return np.append(self.labels, -1)[cells.run_holding(self.grid, self.runs, boxes)]

    def cells(self, *regions: Ints) -> Runs:
        return take(self.runs, np.isin(self.labels, np.concatenate(regions)))


def regions_between(ev: Evaluator, grid: Grid, walls: Polytopes, coarseness: Ints) -> RowRegions:
    met = []
    for level in np.unique(coarseness).tolist():
        coarse = cells.coarsened(grid, level)
        runs = rasterise(ev, coarse, take(walls, coarseness == level), inner=False)
        met.append(cells.refined(coarse, grid, runs) if level else runs)
    runs = difference(cells.all_cells(grid), union(met))
    labels = cells.connected(grid, runs)
    first, last = cells.cells_meeting(grid, hull_of(walls.boxes))
    starts, ends = cells.indices(grid, runs.starts), cells.indices(grid, runs.stops - 1)
    sticks_out = (starts < first) | (ends > last)
    return RowRegions(grid, runs, labels, np.unique(labels[sticks_out.any(axis=1)]))
