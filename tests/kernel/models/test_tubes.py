"""Models of flows hold the exact solutions, however badly they are stepped."""

import random
from itertools import product

import numpy as np
import pytest
from equations import SOLVED, equation, mp

from verirange.kernel.claims import Models, Stepping
from verirange.kernel.enclosures.ball import CONTINUOUS, PARTIAL, precision
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.models.curves import curves
from verirange.kernel.models.deviations import _exponential
from verirange.kernel.models.modelled import bound_by
from verirange.kernel.models.monomials import monomials_of, timed_of, timed_pairs
from verirange.kernel.models.polynomials import close_ends, polynomial
from verirange.kernel.models.tubes import tubes_of
from verirange.kernel.system import Limits
from verirange.model.flows import flows_in, held


def even(steps, end=1):
    """The last is a little longer, since a duration is rounded."""
    return (*np.linspace(0, end, steps + 1)[:-1].tolist(), end + 2.0**-30)


def domain(problem):
    return Limits.of(problem.inputs).outward


def ode_of(problem):
    [call] = flows_in(problem.graph).calls.values()
    return call.ode


def found_by(graph, stepping, boxes, normals, degree=3):
    hint = Models(degree, tuple(range(min(boxes.shape[1], 3))), 1, 0, (stepping,))
    return bound_by(Evaluator(), hint, graph, boxes, np.tile(normals, (len(boxes), 1, 1)))


def steppings(ode):
    """Of low degree or with long steps, so that each kind of error is the largest in some."""
    every = tuple(range(ode.constants))
    for steps, shaped in product((2, 8, 64), (False, True)):
        yield Stepping(1, (), 4, even(steps), shaped)
        yield Stepping(2, every, 1, even(steps), shaped)
    yield Stepping(1, every[-1:], 3, even(16), shaped=True)
    yield Stepping(6, every, 2, even(8))


@pytest.mark.parametrize("name", SOLVED)
def test_a_tube_holds_each_solution_at_each_time(name):
    (problem, solution), rng, checked = SOLVED[name], random.Random(name), 0
    ode, box, n = ode_of(problem), domain(problem), len(problem.outputs)
    box = np.delete(box, n, axis=0)
    sign = -1 if name == "rate" else 1  # its parameter is -k
    arguments = np.vstack([box[:n], np.sort(sign * box[n:])])
    points = [*product(*box.tolist()), [rng.uniform(*side) for side in box.tolist()]]
    for stepping in steppings(ode):
        with precision():
            tubes = tubes_of(ode, stepping, arguments[None])
        powers = monomials_of(len(stepping.variables), stepping.degree).exponents.tolist()
        steps = rng.sample(range(tubes.steps[0]), min(tubes.steps[0], 3))
        for point, k, tau in product(points, {*steps, *range(tubes.steps[0])[-1:]}, (-1, 0, 1)):
            values = [*map(mp.mpf, point[:n]), *(sign * mp.mpf(x) for x in point[n:])]
            shares = [
                (x - c) / (r or 1)
                for x, c, r in zip(values, *tubes.centre, *tubes.radius, strict=True)
            ]
            high = [shares[j] for j in stepping.variables]
            monomials = [mp.fprod(x**e for x, e in zip(high, own, strict=True)) for own in powers]
            time = np.interp(tau, [-1, 1], stepping.knots[k : k + 2])
            for i, exact in enumerate(solution(*values[:n], mp.mpf(time), *map(mp.mpf, point[n:]))):
                curve = sum(
                    tau**j * mp.fdot(row, monomials)
                    for j, row in enumerate(tubes.terms[0, k, :, i].tolist())
                )
                certain, *rest = tubes.generators[0, k, i].tolist()
                slack = mp.fsum(map(abs, rest[len(shares) :])) + tubes.error[0, k, i]
                slack += mp.mpf(tubes.speed[0, k, i]) * (1 - tau) / 2
                assert abs(exact - curve - certain - mp.fdot(rest[: len(shares)], shares)) <= slack
                assert tubes.ends[0, k, i, 0] <= exact <= tubes.ends[0, k, i, 1]
                checked += 1
    assert checked > 100


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("patched", [False, True])
def test_a_model_holds_the_solution_on_any_box_of_starts_and_times(name, patched):
    (problem, solution), rng = SOLVED[name], np.random.default_rng(0)
    ode, whole, n = ode_of(problem), domain(problem), len(problem.outputs)
    shares = np.sort(rng.random((12, len(whole), 2)) * rng.choice([0, 0.1, 1], (12, len(whole), 1)))
    shares = (shares + rng.random((12, len(whole), 1)) * (1 - shares[..., 1:])).clip(0, 1)
    shares[0], shares[1, n], shares[2, n] = [0, 1], [0.49, 0.51], [0.5, 0.5]
    boxes = (whole[:, :1] + shares * np.ptp(whole, axis=1, keepdims=True)).clip(*whole.T[..., None])
    patch = (*whole[:n].flat, *[-1.5, -1.0] * ode.parameters) * patched
    normals = np.vstack([np.eye(n), rng.normal(size=(2, n))])
    for stepping in (
        Stepping(3, tuple(range(ode.constants)), 2, even(16), False, patch),
        Stepping(1, (), 3, even(32), True, patch),
    ):
        found = found_by(problem.graph, stepping, boxes, normals)
        assert stepping.degree == 1 or (found["regularity"] == CONTINUOUS).all()
        for box, ends in zip(boxes.tolist(), found["ends"].tolist(), strict=True):
            for point in product(*box):
                exact = solution(*map(mp.mpf, point))
                assert all(
                    lo <= mp.fdot(a, exact) <= hi
                    for a, (lo, hi) in zip(normals.tolist(), ends, strict=True)
                )


