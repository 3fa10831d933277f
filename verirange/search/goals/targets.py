"""The goal of a question about a box of outputs: a proof of its answer, either way."""

from typing import Self

import numpy as np
from attrs import evolve, frozen

from verirange.base.arrays import Floats
from verirange.kernel.claims import Exclusion, QueryClaim, Question, RangeClaim, Witness
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.system import Limits
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget
from verirange.search.cells.sets import Sets
from verirange.search.goals.levels import Query, outside


@frozen(eq=False)
class TargetGoal:
    """Its facts are its answer, or a `Query` of which a proof would give that."""

    problem: Problem
    question: Question
    target: tuple[Span, ...]
    suspect: Query | None = None
    """For `contains`: a point of the target that seems to be out of reach, or else an empty box."""
    answer: QueryClaim | None = None

    gap = 1.0
    shortfall = 0.0
    bare = False

    @property
    def outputs(self) -> tuple[int, ...]:
        return tuple(self.problem.outputs.index(span.name) for span in self.target)

    @property
    def limits(self) -> Limits:
        return Limits.of(self.target)

    @property
    def either_way(self) -> bool:
        """Whether to miss the target, or to find a point in it, answers the question."""
        lo, hi = self.limits.outward.T
        asked = self.question == "avoids" or (self.question == "contains" and (lo == hi).all())
        return bool(asked) and not self.problem.disturbances

    @property
    def met(self) -> bool:
        return self.answer is not None

    def knowing(self, _budget: Budget, _source: str, facts: QueryClaim | Query) -> Self:
        return (
            evolve(self, suspect=facts) if isinstance(facts, Query) else evolve(self, answer=facts)
        )

    @property
    def queries(self) -> list[Query]:
        if self.either_way:
            return [Query(self.outputs, self.limits.outward)]
        return [self.suspect] if self.suspect and len(self.suspect.box) else []

    def missing(self, proof: Exclusion, *ranges: RangeClaim) -> QueryClaim:
        """The answer, from an exclusion of what is queried."""
        holds = self.question == "avoids"
        return QueryClaim(self.question, self.target, holds, (proof,), ranges=ranges)

    def hitting(self, witness: Witness) -> QueryClaim:
        return QueryClaim(self.question, self.target, self.question == "contains", witness=witness)

    def facts_from(self, sets: Sets) -> QueryClaim | None:
        """What the outer set of some outputs shows."""
        for query in self.queries:
            if sets.known.excludes(widened(query, sets.claim.outputs)):
                return self.missing(outside(*query), sets.claim)
        return None


def widened(query: Query, outputs: tuple[int, ...]) -> Floats:
    """Its box, as one of more outputs."""
    box = np.tile([-INF, INF], (len(outputs), 1))
    box[[outputs.index(output) for output in query.outputs]] = query.box
    return box
