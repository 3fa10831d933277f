"""`deg` after a number."""

import pytest

import verirange as vr
from verirange.kernel.wording import vouched


def problem(formula, name="x", limits="[0, 1]"):
    return vr.Problem.parse(f"[variables]\n{name} = {limits}\n[outputs]\ny = '{formula}'")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("45deg", "pi/4"),
        ("-45 deg", "-pi/4"),
        ("-135deg*x", "-3*pi/4*x"),
        ("180deg + 0deg", "pi"),
        ("3.6e2deg", "2*pi"),
        ("sin(x - 22.5deg)", "sin(x - pi/8)"),
        ("x/90deg", "x/(pi/2)"),
        ("30deg/60deg", "(pi/6)/(pi/3)"),
        ("-90deg^2", "-((pi/2)^2)"),
        ("where(x > 30deg, 1, 0)", "where(x > pi/6, 1, 0)"),
    ],
)
def test_it_is_the_exact_multiple_of_pi(typed, meant):
    assert problem(typed) == problem(meant)
    assert vouched(problem(typed))


def test_it_serves_in_limits_constraints_and_targets():
    typed = problem("x", limits="[-45deg, 90 deg]").where("x <= 60deg")
    assert typed == problem("x", limits="[-pi/4, pi/2]").where("x <= pi/3")
    assert vr.within(typed, "y=[-46deg,61deg]").verdict == "proved"
    assert vr.within(typed, {"y": ("-46deg", "59deg")}).verdict == "refuted"


def test_a_variable_may_be_named_deg():
    found = vr.bounds(problem("2*deg + radians(deg)*0", "deg", "[0, 180deg]"))["y"]
    assert found.max.hi == pytest.approx(6.283185307)


@pytest.mark.parametrize(
    ("formula", "name", "message"),
    [
        ("2deg", "deg", r"either 2\*deg or radians\(2\)"),
        ("45/2deg", "x", "ambiguous"),
        ("10^2 deg", "x", "ambiguous"),
        ("x deg", "x", r"write radians\(x\)"),
        ("(1 + 2)deg", "x", r"write radians\(x\)"),
        ("1deg deg", "x", "follows no number"),
        ("45degrees", "x", "an operator is missing"),
        ("45°", "x", "write 30deg"),
    ],
)
def test_what_has_two_readings_is_refused(formula, name, message):
    with pytest.raises(vr.InputError, match=message):
        problem(formula, name)
