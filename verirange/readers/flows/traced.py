"""A differential equation whose rate is a Python function."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.model.graph import Builder, Node, Term, constant
from verirange.model.names import canonical, check_label, check_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.readers.flows.equation import (
    TIME,
    Equation,
    at_horizon,
    horizon_of,
    period_of,
    require_no_jump,
    terms_of,
)
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import Scope, parse
from verirange.readers.formulas.tokens import check_size
from verirange.readers.intervals import Constant, ends_of, span_between
from verirange.readers.tracing.calls import flat
from verirange.readers.tracing.symbols import Symbol, SymbolArray
from verirange.readers.tracing.tracer import trace


def read_ode(
    rate: Callable[..., object],
    limits: Mapping[str, object],
    horizon: object,
    period: object,
    outputs: object,
) -> Problem:
    """See Problem.from_ode. `limits` has its states, controls and variables."""
    if not callable(rate):
        raise InputError(f"expected a function rate(t, x), not {quoted(rate)}")
    states, controls, variables = (_spans(title, own) for title, own in limits.items())
    if not states:
        raise InputError("give each state the limits of its start, as in states={'x': (0, 1)}")
    with at("the horizon"):
        times = horizon_of(horizon, Scope())
    with at("the period"):
        step = None if period is None else period_of(period, Scope())
    equation, builder = Equation(states, variables, (), times, controls, step), Builder()
    terms = terms_of(equation, builder)
    names = {**terms.inputs, **terms.along}
    rates = _traced(rate, equation, controls, names, rates=True).values()
    if len(rates) != len(states):
        raise InputError(f"the rate returns {len(rates)} values for {len(states)} states")
    for span, term in zip(states, rates, strict=True):
        with at(f"the rate of {span.name}"):
            require_no_jump(term)

    names = {**terms.inputs, **at_horizon(equation, terms, list(rates))}
    if callable(outputs):
        roots = _traced(outputs, equation, (), names, rates=False)
    else:
        roots = _formulas(
            [x.name for x in states] if outputs is None else outputs, Scope(builder, names)
        )
    check_dimensions(len(equation.inputs), len(roots))
    graph = with_integer_powers(builder.graph(roots.values()), equation.inputs)
    return Problem(equation.inputs, (), tuple(roots), (), graph)


def _spans(title: str, limits: object) -> tuple[Span, ...]:
    if not isinstance(limits, Mapping | None):
        raise InputError(f"{title} must map names to limits, as in {{'x': (0, 1)}}")
    spans = []
    for name, own in (limits or {}).items():
        with at(f"{title}, {check_label(name)}"):
            spans.append(span_between(check_name(name), *ends_of(own), Scope()))
    return tuple(spans)


def _traced(
    f: Callable[..., object],
    equation: Equation,
    controls: Sequence[Span],
    names: Mapping[str, Term],
    *,
    rates: bool,
) -> dict[str, Term]:
    """What f(t, x, u, **variables) returns, with the terms of these names put in."""
    n, start = len(equation.states), Span(TIME, constant(0), equation.horizon.hi)
    spans = [*equation.states, start, *controls, *equation.variables]

    def called(*values: Any) -> object:
        def vector(items: Sequence[object]) -> object:
            return (
                np.array(items, dtype=object).view(SymbolArray)
                if isinstance(values[0], Symbol)
                else np.array(items)
            )

        u, known = values[n + 1 :][: len(controls)], values[n + 1 + len(controls) :]
        named = {x.name: value for x, value in zip(equation.variables, known, strict=True)}
        result = f(values[n], vector(values[:n]), *[vector(u)] * bool(u), **named)
        return _in_order(result, equation) if rates and isinstance(result, Mapping) else result

    _require_signature(f, bool(controls), equation)
    limits = {x.name: [Constant(end, x.name) for end in (x.lo, x.hi) if end] for x in spans}
    problem, builder = trace(called, limits, {}, None, None, unlimited=n), names[TIME].builder

    def step(node: Node, args: list[Term]) -> Term:
        return (
            names[canonical(spans[int(node.value)].name)]
            if node.op == "var"
            else builder.copy(node, args)
        )

    if problem.graph.flows:
        raise InputError("vr.flow may not be called within an equation")
    return dict(zip(problem.outputs, problem.graph.fold(step), strict=True))


def _in_order(rates: Mapping[object, object], equation: Equation) -> list[object]:
    names = [x.name for x in equation.states]
    if set(rates) != set(names):
        raise InputError(
            f"the rate returns {quoted(list(rates))}, and the states are {quoted(names)}"
        )
    return [rates[name] for name in names]


def _require_signature(f: Callable[..., object], controls: bool, equation: Equation) -> None:
    names = [x.name for x in equation.variables]
    try:
        inspect.signature(f).bind(*range(2 + controls), **dict.fromkeys(names))
    except TypeError as error:
        call = ", ".join([TIME, "x", *["u"] * controls, *(f"{name}=…" for name in names)])
        raise InputError(f"the function is called as f({call}), but: {error}") from None
    except ValueError:  # it has no signature
        return


def _formulas(outputs: object, scope: Scope) -> dict[str, Term]:
    """From names, or a mapping from names to formulas."""
    if not isinstance(outputs, Mapping):
        names = (
            [x.strip() for x in outputs.split(",")] if isinstance(outputs, str) else flat(outputs)
        )
        outputs = {check_label(name): name for name in names}
    roots = {}
    for name, formula in outputs.items():
        with at(f"output {check_label(name)}"):
            if not isinstance(formula, str):
                raise InputError(f"expected a formula such as 'x + y', not {quoted(formula)}")
            check_size(formula)
            roots[name] = parse(formula, scope)
    if not roots:
        raise InputError("there are no outputs")
    return roots
