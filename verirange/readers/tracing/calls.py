"""Calling the user's function, on symbols or on floats, and saying why it could not be traced."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from types import FrameType
from typing import Any

import numpy as np
from attrs import frozen

from verirange.base.errors import InputError
from verirange.base.messages import advice, quoted
from verirange.readers.tracing.detours import detours, may_help
from verirange.readers.tracing.places import entries, raising
from verirange.readers.tracing.remedies import cause_of, for_call, picks_items
from verirange.readers.tracing.symbols import tape_among
from verirange.readers.tracing.tape import Tape

_FAILURES = (InputError, TypeError, AttributeError, np.linalg.LinAlgError)
_CAUGHT = (
    "The code caught this error and went on, so what it returned is not what it computes from "
    "numbers; take this step out of its try block"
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
            result = self._tried(symbols, tape)
        except Exception as error:
            for frame in entries(error):
                if (tape.refusal or _may_meet_symbols(frame)) and (remedy := for_call(frame)):
                    raise raising(error).error(remedy) from error
            if tape.refusal:
                raise tape.refusal.place.error(cause_of(*tape.refusal)) from error
            if isinstance(error, _FAILURES) or picks_items(error):
                place = raising(error)
                raise place.error(cause_of(error, place)) from error
            raise
        if tape.refusal:
            caught, place = tape.refusal
            raise place.error(f"{cause_of(caught, place)}. {_CAUGHT}") from caught
        return result

    def _tried(self, symbols: Mapping[str, object], tape: Tape) -> dict[object, list[object]]:
        try:
            return self.on(symbols)
        except (TypeError, InputError) as error:
            if not may_help(error):
                raise
        tape.refusal = None
        with detours():
            return self.on(symbols)


def _may_meet_symbols(frame: FrameType) -> bool:
    """Whether it has traced values or a function to call. If not, its error is not of tracing."""
    values = list(frame.f_locals.values())
    return tape_among(values) is not None or any(map(inspect.isfunction, values))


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
