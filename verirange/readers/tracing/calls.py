"""Calling the user's function, on symbols or on floats, and saying why it could not be traced."""

import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from verirange.base.errors import InputError
from verirange.base.messages import advice, quoted
from verirange.readers.tracing.places import raising
from verirange.readers.tracing.symbols import IN_PLACE, ONLY_CONSTRAINTS, STACK
from verirange.readers.tracing.tape import Tape

_CAUGHT = (
    "The code caught this error and went on, so what it returned is not what it computes from "
    "numbers; take this step out of its try block"
)
_SOLVERS = frozenset(
    ("fsolve", "root", "root_scalar", "brentq", "brenth", "bisect", "ridder", "toms748", "newton")
)
_RESIDUAL = (
    "scipy.optimize.{} cannot be traced, and is not needed. Make the unknown an argument with "
    "limits, and its residual a constraint. For y = fsolve(lambda y: y**3 + y - x, 0), write "
    "Problem.trace(lambda x, y: y, x=(0, 1), y=(-10, 10), "
    "constraints=lambda x, y: y**3 + y - x == 0)"
)


@frozen
class Call:
    """A function of the user's, and the names of the arguments that it takes."""

    function: Callable[..., object]
    positional: tuple[str, ...]
    named: tuple[str, ...]

    def on(self, arguments: Mapping[str, object]) -> dict[object, list[object]]:
        """The scalars returned, under their keys in a mapping or else under None.

        The function gets copies of arrays, since it may change them.
        """

        def own(name: str) -> object:
            value = arguments[name]
            return value.copy() if isinstance(value, np.ndarray) else value

        named = {name: own(name) for name in self.named}
        result: Any = self.function(*map(own, self.positional), **named)
        if hasattr(result, "_asdict"):
            result = result._asdict()
        groups = result if isinstance(result, Mapping) else {None: result}
        return {key: list(flat(group)) for key, group in groups.items()}

    def traced(self, symbols: Mapping[str, object], tape: Tape) -> dict[object, list[object]]:
        """The same on symbols. A failure to trace names the user's line, even if it was caught."""
        try:
            result = self.on(symbols)
        except Exception as error:
            if solver := _solver_in(error):
                raise raising(error).error(_RESIDUAL.format(solver)) from error
            if tape.refusal:
                raise tape.refusal.place.error(_cause(tape.refusal.error)) from error
            if isinstance(error, InputError | TypeError | AttributeError | np.linalg.LinAlgError):
                raise raising(error).error(_cause(error)) from error
            raise
        if tape.refusal:
            caught, place = tape.refusal
            raise place.error(f"{_cause(caught)}. {_CAUGHT}") from caught
        return result


def bind(function: object, arguments: Mapping[str, object], *, takes_all: bool) -> Call:
    """Arguments go by name or, where a function such as np.sin has no keywords, in order."""
    if not callable(function):
        raise InputError(f"expected a function, not {quoted(function)}")
    in_order = Call(function, tuple(arguments), ())
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        return in_order
    names = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    leading = [p.name for p in parameters if p.kind is p.POSITIONAL_ONLY and p.default is p.empty]
    kinds = {p.kind for p in parameters}
    if not set(leading) <= set(arguments) or (
        inspect.Parameter.VAR_POSITIONAL in kinds and not set(names) & set(arguments)
    ):
        return in_order
    unknown = [] if inspect.Parameter.VAR_KEYWORD in kinds else [*arguments.keys() - set(names)]
    if unknown and takes_all:
        hint = advice(min(unknown), names) if names else "it has none"
        raise InputError(f"the function has no argument {min(unknown)!r}; {hint}")
    for p in parameters:
        if p.name in names and p.name not in arguments and p.default is p.empty:
            raise InputError(f"the argument {p.name!r} has no limits; add {p.name}=(lo, hi)")
    named = [name for name in arguments if name not in (*leading, *unknown)]
    return Call(function, tuple(leading), tuple(named))


def flat(value: Any) -> Iterator[object]:
    """The scalars in nested sequences, generators and arrays."""
    if isinstance(value, np.ndarray):
        yield from np.asarray(value).flat
    elif isinstance(value, list | tuple | Iterator):
        for item in value:
            yield from flat(item)
    else:
        yield value


def _solver_in(error: Exception) -> str | None:
    """The name of SciPy's root finder that an error came through, if any."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        name, module = frame.f_code.co_name, str(frame.f_globals.get("__name__"))
        if name in _SOLVERS and module.startswith("scipy.optimize"):
            return name
    return None


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    if frames and "linalg" in Path(frames[-1].filename).parts:
        hint = "of np.linalg only norm works on traced values, so write this step out with + - * /"
    elif "Cannot cast ufunc" in str(error):
        hint = IN_PLACE
    elif "Cannot cast" in str(error):
        hint = "this NumPy function takes only numbers, so write it out with + - * / and ufuncs"
    elif "Inequality" in str(error):
        hint = ONLY_CONSTRAINTS
    elif "ufunc" in str(error) or "'float' object has no attribute" in str(error):
        hint = STACK
    else:
        return f"tracing failed with {type(error).__name__}: {error}"
    return f"this cannot be traced ({error}); {hint}"
