"""within, avoids and bounds under disturbances.

All three come down to one question: does a box of outputs hold a point that is reached whatever the
disturbances? A yes needs tiles for all of them. A no needs, for each part of the box, just one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verirange.arrays import Floats, centres, joined, radii, spans, take
from verirange.kernel.ball import INF
from verirange.kernel.claims import BoundsClaim, Exclusion, Miss, QueryClaim, Rule, Witness
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search import missing, reaching
from verirange.search.disturbances import first_pieces, samples
from verirange.search.effort import Effort, Proposal, Spent
from verirange.search.extrema import beyond, bounds_proposal, height
from verirange.search.growth import Splits, cut, finished, root
from verirange.search.missing import Goal
from verirange.search.points import Cloud, as_boxes, nearest, preimages, within
from verirange.search.queries import surveyed, walls_of
from verirange.search.witnesses import reached

_STARTS = 3
_FINEST = 1e-9  # of the scale: no part of a box is split below it
_FOUND = 10 * reaching.CONVERGED


class Survey(NamedTuple):
    """What floats know of the robust range."""

    system: System
    cloud: Cloud
    scale: Floats
    cases: Floats
    """(n, d): the values of the disturbances that are tried."""


def _survey(effort: Effort, problem: Problem) -> Survey:
    system, cloud, scale = surveyed(effort, problem, tuple(range(len(problem.outputs))))
    return Survey(system, cloud, scale, centres(samples(system, first_pieces(system))))


def _approach(survey: Survey, boxes: Floats) -> tuple[Floats, Floats]:
    """For each box and case: the nearest that the outputs come to it, and the inputs there."""
    system, cloud, scale, cases = survey
    if not len(cloud.inputs):
        return np.full((len(boxes), len(cases)), INF), np.zeros(
            (len(boxes), len(cases), system.inputs)
        )
    aims = np.clip(np.median(cloud.outputs, axis=0), boxes[..., 0], boxes[..., 1])
    starts = np.repeat(
        cloud.inputs[nearest(cloud, scale, aims, _STARTS)][:, None], len(cases), axis=1
    )
    starts[..., system.variables :] = cases[:, None]
    wanted = np.repeat(boxes, len(cases) * _STARTS, axis=0)
    points, distances = preimages(system, scale, starts.reshape(-1, system.inputs), wanted)
    distances, points = distances.reshape(starts.shape[:3]), points.reshape(starts.shape)
    best = np.take_along_axis(points, distances.argmin(axis=2)[..., None, None], axis=2)
    return distances.min(axis=2), best[:, :, 0]


def _prove(effort: Effort, survey: Survey, box: Floats) -> tuple[Survey, Witness | None]:
    """Try to show that a point is reached. A disturbance that seems to bar it becomes a case."""
    system, cloud, scale, cases = survey
    if system.variables < system.outputs:
        return survey, None
    quest = reaching.begin(system, scale, cloud, box, _approach(survey, box[None])[1][0, 0])
    quest, doubts = reaching.pursue(effort, quest, 2000)
    if quest.done:
        return survey, reached(effort, system, quest, tuple(range(system.outputs)))
    worst = doubts.points[np.argsort(-doubts.distances)[:1], system.outputs :]
    return survey._replace(cases=np.vstack([cases, worst])), None


def decide(
    effort: Effort, survey: Survey, goal: Goal, target: Limits, allowance: float = INF
) -> tuple[Survey, Exclusion | Witness | None]:
    """An exclusion of the goal, or a witness in the target; None past this many parts."""
    system, scale, splits = survey.system, survey.scale, Splits()
    usual = (
        spans(*np.quantile(survey.cloud.outputs, [0, 1], axis=0))
        if len(survey.cloud.inputs)
        else spans(-scale, scale)
    )
    leaves, nodes, misses = root(goal.box), list[int](), list[Miss]()
    while len(leaves.nodes):
        effort.tick()
        distances, _ = _approach(survey, leaves.boxes)
        # An infinite side is cut where the samples end, then ever further out.
        lo, hi = leaves.boxes[..., 0], leaves.boxes[..., 1]
        inner = np.clip(usual, lo[..., None], hi[..., None])
        stride = (
            scale / 8
            + abs(centres(inner) - centres(usual))
            - np.minimum(radii(usual), abs(centres(inner) - centres(usual)))
        )
        cuts = np.select(
            [hi == INF, lo == -INF],
            [inner[..., 1] + stride, inner[..., 0] - stride],
            centres(leaves.boxes),
        )
        hopeful = distances.max(axis=1) <= _FOUND
        tries = np.where(np.isfinite(leaves.boxes).all(axis=2, keepdims=True), leaves.boxes, inner)[
            hopeful
        ]
        tries = as_boxes(
            target, np.vstack([centres(tries), *(within(effort.rng, tries) for _ in range(3))])
        )
        if len(tries):
            for box in tries[_approach(survey, tries)[0].max(axis=1) <= _FOUND][:2]:
                survey, witness = _prove(effort, survey, box)
                if witness:
                    return survey, witness
        still = np.ones(len(leaves.nodes), dtype=bool)
        for i, box in enumerate(leaves.boxes):
            if not hopeful[i] or (goal.open and not len(splits.axes)):
                case = as_boxes(system.disturbances, survey.cases[distances[i].argmax()])
                part = Goal(box, goal.open and not len(splits.axes))
                hunt = missing.pursue(
                    effort.ev, system.under(case), scale, part, 64 if hopeful[i] else 4000
                )
                if hunt.done:
                    still[i] = False
                    nodes.append(int(leaves.nodes[i]))
                    misses.append(hunt.miss(box))
        sides = (radii(leaves.boxes) / scale)[still]
        if (
            len(splits.axes) > allowance
            or (sides.max(axis=1) < _FINEST).any()
            or not np.isfinite(cuts).all()
        ):
            return survey, None
        axes = sides.argmax(axis=1)
        splits, *halves = cut(splits, take(leaves, still), axes, cuts[still, axes], goal.box)
        leaves = joined(halves)
    tree, positions = finished(splits, np.array(nodes), Rule.MISSED)
    ordered = tuple(misses[i] for i in np.argsort(positions))
    return survey, Exclusion(tuple(range(system.outputs)), goal.box, goal.open, tree, ordered)


def _half_space(survey: Survey, output: int, sign: int, level: float) -> Floats:
    box = np.tile([-INF, INF], (survey.system.outputs, 1))
    box[output] = beyond(sign, level)
    return box


def avoids(effort: Effort, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    limits = Limits.on(problem.outputs, target)
    match decide(effort, _survey(effort, problem), Goal(limits.outward), limits)[1]:
        case Exclusion() as exclusion:
            return QueryClaim("avoids", target, True, (exclusion,))
        case Witness() as witness:
            return QueryClaim("avoids", target, False, witness=witness)
    raise Spent("resolution")


def within_target(effort: Effort, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    survey, ends = _survey(effort, problem), walls_of(problem, target)
    proofs: dict[int, Exclusion] = {}
    for allowance in (64, INF):  # a side that is hard must not hide one that is plainly crossed
        for i, (output, sign, inward, outward) in enumerate(ends):
            if i not in proofs:
                past = _half_space(survey, output, sign, np.nextafter(outward, INF))
                goal = Goal(_half_space(survey, output, sign, inward), open=True)
                survey, found = decide(effort, survey, goal, Limits(past, past), allowance)
                if isinstance(found, Witness):
                    return QueryClaim("within", target, False, witness=found)
                proofs |= {i: found} if found else {}
    if len(proofs) < len(ends):
        raise Spent("resolution")
    return QueryClaim("within", target, True, tuple(proofs.values()))


def _climb(
    effort: Effort, survey: Survey, witness: Witness, output: int, sign: int, step: float
) -> tuple[Survey, Witness]:
    """Move a witness as far as it goes in one direction, to within about `step`."""
    scale, point, length = survey.scale, centres(witness.image), 0.25
    trail = [point]
    while length * scale[output] > step / 8:
        effort.tick()
        moves = effort.rng.normal(size=(48, len(scale))) * (np.arange(48) % 4 > 0)[:, None]
        moves[:, output] = sign * 2.0 ** effort.rng.uniform(-6, 1, 48)
        tried = point + moves * length * scale
        good = tried[_approach(survey, spans(tried, tried))[0].max(axis=1) <= _FOUND]
        gain = (sign * (good - point)[:, output]).max(initial=0.0) / scale[output]
        if len(good):
            trail.append(point := good[(sign * good[:, output]).argmax()])
        length *= 1.5 if gain > length else 0.3
        if length > 1e6:
            break
    for point in trail[:0:-1][:8]:
        survey, found = _prove(effort, survey, spans(point, point))
        if found:
            return survey, found
    return survey, witness


def bracket(effort: Effort, problem: Problem, tolerance: float) -> Iterator[Proposal[BoundsClaim]]:
    """Ever tighter brackets: each side's witness climbs, and all a step past it is excluded."""
    sides = [(i, sign) for i in range(len(problem.outputs)) for sign in (-1, 1)]
    ceilings = [INF] * len(sides)
    proofs: dict[int, Exclusion] = {}
    best: list[Witness] = []

    def proposal(finished: bool) -> Proposal[BoundsClaim]:
        heights = [height(best[i] if best else None, *side) for i, side in enumerate(sides)]
        return bounds_proposal(
            [*proofs.values()], list(best), ceilings, heights, tolerance, finished=finished
        )

    yield proposal(False)
    survey, everywhere = _survey(effort, problem), np.tile([-INF, INF], (len(problem.outputs), 1))
    survey, found = decide(effort, survey, Goal(everywhere), Limits(everywhere, everywhere), 2000)
    if isinstance(found, Exclusion):
        proofs, ceilings = {0: found}, [-INF] * len(sides)
    best = [found] * len(sides) if isinstance(found, Witness) else []
    for share in [
        *(0.5 * 30.0**-k for k in range(12) if 0.5 * 30.0**-k > tolerance),
        0.9 * tolerance,
    ]:
        for i, (output, sign) in enumerate(sides):
            for _ in range(8):
                width = sum(height(best[j], *sides[j]) for j in (i, i ^ 1)) if best else 0.0
                step = share * (width or float(survey.scale[output]))
                if best:
                    survey, best[i] = _climb(effort, survey, best[i], output, sign, step)
                level = (
                    height(best[i], output, sign)
                    if best
                    else sign * float(np.median(survey.cloud.outputs[:, output]))
                ) + step
                if level >= ceilings[i]:
                    break
                box = _half_space(survey, output, sign, level)
                survey, found = decide(effort, survey, Goal(box), Limits(box, box), 400)
                if isinstance(found, Witness) and best:
                    best[i] = found
                    continue
                if isinstance(found, Exclusion):
                    proofs[i], ceilings[i] = found, level
                break
            yield proposal(False)
    yield proposal(True)
