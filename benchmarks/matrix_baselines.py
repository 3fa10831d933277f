"""What the sub-matrix searches are measured against. Each returns the rank that it finds."""

import math
from collections.abc import Iterator

import numpy as np
from pysat.formula import IDPool
from pysat.pb import EncType, PBEnc
from pysat.solvers import Minicard
from scipy.optimize import Bounds, LinearConstraint, milp

from verirange.base.arrays import Array, Floats
from verirange.kernel.rules.matrices import RankClaim
from verirange.model.matrix import IntervalMatrix
from verirange.submatrix import dominant
from verirange.submatrix.matching import smallest_cover
from verirange.submatrix.task import Task, prepare

MU = 1e-2
"""The paper's margin, which stands for a strict inequality."""

TRIES, BATCH = 500, 25


def big_m_dominant(matrix: IntervalMatrix) -> int:
    """The paper's program for strict dominance, with −μ, on the matrix and on its transpose."""
    return max(_big_m(mig, mag, np.ones_like(mig)) for mig, mag in _orientations(matrix))


def big_m_h_matrix(matrix: IntervalMatrix) -> int:
    """The paper's program for H-matrices with the scaling 1/mig. Entries with mig 0 are barred."""
    return max(
        _big_m(mig, mag, np.divide(1, mig, out=np.zeros_like(mig), where=mig > 0))
        for mig, mag in _orientations(matrix)
    )


def algorithm_4(matrix: IntervalMatrix) -> int:
    """Random sub-matrices from the largest size down, with room for the error of the inverse."""
    mid, rad = _floats(matrix)
    rng = np.random.default_rng(0)
    for size in range(min(mid.shape), 0, -1):
        for _ in range(TRIES // BATCH):
            rows, columns = (rng.random((BATCH, n)).argsort()[:, :size] for n in mid.shape)
            block = rows[:, :, None], columns[:, None, :]
            regular = np.linalg.det(mid[block]) != 0
            centres, radii = mid[block][regular], rad[block][regular]
            spread = np.abs(np.linalg.inv(centres)) @ (radii + 1e-14 * np.abs(centres))
            if (np.abs(np.linalg.eigvals(spread)).max(axis=1) < 1).any():
                return size
    return 0


def eager_dominant(matrix: IntervalMatrix) -> int:
    """The test `dominant` with every weighted inequality encoded before the first solve."""
    task = prepare(matrix, math.inf, seed=0, tries=TRIES)
    claim = RankClaim((), (), *smallest_cover(task.mig > 0))
    *_, claim = claim, *dominant.greedy(task, claim)
    *_, claim = claim, *dominant.both_ways(_eager, task, claim)
    return claim.rank


def _floats(matrix: IntervalMatrix) -> tuple[Floats, Floats]:
    lo, hi = np.array(matrix.lo, dtype=float), np.array(matrix.hi, dtype=float)
    return (lo + hi) / 2, (hi - lo) / 2


def _orientations(matrix: IntervalMatrix) -> list[tuple[Floats, Floats]]:
    mid, rad = _floats(matrix)
    mig, mag = np.maximum(np.abs(mid) - rad, 0), np.abs(mid) + rad
    return [(mig, mag), (mig.T, mag.T)]


def _big_m(mig: Floats, mag: Floats, scale: Floats) -> int:
    """Maximise Σx where x_kl = 1 implies Σ_{i≠k} Σ_j x_ij·mag_il·scale_ij ≤ mig_kl·scale_kl − μ."""
    height, width = mig.shape
    weights = np.einsum("ki,il,ij->klij", 1 - np.eye(height), mag, scale)
    big = weights.max(axis=3).sum(axis=2).ravel()  # the least M that switches each one off
    dominance = weights.reshape(mig.size, -1) + np.diag(big + MU - (mig * scale).ravel())
    towers = np.vstack([np.repeat(np.eye(height), width, 1), np.tile(np.eye(width), height)])
    result = milp(
        -np.ones(mig.size),
        integrality=1,
        bounds=Bounds(0, (mig > 0).ravel()),
        constraints=[LinearConstraint(dominance, ub=big), LinearConstraint(towers, ub=1)],
    )
    return round(-float(result.fun))


def _eager(task: Task, mig: Array, mag: Array, claim: RankClaim) -> Iterator[dominant.Diagonal]:
    """As BDDs, the quickest of the encodings tried. Hopeless entries are skipped here too."""
    size, width = claim.rank + 1, mag.shape[1]
    if size > task.ceiling(claim):
        return
    pool = IDPool()
    chosen = [pool.id(j) for j in range(width)]
    hopeful = mig > np.sort(mag, axis=1)[:, : size - 1].sum(axis=1, keepdims=True)
    with Minicard() as solver:
        for j in range(width):
            rows = np.flatnonzero(hopeful[:, j]).tolist()
            solver.add_clause([-chosen[j], *(pool.id((i, j)) for i in rows)])
            for i in rows:
                unit = math.gcd(mig[i, j], *mag[i])
                others = [k for k in range(width) if k != j and mag[i, k]]
                if others:
                    weights = [mag[i, k] // unit for k in others]
                    lits, bound = [chosen[k] for k in others], mig[i, j] // unit - 1
                    for clause in PBEnc.leq(lits, weights, bound, vpool=pool, encoding=EncType.bdd):
                        solver.add_clause([-pool.id((i, j)), *clause])
        while size <= task.ceiling(claim):
            solver.add_atmost([-c for c in chosen], width - size)
            if not dominant.solve(task, solver):
                return
            columns = [j for j, value in enumerate(solver.get_model()[:width]) if value > 0]
            yield dominant.dominated(mig, mag, columns)
            size = len(columns) + 1
