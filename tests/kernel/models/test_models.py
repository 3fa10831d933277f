"""Taylor models hold their values: against exact rationals and mpmath, at extreme sizes too."""

import math
import random
from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from by_hand import problem
from drawn_terms import terms
from hypothesis import given, settings
from hypothesis import strategies as st
from long_graphs import generators, masses, oscillator
from oracle import evaluated, values

from verirange.kernel.claims import Models
from verirange.kernel.enclosures.ball import CONTINUOUS, DEFINED, PARTIAL, precision
from verirange.kernel.enclosures.evaluator import Evaluator, Pace
from verirange.kernel.models import polynomials
from verirange.kernel.models.modelled import bound_by, highest, models_of
from verirange.kernel.models.monomials import monomials_of
from verirange.kernel.system import Limits
from verirange.model.derivatives import taylor_coefficients, with_derivatives, with_gradient
from verirange.model.graph import Builder
from verirange.model.primitives import PRIMITIVES

HINTS = (Models(1, (), 1, 2), Models(3, (0, 1), 2, 1), Models(5, (1,), 16, 1))
SIZES = (1.0, 2.0**-1074, 1e-310, 1e-200, 1e-155, 1e-9, 1e17, 1e154, 1e300, 1.7e308)


def points_in(box, rng, count=4):
    """The corners, the middle and some more, as fractions."""
    shares = [*product((0, 1), repeat=len(box)), [Fraction(1, 2)] * len(box)]
    shares += [[Fraction(rng.randrange(1000), 999) for _ in box] for _ in range(count)]
    ends = [(Fraction(lo), Fraction(hi)) for lo, hi in box]
    return [[lo + t * (hi - lo) for t, (lo, hi) in zip(x, ends, strict=True)] for x in shares]


def bounds(graph, hint, box, normals):
    [found] = bound_by(Evaluator(), hint, graph, np.array([box], float), np.array([normals], float))
    return found["ends"].tolist(), found["regularity"].tolist()


def assert_holds(graph, hint, box, rng):
    axes = np.eye(len(graph.roots))
    ends, levels = bounds(graph, hint, box, axes)
    tops, _ = highest(Evaluator(), hint, graph, np.array([box] * len(axes), float), axes)
    for _, roots in evaluated(graph, points_in(box, rng)):
        for y, (lo, hi), top, level in zip(roots, ends, tops.tolist(), levels, strict=True):
            assert level == PARTIAL if y is None else lo <= y <= min(hi, top)


def random_polynomial(rng, size):
    builder = Builder()
    made = [builder.variable(0), builder.variable(1)]
    for _ in range(rng.randrange(3, 9)):
        a, b = rng.choice(made), rng.choice(made)
        weight = rng.choice([Fraction(1, 3), Fraction(-7, 10), Fraction(size), 1 / Fraction(size)])
        made.append(rng.choice([a + b, a - weight * b, a * b, a * (b + weight), a**3]))
    return builder.graph(made[-2:])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("degree", [1, 2, 4, 9])
def test_a_polynomial_is_within_the_error_of_the_models_own(size, degree):
    rng = random.Random(f"{size} {degree}")
    levels = (combinations_with_replacement((0, 1), k) for k in range(degree + 1))
    powers = [own for level in levels for own in level]
    for _ in range(6):
        graph = random_polynomial(rng, size)
        box = [sorted(rng.uniform(-1, 1) * rng.choice([1, size]) for _ in "lh") for _ in "xy"]
        with precision():
            models = models_of(graph, Models(degree, (0, 1), 2, 0), np.array([box]))
            variables = [polynomials.interval(np.array([side]).T) for side in box]
        for point, roots in evaluated(graph, points_in(box, rng)):
            symbols = [
                (x - Fraction(own.terms[0, 0])) / Fraction(own.error[0] or 1)
                for x, own in zip(point, variables, strict=True)
            ]
            for y, (coefficients, error, _, ends, _) in zip(roots, models, strict=True):
                assert ends[0].item() <= y <= ends[1].item()
                if np.isfinite(coefficients).all() and np.isfinite(error).all():
                    exact = list(map(Fraction, coefficients[:, 0].tolist()))
                    pairs = zip(exact, powers, strict=False)
                    own = sum(c * math.prod(symbols[i] for i in power) for c, power in pairs)
                    assert abs(y - own) <= Fraction(error[0]) + sum(map(abs, exact[len(powers) :]))


@pytest.mark.parametrize("size", SIZES)
def test_bounds_on_polynomials_at_extreme_sizes(size):
    rng = random.Random(size)
    for hint in HINTS * 3:
        box = [sorted(rng.uniform(-1, 1) * rng.choice([1, size]) for _ in "lh") for _ in "xy"]
        assert_holds(random_polynomial(rng, size), hint, box, rng)


SIDES = st.tuples(st.floats(-3, 3), st.sampled_from([0, 1e-9, 0.01, 0.3, 2]))


@settings(max_examples=120)
@given(terms(), SIDES, SIDES, st.sampled_from(HINTS))
def test_bounds_on_any_formulas(made, x, y, hint):
    box = [(start, start + width) for start, width in (x, y)]
    assert_holds(made[0].builder.graph(made[:3]), hint, box, random.Random(0))


