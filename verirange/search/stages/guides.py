"""About how far each point is from the edge of a set of states, in floats and in a grid's units."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.geometry.cells import Cells, heights, locate
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.geometry.sides import Layout
from verirange.search.points import finite
from verirange.search.vectors import lengths_of, unit

_MOST_PATCHES = 2000  # among which each cell's nearest is sought
_BATCH = 2**10
_OVERLAP = 1.5  # times its radius, a patch reaches into its neighbours
_ALIKE = -0.5  # the least cosine at which a patch's facing stands for the way to it


class Patches(NamedTuple):
    """Discs that lie in a region's edge."""

    middles: Floats  # (r, n)
    normals: Floats  # (r, n): of length 1, and out of the region
    radii: Floats

    def ways_to(self, points: Floats) -> Floats:
        """From the nearest point of the patch at each position."""
        ways = points - self.middles
        aside = ways - self.normals * (self.normals * ways).sum(axis=0)
        radii = _OVERLAP * self.radii
        return np.asarray(ways - aside * (radii / np.maximum(lengths_of(aside), radii)))


class Bearings(NamedTuple):
    distances: Floats
    """Below 0 inside."""
    normals: Floats
    """The direction in which they grow."""
    facings: Floats
    """The way out at the nearest part of the edge."""


class Guide(NamedTuple):
    """A set, by a patch of its edge for each cell: the cell's own, or else the nearest."""

    cells: Cells
    patches: Patches
    widths: Floats
    """How far behind its own patch a cell's slab ends."""
    signs: Ints
    """1 for a cell with no point of the region, -1 for one that is all in it, and else 0."""
    inverted: bool
    """The set is all but the region."""

    def bearings(self, points: Floats) -> Bearings:
        """For points (r, n). Beyond the root cell there is nothing of the set."""
        near = finite(points).clip(0, EXTENT)
        found = self._in_region(near)
        if self.inverted:
            found = Bearings(*(-table for table in found))
        if not (off := (points != near).any(axis=0)).any():
            return found
        ways = points - near + found.normals * np.maximum(found.distances, 0)
        beyond = Bearings(lengths_of(ways), unit(ways), found.facings)
        return Bearings(*(np.where(off, *pair) for pair in zip(beyond, found, strict=True)))

    def _in_region(self, points: Floats) -> Bearings:
        own = locate(self.cells, points.astype(np.int64))
        (middles, normals, _), signs = pick(self.patches, own), self.signs[own]
        ahead = (normals * (points - middles)).sum(axis=0)
        behind = -ahead - self.widths[own]
        facings = normals * np.where(ahead > behind, 1, -1)
        found = Bearings(np.maximum(ahead, behind), facings, facings.copy())
        if len(rows := np.flatnonzero(signs)):
            far = self._from_afar(points[:, rows], own[rows], signs[rows])
            for table, part in zip(found, far, strict=True):
                table[..., rows] = part
        return found

    def _from_afar(self, points: Floats, own: Ints, signs: Ints) -> Bearings:
        """By the cell's patch, or by that of the cell where its plane passes the point."""
        first = pick(self.patches, own)
        feet = points - first.normals * (first.normals * (points - first.middles)).sum(axis=0)
        second = pick(self.patches, locate(self.cells, feet.clip(0, EXTENT).astype(np.int64)))
        one, other = first.ways_to(points), second.ways_to(points)
        nearer = lengths_of(one) < lengths_of(other)
        ways = np.where(nearer, one, other)
        facings = np.where(nearer, first.normals, second.normals)
        straight = signs * unit(ways)
        alike = (straight * facings).sum(axis=0) > _ALIKE
        return Bearings(signs * lengths_of(ways), straight, np.where(alike, facings, straight))


def guide_of(layout: Layout, slabs: Ints, *, inverted: bool) -> Guide:
    """The region is that of the slabs."""
    _, cells, normals = layout
    bottom, top = heights(normals, cells.corners, cells.far_corners)
    empty = np.maximum(slabs[0], bottom) > np.minimum(slabs[1], top)
    lower, upper = np.array([slabs[0] > bottom, slabs[1] < top]) & ~empty
    signs, lengths = np.select([empty, lower | upper], [1, 0], -1), lengths_of(normals)
    widths = np.where(lower & upper, finite((slabs[1] - slabs[0]) / lengths), np.inf)

    below, above = np.flatnonzero(lower), np.flatnonzero(upper)
    planes = chained(
        [
            _planes(pick(cells, below), -normals[:, below], -slabs[0, below]),
            _planes(pick(cells, above), normals[:, above], slabs[1, above]),
        ]
    )
    steps = _steps(cells, empty, np.flatnonzero(signs < 0))
    if len(planes.radii):  # a step's own normal is that of a cell's face, and says nothing
        steps = steps._replace(normals=_nearest(planes, steps.middles).normals)
    every, uncut = chained([planes, steps]), np.flatnonzero(signs)
    if not len(every.radii):  # there is no edge, so a point far off stands for it
        none = np.zeros((len(normals), 1))
        every = Patches(none - EXTENT, none, np.ones(1))
    middles = cells.corners[:, uncut] + cells.sides[uncut] / 2
    positions = np.zeros(len(signs), dtype=np.int64)
    for rows, first in ((below, 0), (above, len(below)), (uncut, len(planes.radii))):
        positions[rows] = first + np.arange(len(rows))
    own = pick(chained([planes, _nearest(every, middles)]), positions)
    return Guide(cells, own, widths, signs, inverted)


def _planes(cells: Cells, normals: Ints, offsets: Ints) -> Patches:
    """The patch of each plane in its cell, around the point where a diagonal crosses it."""
    bottom, top = heights(normals, cells.corners, cells.far_corners)
    along = finite((offsets - bottom) / (top - bottom)).clip(0, 1)
    shares = np.select([normals > 0, normals < 0], [along, 1 - along], 0.5)
    return Patches(cells.corners + shares * cells.sides, unit(normals), cells.sides / 2)


def _steps(cells: Cells, empty: Bools, whole: Ints) -> Patches:
    """The faces at which cells that are all in the region meet empty ones."""
    own, r = pick(cells, whole), len(cells.corners)
    ways = np.concatenate([np.eye(r), -np.eye(r)])[..., None]
    middles = np.concatenate(list(own.corners + own.sides * (1 + ways) / 2), axis=1)
    normals = np.concatenate(list(ways + 0 * own.corners), axis=1)
    exposed = np.flatnonzero(empty[locate(cells, (middles + normals).astype(np.int64))])
    return pick(Patches(middles, normals, np.tile(own.sides / 2, 2 * r)), exposed)


def _nearest(patches: Patches, points: Floats) -> Patches:
    """For each point, a patch that is about the nearest."""
    stride = len(patches.radii) // _MOST_PATCHES + 1
    some = pick(patches, slice(None, None, stride))
    squares = (some.middles**2).sum(axis=0) / 2
    parts = np.array_split(points, points.shape[1] // _BATCH + 1, axis=1)
    nearest = [(squares - part.T @ some.middles).argmin(axis=1) for part in parts]
    found = pick(some, np.concatenate(nearest))
    return found._replace(radii=found.radii * stride ** (1 / max(len(points) - 1, 1)))
