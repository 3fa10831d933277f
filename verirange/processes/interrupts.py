"""Ctrl-C ends a search at once, but waits for work that would lose a proof if it were cut short.

Python gives signals to the main thread alone, so in other threads nothing here has any effect. Nor
has it if the program has a handler of its own.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from attrs import define

_WAITING = "\nverirange: finishing, to keep what is proved. Ctrl-C again gives that up."


@define
class _State:
    holding: bool = False
    waiting: bool = False
    """A signal came while holding, and has ended no search yet."""


_main = _State()


def _state() -> _State:
    return _main if threading.current_thread() is threading.main_thread() else _State()


def waiting() -> bool:
    """Whether a Ctrl-C is being held back."""
    return _state().waiting


@contextmanager
def held() -> Iterator[None]:
    """In here a first Ctrl-C only says that it must wait. A second raises KeyboardInterrupt."""
    with _handling(signal.SIGINT, usual=signal.default_int_handler):
        _state().holding = True
        yield


@contextmanager
def heeded() -> Iterator[None]:
    """In here Ctrl-C raises KeyboardInterrupt at once, as does one that was waiting."""
    state = _state()
    before = state.holding
    try:
        state.holding = False
        if state.waiting:
            state.waiting = False
            raise KeyboardInterrupt
        yield
    finally:
        state.holding = before


@contextmanager
def sigterm_too() -> Iterator[None]:
    """In here SIGTERM acts as a first Ctrl-C, however often it comes: `timeout` sends it twice."""
    with _handling(signal.SIGTERM, usual=signal.SIG_DFL):
        yield


@contextmanager
def _handling(number: int, usual: object) -> Iterator[None]:
    state = _state()
    holding, handler = state.holding, signal.getsignal(number)
    ours = state is _main and handler == usual
    try:
        if ours:
            signal.signal(number, _on_signal)
        yield
    finally:
        if ours:
            signal.signal(number, handler)
        state.holding = holding
        state.waiting = state.waiting and holding


def _on_signal(number: int, _frame: object) -> None:
    if not _main.holding or (_main.waiting and number == signal.SIGINT):
        _main.holding = True  # so that the next signal does not cut the tidying up short
        raise KeyboardInterrupt
    if not _main.waiting:
        _main.waiting = True
        with suppress(OSError, RuntimeError, ValueError):  # the stream is gone, in use or closed
            print(_WAITING, file=sys.stderr, flush=True)
