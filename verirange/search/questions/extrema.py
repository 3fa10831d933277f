"""The least and greatest value of each output, by branch and bound with local search."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, spans
from verirange.kernel.claims import BoundsClaim, Exclusion, RangeClaim, Rule, Witness
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import System
from verirange.model.problem import Problem
from verirange.search import misses
from verirange.search.budget import Budget, Proposal, Stop
from verirange.search.ceilings import descents, pacing
from verirange.search.ceilings.descents import Descent
from verirange.search.misses import Goal, Hunt
from verirange.search.points import cloud_of, finite, scatter, settled, spread, values
from verirange.search.questions.witnesses import ascend, witnesses_at
from verirange.search.stages import sieges
from verirange.search.stages.sieges import Siege
from verirange.search.trees import extremes, single

_LOWEST = -float(np.finfo(float).max)
_SECONDS_PER_SPLIT = 3e-5  # in the final check
_TRIES = 3  # about so many of a descent's points are tried as witnesses
_SETTLED = 32  # and so many are moved onto the equalities first
_ROUNDS, _FEW_ROUNDS = 40, 6  # of ascent, from a new best point and from others
_PROPOSAL_GROWTH, _PROPOSAL_PAUSE = 1.15, 0.05  # the next is due at so many times, plus seconds
_WIDE = 0.05  # of an output's spread: a direct bracket that is wider calls for stages


def beyond(sign: int, level: float) -> Floats:
    """The half-line on which sign·y ≥ level."""
    return np.array([[level, INF] if sign > 0 else [-INF, -level]])


def excluded(outputs: tuple[int, ...], hunt: Hunt, goal: Goal) -> Exclusion:
    return Exclusion(outputs, goal.box, goal.open, single(Rule.MISSED), (hunt.miss(goal.box),))


def height(witness: Witness | None, output: int, sign: int) -> float:
    """A value that sign·y is proved to attain or exceed."""
    return -INF if witness is None else float(sign * witness.image[output, int(sign < 0)])


class Side(NamedTuple):
    """The search for the supremum of sign·y, for one output y."""

    output: int
    sign: int
    hunt: Hunt
    descent: Descent
    witness: Witness | None
    siege: Siege
    """It is shared by all sides whose outputs it has."""

    @property
    def height(self) -> float:
        return height(self.witness, self.output, self.sign)

    @property
    def descending(self) -> bool:
        """Whether it is the descent's turn, and not the hunt's. The one that is ahead gets most."""
        descent = self.descent
        owed = pacing.is_owed(descent, self.hunt, ahead=descent.top <= self.hunted)
        return not descent.over and (owed or descent.top < self._dead_end)

    @property
    def floor(self) -> float:
        """No ceiling below this will be proved."""
        return -INF if self.descending else self._dead_end

    @property
    def stuck(self) -> bool:
        return self.hunt.stuck and not self.descending

    @property
    def _dead_end(self) -> float:
        """The hunt can show nothing below this, for a box that is too small to split reaches it."""
        leaves = self.hunt.open
        return float(misses.reaches(leaves, self.sign)[leaves.axes < 0].max(initial=-INF))

    @property
    def hunted(self) -> float:
        """The ceiling that the hunt shows."""
        return max(self._reaches())

    def _reaches(self) -> Iterator[float]:
        """Of each part of the hunt's leaves, the open ones first."""
        for part in (self.hunt.open, *self.hunt.cleared):
            yield float(misses.reaches(part, self.sign).max(initial=-INF))

    @property
    def besieged(self) -> float:
        """And the one that stages show."""
        return self.siege.ceiling(self.output, self.sign)

    @property
    def ceiling(self) -> float:
        return min(self.hunted, self.besieged, self.descent.proved)

    def shows(self, level: float) -> bool:
        known = self.hunt.done or min(self.besieged, self.descent.proved) <= level
        return known or all(reach <= level for reach in self._reaches())

    def needs_stages(self, level: float) -> bool:
        return self.besieged <= level < min(self.hunted, self.descent.proved)

    def exclusion(self, level: float) -> Exclusion:
        box = beyond(self.sign, level)
        if self.needs_stages(level):
            return sieges.outside((self.output,), box, opened=True)
        if (proof := self.descent.proof) and proof.level <= level < self.hunted:
            box = beyond(self.sign, -INF) if proof.level == -INF else box
            return Exclusion((self.output,), box, True, single(Rule.CEILING), (), proof.ceiling)
        return excluded((self.output,), self.hunt, Goal(box, open=True))


