"""The inner and outer sets of a range, from its sheets (proofs/regions.md)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, Ints, spans
from verirange.kernel.claims import Cuts, Grid, Part, RangeClaim, Rule
from verirange.kernel.enclosures.ball import DEFINED, INF, down, exact, precision, up
from verirange.kernel.enclosures.evaluator import Evaluator, Mapper
from verirange.kernel.geometry import cuts, rows
from verirange.kernel.geometry import grid as grids
from verirange.kernel.geometry.cells import cells_of
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.relaying import source_of
from verirange.kernel.geometry.rows import RowSets
from verirange.kernel.geometry.runs import Runs
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import NORMAL_BITS
from verirange.kernel.mechanisms.balls import check_mechanism
from verirange.kernel.require import at, inside, ordered, require, require_shape
from verirange.kernel.rules.parts import Carried, allowing, slabs_from, without
from verirange.kernel.rules.regions import Layer, check_sheet, on_cuts, on_rows
from verirange.kernel.rules.tree import unfold
from verirange.kernel.stages.chain import Known, check_stage
from verirange.kernel.stages.graphs import first_problem, steps_of
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem


class Volume(NamedTuple):
    """Bounds on the volume of the range within the window, and 1 - inner/outer rounded up."""

    inner: float
    outer: float
    gap: float


@frozen(eq=False)
class Paving:
    """Within the window: the inner set is in the range, and the range is in the outer set."""

    window: Limits
    hull: Floats
    """A box around the range's part in the window."""
    sets: CutSets | RowSets
    layers: tuple[Layer, ...]
    """If there are stages, these are of the first state."""
    volume: Volume
    states: tuple[Known, ...] = ()
    """With stages or a mechanism: what is known of each stage's state, then of the outputs."""
    parts: "tuple[tuple[Paving, ...], ...]" = ()
    """For each part of the claim: its paving, then any of the points that are allowed."""
    untested: bool = False
    """No part shows that all the constraints are defined."""

    @property
    def grid(self) -> Grid:
        return self.sets.grid

    @property
    def partial(self) -> bool:
        """The proof met inputs at which f may be undefined."""
        below: list[Layer | Known | Paving] = [*self.layers, *self.states, *chain(*self.parts)]
        return self.untested or any(x.partial for x in below)

    def excludes(self, box: Floats) -> bool:
        """Whether the range has no point in a closed box. Only cut cells say so."""
        if not (isinstance(self.sets, CutSets) and inside(box, self.window.inward).all()):
            return False
        return Known(self.sets, self.hull, self.partial).excludes(box)

    def classify(self, points: Floats) -> tuple[Bools, Bools]:
        """Which points (n, r) are proved to be inside, and which outside."""
        finite = np.where(np.isfinite(points), points, 0.0)
        boxes = spans(finite, finite)
        asked = (np.isfinite(points) & inside(boxes, self.window.outward)).all(axis=1)
        inner, outside = self.sets.classify(finite)
        beyond = ~inside(boxes, self.hull).all(axis=1)
        return asked & inner, asked & (beyond | outside)

    def boxes(self, sets: RowSets) -> tuple[Floats, Floats]:
        """The inner and the undecided boxes, from its sets on some grid of rows."""
        undecided = [self._boxes(sets.grid, sets.undecided), off_grid(sets.grid, self.hull)]
        return self._boxes(sets.grid, sets.inner), np.concatenate(undecided)

    def _boxes(self, grid: Grid, runs: Runs) -> Floats:
        lo, hi = in_units(grid, self.hull, inward=False).T
        lower, upper = grids.corners(grid, runs, lo, hi)
        # A cell that only touches the hull adds nothing, unless the hull itself is flat.
        keep = ((lower < upper) | ((lower == upper) & (lo == hi))).all(axis=1)
        boxes = spans(*(grids.from_units(grid, corner[keep]) for corner in (lower, upper)))
        return np.clip(boxes, self.window.outward[:, :1], self.window.outward[:, 1:])


def check_range(ev: Evaluator, problem: Problem, claim: RangeClaim) -> Paving:
    system = System.of(problem, claim.outputs)
    whole = system.outputs == len(problem.outputs)
    require(whole or not problem.disturbances, "under disturbances, it leaves out an output")
    window = Limits.on([problem.outputs[i] for i in claim.outputs], claim.window)
    if claim.stages or claim.mechanism:
        paving = _by_stages(ev, problem, system, window, claim)
    else:
        paving = _unstaged(ev, problem, system, window, claim)
    least, most, _ = paving.volume
    require(claim.inner_volume <= least, f"the inner volume is only {least}")
    require(claim.outer_volume >= most, f"the outer volume is {most}")
    return paving


