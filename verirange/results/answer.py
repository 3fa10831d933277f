"""The result of `contains`, `within` and `avoids`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NoReturn

from attrs import field, frozen

from verirange.base.arrays import Floats
from verirange.kernel.check import Theorem
from verirange.kernel.claims import QueryClaim
from verirange.kernel.rules.answers import misses_target
from verirange.kernel.system import Limits
from verirange.model.problem import Span
from verirange.problem import Problem
from verirange.results.result import Bracket, Result, known_as

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from verirange.report.pictures.plots import Picture
    from verirange.report.pictures.views import NamedBox

_BACKDROP_SECONDS = 5.0


class Verdict(StrEnum):
    """It has no truth value, so that undecided cannot pass for no."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict may be undecided, so compare it: answer.verdict == 'proved'")


@frozen
class Witness:
    """Why an answer is no. Each field maps names to intervals, most often of one point."""

    inputs: Mapping[str, Bracket]
    """Some input in this box gives the outputs. Empty when the outputs are out of reach."""
    outputs: Mapping[str, Bracket]
    """A box with a point of the range in it or, for `contains`, a part that is out of reach."""
    disturbances: Mapping[str, Bracket]
    """For `contains`, a value under which that part is out of reach."""


def _named(names: Iterable[str | Span], box: Floats) -> dict[str, Bracket]:
    labels = [name if isinstance(name, str) else name.name for name in names]
    return dict(zip(labels, (Bracket(*ends) for ends in box.tolist()), strict=False))


@frozen(eq=False, repr=False, kw_only=True)
class Answer(Result):
    """The answer to `contains`, `within` or `avoids`. Unless undecided, it has a certificate."""

    problem: Problem
    question: str
    _target: tuple[Span, ...] = field()
    _backdrop: Callable[[Problem, tuple[str, ...], float], Theorem] = field()
    """Finds a rough range to draw behind a target on these outputs, within so many seconds."""

    def __repr__(self) -> str:
        return self._repr(f"Answer: {self._headline}")

    def __bool__(self) -> NoReturn:
        self.verdict.__bool__()

    @property
    def verdict(self) -> Verdict:
        if self._theorem is None:
            return Verdict.UNDECIDED
        return (
            Verdict.PROVED if known_as(QueryClaim, self._theorem.claim).holds else Verdict.REFUTED
        )

    @property
    def target(self) -> dict[str, Bracket]:
        """The target, rounded outward."""
        return _named(self._target, Limits.of(self._target).outward)

    @property
    def witness(self) -> Witness | None:
        if self.verdict != Verdict.REFUTED:
            return None
        problem, claim = self.problem, known_as(QueryClaim, self._proved.claim)
        if self.question != "contains" and claim.witness:
            inputs = _named(problem.variables, claim.witness.inputs)
            return Witness(inputs, _named(problem.outputs, claim.witness.image), {})
        missed = next(fact for fact in claim.exclusions if misses_target(problem, claim, fact))
        outputs = _named((problem.outputs[i] for i in missed.outputs), missed.box)
        if len(missed.misses) != 1:
            return Witness({}, outputs, {})
        return Witness({}, outputs, _named(problem.disturbances, missed.misses[0].disturbances))

    def plot(self, ax: Any = None, *, time_limit: float = _BACKDROP_SECONDS) -> Figure:
        """Draw the target and the witness over a rough range, found within the time limit."""
        from verirange.report.pictures.plots import plot

        return plot(self._picture(time_limit), ax)

    @property
    def _headline(self) -> str:
        return f"{self.question}: {self.verdict}"

    @property
    def _marks(self) -> dict[str, NamedBox]:
        if witness := self.witness:
            return {"target": self.target, "witness": witness.outputs}
        return {"target": self.target}

    def _picture(self, time_limit: float = _BACKDROP_SECONDS) -> Picture:
        from verirange.report.pictures.plots import Picture
        from verirange.report.pictures.views import View

        rough = self._backdrop(self.problem, tuple(self.target), time_limit)
        view = View.of(rough, self._marks)
        if rough.subject != self.problem:  # the worst case reaches more than the problem does
            view = view.without_inner()
        return Picture(view, self._headline, self._caveats)

    def _page_picture(self) -> Picture | None:
        return self._picture() if self._target else None
