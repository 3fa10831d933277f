"""What a search may spend, and where its chunks run."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
import psutil

from verirange.base import quotas
from verirange.base.work import Meter, metered
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.processes import interrupts

T = TypeVar("T")

_IN_FLIGHT = 256
_REFRESH = 0.1  # seconds
_PATIENCE = 5.0  # seconds that an overdue run still waits for one chunk
_SEARCH_SHARE = 0.9  # of the time limit; the rest is for the final check
_GRACE = 0.4  # seconds of computing that any time limit allows for a first result
_MOST_REMEMBERED = 40 * quotas.CERTIFICATE_VALUES  # bytes; more steps would fit no certificate
_WEIGHING = 0.01  # seconds between two looks at the process's size
_LEAST_GROWTH = 64e6  # bytes by which it may always grow

Stop = Literal[
    "gap", "tolerance", "epsilon", "decided",
    "time-limit", "memory", "interrupted", "unbounded", "no-volume", "resolution",
]  # fmt: skip
"""Why a search ended. The first four mean that it did what was asked."""


class Method(NamedTuple):
    """scheduler.py says how it works, and methods.py lists them."""

    name: str
    serves: type | tuple[type, ...]
    """The kinds of goal."""
    turns: Callable[["Budget", Any], Generator[Any, Any, Stop | None]]
    flows: bool = False
    """Whether it serves differential equations too."""


class Spent(Exception):
    """Abandons the step in hand. What was known before it stands."""

    def __init__(self, reason: Stop) -> None:
        self.reason = reason


class _WorkersFailed(Exception):
    """The executor gave no result for a chunk. The message says why."""


class Budget:
    """The clock, the count of work, the methods, the random numbers and the evaluator of a run."""

    def __init__(
        self,
        time_limit: float,
        memory_limit: float,
        executor: Executor | None,
        progress: Callable[[float, float | None], None] | None,
        methods: Sequence[Method],
        *,
        remember: bool,
    ) -> None:
        self._start, self._time_limit, self._executor = time.monotonic(), time_limit, executor
        self._progress, self._shown = progress, 0.0
        self._process, self._weighed = psutil.Process(), 0.0
        self._first_size, self._first_tick = self._process.memory_info().rss, time.thread_time()
        self._hurried = True
        self.memory_limit, self.methods = memory_limit, methods
        self.timed = False
        """Whether the limits apply. They do not to the final check."""
        self.graced = False
        """Whether there is no result yet, though one is due however short the time limit is."""
        self.always_shown = False
        """Whether progress is shown even when not timed, as for a check that stands alone."""
        self.gap: float | None = None
        self.workers_failure: str | None = None
        """Why the executor was given up, if it failed."""
        self.meter = Meter(self._look)
        self.ev = Evaluator(self.map, remember=remember)
        self.rng = np.random.default_rng(0)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        """For the search."""
        return _SEARCH_SHARE * self._time_limit - self.seconds

    @property
    def work(self) -> int:
        return self.meter.done

    @contextmanager
    def unhurried(self) -> Iterator[None]:
        """For the little that is left to do once a proof is found, and would lose it if cut."""
        before, self._hurried = self._hurried, False
        try:
            yield
        finally:
            self._hurried = before

    def tick(self) -> None:
        """Show progress, and look at the limits."""
        now = self.seconds
        if self._progress and (self.timed or self.always_shown) and now > self._shown + _REFRESH:
            self._shown = now
            with metered(None):
                self._progress(now, self.gap)
        self._look()

    def _look(self) -> None:
        """Stop the search if its time or memory is spent. It may be called with Arb in use."""
        if not self.timed:
            return
        now = self.seconds
        late = now >= _SEARCH_SHARE * self._time_limit
        full = self.ev.memory > min(self.memory_limit / 2, _MOST_REMEMBERED)
        if (late or full) and self._hurried and not self._in_grace:
            raise Spent("time-limit" if late else "memory")
        if now > self._weighed + _WEIGHING:
            self._weighed, size = now, self._process.memory_info().rss
            if size - self._first_size > max(self.memory_limit, _LEAST_GROWTH):
                raise Spent("memory")

    @property
    def _in_grace(self) -> bool:
        return self.graced and time.thread_time() < self._first_tick + _GRACE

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
        pending: deque[Future[tuple[T, int]]] = deque()
        try:
            for _ in chunks:
                with _blaming_workers():
                    for chunk in islice(unsent, _IN_FLIGHT - len(pending)):
                        pending.append(executor.submit(_counted, self._leash, f, *chunk))
                self._wait_for(pending[0])
                with _blaming_workers():
                    result, work = pending.popleft().result()
                self.meter.done += work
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

    @property
    def _leash(self) -> float:
        """The seconds after which a worker may drop a chunk, since no one will wait for it."""
        return max(self.remaining, _GRACE) + _REFRESH if self.timed and self._hurried else np.inf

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


def _counted(seconds: float, f: Callable[..., T], *arguments: object) -> tuple[T, int]:
    """A chunk's result and its work, in a worker."""
    end = time.monotonic() + seconds

    def look() -> None:
        if time.monotonic() > end:
            raise TimeoutError

    with np.errstate(all="ignore"), metered(meter := Meter(look)):
        return f(*arguments), meter.done
