"""The grid on the outputs, in exact integers (proofs/rows.md).

Lengths are in units of 2^exponent, from the origin. A cell is a closed box, one unit long on the
last axis; a row is a line of cells along that axis. Cells are numbered row by row, and one number
is skipped between rows, so that no run spans two.
"""

import math
from fractions import Fraction

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats, Ints, ramps, spans
from verirange.kernel.claims import Grid
from verirange.kernel.geometry.runs import Runs, components, merged, overlaps
from verirange.kernel.require import require

EXTENT = 2**28
"""Units along an axis. With the quotas on rows and outputs, it keeps every integer in int64."""
EXPONENTS = range(-1074, 971)


def require_grid(grid: Grid, r: int) -> None:
    """Every corner of a cell is a double, and nothing computed from the grid overflows."""
    require(r <= quotas.PAVED_OUTPUTS, f"a grid has at most {quotas.PAVED_OUTPUTS} axes")
    fields = (grid.exponents, grid.origin, grid.strides, grid.shape)
    require(all(len(field) == r for field in fields), "the grid needs one axis per output")
    for exponent, origin, stride, count in zip(*fields, strict=True):
        require(exponent in EXPONENTS, "the grid's unit is beyond the doubles")
        require(abs(origin) <= 2**52, "the grid's origin is too far out for its unit")
        require(min(stride, count) > 0, "the grid has an axis with no cells")
        require(stride * count <= EXTENT, "the grid is too many units long")
    require(grid.strides[-1] == 1, "the grid's last stride is not 1")
    require(row_count(grid) <= quotas.GRID_ROWS, f"a grid has at most {quotas.GRID_ROWS:,} rows")


def require_few(runs: int) -> None:
    require(runs <= quotas.GRID_RUNS, f"a set of cells has at most {quotas.GRID_RUNS:,} runs")


def row_count(grid: Grid) -> int:
    return math.prod(grid.shape[:-1])


def pitches(grid: Grid) -> Ints:
    """How much a cell's number grows with one step along each axis."""
    return np.cumprod([1, grid.shape[-1] + 1, *grid.shape[-2:0:-1]][: len(grid.shape)])[::-1]


def indices(grid: Grid, numbers: Ints) -> Ints:
    """(n, r): the position of each numbered cell along each axis."""
    return np.stack(np.unravel_index(numbers, (*grid.shape[:-1], grid.shape[-1] + 1)), axis=1)


def all_cells(grid: Grid) -> Runs:
    starts = np.arange(row_count(grid)) * (grid.shape[-1] + 1)
    return Runs(starts, starts + grid.shape[-1])


def to_units(grid: Grid, values: Floats) -> tuple[Ints, Ints]:
    """The floor and the ceiling of coordinates (..., r), exact up to far beyond the grid."""
    with np.errstate(over="ignore", under="ignore"):
        scaled = np.clip(np.ldexp(values, -np.array(grid.exponents)), -(2.0**60), 2.0**60)
    scaled = np.where(scaled == 0, np.sign(values) / 2, scaled)  # what underflowed is not whole
    origin = np.array(grid.origin)
    return np.floor(scaled).astype(np.int64) - origin, np.ceil(scaled).astype(np.int64) - origin


def from_units(grid: Grid, units: Ints) -> Floats:
    values: Floats = np.ldexp((units + np.array(grid.origin)).astype(np.float64), grid.exponents)
    return values


def extent(grid: Grid) -> Floats:
    """The box that the cells fill."""
    lengths = np.multiply(grid.strides, grid.shape)
    return spans(from_units(grid, 0 * lengths), from_units(grid, lengths))


def cells_meeting(grid: Grid, boxes: Floats) -> tuple[Ints, Ints]:
    """The first and last index, on each axis, of the cells that meet a box, if the grid went on."""
    (_, lo), (hi, _) = to_units(grid, boxes[..., 0]), to_units(grid, boxes[..., 1])
    return (lo - 1) // grid.strides, hi // grid.strides


def cells_inside(grid: Grid, boxes: Floats) -> tuple[Ints, Ints]:
    (_, lo), (hi, _) = to_units(grid, boxes[..., 0]), to_units(grid, boxes[..., 1])
    return -(-lo // grid.strides), hi // grid.strides - 1


def run_holding(grid: Grid, runs: Runs, boxes: Floats) -> Ints:
    """For each box (n, r, 2), a run whose cells hold all of it, or -1."""
    (lo, _), (_, hi) = to_units(grid, boxes[..., 0]), to_units(grid, boxes[..., 1])
    first = lo // grid.strides
    last = np.maximum(first, (hi - 1) // grid.strides)
    fits = ((first >= 0) & (last < grid.shape)).all(axis=1)
    start, stop = (runs.locate((index * fits[:, None]) @ pitches(grid)) for index in (first, last))
    return np.where(fits & (start == stop), start, -1)


def connected(grid: Grid, runs: Runs) -> Ints:
    """A label per run. Runs with one label are joined by a chain of cells that share faces."""
    ones, others = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for pitch, count in zip(pitches(grid)[:-1], grid.shape, strict=False):
        below = np.flatnonzero(runs.starts // pitch % count < count - 1)
        one, other = overlaps(runs, runs.starts[below] + pitch, runs.stops[below] + pitch)
        ones.append(below[one])
        others.append(other)
    return components(len(runs.starts), np.concatenate(ones), np.concatenate(others))


def coarsened(grid: Grid, level: int) -> Grid:
    """Rows up to 2^level times as high on each axis. It is under 2·EXTENT units long."""
    factors = [*(min(2**level, count) for count in grid.shape[:-1]), 1]
    strides = tuple(stride * factor for stride, factor in zip(grid.strides, factors, strict=True))
    shape = tuple(-(-count // factor) for count, factor in zip(grid.shape, factors, strict=True))
    return Grid(grid.exponents, grid.origin, strides, shape)


def refined(coarse: Grid, grid: Grid, runs: Runs) -> Runs:
    """Cells of a coarsened grid, as the cells of the grid that they hold."""
    index, lengths = indices(coarse, runs.starts), runs.stops - runs.starts
    for axis, count in enumerate(grid.shape[:-1]):
        factor = coarse.strides[axis] // grid.strides[axis]
        index[:, axis] *= factor
        copies = np.minimum(factor, count - index[:, axis])
        require_few(int(copies.sum()))
        index, lengths = np.repeat(index, copies, axis=0), np.repeat(lengths, copies)
        index[:, axis] += ramps(copies)
    starts = index @ pitches(grid)
    return merged(starts, starts + lengths)


def corners(grid: Grid, runs: Runs, lo: Ints, hi: Ints) -> tuple[Ints, Ints]:
    """The lower and upper corner of each run, in units, cut down to the box from lo to hi."""
    lower = indices(grid, runs.starts) * grid.strides
    upper = lower + grid.strides
    upper[:, -1] = lower[:, -1] + runs.stops - runs.starts
    return np.maximum(lower, lo), np.minimum(upper, hi)


def volume(grid: Grid, runs: Runs, lo: Ints, hi: Ints) -> Fraction:
    """The exact volume of the cells within the box from lo to hi, given in units."""
    lower, upper = corners(grid, runs, lo, hi)
    sides = np.maximum(upper - lower, 0)
    # All but the rows at the box's faces are of full height. Lengths add up to less than 2^51.
    whole = (sides[:, :-1] == grid.strides[:-1]).all(axis=1)
    total = int(sides[whole, -1].sum()) * math.prod(grid.strides)
    total += sum(map(math.prod, sides[~whole & sides.all(axis=1)].tolist()))
    return total * Fraction(2) ** sum(grid.exponents)
