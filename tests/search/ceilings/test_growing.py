"""Bounds and `within` by ceilings: each kind of problem that one technique is for."""

import math
from fractions import Fraction

import numpy as np
import pytest
from by_hand import problem

import verirange as vr
from verirange.kernel.affine.forms import Value
from verirange.search.ceilings import examining
from verirange.search.ceilings.simplex import maximise

UNHURRIED = {"time_limit": math.inf}
HERON = "sqrt((a + b + c)*((a + b + c)/2 - a)*((a + b + c)/2 - b)*((a + b + c)/2 - c)/2)"
SIDES = "a + b >= c + 1e-4; a + c >= b + 1e-4; b + c >= a + 1e-4"
SIX = dict.fromkeys("abcdef", "-1, 2")
BUMP = "exp(-(" + " + ".join(f"({x} - 0.25)^2" for x in SIX) + ")) + (a*b + c*d - a*b - c*d)"
DETERMINANT = "a*e*i + b*f*g + c*d*h - c*e*g - b*d*i - a*f*h"


def extremes_of(subject, tolerance, most_steps):
    result = vr.bounds(subject, tolerance, **UNHURRIED)
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()), subject)
    assert result.stopped == "tolerance" and again.statement == result.statement
    assert "ceiling" in result.rules and result.steps <= most_steps
    return result["f0"]


def holds(bracket, value):
    return bracket.lo <= value <= bracket.hi


@pytest.mark.parametrize(
    ("subject", "least", "most", "steps"),
    [
        (problem(BUMP, **SIX), None, 1, 400),
        (problem(DETERMINANT, **dict.fromkeys("abcdefghi", "-1, 1")), -4, 4, 500),
        (problem("y*x*(z/y)^2", x="-1, 1", y="1e-5, 1", z="0, 1"), -(10**5), 10**5, 10),
        (problem("x*y", "x + 3*y <= 2", x="0, 2", y="0, 2"), 0, Fraction(1, 3), 200),
        (problem("-x*y", "x + y == 1", x="0, 10", y="0, 10"), -0.25, 0, 200),
        (problem("where(x*x >= x, x/10, x*x + 2)", x="0, 10"), 0, 3, 200),
        (problem("x/(x^2 + y^2)*cos(t*y)", x="1, 2", y="1, 9", t="0, 300"), -0.5, 0.5, 600),
    ],
    ids=["summit", "affine", "factors", "multiplier", "equality", "branch", "wave"],
)
def test_known_extremes_take_few_steps(subject, least, most, steps):
    found = extremes_of(subject, 1e-5, steps)
    assert holds(found.max, most) and (least is None or holds(found.min, least))


def test_a_constraint_that_keeps_a_factor_from_zero():
    found = extremes_of(problem(HERON, SIDES, a="1, 9", b="1, 9", c="1, 9"), 1e-4, 500)
    assert 0 < found.min.lo <= 0.0099993 and found.min.hi >= 0.0099993
    assert Fraction(found.max.lo) ** 2 <= Fraction(3 * 9**4, 16) <= Fraction(found.max.hi) ** 2


def test_a_constraint_on_the_output_is_its_bound():
    terms = " + ".join(f"sin({k}*a*b + c*d)*cos(e*f + {k})" for k in range(20))
    subject = problem(terms, **SIX).where("f0 >= 0")
    assert vr.within(subject, [(0, math.inf)], **UNHURRIED).steps == 1


def test_a_network_of_sigmoids():
    rng = np.random.default_rng(1)
    inner, outer = rng.uniform(-0.3, 0.3, (6, 8)), rng.uniform(-0.3, 0.3, 6)

    def f(x):
        return outer @ (1 / (1 + np.exp(-(inner @ x))))

    found = extremes_of(vr.Problem.trace(f, x=[(-1, 1)] * 8, outputs="f0"), 1e-3, 300)
    sampled = f(rng.choice([-1.0, 1.0], (8, 2000)))
    assert found.min.lo - 1e-12 <= sampled.min() and sampled.max() <= found.max.hi + 1e-12


