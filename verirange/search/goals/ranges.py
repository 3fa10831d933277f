"""The goal of `range_of`: an inner and an outer set that leave a small gap."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from verirange.base.arrays import Floats
from verirange.kernel.claims import Part, RangeClaim
from verirange.kernel.rules.paving import common, volume_of
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget
from verirange.search.cells.joining import joined, of_nothing
from verirange.search.cells.sets import Sets
from verirange.search.cells.stairs import Aim, aim_of

_LEAST_GAP = 1e-12
_PROBES = 512  # undecided points of the best sets, on which the others are tried
_WORTH_JOINING = 0.05  # the share of those that another must decide, or add to the inner volume


@frozen(eq=False)
class RangeGoal:
    """Its facts are `Sets`."""

    problem: Problem
    outputs: tuple[int, ...]
    window: tuple[Span, ...]
    aim: Aim
    flat: bool = False
    """The outputs seem to have no volume, so no gap will close."""
    inner: bool = True
    """Whether an inner set is wanted."""
    reduced: bool = False
    """It serves another goal, which sets its aim, and so it is never met."""
    focus: Floats | None = None
    """If given, boxes of outputs beyond which nothing more is wanted."""
    each: Mapping[str, Sets] = field(factory=dict)
    """The latest of each method."""
    best: Sets | None = None
    met: bool = False

    @cached_property
    def system(self) -> System:
        return System.of(self.problem, self.outputs)

    @property
    def limits(self) -> Limits:
        return Limits.on([self.problem.outputs[i] for i in self.outputs], self.window)

    @property
    def gap(self) -> float:
        return 1.0 if self.best is None else self.best.gap * self.inner

    @property
    def shortfall(self) -> float:
        return math.log(max(self.gap, _LEAST_GAP)) * self.inner

    @property
    def bare(self) -> bool:
        return self.best is None

    @property
    def undecided(self) -> Floats | None:
        """Boxes around all that is still wanted, if that is known."""
        return self.best.undecided.boxes if self.focus is None and self.best else self.focus

    def knowing(self, budget: Budget, source: str, facts: Sets) -> Self:
        each = {**self.each, source: facts}
        best = self._joined(budget, list(each.values())) if self.inner else facts
        if self.reduced:
            return evolve(self, each=each, best=best)
        asked, limits = self.aim.asked, self.limits
        aim = aim_of(best.undecided, best.inner, limits, asked, budget.memory_limit)
        hull = common([limits.outward, best.known.hull])
        met = (
            best.gap <= aim.enough
            and volume_of(budget.map, limits, hull, best.known.sets).gap <= asked
        )
        return evolve(self, each=each, best=best, aim=aim, met=met)

    def _joined(self, budget: Budget, every: list[Sets]) -> Sets:
        """The tightest outer set, with any others that add to it."""
        first = min(every, key=lambda sets: (sets.outer_volume, sets.gap))
        others = [sets for sets in every if sets is not first and _adds_to(first, sets)]
        if others:
            parts = [(Part(sets.claim), (sets.known,)) for sets in (first, *others)]
            every = [*every, joined(budget, self.outputs, self.limits, parts)]
        return min(every, key=lambda sets: (sets.undecided_volume, sets.gap))

    @property
    def claim(self) -> RangeClaim:
        """With no volumes yet."""
        claim = self.best.claim if self.best else of_nothing(self.outputs)
        return evolve(_asking(claim, self.aim.boxes), window=self.window)


def _adds_to(first: Sets, other: Sets) -> bool:
    if (first.beyond and other.inner) or other.inner_volume > (
        1 + _WORTH_JOINING
    ) * first.inner_volume:
        return True
    points = first.undecided.sample(np.random.default_rng(0), _PROBES, first.undecided.volumes)
    decided = np.logical_or(*other.known.sets.classify(points))
    return bool(decided.sum() > _WORTH_JOINING * _PROBES)


def _asking(claim: RangeClaim, boxes_gap: float) -> RangeClaim:
    """With the gap that boxes should meet on the cells of its outputs."""
    if not claim.stages:
        assert claim.cuts is not None
        return evolve(claim, cuts=evolve(claim.cuts, boxes_gap=boxes_gap))
    *earlier, last = claim.stages
    return evolve(
        claim, stages=(*earlier, evolve(last, cuts=evolve(last.cuts, boxes_gap=boxes_gap)))
    )
