"""Which cells meet a polytope, and which lie inside one, in exact integers (proofs/rows.md)."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, ramps, take
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.arithmetic import arbs, downs, ups
from verirange.kernel.enclosures.ball import precision
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry.grid import cells_inside, cells_meeting, extent, pitches, require_few
from verirange.kernel.geometry.polytopes import Polytopes
from verirange.kernel.geometry.runs import NONE, Runs, merged, union
from verirange.kernel.require import require

_NORMAL_BITS = 29
_CHUNK_VISITS = 2**18


def rasterise(ev: Evaluator, grid: Grid, polytopes: Polytopes, *, inner: bool) -> Runs:
    """If `inner`, only cells that lie inside a polytope. If not, every cell that meets one."""
    chunks = [(grid, part, inner) for part in _chunks(grid, polytopes)]
    return gathered(ev.map(_merged_rows, chunks))


def gathered(sets: Iterable[Runs]) -> Runs:
    """Their union, held to the quota on runs while it grows."""
    total, pending = NONE, []
    for runs in sets:
        pending.append(runs)
        if sum(len(part.starts) for part in pending) > 4 * max(len(total.starts), _CHUNK_VISITS):
            total, pending = union([total, *pending]), []
            require_few(len(total.starts))
    return union([total, *pending])


def visits(grid: Grid, boxes: Floats) -> Ints:
    """How many rows each box spans."""
    return _clipped(grid, *cells_meeting(grid, boxes))[1]


def _chunks(grid: Grid, polytopes: Polytopes) -> list[Polytopes]:
    """Parts that each take about the same work. Neighbours go together, and merge early."""
    polytopes = take(polytopes, np.argsort(polytopes.boxes[:, 0, 0], kind="stable"))
    work = np.cumsum(visits(grid, polytopes.boxes) + 16)
    require(work[-1:].sum() <= quotas.GRID_VISITS, "the polytopes span too many rows of the grid")
    cuts = [*np.unique(work // _CHUNK_VISITS, return_index=True)[1], len(work)]
    return [take(polytopes, slice(a, b)) for a, b in pairwise(cuts)]


def _merged_rows(grid: Grid, polytopes: Polytopes, inner: bool) -> Runs:
    return merged(*rows(grid, polytopes, inner)[1:])


def rows(grid: Grid, polytopes: Polytopes, inner: bool) -> tuple[Ints, Ints, Ints]:
    """For each polytope and each row that it spans: the polytope, and a range of cell numbers."""
    first, last = (cells_inside if inner else cells_meeting)(grid, polytopes.boxes)
    (first, last), counts = _clipped(grid, first, last)

    def spread(values: Ints) -> Ints:
        return np.repeat(values, counts)

    index, rest = [], ramps(counts)
    for axis in range(len(grid.shape) - 2):
        rest, step = np.divmod(rest, spread(last[:, axis] - first[:, axis] + 1))
        index.append(spread(first[:, axis]) + step)
    if len(grid.shape) > 1:
        index.append(spread(first[:, -2]) + rest)
    start, stop = spread(first[:, -1]), spread(last[:, -1])
    normals, lo, hi = _integer_slabs(grid, polytopes, inner)
    for k in range(normals.shape[1]):
        base = sum(spread(normals[:, k, axis]) * along for axis, along in enumerate(index))
        slope = spread(normals[:, k, -1])
        start = np.maximum(start, -((base - spread(lo[:, k])) // slope))
        stop = np.minimum(stop, (spread(hi[:, k]) - base) // slope)
    keep = start <= stop
    row = sum(along[keep] * pitch for along, pitch in zip(index, pitches(grid), strict=False))
    return spread(np.arange(len(counts)))[keep], row + start[keep], row + stop[keep] + 1


def _clipped(grid: Grid, first: Ints, last: Ints) -> tuple[tuple[Ints, Ints], Ints]:
    """Ranges of indices cut down to the grid, and the number of rows in each."""
    first, last = np.maximum(first, 0), np.minimum(last, np.subtract(grid.shape, 1))
    counts = np.maximum(last - first + 1, 0)
    return (first, last), counts[:, :-1].prod(axis=1) * (counts[:, -1] > 0)


def _integer_slabs(grid: Grid, polytopes: Polytopes, inner: bool) -> tuple[Ints, Ints, Ints]:
    """Each slab as lo ≤ N·index ≤ hi, with N's last entry positive.

    If `inner`, a cell whose index passes lies in the slab. If not, one that meets the slab passes.
    """
    flip = polytopes.normals[..., -1:] < 0
    normals = np.where(flip, -polytopes.normals, polytopes.normals)
    offsets = np.where(flip, -polytopes.offsets[..., ::-1], polytopes.offsets)
    with precision():
        sizes = np.where(normals == 0, -4096, np.frexp(normals)[1] + np.array(grid.exponents))
        shift = _NORMAL_BITS - sizes.max(axis=2)
        whole = np.rint(np.ldexp(normals, shift[..., None] + grid.exponents)).astype(np.int64)
        whole[..., -1] = np.maximum(whole[..., -1], 1)
        moved = (arbs(normals) * arbs(extent(grid)[:, 0])).sum(axis=2)
        lo = (ups if inner else downs)(arbs(offsets[..., 0]) - moved)
        hi = (downs if inner else ups)(arbs(offsets[..., 1]) - moved)
        lo, hi = (
            np.clip(np.ldexp(x, shift), -(2.0**62), 2.0**62).astype(np.int64) for x in (lo, hi)
        )
    # Each entry of the normal is off by at most 1, and so is each offset.
    error = int(np.dot(grid.strides, grid.shape)) + 1
    whole *= grid.strides
    least, most = np.minimum(whole, 0).sum(axis=2), np.maximum(whole, 0).sum(axis=2)
    if inner:
        return whole, lo + error - least, hi - error - most
    return whole, lo - error - most, hi + error - least
