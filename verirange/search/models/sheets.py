"""From a cover and a loop to the sets of a range: their sheets, cells and seeds."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats
from verirange.kernel.claims import Cover, Cuts, Inclusions, Loop, RangeClaim, Rule, Sheet
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry.cells import TOP
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import hull_of, plain
from verirange.kernel.rules.covers import polytopes_of
from verirange.kernel.rules.loops import walls_of
from verirange.kernel.rules.paving import check_range, common
from verirange.kernel.rules.regions import loop_regions
from verirange.kernel.stages.chain import Known
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.cells.grids import grid_around
from verirange.search.cells.sets import Sets, counted
from verirange.search.goals.ranges import RangeGoal
from verirange.search.models import laying
from verirange.search.models.loops import GrowingLoop, wound
from verirange.search.models.shapes import Shape
from verirange.search.tiles import no_tiles
from verirange.search.trees import NO_INTS, single

# Each pair is for up to two outputs, and for more.
_AHEAD = 16  # the cells are fit for a gap that is so many times smaller,
_COARSEST = (0.01, 0.05)  # and for this one at least
_CELLS = (2**8, 2**9)  # a cell with an edge holds that gap's volume over this
_MOST_CELLS = (2**17, 2**18)


def sheet_of(system: System, cover: Cover) -> Sheet:
    """For the system's disturbances, with no inner facts."""
    boxes, pivots, matrices, offsets = tiles = no_tiles(system, solving=False)
    inclusions = Inclusions(boxes, pivots, matrices, offsets[..., 0], offsets)
    return Sheet(system.disturbances.outward, cover, NO_INTS, tiles.frozen(), inclusions, boxes, ())


def sets_of(
    budget: Budget,
    goal: RangeGoal,
    shape: Shape,
    sheets: Sequence[Sheet],
    growing: GrowingLoop | None,
    last: Sets | None,
    finer: int,
) -> Sets:
    """The first sheet is for all disturbances, and gets the loop. The kernel finds the sets.

    The cells are so many times smaller than usual.
    """
    first, *others = sheets
    union, loop = polytopes_of(first.cover, len(goal.outputs)), growing.loop if growing else None
    detail = _detail(goal, shape, union.boxes, growing)
    detail = detail._replace(largest=detail.largest / finer)
    walls = walls_of(loop) if loop else plain(union.boxes[:0])
    layout = laying.laid(budget.map, detail, union, walls, last.known.sets if last else None)
    loops: tuple[Loop, ...] = ()
    if loop:
        points = laying.points_in(loop_regions(budget.ev, layout, walls))
        seeds = points[wound(loop, points)]
        loops = (evolve(loop, seeds=seeds),) * bool(len(seeds))
    cuts, every = (
        Cuts(TOP - layout.cells.levels, layout.normals.T, 0.0),
        (evolve(first, loops=loops), *others),
    )
    claim = RangeClaim(goal.outputs, (), 0.0, INF, layout.grid, single(Rule.PIECE), every, cuts)
    paving = check_range(budget.ev, goal.problem, claim)
    assert isinstance(paving.sets, CutSets)
    return Sets.of(claim, Known(paving.sets, paving.hull, paving.partial), goal.limits)


def _detail(
    goal: RangeGoal, shape: Shape, boxes: Floats, growing: GrowingLoop | None
) -> laying.Detail:
    r, limits = len(goal.outputs), goal.limits
    grid = grid_around([boxes], limits, shape.roots[:, :r], shape.sizes[:r])
    box = counted(grid, common([limits.outward, hull_of(boxes)]))
    framed = abs(growing.cycle.volume(shape.frame)) / math.factorial(r - 1) if growing else 1.0
    volume = framed / abs(np.linalg.det(np.ldexp(shape.frame, grid.exponents)))
    volume = np.fmin(volume, np.ptp(box, axis=1).prod(dtype=float))
    gap = max(goal.aim.best, min(goal.gap / _AHEAD, _COARSEST[r > 2]))
    return laying.Detail(grid, box, float(volume) * gap / _CELLS[r > 2], _MOST_CELLS[r > 2])
