"""What is proved is also close to the truth. A failure here costs accuracy, never soundness."""

import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
from drawing import examples, graph_of
from hypothesis import given
from hypothesis import strategies as st

import verirange as vr
from verirange import testing
from verirange.kernel.enclosures.ball import (
    CONTINUOUS,
    DEFINED,
    EMPTY,
    PARTIAL,
    SMOOTH,
    Ball,
    enclose,
)
from verirange.kernel.enclosures.bounds import bound, bound_carefully
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.model.primitives import PRIMITIVES

PATIENT = {"time_limit": 120}


@pytest.mark.parametrize("formula", [*(f"{name}(x)" for name in PRIMITIVES), "x^3", "x^-2", "1/x"])
def test_a_monotone_piece_is_enclosed_to_a_few_doubles(formula):
    graph = graph_of(formula)
    (ball,) = enclose(graph, [Ball(0.3, 0.7)])
    ends = sorted(oracle.values(graph, [x])[0] for x in (0.3, 0.7))
    assert [ball.lo, ball.hi] == pytest.approx(list(map(float, ends)), rel=2**-48, abs=0)


@pytest.mark.parametrize(
    ("formula", "box", "regularity"),
    [
        ("tan(x)", [(-1.57, 1.57)], SMOOTH),
        ("log(x)", [(5e-324, 1)], SMOOTH),
        ("abs(x)", [(0.5, 1)], SMOOTH),
        ("asin(x)", [(-1, 1)], CONTINUOUS),
        ("x^1.5", [(0, 1)], CONTINUOUS),
        ("sqrt(1 - x^2)", [(-1, 1)], CONTINUOUS),
        ("atan2(x, y)", [(0, 1), (-2, -1)], CONTINUOUS),
        ("atan2(x, y)", [(-1, 1), (-2, -1)], DEFINED),
        ("sqrt(x)", [(-1, 0)], PARTIAL),
        ("log(x)", [(-1, 0)], EMPTY),
    ],
)
def test_regularity_is_recognised(formula, box, regularity):
    found = bound(graph_of(formula), np.array([box], dtype=float), np.ones((1, 1, 1)))
    assert found["regularity"].item() == regularity


@pytest.mark.parametrize(("form", "power"), [(bound, 3), (bound_carefully, 2)])
def test_the_excess_of_a_form_shrinks_with_its_order(form, power):
    graph = graph_of("exp(x)", "x")

    def excess(radius):
        found = form(graph, np.array([[[-radius, radius]]]), np.array([[[1.0, -1.0]]]))
        return found["ends"][0, 0, 1] - (math.exp(radius) - radius)

    assert 0 < excess(2**-8) < 1.1 * excess(2**-7) / 2**power


def test_a_direction_is_applied_before_the_radii_so_that_slopes_cancel():
    box, normals = np.array([[[0.0, 1.0], [0.0, 1.0]]]), np.array([[[2.0, -1.0]]])
    found = bound(graph_of("x + y", "2*x + 2*y"), box, normals)
    assert found["ends"].tolist() == [[[0, 0]]]


@pytest.mark.parametrize("careful", [False, True])
def test_a_monotone_function_is_bounded_at_a_corner_even_across_a_kink(careful):
    graph, boxes = graph_of("3*x - abs(x) - y*(4 - y)"), np.array([[[-1.0, 1.0], [0.0, 1.0]]] * 2)
    best, at = Evaluator().extreme(
        graph, boxes, np.ones((2, 1)), np.array([1, -1]), careful=careful
    )
    assert best.tolist() == [2, 7]
    assert at.tolist() == [[[1, 1], [0, 0]], [[-1, -1], [1, 1]]]


@pytest.mark.parametrize("kind", [{}, {"constraints": True}, {"disturbances": True}], ids=str)
@examples(0.05)
@given(data=st.data())
def test_the_gap_closes_on_a_known_range(kind, data):
    known = data.draw(testing.known_ranges(**kind))
    result = vr.range_of(known.problem, 0.2, **PATIENT)
    assert (result.stopped, result.outputs) == ("gap", known.problem.outputs)
    assert result.gap <= 0.2 and result.volume.lo >= 0.8 * known.volume


@examples(0.1)
@given(testing.known_ranges())
def test_bounds_reach_their_tolerance_on_a_known_range(known):
    result = vr.bounds(known.problem, 1e-3, **PATIENT)
    assert result.stopped == "tolerance"
    for least, most in ((found.min, found.max) for found in result.outputs.values()):
        assert max(least.hi - least.lo, most.hi - most.lo) <= 1e-3 * (most.hi - least.lo)


def test_bounds_try_the_corner_at_which_a_monotone_leaf_ends():
    limits = {"x": (0, 2), "y": (0, 0.5), "z": (1e6, 2e6)}
    problem = vr.Problem.trace(lambda x, y, z: ((x * y + 1000) * 3, z / 1e6 - x * y + 1), limits)
    assert vr.bounds(problem, 1e-3, **PATIENT).stopped == "tolerance"


@examples(0.1)
@given(testing.known_ranges().filter(lambda known: known.hull))
def test_questions_with_room_to_spare_are_decided(known):
    def grown(share):
        return [(lo - (hi - lo) * share, hi + (hi - lo) * share) for lo, hi in known.hull]

    wide, small = grown(Fraction(1, 10)), grown(Fraction(-1, 10))
    middle = [(lo + hi) / 2 for lo, hi in known.hull]
    beside = [(hi, hi + hi - lo) for lo, hi in wide]
    for ask, yes, no in [
        (vr.within, wide, small),
        (vr.avoids, beside, wide),
        (vr.contains, middle, wide),
    ]:
        assert ask(known.problem, yes, **PATIENT).verdict == "proved"
        assert ask(known.problem, no, **PATIENT).verdict == "refuted"
