"""What every result has: its theorem, its certificate and its proof tree."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from attrs import frozen

from verirange.base.arrays import Floats
from verirange.base.errors import InputError
from verirange.base.messages import at
from verirange.certificates.file import Certificate
from verirange.kernel.check import Theorem
from verirange.model.problem import Problem
from verirange.readers.targets import output_positions
from verirange.report.proofs import census
from verirange.report.words import statement
from verirange.report.words.caveats import caveats

if TYPE_CHECKING:
    from networkx import DiGraph

    from verirange.report.pictures.plots import Picture

T = TypeVar("T")

Colors: TypeAlias = Mapping[str, Any] | None
"""Matplotlib colours for some of inner, undecided, outside, spanned, target and witness."""
Outputs: TypeAlias = str | Sequence[str] | None

Backdrop: TypeAlias = Callable[[Any, tuple[str, ...], float], Theorem]
"""Finds a rough range of a problem to draw behind these outputs, within so many seconds."""

BACKDROP_SECONDS = 5.0

_WARNED = "the input may not say what was meant: see the notes"
_SHORTFALLS = {
    "time-limit": "cut short by the time limit",
    "memory": "cut short by the memory limit",
    "interrupted": "cut short by an interrupt",
    "unbounded": "unfinished: no finite bound was found",
    "no-volume": "unfinished: the outputs seem to be dependent",
    "resolution": "unfinished: the search stalled",
}


class Bracket(NamedTuple):
    """A number is proved to lie from lo to hi."""

    lo: float
    hi: float


@frozen(eq=False, repr=False, kw_only=True)
class Result:
    """What every result has."""

    _theorem: Theorem | None
    seconds: float
    stopped: str | None = None
    """Why the search ended. None for a result that comes from `check`."""
    _notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks for the reader, with any warnings on the input first. No proof covers them."""
        return self._warnings + self._notes

    @property
    def _warnings(self) -> tuple[str, ...]:
        subject = self._proved.subject
        return subject.warnings if isinstance(subject, Problem) else ()

    @property
    def done(self) -> bool:
        """Whether the search did all that was asked. If not, what it gives is still proved."""
        return self.stopped in (None, "gap", "tolerance", "epsilon", "decided")

    @property
    def _proved(self) -> Theorem:
        if self._theorem is None:
            raise InputError("the answer is undecided, so there is no proof")
        return self._theorem

    @property
    def _caveats(self) -> list[str]:
        """In brief, what must not be read into the result."""
        briefs = [caveat.brief for caveat in caveats(self._theorem)] if self._theorem else []
        briefs += [_WARNED] * bool(self._warnings)
        return briefs + ([_SHORTFALLS[self.stopped]] if self.stopped in _SHORTFALLS else [])

    def _repr(self, text: str) -> str:
        return f"<{'; '.join([text, *self._caveats])}>"

    @property
    def certificate(self) -> Certificate:
        return Certificate(self._proved.subject, self._proved.claim)

    @property
    def statement(self) -> str:
        """All that is proved, in words, with the problem itself."""
        return statement.statement(self._proved)

    @property
    def rules(self) -> dict[str, int]:
        """How many nodes of the proof each rule accounts for."""
        return dict(census.census(self._theorem and self._theorem.claim))

    @property
    def steps(self) -> int:
        """The leaves of the proof."""
        return census.steps(self._theorem and self._theorem.claim)

    def export(self, format: str = "text", *, depth: int | None = None) -> str:
        """The proof tree as "text", "json", "dot" or "html", down to a depth."""
        from verirange.report.proofs.export import export

        return export(self._proved, format, depth, self._page_picture, self._inputs_in_words)

    def graph(self, *, depth: int | None = None) -> DiGraph[str]:
        """The proof tree as a networkx graph. Nodes have a `rule`, a `box` and a `conclusion`."""
        from verirange.report.proofs.export import graph

        return graph(self._proved, depth)

    def _page_picture(self) -> Picture | None:
        """What the exported web page shows."""
        return None

    def _inputs_in_words(self, points: Floats) -> list[str]:
        """For each of some points of a range, how it is reached, or no text."""
        return [""] * len(points)


def names_of(problem: Problem, outputs: str | Sequence[str]) -> tuple[str, ...]:
    """The outputs that a plot is asked to draw, as the problem spells them."""
    with at("outputs"):
        return tuple(problem.outputs[i] for i in output_positions(problem, outputs))


def known_as(kind: type[T], value: object) -> T:
    """A part of a theorem, whose type follows from the kind of the result."""
    assert isinstance(value, kind)
    return value
