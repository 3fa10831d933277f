"""A traced problem is the user's function, or tracing refuses."""

import contextlib
import functools
import math
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from verirange.base.errors import InputError
from verirange.floats import evaluate
from verirange.problem import Problem
from verirange.readers.tracing import tracer

trace = Problem.trace
BOTH_SIGNS = (-1, 1)
VECTOR = [BOTH_SIGNS] * 3
POINT = np.array([0.3, -0.7, 0.9])
MASK = np.array([True, False, True])


@pytest.fixture
def no_net(monkeypatch):
    """Leaves out the comparison on floats, which could hide a fault in what comes before it."""
    monkeypatch.setattr(tracer, "require_agreement", lambda *_: None)


def refused(cause):
    return pytest.raises(InputError, match=rf"test_faithful_tracing\.py, line \d+: .*{cause}")


def guarded(step, caught=Exception):
    def f(x):
        try:
            return step(x)
        except caught:
            return 0.0

    return f


@pytest.mark.parametrize("caught", [Exception, BaseException])
@pytest.mark.parametrize(
    "step",
    [
        lambda x: math.sqrt(x),
        lambda x: x if x > 0 else -x,
        lambda x: 1 if x == 0 else x,
        lambda x: np.floor(x),
        lambda x: x * np.nan,
        lambda x: x**100_000,
        lambda x: 2 * (x > 0),
        lambda x: (x > 0) | x,
        lambda x: divmod(x, 2)[1],
        lambda x: x.is_integer(),
        lambda x: np.sum(x, dtype=int),
        lambda x: np.add(x, 1, out=np.zeros(1)),
        lambda x: np.linalg.cholesky(np.eye(2) * x),
        lambda x: np.linalg.inv(np.eye(20) * x),
        lambda x: np.interp(x, [1, 0], [2, 3]),
        lambda x: ThreadPoolExecutor(1).submit(lambda: math.sqrt(x)).result(),
    ],
)
def test_a_refusal_that_the_code_catches_still_refuses(no_net, step, caught):
    with refused("caught this error"):
        trace(guarded(step, caught), x=(-1, 4))


def test_a_refusal_is_found_wherever_it_is_caught(no_net):
    root = guarded(lambda x: math.sqrt(x), ValueError)

    def lazily(x):
        yield root(x)

    def translated(x):
        try:
            return math.sqrt(x)
        except ValueError:
            raise RuntimeError("no root") from None

    for f in (root, lazily, translated):
        with refused(re.escape("write np.sin(x)")):
            trace(f, x=(-1, 4))
    with refused("caught this error"):
        trace(lambda x: x, x=(-1, 4), constraints=lambda x: x + root(x) <= 1)


def test_code_may_catch_what_floats_raise_too():
    def f(x):
        with contextlib.suppress(TypeError):
            return x[0] + len(x)
        return 2 * x

    assert trace(f, x=BOTH_SIGNS) == trace(lambda x: 2 * x, x=BOTH_SIGNS)


def test_each_function_gets_the_arguments_unchanged(no_net):
    def f(q):
        q -= 1
        return q[0]

    def first(q):
        q[0] *= 2
        return q[0] <= 6

    plain = [lambda q: q[0] * 2 <= 6, lambda q: q[0] <= 2]
    expected = trace(lambda q: q[0] - 1, q=[(0, 4)], constraints=plain)
    assert trace(f, q=[(0, 4)], constraints=[first, plain[1]]) == expected


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x + np.fmax(np.sqrt(x), 0),
        lambda x: x + np.fmin(1, np.log(x)),
        lambda x: x + np.nan_to_num(np.sqrt(x)),
        lambda x: np.nan_to_num(x=np.stack([x, np.sqrt(x)]), nan=5),
        lambda x: np.fmax.reduce(np.stack([x, np.sqrt(x)])),
        lambda x: np.fmax(x / x, 7),
        lambda x: np.where(np.sqrt(x) > 0.5, 1, 2),
        lambda x: np.where(np.sqrt(x) != np.sqrt(x), 1, 2),
        lambda x: np.fmax(np.sqrt(x), 0) + np.where(x > 0, np.sqrt(x), 0),
        lambda x: x + np.sqrt(x) ** 0,
        lambda x: x + 1 ** np.log(x),
        lambda x: np.nan_to_num(np.sqrt(x)) + np.sqrt(x) ** 0,
        lambda x: np.fmax(np.sqrt((x - 0.3) ** 2 - 1e-20), -5),
    ],
)
def test_nan_may_not_be_absorbed(no_net, f):
    with refused("makes a number of NaN"):
        trace(f, x=BOTH_SIGNS)


