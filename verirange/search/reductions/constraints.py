"""With fewer constraints, a range is no smaller. Those that read only its outputs just cut it."""

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats, radii
from verirange.base.work import SECOND
from verirange.kernel.claims import Allowed, Part
from verirange.kernel.rules.parts import allowing, cutting, without
from verirange.model.graph import constant
from verirange.model.problem import Span
from verirange.search.budget import Budget
from verirange.search.cells.joining import joined
from verirange.search.cells.sets import Sets
from verirange.search.cells.stairs import Aim
from verirange.search.goals.ranges import RangeGoal
from verirange.search.reductions.nesting import carried_over, has_spare_variables, reduction_of
from verirange.search.scheduler import Turns, scheduled

_MARGIN = (
    0.2  # of the hull's radius: the box in which the constraints are paved is this much larger
)
_FINER = 1 / 16  # of the undecided volume: as much as the paving of the constraints may leave
_LEAST_GAP = 1e-3  # that is asked of it where only the outer set is wanted
_LEAST_WORK, _WORK_SHARE = 0.1 * SECOND, 1 / 8  # and of all work so far: the most that it may take


def by_dropping_constraints(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    problem, outputs, window = goal.problem, goal.outputs, goal.limits
    if not (problem.constraints and has_spare_variables(goal, len(outputs))):
        return None
    cuts = cutting(problem, outputs)
    dropped = cuts or tuple(range(len(problem.constraints)))

    def carry(sets: Sets) -> Sets:
        part, known = Part(sets.claim, dropped), (sets.known,)
        if cuts and (sets.inner or not goal.inner) and np.isfinite(sets.known.hull).all():
            box = sets.known.hull + _MARGIN * radii(sets.known.hull)[:, None] * [-1, 1]
            if allowed := _allowed(budget, goal, cuts, sets, box):
                part = evolve(part, allowed=Allowed(box, allowed.claim))
                return joined(budget, outputs, window, [(part, (*known, allowed.known))])
        return joined(budget, outputs, window, [(part, known)])

    inner = goal.inner and bool(cuts)
    relaxed = reduction_of(goal, problem=without(problem, dropped), inner=inner)
    return (yield from carried_over(budget, goal, relaxed, carry))


def _allowed(
    budget: Budget, goal: RangeGoal, cuts: tuple[int, ...], sets: Sets, box: Floats
) -> Sets | None:
    """The points of a box that meet some constraints, paved finely enough to cut these sets."""
    problem = allowing(goal.problem, goal.outputs, cuts, box)
    hull = zip(problem.outputs, sets.known.hull.tolist(), strict=True)
    window = tuple(Span(name, *map(constant, side)) for name, side in hull)
    share = sets.outer_volume / (2 * radii(sets.known.hull)).prod()
    gap = max(_FINER * sets.gap * share * goal.inner, _LEAST_GAP * (not goal.inner))
    paved = RangeGoal(problem, tuple(range(len(box))), window, Aim.at(gap), reduced=True)
    most = budget.work + max(_LEAST_WORK, _WORK_SHARE * budget.work)
    for standing in scheduled(budget, paved):
        paved = standing.goal
        if paved.gap <= gap or budget.work > most:
            break
    return paved.best
