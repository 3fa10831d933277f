"""A largest regular sub-matrix: the searches of each test in turn, within the time limit."""

import time
from collections.abc import Mapping
from numbers import Integral, Real

from attrs import frozen

from verirange.base.errors import InputError
from verirange.kernel.rules.matrices import RankClaim
from verirange.model.matrix import IntervalMatrix
from verirange.processes import interrupts
from verirange.submatrix import dominant, h_matrix, spectral
from verirange.submatrix.matching import smallest_cover
from verirange.submatrix.task import Search, Stopped, prepare

EVERY_TEST = "all"

_MOST_TRIES = 100_000

_SPECTRAL = (spectral.basis, spectral.pivoted, spectral.sampled)

TESTS: Mapping[str, tuple[Search, ...]] = {
    "dominant": (dominant.greedy, dominant.exhaustive),
    "h-matrix": (h_matrix.greedy, h_matrix.exhaustive),
    "spectral": _SPECTRAL,
    "best": (
        dominant.greedy,
        h_matrix.greedy,
        *_SPECTRAL,
        dominant.exhaustive,
        h_matrix.exhaustive,
    ),
}
"""The searches behind each test, the quick ones first."""

_SETTLES: Mapping[Search, str] = {dominant.exhaustive: "dominant", h_matrix.exhaustive: "h-matrix"}


@frozen
class Selection:
    """A claim for the kernel, and the search's word on how good it is.

    The claim itself proves the sub-matrix a largest one only if its rank equals its upper bound.
    """

    claim: RankClaim
    optimal: bool
    """No larger sub-matrix passes the test that was asked for."""
    optimal_for: str | None
    """The widest test that no larger one passes: "dominant", "h-matrix" or "all"."""
    stopped: str | None
    """What cut the search short: "time limit", "interrupted" or "precision"."""


def select(
    matrix: IntervalMatrix,
    test: str = "best",
    *,
    time_limit: float = 60.0,
    seed: int = 0,
    tries: int = 500,
) -> Selection:
    """The largest sub-matrix found to pass the test. Unless stopped, it depends on no clock."""
    _check_arguments(matrix, test, time_limit, seed, tries)
    task = prepare(matrix, time.monotonic() + time_limit, seed, tries)
    claim = RankClaim((), (), *smallest_cover(task.mig > 0))
    ceiling = task.ceiling(claim)
    optimal_for = stopped = None
    try:
        with interrupts.heeded():
            for search in TESTS[test]:
                larger = search(task, claim)
                while claim.rank < ceiling and (found := next(larger, None)):
                    claim = found
                optimal_for = _SETTLES.get(search, optimal_for)
    except Stopped as reason:
        stopped = str(reason)
    except KeyboardInterrupt:
        stopped = "interrupted"
    if claim.rank == ceiling:
        optimal_for = EVERY_TEST
    return Selection(claim, optimal_for in (test, EVERY_TEST), optimal_for, stopped)


def _check_arguments(
    matrix: IntervalMatrix, test: str, time_limit: object, seed: object, tries: object
) -> None:
    if flaw := matrix.flaw():
        raise InputError(flaw)
    if test not in TESTS:
        raise InputError(f"unknown test {test!r}; the tests are {', '.join(TESTS)}")
    if not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise InputError(f"the time limit must be 0 seconds or more, not {time_limit!r}")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"the seed must be a whole number from 0, not {seed!r}")
    if not (isinstance(tries, Integral) and 1 <= int(tries) <= _MOST_TRIES):
        raise InputError(f"tries must be a whole number from 1 to {_MOST_TRIES}, not {tries!r}")
