"""A refusal names the remedy for what was written, and that remedy works."""

import cmath
import math
import re

import numpy as np
import pytest
import sympy
from drawing import problem_of
from numpy.linalg import inv
from scipy import integrate, interpolate, linalg, optimize, special, stats
from scipy.spatial.transform import Rotation

from verirange import InputError, Problem

LIMITS = {"x": (-1, 1), "y": (-1, 1)}
BRANCH, ROUNDING, REMAINDER = "where(x > 0, a, b)", "x + e", "each period"
MISPLACED = ("not 2x", "np.stack", "write np.sin(x)", "decimals", "choose from")
"""Remedies for other mistakes."""


def assert_names(remedy, read):
    with pytest.raises(InputError, match=re.escape(remedy)) as caught:
        read()
    cause = str(caught.value).splitlines()[0]
    assert remedy in cause and not [x for x in MISPLACED if x in cause and x not in remedy]
    return cause


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("if x > 0 then 1 else 2", BRANCH),
        ("1 if x > 0 else 2", BRANCH),
        ("IF(x > 0, 1, 2)", BRANCH),
        ("x > 0 ? 1 : 2", BRANCH),
        ("x*(x > 0)", BRANCH),
        ("Piecewise((x, x > 0), (0, True))", BRANCH),
        ("where(x, 1, 2)", "needs a comparison first"),
        ("where(x > 0, 1)", "takes 3 arguments"),
        ("where(not x > 0, 1, 2)", "turn the comparison round"),
        ("where(x > 0 and y, 1, 2)", "'and' joins comparisons"),
        ("where((x > 0) + 1 > 0, 1, 2)", "where(x > 0, 1, 0)"),
        ("floor(x)", ROUNDING),
        ("np.round(x, 2)", ROUNDING),
        ("x // 2", ROUNDING),
        ("x % 2", REMAINDER),
        ("x mod 2", REMAINDER),
        ("2|x|", "abs(x)"),
        ("sgn(x)", "sign(x)"),
        ("sind(x)", "sin(radians(x))"),
        ("atan(y, x)", "atan2(y, x)"),
        ("gamma(x)", "erf, erfc, sigmoid"),
        ("sympy.sin(x)", "by its name alone"),
        ("q[0]", "no arrays"),
        ("diff(x^2, x)", "Problem.from_sympy"),
        ("rand()", "a variable, with limits"),
        ("5 m", "not 2x, and leave units out"),
    ],
)
def test_in_a_formula(formula, remedy):
    assert_names(remedy, lambda: problem_of(variables=LIMITS, outputs={"f": formula}))


@pytest.mark.parametrize(
    ("constraint", "remedy"),
    [
        ("x >= 0 and y >= 0", "a constraint of its own"),
        ("x >= 0, y >= 0", "a constraint of its own"),
        ("(x >= 0) & (y >= 0)", "a constraint of its own"),
        ("x >= 0 or y >= 0", "min(a, b) <= 0"),
        ("(x >= 0) | (y >= 0)", "min(a, b) <= 0"),
        ("x in [0, 1]", "a <= x <= b"),
        (lambda x, y: (x >= 0) | (y >= 0), "np.minimum(a, b) <= 0"),
        (lambda x, y: ~(x <= 0), "turn the comparison round"),
        (lambda x, y: 0 <= x <= 1, "(a <= x) & (x <= b)"),
        (lambda x, y: x >= 0 & y >= 0, "each in brackets"),
    ],
)
def test_in_a_constraint(constraint, remedy):
    assert_names(remedy, lambda: Problem.trace(lambda x, y: x, LIMITS, constraints=constraint))


def halved(x, y):
    while x > 0.5:
        x = x / 2


def asserting(x, y):
    assert x > 0


def masked(x, y):
    vector = np.stack([x, y])
    vector[vector > 0] = 1


def multiplied(x, y):
    matrix = np.ones((2, 2))
    matrix @= np.array([[x, y], [y, x]])


