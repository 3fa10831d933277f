"""Programs, balls and forms, against the oracle's exact values at points."""

from fractions import Fraction
from itertools import product

import drawing
import numpy as np
import oracle
import pytest
from drawing import examples, graph_of, rngs
from hypothesis import given
from hypothesis import strategies as st

from verirange.kernel.affine.aims import Aim, Tops, premises, tops
from verirange.kernel.affine.forms import run
from verirange.kernel.affine.numbers import ARB
from verirange.kernel.affine.programs import program_of
from verirange.kernel.claims import Quotient
from verirange.kernel.enclosures.ball import DEFINED, EMPTY, precision
from verirange.model.primitives import PRIMITIVES
from verirange.search.intervals import FLOATS

CANCELLING = [
    "x*y/y - x",
    "1/(1/x) + y",
    "x^2*x^-1*y",
    "(x/y)^-2*x",
    "(x/y)^0 + x",
    "sqrt(x) - sqrt(x) + y",
    "(log(x) - log(x) + 2)*(y + 1)",
    "(x - x)*tan(y)",
    "y/(x + y - x - y)",
    "where(x <= 0, y, log(x)*y/y)",
    "where(x <= y, 1/(x - y) - 1/(x - y), sqrt(y))",
    "y/(1 + exp(x)) + exp(y)/(exp(y) + 1) + exp(x)/(2 + exp(x)) + exp(x)/(1 + exp(y))",
    " + ".join(f"{k}*(x + {k})*y" for k in range(1, 20)),
    "*".join(f"(x + y/{k})" for k in range(1, 11)) + "/(x + y)",
    "(1e-200*x + 1e200*y)*(3*x)^400",
]
STEP = Fraction(1, 2**1500)
BOXES = [[(-1, 1), (-1, 1)], [(0, 2), (0.5, 1)], [(-2, -1), (0, 3)], [(0.25, 0.5), (0.75, 0.875)]]


def exactly(number):
    """The ends of an Arb number, or None."""
    if not number.is_finite():
        return None
    middle, radius = (m * Fraction(2) ** e for m, e in map(_pair, (number.mid(), number.rad())))
    return middle - radius, middle + radius


def _pair(number):
    mantissa, exponent = map(int, number.man_exp())
    if abs(exponent) > 40_000:
        raise oracle.TooLarge
    return mantissa, exponent


def assert_form_holds(form, box, point, value):
    try:
        numbers = [exactly(x) for x in (form.centre[0], form.error[0], *form.slopes[:, 0])]
    except oracle.TooLarge:
        return
    if None in numbers:
        return
    (lo, hi), (_, error), *slopes = numbers
    for (a, b), x, slope in zip((map(Fraction, side) for side in box), point, slopes, strict=True):
        terms = [end * ((2 * x - a - b) / (b - a) if a < b else 0) for end in slope]
        lo, hi = lo + min(terms), hi + max(terms)
    assert lo - error <= value <= hi + error


def values_on(graph, box, constraints=0, quotients=(), numbers=ARB):
    """The program, its roots' values, and their slopes' by each variable."""
    program = program_of(graph, constraints, quotients, sloped=True)
    boxes = np.array([box], dtype=float)
    with precision():
        slopes = {j: run(numbers, program, boxes, own) for j, own in program.slopes.items()}
        return program, run(numbers, program, boxes, program.roots), slopes


def assert_sound(graph, box, points, constraints=0, quotients=()):
    """Returns how many of the points count."""
    program, roots, slopes = values_on(graph, box, constraints, quotients)
    weights = np.arange(1.0, constraints + 1)[None] / 2
    with precision():
        highest = {sign: tops(ARB, roots, sign, weights)[0] for sign in (-1, 1)}
        moves = [
            (axis, way)
            for axis, way in product(slopes, (-1, 0, 1))
            if premises(program, roots, slopes[axis], 1, axis, np.array([way])).all()
        ]
    counted = 0
    for point, values in oracle.evaluated(graph, points):
        if not constraints and values[0] is None:
            assert roots[0].balls.regularity[0] < DEFINED
        if None in values or any(g > 0 for g in values[1 : 1 + constraints]):
            continue
        counted += 1
        assert all(sign * values[0] <= top for sign, top in highest.items())
        for ((ends, regularity), form), value in zip(roots, values, strict=True):
            assert regularity[0] != EMPTY and float(ends[0, 0]) <= value <= float(ends[1, 0])
            assert_form_holds(form, box, point, value)
        for axis, way in moves:
            assert_move_is_no_worse(graph, constraints, point, values[0], axis, way)
    return counted


