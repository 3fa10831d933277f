"""The result of `contains`, `within` and `avoids`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NoReturn

from attrs import field, frozen

from verirange.base.arrays import Floats
from verirange.kernel.claims import QueryClaim
from verirange.kernel.rules.answers import misses_target
from verirange.kernel.system import Limits
from verirange.model.problem import Span
from verirange.problem import Problem
from verirange.readers.flows.equation import TIME
from verirange.report.inputs import inputs_of, inputs_text
from verirange.report.words.flows import box_of
from verirange.report.words.notation import span_text
from verirange.report.words.phrases import Rounding, box_text, inward, outward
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
    from verirange.report.pictures.views import NamedBox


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


def named(names: Iterable[str | Span], box: Floats) -> dict[str, Bracket]:
    labels = [name if isinstance(name, str) else name.name for name in names]
    return dict(zip(labels, (Bracket(*ends) for ends in box.tolist()), strict=False))


def _text(box: Mapping[str, Bracket], rounding: Rounding) -> str:
    return box_text(box, box.values(), rounding)


@frozen(eq=False, repr=False, kw_only=True)
class Answer(Result):
    """The answer to `contains`, `within` or `avoids`. Unless undecided, it has a certificate."""

    problem: Problem
    question: str
    _target: tuple[Span, ...] = field()
    _backdrop: Backdrop = field()

    def __repr__(self) -> str:
        target = f"target {', '.join(map(span_text, self._target))}"
        evidence = (line[0].lower() + line[1:] for line in self._evidence)
        return self._repr("; ".join([f"Answer: {self._headline}", target, *evidence]))

    def __bool__(self) -> NoReturn:
        self.verdict.__bool__()

    @property
    def _warnings(self) -> tuple[str, ...]:
        return self.problem.warnings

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
        return named(self._target, Limits.of(self._target).outward)

    @property
    def witness(self) -> Witness | None:
        if self.verdict != Verdict.REFUTED:
            return None
        problem, claim = self.problem, known_as(QueryClaim, self._proved.claim)
        if self.question != "contains" and claim.witness:
            inputs = named(problem.variables, claim.witness.inputs)
            return Witness(inputs, named(problem.outputs, claim.witness.image), {})
        missed = next(fact for fact in claim.exclusions if misses_target(problem, claim, fact))
        outputs = named((problem.outputs[i] for i in missed.outputs), missed.box)
        if len(missed.misses) != 1:
            return Witness({}, outputs, {})
        return Witness({}, outputs, named(problem.disturbances, missed.misses[0].disturbances))

    @property
    def inputs(self) -> dict[str, Bracket] | None:
        """If `contains` proved one point: a small box of the variables that holds a solution.

        Under disturbances it holds one for each of their values, and is as wide as that takes.
        """
        box = inputs_of(self._theorem)
        return None if box is None else named(self.problem.variables, box)

    @property
    def _evidence(self) -> list[str]:
        """The witness or the inputs in words, if there are any."""
        if not (witness := self.witness):
            return [inputs_text(self._theorem)] if self.inputs else []
        if not witness.inputs:
            under = f", for {_text(witness.disturbances, inward)}" if witness.disturbances else ""
            return [f"Out of reach{under}: {_text(witness.outputs, inward)}"]
        if self.problem.disturbances:
            return [f"Reached whatever the disturbances: {_text(witness.outputs, inward)}"]
        inputs = box_of(self.problem, list(witness.inputs.values()), outward)
        outputs = _text(witness.outputs, outward)
        return [f"Witness: an input with {inputs} gives {outputs}"]

    def plot(
        self,
        ax: Any = None,
        *,
        time_limit: float = BACKDROP_SECONDS,
        outputs: Outputs = None,
        colors: Colors = None,
    ) -> Figure:
        """Draw the target and the witness over a rough range, found within the time limit.

        `outputs` and `colors` are as for a range's plot.
        """
        from verirange.report.pictures.plots import plot

        return plot(self._picture(time_limit, outputs, colors), ax)

    @property
    def _headline(self) -> str:
        return f"{self.question}: {self.verdict}"

    @property
    def _marks(self) -> dict[str, NamedBox]:
        if witness := self.witness:
            when = {TIME: witness.inputs[TIME]} if time_in(self.problem) and witness.inputs else {}
            return {"target": self.target, "witness": {**when, **witness.outputs}}
        return {"target": self.target}

    def _picture(
        self, time_limit: float = BACKDROP_SECONDS, outputs: Outputs = None, colors: Colors = None
    ) -> Picture:
        from verirange.report.pictures.plots import Picture
        from verirange.report.pictures.views import View

        names = tuple(self.target) if outputs is None else names_of(self.problem, outputs)
        rough = self._backdrop(self.problem, names, time_limit)
        view = View.behind(self.problem, rough, self._marks, colors)
        whole = outputs is None or (time_in(self.problem) is not None and len(names) == 1)
        return Picture(view if whole else view.showing(names), self._headline, self._caveats)

    def _page_picture(self) -> Picture | None:
        return self._picture() if self._target else None
