"""within, avoids and bounds under disturbances.

All three come down to one question: does a box of outputs hold a point that is reached whatever the
disturbances? A yes needs tiles for all of them. A no needs, for each part of the box, just one.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from verirange.base.arrays import Bools, Floats, centres, joined, radii, spans, take
from verirange.kernel.claims import Exclusion, Miss, QueryClaim, Rule, Witness
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search import misses
from verirange.search.budget import Budget
from verirange.search.disturbances import approach, first_cases, hardest
from verirange.search.goals.levels import LevelGoal, Side, beyond, height
from verirange.search.goals.targets import TargetGoal
from verirange.search.leaves import clipped
from verirange.search.misses import Target
from verirange.search.points import FOUND, Survey, as_boxes, surveyed, within
from verirange.search.questions import reaching
from verirange.search.questions.summits import summit
from verirange.search.questions.witnesses import reached
from verirange.search.scheduler import Turn, Turns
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
    reach = reaching.begin(survey, box, approach(survey, box[None], guess.cases[:1])[1][0, 0])
    reach, doubts = reaching.pursue(budget, reach, 2000)
    if reach.done:
        return guess, reached(budget, survey.system, reach, tuple(range(r)))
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
    goal: Target,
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
            miss = misses.pursue(
                budget.ev, fixed, scale, Target(part, whole), 64 if hopeful[i] else 4000
            )
            if miss.done:
                missed[int(leaves.nodes[i])] = miss.frozen(part)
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


def by_splitting_targets(budget: Budget, goal: TargetGoal) -> Turns[TargetGoal]:
    if not goal.problem.disturbances or goal.question == "contains":
        return None
    search = _avoids if goal.question == "avoids" else _within
    yield Turn(search(budget, goal.problem, goal.target))
    return "resolution"


def _avoids(budget: Budget, problem: Problem, target: tuple[Span, ...]) -> QueryClaim | None:
    limits = Limits.on(problem.outputs, target)
    match decide(budget, _guess(budget, problem), Target(limits.outward), limits)[1]:
        case Exclusion() as exclusion:
            return QueryClaim("avoids", target, True, (exclusion,))
        case Witness() as witness:
            return QueryClaim("avoids", target, False, witness=witness)
    return None


def _within(budget: Budget, problem: Problem, target: tuple[Span, ...]) -> QueryClaim | None:
    guess, sides = _guess(budget, problem), LevelGoal.within(problem, target).sides
    proofs: dict[int, Exclusion] = {}
    for allowance in (64, INF):  # a side that is hard must not hide one that is plainly crossed
        for i, (output, sign, limit, *_) in enumerate(sides):
            if i not in proofs and limit:
                past = _half_space(problem, output, sign, np.nextafter(limit[1], INF))
                goal = Target(_half_space(problem, output, sign, limit[0]), open=True)
                guess, found = decide(budget, guess, goal, Limits(past, past), allowance)
                if isinstance(found, Witness):
                    return QueryClaim("within", target, False, witness=found)
                proofs |= {i: found} if found else {}
    if len(proofs) < len(sides):
        return None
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
    """For each side: a witness, and an exclusion of all that is past a ceiling."""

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

    @property
    def facts(self) -> list[Side]:
        found = [Side(*side, witness=self.witnesses.get(i)) for i, side in enumerate(self.sides)]
        for i, proof in self.proofs.items():
            found[i] = found[i].below(self.ceilings[i], partial(lambda fact, _: fact, proof))
        return found


def by_climbing(budget: Budget, goal: LevelGoal) -> Turns[LevelGoal]:
    """Ever tighter brackets: each side's witness climbs, and all a step past it is excluded."""
    problem, tolerance = goal.problem, goal.tolerance
    if not problem.disturbances:
        return None
    sides = [(side.output, side.sign) for side in goal.sides]
    found = _Brackets(_guess(budget, problem), sides, [INF] * len(sides), {}, {})
    shares = [
        x for x in _FIRST_STEP * _STEP_RATIO ** -np.arange(_STAGES) if x > _LEAST_RATIO * tolerance
    ]
    efforts, gap = list(_EFFORTS), INF
    while efforts and goal.ending != "tolerance":
        before, steps = found._replace(unanswered=False), [*shares, _AIM * tolerance]
        for found in _sweep(budget, problem, before, steps, efforts[0]):
            goal = yield Turn(found.facts)
        if found.ceilings == before.ceilings and goal.gap >= gap:
            efforts = efforts[1:] if found.unanswered else []
        gap, shares = goal.gap, []
    return None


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
    guess, answer = decide(budget, found.guess, Target(box), Limits(box, box), allowance, corner)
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
    guess, answer = decide(budget, found.guess, Target(box), Limits(box, box), allowance)
    found = found._replace(guess=guess)
    if answer is None:
        return found._replace(unanswered=True)
    if isinstance(answer, Exclusion):
        return found._replace(proofs=dict.fromkeys(range(count), answer), ceilings=[-INF] * count)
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