def assert_move_is_no_worse(graph, constraints, point, height, axis, way):
    steps = [way * STEP] if way else [-STEP, STEP]
    moved = [[x + step * (i == axis) for i, x in enumerate(point)] for step in steps]
    found = [values for _, values in oracle.evaluated(graph, moved)]
    assert all(None not in x and all(g <= 0 for g in x[1 : 1 + constraints]) for x in found)
    if way:
        assert all(values[0] > height for values in found)
    elif len(found) == 2:  # the oracle's last bits are far below this, and a bend far above
        assert abs(found[0][0] + found[1][0] - 2 * height) <= STEP**2 / 2**200 * (1 + abs(height))


@examples(0.5)
@given(drawing.formulas(2), drawing.boxes(2), rngs)
def test_balls_and_forms_hold_every_value(formulas, box, rng):
    assert_sound(graph_of(*formulas), box.tolist(), drawing.points(box, rng, 6))


@examples(0.3)
@given(drawing.formulas(2, roots=2), drawing.boxes(2, tame=True), st.sampled_from("+-"), rngs)
def test_under_constraints_they_hold_every_value_that_counts(formulas, box, sign, rng):
    f, g = formulas
    graph = graph_of(f"({f})*(1 - 2*({g}))", f"{sign}3*({g}) - 1", f"{sign}x - y/2")
    assert_sound(graph, box.tolist(), drawing.points(box, rng, 8), constraints=2)


def grid(box):
    sides = [[Fraction(lo) + Fraction(hi - lo) * k / 4 for k in range(5)] for lo, hi in box]
    return [(x, y) for x in sides[0] for y in sides[1]]


@pytest.mark.parametrize("formula", CANCELLING, ids=range(len(CANCELLING)))
def test_collecting_keeps_values_and_domains(formula):
    graph = graph_of(formula)
    for box in BOXES:
        assert_sound(graph, box, grid(box))
    for point in grid(BOXES[0]):
        _, [root], _ = values_on(graph, [(x, x) for x in point])
        assert (root.balls.regularity[0] == EMPTY) == (oracle.values(graph, point) == [None])


@pytest.mark.parametrize(
    "formula",
    [
        *(f"{name}(x*y) - x" for name in PRIMITIVES),
        *("x^y - x", "x^1.5 - x", "2^x - x", "x^3 - x^-2", "atan2(x, y) - x", "hypot(x, y) - x"),
        *("abs(x - 1/3) - x", "max(x, y/2) - x", "min(x, 1/3) - x", "where(x <= y, x, y) - x*y"),
    ],
)
def test_each_operation_has_a_form_of_second_order_that_floats_imitate(formula):
    graph, errors = graph_of(formula), []
    for box in BOXES:
        assert_sound(graph, box, grid(box)[::2])
        ours, theirs = (values_on(graph, box, numbers=x)[1][0].balls for x in (ARB, FLOATS))
        assert ours.regularity == theirs.regularity
        assert ours.ends == pytest.approx(theirs.ends, rel=1e-6, abs=1e-9)
    for side in (2.0**-8, 2.0**-12):
        _, [root], _ = values_on(graph, [(0.5, 0.5 + side), (0.75, 0.75 + side)])
        errors.append(float(root.form.error[0]))
    assert errors[1] <= errors[0] / 200 + 1e-15


@pytest.mark.parametrize(
    ("formula", "at", "order", "least", "most"),
    [
        ("sin(x)/x", 0, 1, 0.5, 1),
        ("(exp(x) - 1)/x", 0, 1, 0.3, 3),
        ("min(max(4*x, -1), 1)/x", 0, 1, 0, 4),
        ("(1 - cos(x))/x^2", 0, 2, 0.25, 0.5),
        ("sin(x*y)/x", 0, 1, -1, 1),
        ("(x^2 - 1)/(x - 1)", 1, 1, -2, 2),
    ],
)
def test_a_quotient_is_bounded_through_zero_over_zero(formula, at, order, least, most):
    graph = graph_of(formula)
    x = graph.nodes.index(graph_of("x").nodes[0])
    quotients = (Quotient(graph.roots[0], x, float(at), order),)
    assert all(assert_sound(graph, box, grid(box), quotients=quotients) for box in BOXES)
    _, [root], _ = values_on(graph, BOXES[0], quotients=quotients)
    assert least <= root.balls.ends[0, 0] and root.balls.ends[1, 0] <= most


