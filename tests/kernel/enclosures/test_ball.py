"""Each operation and its derivatives, in both arithmetics, against the oracle."""

import math
import pickle
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import oracle
import pytest
from attrs.exceptions import FrozenInstanceError
from drawing import MAX, boxes, examples, formulas, graph_of, landmarks, points, rngs
from flint import arb, ctx
from hypothesis import given
from hypothesis import strategies as st

from verirange.kernel.enclosures.arithmetic import CAREFUL, FAST, downs, support, ups
from verirange.kernel.enclosures.ball import (
    CONTINUOUS,
    DEFINED,
    EMPTY,
    INF,
    NOWHERE,
    PARTIAL,
    SMOOTH,
    Ball,
    down,
    enclose,
    exact,
    precision,
    up,
)
from verirange.kernel.enclosures.bounds import bound
from verirange.model.derivatives import with_derivatives, with_minor
from verirange.model.graph import ARITY
from verirange.model.primitives import PRIMITIVES

UNARY = [f"{name}(x)" for name in (*PRIMITIVES, "abs", "-")]
UNARY += [f"x^{n}" for n in (2, 3, 4, 7, -1, -2, -3)]
BINARY = ["x + y", "x - y", "x*y", "x/y", "x^y", "atan2(x, y)", "min(x, y)", "max(x, y)"]
BINARY += ["where(x <= 0, sqrt(y), y^2)", "where(x > 0, y, y^-1)"]

SIZES = (5e-324, 1e-160, 0.1, 1 - 2**-53, 1.0, math.pi / 2, 2.0, math.pi, 710.0, 1e22, MAX, INF)


def intervals(sizes):
    ends = sorted({0.0, *sizes, *(-size for size in sizes)})
    return [(a, b) for a, b in combinations_with_replacement(ends, 2) if a < INF and b > -INF]


def narrow(centres):
    return [(x, x + width) for x in centres for width in (2.0**-40, 2.0**-6)]


def hard_boxes(formula):
    if formula in UNARY:
        return [[side] for side in intervals(SIZES) + narrow((-7, -0.9, -0.3, 0.2, 0.7, 1.4, 5))]
    sides = intervals((2.5, INF)) + narrow((-0.75, 1.25))
    return list(product([*sides, (5e-324, 1e-310), (-1e-310, 0.0), (1e300, MAX)], repeat=2))


def enclosures(arithmetic, graph, boxes):
    """Ends and regularity. FAST promises no ends where it gives up."""
    with precision():
        values, levels = arithmetic.evaluate(graph, np.array(boxes, dtype=float))
        ends = arithmetic.ends(values)
    if arithmetic is FAST:
        ends[levels <= PARTIAL] = -INF, INF
    return ends.tolist(), levels.tolist()


def in_both(graph, boxes):
    """Each box with its ends and regularity, once for each arithmetic that takes it."""
    finite = [box for box in boxes if np.isfinite(box).all()]
    for arithmetic, rows in ((CAREFUL, boxes), (FAST, finite)):
        yield from zip(rows, *enclosures(arithmetic, graph, rows), strict=True)


def assert_encloses(graph, box, ends, levels, at):
    for point, values in oracle.evaluated(graph, at):
        for value, (lo, hi), level in zip(values, ends, levels, strict=True):
            if value is None:
                assert level < DEFINED, (box, point)
            else:
                assert level > EMPTY and lo <= value <= hi, (box, point, lo, hi)


def true_regularity(formula, box):
    """The most that may be claimed of one operation, worked out from its definition."""
    (a, b), (c, d) = box[0], box[-1]
    zero_in_x, zero_in_y = a <= 0 <= b, c <= 0 <= d
    match formula:
        case "sqrt(x)":
            return PARTIAL if a < 0 else CONTINUOUS if a == 0 else SMOOTH
        case "log(x)":
            return PARTIAL if a <= 0 else SMOOTH
        case "log1p(x)":
            return PARTIAL if a <= -1 else SMOOTH
        case "asin(x)" | "acos(x)":
            return PARTIAL if max(-a, b) > 1 else CONTINUOUS if max(-a, b) == 1 else SMOOTH
        case "tan(x)" if b - a < INF:
            branches = {math.floor(Fraction(x) / oracle.PI + Fraction(1, 2)) for x in (a, b)}
            return SMOOTH if len(branches) == 1 else PARTIAL
        case "tan(x)":
            return PARTIAL
        case "abs(x)" | "cbrt(x)":
            return CONTINUOUS if zero_in_x else SMOOTH
        case "min(x, y)" | "max(x, y)":
            return CONTINUOUS if a <= d and c <= b else SMOOTH
        case "x/y" | "x^-1" | "x^-2" | "x^-3":
            return PARTIAL if zero_in_y else SMOOTH
        case "x^y":
            return SMOOTH if a > 0 else CONTINUOUS if a == 0 and c > 0 else PARTIAL
        case "where(x <= 0, sqrt(y), y^2)" | "where(x > 0, y, y^-1)" if a <= 0:
            own = true_regularity("sqrt(x)" if "sqrt" in formula else "x^-1", box[1:])
            return min(own, DEFINED if b > 0 else CONTINUOUS if b == 0 else SMOOTH)
        case "atan2(x, y)" if zero_in_x and c <= 0:
            return PARTIAL if zero_in_y else DEFINED if a < 0 else CONTINUOUS
    return SMOOTH


