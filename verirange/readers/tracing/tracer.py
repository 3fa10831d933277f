"""A problem from a Python function, by running it on symbols."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.model.flows import flows_in
from verirange.model.graph import Term
from verirange.model.names import canonical, check_label, check_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import Scope, parse_inequality
from verirange.readers.formulas.survey import Survey
from verirange.readers.formulas.tokens import check_size
from verirange.readers.intervals import items_of, pair_of, span_between
from verirange.readers.naming import labelled, named_outputs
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
    *,
    unlimited: int = 0,
) -> Problem:
    """See Problem.trace. The first `unlimited` variables may leave their limits, as states do."""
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
    if [value is None for value in groups.get(None, ())] == [True]:
        raise InputError("the function returned None; it should return its outputs")
    roots = named_outputs(groups, outputs, scope, lambda value: term_of(value, tape))
    returned = [term_of(value, tape) for value in chain(*groups.values())]
    names = {term: name for name, term in reversed(roots.items())}
    results = [(term,) for term in returned]
    traces = [Traced(call, results, [names[term] for term in returned], is_constraint=False)]

    links: list[tuple[str, Term]] = []
    for label, constraint in labelled(constraints, flat).items():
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
    anywhere = [Span(x.name, None, None) for x in spans[:unlimited]] + spans[unlimited:]
    graph = with_integer_powers(tape.graph([*roots.values(), *inequalities]), anywhere)
    flows_in(graph)
    _require_forward(tape, spans)
    labels = tuple(label for label, _ in links)
    problem = Problem(tuple(spans[:count]), tuple(spans[count:]), tuple(roots), labels, graph)
    require_nothing_absorbed(tape, returned, inequalities, anywhere)
    require_agreement(problem, traces, arguments, tape)
    return problem


def _require_forward(tape: Tape, spans: Sequence[Span]) -> None:
    survey = Survey(spans)
    for term, place in tape.durations:
        if not survey.proves(tape.graph([term]), lambda balls: balls[0].lo >= 0):
            raise place.error(
                "t1 may be below t0. Unless both are constants, time must run forward"
            )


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


def _constraint(
    label: str, function: object, arguments: Mapping[str, object], tape: Tape
) -> Traced:
    call = bind(function, arguments, takes_all=False)
    results = []
    for inequality in chain(*call.traced(arguments, tape).values()):
        if not isinstance(inequality, Inequality):
            raise InputError(f"expected an inequality such as x + y <= 1, not {quoted(inequality)}")
        if inequality.unfit:
            raise InputError(inequality.unfit)
        results.append(tuple(term_of(Symbol(term), tape) for term in inequality.terms))
    return Traced(call, results, [label] * len(results), is_constraint=True)
