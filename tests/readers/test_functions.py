"""Files and traced code have one set of functions, and stored work still fits."""

import math
import re
import threading
from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest
from attrs import evolve
from drawing import graph_of, problem_of
from scipy import special

import verirange as vr
from verirange.floats import evaluate
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Graph, Node
from verirange.readers.formulas.stored import is_written_out

trace = vr.Problem.trace
BOTH_SIGNS = (-1, 1)

FUNCTIONS = {
    **{name: getattr(np, name) for name in ("log10", "log2", "exp2", "log1p", "expm1", "cbrt")},
    **{name: getattr(np, name) for name in ("asinh", "acosh", "atanh", "sinc", "sign")},
    **{name: getattr(special, name) for name in ("erf", "erfc", "exp10", "logit", "ndtr")},
    "sigmoid": special.expit,
    "scipy.special.expit": special.expit,
    "np.sinc": np.sinc,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_the_same_in_a_file_in_tracing_and_in_floats(name):
    problem = problem_of(variables={"x": (-9, 9)}, outputs={"f": f"{name}(x)"})
    assert trace(lambda x: FUNCTIONS[name](x), x=(-9, 9)) == problem
    points = np.array([-7.3, -0.6, 0, 0.3, 1.7, 5])
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[name](points)
    expected[np.isinf(expected)] = np.nan
    exact = [oracle.values(problem.graph, [x])[0] for x in points]
    for values in evaluate(problem.graph, points[:, None])[:, 0], np.array(exact, dtype=float):
        assert values == pytest.approx(expected, rel=1e-12, nan_ok=True)


def test_hypot_takes_two_arguments_or_more():
    assert trace(lambda x, y: np.hypot(x, y), x=(0, 1), y=(0, 1)).graph == graph_of("hypot(x, y)")
    assert evaluate(graph_of("hypot(x, y, z)"), np.array([2.0, 3, 6])) == pytest.approx([7])


@pytest.mark.parametrize("x", [0, 1e-9, -0.4, 1.37, 1.38, -2.6, 40.2])
def test_the_derivatives_of_sinc_in_floats(x):
    jets = with_derivatives(with_derivatives(graph_of("sinc(x)"), (0,), 2), (0,))
    expected = [float(oracle.mp.diff(oracle.mp.sincpi, x, n)) for n in (0, 1, 2, 1, 2, 3)]
    assert evaluate(jets, np.array([x])) == pytest.approx(expected, rel=1e-9, abs=1e-14)


@pytest.mark.parametrize(
    ("formula", "limits", "least", "most"),
    [
        ("asinh(x)", (-1e9, 1), math.asinh(-1e9), math.asinh(1)),
        ("expm1(x)", (1e-30, 2e-30), 1e-30, 2e-30),
        ("log1p(x)", (1e-30, 2e-30), 1e-30, 2e-30),
        ("sinc(x)", (-30, 30), -0.21723362821122166, 1),
        ("cbrt(x)", (-8, 27), -2, 3),
        ("erfc(x)", (5, 6), math.erfc(6), math.erfc(5)),
        ("sigmoid(x)", (-50, -40), special.expit(-50), special.expit(-40)),
    ],
)
def test_bounds_are_sharp_where_a_written_out_form_would_cancel(formula, limits, least, most):
    result = vr.bounds(problem_of(variables={"x": limits}, outputs={"f": formula}))
    assert result.done and not any("undefined" in note for note in result.notes)
    found = [*result["f"].min, *result["f"].max]
    assert found == pytest.approx([least, least, most, most], abs=2e-6 * (most - least), rel=0)


CONDITIONS = {
    "x < y": lambda x, y: x < y,
    "x <= y": lambda x, y: x <= y,
    "x > y": lambda x, y: x > y,
    "x ≥ y": lambda x, y: x >= y,
    "x == y": lambda x, y: x == y,
    "x != y": lambda x, y: x != y,
    "-1 < x <= y < 1": lambda x, y: (x > -1) & (x <= y) & (y < 1),
    "x > 0 or y < 0 and (x == y)": lambda x, y: (x > 0) | (y < 0) & (x == y),
    "(x > 0 | y < 0) & x != y": lambda x, y: np.logical_or(x > 0, y < 0) & ~(x == y),
    "x = 0 || -1 < y < 1": lambda x, y: ~((x != 0) & ((y <= -1) | (y >= 1))),
    "x >= 0 and y < 0 or x < 0 and y >= 0": lambda x, y: (x >= 0) ^ (y >= 0),
    "where(x > 0, y, -y) >= 1": lambda x, y: np.where(x > 0, y, -y) >= 1,
    "x > 0 and y > 0": lambda x, y: np.all(np.stack([x, y]) > 0) & True,
    "x != 0": lambda x, y: x,
}


@pytest.mark.parametrize("text", CONDITIONS)
def test_a_condition_holds_just_where_it_does_in_numpy(text):
    def f(x, y):
        return np.where(CONDITIONS[text](x, y), x + 5, y)

    graphs = graph_of(f"where({text}, x + 5, y)"), trace(f, x=(-1, 1), y=(-1, 1)).graph
    for graph, point in product(graphs, product(np.array([-1.0, 0, 1]), repeat=2)):
        assert oracle.values(graph, point)[0] == evaluate(graph, np.array(point))[0] == f(*point)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("where(x > 0, log(x), 7)", 7),
        ("where(x > 0 and log(x) < 1, 1, 7)", 7),
        ("where(x < 0 or log(x) < 1, 7, 1)", 7),
        ("where(1 < 2, 7, log(x))", 7),
        ("where(x < 0, log(x), 7)", None),
        ("where(log(x) < 0, 7, 7)", None),
        ("0*where(x < 0, log(x), 7)", None),
        ("sign(log(x))", None),
    ],
)
def test_only_what_is_read_must_be_defined(formula, value):
    assert oracle.values(graph_of(formula), [-1]) == [value]
    expected = np.array([value], dtype=float)
    np.testing.assert_equal(evaluate(graph_of(formula), np.array([-1.0])), expected)


