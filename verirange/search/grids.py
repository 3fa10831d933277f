"""Choosing a grid, and estimating on it how much is left undecided, and by what."""

import math

import numpy as np

from verirange import quotas
from verirange.arrays import Floats, Ints, take
from verirange.kernel import grid as cells
from verirange.kernel.claims import Grid
from verirange.kernel.covers import Polytopes
from verirange.kernel.evaluator import Evaluator
from verirange.kernel.paving import common
from verirange.kernel.raster import chunks, rows, visits
from verirange.kernel.regions import hull_of
from verirange.kernel.runs import Runs, intersection
from verirange.kernel.system import Limits
from verirange.search.points import finite

_MARGIN = 2  # cells around the box, which join the outside into one region


def grid_around(
    boxes: list[Floats],
    window: Limits,
    sampled: Floats,
    scale: Floats,
    heights: Floats,
    most_rows: int,
) -> Grid:
    """A grid over the hull common to the sheets' walls or, where it has no end, most samples."""
    hull = common([window.outward, *map(hull_of, boxes)])
    usual = np.quantile(sampled, [0.02, 0.98], axis=0).T if len(sampled) else np.zeros(hull.shape)
    usual = np.clip(usual, hull[:, :1], hull[:, 1:]) + scale[:, None] * [-1, 1]
    frame = np.clip(finite(np.where(np.isfinite(hull), hull, usual)), -1e300, 1e300)
    while True:
        grid = _grid_over(frame, heights * scale[:-1], most_rows)
        if max(visits(grid, part).sum() for part in boxes) < quotas.GRID_VISITS / 2:
            return grid
        most_rows = cells.row_count(grid) // 2


def _grid_over(box: Floats, heights: Floats, most_rows: int) -> Grid:
    """A grid around a finite box, with rows of about these heights unless they are too many."""
    fewest = 1 if len(box) > 4 else 8
    counts = np.clip((box[:-1, 1] - box[:-1, 0]) / heights, fewest, most_rows)
    while np.prod(counts + 2 * _MARGIN + 2) > most_rows and counts.max() > fewest:
        counts = np.maximum(counts / 1.05, fewest)
    axes = [
        _axis(lo, hi, count) for (lo, hi), count in zip(box.tolist(), [*counts, 0], strict=True)
    ]
    return Grid(*zip(*axes, strict=True))


def _axis(lo: float, hi: float, count: float) -> tuple[int, int, int, int]:
    length = (hi - lo) * (1 + (2 * _MARGIN + 2) / count if count else 1.001)
    sizes = (length / cells.EXTENT, max(abs(lo), abs(hi)) / 2**50, 1e-320)
    exponent = math.frexp(max(sizes))[1]
    first, last = math.floor(math.ldexp(lo, -exponent)), math.ceil(math.ldexp(hi, -exponent))
    stride = max(math.ceil((last - first) / count), 1) if count else 1
    margin = _MARGIN * stride - stride // 3  # off the lattice, so that a flat wall takes one row
    return exponent, first - margin, stride, (last - first) // stride + 2 * _MARGIN + 1


def cell_sides(grid: Grid) -> Floats:
    return np.ldexp(np.array(grid.strides, dtype=np.float64), grid.exponents)


def size(runs: Runs) -> int:
    return int((runs.stops - runs.starts).sum())


def middles(grid: Grid, numbers: Ints) -> Floats:
    """The centres of the numbered cells."""
    return (
        cells.from_units(grid, cells.indices(grid, numbers) * grid.strides) + cell_sides(grid) / 2
    )


def staircase(grid: Grid, runs: Runs) -> Floats:
    """For each axis of rows, about how many cells a set loses to the steps of its boundary."""
    losses = []
    for pitch in cells.pitches(grid)[:-1]:
        shifted = Runs(runs.starts + pitch, runs.stops + pitch)
        losses.append(size(runs) - size(intersection([runs, shifted])))
    return np.array(losses, dtype=np.float64)


def overlap(ev: Evaluator, grid: Grid, polytopes: Polytopes, levels: Ints, runs: Runs) -> Floats:
    """About how many cells of a set each polytope meets, from one row in each 2^level."""
    result = np.zeros(len(levels))
    for level in np.unique(levels).tolist():
        coarse = cells.coarsened(grid, level)
        factors = np.floor_divide(coarse.strides, grid.strides)
        index = cells.indices(grid, runs.starts)
        # Which row stands for the others varies along the grid, so no direction is overlooked.
        sampled = (
            (index - (index // factors)[:, :-1].sum(axis=1, keepdims=True)) % factors == 0
        ).all(axis=1)
        starts = (index[sampled] // factors) @ cells.pitches(coarse)
        order = np.argsort(starts, kind="stable")
        sample = take(Runs(starts, starts + (runs.stops - runs.starts)[sampled]), order)
        parts = chunks(coarse, take(polytopes, levels == level))
        counts = ev.map(_overlap, [(coarse, part, sample) for part in parts])
        result[levels == level] = np.concatenate(list(counts)) * factors.prod()
    return result


def _overlap(grid: Grid, polytopes: Polytopes, runs: Runs) -> Floats:
    owners, starts, stops = rows(grid, polytopes, inner=False)
    totals, ends = np.append(0, np.cumsum(runs.stops - runs.starts)), np.append(0, runs.stops)

    def below(numbers: Ints) -> Ints:
        run = np.searchsorted(runs.starts, numbers)
        return np.asarray(totals[run] - np.maximum(ends[run] - numbers, 0))

    counts = np.bincount(owners, below(stops) - below(starts), len(polytopes.boxes))
    return counts.astype(np.float64)
