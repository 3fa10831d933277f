"""Choosing the frame of a range, and the units in which its cells are measured."""

import math
from collections.abc import Sequence

import numpy as np

from verirange.base.arrays import Floats, Ints
from verirange.kernel.claims import Grid
from verirange.kernel.geometry.cells import finest
from verirange.kernel.geometry.grid import EXTENT, extent
from verirange.kernel.geometry.polytopes import hull_of
from verirange.kernel.rules.paving import common
from verirange.kernel.system import Limits
from verirange.search.points import finite

_MARGIN = 0.0107  # around the box; an odd share, so that round numbers do not fall on cells' faces
_USUAL = (0.02, 0.98)  # the quantiles of the samples that stand for a side with no end
_FARTHEST = 1e300
_ORIGIN_BITS = 50
_UNEVENNESS = 3  # an axis may have this many times the units of the shortest
_FEWEST_UNITS = 2**14  # are always left to it
_FEWEST_CELLS = 16  # an axis with room for fewer is as good as flat, and sets no example
_LEAST_UNIT = 1e-320


def grid_around(boxes: list[Floats], window: Limits, sampled: Floats, scale: Floats) -> Grid:
    """One row over the hull common to the sheets' walls or, where it has no end, most samples."""
    frame = hull = common([window.outward, *map(hull_of, boxes)])
    if not np.isfinite(hull).all():
        usual = np.quantile(sampled, _USUAL, axis=0).T if len(sampled) else np.zeros(hull.shape)
        usual = np.clip(usual, hull[:, :1], hull[:, 1:]) + scale[:, None] * [-1, 1]
        frame = finite(np.where(np.isfinite(hull), hull, usual))
    return grid_on(frame)


def grid_on(frame: Floats) -> Grid:
    axes = _axes(np.clip(frame, -_FARTHEST, _FARTHEST).tolist())
    return one_row(*zip(*axes, strict=True))


def one_row(exponents: Sequence[int], origin: Sequence[int], lengths: Sequence[int]) -> Grid:
    """A grid that is so many units long on each axis."""
    *others, last = lengths
    return Grid(tuple(exponents), tuple(origin), (*others, 1), (*[1] * len(others), last))


def _axes(sides: list[list[float]]) -> list[tuple[int, int, int]]:
    """Far from 0, doubles leave an axis few units. Cells are cubes, so the others follow suit."""
    lengths = (_axis(lo, hi, EXTENT)[2] for lo, hi in sides)
    resolved = (length for length in lengths if length >> finest(len(sides)) >= _FEWEST_CELLS)
    most = max(_UNEVENNESS * min(resolved, default=EXTENT), _FEWEST_UNITS)
    return [_axis(lo, hi, min(most, EXTENT)) for lo, hi in sides]


def _axis(lo: float, hi: float, most: int) -> tuple[int, int, int]:
    """The exponent of the unit, the origin, and the length of at most so many units."""
    length = (hi - lo) * (1 + 3 * _MARGIN)
    sizes = (length / most, max(abs(lo), abs(hi)) / 2**_ORIGIN_BITS, _LEAST_UNIT)
    exponent = math.frexp(max(sizes))[1]
    first, last = math.floor(math.ldexp(lo, -exponent)), math.ceil(math.ldexp(hi, -exponent))
    margin = int((last - first) * _MARGIN) + 2
    return exponent, first - margin, last - first + 2 * margin


def unit_volume(grid: Grid, scale: Floats) -> float:
    """The volume of one unit cube, in units of the scale. It is kept finite, and above 0."""
    return float(np.clip(np.ldexp(1.0, grid.exponents) / scale, 1e-36, 1e30).prod())


def sides_of(grid: Grid) -> Ints:
    return np.multiply(grid.strides, grid.shape)


def as_outputs(grid: Grid, points: Floats) -> Floats:
    """Points (r, n) in units, as outputs (n, r)."""
    return np.asarray(extent(grid)[:, 0] + np.ldexp(points.T, grid.exponents))