def first_side(
    budget: Budget, problem: Problem, output: int, sign: int, level: float = _LOWEST
) -> Side:
    system = System.of(problem, [output])
    cloud = cloud_of(system, scatter(budget.rng, system, 1024, spill=0.2))
    goal = Goal(beyond(sign, level), open=True)
    hunt = misses.begin(budget.ev, system, spread(cloud.outputs), goal)
    siege = sieges.siege_of(problem, [output])
    tries = np.vstack([cloud.inputs[extremes(sign * cloud.outputs[:, 0], 0, 1)], hunt.open.hints])
    side = Side(output, sign, hunt, descents.begin(system, sign), None, siege)
    return _better(budget, problem, side, tries)


def step(
    budget: Budget, problem: Problem, sides: Sequence[Side], levels: Sequence[float]
) -> list[Side]:
    """One pass at showing that each sign·y is at most its level, and one at beating its witness."""
    found, by_output = list(sides), defaultdict[int, list[int]](list)
    for i in unshown(sides, levels):
        if sides[i].descending:
            by_output[sides[i].output].append(i)
        else:
            found[i] = _hunted(budget, problem, sides[i], levels[i])
    for own in by_output.values():
        passes = descents.advance(budget, [sides[i].descent for i in own], [levels[i] for i in own])
        for i, (descent, points) in zip(own, passes, strict=True):
            found[i] = _descended(budget, problem, sides[i], descent, points)
    return found


def unshown(sides: Sequence[Side], levels: Sequence[float]) -> list[int]:
    """The positions of the sides that do not yet show their levels."""
    return [i for i, side in enumerate(sides) if not side.shows(levels[i])]


