"""A question is answered by the outer set of a range, made fine only where it bears on that."""

from collections.abc import Generator
from itertools import count

import numpy as np
from attrs import evolve

from verirange.kernel.stages.graphs import MOST_STATES
from verirange.model.problem import Problem
from verirange.search.budget import Budget, Stop
from verirange.search.cells.stairs import Aim
from verirange.search.goals.levels import LevelGoal
from verirange.search.goals.ranges import RangeGoal
from verirange.search.goals.targets import TargetGoal, widened
from verirange.search.scheduler import Standing, Turn, Turns, scheduled

_GAIN = 0.5  # of a finer outer set, where the goal has no measure of its own

_Search = Generator[Standing, RangeGoal | None, Stop | None]


def outputs_for(problem: Problem, named: tuple[int, ...]) -> tuple[int, ...]:
    """Those of the range that answers for the named ones."""
    return tuple(range(len(problem.outputs))) if len(problem.outputs) <= MOST_STATES else named


def by_outer_sets(budget: Budget, goal: LevelGoal | TargetGoal) -> Turns[LevelGoal | TargetGoal]:
    problem = goal.problem
    if problem.disturbances:
        return None
    searches: dict[tuple[int, ...], tuple[_Search, RangeGoal]] = {}
    ended: set[tuple[int, ...]] = set()
    for turn in count():
        queries = [(outputs_for(problem, query.outputs), query) for query in goal.queries]
        if not (wanted := sorted({outputs for outputs, _ in queries} - ended)):
            if ended:
                break
            goal = yield Turn(idle=True)
            continue
        outputs = wanted[turn % len(wanted)]
        focus = np.array([widened(query, outputs) for own, query in queries if own == outputs])
        try:
            if outputs in searches:
                search, before = searches[outputs]
                after, busy = search.send(evolve(before, focus=focus))
            else:
                before = RangeGoal(problem, outputs, (), Aim.at(0), inner=False, reduced=True)
                after, busy = next(search := scheduled(budget, evolve(before, focus=focus)))
        except StopIteration:
            ended.add(outputs)
            continue
        searches[outputs] = search, after
        fresh = after.best is not before.best
        facts = goal.facts_from(after.best) if after.best else None
        between = after.best is not None and not fresh  # it is judged by its results alone
        goal = yield Turn(facts, _GAIN * fresh * isinstance(goal, TargetGoal), busy or between)
    return None
