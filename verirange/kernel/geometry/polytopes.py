"""Polytopes in doubles, and the same in a grid's integers (proofs/cells.md)."""

from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, spans
from verirange.kernel.claims import Grid, Tiles
from verirange.kernel.enclosures.arithmetic import arbs, downs, ups
from verirange.kernel.enclosures.ball import INF, precision
from verirange.kernel.geometry.grid import EXTENT, from_units, to_units
from verirange.kernel.require import ordered, require

SLAB_BITS = 26
FAR = 2**60
"""An offset beyond all that n·z reaches on a grid."""

FEW_NORMALS = 16
"""Past so many, the normals of a polytope count for more than all the rest of it."""

_TILE_MARGIN = 1 / 1024
_NO_SIZE = -4096  # below the exponent of any double in any unit


class Polytopes(NamedTuple):
    """Sets {y in the box : offsets bound normals·y}."""

    boxes: Floats  # (n, r, 2)
    normals: Floats  # (n, k, r)
    offsets: Floats  # (n, k, 2)


class Solids(NamedTuple):
    """Sets {z from lo to hi : least ≤ normals·z ≤ most}, in a grid's units."""

    lo: Ints  # (r, n)
    hi: Ints
    normals: Ints  # (k, r, n)
    least: Ints  # (k, n)
    most: Ints


def hull_of(boxes: Floats) -> Floats:
    """The least box around the boxes; its ends cross if there are none."""
    return spans(boxes[..., 0].min(axis=0, initial=INF), boxes[..., 1].max(axis=0, initial=-INF))


def plain(boxes: Floats) -> Polytopes:
    """Boxes as polytopes."""
    return Polytopes(boxes, np.zeros((len(boxes), 0, boxes.shape[1])), np.zeros((len(boxes), 0, 2)))


def stacked(*tables: Polytopes) -> Polytopes:
    """One table of them all, filled up with slabs that hold every point."""
    k = max(1, *(table.normals.shape[1] for table in tables))
    require(k <= quotas.WALL_NORMALS, f"a wall has at most {quotas.WALL_NORMALS} normals")
    boxes = np.concatenate([table.boxes for table in tables])
    entries = len(boxes) * k * (boxes.shape[1] + 2)
    require(k <= FEW_NORMALS or entries <= quotas.TABLE_ENTRIES, "its walls have too many normals")
    normals = np.zeros((len(boxes), k, boxes.shape[1]))
    offsets = np.tile([-INF, INF], (len(boxes), k, 1))
    start = 0
    for table in tables:
        count, own = table.normals.shape[:2]
        normals[start : start + count, :own] = table.normals
        offsets[start : start + count, :own] = table.offsets
        start += count
    return Polytopes(boxes, normals, offsets)


def tile_polytopes(tiles: Tiles) -> Polytopes:
    """Tiles, each cut down to a box that floats say is around it. A wrong box only loses cells."""
    with np.errstate(all="ignore"):
        scale = abs(tiles.normals).max(axis=1, keepdims=True, initial=0)
        usable = np.linalg.slogdet(tiles.normals / scale).sign != 0
        inverse = np.zeros(tiles.normals.shape)
        inverse[usable] = np.linalg.inv((tiles.normals / scale)[usable])
        terms = inverse[..., None] * tiles.offsets[:, None] / scale[:, 0, :, None, None]
        lo, hi = terms.min(axis=3).sum(axis=2), terms.max(axis=3).sum(axis=2)
        boxes = spans(lo - (hi - lo) * _TILE_MARGIN, hi + (hi - lo) * _TILE_MARGIN)
    return Polytopes(np.where(ordered(boxes)[..., None], boxes, 0.0), tiles.normals, tiles.offsets)


def solids_of(grid: Grid, polytopes: Polytopes, *, inner: bool) -> Solids:
    """Within the root cell: if `inner`, sets that lie in the polytopes, or else that hold them."""
    lo = to_units(grid, polytopes.boxes[..., 0])[inner].clip(-1, EXTENT + 1)
    hi = to_units(grid, polytopes.boxes[..., 1])[not inner].clip(-1, EXTENT + 1)
    anchors = (lo + hi) // 2
    normals, offsets = polytopes.normals, polytopes.offsets
    with precision():
        sizes = np.where(normals == 0, _NO_SIZE, np.frexp(normals)[1] + np.array(grid.exponents))
        shift = SLAB_BITS - sizes.max(axis=2)
        whole = np.rint(np.ldexp(normals, shift[..., None] + grid.exponents)).astype(np.int64)
        at_anchor = (arbs(normals) * arbs(from_units(grid, anchors))[:, None]).sum(axis=2)
        below = (ups if inner else downs)(arbs(offsets[..., 0]) - at_anchor)
        above = (downs if inner else ups)(arbs(offsets[..., 1]) - at_anchor)
        least, most = (np.ldexp(x, shift).clip(-FAR, FAR).astype(np.int64) for x in (below, above))
    # Each entry of a normal is off by at most a half, and each offset by at most 1.
    error = (abs(hi - lo) + 1).sum(axis=1, keepdims=True) // 4 + 2
    inward = error if inner else -error
    base = (whole * anchors[:, None]).sum(axis=2)
    table = (lo, hi, whole, base + least + inward, base + most - inward)
    return Solids(*(np.ascontiguousarray(np.moveaxis(column, 0, -1)) for column in table))
