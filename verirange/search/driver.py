"""One run: its arguments checked, and its search driven until it stops or is cut short."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from numbers import Integral, Real
from typing import TypedDict, TypeVar

import numpy as np

from verirange.base.errors import InputError
from verirange.base.messages import advice, quoted
from verirange.processes import interrupts, workers
from verirange.search.budget import Budget, Proposal, Spent, Stop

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
def budget_for(options: Options, *, remember: bool = True) -> Iterator[Budget]:
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown argument {name!r}; {advice(name, Options.__annotations__)}")
    seconds = number("the time limit", options.get("time_limit", 60), 0)
    megabytes = number("the memory limit", options.get("memory_limit", 2000), 0, above=True)
    jobs, executor = options.get("jobs", 1), options.get("executor")
    if not isinstance(jobs, Integral) or not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"jobs must be a whole number from 1 to {_MOST_JOBS}, not {quoted(jobs)}")
    if executor is not None and jobs != 1:
        raise InputError("give either a number of jobs or an executor, not both")
    if progress := options.get(
        "progress"
    ):  # it runs with the caller's settings, and keeps off ours
        progress = np.errstate(**np.geterr())(progress)
    with (
        nullcontext(executor) if executor else workers.local(jobs) as pool,
        np.errstate(all="ignore"),
    ):
        yield Budget(seconds, megabytes * 1e6, pool, progress, remember=remember)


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
    except KeyboardInterrupt:
        return "interrupted"
    finally:
        budget.timed = False


def last_of(budget: Budget, proposals: Iterator[Proposal[T]]) -> tuple[T, Stop]:
    """The last claim that is proposed, and why no other followed. There is always a first."""
    last = next(proposals)

    def search() -> Stop:
        nonlocal last
        while last.stopped is None:
            budget.gap = last.gap
            budget.tick()
            last = next(proposals)
        return last.stopped

    stopped = last.stopped or outcome(budget, search)
    return last.claim, stopped
