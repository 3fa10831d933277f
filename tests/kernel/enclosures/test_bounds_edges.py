"""Each form of the bound primitive, and the evaluator, give all that they should.

test_bounds.py shows that they claim no more than is true. Stored certificates rely on no less.
"""

import math

import numpy as np
import pytest
from drawing import graph_of

from verirange.kernel.enclosures import bounds
from verirange.kernel.enclosures.ball import CONTINUOUS, INF, PARTIAL, SMOOTH
from verirange.kernel.enclosures.bounds import bound, bound_carefully, free_variables
from verirange.kernel.enclosures.evaluator import Evaluator, serially
from verirange.model.graph import Graph, Node

NEAR = {"rel": 2**-20, "abs": 2**-20}
"""Arb's radii have 30 bits."""
ONE = (-1, 1)


def bounded(form, formulas, box, *normals):
    directions = np.array([normals or [[1]]], dtype=float)
    return form(graph_of(*formulas.split(";")), np.array([box], dtype=float), directions)[0]


@pytest.mark.parametrize(
    ("form", "formula", "box", "ends"),
    [
        # The natural form is the tighter one.
        (bound_carefully, "x^2", [(1, 3)], (1, 9)),
        (bound, "sqrt(x)", [(0, 4)], (0, 2)),
        # The mean-value form: f(c) + f'(box)·(box - c).
        (bound_carefully, "x*(4 - x)", [(1.5, 2.5)], (3.5, 4.5)),
        (bound, "abs(x) - x", [(-1, 3)], (-3, 4)),
        (bound, "abs(x) + 4*y - 3*y", [ONE, (1, 3)], (0, 4)),
        # The second-order form, which is exact for these.
        (bound, "x*(4 - x)", [(1, 3)], (3, 4)),
        (bound, "(x + 1)*(y + 1) - x - y", [ONE, (-2, 2)], (-1, 3)),
        (bound, "x*(2 - x) + y*(2 - y) + z*(2 - z)", [(0, 2)] * 3, (0, 3)),
    ],
)
def test_the_best_form_decides(form, formula, box, ends):
    assert bounded(form, formula, box)["ends"][0] == pytest.approx(ends, **NEAR)


@pytest.mark.parametrize("form", [bound, bound_carefully])
def test_only_the_natural_form_serves_across_a_jump(form):
    found = bounded(form, "atan2(x, -1)", [(-0.125, 0.25)])
    assert found["ends"][0] == pytest.approx((-math.pi, math.pi), **NEAR)


@pytest.fixture
def expansions(monkeypatch):
    """For each expansion, its free variables and its columns on the box and at the centre."""
    seen, expand = [], bounds.expand

    def spy(arithmetic, graph, free, *more):
        form = expand(arithmetic, graph, free, *more)
        seen.append((free.tolist(), form.on_box.shape[2], form.at_centre.shape[2]))
        return form

    monkeypatch.setattr(bounds, "expand", spy)
    return seen


@pytest.mark.parametrize(
    ("formula", "directions", "expected"),
    [
        ("y^2", 1, ([1], 3, 2)),
        ("x*y*z", 1, ([0, 1, 2], 10, 4)),
        ("x*y*z*v", 1, ([0, 1, 2, 3], 5, 1)),
        ("x*y", 0, ([], 1, 1)),
    ],
)
def test_the_second_order_serves_up_to_three_variables_that_matter(
    expansions, formula, directions, expected
):
    bound(graph_of(formula), np.tile([1.0, 2.0], (1, 4, 1)), np.ones((1, directions, 1)))
    assert expansions == [expected]


@pytest.mark.parametrize(("nodes", "expected"), [(1000, ([0], 3, 2)), (1001, ([0], 2, 1))])
def test_the_second_order_serves_up_to_a_thousand_nodes(expansions, nodes, expected):
    chain = [Node("var", (), 0), *(Node("neg", (i,)) for i in range(nodes - 1))]
    bound(Graph(tuple(chain), (nodes - 1,)), np.array([[[1.0, 2.0]]]), np.ones((1, 1, 1)))
    assert expansions == [expected]


@pytest.mark.parametrize("form", [bound, bound_carefully])
def test_each_direction_takes_the_best_form_that_its_own_roots_allow(form):
    normals = [[1, 0, 0], [0, 0, 1], [2, 0, -3]]
    found = bounded(form, "3*x - 2*x;sqrt(x);x", [(-1, 4)], *normals)
    assert found["ends"].tolist() == [[-1, 4], [-1, 4], [-4, 1]]
    assert found["regularity"].tolist() == [SMOOTH, PARTIAL, SMOOTH]