def _by_stages(
    ev: Evaluator, problem: Problem, system: System, window: Limits, claim: RangeClaim
) -> Paving:
    require(claim.cuts is not None, "stages need cut cells")
    require(not system.graph.flows, "a flow has no stages")
    first, *steps = steps_of(system, [stage.state for stage in claim.stages])
    start = first_problem(problem, system.outputs, first)
    with at("stage 0"):
        known, paving = _first_set(ev, start, System.of(start, range(first.outputs)), claim)
    states = [known]
    for i, (step, stage) in enumerate(zip(steps, claim.stages, strict=True), 1):
        with at(f"stage {i}"):
            grids.require_grid(stage.grid, step.outputs)
            layout = layout_of(stage.grid, stage.cuts)
            states.append(check_stage(ev, step, problem.variables, states[-1], stage, layout))
    sets, hull = states[-1].sets, common([window.outward, states[-1].hull])
    volume = volume_of(ev.map, window, hull, sets)
    layers, parts = (paving.layers, paving.parts) if paving else ((), ())
    return Paving(window, hull, sets, layers, volume, tuple(states), parts)


def _first_set(
    ev: Evaluator, problem: Problem, system: System, claim: RangeClaim
) -> tuple[Known, Paving | None]:
    assert claim.cuts is not None
    if claim.mechanism:
        require(not claim.sheets, "a mechanism has no sheets")
        require(claim.parts is None, "a mechanism has no parts")
        grids.require_grid(claim.grid, system.outputs)
        layout = layout_of(claim.grid, claim.cuts)
        return check_mechanism(ev, system, problem.variables, claim.mechanism, layout), None
    outputs = tuple(range(system.outputs))
    window = Limits.on(problem.outputs[: system.outputs], ())
    paving = _unstaged(ev, problem, system, window, evolve(claim, outputs=outputs))
    assert isinstance(paving.sets, CutSets)
    return Known(paving.sets, paving.hull, paving.partial), paving


def _unstaged(
    ev: Evaluator, problem: Problem, system: System, window: Limits, claim: RangeClaim
) -> Paving:
    if claim.parts is None:
        return _by_sheets(ev, system, window, claim)
    require(claim.cuts is not None and not claim.sheets, "parts need cut cells, and no sheets")
    require(_count_parts(claim) <= quotas.PARTS, f"it is made of more than {quotas.PARTS} ranges")
    assert claim.cuts is not None
    grids.require_grid(claim.grid, system.outputs)
    layout = layout_of(claim.grid, claim.cuts)
    pavings, carried, hulls = [], [], [window.outward]
    for i, part in enumerate(claim.parts):
        with at(f"part {i}"):
            pavings.append(_check_part(ev, problem, claim.outputs, part))
            own, hull = carried_by(ev.map, part, pavings[-1], claim.outputs, claim.grid)
        carried.append(own)
        hulls.append(hull)
    sets, hull = CutSets(layout, *slabs_from(layout.cells, layout.normals, carried)), common(hulls)
    untested = bool(carried) and not (any(own.exact for own in carried) or _is_defined(ev, system))
    volume = volume_of(ev.map, window, hull, sets)
    return Paving(window, hull, sets, (), volume, (), tuple(pavings), untested)


def _is_defined(ev: Evaluator, system: System) -> bool:
    found = ev.bound(system.graph, system.limits.outward[None], system.axes(1, []))
    return bool((found["regularity"] >= DEFINED).all())


def _count_parts(claim: RangeClaim) -> int:
    count, pending = 0, [claim]
    while pending and count <= quotas.PARTS:
        parts = pending.pop().parts or ()
        own = [*(x.claim for x in parts), *(x.allowed.claim for x in parts if x.allowed)]
        count, pending = count + len(own), pending + own
    return count


def _check_part(
    ev: Evaluator, problem: Problem, outputs: tuple[int, ...], part: Part
) -> tuple[Paving, ...]:
    require(set(outputs) <= set(part.claim.outputs), "it lacks an output")
    paving = _check_whole(ev, without(problem, part.dropped), part.claim)
    if part.allowed is None:
        return (paving,)
    box, claim = part.allowed.box, part.allowed.claim
    with at("allowed"):
        allowed = allowing(problem, outputs, part.dropped, box)
        require(part.claim.outputs == outputs, "its part has other outputs")
        require(inside(paving.hull, box).all(), "its box may leave out some of the part")
        require(claim.outputs == tuple(range(len(outputs))), "it has other outputs")
        return paving, _check_whole(ev, allowed, claim)


def _check_whole(ev: Evaluator, problem: Problem, claim: RangeClaim) -> Paving:
    require(not claim.window, "it has a window")
    require(claim.cuts is not None, "it has no cut cells")
    return check_range(ev, problem, claim)


def axes_of(part: Part, outputs: tuple[int, ...]) -> list[int]:
    """Where a part has these outputs."""
    return [part.claim.outputs.index(output) for output in outputs]


def carried_by(
    mapper: Mapper,
    part: Part,
    known: Sequence[Paving | Known],
    outputs: tuple[int, ...],
    grid: Grid,
) -> tuple[Carried, Floats]:
    """What a part that is proved says of the range of these outputs, and a box around that."""
    axes, sources = axes_of(part, outputs), []
    for own in known:
        assert isinstance(own.sets, CutSets)
        sources.append(source_of(mapper, own.sets, own.hull, axes, grid))
    exact = not part.dropped or part.allowed is not None
    return Carried(tuple(sources), exact), common([own.hull[axes] for own in known])


