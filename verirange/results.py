"""What verirange returns. Each result is a view of a theorem that the kernel accepted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from enum import StrEnum
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from verirange.base.arrays import Array, Floats, frozen_floats
from verirange.base.errors import InputError
from verirange.base.messages import advice
from verirange.certificate import Certificate
from verirange.kernel.check import Theorem
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim
from verirange.kernel.rules.answers import misses_target
from verirange.kernel.rules.matrices import RankClaim
from verirange.kernel.rules.paving import Paving
from verirange.kernel.system import Limits
from verirange.model.labels import label
from verirange.model.matrix import IntervalMatrix
from verirange.model.problem import Problem, Span
from verirange.report import attained, census, statement
from verirange.report.caveats import caveats
from verirange.report.numbers import interval, percent
from verirange.report.phrases import joined, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from networkx import DiGraph

T = TypeVar("T")
Points = ArrayLike | Mapping[str, ArrayLike]


class Bracket(NamedTuple):
    """A number is proved to lie from lo to hi."""

    lo: float
    hi: float


class Verdict(StrEnum):
    """It has no truth value, so that undecided cannot pass for no."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict may be undecided, so compare it: answer.verdict == 'proved'")


@frozen(eq=False, repr=False, kw_only=True)
class Result:
    """What every result has."""

    _theorem: Theorem | None
    seconds: float
    stopped: str | None = None
    """Why the search ended. None for a result that comes from `check`."""
    notes: tuple[str, ...] = ()
    """Remarks for the reader. They are not part of what is proved."""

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
        return [caveat.brief for caveat in caveats(self._theorem)] if self._theorem else []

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
        from verirange.report.export import export

        return export(self._proved, format, depth)

    def graph(self, *, depth: int | None = None) -> DiGraph[str]:
        """The proof tree as a networkx graph. Nodes have a `rule`, a `box` and a `conclusion`."""
        from verirange.report.export import graph

        return graph(self._proved, depth)


def _as(kind: type[T], value: object) -> T:
    assert isinstance(value, kind)
    return value


