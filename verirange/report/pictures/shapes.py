"""A range's sets as they are drawn: in floats, and as boxes only at the resolution of a view."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from verirange.base.arrays import Floats, Ints, ramps, spans, take
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import hull_of
from verirange.kernel.require import ordered
from verirange.kernel.rules.paving import Paving
from verirange.report.outer import off_root

_FAR_UNITS = 2.0**60
_MARGIN = 0.25  # in the heights n·z, whose offsets are whole


class _Cells(NamedTuple):
    """Cut cells in d dimensions, in the units of their grid."""

    boxes: Floats  # (n, d, 2)
    normals: Floats  # (n, d)
    doubted: Floats  # (n, 2)
    possible: Floats  # (n, 2)


@frozen(eq=False)
class Boxes:
    """Sets that are lists of boxes (n, d, 2), the same at every resolution."""

    inner: Floats
    undecided: Floats

    @property
    def empty(self) -> bool:
        return not len(self.inner) + len(self.undecided)

    @property
    def hull(self) -> Floats:
        return hull_of(np.stack([hull_of(self.inner), hull_of(self.undecided)]))

    def without_inner(self) -> Boxes:
        return Boxes(self.inner[:0], np.concatenate([self.inner, self.undecided]))

    def sliced(self, axes: Sequence[int], point: Floats) -> Boxes:
        return Boxes(slices(self.inner, axes, point), slices(self.undecided, axes, point))

    def reordered(self, axes: list[int]) -> Boxes:
        return Boxes(self.inner[:, axes], self.undecided[:, axes])

    def seen(self, view: Floats, shape: Sequence[int]) -> Boxes:
        return self


@frozen(eq=False)
class Cuts:
    """Sets that are cut cells. Each cell's box is the least around its part of the outer set."""

    cells: _Cells
    exponents: Ints
    origin: Ints
    rest: Boxes
    """What lies beyond the cells."""

    @property
    def empty(self) -> bool:
        return self.rest.empty and not len(self.cells.boxes)

    @property
    def hull(self) -> Floats:
        return hull_of(np.stack([self._values(hull_of(self.cells.boxes)), self.rest.hull]))

    def without_inner(self) -> Cuts:
        return evolve(self, cells=self.cells._replace(doubted=self.cells.possible))

    def sliced(self, axes: Sequence[int], point: Floats) -> Cuts:
        units = _in_units(point[:, None], self.exponents[axes], self.origin[axes])[:, 0]
        ends = self.cells.boxes[:, axes]
        boxes, normals, doubted, possible = take(self.cells, _holding(ends, units))
        height = normals[:, axes] @ units[:, None]
        boxes, normals = np.delete(boxes, axes, axis=1), np.delete(normals, axes, axis=1)
        cells = _trimmed(_Cells(boxes, normals, doubted - height, possible - height))
        exponents, origin = np.delete(self.exponents, axes), np.delete(self.origin, axes)
        return Cuts(cells, exponents, origin, self.rest.sliced(axes, point))

    def reordered(self, axes: list[int]) -> Cuts:
        boxes, normals, *slabs = self.cells
        cells = _Cells(boxes[:, axes], normals[:, axes], *slabs)
        return Cuts(cells, self.exponents[axes], self.origin[axes], self.rest.reordered(axes))

    def seen(self, view: Floats, shape: Sequence[int]) -> Boxes:
        """Boxes that are true to within a pixel, where the view is so many pixels in size."""
        view = _in_units(view, self.exponents, self.origin)
        pixel = np.maximum(np.diff(view)[:, 0] / shape, 1 / _FAR_UNITS)
        cells = _trimmed(self.cells._replace(boxes=_common(self.cells.boxes, view)))
        along = (abs(cells.normals) * pixel).argmax(axis=1)
        inner, undecided = map(self._values, _parts(*_strips(cells, along, pixel)))
        return Boxes(inner, np.concatenate([undecided, self.rest.undecided]))

    def _values(self, boxes: Floats) -> Floats:
        values: Floats = np.ldexp(boxes + self.origin[:, None], self.exponents[:, None])
        return values


Shapes = Boxes | Cuts


def shapes_of(paving: Paving) -> Shapes:
    sets = paving.sets
    return cuts_of(sets, paving.hull) if isinstance(sets, CutSets) else Boxes(*paving.boxes(sets))


def cuts_of(sets: CutSets, around: Floats) -> Cuts:
    """The sets, within a box that holds all that is reached."""
    grid, cells, normals = sets.layout
    exponents, origin = np.array(grid.exponents), np.array(grid.origin)
    hull = _in_units(around, exponents, origin)
    boxes = _common(spans(cells.corners.T, cells.far_corners.T), hull)
    # A cell that only touches the hull adds nothing, unless the hull itself is flat.
    solid = ((boxes[..., 0] < boxes[..., 1]) | (hull[:, 0] == hull[:, 1])).all(axis=1)
    # Where nothing is doubted, the slab is moved above the cell, so that all of the cell is below.
    doubted = np.where(sets.doubted[0] <= sets.doubted[1], sets.doubted, np.inf)
    table = _Cells(boxes, normals.T.astype(float), doubted.T, sets.possible.T.astype(float))
    rest = off_root(grid, around)
    return Cuts(_trimmed(take(table, solid)), exponents, origin, Boxes(rest[:0], rest))


