"""Gives turns to the methods that serve a goal, until it is met or none can do more.

A method is a generator. It does a bounded amount of work, yields a `Turn`, and is sent the goal
with all that is known by then. It returns why it can do no more, or None if it does not apply.

The next turn goes to the method that has lately gained most for all the work that it has had. So
each one's work grows geometrically, and no choice depends on the clock.
"""

import math
from bisect import bisect_right
from collections.abc import Generator
from typing import Any, NamedTuple, Protocol, Self, TypeAlias, TypeVar

import numpy as np
from attrs import Factory, define

from verirange.base.work import SECOND
from verirange.model.problem import Problem
from verirange.search.budget import Budget, Method, Spent, Stop

# Gains are natural logarithms of the factor by which a shortfall falls.
_FIRST_TURN = 0.4 * SECOND  # a method is not judged on less work
_HOPE = 0.3  # the gain that is expected of the first method that is not yet judged
_HOPE_OF_NEXT = 1 / 4  # the factor by which that falls for each later one
_DOUBT = 0.02  # the gain with which every method is credited, so that none is left out for good
_WIDE = 0.5  # with a larger gap, a search is not judged before all of its methods are
_PATIENCE = 1 * SECOND  # the least work without gain, after the best method has ended


class Goal(Protocol):
    @property
    def problem(self) -> Problem: ...

    @property
    def gap(self) -> float:
        """How much is undecided, from 0 to 1, as progress shows it."""

    @property
    def shortfall(self) -> float:
        """The logarithm of a size that falls as the goal comes nearer."""

    @property
    def met(self) -> bool: ...

    @property
    def bare(self) -> bool:
        """Whether it still lacks a first result."""

    def knowing(self, budget: Budget, source: str, facts: Any) -> Self:
        """The goal with some more facts, from the method of this name."""


class Turn(NamedTuple):
    facts: Any = None
    """What the kernel is expected to accept, in the form that the goal takes."""
    gain: float = 0.0
    """Progress that the goal's shortfall does not show."""
    busy: bool = False
    """The method is in the middle of a round, and is not to be judged now."""
    ahead: int = 0
    """Work that its next turn will take, if it knows of much. That counts against it already."""
    expected: float | None = None
    """The gap that the round which it now begins should leave, if it can tell."""
    idle: bool = False
    """It has nothing to do until another method has had a turn."""


BUSY = Turn(busy=True)

G = TypeVar("G", bound=Goal)
T = TypeVar("T")
Turns: TypeAlias = Generator[Turn, G, Stop | None]
Working: TypeAlias = Generator[Turn, Any, T]
"""Work that pauses now and then, and has a result."""


@define
class _Run:
    """One method at work on one goal."""

    method: Method
    turns: Turns[Any] | None = None
    work: int = 0
    ahead: int = 0
    expected: float | None = None
    gain: float = 0.0
    marks: list[tuple[int, float]] = Factory(lambda: [(0, 0.0)])
    """Its work and its gain, each time that it was not busy."""
    idle: bool = False

    @property
    def judged(self) -> bool:
        return len(self.marks) > 1 and self.marks[-1][0] + self.ahead >= _FIRST_TURN

    @property
    def lately(self) -> float:
        """The gain from the later half of its work."""
        half = self.marks[-1][0] / 2
        i = bisect_right(self.marks, half, key=lambda mark: mark[0])
        works, gains = zip(*self.marks[i - 1 : i + 1], strict=True)
        return self.gain - float(np.interp(half, works, gains))


class Standing(NamedTuple):
    """How a search stands after a turn."""

    goal: Any
    busy: bool
    """It is too early to judge it."""


def scheduled(budget: Budget, goal: G) -> Generator[Standing, G | None, Stop | None]:
    """Returns why the best method ended, unless the goal is met. Another goal may be sent."""
    methods = (x for x in budget.methods if x.flows or not goal.problem.graph.flows)
    runs = [_Run(method) for method in methods if isinstance(goal, method.serves)]
    reason, best, gained_at, work = None, 0.0, 0, 0
    level = goal.shortfall
    while not goal.met and (run := _next_run(runs, goal.gap)):
        began = budget.work
        goal, turn, ended = _turn(budget, run, goal)
        run.work, work = run.work + budget.work - began, work + budget.work - began
        for other in runs:
            other.idle = other is run and bool(turn and turn.idle)
        best = max(best, run.gain)
        if turn is None:
            runs.remove(run)
            reason = ended if ended and (run.gain >= best or not runs) else reason
        elif not turn.busy:
            run.marks.append((run.work, run.gain))
        if goal.shortfall < level - _DOUBT or (turn and turn.gain > _DOUBT):
            level, gained_at = goal.shortfall, work
        if reason and work > gained_at + max(gained_at, _PATIENCE):
            break
        hopeful = goal.gap > _WIDE and not all(other.judged for other in runs)
        goal = (yield Standing(goal, hopeful or bool(turn and turn.busy))) or goal
    return reason


def _next_run(runs: list[_Run], gap: float) -> _Run | None:
    """Of equals, the first.

    Once one method is under way, each that has done nothing yet has the full hope, whatever its
    place and the gap. Past a small first turn, the hope of a method falls with the gap.
    """
    under_way = any(run.judged and run.work for run in runs)
    best, most, hope = None, 0.0, _HOPE
    for run in (run for run in runs if not run.idle):
        if run.expected:
            gain = math.log(max(gap / run.expected, 1))
        elif under_way and not run.work:
            gain = _HOPE
        elif run.judged:
            gain = max(run.lately, 0)
        else:
            gain = max(run.lately, 0) + hope * (1 if run.work + run.ahead < _FIRST_TURN else gap)
            hope *= _HOPE_OF_NEXT
        promise = (gain + _DOUBT) / max(run.work + run.ahead, _FIRST_TURN)
        if promise > most:
            best, most = run, promise
    return best


def _turn(budget: Budget, run: _Run, goal: G) -> tuple[G, Turn | None, Stop | None]:
    """The new goal; and the turn or, if the method has ended, any reason."""
    try:
        budget.tick()
        if run.turns is None:
            run.turns = run.method.turns(budget, goal)
            turn = next(run.turns)
        else:
            turn = run.turns.send(goal)
        if turn.facts is not None:
            with budget.unhurried():
                goal, before = goal.knowing(budget, run.method.name, turn.facts), goal
            run.gain += before.shortfall - goal.shortfall
    except StopIteration as end:
        return goal, None, end.value
    except MemoryError:
        return goal, None, "memory"
    except Spent as spent:
        if spent.reason == "time-limit":
            raise
        return goal, None, spent.reason
    run.gain, run.ahead = run.gain + turn.gain, turn.ahead
    run.expected = turn.expected or run.expected if turn.busy else None
    return goal, turn, None


def finished(working: Working[T]) -> T:
    """The result of some work, with no pauses."""
    try:
        while True:
            next(working)
    except StopIteration as end:
        result: T = end.value
        return result