def test_a_high_degree_is_tight():
    problem = equation("x^2", x="0.25, 0.5")
    [found] = found_by(
        problem.graph, Stepping(10, (0,), 2, even(16)), domain(problem)[None], [[1.0]], 10
    )
    [[lo, hi]] = found["ends"]
    assert 1 / 3 - 1e-6 < lo < 1 / 3
    assert 1 < hi < 1 + 1e-6


def test_the_solution_agrees_with_mpmaths_solver():
    problem = equation("y; (1 - x^2)*y - sin(x) + t", 2, x="1.25, 1.25", y="0.5, 0.5")
    [found] = found_by(
        problem.graph, Stepping(1, (), 6, even(16, 2)), domain(problem)[None], np.eye(2)
    )
    with mp.workprec(70):
        exact = mp.odefun(
            lambda t, s: [s[1], (1 - s[0] ** 2) * s[1] - mp.sin(s[0]) + t], 0, [1.25, 0.5]
        )(2)
    for (lo, hi), y in zip(found["ends"], exact, strict=True):
        assert lo <= y <= hi < lo + 1e-8


def test_energy_is_kept():
    energy = '[outputs]\nchange = "y^2/2 - cos(x) - (y_start^2/2 - cos(x_start))"'
    problem = equation("y; -sin(x)", 4, energy, x="0.9, 1.1", y="0, 0.1")
    [found] = found_by(
        problem.graph, Stepping(6, (0, 1), 2, even(16, 4)), domain(problem)[None], [[1.0]], 6
    )
    [[lo, hi]] = found["ends"]
    assert -1e-5 < lo <= 0 <= hi < 1e-5


@pytest.mark.parametrize(
    ("rate", "start", "lasts"),
    [
        ("x^2", "0.99, 0.99", True),
        ("x^2", "1, 1", False),
        ("x^2", "1.000001, 1.000001", False),
        ("x^2", "0.5, 1.01", False),
        ("-sqrt(x)", "0.3, 0.3", True),
        ("-sqrt(x)", "0.2, 0.2", False),
        ("sqrt(x)", "0, 0", False),  # it has many solutions
        ("cbrt(x)", "0, 0", False),
        ("0*log(x - 2) + 1", "1, 1", False),
        ("1/(t - 0.5)", "0, 0", False),
        ("atan2(t - 0.3, -1)", "0, 0", False),  # it jumps
    ],
)
def test_only_a_solution_that_lasts_is_shown_to(rate, start, lasts):
    problem = equation(rate, x=start)
    knots = (*np.round((1 - 0.94 ** np.arange(120)) * 2**24) / 2**24, 1 + 2.0**-30)
    for stepping in (Stepping(3, (0,), 3, knots), Stepping(2, (), 2, even(1)))[: 2 - lasts]:
        [found] = found_by(problem.graph, stepping, domain(problem)[None], [[1.0]])
        assert found["regularity"] == [CONTINUOUS if lasts else PARTIAL]
        assert np.isfinite(found["ends"]).all() == lasts


def test_nothing_is_known_past_the_last_step_or_of_a_start_with_no_end():
    for problem in (equation("-x", 1.25, x="0, 1"), equation("-x", x="0, 1e305")):
        [found] = found_by(
            problem.graph, Stepping(2, (0,), 2, even(4)), domain(problem)[None], [[1.0]]
        )
        assert found["regularity"] == [PARTIAL]


def test_a_box_that_sticks_out_of_the_patch_gets_its_own_tube():
    problem = equation("-x^2", x="0.5, 1")
    stepping = Stepping(3, (0,), 2, even(8), patch=(0.5, 0.625))
    [found] = found_by(problem.graph, stepping, domain(problem)[None], [[1.0]])
    assert 0.5 <= found["ends"][0, 1] < 0.501


