"""The result of `bounds`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from verirange.base.messages import advice
from verirange.kernel.claims import BoundsClaim
from verirange.model.labels import label
from verirange.problem import Problem
from verirange.readers.flows.equation import TIME
from verirange.report import attained
from verirange.report.words import statement
from verirange.report.words.numbers import interval
from verirange.results.result import (
    BACKDROP_SECONDS,
    Backdrop,
    Bracket,
    Colors,
    Outputs,
    Result,
    known_as,
    names_of,
)
from verirange.writers.flows import time_in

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

    _backdrop: Backdrop = field()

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

    def plot(
        self,
        ax: Any = None,
        *,
        outputs: Outputs = None,
        colors: Colors = None,
        time_limit: float = BACKDROP_SECONDS,
    ) -> Figure:
        """Draw a bar for each output, or for these.

        Over an interval of times, draw each one's band against the time, found within the limit.
        """
        from verirange.report.pictures.plots import plot

        return plot(self._picture(outputs, colors, time_limit), ax)

    def _repr_png_(self) -> bytes | None:
        from verirange.report.pictures.plots import thumbnail

        return thumbnail(self._page_picture())

    def _picture(
        self,
        outputs: Outputs = None,
        colors: Colors = None,
        time_limit: float | None = BACKDROP_SECONDS,
    ) -> Picture:
        """With no time for bands, it has bars."""
        from verirange.report.pictures.plots import Picture
        from verirange.report.pictures.views import Bands, Bars, View

        bars, problem = Bars.of(self._proved, colors), self.problem
        if outputs is not None:
            bars = bars.showing(names_of(problem, outputs))
        states = [name for name in bars.names if name != TIME]
        if time_limit is None or time_in(problem) is None or not states:
            return Picture(bars, "least and greatest values", self._caveats)
        views = (
            View.behind(problem, self._backdrop(problem, (x,), time_limit), {}, colors)
            for x in states
        )
        return Picture(
            Bands(bars.showing(states), tuple(views)), "values against the time", self._caveats
        )

    def _page_picture(self) -> Picture:
        return self._picture(time_limit=None)
