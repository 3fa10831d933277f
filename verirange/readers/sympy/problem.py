"""A problem from SymPy's expressions, symbols and relations."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.model.graph import Term
from verirange.model.names import canonical, check_label, check_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.parser import Scope, parse_inequality
from verirange.readers.formulas.refusals import EITHER, HINTS, STRICT
from verirange.readers.formulas.tokens import check_size
from verirange.readers.intervals import Constant, pair_of, span_between
from verirange.readers.naming import labelled, named_outputs
from verirange.readers.sympy.assumptions import doubts_on, require_assumptions
from verirange.readers.sympy.expressions import Reader


def read_sympy(
    outputs: object,
    variables: Mapping[Any, object],
    disturbances: Mapping[Any, object],
    names: str | Sequence[str] | None,
    constraints: object,
) -> Problem:
    """See Problem.from_sympy."""
    if not variables:
        raise InputError("give each symbol its limits, as in Problem.from_sympy(x**2, {x: (0, 1)})")
    check_dimensions(len(variables) + len(disturbances), 0)
    scope, spans, doubts = Scope(), list[Span](), list[str]()
    reader = Reader(scope.builder)
    for symbol, limits in [*variables.items(), *disturbances.items()]:
        name = check_name(_name_of(symbol))
        if canonical(name) in scope.terms:
            raise InputError(f"two inputs are named {name!r}")
        reader.known[symbol] = scope.terms[canonical(name)] = scope.builder.variable(len(spans))
        with at(name):
            spans.append(_span(name, symbol, limits))
            doubts += doubts_on(symbol, spans[-1])

    keyed = outputs if isinstance(outputs, Mapping) else {None: outputs}
    groups = {_label(key): list(_items(group)) for key, group in keyed.items()}
    roots = named_outputs(groups, names, scope, reader.term)
    if isinstance(constraints, Mapping):
        constraints = {_label(key): value for key, value in constraints.items()}
    links: list[tuple[str, Term]] = []
    for label, constraint in labelled(constraints, _items).items():
        with at(f"constraint {check_label(label)}"):
            links += [
                (label, g) for each in _items(constraint) for g in _links(each, reader, scope)
            ]
    check_dimensions(len(spans), len(roots) + len(links))

    graph = scope.builder.graph([*roots.values(), *(term for _, term in links)])
    count, labels = len(variables), tuple(label for label, _ in links)
    graph = with_integer_powers(graph, spans)
    problem = Problem(tuple(spans[:count]), tuple(spans[count:]), tuple(roots), labels, graph)
    return problem.warned(*doubts)


def _name_of(symbol: Any) -> str:
    r"""As it is printed, less the markup: \theta_{1} is theta_1, q[0] is q0, and q(t) is q."""
    if isinstance(symbol, sympy.Derivative):
        return f"{_name_of(symbol.expr)}_{'d' * (symbol.derivative_count - 1)}dot"
    if not isinstance(symbol, sympy.Symbol | sympy.Indexed | AppliedUndef):
        raise InputError(
            f"limits belong to SymPy's symbols, as in {{x: (0, 1)}}, and not to {quoted(symbol)}"
        )
    return re.sub(r"[\\{}\[\]\s]", "", symbol.name).replace(",", "_")


def _label(key: object) -> object:
    return _name_of(key) if isinstance(key, sympy.Basic) else key


def _span(name: str, symbol: Any, limits: Any) -> Span:
    if isinstance(limits, sympy.Interval):
        if limits.left_open or limits.right_open:
            raise InputError("limits are closed and finite: write Interval(lo, hi)")
        limits = limits.start, limits.end
    ends = pair_of(limits.args if isinstance(limits, sympy.Tuple) else limits)
    span = span_between(name, _limit(ends[0]), _limit(ends[1]), Scope())
    require_assumptions(symbol, span)
    return span


def _limit(end: object) -> object:
    if not isinstance(end, sympy.Basic):
        return end
    if end.free_symbols:
        raise InputError("a limit must be constant; write one that is not as a constraint")
    reader = Reader()
    return Constant(with_integer_powers(reader.builder.graph([reader.term(end)])), str(end))


def _items(value: Any) -> Iterator[object]:
    """The scalars in matrices, by rows, and in arrays and lists."""
    if isinstance(value, sympy.MatrixExpr):
        value = value.as_explicit()
    if isinstance(value, sympy.MatrixBase | sympy.NDimArray | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | sympy.Tuple):
        for item in value:
            yield from _items(item)
    else:
        yield value


def _links(constraint: Any, reader: Reader, scope: Scope) -> list[Term]:
    """A term g for each g ≤ 0. An equality is one each way."""
    if isinstance(constraint, str):
        check_size(constraint)
        return parse_inequality(constraint, scope)
    if isinstance(constraint, sympy.And):
        return [g for part in constraint.args for g in _links(part, reader, scope)]
    if isinstance(constraint, sympy.logic.boolalg.BooleanAtom):  # SymPy has decided it
        return [scope.builder.constant(-1 if constraint else 1)]
    if isinstance(constraint, sympy.Or):
        raise InputError(f"a constraint cannot have Or; {EITHER}")
    if not isinstance(constraint, sympy.Rel):
        raise InputError(
            f"expected a relation such as x + y <= 1 or Eq(x, y), not {quoted(constraint)}; "
            "in SymPy, == only compares how two expressions are written"
        )
    if (sign := constraint.rel_op) in ("<", ">", "!="):
        raise InputError(HINTS.get(sign, STRICT))
    links = []
    for left, right in zip(_items(constraint.lhs), _items(constraint.rhs), strict=True):
        a, b = reader.term(left), reader.term(right)
        links += [a - b] * (sign != ">=") + [b - a] * (sign != "<=")
    return links
