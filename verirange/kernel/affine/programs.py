"""One output, its constraints and their slopes as steps, with the limits that constraints set."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import permutations
from typing import TypeAlias

from attrs import frozen

from verirange.kernel.affine.collecting import Collector, Facts, Step, Sum
from verirange.kernel.affine.quotients import Expansion, expansion_of
from verirange.kernel.claims import Quotient
from verirange.kernel.enclosures.ball import INF, enclose
from verirange.model.derivatives import with_derivatives
from verirange.model.graph import Builder, Graph, Node, Term, constant

_Direction: TypeAlias = tuple[tuple[int, Fraction], ...]
"""The terms of a sum, scaled so that the first weight is 1."""


@frozen(eq=False)
class Program:
    steps: tuple[Step, ...]
    facts: tuple[Facts, ...]
    limits: Mapping[int, tuple[float, float]]
    """For some steps, the ends between which the constraints keep them."""
    expansions: tuple[Expansion, ...]
    """A step `quotient` is its first argument, which has the expansion of this number."""
    roots: tuple[int, ...]
    slopes: Mapping[int, tuple[int, ...]]
    """By each variable that is read: the derivatives of the output and of the constraints."""

    def needed_by(self, wanted: Iterable[int]) -> list[int]:
        """Some steps and all that they are made of, in order."""
        found = set(wanted)
        for position in range(max(found), -1, -1):
            if position in found:
                found.update(self.steps[position].node.args)
        return sorted(found)


@lru_cache(maxsize=16)
def program_of(
    graph: Graph, constraints: int, quotients: tuple[Quotient, ...], *, sloped: bool
) -> Program:
    """Of a graph whose roots are the output, the constraints, and others that must be defined."""
    collector, count = Collector(), 1 + constraints
    roots = _rewritten(graph, quotients).fold(collector.value_of)
    slopes = {}
    if sloped:
        jets = with_derivatives(_rewritten(graph.select(range(count)), ()), graph.variables)
        found = [collector.step_of(value) for value in jets.fold(collector.value_of)[count:]]
        slopes = {j: tuple(found[i * count :][:count]) for i, j in enumerate(graph.variables)}
    positions = tuple(map(collector.step_of, roots))
    limits = _limits(collector.steps, roots[1:count])
    expansions = tuple(expansion_of(graph, quotient) for quotient in quotients)
    return Program(
        tuple(collector.steps), tuple(collector.facts), limits, expansions, positions, slopes
    )


def _rewritten(graph: Graph, quotients: Sequence[Quotient]) -> Graph:
    """With sigmoids spelt as one operation, and a `quotient` around each that is named."""
    builder, terms = Builder(keep_domain=False), list[Term]()
    for position, node in enumerate(graph.nodes):
        args = [terms[arg] for arg in node.args]
        term = (node.op == "div" and _as_sigmoid(*args)) or builder.copy(node, args)
        for i, quotient in enumerate(quotients):
            if quotient.node == position:
                inputs = [terms[x] for x in expansion_of(graph, quotient).inputs]
                term = builder.copy(Node("quotient", value=i), [term, *inputs])
        terms.append(term)
    return builder.graph(terms[root] for root in graph.roots)


def _as_sigmoid(above: Term, below: Term) -> Term | None:
    """a/(1 + exp(u)) is a·sigmoid(−u), and exp(u)/(1 + exp(u)) is sigmoid(u)."""
    builder = below.builder
    parts = builder.arguments(below) if builder.node(below).op == "add" else []
    for one, power in permutations(parts) if parts else ():
        if builder.rational(one) == 1 and builder.node(power).op == "exp":
            [u] = builder.arguments(power)
            if above == power:
                return u.apply("sigmoid")
            return builder.copy(Node("mul"), [above, (-u).apply("sigmoid")])
    return None


def _limits(steps: Sequence[Step], constraints: Sequence[Sum]) -> dict[int, tuple[float, float]]:
    """If c + k·L ≤ 0 for a sum L, then that bounds each step c′ + k′·L."""
    known: dict[_Direction, list[tuple[Fraction, Fraction]]] = {}
    for constraint in constraints:
        scale, direction = _direction(constraint.terms.items())
        if scale:
            known.setdefault(direction, []).append((-constraint.constant / scale, scale))
    limits: dict[int, tuple[float, float]] = {}
    for position, (node, weights) in enumerate(steps if known else ()):
        spellings = [(Fraction(0), [(position, Fraction(1))])]
        if node.op == "sum":
            spellings.append((Fraction(node.value), list(zip(node.args, weights, strict=True))))
        for offset, terms in spellings:
            scale, direction = _direction(terms)
            for edge, k in known.get(direction, ()):
                lo, hi = limits.get(position, (-INF, INF))
                [end] = enclose(constant(offset + scale * edge))
                limits[position] = (lo, min(hi, end.hi)) if scale * k > 0 else (max(lo, end.lo), hi)
    return limits


def _direction(terms: Iterable[tuple[int, Fraction]]) -> tuple[Fraction, _Direction]:
    live = sorted((step, weight) for step, weight in terms if weight)
    scale = live[0][1] if live else Fraction(0)
    return scale, tuple((step, weight / scale) for step, weight in live)
