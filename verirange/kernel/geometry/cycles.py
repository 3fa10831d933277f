"""Cycles of simplices, and how often one winds round a point, exactly (proofs/loops.md).

A cycle in r dimensions has `facets` (s, r), each the numbers of r vertices, and a sign for each.
"""

from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from verirange.base.arrays import Floats, Ints
from verirange.base.work import spend

_WORK_PER_FACET = 60_000


def is_closed(facets: Ints, signs: Ints) -> bool:
    """Whether the facets' own faces cancel. The vertices of each are in rising order."""
    r = facets.shape[1]
    faces = np.concatenate([np.delete(facets, i, axis=1) for i in range(r)])
    _, owners = np.unique(np.pad(faces, [(0, 0), (0, 1)]), axis=0, return_inverse=True)
    totals = np.zeros(len(faces), dtype=np.int64)
    np.add.at(totals, owners.ravel(), np.concatenate([(-1) ** i * signs for i in range(r)]))
    return not totals.any()


def winding(corners: Floats, signs: Ints, point: Floats) -> int:
    """The signed number of facets (s, r, r) that the ray from a point along the first axis meets.

    It is 0 if the ray may graze one.
    """
    around = ((corners.min(axis=1) <= point) & (point <= corners.max(axis=1)))[:, 1:].all(axis=1)
    total = 0
    for facet, sign in zip(corners[around].tolist(), signs[around].tolist(), strict=True):
        spend(_WORK_PER_FACET)
        rows = [[_exact(y) - _exact(x) for y, x in zip(row, point, strict=True)] for row in facet]
        rest = [row[1:] for row in rows]
        shares = {
            _sign((-1) ** i * fmpq_mat(rest[:i] + rest[i + 1 :]).det()) for i in range(len(rows))
        }
        if {-1, 1} <= shares:
            continue
        side = _sign(fmpq_mat(rows).det())
        if 0 in shares or side == 0:
            return 0
        total += sign * side * (side in shares)
    return total


def _exact(x: float) -> fmpq:
    return fmpq(*Fraction(x).as_integer_ratio())


def _sign(x: fmpq) -> int:
    return (x > 0) - (x < 0)
