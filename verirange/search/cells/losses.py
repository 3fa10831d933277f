"""Gives cells their normals, and judges how much volume each loses by being no smaller.

A slot is a pair of a sheet and a cell. Sizes are shares of a cell's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells, child_offsets, heights
from verirange.kernel.geometry.polytopes import Solids
from verirange.kernel.geometry.slabs import Pairs, Parts
from verirange.search.cells.shares import maxima, slab_shares, sums, whole_normals, within

_THICK, _SMOTHERING = 1 / 16, 6  # of one wall in a cell, and of all of them together
_NEARLY_ALL = 0.999
_MOSTLY = 0.5
_TILE_BONUS = 16  # a thin wall that tiles nearly hide is worth more than its volume: it is seen


class Stock(NamedTuple):
    """The walls, or the tiles, of all sheets."""

    solids: Solids
    sheets: Ints

    @staticmethod
    def of(parts: Sequence[Solids]) -> "Stock":
        counts = [part.lo.shape[1] for part in parts]
        return Stock(chained(parts), np.repeat(np.arange(len(parts)), counts))

    def only(self, rows: Ints) -> "Stock":
        return Stock(pick(self.solids, rows), self.sheets[rows])

    def slots(self, pairs: Pairs, cells: int) -> Ints:
        return self.sheets[pairs.solids] * cells + pairs.cells


class Task(NamedTuple):
    walls: Stock
    tiles: Stock
    sheets: int
    box: Ints
    """(r, 2): where volume counts."""
    tolerance: float
    """A cell that loses more volume than this, in units, is split."""
    cells: float
    """About the most that there may be."""
    tile_weight: float
    """How much more it counts to lose volume that tiles hold."""
    memory: float
    """In bytes."""


class Front(NamedTuple):
    """Cells that are yet to be judged."""

    cells: Cells
    walls: Pairs
    tiles: Pairs
    buried: Bools
    """(sheets, n)"""


class Cut(NamedTuple):
    """Cells, and what the kernel will find in them."""

    keys: Ints
    corners: Ints
    levels: Ints
    normals: Ints
    walled: Ints
    """(sheets, 2, n)"""
    untiled: Ints
    """The same."""
    buried: Bools
    losses: Floats
    """About how much of the cell's undecided volume smaller cells would decide, in units."""

    @property
    def cells(self) -> Cells:
        return Cells(self.keys, self.corners, self.levels)


class _Walling(NamedTuple):
    """How the walls lie in each slot."""

    filled: Floats
    """Their volumes, added up, where volume counts."""
    thickest: Floats
    buried: Bools
    normals: Floats
    """(r, n): the mean of their normals, over all sheets."""
    slots: Ints
    """Of each part."""
    parts: Parts
    """Those in slots that are not buried."""

    def walled(self, normals: Ints) -> Ints:
        own = normals.take(self.slots % normals.shape[1], axis=1)
        found = slabs.hulls(self.filled.size, self.slots, slabs.extents(self.parts, own))
        found[:, self.buried.ravel()] = slabs.EVERYTHING
        return found.reshape(2, *self.filled.shape)


class _Tiling(NamedTuple):
    """How the tiles lie in each slot."""

    best: Floats
    """The most that one tile holds."""
    total: Floats
    slots: Ints
    """Of each pair."""
    pairs: Ints
    """Of each part."""
    parts: Parts

    def untiled(self, normals: Ints) -> Ints:
        own = normals.take(self.slots[self.pairs] % normals.shape[1], axis=1)
        by_pair = slabs.hulls(len(self.slots), self.pairs, slabs.extents(self.parts, own))
        return slabs.overlaps(self.best.size, self.slots, by_pair).reshape(2, *self.best.shape)


def judged(front: Front, task: Task) -> Cut:
    cells, walling = front.cells, _walling(front, task.walls, task.box)
    tiling = _tiling(front, task.tiles) if len(front.tiles.cells) else None
    normals = whole_normals(walling.normals)
    walled, (lo, hi) = walling.walled(normals), within(cells, task.box)
    bottom, top = heights(normals, cells.corners, cells.far_corners)
    thickness = (np.ptp(walled.clip(bottom, top), axis=0) + 1) / (top - bottom + 1)
    in_slab = slab_shares(lo, hi, normals, walled)
    solid = np.minimum(np.maximum(walling.thickest, walling.buried) / thickness, 1)
    losses = in_slab - np.minimum(walling.filled, in_slab * solid)
    untiled = np.broadcast_to(slabs.EVERYTHING[..., None], walled.shape)
    if tiling:
        untiled = tiling.untiled(normals)
        left = slab_shares(lo, hi, normals, slabs.common(walled, untiled))
        in_tiles = np.maximum(left - in_slab * (1 - np.minimum(tiling.total, 1)), 0)
        bonus = np.where((tiling.best > _MOSTLY) & (in_slab < _MOSTLY), _TILE_BONUS, 1)
        losses = np.maximum(np.minimum(losses, left), in_tiles * bonus * task.tile_weight)
    volumes = losses.max(axis=0) * (hi - lo).prod(axis=0, dtype=float)
    by_sheet = (walled.swapaxes(0, 1), untiled.swapaxes(0, 1))
    return Cut(*cells, normals, *by_sheet, walling.buried, volumes)


