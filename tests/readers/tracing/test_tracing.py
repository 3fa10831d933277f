import math
import re
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from verirange.base.errors import InputError
from verirange.floats import evaluate
from verirange.model.primitives import PRIMITIVES
from verirange.problem import Problem
from verirange.readers.formulas.vocabulary import RECIPES, SPELLINGS
from verirange.report.words.notation import formulas, span_text

UNIT = (0, 1)
A = np.array([[1.0, 2.0, 0.5], [0.0, -1.0, 3.0], [2.0, 0.25, 1.0]])
POINT = np.array([0.3, -0.7, 0.9])


def texts(problem):
    return formulas(problem.graph, [span.name for span in problem.inputs])[1]


def test_tracing_and_the_file_give_one_problem():
    def arm(a, b):
        return 2 * np.cos(a) + 1.5 * np.cos(a + b), 2 * np.sin(a) + 1.5 * np.sin(a + b)

    assert Problem.trace(arm, a=(-1, 2), b=(-2, 2.5), outputs="x, y") == Problem.example("arm2")


@pytest.mark.parametrize("name", [name for name in [*SPELLINGS, *RECIPES] if hasattr(np, name)])
def test_every_function_agrees_with_numpy(name):
    function = getattr(np, name)
    x = 1.5 if name.endswith("cosh") else 0.4

    def f(q):
        if not isinstance(function, np.ufunc):
            return function(q, 0.45, 0.5) if name == "clip" else function(q)
        return function(*q[: function.nin]), *function(*[q, 0.25][: function.nin])

    point = np.array([x, x + 0.2])
    values = evaluate(Problem.trace(f, q=[UNIT] * 2).graph, point)
    assert values == pytest.approx(np.ravel(f(point)))


def rotate(q):
    c, s = np.cos(q[0]), np.sin(q[0])
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]) @ A @ q


def update_in_place(q):
    state = q.copy()
    state[0] = 2
    state += np.sin(state)
    state[1:] *= q[0]
    total = 0
    for value in state:
        total += value
    return state, total


@pytest.mark.parametrize(
    "f",
    [
        rotate,
        update_in_place,
        lambda q: (A @ q, q @ A, q @ q, np.dot(A, q), A.dot(q), np.outer(q, q).T),
        lambda q: (np.sum(q), q.prod(), np.mean(q), np.cumsum(q), sum(q), np.diff(q)),
        lambda q: (np.max(q), q.min(), np.outer(q, q).max(), np.outer(q, q).sum(axis=0)),
        lambda q: (np.clip(q, -0.5, 0.5), np.clip(q[0], 0.5, None), np.clip(q[1], 0, np.inf)),
        lambda q: (np.cross(q, A[0]), np.maximum(np.cross(A[1], q), 0)),
        lambda q: [np.linalg.norm(q, order) for order in (None, 1, 3, np.inf)],
        lambda q: (np.linalg.norm([q[0], q[1]]), np.linalg.norm(A * q, axis=1)),
        lambda q: (np.float32(0.5) * q[0], A[0] * q[0], q[0] - A[0], 2 ** q[0], +abs(q[1])),
        lambda q: (q**2, q[0] ** 0.5, q[1] ** 2.0, q[1] ** np.int64(-3), 1 / q),
        lambda q: np.maximum(np.sin(np.stack([q[0], 1.0, q[1]])), 0),
        lambda q: np.arctan2(1.0, np.concatenate([q, [2.0]])),
        lambda q: np.sin(np.concatenate([q, [2.0]])[3:]),
        lambda q: (np.polyval([1, 2, 3], q[0]), np.einsum("ij,j", A, q), np.trace(A * q)),
        lambda q: np.zeros_like(q) + np.linalg.matrix_power(A * q[0], 2),
        lambda q: [g(np.array(list(q))) for g in (np.sin, np.square, np.abs, np.radians, np.sum)],
        lambda q: [g(np.array(list(q)), 2.0) for g in (np.arctan2, np.hypot, np.power)],
        lambda q: np.maximum(np.array([q[0], 1.0]), q[2]),
    ],
)
def test_numpy_code_traces_to_what_it_computes(f):
    expected = f(POINT)
    parts = expected if isinstance(expected, list | tuple) else [expected]
    values = evaluate(Problem.trace(f, q=[(-1, 1)] * 3).graph, POINT)
    assert values == pytest.approx(np.concatenate([np.ravel(part) for part in parts]))


