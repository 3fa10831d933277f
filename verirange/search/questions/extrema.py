"""The least and greatest value of each output, by branch and bound with local search."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.claims import Exclusion
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import System
from verirange.model.problem import Problem
from verirange.search import misses
from verirange.search.budget import Budget
from verirange.search.goals.levels import LevelGoal, Side, beyond, height
from verirange.search.misses import GrowingMiss, Target
from verirange.search.points import cloud_of, scatter, spread, values
from verirange.search.questions.witnesses import ascend, witnesses_at
from verirange.search.scheduler import Turn, Turns
from verirange.search.trees import extremes

LAST_PASSES = 24
"""Spent on a refutation alone, once a proof is out of reach."""
ROUNDS, _FEW_ROUNDS = 40, 6  # of ascent, from a new best point and from others
_SAMPLES, _SPILL = 1024, 0.2
_STUCK_POINTS = 8
_WORK_PER_SLOPE = 100_000  # of one node along one variable, in a first pass


def before_a_pass(problem: Problem) -> Turn:
    """Announces the work of bounding the graph with its slopes."""
    graph = problem.graph
    return Turn(ahead=_WORK_PER_SLOPE * len(graph.nodes) * len(graph.variables))


def by_samples(budget: Budget, goal: LevelGoal) -> Turns[LevelGoal]:
    """For each side: its scale, the best of some samples, and one bound over the whole domain."""
    if goal.problem.disturbances:
        return None
    goal = yield before_a_pass(goal.problem)
    problem, systems = goal.problem, [System.of(goal.problem, [x.output]) for x in goal.sides]
    sides = list(goal.sides)
    levels = list(map(goal.level, range(len(sides))))  # with no witness yet, bounds get no slack
    for i, (system, side) in enumerate(zip(systems, sides, strict=True)):
        cloud = cloud_of(system, scatter(budget.rng, system, _SAMPLES, _SPILL))
        best = cloud.inputs[extremes(side.sign * cloud.outputs[:, 0], 0, 1)]
        side = side._replace(scale=float(spread(cloud.outputs)[0]))
        sides[i] = witnessed(budget, problem, system, side, best)
    goal = yield Turn(sides, busy=True)
    for i, system in enumerate(systems):
        sides = list(goal.sides)
        miss, target = _begun(budget, problem, sides[i], levels[i])
        side = witnessed(budget, problem, system, sides[i], miss.open.hints)
        sides[i] = _covered(side, miss, target)
        goal = yield Turn(sides, busy=True)
    return None


def by_covers(budget: Budget, goal: LevelGoal) -> Turns[LevelGoal]:
    """Splits the domain until the image of each box is below the level."""
    if goal.problem.disturbances:
        return None
    goal = yield before_a_pass(goal.problem)
    problem, passes = goal.problem, LAST_PASSES
    growing = {i: _begun(budget, problem, goal.sides[i], x)[0] for i, x in goal.open.items()}
    while passes:
        sides, moved = list(goal.sides), False
        for i, level in goal.open.items():
            miss, side = growing[i], sides[i]
            level = level if side.limit else max(level, _dead_end(miss, side.sign))
            if miss.done or all(reach <= level for reach in _reaches(miss, side.sign)):
                continue
            target = Target(beyond(side.sign, level), open=True)
            growing[i], moved = misses.advance(budget.ev, miss, target), True
            sides[i] = _covered(_climbed(budget, problem, side, growing[i]), growing[i], target)
        if not moved:
            break
        passes -= any(growing[i].stuck and goal.sides[i].limit is not None for i in goal.open)
        goal = yield Turn(sides)
    return "resolution"


def _begun(
    budget: Budget, problem: Problem, side: Side, level: float
) -> tuple[GrowingMiss, Target]:
    system, target = System.of(problem, [side.output]), Target(beyond(side.sign, level), open=True)
    return misses.begin(budget.ev, system, np.array([side.scale]), target), target


def _reaches(miss: GrowingMiss, sign: int) -> Iterator[float]:
    """How far sign·y may reach from each table of leaves, the open ones first."""
    for part in (miss.open, *miss.cleared):
        yield float(misses.reaches(part, sign).max(initial=-INF))


def _dead_end(miss: GrowingMiss, sign: int) -> float:
    """It can show nothing below this, for a box that is too small to split reaches it."""
    return float(misses.reaches(miss.open, sign)[miss.open.axes < 0].max(initial=-INF))


def _covered(side: Side, miss: GrowingMiss, target: Target) -> Side:
    """With the ceiling that the leaves show, after a pass at this target."""
    level = side.sign * target.box[0, int(side.sign < 0)] if miss.done else INF
    return side.below(min(max(_reaches(miss, side.sign)), level), partial(_excluded, side, miss))


def _excluded(side: Side, miss: GrowingMiss, level: float) -> Exclusion:
    return miss.exclusion((side.output,), Target(beyond(side.sign, level), open=True))


def _climbed(budget: Budget, problem: Problem, side: Side, miss: GrowingMiss) -> Side:
    """With any better witness to which the open leaves lead."""
    system, hints = miss.system, miss.open.hints
    outputs, counts = values(system, hints)
    found = np.where(counts, side.sign * outputs[:, 0], -INF)
    reaches = np.where(counts, misses.reaches(miss.open, side.sign), -INF)
    starts = hints[counts & (extremes(found, 0, 2) | extremes(reaches, 0, 2))]
    if miss.stuck:  # floats may see no value where Arb does, as when they overflow
        side = witnessed(budget, problem, system, side, hints[miss.open.axes < 0][:_STUCK_POINTS])
    if len(starts):
        rounds = ROUNDS if found.max() > side.height else _FEW_ROUNDS
        starts = ascend(budget, system, side.sign, starts, rounds)
    return witnessed(budget, problem, system, side, starts)


def witnessed(budget: Budget, problem: Problem, system: System, side: Side, points: Floats) -> Side:
    """With the best witness among these inputs, if that is better. The system has its output."""
    if len(points):
        outputs, counts = values(system, points)
        points = points[~counts | (side.sign * outputs[:, 0] > side.height)]
    if not len(points):
        return side
    whole = System.of(problem, range(len(problem.outputs)))
    found = witnesses_at(budget, whole, np.unique(points, axis=0))
    best = max([side.witness, *found], key=lambda w: height(w, side.output, side.sign))
    return side._replace(witness=best)
