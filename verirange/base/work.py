"""Counts work as it is done, and lets a run look at its limits in the middle of any long loop.

Work is in nanoseconds of a nominal machine. The count depends only on what is computed, never on
the clock or on a cache, so a search that steers by it always finds the same proof.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from attrs import define

SECOND = 10**9


@define
class Meter:
    look: Callable[[], None]
    """It may raise, to abandon the work in hand."""
    done: int = 0


_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered(meter: Meter | None) -> Iterator[None]:
    token = _meter.set(meter)
    try:
        yield
    finally:
        _meter.reset(token)


def spend(work: int = 0) -> None:
    """Work that a cache may spare, such as making a graph, is given as 0."""
    if meter := _meter.get():
        meter.done += work
        meter.look()


@contextmanager
def uncounted() -> Iterator[None]:
    """For work that a cache may spare."""
    meter = _meter.get()
    with metered(meter and Meter(meter.look)):
        yield
