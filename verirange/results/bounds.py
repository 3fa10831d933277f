"""The result of `bounds`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from attrs import frozen

from verirange.base.messages import advice
from verirange.kernel.claims import BoundsClaim
from verirange.model.labels import label
from verirange.problem import Problem
from verirange.report import attained
from verirange.report.words import statement
from verirange.report.words.numbers import interval
from verirange.results.result import Bracket, Colors, Outputs, Result, known_as, names_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from verirange.report.pictures.plots import Picture


@frozen
class Extremes:
    """Brackets of one output's infimum and supremum, and inputs that attain their inner ends.

    There are no such inputs under disturbances, or when no point of the range is known.
    A variable whose limits hold no double, such as x = [0.1, 0.1], is given the nearest one.
    """

    min: Bracket
    max: Bracket
    argmin: Mapping[str, float] | None
    argmax: Mapping[str, float] | None


@frozen(eq=False, repr=False, kw_only=True)
class Bounds(Result):
    """Brackets of the least and greatest value of each output."""

    def __repr__(self) -> str:
        outputs = self.outputs.items()
        parts = (f"{label(name)} in {interval(x.min.lo, x.max.hi)}" for name, x in outputs)
        return self._repr(f"Bounds: {'the range is empty' if self.empty else ', '.join(parts)}")

    def __getitem__(self, name: str) -> Extremes:
        if name not in self.outputs:
            raise KeyError(f"unknown output {name!r}; {advice(str(name), self.outputs)}")
        return self.outputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.problem.outputs)

    @property
    def problem(self) -> Problem:
        return known_as(Problem, self._proved.subject)

    @property
    def empty(self) -> bool:
        """Whether the range is proved to be empty."""
        return statement.is_empty(known_as(BoundsClaim, self._proved.claim).brackets)

    @property
    def outputs(self) -> dict[str, Extremes]:
        problem, claim = self.problem, known_as(BoundsClaim, self._proved.claim)
        pairs = zip(problem.outputs, claim.brackets.tolist(), strict=True)
        return {
            name: Extremes(
                Bracket(*least),
                Bracket(*most),
                attained.argmin(problem, claim, i),
                attained.argmax(problem, claim, i),
            )
            for i, (name, (least, most)) in enumerate(pairs)
        }

    def plot(self, ax: Any = None, *, outputs: Outputs = None, colors: Colors = None) -> Figure:
        """Draw a bar for each output, or for these."""
        from verirange.report.pictures.plots import plot

        return plot(self._picture(outputs, colors), ax)

    def _repr_png_(self) -> bytes | None:
        from verirange.report.pictures.plots import thumbnail

        return thumbnail(self._picture())

    def _picture(self, outputs: Outputs = None, colors: Colors = None) -> Picture:
        from verirange.report.pictures.plots import Picture
        from verirange.report.pictures.views import Bars

        bars = Bars.of(self._proved, colors)
        if outputs is not None:
            bars = bars.showing(names_of(self.problem, outputs))
        return Picture(bars, "least and greatest values", self._caveats)

    def _page_picture(self) -> Picture:
        return self._picture()
