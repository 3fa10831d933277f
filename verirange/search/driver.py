"""One run: its arguments checked, and its search driven until it stops or is cut short."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from numbers import Integral, Real
from typing import TypedDict, TypeVar, cast

import numpy as np

from verirange.base.errors import InputError
from verirange.base.messages import advice, quoted
from verirange.base.work import metered
from verirange.processes import interrupts, workers
from verirange.search.budget import Budget, Method, Spent, Stop
from verirange.search.methods import METHODS
from verirange.search.scheduler import G, scheduled

T = TypeVar("T")

_MOST_JOBS = 1024

_LATE = "Interrupted too late to shorten the search. The run was finished, and nothing is lost."


class Options(TypedDict, total=False):
    """The keyword arguments of every search."""

    time_limit: float
    """Seconds for the whole call, 60 by default."""
    memory_limit: float
    """About how many megabytes it may use, 2000 by default."""
    jobs: int
    """How many local processes share the work, 1 by default."""
    executor: Executor | None
    """Where else to run the chunks. Its workers are trusted as this process is."""
    progress: Callable[[float, float | None], None] | None
    """Called now and then with the seconds so far, and the gap if there is one."""


def number(
    name: str, value: object, least: float, most: float = math.inf, *, above: bool = False
) -> float:
    """An argument as a float from `least`, or from just above it, to `most`."""
    found = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if least <= found <= most and not (above and found == least):
        return found
    lower = f"above {least:g}" if above else f"at least {least:g}"
    upper = f" and at most {most:g}" if most < math.inf else ""
    raise InputError(f"{name} must be a number {lower}{upper}, not {quoted(value)}")


@contextmanager
def budget_for(
    options: Options, methods: Sequence[Method] = METHODS, *, remember: bool = True
) -> Iterator[Budget]:
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown argument {name!r}; {advice(name, Options.__annotations__)}")
    seconds = number("the time limit", options.get("time_limit", 60), 0)
    megabytes = number("the memory limit", options.get("memory_limit", 2000), 0, above=True)
    jobs, executor = options.get("jobs", 1), options.get("executor")
    if not isinstance(jobs, Integral) or not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {_MOST_JOBS}, not {quoted(jobs)}")
    if executor is not None and jobs != 1:
        raise InputError("give either a number of jobs or an executor, not both")
    if progress := options.get("progress"):
        progress = np.errstate(**np.geterr())(progress)  # it runs with the caller's settings
    with (
        nullcontext(executor) if executor else workers.local(jobs) as pool,
        np.errstate(all="ignore"),
    ):
        budget = Budget(seconds, megabytes * 1e6, pool, progress, methods, remember=remember)
        with metered(budget.meter):
            yield budget


def mishaps(budget: Budget | None = None) -> tuple[str, ...]:
    """Notes on what befell a run, and did not change its result."""
    remarks = [_LATE] if interrupts.waiting() else []
    if budget and (cause := budget.workers_failure):
        remarks.append(f"The workers failed ({cause}), so the rest was computed in this process.")
    return tuple(remarks)


def outcome(budget: Budget, search: Callable[[], T]) -> T | Stop:
    """What a search returns or, if a limit or Ctrl-C cuts it short, the reason."""
    try:
        budget.timed = True
        with interrupts.heeded():
            return search()
    except Spent as spent:
        return spent.reason
    except MemoryError:
        return "memory"
    except KeyboardInterrupt:
        return "interrupted"
    finally:
        budget.timed = False


def briefly(diagnosis: Callable[[], T]) -> T | None:
    """What some work for a note gives, unless it takes too long to add to a run that is over."""
    with budget_for({"time_limit": 0}) as budget:
        budget.graced = True
        try:
            budget.timed = True
            return diagnosis()
        except (Spent, MemoryError):
            return None


def pursued(budget: Budget, goal: G, *, shown: bool = True) -> tuple[G, Stop | None]:
    """The goal with all that is found, and why the search ended; None if it is met, or stalls.

    If `shown`, its gap is part of the progress.
    """

    def search() -> Stop | None:
        nonlocal goal
        turns = scheduled(budget, goal)
        while True:
            try:
                goal, _ = next(turns)
            except StopIteration as end:
                return None if goal.met else cast(Stop | None, end.value)
            budget.graced &= goal.bare
            budget.gap = goal.gap if shown else None

    stopped = outcome(budget, search)
    return goal, stopped
