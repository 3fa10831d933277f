"""Certificates whose problem, target or window is malformed, as no file of a problem can be."""

from fractions import Fraction

import pytest
from attrs import evolve
from by_hand import (
    ALL,
    LINE,
    PLANE,
    UNIT,
    accepted,
    altered,
    brackets,
    confined,
    covered,
    excluded,
    paves,
    problem,
    proves,
    rejection,
    sheet,
)

from verirange import Certificate, InvalidCertificate, check
from verirange.base import quotas
from verirange.kernel.rules.matrices import RankClaim
from verirange.model.graph import Graph, Node, constant
from verirange.model.problem import Span
from verirange.readers.matrices.file import matrix_of

X = Node("var")
EYE = matrix_of([[1, 0], [0, 1]])
RANK = RankClaim((0, 1), (0, 1), (0, 1), ())
TRIVIAL = brackets(LINE, [ALL, ALL])
WITHIN = proves(LINE, "within", UNIT, *confined(UNIT, covered(UNIT)))
PAVED = paves(LINE, sheet(covered(UNIT)), window=UNIT)


def number(text):
    """The graph of a constant formula, be it a real number or not."""
    return problem(text, x="0, 1").graph


def about(**changes):
    """A claim that says nothing, about LINE with some fields replaced."""
    subject = evolve(LINE, **changes)
    return brackets(subject, [ALL, ALL] * len(subject.outputs))


def variables(*names):
    return about(variables=tuple(Span(name, constant(0), constant(1)) for name in names))


def formula(*nodes, roots=None):
    return about(graph=Graph(nodes, (len(nodes) - 1,) if roots is None else roots))


def outputs(*names, constraints=0):
    graph = Graph((X,), (0,) * (len(names) + constraints))
    return about(outputs=names, constraints=("g",) * constraints, graph=graph)


def numbered(count):
    return [f"a{i}" for i in range(count)]


def test_a_claim_must_suit_its_subject():
    reason = "the claim is not one that can be made of its subject"
    assert rejection(Certificate(EYE, TRIVIAL.claim)) == reason
    assert rejection(Certificate(LINE, RANK)) == reason


def test_a_false_rank():
    assert accepted(Certificate(EYE, RANK))
    assert "row 0: off-diagonal" in rejection(Certificate(matrix_of([[1, 1], [1, 1]]), RANK))


