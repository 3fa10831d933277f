"""Rough volumes in floats, by which the search steers, and sums over the cells' facts."""

import math

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints
from verirange.kernel.geometry.cells import Cells
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import FAR
from verirange.kernel.geometry.slabs import NORMAL_BITS

_LEAST_RISE = 1e-3  # of the steepest: it keeps the cancellation within a double's digits


def slab_shares(lo: Ints, hi: Ints, normals: Ints, slabs: Ints) -> Floats:
    """The share of each box (r, n) in a slab. Up to three axes, it is nearly exact."""
    rises = abs(normals) * np.maximum(hi - lo, _LEAST_RISE) + _LEAST_RISE**3
    total, steepest, flattest = rises.sum(axis=0), rises.max(axis=0), rises.min(axis=0)
    c = flattest / steepest * (len(rises) > 2)
    b = np.minimum(total / steepest - 1 - c, 1)
    b, c = np.maximum(b, _LEAST_RISE), np.maximum(c, _LEAST_RISE)
    heights = (2 * slabs - (normals * (lo + hi)).sum(axis=0)) / (2 * total)
    depth = (0.5 - abs(heights)).clip(0) * (1 + b + c)  # from the nearer corner

    def cube(corner: Floats | float) -> Floats:
        past = np.maximum(depth - corner, 0)
        return np.asarray(past * past * past)

    beyond = (cube(0) - cube(1) - cube(b) - cube(c) + cube(b + c)) / (6 * b * c)
    below = np.where(heights < 0, beyond, 1 - beyond)
    whole = ~normals.any(axis=0) & (slabs[0] <= 0) & (slabs[1] >= 0)
    return np.asarray(np.maximum(below[1] - below[0], whole))


def within(cells: Cells, box: Ints) -> tuple[Ints, Ints]:
    """The corners of each cell's part in a box (r, 2)."""
    lo = np.maximum(cells.corners, box[:, :1])
    return lo, np.maximum(np.minimum(cells.far_corners, box[:, 1:]), lo)


def slab_volumes(cells: Cells, box: Ints, normals: Ints, slabs: Ints) -> Floats:
    """The volume of each cell's slab within a box, in units."""
    lo, hi = within(cells, box)
    return np.asarray(slab_shares(lo, hi, normals, slabs) * (hi - lo).prod(axis=0, dtype=float))


def inner_volume(sets: CutSets, box: Ints) -> float:
    _, cells, normals = sets.layout
    lo, hi = within(cells, box)
    volumes, (least, most) = (hi - lo).prod(axis=0, dtype=float), sets.doubted
    cut = np.flatnonzero((least <= most) & ((least > -FAR) | (most < FAR)))
    doubted = slab_shares(lo[:, cut], hi[:, cut], normals[:, cut], sets.doubted[:, cut])
    return float(volumes[least > most].sum() + volumes[cut] @ (1 - doubted))


def whole_normals(normals: Floats) -> Ints:
    sizes = np.maximum(abs(normals).max(axis=0), np.finfo(float).tiny)
    return np.asarray(np.rint(normals / sizes * 2**NORMAL_BITS), dtype=np.int64)


def sums(shape: tuple[int, ...], owners: Ints, values: Floats | Bools) -> Floats:
    """A table of this shape, with each value added to its owner's entry."""
    return np.bincount(owners, values, math.prod(shape)).reshape(shape).astype(np.float64)


def maxima(shape: tuple[int, ...], owners: Ints, values: Floats) -> Floats:
    """The same with each owner's largest value, or 0."""
    found = np.zeros(shape)
    np.maximum.at(found.reshape(-1), owners, values)
    return found
