"""contains and avoids. Each method looks for a proof and for a refutation by turns."""

import math
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Floats, centres
from verirange.kernel.claims import QueryClaim
from verirange.kernel.system import Limits, System
from verirange.search import misses
from verirange.search.budget import Budget
from verirange.search.goals.levels import Query
from verirange.search.goals.targets import TargetGoal
from verirange.search.misses import GrowingMiss, Target
from verirange.search.points import FOUND, as_boxes, nearest, room, surveyed
from verirange.search.questions import reaching
from verirange.search.questions.extrema import LAST_PASSES
from verirange.search.questions.reaching import Doubts, GrowingReach
from verirange.search.questions.witnesses import witness_in
from verirange.search.scheduler import Turn, Turns
from verirange.search.trees import extremes, shares

_STARTS = 32
_PASSES, _SUSPECT_PASSES = 4, 8  # over the open leaves of a miss, in one turn
_HINTS = 16


def by_covers(budget: Budget, goal: TargetGoal) -> Turns[TargetGoal]:
    """Splits the domain until the image of each box misses the target, or leads to a witness."""
    if not goal.either_way:
        return None
    problem, outputs, limits = goal.problem, goal.outputs, goal.limits
    system, cloud, scale = surveyed(budget.rng, System.of(problem, outputs))
    target, starts, passes = Target(limits.outward), cloud.inputs, LAST_PASSES
    miss = misses.begin(budget.ev, system, scale, target)
    if len(starts):
        aim = np.clip(np.median(cloud.outputs, axis=0), *limits.outward.T)
        starts = starts[nearest(cloud, scale, aim[None], _STARTS)[0]]
    while not miss.done:
        if witness := witness_in(budget, problem, outputs, scale, limits, starts):
            yield Turn(goal.hitting(witness))
        if not (passes := passes - miss.stuck):
            return "resolution"
        for _ in range(_PASSES):
            if not miss.done:
                miss, before = misses.advance(budget.ev, miss, target), miss
                yield Turn(gain=_gain(before, miss))
        starts = miss.open.hints[extremes(budget.rng.random(len(miss.open.nodes)), _STARTS, 0)]
    yield Turn(goal.missing(miss.exclusion(outputs, target)))
    return None


def _gain(before: GrowingMiss, after: GrowingMiss) -> float:
    """The open leaves' volume is the measure, to the power that makes it a length."""
    whole = before.system.limits.outward
    wide = shares(whole, whole) > 0
    old, new = (shares(x.open.boxes, whole)[:, wide].prod(axis=1).sum() for x in (before, after))
    return math.log(old / new) / max(wide.sum(), 1) if min(old, new) > 0 else 0.0


class _Suspect(NamedTuple):
    """A point of target × disturbances that seems to be out of reach, and its proof so far."""

    point: Floats
    distance: float
    target: Target
    miss: GrowingMiss


def by_tiles(budget: Budget, goal: TargetGoal) -> Turns[TargetGoal]:
    """Splits the target until each part fits in a tile, or has a point that is missed."""
    if goal.question != "contains" or goal.either_way:
        return None
    outputs, limits = goal.outputs, goal.limits
    survey = surveyed(budget.rng, System.of(goal.problem, outputs))
    reach = reaching.begin(survey, limits.outward, centres(room(survey.system)))
    suspect, passes = None, LAST_PASSES
    while passes:
        if len(reach.open.nodes):
            reach, doubts = reaching.advance(budget, reach)
            if doubts.distances.max(initial=0.0) > (2 * suspect.distance if suspect else 0.0):
                suspect = _suspect(budget, reach, limits, doubts)
        if reach.done:
            yield Turn(QueryClaim("contains", goal.target, True, reach=reach.frozen(outputs)))
        if not suspect:
            passes -= reach.stuck
            yield Turn(Query(outputs, limits.outward[:0]))
            continue
        before = suspect.miss
        reach, suspect = _pursued(budget, reach, suspect)
        if suspect and suspect.miss.done:
            yield Turn(goal.missing(suspect.miss.exclusion(outputs, suspect.target)))
        if suspect:
            yield Turn(Query(outputs, suspect.target.box), _gain(before, suspect.miss))
    return "resolution"


def _suspect(budget: Budget, reach: GrowingReach, limits: Limits, doubts: Doubts) -> _Suspect:
    (system, _, scale), point = reach.survey, doubts.points[doubts.distances.argmax()]
    target = Target(as_boxes(limits, point[: system.outputs]))
    fixed = system.under(as_boxes(system.disturbances, point[system.outputs :]))
    miss = misses.begin(budget.ev, fixed, scale, target)
    return _Suspect(point, doubts.distances.max(), target, miss)


def _pursued(
    budget: Budget, reach: GrowingReach, suspect: _Suspect
) -> tuple[GrowingReach, _Suspect | None]:
    """After a few passes. If a preimage turns up instead, the search for tiles learns of it."""
    for done in range(_SUSPECT_PASSES):
        point, _, target, miss = suspect
        if miss.done:
            break
        hints, others = (miss.open.hints[-_HINTS:], 0) if done else (miss.open.hints[-1:], _STARTS)
        found, distances = reaching.solve(reach, np.tile(point, (len(hints), 1)), hints, others)
        if miss.stuck or distances.min() < FOUND:
            survey = reach.survey.knowing(found[distances == distances.min()])
            return reach._replace(survey=survey), None
        suspect = suspect._replace(miss=misses.advance(budget.ev, miss, target))
    return reach, suspect
