"""The result of `rank`."""

from __future__ import annotations

from attrs import frozen

from verirange.kernel.rules.matrices import RankClaim
from verirange.model.matrix import IntervalMatrix
from verirange.results.result import Result, known_as


@frozen(eq=False, repr=False, kw_only=True)
class Rank(Result):
    """A regular sub-matrix, whose k-th diagonal entry is (rows[k], columns[k])."""

    optimal: bool
    """No larger one passes the test that was asked for. Proved only if rank == upper_bound."""
    optimal_for: str | None
    """The widest test that no larger one passes: "dominant", "h-matrix" or "all"."""

    def __repr__(self) -> str:
        diagonal = f"rows {self.rows}, columns {self.columns}"
        return f"<Rank {self.rank}, at most {self.upper_bound}: {diagonal}>"

    @property
    def _claim(self) -> RankClaim:
        return known_as(RankClaim, self._proved.claim)

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the whole matrix, as it was read."""
        return known_as(IntervalMatrix, self._proved.subject).shape

    @property
    def rank(self) -> int:
        return self._claim.rank

    @property
    def rows(self) -> tuple[int, ...]:
        return self._claim.rows

    @property
    def columns(self) -> tuple[int, ...]:
        return self._claim.columns

    @property
    def upper_bound(self) -> int:
        """No regular sub-matrix is larger."""
        return self._claim.upper_bound