@pytest.mark.parametrize(
    ("inner", "constraints"),
    [
        (np.sin, None),
        (lambda x: np.sqrt(x + 1), None),
        (lambda x: np.log(x * x - x + 0.3), None),
        (np.sqrt, "x >= 0.1"),
    ],
)
def test_fmax_of_what_is_defined_is_max(inner, constraints):
    options = {"x": BOTH_SIGNS, "constraints": constraints}
    expected = trace(lambda x: np.maximum(inner(x), 0.5), **options)
    assert trace(lambda x: np.fmax(np.nan_to_num(inner(x)), 0.5), **options) == expected


def test_nan_may_be_absorbed_in_a_branch_that_is_not_taken():
    graph = trace(lambda x: np.where(x > 0.5, np.where(np.log(x) < 0, 1, 2), 3), x=(-1, 2)).graph
    assert evaluate(graph, np.array([[-1], [0.75], [2]])).ravel().tolist() == [3, 1, 2]


def test_nan_may_be_absorbed_where_it_spreads_anyway_or_is_not_used():
    def f(x, larger):
        root = np.sqrt(x)
        larger(np.log(x + 0.5), 0)
        return larger(root, 0.5) + sum(root**k for k in range(3))

    expected = trace(lambda x: f(x, np.maximum), x=BOTH_SIGNS)
    assert trace(lambda x: f(x, np.fmax), x=BOTH_SIGNS) == expected


@pytest.mark.parametrize("dtype", [int, bool, np.uint8, complex])
@pytest.mark.parametrize("f", [np.sum, np.cumsum, np.prod, np.mean, np.var, np.sqrt])
def test_a_dtype_that_changes_values_is_refused(no_net, f, dtype):
    with refused("dtype=.* cannot be traced"):
        trace(lambda q: f(q, dtype=dtype), q=VECTOR)


@pytest.mark.parametrize("dtype", [float, np.float32, np.longdouble, object, None])
def test_a_dtype_that_only_rounds_is_traced(dtype):
    expected = trace(lambda q: np.sum(q), q=VECTOR)
    assert trace(lambda q: np.sum(q, dtype=dtype), q=VECTOR) == expected


def scatter(q):
    np.add.at(q, [0, 0, 2], q[1])
    np.multiply.at(q, (np.array([1, 1]),), 2)
    np.negative.at(q, 2)
    return q


def masked(q):
    return np.multiply(q, 3, out=np.ones_like(q), where=MASK)


