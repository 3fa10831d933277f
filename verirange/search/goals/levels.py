"""The goal of `bounds` and `within`: for some outputs y, a level that y or −y does not pass."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from attrs import evolve, frozen

from verirange.base.arrays import Floats, spans
from verirange.kernel.claims import BoundsClaim, Exclusion, QueryClaim, RangeClaim, Rule, Witness
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import Limits
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget, Stop
from verirange.search.cells.sets import Sets
from verirange.search.points import finite
from verirange.search.trees import single

_LOWEST = -float(np.finfo(float).max)
_AIM = 0.9  # of the tolerance
_WIDEST = 16  # times the scale: the width out to a pole says nothing of how exact a side should be
_LAST_BITS, _CLOSE_BITS = 2.0**-47, 2.0**-44  # of a value: the bracket that is sought, and will do
_SHORTFALLS = (1e-16, 1e3)  # of the scale: the least and the most that count


def beyond(sign: int, level: float) -> Floats:
    """The half-line on which sign·y ≥ level."""
    return np.array([[level, INF] if sign > 0 else [-INF, -level]])


def height(witness: Witness | None, output: int, sign: int) -> float:
    """A value that sign·y is proved to attain or exceed."""
    return -INF if witness is None else float(sign * witness.image[output, int(sign < 0)])


class Side(NamedTuple):
    """What is known of the supremum of sign·y, for one output y."""

    output: int
    sign: int
    limit: tuple[float, float] | None = None
    """For `within`: the level that it should not pass, rounded down and up."""
    scale: float = INF
    """A typical size of y."""
    witness: Witness | None = None
    ceiling: float = INF
    proof: Callable[[float], Exclusion] | None = None
    """Gives the exclusion of all that is past a level, from the ceiling up."""
    ranges: tuple[RangeClaim, ...] = ()
    """Those that the proof relies on."""

    @property
    def height(self) -> float:
        return height(self.witness, self.output, self.sign)

    def below(
        self, ceiling: float, proof: Callable[[float], Exclusion], *ranges: RangeClaim
    ) -> "Side":
        if ceiling >= self.ceiling:
            return self
        return self._replace(ceiling=ceiling, proof=proof, ranges=ranges)


class Query(NamedTuple):
    """A box of some outputs, of which it would help to know that it is missed."""

    outputs: tuple[int, ...]
    box: Floats


def outside(outputs: Sequence[int], box: Floats, *, opened: bool = False) -> Exclusion:
    """Of a box that the outer set of some range does not meet."""
    return Exclusion(tuple(outputs), box, opened, single(Rule.OUTSIDE), ())


@frozen(eq=False)
class LevelGoal:
    """Its facts are its sides again, each with all that it had or better."""

    problem: Problem
    sides: tuple[Side, ...]
    tolerance: float = 0.0
    target: tuple[Span, ...] = ()

    @staticmethod
    def bounds(problem: Problem, tolerance: float) -> "LevelGoal":
        """Each output has the sign −1, then 1."""
        sides = (Side(i, sign) for i in range(len(problem.outputs)) for sign in (-1, 1))
        return LevelGoal(problem, tuple(sides), tolerance)

    @staticmethod
    def within(problem: Problem, target: tuple[Span, ...]) -> "LevelGoal":
        limits = Limits.of(target)
        sides = (
            Side(problem.outputs.index(span.name), sign, (sign * inward[end], sign * outward[end]))
            for span, inward, outward in zip(target, limits.inward, limits.outward, strict=True)
            for end, sign in enumerate((-1, 1))
            if np.isfinite(outward[end])
        )
        return LevelGoal(problem, tuple(sides), target=target)

    def level(self, i: int) -> float:
        """The ceiling that would settle a side."""
        side = self.sides[i]
        if side.limit:
            return side.limit[0]
        if side.height == -INF:
            return _LOWEST
        width = min(side.height + self.sides[i ^ 1].height, _WIDEST * side.scale)
        slack = _AIM * self.tolerance * (width if width > 0 else abs(side.height))
        return side.height + max(slack, abs(side.height) * _LAST_BITS)

    @property
    def open(self) -> dict[int, float]:
        """The sides that are not settled, by position, with their levels."""
        levels = enumerate(map(self.level, range(len(self.sides))))
        return {i: level for i, level in levels if self.sides[i].ceiling > level}

    @property
    def _passed(self) -> Witness | None:
        return next((x.witness for x in self.sides if x.limit and x.height > x.limit[1]), None)

    @property
    def met(self) -> bool:
        return not self.open or self._passed is not None

    @property
    def bare(self) -> bool:
        return any(side.proof is None for side in self.sides)

    def _brackets(self) -> list[float]:
        """Those of the open sides, as shares of their scales."""
        ends = ((self.sides[i], level) for i, level in self.open.items())
        widths = ((x.ceiling - (x.height if x.witness else level), x.scale) for x, level in ends)
        found = [width / scale if scale < INF else INF for width, scale in widths]
        return [min(x, _SHORTFALLS[1]) if x >= 0 else _SHORTFALLS[1] for x in found]

    @property
    def gap(self) -> float:
        if self.target:
            return min(max(self._brackets(), default=0.0), 1.0)
        tops, lows = self._ends()
        return float(finite((tops - lows) / tops.sum(axis=1, keepdims=True), 1.0).clip(0, 1).max())

    @property
    def shortfall(self) -> float:
        return math.log(sum(self._brackets()) + _SHORTFALLS[0])

    def knowing(self, _budget: Budget, _source: str, facts: Sequence[Side]) -> Self:
        return evolve(self, sides=tuple(facts))

    @property
    def queries(self) -> list[Query]:
        sides = ((self.sides[i], level) for i, level in self.open.items())
        return [Query((side.output,), beyond(side.sign, level)) for side, level in sides]

    def facts_from(self, sets: Sets) -> list[Side]:
        """What the outer set of some outputs shows."""

        def bounded(side: Side) -> Side:
            if side.output not in sets.claim.outputs:
                return side
            end = sets.known.hull[sets.claim.outputs.index(side.output), int(side.sign > 0)]
            ceiling = float(np.nextafter(side.sign * end, INF)) if side.sign * end > -INF else -INF
            return side.below(
                ceiling,
                lambda level: outside((side.output,), beyond(side.sign, level), opened=True),
                sets.claim,
            )

        return list(map(bounded, self.sides))

    def _evidence(
        self, levels: Sequence[float]
    ) -> tuple[tuple[Exclusion, ...], tuple[RangeClaim, ...]]:
        proofs = (x.proof(level) for x, level in zip(self.sides, levels, strict=True) if x.proof)
        ranges = (claim for side in self.sides for claim in side.ranges)
        return tuple(dict.fromkeys(proofs)), tuple(dict.fromkeys(ranges))

    @property
    def answer(self) -> QueryClaim | None:
        """For `within`."""
        if witness := self._passed:
            return QueryClaim("within", self.target, False, witness=witness)
        if self.open:
            return None
        proofs, ranges = self._evidence([self.level(i) for i in range(len(self.sides))])
        return QueryClaim("within", self.target, True, proofs, ranges=ranges)

    def _ends(self) -> tuple[Floats, Floats]:
        """(outputs, 2): the ceilings and the heights."""
        ceilings = [side.ceiling for side in self.sides]
        empty = -INF in ceilings  # some exclusion is of the whole space
        tops = np.reshape([-INF] * len(ceilings) if empty else ceilings, (-1, 2))
        return tops, np.reshape([side.height for side in self.sides], (-1, 2))

    @property
    def claim(self) -> BoundsClaim:
        """For `bounds`."""
        tops, lows = self._ends()
        brackets = np.stack(
            [spans(-tops[:, 0], -lows[:, 0]), spans(lows[:, 1], tops[:, 1])], axis=1
        )
        proofs, ranges = self._evidence([side.ceiling for side in self.sides])
        witnesses = tuple(side.witness for side in self.sides if side.witness)
        return BoundsClaim(brackets + 0.0, proofs, witnesses, ranges)

    @property
    def ending(self) -> Stop:
        """For `bounds`: why it stops, if no limit is the reason."""
        tops, lows = self._ends()
        allowed = np.maximum(
            self.tolerance * lows.sum(axis=1, keepdims=True), abs(lows) * _CLOSE_BITS
        )
        closed = (tops == -INF).any() or (np.isfinite(tops - lows) & (tops - lows <= allowed)).all()
        return "tolerance" if closed else "unbounded" if (tops == INF).any() else "resolution"
