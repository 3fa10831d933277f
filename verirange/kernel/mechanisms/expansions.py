"""A graph multiplied out, one variable at a time (proofs/stand-ins.md).

The variables are in some order, and a value's level is the place of the last one that it reads.
A sum that a value of a higher level reads becomes an atom, which is multiplied out only when its
own level is reached. So a product of n matrices takes about n steps, and not 3ⁿ.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import Factory, define
from flint import arb

from verirange.base import quotas
from verirange.base.work import spend
from verirange.kernel.enclosures.arithmetic import FAST
from verirange.kernel.enclosures.ball import DEFINED
from verirange.kernel.require import require
from verirange.model.graph import Graph, Node

UNIT_RATE = 2**160
"""Rates are whole multiples of 1 over this."""

_MOST_RATE = 2**64
_CONSTANT = -1  # the level of a value that reads no variable
_TERM = 8  # the work of one, besides that of its factors


class Wave(NamedTuple):
    """(v / its size)^power, times the cosine or the sine of v·rate / UNIT_RATE. It is at most 1."""

    power: int
    rate: int
    sine: bool


FLAT, _RAMP = Wave(0, 0, False), Wave(1, 0, False)


class Monomial(NamedTuple):
    """A product of atoms, and of waves with their levels. Both are sorted, and no wave is FLAT."""

    atoms: tuple[int, ...] = ()
    waves: tuple[tuple[int, Wave], ...] = ()


Terms: TypeAlias = dict[Monomial, arb]
Link: TypeAlias = dict[tuple[Wave, int, int], arb]
"""For each wave of one variable, a sparse matrix."""


class _Value(NamedTuple):
    level: int
    terms: Terms

    @property
    def affine(self) -> bool:
        return all(not x.atoms and [w for _, w in x.waves] in ([], [_RAMP]) for x in self.terms)


def levels_of(graph: Graph, order: Sequence[int]) -> list[int]:
    """For each node."""
    places, levels = {variable: k for k, variable in enumerate(order)}, list[int]()
    for op, args, value in graph.nodes:
        own = (levels[arg] for arg in args)
        levels.append(places[int(value)] if op == "var" else max(own, default=_CONSTANT))
    return levels


@define
class Expansion:
    """Scratch space in which graphs are multiplied out. Arb's precision is the caller's."""

    order: Sequence[int]
    sizes: Sequence[arb]
    """By variable: a power of 2 that is no less than its size within its limits."""
    drifting: set[int] = Factory(set)
    """The variables of which some rate was rounded."""
    work: int = 0
    _atoms: list[_Value] = Factory(list)
    _numbers: dict[int, int] = Factory(dict)  # of the atoms, by identity

    def count(self, work: int) -> None:
        spend()
        self.work += work
        require(self.work <= quotas.EXPANSION, "it takes too much work to multiply out")

    def trains(self, graph: Graph) -> list[list[Link]]:
        """For each root: a link for each level, from the highest down, whose product it is."""
        levels = levels_of(graph, self.order)
        fixed = [i for i, level in enumerate(levels) if level == _CONSTANT]
        constants = Graph(graph.nodes, tuple(fixed)).select(range(len(fixed)))
        [numbers], [regularity] = FAST.evaluate(constants, np.zeros((1, 0, 2)))
        require((regularity >= DEFINED).all(), "a constant may be undefined")
        values = {i: _number(x) for i, x in zip(fixed, numbers, strict=True)}
        for i, node in enumerate(graph.nodes):
            if i not in values:
                values[i] = self._value(node, levels[i], [values[arg] for arg in node.args])
        return [list(self._links(values[root])) for root in graph.roots]

    def _value(self, node: Node, level: int, args: Sequence[_Value]) -> _Value:
        if node.op == "var":
            return _wave(level, _RAMP, self.sizes[self.order[level]])
        a, b = args[0], args[-1]
        match node.op:
            case "add":
                return self._sum(a, b)
            case "sub":
                return self._sum(a, self._product(b, _number(arb(-1))))
            case "neg":
                return self._product(a, _number(arb(-1)))
            case "mul":
                return self._product(a, b)
            case "div":
                require(b.level == _CONSTANT, "it divides by what is no constant")
                divisor = b.terms.get(Monomial(), arb(0))
                require(divisor > 0 or divisor < 0, "it may divide by 0")
                return self._product(a, _number(1 / divisor))
            case "sin" | "cos":
                require(a.affine, "an angle is not affine in the variables")
                return self._turned(a)[node.op == "sin"]
        require(node.op == "powi" and node.value >= 0, f"it cannot multiply out {node.op}")
        return reduce(self._product, [a] * int(node.value), _number(arb(1)))

    def _turned(self, angle: _Value) -> tuple[_Value, _Value]:
        """Its cosine and sine, by the formulas for a sum. What rounding takes joins the phase."""
        phase, rates = angle.terms.get(Monomial(), arb(0)), {}
        for level, slope in sorted((x.waves[0][0], y) for x, y in angle.terms.items() if x.waves):
            size = self.sizes[self.order[level]]
            require(abs(slope / size) < _MOST_RATE, "an angle turns too fast")
            rates[level] = int((slope / size * UNIT_RATE).mid().floor().fmpz())
            if not (drift := slope - size * rates[level] / UNIT_RATE).is_zero():
                self.drifting.add(self.order[level])
                phase += drift * arb(0, 1)
        x, y = _number(phase.cos()), _number(phase.sin())
        for level, rate in rates.items():
            cos, sin = (_wave(level, Wave(0, rate, sine), arb(1)) for sine in (False, True))
            minus = _wave(level, Wave(0, rate, True), arb(-1))
            x, y = (
                self._sum(self._product(x, cos), self._product(y, minus)),
                self._sum(self._product(x, sin), self._product(y, cos)),
            )
        return x, y

    def _sum(self, a: _Value, b: _Value) -> _Value:
        level = max(a.level, b.level)
        few, many = sorted((self._seen_from(level, x) for x in (a, b)), key=len)
        self.count(1 + len(few) + len(many) // 16)
        return _Value(level, _added(many, few.items()))

    def _product(self, a: _Value, b: _Value) -> _Value:
        level = max(a.level, b.level)
        self.count(1)  # a product with 0 has no terms to count
        return _Value(level, self._times(self._seen_from(level, a), self._seen_from(level, b)))

    def _seen_from(self, level: int, value: _Value) -> Terms:
        if value.level == level or len(value.terms) <= 1 or value.affine:
            return value.terms
        number = self._numbers.setdefault(id(value), len(self._atoms))
        if number == len(self._atoms):
            self._atoms.append(value)
        return {Monomial((number,)): arb(1)}

    def _times(self, a: Terms, b: Terms) -> Terms:
        def terms() -> Iterator[tuple[Monomial, arb]]:
            for (first, x), (second, y) in product(a.items(), b.items()):
                atoms = tuple(sorted(first.atoms + second.atoms))
                for waves, weight in _wave_products(dict(first.waves), dict(second.waves)):
                    self.count(_TERM + len(atoms) + len(first.waves) + len(second.waves))
                    yield Monomial(atoms, waves), x * y * weight

        return _added({}, terms())

    def _links(self, value: _Value) -> Iterator[Link]:
        """Each writes some monomials by waves of its level, times monomials of lower levels."""
        rows = [value.terms]
        for level in reversed(range(len(self.order))):
            link, columns = Link(), dict[Monomial, int]()
            for i, row in enumerate(rows):
                for (atoms, waves), x in self._opened(level, row).items():
                    lower = dict(waves)
                    wave, rest = lower.pop(level, FLAT), Monomial(atoms, tuple(lower.items()))
                    link[wave, i, columns.setdefault(rest, len(columns))] = x
            rows = [{monomial: arb(1)} for monomial in columns]
            yield link

    def _opened(self, level: int, terms: Terms) -> Terms:
        """With the atoms of this level multiplied out."""

        def opened(monomial: Monomial, x: arb) -> Terms:
            self.count(_TERM + len(monomial.atoms) + len(monomial.waves))
            lower = tuple(i for i in monomial.atoms if self._atoms[i].level < level)
            own = (self._atoms[i].terms for i in monomial.atoms if self._atoms[i].level == level)
            return reduce(self._times, own, {Monomial(lower, monomial.waves): x})

        return _added({}, (term for pair in terms.items() for term in opened(*pair).items()))


def _number(x: arb) -> _Value:
    return _Value(_CONSTANT, _added({}, [(Monomial(), x)]))


def _wave(level: int, wave: Wave, x: arb) -> _Value:
    terms = _wave_products({}, {level: wave})
    return _Value(level, {Monomial((), waves): x * weight for waves, weight in terms})


def _added(terms: Terms, more: Iterable[tuple[Monomial, arb]]) -> Terms:
    """A term is left out only if it is exactly 0."""
    total = dict(terms)
    for monomial, x in more:
        total[monomial] = total.get(monomial, 0) + x
        if total[monomial].is_zero():
            del total[monomial]
    return total


def _wave_products(
    first: dict[int, Wave], second: dict[int, Wave]
) -> Iterator[tuple[tuple[tuple[int, Wave], ...], float]]:
    """The terms of the product of two products of waves. Each weight is ± a power of 2.

    It halves at most once for each variable, so their quota keeps it from underflow.
    """
    choices = (_wave_product(first.get(level, FLAT), wave) for level, wave in second.items())
    for chosen in product(*choices):
        waves = first | {level: wave for level, (wave, _) in zip(second, chosen, strict=True)}
        weight = math.prod(weight for _, weight in chosen)
        yield tuple(sorted(x for x in waves.items() if x[1] != FLAT)), weight


def _wave_product(a: Wave, b: Wave) -> list[tuple[Wave, float]]:
    """By the formulas that turn products into sums, with no rate below 0 and no sine of 0."""
    power, sine, terms = a.power + b.power, a.sine != b.sine, dict[Wave, float]()
    halves = (a.rate + b.rate, a.sine and b.sine), (a.rate - b.rate, b.sine and not a.sine)
    for rate, negative in halves:
        if rate or not sine:
            wave, flipped = Wave(power, abs(rate), sine), sine and rate < 0
            terms[wave] = terms.get(wave, 0.0) + (0.5 if negative == flipped else -0.5)
    return list(terms.items())