@pytest.mark.parametrize(
    ("f", "remedy"),
    [
        (lambda x, y: 1 if x == 0 else y, f"np.{BRANCH}"),
        (lambda x, y: max(x, y), "np.maximum(x, y) or np.minimum(x, y), or np.max(np.stack("),
        (halved, "a fixed number of turns"),
        (asserting, "give a constraint"),
        (masked, "y = np.where(x > 0, a, y)"),
        (multiplied, "T = T @ A"),
        (lambda x, y: np.where(x > 0, y, np.nan), "give a constraint"),
        (lambda x, y: np.sign(np.array([x, y])), "np.stack"),
        (lambda x, y: np.round(x), ROUNDING),
        (lambda x, y: np.round(np.array([x, y]), 2), ROUNDING),
        (lambda x, y: math.floor(x), ROUNDING),
        (lambda x, y: int(x), ROUNDING),
        (lambda x, y: x // 2, ROUNDING),
        (lambda x, y: x % 2, REMAINDER),
        (lambda x, y: math.fmod(x, 2), REMAINDER),
        (
            lambda x, y: math.erf(x),
            "write np.sin(x) for math.sin(x), scipy.special.erf for math.erf",
        ),
        (lambda x, y: math.gamma(x), "math.gamma cannot be traced"),
        (lambda x, y: special.gamma(x), "erf, erfc, sigmoid"),
        (lambda x, y: cmath.exp(x), "the real and the imaginary part"),
        (lambda x, y: np.exp(1j * x), "the real and the imaginary part"),
        (lambda x, y: x ^ 2, "x**2"),
        (lambda x, y: [1, 2][x], "np.interp(x, xs, ys)"),
        (lambda x, y: f"{x:.2f}", "take the printing out"),
        (lambda x, y: np.asarray(x, dtype=float), "leave out dtype=float"),
        (lambda x, y: np.random.normal(x, 1), "a variable, with limits"),
        (lambda x, y: np.median([x, y]), "np.max and np.min"),
        (lambda x, y: np.isclose(x, y), "abs(x - y) <= 1e-9"),
        (lambda x, y: np.isnan(x), "drop the test"),
        (lambda x, y: np.linspace(0, x, 3), "(b - a)*np.linspace(0, 1, n)"),
        (lambda x, y: inv(np.array([[x, 1], [1, y]])), "with the whole name"),
        (lambda x, y: linalg.solve(np.eye(2) * x, [1, 2]), "write np.linalg.solve"),
        (lambda x, y: np.linalg.pinv(np.eye(2) * x), "Least squares is"),
        (lambda x, y: np.linalg.det(np.eye(9) * x), "at most 8 rows"),
        (lambda x, y: Rotation.from_euler("z", x), "Write the rotation as a matrix"),
        (lambda x, y: Rotation.from_euler("z", 1).apply([x, y, 0]), "r.as_matrix()"),
        (
            lambda x, y: integrate.solve_ivp(lambda t, u: -u, (0, 1), [x]),
            "write vr.flow(f, (t0, t1), y0",
        ),
        (
            lambda x, y: integrate.solve_ivp(lambda t, u: x * u, (0, 1), [1]),
            "vr.flow",
        ),
        (lambda x, y: integrate.odeint(lambda u, t: -u, x, [0, 1]), "vr.flow(lambda t, y: f(y, t"),
        (lambda x, y: integrate.quad(lambda t: t * x, 0, 1), "a sum over fixed nodes"),
        (lambda x, y: interpolate.interp1d([-1, 1], [1, 2])(x), "np.interp(x, xs, ys)"),
        (lambda x, y: interpolate.CubicSpline([-1, 0, 1], [1, 2, 0])(x), "np.polyval"),
        (lambda x, y: optimize.brentq(lambda t: t - x, -2, 2), "its residual a constraint"),
        (lambda x, y: optimize.minimize(lambda t: (t[0] - x) ** 2, [0]), "verirange.bounds"),
        (lambda x, y: stats.norm.cdf(x), "scipy.special.ndtr(x)"),
        (lambda x, y: sympy.sin(x), "Problem.from_sympy"),
        (lambda x, y: x * sympy.pi, "Problem.from_sympy"),
    ],
)
def test_in_traced_code(f, remedy):
    assert re.search(
        r"test_remedies\.py, line \d+", assert_names(remedy, lambda: Problem.trace(f, LIMITS))
    )


def test_a_librarys_error_on_plain_numbers_is_not_blamed_on_tracing():
    table = interpolate.interp1d([0, 1], [1, 2])
    with pytest.raises(ValueError, match="interpolation range") as caught:
        Problem.trace(lambda x: x * table(5), x=(0, 1))
    assert not isinstance(caught.value, InputError)


T = sympy.Symbol("t")
NODES, WEIGHTS = np.polynomial.legendre.leggauss(3)


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: np.arctan2(np.sin(x), np.cos(x)),
        lambda x, y: np.max(np.stack([x, y, 0.5])),
        lambda x, y: np.where(abs(x - y) <= 1e-9, 1, y),
        lambda x, y: x + (y - x) * np.linspace(0, 1, 3),
        lambda x, y: Rotation.from_euler("z", 1).as_matrix() @ [x, y, 0],
        lambda x, y: WEIGHTS @ np.exp(x * NODES),
        lambda x, y: np.polyval([1, 2, 3], x) + np.interp(y, [-1, 1], [1, 2]) + special.ndtr(x),
        lambda x, y: np.where(np.sqrt(x) > 0.5, 1, 2) + 0 * np.sqrt(x),
        lambda x, y: sympy.lambdify(T, sympy.Piecewise((sympy.sin(T), T > 0), (1, True)), "numpy")(
            x
        ),
    ],
)
def test_a_remedy_traces(f):
    assert 0 in Problem.trace(f, LIMITS).graph.variables
