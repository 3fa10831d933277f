"""A range by Taylor models: a loop inside, and half-spaces on the leaves of a cover outside."""

import numpy as np
from attrs import evolve

from verirange.base.arrays import joined, take
from verirange.base.work import SECOND
from verirange.kernel.claims import Cover, Cuts, Inclusions, Loop, RangeClaim, Rule, Sheet
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry.cells import TOP
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.polytopes import hull_of, plain
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.rules.loops import walls_of
from verirange.kernel.rules.paving import check_range, common
from verirange.kernel.rules.regions import loop_regions
from verirange.kernel.stages.chain import Known
from verirange.search.budget import Budget
from verirange.search.cells.grids import grid_around
from verirange.search.cells.sets import Sets, counted
from verirange.search.goals.ranges import RangeGoal
from verirange.search.models import halfspaces, laying
from verirange.search.models.hints import hint_for, shape_for
from verirange.search.models.leaves import (
    Bounded,
    blame_for,
    bounded,
    halved,
    has_room,
    tightened,
    work_of,
    worth_a_round,
)
from verirange.search.models.loops import GrowingLoop, finer, first_loop, wound
from verirange.search.models.shapes import Shape
from verirange.search.scheduler import BUSY, Turn, Turns
from verirange.search.tiles import no_tiles
from verirange.search.trees import NO_INTS, Splits, root, single

# Of the gap that is aimed at: what the loop may lose, and the fan of directions.
_LOOP_LOSS, _FAN_LOSS = 1 / 5, 1 / 4
_LEAST_AIM = {2: 1e-3, 3: 5e-2}  # at first
_FIRST_AIM = {2: 1e-3, 3: 0.2}  # of the first loop
_FEW_ROUNDS, _SLOW = 5, 16  # if so many would not do, it announces so many times the work
_AHEAD = 16  # the cells are fit for a gap that is so many times smaller
_COARSEST = {2: 0.01, 3: 0.05}  # and for this one at least
_CELLS = {2: 2**7, 3: 2**9}  # a cell with an edge holds that gap's volume over this
_MOST_CELLS = {2: 2**16, 3: 2**18}
_LONG = SECOND  # before so much work on the first leaf, its sets are given as they are
_PROBES = 1024  # undecided points, by which leaves are blamed
_MOST_PARTS = 16  # of one leaf, in one round


def by_models(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    """Each round refines the loop, if it loses much, and the leaves that are undecided."""
    system, r = goal.system, len(goal.outputs)
    if not (goal.inner and not goal.flat and r in _CELLS) or not (shape := shape_for(system)):
        return None
    hint, aim = hint_for(budget.ev, system), max(goal.aim.asked, _LEAST_AIM[r])
    fan = halfspaces.fan_size(r, _FAN_LOSS * aim) if hint.passes or system.constraints else 0
    goal = yield BUSY
    growing = first_loop(budget.ev, shape, _LOOP_LOSS * max(aim, _FIRST_AIM[r]))
    splits, leaves, kept = Splits(), root(system.limits.outward), list[Bounded]()
    sets: Sets | None = None
    best, work = INF, 0
    while True:
        goal = yield BUSY
        began = budget.work
        if len(leaves.nodes):
            normals = halfspaces.normals_for(shape, leaves.boxes, fan)
            new = bounded(budget.ev, system, hint, leaves, normals)
            if hint.passes:
                wanted = halfspaces.worth_fixing(
                    budget.rng, shape, new, growing.cycle if growing else None
                )
                if not sets and work_of(system, hint, int(wanted.sum())) > _LONG:
                    sets = _sets(budget, goal, shape, new, new.cover(splits, hint), growing, sets)
                    yield Turn(sets, busy=True)
                new, _ = tightened(budget.ev, system, hint, new, wanted)
            kept.append(new)
            work = budget.work - began
        own = joined(kept)
        sets = _sets(budget, goal, shape, own, own.cover(splits, hint), growing, sets)
        slow = hint.passes and len(own.nodes) > 1 and _is_slow(best, sets.gap, goal.aim.asked)
        goal = yield Turn(sets if sets.gap <= best else None, ahead=_SLOW * work * bool(slow))
        best, count, leaves = min(best, sets.gap), len(leaves.nodes), take(leaves, slice(0))

        if growing and growing.loss > _LOOP_LOSS * max(goal.aim.best, goal.gap / 2):
            growing, loss = finer(budget.ev, shape, growing), growing.loss
            if loss > goal.gap / 2:
                continue
        points = sets.undecided.sample(budget.rng, _PROBES + len(own.nodes), sets.undecided.volumes)
        blamed = halfspaces.blamed(own, points)
        old, kept = take(own, blamed), [take(own, ~blamed)]
        fewest = min(worth_a_round(system, hint, max(count, 1), work), _MOST_PARTS * len(old.nodes))
        blame = blame_for(
            budget.rng, system, old.boxes, np.tile(shape.frame, (len(old.nodes), 1, 1))
        )
        splits, leaves = halved(system, splits, old.leaves, blame, fewest)
        if len(leaves.nodes) == len(old.nodes) or not has_room(system, own):
            return None


def _is_slow(before: float, gap: float, aim: float) -> bool:
    """Whether many more rounds like the last would not bring the gap to the aim."""
    return gap < 1 / 2 and gap * (gap / before) ** _FEW_ROUNDS > aim


def _sets(
    budget: Budget,
    goal: RangeGoal,
    shape: Shape,
    own: Bounded,
    cover: Cover,
    growing: GrowingLoop | None,
    last: Sets | None,
) -> Sets:
    r, limits, loop = len(goal.outputs), goal.limits, growing.loop if growing else None
    union = own.polytopes(r)
    grid = grid_around([union.boxes], limits, shape.roots[:, :r], shape.sizes[:r])
    box = counted(grid, common([limits.outward, hull_of(union.boxes)]))
    volume = 1 / abs(np.linalg.det(np.ldexp(shape.frame, grid.exponents)))
    volume = min(volume, np.ptp(box, axis=1).prod(dtype=float))
    gap = max(goal.aim.best, min(goal.gap / _AHEAD, _COARSEST[r]))
    detail = laying.Detail(grid, box, volume * gap / _CELLS[r], _MOST_CELLS[r])
    walls = walls_of(loop) if loop else plain(union.boxes[:0])
    layout = laying.laid(budget.map, detail, union, walls, last.known.sets if last else None)
    if loop:
        points = laying.points_in(loop_regions(budget.ev, layout, walls))
        loop = evolve(loop, seeds=points[wound(loop, points)])
    return _checked(budget, goal, layout, cover, (loop,) if loop and len(loop.seeds) else ())


def _checked(
    budget: Budget, goal: RangeGoal, layout: Layout, cover: Cover, loops: tuple[Loop, ...]
) -> Sets:
    """What the kernel makes of one sheet. It remembers the bounds."""
    system, (grid, cells, normals) = goal.system, layout
    boxes, pivots, matrices, offsets = tiles = no_tiles(system, solving=False)
    nothing = tiles.frozen(), Inclusions(boxes, pivots, matrices, offsets[..., 0], offsets), boxes
    sheet = Sheet(system.disturbances.outward, cover, NO_INTS, *nothing, (), loops=loops)
    cuts = Cuts(TOP - cells.levels, normals.T, 0.0)
    claim = RangeClaim(goal.outputs, (), 0.0, INF, grid, single(Rule.PIECE), (sheet,), cuts)
    paving = check_range(budget.ev, goal.problem, claim)
    assert isinstance(paving.sets, CutSets)
    return Sets.of(claim, Known(paving.sets, paving.hull, paving.partial), goal.limits)
