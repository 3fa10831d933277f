"""From the limits that a user gives, as numbers or as text, to a checked span."""

import math
import re
import sys
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np
from attrs import frozen

from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.floats import evaluate
from verirange.model.graph import Graph, constant
from verirange.model.problem import Span
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.formulas.numerals import exact
from verirange.readers.formulas.parser import Scope, parse
from verirange.readers.formulas.refusals import DECIMAL_COMMA
from verirange.readers.formulas.tokens import check_size, plain
from verirange.readers.toml_tables import read_array

_INFINITY = re.compile(r"([+-]?)\s*+(?:(?:np|numpy|math)\.)?(?:inf|infinity|∞)", re.IGNORECASE)


@frozen(repr=False)
class Constant:
    """A limit that has been read already, and how messages show it."""

    graph: Graph
    text: str

    def __repr__(self) -> str:
        return self.text


def items_of(value: object) -> Sequence[object] | None:
    """The items of a list, a tuple or an array, and None for anything else."""
    if isinstance(value, np.ndarray):
        return list(np.asarray(value)) if value.ndim else None
    return value if isinstance(value, list | tuple) else None


def pair_of(limits: object) -> tuple[object, object]:
    """The two ends of a sequence, or of a text such as "[0, pi]"."""
    ends = read_array(limits) if isinstance(limits, str) else items_of(limits)
    if ends is None or len(ends) != 2:
        split = ends and all(isinstance(end, str) for end in ends) and len(ends) > 2
        hint = f"; {DECIMAL_COMMA}" if split else ""
        raise InputError(f"expected two limits [lo, hi], not {quoted(ends or limits)}{hint}")
    return ends[0], ends[1]


def is_pair(entry: object) -> bool:
    """Whether it is meant as two limits, and not as one value."""
    return entry.lstrip().startswith("[") if isinstance(entry, str) else items_of(entry) is not None


def ends_of(entry: object) -> tuple[object, object]:
    """Those of a pair, or one value twice."""
    return pair_of(entry) if is_pair(entry) else (entry, entry)


def constant_of(value: object) -> Graph:
    """From one finite number or constant formula."""
    graph, _ = _limit(value, Scope(), finite=False)
    if graph is None:
        raise InputError(f"{quoted(value)} is not a finite number")
    return graph


def span_between(name: str, lo: object, hi: object, scope: Scope, *, finite: bool = True) -> Span:
    """The span between numbers or constant formulas. Unless `finite`, an end may be infinite."""
    with at("lower limit"):
        lower, least = _limit(lo, scope, finite)
    with at("upper limit"):
        upper, most = _limit(hi, scope, finite)
    if not (isinstance(least, Fraction) and isinstance(most, Fraction)):
        least, most = float(least), float(most)
    if least > most:
        raise InputError(f"the limits are reversed: {quoted(lo)} is above {quoted(hi)}")
    if least == math.inf or most == -math.inf:
        raise InputError("no number lies between these limits")
    return Span(name, lower, upper)


def _limit(limit: object, scope: Scope, finite: bool) -> tuple[Graph | None, Fraction | float]:
    """A limit's graph and its value, which is exact if it is a Fraction."""
    if isinstance(limit, np.ndarray) and not limit.ndim:
        limit = limit[()]
    if sign := _infinite(limit):
        if finite:
            raise InputError("it is infinite, and the box of inputs must be finite")
        return None, sign * math.inf
    if isinstance(limit, str):
        check_size(limit)
        graph = with_integer_powers(scope.builder.graph([parse(limit, scope)]))
    else:
        graph = limit.graph if isinstance(limit, Constant) else constant(exact(limit))
    value = float(evaluate(graph, np.empty(0))[0])
    if math.isnan(value):
        raise InputError(f"{quoted(limit)} is undefined, or too large to evaluate")
    if math.isinf(value) or abs(Fraction(graph.rational or 0)) > sys.float_info.max:
        raise InputError(f"{quoted(limit)} is beyond the largest double, about 1.8e308")
    return graph, value if graph.rational is None else graph.rational


def _infinite(limit: object) -> int:
    """The sign of an infinity, and 0 for anything else."""
    if isinstance(limit, Decimal | float | np.floating):
        limit = str(limit)
    match = isinstance(limit, str) and _INFINITY.fullmatch(plain(limit).strip())
    return int(f"{match[1]}1") if match else 0
