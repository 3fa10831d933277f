import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy as sp
from drawing import graph_of
from sympy.codegen import cfunctions

import verirange as vr

read = vr.Problem.from_sympy
x, y, t = sp.symbols("x y t")
UNIT = (0, 1)
LIMITS = {x: (-3, 3), y: (-3, 3)}


def test_a_matrix_gives_the_problem_of_the_file():
    a, b = sp.symbols("a b")
    tip = sp.Matrix([f(a) * 2 + f(a + b) * sp.Rational(3, 2) for f in (sp.cos, sp.sin)])
    problem = read(tip, {a: (-1, 2), b: (-2, sp.Rational(5, 2))}, names="x, y")
    assert problem == vr.Problem.example("arm2")


def test_rationals_and_pi_are_exact_and_a_float_is_binary():
    problem = read([x / 3, sp.pi * x, x + 0.1, sp.E * x], {x: (sp.Rational(1, 10), sp.pi / 2)})
    assert problem.graph == graph_of("x/3", "pi*x", f"{Fraction(0.1)} + x", "exp(1)*x")
    [span] = problem.variables
    assert (span.lo, span.hi) == (graph_of("0.1"), graph_of("pi/2"))
    assert vr.Problem.parse(problem.to_toml()) == problem


UNARY = (
    "exp log sqrt sin cos tan sec csc cot asin acos atan asec acsc acot sinh cosh tanh sech csch"
)
UNARY += " coth asinh acosh atanh erf erfc sinc sign Abs Heaviside cbrt re im conjugate"
EXPRESSIONS = [
    *(getattr(sp, name)(x) for name in UNARY.split()),
    *(getattr(cfunctions, name)(x) for name in ("log10", "log2", "log1p", "expm1", "exp2")),
    *(x - 2 * y, -x / y**2, 1 / sp.sqrt(x), x ** sp.Rational(-3, 2), 2**x, sp.log(x, 3)),
    *(sp.atan2(y, x), sp.Min(x, y, 1), sp.Max(x, -y), sp.real_root(x, 3), sp.GoldenRatio * x),
    sp.Piecewise((sp.sqrt(x), x > 0), (y, (x < y) | sp.Eq(y, 2)), (7, True)),
    sp.Piecewise((1, ~((x >= 0) & sp.Ne(x, y))), (2, x < 1)),
    sp.Piecewise((1, sp.ITE(x > 0, y > 0, y < 0)), (2, sp.Xor(x > 1, y > 1)), (sp.nan, True)),
]


@pytest.mark.parametrize("expression", EXPRESSIONS, ids=str)
def test_an_expression_has_sympys_real_values_and_no_others(expression):
    graph = read(expression, LIMITS).graph
    for point in [(-2, -1), (Fraction(-1, 2), 2), (0, 1), (Fraction(1, 3), -2), (2, 2), (2, -1)]:
        [value] = oracle.values(graph, point)
        expected = expression.subs(dict(zip((x, y), map(sp.Rational, point), strict=True))).evalf()
        if expected.is_real:
            assert value is not None and float(value) == pytest.approx(float(expected), rel=1e-13)
        else:
            assert value is None


def test_outputs_constraints_and_disturbances():
    problem = read(
        {"p": sp.Matrix([[x, y], [x * y, 1]]), sp.Symbol("z"): x + t},
        {x: sp.Interval(0, 1), y: ("0.1", 1)},
        disturbances={t: UNIT},
        constraints={
            "disc": x**2 <= y,
            "line": sp.Eq(x, y),
            "both": (x >= 0) & (x <= 1),
            "text": "z >= 0",
        },
    )
    assert repr(problem) == (
        "<Problem: x, y → p0, p1, p2, p3, z; subject to disc, line, both, text; for every t>"
    )
    formulas = ("x^2 - y", "x - y", "y - x", "-x", "x - 1", "-(z + x)")
    assert problem.graph.select(range(5, 11)) == graph_of(*formulas)


def test_the_range_is_proved_and_its_certificate_fits():
    problem = read(sp.Matrix([x * sp.cos(t), x * sp.sin(t)]), {x: (1, 2), t: (0, sp.pi / 2)})
    volume = vr.check(vr.range_of(problem, 0.05).certificate, problem).volume
    assert 0.9 * volume.hi < volume.lo < 3 * np.pi / 4 < volume.hi


def test_functions_of_time_and_indexed_symbols_are_inputs():
    q, inputs = sp.Function("q")(t), [sp.Symbol(r"\theta_{1}"), sp.IndexedBase("u")[0]]
    inputs += [q, q.diff(t), q.diff(t, 2)]
    problem = read(sum(inputs), dict.fromkeys(inputs, UNIT))
    assert repr(problem) == "<Problem: theta_1, u0, q, q_dot, q_ddot → f>"


def test_shared_parts_are_read_once():
    expression = x
    for _ in range(40):
        expression = sp.Add(sp.sin(expression, evaluate=False), expression, evaluate=False)
    assert len(read(expression, {x: UNIT}).graph.nodes) == 81