def _walling(front: Front, walls: Stock, box: Ints) -> _Walling:
    cells, pairs, shape = front.cells, front.walls, front.buried.shape
    slots = walls.slots(pairs, shape[1])
    parts = slabs.parts_of(cells, walls.solids, pairs)
    thickness, directions, areas = _shapes(parts, cells.sides[pairs.cells])
    volumes = _volumes(parts, *(corner.take(pairs.cells, axis=1) for corner in within(cells, box)))
    filled = np.where(front.buried, 1.0, sums(shape, slots, volumes))
    thickest = maxima(shape, slots, thickness)

    heavy = np.flatnonzero((volumes > _THICK) & (filled.ravel()[slots] > _SMOTHERING))
    hosts = pick(cells, pairs.cells[heavy])
    smothered = _all_corners(hosts, pick(parts, heavy), slots[heavy], shape)
    buried = front.buried | smothered | (thickest >= 1)
    weights = areas * (1 - _NEARLY_ALL * thickness)  # thin walls first
    mean = mean_normals(shape[1], pairs.cells, directions, weights)
    bare = np.flatnonzero(~buried.ravel()[slots])
    return _Walling(filled, thickest, buried, mean, slots[bare], pick(parts, bare))


def _shapes(parts: Parts, sides: Ints) -> tuple[Floats, Floats, Floats]:
    """How thick each part is, across which direction, and about how large its area is."""
    lo, hi, normals, least, most = parts
    widths = np.maximum(hi - lo, 1) / sides
    narrowest = widths.min(axis=0)
    steepness = abs(normals).sum(axis=0)
    slanted = np.where(steepness > 0, (most - least).clip(0) / steepness.clip(1) / sides, 1)
    axes = np.arange(len(lo))[:, None] == widths.argmin(axis=0)
    directions = np.where(slanted <= narrowest, normals / steepness.clip(1), axes)
    return np.minimum(slanted, narrowest), directions, widths.prod(axis=0) / narrowest


def _volumes(parts: Parts, near: Ints, far: Ints) -> Floats:
    """The share that each part fills of the box with these corners."""
    lo, hi = np.maximum(parts.lo, near), np.minimum(parts.hi, far)
    boxed = ((hi - lo).clip(0) / (far - near).clip(1)).prod(axis=0)
    slab = np.array([parts.least, parts.most])
    return np.asarray(boxed * slab_shares(lo, hi, parts.normals, slab))


def _all_corners(cells: Cells, parts: Parts, slots: Ints, shape: tuple[int, ...]) -> Bools:
    """The slots that have each corner in one of the parts."""
    found, (lo, hi, normals, least, most) = np.full(shape, len(slots) > 0), parts
    for offset in child_offsets(len(lo)).T if len(slots) else ():
        corners = cells.corners + offset[:, None] * cells.sides
        height = (normals * corners).sum(axis=0)
        boxed = ((lo <= corners) & (corners <= hi)).all(axis=0)
        found &= sums(shape, slots, boxed & (least <= height) & (height <= most)) > 0
    return found


def mean_normals(count: int, owners: Ints, normals: Floats, weights: Floats) -> Floats:
    """The weighted mean of each owner's normals, all turned the way of the heaviest."""
    leaders = np.zeros((len(normals), count))
    heaviest = weights == maxima((count,), owners, weights)[owners]
    leaders[:, owners[heaviest]] = normals[:, heaviest]
    weights = np.copysign(weights, (leaders.take(owners, axis=1) * normals).sum(axis=0))
    return np.array([sums((count,), owners, weights * entry) for entry in normals])


def _tiling(front: Front, tiles: Stock) -> _Tiling:
    shape = front.buried.shape
    slots = tiles.slots(front.tiles, shape[1])
    pairs, parts = slabs.beyond(front.cells, tiles.solids, front.tiles)
    lost = slab_shares(parts.lo, parts.hi, parts.normals, np.array([parts.least, parts.most]))
    kept = (1 - lost).clip(np.finfo(float).tiny, _NEARLY_ALL)
    held = np.exp(sums(slots.shape, pairs, np.log(kept)))
    return _Tiling(maxima(shape, slots, held), sums(shape, slots, held), slots, pairs, parts)
