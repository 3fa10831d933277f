"""What a picture shows: a range's sets, the space in view and a query's marks; or bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np
from attrs import evolve, field, frozen

from verirange.base.arrays import Floats, centres, radii, spans
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.kernel.check import Theorem
from verirange.kernel.claims import BoundsClaim, RangeClaim
from verirange.kernel.geometry.grid import extent
from verirange.kernel.require import ordered
from verirange.model.problem import Problem
from verirange.report.pictures.paint import Palette
from verirange.report.pictures.shapes import Shapes, shapes_of, slices
from verirange.report.words.phrases import joined
from verirange.report.words.statement import is_empty

NamedBox: TypeAlias = Mapping[str, tuple[float, float]]

_MARGIN = 0.05
_FAR = 1e300  # beyond this, matplotlib's arithmetic overflows


@frozen(eq=False)
class View:
    """Every box has an interval for each name."""

    names: tuple[str, ...]
    sets: Shapes
    window: Floats
    """What lies in here, and in neither set, is outside."""
    frame: Floats
    """The finite box in view."""
    marks: Mapping[str, Floats]
    """The "target" and the "witness", where there is one."""
    palette: Palette
    fixed: Mapping[str, tuple[float, Floats]] = field(factory=dict)
    """The outputs that were sliced away, each with its value and its side of the frame."""

    @staticmethod
    def of(theorem: Theorem, marked: Mapping[str, NamedBox], colors: object = None) -> View:
        """The view of a range. A mark has no ends on the outputs that it does not name."""
        problem, paving, names = theorem.subject, theorem.paving, outputs_of(theorem)
        assert isinstance(problem, Problem) and paving is not None
        sets = shapes_of(paving)
        marks = {mark: _box(names, ends) for mark, ends in marked.items()}
        window = paving.window.outward
        outer = sets.hull
        outer = np.where(np.isinf(outer) & ordered(outer)[:, None], extent(paving.grid), outer)
        frame = frame_around(np.stack([outer, window, *marks.values()]))
        if not marks:
            frame = np.where(np.isfinite(window) & (radii(window) > 0)[:, None], window, frame)
        frame = np.clip(frame, -_FAR, _FAR)
        return View(names, sets, window, frame, marks, Palette.of(problem, colors))

    @staticmethod
    def behind(
        problem: Problem, rough: Theorem, marked: Mapping[str, NamedBox], colors: object
    ) -> View:
        """A rough range of the worst case reaches more than the problem does."""
        view, drawn = View.of(rough, marked, colors), rough.subject
        assert isinstance(drawn, Problem)
        alike = drawn.disturbances == problem.disturbances
        return view if alike else evolve(view, sets=view.sets.without_inner())

    @property
    def empty(self) -> bool:
        return self.sets.empty

    def on_lattice(self, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The inner and the undecided set as boxes, where the frame is so many units in size."""
        lo, hi, seen = self.frame[:, :1], self.frame[:, 1:], self.sets.seen(self.frame, shape)
        inner, undecided = (
            (np.clip(boxes, lo, hi) - lo) / (hi - lo) * np.array(shape)[:, None]
            for boxes in (seen.inner, seen.undecided)
        )
        return inner, undecided

    def sliced(self, values: Mapping[str, float]) -> View:
        """The view in the other outputs, where these have the given values."""
        with at("at"):
            self._require_slice(values)
        axes = [self.names.index(name) for name in values]
        kept = [axis for axis in range(len(self.names)) if axis not in axes]
        point = np.array(list(values.values()), dtype=np.float64)

        def cut(boxes: Floats) -> Floats:
            return slices(boxes, axes, point)

        if not len(window := cut(self.window[None])):
            raise InputError("at: the slice lies beyond the window")
        marks = {name: box for name, mark in self.marks.items() for box in cut(mark[None])}
        levels = dict(zip(values, zip(point.tolist(), self.frame[axes], strict=True), strict=True))
        return evolve(
            self,
            names=tuple(self.names[axis] for axis in kept),
            sets=self.sets.sliced(axes, point),
            window=window[0],
            frame=self.frame[kept],
            marks=marks,
            fixed={**self.fixed, **levels},
        )

    def showing(self, names: Sequence[str]) -> View:
        """The view in these outputs, in this order. Any others are sliced as for `planes`."""
        for name in names:
            if name not in self.names:
                drawn = joined(self.names)
                raise InputError(f"outputs: {quoted(name)} cannot be drawn; choose from {drawn}")
        [view] = self.planes([tuple(map(self.names.index, names))])
        axes = list(map(view.names.index, names))
        return evolve(
            view,
            names=tuple(names),
            sets=view.sets.reordered(axes),
            window=view.window[axes],
            frame=view.frame[axes],
            marks={name: box[axes] for name, box in view.marks.items()},
        )

    def _require_slice(self, values: Mapping[str, float]) -> None:
        if not isinstance(values, Mapping):
            raise InputError(f"map outputs to values, as in {{{self.names[-1]!r}: 0.5}}")
        for name, value in values.items():
            if name not in self.names:
                raise InputError(f"unknown output {quoted(name)}; {advice(str(name), self.names)}")
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"{name} needs a finite number, not {quoted(value)}")
        if len(values) == len(self.names):
            raise InputError("leave at least one output free")

    def planes(self, pairs: Sequence[tuple[int, ...]]) -> list[View]:
        """The slices along pairs of axes through one point.

        That is the witness, or the target's centre, or the middle of the view or, if a slice
        through the middle would miss the range, a point of its largest box.
        """
        focus = self.marks.get("witness", self.marks.get("target", self.window))
        planes = self._through(np.clip(focus, self.frame[:, :1], self.frame[:, 1:]), pairs)
        if self.marks or self.empty or not any(view.empty for view in planes):
            return planes
        seen = self.sets.seen(self.frame, (1,) * len(self.names))
        boxes = seen.inner if len(seen.inner) else seen.undecided
        boxes = np.clip(boxes, self.frame[:, :1], self.frame[:, 1:])
        return self._through(boxes[(radii(boxes) / radii(self.frame)).sum(axis=1).argmax()], pairs)

    def _through(self, box: Floats, pairs: Sequence[tuple[int, ...]]) -> list[View]:
        box = np.clip(box, self.window[:, :1], self.window[:, 1:])
        point = list(enumerate(zip(self.names, map(_round_middle, box), strict=True)))
        return [self.sliced(dict(item for k, item in point if k not in pair)) for pair in pairs]


