"""A problem as the rules see it: some of its outputs, and its limits rounded both ways."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from attrs import evolve, field, frozen

from verirange.base import quotas
from verirange.base.arrays import Bools, Floats, frozen_floats
from verirange.base.errors import InputError
from verirange.kernel.enclosures.ball import DEFINED, INF, Ball, enclose
from verirange.kernel.require import require
from verirange.model.equalities import NO_EQUALITY
from verirange.model.flows import held
from verirange.model.graph import Graph
from verirange.model.labels import label
from verirange.model.problem import Problem, Span


@frozen(eq=False)
class Limits:
    """A box with real ends, between two boxes of doubles."""

    outward: Floats = field(converter=frozen_floats)
    inward: Floats = field(converter=frozen_floats)
    flat: bool = False
    """The two ends of some side are the same number, so the box has no volume."""

    @staticmethod
    def of(spans: Sequence[Span]) -> Limits:
        ends = np.array([_rounded(span) for span in spans]).reshape(-1, 2, 2)
        flat = any(span.lo is not None and span.lo == span.hi for span in spans)
        return Limits(ends[:, 0], ends[:, 1], flat)

    @staticmethod
    def on(names: Sequence[str], spans: Sequence[Span]) -> Limits:
        """The limits of each name: those of its span, or none."""
        given = {span.name: span for span in spans}
        require(len(given) == len(spans), "an output is limited twice")
        require(given.keys() <= set(names), "a limit is set on something that is no output")
        return Limits.of([given.get(name, Span(name, None, None)) for name in names])


@lru_cache(maxsize=1024)
def _rounded(span: Span) -> tuple[tuple[float, float], tuple[float, float]]:
    lo, hi = _end(span, span.lo, -INF), _end(span, span.hi, INF)
    exact = [None if end is None else end.rational for end in (span.lo, span.hi)]
    in_order = exact[0] is not None and exact[1] is not None and exact[0] <= exact[1]
    if not (in_order or lo.hi <= hi.lo or span.lo == span.hi):
        raise InputError(
            f"{label(span.name)}: the lower limit is not provably at most the upper one"
        )
    return (lo.lo, hi.hi), (lo.hi, hi.lo)


def _end(span: Span, end: Graph | None, infinity: float) -> Ball:
    if end is None:
        return Ball(infinity, infinity)
    ball = enclose(end)[0]
    if not (ball.regularity >= DEFINED and max(-ball.lo, ball.hi) < INF):
        raise InputError(
            f"{label(span.name)}: a limit is not provably a real number that a double holds"
        )
    return ball


@frozen(eq=False)
class System:
    graph: Graph
    """The chosen outputs, the constraints, then any other output that may be undefined."""
    outputs: int
    constraints: int
    variables: int
    """The inputs after these are disturbances."""
    limits: Limits
    pins: tuple[int, ...]
    """For each constraint: the first that is part of the same equality, or NO_EQUALITY."""

    @staticmethod
    def of(problem: Problem, outputs: Sequence[int]) -> System:
        every = range(len(problem.outputs))
        require(len(outputs) > 0 and set(outputs) <= set(every), "no such outputs")
        require(len(set(outputs)) == len(outputs), "an output is chosen twice")
        constraints = range(len(every), len(problem.graph.roots))
        others = [i for i in every if i not in outputs and not problem.graph.defined_roots[i]]
        graph = selection(problem.graph, (*outputs, *constraints, *others))
        limits = Limits.of(problem.inputs)
        require(np.isfinite(limits.outward).all(), "an input has an infinite limit")
        counts = len(outputs), len(constraints), len(problem.variables)
        return System(graph, *counts, limits, _solvable_pins(problem))

    @property
    def inputs(self) -> int:
        return len(self.limits.outward)

    @property
    def disturbances(self) -> Limits:
        return Limits(self.limits.outward[self.variables :], self.limits.inward[self.variables :])

    def under(self, disturbances: Floats) -> System:
        """The same system, with its disturbances in a box of doubles."""
        boxes = (self.limits.outward, self.limits.inward)
        outward, inward = (np.vstack([box[: self.variables], disturbances]) for box in boxes)
        return evolve(self, limits=Limits(outward, inward))

    @property
    def held(self) -> System:
        """With each signal held at its means. Its inner facts hold for this system too."""
        return evolve(self, graph=held(self.graph))

    def require_room(self, boxes: int, directions: int) -> None:
        size = boxes * max(directions, 1) * (self.inputs + len(self.graph.roots))
        require(size <= quotas.TABLE_ENTRIES, "it has too many steps for so large a problem")

    def widened(self, normals: Floats) -> Floats:
        """Directions over the first few roots, as directions over all of them."""
        self.require_room(*normals.shape[:2])
        result = np.zeros((*normals.shape[:2], len(self.graph.roots)))
        result[..., : normals.shape[2]] = normals
        return result

    def axes(self, count: int, roots: Sequence[int]) -> Floats:
        """For each of `count` boxes, the directions that pick out these roots."""
        self.require_room(count, len(roots))
        return np.tile(np.eye(len(self.graph.roots))[list(roots)], (count, 1, 1))

    @property
    def constraint_roots(self) -> range:
        return range(self.outputs, self.outputs + self.constraints)

    @property
    def pinned(self) -> Bools:
        """Which constraints are 0 at every input that counts, as parts of an equality."""
        return np.array([first != NO_EQUALITY for first in self.pins], dtype=bool)

    @property
    def equalities(self) -> list[int]:
        """One root for each equality."""
        return [self.outputs + j for j, first in enumerate(self.pins) if first == j]

    @property
    def inequalities(self) -> list[int]:
        """The roots of the constraints that are part of no equality."""
        return [self.outputs + j for j, first in enumerate(self.pins) if first == NO_EQUALITY]

    @property
    def pivoted(self) -> list[int]:
        """The roots that each need a pivot: the outputs, then the equalities."""
        return [*range(self.outputs), *self.equalities]

    def lifted(self, *, outputs: bool = True) -> System:
        """The system with its equalities as more outputs, or as the only ones.

        An input counts here if it counts there, and those outputs are 0 (proofs/equalities.md).
        """
        if outputs and not self.equalities:
            return self
        kept = self.outputs if outputs else 0
        chosen, constraints = [*range(kept), *self.equalities], self.inequalities
        others = [i for i in range(kept, len(self.graph.roots)) if i not in self.constraint_roots]
        graph = selection(self.graph, (*chosen, *constraints, *others))
        pins = (NO_EQUALITY,) * len(constraints)
        return System(graph, len(chosen), len(constraints), self.variables, self.limits, pins)


def _solvable_pins(problem: Problem) -> tuple[int, ...]:
    """An equality that reads no variable that can move has no pivot. It stays two inequalities."""
    moving = {i for i, span in enumerate(problem.variables) if span.lo != span.hi}

    def solvable(first: int) -> bool:
        root = selection(problem.graph, (len(problem.outputs) + first,))
        return not moving.isdisjoint(root.variables)

    return tuple(x if x == NO_EQUALITY or solvable(x) else NO_EQUALITY for x in problem.pins)


@lru_cache(maxsize=512)
def selection(graph: Graph, roots: tuple[int, ...]) -> Graph:
    """`Graph.select`, remembered."""
    return graph.select(roots)
