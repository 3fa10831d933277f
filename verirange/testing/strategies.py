"""Strategies for formulas, boxes and problems of which nothing is known in advance."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TypeAlias

from hypothesis import strategies as st

from verirange.base.errors import InputError
from verirange.model.primitives import PRIMITIVES
from verirange.problem import Problem

Pair: TypeAlias = tuple[float | str, float | str]

_CONSTANTS = ("1", "2", "0.5", "3", "0.1", "(-1)", "0", "pi", "(1/3)")
_EXTREME_CONSTANTS = ("1e6", "1e-6", "1e300", "1e-300")
_IRRATIONAL = ("-pi", "-sqrt(2)", "-1/3", "0", "log(2)", "pi/2", "exp(1)", "2*pi")  # in order
_TOTAL = (
    *("({} + {})", "({} - {})", "({} * {})") * 4,
    *("(-{})", "({}^2)", "({}^3)", "abs({})", "min({}, {})", "max({}, {})"),
    *(f"{name}({{}})" for name, f in PRIMITIVES.items() if f.total),
)
_PARTIAL = (
    *("({} / {})", "({}^-1)", "({}^-2)", "({}^1.5)", "({}^(0.5 + {}))", "atan2({}, {})"),
    *("where({} <= 0, {}, 2)", "where({} < 1, -1, {})", "sign({})"),
    *(f"{name}({{}})" for name, f in PRIMITIVES.items() if not f.total),
)


@st.composite
def expressions(
    draw: st.DrawFn,
    names: Sequence[str] = ("x", "y"),
    *,
    max_operations: int = 6,
    tame: bool = False,
) -> str:
    """Formulas in these names, with any of the operators and functions of a problem file.

    tame: only formulas that are defined and continuous everywhere, with constants of modest size.
    """
    constants = st.sampled_from(_CONSTANTS if tame else _CONSTANTS + _EXTREME_CONSTANTS)
    forms = st.sampled_from(_TOTAL if tame else _TOTAL + _PARTIAL)

    def formula(operations: int) -> str:
        if not operations:
            return draw(constants if not names or _rarely(draw) else st.sampled_from(names))
        form = draw(forms)
        if form.count("{}") == 1:
            return form.format(formula(operations - 1))
        left = draw(st.integers(0, operations - 1))
        return form.format(formula(left), formula(operations - 1 - left))

    return formula(draw(st.integers(0, max_operations)))


def _rarely(draw: st.DrawFn) -> bool:
    return draw(st.sampled_from((False, False, False, True)))


def boxes(
    names: Sequence[str] = ("x", "y"), *, tame: bool = False
) -> st.SearchStrategy[dict[str, Pair]]:
    """Limits for each name, as Problem.trace takes them: doubles, or strings for exact numbers.

    They may be decimal, irrational, equal, a few doubles apart, subnormal or huge.
    tame: only limits that are well apart and of modest size.
    """
    modest = (
        st.builds(_steps, st.integers(-12, 12), st.integers(1, 16), st.just(0.25)),
        st.builds(_steps, st.integers(-30, 30), st.integers(1, 40), st.just(Decimal("0.1"))),
        st.sets(st.sampled_from(range(len(_IRRATIONAL))), min_size=2, max_size=2).map(
            lambda ends: (_IRRATIONAL[min(ends)], _IRRATIONAL[max(ends)])
        ),
    )
    doubles = st.floats(-4, 4) | st.floats(allow_nan=False, allow_infinity=False)
    scales = st.sampled_from((1e-6, 1e6, 1e-150, 1e150, 5e-324, sys.float_info.max / 16))
    extreme = (
        st.builds(_steps, st.integers(-8, 8), st.integers(1, 8), scales),
        st.builds(_neighbours, doubles, st.sampled_from((1, 3, 2**10, 2**30))),
        (doubles | st.sampled_from((*_IRRATIONAL, "0.1"))).map(lambda end: (end, end)),
        st.tuples(doubles, doubles).map(lambda ends: (min(ends), max(ends))),
    )
    pairs = st.one_of(modest if tame else modest + extreme)
    return st.fixed_dictionaries(dict.fromkeys(names, pairs))


def _steps(first: int, count: int, step: float | Decimal) -> Pair:
    lo, hi = first * step, (first + count) * step
    return (lo, hi) if isinstance(lo, float) and isinstance(hi, float) else (str(lo), str(hi))


def _neighbours(end: float, ulps: int) -> Pair:
    other = end - math.copysign(ulps * math.ulp(end), end)
    return min(end, other), max(end, other)


@st.composite
def problems(
    draw: st.DrawFn,
    *,
    outputs: int | None = None,
    constraints: bool = False,
    disturbances: bool = False,
    equalities: bool = False,
    tame: bool = False,
) -> Problem:
    """Problems made of `expressions` and `boxes`, with one or two outputs unless told how many.

    constraints, disturbances, equalities: whether each problem has one.
    """
    count = output_count(draw, outputs)
    variables = [f"x{i}" for i in range(count + equalities + draw(st.sampled_from((0, 1))))]
    uncertain = ["w"] if disturbances else []
    formulas = expressions(variables + uncertain, tame=tame)
    # Formulas drawn at random are most often dependent, and then their range has no volume.
    leads = ["" if _rarely(draw) else f"{name} + " for name in variables[:count]]
    tables = {
        "variables": draw(boxes(variables, tame=tame)),
        "disturbances": draw(boxes(uncertain, tame=tame)),
    }
    results = {f"y{i}": lead + draw(formulas) for i, lead in enumerate(leads)}
    tests = {"c": f"{draw(formulas)} <= {draw(formulas)}"} if constraints else {}
    if equalities:
        tests["h"] = f"{variables[-1]} + {draw(formulas)} == {draw(formulas)}"
    text = problem_text(**tables, outputs=results, constraints=tests)
    return draw(parsed(text))


def output_count(draw: st.DrawFn, outputs: int | None) -> int:
    if outputs is not None and outputs < 1:
        raise InputError(f"a problem needs at least one output, not {outputs}")
    return outputs or draw(st.integers(1, 2))


def problem_text(**tables: Mapping[str, str | Pair]) -> str:
    """A problem file with these tables. A float stands for the double that it is."""
    lines = []
    for table, entries in tables.items():
        lines += [f"[{table}]"] if entries else []
        for name, entry in entries.items():
            value = entry if isinstance(entry, str) else [_exactly(end) for end in entry]
            lines.append(f"{name} = {json.dumps(value)}")
    return "\n".join(lines)


def _exactly(end: float | str) -> str:
    if isinstance(end, str) or Decimal(repr(end)) == end:
        return str(end)
    mantissa, exponent = math.frexp(end)
    return f"{int(mantissa * 2**53)}*2^{exponent - 53}"


def parsed(text: str) -> st.SearchStrategy[Problem]:
    """Made in this way, the problem of a failing test is shown as its file."""
    return st.builds(Problem.parse, st.just(text))
