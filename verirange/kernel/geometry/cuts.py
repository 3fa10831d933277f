"""Inner and outer sets as cut cells (proofs/cells.md)."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Array, Bools, Floats, Ints, chained, pick, ramps, spans, take
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import Mapper
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import Cells, chunked, heights, locate
from verirange.kernel.geometry.grid import EXTENT, all_cells, indices, pitches
from verirange.kernel.geometry.polytopes import FAR, Polytopes, Solids, solids_of
from verirange.kernel.geometry.raster import gathered
from verirange.kernel.geometry.rows import RowSets
from verirange.kernel.geometry.runs import Runs, difference, merged
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.volumes import box_volumes, slab_volumes
from verirange.kernel.require import require

_CHUNK_POLYTOPES = 2**11
_CHUNK_ROWS = _CHUNK_POINTS = 2**15


class CutSets(NamedTuple):
    """In each cell: points beyond `doubted` are inner, and points beyond `possible` are outside."""

    layout: Layout
    doubted: Ints
    possible: Ints

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    def classify(self, points: Floats) -> tuple[Bools, Bools]:
        """Which finite points (n, r) are inner, and which outside."""
        if len(points) > _CHUNK_POINTS:
            parts = np.array_split(points, -(-len(points) // _CHUNK_POINTS))
            inner, outside = map(np.concatenate, zip(*map(self.classify, parts), strict=True))
            return inner, outside
        own, (bottom, top), holds = self.layout.place(spans(points, points))
        inner, outside = (
            holds & ((top < lo[own]) | (bottom > hi[own]))
            for lo, hi in (self.doubted, self.possible)
        )
        return inner, outside

    def cell_volumes(self, mapper: Mapper, box: Ints, *, inner: bool) -> Array:
        """In units: at most the inner, or at least the outer, volume of each cell within a box."""
        grid, cells, normals = self.layout
        box = box.clip(0, np.multiply(grid.strides, grid.shape)[:, None])
        lo, hi = np.maximum(cells.corners, box[:, :1]), np.minimum(cells.far_corners, box[:, 1:])
        table = (lo, hi, normals, self.doubted if inner else self.possible)
        chunks = [(*(x[..., part] for x in table), inner) for part in chunked(cells)]
        return np.concatenate(list(mapper(_volumes, chunks)))

    def volume(self, mapper: Mapper, box: Ints, *, inner: bool) -> Fraction:
        total = int(self.cell_volumes(mapper, box, inner=inner).sum())
        return total * Fraction(2) ** sum(self.grid.exponents)

    def in_rows(self, grid: Grid) -> RowSets:
        """The same sets, or a little less of each, on a grid with these units."""
        undecided = _rows_meeting(grid, self.layout, slabs.common(self.doubted, self.possible))
        rest = difference(all_cells(grid), undecided)
        # A run that meets nothing undecided is connected, so one of its corners tells what it is.
        strides = np.array(grid.strides)[:, None]
        corners = np.ascontiguousarray(indices(grid, rest.stops - 1).T) * strides
        on_root = (corners + strides <= EXTENT).all(axis=0)  # no wall is laid beyond it
        own = locate(self.layout.cells, corners)
        height = (self.layout.normals.take(own, axis=1) * corners).sum(axis=0)
        inner, outside = (
            on_root & ((height < lo[own]) | (height > hi[own]))
            for lo, hi in (self.doubted, self.possible)
        )
        return RowSets(grid, take(rest, inner), take(rest, outside))


def combined(sets: Sequence[CutSets], pieces: int) -> CutSets:
    """A point is inner if it is so for each of the first sets, and outside if so for any."""
    doubted = reduce(slabs.hull, (one.doubted for one in sets[:pieces]))
    return CutSets(sets[0].layout, doubted, reduce(slabs.common, (one.possible for one in sets)))


def _volumes(lo: Ints, hi: Ints, normals: Ints, slab: Ints, inner: bool) -> Array:
    within = slab_volumes(lo, hi, normals, slab)
    return np.asarray(box_volumes(lo, hi) - within) if inner else within


def in_units(mapper: Mapper, grid: Grid, polytopes: Polytopes, *, inner: bool) -> Solids:
    starts = range(0, max(len(polytopes.boxes), 1), _CHUNK_POLYTOPES)
    parts = (Polytopes(*(x[i : i + _CHUNK_POLYTOPES] for x in polytopes)) for i in starts)
    return chained(list(mapper(_in_units, [(grid, part, inner) for part in parts])))


def _in_units(grid: Grid, polytopes: Polytopes, inner: bool) -> Solids:
    return solids_of(grid, polytopes, inner=inner)


def near(cells: Cells, solids: Solids) -> Ints:
    """The solids whose boxes meet the least box around the cells."""
    lo = cells.corners.min(axis=1, keepdims=True, initial=FAR)
    hi = cells.far_corners.max(axis=1, keepdims=True, initial=-FAR)
    return np.flatnonzero(((solids.lo <= hi) & (solids.hi >= lo)).all(axis=0))


def lay(
    mapper: Mapper,
    layout: Layout,
    chosen: Ints,
    solids: Solids,
    *,
    inner: bool,
    blunt: bool = False,
) -> Ints:
    """For each chosen cell, the slab that `untiled` gives if `inner`, or else `met`."""
    cells, normals = pick(layout.cells, chosen), layout.normals.take(chosen, axis=1)
    parts, found, visits = chunked(cells), [], 0
    at_once = quotas.TABLE_ENTRIES // (sum(x.size for x in solids) + 1) + 1  # each may copy all
    for start in range(0, len(parts), at_once):
        chunks = [
            (
                some := pick(cells, part),
                normals[:, part],
                pick(solids, near(some, solids)),
                inner,
                blunt,
            )
            for part in parts[start : start + at_once]
        ]
        for slab, more in mapper(_lay, chunks):
            found.append(slab)
            visits += more
            _require_few(visits)
    return np.concatenate(found, axis=1)


def _lay(cells: Cells, normals: Ints, solids: Solids, inner: bool, blunt: bool) -> tuple[Ints, int]:
    rule, join = (
        (slabs.untiled, slabs.common) if inner else (partial(slabs.met, blunt=blunt), slabs.hull)
    )
    found, visits = slabs.EVERYTHING if inner else slabs.NOTHING, 0
    for pairs, more in slabs.batches(cells, solids):
        visits += more
        _require_few(visits)
        found = join(found, rule(cells, normals, solids, pairs))
    return found, visits


def _require_few(visits: int) -> None:
    require(visits <= quotas.CELL_VISITS, "the polytopes meet too many cells")


def _rows_meeting(grid: Grid, layout: Layout, slab: Ints) -> Runs:
    """Every cell of the grid that meets a slab."""
    _, cells, normals = layout
    bottom, top = heights(normals, cells.corners, cells.far_corners)
    kept = np.flatnonzero((slab[0] <= top) & (slab[1] >= bottom))
    strides, shape = np.array(grid.strides)[:, None], np.array(grid.shape)[:, None]
    lo, hi = cells.corners[:, kept], cells.far_corners[:, kept]
    parts = slabs.Parts(lo, hi, normals[:, kept], *slab[:, kept])
    first, last = np.maximum((lo - 1) // strides, 0), np.minimum(hi // strides, shape - 1)
    counts = np.maximum(last - first + 1, 0)[:-1]
    batches = _batches(counts.prod(axis=0))
    return gathered(_rows(grid, pick(parts, own), first[:, own], counts[:, own]) for own in batches)


def _batches(sizes: Ints) -> Iterator[slice]:
    starts = np.unique(np.cumsum(sizes) // _CHUNK_ROWS, return_index=True)[1]
    return (slice(a, b) for a, b in pairwise([*starts, len(sizes)]))


def _rows(grid: Grid, parts: slabs.Parts, first: Ints, counts: Ints) -> Runs:
    """`first` and `counts` say which rows each part spans."""
    owners = np.repeat(np.arange(len(parts.least)), counts.prod(axis=0))
    lo, hi, normals, least, most = pick(parts, owners)
    rest, row = ramps(counts.prod(axis=0)), np.zeros(len(owners), dtype=np.int64)
    for axis, (stride, pitch) in enumerate(zip(grid.strides[:-1], pitches(grid), strict=False)):
        rest, step = np.divmod(rest, counts[axis, owners])
        index = first[axis, owners] + step
        lo[axis] = np.maximum(lo[axis], index * stride)
        hi[axis] = np.minimum(hi[axis], (index + 1) * stride)
        row += index * pitch
    # Along the row, slope·z must lie from `least` to `most`, less what the other axes can add.
    bottom, top = heights(normals[:-1], lo[:-1], hi[:-1])
    least, most, slope = least - top, most - bottom, normals[-1]
    least, most = np.where(slope < 0, [-most, -least], [least, most])
    level = np.where((least <= 0) & (most >= 0), slabs.EVERYTHING, slabs.NOTHING)
    size = np.maximum(abs(slope), 1)
    start, stop = np.where(slope == 0, level, [-(-least // size), most // size])
    meets = (start <= hi[-1]) & (stop >= lo[-1])
    start = np.maximum(np.maximum(start, lo[-1]) - 1, 0)
    stop = np.minimum(np.minimum(stop, hi[-1]) + 1, grid.shape[-1])
    return merged((row + start)[meets], (row + stop)[meets])
