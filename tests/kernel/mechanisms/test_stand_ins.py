"""How far one graph is from another, and mechanisms whose places are in a stand-in."""

import numpy as np
import pytest
from attrs import evolve
from by_hand import accepted, altered, problem, rejection
from rigging import TURN, block, claimed, tube

from verirange.base import quotas
from verirange.base.errors import InvalidCertificate
from verirange.floats import evaluate
from verirange.kernel.mechanisms import stand_ins
from verirange.model.graph import Graph, Node

LIMITS = {"a": "-3, 5", "b": "-0.1, 0.2", "c": "-7, -6"}


def likeness(first, second, order=(0, 1, 2)):
    f, g = (problem(x, **LIMITS) for x in (first, second))
    return stand_ins.likeness(f.graph, g.graph, order, f.variables)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("cos(a + b)", "cos(a)*cos(b) - sin(a)*sin(b)"),
        ("sin(a - 2*c + 0.3)", "sin(a + 0.3)*cos(2*c) - cos(a + 0.3)*sin(2*c)"),
        ("sin(a); cos(a)", "2*sin(a/2)*cos(a/2); 1 - 2*sin(a/2)^2"),
        ("sin(3*a)*cos(5*a)", "(sin(8*a) + sin(-2*a))/2"),
        ("cos(5*a)*sin(3*a)", "(sin(8*a) - sin(2*a))/2"),
        ("sin(a*pi/180)", "sin(a/180*pi)"),
        ("(a + sin(b))^3*c", "c*(a^3 + 3*a^2*sin(b) + 3*a*sin(b)^2 + sin(b)^3)"),
        ("-(a + cos(b))*(cos(c) + b)/sqrt(2)", "sqrt(0.5)*(-b - cos(c))*(cos(b) + a)"),
        ("a/(-pi) + (1/(1 + pi))^0*abs(1 - pi)", "(b/pi)^0*pi - 1 - a/pi"),
        ("sin(a)^2 + cos(a)^2 - 1; b", "0; b*(sin(c)^2 + cos(c)^2)"),
    ],
)
def test_the_same_function_is_at_no_distance_to_speak_of(first, second, order):
    assert max(likeness(first, second, order).distances) < 1e-20


def random_formula(rng, depth):
    if not depth:
        a, b, c, d = rng.integers(-4, 5, 4) / rng.choice([1, 2, 10], 4)
        angle = f"({a})*a + ({b})*b + ({c})*c + ({d})"
        return rng.choice([f"sin({angle})", f"cos({angle})", "a", "b", "c", f"({d})"])
    first, second = (random_formula(rng, depth - 1) for _ in range(2))
    return f"({first} {rng.choice([*'+-*'])} {second})"


@pytest.mark.parametrize("seed", range(20))
def test_no_two_values_are_further_apart_than_the_distance(seed):
    rng = np.random.default_rng(seed)
    shared, own = random_formula(rng, 3), random_formula(rng, seed % 3)
    [distance] = likeness(f"{shared} + {own}", shared, tuple(rng.permutation(3).tolist())).distances
    points = rng.uniform([-3, -0.1, -7], [5, 0.2, -6], (1000, 3))
    assert abs(evaluate(problem(own, **LIMITS).graph, points)).max() <= distance < 1e6


@pytest.mark.parametrize(
    ("first", "second", "least"),
    [("a", "0", 5), ("c^2", "0", 49), ("sin(a)", "-sin(a)", 2), ("sin(a) + cos(a) + 1", "0", 2.41)],
)
def test_a_distance_that_is_attained(first, second, least):
    assert least <= likeness(first, second).distances[0] <= 2 * least


def test_one_output_that_is_too_far_off_is_enough():
    with pytest.raises(InvalidCertificate, match="it is not shown to be near"):
        likeness("a; a*exp(1000)", "a; a")


def test_a_rate_that_is_rounded_to_nothing_still_counts():
    assert likeness("sin(a/2^170)*2^170", "0").distances[0] >= 5


