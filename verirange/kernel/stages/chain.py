"""From the first set of states to the range, one stage at a time (proofs/stages.md)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, Ints, pick, spans
from verirange.kernel.claims import Grid, Stage
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.geometry import slabs
from verirange.kernel.geometry.cells import TOP, Cells, cells_of, heights
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXPONENTS, EXTENT, from_units
from verirange.kernel.geometry.polytopes import FAR, hull_of
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.geometry.slabs import NORMAL_BITS
from verirange.kernel.require import at, inside, require, require_each, require_shape
from verirange.kernel.stages.graphs import Step, Units, in_units
from verirange.kernel.stages.inner import preimages_of, unreached
from verirange.kernel.stages.maps import STEEPEST
from verirange.kernel.stages.outer import Sweeps, received, require_tame, sweeps_of
from verirange.kernel.stages.states import Region, box_hulls
from verirange.model.problem import Span

MARKS = 2**20
"""A stage gives each slab as two marks, which run from 0 at a cell's bottom to this at its top."""

_CHUNK = 2**10
_MULTIPLIERS = 4 << NORMAL_BITS  # the most that those of a cell add up to


def slabs_at(cells: Cells, normals: Ints, marks: Ints) -> Ints:
    """A mark below 0, or above MARKS, lies beyond the cell."""
    bottom, top = heights(normals, cells.corners, cells.far_corners)
    offsets = bottom + marks.clip(0, MARKS) * ((top - bottom) // MARKS + 1)
    return slabs.tidied(np.select([marks < 0, marks > MARKS], [-FAR, FAR], offsets))


class Known(NamedTuple):
    """What is known of a set of states, or of the range: on the root cell, and a box around it."""

    sets: CutSets
    hull: Floats
    partial: bool
    """The step to it may be undefined somewhere."""

    @property
    def possible(self) -> Region:
        return Region.of(self.sets.layout, self.sets.possible, self.hull)

    @property
    def doubted(self) -> Region:
        return Region.of(self.sets.layout, self.sets.doubted)

    @property
    def on_root(self) -> bool:
        """The whole set lies in the root cell."""
        return bool(inside(self.hull, root_box(self.sets.grid)).all())

    def excludes(self, box: Floats) -> bool:
        """Whether the set has no point in a closed box."""
        lo, hi = np.maximum(box[:, 0], self.hull[:, 0]), np.minimum(box[:, 1], self.hull[:, 1])
        if (lo > hi).any():
            return True
        left = Region.of(self.sets.layout, self.sets.possible, spans(lo, hi))
        return self.on_root and not len(left.cells.keys)


def root_box(grid: Grid) -> Floats:
    return spans(*(from_units(grid, np.full(len(grid.shape), z)) for z in (0, EXTENT)))


def check_stage(
    ev: Evaluator, step: Step, variables: Sequence[Span], old: Known, stage: Stage, layout: Layout
) -> Known:
    """From what is known of the states, what is known of the step's values."""
    require(old.on_root, "some states may be off the grid before it")
    _require_tables(step, stage, len(layout.cells.keys))
    step = in_units(step, variables, Units.of(old.sets.grid), Units.of(stage.grid, stage.scales))
    doubted = slabs_at(layout.cells, layout.normals, stage.doubted.T)
    possible = slabs_at(layout.cells, layout.normals, stage.possible.T)
    known = _check_outer(ev, step, stage, CutSets(layout, doubted, possible), old.possible)
    _check_inner(ev, step, stage, known.sets, old.doubted.merged(stage.merging))
    return known


def _check_outer(ev: Evaluator, step: Step, stage: Stage, sets: CutSets, old: Region) -> Known:
    """No state of the old region has a value that counts off a `possible` slab."""
    layout, states = sets.layout, old.merged(stage.merging)
    with at("blocks"):
        lo, hi = blocks_of(cells_of(stage.blocks, step.states), states)
    sweeps = sweeps_of(ev, step, lo, hi, stage.knots)
    require_tame(sweeps)
    rows = cut_by(layout, sets.possible)
    normals = np.vstack([layout.normals, -stage.multipliers.T])[:, rows]
    found = outer_slabs(ev, pick(layout.cells, rows), normals, sweeps, states)
    _require_within(layout, rows, found, sets.possible, "a value may lie beyond its outer slab")
    pairs = lo.shape[1] * math.prod(len(own) - 1 for own in stage.knots)
    known = known_of(sets, sweeps)
    return known._replace(partial=known.partial or len(sweeps.defined) < pairs)


def _check_inner(ev: Evaluator, step: Step, stage: Stage, sets: CutSets, old: Region) -> None:
    """Each point off a `doubted` slab is a value that counts, of a state off the old region."""
    layout, rows = sets.layout, cut_by(sets.layout, sets.doubted)
    require(len(rows) == len(stage.starts), "it needs one start for each cell with inner points")
    planes = stage.starts.T, np.moveaxis(stage.inverses, 0, -1)
    found = inner_slabs(ev, step, pick(layout.cells, rows), layout.normals[:, rows], *planes, old)
    reason = "a point beyond its doubted slab may be unreached"
    _require_within(layout, rows, found, sets.doubted, reason)


def _require_tables(step: Step, stage: Stage, count: int) -> None:
    starts, q = len(np.atleast_1d(stage.starts)), len(step.inputs)
    require(0 <= stage.merging <= TOP, "its level of merging is out of range")
    require(len(stage.knots) == q, "it needs knots for each of its variables")
    require(len(stage.scales) == step.constraints, "it needs a scale for each of its constraints")
    require(all(scale in EXPONENTS for scale in stage.scales), "a scale is beyond the doubles")
    require_shape(stage.doubted, (count, 2), "doubted")
    require_shape(stage.possible, (count, 2), "possible")
    require_shape(stage.multipliers, (count, step.constraints), "multipliers")
    require_shape(stage.starts, (starts, step.states + q), "starts")
    require_shape(stage.inverses, (starts, step.states + q, step.outputs), "inverses")
    require(_between(stage.starts, -EXTENT, 2 * EXTENT), "a start is far off")
    require(_between(stage.inverses, -STEEPEST, STEEPEST), "an inverse is too large")
    require((stage.multipliers >= 0).all(), "a constraint's multiplier has the wrong sign")
    totals = np.minimum(stage.multipliers, 2 * _MULTIPLIERS).sum(axis=1)
    require((totals <= _MULTIPLIERS).all(), "a cell's multipliers are too large")


def _between(table: Ints, least: int, most: int) -> bool:
    return bool(((table >= least) & (table <= most)).all())


def blocks_of(blocks: Cells, states: Region) -> tuple[Ints, Ints]:
    """Each block that meets the region, cut down to a box around its share of it."""
    owners, parts = states.within(blocks.corners, blocks.far_corners)
    lo, hi = box_hulls(len(blocks.keys), owners, parts)
    met = np.unique(owners)
    return lo[:, met], hi[:, met]


def cut_by(layout: Layout, slab: Ints) -> Ints:
    """The cells that have points beyond the slab."""
    bottom, top = heights(layout.normals, layout.cells.corners, layout.cells.far_corners)
    return np.flatnonzero((slab[0] > bottom) | (slab[1] < top))


def _require_within(layout: Layout, rows: Ints, found: Ints, claimed: Ints, reason: str) -> None:
    """In each of these cells, the slab that is claimed holds the one that is found, or NOTHING."""
    cells = pick(layout.cells, rows)
    whole = np.array(heights(layout.normals[:, rows], cells.corners, cells.far_corners))
    (lo, hi), (least, most) = slabs.common(found, whole), claimed[:, rows]
    require_each((least <= lo) & (hi <= most), lambda i: f"cell {rows[i]}", reason)


def _chunks(count: int, size: int = _CHUNK) -> list[slice]:
    return [slice(i, i + size) for i in range(0, max(count, 1), size)]


def outer_slabs(ev: Evaluator, cells: Cells, normals: Ints, sweeps: Sweeps, old: Region) -> Ints:
    """For each cell, a slab that holds its values that count, of states in the old region."""
    size = _CHUNK // len(sweeps.inputs) ** 2 * 2  # with more variables, each cell has more senders
    chunks = [(pick(cells, x), normals[:, x], sweeps, old) for x in _chunks(len(cells.keys), size)]
    return np.concatenate(list(ev.map(received, chunks)), axis=1)


def inner_slabs(
    ev: Evaluator,
    step: Step,
    cells: Cells,
    normals: Ints,
    starts: Ints,
    inverses: Ints,
    old: Region,
) -> Ints:
    """For each cell, a slab off which its points are such values of states off the old region."""
    found = np.repeat(slabs.EVERYTHING, len(cells.keys), axis=1)
    rows, preimages = preimages_of(ev, step, cells, starts, inverses)
    chunks = [
        (pick(cells, rows[x]), normals[:, rows[x]], pick(preimages, x), old)
        for x in _chunks(len(rows))
    ]
    found[:, rows] = np.concatenate(list(ev.map(unreached, chunks)), axis=1)
    return found


def known_of(sets: CutSets, sweeps: Sweeps) -> Known:
    """The hull is that of the sweeps' images or, if the root cell holds those, of the outer set."""
    r, (lo, hi) = len(sets.grid.shape), sweeps.images()
    alive = (lo[r:] <= 0).all(axis=0)
    lo, hi = lo[:r, alive], hi[:r, alive]
    on_root = ((lo >= 0) & (hi <= EXTENT)).all()
    hull = outer_hull(sets) if on_root else _hull(sets.grid, lo, hi)
    return Known(sets, hull, not sweeps.defined.all())


def outer_hull(sets: CutSets) -> Floats:
    """A box around the `possible` slabs."""
    parts = Region.of(sets.layout, sets.possible).parts
    axes = np.eye(len(parts.lo), dtype=np.int64)[..., None]
    lo, hi = np.swapaxes([slabs.extents(parts, axis + 0 * parts.lo) for axis in axes], 0, 1)
    return _hull(sets.grid, lo, hi)


def _hull(grid: Grid, lo: Ints, hi: Ints) -> Floats:
    return hull_of(spans(from_units(grid, lo.T), from_units(grid, hi.T)))