def _descended(
    budget: Budget, problem: Problem, side: Side, descent: Descent, points: Floats
) -> Side:
    if descent.system.equalities:
        points = settled(descent.system, points[:_SETTLED])
    outputs, counts = values(descent.system, points)
    heights = np.where(counts, side.sign * outputs[:, 0], -INF)
    order = np.argsort(-heights)[: counts.sum()]
    if len(order) and pacing.milestones(descent) > pacing.milestones(side.descent):
        climbed = ascend(budget, descent.system, side.sign, points[order[:_TRIES]], _ROUNDS)
        side = _better(budget, problem, side, climbed)
    # The very highest may be so by rounding alone, as near 0/0, so lower ones are tried too.
    higher = order[heights[order] > side.height]
    tried = higher[:: max(len(higher) // _TRIES, 1)]
    return _better(budget, problem, side._replace(descent=descent), points[tried])


def _hunted(budget: Budget, problem: Problem, side: Side, level: float) -> Side:
    hunt = misses.advance(budget.ev, side.hunt, Goal(beyond(side.sign, level), open=True))
    outputs, counts = values(hunt.system, hunt.open.hints)
    found = np.where(counts, side.sign * outputs[:, 0], -INF)
    reaches = np.where(counts, misses.reaches(hunt.open, side.sign), -INF)
    starts = hunt.open.hints[counts & (extremes(found, 0, 2) | extremes(reaches, 0, 2))]
    if hunt.stuck:  # floats may see no value where Arb does, as when they overflow
        side = _better(budget, problem, side, hunt.open.hints[hunt.open.axes < 0][:8])
    if len(starts):
        rounds = _ROUNDS if found.max() > side.height else _FEW_ROUNDS
        starts = ascend(budget, hunt.system, side.sign, starts, rounds)
    return _better(budget, problem, side._replace(hunt=hunt), starts)


def pressed(budget: Budget, sides: Sequence[Side], levels: Sequence[float]) -> list[Side]:
    """The sides after any round of stages that is due, at showing each to be below its level."""
    found = {side.siege.outputs: side.siege for side in sides}
    for outputs, siege in found.items():
        own = [pair for pair in zip(sides, levels, strict=True) if pair[0].siege.outputs == outputs]
        left = [(side, level) for side, level in own if not side.shows(level)]
        if left and not siege.over:
            targets = [siege.widened([x.output], beyond(x.sign, level)) for x, level in left]
            leaves = sum(side.hunt.size + pacing.as_leaves(side.descent) for side, _ in own)
            ahead = any(_stages_ahead(*pair) for pair in left)
            found[outputs] = sieges.pressed(budget, siege, targets, leaves, ahead=ahead)
    return [side._replace(siege=found[side.siege.outputs]) for side in sides]


def _stages_ahead(side: Side, level: float) -> bool:
    direct = min(side.hunted, side.descent.top)
    wide = direct - level > _WIDE * side.hunt.scale[0]
    crowded = sieges.crowded(side.hunt) or pacing.crowded(side.descent)
    return bool(side.besieged < direct or (wide and crowded))


def ranges_for(sides: Sequence[Side], levels: Sequence[float]) -> tuple[RangeClaim, ...]:
    """Those that the sides' exclusions at these levels rely on."""
    needed = (x.siege for x, level in zip(sides, levels, strict=True) if x.needs_stages(level))
    distinct = {siege.outputs: siege for siege in needed}
    return tuple(claim for siege in distinct.values() for claim in siege.ranges)


def checking_time(sides: Sequence[Side]) -> float:
    by_stages = {side.siege.outputs: side.siege.checking_time for side in sides}
    splits = sum(side.hunt.size + side.descent.confirmed for side in sides)
    return _SECONDS_PER_SPLIT * splits + sum(by_stages.values())


def _better(budget: Budget, problem: Problem, side: Side, points: Floats) -> Side:
    if len(points):
        outputs, counts = values(side.hunt.system, points)
        points = points[~counts | (side.sign * outputs[:, 0] > side.height)]
    if not len(points):
        return side
    whole = System.of(problem, range(len(problem.outputs)))
    found = witnesses_at(budget, whole, np.unique(points, axis=0))
    best = max([side.witness, *found], key=lambda w: height(w, side.output, side.sign))
    return side._replace(witness=best)


def bracket(budget: Budget, problem: Problem, tolerance: float) -> Iterator[Proposal[BoundsClaim]]:
    """Ever tighter brackets."""
    sides = [first_side(budget, problem, *side) for side in sides_of(problem)]
    moved, due = True, 0.0
    while True:
        if not moved or budget.seconds >= due or budget.remaining < 1:
            yield _proposal(sides, tolerance, finished=not moved)
            due = _PROPOSAL_GROWTH * budget.seconds + _PROPOSAL_PAUSE
        enough = [_good_enough(side, sides[i ^ 1], tolerance) for i, side in enumerate(sides)]
        levels = [max(level, side.floor) for level, side in zip(enough, sides, strict=True)]
        moved = bool(unshown(sides, levels))
        sides = pressed(budget, step(budget, problem, sides, levels), levels)
        budget.reserve = checking_time(sides)
        left = {i: sides[i].descent for i in unshown(sides, levels)}
        for i, share in pacing.due_for_arb(budget, left).items():
            sides[i] = sides[i]._replace(descent=descents.sketched(budget, left[i], share))
            if sides[i].descent.proved < left[i].proved:
                yield _proposal(sides, tolerance, finished=False)


def _good_enough(side: Side, opposite: Side, tolerance: float) -> float:
    """The ceiling that would close this side's bracket."""
    if side.height == -INF:
        return _LOWEST
    # Far out near a pole, the width says nothing of how exact the other side should be.
    width = min(side.height + opposite.height, 16 * float(side.hunt.scale[0]))
    slack = 0.9 * tolerance * (width if width > 0 else abs(side.height))
    return side.height + max(slack, abs(side.height) * 2.0**-47)


def _proposal(sides: list[Side], tolerance: float, *, finished: bool) -> Proposal[BoundsClaim]:
    ceilings, heights = [side.ceiling for side in sides], [side.height for side in sides]
    proofs = [side.exclusion(top) for side, top in zip(sides, ceilings, strict=True) if top < INF]
    witnesses = [side.witness for side in sides if side.witness]
    found = bounds_proposal(proofs, witnesses, ceilings, heights, tolerance, finished=finished)
    return found._replace(claim=evolve(found.claim, ranges=ranges_for(sides, ceilings)))


def sides_of(problem: Problem) -> list[tuple[int, int]]:
    """Each output with the sign -1, then 1."""
    return [(i, sign) for i in range(len(problem.outputs)) for sign in (-1, 1)]


def bounds_proposal(
    exclusions: list[Exclusion],
    witnesses: list[Witness],
    ceilings: list[float],
    heights: list[float],
    tolerance: float,
    *,
    finished: bool,
) -> Proposal[BoundsClaim]:
    """`ceilings` and `heights` bracket the supremum of sign·y, for each of `sides_of`."""
    empty = -INF in ceilings  # some exclusion is of the whole space
    tops = np.reshape([-INF] * len(ceilings) if empty else ceilings, (-1, 2))
    lows = np.reshape(heights, (-1, 2))
    brackets = np.stack([spans(-tops[:, 0], -lows[:, 0]), spans(lows[:, 1], tops[:, 1])], axis=1)
    # A bracket that is as narrow as doubles allow will do, even for a constant.
    allowed = np.maximum(tolerance * lows.sum(axis=1, keepdims=True), abs(lows) * 2.0**-44)
    closed = empty or (np.isfinite(tops - lows) & (tops - lows <= allowed)).all()
    stopped: Stop = "tolerance" if closed else "unbounded" if INF in ceilings else "resolution"
    gap = finite((tops - lows) / tops.sum(axis=1, keepdims=True), 1.0).clip(0, 1).max()
    claim = BoundsClaim(brackets + 0.0, tuple(exclusions), tuple(witnesses))
    return Proposal(claim, stopped if finished else None, float(gap))