def test_numbers_mean_what_they_are():
    problem = Problem.trace(
        lambda a, b, c: (a * np.pi, np.radians(b), c + Fraction(1, 3)),
        a=(0.1, "pi/2"),
        b=(Decimal("0.1"), np.float32(0.5)),
        c="[0.1, 1]",
    )
    assert [span.lo.rational for span in problem.inputs] == [Fraction(0.1), *[Fraction(1, 10)] * 2]
    assert span_text(problem.variables[0]).endswith(", pi/2]")
    assert texts(problem) == ("a*(884279719003555/2^48)", "b*(pi/180)", "c + 1/3")


def test_names_of_array_arguments():
    problem = Problem.trace(lambda q, m: m @ q, q=np.array([UNIT] * 2), m=[[UNIT] * 2])
    assert [span.name for span in problem.variables] == ["q0", "q1", "m0_0", "m0_1"]


@pytest.mark.parametrize(
    ("f", "options", "names"),
    [
        (lambda x: x, {}, ("f",)),
        (lambda x: {"u": x, "v": [x, 1]}, {}, ("u", "v0", "v1")),
        (lambda x: namedtuple("P", "u v")(x, x), {}, ("u", "v")),
        (lambda x: (x, -x), {"outputs": ["flow (l/s)", "v"]}, ("flow (l/s)", "v")),
    ],
)
def test_names_of_outputs(f, options, names):
    assert Problem.trace(f, x=UNIT, **options).outputs == names


def test_outputs_that_are_a_dicts_keys_keep_their_values():
    assert texts(Problem.trace(lambda x: {"u": x, "v": -x}, x=UNIT, outputs="v,u")) == ("-x", "x")


def test_arguments_go_by_name_or_else_in_order():
    assert texts(Problem.trace(lambda a, b, k=3: a - k * b, b=UNIT, a=UNIT)) == ("a - 3*b",)
    assert texts(Problem.trace(lambda a, b, /: a - b, b=UNIT, a=UNIT)) == ("a - b",)
    assert texts(Problem.trace(lambda *xs: xs[0] - xs[1], u=UNIT, v=UNIT)) == ("u - v",)
    assert texts(Problem.trace(PRIMITIVES["sin"].floats, t=UNIT)) == ("sin(t)",)


def test_variables_named_like_options_or_like_the_default_output():
    problem = Problem.trace(lambda outputs, f: outputs * f, {"outputs": UNIT}, f=UNIT)
    assert repr(problem) == "<Problem: outputs, f → f_>"


def test_constraints_and_disturbances():
    problem = Problem.trace(
        lambda q, w: q[0] + w,
        q=[UNIT] * 2,
        disturbances={"w": ("-0.1", "0.1")},
        constraints={
            "disc": lambda q, w: q @ q <= 1,
            "box": lambda q: (q >= 0.25) & (q <= [1, 2]),
            "text": "0 <= f <= w",
        },
    )
    assert repr(problem) == "<Problem: q0, q1 → f; subject to disc, box, text; for every w>"
    assert problem.constraints == ("disc", *["box"] * 4, "text", "text")
    assert texts(problem)[1:] == (
        *("q0^2 + q1^2 - 1", "0.25 - q0", "q0 - 1", "0.25 - q1", "q1 - 2"),
        *("-(q0 + w)", "q0 + w - w"),
    )


def test_one_constraint_needs_no_list():
    problem = Problem.trace(lambda x: x, x=UNIT, constraints=lambda x: np.float64(0.5) <= x)
    assert (problem.constraints, texts(problem)) == (("c0",), ("x", "0.5 - x"))


def test_a_long_unrolled_loop():
    def euler(x):
        for _ in range(10_000):
            x = x - 1e-4 * np.sin(x)
        return x

    graph = Problem.trace(euler, x=UNIT).graph
    assert evaluate(graph, np.array([0.5])) == pytest.approx([euler(0.5)])