def difference(graph, box, *axes):
    """Divided differences of the roots, or None if the box is too flat or the values too large.

    By the mean-value theorem, each is a value of the derivative along these axes on the box.
    """
    stencil = [([Fraction(lo) for lo, _ in box], Fraction(1))]
    for axis in axes:
        if not (step := (Fraction(box[axis][1]) - Fraction(box[axis][0])) / axes.count(axis)):
            return None
        stencil = [
            ([x + k * step * (i == axis) for i, x in enumerate(point)], sign * weight / step)
            for point, weight in stencil
            for k, sign in ((0, -1), (1, 1))
        ]
    try:
        terms = [[weight * y for y in oracle.values(graph, point)] for point, weight in stencil]
    except oracle.TooLarge:
        return None
    return [sum(column) for column in zip(*terms, strict=True)]


def slopes_checked(graph, boxes):
    """Asserts that the derivatives hold the differences. Returns how many were compared."""
    variables = tuple(range(len(boxes[0])))
    blocks = [*combinations(variables, 1), *combinations_with_replacement(variables, 2)]
    count = 0
    for box, ends, levels in in_both(with_derivatives(graph, variables, 2), boxes):
        for axes, (lo, hi), level in zip(blocks, ends[1:], levels[1:], strict=True):
            if levels[0] < (CONTINUOUS, SMOOTH)[len(axes) - 1] or (lo, hi) == (-INF, INF):
                continue
            if found := difference(graph, box, *axes):
                assert lo <= found[0] <= hi, (box, axes, lo, hi, level)
                count += 1
    return count


def test_every_operation_is_tested():
    used = {node.op for formula in UNARY + BINARY for node in graph_of(formula).nodes}
    assert set(ARITY) - used == {"const", "pi"}


@pytest.mark.parametrize("formula", UNARY + BINARY)
def test_an_operation_holds_its_values_and_claims_no_more_regularity_than_it_has(formula):
    graph = graph_of(formula)
    for box, ends, levels in in_both(graph, hard_boxes(formula)):
        assert levels[0] <= true_regularity(formula, box), box
        assert_encloses(graph, box, ends, levels, product(*(landmarks(*side) for side in box)))


@pytest.mark.parametrize("formula", UNARY + BINARY)
def test_the_derivatives_of_an_operation_hold_its_divided_differences(formula):
    sides = intervals((5e-324, 1.0, 1e22)) + narrow((-7, -0.9, -0.3, -(2.0**-7), 0.2, 0.7, 1.4, 5))
    if formula in BINARY:
        sides = [(-1.0, 0.0), (-1.0, 2.0), (0.0, 2.0), (1e-300, 1e-299), *narrow((-0.75, 1.25, 3))]
    assert slopes_checked(graph_of(formula), list(product(sides, repeat=1 + (formula in BINARY))))


@examples(2)
@given(formulas(2), boxes(2), rngs)
def test_a_formula_holds_its_values(texts, box, rng):
    graph = graph_of(*texts)
    for _, ends, levels in in_both(graph, [box.tolist()]):
        assert_encloses(graph, box, ends, levels, points(box, rng, 6))


@given(formulas(2), boxes(2))
def test_the_derivatives_of_a_formula_hold_its_divided_differences(texts, box):
    slopes_checked(graph_of(*texts), [box.tolist()])


@examples(0.3)
@given(st.lists(st.integers(-5, 5), min_size=9, max_size=9), st.permutations(range(3)))
def test_the_minor_of_a_linear_map_is_its_determinant(entries, pivots):
    rows = np.reshape(entries, (3, 3))
    graph = graph_of(*(f"({a})*x + ({b})*y + ({c})*z" for a, b, c in rows.tolist()))
    first, second, third = rows[:, pivots]
    minor = oracle.values(with_minor(graph, (0, 1, 2), tuple(pivots)), (1, 2, 3))[-1]
    assert minor == int(first @ np.cross(second, third))


@pytest.mark.parametrize("text", ["pi", "0.1", "-1/3", "1e-400", "1e400", "-1e400", "2^53 + 1"])
def test_a_constant_is_held(text):
    graph = graph_of(text)
    for box, ends, levels in in_both(graph, [[(0.0, 0.0)]]):
        assert ends[0][0] < ends[0][1]
        assert_encloses(graph, box, ends, levels, [()])


