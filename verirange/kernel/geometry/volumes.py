"""The volume of a box between two parallel planes, in Python's integers (proofs/cells.md)."""

import math

import numpy as np

from verirange.base.arrays import Array, Ints, groups
from verirange.kernel.geometry.cells import child_offsets, heights


def box_volumes(lo: Ints, hi: Ints) -> Array:
    return np.asarray(np.maximum(hi - lo, 0).astype(object).prod(axis=0))


def slab_volumes(lo: Ints, hi: Ints, normals: Ints, slabs: Ints) -> Array:
    """For boxes (r, n), the volume of the part in each slab, rounded up."""
    bottom, top = heights(normals, lo, hi)
    whole = (slabs[0] <= bottom) & (slabs[1] >= top)
    slabs = slabs.clip(bottom, top)
    found = np.zeros(lo.shape[1], dtype=object)
    found[whole] = box_volumes(lo[:, whole], hi[:, whole])
    cut = np.flatnonzero((lo < hi).all(axis=0) & ~whole & (slabs[0] < slabs[1]))
    for rows in (cut[group] for group in groups(normals[:, cut].T == 0)):
        slanted = normals[:, rows[0]] != 0
        widths, slopes = hi[:, rows] - lo[:, rows], abs(normals[:, rows][slanted])
        below, above = (_corner_sum(slopes * widths[slanted], x) for x in (slabs - bottom)[:, rows])
        numerators = (above - below) * widths[~slanted].astype(object).prod(axis=0)
        denominators = math.factorial(len(slopes)) * slopes.astype(object).prod(axis=0)
        found[rows] = -(-numerators // denominators)
    return found


def _corner_sum(rises: Ints, levels: Ints) -> Array:
    """Σ ±(level − the corner's height)^d over the corners below the level, for rises (d, n)."""
    d, total = len(rises), np.zeros(len(levels), dtype=object)
    for corner in child_offsets(d).T:
        depths = levels - corner @ rises
        rows = np.flatnonzero(depths > 0)
        powers = depths[rows].astype(object) ** d
        total[rows] += -powers if corner.sum() % 2 else powers
    return total
