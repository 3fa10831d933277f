"""With fewer constraints, a range is no smaller. Those that read only its outputs just cut it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, radii
from verirange.base.work import SECOND
from verirange.kernel.claims import Allowed, Part
from verirange.kernel.require import inside
from verirange.kernel.rules.parts import allowing, cutting, without
from verirange.model.graph import constant
from verirange.model.problem import Span
from verirange.search.budget import Budget
from verirange.search.cells.joining import joined
from verirange.search.cells.sets import Sets
from verirange.search.cells.stairs import Aim
from verirange.search.goals.ranges import RangeGoal
from verirange.search.reductions.nesting import carried_over, has_spare_variables, reduction_of
from verirange.search.scheduler import Standing, Turns, scheduled

_MARGIN = (
    0.2  # of the hull's radius: the box in which the constraints are paved is this much larger
)
_FINER = 1 / 16  # of the undecided volume: as much as the paving of the constraints may leave
_LEAST_GAP = 1e-3  # that is asked of it
_LEAST_WORK, _WORK_SHARE = 0.1 * SECOND, 1 / 8  # and of all work so far: the most that it may take


class _Paved(NamedTuple):
    """The points of a box of outputs that meet some constraints, as far as they are known."""

    box: Floats
    goal: RangeGoal
    search: Iterator[Standing]


def by_dropping_constraints(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    problem, outputs, window = goal.problem, goal.outputs, goal.limits
    if not (problem.constraints and has_spare_variables(goal, len(outputs))):
        return None
    cuts = cutting(problem, outputs)
    dropped = cuts or tuple(range(len(problem.constraints)))

    paved: _Paved | None = None

    def carry(sets: Sets) -> Sets:
        nonlocal paved
        part, known, hull = Part(sets.claim, dropped), (sets.known,), sets.known.hull
        if cuts and (sets.inner or not goal.inner) and np.isfinite(hull).all():
            if not (paved and inside(hull, paved.box).all()):
                paved = _begun(budget, goal, cuts, hull)
            paved = _finer(budget, paved, sets)
            if allowed := paved.goal.best:
                part = evolve(part, allowed=Allowed(paved.box, allowed.claim))
                return joined(budget, outputs, window, [(part, (*known, allowed.known))])
        return joined(budget, outputs, window, [(part, known)])

    inner = goal.inner and bool(cuts)
    relaxed = reduction_of(goal, problem=without(problem, dropped), inner=inner)
    return (yield from carried_over(budget, goal, relaxed, carry))


def _begun(budget: Budget, goal: RangeGoal, cuts: tuple[int, ...], hull: Floats) -> _Paved:
    box = hull + _MARGIN * radii(hull)[:, None] * [-1, 1]
    problem = allowing(goal.problem, goal.outputs, cuts, box)
    sides = zip(problem.outputs, hull.tolist(), strict=True)
    window = tuple(Span(name, *map(constant, side)) for name, side in sides)
    own = RangeGoal(problem, tuple(range(len(box))), window, Aim.at(_LEAST_GAP), reduced=True)
    return _Paved(box, own, scheduled(budget, own))


def _finer(budget: Budget, paved: _Paved, sets: Sets) -> _Paved:
    """Until it is fine enough to cut these sets, or has had its share of the work."""
    goal, most = paved.goal, budget.work + max(_LEAST_WORK, _WORK_SHARE * budget.work)
    undecided = _FINER * sets.undecided_volume if sets.inner else 0.0
    gap = max(undecided / (2 * radii(sets.known.hull)).prod(), _LEAST_GAP)
    while goal.gap > gap and budget.work < most and (standing := next(paved.search, None)):
        goal = standing.goal
    return paved._replace(goal=goal)
