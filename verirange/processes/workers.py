"""Executors on which a run's chunks are computed: local processes, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from threading import Thread, Timer

from verirange.base.errors import InputError

_MOST_ON_WINDOWS = 61  # processes that one pool can wait for
_WATCH_SECONDS = 0.5  # between a worker's looks for its parent
_GRACE_SECONDS = 2.0  # that a worker outlives SIGTERM
_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2


@contextmanager
def local(jobs: int) -> Iterator[Executor | None]:
    """A pool of this many processes, or as many as the system allows; none for one job."""
    if jobs == 1:
        yield None
        return
    size = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    try:
        pool = ProcessPoolExecutor(size, initializer=_start_worker)
    except (OSError, NotImplementedError) as error:
        raise InputError(f"this system cannot run several jobs: {error}") from None
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Signals often go to a whole group of processes. Acting on them is left to the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _exit_soon)
    Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()


def _exit_soon(_number: int, _frame: object) -> None:
    """Not at once: a pool can hang if it loses a worker while its chunks are being cancelled."""
    timer = Timer(_GRACE_SECONDS, os._exit, (1,))
    timer.daemon = True
    timer.start()


def _exit_with_parent(parent_id: int) -> None:
    """Both signs are needed. Windows keeps the id, and a forked sibling keeps the parent's pipe."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    while parent.is_alive() and os.getppid() == parent_id:
        parent.join(_WATCH_SECONDS)
    os._exit(1)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The Dask scheduler at this address. It computes again what a lost worker held."""
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install verirange with the extra [dask]"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        yield client.get_executor(pure=False)
    finally:
        # A scheduler that is gone must neither cost the result nor bury it under tracebacks.
        with suppress(Exception), silence_logging_cmgr(logging.CRITICAL):
            client.close(timeout=_CLOSE_SECONDS)
