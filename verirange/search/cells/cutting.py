"""Chooses the cut cells: from the root down, each is judged, and split if it loses much."""

from itertools import pairwise

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints, chained, pick
from verirange.kernel.enclosures.evaluator import Mapper
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import TOP, Cells, cells_of, children, finest, locate
from verirange.kernel.geometry.cuts import near
from verirange.kernel.geometry.polytopes import Solids
from verirange.kernel.geometry.slabs import Pairs
from verirange.search.cells.losses import Cut, Front, Task, judged
from verirange.search.trees import extremes

_FIRST_BITS = 6  # there are about 2 to this power cells to start with, or more
_SOLIDS_PER_FIRST_CELL = 32
_CHUNK_SOLIDS = 2**11
_BYTES_PER_ENTRY, _FEW_BYTES = 40, 2**26  # of a solid that is paired with a cell; and in any case
_PER_LEVEL = 3 / 4  # of the splits that are left, the most that one level may take


def cut(mapper: Mapper, task: Task) -> Cut:
    stocks = (task.walls, task.tiles)
    lo = np.hstack([stock.solids.lo for stock in stocks])
    hi = np.hstack([stock.solids.hi for stock in stocks])
    first, chunks = _first_cells(hi - lo), []
    work = np.bincount(locate(first, (lo + hi) // 2), minlength=len(first.keys))
    for part in _stretches(work):
        cells = pick(first, part)
        share = (work[part].sum() + 1) / (work.sum() + 1)
        walls, tiles = (stock.only(near(cells, stock.solids)) for stock in stocks)
        chunks.append((cells, task._replace(walls=walls, tiles=tiles, cells=task.cells * share)))
    return chained(list(mapper(_cut, chunks)))


def _stretches(work: Ints) -> list[slice]:
    """Runs of cells, each with about a chunk's worth of solids."""
    count = -(-work.sum() // _CHUNK_SOLIDS)
    starts = np.unique(np.cumsum(work) * count // (work.sum() + 1), return_index=True)[1]
    return [slice(start, stop) for start, stop in pairwise([*starts, len(work)])]


def _first_cells(sides: Ints) -> Cells:
    """Equal cells, no smaller than most solids, or else each of those would meet many."""
    r, count = sides.shape
    by_number = (count // _SOLIDS_PER_FIRST_CELL).bit_length()
    by_size = r * (TOP - int(sides.max(axis=0).sum() // max(count, 1)).bit_length())
    depth = max(min(by_number, by_size), _FIRST_BITS) // r
    return cells_of(np.full(2 ** (depth * r), depth), r)


def _cut(cells: Cells, task: Task) -> Cut:
    r, found = len(task.box), []
    walls, tiles = (slabs.meetings(cells, stock.solids) for stock in (task.walls, task.tiles))
    front = Front(cells, walls, tiles, np.zeros((task.sheets, len(cells.keys)), dtype=bool))
    splits_left = int(task.cells) // (2**r - 1)
    while len(front.cells.keys):
        level = judged(front, task)
        split = (level.losses > task.tolerance) & (level.levels > finest(r))
        split &= extremes(np.where(split, level.losses, 0), 0, int(splits_left * _PER_LEVEL))
        split &= _affordable(front, task, level.losses * split)
        splits_left -= int(split.sum())
        found.append(pick(level, np.flatnonzero(~split)))
        front = _below(front._replace(buried=level.buried), task, split)
    whole = chained(found)
    return pick(whole, np.argsort(whole.keys))


def _affordable(front: Front, task: Task, losses: Floats) -> Bools:
    """The cells that lose most, as far as their children's solids would fit in the memory."""
    r, order = len(task.box), np.argsort(-losses, kind="stable")
    pairs = np.bincount(np.append(front.walls.cells, front.tiles.cells), minlength=len(losses))
    sizes = np.zeros(len(losses))
    sizes[order] = np.cumsum(pairs[order]) * 2**r * _BYTES_PER_ENTRY * r * (r + 1)
    return sizes <= max(task.memory, _FEW_BYTES)


def _below(front: Front, task: Task, split: Bools) -> Front:
    """The children of the cells that are split."""
    count, parents = 2 ** len(task.box), np.flatnonzero(split)
    firsts = (np.cumsum(split) - 1) * count

    def passed_on(pairs: Pairs, solids: Solids, wanted: Bools) -> Pairs:
        pairs = pick(pairs, np.flatnonzero(wanted))
        if not len(pairs.cells):
            return pairs
        pairs, numbers, _ = slabs.descend(front.cells, solids, pairs)
        return Pairs(firsts[pairs.cells] + numbers, pairs.solids)

    exposed = ~front.buried[task.walls.sheets[front.walls.solids], front.walls.cells]
    return Front(
        children(front.cells, np.repeat(parents, count), np.tile(np.arange(count), len(parents))),
        passed_on(front.walls, task.walls.solids, split[front.walls.cells] & exposed),
        passed_on(front.tiles, task.tiles.solids, split[front.tiles.cells]),
        np.repeat(front.buried[:, parents], count, axis=1),
    )