def test_a_row_does_not_depend_on_the_others():
    graph = graph_of("x*y/(x + y) + sqrt(x)*y^2 + (1/x)*y", "x - y", "log(y) - x", "2*x - 3")
    boxes = np.array([*BOXES, [(1, 2), (1, 2)], [(1.75, 2), (1, 2)], [(1, 1.5), (0, 2)]], float)
    weights = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [2, 0, 1], [3, 0, 0], [0] * 3, [1, 0, 0]])
    ask = Tops(Aim(3, (), 1))
    alone = [ask(graph, boxes[[row]], weights[[row]] * 1.0).item() for row in range(len(boxes))]
    assert ask(graph, boxes, weights * 1.0).tolist() == alone


@pytest.mark.parametrize("formula", ["pi", "pi*x - 1/3*x + (x - x + 1/3)*sqrt(y)^0"])
def test_a_constant_is_rounded_outward(formula):
    assert assert_sound(graph_of(formula), [(1, 1), (1, 1)], [(1, 1)])


def test_forms_hold_across_a_jump_and_beside_a_pole():
    box = [(0, 1), (0, 1)]
    for formula in ("where(x <= 0, y, y + 1/8) + where(x <= y, x, x - 1/8)", "(1/x)*y + (-x)^-2"):
        assert assert_sound(graph_of(formula), box, grid(box))


@pytest.mark.parametrize(
    ("formula", "box", "error"),
    [
        ("x^1.5", [(1, 2), (0, 1)], 3 / 64),  # a chord, where a tangent has three times that
        ("where(x <= 0, y, x + y)", [(1, 2), (0, 1)], 0),
        ("where(x <= 0, y, x + y)", [(-2, -1), (0, 1)], 0),
        ("max(x, 0)", [(-0.25, 2), (0, 1)], 9 / 16),  # a tangent across the kink
    ],
)
def test_a_form_is_as_close_as_its_rule_allows(formula, box, error):
    _, [root], _ = values_on(graph_of(formula), box)
    assert float(root.form.error[0]) <= error + 1e-12


def test_a_constraint_of_weight_zero_need_not_be_bounded():
    graph = graph_of("x + y", "log(x) - 1", "x + 2*y - 1.5")
    boxes, weights = np.array([[(0, 1), (0, 1)]] * 2, float), np.array([[0, 0.5], [1, 0]])
    assert Tops(Aim(2, (), 1))(graph, boxes, weights)["top"][0] == 1.25


def program_for(formula):
    return program_of(graph_of(formula), 0, (), sloped=False)


@pytest.mark.parametrize(
    ("formula", "operations"),
    [
        ("x*y + x^2 - y*x - x*x + y", []),
        ("x*x*x/y*(1/y)", ["powi", "powi", "mul"]),
        ("1/(1 + exp(x))", ["sum", "sigmoid"]),
        ("exp(x)/(exp(x) + 1)", ["sigmoid"]),
        ("((x^100)^100)^2", ["powi", "powi"]),  # collected, these would pass what is cheap
        ("(x^100)^100*y*x", ["powi", "mul", "mul"]),
        ("(3*x)^400", ["sum", "powi"]),
        ("1e100*(1e100*x) + x", ["sum", "sum"]),
    ],
)
def test_what_is_collected(formula, operations):
    program = program_for(formula)
    steps = [program.steps[i].node.op for i in program.needed_by(program.roots)]
    assert [op for op in steps if op != "var"] == operations


def test_a_long_sum_or_product_is_collected_in_parts():
    long_sum = program_for(" + ".join(f"sin({k}*x)" for k in range(1, 60)))
    assert max(len(step.node.args) for step in long_sum.steps) < 20
    long_product = program_for("*".join(f"(x + {k})" for k in range(60, 0, -1)) + "*x" * 60)
    assert len(long_product.steps) < 600


@pytest.mark.parametrize(("formula", "bent"), [("x*sin(y)", {1}), ("(x + y)*x", {0})])
def test_a_product_is_bent_where_a_factor_is_or_both_read(formula, bent):
    program = program_for(formula)
    assert program.facts[program.roots[0]].bent == bent
