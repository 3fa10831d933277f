"""What a search may spend, and where its chunks run."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from verirange.kernel.evaluator import Evaluator

T = TypeVar("T")

_IN_FLIGHT = 256


class OutOfTime(Exception):
    """Abandons the step in hand. The search's last proposal stands."""


class Effort:
    """The clock, the random numbers and the evaluator of one run."""

    def __init__(
        self,
        time_limit: float = math.inf,
        memory_limit: float = math.inf,
        executor: Executor | None = None,
    ) -> None:
        self._start, self._time_limit, self._executor = time.monotonic(), time_limit, executor
        self.memory_limit = memory_limit
        self.reserve = 0.0
        """Seconds kept back for the final check."""
        self.timed = False
        """Whether the time limit applies. It does not to the first proposal or the final check."""
        self.ev = Evaluator(self.map, remember=True)
        self.rng = np.random.default_rng(0)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self._time_limit - self.reserve - self.seconds

    def tick(self) -> None:
        if self.timed and self.remaining <= 0:
            raise OutOfTime

    def map(self, f: Callable[..., T], chunks: Sequence[tuple[Any, ...]], /) -> Iterator[T]:
        """The results in order, so that they do not depend on the number of workers."""
        if self._executor is None or len(chunks) < 2:
            for chunk in chunks:
                self.tick()
                yield f(*chunk)
            return
        submitted = (self._executor.submit(f, *chunk) for chunk in chunks)
        pending: deque[Future[T]] = deque(islice(submitted, _IN_FLIGHT))
        try:
            while pending:
                self.tick()
                yield pending.popleft().result()
                pending.extend(islice(submitted, 1))
        finally:
            for future in pending:
                future.cancel()
