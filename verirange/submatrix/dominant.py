"""A largest strictly dominant sub-matrix, as a pseudo-Boolean problem with exact weights.

Choose as many columns as possible so that each has a row in which its entry outweighs the other
chosen ones together. No row can serve two columns, so the towers need no constraint to keep them
apart. A weighted inequality enters the SAT solver only as clauses, when a model breaks it.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve

from verirange.base.arrays import Array
from verirange.kernel.rules.matrices import RankClaim
from verirange.submatrix.task import Task

Diagonal: TypeAlias = list[tuple[int, int]]
RowSearch: TypeAlias = Callable[[Task, Array, Array, RankClaim], Iterator[Diagonal]]
"""Given mig and mag, yields diagonals that dominate their rows."""

_PROPAGATIONS = 200_000
"""The solver's work between two looks at the clock."""


def greedy(task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    return both_ways(_greedy, task, claim)


def exhaustive(task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    """When this ends, no larger sub-matrix is dominant by rows or by columns."""
    return both_ways(_lazy, task, claim)


def both_ways(search: RowSearch, task: Task, claim: RankClaim) -> Iterator[RankClaim]:
    """Run a search on the matrix, then on its transpose."""
    for rule, mig, mag in (
        ("dominant-rows", task.mig, task.mag),
        ("dominant-columns", task.mig.T, task.mag.T),
    ):
        for diagonal in search(task, mig, mag, claim):
            if len(diagonal) > claim.rank:
                pairs = diagonal if rule == "dominant-rows" else [(j, i) for i, j in diagonal]
                rows, columns = zip(*sorted(pairs), strict=True)
                claim = evolve(claim, rows=rows, columns=columns, rule=rule, scaling=(), inverse=())
                yield claim


def dominated(mig: Array, mag: Array, columns: Sequence[int]) -> Diagonal:
    """For each of the columns that has one, a row in which it outweighs the others."""
    chosen = mag[:, columns]
    wins = mig[:, columns] + chosen > chosen.sum(axis=1, keepdims=True)
    return [(int(wins[:, k].argmax()), j) for k, j in enumerate(columns) if wins[:, k].any()]


def _greedy(task: Task, mig: Array, mag: Array, claim: RankClaim) -> Iterator[Diagonal]:
    """Add columns while they fit, starting with those that take the largest share of some row."""
    shares = (mig / np.maximum(mag.sum(axis=1, keepdims=True), 1)).max(axis=0)
    columns: list[int] = []
    for j in np.argsort(-shares, kind="stable").tolist():
        task.check_time()
        if len(diagonal := dominated(mig, mag, [*columns, j])) > len(columns):
            columns.append(j)
            yield diagonal


def _lazy(task: Task, mig: Array, mag: Array, claim: RankClaim) -> Iterator[Diagonal]:
    """Ask for one column more than the best so far, until that is unsatisfiable."""
    from pysat.solvers import Minicard

    height, width = mag.shape
    chosen = range(1, width + 1)
    tower = (np.arange(height * width).reshape(height, width) + width + 1).tolist()
    lightest = [[0, *accumulate(sorted(row))] for row in mag.tolist()]
    size, asked = claim.rank + 1, 0
    with Minicard() as solver:
        for j in range(width):
            solver.add_clause([-chosen[j], *(row[j] for row in tower)])
        while size <= task.ceiling(claim):
            if asked < size:
                asked = size
                solver.add_atmost([-c for c in chosen], width - size)
                floor = np.array([[sums[size - 1]] for sums in lightest], dtype=object)
                for i, j in np.argwhere(mig <= floor).tolist():
                    solver.add_clause([-tower[i][j]])
            if not solve(task, solver):
                return
            model = solver.get_model()
            columns = [j for j in range(width) if model[j] > 0]
            diagonal = dominated(mig, mag, columns)
            if len(diagonal) >= size:
                size = len(diagonal) + 1
                yield diagonal
            for j in set(columns) - {j for _, j in diagonal}:
                for i in np.flatnonzero(mig[:, j] > floor[:, 0]).tolist():
                    rivals = _rivals(mig[i, j], mag[i], lightest[i], set(columns) - {j}, asked)
                    solver.add_clause([-tower[i][j], *(-chosen[k] for k in rivals)])


def _rivals(
    own: int, weights: Array, lightest: list[int], others: set[int], size: int
) -> list[int]:
    """Few of the other columns that outweigh `own`, whichever columns fill up to `size`."""
    rivals: list[int] = []
    for k in sorted(others, key=weights.__getitem__, reverse=True):
        rivals.append(k)
        own -= weights[k]
        if own <= lightest[max(size - 1 - len(rivals), 0)]:
            break
    return rivals


def solve(task: Task, solver: Any) -> bool:
    """Solve in slices of work, so that the clock and Ctrl-C are heeded but change no answer."""
    while True:
        task.check_time()
        solver.prop_budget(_PROPAGATIONS)
        # Without expect_interrupt, PySAT takes over SIGINT and jumps out of the solver on it.
        if (answer := solver.solve_limited(expect_interrupt=True)) is not None:
            return bool(answer)
