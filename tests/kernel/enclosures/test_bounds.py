"""The bound primitive is sound on generated formulas, whichever of its forms decides."""

from fractions import Fraction

import numpy as np
import oracle
import pytest
from drawing import boxes, examples, formulas, graph_of, points, rngs
from hypothesis import example, given
from hypothesis import strategies as st

from verirange.kernel.enclosures.ball import DEFINED, EMPTY
from verirange.kernel.enclosures.bounds import bound, bound_carefully
from verirange.kernel.enclosures.evaluator import Evaluator

FORMS = (bound, bound_carefully)
ROUGH = (
    "abs(x) - x/2",
    "abs(x - y)*x",
    "max(x, y) - min(x, -y)",
    "max(x, 0)^2 - x",
    "abs(abs(x) - 0.005) + y",
    "min(x, x) - y",
    "sqrt(abs(x)) - x",
    "sqrt(x^2 + y^2) - x",
    "sqrt(x*y) + x",
    "x^1.5 - x*y",
    "abs(x)^(y + 1) - x",
    "asin(1 - x^2) + x",
    "atan2(y, x - 1) + y",
    "atan2(abs(y), x - 1) + x",
    "atan2(-abs(y), x - 1) - y",
    "atan(1/x) + x",
    "atan(tan(x + pi/2)) - x",
    "x + 0*log(y)",
)

weights = st.sampled_from((1.0, -1.0, 0.0, 0.1, -3.0, 1e-200, 1e200))
directions = st.lists(weights, min_size=2, max_size=2)
cases = st.integers(1, 4).flatmap(lambda m: st.tuples(formulas(m, 2), boxes(m)))


def functional(normal, values):
    """a·f, in which a root of weight 0 takes no part. None stands for undefined."""
    terms = [(Fraction(a), y) for a, y in zip(normal, values, strict=True) if a]
    return None if any(y is None for _, y in terms) else sum(a * y for a, y in terms)


def assert_bounds_hold(graph, box, normals, at):
    samples = list(oracle.evaluated(graph, at))
    for form in FORMS:
        found = form(graph, box[None], np.array([normals]))[0]
        for point, values in samples:
            for value, level in zip(values, found["regularity"], strict=True):
                assert level < DEFINED if value is None else level > EMPTY, (form, point)
            for normal, (lo, hi) in zip(normals, found["ends"].tolist(), strict=True):
                value = functional(normal, values)
                assert value is None or lo <= value <= hi, (form, point, normal)


def assert_trends_hold(graph, box, normal, at):
    for form in FORMS:
        trend = form(graph, box[None], np.array([[normal]]))["trend"][0].tolist()
        for axis in np.flatnonzero(trend):
            for point in at:
                stops = (box[axis, 0], point[axis], box[axis, 1])
                line = [(*point[:axis], x, *point[axis + 1 :]) for x in stops]
                along = [
                    trend[axis] * functional(normal, y) for _, y in oracle.evaluated(graph, line)
                ]
                assert along == sorted(along), (form, axis, point)


def assert_extremes_hold(graph, box, normal, at):
    values = [functional(normal, y) for _, y in oracle.evaluated(graph, at)]
    for careful in (False, True):
        arguments = np.array([box, box]), np.array([normal, normal]), np.array([-1, 1])
        best, narrowed = Evaluator().extreme(graph, *arguments, careful=careful)
        least, most = best.tolist()
        assert all(-least <= value <= most for value in values if value is not None)
        assert ((box[:, :1] <= narrowed) & (narrowed <= box[:, 1:])).all()


@examples(1.5)
@given(cases, st.lists(directions, min_size=1, max_size=2), rngs)
def test_bounds_hold_every_value(case, normals, rng):
    texts, box = case
    assert_bounds_hold(graph_of(*texts), box, normals, points(box, rng, 6))


@given(cases, directions, rngs)
def test_trends_and_extremes_hold(case, normal, rng):
    graph, box = graph_of(*case[0]), case[1]
    assert_trends_hold(graph, box, normal, points(box, rng, 1))
    assert_extremes_hold(graph, box, normal, points(box, rng, 5))


@pytest.mark.parametrize("formula", ROUGH)
def test_kinks_poles_and_cuts_do_not_mislead_it(formula):
    graph, step = graph_of(formula), 2.0**-7
    sides = [(-step, 2 * step), (0.0, step), (-step, 0.0)]
    for box in (np.array([x, y]) for x in sides for y in [*sides, (0.0, 0.0)]):
        marks = [[k * step for k in (-1, 0, 0.5, 1, 2) if lo <= k * step <= hi] for lo, hi in box]
        at = [(x, y) for x in marks[0] for y in marks[1]]
        assert_bounds_hold(graph, box, [[1.0]], at)
        assert_trends_hold(graph, box, [1.0], at)
        assert_extremes_hold(graph, box, [1.0], at)


@examples(0.5)
@given(formulas(2, 2), st.lists(st.tuples(boxes(2), directions), min_size=2, max_size=5))
@example(["sqrt(x)", "abs(y)"], [(np.array([[x, 1.0], [x, 1.0]]), [1, 1]) for x in (-1, 0.5, 1)])
def test_a_row_does_not_depend_on_its_batch_or_on_being_remembered(texts, rows):
    graph, batch = graph_of(*texts), np.array([box for box, _ in rows])
    normals = np.array([[normal] for _, normal in rows], dtype=float)
    alone = np.concatenate([bound(graph, batch[[i]], normals[[i]]) for i in range(len(rows))])
    evaluator = Evaluator(remember=True)
    evaluator.bound(graph, batch[::2], normals[::2])
    for together in (bound(graph, batch, normals), evaluator.bound(graph, batch, normals)):
        for name in ("ends", "regularity", "trend"):
            assert (together[name] == alone[name]).all()