def _by_sheets(ev: Evaluator, system: System, window: Limits, claim: RangeClaim) -> Paving:
    grids.require_grid(claim.grid, system.outputs)
    layout = claim.cuts and layout_of(claim.grid, claim.cuts)
    window = window if layout else evolve(window, flat=False)  # as version 1 measures it
    size = len(layout.cells.keys) if layout else grids.row_count(claim.grid)
    require(
        sum(1 + len(sheet.loops) for sheet in claim.sheets) * size <= 4 * quotas.GRID_ROWS,
        "it has too many sheets for so fine a grid",
    )
    with at("pieces"):
        boxes = unfold(claim.pieces, system.disturbances.outward, {Rule.PIECE}).boxes
    pieces = boxes[claim.pieces.rules == Rule.PIECE]
    require(len(pieces) <= len(claim.sheets), "a piece of the disturbances has no sheet")
    sheets, layers = [], []
    for i, sheet in enumerate(claim.sheets):
        with at(f"sheet {i}"):
            sheets.append(check_sheet(ev, system, sheet))
            holds = i >= len(pieces) or inside(pieces[i], sheet.disturbances).all()
            require(holds, "its disturbances leave out some of its piece")
            layers += [] if layout else [on_rows(ev, claim.grid, sheets[-1])]
    if layout:
        layers = on_cuts(ev, layout, sheets)
    return combine(ev.map, window, layers, len(pieces))


def layout_of(grid: Grid, claimed: Cuts) -> Layout:
    r, normals = len(grid.shape), claimed.normals
    cells = cells_of(claimed.depths, r)
    require_shape(normals, (len(cells.keys), r), "the normals of the cells")
    small = (normals >= -(2**NORMAL_BITS)) & (normals <= 2**NORMAL_BITS)
    require(small.all(), f"a cell's normal has an entry beyond 2^{NORMAL_BITS}")
    return Layout(grid, cells, np.ascontiguousarray(normals.T))


def combine(mapper: Mapper, window: Limits, layers: Sequence[Layer], pieces: int) -> Paving:
    """A point is inner if it is so for the sheet of each piece, and outside if so for any sheet."""
    cut = [layer.sets for layer in layers if isinstance(layer.sets, CutSets)]
    even = [layer.sets for layer in layers if isinstance(layer.sets, RowSets)]
    sets = cuts.combined(cut, pieces) if cut else rows.combined(even, pieces)
    hull = common([window.outward, *(layer.hull for layer in layers)])
    return Paving(window, hull, sets, tuple(layers), volume_of(mapper, window, hull, sets))


def volume_of(mapper: Mapper, window: Limits, hull: Floats, sets: CutSets | RowSets) -> Volume:
    if window.flat:
        return Volume(0.0, 0.0, 0.0)
    inner = sets.volume(mapper, in_units(sets.grid, window.inward, inward=True), inner=True)
    outer = sets.volume(mapper, in_units(sets.grid, hull, inward=False), inner=False)
    return _rounded(inner, outer, off_grid(sets.grid, hull))


def in_units(grid: Grid, box: Floats, *, inward: bool) -> Ints:
    """(r, 2): a box rounded to whole units."""
    lo, hi = grids.to_units(grid, box[:, 0])[inward], grids.to_units(grid, box[:, 1])[not inward]
    return np.stack([lo, hi], axis=1)


def _rounded(inner: Fraction, outer: Fraction, more: Floats) -> Volume:
    """The outer set has these boxes too."""
    solid = [box for box in more.tolist() if all(a < b for a, b in box)]
    with precision():
        if not np.isfinite(solid).all():
            return Volume(down(exact(inner)), INF, 1.0)
        outer += sum(math.prod(Fraction(b) - Fraction(a) for a, b in box) for box in solid)
        gap = up(exact(1 - inner / outer)) if outer else 0.0
        return Volume(down(exact(inner)), up(exact(outer)), min(gap, 1.0))


def off_grid(grid: Grid, box: Floats) -> Floats:
    """The part of a box that the grid does not hold, as boxes."""
    rest, parts = box.copy(), []
    for axis, (lo, hi) in enumerate(grids.extent(grid)):
        least, most = rest[axis]
        for exists, side in (
            (least < lo, (least, min(lo, most))),
            (most > hi, (max(hi, least), most)),
        ):
            if exists and ordered(rest).all():
                parts.append(np.vstack([rest[:axis], side, rest[axis + 1 :]]))
        rest[axis] = max(least, lo), min(most, hi)
    return np.reshape(parts, (-1, *box.shape))


def common(boxes: list[Floats]) -> Floats:
    """The intersection of boxes; if it is empty, (inf, -inf) on every axis."""
    stack = np.array(boxes)
    box = spans(stack[..., 0].max(axis=0), stack[..., 1].min(axis=0))
    return box if ordered(box).all() else np.tile([INF, -INF], (len(box), 1))