def test_a_kink_in_a_root_without_weight_leaves_the_second_order_form():
    found = bounded(bound, "x*(4 - x);abs(x - 2)", [(1, 3)], [1, 0], [0, 1])
    assert found["ends"].ravel() == pytest.approx([3, 4, 0, 1], **NEAR)
    assert found["regularity"].tolist() == [SMOOTH, CONTINUOUS]


def test_one_infinite_end_is_enough_to_bound_carefully():
    found = bounded(bound, "exp(x);x", [(0, 1000)], [1, 0], [0, 1])
    assert found["ends"].tolist() == [[1, INF], [0, 1000]]


@pytest.mark.parametrize(
    ("formula", "side", "trend"),
    [
        ("x^2", (0, 1), 1),
        ("x^2", (-1, 0), -1),
        ("x^2", ONE, 0),
        ("2*x + abs(x)", ONE, 1),
        ("atan2(x, -1)", ONE, 0),
    ],
)
def test_a_trend_needs_continuity_and_a_slope_that_never_changes_sign(formula, side, trend):
    assert bounded(bound_carefully, formula, [side])["trend"].tolist() == [trend]


def test_a_side_is_free_once_it_is_wider_than_rounding():
    boxes = np.array([[[1 - 2**-47, 1], [1 - 2**-46, 1], [0, 0], [0, 2**-1000]]])
    assert free_variables(boxes).tolist() == [[False, True, False, True]]


@pytest.mark.parametrize(
    ("form", "formula", "blame"),
    [
        (bound, "x^2 + 3*y^2", (0.5, 6)),
        (bound_carefully, "x^2 + 3*y^2", (2, 24)),
        (bound_carefully, "x^2 + x + 0*sqrt(y)", (3, 0)),
    ],
)
def test_blame_is_each_variables_share_of_the_looseness(form, formula, blame):
    found = bounded(form, formula, [ONE, (-2, 2)])
    assert found["blame"][0] == pytest.approx(blame, **NEAR)


def extreme(formula, box, sign, **options):
    arguments = np.array([box], dtype=float), np.ones((1, 1)), np.array([sign])
    best, narrowed = Evaluator().extreme(graph_of(formula), *arguments, **options)
    return best.item(), narrowed[0].tolist()


def test_an_extreme_pins_one_variable_after_another():
    box = [(-1, 2), (-1, 3), ONE]
    best, at = extreme("9*x + x*y + z^2", box, 1, careful=True)
    assert (best, at) == (25, [[2, 2], [3, 3], [-1, 1]])
    best, at = extreme("9*x + x*y + z^2", box, -1, careful=True)
    assert (best, at) == (12, [[-1, -1], [3, 3], [-1, 1]])


def test_an_extreme_takes_the_arithmetic_that_is_asked_for():
    assert extreme("x*(4 - x)", [(1, 3)], 1)[0] == pytest.approx(4, **NEAR)
    assert extreme("x^2", [(-1, 3)], 1, careful=True)[0] == 9


def counting(**options):
    """An evaluator, and the sizes of the chunks that it has computed."""
    sizes = []

    def mapper(f, chunks):
        sizes.extend(len(boxes) for _, boxes, *_ in chunks)
        return serially(f, chunks)

    return Evaluator(mapper, **options), sizes


@pytest.mark.parametrize(("remember", "computed"), [(True, [2, 1]), (False, [3, 2, 2])])
def test_a_remembered_row_is_computed_once(remember, computed):
    evaluator, sizes = counting(remember=remember)
    for ends in ([1, 2, 1], [2, 3], [3, 1], []):
        boxes = np.array([[0, end] for end in ends], dtype=float).reshape(-1, 1, 2)
        found = evaluator.bound(graph_of("x"), boxes, np.ones((len(ends), 1, 1)))
        assert found["ends"][:, 0, 1] == pytest.approx(ends, **NEAR)
    assert sizes == computed
    assert (evaluator.memory > 0) == remember


def test_the_memory_counts_questions_and_answers():
    evaluator, boxes, normals = Evaluator(remember=True), np.ones((1, 1, 2)), np.ones((1, 20, 1))
    found = evaluator.bound(graph_of("x"), boxes, normals)
    assert evaluator.memory >= boxes.nbytes + normals.nbytes + found.nbytes
