import re
from fractions import Fraction

import numpy as np
import pytest

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.floats import evaluate
from verirange.model.primitives import PRIMITIVES
from verirange.readers.formulas.parser import Scope, parse, parse_inequality


def scope_of_xy():
    scope = Scope()
    scope.terms.update(x=scope.builder.variable(0), y=scope.builder.variable(1))
    return scope


def graph(formula):
    scope = scope_of_xy()
    return scope.builder.graph([parse(formula, scope)])


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("0.1", Fraction(1, 10)),
        ("1_000.5e-3 + .5 + 2.", Fraction(35005, 10000)),
        ("1 - 2 - 3", -4),
        ("12/2/3*4", 8),
        ("1 + 2*3", 7),
        ("-2^2", -4),
        ("2^3**2", 512),
        ("2^-1*4", 2),
        ("2^-2^2", Fraction(1, 16)),
        ("2*-3 - -+1", -5),
        ("-3² + 2⁻¹ + (1 + 1)¹⁰", Fraction(2031, 2)),
        ("max(1, 5, 3) - min(4, 2, 3, 7)", 3),
        ("max(1,5)", 5),
    ],
)
def test_exact_values(formula, value):
    assert graph(formula).rational == value


@pytest.mark.parametrize("name", PRIMITIVES)
def test_every_primitive_by_both_of_its_names(name):
    function = PRIMITIVES[name].floats
    assert graph(f"{name}(x)") == graph(f"np.{function.__name__} (x)")
    assert evaluate(graph(f"{name}(x)"), np.array([0.3, 0])) == function(0.3)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("−x × y ÷ 2·π", "-x*y/2*pi"),
        ("1e−3*x²", "0.001*x^2"),
        ("ln(x) + math.fabs(y) + numpy.pi", "log(x) + abs(y) + pi"),
        ("np.arctan2(y, x)\n\t+\u00a0np.maximum（x， y）", "atan2(y, x) + max(x, y)"),
    ],
)
def test_typed_forms(typed, clean):
    assert graph(typed) == graph(clean)


@pytest.mark.parametrize(
    ("formula", "column", "cause"),
    [
        ("2x", 2, "write 2*x, not 2x"),
        ("2(x)", 2, "an operator is missing"),
        ("x + 1j", 5, "the number '1j' is imaginary, and complex numbers are not offered"),
        ("exp(2.5e-1J*x)", 5, "the number '2.5e-1J' is imaginary"),
        ("x + 3i", 5, "the number '3i' is imaginary"),
        ("3in", 2, "unexpected 'in'"),
        ("2joules", 2, "an operator is missing"),
        ("real(x)", 1, "complex numbers are not offered"),
        ("0x1F*x", 1, "the number '0x1F' is in another base"),
        ("0x", 2, "an operator is missing"),
        ("1.5d-3*x", 1, "has Fortran's exponent"),
        ("0.5f*x", 1, "has C's suffix"),
        ("x/1 000", 3, "has spaces between its digits"),
        ("x(y + 1)", 1, "to multiply, write x*("),
        ("x + 1,5", 6, "1.5, not 1,5"),
        ("sin(1,5)", 1, "1.5, not 1,5"),
        ("max(x, 1,5)", 1, "a comma is ambiguous"),
        ("max(x, 0,05)", 10, "leading zero"),
        ("x + X", 5, "did you mean 'x'"),
        ("1 + sine(x)", 5, "did you mean 'sin'"),
        ("Sin(x)", 1, "did you mean 'sin'"),
        ("log(x, 10)", 1, "log(x)/log(b)"),
        ("e^x", 1, "exp(x)"),
        ("sin²(x)", 1, "sin(x)^2"),
        ("x²^3", 3, "ambiguous"),
        ("30°", 3, "radians"),
        ("atan2(x)", 1, "takes 2 arguments, not 1"),
        ("min(x)", 1, "takes 2 or more arguments"),
        ("2*(x + 1", 3, "never closed"),
        ("x)", 2, "never opened"),
        ("x +", 4, "ends where a value should come"),
        ("", 1, "ends where a value should come"),
        ("x <= 1", 3, "only [constraints]"),
        ("__import__('os')", 1, "unknown function"),
        ("x.real", 2, "unexpected '.'"),
    ],
)
def test_errors_give_cause_and_column(formula, column, cause):
    with pytest.raises(InputError, match=f"^column {column}: .*{re.escape(cause)}") as caught:
        graph(formula)
    assert str(caught.value).splitlines()[1:] == [f"    {formula}", f"   {' ' * column}^"]


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("sin(", ")"), ("x^", "")])
def test_nesting_up_to_the_quota(opening, closing):
    assert graph(opening * quotas.NESTING + "x" + closing * quotas.NESTING).variables == (0,)
    with pytest.raises(InputError, match="nest at most"):
        graph(opening * (quotas.NESTING + 1) + "x" + closing * (quotas.NESTING + 1))


def test_each_link_of_an_inequality_is_a_term_at_most_zero():
    scope = scope_of_xy()
    links = parse_inequality("1 ≤ x + 1 <= y >= 3", scope)
    assert links == [parse(g, scope) for g in ("1 - (x + 1)", "x + 1 - y", "3 - y")]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("x != y", "uses <=, >= or =="),
        ("0 <= x < 1", "cannot be strict"),
        ("x =< 1", "write <="),
        ("x + y", "needs <= or >="),
        ("(x <= 1)", "inside brackets"),
    ],
)
def test_other_relations_are_refused(formula, cause):
    with pytest.raises(InputError, match=cause):
        parse_inequality(formula, scope_of_xy())


def test_a_number_before_a_name_in_use_is_no_imaginary_one():
    scope = Scope()
    scope.terms["j"] = scope.builder.variable(0)
    with pytest.raises(InputError, match="an operator is missing before 'j'"):
        parse("2j", scope)
