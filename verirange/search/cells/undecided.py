"""The part of a set of cut cells that is undecided: its volume, its kinds, and points of it."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, pick, spans
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.require import inside
from verirange.search.cells.grids import as_outputs
from verirange.search.cells.shares import slab_volumes, within
from verirange.search.points import finite


class Undecided(NamedTuple):
    """The cells that have undecided points."""

    layout: Layout
    box: Ints
    slabs: Ints
    volumes: Floats
    """In units."""
    borders: Bools
    """The cell has inner points on one side, and outside ones on the other."""
    enclosed: Bools
    """It has inner points on both."""

    @staticmethod
    def of(sets: CutSets, box: Ints) -> "Undecided":
        grid, cells, normals = sets.layout
        both = slabs.common(sets.doubted, sets.possible)
        rows = np.flatnonzero((both[0] <= both[1]) & np.less(*within(cells, box)).all(axis=0))
        cells, normals, both = pick(cells, rows), normals[:, rows], both[:, rows]
        bottom, top = heights(normals, cells.corners, cells.far_corners)
        inner, outside = (
            np.array([slab[0, rows] > bottom, slab[1, rows] < top])
            for slab in (sets.doubted, sets.possible)
        )
        sizes = slab_volumes(cells, box, normals, both)
        borders, enclosed = (inner[0] | inner[1]) & (outside[0] | outside[1]), inner[0] & inner[1]
        return Undecided(Layout(grid, cells, normals), box, both, sizes, borders, enclosed)

    def gap(self, inner: float, more: float) -> float:
        """Beside this inner volume, if so much more is undecided."""
        undecided = float(self.volumes.sum()) + more
        return undecided and 1 / (inner / undecided + 1)

    @property
    def areas(self) -> Floats:
        """Of the cells' faces, in units: about how much of a thin slab there is to be seen."""
        return np.asarray(self.layout.cells.sides ** (len(self.box) - 1.0))

    @property
    def boxes(self) -> Floats:
        """Of the cells, among the outputs."""
        grid, cells, _ = self.layout
        return spans(*(as_outputs(grid, x.astype(np.float64)) for x in within(cells, self.box)))

    def sample(self, rng: np.random.Generator, count: int, weights: Floats) -> Floats:
        """Outputs (count, r) in the cells' slabs, from cells drawn by weight."""
        grid, cells, normals = self.layout
        if not (count and weights.sum() > 0):
            return np.zeros((0, len(normals)))
        rows = rng.choice(len(weights), count, p=weights / weights.sum())
        lo, hi = within(pick(cells, rows), self.box)
        normals, points = normals[:, rows], rng.uniform(lo, hi)
        least, most = self.slabs[:, rows].clip(*heights(normals, lo, hi))
        wanted = least + rng.random(count) * (most - least)
        for _ in normals:  # each step that is stopped by a face leaves one axis fewer to move on
            height = (normals * points).sum(axis=0)
            away = np.where((least <= height) & (height <= most), 0, wanted - height)
            free = normals * np.where(normals * away > 0, points < hi, points > lo)
            points = np.clip(points + finite(free * away / (free**2.0).sum(axis=0)), lo, hi)
        return as_outputs(grid, points)


def undecided_at(sets: CutSets, box: Floats, points: Floats) -> Bools:
    inner, outside = sets.classify(finite(points))
    return np.asarray(~inner & ~outside & inside(spans(points, points), box).all(axis=1))