@pytest.mark.parametrize(
    "f",
    [
        scatter,
        masked,
        lambda q: q + np.reciprocal(np.full_like(q, 2)) + np.full_like(q, 10) ** 20 / 1e20,
        lambda q: (q[1].max(0), q[0].min(0), q[1].max(), q[1].real, q[1].imag),
        lambda q: (np.hypot.reduce(q[1:2]), np.hypot.reduce(q), np.hypot.reduce(q[1])),
        lambda q: (np.hypot.reduce(q[None], axis=0), np.hypot.reduce(q[1:2], initial=2.0)),
        lambda q: (np.hypot.accumulate(q[1:]), np.hypot.reduce(q[1:2], initial=None)),
        lambda q: (np.hypot.reduce(q, where=~MASK), np.logaddexp.reduce(q[1:2])),
        lambda q: (np.sum(q, where=MASK), np.prod(q, where=MASK), np.mean(q, where=MASK)),
        lambda q: (np.sum(q, initial=2), np.max(q, initial=1), np.min(q, where=MASK, initial=5)),
        lambda q: (np.add.reduceat(q, [0, 2]), np.subtract.outer(q, q), np.subtract.reduce(q)),
        lambda q: (np.maximum.accumulate(q), np.add.reduce(np.outer(q, q), axis=(0, 1))),
        lambda q: [np.linalg.norm(q, order, keepdims=True)[0] for order in (3, np.inf)],
    ],
)
def test_options_and_methods_of_ufuncs_mean_what_they_do_for_floats(no_net, f):
    expected = f(POINT.copy())
    values = evaluate(trace(f, q=VECTOR).graph, POINT)
    assert values == pytest.approx(np.concatenate([np.ravel(part) for part in expected]))


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda q: np.any(q[:1]), "cannot decide a branch"),
        (lambda q: np.logical_and.accumulate(q[:1]), "cannot decide a branch"),
        (lambda q: np.add(q, 1, out=q, where=q > 0), "cannot decide a branch"),
        (lambda q: q * ((q[0] > 0) == 1), "a comparison is not a number"),
        (lambda q: np.add.at(np.zeros(3), [0, 1, 1], q), "dtype=object"),
        (lambda q: np.add(q, q, signature="ll->l", casting="unsafe"), "signature"),
        (lambda q: np.nansum(np.sqrt(q)), "skips NaN"),
    ],
)
def test_what_has_no_formula_is_refused(no_net, f, cause):
    with refused(cause):
        trace(f, q=VECTOR)


def sinc(x):
    if np.isscalar(x) and x == 0:
        return 1.0
    return np.sin(x) / x


def strict_root(x):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return guarded(np.sqrt, RuntimeWarning)(x)


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda x: x + 1 if np.isscalar(x) else x, "but what was traced gives"),
        (lambda x: abs(x) if isinstance(x, float) else x, "but what was traced gives"),
        (lambda x: 2 * x if type(x) is float else x, "but what was traced gives"),
        (lambda x: x + 1e-9 * hasattr(x, "dtype"), "but what was traced gives"),
        (lambda x: min(x, 0.9999) if np.isscalar(x) else x, "at x = 1.0"),
        (lambda x: {0.0: 5.0}.get(x, x), "at x = 0.0"),
        (lambda x: [x, x] if np.isscalar(x) else x, "returns 2 values, but 1 when traced"),
        (lambda x: x + np.random.default_rng().random(), "but what was traced gives"),
        (guarded(lambda x: np.linalg.det(np.array([[x, 1], [1, x]]))), "what was traced gives"),
        (guarded(lambda x: 1 / x, ZeroDivisionError), "undefined there"),
        (lambda x: np.nan_to_num(np.array([np.sqrt(x)])), "undefined there"),
        (lambda x: np.sum(x * np.ma.array([1, 2], mask=[0, 1])), "but what was traced gives"),
        (sinc, "undefined there"),
        (strict_root, "undefined there"),
    ],
)
def test_a_disagreement_on_floats_is_refused(f, cause):
    with refused(cause):
        trace(f, x=BOTH_SIGNS)


def test_a_disagreement_names_the_branch_and_restores_the_debugger():
    debugger = sys.gettrace()
    with pytest.raises(InputError, match=r"\n    if np.isscalar\(x\) and x == 0:$"):
        trace(lambda x: 2 * sinc(x), x=BOTH_SIGNS)
    assert sys.gettrace() is debugger


@pytest.mark.parametrize(("shift", "verdict"), [(0.5, "fails"), (-0.5, "holds")])
def test_constraints_are_compared_too(shift, verdict):
    with refused(f"the constraint c0 {verdict}"):
        trace(
            lambda x: x,
            x=BOTH_SIGNS,
            constraints=lambda x: (x >= -2) & (x + shift * np.isscalar(x) <= 0),
        )


def predators(x, y):
    for _ in range(1000):
        x, y = x + 0.004 * x * (1.5 - y), y + 0.004 * y * (x - 3)
    return x, y


def test_a_disagreement_after_a_long_loop_is_refused():
    with refused("but what was traced gives"):
        trace(lambda x, y: predators(x, y)[0] + 0.01 * np.isscalar(x), x=(2, 4), y=(1, 2))


