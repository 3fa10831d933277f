"""Cubes of many sizes that fill a grid, listed along the Z-order curve (proofs/cells.md).

The root is the cube of side 2^TOP units at the grid's origin. A cell of level l has side 2^l, and
its children are the 2^r cubes of level l - 1 in it. Cells are closed.

Here and in the modules that build on this one, a table has its items along the last axis.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Ints
from verirange.kernel.require import require

TOP = 28
_KEY_BITS = 62
_TABLE_BITS = 14
_CHUNK = 2**13


class Cells(NamedTuple):
    """In rising order of their keys."""

    keys: Ints
    """Where each cell starts along the curve."""
    corners: Ints
    """(r, n): the lower corners, in units."""
    levels: Ints

    @property
    def sides(self) -> Ints:
        return 1 << self.levels

    @property
    def far_corners(self) -> Ints:
        return self.corners + self.sides

    @property
    def lengths(self) -> Ints:
        """How much of the curve each cell takes."""
        return _length(len(self.corners), self.levels)


def finest(r: int) -> int:
    """The least level. Below it, keys would overflow."""
    return max(TOP - _KEY_BITS // r, 0)


def _length(r: int, levels: Ints) -> Ints:
    return 1 << (r * (levels - finest(r)))


@cache
def _spaced(r: int) -> Ints:
    """Each small number, with r - 1 zeros put before each of its bits."""
    bits = np.arange(min(_TABLE_BITS, TOP - finest(r)))
    return np.asarray((np.arange(2 ** len(bits))[:, None] >> bits & 1) @ (1 << (r * bits)))


def keys_of(points: Ints) -> Ints:
    """The key of the finest cell at each point (r, n), for coordinates from 0 to 2^TOP - 1."""
    r = len(points)
    high, low = points >> (finest(r) + _TABLE_BITS), points >> finest(r) & (2**_TABLE_BITS - 1)
    spaced = _spaced(r)[low] | (_spaced(r)[high] << (r * _TABLE_BITS))
    return np.asarray((spaced << np.arange(r)[:, None]).sum(axis=0))


def cells_of(depths: Ints, r: int) -> Cells:
    """The cells that lie this far below the root, in order. They must fill it exactly."""
    require(depths.ndim == 1, "the depths of the cells are not a list")
    require(((depths >= 0) & (depths <= TOP - finest(r))).all(), "a cell's depth is out of range")
    levels = TOP - depths
    lengths, whole = _length(r, levels), int(_length(r, np.array(TOP)))
    stops = np.cumsum(lengths)  # it cannot overflow before it has passed `whole`
    require((stops <= whole).all() and whole in stops[-1:], "the cells do not fill the root")
    require((stops % lengths == 0).all(), "a cell is out of line with those before it")
    keys = stops - lengths
    corners = np.zeros((r, len(keys)), dtype=np.int64)
    for level in range(int(levels.min()), TOP):
        corners |= (keys >> (r * (level - finest(r)) + np.arange(r)[:, None]) & 1) << level
    return Cells(keys, corners, levels)


@cache
def child_offsets(r: int) -> Ints:
    """(r, 2^r): 1 where a child is the upper half of its parent on an axis, and else 0."""
    return np.arange(2**r) >> np.arange(r)[:, None] & 1


def children(cells: Cells, parents: Ints, numbers: Ints) -> Cells:
    """For each of the parents, its child with this number."""
    r, levels = len(cells.corners), cells.levels[parents] - 1
    steps = child_offsets(r).take(numbers, axis=1) << levels
    keys = cells.keys[parents] + numbers * _length(r, levels)
    return Cells(keys, cells.corners.take(parents, axis=1) + steps, levels)


def around(lo: Ints, hi: Ints) -> Cells:
    """For each box (r, n), the least cell that holds every cell's share of it; in no order."""
    first, last = np.clip(lo - 1, 0, 2**TOP - 1), np.clip(hi, 0, 2**TOP - 1)
    differing_bits = np.frexp((first ^ last).max(axis=0))[1].astype(np.int64)
    levels = np.maximum(differing_bits, finest(len(lo)))
    corners = first >> levels << levels
    return Cells(keys_of(corners), corners, levels)


def locate(cells: Cells, points: Ints) -> Ints:
    """For cells that fill the root: one that holds each point (r, n) of the root."""
    keys = keys_of(np.clip(points, 0, 2**TOP - 1))
    return np.searchsorted(cells.keys, keys, side="right") - 1


def chunked(cells: Cells) -> list[slice]:
    """Stretches of the curve, each of a size that suits a worker and its cache."""
    return [slice(i, i + _CHUNK) for i in range(0, max(len(cells.keys), 1), _CHUNK)]


def heights(normals: Ints, lo: Ints, hi: Ints) -> tuple[Ints, Ints]:
    """The least and the most of n·z over boxes, for normals (..., r, n)."""
    middle = (normals * (lo + hi)).sum(axis=-2)
    width = (abs(normals) * (hi - lo)).sum(axis=-2)
    return (middle - width) >> 1, (middle + width) >> 1
