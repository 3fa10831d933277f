"""The search of a reduced problem, one turn for each turn of the method that made it."""

from collections.abc import Callable

from attrs import evolve

from verirange.base.arrays import Floats
from verirange.search.budget import Budget
from verirange.search.cells.sets import Sets
from verirange.search.cells.stairs import Aim
from verirange.search.goals.ranges import RangeGoal
from verirange.search.scheduler import Turn, Turns, scheduled


def has_spare_variables(goal: RangeGoal, outputs: int) -> bool:
    """With none, the walls of the problem itself are thin, and another would be no easier."""
    return not goal.flat and len(goal.system.graph.variables) > outputs


def carried_over(
    budget: Budget,
    goal: RangeGoal,
    reduced: RangeGoal,
    carry: Callable[[Sets], Sets | None],
    lift: Callable[[Floats], Floats] = lambda boxes: boxes,
) -> Turns[RangeGoal]:
    """`carry` makes sets for the goal from those of the reduced one; `lift` takes boxes back."""
    search, last = scheduled(budget, reduced), None
    try:
        reduced, busy = next(search)
        while True:
            fresh, last = reduced.best if reduced.best is not last else None, reduced.best
            with budget.unhurried():
                facts = fresh and carry(fresh)
            between = last is not None and fresh is None  # it is judged by its results alone
            goal = yield Turn(facts, busy=busy or between)
            reduced, busy = search.send(_aimed(reduced, goal, facts, lift) if facts else None)
    except StopIteration as end:
        return end.value if reduced.inner else None


def _aimed(
    reduced: RangeGoal, goal: RangeGoal, facts: Sets, lift: Callable[[Floats], Floats]
) -> RangeGoal:
    """Its gap should fall by as much as that of the facts, where the goal is undecided."""
    undecided, aim = goal.undecided, Aim.at(reduced.gap * goal.aim.best / (facts.gap or 1))
    return evolve(reduced, aim=aim, focus=None if undecided is None else lift(undecided))


def reduction_of(goal: RangeGoal, **changes: object) -> RangeGoal:
    """A goal like this one, of which nothing is known."""
    fresh = {"aim": Aim.at(goal.aim.best), "reduced": True, "each": {}, "best": None}
    return evolve(goal, **(fresh | changes))  # type: ignore[arg-type]