FORMULAS = [
    *(f"{name}(x + y/8)" for name in PRIMITIVES),
    *("1/(x + y)", "(x + y)^-3", "(x - y)^5", "x^1.5", "2^x", "x^y", "atan2(x, y)", "atan2(x, -1)"),
    *("abs(x - y)", "max(x, y^2)", "min(x*y, 0.25)", "where(x <= y, sqrt(y - x), x*y)"),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_each_function_less_its_linear_part(formula):
    rng, graph = random.Random(formula), problem(f"{formula} - x/2", x="0, 1", y="0, 1").graph
    for width, hint in zip((1e-3, 0.2, 0.6, 3, 0.05, 1), HINTS * 2, strict=True):
        starts = rng.uniform(-1.2, 1.2), rng.uniform(-0.5, 1)
        assert_holds(graph, hint, [(start, start + width) for start in starts], rng)
    assert_holds(graph, HINTS[1], [(-0.25, 0.25), (-0.5, -0.25)], rng)


@pytest.mark.parametrize("name", sorted(PRIMITIVES.keys() - {"sinc"}))
def test_taylor_coefficients_are_scaled_derivatives(name):
    function, x, h = problem(f"{name}(x)", x="0, 1").graph, Fraction(3, 8), Fraction(1, 4)
    series, last = taylor_coefficients(function, 1)
    y, slope, bend = values(with_derivatives(function, (0,), 2), [x])
    found = [*values(series, [x, h]), *values(last, [x, h])]
    assert list(map(float, found)) == pytest.approx([y, slope * h, bend * h**2 / 2], rel=1e-14)


def test_a_gradient_backward_is_the_one_forward():
    graph = problem("x*y^3/(1 + x) - x; x^2*(y - x)", x="0, 1", y="0, 1").graph
    point, weights = [Fraction(2, 3), Fraction(-5, 7)], [Fraction(3), Fraction(-1, 2)]
    forward = np.reshape(values(with_derivatives(graph, (0, 1)), point), (3, 2))
    assert values(with_gradient(graph, 2), point + weights) == [*forward[0], *forward[1:] @ weights]


@pytest.mark.parametrize(
    ("formula", "level"),
    [
        ("sqrt(x^2 + y^2)", CONTINUOUS),
        ("abs(x)/(2 + y)", CONTINUOUS),
        ("sqrt(2 + x - y*x - x/2)", CONTINUOUS),
        ("where(x <= 1.5, y, 1/y)", CONTINUOUS),
        ("where(x <= 0, y, 1)", DEFINED),
        ("where(x <= 2, where(y <= 0, 0, 1), 1)", DEFINED),
        ("where(where(y <= 0, 0, 1) <= 2, x, 1)", DEFINED),
        ("atan2(y, x - 2)", DEFINED),
        ("where(x <= 0, y, 1/y)", PARTIAL),
        ("1/x - 1/x", PARTIAL),
        ("0*log(x)", PARTIAL),
        ("max(log(x - 5), 3)", PARTIAL),
    ],
)
def test_regularity_is_carried_along(formula, level):
    graph = problem(formula, x="-1, 1", y="-1, 1").graph
    assert [bounds(graph, hint, [(-1, 1)] * 2, [[1]])[1] for hint in HINTS] == [[level]] * 3


def test_a_jump_has_no_trend():
    graph = problem("x - where(x <= 0.5, 0, 1)", x="0, 1").graph
    [top], _ = highest(Evaluator(), HINTS[0], graph, np.array([[(0.0, 1.0)]]), np.ones((1, 1)))
    assert top >= 0.5


def test_a_root_with_no_weight_takes_no_part():
    graph, boxes = problem("x; 1/x", x="-1, 1").graph, np.array([[(-1.0, 1.0)], [(1.0, 2.0)]])
    found = bound_by(Evaluator(), HINTS[0], graph, boxes, np.array([[[1.0, 0]], [[1, 1]]]))
    assert abs(found["ends"]).max() < 3


def test_a_linear_system_does_not_wrap():
    subject = masses(120)
    vectors, _ = generators(subject)
    box = Limits.of(subject.inputs).outward
    for spacing, normal in product([1, 16], [[1, 0], [0.375, -1]]):
        [(lo, hi)], _ = bounds(subject.graph, Models(1, (), spacing, 0), box, [normal])
        exact = sum(abs(vectors @ list(map(Fraction, normal))))
        assert exact <= min(-lo, hi) and max(-lo, hi) <= exact * Fraction(1000001, 1000000)


def test_a_higher_degree_and_fixing_are_tighter():
    subject = oscillator(1)
    box, graph = Limits.of(subject.inputs).outward, subject.graph
    tops = [bounds(graph, Models(d, (0, 1), 1, 0), box, [[1, 0]])[0][0][1] for d in (1, 2, 5)]
    [fixed], _ = highest(Evaluator(), HINTS[0], graph, box[None], np.array([[1.0, 0]]))
    exact = max(values(graph, corner)[0] for corner in product(*box.tolist()))
    assert tops[0] > tops[1] > tops[2] > fixed >= exact > fixed - 1e-12


def test_a_wide_function_is_bounded_by_a_line():
    graph = problem("tanh(x) - 0.6*x", x="-1, 2").graph
    [(lo, hi)], _ = bounds(graph, HINTS[0], [(-1, 2)], [[1]])
    assert -0.5 < lo < -0.23 and 0.18 < hi < 0.5


def test_bernstein_coefficients():
    assert monomials_of(1, 2).bernstein.tolist() == [[1, -1, 1], [1, 0, -1], [1, 1, 1]]
    assert monomials_of(12, 2).bernstein is None


def test_tasks_that_are_done_together_share_their_calls():
    calls, ev, graph = [], Evaluator(), problem("x", x="0, 1").graph

    def doubled(_, boxes):
        calls.append(len(boxes))
        return 2 * boxes[:, 0, 0]

    def task(x):
        for _ in range(2):
            [x] = ev.rows(doubled, graph, np.full((1, 1, 2), x), pace=Pace(8, 0, 0))
        return x

    assert ev.together([lambda x=x: task(x) for x in (1.0, 3.0, 5.0)]) == [4, 12, 20]
    assert [count for count in calls if count] == [3, 3]
