"""What a search may spend, and where its chunks run."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from itertools import islice
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from verirange import quotas
from verirange.kernel.evaluator import Evaluator

T = TypeVar("T")

_IN_FLIGHT = 256
_REFRESH = 0.1  # seconds
_MOST_REMEMBERED = 40 * quotas.CERTIFICATE_VALUES  # bytes; more steps would fit no certificate

Stop = Literal[
    "gap", "tolerance", "epsilon", "decided",
    "time-limit", "memory", "interrupted", "unbounded", "no-volume", "resolution",
]  # fmt: skip
"""Why a search ended. The first four mean that it did what was asked."""


class Proposal(NamedTuple, Generic[T]):
    """A claim that the search expects the kernel to accept."""

    claim: T
    stopped: Stop | None
    """Why no better one will follow, if none will."""
    gap: float
    """How far it is from exact, from 0 to 1, as the search sees it."""


class Spent(Exception):
    """Abandons the step in hand. The search's last proposal stands."""

    def __init__(self, reason: Stop) -> None:
        self.reason = reason


class Effort:
    """The clock, the random numbers and the evaluator of one run."""

    def __init__(
        self,
        time_limit: float,
        memory_limit: float,
        executor: Executor | None,
        progress: Callable[[float, float | None], None] | None,
        *,
        remember: bool,
    ) -> None:
        self._start, self._time_limit, self._executor = time.monotonic(), time_limit, executor
        self._progress, self._shown = progress, 0.0
        self.memory_limit = memory_limit
        self.reserve = 0.0
        """Seconds kept back for the final check."""
        self.timed = False
        """Whether the limits apply. They do not to the first proposal or the final check."""
        self.gap: float | None = None
        self.ev = Evaluator(self.map, remember=remember)
        self.rng = np.random.default_rng(0)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self._time_limit - self.reserve - self.seconds

    def tick(self) -> None:
        """Show progress, and stop the search if its time or memory is spent."""
        if not self.timed:
            return
        if self._progress and self.seconds > self._shown + _REFRESH:
            self._shown = self.seconds
            self._progress(self._shown, self.gap)
        if self.remaining <= 0:
            raise Spent("time-limit")
        if self.ev.memory > min(self.memory_limit / 2, _MOST_REMEMBERED):
            raise Spent("memory")

    def map(self, f: Callable[..., T], chunks: Sequence[tuple[Any, ...]], /) -> Iterator[T]:
        """The results in order, so that they do not depend on the number of workers."""
        done = 0
        if self._executor and len(chunks) > 1:
            try:
                for result in self._remotely(self._executor, f, chunks):
                    yield result
                    done += 1
            except BrokenExecutor:  # a worker died; the chunks are pure, so they can be run here
                self._executor = None
        for chunk in chunks[done:]:
            self.tick()
            yield f(*chunk)

    def _remotely(
        self, executor: Executor, f: Callable[..., T], chunks: Sequence[tuple[Any, ...]]
    ) -> Iterator[T]:
        submitted = (executor.submit(_quietly, f, *chunk) for chunk in chunks)
        pending: deque[Future[T]] = deque(islice(submitted, _IN_FLIGHT))
        try:
            while pending:
                self.tick()
                if wait([pending[0]], _REFRESH).done:
                    yield pending.popleft().result()
                    pending.extend(islice(submitted, 1))
        except Spent:  # the workers may be the reason, so the final check does not wait for them
            self._executor = None
            raise
        finally:
            for future in pending:
                future.cancel()


def _quietly(f: Callable[..., T], *arguments: object) -> T:
    with np.errstate(all="ignore"):
        return f(*arguments)
