"""A problem from a Python function, by running it on symbols."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.model.graph import Term
from verirange.model.names import canonical, check_label, check_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import STRICT, Scope, parse_inequality
from verirange.readers.formulas.tokens import check_size
from verirange.readers.intervals import items_of, pair_of, span_between
from verirange.readers.tracing.absorption import require_nothing_absorbed
from verirange.readers.tracing.agreement import Traced, require_agreement
from verirange.readers.tracing.calls import bind, flat
from verirange.readers.tracing.symbols import Inequality, Symbol, SymbolArray, term_of
from verirange.readers.tracing.tape import Tape


def trace(
    f: Callable[..., object],
    variables: Mapping[str, object],
    disturbances: Mapping[str, object],
    outputs: str | Sequence[str] | None,
    constraints: object,
) -> Problem:
    """See Problem.trace."""
    if not variables:
        raise InputError("give each argument its limits, as in Problem.trace(f, x=(0, 1))")
    tape = Tape()
    scope, spans = Scope(tape), list[Span]()
    arguments = {name: _argument(name, limits, scope, spans) for name, limits in variables.items()}
    count = len(spans)
    for name, limits in disturbances.items():
        if name in arguments:
            raise InputError(f"{name!r} is both a variable and a disturbance")
        arguments[name] = _argument(name, limits, scope, spans)

    call = bind(f, arguments, takes_all=True)
    groups = call.traced(arguments, tape)
    roots = _outputs(groups, outputs, scope)
    for name, term in roots.items():
        if scope.terms.setdefault(canonical(name), term) != term:
            raise InputError(f"the output {name!r} has the name of an input; choose another")
    returned = [term_of(value, tape) for value in chain(*groups.values())]
    names = {term: name for name, term in reversed(roots.items())}
    results = [(term,) for term in returned]
    traces = [Traced(call, results, [names[term] for term in returned], is_constraint=False)]

    links: list[tuple[str, Term]] = []
    for label, constraint in _labelled(constraints).items():
        with at(f"constraint {check_label(label)}"):
            if isinstance(constraint, str):
                check_size(constraint)
                terms = parse_inequality(constraint, scope)
            else:
                traces.append(_constraint(label, constraint, arguments, tape))
                terms = [*chain(*traces[-1].results)]
        links += [(label, term) for term in terms]
    check_dimensions(len(spans), len(roots) + len(links))

    inequalities = [term for _, term in links]
    graph = with_integer_powers(tape.graph([*roots.values(), *inequalities]), spans)
    labels = tuple(label for label, _ in links)
    problem = Problem(tuple(spans[:count]), tuple(spans[count:]), tuple(roots), labels, graph)
    require_nothing_absorbed(tape, returned, inequalities, spans)
    require_agreement(problem, traces, arguments, tape)
    return problem


def _argument(name: str, limits: object, scope: Scope, spans: list[Span]) -> Any:
    """The symbol, or array of symbols q0, q1, …, for some limits. Their spans are appended."""
    check_name(name)
    rows = items_of(limits)
    if rows and any(items_of(row) is not None for row in rows):
        stem = f"{name}_" if name[-1].isdigit() else name
        parts = [_argument(f"{stem}{i}", row, scope, spans) for i, row in enumerate(rows)]
        if len({np.shape(part) for part in parts}) > 1:
            raise InputError(f"{name}: the rows of limits differ in length")
        return np.array(parts, dtype=object).view(SymbolArray)
    check_dimensions(len(spans) + 1, 0)
    if canonical(name) in scope.terms:
        raise InputError(f"two inputs are named {name!r}")
    term = scope.terms[canonical(name)] = scope.builder.variable(len(spans))
    with at(name):
        spans.append(span_between(name, *pair_of(limits), Scope()))
    return Symbol(term)


def _outputs(
    groups: Mapping[object, list[object]], names: str | Sequence[str] | None, scope: Scope
) -> dict[str, Term]:
    keyed = list(groups) != [None]
    if not keyed and [value is None for value in groups[None]] == [True]:
        raise InputError("the function returned None; it should return its outputs")
    labels, values = [], list[object]()
    for key, members in groups.items():
        stem = check_label(key) if keyed else _unused("f", scope)
        labels += [stem] if len(members) == 1 else [f"{stem}{i}" for i in range(len(members))]
        values += members
    if not values:
        raise InputError("the function returned no outputs")
    if names is not None:
        given = [n.strip() for n in names.split(",")] if isinstance(names, str) else list(names)
        if len(given) != len(values):
            raise InputError(f"outputs has {len(given)} names for {len(values)} values")
        if keyed and set(map(check_label, given)) == set(labels):
            values = [values[labels.index(name)] for name in given]
        labels = given
    labels = list(map(check_label, labels))
    name, count = Counter(map(canonical, labels)).most_common(1)[0]
    if count > 1:
        raise InputError(f"two outputs are named {name!r}")
    roots = {}
    for label, value in zip(labels, values, strict=True):
        with at(f"output {label}"):
            roots[label] = term_of(value, scope.builder)
    return roots


def _unused(stem: str, scope: Scope) -> str:
    """A stem for names that no input has."""
    while any(name.rstrip("0123456789") == stem for name in scope.terms):
        stem += "_"
    return stem


def _labelled(constraints: object) -> Mapping[str, object]:
    if isinstance(constraints, Mapping):
        return constraints
    listed = () if constraints is None else flat(constraints)
    return {f"c{i}": constraint for i, constraint in enumerate(listed)}


def _constraint(
    label: str, function: object, arguments: Mapping[str, object], tape: Tape
) -> Traced:
    call = bind(function, arguments, takes_all=False)
    results = []
    for inequality in chain(*call.traced(arguments, tape).values()):
        if not isinstance(inequality, Inequality):
            raise InputError(f"expected an inequality such as x + y <= 1, not {quoted(inequality)}")
        if inequality.strict:
            raise InputError(STRICT)
        results.append(tuple(term_of(Symbol(term), tape) for term in inequality.terms))
    return Traced(call, results, [label] * len(results), is_constraint=True)
