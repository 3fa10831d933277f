"""contains, within and avoids. Each looks for a proof and for a refutation by turns.

Each raises Spent("resolution") when boxes too small to split leave it undecided.
"""

from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, centres
from verirange.kernel.claims import QueryClaim
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search import misses
from verirange.search.budget import Budget, Spent
from verirange.search.misses import Goal, Hunt
from verirange.search.points import FOUND, as_boxes, nearest, room, surveyed
from verirange.search.questions import extrema, reaching
from verirange.search.questions.extrema import Side, excluded
from verirange.search.questions.reaching import Doubts, Quest
from verirange.search.questions.witnesses import witness_in
from verirange.search.stages import sieges
from verirange.search.trees import extremes

_LAST_PASSES = 24  # spent on a refutation alone, once a proof is out of reach
_SECONDS_PER_SPLIT = 5e-5  # in the final check
_STARTS = 32


def _named(problem: Problem, target: tuple[Span, ...]) -> tuple[int, ...]:
    return tuple(problem.outputs.index(span.name) for span in target)


class Suspect(NamedTuple):
    """A point of target × disturbances that seems to be out of reach, and the hunt to prove it."""

    point: Floats
    distance: float
    goal: Goal
    hunt: Hunt


def contains(budget: Budget, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    outputs, limits = _named(problem, target), Limits.of(target)
    if not problem.disturbances and (limits.outward[:, 0] == limits.outward[:, 1]).all():
        other = avoids(budget, problem, target)  # one point is either reached or avoided
        return evolve(other, question="contains", holds=not other.holds)
    survey = surveyed(budget.rng, System.of(problem, outputs))
    quest = reaching.begin(survey, limits.outward, centres(room(survey.system)))
    suspect, siege, passes = None, sieges.siege_of(problem, outputs), _LAST_PASSES
    while passes:
        if len(quest.open.nodes):
            quest, doubts = reaching.advance(budget, quest)
            if doubts.distances.max(initial=0.0) > (2 * suspect.distance if suspect else 0.0):
                suspect = _suspect(budget, quest, limits, doubts)
        if quest.done:
            return QueryClaim("contains", target, True, reach=quest.reach(outputs))
        if suspect:
            quest, suspect = _pursue(budget, quest, suspect)
        if suspect and suspect.hunt.done:
            return QueryClaim(
                "contains", target, False, (excluded(outputs, suspect.hunt, suspect.goal),)
            )
        if suspect:
            siege = sieges.pressed_on(budget, siege, suspect.hunt, suspect.goal.box, outputs)
        if suspect and siege.excludes(outputs, suspect.goal.box):
            proof = sieges.outside(outputs, suspect.goal.box)
            return QueryClaim("contains", target, False, (proof,), ranges=siege.ranges)
        passes -= quest.stuck and not suspect
        budget.reserve = _SECONDS_PER_SPLIT * (
            len(quest.nodes) + (suspect.hunt.size if suspect else 0)
        )
        budget.tick()
    raise Spent("resolution")


def _suspect(budget: Budget, quest: Quest, target: Limits, doubts: Doubts) -> Suspect:
    (system, _, scale), point = quest.survey, doubts.points[doubts.distances.argmax()]
    goal = Goal(as_boxes(target, point[: system.outputs]))
    fixed = system.under(as_boxes(system.disturbances, point[system.outputs :]))
    return Suspect(point, doubts.distances.max(), goal, misses.begin(budget.ev, fixed, scale, goal))


def _pursue(budget: Budget, quest: Quest, suspect: Suspect) -> tuple[Quest, Suspect | None]:
    """A few passes of the hunt. If a preimage turns up instead, the quest learns of it."""
    for others in (_STARTS, 0, 0, 0, 0, 0, 0, 0):
        point, _, goal, hunt = suspect
        if hunt.done:
            break
        hints = hunt.open.hints[-16 if not others else -1 :]
        found, distances = reaching.solve(quest, np.tile(point, (len(hints), 1)), hints, others)
        if hunt.stuck or distances.min() < FOUND:
            return quest._replace(
                survey=quest.survey.knowing(found[distances == distances.min()])
            ), None
        suspect = suspect._replace(hunt=misses.advance(budget.ev, hunt, goal))
    return quest, suspect


def avoids(budget: Budget, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    outputs, limits = _named(problem, target), Limits.of(target)
    system, cloud, scale = surveyed(budget.rng, System.of(problem, outputs))
    goal = Goal(limits.outward)
    hunt = misses.begin(budget.ev, system, scale, goal)
    siege, starts, passes = sieges.siege_of(problem, outputs), cloud.inputs, _LAST_PASSES
    if len(starts):
        aim = np.clip(np.median(cloud.outputs, axis=0), *limits.outward.T)
        starts = starts[nearest(cloud, scale, aim[None], _STARTS)[0]]
    while not hunt.done:
        if witness := witness_in(budget, problem, outputs, scale, limits, starts):
            return QueryClaim("avoids", target, False, witness=witness)
        if not (passes := passes - hunt.stuck):
            raise Spent("resolution")
        siege = sieges.pressed_on(budget, siege, hunt, goal.box, outputs)
        if siege.excludes(outputs, goal.box):
            proof = sieges.outside(outputs, goal.box)
            return QueryClaim("avoids", target, True, (proof,), ranges=siege.ranges)
        for _ in range(4):
            hunt = hunt if hunt.done else misses.advance(budget.ev, hunt, goal)
        starts = hunt.open.hints[extremes(budget.rng.random(len(hunt.open.nodes)), _STARTS, 0)]
        budget.reserve = max(_SECONDS_PER_SPLIT * hunt.size, siege.checking_time)
        budget.tick()
    return QueryClaim("avoids", target, True, (excluded(outputs, hunt, goal),))


class End(NamedTuple):
    """A finite end of a target: sign·y should be at most a level, rounded both ways."""

    output: int
    sign: int
    inward: float
    outward: float


def ends_of(problem: Problem, target: tuple[Span, ...]) -> list[End]:
    limits = Limits.of(target)
    return [
        End(output, sign, sign * limits.inward[i, end], sign * limits.outward[i, end])
        for i, output in enumerate(_named(problem, target))
        for end, sign in enumerate((-1, 1))
        if np.isfinite(limits.outward[i, end])
    ]


def within(budget: Budget, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    ends, passes = ends_of(problem, target), _LAST_PASSES
    sides = [extrema.first_side(budget, problem, *end[:3]) for end in ends]
    levels = [end.inward for end in ends]
    while True:
        for end, side in zip(ends, sides, strict=True):
            if side.height > end.outward:
                return QueryClaim("within", target, False, witness=side.witness)
        if not (left := extrema.unshown(sides, levels)):
            proofs = tuple(map(Side.exclusion, sides, levels))
            ranges = extrema.ranges_for(sides, levels)
            return QueryClaim("within", target, True, proofs, ranges=ranges)
        if not (passes := passes - any(sides[i].stuck for i in left)):
            raise Spent("resolution")
        sides = extrema.step(budget, problem, sides, levels)
        sides = extrema.pressed(budget, sides, levels)
        budget.reserve = extrema.checking_time(sides)
        budget.tick()