def turn(t):
    return np.array([[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]])


def from_the_identity(q):
    total = alias = np.eye(2)
    for t in q:
        total @= turn(t)
    return alias


def in_place(q):
    matrix, vector = np.identity(2) * q[0], q[1:].copy()
    matrix @= turn(q[1])
    vector @= matrix
    total = np.eye(2)
    total @= matrix
    return np.concatenate([total.ravel(), vector])


PLAIN = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]])


@pytest.mark.parametrize(
    "f",
    [
        from_the_identity,
        in_place,
        lambda q: np.linalg.solve(PLAIN + np.diag(q), q),
        lambda q: np.linalg.solve(a=PLAIN, b=np.outer(q, q[:2])),
        lambda q: np.linalg.solve(np.array([[q[0] + 3, 1], [q[1], 4]]), [1, q[2]]),
        lambda q: np.linalg.solve(np.stack([PLAIN + q, PLAIN.T - q[0]]), q),
        lambda q: np.linalg.inv(PLAIN + np.outer(q, [1, 0, 0.5])),
        lambda q: np.linalg.inv(1e6 * np.array([[1e-7, 0, 0], [q[0], 3e-7, 0], [7, q[1], 1e-7]])),
        lambda q: np.linalg.inv([[q[0] + 2]]),
        lambda q: np.linalg.matrix_power(PLAIN + np.diag(q), -2),
        lambda q: np.linalg.det([[q[0], q[1]], [1, q[2]]]),
        lambda q: np.linalg.det(np.stack([PLAIN * q, np.outer(q, q)])),
        lambda q: np.linalg.det(np.eye(8) + q[0] / np.arange(1, 65).reshape(8, 8)),
        lambda q: np.where(q > 0, np.sqrt(abs(q)), [1, 2, 3]),
        lambda q: np.where([True, False, True], q, -q),
        lambda q: np.select([q < 0, q < 0.5], [1, q[::-1]], 3),
        lambda q: np.piecewise(q, [q < 0.5, q < 0], [lambda x: x**2, 2, np.sin]),
        lambda q: np.interp(q, [-0.5, 0.1, 0.5, 3], [2, 3, 0, 1]),
        lambda q: np.interp(q, [-0.5, 0.5], np.array([2, 3]) * q[0], left=7, right=8),
        lambda q: np.heaviside(q, 0.5) + np.copysign(q[0], q) + np.sinc(q),
    ],
)
def test_matrices_and_pieces_trace_to_what_numpy_computes(f):
    graph = trace(f, q=[BOTH_SIGNS] * 3).graph
    for point in np.array([[0.3, -0.7, 0.9], [-0.2, 0.45, 0]]):
        assert evaluate(graph, point) == pytest.approx(np.ravel(f(point.copy())))


