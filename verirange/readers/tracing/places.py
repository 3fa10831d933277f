"""Where in the user's own code something happened while it was traced."""

import functools
import inspect
import linecache
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from types import FrameType
from typing import Any, NamedTuple

from verirange.base.errors import InputError

_OURS = tuple(f"verirange.{part}" for part in ("model.", "readers.", "floats", "problem"))
FOREIGN = ("scipy", "sympy", "mpmath", "pandas", "torch", "jax", "tensorflow", "numba", "sklearn")
_LIBRARIES = frozenset(("numpy", *FOREIGN, *sys.stdlib_module_names))
_FOLLOWED_LINES = 100_000  # of a run, in the search for where two runs part


class Place(NamedTuple):
    filename: str = ""
    line: int = 0

    @property
    def code(self) -> str:
        return linecache.getline(self.filename, self.line).strip()

    def error(self, cause: str) -> InputError:
        """An error that gives this place and its code, if it is known."""
        if not self.filename:
            return InputError(cause)
        shown = f"\n    {self.code}" if self.code else ""
        return InputError(f"{self.filename}, line {self.line}: {cause}{shown}")


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def is_users(frame: FrameType) -> bool:
    module = module_of(frame)
    return module.partition(".")[0] not in _LIBRARIES and not module.startswith(_OURS)


def entries(error: BaseException) -> list[FrameType]:
    """The functions of libraries that the user's lines called, on the way to an error."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    theirs = [frame for frame in frames if not module_of(frame).startswith(_OURS)]
    return [frame for caller, frame in pairwise(theirs) if is_users(caller) and not is_users(frame)]


def _innermost(frames: Iterable[tuple[FrameType, int]]) -> Place:
    own = (Place(frame.f_code.co_filename, line) for frame, line in frames if is_users(frame))
    return next(own, Place())


def running() -> Place:
    """The user's line that is being run."""
    return _innermost(traceback.walk_stack(inspect.currentframe()))


def raising(error: BaseException) -> Place:
    """The user's line that an error came through."""
    return _innermost(reversed([*traceback.walk_tb(error.__traceback__)]))


def defining(function: Callable[..., object]) -> Place:
    """The first line of a function, or else the line that is being run."""
    while isinstance(function, functools.partial):
        function = function.func
    code = getattr(inspect.unwrap(function), "__code__", None)
    return Place(code.co_filename, code.co_firstlineno) if code else running()


def parting(one: Callable[[], object], other: Callable[[], object]) -> Place | None:
    """The last of the user's lines that two runs share, if they go different ways."""
    first, second = _lines_of(one), _lines_of(other)
    for shared, a, b in zip(first, first[1:], second[1:], strict=False):
        if a != b:
            return shared
    return None


def _lines_of(run: Callable[[], object]) -> list[Place]:
    lines: list[Place] = []

    def follow(frame: FrameType, event: str, _: object) -> Any:
        if len(lines) == _FOLLOWED_LINES or not is_users(frame):
            return None
        if event in ("line", "return"):
            lines.append(Place(frame.f_code.co_filename, frame.f_lineno))
        return follow

    debugger = sys.gettrace()
    sys.settrace(follow)
    try:
        with suppress(Exception):
            run()
    finally:
        sys.settrace(debugger)
    return lines
