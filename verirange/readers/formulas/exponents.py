"""Powers whose exponent is surely an integer, though it is not written as one.

A `pow` node has no value at a negative base, and an integer power has. Where the base is provably
not negative the two are one function, and the node stays: stored certificates hold it, and are
matched with their problem by its graph.
"""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, fmpz

from verirange.base import quotas
from verirange.kernel.enclosures import ball
from verirange.model.graph import Builder, Graph, Node, Term, bits
from verirange.model.primitives import PRIMITIVES
from verirange.model.problem import Span
from verirange.model.wording import rebuilt
from verirange.readers.formulas.survey import Survey

_EXACT_BITS = 4096  # larger numbers are not followed


def with_integer_powers(graph: Graph, inputs: Sequence[Span] = ()) -> Graph:
    """The graph, with an integer power wherever that is meant and makes a difference."""
    powers = [node for node in graph.nodes if node.op == "pow"]
    if all(graph.nodes[power.args[1]].op == "const" for power in powers):
        return graph
    values = _exact_values(graph, [_fixed(span) for span in inputs])
    integers = {power: n for power in powers if (n := _integer(values[power.args[1]])) is not None}
    if not integers:
        return graph

    builder, survey = Builder(), Survey(inputs)

    def keeps_its_domain(base: Term, enclosure: ball.Ball, exponent: int) -> bool:
        def holds(bases: list[ball.Ball]) -> bool:
            return bases[0].lo >= 0 if exponent else bases[0].lo > 0  # a `pow` lacks 0^0 too

        if holds([enclosure]):
            return True
        return not survey.spent and survey.proves(builder.graph([base]), holds)

    def step(node: Node, args: list[tuple[Term, ball.Ball]]) -> tuple[Term, ball.Ball]:
        terms, balls = [term for term, _ in args], [enclosure for _, enclosure in args]
        if node in integers and not keeps_its_domain(*args[0], integers[node]):
            node, terms, balls = Node("powi", value=integers[node]), terms[:1], balls[:1]
        enclosure = survey.box[int(node.value)] if node.op == "var" else ball.apply(node, balls)
        return rebuilt(builder, node, terms), enclosure

    with ball.precision():
        return builder.graph(term for term, _ in graph.fold(step))


def _integer(value: Fraction | None) -> int | None:
    if value is None or value.denominator != 1 or abs(value) > quotas.EXPONENT:
        return None
    return int(value)


def _fixed(span: Span) -> Fraction | None:
    """The value of an input whose limits are one rational number."""
    lo, hi = (_exact_values(end, ())[end.roots[0]] if end else None for end in (span.lo, span.hi))
    return lo if lo == hi else None


def _exact_values(graph: Graph, inputs: Sequence[Fraction | None]) -> list[Fraction | None]:
    """For each node its value, where it is shown to be defined and to have just that one."""
    values: list[Fraction | None] = []
    for node in graph.nodes:
        args = [value for arg in node.args if (value := values[arg]) is not None]
        if node.op == "var":
            values.append(inputs[int(node.value)])
        elif len(args) == len(node.args) and all(bits(arg) <= _EXACT_BITS for arg in args):
            values.append(_exactly(node, args))
        else:
            values.append(None)
    return values


def _exactly(node: Node, args: Sequence[Fraction]) -> Fraction | None:
    match node.op:
        case "pow":
            return _power(args[0], args[1])
        case "powi":
            return _power(args[0], Fraction(node.value))
        case "sqrt":
            return _power(args[0], Fraction(1, 2))
        case name if name in PRIMITIVES:
            with ball.precision():
                return _rational(PRIMITIVES[name].ball(ball.exact(args[0])))
    builder = Builder()
    return builder.rational(rebuilt(builder, node, [builder.constant(arg) for arg in args]))


def _power(base: Fraction, exponent: Fraction) -> Fraction | None:
    degree = exponent.denominator
    if degree > _EXACT_BITS or bits(base) * abs(exponent) > _EXACT_BITS:
        return None
    if (base < 0 and degree > 1) or (base == 0 and exponent <= 0):
        return None
    if degree == 1:
        return base**exponent.numerator
    root = Fraction(*(int(fmpz(part).root(degree)) for part in base.as_integer_ratio()))
    return root**exponent.numerator if root**degree == base else None


def _rational(value: arb) -> Fraction | None:
    """The value of a ball of radius 0. The functions in the table have these only at integers."""
    integer = value.unique_fmpz() if value.is_finite() and value.is_exact() else None
    return None if integer is None else Fraction(int(integer))