def test_a_solution_is_exact_and_is_undefined_where_the_matrix_is_singular():
    graph = trace(lambda x: np.linalg.solve(np.array([[x, 1], [1, 3]]), [0, 0]), x=(0, 1)).graph
    assert oracle.values(graph, [Fraction(1, 3)]) == [None, None]
    graph = trace(lambda x: np.linalg.solve([[3.0]], np.stack([x])), x=(0, 1)).graph
    assert oracle.values(graph, [1]) == [Fraction(1, 3)]


def test_numpy_is_the_same_to_other_threads_and_afterwards():
    before, kept, seen = (np.eye, np.identity, np.linalg.solve), [], set()

    def f(q):
        kept.append(np.eye)
        thread = threading.Thread(target=lambda: seen.add(np.eye(2).dtype))
        thread.start()
        thread.join()
        return from_the_identity(q)

    trace(f, q=[BOTH_SIGNS])
    assert (np.eye, np.identity, np.linalg.solve) == before and len(set(kept)) == 2
    assert seen == {eye(2).dtype for eye in kept} == {np.dtype(float)}


@pytest.mark.parametrize("name", ["sign", "where", "erf", "sinc", "log10", "hypot", "asinh", "or"])
def test_a_value_may_have_the_name_of_a_later_function(name):
    variable = problem_of(variables={name: (1, 2)}, outputs={"f": f"where({name} > 0, {name}, 0)"})
    assert vr.check(vr.bounds(variable).certificate, variable)["f"].max.hi == 2
    let = vr.Problem.parse(f"variables.x = [0, 1]\nlet.{name} = 'x'\noutputs.f = '{name}*erf(x)'")
    assert let.graph == graph_of("x*erf(x)")


def written_out(x, y):
    asinh, zero = np.log(x + np.sqrt(x**2 + 1)), 0 * y
    return asinh, 0 * asinh + y, np.exp(x) - 1, np.log(1 + y), np.log(1 + zero) + x**1.5


def by_name(x, y):
    asinh, zero = np.arcsinh(x), 0 * y
    return asinh, 0 * asinh + y, np.expm1(x), np.log1p(y), np.log1p(zero) + x**1.5


def test_a_certificate_that_holds_functions_written_out_fits_the_code_that_names_them():
    limits = {"x": (1, 2), "y": (0, 1)}
    certificate = vr.bounds(trace(written_out, limits), 1e-2).certificate
    assert vr.check(certificate, trace(by_name, limits)).done
    for other, part in [
        (trace(by_name, limits | {"y": (0, 2)}), "variables"),
        (trace(lambda x, y: (np.arcsinh(y), *by_name(x, y)[1:]), limits), "formulas"),
    ]:
        with pytest.raises(vr.InvalidCertificate, match=f"its {part} differ"):
            vr.check(certificate, other)
    broken = evolve(certificate.subject, graph=Graph((Node("log", (7,)),), (0,) * 5))
    with pytest.raises(vr.InvalidCertificate, match=re.escape("reads no earlier operation")):
        vr.check(evolve(certificate, subject=broken), trace(by_name, limits))


def test_a_formula_with_a_smaller_domain_is_not_the_same_written_out():
    graph = graph_of("asinh(x)^2")
    nodes = (*graph.nodes[:2], Node("const", value=Fraction(2)), Node("pow", (1, 2)))
    assert not is_written_out(Graph(nodes, (3,)), graph)
    assert not is_written_out(graph_of("asinh(x)^2 + 0*log(x)"), graph)