def slices(boxes: Floats, axes: Sequence[int], point: Floats) -> Floats:
    """The boxes that hold the point on these axes, without those axes."""
    return np.delete(boxes[_holding(boxes[:, axes], point)], axes, axis=1)


def _holding(boxes: Floats, point: Floats) -> Ints:
    return np.flatnonzero(((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=1))


def _in_units(ends: Floats, exponents: Ints, origin: Ints) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        scaled = np.ldexp(ends, -exponents[:, None])
    units: Floats = scaled.clip(-_FAR_UNITS, _FAR_UNITS) - origin[:, None]
    return units


def _common(one: Floats, other: Floats) -> Floats:
    return spans(np.maximum(one[..., 0], other[..., 0]), np.minimum(one[..., 1], other[..., 1]))


def _terms(boxes: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each axis adds to n·z."""
    one, other = boxes[..., 0] * normals, boxes[..., 1] * normals
    return np.minimum(one, other), np.maximum(one, other)


def _meeting(boxes: Floats, normals: Floats, slabs: Floats) -> Ints:
    least, most = (terms.sum(axis=1) for terms in _terms(boxes, normals))
    return np.flatnonzero(np.maximum(least, slabs[:, 0]) <= np.minimum(most, slabs[:, 1]))


def _trimmed(cells: _Cells) -> _Cells:
    """The cells that meet the outer set, each in the least box around its part of that."""
    cells = take(cells, np.flatnonzero(ordered(cells.boxes).all(axis=1)))
    cells = take(cells, _meeting(cells.boxes, cells.normals, cells.possible))
    boxes, normals, _, possible = cells
    least, most = _terms(boxes, normals)
    slopes = np.where(normals == 0, np.inf, abs(normals))
    # How far the box's lowest corner is below the slab, and its highest above it, on each axis.
    below = np.maximum(possible[:, :1] - (most.sum(axis=1, keepdims=True) - most) - least, 0)
    above = np.maximum(most + (least.sum(axis=1, keepdims=True) - least) - possible[:, 1:], 0)
    first, last = np.where(normals > 0, [below, above], [above, below]) / slopes
    lo = np.minimum(boxes[..., 0] + first, boxes[..., 1])
    return cells._replace(boxes=spans(lo, np.maximum(boxes[..., 1] - last, lo)))


def _strips(cells: _Cells, along: Ints, pixel: Floats) -> tuple[_Cells, Ints]:
    """Each cell that a plane crosses, as strips along one axis that are at most a pixel wide."""
    least, most = (terms.sum(axis=1, keepdims=True) for terms in _terms(*cells[:2]))
    planes = np.hstack([cells.doubted, cells.possible])
    crossed = ((least < planes) & (planes < most)).any(axis=1, keepdims=True)
    widths = cells.boxes[..., 1] - cells.boxes[..., 0]
    divided = crossed & (cells.normals != 0) & (np.arange(len(pixel)) != along[:, None])
    counts = np.where(divided, np.maximum(np.ceil(widths / pixel), 1), 1).astype(np.int64)
    owners = np.repeat(np.arange(len(counts)), counts.prod(axis=1))
    strips, rest = take(cells, owners), ramps(counts.prod(axis=1))
    for axis, (count, width) in enumerate(zip(counts.T, widths.T, strict=True)):
        rest, step = np.divmod(rest, count[owners])
        ends = spans(step, step + 1) * (width / count)[owners, None]
        strips.boxes[:, axis] = strips.boxes[:, axis, :1] + ends
    return strips, along[owners]


def _parts(strips: _Cells, along: Ints) -> tuple[Floats, Floats]:
    """The inner and the undecided boxes, as long as the sets are on each strip's middle line."""
    boxes, normals, doubted, possible = strips
    every = np.arange(len(boxes))
    ends, slopes = boxes[every, along], normals[every, along]
    middles = (boxes[..., 0] + boxes[..., 1]) / 2
    others = (normals * middles).sum(axis=1) - slopes * middles[every, along]
    slopes = np.where(slopes == 0, _FAR_UNITS**-2, slopes)

    def within(slabs: Floats, rows: Ints) -> Floats:
        """The strips' boxes, cut down to slabs. One that its middle line misses is left flat."""
        one, other = (slabs[rows].T - others[rows]) / slopes[rows]
        cut = spans(np.minimum(one, other), np.maximum(one, other))
        found = boxes[rows]
        found[np.arange(len(rows)), along[rows]] = cut.clip(ends[rows, :1], ends[rows, 1:])
        return found

    # Slabs are closed. The margin keeps a strip whose height is constant on the right side of one.
    sides = spans(-np.inf, doubted[:, 0] - _MARGIN), spans(doubted[:, 1] + _MARGIN, np.inf)
    inner = [within(side, _meeting(boxes, normals, side)) for side in sides]
    undecided = _common(doubted, possible)
    rows = _meeting(boxes, normals, undecided)
    return np.concatenate(inner), within(undecided + np.array([-_MARGIN, _MARGIN]), rows)
