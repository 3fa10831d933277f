"""The range of some outputs is the projection of that of all, which may be easier to prove."""

import numpy as np

from verirange.base.arrays import Floats
from verirange.kernel.claims import Part
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.stages.graphs import MOST_STATES
from verirange.search.budget import Budget
from verirange.search.cells.joining import joined
from verirange.search.cells.sets import Sets
from verirange.search.goals.ranges import RangeGoal
from verirange.search.reductions.nesting import carried_over, has_spare_variables, reduction_of
from verirange.search.scheduler import Turns


def by_projection(budget: Budget, goal: RangeGoal) -> Turns[RangeGoal]:
    count, outputs, window = len(goal.problem.outputs), goal.outputs, goal.limits
    if not (len(outputs) < count <= MOST_STATES and has_spare_variables(goal, count)):
        return None

    def carry(sets: Sets) -> Sets:
        return joined(budget, outputs, window, [(Part(sets.claim), (sets.known,))])

    def lift(boxes: Floats) -> Floats:
        columns = np.tile([-INF, INF], (len(boxes), count, 1))
        columns[:, outputs] = boxes
        return columns

    focus = None if goal.focus is None else lift(goal.focus)
    whole = reduction_of(goal, outputs=tuple(range(count)), focus=focus)
    return (yield from carried_over(budget, goal, whole, carry, lift))