@frozen(eq=False)
class Bars:
    """The bounds of some outputs."""

    names: tuple[str, ...]
    brackets: Floats
    """Of shape (names, 2, 2): where the infimum lies, and where the supremum does."""
    empty: bool
    """Whether the range is proved to be empty."""
    palette: Palette

    @staticmethod
    def of(theorem: Theorem, colors: object = None) -> Bars:
        problem, claim = theorem.subject, theorem.claim
        assert isinstance(problem, Problem) and isinstance(claim, BoundsClaim)
        palette = Palette.of(problem, colors)
        return Bars(problem.outputs, claim.brackets, is_empty(claim.brackets), palette)

    def showing(self, names: Sequence[str]) -> Bars:
        rows = list(map(self.names.index, names))
        return evolve(self, names=tuple(names), brackets=self.brackets[rows])


@frozen(eq=False)
class Bands:
    """Some outputs of a differential equation against the time, with their bounds."""

    bars: Bars
    views: tuple[View, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.bars.names


def outputs_of(theorem: Theorem) -> tuple[str, ...]:
    """The names of the outputs that a range is about."""
    problem, claim = theorem.subject, theorem.claim
    assert isinstance(problem, Problem) and isinstance(claim, RangeClaim)
    return tuple(problem.outputs[i] for i in claim.outputs)


def frame_around(boxes: Floats) -> Floats:
    """A box with some width on each axis, and a margin around every finite end of the boxes."""
    ends = np.clip(boxes, -_FAR, _FAR)
    lo = np.min(ends, axis=(0, 2), where=np.isfinite(boxes), initial=np.inf)
    hi = np.max(ends, axis=(0, 2), where=np.isfinite(boxes), initial=-np.inf)
    lo, hi = np.where(lo <= hi, [lo, hi], 0.0)
    size = np.maximum(abs(lo), abs(hi))
    flat = hi - lo <= 1e-13 * size + 1 / _FAR**0.9
    margin = np.where(flat, np.where(size > 1 / _FAR**0.8, size / 2, 1.0), _MARGIN * (hi - lo))
    return spans(lo - margin, hi + margin)


def _box(names: Sequence[str], ends: NamedBox) -> Floats:
    return np.array([ends.get(name, (-np.inf, np.inf)) for name in names])


def _round_middle(interval: Floats) -> float:
    """A number with few digits, near the middle of an interval."""
    middle, radius = float(centres(interval)), float(radii(interval))
    return round(middle, math.ceil(-math.log10(radius) + 0.8)) + 0.0 if radius else middle
