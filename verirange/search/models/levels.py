"""Bounds by Taylor models: branch and bound for all the open sides at once.

Every cover is about all the outputs, so one model of a box serves each side that has that box.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, centres, joined, radii, take
from verirange.kernel.claims import Exclusion, Miss, Models, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import System
from verirange.search.budget import Budget
from verirange.search.goals.levels import LevelGoal, Side, beyond, height
from verirange.search.models.ascent import Aims, gradients, maxima, subject_to
from verirange.search.models.hints import hint_for, shape_for
from verirange.search.models.leaves import (
    Bounded,
    blame_for,
    bounded,
    evened,
    halved,
    has_room,
    tightened,
    worth_a_round,
)
from verirange.search.models.shapes import Shape
from verirange.search.models.witnesses import witnesses_at
from verirange.search.points import as_boxes, room
from verirange.search.scheduler import BUSY, Turn, Turns
from verirange.search.trees import Leaves, Splits, extremes, root, single

_ROUNDS, _MULTIPLIER_ROUNDS = 40, 6  # of ascent
_MARGIN, _FLOW_MARGIN = 1e-9, 2e-7  # of a constraint's size: a witness keeps this clear of it
_CLOSE = 0.1  # of the tolerance: an ascent that would add less is over
_HOPELESS = 0.3  # of a leaf's radius: so far above the witness, nothing is found to be monotone
_ERROR, _MOST_ERROR = 0.5, 0.2  # of a flow: beside the least slack of a side, and at most
_MOST_PARTS = 16  # of one leaf, in one round
_SPLIT_SHARE = 4  # one in so many of a side's leaves may be split in a round, or a round's worth


class _Tree(NamedTuple):
    """The cover of one side."""

    splits: Splits
    leaves: Bounded
    left: Floats
    """Each leaf's box, with the variables fixed along which the side is monotone."""

    def tops(self, side: Side) -> Floats:
        r = self.leaves.offsets.shape[1] - self.leaves.normals.shape[1]
        own = side.sign * self.leaves.offsets[:, side.output, int(side.sign > 0)]
        with_multipliers = np.nextafter(self.leaves.offsets[:, r:, 1].min(axis=1, initial=INF), INF)
        return np.asarray(np.minimum(own, with_multipliers))


def by_models(budget: Budget, goal: LevelGoal) -> Turns[LevelGoal]:
    system = System.of(goal.problem, range(len(goal.problem.outputs)))
    if not (shape := shape_for(system)):
        return None
    aims = _aims(shape, goal)
    scales = (min(x.scale, float(shape.sizes[x.output])) for x in goal.sides)
    sides = [x._replace(scale=scale) for x, scale in zip(goal.sides, scales, strict=True)]
    # No other method gets a turn before the first ceilings, which cost little more.
    goal = goal.knowing(budget, "", _climbed(budget, goal, shape, sides, shape.best_for(aims)))
    domains, trees = _domains(shape, aims), dict[int, _Tree]()
    if goal.met or system.graph.flows:
        goal = yield Turn(goal.sides, busy=True)
    error = _error_for(goal)
    hint = hint_for(budget.ev, system, error)
    fresh = {i: (Splits(), root(domains[i])) for i in goal.open}
    while fresh:
        found = _bounded(budget, goal, shape, hint, {i: x[1] for i, x in fresh.items()})
        sides, starts = list(goal.sides), centres(domains)
        for i, (own, left) in found.items():
            if kept := trees.get(i):
                own, left = joined([kept.leaves, own]), np.vstack([kept.left, left])
            trees[i] = tree = _Tree(fresh[i][0], own, left)
            tops = tree.tops(sides[i])
            proof = partial(_excluded, system, hint, tree, domains[i], sides[i])
            sides[i], starts[i] = (
                sides[i].below(float(tops.max()), proof),
                centres(left[tops.argmax()]),
            )
        goal = yield Turn(sides, busy=True)
        goal = yield Turn(_climbed(budget, goal, shape, list(goal.sides), starts))
        if any(x.patch for x in hint.flows) and _error_for(goal) < error / 2:
            # No split would shrink a patch's error, and a better witness has left less room for it.
            error = _error_for(goal)
            hint, trees = hint_for(budget.ev, system, error), {}
            fresh = {i: (Splits(), root(domains[i])) for i in goal.open}
        else:
            fresh = _split(budget, goal, shape, hint, trees)
        goal = yield BUSY
    return None


def _error_for(goal: LevelGoal) -> float:
    """That of a flow, as a share of its spread."""
    sides = ((goal.sides[i], level) for i, level in goal.open.items())
    slack = min(((level - x.height) / x.scale for x, level in sides), default=INF)
    return min(_ERROR * slack, _MOST_ERROR)


def _aims(shape: Shape, goal: LevelGoal) -> Aims:
    r = shape.system.outputs
    weights = [x.sign * np.eye(r)[x.output] / shape.sizes[x.output] for x in goal.sides]
    return subject_to(
        shape.system,
        shape.sizes,
        np.array(weights),
        _FLOW_MARGIN if shape.system.graph.flows else _MARGIN,
    )


def _domains(shape: Shape, aims: Aims) -> Floats:
    """For each side, the domain with each disturbance where it seems to keep that side lowest."""
    system, n = shape.system, len(aims.weights)
    boxes, own = np.tile(system.limits.outward, (n, 1, 1)), system.variables
    if own < system.inputs:
        _, slopes = gradients(system, centres(boxes), aims.weights[:, None])
        worst = np.where(slopes[:, 0] > 0, system.limits.inward[:, 0], system.limits.inward[:, 1])
        boxes[:, own:] = as_boxes(system.limits, worst)[:, own:]
    return boxes