@pytest.mark.parametrize(
    ("formula", "side", "expected"),
    [
        ("x^2", (-1, 1), Ball(0, 1)),
        ("x^3", (-1, 1), Ball(-1, 1)),
        ("sqrt(x)", (0, 1), Ball(0, 1, CONTINUOUS)),
        ("x*(x + 0*x^2)*1", (1, 100), Ball(1, 10000)),
        ("x*(101 - x)", (1, 100), Ball(1, 10000)),
        ("1/x", (2**-40, 1), Ball(1, 2**40)),
        ("1/x", (0, 1), Ball(1, INF, PARTIAL)),
        ("0*log(x)", (0, 1), Ball(0, 0, PARTIAL)),
        ("(1/x)^0", (-1, 1), Ball(1, 1, PARTIAL)),
        ("sqrt(x)", (-2, -1), NOWHERE),
        ("atan(1/x)", (0, 0), NOWHERE),
    ],
)
def test_balls_keep_exact_ends_where_arb_does_not(formula, side, expected):
    assert enclose(graph_of(formula), [Ball(*map(float, side))]) == [expected]


def test_the_logarithm_of_a_wide_ball_near_zero_is_finite():
    (ball,) = enclose(graph_of("log(x)"), [Ball(1e-12, 1.0)])
    assert ball.lo > -28 and (ball.hi, ball.regularity) == (0, SMOOTH)


@pytest.mark.parametrize("exponent", [2, 3, 8])
def test_fast_powers_of_a_ball_around_zero_are_finite(exponent):
    ends, levels = enclosures(FAST, graph_of(f"x^{exponent}"), [[(-1, 1)]])
    assert np.isfinite(ends).all() and levels == [[SMOOTH]]


def test_nan_rounds_to_the_whole_line():
    nan = np.array([arb("nan")], dtype=object)
    with precision():
        assert (down(nan[0]), up(nan[0])) == (downs(nan)[0], ups(nan)[0]) == (-INF, INF)


def test_the_exponential_that_mpmath_intervals_miss_is_held():
    graph = graph_of("exp(x)")
    for box, ends, levels in in_both(graph, [[(3.4585, 3.4585)]]):
        assert_encloses(graph, box, ends, levels, [(3.4585,)])


@given(st.fractions(-4, 4), st.sampled_from((0, -1022, -1074, -1100, 1022, 1024, 2000)))
def test_conversion_to_doubles_rounds_outward(fraction, exponent):
    value = fraction * Fraction(2) ** exponent
    with precision():
        balls = np.array([exact(value)], dtype=object)
        assert down(balls[0]) <= value <= up(balls[0])
        assert float(downs(balls)[0]) <= value <= float(ups(balls)[0])


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2), boxes(2))
def test_support_holds_every_corner(normal, box):
    lo, hi = support(np.array([[normal]]), box[None])[0, 0].tolist()
    for corner in product(*box.tolist()):
        assert (
            lo <= sum(Fraction(a) * Fraction(y) for a, y in zip(normal, corner, strict=True)) <= hi
        )


def test_support_ignores_an_infinite_side_with_no_weight():
    found = support(np.array([[[2.0, 0.0], [1.0, -1.0]]]), np.array([[[1, 3], [0, INF]]]))
    assert found.tolist() == [[[2, 6], [-INF, 3]]]


def test_a_ball_is_a_frozen_value():
    (ball,) = enclose(graph_of("sqrt(x) + pi"), [Ball(0.0, 2.0)])
    copy = pickle.loads(pickle.dumps(ball))
    assert copy == ball and len({ball, copy, Ball(ball.lo, ball.hi, SMOOTH)}) == 2
    with pytest.raises(FrozenInstanceError):
        ball.lo = 0.0


@pytest.mark.parametrize("bits", [2, 300])
def test_the_precision_that_a_user_sets_is_kept_and_changes_nothing(bits):
    graph, box = graph_of("exp(x)/3 + sqrt(x)"), np.array([[[0.1, 0.2]]])

    def answers():
        normals = np.array([[[0.7]]])
        ends = bound(graph, box, normals)["ends"]
        return enclose(graph, [Ball(0.1, 0.2)]), ends.tolist(), support(normals, box).tolist()

    usual = answers()
    with ctx.workprec(bits):
        assert answers() == usual and ctx.prec == bits
        with pytest.raises(IndexError):
            enclose(graph, [])
        assert ctx.prec == bits


@pytest.mark.parametrize("arithmetic", [FAST, CAREFUL], ids=["fast", "careful"])
@pytest.mark.parametrize("formula", ["abs(x)", "max(x, 0)", "min(x, 0)"])
def test_exactly_on_a_kink_the_value_is_continuous_and_the_slope_only_defined(arithmetic, formula):
    graph = with_derivatives(graph_of(formula), (0,), 1)
    with precision():
        _, levels = arithmetic.evaluate(graph, np.zeros((1, 1, 2)))
    assert levels.tolist() == [[CONTINUOUS, DEFINED]]


def test_a_real_power_is_not_smooth_where_its_base_is_zero():
    with precision():
        _, levels = FAST.evaluate(graph_of("x^pi"), np.zeros((1, 1, 2)))
    assert levels.tolist() == [[PARTIAL]]


def test_a_reciprocal_is_smooth_below_zero():
    assert enclose(graph_of("1/x"), [Ball(-2.0, -1.0)]) == [Ball(-1.0, -0.5, SMOOTH)]


def test_zero_times_an_unbounded_ball_is_zero_in_either_order():
    zero, line = Ball(0.0, 0.0), Ball(-INF, INF)
    assert zero * line == line * zero == zero