@pytest.mark.parametrize(
    ("formula", "periodic"),
    [
        ("sin(a + 2*b)*cos(c/2)^2", {0, 1, 2}),
        ("sin(a/2) + b + cos(c)", {2}),
        ("a*sin(a/2^160) + sin(b) + sin(c)", {1, 2}),
        ("a*sin(a) + cos(b + b/2^200)", {2}),
    ],
)
def test_which_variables_have_the_period_of_a_turn(formula, periodic):
    assert likeness(formula, "0").periodic == likeness("0", formula).periodic == periodic


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("a + (2*b - b - b)*sqrt(-pi)", "a constant may be undefined"),
        ("a/(b + 1)", "it divides by what is no constant"),
        ("a + (2*b - b - b)/sin(pi)", "it may divide by 0"),
        ("sin(a*b)", "an angle is not affine"),
        ("sin(a^2)", "an angle is not affine"),
        ("cos(sin(a))", "an angle is not affine"),
        ("cos((sin(a) + 1)*b)", "an angle is not affine"),
        ("sin(a*2^64)", "an angle turns too fast"),
        ("abs(a)", "it cannot multiply out abs"),
        ("a^-2", "it cannot multiply out powi"),
        ("a/(pi - 4*atan(1))^2", "it may divide by 0"),
    ],
)
def test_what_cannot_be_compared(formula, reason):
    with pytest.raises(InvalidCertificate, match=reason):
        likeness(formula, "a")


@pytest.mark.parametrize(
    ("formula", "reason"),
    [("(a + b + c + 1)^9000", "multiply out"), ("(a + 1)^40*b + (a + 2)^40*c", "compare")],
)
def test_too_much_work(formula, reason, monkeypatch):
    monkeypatch.setattr(quotas, "EXPANSION", 80_000)
    monkeypatch.setattr(stand_ins, "_PRODUCTS_PER_WORK", 1e-3)
    with pytest.raises(InvalidCertificate, match=f"it takes too much work to {reason}"):
        likeness(formula, "a")


# A mechanism with a stand-in

CUBE, TUBE = block(pieces=8), tube()
MIDDLE, ASIDE = (0.01, 0.023, 0, 0.9), (3.5, 0, 0, 2.4)


def standing_in(rigged, outputs, limits, **balls):
    certificate = claimed(rigged, **balls)
    certificate = altered(certificate, "claim.mechanism.stand_in", rigged.system.graph)
    return evolve(certificate, subject=problem(outputs, **limits))


def for_cube(outputs, **balls):
    return standing_in(CUBE, outputs, dict.fromkeys("abcd", "-1, 1"), **balls)


def test_the_balls_are_those_of_the_problem_itself():
    same, moved = "(a + b) - b; b*(sin(d)^2 + cos(d)^2); c", "a*9/8; b; c"
    assert accepted(for_cube(same, inside=[MIDDLE], outside=[ASIDE]))
    assert rejection(for_cube(moved, outside=[ASIDE])).endswith("it may hold a value")
    assert rejection(for_cube("a; b; c*7/8", inside=[MIDDLE])).endswith("not reach all of it")


def test_values_that_are_far_from_the_stand_in_leave_the_grid():
    reason = rejection(for_cube("a; b; c + 5*d"))
    assert reason == "stage 0, joint 2, its values may leave the grid"


def test_a_problem_that_jumps_however_little():
    reason = rejection(for_cube("a + sign(a)/2^60; b; c", inside=[MIDDLE]))
    assert reason.startswith("stage 0, its stand-in, it cannot multiply out")


def test_a_box_may_cross_the_end_of_a_turn_only_if_the_problem_repeats():
    """The second has a slit at t = ±π, in which the ball lies."""
    limits, box = {"r": "1, 2", "t": TURN, "h": "-0.5, 0.5"}, [(0, 48), (36, 60), (0, 48)]
    balls = {"inside": [(-1.5, 0.01, 0.02, 0.3)], "box": box}
    whole, slit = (f"r*cos(t); r*sin(t) + {x}/1000; h" for x in ("sin(t)", "sin(t/2)"))
    assert accepted(standing_in(TUBE, whole, limits, **balls))
    reason = rejection(standing_in(TUBE, slit, limits, **balls))
    assert reason.endswith("the problem's formulas may not repeat with a joint's turn")


@pytest.mark.parametrize(
    "graph",
    [
        Graph(CUBE.system.graph.nodes, (0, 1)),
        Graph((*CUBE.system.graph.nodes, Node("var", value=4)), (0, 1, 2)),
        Graph((*CUBE.system.graph.nodes, Node("neg", (3,))), (0, 1, 2)),
    ],
)
def test_a_stand_in_that_is_no_graph_of_the_problem(graph):
    certificate = altered(for_cube("a; b; c"), "claim.mechanism.stand_in", graph)
    assert rejection(certificate).startswith("stage 0, its stand-in, ")
