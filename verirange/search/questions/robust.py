"""within, avoids and bounds under disturbances.

All three come down to one question: does a box of outputs hold a point that is reached whatever the
disturbances? A yes needs tiles for all of them. A no needs, for each part of the box, just one.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, centres, joined, radii, spans, take
from verirange.kernel.claims import BoundsClaim, Exclusion, Miss, QueryClaim, Rule, Witness
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search import misses
from verirange.search.budget import Budget, Proposal, Spent
from verirange.search.disturbances import approach, first_cases, hardest
from verirange.search.leaves import clipped
from verirange.search.misses import Goal
from verirange.search.points import FOUND, Survey, as_boxes, surveyed, within
from verirange.search.questions import reaching
from verirange.search.questions.extrema import beyond, bounds_proposal, height, sides_of
from verirange.search.questions.queries import ends_of
from verirange.search.questions.witnesses import reached
from verirange.search.trees import Splits, cut, finished, root

_FINEST = 1e-9  # of the scale: no part of a box is split below it
_MOVES, _RESTARTS = 32, 8


class Guess(NamedTuple):
    """What floats know of the robust range."""

    survey: Survey
    cases: Floats
    """(n, d): the disturbances that are tried. One that bars a point joins them."""

    def seems_reached(self, boxes: Floats) -> Bools:
        return np.asarray(approach(self.survey, boxes, self.cases)[0].max(axis=1) <= FOUND)

    @property
    def usual(self) -> Floats:
        """A finite box of outputs that holds the samples."""
        _, cloud, scale = self.survey
        outputs = cloud.outputs if len(cloud.outputs) else np.array([-scale, scale])
        return spans(outputs.min(axis=0), outputs.max(axis=0))


def _guess(budget: Budget, problem: Problem) -> Guess:
    survey = surveyed(budget.rng, System.of(problem, range(len(problem.outputs))))
    return Guess(survey, first_cases(survey.system))


def _prove(budget: Budget, guess: Guess, box: Floats) -> tuple[Guess, Witness | None]:
    """Try to show that a point is reached."""
    survey, r = guess.survey, len(box)
    if survey.system.variables < r:
        return guess, None
    quest = reaching.begin(survey, box, approach(survey, box[None], guess.cases[:1])[1][0, 0])
    quest, doubts = reaching.pursue(budget, quest, 2000)
    if quest.done:
        return guess, reached(budget, survey.system, quest, tuple(range(r)))
    if len(doubts.points):
        point = doubts.points[None, doubts.distances.argmax()]
        worst, _ = hardest(budget.rng, survey, point[:, :r], point[:, r:])
        guess = guess._replace(cases=np.vstack([guess.cases, worst]))
    return guess, None


def _witness_among(
    budget: Budget, guess: Guess, target: Limits, parts: Floats
) -> tuple[Guess, Witness | None]:
    parts = np.where(
        np.isfinite(parts).all(axis=2, keepdims=True), parts, clipped(guess.usual, parts)
    )
    points = np.vstack([centres(parts), *(within(budget.rng, parts) for _ in range(3))])
    boxes = as_boxes(target, points)
    for box in boxes[guess.seems_reached(boxes)][:2] if len(boxes) else ():
        guess, witness = _prove(budget, guess, box)
        if witness:
            return guess, witness
    return guess, None


def _cuts(guess: Guess, parts: Floats) -> Floats:
    """The middle of a finite side. An infinite one is cut past the samples, ever further."""
    near = clipped(guess.usual, parts)
    stride = guess.survey.scale / 8 + abs(near - clipped(near, guess.usual)).max(axis=2)
    ends = [parts[..., 1] == INF, parts[..., 0] == -INF]
    cuts: Floats = np.select(ends, [near[..., 1] + stride, near[..., 0] - stride], centres(parts))
    return cuts


def decide(
    budget: Budget, guess: Guess, goal: Goal, target: Limits, allowance: float = INF
) -> tuple[Guess, Exclusion | Witness | None]:
    """An exclusion of the goal, or a witness in the target; None past this many splits."""
    (system, _, scale), splits = guess.survey, Splits()
    leaves, missed = root(goal.box), dict[int, Miss]()
    while len(leaves.nodes):
        budget.tick()
        distances, _ = approach(guess.survey, leaves.boxes, guess.cases)
        hopeful, cases = distances.max(axis=1) <= FOUND, guess.cases[distances.argmax(axis=1)]
        guess, witness = _witness_among(budget, guess, target, leaves.boxes[hopeful])
        if witness:
            return guess, witness
        whole = goal.open and not len(splits.axes)  # only then may an image touch the part
        for i in np.flatnonzero(~hopeful | whole):
            fixed, part = system.under(as_boxes(system.disturbances, cases[i])), leaves.boxes[i]
            hunt = misses.pursue(
                budget.ev, fixed, scale, Goal(part, whole), 64 if hopeful[i] else 4000
            )
            if hunt.done:
                missed[int(leaves.nodes[i])] = hunt.miss(part)
        leaves = take(leaves, np.isin(leaves.nodes, list(missed), invert=True))
        sides, cuts = radii(leaves.boxes) / scale, _cuts(guess, leaves.boxes)
        if (
            len(splits.axes) > allowance
            or (sides.max(axis=1) < _FINEST).any()
            or np.isinf(cuts).any()
        ):
            return guess, None
        axes = sides.argmax(axis=1)
        splits, *halves = cut(splits, leaves, axes, cuts[np.arange(len(axes)), axes], goal.box)
        leaves = joined(halves)
    tree, positions = finished(splits, np.array(list(missed)), Rule.MISSED)
    ordered = tuple(
        miss for _, miss in sorted(zip(positions.tolist(), missed.values(), strict=True))
    )
    return guess, Exclusion(tuple(range(system.outputs)), goal.box, goal.open, tree, ordered)


def _half_space(problem: Problem, output: int, sign: int, level: float) -> Floats:
    box = np.tile([-INF, INF], (len(problem.outputs), 1))
    box[output] = beyond(sign, level)
    return box


def avoids(budget: Budget, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    limits = Limits.on(problem.outputs, target)
    match decide(budget, _guess(budget, problem), Goal(limits.outward), limits)[1]:
        case Exclusion() as exclusion:
            return QueryClaim("avoids", target, True, (exclusion,))
        case Witness() as witness:
            return QueryClaim("avoids", target, False, witness=witness)
    raise Spent("resolution")


def within_target(budget: Budget, problem: Problem, target: tuple[Span, ...]) -> QueryClaim:
    guess, ends = _guess(budget, problem), ends_of(problem, target)
    proofs: dict[int, Exclusion] = {}
    for allowance in (64, INF):  # a side that is hard must not hide one that is plainly crossed
        for i, (output, sign, inward, outward) in enumerate(ends):
            if i not in proofs:
                past = _half_space(problem, output, sign, np.nextafter(outward, INF))
                goal = Goal(_half_space(problem, output, sign, inward), open=True)
                guess, found = decide(budget, guess, goal, Limits(past, past), allowance)
                if isinstance(found, Witness):
                    return QueryClaim("within", target, False, witness=found)
                proofs |= {i: found} if found else {}
    if len(proofs) < len(ends):
        raise Spent("resolution")
    return QueryClaim("within", target, True, tuple(proofs.values()))


def _climb(
    budget: Budget, guess: Guess, witness: Witness, output: int, sign: int, step: float
) -> tuple[Guess, Witness]:
    """Move a witness as far as it goes in one direction, to within about `step`."""
    scale, point, trail = guess.survey.scale, centres(witness.image), list[Floats]()
    length = min(64 * step / scale[output], 0.25)
    while step / 4 < length * scale[output] and length < 1e6:
        budget.tick()
        moves = budget.rng.normal(size=(_MOVES, len(scale))) * (np.arange(_MOVES) % 4 > 0)[:, None]
        moves[:, output] = sign * 2.0 ** budget.rng.uniform(-5, 1, _MOVES)
        tried = point + moves * length * scale
        good = tried[guess.seems_reached(spans(tried, tried))]
        gains = sign * (good - point)[:, output] / scale[output]
        if len(good):
            trail.append(point := good[gains.argmax()])
        length *= 2 if gains.max(initial=0.0) > length else 0.25
    for point in trail[::-1][:6]:
        if guess.seems_reached(spans(point, point)[None])[0]:
            guess, found = _prove(budget, guess, spans(point, point))
            if found:
                return guess, found
    return guess, witness


def bracket(budget: Budget, problem: Problem, tolerance: float) -> Iterator[Proposal[BoundsClaim]]:
    """Ever tighter brackets: each side's witness climbs, and all a step past it is excluded."""
    sides = sides_of(problem)
    ceilings, proofs, best = [INF] * len(sides), dict[int, Exclusion](), dict[int, Witness]()

    def heights() -> list[float]:
        return [height(best.get(i), *side) for i, side in enumerate(sides)]

    def proposal(*, last: bool) -> Proposal[BoundsClaim]:
        evidence = [*proofs.values()], [*best.values()]
        return bounds_proposal(*evidence, ceilings, heights(), tolerance, finished=last)

    yield proposal(last=False)
    guess = _guess(budget, problem)
    for i, (output, sign) in enumerate(sides):  # any finite ceiling first
        level = float((sign * guess.usual[output]).max() + guess.survey.scale[output] / 2)
        box = _half_space(problem, output, sign, level)
        guess, found = decide(budget, guess, Goal(box), Limits(box, box), 16)
        if isinstance(found, Exclusion):
            proofs[i], ceilings[i] = found, level
        yield proposal(last=False)
    box = np.tile([-INF, INF], (len(problem.outputs), 1))
    guess, found = decide(budget, guess, Goal(box), Limits(box, box), 2000)
    if isinstance(found, Exclusion):
        proofs, ceilings = {0: found}, [-INF] * len(sides)
    elif found:
        best = dict.fromkeys(range(len(sides)), found)
    shares = [share for share in 0.1 * 300.0 ** -np.arange(7) if share > tolerance]
    for share, (i, (output, sign)) in product([*shares, 0.9 * tolerance], enumerate(sides)):
        for _ in range(_RESTARTS if best else 0):
            width = heights()[i] + heights()[i ^ 1]
            step = share * (width if width > 0 else float(guess.survey.scale[output]))
            guess, best[i] = _climb(budget, guess, best[i], output, sign, step)
            if (level := heights()[i] + step) >= ceilings[i]:
                break
            box = _half_space(problem, output, sign, level)
            guess, found = decide(budget, guess, Goal(box), Limits(box, box), 400)
            if isinstance(found, Exclusion):
                proofs[i], ceilings[i] = found, level
            if not isinstance(found, Witness):
                break
            best[i] = found
        yield proposal(last=False)
    yield proposal(last=True)
