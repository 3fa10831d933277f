"""A line that shows how long work is going, in a terminal or a notebook. It is wiped at the end."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from verirange.report.words.numbers import percent

Progress: TypeAlias = Callable[[float, float | None], None]

_WIDTH = 60
_QUICK = 1.0  # seconds: work that ends sooner shows nothing in a notebook


def _line(seconds: float, gap: float | None, checking: bool, key: str) -> str:
    if checking:
        return f"{seconds:5.1f} s  checking"
    state = "searching" if gap is None else f"gap {percent(gap)}"
    return f"{seconds:5.1f} s  {state}  ({key} keeps what is proved)"


@contextmanager
def in_terminal(*, checking: bool = False) -> Iterator[Progress | None]:
    """On standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    width = min(shutil.get_terminal_size().columns - 1, _WIDTH)

    def write(line: str, end: str = "") -> None:
        print(f"\r{line[:width]:<{width}}", end=end, file=sys.stderr, flush=True)

    try:
        yield lambda seconds, gap: write(_line(seconds, gap, checking, "Ctrl-C"))
    finally:
        write("", "\r")


@contextmanager
def in_notebook(*, checking: bool = False) -> Iterator[Progress | None]:
    """Under the cell, if a Jupyter kernel runs this."""
    ipython: Any = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        yield None
        return
    handle = None

    def show(seconds: float, gap: float | None) -> None:
        nonlocal handle
        content = {"text/plain": _line(seconds, gap, checking, "Interrupt")}
        if handle:
            handle.update(content, raw=True)
        elif seconds >= _QUICK:
            handle = ipython.display.display(content, raw=True, display_id=True)

    try:
        yield show
    finally:
        if handle:
            handle.update({"text/plain": ""}, raw=True)
