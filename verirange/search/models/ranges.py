"""A range by Taylor models: a loop inside, and half-spaces on the leaves of a cover outside."""

from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, centres, joined, radii, take
from verirange.base.work import SECOND
from verirange.kernel.claims import Models, Sheet
from verirange.kernel.enclosures.ball import INF
from verirange.search.budget import Budget
from verirange.search.cells.sets import Sets
from verirange.search.goals.ranges import RangeGoal
from verirange.search.models import halfspaces
from verirange.search.models.ascent import gradients
from verirange.search.models.hints import BEGUN, first_turn, hint_for, shape_for
from verirange.search.models.leaves import (
    Bounded,
    blame_for,
    bounded,
    evened,
    halved,
    has_room,
    tightened,
    work_of,
    worth_a_round,
)
from verirange.search.models.loops import FACETS, GrowingLoop, finer, first_loop
from verirange.search.models.shapes import Shape
from verirange.search.models.sheets import sets_of, sheet_of
from verirange.search.points import as_boxes, finite
from verirange.search.scheduler import BUSY, Turn, Turns
from verirange.search.trees import Leaves, Splits, root

# Of the gap that is aimed at: what the loop may lose, the fan of directions, and a flow.
_LOOP_LOSS, _FAN_LOSS, _FLOW_LOSS = 1 / 5, 1 / 4, 1 / 32
_LEAST_AIM, _FIRST_AIM = (
    1e-3,
    (1e-3, 0.2),
)  # of the fan; of the first loop, in the plane and past it
_FAN_AIM = (0.03, 0.2)  # at most
_WIDE, _FEW_ROUNDS = 0.5, 5  # in so many rounds, a larger gap says little of how later ones will do
_WORTH_FIXING, _TRIED = 0.1, 8  # if fixing gains less of the gap, it is tried on so many offsets
_LONG = SECOND  # before so much work on the first leaf, its sets are given as they are
_PROBES = 1024  # undecided points, by which leaves are blamed
_HELD, _FINER_CELLS = 0.5, 4  # if leaves hold fewer of those, cells get so much smaller
_FIRST_LEAVES, _MOST_PARTS = 32, 16  # and of one leaf, in a later round
_WORST_CASES = 8  # directions, for each of which the worst disturbances get a sheet


class _Setting(NamedTuple):
    shape: Shape
    hint: Models
    fan: int


