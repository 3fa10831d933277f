"""Many small linear programs at once, by the dual simplex method."""

import numpy as np

from verirange.base.arrays import Floats
from verirange.search.points import finite

_MET, _PIVOT = 1e-14, 1e-11  # with rows of unit size: an excess that is none, and the least pivot


def maximise(gains: Floats, rows: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The most of gains·ε (n, m) with rows·ε ≤ limits (n, c, m), and ε within [-1, 1].

    Returns ε and the rows' multipliers. With no solution, those show that there is none.
    """
    n, c, m = rows.shape
    sizes = abs(rows).sum(axis=2)
    sizes = np.where(sizes > 0, sizes, 1.0)
    table = np.concatenate([rows / sizes[..., None], np.tile(np.eye(c), (n, 1, 1))], axis=2)
    costs, basis = np.pad(gains, [(0, 0), (0, c)]), np.tile(m + np.arange(c), (n, 1))
    corner = np.where(gains > 0, 1.0, -1.0)
    x = np.hstack([corner, (limits - (rows @ corner[..., None])[..., 0]) / sizes])
    lo, hi = np.repeat([[-1.0, 0.0], [1.0, np.inf]], [m, c], axis=1)

    live = np.arange(n)
    for _ in range(2 * (m + c)):
        basic = x[live[:, None], basis[live]]
        excess = basic - np.clip(basic, lo[basis[live]], hi[basis[live]])
        leaving = abs(excess).argmax(axis=1)
        excess = excess[np.arange(len(live)), leaving]
        live, leaving, excess = (part[abs(excess) > _MET] for part in (live, leaving, excess))
        if not len(live):
            break
        row = table[live, leaving]
        rising = row * excess[:, None] > 0
        movable = np.where(rising, x[live] < hi, x[live] > lo) & (abs(row) > _PIVOT)
        movable[np.arange(len(live)), basis[live, leaving]] = False
        entering = np.where(movable, abs(costs[live] / row), np.inf).argmin(axis=1)
        going = movable.any(axis=1)
        costs[live[~going], m:] = -abs(row[~going, m:])
        live, leaving, excess, row, entering = (
            part[going] for part in (live, leaving, excess, row, entering)
        )
        column, pivot = table[live, :, entering], row[np.arange(len(live)), entering]
        left = basis[live, leaving]
        x[live[:, None], basis[live]] -= column * (excess / pivot)[:, None]
        x[live, left] = np.where(excess > 0, hi[left], lo[left])
        x[live, entering] += excess / pivot
        row = row / pivot[:, None]
        table[live] -= column[..., None] * row[:, None]
        costs[live] -= costs[live, entering, None] * row
        table[live, leaving], basis[live, leaving] = row, entering
    return finite(x[:, :m]).clip(-1, 1), finite(np.maximum(-costs[:, m:], 0) / sizes)
