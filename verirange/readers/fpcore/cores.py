"""The cores of a file, and the problem that each states."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.model.graph import Term
from verirange.model.names import is_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.model.wording import Closure, Wording
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.fpcore import conditions
from verirange.readers.fpcore.absorption import warnings_on
from verirange.readers.fpcore.conditions import Condition
from verirange.readers.fpcore.contexts import Context
from verirange.readers.fpcore.domains import domain_of
from verirange.readers.fpcore.meaning import Reading, Routine
from verirange.readers.fpcore.syntax import (
    Form,
    Item,
    Word,
    fault,
    is_symbol,
    items_in,
    properties,
    text_of,
)


class Core(NamedTuple):
    """One (FPCore …) of a file, not yet read."""

    name: str
    """Its :name, or else its identifier, or else its place in the file. No other has the same."""
    form: Form
    source: str
    routines: Mapping[str, Routine | None]

    @property
    def place(self) -> str:
        return f"{self.source}, {quoted(self.name)}"

    @property
    def arguments(self) -> tuple[str, ...]:
        """None at all, if they cannot be read."""
        return tuple(_readable_arguments(_parts(self.form)))


class _Parts(NamedTuple):
    identifier: str
    arguments: Item | None
    properties: Mapping[str, Item]
    bodies: tuple[Item, ...]


def _parts(form: Form) -> _Parts:
    rest, identifier = form.items[1:], ""
    if rest and isinstance(first := rest[0], Word):
        rest, identifier = rest[1:], first.text
    pairs, bodies = properties(rest[1:])
    return _Parts(identifier, rest[0] if rest else None, pairs, bodies)


def is_fpcore(path: str) -> bool:
    return path.lower().endswith(".fpcore")


def cores_in(text: str, source: str) -> dict[str, Core]:
    """By name, in the file's order. Errors name `source` as the file."""
    with at(source):
        forms = [_core_form(item) for item in items_in(text)]
        if not forms:
            raise InputError("there is no (FPCore …) in this file")
    cores, routines, seen = dict[str, Core](), dict[str, Routine | None](), Counter[str]()
    for place, form in enumerate(forms, 1):
        parts = _parts(form)
        name = given = _title(parts) or f"core {place}"
        while name in cores:
            seen[given] += 1
            name = f"{given} ({seen[given] + 1})"
        cores[name] = Core(name, form, source, routines)
        if parts.identifier and len(parts.bodies) == 1:
            routine = Routine(_readable_arguments(parts), parts.properties, parts.bodies[0])
            routines[parts.identifier] = None if parts.identifier in routines else routine
    return cores


def _core_form(item: Item) -> Form:
    if not isinstance(item, Form) or item.head != "FPCore":
        raise fault(item, "expected (FPCore (arguments…) properties… expression)")
    return item


def _title(parts: _Parts) -> str:
    name = parts.properties.get(":name")
    words = (text_of(name) if isinstance(name, Word) else parts.identifier).split()
    shown = " ".join(words)[: quotas.NAME_LENGTH].strip()
    return "".join(letter if letter.isprintable() else "?" for letter in shown)


def core_named(cores: Mapping[str, Core], name: str | None) -> Core:
    """With no name, the only one."""
    first = next(iter(cores.values()))
    if name is None and len(cores) == 1:
        return first
    if not isinstance(name, str):
        hint = advice("", map(repr, cores))
        raise InputError(f"{first.source} has {len(cores)} cores, so give a name; {hint}")
    called = (core for core in cores.values() if _parts(core.form).identifier == name != "")
    if core := cores.get(name) or next(called, None):
        return core
    raise InputError(f"{first.source} has no core named {quoted(name)}; {advice(name, cores)}")


def problem_of(core: Core, limits: Mapping[str, Span]) -> Problem:
    """The core over the reals, within its precondition and these limits on its arguments."""
    with at(core.place):
        try:
            return _problem_of(core, limits)
        except RecursionError:
            raise InputError("its calls nest too deeply, or never end") from None


