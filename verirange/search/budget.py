"""What a search may spend, and where its chunks run."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from verirange.base import quotas
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.processes import interrupts

T = TypeVar("T")

_IN_FLIGHT = 256
_REFRESH = 0.1  # seconds
_PATIENCE = 5.0  # seconds that an overdue run still waits for one chunk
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


class _WorkersFailed(Exception):
    """The executor gave no result for a chunk. The message says why."""


class Budget:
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
        self.always_shown = False
        """Whether progress is shown even then, as it is for a check that stands alone."""
        self.gap: float | None = None
        self.workers_failure: str | None = None
        """Why the executor was given up, if it failed."""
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
        due = (self.timed or self.always_shown) and self.seconds > self._shown + _REFRESH
        if self._progress and due:
            self._shown = self.seconds
            self._progress(self._shown, self.gap)
        if not self.timed:
            return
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
            except _WorkersFailed as failure:  # the chunks are pure, so they can be run here
                self._executor, self.workers_failure = None, str(failure)
        for chunk in chunks[done:]:
            self.tick()
            yield f(*chunk)

    def _remotely(
        self, executor: Executor, f: Callable[..., T], chunks: Sequence[tuple[Any, ...]]
    ) -> Iterator[T]:
        unsent = iter(chunks)
        pending: deque[Future[T]] = deque()
        try:
            for _ in chunks:
                with _blaming_workers():
                    for chunk in islice(unsent, _IN_FLIGHT - len(pending)):
                        pending.append(executor.submit(_quietly, f, *chunk))
                self._wait_for(pending[0])
                with _blaming_workers():
                    result = pending.popleft().result()
                yield result
        except (Spent, KeyboardInterrupt):
            self._executor = None  # the workers may be the reason, so do not wait for them again
            raise
        except _WorkersFailed as failure:
            if isinstance(failure.__cause__, BrokenExecutor):
                pending.clear()  # the pool is failing these itself, and trips on a cancelled one
            raise
        finally:
            for future in pending:
                with suppress(Exception):
                    future.cancel()

    def _wait_for(self, future: Future[T]) -> None:
        """Until it is done or cancelled. Silent workers cannot keep a run that should be over."""
        began = self.seconds
        self.tick()
        while not future.done():
            overdue = self.remaining <= 0 or interrupts.waiting()
            if overdue and self.seconds - began > _PATIENCE:
                raise _WorkersFailed("no answer came")
            wait([future], _REFRESH)
            self.tick()


@contextmanager
def _blaming_workers() -> Iterator[None]:
    """Executors fail with errors of every type. A chunk's own error will recur locally."""
    try:
        yield
    except Exception as error:
        raise _WorkersFailed(type(error).__name__) from error


def _quietly(f: Callable[..., T], *arguments: object) -> T:
    with np.errstate(all="ignore"):
        return f(*arguments)