def _climbed(
    budget: Budget, goal: LevelGoal, shape: Shape, sides: list[Side], starts: Floats
) -> list[Side]:
    """With any better witnesses for the open sides, by an ascent from their starts."""
    system, rows = shape.system, list(goal.open)
    if system.equalities or goal.problem.disturbances or not rows:
        return sides
    aims, boxes = take(_aims(shape, goal), np.array(rows)), np.tile(room(system), (len(rows), 1, 1))
    starts = np.clip(starts[rows], boxes[..., 0], boxes[..., 1])
    points, roots, _ = maxima(
        system, boxes, starts, aims, _ROUNDS, _CLOSE * goal.tolerance + _MARGIN
    )
    ends = [
        (sides[i].sign * y[sides[i].output], sides[i]) for i, y in zip(rows, roots, strict=True)
    ]
    flows = system.graph.flows  # any witness tells how small their errors must be
    useful = [
        top > side.limit[1]
        if side.limit and not flows
        else top > side.height + _MARGIN * side.scale
        for top, side in ends
    ]
    found = witnesses_at(budget.ev, system, points[useful])
    return [
        x._replace(
            witness=max([x.witness, *found], key=partial(height, output=x.output, sign=x.sign))
        )
        for x in sides
    ]


def _bounded(
    budget: Budget, goal: LevelGoal, shape: Shape, hint: Models, each: Mapping[int, Leaves]
) -> dict[int, tuple[Bounded, Floats]]:
    """The leaves of some sides, and what is left of their boxes. Constraints add a normal."""
    system, leaves = shape.system, joined(list(each.values()))
    owners = np.repeat(list(each), [len(x.nodes) for x in each.values()])
    outputs, signs = np.array([(x.output, x.sign) for x in goal.sides])[owners].T
    normals = np.zeros((len(owners), 0, len(shape.sizes)))
    if system.constraints:
        aims, boxes = take(_aims(shape, goal), owners), leaves.boxes
        found = maxima(system, boxes, centres(boxes), aims, _MULTIPLIER_ROUNDS).normals
        normals = (found * shape.sizes[outputs, None])[:, None]
        normals[:, 0, : system.outputs] = signs[:, None] * np.eye(system.outputs)[outputs]
    own, left = bounded(budget.ev, system, hint, leaves, normals), leaves.boxes.copy()
    if hint.passes:
        rows, wanted = np.arange(len(owners)), np.zeros(own.offsets.shape, dtype=bool)
        place = (rows, -1, 1) if system.constraints else (rows, outputs, (signs > 0) * 1)
        levels = np.array([goal.level(i) for i in range(len(goal.sides))])[owners]
        tops = (1 if system.constraints else signs) * own.offsets[place]
        known = np.array([x.height if x.witness else INF for x in goal.sides])[owners]
        hopeful = tops - known < _HOPELESS * radii(own.offsets[rows, outputs])
        wanted[place] = (tops >= levels) & hopeful
        own, left[wanted[place]] = tightened(budget.ev, system, hint, own, wanted)
    return {i: (take(own, owners == i), left[owners == i]) for i in each}


def _split(
    budget: Budget, goal: LevelGoal, shape: Shape, hint: Models, trees: dict[int, _Tree]
) -> dict[int, tuple[Splits, Leaves]]:
    """Takes the highest leaves of each open side out of its tree, and returns their parts."""
    system, chosen = shape.system, {}
    levels = {i: level for i, level in goal.open.items() if i in trees}
    worth = max(worth_a_round(system, hint, 1, 0) // max(len(levels), 1), 2)
    for i, level in levels.items():
        splits, leaves, left = tree = trees[i]
        tops = tree.tops(goal.sides[i])
        rows = (tops > level) & extremes(tops, 0, max(worth // 2, len(tops) // _SPLIT_SHARE))
        rows |= tops == INF
        chosen[i] = take(leaves, rows), left[rows]
        trees[i] = _Tree(splits, take(leaves, ~rows), left[~rows])
    if not chosen:
        return {}
    owners = np.repeat(list(chosen), [len(left) for _, left in chosen.values()])
    boxes, aims = np.vstack([left for _, left in chosen.values()]), take(_aims(shape, goal), owners)
    weights = np.stack([aims.weights, aims.rows.sum(axis=1) / max(system.constraints, 1)], axis=1)
    blame = blame_for(budget.rng, system, boxes, weights)
    fresh = {
        i: halved(
            system,
            trees[i].splits,
            old.leaves,
            evened(system, old, blame[owners == i]),
            min(worth, _MOST_PARTS * len(old.nodes)),
        )
        for i, (old, _) in chosen.items()
    }
    stuck = all(len(fresh[i][1].nodes) == len(old.nodes) for i, (old, _) in chosen.items())
    stuck |= not has_room(system, joined([tree.leaves for tree in trees.values()]))
    return {} if stuck else fresh


def _excluded(
    system: System, hint: Models, tree: _Tree, domain: Floats, side: Side, level: float
) -> Exclusion:
    box = np.tile([-INF, INF], (system.outputs, 1))
    box[side.output] = beyond(side.sign, level)
    miss = Miss(box, domain[system.variables :], tree.leaves.cover(tree.splits, hint))
    return Exclusion(tuple(range(system.outputs)), box, True, single(Rule.MISSED), (miss,))
