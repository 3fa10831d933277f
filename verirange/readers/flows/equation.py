"""From states, controls and a horizon to the inputs of a problem, and the terms of its flow."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.kernel.enclosures.ball import enclose
from verirange.model.flows import flow
from verirange.model.graph import ALONG, Builder, Graph, Node, Term
from verirange.model.names import canonical, check_name
from verirange.model.problem import Span, check_dimensions
from verirange.readers.formulas.parser import Scope
from verirange.readers.intervals import ends_of, span_between

TIME, START = "t", "_start"

_PIECES, _ALL_PIECES = 64, 256  # of one signal, and of all together
_JUMPS = (
    "a rate jumps where a condition on a state, a control or the time changes, and such an "
    "equation may have no solution, or several. Write it with abs, min or max, or a steep tanh. "
    "For a switch at a known time, use one vr.flow for each phase"
)


class Equation(NamedTuple):
    """All of a differential equation but its formulas."""

    states: tuple[Span, ...]
    """The limits of their starts."""
    variables: tuple[Span, ...]
    disturbances: tuple[Span, ...]
    horizon: Span
    controls: tuple[Span, ...]
    period: Graph | None

    @property
    def timed(self) -> bool:
        """Whether the time is an input."""
        return self.horizon.lo != self.horizon.hi

    @property
    def pieces(self) -> int:
        """Of each control."""
        assert self.horizon.hi is not None
        if self.period is None:
            return min(_PIECES, _ALL_PIECES // max(len(self.controls), 1)) or 1
        builder = Builder()
        ratio = builder.graph([_term(builder, self.horizon.hi) / _term(builder, self.period)])
        count = enclose(ratio)[0].hi if ratio.rational is None else ratio.rational
        if not count * len(self.controls) <= quotas.VARIABLES:
            raise InputError(
                f"each control is a variable in each period, and a problem may have at most "
                f"{quotas.VARIABLES}. Give a longer period or, for any signal, none"
            )
        return max(math.ceil(count), 1)

    @property
    def inputs(self) -> tuple[Span, ...]:
        """The starts, any time, each control's pieces, the variables, then the disturbances."""
        starts = (evolve(x, name=x.name + START) for x in self.states)
        pieces = (
            evolve(x, name=f"{x.name}_{k}") for x in self.controls for k in range(self.pieces)
        )
        return (*starts, *[self.horizon] * self.timed, *pieces, *self.variables, *self.disturbances)


class Terms(NamedTuple):
    """An equation's terms, by their canonical names."""

    inputs: Mapping[str, Term]
    """Those that every formula may read."""
    along: Mapping[str, Term]
    """The states, the time and the controls, as the rates read them."""
    horizon: Term
    unit: Term


def horizon_of(value: object, scope: Scope) -> Span:
    span = span_between(TIME, *ends_of(value), scope)
    assert span.lo is not None
    if not enclose(span.lo)[0].lo >= 0:
        raise InputError(
            "time starts at 0, so it may not be negative. To go back, negate the rates"
        )
    return span


def period_of(value: object, scope: Scope) -> Graph:
    period = span_between("period", value, value, scope).lo
    if period is None or not enclose(period)[0].lo > 0:
        raise InputError("it must be above 0")
    return period


def terms_of(equation: Equation, builder: Builder) -> Terms:
    states, controls, inputs = equation.states, equation.controls, equation.inputs
    if equation.period and not controls:
        raise InputError("a period says when the controls change, and there are none")
    if len(states) > quotas.STATES:
        raise InputError(f"an equation may have at most {quotas.STATES} states")
    check_dimensions(len(inputs), 0)
    _require_distinct(
        [*(x.name for x in (*inputs, *states, *controls)), *[TIME] * (not equation.timed)]
    )
    variables, count = list(map(builder.variable, range(len(inputs)))), equation.pieces
    first = len(states) + equation.timed
    last = _term(builder, equation.horizon.hi)
    along = {
        canonical(x.name): builder.copy(Node("state", value=i), ()) for i, x in enumerate(states)
    }
    along[TIME], unit = builder.copy(Node("time"), ()), builder.constant(1)
    for i, x in enumerate(controls):
        pieces = variables[first + i * count :][:count]
        limits = [] if equation.period else [_term(builder, x.lo), _term(builder, x.hi)]
        along[canonical(x.name)] = builder.copy(
            Node("signal" if limits else "held"), limits + pieces
        )
    if controls and builder.rational(last) != 0:
        unit = _term(builder, equation.period) if equation.period else last / count
    shared = [*range(len(states)), *range(first + len(controls) * count, len(inputs))]
    named = {canonical(inputs[i].name): variables[i] for i in shared}
    return Terms(named, along, variables[first - 1] if equation.timed else last, unit)


def at_horizon(equation: Equation, terms: Terms, rates: Sequence[Term]) -> dict[str, Term]:
    """The states and the time, as outputs and constraints read them."""
    starts = [terms.horizon.builder.variable(i) for i in range(len(rates))]
    states = zip(equation.states, flow(terms.horizon, terms.unit, starts, rates), strict=True)
    return {canonical(span.name): term for span, term in states} | {TIME: terms.horizon}


def require_no_jump(rate: Term) -> None:
    """A condition on constants alone is one branch for the whole solution."""

    def step(node: Node, along: list[bool]) -> bool:
        if node.op == "where" and along[0]:
            raise InputError(_JUMPS)
        return node.op in ALONG or (node.op != "flow" and any(along))

    rate.builder.graph([rate]).fold(step)


def _term(builder: Builder, constant: Graph | None) -> Term:
    assert constant is not None
    return constant.fold(builder.copy)[0]


def _require_distinct(names: Sequence[str]) -> None:
    seen = set[str]()
    for name in names:
        if (key := canonical(check_name(name))) in seen:
            raise InputError(
                f"{name!r} has two meanings. The time is {TIME}, a state x starts at x{START}, "
                "and a control u has the pieces u_0, u_1, …"
            )
        seen.add(key)
