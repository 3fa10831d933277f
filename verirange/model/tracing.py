"""A problem from a Python function, by running it once on symbols."""

import inspect
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from verirange.errors import InputError
from verirange.model.formula import STRICT, Scope, parse_inequality
from verirange.model.graph import Term
from verirange.model.intervals import items_of, pair_of, span_between
from verirange.model.messages import advice, at, quoted
from verirange.model.names import canonical, check_label, check_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.model.symbols import IN_PLACE, STACK, Inequality, Symbol, SymbolArray, term_of
from verirange.model.tokens import check_size

_LIBRARIES = (Path(__file__).parent, Path(np.__file__).parent)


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
    scope, spans = Scope(), list[Span]()
    arguments = {name: _argument(name, limits, scope, spans) for name, limits in variables.items()}
    count = len(spans)
    for name, limits in disturbances.items():
        if name in arguments:
            raise InputError(f"{name!r} is both a variable and a disturbance")
        arguments[name] = _argument(name, limits, scope, spans)

    roots = _outputs(_call(f, arguments, takes_all=True), outputs, scope)
    for name, term in roots.items():
        if scope.terms.setdefault(canonical(name), term) != term:
            raise InputError(f"the output {name!r} has the name of an input; choose another")
    links = list(_constraints(constraints, arguments, scope))
    check_dimensions(len(spans), len(roots) + len(links))
    graph = scope.builder.graph([*roots.values(), *(term for _, term in links)])
    labels = tuple(label for label, _ in links)
    return Problem(tuple(spans[:count]), tuple(spans[count:]), tuple(roots), labels, graph)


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


def _call(function: object, arguments: Mapping[str, object], *, takes_all: bool) -> object:
    """The function's result on the symbols. A failure to trace names the user's line."""
    if not callable(function):
        raise InputError(f"expected a function, not {quoted(function)}")
    positional, named = _bind(function, arguments, takes_all)
    try:
        return function(*positional, **named)
    except (InputError, TypeError, AttributeError, np.linalg.LinAlgError) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if not any(map(Path(f.filename).is_relative_to, _LIBRARIES))]
        place = f"{own[-1].filename}, line {own[-1].lineno}: " if own else ""
        code = f"\n    {own[-1].line}" if own and own[-1].line else ""
        raise InputError(f"{place}{_cause(error, frames[-1].filename)}{code}") from error


def _cause(error: Exception, filename: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    if "linalg" in Path(filename).parts:
        hint = "of np.linalg only norm works on traced values, so write this step out with + - * /"
    elif "Inequality" in str(error):
        hint = "a comparison can only be a constraint, and only & joins comparisons"
    elif "Cannot cast ufunc" in str(error):
        hint = IN_PLACE
    elif "Cannot cast" in str(error):
        hint = "this NumPy function takes only numbers, so write it out with + - * / and ufuncs"
    elif "ufunc" in str(error) or "'float' object has no attribute" in str(error):
        hint = STACK
    else:
        return f"tracing failed with {type(error).__name__}: {error}"
    return f"this cannot be traced ({error}); {hint}"


def _bind(
    function: Callable[..., object], arguments: Mapping[str, object], takes_all: bool
) -> tuple[list[object], dict[str, object]]:
    """The arguments by name or, where a function such as np.sin has no keywords, in order."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        return list(arguments.values()), {}
    names = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    leading = [p.name for p in parameters if p.kind is p.POSITIONAL_ONLY and p.default is p.empty]
    kinds = {p.kind for p in parameters}
    if not set(leading) <= set(arguments) or (
        inspect.Parameter.VAR_POSITIONAL in kinds and not set(names) & set(arguments)
    ):
        return list(arguments.values()), {}
    unknown = [] if inspect.Parameter.VAR_KEYWORD in kinds else [*arguments.keys() - set(names)]
    if unknown and takes_all:
        hint = advice(min(unknown), names) if names else "it has none"
        raise InputError(f"the function has no argument {min(unknown)!r}; {hint}")
    for p in parameters:
        if p.name in names and p.name not in arguments and p.default is p.empty:
            raise InputError(f"the argument {p.name!r} has no limits; add {p.name}=(lo, hi)")
    named = {name: x for name, x in arguments.items() if name not in (*leading, *unknown)}
    return [arguments[name] for name in leading], named


def _flat(value: Any) -> Iterator[object]:
    """The scalars in nested sequences, generators and arrays."""
    if isinstance(value, np.ndarray):
        yield from np.asarray(value).flat
    elif isinstance(value, list | tuple | Iterator):
        for item in value:
            yield from _flat(item)
    else:
        yield value


def _outputs(result: object, names: str | Sequence[str] | None, scope: Scope) -> dict[str, Term]:
    if result is None:
        raise InputError("the function returned None; it should return its outputs")
    if hasattr(result, "_asdict"):
        result = result._asdict()
    groups = result if isinstance(result, Mapping) else {_unused("f", scope): result}
    labels, values = [], list[object]()
    for label, group in groups.items():
        stem, members = check_label(label), list(_flat(group))
        labels += [stem] if len(members) == 1 else [f"{stem}{i}" for i in range(len(members))]
        values += members
    if not values:
        raise InputError("the function returned no outputs")
    if names is not None:
        given = [n.strip() for n in names.split(",")] if isinstance(names, str) else list(names)
        if len(given) != len(values):
            raise InputError(f"outputs has {len(given)} names for {len(values)} values")
        if isinstance(result, Mapping) and set(map(check_label, given)) == set(labels):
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


def _constraints(
    constraints: object, arguments: Mapping[str, object], scope: Scope
) -> Iterator[tuple[str, Term]]:
    if not isinstance(constraints, Mapping):
        listed = () if constraints is None else _flat(constraints)
        constraints = {f"c{i}": constraint for i, constraint in enumerate(listed)}
    for label, constraint in constraints.items():
        with at(f"constraint {check_label(label)}"):
            terms = list(_links(constraint, arguments, scope))
        yield from ((label, term) for term in terms)


def _links(constraint: object, arguments: Mapping[str, object], scope: Scope) -> Iterator[Term]:
    if isinstance(constraint, str):
        check_size(constraint)
        yield from parse_inequality(constraint, scope)
        return
    for inequality in _flat(_call(constraint, arguments, takes_all=False)):
        if not isinstance(inequality, Inequality):
            raise InputError(f"expected an inequality such as x + y <= 1, not {quoted(inequality)}")
        if inequality.strict:
            raise InputError(STRICT)
        yield from (term_of(Symbol(term), scope.builder) for term in inequality.terms)
