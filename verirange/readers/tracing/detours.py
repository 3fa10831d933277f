"""A second try for code in which NumPy meets traced values and does not hand them over.

It does not for np.linalg on a plain np.array([[x, 1], [1, y]]), nor for T = np.eye(4); T @= A.
While the code runs again, those few functions are replaced. Other threads see no difference.
"""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial, wraps
from typing import Any

import numpy as np

from verirange.readers.tracing.places import is_users
from verirange.readers.tracing.symbols import LINEAR, SymbolArray, handed_over

_TURN = threading.RLock()


def may_help(error: Exception) -> bool:
    return any(
        f"ufunc '{name}'" in str(error) for name in ("matmul", "det", "inv", "solve", "solve1")
    )


@contextmanager
def detours() -> Iterator[None]:
    with _TURN, ExitStack() as stack:
        for name in ("eye", "identity"):
            stack.enter_context(_replaced(np, name, _of_objects))
        for function in LINEAR:
            stack.enter_context(_replaced(np.linalg, function.__name__, _linear))
        yield


@contextmanager
def _replaced(module: object, name: str, detour: Callable[..., Any]) -> Iterator[None]:
    original, thread = getattr(module, name), threading.get_ident()
    active = True

    @wraps(original)
    def function(*args: Any, **options: Any) -> Any:
        caller = getattr(inspect.currentframe(), "f_back", None)
        ours = active and threading.get_ident() == thread and caller and is_users(caller)
        return (partial(detour, original) if ours else original)(*args, **options)

    try:
        setattr(module, name, function)
        yield
    finally:
        active = False
        setattr(module, name, original)


def _of_objects(original: Callable[..., Any], *args: Any, **options: Any) -> Any:
    array = original(*args, **options)
    return array.astype(object).view(SymbolArray) if array.dtype == np.float64 else array


def _linear(original: Callable[..., Any], *args: Any, **options: Any) -> Any:
    return original(*map(handed_over, args), **{key: handed_over(x) for key, x in options.items()})
