"""Targets, windows and lists of outputs, from the forms in which users give them."""

import re
from collections.abc import Iterable, Mapping, Sequence

from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.model.names import canonical
from verirange.model.problem import Problem, Span
from verirange.readers.formulas.parser import Scope
from verirange.readers.intervals import ends_of, items_of, span_between

_NAME_SLIPS = {
    r"[<>≤≥]": "write an inequality as an interval, such as x=[-inf,3]",
    r"=[^=]*=": "give each output on its own, as in --target x=1 --target y=2",
}
_VALUE_SLIPS = {r"^\s*+\([^(),]*+,[^(),]*+\)\s*+$|\.\.|:": "write an interval as [1, 2]"}


def spans_of(problem: Problem, target: object, what: str = "target") -> tuple[Span, ...]:
    """A span for each output that a target limits, in the problem's order.

    The target is a mapping from names, a sequence with an entry per output, or texts such as
    'x=[0, inf]' and 'y=pi/2'. An entry is a pair, one value, or None for no limit.
    Errors call the target `what`.
    """
    with at(what):
        named = _named(problem, target)
        positions = output_positions(problem, [name for name, _ in named])
        entries = {i: x for i, (_, x) in zip(positions, named, strict=True) if x is not None}
        if not entries:
            raise InputError("every entry is None, so no output is limited")
    return tuple(_span(problem.outputs[i], entries[i], what) for i in sorted(entries))


def output_positions(problem: Problem, names: str | Iterable[str]) -> tuple[int, ...]:
    """The positions of outputs named as "x,y" or as a sequence, in the order given."""
    if isinstance(names, str):
        names = [names] if names in problem.outputs else names.split(",")
    elif not isinstance(names, Iterable):
        raise InputError(f"expected the names of outputs, not {quoted(names)}")
    known = {canonical(name): position for position, name in enumerate(problem.outputs)}
    positions: list[int] = []
    for name in names:
        position = known.get(canonical(name.strip())) if isinstance(name, str) else None
        if position is None:
            hint = advice(name if isinstance(name, str) else "", problem.outputs)
            raise InputError(f"unknown output {quoted(name)}; {hint}")
        if position in positions:
            raise InputError(f"the output {quoted(name)} is named twice")
        positions.append(position)
    if not positions:
        raise InputError(f"no output is named; {advice('', problem.outputs)}")
    return tuple(positions)


def _refuse_slips(text: str, slips: Mapping[str, str]) -> None:
    for pattern, hint in slips.items():
        if re.search(pattern, text):
            raise InputError(f"cannot read {quoted(text)}; {hint}")


def _span(name: str, entry: object, what: str) -> Span:
    with at(f"{what} for {name}"):
        if isinstance(entry, str):
            _refuse_slips(entry, _VALUE_SLIPS)
        lo, hi = ends_of(entry)
        lo, hi = "-inf" if lo is None else lo, "inf" if hi is None else hi
        return span_between(name, lo, hi, Scope(), finite=False)


def _named(problem: Problem, target: object) -> Sequence[tuple[str, object]]:
    if isinstance(target, Mapping):
        return list(target.items())
    entries = items_of(target)
    if entries is None:
        entries = [target]
    for text in (entry for entry in entries if isinstance(entry, str)):
        if text.rpartition("=")[0].strip() not in problem.outputs:
            _refuse_slips(text, _NAME_SLIPS)
    texts = [entry.rpartition("=") for entry in entries if isinstance(entry, str)]
    if len(texts) == len(entries) and all(equals for _, equals, _ in texts):
        return [(name, entry) for name, _, entry in texts]
    count = len(problem.outputs)
    if count == 1 and len(entries) == 2 and all(items_of(entry) is None for entry in entries):
        entries = [entries]
    if len(entries) != count or any(equals for _, equals, _ in texts):
        first = problem.outputs[0]
        raise InputError(
            f"give one entry for each output ({', '.join(problem.outputs)}), or name outputs as "
            f"in '{first}=[0,1]' or '{first}=0.5'; got {quoted(target)}"
        )
    return list(zip(problem.outputs, entries, strict=True))
