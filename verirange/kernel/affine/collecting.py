"""A graph with its like terms and like factors collected. Values and domains stay as they are."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from attrs import Factory, define

from verirange.base import quotas
from verirange.model.graph import Node, bits

_MOST_TERMS, _MOST_FACTORS, _MOST_BITS = 16, 8, 512  # a larger sum or product is not taken apart
_POLYNOMIAL = ("var", "pi", "sum", "mul")


class Step(NamedTuple):
    """An operation of a graph on earlier steps, or a `sum`: node.value + Σ weight·argument.

    A term of weight 0 only passes on its domain.
    """

    node: Node
    weights: tuple[Fraction, ...] = ()


class Facts(NamedTuple):
    """What a step's form shows."""

    reads: frozenset[int]
    """The variables on which it, or its domain, may depend."""
    bent: frozenset[int]
    """Those of them in which it may not be affine."""
    polynomial: bool


class Sum(NamedTuple):
    constant: Fraction
    terms: Mapping[int, Fraction]
    """The weight of each step."""


Factors = Mapping[int, int]
"""The exponent of each step."""


@define
class Collector:
    """Scratch space in which steps are made. Equal steps are one."""

    steps: list[Step] = Factory(list)
    facts: list[Facts] = Factory(list)
    _positions: dict[Step, int] = Factory(dict)
    _factors: dict[int, Factors] = Factory(dict)

    def step_of(self, value: Sum) -> int:
        terms = sorted(value.terms.items())
        if not value.constant and [weight for _, weight in terms] == [1]:
            return terms[0][0]
        node = Node("sum", tuple(step for step, _ in terms), value.constant)
        return self._made(Step(node, tuple(weight for _, weight in terms)))

    def value_of(self, node: Node, args: Sequence[Sum]) -> Sum:
        """A node's operation on these values."""
        match node.op:
            case "const":
                return self._sum(Fraction(node.value), ())
            case "neg" | "add" | "sub":
                signs = {"neg": [-1], "add": [1, 1], "sub": [1, -1]}[node.op]
                pairs = list(zip(signs, args, strict=True))
                terms = ((step, s * w) for s, x in pairs for step, w in x.terms.items())
                return self._sum(Fraction(sum(s * x.constant for s, x in pairs)), terms)
            case "mul":
                return self._product(args[0], args[1])
            case "div":
                return self._product(args[0], self._power(args[1], -1))
            case "powi":
                return self._power(args[0], int(node.value))
        return self._plain(node, args)

    def _plain(self, node: Node, args: Sequence[Sum]) -> Sum:
        """The same as one step, with nothing collected."""
        return _alone(self._made(Step(node._replace(args=tuple(map(self.step_of, args))))))

    def _made(self, step: Step) -> int:
        position = self._positions.setdefault(step, len(self.steps))
        if position == len(self.steps):
            self.steps.append(step)
            self.facts.append(_facts_of(step.node, [self.facts[arg] for arg in step.node.args]))
        return position

    def _sum(self, constant: Fraction, terms: Iterable[tuple[int, Fraction]]) -> Sum:
        weights: dict[int, Fraction] = {}
        for step, weight in terms:
            weights[step] = weights[step] + weight if step in weights else weight
        kept = {step: w for step, w in weights.items() if w or not self.facts[step].polynomial}
        if len(kept) > _MOST_TERMS or max(map(bits, [constant, *kept.values()])) > _MOST_BITS:
            return _alone(self.step_of(Sum(constant, kept)))
        return Sum(constant, kept)

    def _factored(self, value: Sum) -> tuple[Fraction, Factors, list[int]]:
        """A number, the factors that it multiplies, and the terms of weight 0."""
        live = {step: weight for step, weight in value.terms.items() if weight}
        idle = [step for step in value.terms if step not in live]
        if not live:
            return value.constant, {}, idle
        if value.constant or len(live) > 1:
            return Fraction(1), {self.step_of(Sum(value.constant, live)): 1}, idle
        [(step, weight)] = live.items()
        return weight, self._factors.get(step, {step: 1}), idle

    def _product(self, a: Sum, b: Sum) -> Sum:
        for number, other in ((a, b), (b, a)):
            if not any(number.terms.values()):
                scaled = [(step, number.constant * w) for step, w in other.terms.items()]
                return self._sum(number.constant * other.constant, [*scaled, *number.terms.items()])
        (p, ours, idle), (q, theirs, more) = self._factored(a), self._factored(b)
        factors = {step: ours.get(step, 0) + theirs.get(step, 0) for step in {*ours, *theirs}}
        if not _is_small(factors):
            return self._plain(Node("mul"), [a, b])
        return self._monomial(p * q, factors, [*ours.items(), *theirs.items()], idle + more)

    def _power(self, base: Sum, exponent: int) -> Sum:
        number, before, idle = self._factored(base)
        factors = {step: own * exponent for step, own in before.items()}
        if not number or bits(number) * abs(exponent) > _MOST_BITS or not _is_small(factors):
            return self._plain(Node("powi", value=exponent), [base])
        return self._monomial(number**exponent, factors, before.items(), idle)

    def _monomial(
        self, number: Fraction, factors: Factors, before: Iterable[tuple[int, int]], idle: list[int]
    ) -> Sum:
        """A factor that cancels, or is no longer a divisor, stays as a term of weight 0."""
        divisors = [self._raised(x, -1) for x, exponent in before if exponent < 0 <= factors[x]]
        cancelled = [step for step, exponent in factors.items() if not exponent]
        terms = [(step, Fraction(0)) for step in (*idle, *divisors, *cancelled)]
        live = {step: factors[step] for step in sorted(factors) if factors[step]}
        if not live:
            return self._sum(number, terms)
        product, *rest = (self._raised(step, exponent) for step, exponent in live.items())
        for factor in rest:
            product = self._made(Step(Node("mul", (product, factor))))
        self._factors.setdefault(product, live)
        return self._sum(Fraction(0), [(product, number), *terms])

    def _raised(self, step: int, exponent: int) -> int:
        return step if exponent == 1 else self._made(Step(Node("powi", (step,), exponent)))


def _alone(step: int) -> Sum:
    return Sum(Fraction(0), {step: Fraction(1)})


def _is_small(factors: Factors) -> bool:
    largest = max(map(abs, factors.values()), default=0)
    return len(factors) <= _MOST_FACTORS and largest <= quotas.EXPONENT


def _facts_of(node: Node, args: Sequence[Facts]) -> Facts:
    reads = frozenset([int(node.value)] if node.op == "var" else []).union(*(x.reads for x in args))
    bent = frozenset[int]().union(*(x.bent for x in args))
    if node.op == "mul":
        bent |= args[0].reads & args[1].reads
    elif node.op not in ("var", "sum"):
        bent = reads
    polynomial = node.op in _POLYNOMIAL or (node.op == "powi" and node.value >= 0)
    return Facts(reads, bent, polynomial and all(x.polynomial for x in args))
