"""The part of a cell that a box of joints reaches: all below its faces (proofs/mechanisms.md)."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Ints, pick
from verirange.base.work import spend
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells, heights
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.mechanisms.joints import HALF, roots_below, squares_of
from verirange.kernel.mechanisms.windings import Surface, batches, quads_within, wound

_WORK_PER_BATCH, _WORK_PER_PAIR, _WORK_PER_VERTEX = 1_000_000, 10, 40
_PAIRS = 2**19  # of a cell and a patch, that are taken at once
_INSET, _INSET_BITS = np.array([[3], [5], [7]]), 10  # of a side, so that a ray seldom grazes


class Quads(NamedTuple):
    """Some that may meet some cells."""

    cells: Ints
    corners: Ints  # (corners, r, n)


def doubted_by(surface: Surface, cells: Cells, normals: Ints) -> Ints:
    """For each cell, a slab off which the box reaches all of it."""
    found = np.zeros((2, len(cells.keys)), dtype=np.int64)
    for part in parts_of(surface, len(cells.keys)):
        some, own = pick(cells, part), normals[:, part]
        floors = floors_of(surface, some, own, quads_in(surface, some))
        found[:, part] = doubted_above(surface, some, own, floors)
    return found


def parts_of(surface: Surface, count: int) -> list[slice]:
    size = _PAIRS // len(surface.spreads) + 1
    return [slice(i, i + size) for i in range(0, count, size)]


def _widened(surface: Surface, cells: Cells) -> tuple[Ints, Ints]:
    """From the root's middle. Only a quad that meets this box can have a true image in the cell."""
    return cells.corners - HALF - surface.slack, cells.far_corners - HALF + surface.slack


def quads_in(surface: Surface, cells: Cells) -> Iterator[Quads]:
    """All but those whose corners lie beyond one face of the widened cell."""
    lo, hi = (x.astype(surface.vertices.dtype) for x in _widened(surface, cells))
    spend(_WORK_PER_BATCH + _WORK_PER_PAIR * len(cells.keys) * len(surface.spreads))
    near = [*(surface.lo[:, None] <= hi[..., None]), *(surface.hi[:, None] >= lo[..., None])]
    for rows, patches in batches(surface, reduce(np.logical_and, near)):
        vertices, r = surface.vertices.take(patches, axis=1), len(lo)
        spend(_WORK_PER_VERTEX * vertices[0].size)
        least, most = (x[:, rows].reshape(r, -1, *[1] * (r - 1)) for x in (lo, hi))
        beyond = ((vertices < least) + 2 * (vertices > most).view(np.uint8)).view(np.uint8)
        codes = reduce(lambda code, own: 4 * code + own, beyond)
        pairs, corners = quads_within(vertices, codes)
        yield Quads(rows[pairs], corners)


def floors_of(surface: Surface, cells: Cells, normals: Ints, quads: Iterable[Quads]) -> Ints:
    """For each cell: no point of it within the slack of these quads' hulls is any lower."""
    found = np.full(len(cells.keys), FAR)
    spare = surface.slack * (roots_below(squares_of(normals)) + 3)
    for rows, corners in quads:
        own, points = normals.take(rows, axis=1), corners + HALF
        lo = np.maximum(points.min(axis=0) - surface.slack, cells.corners.take(rows, axis=1))
        hi = np.minimum(points.max(axis=0) + surface.slack, cells.far_corners.take(rows, axis=1))
        lowest = (points * own).sum(axis=1).min(axis=0) - spare[rows]
        np.minimum.at(found, rows, np.maximum(lowest, heights(own, lo, hi)[0]))
    return found


def doubted_above(surface: Surface, cells: Cells, normals: Ints, floors: Ints) -> Ints:
    """All that is below a cell's floor is reached, if the faces wind round one point of it."""
    insets = _INSET[: len(normals)] * cells.sides >> _INSET_BITS
    points = np.where(normals < 0, cells.far_corners - insets, cells.corners + insets)
    rows = np.flatnonzero((normals * points).sum(axis=0) < floors)
    rows = rows[wound(surface, points[:, rows] - HALF)]
    found = np.repeat(slabs.EVERYTHING, len(cells.keys), axis=1)
    found[0, rows] = floors[rows]
    return np.where(found[0] == FAR, slabs.NOTHING, found)
