"""within, avoids and bounds under disturbances.

All three come down to one question: does a box of outputs hold a point that is reached whatever the
disturbances? A yes needs tiles for all of them. A no needs, for each part of the box, just one.
"""

from collections.abc import Iterator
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
from verirange.search.questions.summits import summit
from verirange.search.questions.witnesses import reached
from verirange.search.trees import Splits, cut, finished, root

_FINEST = 1e-9  # of the scale: no part of a box is split below it
_MOVES, _RESTARTS = 32, 8
_EFFORTS = (1, 16, INF)  # by which allowances grow, for as long as they are what holds bounds back
_CEILING_SPLITS, _WITNESS_SPLITS, _STEP_SPLITS = 16, 2000, 400
_FIRST_STEP, _STEP_RATIO, _STAGES = 0.1, 300.0, 7  # steps are shares of the range's width
_LEAST_RATIO = 10  # of the last step to the one before
_WIDEST = 2  # times the scale: the width out to a pole says nothing of how exact a side should be
_SHORT = 1 / 16  # of a step: how far a witness stays below a summit
_AIM = 0.9  # of the tolerance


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
    budget: Budget,
    guess: Guess,
    goal: Goal,
    target: Limits,
    allowance: float = INF,
    corner: Floats | None = None,
) -> tuple[Guess, Exclusion | Witness | None]:
    """An exclusion of the goal, or a witness in the target; None past this many splits.

    The goal is first cut beside the `corner`, if one is given: a point of the range that is near.
    """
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
        if corner is not None:
            beside = (leaves.boxes[..., 0] < corner) & (corner < leaves.boxes[..., 1])
            sides = np.where(beside.any(axis=1, keepdims=True), beside, sides)
            cuts = np.where(beside, corner, cuts)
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


def _leap(
    budget: Budget, guess: Guess, witness: Witness, output: int, sign: int, step: float
) -> tuple[Guess, Witness | None]:
    """A witness that is a share of `step` short of the nearest summit, if one is proved."""
    start = centres(witness.image)
    top = summit(guess.survey, guess.cases, start, output, sign)
    gain = sign * (top - start)[output]
    if gain <= _SHORT * step:
        return guess, None
    point = top + (start - top) * _SHORT * step / gain
    box = spans(point, point)
    return _prove(budget, guess, box) if guess.seems_reached(box[None])[0] else (guess, None)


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


class _Brackets(NamedTuple):
    """For each of `sides_of`: a witness, and an exclusion of all that is past a ceiling."""

    guess: Guess
    sides: list[tuple[int, int]]
    ceilings: list[float]
    proofs: dict[int, Exclusion]
    witnesses: dict[int, Witness]
    unanswered: bool = False
    """Some question was given up, which more effort may answer."""

    @property
    def heights(self) -> list[float]:
        return [height(self.witnesses.get(i), *side) for i, side in enumerate(self.sides)]

    def proposal(self, tolerance: float, *, last: bool) -> Proposal[BoundsClaim]:
        evidence = [*self.proofs.values()], [*self.witnesses.values()]
        return bounds_proposal(*evidence, self.ceilings, self.heights, tolerance, finished=last)


def bracket(budget: Budget, problem: Problem, tolerance: float) -> Iterator[Proposal[BoundsClaim]]:
    """Ever tighter brackets: each side's witness climbs, and all a step past it is excluded."""
    sides = sides_of(problem)
    yield bounds_proposal([], [], [INF] * len(sides), [-INF] * len(sides), 0, finished=False)
    found = _Brackets(_guess(budget, problem), sides, [INF] * len(sides), {}, {})
    shares = [
        x for x in _FIRST_STEP * _STEP_RATIO ** -np.arange(_STAGES) if x > _LEAST_RATIO * tolerance
    ]
    efforts, gap = list(_EFFORTS), INF
    while True:
        before, steps = found._replace(unanswered=False), [*shares, _AIM * tolerance]
        for found in _sweep(budget, problem, before, steps, efforts[0]):
            yield found.proposal(tolerance, last=False)
        final, shares = found.proposal(tolerance, last=True), []
        if found.ceilings == before.ceilings and final.gap >= gap:
            efforts = efforts[1:] if found.unanswered else []
        if final.stopped == "tolerance" or not efforts:
            yield final
        gap = final.gap


def _sweep(
    budget: Budget, problem: Problem, found: _Brackets, shares: list[float], effort: float
) -> Iterator[_Brackets]:
    """Any finite ceilings; any witness; then each side tightened to each share of the width."""
    for i, (output, sign) in enumerate(found.sides):
        if found.ceilings[i] == INF:
            sampled = max((sign * found.guess.usual[output]).max(), found.heights[i])
            level = float(sampled + found.guess.survey.scale[output] / 2)
            found, _ = _tried_ceiling(budget, problem, found, i, level, _CEILING_SPLITS * effort)
        yield found
    if len(found.witnesses) < len(found.sides):
        yield (found := _witnessed(budget, found, _WITNESS_SPLITS * effort))
    for share in shares:
        for i in found.witnesses:
            yield (found := _tightened(budget, problem, found, i, share, _STEP_SPLITS * effort))


def _tried_ceiling(
    budget: Budget, problem: Problem, found: _Brackets, i: int, level: float, allowance: float
) -> tuple[_Brackets, bool]:
    """With all past the level excluded, or a witness there. Also returns whether it is that."""
    box = _half_space(problem, *found.sides[i], level)
    corner = centres(found.witnesses[i].image) if i in found.witnesses else None
    guess, answer = decide(budget, found.guess, Goal(box), Limits(box, box), allowance, corner)
    found = found._replace(guess=guess, unanswered=found.unanswered or answer is None)
    if isinstance(answer, Exclusion):
        ceilings = [*found.ceilings[:i], level, *found.ceilings[i + 1 :]]
        found = found._replace(ceilings=ceilings, proofs=found.proofs | {i: answer})
    if isinstance(answer, Witness):
        found = found._replace(witnesses=found.witnesses | {i: answer})
    return found, isinstance(answer, Witness)


def _witnessed(budget: Budget, found: _Brackets, allowance: float) -> _Brackets:
    """With a witness for every side, or an exclusion of the whole space."""
    count, box = len(found.sides), np.tile([-INF, INF], (len(found.guess.usual), 1))
    guess, answer = decide(budget, found.guess, Goal(box), Limits(box, box), allowance)
    found = found._replace(guess=guess)
    if answer is None:
        return found._replace(unanswered=True)
    if isinstance(answer, Exclusion):
        return found._replace(proofs={0: answer}, ceilings=[-INF] * count)
    return found._replace(witnesses=dict.fromkeys(range(count), answer) | found.witnesses)


def _tightened(
    budget: Budget, problem: Problem, found: _Brackets, i: int, share: float, allowance: float
) -> _Brackets:
    output, sign = found.sides[i]
    scale = float(found.guess.survey.scale[output])
    for _ in range(_RESTARTS):
        width = found.heights[i] + found.heights[i ^ 1]
        step = share * (min(width, _WIDEST * scale) if width > 0 else scale)
        guess, leapt = _leap(budget, found.guess, found.witnesses[i], output, sign, step)
        if (witness := leapt) is None:
            guess, witness = _climb(budget, guess, found.witnesses[i], output, sign, step)
        found = found._replace(guess=guess, witnesses=found.witnesses | {i: witness})
        if (level := found.heights[i] + step) >= found.ceilings[i]:
            break
        found, passed = _tried_ceiling(budget, problem, found, i, level, allowance)
        if not passed:
            break
    return found