def _problem_of(core: Core, limits: Mapping[str, Span]) -> Problem:
    parts, reading = _parts(core.form), Reading(core.routines)
    if parts.arguments is None or len(parts.bodies) != 1:
        raise fault(core.form, "expected (FPCore (arguments…) properties… expression)")
    annotated = _arguments(parts.arguments)
    check_dimensions(len(annotated), 0)
    given = _given(list(annotated), limits)
    variables = {word: reading.variable(i) for i, word in enumerate(annotated)}
    names = dict(variables)
    for word, span in given.items():
        if span.lo and span.lo == span.hi and span.lo.rational is not None:
            names[word] = reading.builder.constant(span.lo.rational)  # it may count a loop
    context = Context().within(parts.properties)
    _require_whole(reading, names, [x for x, own in annotated.items() if context.within(own).whole])

    precondition: Condition = True
    if ":pre" in parts.properties:
        precondition = reading.truth(parts.properties[":pre"], names)
    spans, constraints = domain_of(reading, variables, given, conditions.closed(precondition))
    result = reading.within(parts.properties, parts.bodies[0], names)
    if not isinstance(result, Term | list):
        raise fault(parts.bodies[0], "its value is true or false, not a number")

    results = result if isinstance(result, list) else [result]
    outputs = [f"f{i}" for i in range(len(results))] if isinstance(result, list) else ["f"]
    check_dimensions(len(spans), len(results) + len(constraints))
    titles = variable_names(list(annotated), outputs)
    inputs = tuple(Span(title, x.lo, x.hi) for title, x in zip(titles, spans, strict=True))
    inequalities = [term for _, term in constraints]
    graph = with_integer_powers(reading.builder.graph([*results, *inequalities]), inputs)
    warnings = warnings_on(reading.absorptions, results, inequalities, inputs)
    relations = {x.relation for x in conditions.comparisons_in(precondition)}
    closed = tuple(x for x in get_args(Closure) if x in relations)
    wording = Wording((), graph, closed=closed) if closed else None
    labels = tuple(label for label, _ in constraints)
    return Problem(inputs, (), tuple(outputs), labels, graph, wording).warned(*warnings)


def _readable_arguments(parts: _Parts) -> dict[str, Mapping[str, Item]]:
    try:
        return _arguments(parts.arguments)
    except InputError:
        return {}


def _arguments(listed: Item | None) -> dict[str, Mapping[str, Item]]:
    """Each with its own properties."""
    if not isinstance(listed, Form) or not listed.items:
        raise InputError("it has no arguments, and a problem needs at least one variable")
    found: dict[str, Mapping[str, Item]] = {}
    for item in listed.items:
        parts = item.items[1:] if isinstance(item, Form) and item.head == "!" else (item,)
        pairs, rest = properties(parts)
        if len(rest) != 1 or not isinstance(word := rest[0], Word):
            raise fault(item, "this argument is a tensor, and tensors are not read")
        if word.text in found or not is_symbol(word.text):
            raise fault(item, f"{quoted(word.text)} is given twice, or cannot be a name")
        found[word.text] = pairs
    return found


def _require_whole(reading: Reading, names: Mapping[str, Term], integers: Sequence[str]) -> None:
    for word in integers:
        value = reading.builder.rational(names[word])
        if value is None or value.denominator != 1:
            raise InputError(
                f"the argument {quoted(word)} is an integer, so fix it with a limit such as "
                f"{quoted(word + '=10')}"
            )


def _given(arguments: Sequence[str], limits: Mapping[str, Span]) -> dict[str, Span]:
    found = {}
    for name, limit in limits.items():
        word = argument_named(arguments, name)
        if word is None:
            raise InputError(f"it has no argument {quoted(name)}; {advice(str(name), arguments)}")
        if word in found:
            raise InputError(f"{quoted(word)} is given limits twice")
        found[word] = limit
    return found


def argument_named(arguments: Sequence[str], name: str) -> str | None:
    """The argument that has this name in the file, or else as a variable."""
    renamed = dict(zip(variable_names(arguments, ["f"]), arguments, strict=True))
    return name if name in arguments else renamed.get(name)


def variable_names(arguments: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """Names that a formula can hold: y* becomes y_, and so does a name that is taken."""
    names: list[str] = []
    for word in arguments:
        name = re.sub(r"\W|^(?=\d)", "_", word[: quotas.NAME_LENGTH // 2], flags=re.ASCII)
        taken = {*names, *outputs, *arguments} - {word}
        stem, count = name, 0
        while name in taken or name in outputs or not is_name(name):
            count += 1
            name = f"{stem}_{count}" if count > 1 else f"{stem}_"
        names.append(name)
    return names