def store(x):
    np.zeros(2)[0] = x


def accumulate(x):
    total = np.zeros(2)
    total += x


@pytest.mark.parametrize(
    ("f", "advice"),
    [
        (lambda x: math.sin(x), "np.sin(x)"),
        (lambda x: float(x), "use x itself"),
        (lambda x: round(x), "rounding to whole numbers"),
        (lambda x: x if x > 0 else -x, "np.maximum"),
        (lambda x: x or 1, "np.maximum"),
        (lambda x: max(x, 0), "np.maximum"),
        (lambda x: x * (x > 0), "a comparison is not a number"),
        (lambda x: 2 * (x > 0), "can only be a constraint"),
        (lambda x: 1 if x == 0 else x, "cannot decide a branch"),
        (lambda x: np.floor(x), "np.floor cannot be traced"),
        (lambda x: x % 2, "np.remainder cannot be traced"),
        (lambda x: x * np.nan, "not a finite number"),
        (lambda x: x * 1j, "expected a real number"),
        (lambda x: np.maximum(np.array([x, x]), 0), "np.stack"),
        (lambda x: np.clip(np.array([x, x]), 0, 1), "np.stack"),
        (lambda x: np.sin(np.array([x, 1.0])), "np.stack"),
        (lambda x: np.arctan2(1.0, np.array([x, x])), "np.stack"),
        (lambda x: np.array([x, x], dtype=float), "dtype=object"),
        (lambda x: np.linalg.eigvals(A * x), "only @ and np.linalg.solve"),
        (store, "dtype=object"),
        (accumulate, "a = a + b"),
    ],
)
def test_untraceable_code_is_told_its_line_and_what_to_write(f, advice):
    with pytest.raises(InputError, match=rf"test_tracing\.py, line \d+: .*{re.escape(advice)}"):
        Problem.trace(f, x=UNIT)


@pytest.mark.parametrize(
    ("f", "options", "cause"),
    [
        (lambda x: x, {"x": (1, 0)}, "x: the limits are reversed"),
        (lambda x: x, {"x": (0, math.inf)}, "x: upper limit: it is infinite"),
        (lambda x: x, {"x": (0, Decimal("1e999999"))}, "exponent"),
        (lambda x: x, {"x": 1}, "two limits"),
        (lambda x: x, {"x": [UNIT] * 513}, "at most 512 variables"),
        (lambda x: [x] * 257, {}, "at most 256 outputs"),
        (lambda x: x * 2**50_000, {}, "40,000 bits"),
        (lambda x, y: x, {}, "add y=(lo, hi)"),
        (lambda x, angle=0: x, {"angel": UNIT}, "did you mean 'angle'"),
        (lambda x, x0: x, {"x": [UNIT], "x0": UNIT}, "two inputs are named 'x0'"),
        (lambda x: x, {"disturbances": {"x": UNIT}}, "both a variable and a disturbance"),
        (lambda x: x, {"disturbances": UNIT}, "must map names to limits"),
        (lambda x: None, {}, "returned None"),
        (lambda x: [], {}, "no outputs"),
        (lambda x: x, {"outputs": "u,v"}, "2 names for 1 values"),
        (lambda x: (x, x), {"outputs": "u,u"}, "two outputs are named 'u'"),
        (lambda x: x, {"constraints": lambda x: x < 1}, "cannot be strict"),
        (lambda x: x, {"constraints": lambda x: x != 1}, "cannot be tested with !="),
        (lambda x: x, {"constraints": lambda x: 0 <= x <= 1}, "joined with &"),
        (lambda x: x, {"constraints": lambda x: x - 1}, "expected an inequality"),
    ],
)
def test_bad_arguments(f, options, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Problem.trace(f, **{"x": UNIT} | options)


def test_a_symbol_cannot_cross_between_traces():
    kept = []
    Problem.trace(lambda x: kept.append(x) or x, x=UNIT)
    with pytest.raises(InputError, match="another call"):
        Problem.trace(lambda x: x + kept[0], x=UNIT)