@pytest.mark.parametrize(
    ("outputs", "options", "cause"),
    [
        (x + t, {}, "'t' has no limits"),
        (sp.Symbol("x", real=True), {}, "differ if their assumptions do"),
        (sp.Function("sin")(x), {}, "'sin(x)' has no limits"),
        (sp.I * x, {}, "as_real_imag"),
        (sp.Integral(sp.sin(x * t), (t, 0, 1)), {}, ".doit()"),
        (sp.floor(x), {}, "rounding to whole numbers"),
        (x % 2, {}, "a remainder is not offered"),
        (sp.gamma(x), {}, "output f: gamma cannot be read"),
        (sp.sin(x).series(x), {}, ".removeO()"),
        (x > 0, {}, "Piecewise((1, x > 0), (0, True))"),
        ("x", {}, "expected a real number"),
        ([], {}, "no outputs"),
        (x * sp.Float("1e100000"), {}, "40,000 bits"),
        (x, {"constraints": x < 1}, "cannot be strict"),
        (x, {"constraints": x == y}, "Eq(x, y)"),
        (x, {"constraints": sp.Ne(x, y)}, "<=, >= or =="),
        (x, {"constraints": (x <= 0) | (y <= 0)}, "min(a, b) <= 0"),
        (x, {"disturbances": {x: UNIT}}, "two inputs are named 'x'"),
        (x, {"variables": [x]}, "map symbols to limits"),
        (x, {"variables": {"x": UNIT}}, "limits belong to SymPy's symbols"),
        (x, {"variables": {x: (sp.pi, 1)}}, "reversed: pi is above 1"),
        (x, {"variables": {x: (0, y)}}, "as a constraint"),
        (x, {"variables": {x: (0, sp.oo)}}, "must be finite"),
        (x, {"variables": {x: sp.Interval.open(0, 1)}}, "limits are closed"),
        (1, {"variables": {sp.Symbol("p", positive=True): (-1, 1)}}, "that it is not negative"),
        (1, {"variables": {sp.Symbol("n", integer=True): UNIT}}, "that it is an integer"),
    ],
)
def test_what_cannot_be_read_is_told_why(outputs, options, cause):
    with pytest.raises(vr.InputError, match=re.escape(cause)):
        read(outputs, **{"variables": LIMITS} | options)


def test_an_assumption_that_fails_at_a_limit_goes_with_the_bounds():
    p = sp.Symbol("p", positive=True)
    result = vr.bounds(read(sp.Piecewise((1, p > 0), (5, True)), {p: UNIT}))
    assert result["f"].max.hi == 1
    assert "SymPy assumes that p is positive, which fails at p = 0," in result.notes[0]


@pytest.mark.parametrize(
    ("assumed", "limits", "failure"),
    [
        ({"negative": True}, (-sp.pi, 0), "is negative, which fails at s = 0,"),
        ({"positive": True}, ("sin(pi)^2", 1), "is positive, which fails at s = 0,"),
        ({"extended_positive": True}, UNIT, "is positive, which fails at s = 0,"),
        ({"nonzero": True}, (-1, 1), "is nonzero, which fails at s = 0,"),
        ({"nonzero": True}, (0, 0), "is nonzero, which fails at s = 0,"),
        ({"zero": False}, (-1, 1), "is not zero, which fails at s = 0,"),
        ({"positive": False}, (-1, "1/2"), "is not positive, which fails at s = 1/2,"),
        ({"negative": False}, ("-pi", "-pi"), "is not negative, which fails at s = -3.14"),
        ({"integer": False}, (6.5, 7.5), "fails at s = 7,"),
        ({"irrational": True}, ("0.1", "0.2"), "is irrational, which fails at s = 1/10,"),
        ({"rational": True}, UNIT, "is rational, which fails at s = sqrt(2)/2,"),
        ({"algebraic": True}, UNIT, "is algebraic, which fails at s = 1/pi,"),
        ({"even": True}, (3, 3), "is even, which fails at s = 3,"),
        ({"prime": True}, (9, 9), "is prime, which fails at s = 9,"),
        ({"positive": True}, (0, 1e300), "is positive, which fails at s = 0,"),
    ],
)
def test_any_assumption_that_fails_within_the_limits_is_told(assumed, limits, failure):
    s = sp.Symbol("s", **assumed)
    for problem in (read(s, {s: limits}), read(s + x, {x: UNIT}, disturbances={s: limits})):
        (warning,) = problem.warnings
        assert failure in warning


def test_so_is_that_of_a_function_or_an_indexed_symbol():
    q, u = sp.Function("q", positive=True)(t), sp.IndexedBase("u", nonzero=True)[0]
    first, second = read(q + u, {q: UNIT, u: UNIT}).warnings
    assert "at q = 0," in first and "at u0 = 0," in second


@pytest.mark.parametrize(
    ("assumed", "limits"),
    [
        ({}, (-1, 1)),
        ({"real": True}, (-1, 1)),
        ({"nonnegative": True}, UNIT),
        ({"positive": True}, ("1e-400", sp.pi)),
        ({"nonzero": True}, (-2, -1)),
        ({"even": True}, (4, 4)),
        ({"irrational": True}, (sp.pi, sp.pi)),
    ],
)
def test_assumptions_that_hold_are_quiet(assumed, limits):
    s = sp.Symbol("s", **assumed)
    assert read(s, {s: limits}).warnings == ()


def test_sympy_is_optional():
    code = "import sys; sys.modules['sympy'] = None; import verirange as vr; print('loaded');"
    code += "vr.Problem.from_sympy(1, {})"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "loaded\n" and "install the extra verirange[sympy]" in run.stderr