@frozen(eq=False, repr=False, kw_only=True)
class Range(Result):
    """Within the window: every point of `inner` is reached, and no point outside `outer` is.

    Boxes come as arrays of shape (boxes, outputs, 2). Their interiors are disjoint.
    """

    def __repr__(self) -> str:
        return self._repr(f"Range of {joined(self.outputs)}: {self._size}")

    @property
    def _size(self) -> str:
        measure = statement.measure(len(self.outputs))
        window = " within the window" if _as(RangeClaim, self._proved.claim).window else ""
        return f"{measure}{window} in {interval(*self.volume)}, gap {percent(self.gap)}"

    @property
    def _paving(self) -> Paving:
        return _as(Paving, self._proved.paving)

    @property
    def problem(self) -> Problem:
        return _as(Problem, self._proved.subject)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.problem.outputs[i] for i in _as(RangeClaim, self._proved.claim).outputs)

    @property
    def volume(self) -> Bracket:
        """The volumes of the inner and the outer set."""
        return Bracket(*self._paving.volume[:2])

    @property
    def gap(self) -> float:
        """1 - inner volume / outer volume, rounded up; 0 if the outer set has no volume."""
        return self._paving.volume.gap

    @cached_property
    def inner(self) -> Floats:
        return frozen_floats(self._paving.inner_boxes())

    @cached_property
    def undecided(self) -> Floats:
        return frozen_floats(self._paving.undecided_boxes())

    @property
    def outer(self) -> Floats:
        return frozen_floats(np.concatenate([self.inner, self.undecided]))

    def classify(self, points: Points) -> Array:
        """For each point of an array (..., outputs): "inside", "outside" or "undecided"."""
        array = self._points(points)
        inside, outside = self._paving.classify(array.reshape(-1, len(self.outputs)))
        words = np.select([inside, outside], ["inside", "outside"], "undecided")
        found: Array = words.reshape(array.shape[:-1])[()]
        return found

    def explain(self, point: Points) -> str:
        """Which step of the proof decided a point, or why none did."""
        from verirange.report.explain import explain

        if (array := self._points(point)).size != len(self.outputs):
            raise InputError("explain takes one point")
        return explain(self._proved, array.ravel())

    def _points(self, points: Points) -> Floats:
        try:
            if isinstance(points, Mapping):
                points = np.stack(np.broadcast_arrays(*(points[x] for x in self.outputs)), axis=-1)
            array = np.asarray(points, dtype=np.float64)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"points must be numbers for {listed(self.outputs)} ({error})"
            ) from None
        if len(self.outputs) == 1 and (array.ndim < 2 or array.shape[-1] != 1):
            return array[..., None]
        if array.shape[-1:] != (len(self.outputs),):
            names = joined(self.outputs)
            raise InputError(f"a point has the coordinates {names}, but the shape is {array.shape}")
        return array

    def bisection_lists(self) -> tuple[Floats, Floats]:
        """After method="bisection": the paper's inside and boundary boxes, which overlap."""
        sheet = _as(RangeClaim, self._proved.claim).sheets[0]
        inside, images = sheet.inclusions.images, sheet.cover.offsets[:, : len(self.outputs)]
        known = {box.tobytes() for box in inside}
        return inside, frozen_floats(images[[box.tobytes() not in known for box in images]])

    def save_boxes(self, path: str | PathLike[str]) -> None:
        """Write the inner and the undecided boxes to a .npz or .csv file."""
        from verirange.report.boxes import save_boxes

        save_boxes(self, path)

    def plot(
        self, ax: Any = None, *, answer: Answer | None = None, at: Mapping[str, float] | None = None
    ) -> Figure:
        """Draw the sets, onto matplotlib axes if given, and return the figure.

        answer: a query on the same problem, whose target and witness are drawn too.
        at: values for all but one or two outputs, to draw that slice.
        """
        from verirange.report.plots import plot_range

        return plot_range(self, ax, answer, at)

    def _repr_png_(self) -> bytes | None:
        from verirange.report.plots import thumbnail

        return thumbnail(self)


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

    def __repr__(self) -> str:
        return self._repr(f"Answer: {self.question}: {self.verdict}")

    def __bool__(self) -> NoReturn:
        self.verdict.__bool__()

    @property
    def verdict(self) -> Verdict:
        if self._theorem is None:
            return Verdict.UNDECIDED
        return Verdict.PROVED if _as(QueryClaim, self._theorem.claim).holds else Verdict.REFUTED

    @property
    def target(self) -> dict[str, Bracket]:
        """The target, rounded outward."""
        return _named(self._target, Limits.of(self._target).outward)

    @property
    def witness(self) -> Witness | None:
        if self.verdict != Verdict.REFUTED:
            return None
        problem, claim = self.problem, _as(QueryClaim, self._proved.claim)
        if self.question != "contains" and claim.witness:
            inputs = _named(problem.variables, claim.witness.inputs)
            return Witness(inputs, _named(problem.outputs, claim.witness.image), {})
        missed = next(fact for fact in claim.exclusions if misses_target(problem, claim, fact))
        outputs = _named((problem.outputs[i] for i in missed.outputs), missed.box)
        single = problem.disturbances if len(missed.misses) == 1 else ()
        return Witness({}, outputs, _named(single, missed.misses[0].disturbances))

    def plot(self, ax: Any = None, *, time_limit: float = 5.0) -> Figure:
        """Draw the target and the witness over a rough range, found within the time limit."""
        from verirange.report.plots import plot_answer

        return plot_answer(self, ax, time_limit)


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
        return _as(Problem, self._proved.subject)

    @property
    def empty(self) -> bool:
        """Whether the range is proved to be empty."""
        return statement.is_empty(_as(BoundsClaim, self._proved.claim).brackets)

    @property
    def outputs(self) -> dict[str, Extremes]:
        problem, claim = self.problem, _as(BoundsClaim, self._proved.claim)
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

    def plot(self, ax: Any = None) -> Figure:
        """Draw a bar for each output."""
        from verirange.report.plots import plot_bounds

        return plot_bounds(self, ax)

    def _repr_png_(self) -> bytes | None:
        from verirange.report.plots import thumbnail

        return thumbnail(self)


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
        return _as(RankClaim, self._proved.claim)

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the whole matrix, as it was read."""
        return _as(IntervalMatrix, self._proved.subject).shape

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
