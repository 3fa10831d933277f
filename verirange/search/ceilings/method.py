"""Bounds by ceilings. Their trees grow in floats, and Arb confirms the leaves that are left."""

from collections.abc import Mapping
from functools import partial
from itertools import groupby

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats
from verirange.base.work import SECOND
from verirange.kernel.claims import Exclusion, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import System
from verirange.model.problem import Problem
from verirange.search.budget import Budget
from verirange.search.ceilings.growing import GrowingCeiling, Proof, advance, begin, sketched
from verirange.search.goals.levels import LevelGoal, Side, beyond
from verirange.search.points import settled, values
from verirange.search.questions.extrema import ROUNDS, before_a_pass, witnessed
from verirange.search.questions.witnesses import ascend
from verirange.search.scheduler import Turn, Turns
from verirange.search.trees import single

_TRIES = 3  # about so many of a pass's points are tried as witnesses
_SETTLED = 32  # and so many are moved onto the equalities first
_FIRST_MILESTONE = 0.15 * SECOND  # of the work on one side; easy problems end before it
_CAUTION = 1.5  # Arb begins when this many times what it is expected to need is left
_USABLE = 0.9  # of the time that is left
_SKETCH, _GROWTH = 1 / 12, 3  # this share of a tree is confirmed, each time it has grown so much


def by_ceilings(budget: Budget, goal: LevelGoal) -> Turns[LevelGoal]:
    problem = goal.problem
    if problem.disturbances:
        return None
    goal = yield before_a_pass(problem)
    trees = [begin(System.of(problem, [side.output]), side.sign) for side in goal.sides]
    works = [0] * len(trees)
    while levels := {i: level for i, level in goal.open.items() if not trees[i].over}:
        sides, before = list(goal.sides), _unconfirmed(goal, trees)
        for _, group in groupby(levels, key=lambda i: sides[i].output):
            rows, began = list(group), budget.work
            passes = advance(budget, [trees[i] for i in rows], [levels[i] for i in rows])
            work = (budget.work - began) // len(rows)
            for i, (trees[i], points) in zip(rows, passes, strict=True):
                due = _milestones(works[i] + work) > _milestones(works[i])
                sides[i] = _climbed(budget, problem, trees[i].system, sides[i], points, far=due)
                works[i] += work
        grown = {i: trees[i] for i in levels if _milestones(works[i])}
        for i, share in _due_for_arb(budget, grown).items():
            trees[i] = sketched(budget, trees[i], share)
        for i in levels:
            if proof := trees[i].proof:
                sides[i] = sides[i].below(proof.level, partial(_excluded, sides[i], proof))
        goal = yield Turn(sides, _unconfirmed(evolve(goal, sides=tuple(sides)), trees) - before)
    return None


def _unconfirmed(goal: LevelGoal, trees: list[GrowingCeiling]) -> float:
    """What the goal would gain, if Arb confirmed what floats expect."""
    pairs = zip(goal.sides, trees, strict=True)
    sides = (side._replace(ceiling=min(side.ceiling, tree.top)) for side, tree in pairs)
    return goal.shortfall - evolve(goal, sides=tuple(sides)).shortfall


def _milestones(work: int) -> int:
    """How many it has passed. Each is at twice the work of the last."""
    return int(work / _FIRST_MILESTONE).bit_length()


def _excluded(side: Side, proof: Proof, level: float) -> Exclusion:
    box = beyond(side.sign, -INF if proof.level == -INF else level)
    return Exclusion((side.output,), box, True, single(Rule.CEILING), (), proof.ceiling)


def _climbed(
    budget: Budget, problem: Problem, system: System, side: Side, points: Floats, *, far: bool
) -> Side:
    """With any better witness among the points or, if `far`, by an ascent from the best."""
    if system.equalities:
        points = settled(system, points[:_SETTLED])
    outputs, counts = values(system, points)
    heights = np.where(counts, side.sign * outputs[:, 0], -INF)
    order = np.argsort(-heights)[: counts.sum()]
    if len(order) and far:
        climbed = ascend(budget, system, side.sign, points[order[:_TRIES]], ROUNDS)
        side = witnessed(budget, problem, system, side, climbed)
    # The very highest may be so by rounding alone, as near 0/0, so lower ones are tried too.
    higher = order[heights[order] > side.height]
    return witnessed(
        budget, problem, system, side, points[higher[:: max(len(higher) // _TRIES, 1)]]
    )


def _due_for_arb(budget: Budget, trees: Mapping[int, GrowingCeiling]) -> dict[int, float]:
    """The share of each tree that is to be confirmed now, if any.

    That is all of it as time runs out, and now and then a little, in case of Ctrl-C.
    """
    waiting = {i: tree for i, tree in trees.items() if not tree.over and tree.top < tree.proved}
    needed = sum(tree.pending_seconds for tree in waiting.values())
    if needed and budget.remaining < _CAUTION * needed:
        return dict.fromkeys(waiting, min(max(_USABLE * budget.remaining / needed, 0), 1))
    grown = (i for i, tree in waiting.items() if tree.leaves * _SKETCH > _GROWTH * tree.confirmed)
    return dict.fromkeys(grown, _SKETCH)