@pytest.mark.parametrize(
    ("formula", "limits", "side", "value"),
    [
        ("sin(x)/x", {"x": "-2, 3"}, "max", 1),
        ("(exp(x) - 1)/x", {"x": "0, 1"}, "min", 1),
        ("min(max(x, -1), 1)/x", {"x": "-3, 4"}, "max", 1),
        ("(1 - cos(x))/x^2", {"x": "-2, 3"}, "max", 0.5),
        ("(x - sin(x))/(x - tan(x))", {"x": "-1, 1"}, "min", -0.5),
        ("log(x)/(x - 1)", {"x": "1, 2"}, "max", 1),
        ("(x^2 - 6.25)/(x - 2.5)", {"x": "0, 2.5"}, "max", 5),
        ("sin(x - y)/(x - y)", {"x": "0, 2", "y": "0, 1"}, "max", 1),
        ("sin(x*y)/x", {"x": "-1, 1", "y": "1, 2"}, "max", 2),
    ],
)
def test_a_quotient_has_its_limit_at_zero_over_zero(formula, limits, side, value):
    assert holds(getattr(extremes_of(problem(formula, **limits), 1e-6, 500), side), value)


def test_a_pole_is_no_such_quotient():
    result = vr.bounds(problem("sin(x)/x^2", x="0, 1"), **UNHURRIED)
    assert (result.stopped, result["f0"].max.hi) == ("unbounded", math.inf)


def test_constraints_that_conflict_only_together():
    subject = problem("x*y", "x + y >= 1; x - y >= 1.01; x <= 1", x="-9, 9", y="-9, 9")
    assert vr.bounds(subject, **UNHURRIED).empty
    assert any("range is empty" in x for x in vr.within(subject, [(5, 6)], **UNHURRIED).notes)


def test_floats_that_are_wrong_cost_only_time(monkeypatch):
    def hopeful(*arguments):
        values = run(*arguments)
        return [Value(x.balls._replace(ends=x.balls.ends * 0.5), x.form) for x in values]

    run = examining.run
    monkeypatch.setattr(examining, "run", hopeful)
    result = vr.bounds(problem("x*(3 - x)*y", x="0, 3", y="1, 2"), 1e-3, **UNHURRIED)
    assert result.stopped == "tolerance" and holds(result["f0"].max, 4.5)


def test_workers_do_not_change_a_ceiling():
    subject = problem(DETERMINANT, **dict.fromkeys("abcdefghi", "-1, 1"))
    alone, shared = (vr.bounds(subject, jobs=jobs, **UNHURRIED) for jobs in (1, 2))
    assert alone.certificate.to_bytes() == shared.certificate.to_bytes()


def test_an_export_says_what_each_leaf_shows():
    subject = problem("x*(1 - x) + y + z", "z <= y/2", x="0, 1", y="0, 1", z="0, 1")
    text = vr.within(subject, [(-math.inf, 1.7501)], **UNHURRIED).export()
    assert "(ceiling) on f0 ∈ [1.7501, inf]: every input that counts has f0 ≤ 1.7501" in text
    assert "by a multiple of g0" in text
    assert "its limit, y is free to rise, and then f0 rises, so it is not greatest there" in text


def test_the_simplex_method_meets_its_dual_or_shows_that_there_is_no_solution():
    rng = np.random.default_rng(0)
    gains, rows, limits = (rng.normal(size=shape) for shape in ((200, 4), (200, 5, 4), (200, 5)))
    with np.errstate(all="ignore"):
        points, multipliers = maximise(gains, rows, limits)
    pulls, paid = (multipliers[:, None] @ rows)[:, 0], (multipliers * limits).sum(axis=1)
    met = ((rows @ points[..., None])[..., 0] <= limits + 1e-9).all(axis=1)
    dual = paid + abs(gains - pulls).sum(axis=1)
    assert 0 < met.sum() < 200 and (multipliers >= 0).all()
    assert (gains * points).sum(axis=1)[met] == pytest.approx(dual[met])
    assert (paid + abs(pulls).sum(axis=1) < 0)[~met].all()
