"""The result of `range_of`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from verirange.base.arrays import Array, Floats, frozen_floats
from verirange.base.errors import InputError
from verirange.kernel.claims import RangeClaim
from verirange.kernel.rules.paving import Paving
from verirange.problem import Problem
from verirange.report import boxes
from verirange.report.coverage import coverage_of
from verirange.report.inputs import inputs_of
from verirange.report.words import statement
from verirange.report.words.numbers import FEW_DIGITS, above, below, interval, percent
from verirange.report.words.phrases import joined, listed
from verirange.results.answer import Answer, named
from verirange.results.inputs import Prover, Solver
from verirange.results.result import Bracket, Colors, Outputs, Result, known_as, names_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from verirange.report.pictures.plots import Picture

Points = ArrayLike | Mapping[str, ArrayLike]


@frozen(eq=False, repr=False, kw_only=True)
class Range(Result):
    """Within the window: every point of `inner` is reached, and no point outside `outer` is.

    Boxes come as arrays of shape (boxes, outputs, 2). Their interiors are disjoint.
    """

    _prove: Prover = field()

    def __repr__(self) -> str:
        return self._repr(f"Range of {joined(self.outputs)}: {self._size(interval(*self.volume))}")

    def _size(self, volume: str) -> str:
        measure = statement.measure(len(self.outputs))
        window = " within the window" if known_as(RangeClaim, self._proved.claim).window else ""
        return f"{measure}{window} in {volume}, gap {percent(self.gap)}"

    @property
    def _paving(self) -> Paving:
        return known_as(Paving, self._proved.paving)

    @property
    def problem(self) -> Problem:
        return known_as(Problem, self._proved.subject)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(
            self.problem.outputs[i] for i in known_as(RangeClaim, self._proved.claim).outputs
        )

    @property
    def volume(self) -> Bracket:
        """The volumes of the inner and the outer set."""
        return Bracket(*self._paving.volume[:2])

    @property
    def gap(self) -> float:
        """1 - inner volume / outer volume, rounded up; 0 if the outer set has no volume."""
        return self._paving.volume.gap

    @property
    def coverage(self) -> Bracket | None:
        """The share of the window that is reached: the operability index.

        None unless the window has finite ends on every output, and some volume.
        """
        found = coverage_of(self._paving)
        return Bracket(*found) if found else None

    @cached_property
    def _boxes(self) -> tuple[Floats, ...]:
        return tuple(map(frozen_floats, boxes.boxes_of(self._proved)))

    @property
    def inner(self) -> Floats:
        return self._boxes[0]

    @property
    def undecided(self) -> Floats:
        return self._boxes[1]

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
        """Which step of the proof decided a point, or why none did; and inputs, if it is inside."""
        from verirange.report.proofs.explain import explain

        return explain(self._proved, self._point(point, "explain"), self._inputs_in_words)

    def inputs_for(
        self, point: Points, *, disturbances: Mapping[str, float | str] | None = None
    ) -> dict[str, Bracket] | None:
        """A small box of the variables that is proved to hold an input that gives the point.

        None if the point is outside, or no box is found. Under disturbances the box holds an input
        for each of their values, and is as wide as that takes, unless one value is given for each.
        """
        one, solver = self._point(point, "inputs_for")[None], self._solver
        if disturbances is not None:
            solver = solver.under(disturbances)
        elif self._paving.classify(one)[1].all():
            return None
        box = inputs_of(solver.theorems(one)[0]) if np.isfinite(one).all() else None
        return None if box is None else named(self.problem.variables, box)

    @property
    def _solver(self) -> Solver:
        return Solver(self._prove, self.problem, self.outputs)

    def _inputs_in_words(self, points: Floats) -> list[str]:
        return self._solver.sentences(points)

    def _point(self, point: Points, method: str) -> Floats:
        if (array := self._points(point)).size != len(self.outputs):
            raise InputError(f"{method} takes one point")
        return array.ravel()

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
        if self._paving.states:
            raise InputError("a range by stages has no such lists; ask for method='bisection'")
        if not self._paving.layers:
            raise InputError("this range has no such lists; ask for method='bisection' and time")
        sheet = known_as(RangeClaim, self._proved.claim).sheets[0]
        inside, images = sheet.inclusions.images, sheet.cover.offsets[:, : len(self.outputs)]
        known = {box.tobytes() for box in inside}
        return inside, frozen_floats(images[[box.tobytes() not in known for box in images]])

    def save_boxes(self, path: str | PathLike[str]) -> None:
        """Write the inner and the undecided boxes to a .npz or .csv file."""
        lists = {}
        if "inclusion" in self.rules and self._paving.layers and not self._paving.states:
            lists["inside"], lists["boundary"] = self.bisection_lists()
        sets = {"inner": self.inner, "undecided": self.undecided}
        boxes.save_boxes(path, self.outputs, sets, lists)

    def save_mesh(self, path: str | PathLike[str], outer: bool = False) -> None:
        """Write a range of three outputs as a closed mesh, to a .stl, .ply, .obj or .glb file.

        Every point within the mesh is reached or, if `outer`, no point beyond it in the window is.
        """
        from verirange.report.meshes.mesh import save_mesh

        save_mesh(self._paving, path, outer=outer)

    def plot(
        self,
        ax: Any = None,
        *,
        answer: Answer | None = None,
        at: Mapping[str, float] | None = None,
        outputs: Outputs = None,
        colors: Colors = None,
    ) -> Figure:
        """Draw the sets, onto matplotlib axes if given, and return the figure.

        answer: a query on the same problem, whose target and witness are drawn too.
        at: values for all but one or two outputs, to draw that slice.
        outputs: those to draw, in this order. The others are sliced.
        colors: matplotlib colours for some of inner, undecided, outside, target and witness.
        """
        from verirange.report.pictures.plots import plot

        return plot(self._picture(answer, at, outputs, colors), ax)

    def _repr_png_(self) -> bytes | None:
        from verirange.report.pictures.plots import thumbnail

        return thumbnail(self._picture())

    def _repr_html_(self) -> str | None:
        """A range of three outputs can be turned, if the library for that is installed."""
        from verirange.report.proofs.viewer import cell, has_scenes

        solid = len(self.outputs) == 3 and has_scenes()
        return cell(self._proved, self._picture(), self._inputs_in_words) if solid else None

    def _picture(
        self,
        answer: Answer | None = None,
        at: Mapping[str, float] | None = None,
        outputs: Outputs = None,
        colors: Colors = None,
    ) -> Picture:
        from verirange.report.pictures.plots import Picture
        from verirange.report.pictures.views import View

        if answer is None:
            lo, hi = self.volume
            volume = f"[{below(lo, FEW_DIGITS)}, {above(hi, FEW_DIGITS)}]".replace("inf", "∞")
            marks, headline, warnings = {}, self._size(volume), self._caveats
        elif isinstance(answer, Answer) and answer.problem == self.problem:
            marks, headline = answer._marks, answer._headline
            warnings = [*dict.fromkeys(self._caveats + answer._caveats)]
        else:
            raise InputError("answer must come from a query on the same problem")
        view = View.of(self._proved, marks, colors)
        if at is not None:
            view = view.sliced(at)
        if outputs is not None:
            view = view.showing(names_of(self.problem, outputs))
        return Picture(view, headline, warnings)

    def _page_picture(self) -> Picture:
        return self._picture()
