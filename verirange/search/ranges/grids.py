"""Choosing a grid, and estimating on it how much is left undecided, and by what."""

import math

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, ramps, take
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import grid as cells
from verirange.kernel.geometry.raster import visits
from verirange.kernel.geometry.runs import Runs, intersection
from verirange.kernel.rules.covers import Polytopes
from verirange.kernel.rules.paving import common
from verirange.kernel.rules.regions import hull_of
from verirange.kernel.system import Limits
from verirange.search.points import finite

_CHUNK_SAMPLES = 2**16
_STRIDES = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]) % 1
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


def random_cells(rng: np.random.Generator, runs: Runs, count: int) -> Ints:
    totals = np.cumsum(runs.stops - runs.starts)
    places = rng.integers(totals[-1], size=count)
    run = np.searchsorted(totals, places, side="right")
    return np.asarray(runs.stops[run] - totals[run] + places, dtype=np.int64)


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


def overlap(
    ev: Evaluator, grid: Grid, polytopes: Polytopes, runs: Runs, samples: int, *, inner: bool
) -> Floats:
    """About how many cells of a set each polytope holds, if `inner`, or meets.

    It is judged from at most about this many of the rows that the polytope spans.
    """
    size = _CHUNK_SAMPLES // samples
    parts = [take(polytopes, slice(i, i + size)) for i in range(0, len(polytopes.boxes) + 1, size)]
    totals = np.append(0, np.cumsum(runs.stops - runs.starts))
    chunks = [(grid, part, runs, totals, samples, inner) for part in parts]
    return np.concatenate(list(ev.map(_overlap, chunks)))


def _overlap(
    grid: Grid, polytopes: Polytopes, runs: Runs, totals: Ints, samples: int, inner: bool
) -> Floats:
    (boxes, normals, offsets), sides = polytopes, cell_sides(grid)
    first, last = (cells.cells_inside if inner else cells.cells_meeting)(grid, boxes)
    first, last = np.maximum(first, 0), np.minimum(last, np.subtract(grid.shape, 1))
    lengths = np.maximum(last - first + 1, 0)[:, :-1]
    counts = np.minimum(lengths.prod(axis=1), samples)
    owner = np.repeat(np.arange(len(boxes)), counts)
    # Evenly along one axis, and by irrational strides along the others, from a varying start.
    turns = ramps(counts) + owner * _STRIDES[0] % 1
    shares = np.column_stack([turns / counts[owner], turns[:, None] * _STRIDES[: len(sides)] % 1])
    index = first[owner, :-1] + (shares[:, : len(sides) - 1] * lengths[owner]).astype(np.int64)
    start, stop = first[owner, -1] * 1.0, last[owner, -1] + 1.0
    steps, corner = normals * sides, cells.extent(grid)[:, 0] + sides / 2
    margin = abs(steps).sum(axis=2, keepdims=True) / 2 * ([1, -1] if inner else [-1, 1])
    offsets = offsets - (normals @ corner)[..., None] + margin
    for k in range(normals.shape[1]):
        step, lo, hi = steps[owner, k], offsets[owner, k, 0], offsets[owner, k, 1]
        base = (step[:, :-1] * index).sum(axis=1)
        one, other = (lo - base) / step[:, -1], (hi - base) / step[:, -1]
        start = np.fmax(start, np.where(lo <= hi, np.minimum(one, other), np.inf))
        stop = np.fmin(stop, np.maximum(one, other) + 1)
    hit = start < stop
    row = index[hit] @ cells.pitches(grid)[:-1]

    def below(columns: Floats) -> Floats:
        numbers = row + columns[hit].astype(np.int64)
        run = np.searchsorted(runs.starts, numbers)
        return np.asarray(totals[run] - np.maximum(runs.stops[run - 1] - numbers, 0) * (run > 0))

    found = (
        np.bincount(owner[hit], below(stop) - below(start), len(boxes)) if len(runs.starts) else 0.0
    )
    return np.asarray(found * lengths.prod(axis=1) / np.maximum(counts, 1))