def chaos(x):
    for _ in range(300):
        x = Fraction(39, 10) * np.expm1(np.log1p(x)) * (1 - x)
    return x


def rounded_constants(x):
    tenth = 0 * x + 0.1
    return tenth * 3 - 0.3, (tenth + 1e20 - 1e20) * x


def with_objects(x):
    state = np.zeros(2, dtype=object)
    state[:] = x, 2 * x
    return np.sin(state)


@functools.cache
def cached(x):
    return np.cos(x)


@pytest.mark.parametrize("warn", ["error", "always"])
@pytest.mark.parametrize(
    ("f", "limits"),
    [
        (chaos, (0.1, 0.9)),
        (lambda x: np.maximum(chaos(x) - 0.9, 0), (0.1, 0.9)),
        (lambda x: (x + 1e16 - 1e16, np.expm1(x * 1e-20), np.log1p(x * 1e-20)), BOTH_SIGNS),
        (lambda x: np.sum(np.stack([x, 1e20, -1e20, x] * 8)), BOTH_SIGNS),
        (rounded_constants, BOTH_SIGNS),
        (lambda x: (1 / np.exp(x), np.logaddexp(x, 1), np.arcsinh(-(x**4))), (0, 1e4)),
        (lambda x: (np.hypot(x, x), np.arctan(x * x), x * x / x), (-1e308, 1e308)),
        (lambda x: (np.hypot(x, x), x * x * 1e300), (1e-200, 1e-170)),
        (lambda x: (np.float32(0.1) * x + 0.7, np.sin(np.float16(3) * x)), BOTH_SIGNS),
        (lambda x: np.ones(2, dtype=np.float32) * x / 3, BOTH_SIGNS),
        (lambda x: x * Fraction(1, 3) + Decimal("0.1"), BOTH_SIGNS),
        (lambda x: x * 10**400 / 10**400, BOTH_SIGNS),
        (lambda x: (np.sqrt(x), np.log(x), 1 / x), BOTH_SIGNS),
        (lambda x: x**0.5, BOTH_SIGNS),
        (lambda x: (np.arctan(1 / x), np.exp(-1 / x**2), np.minimum(1 / abs(x), 5)), BOTH_SIGNS),
        (lambda x: (np.arctan2(x, x), np.arctan2(-x, -1), x**x), BOTH_SIGNS),
        (lambda x: (np.tan(x), np.arccos(x / np.pi * 2)), (0, "pi/2")),
        (lambda x: np.sqrt(x - Fraction(1, 10)), ("0.1", "0.1")),
        (lambda x: math.sin(x) if np.isscalar(x) else np.sin(x), BOTH_SIGNS),
        (with_objects, BOTH_SIGNS),
        (lambda x: cached(x) + cached(x + 1), BOTH_SIGNS),
    ],
)
def test_honest_code_passes_in_silence(f, limits, warn, monkeypatch):
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter(warn)
        problem = trace(f, x=limits)
    assert shown == []
    monkeypatch.setattr(tracer, "require_agreement", lambda *_: None)
    assert problem == trace(f, x=limits)


def test_code_may_have_side_effects_and_always_gets_the_same_points():
    def points():
        seen = []
        trace(lambda x: seen.append(x) or x, x=(2, 3))
        return seen[1:]

    assert points() == points()
    assert (min(points()), max(points())) == (2, 3)


def test_a_constraint_may_read_what_the_function_left_behind():
    last = {}

    def f(x):
        last["slope"] = 1 / x
        return x

    expected = trace(lambda x: x, x=BOTH_SIGNS, constraints=lambda x: 1 / x <= 3)
    assert trace(f, x=BOTH_SIGNS, constraints=lambda: last["slope"] <= 3) == expected


def test_what_a_constraint_excludes_may_be_undefined():
    problem = trace(sinc, x=BOTH_SIGNS, constraints="x >= 0.5")
    assert problem == trace(lambda x: np.sin(x) / x, x=BOTH_SIGNS, constraints="x >= 0.5")
