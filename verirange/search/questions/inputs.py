"""Inputs that give some points of outputs: each is found by local search, and held by a tile."""

from collections.abc import Sequence

import numpy as np

from verirange.base.arrays import Floats, centres, take
from verirange.kernel.claims import QueryClaim, Reach, Rule
from verirange.kernel.system import Limits, System
from verirange.model.problem import Problem, Span
from verirange.search.budget import Budget
from verirange.search.models.targets import point_reaches
from verirange.search.points import Survey, room, scatter, surveyed
from verirange.search.questions import reaching
from verirange.search.questions.witnesses import witness_in
from verirange.search.trees import Leaves, single

_ROUNDS = 4  # of new starts, for the points that the first ones leave
_STARTS = 32
_SPILL = 0.5  # the edge of a range comes from inputs at their limits, so many starts lie there


def claims_for(
    budget: Budget, problem: Problem, targets: Sequence[tuple[Span, ...]]
) -> list[QueryClaim | None]:
    """For each of some points of the same outputs, a claim that it is reached, if one is found.

    The problem has no disturbances. The work is bounded, and does not depend on the clock.
    """
    outputs = tuple(problem.outputs.index(span.name) for span in targets[0])
    boxes = np.array([Limits.of(target).outward for target in targets])
    if problem.graph.flows:
        loops = point_reaches(budget.ev, System.of(problem, outputs), outputs, boxes)
        pairs = zip(targets, loops, strict=True)
        return [QueryClaim("contains", x, True, reach=y) if y else None for x, y in pairs]
    survey = surveyed(budget.rng, System.of(problem, outputs))
    reaches = _reaches(budget, survey, outputs, boxes)
    return [
        QueryClaim("contains", target, True, reach=reaches[i])
        if i in reaches
        else _by_witness(budget, problem, outputs, survey, target)
        for i, target in enumerate(targets)
    ]


def _reaches(
    budget: Budget, survey: Survey, outputs: tuple[int, ...], boxes: Floats
) -> dict[int, Reach]:
    """By the points' numbers. They are the open leaves of one reach, and so share its steps."""
    found: dict[int, Reach] = {}
    reach = reaching.begin(survey, boxes[0], centres(room(survey.system)))
    leaves = Leaves(np.arange(len(boxes)), boxes, np.zeros(boxes.shape, dtype=bool))
    starts = reach.starts.repeat(len(boxes), axis=0)
    for _ in range(_ROUNDS):
        tried, _ = reaching.advance(budget, reach._replace(open=leaves, starts=starts))
        for k, i in enumerate(tried.nodes.tolist()):
            tile = take(tried.tiles, slice(k, k + 1)).frozen()
            found[i] = Reach(outputs, boxes[i], single(Rule.TILE), tile)
        leaves = take(leaves, np.isin(leaves.nodes, tried.nodes, invert=True))
        if not len(leaves.nodes):
            break
        starts = _best_starts(budget, reach, centres(leaves.boxes))
    return found


def _best_starts(budget: Budget, reach: reaching.GrowingReach, points: Floats) -> Floats:
    """For each point, the input that comes nearest to it from many random ones."""
    starts = scatter(budget.rng, reach.survey.system, len(points) * _STARTS, _SPILL)
    found, distances = reaching.solve(reach, points.repeat(_STARTS, axis=0), starts, 0)
    best = distances.reshape(-1, _STARTS).argmin(axis=1)
    return np.asarray(found[_STARTS * np.arange(len(points)) + best, 0])


def _by_witness(
    budget: Budget,
    problem: Problem,
    outputs: tuple[int, ...],
    survey: Survey,
    target: tuple[Span, ...],
) -> QueryClaim | None:
    """Where no tile fits, as with too few variables, an input may yet give the point exactly."""
    starts = scatter(budget.rng, survey.system, _STARTS, _SPILL)
    witness = witness_in(budget, problem, outputs, survey.scale, Limits.of(target), starts)
    return QueryClaim("contains", target, True, witness=witness) if witness else None
