"""Chooses cut cells for the walls of a loop and the edge of a union of polytopes."""

import math
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import Mapper
from verirange.kernel.geometry import cuts, slabs
from verirange.kernel.geometry.cells import (
    Cells,
    cells_of,
    child_offsets,
    children,
    finest,
    heights,
)
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import Polytopes, Solids
from verirange.kernel.geometry.sides import Layout, SideRegions
from verirange.kernel.geometry.slabs import Pairs
from verirange.search.cells.grids import as_outputs
from verirange.search.cells.shares import maxima, slab_shares, slab_volumes, whole_normals
from verirange.search.trees import extremes

_FIRST_DEPTH = 2
_THIN = 16  # a cell with walls that face each other has no inner part, so it counts for more


class Detail(NamedTuple):
    grid: Grid
    box: Ints
    """Where volume counts."""
    largest: float
    """A cell with an edge in it is split if it holds more of the outer set than this, in units."""
    cells: int
    """About the most that there may be."""


class _Laid(NamedTuple):
    keys: Ints
    corners: Ints
    levels: Ints
    normals: Ints


def laid(
    mapper: Mapper, detail: Detail, union: Polytopes, walls: Polytopes, known: CutSets | None
) -> Layout:
    """A cell that seems `known` to be inner is split only for walls."""
    r, stocks = len(detail.box), [_solids(mapper, detail.grid, x) for x in (union, walls)]
    cells = cells_of(np.full(2 ** (r * _FIRST_DEPTH), _FIRST_DEPTH), r)
    pairs, done, left = [slabs.meetings(cells, solids) for solids in stocks], [], detail.cells >> r
    while len(cells.keys):
        (outer, across), (inner, along) = map(_fullest, [cells] * 2, stocks, pairs)
        walled = np.bincount(pairs[1].cells, minlength=len(cells.keys)) > 0
        opposed = (inner.normals * along[:, pairs[1].cells]).sum(axis=0) < 0
        thin = np.bincount(pairs[1].cells, opposed, len(walled)) > 0
        normals = np.where(walled, along, across)
        slab = slabs.hulls(
            len(walled), pairs[0].cells, slabs.extents(outer, normals[:, pairs[0].cells])
        )
        volumes = slab_volumes(cells, detail.box, normals, slab)
        plain = _covered(cells, outer, pairs[0]) | _seems_inner(detail.grid, cells, known)
        sizes = (
            volumes * np.where(thin, _THIN, 1) * ((walled | ~plain) & (cells.levels > finest(r)))
        )
        split = (sizes > detail.largest) & extremes(sizes, 0, left // 2)
        done.append(pick(_Laid(*cells, normals), np.flatnonzero(~split)))
        pairs = [_passed_on(cells, split, *pair) for pair in zip(stocks, pairs, strict=True)]
        parents, left = np.flatnonzero(split), left - int(split.sum())
        cells = children(cells, np.repeat(parents, 2**r), np.tile(np.arange(2**r), len(parents)))
    whole = pick(every := chained(done), np.argsort(every.keys))
    return Layout(detail.grid, Cells(*whole[:3]), whole.normals)


def _solids(mapper: Mapper, grid: Grid, polytopes: Polytopes) -> Solids:
    """With the axes among their normals."""
    boxes, normals, offsets = polytopes
    axes = np.tile(np.eye(boxes.shape[1]), (len(boxes), 1, 1))
    faces = Polytopes(boxes, np.hstack([normals, axes]), np.hstack([offsets, boxes]))
    return cuts.in_units(mapper, grid, faces, inner=False)


def _fullest(cells: Cells, solids: Solids, pairs: Pairs) -> tuple[slabs.Parts, Ints]:
    """The pairs' parts, and for each cell the normal of the part that fills most of it."""
    lo, hi, facings, least, most = parts = slabs.parts_of(cells, solids, pairs)
    boxed = ((hi - lo).clip(0) / cells.sides[pairs.cells]).prod(axis=0)
    shares = boxed * slab_shares(lo, hi, facings, np.array([least, most]))
    fullest = shares == maxima(cells.keys.shape, pairs.cells, shares)[pairs.cells]
    normals = np.zeros(cells.corners.shape, dtype=np.int64)
    normals[:, pairs.cells[fullest]] = whole_normals(facings[:, fullest].astype(np.float64))
    return parts, normals


def _covered(cells: Cells, parts: slabs.Parts, pairs: Pairs) -> Bools:
    """Which cells lie in one solid."""
    bottom, top = heights(parts.normals, parts.lo, parts.hi)
    whole = (parts.hi - parts.lo == cells.sides[pairs.cells]).all(axis=0)
    holds = whole & (parts.least <= bottom) & (parts.most >= top)
    return np.bincount(pairs.cells, holds, len(cells.keys)) > 0


def _seems_inner(grid: Grid, cells: Cells, known: CutSets | None) -> Bools:
    if not known:
        return np.zeros(len(cells.keys), dtype=bool)
    r = len(cells.corners)
    places = np.vstack([child_offsets(r).T, np.full(r, 0.5)])
    points = (as_outputs(grid, cells.corners + place[:, None] * cells.sides) for place in places)
    return np.asarray(np.all([known.classify(own)[0] for own in points], axis=0))


def _passed_on(cells: Cells, split: Bools, solids: Solids, pairs: Pairs) -> Pairs:
    """The pairs of the children of the cells that are split."""
    pairs, numbers, _ = slabs.descend(
        cells, solids, pick(pairs, np.flatnonzero(split[pairs.cells]))
    )
    return Pairs(
        ((np.cumsum(split) - 1) << len(cells.corners))[pairs.cells] + numbers, pairs.solids
    )


def points_in(regions: SideRegions) -> Floats:
    """One in each of the largest regions that have a whole cell, and may be inside."""
    (grid, cells, _), labels = regions.layout, regions.labels[0]
    free = np.flatnonzero(np.greater(*regions.walled) & ~np.isin(labels, regions.beyond))
    free = free[np.argsort(-cells.levels[free], kind="stable")]
    rows = free[np.sort(np.unique(labels[free], return_index=True)[1])[: quotas.LOOP_SEEDS]]
    return as_outputs(grid, cells.corners[:, rows] + cells.sides[rows] / math.e)
