"""The inner and outer sets of a range, from its sheets (proofs/regions.md)."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from attrs import frozen

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, spans
from verirange.kernel.claims import Grid, RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF, down, exact, precision, up
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import grid as cells
from verirange.kernel.geometry.runs import Runs, difference, intersection, union
from verirange.kernel.require import at, inside, ordered, require
from verirange.kernel.rules.regions import Layer, check_sheet
from verirange.kernel.rules.tree import unfold
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem


class Volume(NamedTuple):
    """Bounds on the volume of the range within the window, and 1 - inner/outer rounded up."""

    inner: float
    outer: float
    gap: float


@frozen(eq=False)
class Paving:
    """Within the window: every inner box is in the range, and the range is in the boxes."""

    grid: Grid
    window: Limits
    hull: Floats
    """A box around the range's part in the window."""
    inner: Runs
    undecided: Runs
    layers: tuple[Layer, ...]

    def inner_boxes(self) -> Floats:
        return self._boxes(self.inner)

    def undecided_boxes(self) -> Floats:
        return np.concatenate([self._boxes(self.undecided), self._off_grid()])

    @cached_property
    def volume(self) -> Volume:
        window = self.window.inward
        (_, lo), (hi, _) = (cells.to_units(self.grid, window[:, end]) for end in (0, 1))
        inner = cells.volume(self.grid, self.inner, lo, hi)
        outer = cells.volume(self.grid, union([self.inner, self.undecided]), *self._hull_units())
        solid = [box for box in self._off_grid().tolist() if all(a < b for a, b in box)]
        with precision():
            if not np.isfinite(solid).all():
                return Volume(down(exact(inner)), INF, 1.0)
            outer += sum(math.prod(Fraction(b) - Fraction(a) for a, b in box) for box in solid)
            gap = up(exact(1 - inner / outer)) if outer else 0.0
            return Volume(down(exact(inner)), up(exact(outer)), min(gap, 1.0))

    def classify(self, points: Floats) -> tuple[Bools, Bools]:
        """Which points (n, r) are proved to be inside, and which outside."""
        boxes = spans(*[np.where(np.isfinite(points), points, 0.0)] * 2)
        asked = (np.isfinite(points) & inside(boxes, self.window.outward)).all(axis=1)
        nudged = self.nudged(boxes)
        inner, undecided, on_grid = (
            cells.run_holding(self.grid, runs, nudged) >= 0
            for runs in (self.inner, self.undecided, cells.all_cells(self.grid))
        )
        beyond = ~inside(boxes, self.hull).all(axis=1)
        return asked & inner, asked & (beyond | (on_grid & ~inner & ~undecided))

    def nudged(self, points: Floats) -> Floats:
        """Points (n, r, 2), moved off the upper faces of inner cells and into those.

        The cell that holds the double below a point holds the point too: its corners are doubles.
        """
        result, below = points.copy(), np.nextafter(points, np.finfo(float).min)
        rows = np.flatnonzero(np.equal(*cells.to_units(self.grid, points[..., 0])).any(axis=1))
        for shift in product([[False], [True]], repeat=points.shape[1]):
            moved = np.where(shift, below[rows], points[rows])
            found = cells.run_holding(self.grid, self.inner, moved) >= 0
            result[rows[found]], rows = moved[found], rows[~found]
        return result

    def _hull_units(self) -> tuple[Ints, Ints]:
        (lo, _), (_, hi) = (cells.to_units(self.grid, self.hull[:, end]) for end in (0, 1))
        return lo, hi

    def _boxes(self, runs: Runs) -> Floats:
        lo, hi = self._hull_units()
        lower, upper = cells.corners(self.grid, runs, lo, hi)
        # A cell that only touches the hull adds nothing, unless the hull itself is flat.
        keep = ((lower < upper) | ((lower == upper) & (lo == hi))).all(axis=1)
        boxes = spans(*(cells.from_units(self.grid, corner[keep]) for corner in (lower, upper)))
        return np.clip(boxes, self.window.outward[:, :1], self.window.outward[:, 1:])

    def _off_grid(self) -> Floats:
        """The part of the hull that the grid does not hold, as boxes."""
        rest, parts = self.hull.copy(), []
        for axis, (lo, hi) in enumerate(cells.extent(self.grid)):
            least, most = rest[axis]
            for exists, side in (
                (least < lo, (least, min(lo, most))),
                (most > hi, (max(hi, least), most)),
            ):
                if exists and ordered(rest).all():
                    parts.append(np.vstack([rest[:axis], side, rest[axis + 1 :]]))
            rest[axis] = max(least, lo), min(most, hi)
        return np.reshape(parts, (-1, *self.hull.shape))


def check_range(ev: Evaluator, problem: Problem, claim: RangeClaim) -> Paving:
    system = System.of(problem, claim.outputs)
    whole = system.outputs == len(problem.outputs)
    require(whole or not problem.disturbances, "under disturbances, it leaves out an output")
    window = Limits.on([problem.outputs[i] for i in claim.outputs], claim.window)
    cells.require_grid(claim.grid, system.outputs)
    rows = len(claim.sheets) * cells.row_count(claim.grid)
    require(rows <= 4 * quotas.GRID_ROWS, "it has too many sheets for so fine a grid")
    with at("pieces"):
        boxes = unfold(claim.pieces, system.disturbances.outward, {Rule.PIECE}).boxes
    pieces = boxes[claim.pieces.rules == Rule.PIECE]
    require(len(pieces) <= len(claim.sheets), "a piece of the disturbances has no sheet")
    layers = []
    for i, sheet in enumerate(claim.sheets):
        with at(f"sheet {i}"):
            layers.append(check_sheet(ev, system, claim.grid, sheet))
            holds = i >= len(pieces) or inside(pieces[i], sheet.disturbances).all()
            require(holds, "its disturbances leave out some of its piece")
    paving = combine(claim.grid, window, layers, len(pieces))
    least, most, _ = paving.volume
    require(claim.inner_volume <= least, f"the inner volume is only {least}")
    require(claim.outer_volume >= most, f"the outer volume is {most}")
    return paving


def combine(grid: Grid, window: Limits, layers: list[Layer], pieces: int) -> Paving:
    """A cell is inner if it is so for the sheet of each piece, and outside if so for any sheet."""
    inner = intersection(layer.inner for layer in layers[:pieces])
    undecided = difference(cells.all_cells(grid), union([inner, *(x.outside for x in layers)]))
    hull = common([window.outward, *(layer.hull for layer in layers)])
    return Paving(grid, window, hull, inner, undecided, tuple(layers))


def common(boxes: list[Floats]) -> Floats:
    """The intersection of boxes; if it is empty, (inf, -inf) on every axis."""
    stack = np.array(boxes)
    box = spans(stack[..., 0].max(axis=0), stack[..., 1].min(axis=0))
    return box if ordered(box).all() else np.tile([INF, -INF], (len(box), 1))