def by_models(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    """Each round refines the loop, if it loses much, and the leaves that are undecided."""
    system, r = goal.system, len(goal.outputs)
    applies = goal.inner and not goal.flat and (r in FACETS or system.graph.flows)
    if not applies or not (shape := shape_for(system)):
        return None
    aim, error = max(goal.aim.asked, _LEAST_AIM), _FLOW_LOSS * goal.aim.asked * shape.thinness
    hint = hint_for(budget.ev, system, error)
    many = len(hint.variables) < len(system.graph.variables) and hint.flows
    fan = (
        halfspaces.fan_size(system, _FAN_LOSS * min(aim, _FAN_AIM[r > 2]))
        if many or hint.passes or system.constraints
        else 0
    )
    goal = yield first_turn(shape)
    growing = first_loop(budget.ev, shape, _LOOP_LOSS * max(aim, _FIRST_AIM[r > 2]), error)
    others = _worst_cases(budget, _Setting(shape, hint, fan), growing)
    splits, leaves, kept = Splits(), root(system.limits.outward), list[Bounded]()
    if not hint.passes:  # one pass through the graph serves many leaves
        fewest = min(worth_a_round(system, hint, 1, 0), _FIRST_LEAVES)
        splits, leaves = halved(system, splits, leaves, _blame(budget, shape, leaves.boxes), fewest)
    sets: Sets | None = None
    patience, finer_cells = _FEW_ROUNDS, 1
    best, work, count, before, gain = (INF, INF), 0, 1, 0.0, 0.0

    def laid(own: Bounded) -> Sets:
        sheets = [sheet_of(system, own.cover(splits, hint)), *others]
        return sets_of(budget, goal, shape, sheets, growing, sets, finer_cells)

    while True:
        if split := len(leaves.nodes) > 0:
            began, count = budget.work, len(leaves.nodes)
            new, wanted = _bounded(budget, _Setting(shape, hint, fan), leaves, growing)
            if sets and gain < _WORTH_FIXING * sets.gap:
                wanted.flat[budget.rng.permutation(np.flatnonzero(wanted))[_TRIED:]] = False
            if not sets and work_of(system, hint, int(wanted.sum())) > _LONG:
                goal = yield BEGUN._replace(facts=laid(new))
            kept.append(tightened(budget.ev, system, hint, new, wanted)[0])
            gains = finite(abs(kept[-1].offsets - new.offsets) / radii(new.offsets)[..., None])
            work, gain = budget.work - began, gains.sum() / max(wanted.sum(), 1)
        last, sets = sets, laid(own := joined(kept))
        shrunk = last.outer_volume / sets.outer_volume - 1 if last and sets.outer_volume else INF
        turn = BEGUN if sets.gap > _WIDE and (patience := patience - 1) > 0 else Turn()
        goal = yield turn._replace(facts=sets if sets.rank <= best else None)
        best, leaves = min(best, sets.rank), take(leaves, slice(0))

        loss = growing.loss if growing else 0.0
        if before:  # the loop has been refined, and will not gain much more than it did then
            loss = min(loss, 2 * (sets.inner_volume / before - 1))
        nearer = split and loss > max(shrunk, goal.gap - goal.aim.enough)
        if growing and (nearer or loss > _LOOP_LOSS * max(goal.aim.best, goal.gap / 2)):
            growing, before = finer(budget.ev, shape, growing), sets.inner_volume
            if before and (nearer or loss > goal.gap / 2 or goal.gap < sets.gap / 2):
                continue
        points = sets.undecided.sample(budget.rng, _PROBES + len(own.nodes), sets.undecided.volumes)
        blamed, held = halfspaces.blamed(own, points)
        finer_cells *= _FINER_CELLS if held < _HELD else 1
        old, kept = take(own, blamed), [take(own, ~blamed)]
        fewest = min(worth_a_round(system, hint, count, work), _MOST_PARTS * len(old.nodes))
        splits, leaves = halved(
            system,
            splits,
            old.leaves,
            evened(system, old, _blame(budget, shape, old.boxes)),
            fewest,
        )
        if len(leaves.nodes) == len(old.nodes) or not has_room(system, own):
            return None
        goal = yield BUSY


def _bounded(
    budget: Budget, setting: _Setting, leaves: Leaves, growing: GrowingLoop | None
) -> tuple[Bounded, Bools]:
    """Also returns the offsets for which variables should be fixed."""
    shape, hint, fan = setting
    normals = halfspaces.normals_for(shape, leaves.boxes, fan)
    own = bounded(budget.ev, shape.system, hint, leaves, normals)
    if not hint.passes:
        return own, np.zeros(own.offsets.shape, dtype=bool)
    return own, halfspaces.worth_fixing(budget.rng, shape, own, growing.cycle if growing else None)


def _worst_cases(budget: Budget, setting: _Setting, growing: GrowingLoop | None) -> list[Sheet]:
    """Sheets of one leaf, for the corners of the disturbances that pull the range furthest in."""
    (shape, hint, _), system, sheets = setting, setting.shape.system, []
    if system.variables == system.inputs:
        return []
    ways = halfspaces.fan_of(_WORST_CASES // 2, system.outputs) @ shape.frame
    _, [slopes] = gradients(system, centres(system.limits.outward)[None], np.vstack([ways, -ways]))
    corners = np.where(slopes > 0, system.limits.inward[:, 0], system.limits.inward[:, 1])
    for box in np.unique(as_boxes(system.limits, corners)[:, system.variables :], axis=0):
        own = shape._replace(system=system.under(box))
        leaf, wanted = _bounded(
            budget, setting._replace(shape=own), root(own.system.limits.outward), growing
        )
        leaf, _ = tightened(budget.ev, own.system, hint, leaf, wanted)
        sheets.append(sheet_of(own.system, leaf.cover(Splits(), hint)))
    return sheets


def _blame(budget: Budget, shape: Shape, boxes: Floats) -> Floats:
    return blame_for(budget.rng, shape.system, boxes, np.tile(shape.frame, (len(boxes), 1, 1)))
