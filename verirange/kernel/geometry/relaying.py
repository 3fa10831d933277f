"""Inner and outer sets of cut cells, laid on other cut cells (proofs/parts.md)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, chained, spans
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.evaluator import Mapper
from verirange.kernel.geometry import cuts, slabs
from verirange.kernel.geometry.cells import Cells, heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT, from_units, to_units
from verirange.kernel.geometry.polytopes import FAR, Polytopes, Solids
from verirange.kernel.geometry.slabs import Pairs, Parts
from verirange.kernel.require import require
from verirange.kernel.stages.states import Region, batched

_BATCH = 2**16


class Source(NamedTuple):
    """What some cut cells say of a set, or of its projection, in the units of another grid."""

    possible: Solids
    """Each holds the set's share of its own box. A box that is left out has none."""
    doubted: Solids | None
    """The same for the points that are not inner. A projection has none of these,"""
    tiles: Solids | None
    """but it has these, which lie in the set."""

    def outer_slabs(self, cells: Cells, normals: Ints) -> Ints:
        return _holding(cells, normals, self.possible)

    def inner_slabs(self, cells: Cells, normals: Ints) -> Ints:
        """For each cell, a slab off which every point is in the set."""
        if self.doubted is not None:
            return _holding(cells, normals, self.doubted)
        assert self.tiles is not None
        found = np.repeat(slabs.EVERYTHING, len(cells.keys), axis=1)
        for pairs in overlapping(cells, self.tiles):
            found = slabs.common(found, slabs.untiled(cells, normals, self.tiles, pairs))
        return found


def source_of(
    mapper: Mapper, sets: CutSets, hull: Floats, axes: Sequence[int], grid: Grid
) -> Source:
    """The set lies in the hull. The new grid has these of the old one's axes."""
    old, axes = sets.grid, list(axes)
    lo, hi = (from_units(old, np.full(len(hull), z)) for z in (0, EXTENT))
    on_root = ((hull[:, 0] > lo) & (hull[:, 1] < hi)).all()

    def moved(parts: Parts, *, inner: bool = False) -> Solids:
        return _in_units(mapper, old, axes, _projected(parts, axes), grid, inner=inner)

    off_root = _off_root(grid, spans(lo, hi), axes)
    possible = moved(Region.of(sets.layout, sets.possible).parts)
    possible = possible if on_root else chained([possible, off_root])
    if len(axes) < len(hull):
        return Source(possible, None, moved(_inner_sides(sets), inner=True))
    doubted = moved(Region.of(sets.layout, sets.doubted).parts)
    return Source(possible, chained([doubted, off_root]), None)


def _inner_sides(sets: CutSets) -> Parts:
    """The closed parts of the cells that lie off their doubted slabs by a unit."""
    lo, hi = sets.doubted
    below = np.array([np.full(len(lo), -FAR), lo - 1])
    above = np.array([np.where(lo <= hi, hi + 1, FAR), np.full(len(lo), FAR)])
    return chained([Region.of(sets.layout, side).parts for side in (below, above)])


def _projected(parts: Parts, axes: list[int]) -> Parts:
    """Exactly the parts' projections, for parts that are not empty."""
    lo, hi, normals, least, most = parts
    bottom, top = heights(normals, lo, hi)
    least, most = np.maximum(least, bottom), np.minimum(most, top)
    bottom, top = heights(*(np.delete(table, axes, axis=0) for table in (normals, lo, hi)))
    return Parts(lo[axes], hi[axes], normals[axes], least - top, most - bottom)


def _in_units(
    mapper: Mapper, old: Grid, axes: list[int], parts: Parts, new: Grid, *, inner: bool
) -> Solids:
    """Within the new root: if `inner`, sets that lie in the parts, or else that hold them."""
    exponents, origin = np.array(old.exponents)[axes], np.array(old.origin)[axes]
    if (tuple(exponents), tuple(origin)) == (new.exponents, new.origin):
        return Solids(parts.lo, parts.hi, parts.normals[None], parts.least[None], parts.most[None])
    boxes = spans(*(np.ldexp(z.T + origin, exponents) for z in (parts.lo, parts.hi)))
    with np.errstate(over="ignore"):
        normals = np.ldexp(parts.normals.T, -exponents)
    require(np.isfinite(normals).all(), "its unit is too small")
    base = origin.astype(object) @ parts.normals.astype(object)
    nearest = spans(*((base + end).astype(np.float64) for end in (parts.least, parts.most)))
    offsets = np.nextafter(nearest, [INF, -INF] if inner else [-INF, INF])
    bottom, top = heights(parts.normals, parts.lo, parts.hi)
    offsets[parts.least <= bottom, 0], offsets[parts.most >= top, 1] = -INF, INF
    polytopes = Polytopes(boxes, normals[:, None], offsets[:, None])
    return cuts.in_units(mapper, new, polytopes, inner=inner)


def _off_root(grid: Grid, root: Floats, axes: list[int]) -> Solids:
    """Half-spaces that hold the projections of all points that are not within the root."""
    r = len(root)
    halves = np.tile([-INF, INF], (2 * r, r, 1))
    halves[range(r), range(r), 1], halves[range(r, 2 * r), range(r), 0] = root.T
    lo = to_units(grid, halves[:, axes, 0])[0].T.clip(-2, EXTENT + 2)
    hi = to_units(grid, halves[:, axes, 1])[1].T.clip(-2, EXTENT + 2)
    level = np.zeros((1, 2 * r), dtype=np.int64)
    return Solids(lo, hi, np.zeros((1, *lo.shape), dtype=np.int64), level, level)


def overlapping(cells: Cells, solids: Solids) -> Iterator[Pairs]:
    """Every pair of a cell and a solid whose boxes share some volume."""
    wide, count = solids.hi - solids.lo > 1, 0
    for pairs in batched(cells, solids.lo + wide, solids.hi - wide, _BATCH):
        count += len(pairs.cells)
        require(count <= quotas.CELL_VISITS, "its cells meet too many others")
        yield pairs


def _holding(cells: Cells, normals: Ints, solids: Solids) -> Ints:
    """For each cell, a slab that holds its share of the solids that overlap it."""
    found = np.repeat(slabs.NOTHING, len(cells.keys), axis=1)
    for pairs in overlapping(cells, solids):
        found = slabs.hull(found, slabs.met(cells, normals, solids, pairs))
    return found
