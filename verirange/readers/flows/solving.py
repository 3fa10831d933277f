"""`flow`: the solution of a differential equation, in traced code or on floats."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from verirange.base import quotas
from verirange.base.arrays import Floats
from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.model import flows
from verirange.model.graph import Node
from verirange.readers.flows.equation import require_no_jump
from verirange.readers.intervals import items_of
from verirange.readers.tracing.calls import flat
from verirange.readers.tracing.places import running
from verirange.readers.tracing.symbols import Symbol, SymbolArray, tape_among, term_of
from verirange.readers.tracing.tape import Duration, Tape

_TOLERANCE = 1e-11  # of one step, beside the states' size
_FLOOR = 1e-6  # of the largest state: no other counts as smaller
_CHANGE, _CAUTION = (0.2, 4.0), 0.9  # of a step's length, from one to the next
_MOST_STEPS, _LEAST_STEP = 100_000, 1e-13  # the second is beside the time


def flow(rate: Callable[..., Any], times: Any, start: Any, args: Sequence[Any] = ()) -> Any:
    """The state at t1 of x′ = rate(t, x, *args), from x = start at t0, where times is (t0, t1).

    In traced code it stands for the exact solution. On floats it is a close one.
    """
    if not callable(rate):
        raise InputError(f"expected a function rate(t, x), not {quoted(rate)}")
    if len(items_of(times) or ()) != 2:
        raise InputError(f"expected the times (t0, t1), not {quoted(times)}")
    if not items_of(start) or np.ndim(np.array(start, dtype=object)) != 1:
        raise InputError(f"expected a start such as [x, y], not {quoted(start)}")
    if not isinstance(args, tuple | list):
        raise InputError(f"args must be a tuple, as in args=(u,), not {quoted(args)}")

    def rates(t: object, x: object) -> list[object]:
        if len(found := list(flat(rate(t, x, *args)))) != len(start):
            raise InputError(f"the rate returns {len(found)} values for {len(start)} states")
        return found

    tape = tape_among(flat([times, start, args]))
    tape = tape or tape_among(rates(times[0], np.array(start, dtype=np.float64)))
    if tape:
        return _traced(tape, rates, times, start)
    return _solved(lambda t, x: np.array(rates(t, x), dtype=np.float64), times, start)


def _traced(tape: Tape, rates: Callable[..., list[object]], times: Any, start: Any) -> SymbolArray:
    if tape.solving:
        tape.refuse("vr.flow may not be called within the rate of another")
    if len(start) > quotas.STATES:
        tape.refuse(f"an equation may have at most {quotas.STATES} states")
    t0, t1 = (term_of(t, tape) for t in times)
    states = [Symbol(tape.copy(Node("state", value=i), ())) for i in range(len(start))]
    tape.solving = True
    try:
        found = rates(Symbol(t0 + tape.copy(Node("time"), ())), _vector(states))
    finally:
        tape.solving = False
    terms = [term_of(value, tape) for value in found]
    for term in terms:
        require_no_jump(term)
    if (length := tape.rational(t1 - t0)) is None:
        tape.durations.append(Duration(t1 - t0, running()))
    unit = tape.constant(-1 if length and length < 0 else 1)
    ends = flows.flow(t1 - t0, unit, [term_of(x, tape) for x in start], terms)
    return _vector(list(map(Symbol, ends)))


def _vector(symbols: Sequence[Symbol]) -> SymbolArray:
    return np.array(symbols, dtype=object).view(SymbolArray)


def _solved(rates: Callable[[float, Floats], Floats], times: Any, start: Any) -> Floats:
    """By Runge and Kutta's steps, each of which is compared with two of half the length."""

    def step(t: float, x: Floats, h: float, first: Floats) -> Floats:
        second = rates(t + h / 2, x + h / 2 * first)
        third = rates(t + h / 2, x + h / 2 * second)
        return x + h / 6 * (first + 2 * (second + third) + rates(t + h, x + h * third))

    (t, end), x = map(float, times), np.array(start, dtype=np.float64)
    h, size = end - t, abs(x)
    for _ in range(_MOST_STEPS):
        if t == end:
            return x
        if (
            abs(h) < min(_LEAST_STEP * abs(t), abs(end - t))
            or not h
            or not np.isfinite([t + h, *x]).all()
        ):
            break
        stop = end if abs(h) >= abs(end - t) else t + h
        with np.errstate(all="ignore"):
            h, first = stop - t, rates(t, x.copy())
            middle = step(t, x, h / 2, first)
            fine = step(t + h / 2, middle, h / 2, rates(t + h / 2, middle.copy()))
            error, scale = (fine - step(t, x, h, first)) / 15, np.maximum(size, abs(fine))
            scale = np.maximum(scale, _FLOOR * scale.max()) + np.finfo(float).tiny
            excess = np.nan_to_num((abs(error) / scale).max() / _TOLERANCE, nan=np.inf)
            h *= float(np.clip(_CAUTION * excess**-0.2, *_CHANGE))
        if excess <= 1:
            t, x, size = stop, fine + error, np.maximum(size, abs(fine))
    raise InputError(
        f"the solution is lost near t = {t:g}: it blows up, leaves the rate's domain, or is stiff"
    )