SIGNALS = {  # each has the most that x can be
    "no mean": ("u*cos(2*pi*t)", "0, 0", 2 / mp.pi),
    "fast": ("u*sin(40*pi*t)", "0, 0", 2 / mp.pi),
    "curved": ("u*(t^2 - t)", "0, 0", mp.mpf(1) / 6),
    "damped": ("u - 3*x", "0, 0", (1 - mp.exp(-3)) / 3),
    "product": ("u*x/4", "1, 1", mp.exp(0.25)),
    "square": ("u^2", "0, 0", 1),
    "riccati": ("x^2/4 + u/4", "0, 0", mp.tan(0.25)),
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("steps", [1, 4, 128])
def test_a_model_holds_for_every_signal_whatever_its_means_are(name, steps):
    rate, start, most = SIGNALS[name]
    problem = equation(rate, 1, "[controls]\nu = [-1, 1]", x=start)
    boxes = domain(problem)[None] * (np.arange(65) == 0)[:, None]
    [found] = found_by(
        problem.graph, Stepping(2, (), 3, even(steps, 64), shaped=True), boxes, [[1.0]]
    )
    assert most <= found["ends"][0, 1]
    assert steps <= 4 or found["ends"][0, 1] < 2.1 * most


def test_held_controls_are_each_read_in_their_own_piece():
    problem = equation("u*t", "1\nperiod = 0.25", "[controls]\nu = [-1, 1]", x="0, 0")
    boxes = np.array([[[0, 0], [1, 1], [0, 0], [-1, 1], [0.5, 0.5]]], dtype=float)
    [found] = found_by(problem.graph, Stepping(2, (), 2, even(8, 4)), boxes, [[1.0]])
    [[lo, hi]], middle = found["ends"], (1 + 7 / 2) / 32
    assert lo <= middle - 5 / 32 < lo + 1e-8
    assert hi - 1e-8 < middle + 5 / 32 <= hi


def test_a_signal_that_is_held_is_its_means():
    problem = equation("u*cos(2*pi*t)", 1, "[controls]\nu = [-1, 1]", x="0, 0")
    boxes = np.ones((1, 65, 2)) * (np.arange(65) > 0)[:, None]
    [found] = found_by(held(problem.graph), Stepping(2, (), 3, even(64, 64)), boxes, [[1.0]])
    assert -1e-8 < found["ends"][0, 0] <= 0 <= found["ends"][0, 1] < 1e-8


@pytest.mark.parametrize("shape", [(0, 1, 3), (1, 2, 1), (2, 3, 2), (3, 1, 4)])
def test_monomials_in_time_multiply_as_their_exponents_add(shape):
    whole = timed_of(*shape).whole
    owners = np.searchsorted(whole.products, np.arange(whole.factors.shape[1]), side="right") - 1
    assert (whole.exponents[whole.factors].sum(axis=0) == whole.exponents[owners]).all()
    grades = whole.exponents @ [1, *[shape[2]] * shape[0]]
    assert (
        len({*zip(*whole.factors, strict=True)})
        == (grades[:, None] + grades <= whole.degree).sum()
        == timed_pairs(*shape)
    )
    assert (np.searchsorted(grades, range(whole.degree + 1)) == whole.starts).all()


@pytest.mark.parametrize("bend", [0.01, 0.2, 3.0])
def test_fixing_monotone_symbols_keeps_every_corner_and_point(bend):
    monomials, rng = monomials_of(7, 4), np.random.default_rng(1)
    assert monomials.bernstein is None
    terms = rng.integers(-64, 65, (monomials.number, 6)) / 64.0
    terms[8:] *= np.round(bend * 64) / 64 * (rng.random(terms[8:].shape) < 0.05)
    points = np.vstack([list(product((-1, 1), repeat=7)), rng.integers(-2, 3, (200, 7)) / 2])
    values = (points[:, None] ** monomials.exponents).prod(axis=2) @ terms  # all exact
    lo, hi = close_ends(monomials, polynomial(terms, np.zeros(6)))
    assert (lo <= values).all() and (values <= hi).all()
    assert bend > 0.1 or np.median(hi - values.max(axis=0)) < 1e-9


@pytest.mark.parametrize("first", [0, 2])
def test_a_curve_may_start_anywhere(monkeypatch, first):
    def shifted(*arguments):
        terms = curves(*arguments)
        terms[0, 0, :, first:] += 0.25
        return terms

    monkeypatch.setattr("verirange.kernel.models.tubes.curves", shifted)
    problem = equation("1", x="0, 0")
    [found] = found_by(problem.graph, Stepping(1, (), 3, even(4)), domain(problem)[None], [[1.0]])
    [[lo, hi]] = found["ends"]
    assert 0.9 < lo <= 1 <= hi < 1.6


def test_an_exponential_is_bounded_only_if_its_series_is_shown_to_converge():
    with np.errstate(all="ignore"):
        [[[small]], [[large]]] = _exponential(np.array([[[1.0]], [[8.8]]]))
    assert mp.e <= small < 3.2
    assert large == np.inf
