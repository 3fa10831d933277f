"""One round: a pass through all the stages of a chain, each in the detail that is asked of it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import evolve

from verirange.base.arrays import Floats
from verirange.base.work import SECOND
from verirange.kernel.claims import RangeClaim
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import EXTENT
from verirange.kernel.stages.chain import Known
from verirange.kernel.stages.graphs import first_problem
from verirange.kernel.stages.outer import Sweeps
from verirange.search.budget import Budget
from verirange.search.cells.shares import inner_volume, slab_volumes
from verirange.search.cells.stairs import Aim
from verirange.search.goals.ranges import RangeGoal
from verirange.search.ranges.method import by_walls
from verirange.search.scheduler import BUSY, Working
from verirange.search.stages.chains import Chain, Unstaged
from verirange.search.stages.detail import Detail, bearing_on
from verirange.search.stages.passing import passed

Start: TypeAlias = Callable[[Budget, Chain, Detail, bool], Working[tuple[RangeClaim, Known]]]
"""Proves a chain's first set. The flag says whether an inner set is wanted."""

_FIRST_GAPS = (2, 1), (5, 1), (200, 1.5)  # by r: the first set's gap is a × its share to the b
_OUTER_ALONE = 2  # most of that gap is inside, so the share is this much larger for an outer set
_LEAST_WORK = SECOND  # that a first set may take; and more
_FIRST_WORK = 0.003 * SECOND  # for each stage, over the root of the share
_FIRST_CELLS = 40  # over the same: so many may go into the corners of a plane set
_LEAST_GAP, _MOST_GAP = 1e-8, 0.8
_CORRECTIONS = (0.4, 1.5)  # the least and the most by which a share is multiplied to keep a course
_STEERING = 1.5  # the power of the drift that does so
_HASTES = (0.7, 3.0)  # the least and the most by which shares change at a stage, to fit the time
_SPARE_STAGES = 0.1  # of all: time is kept for so many more, as a round cut short proves nothing


class Round(NamedTuple):
    claim: RangeClaim
    """With no window, and no volumes."""
    states: list[Known]
    """The last is of the outputs."""
    sweeps: list[Sweeps]
    details: list[Detail]
    gaps: list[float]
    seconds: float

    @property
    def cells(self) -> int:
        return sum(len(known.sets.layout.cells.keys) for known in self.states)

    def zones(self, targets: Floats) -> list[Floats]:
        return bearing_on(targets, self.states, self.sweeps)


def thickness_of(gap: float) -> float:
    """What the undecided volume is of the range's, if the range lies halfway between the sets."""
    return gap / (1 - gap / 2)


def first_set(
    budget: Budget, chain: Chain, detail: Detail, inner: bool
) -> Working[tuple[RangeClaim, Known]]:
    """By walls. A gap says little of corners, so a plane set is taken further."""
    step, share = chain.steps[0], detail.finest * (1 if inner else _OUTER_ALONE)
    r, problem = step.outputs, first_problem(chain.problem, chain.system.outputs, step)
    factor, power = _FIRST_GAPS[r - 1]
    enough = float(np.clip(factor * share**power, _LEAST_GAP, _MOST_GAP))
    aim = max(enough**2, _LEAST_GAP) if r == 2 else enough
    most_cells = _FIRST_CELLS / np.sqrt(share) if r == 2 else 0
    allowed, began = _LEAST_WORK + _FIRST_WORK * len(chain.states) / np.sqrt(share), budget.work
    goal = RangeGoal(problem, tuple(range(r)), (), Aim.at(aim), reduced=True)
    turns = by_walls(budget, goal)
    try:
        turn = next(turns)
        while True:
            goal = goal.knowing(budget, "", turn.facts) if turn.facts else goal
            if goal.best and not turn.busy:
                cells = len(goal.best.known.sets.layout.cells.keys)
                cornered = goal.gap <= enough and cells > most_cells
                if goal.gap <= aim or cornered or budget.work - began > allowed:
                    break
            allowed -= budget.work - began
            yield BUSY
            began = budget.work
            turn = turns.send(goal)
    except StopIteration:
        pass
    if not (goal.best and goal.best.known.on_root):
        raise Unstaged
    return goal.best.claim, goal.best.known


def round_of(
    budget: Budget,
    chain: Chain,
    details: Sequence[Detail],
    *,
    inner: bool,
    course: Sequence[float] = (),
    start: Start = first_set,
) -> Working[Round]:
    """With a `course`, the stages are made finer or coarser so that their gaps are about those."""
    began = budget.seconds
    claim, first = yield from start(budget, chain, details[0], inner)
    states, passes, gaps = [first], [], [gap_of(first.sets)]
    used, haste, last = [details[0]], 1.0, budget.seconds
    for k in range(1, len(chain.steps)):
        factor = 1.0
        if len(course) and k > 1 and gaps[-1] > 0:
            factor = float(np.clip((course[k - 1] / gaps[-1]) ** _STEERING, *_CORRECTIONS))
        left = len(chain.steps) * (1 + _SPARE_STAGES) - k
        needed, last = (budget.seconds - last) * left, budget.seconds
        haste = max(haste * float(np.clip(np.divide(needed, budget.remaining) ** 2, *_HASTES)), 1)
        detail = details[k].scaled(factor * haste)
        one = yield from passed(budget, chain, k, states[-1], (used[-1], detail), inner=inner)
        passes.append(one)
        used.append(detail)
        states.append(passes[-1].known)
        gaps.append(gap_of(states[-1].sets))
    claim = evolve(claim, outputs=chain.outputs, stages=tuple(x.stage for x in passes))
    sweeps = [x.sweeps for x in passes]
    return Round(claim, states, sweeps, used, gaps, budget.seconds - began)


def gap_of(sets: CutSets) -> float:
    _, cells, normals = sets.layout
    root = np.tile([0, EXTENT], (len(normals), 1))
    outer = slab_volumes(cells, root, normals, sets.possible).sum()
    return float(max(1 - inner_volume(sets, root) / outer, 0.0)) if outer > 0 else 0.0