@pytest.mark.parametrize(
    ("certificate", "reason"),
    [
        (variables(), "the problem has no inputs, or too many"),
        (variables(*numbered(quotas.VARIABLES + 1)), "the problem has no inputs, or too many"),
        (outputs(constraints=1), "it has no outputs, or too many"),
        (outputs("f", constraints=quotas.OUTPUTS), "it has no outputs, or too many"),
        (variables("x", "x"), "a name is used twice"),
        (variables("x1", "x₁"), "a name is used twice"),
        (outputs("f", "f"), "a name is used twice"),
        (variables("pi"), "'pi' would hide the built-in constant"),
        (variables("sin"), "'sin' would hide the built-in function"),
        (variables("x + 1"), "'x + 1' cannot be a name"),
        (variables("x\n"), "'x\\n' cannot be a name"),
        (formula(X, roots=()), "a graph needs 1 roots"),
        (formula(X, roots=(0, 0)), "a graph needs 1 roots"),
        (formula(roots=(0,)), "a root is no node"),
        (formula(X, roots=(-1,)), "a root is no node"),
        (altered(outputs("f", "g"), "subject.graph.roots", (0, 1)), "a root is no node"),
        (formula(X, Node("gamma", (0,))), "operation 1 of a graph is unknown"),
        (formula(X, Node("select", (0, 0, 0))), "operation 1 of a graph is unknown"),
        (formula(X, Node("add", (0,))), "operation 1 of a graph is unknown, or has the wrong"),
        (formula(X, Node("add", (0, 1))), "operation 1 of a graph reads no earlier operation"),
        (formula(X, Node("neg", (-1,))), "operation 1 of a graph reads no earlier operation"),
        (formula(Node("var", value=1)), "operation 0 of a graph has a wrong number"),
        (formula(Node("var", value=-1)), "operation 0 of a graph has a wrong number"),
        (formula(X, Node("neg", (0,), 1)), "operation 1 of a graph has a wrong number"),
        (formula(X, Node("powi", (0,), Fraction(1, 2))), "operation 1 of a graph has a wrong"),
        (formula(X, Node("powi", (0,), quotas.EXPONENT + 1)), "operation 1 of a graph has a wrong"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_problem(certificate, reason):
    assert rejection(certificate).startswith(reason)


def test_the_largest_problems_are_accepted():
    assert accepted(variables(*numbered(quotas.VARIABLES)))
    assert accepted(outputs(*numbered(quotas.OUTPUTS)))
    assert accepted(formula(X, Node("powi", (0,), -quotas.EXPONENT)))


@pytest.mark.parametrize(
    ("certificate", "place"),
    [(TRIVIAL, "subject.variables.0"), (WITHIN, "claim.target.0"), (PAVED, "claim.window.0")],
    ids=["variable", "target", "window"],
)
@pytest.mark.parametrize(
    ("upper", "reason"),
    [
        (Graph((X,), (0,)), "operation 0 of a graph has a wrong number"),
        (Graph(constant(1).nodes, (0, 0)), "a graph needs 1 roots"),
        (number("-1e-400"), "the lower limit is not provably at most the upper one"),
        (number("sin(pi) - 1e-30"), "the lower limit is not provably at most the upper one"),
        (number("1/0"), "a limit is not provably a real number"),
        (number("1 + sqrt(sin(pi) - 1e-30)"), "a limit is not provably a real number"),
        (number("1e309"), "a limit is not provably a real number that a double holds"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_limit(certificate, place, upper, reason):
    assert reason in rejection(altered(certificate, f"{place}.hi", upper))


@pytest.mark.parametrize(
    "ends",
    [
        ("pi", "pi"),
        ("0.1", "0.1 + 1e-30"),
        ("cos(0)", "1"),
        ("1", "cos(0)"),
        ("0", "atan2(0, -1)"),
        ("0", "atan2(sin(pi), -1) + 4"),
    ],
)
def test_limits_that_are_only_just_in_order_or_real(ends):
    assert accepted(about(variables=(Span("x", *map(number, ends)),)))


def test_an_infinite_domain():
    unbounded = altered(WITHIN, "subject.variables.0.hi", None)
    assert rejection(unbounded) == "exclusion 0, an input has an infinite limit"


@pytest.mark.parametrize(
    ("certificate", "path"), [(WITHIN, "claim.target"), (PAVED, "claim.window")]
)
def test_no_limit_goes_unread(certificate, path):
    far, (near,) = Span("f0", constant(5), constant(6)), WITHIN.claim.target
    assert rejection(altered(certificate, path, (far, near))) == "an output is limited twice"
    stray = altered(certificate, path, (near, evolve(far, name="x")))
    assert rejection(stray) == "a limit is set on something that is no output"


def test_a_window_on_an_output_that_is_left_out():
    certificate = paves(PLANE, sheet(covered(UNIT)), outputs=(0,), window={"f1": (5, 6)})
    assert rejection(certificate) == "a limit is set on something that is no output"


@pytest.mark.parametrize("chosen", [(), (1,), (-1,), (2**61,)])
def test_a_constraint_or_nothing_in_the_place_of_an_output(chosen):
    subject = problem("x", "x <= 5", x="0, 1")
    certificate = paves(subject, sheet(covered((-5, -4))))
    assert rejection(altered(certificate, "claim.outputs", chosen)) == "no such outputs"


def test_an_output_that_is_chosen_twice():
    # The box holds no (y, y), but it would be read as its last side alone.
    fact = excluded([(2, 3), UNIT], covered(UNIT, UNIT), outputs=(0, 0))
    assert rejection(proves(LINE, "avoids", UNIT, fact)) == "exclusion 0, an output is chosen twice"


def test_a_certificate_of_another_problem():
    assert check(WITHIN, LINE).verdict == "proved"
    for other, reason in [
        (problem("x", x="0, 2"), "its variables differ"),
        (problem("x", x="0, 1", w="0, 1"), "its disturbances differ"),
        (problem("x; x", x="0, 1"), "its outputs differ"),
        (problem("x", "x <= 1", x="0, 1"), "its constraints differ"),
        (problem("2*x", x="0, 1"), "its formulas differ"),
        ([[1]], "about another matrix or problem"),
    ]:
        with pytest.raises(InvalidCertificate, match=reason):
            check(WITHIN, other)
