"""contains, within and avoids. Each looks for a proof and for a refutation by turns.

Each raises Spent("resolution") when boxes too small to split leave it undecided.
"""

import numpy as np

from verirange.arrays import Floats, centres, joined
from verirange.kernel.claims import QueryClaim
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search import extrema, missing, reaching
from verirange.search.effort import Effort, Spent
from verirange.search.extrema import excluded
from verirange.search.growth import extremes
from verirange.search.missing import Goal, Hunt
from verirange.search.points import Cloud, as_boxes, cloud_of, nearest, room, scatter, spread
from verirange.search.witnesses import witness_in

_LAST_PASSES = 24  # spent on a refutation alone, once a proof is out of reach
_SECONDS_PER_SPLIT = 5e-5  # in the final check


def named(problem: Problem, target: tuple[Span, ...]) -> tuple[int, ...]:
    return tuple(problem.outputs.index(span.name) for span in target)


def surveyed(
    effort: Effort, problem: Problem, outputs: tuple[int, ...]
) -> tuple[System, Cloud, Floats]:
    """The system on these outputs, some of its points, and its scale."""
    system = System.of(problem, outputs)
    cloud = cloud_of(system, scatter(effort.rng, system, 4096))
    return system, cloud, spread(cloud.outputs)


def contains(effort: Effort, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    outputs, limits = named(problem, target), Limits.of(target)
    system, cloud, scale = surveyed(effort, problem, outputs)
    if not problem.disturbances and (limits.outward[:, 0] == limits.outward[:, 1]).all():
        answer = avoids(effort, problem, target)
        return QueryClaim(
            "contains", target, not answer.holds, answer.exclusions, None, answer.witness
        )
    r, middle = len(outputs), centres(room(system))
    quest = reaching.begin(system, scale, cloud, limits.outward, middle)
    suspect: tuple[Hunt, Goal, Floats, float] | None = None
    passes = _LAST_PASSES
    while passes:
        doubts = reaching.Doubts(np.zeros((0, 0)), np.zeros(0))
        if len(quest.open.nodes):
            quest, doubts = reaching.advance(effort, quest)
        if quest.done:
            return QueryClaim("contains", target, True, reach=quest.reach(outputs))
        if len(doubts.points) and (suspect is None or doubts.distances.max() > 2 * suspect[3]):
            point = doubts.points[doubts.distances.argmax()]
            found, distances = reaching.solve(quest, point[None], middle[None], 32)
            if distances.min() > 100 * reaching.CONVERGED:
                goal = Goal(as_boxes(limits, point[:r]))
                fixed = system.under(as_boxes(system.disturbances, point[r:]))
                suspect = (
                    missing.begin(effort.ev, fixed, scale, goal),
                    goal,
                    point,
                    doubts.distances.max(),
                )
            quest = quest._replace(
                cloud=joined([quest.cloud, cloud_of(system, found[0, distances.argmin(1)])])
            )
        for _ in range(8):
            if suspect is None:
                break
            hunt, goal, point, distance = suspect
            if hunt.done:
                return QueryClaim("contains", target, False, (excluded(outputs, hunt, goal),))
            hints = hunt.open.hints[-16:]
            found, distances = reaching.solve(quest, np.tile(point, (len(hints), 1)), hints, 0)
            if hunt.stuck or distances.min() < reaching.CONVERGED:
                suspect = None
                quest = quest._replace(
                    cloud=joined([quest.cloud, cloud_of(system, found[distances.argmin()])])
                )
            else:
                suspect = missing.advance(effort.ev, hunt, goal), goal, point, distance
        passes -= quest.stuck and suspect is None
        effort.reserve = _SECONDS_PER_SPLIT * len(quest.splits.axes)
        effort.tick()
    raise Spent("resolution")


def avoids(effort: Effort, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    outputs, limits = named(problem, target), Limits.of(target)
    system, cloud, scale = surveyed(effort, problem, outputs)
    goal = Goal(limits.outward)
    hunt = missing.begin(effort.ev, system, scale, goal)
    starts, passes = cloud.inputs, _LAST_PASSES
    if len(starts):
        aim = np.clip(np.median(cloud.outputs, axis=0), *limits.outward.T)
        starts = starts[nearest(cloud, scale, aim[None], 32)[0]]
    while not hunt.done:
        if witness := witness_in(effort, problem, outputs, scale, limits, starts):
            return QueryClaim("avoids", target, False, witness=witness)
        if not (passes := passes - hunt.stuck):
            raise Spent("resolution")
        for _ in range(4):
            hunt = hunt if hunt.done else missing.advance(effort.ev, hunt, goal)
        starts = hunt.open.hints[extremes(effort.rng.random(len(hunt.open.nodes)), 32, 0)]
        effort.reserve = _SECONDS_PER_SPLIT * hunt.size
        effort.tick()
    return QueryClaim("avoids", target, True, (excluded(outputs, hunt, goal),))


def walls_of(problem: Problem, target: tuple[Span, ...]) -> list[tuple[int, int, float, float]]:
    """For each finite end of a target: the output, the sign, and sign·end rounded in and out."""
    limits = Limits.of(target)
    return [
        (output, sign, sign * float(limits.inward[i, end]), sign * float(limits.outward[i, end]))
        for i, output in enumerate(named(problem, target))
        for end, sign in enumerate((-1, 1))
        if np.isfinite(limits.outward[i, end])
    ]


def within(effort: Effort, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    ends = walls_of(problem, target)
    sides = [
        extrema.first_side(effort, problem, output, sign, level) for output, sign, level, _ in ends
    ]
    passes = _LAST_PASSES
    while True:
        for side, (*_, outward) in zip(sides, ends, strict=True):
            if side.height > outward:
                return QueryClaim("within", target, False, witness=side.witness)
        if all(side.hunt.done for side in sides):
            proofs = (side.exclusion(end[2]) for side, end in zip(sides, ends, strict=True))
            return QueryClaim("within", target, True, tuple(proofs))
        if not (passes := passes - any(side.hunt.stuck for side in sides)):
            raise Spent("resolution")
        sides = [
            side if side.hunt.done else extrema.step(effort, problem, side, end[2])
            for side, end in zip(sides, ends, strict=True)
        ]
        effort.reserve = _SECONDS_PER_SPLIT * sum(side.hunt.size for side in sides)
        effort.tick()
